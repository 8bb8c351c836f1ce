//! Finds the few identifiers or numbers that can lead to some states, by the last four digits on the way there.

#[cfg(target_arch = "x86_64")]
mod avx512;

use super::exits::StateSet;
use crate::search::engine::states::States;
use crate::simd::{self, Kernel, LANES, Level, Vector, with_wide_vectors};
use crate::templates::{Class, FIRST_OF_LENGTH};

const NIBBLES: usize = 4;

/// The nibbles reach into three bytes if they start in the low half of one.
const BYTES: usize = 3;

/// A kernel may read so many bytes past the last place that it tests.
const OVERREAD: usize = 2 * LANES + BYTES;

/// For each byte and each of its halves, by nibble: bit 0 if it fits a start in a high half, and bit 1 in a low one.
pub(super) struct NibbleSieve([[[u8; 16]; 2]; BYTES]);

impl NibbleSieve {
    /// `None` if a value of this class could go from `entry` to one of `goals` in too many ways to be worth it.
    pub fn new(states: &States, class: Class, entry: u8, goals: StateSet) -> Option<Self> {
        let (digits, len, (separator, separated)): (&[u8], _, _) = match class {
            Class::Identifier(form) => (form.digits(), form.nibbles(), form.separators()),
            // A shorter number takes one look-up as it is.
            Class::Number { most: most @ 4.., .. } => (b"0123456789", most.into(), (0, 0)),
            _ => return None,
        };
        let all = || 0..states.count() as u8;
        let leads_to = |set: StateSet, byte: u8, state: u8| set >> states.row(byte)[usize::from(state)] & 1 != 0;
        // Those from which the set is reached at once, or by the separator that may follow a nibble.
        let or_by_separator = |set: StateSet| {
            all()
                .filter(|&state| separated != 0 && leads_to(set, separator, state))
                .fold(set, |all, state| all | 1 << state)
        };

        // From the last nibble back: a bit for each that can come there, on the way into the goals for the first time.
        let (mut ahead, mut fitting) = (or_by_separator(goals), [u16::MAX; NIBBLES]);
        for fitting in fitting.iter_mut().rev() {
            if ahead >> entry & 1 != 0 {
                break;
            }
            let mut before = 0;
            *fitting = 0;
            for (nibble, &digit) in digits.iter().enumerate() {
                for state in all().filter(|&state| goals >> state & 1 == 0 && leads_to(ahead, digit, state)) {
                    (*fitting, before) = (*fitting | 1 << nibble, before | 1 << state);
                }
            }
            ahead = or_by_separator(before);
        }
        let chances: usize = fitting.iter().map(|set| digits.len().min(set.count_ones() as usize)).product();
        (chances * len <= digits.len().pow(NIBBLES as u32) / 3).then(|| Self::of_sets(fitting))
    }

    fn of_sets(fitting: [u16; NIBBLES]) -> Self {
        let fits = |place: usize, nibble: usize| u8::from(fitting.get(place).is_none_or(|set| set >> nibble & 1 != 0));
        let table = |place: usize| std::array::from_fn(|it| fits(place, it) | fits(place.wrapping_sub(1), it) << 1);
        Self(std::array::from_fn(|byte| [table(2 * byte), table(2 * byte + 1)]))
    }

    /// Lists the identifiers of a table in which such nibbles may end, in order.
    pub fn find(&self, level: Level, table: &[u8], stride: usize) -> Vec<u32> {
        // The nibbles may start before the table, or end with it.
        let (padded, mut found) = ([&[0; BYTES - 1], table, &[0; OVERREAD]].concat(), Vec::new());
        let (count, starts) = (table.len() / stride, table.len() + BYTES - 1);
        let mut add = |start: usize| {
            for own in [start.saturating_sub(1) / stride, start / stride].into_iter().filter(|&own| own < count) {
                found.extend(found.last().is_none_or(|&last| last < own as u32).then_some(own as u32));
            }
        };
        #[cfg(target_arch = "x86_64")]
        if level == Level::Avx512 && avx512::sift(&self.0, &padded, starts, &mut add).is_some() {
            return found;
        }
        if simd::run(level, Sift { sieve: self, padded: &padded, starts, add: &mut add }).is_none() {
            let fits = |(tables, byte): (&[[u8; 16]; 2], &u8)| {
                tables[0][usize::from(byte >> 4)] & tables[1][usize::from(byte & 15)]
            };
            let passes =
                |&start: &usize| self.0.iter().zip(&padded[start..]).map(fits).fold(3, |all, own| all & own) != 0;
            (0..starts).filter(passes).for_each(add);
        }
        found
    }

