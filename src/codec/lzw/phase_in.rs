//! Acharya and JáJá's phase-in code: a prefix code for exactly the values `0..=last`.
//!
//! A value is written high bit first, leaving out each bit that cannot be 1 because the value would
//! then pass `last`. So a codeword is a 1 for each set bit of `last` that the value shares, then a
//! 0 in place of the first one that it lacks, then the value's remaining bits.

use super::super::bits::{Order, peek};
use crate::dictionary::Code;

/// The codeword for `value`, and its width.
pub(super) fn encode(value: u32, last: u32) -> (u32, u32) {
    let Some(free_bits) = (value ^ last).checked_ilog2() else {
        return ((1 << last.count_ones()) - 1, last.count_ones());
    };
    let ones = (last >> free_bits).count_ones() - 1;
    (((1 << ones) - 1) << (free_bits + 1) | value & ((1 << free_bits) - 1), ones + 1 + free_bits)
}

/// The values whose codewords start with the same number of ones.
#[derive(Clone, Copy, Default)]
struct Subtree {
    first_value: u32,
    free_mask: u32,
    width: u32,
}

impl Subtree {
    /// Each subtree of the code, in order.
    fn all(last: u32) -> impl Iterator<Item = Self> {
        let mut rest = last;
        (0..=last.count_ones()).map(move |ones| match rest.checked_ilog2() {
            Some(free_bits) => {
                let (first_value, free_mask) = (last - rest, (1 << free_bits) - 1);
                rest &= free_mask;
                Self { first_value, free_mask, width: ones + 1 + free_bits }
            }
            None => Self { first_value: last, free_mask: 0, width: ones },
        })
    }

    fn value(self, upcoming: u64) -> u32 {
        self.first_value | (upcoming >> (64 - self.width)) as u32 & self.free_mask
    }
}

/// The value whose codeword starts at the high end of `upcoming`, and the codeword's width.
pub(super) fn decode(upcoming: u64, last: u32) -> (u32, u32) {
    let ones = upcoming.leading_ones().min(last.count_ones());
    let subtree = Subtree::all(last).nth(ones as usize).unwrap_or_default();
    (subtree.value(upcoming), subtree.width)
}

/// Fills `codes` with the values for `first_last` and each `last` after it, for as long as the
/// stream surely holds them. Returns how many, and the bit after them.
pub(super) fn decode_many<C: Code>(bytes: &[u8], at: usize, first_last: u32, codes: &mut [C]) -> (usize, usize) {
    crate::simd::with_wide_vectors(
        #[inline(always)]
        || decode_pairs(bytes, at, first_last, codes),
    )
}

/// Each codeword's width depends on the one before, so this keeps that chain short and unbranched:
/// one load serves two codewords, and the table of subtrees is updated beside it.
#[inline(always)]
fn decode_pairs<C: Code>(bytes: &[u8], mut at: usize, mut last: u32, codes: &mut [C]) -> (usize, usize) {
    let mut subtrees = [Subtree::default(); 64];
    subtrees.iter_mut().zip(Subtree::all(last)).for_each(|(slot, subtree)| *slot = subtree);
    let mut done = 0;
    for pair in codes.as_chunks_mut::<2>().0 {
        if at / 8 + 8 > bytes.len() {
            break;
        }
        let mut upcoming = peek(bytes, at, Order::HighFirst);
        for code in pair {
            let subtree = subtrees[(!upcoming | 1 << 63 >> last.count_ones()).leading_zeros() as usize % 64];
            *code = C::from_index(subtree.value(upcoming) as usize);
            upcoming <<= subtree.width;
            at += subtree.width as usize;

            // One more value merges the smallest subtrees, and becomes a leaf after them.
            last += 1;
            let (ones, free_bits) = (last.count_ones(), last.trailing_zeros());
            let (first_value, free_mask) = (last & (last - 1), (1 << free_bits) - 1);
            subtrees[(ones as usize - 1) % 64] = Subtree { first_value, free_mask, width: ones + free_bits };
            subtrees[ones as usize] = Subtree { first_value: last, free_mask: 0, width: ones };
        }
        done += 2;
    }
    (done, at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_example_takes_24_bits() {
        let codewords: Vec<String> = (2..)
            .zip([1, 2, 3, 4, 5, 7, 1, 10, 11])
            .map(|(last, pointer)| encode(pointer - 1, last))
            .map(|(codeword, width)| format!("{codeword:00$b}", width as usize))
            .collect();
        assert_eq!(codewords.join(" "), "00 01 010 011 100 110 0000 11 11");
    }

    #[test]
    fn every_code_is_complete_and_decodes_whatever_follows() {
        for last in 1..600 {
            let mut kraft_sum = 0;
            for value in 0..=last {
                let (codeword, width) = encode(value, last);
                let upcoming = u64::from(codeword) << (64 - width);
                assert_eq!(decode(upcoming, last), (value, width));
                assert_eq!(decode(upcoming | u64::MAX >> width, last), (value, width));
                kraft_sum += 1 << (16 - width);
            }
            assert_eq!(kraft_sum, 1 << 16);
        }
    }

    #[test]
    fn both_builds_of_the_batch_reader_agree_with_single_reads() {
        let mut random = fastrand::Rng::with_seed(9);
        let bytes: Vec<u8> = (0..9000).map(|_| random.u8(..) | random.u8(..)).collect();
        for first_last in [255, 70_000, (1 << 24) - 2001] {
            let (mut expected, mut at) = (Vec::new(), 3);
            for last in first_last..first_last + 2000 {
                let (value, width) = decode(peek(&bytes, at, Order::HighFirst), last);
                expected.push(value);
                at += width as usize;
            }
            for read in [decode_many::<u32>, decode_pairs::<u32>] {
                let mut codes = vec![0; 2000];
                assert_eq!(read(&bytes, 3, first_last, &mut codes), (2000, at));
                assert_eq!(codes, expected);
            }
        }
    }
}
