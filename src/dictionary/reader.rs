//! Turns any part of a chapter into text.
//!
//! A few codewords are spelled out as entries, each run only once, and those are expanded. Once much
//! of a chapter is wanted, it is written from its start, and each run is one copy of earlier text.

use std::ops::Range;

use super::chapter::{Chapter, forged_run};
use super::expand::Expander;
use super::flat::Manuscript;
use super::pairs::{Code, total};
use super::runs::RUN_ENTRIES;
use crate::{Error, Result};

/// Spelling a codeword out costs about as much as writing this many in order.
const SPELLING_COST: usize = 3;

/// Writing needs the dictionary laid out flat, which fewer codewords than this do not repay.
const WORTH_FLATTENING: usize = 2000;

/// One thread's means to read the current chapter.
#[derive(Default)]
pub(crate) struct ChapterReader {
    expander: Expander,
    /// The entries that codewords were spelled out as, whichever their width.
    spelled: Vec<u32>,
    spelled_len: usize,
    /// Where each run is among those, above its length in the low byte; or 0.
    spellings: Vec<u32>,
    /// How many of this chapter's codewords have been spelled out.
    spelled_codes: usize,
    /// Where each codeword of the last spelling ends among its entries.
    ends: Vec<u32>,
    manuscript: Manuscript,
    text: Vec<u8>,
}

impl ChapterReader {
    /// Call this before passing a chapter of another dictionary.
    pub(crate) fn change_dictionary(&mut self) {
        self.expander.reset();
        self.change_chapter();
    }

    /// Call this before passing another chapter.
    pub(crate) fn change_chapter(&mut self) {
        (self.spelled_len, self.spelled_codes) = (0, 0);
        self.spellings.clear();
        self.manuscript.clear();
    }

    /// The text of some codewords, which must be `len` long. The chapter's is at most `chapter_len`.
    pub(crate) fn text<C: Code>(
        &mut self,
        chapter: &Chapter<C>,
        codes: Range<usize>,
        len: usize,
        chapter_len: usize,
    ) -> Result<&[u8]> {
        let skipped = codes.start.saturating_sub(self.manuscript.written());
        let asked = self.spelled_codes + codes.len();
        let is_in_order =
            skipped <= SPELLING_COST * self.spelled_codes && (self.expander.is_flat() || asked >= WORTH_FLATTENING);
        let text = match chapter.runs.len() > 0 && is_in_order {
            true => self.write(chapter, codes, chapter_len)?,
            false => self.gather(chapter, &[codes], len, None)?,
        };
        if text.len() == len { Ok(text) } else { Err(wrong_length()) }
    }

    fn write<C: Code>(&mut self, chapter: &Chapter<C>, codes: Range<usize>, most: usize) -> Result<&[u8]> {
        self.expander.flat(chapter.dictionary).write(chapter, codes.end, most, &mut self.manuscript)?;
        Ok(self.manuscript.text_of(codes))
    }

    /// The text of some `regions` of codewords, end to end, if that is at most `most` bytes. Lists in `starts`
    /// where each codeword's text starts, and where the last ends.
    pub(crate) fn gather<C: Code>(
        &mut self,
        chapter: &Chapter<C>,
        regions: &[Range<usize>],
        most: usize,
        starts: Option<&mut Vec<u32>>,
    ) -> Result<&[u8]> {
        let first = self.spell(chapter, regions, most)?;
        let entries = &bytemuck::cast_slice::<_, C>(&self.spelled)[first..self.spelled_len];
        let lengths = chapter.dictionary.lengths();
        let len = match starts {
            None => total(lengths, entries),
            Some(starts) => {
                let mut len = 0;
                starts.clear();
                starts.push(0);
                starts.extend(entries.iter().map(|entry| {
                    len += lengths[entry.index()].index();
                    len as u32
                }));
                if chapter.runs.len() > 0 {
                    (1..).zip(&self.ends).for_each(|(code, &end)| starts[code] = starts[end as usize]);
                    starts.truncate(self.ends.len() + 1);
                }
                len
            }
        };
        if len > most {
            return Err(wrong_length());
        }
        self.text.clear();
        self.expander.expand(chapter.dictionary, entries, &mut self.text);
        Ok(&self.text)
    }

