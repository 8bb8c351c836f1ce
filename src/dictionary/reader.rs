//! Turns any part of a chapter into text.
//!
//! For a few codewords, each run is followed to its codewords when it is first met. Once much of a chapter
//! is wanted, it is written from its start, and each run is found in the text before it.

use std::ops::Range;

use super::chapter::{Chapter, forged_run};
use super::flat::Flat;
use super::pairs::{Code, Dictionary};
use super::runs::{RUN_CODEWORDS, RUN_ENTRIES};
use crate::simd::with_wide_vectors;
use crate::{Error, Result};

/// Following runs costs about this many times as much as writing in order.
const FOLLOWING_COST: usize = 3;

/// So many codewords are written in order before the runs that end among them are located.
const BATCH: usize = 1024;
const REACH: usize = *RUN_CODEWORDS.end();

/// The longest run: of the most entries, each as long as can be.
const RUN_BYTES: usize = RUN_ENTRIES * crate::limits::PHRASE_BYTES;

const NO_RUN: (usize, Range<usize>) = (0, 0..usize::MAX);

/// One thread's means to read the current chapter.
#[derive(Default)]
pub(crate) struct ChapterReader {
    flat: Flat,
    state: DecodedSoFar,
    /// How many of this chapter's codewords have been asked for.
    asked: usize,
    /// In order: the text of each run that has been located.
    located: Vec<Range<u32>>,
    /// The codewords that were last asked for in order, and where their text starts.
    latest: (Range<usize>, usize),
    /// Where the text of each of the latest codewords ends.
    ends: Vec<u32>,
}

/// What the text holds.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum DecodedSoFar {
    #[default]
    Stale,
    Excerpts,
    /// The chapter up to this codeword.
    Start(usize),
}

impl ChapterReader {
    /// Call this before passing a chapter of another dictionary.
    pub(crate) fn change_dictionary(&mut self) {
        self.flat.change_dictionary();
        self.change_chapter();
    }

    /// Call this before passing another chapter.
    pub(crate) fn change_chapter(&mut self) {
        (self.state, self.asked) = (DecodedSoFar::Stale, 0);
    }

    /// Appends the text of `codes`, each of which names an entry of `dictionary`.
    pub(crate) fn expand<C: Code>(&mut self, dictionary: &Dictionary<C>, codes: &[C], text: &mut Vec<u8>) {
        for codes in codes.chunks(BATCH) {
            let (chapter, all) = (Chapter::without_runs(dictionary, codes), 0..codes.len());
            text.extend_from_slice(self.gather(&chapter, &[all], usize::MAX).expect("the codewords are entries").0);
        }
    }

    /// Appends the text of some codewords to `head`, until that is `wanted` bytes long.
    pub(crate) fn add_head<C: Code>(
        &mut self,
        chapter: &Chapter<C>,
        codes: Range<usize>,
        wanted: usize,
        head: &mut Vec<u8>,
    ) -> Result<()> {
        // A phrase may be long, so few are decoded at first.
        let (mut next, mut step) = (codes.start, 1);
        while head.len() < wanted && next < codes.end {
            let part = next..codes.end.min(next + step);
            (next, step) = (part.end, (2 * step).min(256));
            head.extend_from_slice(self.gather(chapter, &[part], usize::MAX)?.0);
        }
        Ok(())
    }

    /// The text of some codewords, which must be `len` long. The chapter's is at most `chapter_len`.
    pub(crate) fn text<C: Code>(
        &mut self,
        chapter: &Chapter<C>,
        codes: Range<usize>,
        len: usize,
        chapter_len: usize,
    ) -> Result<&[u8]> {
        let written = if let DecodedSoFar::Start(written) = self.state { written } else { 0 };
        let is_near = codes.start.checked_sub(written).is_some_and(|skipped| skipped <= FOLLOWING_COST * self.asked);
        let text = if written > 0 && written == codes.end && self.latest.0 == codes {
            &self.flat.text()[self.latest.1..]
        } else if chapter.runs.len() > 0 && is_near {
            self.asked += codes.len();
            let start = self.write_to(chapter, codes.start, [chapter_len; 2])?;
            self.write_to(chapter, codes.end, [chapter_len.min(start + len), chapter_len])?;
            self.latest = (codes, start);
            &self.flat.text()[start..]
        } else {
            self.gather(chapter, &[codes], len)?.0
        };
        if text.len() == len { Ok(text) } else { Err(wrong_length()) }
    }

    /// Writes the chapter in order, on to the codeword at `end`. Returns the text's length, if it is at most `most`.
    fn write_to<C: Code>(
        &mut self,
        chapter: &Chapter<C>,
        end: usize,
        [most, chapter_len]: [usize; 2],
    ) -> Result<usize> {
        let mut written = if let DecodedSoFar::Start(written) = self.state { written } else { 0 };
        if written == 0 {
            self.flat.begin(chapter.dictionary, chapter.runs.len());
            self.flat.reserve(chapter_len + BATCH * 256);
            self.located.clear();
            self.ends.clear();
            self.ends.resize(REACH + 1 + BATCH, 0);
        }
        if end > 4 * BATCH {
            self.flat.write_all(chapter.dictionary);
        }
        self.state = DecodedSoFar::Stale;
        while written < end {
            let batch = written..end.min(written + BATCH);
            with_wide_vectors(
                #[inline(always)]
                || self.write_batch(chapter, batch.clone(), most),
            )?;
            self.ends.copy_within(batch.len()..=batch.len() + REACH, 0);
            written = batch.end;
        }
        self.state = DecodedSoFar::Start(written);
        Ok(self.flat.text().len())
    }

