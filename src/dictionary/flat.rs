//! Phrases written out end to end, and the fixed-size copies that make text of them.
//!
//! A copy moves whole strides and so overshoots its phrase. The next copy overwrites the excess. Entries
//! are written out one by one as they are first used, until so many are that all of them pay. A run is
//! copied from where it first stands in the text.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::ptr;

use super::pairs::{BYTE_ENTRIES, Code, Dictionary, assert_spans_codes};
use crate::simd::with_wide_vectors;

/// The most that one copy reads or writes: the longest span, rounded up to whole strides.
const COPY_BYTES: usize = 256;

/// As far as a span can point. It is enough for every stored dictionary, and for every chapter.
const SPAN_REACH: usize = 1 << 24;

/// Writing out one entry alone costs about as much as this many do when all are written in order. In order, this many
/// bytes cost as much as another entry.
const ALONE_COST: usize = 24;
const BYTES_AN_ENTRY: usize = 16;

/// A phrase's offset above its length, which takes the low byte. Length 0 marks a phrase that is not at hand.
#[derive(Clone, Copy)]
struct Span(u32);

impl Span {
    const ABSENT: Self = Self(0);

    fn new(place: Range<usize>) -> Self {
        let fits = (place.len() < COPY_BYTES) & (place.start < SPAN_REACH);
        Self(select_unpredictable(fits, (place.start << 8 | place.len()) as u32, 0))
    }

    fn offset(self) -> usize {
        (self.0 >> 8) as usize
    }

    fn len(self) -> usize {
        (self.0 & 0xff) as usize
    }
}

/// Bytes that are followed by room for at least one copy, all initialised.
#[derive(Default)]
struct Page {
    bytes: Vec<u8>,
    len: usize,
}

impl Page {
    #[inline]
    fn reserve(&mut self, more: usize) {
        if self.bytes.len() < self.len + more + COPY_BYTES {
            self.grow(self.len + more + COPY_BYTES);
        }
    }

    /// Fresh zeros cost nothing until they are touched, which `Vec::resize` would do.
    #[cold]
    fn grow(&mut self, least: usize) {
        let mut bytes = vec![0; (least + least / 4).max(4 * self.bytes.len().min(1 << 20)).max(16 << 10)];
        bytes[..self.len].copy_from_slice(&self.bytes[..self.len]);
        self.bytes = bytes;
    }

    #[inline]
    fn repeat(&mut self, earlier: Range<usize>) {
        self.reserve(earlier.len());
        match earlier.len() {
            ..=32 => self.bytes.copy_within(earlier.start..earlier.start + 32, self.len),
            _ => self.bytes.copy_within(earlier.clone(), self.len),
        }
        self.len += earlier.len();
    }
}

/// The text that is being made, and what it is made from.
#[derive(Default)]
pub(super) struct Flat {
    /// The entries' spans in `phrases`, and then the runs' spans in `text`. Each ends within its page's length.
    spans: Vec<Span>,
    entries: usize,
    runs: usize,
    /// How many entries were written out alone, or `usize::MAX` once all are; and whether the last dictionary's were.
    alone: usize,
    were_all_written: bool,
    /// Past so many alone, writing all would have been cheaper.
    most_alone: usize,
    phrases: Page,
    text: Page,
}

impl Flat {
    pub(super) fn change_dictionary(&mut self) {
        self.spans.clear();
        self.were_all_written = self.alone == usize::MAX;
        (self.entries, self.alone) = (0, 0);
    }

