//! A chapter's table of runs, which is read where it lies.
//!
//! Runs are numbered in the order of their ends. Each has a field of six bits: its length less two, above
//! the low three bits of its end. The rest of the ends follow in unary, as Elias and Fano store sorted numbers.

use std::ops::{Range, RangeInclusive};

use crate::{Error, Result};

/// How many codewords a run names.
pub(crate) const RUN_CODEWORDS: RangeInclusive<usize> = 2..=9;

/// The most dictionary entries that a run stands for, through any other runs.
pub(crate) const RUN_ENTRIES: usize = 255;

const LOW_BITS: usize = 3;
const FIELD_BITS: usize = 6;
const LOW_MASK: usize = (1 << LOW_BITS) - 1;

fn fields_len(runs: usize) -> usize {
    (runs * FIELD_BITS).div_ceil(8)
}

/// The size of the table of so many `runs` among so many `codewords`. It is even.
pub(crate) fn run_table_len(runs: usize, codewords: usize) -> usize {
    if runs == 0 { 0 } else { (fields_len(runs) + (runs + (codewords >> LOW_BITS)).div_ceil(8)).next_multiple_of(2) }
}

/// Appends the table of runs with these `sources`, which are sorted by their ends.
pub(crate) fn write_run_table(sources: &[Range<u32>], codewords: usize, out: &mut Vec<u8>) {
    let start = out.len();
    out.resize(start + run_table_len(sources.len(), codewords), 0);
    let (table, unary) = (&mut out[start..], 8 * fields_len(sources.len()));
    for (run, source) in sources.iter().enumerate() {
        let end = source.end as usize;
        let field = (source.len() - RUN_CODEWORDS.start()) << LOW_BITS | end & LOW_MASK;
        let (at, bit) = (run * FIELD_BITS, unary + run + (end >> LOW_BITS));
        let [low, high] = ((field << (at % 8)) as u16).to_le_bytes();
        table[at / 8] |= low;
        table[at / 8 + 1] |= high;
        table[bit / 8] |= 1 << (bit % 8);
    }
}

/// The unary part of a table, made ready for look-ups.
#[derive(Debug, Default)]
pub(crate) struct RunIndex {
    words: Vec<u64>,
    /// The ones before each word, and then in all.
    ones_before: Vec<u32>,
    /// The word of every 64th one, and that of every 64th zero.
    hints: Vec<[u32; 2]>,
}

impl RunIndex {
    pub(crate) fn new(table: &[u8], runs: usize) -> Result<Self> {
        let words: Vec<u64> = bytemuck::pod_collect_to_vec(&table[fields_len(runs)..]);
        let (mut ones_before, mut hints, mut ones) = (vec![0; words.len() + 1], vec![[0; 2]; words.len() + 1], 0u32);
        crate::simd::with_wide_vectors(
            #[inline(always)]
            || {
                for ((number, word), after) in (0..).zip(&words).zip(&mut ones_before[1..]) {
                    // The last word to write a hint is the one that holds its bit.
                    hints[ones.div_ceil(64) as usize][0] = number;
                    hints[(64 * number - ones).div_ceil(64) as usize][1] = number;
                    ones += word.count_ones();
                    *after = ones;
                }
            },
        );
        if ones as usize == runs {
            Ok(Self { words, ones_before, hints })
        } else {
            Err(Error::damaged("a table of runs is malformed"))
        }
    }

    /// The runs of the table that this was made from.
    pub(crate) fn of<'a>(&'a self, table: &'a [u8]) -> Runs<'a> {
        Runs { table, len: self.ones_before.last().map_or(0, |&ones| ones as usize), index: self }
    }
}

/// A forged table can give any range of positions, so whoever follows one checks it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Runs<'a> {
    table: &'a [u8],
    len: usize,
    index: &'a RunIndex,
}

impl<'a> Runs<'a> {
    pub(crate) const NONE: Self =
        Self { table: &[], len: 0, index: &RunIndex { words: Vec::new(), ones_before: Vec::new(), hints: Vec::new() } };

    pub(crate) fn len(self) -> usize {
        self.len
    }

    /// The positions of the codewords that a run names.
    #[inline(always)]
    pub(crate) fn source(self, run: usize) -> Range<usize> {
        self.source_at(run, self.bit_of(run))
    }

    /// One that would start before the chapter does is backwards, and so names nothing.
    #[inline(always)]
    fn source_at(self, run: usize, bit: usize) -> Range<usize> {
        let at = run * FIELD_BITS;
        let field = usize::from(bytemuck::pod_read_unaligned::<u16>(&self.table[at / 8..at / 8 + 2])) >> (at % 8)
            & ((1 << FIELD_BITS) - 1);
        let end = (bit - run) << LOW_BITS | field & LOW_MASK;
        end.wrapping_sub((field >> LOW_BITS) + RUN_CODEWORDS.start())..end
    }

