//! A dictionary's phrases written out end to end, and the fixed-size copies that read them.
//!
//! A copy moves whole strides and so overshoots its phrase. The next copy overwrites the excess.
//! Every span in the table is followed by at least one long stride of initialised bytes.

use std::ops::Range;
use std::ptr;

use super::chapter::{Chapter, forged_run};
use super::pairs::{BYTE_ENTRIES, Code, Dictionary};
use crate::Result;
use crate::simd::with_wide_vectors;

/// Most phrases of prose fit the short stride. The long one is a third faster on XML and tables,
/// where a second stride would be needed unpredictably.
const SHORT_STRIDE: usize = 32;
const LONG_STRIDE: usize = 64;

/// How many codewords are looked at to choose a stride.
const PROBE_CODES: usize = 64;

/// The most that one phrase's copy writes: the longest span, rounded up to whole strides.
const COPY_BYTES: usize = 256;

/// As far as a span can point. It is enough for every stored dictionary.
const TABLE_BYTES: usize = 1 << 24;

/// A phrase's offset above its length, which takes the low byte. Length 0 marks a phrase left out.
#[derive(Clone, Copy)]
struct Span(u32);

impl Span {
    const ABSENT: Self = Self(0);

    fn new(offset: usize, len: usize) -> Self {
        Self((offset << 8 | len) as u32)
    }

    fn offset(self) -> usize {
        (self.0 >> 8) as usize
    }

    fn len(self) -> usize {
        (self.0 & 0xff) as usize
    }
}

/// Holds the phrases of up to 255 bytes, in order, until it is full.
#[derive(Default)]
pub(super) struct FlatPhrases {
    /// The entries' spans in `bytes`, and then the spans of a manuscript's runs in its text.
    spans: Vec<Span>,
    entries: usize,
    bytes: Vec<u8>,
}

impl FlatPhrases {
    pub(super) fn clear(&mut self) {
        self.spans.clear();
    }

    /// How many bytes of phrases fit in the memory that it has.
    pub(super) fn room(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    pub(super) fn build<C: Code>(&mut self, dictionary: &Dictionary<C>) {
        let pairs = dictionary.pairs();
        // The spans come first, so that the bytes are allocated once.
        let mut end = 0;
        self.spans.clear();
        self.spans.extend(dictionary.lengths()[..dictionary.len().min(TABLE_BYTES / 2)].iter().map(|len| {
            let span =
                if len.index() < COPY_BYTES && end < TABLE_BYTES { Span::new(end, len.index()) } else { Span::ABSENT };
            end += span.len();
            span
        }));
        self.entries = self.spans.len();
        if self.bytes.len() < end + LONG_STRIDE {
            // Room to spare costs nothing until it is touched, and saves the next dictionary a move.
            self.bytes = vec![0; 2 * (end + LONG_STRIDE)];
        }
        self.bytes.iter_mut().zip(0..=u8::MAX).for_each(|(slot, byte)| *slot = byte);
        let bytes = self.bytes.as_mut_ptr();
        for (span, pair) in self.spans[BYTE_ENTRIES..].iter().zip(pairs).filter(|(span, _)| span.len() > 0) {
            let [left, right] = pair.map(|half| self.spans[half.index()]);
            // The copies rely on this, and a length that has wrapped would break it.
            assert!(left.len() + right.len() == span.len());
            // SAFETY: the halves fill `span` exactly, and all three spans end by `end`, after which
            // `bytes` has a stride to spare.
            unsafe {
                copy_strides::<SHORT_STRIDE>(bytes.add(left.offset()), bytes.add(span.offset()), left.len());
                copy_strides::<SHORT_STRIDE>(
                    bytes.add(right.offset()),
                    bytes.add(span.offset() + left.len()),
                    right.len(),
                );
            }
        }
    }

    pub(super) fn phrase(&self, entry: usize) -> Option<&[u8]> {
        let span = self.spans[..self.entries].get(entry).filter(|span| span.len() > 0)?;
        Some(&self.bytes[span.offset()..][..span.len()])
    }

    /// Appends the phrases of `codes` up to the first that the table lacks, and returns their number.
    pub(super) fn append<C: Code>(&self, codes: &[C], text: &mut Vec<u8>) -> usize {
        let probe = codes.iter().take(PROBE_CODES.min(codes.len() / 8)).map_while(|code| self.spans.get(code.index()));
        if probe.filter(|span| span.len() > SHORT_STRIDE).count() > PROBE_CODES / 32 {
            self.append_in_strides::<C, LONG_STRIDE>(codes, text)
        } else {
            self.append_in_strides::<C, SHORT_STRIDE>(codes, text)
        }
    }

    fn append_in_strides<C: Code, const STRIDE: usize>(&self, codes: &[C], text: &mut Vec<u8>) -> usize {
        let (spans, bytes) = (&self.spans[..self.entries], self.bytes.as_ptr());
        let mut done = 0;
        while let Some(phrase) = codes.get(done).and_then(|code| self.phrase(code.index())) {
            // One exact copy grows the text only if it must, so a caller's exact reservation holds.
            text.extend_from_slice(phrase);
            done += 1;
            let (output, mut end) = (text.as_mut_ptr(), text.len());
            let limit = text.capacity().saturating_sub(COPY_BYTES);
            for code in &codes[done..] {
                let Some(span) = spans.get(code.index()).filter(|span| span.len() > 0 && end < limit) else { break };
                // SAFETY: a stride follows every span in `bytes`, and `text` has room for the longest copy.
                unsafe { copy_strides::<STRIDE>(bytes.add(span.offset()), output.add(end), span.len()) };
                end += span.len();
                done += 1;
            }
            // SAFETY: the copies have initialised the text up to `end`, which is within its capacity.
            unsafe { text.set_len(end) };
        }
        done
    }
}

/// A chapter's text, as far as it has been written.
#[derive(Default)]
pub(super) struct Manuscript {
    /// All of it is initialised, and only a part is text.
    text: Vec<u8>,
    /// Where each codeword's text starts, and where the last ends. Only `written + 1` are set.
    starts: Vec<u32>,
    written: usize,
    /// The text of each run that has been located so far.
    runs: Vec<Range<u32>>,
}

impl Manuscript {
    pub(super) fn clear(&mut self) {
        self.written = 0;
        self.runs.clear();
    }

