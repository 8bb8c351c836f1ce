//! A Bloom filter in tables of sixteen bytes, which AVX2 and NEON look up for 32 codewords at a time.
//!
//! A codeword picks one byte of each table, and the same bit in all of them.

use crate::simd::{self, Bytewise, Kernel, LANES, Level, Vector};

const TABLES: usize = 12;

/// With more members, the false candidates cost more than the portable kernel does.
const MAX_MEMBERS: usize = 150;

/// An odd multiplier, which spreads neighbouring codewords over the tables.
const SCRAMBLE: u16 = 0x9e37;

/// More codewords than a piece has.
const AHEAD: usize = 32 << 10;

const GROUPS_AT_ONCE: usize = 64;

const BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 8, 16, 32, 64, 128, 1, 2, 4];

#[derive(Clone)]
pub(super) struct NibbleFilter {
    tables: [[u8; 16]; TABLES],
    members: usize,
    level: Level,
}

impl NibbleFilter {
    pub(super) fn new(level: Level, members: &[u32]) -> Option<Self> {
        let mut filter = Self { tables: [[0; 16]; TABLES], members: 0, level };
        let may_pay = level != Level::Portable && members.len() <= MAX_MEMBERS;
        (may_pay && members.iter().all(|&member| filter.insert(member as u16))).then_some(filter)
    }

    /// Returns whether the filter is still worth its while.
    pub(super) fn insert(&mut self, member: u16) -> bool {
        let (selector, places) = hashes(member.wrapping_mul(SCRAMBLE).to_le_bytes());
        for (table, place) in self.tables.iter_mut().zip(places) {
            table[usize::from(place & 15)] |= BITS[usize::from(selector & 15)];
        }
        self.members += 1;
        self.members <= MAX_MEMBERS
    }

    pub(super) fn find(&self, codes: &[u16], found: &mut Vec<u32>) {
        let tables = &self.tables;
        // Each takes enough tables to pass about one other codeword in 500.
        let ran = match self.members {
            0..=24 => simd::run(self.level, Sift::<4> { tables, codes, found }),
            25..=52 => simd::run(self.level, Sift::<6> { tables, codes, found }),
            53..=80 => simd::run(self.level, Sift::<9> { tables, codes, found }),
            _ => simd::run(self.level, Sift::<TABLES> { tables, codes, found }),
        };
        ran.expect("the level has vectors");
    }
}

/// What picks the bit, and the place in each table. Only low nibbles count. All stay below 128, so none needs a mask.
#[inline(always)]
fn hashes<T: Bytewise>([low, high]: [T; 2]) -> (T, [T; TABLES]) {
    let [a, b, c, d] = [low.low_nibble(), low.high_nibble(), high.low_nibble(), high.high_nibble()];
    let (ad, bc) = (a.plus(d), b.plus(c));
    let (mixed, other) = (ad.mean(b).plus(c), bc.mean(d).xor(a));
    (
        ad.xor(bc),
        [
            a,
            b,
            c,
            d,
            mixed,
            other,
            mixed.plus(d),
            other.plus(b),
            mixed.xor(a),
            other.plus(c),
            mixed.plus(other),
            mixed.xor(b).plus(a),
        ],
    )
}

struct Sift<'a, const USED: usize> {
    tables: &'a [[u8; 16]; TABLES],
    codes: &'a [u16],
    found: &'a mut Vec<u32>,
}

impl<const USED: usize> Kernel for Sift<'_, USED> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let (groups, rest) = self.codes.as_chunks::<LANES>();
        let mut last = [[0; LANES]];
        last[0][..rest.len()].copy_from_slice(rest);
        let (mut first, mut passing) = (0, [(0u32, 0u32); GROUPS_AT_ONCE]);
        for groups in groups.chunks(GROUPS_AT_ONCE).chain((!rest.is_empty()).then_some(&last[..])) {
            // This loop has no branch that could be mispredicted.
            let mut count = 0;
            for group in groups {
                // A later piece's checksum then finds its bytes in the cache.
                simd::prefetch(group.as_ptr().wrapping_add(AHEAD));
                let (selector, places) = hashes(V::multiplied(group, SCRAMBLE));
                let mut all = V::table(&BITS).pick(selector);
                for (table, &place) in self.tables[..USED].iter().zip(&places) {
                    all = all.and(V::table(table).pick(place));
                }
                let places = all.nonzero();
                passing[count % GROUPS_AT_ONCE] = (first, places);
                count += usize::from(places != 0);
                first += LANES as u32;
            }
            for &(first, mut places) in &passing[..count] {
                while places != 0 {
                    self.found.push(first + places.trailing_zeros());
                    places &= places - 1;
                }
            }
        }
        while self.found.pop_if(|at| *at as usize >= self.codes.len()).is_some() {}
    }
}