    /// Empties the text, for a chapter of so many `runs`.
    pub(super) fn begin<C: Code>(&mut self, dictionary: &Dictionary<C>, runs: usize) {
        if self.entries == 0 {
            self.phrases.len = 0;
            self.phrases.reserve(BYTE_ENTRIES);
            self.phrases.bytes.iter_mut().zip(0..=u8::MAX).for_each(|(slot, byte)| *slot = byte);
            self.phrases.len = BYTE_ENTRIES;
            self.spans.extend((0..BYTE_ENTRIES).map(|byte| Span::new(byte..byte + 1)));
            self.spans.resize(dictionary.table_len(), Span::ABSENT);
            (self.entries, self.runs) = (dictionary.len(), 0);
            let bytes: usize = dictionary.lengths()[..self.entries].iter().map(|len| len.index().min(COPY_BYTES)).sum();
            self.most_alone = (self.entries + bytes / BYTES_AN_ENTRY) / ALONE_COST;
        }
        self.spans[self.entries..][..std::mem::replace(&mut self.runs, runs)].fill(Span::ABSENT);
        self.text.len = 0;
        self.text.reserve(0);
    }

    pub(super) fn text(&self) -> &[u8] {
        &self.text.bytes[..self.text.len]
    }

    pub(super) fn reserve(&mut self, bytes: usize) {
        self.text.reserve(bytes);
    }

    /// Notes where a run stands in the text.
    #[inline]
    pub(super) fn locate(&mut self, run: usize, place: Range<usize>) {
        assert!(run < self.runs && place.start <= place.end && place.end <= self.text.len);
        self.spans[self.entries + run] = Span::new(place);
    }

    /// Appends some of the text again.
    pub(super) fn repeat(&mut self, earlier: Range<usize>) {
        self.text.repeat(earlier);
    }

    /// Appends the text of a codeword, if it is at hand.
    #[inline]
    pub(super) fn copy_one(&mut self, code: usize) -> bool {
        self.text.reserve(COPY_BYTES);
        self.copy_in_strides::<u32, 32>(&[code as u32], &mut [0]) == 1
    }

    /// Appends the text of `codes` up to the first that is not at hand, and returns their number. Notes where
    /// each one `ends`. Their phrases are about `usual_len` long.
    #[inline]
    pub(super) fn copy<C: Code>(&mut self, codes: &[C], ends: &mut [u32], usual_len: usize) -> usize {
        self.text.reserve(codes.len() * COPY_BYTES);
        // A stride that is too long loads more cache lines, and one that is too short loops unpredictably.
        match usual_len {
            ..16 => self.copy_in_strides::<C, 32>(codes, ends),
            _ => with_wide_vectors(
                #[inline(always)]
                || self.copy_in_strides::<C, 64>(codes, ends),
            ),
        }
    }

    #[inline(always)]
    fn copy_in_strides<C: Code, const STRIDE: usize>(&mut self, codes: &[C], ends: &mut [u32]) -> usize {
        let (spans, entries, phrases) = (&self.spans[..], self.entries, self.phrases.bytes.as_ptr());
        assert_spans_codes::<C, _>(spans);
        // So many fit, however long they are.
        let most = ((self.text.bytes.len() - self.text.len) / COPY_BYTES - 1).min(codes.len()).min(ends.len());
        let (text, mut len, mut done) = (self.text.bytes.as_mut_ptr(), self.text.len, 0);
        let (codes, ends) = (&codes[..most], &mut ends[..most]);
        while done < most {
            let code = codes[done].index();
            let span = spans.get(code).map_or(Span::ABSENT, |span| *span);
            let from = select_unpredictable(code < entries, phrases, text.cast_const()).wrapping_add(span.offset());
            // SAFETY: the span ends within its page, which has room for a copy after that. `text` has room
            // for a copy for each codeword, and for one more.
            unsafe {
                if span.len().wrapping_sub(1) < STRIDE {
                    ptr::copy(from, text.add(len), STRIDE);
                } else if span.len() > 0 {
                    seldom();
                    copy_strides::<64>(from, text.add(len), span.len());
                } else {
                    break;
                }
            }
            len += span.len();
            (ends[done], done) = (len as u32, done + 1);
        }
        self.text.len = len;
        done
    }

