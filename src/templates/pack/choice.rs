//! Decides whether a text is better stored as templates than as chapters.
//!
//! It goes by the templates' **weight**: what a search has to label and run before it looks at any row, as a percentage
//! of the text. Up to about 40 they are the smaller form. From about 25 on they are the slower, which matters only in a
//! large text.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;

use super::outline::Outline;
use super::shapes::Shapes;

/// A longer text is first tried on a sample, so that prose and code cost little.
const SAMPLED_BYTES: usize = 512 << 10;
const SAMPLE_PARTS: usize = 8;
const SAMPLE_PART_BYTES: usize = 128 << 10;

const LARGE_BYTES: usize = 4 << 20;

/// A sample has seen fewer repeats, and so weighs more than the whole.
const HEAVIEST_SAMPLE: usize = 55;

/// An item in a list costs a search about as much as so many bytes of the items' text.
const ENTRY_WEIGHT: usize = 4;

/// Text counts as a repeat if so many bytes of it have come before, and then weighs this many times less.
const PASSAGE_BYTES: usize = 48;
const REPEAT_DISCOUNT: usize = 8;

/// In a text of up to this length, the runs of chapters find such repeats as well.
const CHAPTER_REACH: usize = 1 << 20;

pub(super) fn pays(outline: &Outline, text_len: usize, level: u8) -> bool {
    is_within(outline, text_len, text_len, if level >= 7 || text_len <= LARGE_BYTES { 40 } else { 25 })
}

pub(super) fn sample_may_pay(text: &[u8], pieces: &[Range<usize>]) -> bool {
    if text.len() <= SAMPLED_BYTES {
        return true;
    }
    let (mut sample, mut sample_len) = (Shapes::new(text), 0);
    let parts = (text.len() / (8 * SAMPLE_PART_BYTES)).clamp(1, SAMPLE_PARTS);
    for middle in (0..parts).map(|part| text.len() / (2 * parts) * (2 * part + 1)) {
        let own = &pieces[pieces.partition_point(|piece| piece.end <= middle)..];
        for piece in own.iter().take_while(|piece| piece.start < own[0].start + SAMPLE_PART_BYTES / 2) {
            sample.add(piece.clone());
            sample_len += piece.len();
        }
    }
    Outline::new(&sample).is_some_and(|outline| is_within(&outline, sample_len, text.len(), HEAVIEST_SAMPLE))
}

/// `measured_len` is that of the outline's rows, which may be a sample of the text.
fn is_within(outline: &Outline, measured_len: usize, text_len: usize, heaviest: usize) -> bool {
    let weight = |item_bytes: usize| 100 * (item_bytes + ENTRY_WEIGHT * outline.lists.len()) / measured_len.max(1);
    let all: usize = outline.items.iter().map(|(_, text)| text.len()).sum();
    let discounted = || all - repeated_bytes(outline, all) / REPEAT_DISCOUNT * (REPEAT_DISCOUNT - 1);
    weight(all) <= heaviest || text_len > CHAPTER_REACH && weight(discounted()) <= heaviest
}

/// About how much of the items' text lies in long passages that recur, as those of a build log do.
fn repeated_bytes(outline: &Outline, item_bytes: usize) -> usize {
    let (mut seen, mut repeated) = (vec![0u16; (item_bytes / 4).next_power_of_two().min(1 << 21)], 0);
    for (_, text) in &outline.items {
        let mut counted = 0;
        for start in memchr::memchr2_iter(b' ', b'/', &text[..text.len().saturating_sub(PASSAGE_BYTES)]) {
            let hash = FxBuildHasher.hash_one(&text[start..start + PASSAGE_BYTES]);
            let (slot, tag) = (hash as usize & (seen.len() - 1), (hash >> 32) as u16 | 1);
            if std::mem::replace(&mut seen[slot], tag) == tag {
                repeated += start + PASSAGE_BYTES - counted.max(start);
                counted = start + PASSAGE_BYTES;
            }
        }
    }
    repeated
}
