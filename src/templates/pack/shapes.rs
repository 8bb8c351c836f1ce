//! Sorts rows by their shape: their bytes, with every digit and every letter from a to f made the same.
//!
//! Rows of one shape have their values at the same offsets, so only one of them needs to be tokenised.

use std::ops::Range;

use crate::simd::with_wide_vectors;

const CHUNK: usize = 32;

type Chunk = [u8; CHUNK];

/// A row whose shape is not found in so many slots gets a new one, which bounds the time on any text.
const MOST_PROBES: usize = 16;

pub(super) struct Shape {
    /// Its first row.
    pub text: Range<u32>,
    pub rows: u32,
    hash: u32,
    /// Where its extremes start, if it has several rows.
    extremes: u32,
}

pub(super) struct Shapes<'t> {
    pub text: &'t [u8],
    pub all: Vec<Shape>,
    /// The shape of each row.
    pub rows: Vec<u32>,
    /// An open-addressed set of the shapes' numbers, each + 1.
    slots: Vec<u32>,
    /// The least and the greatest byte at each offset of a shape.
    least: Vec<Chunk>,
    greatest: Vec<Chunk>,
}

/// The bytes from `start` on, with zeros past the end of the text.
#[inline(always)]
pub(super) fn window<const N: usize>(text: &[u8], start: usize) -> [u8; N] {
    #[cold]
    fn padded<const N: usize>(rest: &[u8]) -> [u8; N] {
        std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0))
    }
    text[start..].first_chunk().copied().unwrap_or_else(|| padded(&text[start..]))
}

/// A row's whole chunks, and the rest of it filled up with zeros.
#[inline(always)]
fn chunks(text: &[u8], row: Range<usize>) -> (&[Chunk], Chunk) {
    static ONES_THEN_ZEROS: [Chunk; 2] = [[u8::MAX; CHUNK], [0; CHUNK]];
    let (whole, rest) = text[row.clone()].as_chunks();
    let kept = window(ONES_THEN_ZEROS.as_flattened(), CHUNK - rest.len());
    (whole, zipped(window(text, row.end - rest.len()), kept, |byte, kept| byte & kept))
}

/// Unlike `array::map`, this is always inlined, and so becomes one vector instruction.
#[inline(always)]
fn zipped<T: Copy, const N: usize>(mut a: [T; N], b: [T; N], join: impl Fn(T, T) -> T) -> [T; N] {
    for at in 0..N {
        a[at] = join(a[at], b[at]);
    }
    a
}

#[inline(always)]
fn masked(chunk: Chunk) -> Chunk {
    zipped(
        chunk,
        chunk,
        |byte, _| if (byte.wrapping_sub(b'0') < 10) | (byte.wrapping_sub(b'a') < 6) { b'0' } else { byte },
    )
}

#[inline(always)]
fn mixed(lanes: [u32; CHUNK / 4], chunk: Chunk) -> [u32; CHUNK / 4] {
    zipped(lanes, bytemuck::cast(masked(chunk)), |lane, word| (lane ^ lane >> 15 ^ word).wrapping_mul(0x9e37_79b1))
}

#[inline(always)]
fn hash_of((whole, last): (&[Chunk], Chunk)) -> u32 {
    let mut lanes = mixed([0; CHUNK / 4], last);
    for chunk in whole {
        lanes = mixed(lanes, *chunk);
    }
    let [a, b, c, d]: [u64; 4] = bytemuck::cast(lanes);
    let fold = |x: u64, y: u64| {
        let product = u128::from(x ^ 0x243f_6a88_85a3_08d3) * u128::from(y ^ 0x1319_8a2e_0370_7344);
        product as u64 ^ (product >> 64) as u64
    };
    fold(fold(a, b), fold(c, d)) as u32
}

#[inline(always)]
fn are_alike((whole, last): (&[Chunk], Chunk), (other_whole, other_last): (&[Chunk], Chunk)) -> bool {
    let mut differences = zipped(masked(last), masked(other_last), |a, b| a ^ b);
    for (own, other) in whole.iter().zip(other_whole) {
        differences = zipped(differences, zipped(masked(*own), masked(*other), |a, b| a ^ b), |a, b| a | b);
    }
    differences == [0; CHUNK]
}

