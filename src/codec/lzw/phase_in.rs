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

/// Appends a codeword for each of `lasts` in turn, for as long as the stream surely holds them.
/// Returns the bit after them.
pub(super) fn decode_many<C: Code>(
    bytes: &[u8],
    mut at: usize,
    lasts: std::ops::Range<u32>,
    codes: &mut Vec<C>,
) -> usize {
    /// This many values of `last` in a row share all but their smallest subtrees, and so a table.
    const BATCH: u32 = 64;
    debug_assert!(lasts.start.is_multiple_of(BATCH) && lasts.end.is_multiple_of(BATCH));
    let mut subtrees = [Subtree::default(); 32];
    for batch in lasts.step_by(BATCH as usize) {
        if at + 24 * BATCH as usize > bytes.len() * 8 {
            break;
        }
        subtrees.iter_mut().zip(Subtree::all(batch)).for_each(|(slot, subtree)| *slot = subtree);
        let mut values = [C::zeroed(); BATCH as usize];
        // One load holds two codewords, which takes it off the critical path of the second.
        for (pair, first_last) in values.chunks_exact_mut(2).zip((batch..).step_by(2)) {
            let mut upcoming = peek(bytes, at, Order::HighFirst);
            for (code, last) in pair.iter_mut().zip(first_last..) {
                let ones = upcoming.leading_ones();
                let (value, width) = if ones < batch.count_ones() {
                    let subtree = subtrees[ones as usize % 32];
                    (subtree.value(upcoming), subtree.width)
                } else {
                    decode(upcoming, last)
                };
                *code = C::from_index(value as usize);
                upcoming <<= width;
                at += width as usize;
            }
        }
        codes.extend_from_slice(&values);
    }
    at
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
}