    /// How many codewords have their text.
    pub(super) fn written(&self) -> usize {
        self.written
    }

    pub(super) fn text_of(&self, codes: Range<usize>) -> &[u8] {
        &self.text[self.starts[codes.start] as usize..self.starts[codes.end] as usize]
    }
}

impl FlatPhrases {
    /// Writes a chapter of this dictionary on to the codeword at `end`. Its text is at most `most` bytes long.
    pub(super) fn write<C: Code>(
        &mut self,
        chapter: &Chapter<C>,
        end: usize,
        most: usize,
        out: &mut Manuscript,
    ) -> Result<()> {
        assert!(most < TABLE_BYTES, "a directory allows no longer chapter");
        if out.written == 0 {
            out.clear();
            self.spans.truncate(self.entries);
            self.spans.resize(self.entries + chapter.runs.len(), Span::ABSENT);
            // Fresh zeros cost nothing until they are touched.
            if out.text.len() < most + 2 * COPY_BYTES {
                out.text = vec![0; most + most / 2 + 2 * COPY_BYTES];
            }
            if out.starts.len() <= chapter.codes.len() {
                out.starts = vec![0; 2 * chapter.codes.len() + 1];
            }
        }
        with_wide_vectors(
            #[inline(always)]
            || self.write_on(chapter, end, most, out),
        )
        .ok_or_else(forged_run)
    }

    #[inline(always)]
    fn write_on<C: Code>(&mut self, chapter: &Chapter<C>, end: usize, most: usize, out: &mut Manuscript) -> Option<()> {
        let Manuscript { text, starts, written, runs } = out;
        let (text, starts, codes) =
            (&mut text[..most + 2 * COPY_BYTES], &mut starts[..=end.max(*written)], &chapter.codes[..end]);
        let (spans, entries) = (&mut self.spans[..], self.entries);
        let mut sources = chapter.runs.from(runs.len());
        let mut next = sources.next();
        let (mut at, mut len) = (*written, starts[*written] as usize);
        while let Some(code) = codes.get(at).map(|code| code.index()) {
            let span = *spans.get(code)?;
            if span.len() > 0 {
                let to = text.as_mut_ptr();
                let from = std::hint::select_unpredictable(code < entries, self.bytes.as_ptr(), to.cast_const());
                // SAFETY: a stride follows each entry's span in `bytes`. A run's span ends by `len`, which is
                // at most `most`, and `text` has room for the longest copy after that.
                unsafe { copy_strides::<LONG_STRIDE>(from.add(span.offset()), to.add(len), span.len()) };
                len += span.len();
            } else if let Some(long) = runs.get(code.checked_sub(entries)?) {
                if long.len() > most - len {
                    return None;
                }
                text.copy_within(long.start as usize..long.end as usize, len);
                len += long.len();
            } else {
                // Runs are located many at a time, when the first of them is needed.
                while let Some((run, source)) = next.take_if(|(_, source)| source.end <= at) {
                    let located = *starts[..source.end].get(source.start)?..starts[source.end];
                    let is_short = located.len() < COPY_BYTES;
                    spans[entries + run] = Span::new(located.start as usize, if is_short { located.len() } else { 0 });
                    runs.push(located);
                    next = sources.next();
                }
                runs.get(code - entries)?;
                continue;
            }
            if len > most {
                return None;
            }
            at += 1;
            (starts[at], *written) = (len as u32, at);
        }
        Some(())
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