    /// `ends` starts with where the batch's text starts, after the same for the `REACH` codewords before it.
    #[inline(always)]
    fn write_batch<C: Code>(&mut self, chapter: &Chapter<C>, batch: Range<usize>, most: usize) -> Result<()> {
        let Self { flat, located, ends, .. } = self;
        let (entries, usual_len) = (chapter.dictionary.len(), flat.text().len() / batch.start.max(1));
        let (mut sources, mut at) = (chapter.runs.from(located.len()), batch.start);
        let mut next = sources.next().unwrap_or(NO_RUN);
        let slot = |position: usize| (position + REACH).wrapping_sub(batch.start);
        loop {
            at += flat.copy(&chapter.codes[at..batch.end], &mut ends[slot(at) + 1..], usual_len);
            let code = chapter.codes[..batch.end].get(at).map(|code| code.index());
            // Runs are located many at a time, when the first of them is needed.
            if code.is_none_or(|code| code >= entries + located.len()) {
                while next.1.end <= at {
                    let (run, source) = std::mem::replace(&mut next, sources.next().unwrap_or(NO_RUN));
                    // Only a table that is out of order leaves a run of an earlier batch to this one.
                    if source.is_empty() || source.end <= batch.start {
                        return Err(forged_run());
                    }
                    let place = ends[slot(source.start)]..ends[slot(source.end)];
                    flat.locate(run, place.start as usize..place.end as usize);
                    located.push(place);
                }
            }
            if flat.text().len() > most {
                return Err(wrong_length());
            }
            match code.map(|code| (code, code.checked_sub(entries))) {
                None => return Ok(()),
                Some((entry, None)) => flat.write_entry(chapter.dictionary, entry),
                Some((_, Some(run))) => {
                    let place = located.get(run).filter(|place| place.len() <= RUN_BYTES).ok_or_else(forged_run)?;
                    flat.repeat(place.start as usize..place.end as usize);
                }
            }
            at += 1;
            ends[slot(at)] = flat.text().len() as u32;
        }
    }

    /// The text of some `regions` of codewords, end to end, if that is at most `most` bytes. With it comes where
    /// each codeword's text starts, and where the last ends, counting from some earlier place.
    pub(crate) fn gather<C: Code>(
        &mut self,
        chapter: &Chapter<C>,
        regions: &[Range<usize>],
        most: usize,
    ) -> Result<(&[u8], &[u32])> {
        // The text is kept for the sake of the runs in it.
        if self.state != DecodedSoFar::Excerpts || chapter.runs.len() == 0 || self.flat.text().len() > 1 << 20 {
            self.flat.begin(chapter.dictionary, chapter.runs.len());
            self.state = DecodedSoFar::Excerpts;
        }
        let (start, count) = (self.flat.text().len(), regions.iter().map(Range::len).sum::<usize>());
        let limit = start.saturating_add(most);
        self.asked += count;
        self.ends.resize(self.ends.len().max(count + 1), 0);
        self.ends[0] = start as u32;
        let mut done = 0;
        for mut codes in regions.iter().map(|region| &chapter.codes[region.clone()]) {
            while !codes.is_empty() {
                let usual_len = (self.flat.text().len() - start) / done.max(1);
                let mut copied =
                    self.flat.copy(&codes[..codes.len().min(BATCH)], &mut self.ends[done + 1..], usual_len);
                if let Some(code) = codes.get(copied) {
                    follow(&mut self.flat, chapter, code.index(), 0, limit).ok_or_else(forged_run)?;
                    copied += 1;
                    self.ends[done + copied] = self.flat.text().len() as u32;
                }
                if self.flat.text().len() > limit {
                    return Err(wrong_length());
                }
                (codes, done) = (&codes[copied..], done + copied);
            }
        }
        Ok((&self.flat.text()[start..], &self.ends[..=count]))
    }
}

/// Appends the text of a codeword that may not be at hand, unless it is forged or far past `limit`.
fn follow<C: Code>(flat: &mut Flat, chapter: &Chapter<C>, code: usize, depth: usize, limit: usize) -> Option<()> {
    let Some(run) = code.checked_sub(chapter.dictionary.len()) else {
        flat.write_entry(chapter.dictionary, code);
        return Some(());
    };
    let start = flat.text().len();
    let limit = limit.min(start + RUN_BYTES);
    for part in chapter.parts_of(code).filter(|_| depth < RUN_ENTRIES)?.iter().map(|part| part.index()) {
        if !flat.copy_one(part) {
            follow(flat, chapter, part, depth + 1, limit)?;
        }
        (flat.text().len() <= limit).then_some(())?;
    }
    flat.locate(run, start..flat.text().len());
    Some(())
}

fn wrong_length() -> Error {
    Error::damaged("a block's text is not as long as its directory says")
}
