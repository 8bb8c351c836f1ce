//! Klein and Shapira's robustness question: how much text does one flipped bit damage?
//!
//! A line is damaged if the decoded text lacks it. Comparing by position would instead count
//! everything after a phrase that changed its length.

use std::ops::Range;

use rustc_hash::FxHashMap;

use flz::Result;
use flz::codec::Codec;

/// Each flip decodes the whole stream, so the experiment takes only the start of a long text.
pub(in crate::commands::study::bench) const SAMPLE_BYTES: usize = 1 << 20;

/// What the flips in one part of one stream did. Damage is in bytes of damaged lines.
pub(in crate::commands::study::bench) struct Damage {
    pub codec: Codec,
    pub part: &'static str,
    pub flips: usize,
    /// The flips that the strict decoder notices.
    pub noticed: usize,
    pub median: usize,
    pub mean: f64,
    pub worst: usize,
}

/// A pair of results for each part that both streams have.
pub(in crate::commands::study::bench) fn measure(
    codecs: [Codec; 2],
    text: &[u8],
    flips: usize,
) -> Result<Vec<[Damage; 2]>> {
    let lines = LineCounts::new(text);
    let [fixed, variable] = codecs.map(|codec| -> Result<Vec<Damage>> {
        let stream = codec.encode(text)?;
        let parts = match codec.frozen_offset().filter(|_| codecs.iter().all(|codec| codec.frozen_offset().is_some())) {
            Some(frozen) => vec![("growing", 0..frozen.min(stream.len())), ("frozen", frozen..stream.len())],
            None => vec![("anywhere", 0..stream.len())],
        };
        let parts = parts.into_iter().filter(|(_, bytes)| !bytes.is_empty());
        parts.map(|(part, bytes)| flip_bits(codec, &stream, part, bytes, flips, &lines)).collect()
    });
    Ok(fixed?.into_iter().zip(variable?).map(<[Damage; 2]>::from).collect())
}

fn flip_bits(
    codec: Codec,
    stream: &[u8],
    part: &'static str,
    bytes: Range<usize>,
    flips: usize,
    lines: &LineCounts,
) -> Result<Damage> {
    // Steps of the golden ratio spread evenly, never fall in with a codeword's width, and repeat.
    let fraction = |flip: usize| u128::from((flip as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let bits = (0..flips).map(|flip| 8 * bytes.start + ((fraction(flip) * 8 * bytes.len() as u128) >> 64) as usize);
    let (mut stream, mut text) = (stream.to_vec(), vec![0; 4 * SAMPLE_BYTES]);
    let (mut damages, mut noticed) = (Vec::new(), 0);
    for bit in bits {
        // A few flipped codewords can describe gigabytes, which a full buffer refuses.
        let mut room = &mut text[..];
        stream[bit / 8] ^= 1 << (bit % 8);
        if codec.decode(&stream, &mut room).is_err() {
            (noticed, room) = (noticed + 1, &mut text[..]);
            let _ = codec.decode_past_damage(&stream, &mut room);
        }
        stream[bit / 8] ^= 1 << (bit % 8);
        let len = 4 * SAMPLE_BYTES - room.len();
        damages.push(lines.bytes_missing_from(&text[..len]));
    }
    damages.sort_unstable();
    let mean = damages.iter().sum::<usize>() as f64 / flips as f64;
    Ok(Damage { codec, part, flips, noticed, median: damages[flips / 2], mean, worst: damages[flips - 1] })
}

/// How often each line occurs in a text.
struct LineCounts<'a>(FxHashMap<&'a [u8], usize>);

fn split_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b'\n', text).map(|newline| newline + 1).chain([text.len()]);
    ends.map(move |end| &text[std::mem::replace(&mut start, end)..end])
}

impl<'a> LineCounts<'a> {
    fn new(text: &'a [u8]) -> Self {
        let mut counts = FxHashMap::default();
        split_lines(text).for_each(|line| *counts.entry(line).or_default() += 1);
        Self(counts)
    }

    fn bytes_missing_from(&self, text: &[u8]) -> usize {
        let mut missing = self.0.clone();
        for line in split_lines(text) {
            if let Some(count) = missing.get_mut(line) {
                *count = count.saturating_sub(1);
            }
        }
        missing.iter().map(|(line, count)| line.len() * count).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damage_counts_lost_lines_wherever_the_others_move() {
        let lines = LineCounts::new(b"one\ntwo\ntwo\nthree");
        assert_eq!(lines.bytes_missing_from(b"one\ntwo\ntwo\nthree"), 0);
        assert_eq!(lines.bytes_missing_from(b"one\ntwoooo\ntwo\nthree"), 4);
        assert_eq!(lines.bytes_missing_from(b"one\ntw"), 13);
    }
}
