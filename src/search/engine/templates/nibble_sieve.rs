//! Finds the few identifiers that can lead to some states, by the last four nibbles on the way there.

use super::exits::StateSet;
use crate::search::engine::states::States;
use crate::simd::{self, Kernel, LANES, Level, Vector};
use crate::templates::Form;

const NIBBLES: usize = 4;

/// The nibbles reach into three bytes if they start in the low half of one.
const BYTES: usize = 3;

/// For each byte and each of its halves, by nibble: bit 0 if it fits a start in a high half, and bit 1 in a low one.
pub(super) struct NibbleSieve([[[u8; 16]; 2]; BYTES]);

impl NibbleSieve {
    /// `None` if an identifier of this form could go from `entry` to one of `goals` in too many ways to be worth it.
    pub fn new(states: &States, form: Form, entry: u8, goals: StateSet) -> Option<Self> {
        let (separator, is_grouped) = (form.separators().0, form.separators().1 != 0);
        let all = || 0..states.count() as u8;
        let leads_to = |set: StateSet, byte: u8, state: u8| set >> states.row(byte)[usize::from(state)] & 1 != 0;
        // Those from which the set is reached at once, or by the separator that may follow a nibble.
        let or_by_separator = |set: StateSet| {
            all()
                .filter(|&state| is_grouped && leads_to(set, separator, state))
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
            for (nibble, &digit) in form.digits().iter().enumerate() {
                for state in all().filter(|&state| goals >> state & 1 == 0 && leads_to(ahead, digit, state)) {
                    (*fitting, before) = (*fitting | 1 << nibble, before | 1 << state);
                }
            }
            ahead = or_by_separator(before);
        }
        let chances: u32 = fitting.iter().map(|set| set.count_ones()).product();
        (chances as usize * form.nibbles() <= (1 << (4 * NIBBLES)) / 3).then(|| Self::of_sets(fitting))
    }

    fn of_sets(fitting: [u16; NIBBLES]) -> Self {
        let fits = |place: usize, nibble: usize| u8::from(fitting.get(place).is_none_or(|set| set >> nibble & 1 != 0));
        let table = |place: usize| std::array::from_fn(|it| fits(place, it) | fits(place.wrapping_sub(1), it) << 1);
        Self(std::array::from_fn(|byte| [table(2 * byte), table(2 * byte + 1)]))
    }

    /// Lists the identifiers of a table in which such nibbles may end, in order.
    pub fn find(&self, level: Level, table: &[u8], stride: usize) -> Vec<u32> {
        // The nibbles may start before the table, or end with it.
        let (padded, mut found) = ([&[0; BYTES - 1], table, &[0; LANES + BYTES]].concat(), Vec::new());
        let (count, starts) = (table.len() / stride, table.len() + BYTES - 1);
        let mut add = |start: usize| {
            for own in [start.saturating_sub(1) / stride, start / stride].into_iter().filter(|&own| own < count) {
                found.extend(found.last().is_none_or(|&last| last < own as u32).then_some(own as u32));
            }
        };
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
}