    /// Lists the places of the values in which such digits may end, some perhaps twice. None has over `most` digits.
    pub fn find_numbers(&self, level: Level, values: &[u32], most: u8) -> Vec<u32> {
        // The sum ends with the number's own digits, however many they are.
        let number = |value: &u32| value.wrapping_add(1_000_000_000 - FIRST_OF_LENGTH[9]);
        let table = with_wide_vectors(
            #[inline(always)]
            || {
                // The last eight digits of each number in two fours, and then the first eight if there are more.
                let fours = |number: u32| (number / 10_000 % 10_000) | (number % 10_000) << 16;
                let mut table = vec![0; values.len() * usize::from(most.div_ceil(8))];
                let (last, first) = table.split_at_mut(values.len());
                last.iter_mut().zip(values).for_each(|(own, value)| *own = fours(number(value)));
                first.iter_mut().zip(values).for_each(|(own, value)| *own = fours(number(value) / 10));
                for four in bytemuck::cast_slice_mut::<u32, u16>(&mut table) {
                    *four = (*four + *four / 10 * 6 + *four / 100 * 0x60 + *four / 1000 * 0x600).to_be();
                }
                table
            },
        );
        let mut found = self.find(level, bytemuck::cast_slice(&table), size_of::<u32>());
        found.iter_mut().for_each(|place| *place %= values.len() as u32);
        found
    }
}

struct Sift<'a, F> {
    sieve: &'a NibbleSieve,
    padded: &'a [u8],
    starts: usize,
    add: &'a mut F,
}

impl<F: FnMut(usize)> Kernel for Sift<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for first in (0..self.starts).step_by(LANES) {
            let window = &self.padded[first..first + LANES + BYTES];
            let mut all = V::load(&[3; LANES]);
            for (byte, [high, low]) in self.sieve.0.iter().enumerate() {
                let bytes = V::load(window[byte..].first_chunk().unwrap_or(&[0; LANES]));
                all = all.and(V::table(high).pick(bytes.high_nibble())).and(V::table(low).pick(bytes.low_nibble()));
            }
            let mut passing = all.nonzero();
            while passing != 0 {
                (self.add)(first + passing.trailing_zeros() as usize);
                passing &= passing - 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kernel_finds_every_identifier_that_holds_the_nibbles() {
        let mut random = fastrand::Rng::with_seed(1);
        let levels = simd::levels_to_test("the nibble sieve");
        for _ in 0..300 {
            let fitting: [u16; NIBBLES] = std::array::from_fn(|_| random.u16(..) & random.u16(..) | 1);
            let (sieve, stride) = (NibbleSieve::of_sets(fitting), random.usize(1..17));
            let table: Vec<_> = (0..stride * random.usize(..90)).map(|_| random.u8(..)).collect();
            let holds = |own: &[u8]| {
                let nibbles = Vec::from_iter(own.iter().flat_map(|byte| [byte >> 4, byte & 15]));
                nibbles
                    .windows(NIBBLES)
                    .any(|four| four.iter().zip(fitting).all(|(nibble, set)| set >> nibble & 1 != 0))
            };
            let found = sieve.find(Level::Portable, &table, stride);
            assert!((0..).zip(table.chunks(stride)).all(|(number, own)| !holds(own) || found.contains(&number)));
            assert!(levels.iter().all(|&level| sieve.find(level, &table, stride) == found));
        }
    }

    #[test]
    fn each_kernel_finds_every_number_that_holds_the_digits_and_few_others() {
        let mut random = fastrand::Rng::with_seed(2);
        let (levels, mut needed, mut passed) = (simd::levels_to_test("the sieve on numbers"), 0, 0);
        for _ in 0..300 {
            let digits: [u8; 3] = std::array::from_fn(|_| random.u8(..10));
            let sieve = NibbleSieve::of_sets([u16::MAX, 1 << digits[0], 1 << digits[1], 1 << digits[2]]);
            let most = random.u8(4..=9);
            let mut spelling = || Vec::from_iter((0..random.u8(1..=most)).map(|_| random.u8(..10)));
            let numbers = Vec::from_iter((0..700).map(|_| spelling()));
            let value = |own: &Vec<u8>| {
                FIRST_OF_LENGTH[own.len()] + own.iter().fold(0, |number, &digit| 10 * number + u32::from(digit))
            };
            let values = Vec::from_iter(numbers.iter().map(value));
            let found = sieve.find_numbers(Level::Portable, &values, most);
            for (place, _) in (0..).zip(&numbers).filter(|(_, own)| own.windows(3).any(|three| three == digits)) {
                assert!(found.contains(&place));
                needed += 1;
            }
            passed += found.len();
            assert!(levels.iter().all(|&level| sieve.find_numbers(level, &values, most) == found));
        }
        assert!(needed > 200 && passed < 300 * 700 / 50, "{needed} {passed}");
    }
}
