//! Tests all the numbers of a column or of the sequence. Most pages are ruled out by their table or their literals.

use std::ops::Range;

use super::segment::Templates;
use crate::Result;
use crate::simd::with_wide_vectors;
use crate::templates::contents::Array;
use crate::templates::pages::{Map, PAGE, PageReader};

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct Sifter {
    pages: PageReader,
    mapped: Vec<u32>,
}

impl Sifter {
    /// Has `map` turn each row's template into 0 or 1, and say whether any is 1. It sets those rows' `bits`, which have a
    /// word to spare.
    pub(crate) fn rows(&mut self, templates: &Templates, map: &mut Map, bits: &mut [u64]) -> Result<()> {
        self.sift(templates, (Array::Sequence, 0..templates.row_count()), map, [bits]).map(drop)
    }

    /// Likewise for the values of a column, by their places among all values. They are turned into two bits, one for each
    /// set. Returns whether it set any.
    pub(crate) fn column(
        &mut self,
        templates: &Templates,
        column: usize,
        map: &mut Map,
        bits: [&mut [u64]; 2],
    ) -> Result<bool> {
        self.sift(templates, (Array::Values, templates.places_of(column)?), map, bits)
    }

    fn sift<const SETS: usize>(
        &mut self,
        templates: &Templates,
        (array, places): (Array, Range<usize>),
        map: &mut Map,
        mut bits: [&mut [u64]; SETS],
    ) -> Result<bool> {
        let (pages, mut has_any) = (templates.pages_of(array), false);
        let pages = &pages[pages.partition_point(|page| page.places().end <= places.start)..];
        self.mapped.resize(PAGE + 64, 0);
        for page in pages.iter().take_while(|page| page.places().start < places.end) {
            let Range { start: first, end } = page.places();
            let read = self.pages.read(templates.bytes_of(page)?, &mut self.mapped[..end - first], map);
            if templates.frames.parsed(read)? {
                let own = places.start.max(first) - first..places.end.min(end) - first;
                self.mapped[own.end..own.end + 64].fill(0);
                let words = self.mapped[own.start..own.end + 63].as_chunks().0;
                has_any |= with_wide_vectors(
                    #[inline(always)]
                    || set_bits(words, first + own.start, &mut bits),
                );
            }
        }
        Ok(has_any)
    }
}

/// Puts each number's bits in the sets, from place `first` on. Returns whether there was any.
#[inline(always)]
fn set_bits<const SETS: usize>(words: &[[u32; 64]], first: usize, sets: &mut [&mut [u64]; SETS]) -> bool {
    let (mut has_any, shift) = (false, first % 64);
    for (word, numbers) in (first / 64..).zip(words) {
        if numbers.iter().fold(0, |all, number| all | number) == 0 {
            continue;
        }
        let mut bytes = [0; 64];
        bytes.iter_mut().zip(numbers).for_each(|(byte, &number)| *byte = number as u8);
        for (set, bits) in sets.iter_mut().enumerate() {
            // The product gathers the lowest bit of each byte in its highest byte.
            let gathered = |eight: &u64| (eight >> set & (u64::MAX / 255)).wrapping_mul(0x0102_0408_1020_4080) >> 56;
            let own = bytemuck::cast::<_, [u64; 8]>(bytes).iter().rfold(0, |own, eight| own << 8 | gathered(eight));
            bits[word] |= own << shift;
            bits[word + 1] |= own >> 1 >> (63 - shift);
        }
        has_any = true;
    }
    has_any
}
