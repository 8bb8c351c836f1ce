//! Gathers grams from seams: the eight bytes around each place where two phrases meet.

use super::gram::{Gram, IN_NUMBER, IN_WORD, kind};
use crate::simd::{self, Kernel, LANES, Level, Vector};

/// Four bytes from each side, first byte lowest, with zeros where a side is shorter. Four grams start in it.
pub(crate) type Seam = u64;

const SEAMS_A_VECTOR: usize = LANES / size_of::<Seam>();

/// What is known of so many seams fits a `u64`.
const GROUP: usize = 4 * SEAMS_A_VECTOR;

/// Rows of the byte table that differ only by the fold are one class, and so are all those beyond ASCII.
const CLASS_OF_ROW: [u8; 16] = [1, 2, 1, 2, 4, 8, 4, 8, 16, 16, 16, 16, 16, 16, 16, 16];

/// For each column of the byte table, the classes in which it has this kind.
const fn classes_by_column(wanted: u8) -> [u8; 16] {
    let (mut classes, mut byte) = ([0; 16], 0);
    while byte < 256 {
        if kind(byte as u8) & wanted != 0 {
            classes[byte % 16] |= CLASS_OF_ROW[byte / 16];
        }
        byte += 1;
    }
    classes
}

/// Passes `each` the grams of these seams that lie within words.
#[inline(always)]
pub(super) fn for_each_gram(level: Level, seams: &[Seam], mut each: impl FnMut(Gram)) {
    let (groups, mut rest) = seams.as_chunks();
    if simd::run(level, Grams { groups, each: &mut each }).is_none() {
        rest = seams;
    }
    rest.iter().for_each(|seam| seam.to_le_bytes().array_windows().filter_map(Gram::of).for_each(&mut each));
}

struct Grams<'a, F> {
    groups: &'a [[Seam; GROUP]],
    each: &'a mut F,
}

impl<F: FnMut(Gram)> Kernel for Grams<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let rows = V::table(&CLASS_OF_ROW);
        let word_columns = V::table(&const { classes_by_column(IN_WORD) });
        let number_columns = V::table(&const { classes_by_column(IN_NUMBER) });
        for group in self.groups {
            // A bit for each gram. The second half of the seams takes the high nibbles.
            let (mut in_word, mut in_number) = (0, 0);
            for (vector, shift) in bytemuck::cast_slice(group).iter().zip([0, 32, 4, 36]) {
                let bytes = V::load(vector);
                let (class, column) = (rows.pick(bytes.high_nibble()), bytes.low_nibble());
                in_word |= starts_of_five(word_columns.pick(column).and(class).nonzero()) << shift;
                in_number |= starts_of_five(number_columns.pick(column).and(class).nonzero()) << shift;
            }
            while in_word != 0 {
                let bit = in_word.trailing_zeros() as usize % 64;
                let seam = group[bit / 8 + 2 * (bit & 4)];
                (self.each)(Gram::new(seam >> (8 * (bit % 4)), in_number >> bit & 1 != 0));
                in_word &= in_word - 1;
            }
        }
    }
}

/// In each byte, the low four bits that start five set ones.
#[inline(always)]
fn starts_of_five(bits: u32) -> u64 {
    let pairs = bits & bits >> 1;
    (pairs & pairs >> 2 & bits >> 4 & 0x0f0f_0f0f).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kernel_finds_the_grams_that_the_portable_code_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut byte = || if random.u8(..4) == 0 { random.u8(..) } else { b"07.-19Az"[random.usize(..8)] };
        let seams: Vec<_> = (0..20_003).map(|_| Seam::from_le_bytes(std::array::from_fn(|_| byte()))).collect();
        let grams = |level| {
            let mut grams = Vec::new();
            for_each_gram(level, &seams, |gram| grams.push(gram));
            grams.sort();
            grams
        };
        let expected = grams(Level::Portable);
        assert!(expected.iter().filter(|gram| gram.kind() == 1).count() > 1000 && expected[0].kind() == 0);
        assert!(simd::levels_to_test("the grams").into_iter().all(|level| grams(level) == expected));
    }
}