#[inline(always)]
fn widen(least: &mut Chunk, greatest: &mut Chunk, chunk: Chunk) {
    (*least, *greatest) = (zipped(*least, chunk, u8::min), zipped(*greatest, chunk, u8::max));
}

impl<'t> Shapes<'t> {
    pub fn new(text: &'t [u8]) -> Self {
        let (all, rows, least, greatest) = Default::default();
        Self { text, all, rows, slots: vec![0; 1 << 10], least, greatest }
    }

    /// Adds the rows of a piece: its lines, or the parts of them that it holds.
    pub fn add(&mut self, piece: Range<usize>) {
        let (text, mut start) = (self.text, piece.start);
        let ends = memchr::memchr_iter(b'\n', &text[piece.clone()]).map(|newline| piece.start + newline + 1);
        with_wide_vectors(
            #[inline(always)]
            || {
                for end in ends.chain((text[piece.end - 1] != b'\n').then_some(piece.end)) {
                    self.add_row(std::mem::replace(&mut start, end)..end);
                }
            },
        );
    }

    #[inline(always)]
    fn add_row(&mut self, row: Range<usize>) {
        let own = chunks(self.text, row.clone());
        let hash = hash_of(own);
        let mut slot = 0;
        for probe in 0..MOST_PROBES {
            slot = (hash as usize + probe) & (self.slots.len() - 1);
            let Some(number) = self.slots[slot].checked_sub(1) else { break };
            let shape = &self.all[number as usize];
            if (shape.hash, shape.text.len()) == (hash, row.len())
                && are_alike(own, chunks(self.text, shape.text.start as usize..shape.text.end as usize))
            {
                return self.add_to_shape(number, own);
            }
        }
        self.rows.push(self.all.len() as u32);
        self.all.push(Shape { text: row.start as u32..row.end as u32, rows: 1, hash, extremes: 0 });
        self.slots[slot] = self.all.len() as u32;
        if 4 * self.all.len() > self.slots.len() {
            self.grow();
        }
    }

    #[inline(always)]
    fn add_to_shape(&mut self, number: u32, (whole, last): (&[Chunk], Chunk)) {
        let shape = &mut self.all[number as usize];
        if shape.rows == 1 {
            let (whole, last) = chunks(self.text, shape.text.start as usize..shape.text.end as usize);
            shape.extremes = self.least.len() as u32;
            [&mut self.least, &mut self.greatest].into_iter().for_each(|all| all.extend(whole.iter().chain([&last])));
        }
        shape.rows += 1;
        self.rows.push(number);
        let own = shape.extremes as usize..shape.extremes as usize + whole.len() + 1;
        let (least, greatest) = (&mut self.least[own.clone()], &mut self.greatest[own]);
        widen(&mut least[whole.len()], &mut greatest[whole.len()], last);
        for ((least, greatest), chunk) in least.iter_mut().zip(greatest).zip(whole) {
            widen(least, greatest, *chunk);
        }
    }

    #[cold]
    fn grow(&mut self) {
        self.slots = vec![0; 2 * self.slots.len()];
        for (number, shape) in (1..).zip(&self.all) {
            let mut slots = (0..MOST_PROBES).map(|probe| (shape.hash as usize + probe) & (self.slots.len() - 1));
            if let Some(free) = slots.find(|&slot| self.slots[slot] == 0) {
                self.slots[free] = number;
            }
        }
    }

    pub fn first_row(&self, shape: &Shape) -> &'t [u8] {
        &self.text[shape.text.start as usize..shape.text.end as usize]
    }

    /// The least and the greatest byte that a shape's rows have at each offset.
    pub fn extremes(&self, shape: &Shape) -> [&[u8]; 2] {
        match shape.rows {
            1 => [self.first_row(shape); 2],
            _ => [&self.least, &self.greatest]
                .map(|all| &all[shape.extremes as usize..].as_flattened()[..shape.text.len()]),
        }
    }
}
