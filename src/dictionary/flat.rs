//! Phrases written out end to end, and the fixed-size copies that make text of them.
//!
//! A copy moves whole strides and so overshoots its phrase. The next copy overwrites the excess. An entry
//! is written out when it is first used, so rare ones cost nothing and common ones lie together. A run is
//! copied from where it first stands in the text.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::ptr;

use super::pairs::{BYTE_ENTRIES, Code, Dictionary};
use crate::simd::with_wide_vectors;

/// The most that one copy reads or writes: the longest span, rounded up to whole strides.
const COPY_BYTES: usize = 256;

/// As far as a span can point. It is enough for every stored dictionary, and for every chapter.
const SPAN_REACH: usize = 1 << 24;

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
    phrases: Page,
    text: Page,
}

impl Flat {
    pub(super) fn change_dictionary(&mut self) {
        self.spans.clear();
        self.entries = 0;
    }

    /// Empties the text, for a chapter of so many `runs`.
    pub(super) fn begin<C: Code>(&mut self, dictionary: &Dictionary<C>, runs: usize) {
        if self.entries == 0 {
            self.phrases.len = 0;
            self.phrases.reserve(BYTE_ENTRIES);
            self.phrases.bytes.iter_mut().zip(0..=u8::MAX).for_each(|(slot, byte)| *slot = byte);
            self.phrases.len = BYTE_ENTRIES;
            self.spans.reserve(dictionary.table_len());
            self.spans.extend((0..BYTE_ENTRIES).map(|byte| Span::new(byte..byte + 1)));
            self.entries = dictionary.len();
        }
        self.spans.truncate(self.entries);
        self.spans.resize(self.entries + runs, Span::ABSENT);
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
        assert!(place.start <= place.end && place.end <= self.text.len);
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
        self.text.reserve(COPY_BYTES);
        // A stride that is too long loads more cache lines, and one that is too short loops unpredictably.
        match usual_len {
            ..14 => self.copy_in_strides::<C, 32>(codes, ends),
            _ => with_wide_vectors(
                #[inline(always)]
                || self.copy_in_strides::<C, 64>(codes, ends),
            ),
        }
    }

    #[inline(always)]
    fn copy_in_strides<C: Code, const STRIDE: usize>(&mut self, codes: &[C], ends: &mut [u32]) -> usize {
        let (spans, entries, phrases) = (&self.spans[..], self.entries, self.phrases.bytes.as_ptr());
        let (limit, mut len, mut done) = (self.text.bytes.len() - 2 * COPY_BYTES, self.text.len, 0);
        let text = self.text.bytes.as_mut_ptr();
        for (code, end) in codes.iter().map(|code| code.index()).zip(ends) {
            let Some(&span) = spans.get(code).filter(|span| span.len() > 0 && len <= limit) else { break };
            let from = select_unpredictable(code < entries, phrases, text.cast_const());
            // SAFETY: the span ends within its page, which has room for a copy after that. `text` has room
            // for a copy at `len`, and for another after it.
            unsafe { copy_strides::<STRIDE>(from.add(span.offset()), text.add(len), span.len()) };
            len += span.len();
            (*end, done) = (len as u32, done + 1);
        }
        self.text.len = len;
        done
    }

    /// Appends the text of an entry that may not be at hand. It goes from right to left, so that the long
    /// spine of an LZW phrase needs no stack.
    pub(super) fn write_entry<C: Code>(&mut self, dictionary: &Dictionary<C>, mut entry: usize) {
        let (lengths, mut pending) = (dictionary.lengths(), Vec::new());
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

/// Copies `len` bytes, rounded up to one or more whole strides. The excess may overlap.
///
/// # Safety
/// That many bytes must be readable at `from` and writable at `to`.
#[inline(always)]
unsafe fn copy_strides<const STRIDE: usize>(from: *const u8, to: *mut u8, len: usize) {
    let mut copied = 0;
    loop {
        // SAFETY: this stride is the first, or starts within `len`.
        unsafe { ptr::copy(from.add(copied), to.add(copied), STRIDE) };
        copied += STRIDE;
        if copied >= len {
            return;
        }
    }
}
