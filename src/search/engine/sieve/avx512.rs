//! A Bloom filter that fits in vector registers, and tests 64 codewords at a time.
//!
//! One byte permutation looks up a table of 128 bytes. A codeword picks one byte of each table, and
//! the same bit in all of them.

use std::arch::x86_64::*;

const TABLES: usize = 6;

/// For this few members, this many tables pass under one other codeword in 2,000.
const SPARSE_MEMBERS: usize = 150;
const SPARSE_TABLES: usize = 4;

/// With more members, the false candidates cost more than the portable kernel does.
const MAX_MEMBERS: usize = 700;

/// An odd multiplier, which spreads neighbouring codewords over the tables.
const SCRAMBLE: u16 = 0x9e37;

/// About how many codewords a chapter has.
const AHEAD: usize = 64 << 10;

const GROUP: usize = 64;
const GROUPS_AT_ONCE: usize = 256;

type Tables = [[[u8; 64]; 2]; TABLES];

/// Groups by number, each with a bit for every codeword that passes.
type Passing = [(u32, u64); GROUPS_AT_ONCE];

/// Exists only on a CPU with the features of [`sift`].
#[derive(Clone)]
pub(super) struct BloomFilter {
    tables: Tables,
    members: usize,
    passing: Passing,
}

impl BloomFilter {
    pub(super) fn new(members: &[u32]) -> Option<Self> {
        if members.len() > MAX_MEMBERS
            || !is_x86_feature_detected!("avx512vbmi")
            || !is_x86_feature_detected!("avx512bw")
        {
            return None;
        }
        let mut filter = Self { tables: [[[0; 64]; 2]; TABLES], members: 0, passing: [(0, 0); GROUPS_AT_ONCE] };
        members.iter().all(|&member| filter.insert(member as u16)).then_some(filter)
    }

    /// Returns whether the filter is still worth its while.
    pub(super) fn insert(&mut self, member: u16) -> bool {
        let [low, high] = member.wrapping_mul(SCRAMBLE).to_le_bytes();
        let mean = (u16::from(low) + u16::from(high)).div_ceil(2) as u8;
        let sum = low.wrapping_add(high);
        let places = [low, high, low ^ high, mean, sum.wrapping_add(high), mean ^ low];
        for (table, place) in self.tables.iter_mut().zip(places) {
            table.as_flattened_mut()[usize::from(place & 127)] |= bit_of(mean.wrapping_add(sum));
        }
        self.members += 1;
        self.members <= MAX_MEMBERS
    }

    pub(super) fn find(&mut self, codes: &[u16], found: &mut Vec<u32>) {
        let (groups, rest) = codes.as_chunks::<GROUP>();
        let mut last = [[0; GROUP]];
        last[0][..rest.len()].copy_from_slice(rest);
        let sift = if self.members <= SPARSE_MEMBERS { sift::<SPARSE_TABLES> } else { sift::<TABLES> };
        let mut first = 0;
        for groups in groups.chunks(GROUPS_AT_ONCE).chain((!rest.is_empty()).then_some(&last[..])) {
            // SAFETY: `new` has seen the CPU features.
            let count = unsafe { sift(&self.tables, groups, AHEAD, &mut self.passing) };
            for &(number, mut places) in &self.passing[..count] {
                while places != 0 {
                    found.push(first + number * GROUP as u32 + places.trailing_zeros());
                    places &= places - 1;
                }
            }
            first += (groups.len() * GROUP) as u32;
        }
        while found.pop_if(|at| *at as usize >= codes.len()).is_some() {}
    }
}

const fn bit_of(selector: u8) -> u8 {
    1 << (((selector & 63) + ((selector & 63) >> 3) * 3) & 7)
}

#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn vector(bytes: [u8; 64]) -> __m512i {
    // SAFETY: both types are 64 bytes, and any bits are valid in both.
    unsafe { std::mem::transmute(bytes) }
}

/// Notes which groups have codewords that pass, and which those are. Returns how many such groups there are.
///
/// It has no branch and no call, so nothing is mispredicted and the tables stay in their registers.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
#[inline(never)]
fn sift<const USED: usize>(filter: &Tables, groups: &[[u16; GROUP]], ahead: usize, passing: &mut Passing) -> usize {
    let mut tables = [[_mm512_setzero_si512(); 2]; TABLES];
    for (table, [first, second]) in tables.iter_mut().zip(filter) {
        *table = [vector(*first), vector(*second)];
    }
    let low_bytes = vector(std::array::from_fn(|place| 2 * place as u8));
    let high_bytes = vector(std::array::from_fn(|place| 2 * place as u8 + 1));
    let bits = vector(std::array::from_fn(|selector| bit_of(selector as u8)));
    let scramble = _mm512_set1_epi16(SCRAMBLE as i16);

    let mut count = 0;
    for (number, group) in groups.iter().enumerate() {
        // The next block's checksum then finds its bytes in the cache. Any address may be prefetched.
        let next_block = group.as_ptr().wrapping_add(ahead);
        _mm_prefetch::<_MM_HINT_T1>(next_block.cast());
        _mm_prefetch::<_MM_HINT_T1>(next_block.wrapping_add(GROUP / 2).cast());

        let [first, second]: [[u8; 64]; 2] = bytemuck::cast(*group);
        let (first, second) =
            (_mm512_mullo_epi16(vector(first), scramble), _mm512_mullo_epi16(vector(second), scramble));
        let low = _mm512_permutex2var_epi8(first, low_bytes, second);
        let high = _mm512_permutex2var_epi8(first, high_bytes, second);
        let (mean, sum) = (_mm512_avg_epu8(low, high), _mm512_add_epi8(low, high));
        let places =
            [low, high, _mm512_xor_si512(low, high), mean, _mm512_add_epi8(sum, high), _mm512_xor_si512(mean, low)];
        let mut all = _mm512_permutexvar_epi8(_mm512_add_epi8(mean, sum), bits);
        for (table, place) in tables[..USED].iter().zip(places) {
            all = _mm512_and_si512(all, _mm512_permutex2var_epi8(table[0], place, table[1]));
        }
        let places = _mm512_test_epi8_mask(all, all);
        passing[count % GROUPS_AT_ONCE] = (number as u32, places);
        count += usize::from(places != 0);
    }
    count
}