    #[inline(always)]
    fn bit_of(self, run: usize) -> usize {
        let RunIndex { words, ones_before, hints } = self.index;
        let mut word = hints[run / 64][0] as usize;
        while ones_before[word + 1] as usize <= run {
            word += 1;
        }
        64 * word + select(words[word], run - ones_before[word] as usize)
    }

    /// Each run from `first` on, with its source.
    #[inline(always)]
    pub(crate) fn from(self, first: usize) -> RunSources<'a> {
        self.at_bit(first, if first < self.len() { self.bit_of(first) } else { 0 })
    }

    /// Each run that ends after `position`, with its source, and perhaps a few before them.
    #[inline(always)]
    pub(crate) fn ending_after(self, position: usize) -> RunSources<'a> {
        let RunIndex { words, ones_before, hints } = self.index;
        let Some(zero) = ((position + 1) >> LOW_BITS).checked_sub(1) else { return self.at_bit(0, 0) };
        let zeros_before = |word: usize| 64 * word - ones_before[word] as usize;
        if words.is_empty() || zeros_before(words.len()) <= zero {
            return self.at_bit(self.len(), 0);
        }
        let mut word = hints[zero / 64][1] as usize;
        word += usize::from(zeros_before(word + 1) <= zero);
        while zeros_before(word + 1) <= zero {
            word += 1;
        }
        let bit = 64 * word + select(!words[word], zero - zeros_before(word));
        self.at_bit(bit - zero, bit)
    }

    #[inline(always)]
    fn at_bit(self, run: usize, bit: usize) -> RunSources<'a> {
        let bits = self.index.words.get(bit / 64).map_or(0, |word| word & u64::MAX << (bit % 64));
        RunSources { runs: self, run, word: bit / 64, bits }
    }
}

#[derive(Clone)]
pub(crate) struct RunSources<'a> {
    runs: Runs<'a>,
    run: usize,
    word: usize,
    /// What is left of that word.
    bits: u64,
}

impl Iterator for RunSources<'_> {
    type Item = (usize, Range<usize>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let run = Some(self.run).filter(|&run| run < self.runs.len)?;
        while self.bits == 0 {
            self.word += 1;
            self.bits = self.runs.index.words[self.word];
        }
        let bit = 64 * self.word + self.bits.trailing_zeros() as usize;
        (self.run, self.bits) = (run + 1, self.bits & (self.bits - 1));
        Some((run, self.runs.source_at(run, bit)))
    }
}

/// The place of the set bit of this `rank`, from 0, by Vigna's broadword method.
#[inline(always)]
fn select(word: u64, rank: usize) -> usize {
    const BYTES: u64 = 0x0101_0101_0101_0101;
    static IN_BYTE: [[u8; 8]; 256] = {
        let (mut table, mut byte) = ([[0; 8]; 256], 0);
        while byte < 256 {
            let (mut bits, mut rank) = (byte, 0);
            while bits != 0 {
                table[byte][rank] = bits.trailing_zeros() as u8;
                (bits, rank) = (bits & (bits - 1), rank + 1);
            }
            byte += 1;
        }
        table
    };
    let pairs = word - (word >> 1 & (0x55 * BYTES));
    let nibbles = (pairs & (0x33 * BYTES)) + (pairs >> 2 & (0x33 * BYTES));
    let sums = ((nibbles + (nibbles >> 4)) & (0x0f * BYTES)).wrapping_mul(BYTES);
    let is_passed = (((rank as u64 | 0x80) * BYTES) - sums) >> 7 & BYTES;
    let shift = (is_passed.wrapping_mul(BYTES) >> 56) as usize * 8;
    let rank = rank - (sums << 8 >> shift & 0xff) as usize;
    shift + usize::from(IN_BYTE[(word >> shift & 0xff) as usize][rank & 7])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_gives_back_its_runs_in_every_way() {
        let mut random = fastrand::Rng::with_seed(1);
        for (count, codewords) in [(1, 17), (300, 40), (64, 5000), (2000, 9000), (3, 100_000)] {
            let mut sources: Vec<_> = (0..count)
                .map(|_| (random.u32(17..=codewords), random.u32(2..=9)))
                .map(|(end, len)| end - len..end)
                .collect();
            sources.sort_by_key(|source| source.end);
            let mut table = Vec::new();
            write_run_table(&sources, codewords as usize, &mut table);
            let index = RunIndex::new(&table, count).unwrap();
            let runs = index.of(&table);
            let all: Vec<_> =
                sources.iter().map(|source| source.start as usize..source.end as usize).enumerate().collect();
            for (run, source) in &all {
                assert!(
                    runs.source(*run) == *source && runs.from(*run).take(70).eq(all[*run..].iter().take(70).cloned())
                );
            }
            for position in (0..codewords as usize + 2000).step_by(7) {
                let is_after = |(_, source): &(usize, Range<usize>)| source.end > position;
                assert_eq!(runs.ending_after(position).find(is_after), all.iter().find(|run| is_after(run)).cloned());
            }
        }
    }
}