    /// Appends the text of an entry that may not be at hand. It goes from right to left, so that the long
    /// spine of an LZW phrase needs no stack.
    pub(super) fn write_entry<C: Code>(&mut self, dictionary: &Dictionary<C>, mut entry: usize) {
        let (lengths, mut pending) = (dictionary.lengths(), Vec::new());
        // What the last dictionary needed, this one probably will.
        self.alone = self.alone.saturating_add(if self.were_all_written { 4 } else { 1 });
        if self.alone > self.most_alone {
            self.write_all(dictionary);
        }
        let len = lengths[entry].index();
        self.text.reserve(len);
        let mut end = self.text.len + len;
        loop {
            if self.spans[entry].len() == 0
                && lengths[entry].index() < COPY_BYTES
                && self.phrases.len < SPAN_REACH - COPY_BYTES
            {
                self.write_out(dictionary.pairs(), entry);
            }
            let span = self.spans[entry];
            if span.len() == 0 {
                let [left, right] = dictionary.pairs()[entry - BYTE_ENTRIES];
                pending.push(left);
                entry = right.index();
                continue;
            }
            end -= span.len();
            self.text.bytes[end..][..span.len()].copy_from_slice(&self.phrases.bytes[span.offset()..][..span.len()]);
            let Some(left) = pending.pop() else { break };
            entry = left.index();
        }
        self.text.len += len;
    }

    /// Writes out all the short entries, unless that is done.
    pub(super) fn write_all<C: Code>(&mut self, dictionary: &Dictionary<C>) {
        if std::mem::replace(&mut self.alone, usize::MAX) == usize::MAX {
            return;
        }
        let (spans, mut end) = (&mut self.spans[..self.entries], 0);
        for (span, len) in spans.iter_mut().zip(dictionary.lengths()) {
            *span = Span::new(end..end + len.index());
            end += span.len();
        }
        self.phrases.len = BYTE_ENTRIES;
        self.phrases.reserve(end);
        self.phrases.len = end;
        let bytes = self.phrases.bytes.as_mut_ptr();
        for (span, pair) in spans[BYTE_ENTRIES..].iter().zip(dictionary.pairs()).filter(|(span, _)| span.len() > 0) {
            let (left, right) = (spans[pair[0].index()], spans[pair[1].index()]);
            // The copies rely on this, and a length that has wrapped would break it.
            assert!(left.len() + right.len() == span.len());
            // SAFETY: the halves fill `span` exactly, and all three spans end by `end`, after which there is room for a copy.
            unsafe {
                copy_strides::<32>(bytes.add(left.offset()), bytes.add(span.offset()), left.len());
                copy_strides::<32>(bytes.add(right.offset()), bytes.add(span.offset() + left.len()), right.len());
            }
        }
    }

    /// Adds a short entry to the phrases. Those that it is made of are then at hand too, inside it.
    fn write_out<C: Code>(&mut self, pairs: &[[C; 2]], entry: usize) {
        let start = self.phrases.len;
        for half in pairs[entry - BYTE_ENTRIES] {
            match self.spans[half.index()] {
                span if span.len() == 0 => self.write_out(pairs, half.index()),
                span => self.phrases.repeat(span.offset()..span.offset() + span.len()),
            }
        }
        self.spans[entry] = Span::new(start..self.phrases.len);
    }
}

/// Marks a branch as rare.
#[cold]
#[inline]
fn seldom() {}

/// Copies `len` bytes, rounded up to one or more whole strides. The excess may overlap.
///
/// # Safety
/// That many bytes must be readable at `from` and writable at `to`.
#[inline(always)]
unsafe fn copy_strides<const STRIDE: usize>(from: *const u8, to: *mut u8, len: usize) {
    // A fixed bound keeps the compiler from unrolling for lengths that never come.
    let copy = |stride: usize| {
        // SAFETY: this stride is the first, or starts within `len`.
        (stride == 0 || stride * STRIDE < len)
            .then(|| unsafe { ptr::copy(from.add(stride * STRIDE), to.add(stride * STRIDE), STRIDE) })
    };
    (0..COPY_BYTES / STRIDE).try_for_each(copy);
}
