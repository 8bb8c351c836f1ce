//! The range coding of a tiny text's codewords, which are widened again before they are searched.
//!
//! A codeword is an entry, a run's first use, or a later use. Its kind is coded by how often it has
//! followed the last one's, and then the codeword by its weight among those of its kind.

use crate::dictionary::Runs;

const ENTRY: usize = 0;
const NEW_RUN: usize = 1;
const OLD_RUN: usize = 2;

/// Each entry starts with a weight of 1, and any use adds this much.
const USE_WEIGHT: u32 = 1;

const TOP: u64 = 1 << 56;
const BOTTOM: u64 = 1 << 48;

/// Weights with their running sums, as in Fenwick's tree.
#[derive(Clone)]
struct Weights {
    own: Vec<u32>,
    sums: Vec<u32>,
    total: u32,
}

impl Weights {
    fn new(count: usize, weight: u32) -> Self {
        let sums = (1..=count).map(|node| weight << node.trailing_zeros()).collect();
        Self { own: vec![weight; count], sums, total: weight * count as u32 }
    }

    fn add(&mut self, symbol: usize, change: i32) {
        let mut node = symbol;
        while let Some(sum) = self.sums.get_mut(node) {
            (*sum, node) = (sum.wrapping_add_signed(change), node | (node + 1));
        }
        for weight in [&mut self.own[symbol], &mut self.total] {
            *weight = weight.wrapping_add_signed(change);
        }
    }

    fn before(&self, symbol: usize) -> u32 {
        std::iter::successors(Some(symbol), |node| Some(node & node.wrapping_sub(1)))
            .take_while(|&node| node > 0)
            .map(|node| self.sums[node - 1])
            .sum()
    }

    /// The symbol whose weight covers `target`, and the weight before it.
    fn find(&self, target: u32) -> (usize, u32) {
        (0..=self.sums.len().ilog2()).rev().fold((0, 0), |(symbol, before), level| {
            let sum = self.sums.get(symbol + (1 << level) - 1).map_or(u32::MAX, |sum| before + sum);
            std::hint::select_unpredictable(sum <= target, (symbol + (1 << level), sum), (symbol, before))
        })
    }
}

/// Codes a symbol by its weights. An encoder is told the symbol, and a decoder finds it.
trait Coder {
    fn code(&mut self, weights: &Weights, symbol: usize) -> Option<usize>;
}

/// Passes a chapter's codewords through `coder`, which decides whether `codes` are read or written.
fn model(coder: &mut impl Coder, codes: &mut [u16], entries: usize, runs: Runs) -> Option<()> {
    let (mut kinds, mut kind) = (vec![Weights::new(3, 1); 3], ENTRY);
    let mut symbols = [Weights::new(entries, 1), Weights::new(runs.len(), 0), Weights::new(runs.len(), 0)];
    let mut sources = runs.from(0).peekable();
    for (position, code) in codes.iter_mut().enumerate() {
        while let Some((run, _)) = sources.next_if(|(_, source)| source.end <= position) {
            symbols[NEW_RUN].add(run, 1);
        }
        let (known_kind, known) = match usize::from(*code).checked_sub(entries) {
            None => (ENTRY, usize::from(*code)),
            Some(run) => (if symbols[OLD_RUN].own[run] == 0 { NEW_RUN } else { OLD_RUN }, run),
        };
        let after_last = &mut kinds[kind];
        kind = coder.code(after_last, known_kind)?;
        after_last.add(kind, 1);
        let symbol = coder.code(&symbols[kind], known)?;
        if kind == NEW_RUN {
            symbols[NEW_RUN].add(symbol, -1);
        }
        symbols[if kind == ENTRY { ENTRY } else { OLD_RUN }].add(symbol, USE_WEIGHT as i32);
        *code = (if kind == ENTRY { symbol } else { entries + symbol }) as u16;
    }
    Some(())
}

struct Encoder {
    bytes: Vec<u8>,
    low: u64,
    range: u64,
}

impl Encoder {
    fn raise(&mut self, by: u64) {
        self.low += by;
        if self.low >= TOP {
            self.low -= TOP;
            self.bytes.iter_mut().rev().all(|byte| std::mem::replace(byte, byte.wrapping_add(1)) == u8::MAX);
        }
    }
}

impl Coder for Encoder {
    fn code(&mut self, weights: &Weights, symbol: usize) -> Option<usize> {
        let unit = self.range / u64::from(weights.total);
        self.raise(unit * u64::from(weights.before(symbol)));
        self.range = unit * u64::from(weights.own[symbol]);
        while self.range < BOTTOM {
            self.bytes.push((self.low / BOTTOM) as u8);
            (self.low, self.range) = ((self.low % BOTTOM) << 8, self.range << 8);
        }
        Some(symbol)
    }
}

struct RangeDecoder<'a> {
    bytes: std::slice::Iter<'a, u8>,
    value: u64,
    range: u64,
}

impl Coder for RangeDecoder<'_> {
    fn code(&mut self, weights: &Weights, _: usize) -> Option<usize> {
        while self.range < BOTTOM {
            (self.value, self.range) =
                (self.value << 8 | self.bytes.next().map_or(0, |&byte| byte.into()), self.range << 8);
        }
        let unit = self.range.checked_div(weights.total.into())?;
        let (symbol, before) =
            weights.find(u32::try_from(self.value / unit).ok().filter(|&target| target < weights.total)?);
        (self.value, self.range) = (self.value - unit * u64::from(before), unit * u64::from(weights.own[symbol]));
        Some(symbol)
    }
}

/// The bytes of a chapter's codewords.
pub(super) fn squeeze(codes: &[u16], entries: usize, runs: Runs) -> Vec<u8> {
    let mut encoder = Encoder { bytes: Vec::new(), low: 0, range: TOP };
    model(&mut encoder, &mut codes.to_vec(), entries, runs);
    encoder.raise(BOTTOM - 1);
    encoder.bytes.push((encoder.low / BOTTOM) as u8);
    encoder.bytes
}

/// So many codewords again, unless the bytes are forged.
pub(crate) fn unsqueeze(mut bytes: &[u8], count: usize, entries: usize, runs: Runs) -> Option<Vec<u16>> {
    let value = (0..7).fold(0, |value, _| value << 8 | bytes.split_off_first().map_or(0, |&byte| u64::from(byte)));
    let mut codes = vec![0; count];
    model(&mut RangeDecoder { bytes: bytes.iter(), value, range: TOP }, &mut codes, entries, runs).map(|()| codes)
}
