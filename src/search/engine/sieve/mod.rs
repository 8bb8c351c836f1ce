//! Finds the codewords that belong to a small set, as fast as memory delivers them.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod nibbles;

use crate::dictionary::{Code, assert_spans_codes};
use crate::simd::{self, Level};

/// A Bloom filter of the members, in the form that the CPU's vectors can look up.
#[derive(Clone)]
#[cfg_attr(
    target_arch = "x86_64",
    expect(clippy::large_enum_variant, reason = "it is copied for each chapter, and must not allocate")
)]
enum Prefilter {
    #[cfg(target_arch = "x86_64")]
    Bytes(avx512::BloomFilter),
    Nibbles(nibbles::NibbleFilter),
}

impl Prefilter {
    fn new(level: Level, members: &[u32]) -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        if level == Level::Avx512 {
            return avx512::BloomFilter::new(members).map(Self::Bytes);
        }
        nibbles::NibbleFilter::new(level, members).map(Self::Nibbles)
    }

    /// Returns whether it is still worth its while.
    fn insert(&mut self, member: u16) -> bool {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Bytes(filter) => filter.insert(member),
            Self::Nibbles(filter) => filter.insert(member),
        }
    }

    fn find(&mut self, codes: &[u16], found: &mut Vec<u32>) {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Bytes(filter) => filter.find(codes, found),
            Self::Nibbles(filter) => filter.find(codes, found),
        }
    }
}

/// A set of codewords. It may let a few others through.
#[derive(Default)]
pub(super) struct Sieve {
    filter: Option<Prefilter>,
    /// The filter as it was loaded.
    loaded_filter: Option<Prefilter>,
    marks: Vec<bool>,
    /// The members: first those that were loaded, and then those that were inserted.
    marked: Vec<u32>,
    loaded: usize,
}

impl Sieve {
    /// Makes this the set of `members`, of a dictionary whose tables have `table_len` entries.
    pub(super) fn load<C: Code>(&mut self, members: &[u32], table_len: usize) {
        self.load_for(if size_of::<C>() == 2 { simd::level() } else { Level::Portable }, members, table_len);
    }

    fn load_for(&mut self, level: Level, members: &[u32], table_len: usize) {
        self.loaded = 0;
        self.rewind();
        self.marks.resize(table_len.max(self.marks.len()), false);
        self.marked.extend_from_slice(members);
        members.iter().for_each(|&member| self.marks[member as usize] = true);
        self.loaded = members.len();
        self.loaded_filter = Prefilter::new(level, members);
        self.filter.clone_from(&self.loaded_filter);
    }

    /// Drops the members that were inserted.
    pub(super) fn rewind(&mut self) {
        self.marked.drain(self.loaded..).for_each(|member| self.marks[member as usize] = false);
        self.filter.clone_from(&self.loaded_filter);
    }

    pub(super) fn insert(&mut self, member: usize) {
        self.marks[member] = true;
        self.marked.push(member as u32);
        self.filter.take_if(|filter| !filter.insert(member as u16));
    }

    /// Whether this is truly a member.
    #[inline]
    pub(super) fn holds(&self, code: usize) -> bool {
        self.marks[code]
    }

    /// Lists the positions of the members, in order.
    pub(super) fn find<C: Code>(&mut self, codes: &[C], found: &mut Vec<u32>) {
        found.clear();
        if let Some(filter) = &mut self.filter {
            return filter.find(bytemuck::cast_slice(codes), found);
        }
        assert_spans_codes::<C, _>(&self.marks);
        find_marked(&self.marks, codes, found);
    }
}

/// Appends the positions of the `codes` that are marked. This is the portable twin of the vector kernel.
#[inline(always)]
fn find_marked<C: Code>(marks: &[bool], codes: &[C], found: &mut Vec<u32>) {
    const GROUP: usize = 16;
    let mut note = |first: usize, group: &[C]| {
        let mut places = group.iter().rev().fold(0u32, |places, code| places << 1 | u32::from(marks[code.index()]));
        while places != 0 {
            found.push(first as u32 + places.trailing_zeros());
            places &= places - 1;
        }
    };
    let (groups, rest) = codes.as_chunks::<GROUP>();
    for (number, group) in groups.iter().enumerate() {
        if group.iter().fold(false, |any, code| any | marks[code.index()]) {
            note(number * GROUP, group);
        }
    }
    note(groups.len() * GROUP, rest);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_finds_all_members_and_few_others() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut sieve, levels) = (Sieve::default(), simd::levels_to_test("the sieve"));
        for round in 0..300 {
            let members: Vec<u32> =
                (0..[0, 1, 20, 40, 70, 140, 400, 3000][round % 8]).map(|_| random.u32(..1 << 16)).collect();
            let mut marks = vec![false; 1 << 16];
            members.iter().for_each(|&member| marks[member as usize] = true);
            let codes: Vec<u16> = (0..if round < 200 { round } else { 5000 })
                .map(|_| random.choice(&members).filter(|_| random.u8(..9) == 0).map_or(random.u16(..), |&m| m as u16))
                .collect();
            let expected: Vec<u32> = (0..codes.len() as u32).filter(|&at| marks[codes[at as usize].index()]).collect();

            let mut found = Vec::new();
            find_marked(&marks, &codes, &mut found);
            assert_eq!(found, expected);

            for &level in &levels {
                let (loaded, inserted) = members.split_at(members.len() / 2);
                sieve.load_for(level, loaded, 1 << 16);
                inserted.iter().for_each(|&member| sieve.insert(member as usize));
                assert!(members.len() > 140 || sieve.filter.is_some() == (level != Level::Portable));
                sieve.find(&codes, &mut found);
                assert!(
                    found.len() <= expected.len() + 6 + codes.len() / 30,
                    "{level:?}: {} for {}",
                    found.len(),
                    expected.len()
                );
                found.retain(|&at| marks[codes[at as usize].index()]);
                assert_eq!(found, expected, "{level:?}");
            }
        }
    }
}