    /// Adds the entries that `regions` stand for, checked, and returns where they start.
    fn spell<C: Code>(&mut self, chapter: &Chapter<C>, regions: &[Range<usize>], most: usize) -> Result<usize> {
        let count: usize = regions.iter().map(Range::len).sum();
        self.spelled_codes += count;
        if chapter.runs.len() == 0 {
            self.make_room::<C>(count);
            let (mut room, regions) =
                (&mut bytemuck::cast_slice_mut::<_, C>(&mut self.spelled)[..count], regions.iter().cloned());
            regions.for_each(|region| {
                room.split_off_mut(..region.len()).unwrap_or_default().copy_from_slice(&chapter.codes[region])
            });
            self.spelled_len = count;
            return chapter.dictionary.check(&bytemuck::cast_slice(&self.spelled)[..count], 0).map(|()| 0);
        }
        if self.spellings.is_empty() || self.spelled_len > 1 << 23 {
            self.spellings.clear();
            self.spellings.resize(chapter.runs.len(), 0);
            self.spelled_len = 0;
        }
        let first = self.spelled_len;
        self.ends.clear();
        for &code in regions.iter().flat_map(|region| &chapter.codes[region.clone()]) {
            // A run may be found too long only after it has doubled.
            self.make_room::<C>(self.spelled_len + 2 * RUN_ENTRIES + 32);
            let (entries, spellings) = (bytemuck::cast_slice_mut(&mut self.spelled), &mut self.spellings[..]);
            let limit = self.spelled_len + RUN_ENTRIES;
            self.spelled_len = Speller { chapter, entries, spellings, limit }
                .spell(code, self.spelled_len, 0)
                .ok_or_else(forged_run)?;
            if self.spelled_len - first > most {
                return Err(wrong_length());
            }
            self.ends.push((self.spelled_len - first) as u32);
        }
        Ok(first)
    }

    #[inline]
    fn make_room<C: Code>(&mut self, entries: usize) {
        let words = (entries * size_of::<C>()).div_ceil(size_of::<u32>());
        if self.spelled.len() < words {
            self.spelled.resize(words + words / 4, 0);
        }
    }
}

fn wrong_length() -> Error {
    Error::damaged("a block's text is not as long as its directory says")
}

struct Speller<'s, C: Code> {
    chapter: &'s Chapter<'s, C>,
    entries: &'s mut [C],
    spellings: &'s mut [u32],
    /// Where the longest run would end.
    limit: usize,
}

impl<C: Code> Speller<'_, C> {
    /// Writes the entries of a codeword from `at` on, and returns where they end.
    #[inline(always)]
    fn spell(&mut self, code: C, at: usize, depth: usize) -> Option<usize> {
        let Some(run) = code.index().checked_sub(self.chapter.dictionary.len()) else {
            self.entries[at] = code;
            return Some(at + 1);
        };
        let spelling = *self.spellings.get(run)? as usize;
        let (start, len) = (spelling >> 8, spelling & 0xff);
        match len {
            0 => return self.spell_run(run, at, depth),
            ..=16 => self.entries.copy_within(start..start + 16, at),
            _ => self.entries.copy_within(start..start + len, at),
        }
        Some(at + len)
    }

    fn spell_run(&mut self, run: usize, start: usize, depth: usize) -> Option<usize> {
        let parts = self.chapter.codes.get(self.chapter.runs.source(run)).filter(|_| depth < RUN_ENTRIES)?;
        let end = parts
            .iter()
            .try_fold(start, |at, &part| self.spell(part, at, depth + 1).filter(|&end| end <= self.limit))?;
        self.spellings[run] = u32::try_from(start << 8 | (end - start)).unwrap_or(0);
        Some(end)
    }
}
