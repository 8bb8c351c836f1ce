//! Makes a chapter's filter from its codewords, which spares hashing most of its text.
//!
//! A gram lies across the seam of two codewords, or of an entry's halves, or inside a run and so earlier too.

use std::ops::Range;

use crate::dictionary::{BYTE_ENTRIES, run_table_len};
use crate::filter::{Filter, GramSet, ODD_CASES, Seam, escapes_a_word, fold, has_odd_case};
use crate::simd::with_wide_vectors;

/// The filter's share of its chapter's size, which leaves room for its checksums within a twentieth.
const FILTER_PERMILLE: usize = 48;

/// Text that shrinks this many times is a log, where a filter pays best and takes the least room.
const LOG_RATIO: usize = 12;

/// So many seams are gathered at once, which keeps them in the nearest cache.
const BATCH: usize = 1024;

const CODES: usize = 1 << 16;

/// The first and the last four bytes of a text, folded, and so zero only where the text is shorter.
#[derive(Clone, Copy, Default)]
struct Edges {
    head: u32,
    tail: u32,
}

impl Edges {
    fn of_byte(byte: u8) -> Self {
        Self { head: fold(byte).into(), tail: u32::from(fold(byte)) << 24 }
    }

    /// The bits of the text that each edge holds.
    fn bits(self) -> u32 {
        32 - ((self.tail | 1 << 31).trailing_zeros() & 24)
    }

    fn then(self, next: Self) -> Self {
        Self {
            head: self.head | (u64::from(next.head) << self.bits()) as u32,
            tail: next.tail | (u64::from(self.tail) >> next.bits()) as u32,
        }
    }

    fn seam_with(self, next: Self) -> Seam {
        u64::from(self.tail) | u64::from(next.head) << 32
    }
}

/// Makes the filters of one dictionary's chapters.
pub(super) struct FilterMaker<'a> {
    pairs: &'a [[u16; 2]],
    /// The seam inside each pair.
    inner: Vec<Seam>,
    /// By codeword.
    edges: Box<[Edges; CODES]>,
    is_used: Box<[bool; CODES]>,
    grams: GramSet,
}

impl<'a> FilterMaker<'a> {
    pub(super) fn new(pairs: &'a [[u16; 2]]) -> Self {
        let mut edges = by_codeword();
        (0..=u8::MAX).for_each(|byte| edges[usize::from(byte)] = Edges::of_byte(byte));
        let join = |(entry, pair): (usize, &[u16; 2])| {
            let [left, right]: [Edges; 2] = pair.map(|half| edges[usize::from(half)]);
            edges[entry] = left.then(right);
            left.seam_with(right)
        };
        let inner = (BYTE_ENTRIES..).zip(pairs).map(join).collect();
        Self { pairs, inner, edges, is_used: by_codeword(), grams: GramSet::default() }
    }

    /// The filter for `text`, unless it would not pay.
    pub(super) fn make(&mut self, text: &[u8], codes: &[u16], runs: &[Range<u32>]) -> Option<Filter> {
        self.grams.clear();
        self.is_used.fill(false);
        for (code, source) in (BYTE_ENTRIES + self.pairs.len()..).zip(runs) {
            let parts = codes[source.start as usize..source.end as usize].iter();
            self.edges[code] = parts.map(|&part| self.edges[usize::from(part)]).reduce(Edges::then)?;
        }
        let may_be_odd = self.add_outer_seams(codes) | self.add_inner_seams();
        let stored = 2 * codes.len() + run_table_len(runs.len(), codes.len());
        let filter = self.grams.to_filter(stored * FILTER_PERMILLE / 1000, text.len() >= LOG_RATIO * stored)?;
        let is_odd =
            may_be_odd & ESCAPE != 0 && escapes_a_word(text) || may_be_odd & ODD_CASE != 0 && has_odd_case(text);
        (!is_odd).then_some(filter)
    }

    /// Like its sibling, it returns the oddities that the seams suggest.
    fn add_outer_seams(&mut self, codes: &[u16]) -> u8 {
        let (mut before, mut seams, mut oddities) = (Edges::default(), [0; BATCH], 0);
        for codes in codes.chunks(BATCH) {
            for (seam, &code) in seams.iter_mut().zip(codes) {
                let next = self.edges[usize::from(code)];
                (*seam, before.tail) = (before.seam_with(next), before.then(next).tail);
                self.is_used[usize::from(code)] = true;
            }
            oddities |= add(&mut self.grams, &seams[..codes.len()]);
        }
        oddities
    }

    /// Goes from the last entry to the first, as each one that is used uses its halves.
    fn add_inner_seams(&mut self) -> u8 {
        let (mut entry, mut seams, mut oddities) = (BYTE_ENTRIES + self.pairs.len(), [0; BATCH], 0);
        for (pairs, inner) in self.pairs.rchunks(BATCH).zip(self.inner.rchunks(BATCH)) {
            let mut count = 0;
            for (pair, &seam) in pairs.iter().zip(inner).rev() {
                entry -= 1;
                let is_used = self.is_used[entry % CODES];
                pair.iter().for_each(|&half| self.is_used[usize::from(half)] |= is_used);
                seams[count % BATCH] = seam;
                count += usize::from(is_used);
            }
            oddities |= add(&mut self.grams, &seams[..count]);
        }
        oddities
    }
}

fn by_codeword<T: Clone + Default>() -> Box<[T; CODES]> {
    vec![T::default(); CODES].try_into().unwrap_or_else(|_| unreachable!("the length is right"))
}

const ESCAPE: u8 = 1;
const ODD_CASE: u8 = 2;

/// Adds the grams of some seams. Any two neighbouring bytes meet at a seam, so it also tells what the text may hold.
fn add(grams: &mut GramSet, seams: &[Seam]) -> u8 {
    grams.add(seams);
    let meet = |left: u8, right: u8| {
        let pair = u16::from_le_bytes([fold(left), fold(right)]);
        seams.iter().fold(false, |any, seam| any | ((seam >> 24) as u16 == pair))
    };
    let starts = |odd: char| {
        let mut bytes = [0; 4];
        odd.encode_utf8(&mut bytes);
        meet(bytes[0], bytes[1])
    };
    with_wide_vectors(
        #[inline(always)]
        || u8::from(meet(b'\\', b'u')) * ESCAPE + u8::from(starts(ODD_CASES[0]) | starts(ODD_CASES[1])) * ODD_CASE,
    )
}
