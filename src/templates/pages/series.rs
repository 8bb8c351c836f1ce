//! A series of numbers, in blocks of 64 fields of one width. The few that do not fit keep their high bits apart.

use super::fields::{self, BLOCK, ByVectors, OneByOne, Unpacker};
use crate::simd::{self, Kernel, Level, Vector, with_wide_vectors};
use crate::wire::{Fields, Malformed, Parsed, put_signed, require};

/// What a block's fields are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// Each number less the base.
    Offsets,
    /// Each number less the one before.
    Rises,
    /// Likewise, in zigzag form, so that it may be negative.
    Changes,
    /// 0 for the next number from the base on, which suits things that are numbered by first use. Else the number + 1.
    Firsts,
}

const MODES: [Mode; 4] = [Mode::Offsets, Mode::Rises, Mode::Changes, Mode::Firsts];

const HAS_EXCEPTIONS: u8 = 1 << 5;

/// More exceptions than this are marked in a bitmap, and not listed.
const MOST_LISTED: usize = 7;

/// A width takes five bits, so 31 stands for 32.
fn stored_width(width: u32) -> u32 {
    if width == 31 { 32 } else { width }
}

pub(super) fn write(numbers: &[u32], out: &mut Vec<u8>) {
    with_wide_vectors(
        #[inline(always)]
        || {
            let mut last = 0;
            for block in numbers.chunks(BLOCK) {
                Plan::cheapest(block, last).write(block.len(), last, out);
                last = block[block.len() - 1];
            }
        },
    );
}

/// One way to store a block.
struct Plan {
    mode: Mode,
    base: u32,
    fields: [u32; BLOCK],
    width: u32,
    /// That of the largest field.
    full_width: u32,
    bits: usize,
}

impl Plan {
    #[inline(always)]
    fn cheapest(block: &[u32], last: u32) -> Self {
        let mut padded = [block[block.len() - 1]; BLOCK + 1];
        padded[1..=block.len()].copy_from_slice(block);
        padded[0] = block[0];
        let (before, numbers) = (&padded[..BLOCK], &padded[1..]);
        let least = numbers.iter().copied().fold(u32::MAX, u32::min);
        let mut best = Self::new(Mode::Offsets, least, block.len(), last, |at| numbers[at] - least);
        if best.full_width == 0 {
            return best;
        }
        let rise = |at: usize| numbers[at].wrapping_sub(before[at]);
        let falls = (0..BLOCK).map(|at| rise(at) >> 31).sum::<u32>() as usize;
        if falls <= BLOCK / 16 {
            best.take_if_cheaper(Self::new(Mode::Rises, block[0], block.len(), last, rise));
        }
        if falls > 0 {
            let zigzag = |at| rise(at) << 1 ^ (rise(at) >> 31).wrapping_neg();
            best.take_if_cheaper(Self::new(Mode::Changes, block[0], block.len(), last, zigzag));
            if let Some((base, fields)) = firsts(block) {
                best.take_if_cheaper(Self::new(Mode::Firsts, base, block.len(), last, |at| fields[at]));
            }
        }
        best
    }

    #[inline(always)]
    fn take_if_cheaper(&mut self, other: Self) {
        if other.bits < self.bits {
            *self = other;
        }
    }

    /// Finds the width at which the first `count` fields take the fewest bits.
    #[inline(always)]
    fn new(mode: Mode, base: u32, count: usize, last: u32, field: impl Fn(usize) -> u32) -> Self {
        let (mut fields, mut widths) = ([0; BLOCK], [0; BLOCK]);
        for at in 0..BLOCK {
            fields[at] = if (at as u32) < count as u32 { field(at) } else { 0 };
            widths[at] = (u32::BITS - fields[at].leading_zeros()) as u8;
        }
        let full_width = u32::from(widths.iter().copied().fold(0, u8::max));
        let (mut width, mut bits) = (stored_width(full_width), count * stored_width(full_width) as usize);
        for narrower in (0..full_width.min(31)).rev() {
            let misfits = usize::from(widths.iter().map(|&it| u8::from(it > narrower as u8)).sum::<u8>());
            let places = if misfits <= MOST_LISTED { 8 * misfits } else { count };
            let own = count * narrower as usize + 12 + places + misfits * (full_width - narrower) as usize;
            if own < bits {
                (width, bits) = (narrower, own);
            } else if misfits > count - count / 8 {
                break;
            }
        }
        let base_bytes = (34 - (base.wrapping_sub(last) as i32).unsigned_abs().leading_zeros() as usize).div_ceil(7);
        Self { mode, base, fields, width, full_width, bits: bits + 8 * base_bytes }
    }

    #[inline(always)]
    fn write(&self, count: usize, last: u32, out: &mut Vec<u8>) {
        let has_exceptions = self.width < self.full_width;
        out.push((self.mode as u8) << 6 | if has_exceptions { HAS_EXCEPTIONS } else { 0 } | self.width.min(31) as u8);
        put_signed(out, (self.base.wrapping_sub(last) as i32).into());
        fields::pack(&self.fields[..count], self.width, out);
        if !has_exceptions {
            return;
        }
        let (mut highs, mut places, mut bitmap, mut misfits) = ([0; BLOCK], [0; BLOCK], 0u64, 0);
        for (place, field) in self.fields[..count].iter().enumerate() {
            let high = field >> self.width;
            (highs[misfits % BLOCK], places[misfits % BLOCK]) = (high, place as u8);
            bitmap |= u64::from(high != 0) << place;
            misfits += usize::from(high != 0);
        }
        let high_width = self.full_width - self.width;
        let listed = if misfits <= MOST_LISTED { misfits } else { 0 };
        out.push((listed as u8) << 5 | (high_width - 1) as u8);
        match listed {
            0 => out.extend_from_slice(&bitmap.to_le_bytes()[..count.div_ceil(8)]),
            _ => out.extend_from_slice(&places[..listed]),
        }
        fields::pack(&highs[..misfits], high_width, out);
    }
}

/// The base and the fields in [`Mode::Firsts`], unless few of the numbers count upwards.
#[inline(always)]
fn firsts(block: &[u32]) -> Option<(u32, [u32; BLOCK])> {
    let end = block.iter().copied().fold(0, u32::max).checked_add(1)?;
    let base = block.iter().rev().fold(end, |next, &number| next - u32::from(number + 1 == next));
    if ((end - base) as usize) < block.len() / 8 + 2 {
        return None;
    }
    let (mut fields, mut next) = ([0; BLOCK], base);
    for (field, &number) in fields.iter_mut().zip(block) {
        *field = if number == next { 0 } else { number + 1 };
        next += u32::from(number == next);
    }
    Some((base, fields))
}

/// Fills `numbers`.
pub(super) fn read(from: &mut Fields<'_>, numbers: &mut [u32]) -> Parsed<()> {
    read_at(simd::level(), from, numbers)
}

pub(super) fn read_at(level: Level, from: &mut Fields<'_>, numbers: &mut [u32]) -> Parsed<()> {
    simd::run(level, Reading(from, numbers)).unwrap_or_else(|| read_blocks::<OneByOne>(from, numbers))
}

struct Reading<'a, 'f>(&'a mut Fields<'f>, &'a mut [u32]);

impl Kernel for Reading<'_, '_> {
    type Output = Parsed<()>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Parsed<()> {
        read_blocks::<ByVectors<V>>(self.0, self.1)
    }
}

#[inline(always)]
fn read_blocks<U: Unpacker>(from: &mut Fields<'_>, numbers: &mut [u32]) -> Parsed<()> {
    let (mut last, mut spare, mut highs) = (0, [0; BLOCK], [0; BLOCK + 4]);
    for numbers in numbers.chunks_mut(BLOCK) {
        let count = numbers.len();
        let block = numbers.first_chunk_mut().unwrap_or(&mut spare);
        read_block::<U>(from, count, last, block, &mut highs)?;
        last = block[count - 1];
        if count < BLOCK {
            numbers.copy_from_slice(&spare[..count]);
        }
    }
    Ok(())
}

#[inline(always)]
fn read_block<U: Unpacker>(
    from: &mut Fields<'_>,
    count: usize,
    last: u32,
    block: &mut [u32; BLOCK],
    scratch: &mut [u32; BLOCK + 4],
) -> Parsed<()> {
    let head = from.byte()?;
    let (width, base) = (stored_width((head & 31).into()), last.wrapping_add(from.signed()? as u32));
    U::unpack(from, count, width, block)?;
    if head & HAS_EXCEPTIONS != 0 {
        let detail = from.byte()?;
        let (listed, high_width) = (usize::from(detail >> 5), u32::from(detail & 31) + 1);
        let marks = from.0.split_off(..if listed == 0 { count.div_ceil(8) } else { listed }).ok_or(Malformed)?;
        require(width < 32)?;
        let bitmap = match listed {
            0 if count == BLOCK => u64::from_le_bytes(marks.try_into().unwrap_or_default()),
            0 => marks.iter().rev().fold(0, |bitmap, &byte| bitmap << 8 | u64::from(byte)),
            _ => marks.iter().fold(0, |bitmap, &place| bitmap | 1 << (place % 64)),
        };
        let highs = scratch.first_chunk_mut().ok_or(Malformed)?;
        U::unpack(from, bitmap.count_ones() as usize, high_width, highs)?;
        highs.iter_mut().for_each(|high| *high <<= width);
        U::spread(scratch, bitmap, block);
    }
    match MODES[usize::from(head >> 6)] {
        Mode::Offsets => block.iter_mut().for_each(|field| *field = field.wrapping_add(base)),
        Mode::Rises => U::add_up(block, base),
        Mode::Changes => {
            block.iter_mut().for_each(|field| *field = *field >> 1 ^ (*field & 1).wrapping_neg());
            U::add_up(block, base);
        }
        Mode::Firsts => {
            let firsts: &mut [u32; BLOCK] = scratch.first_chunk_mut().ok_or(Malformed)?;
            firsts.iter_mut().zip(&*block).for_each(|(is_first, &field)| *is_first = u32::from(field == 0));
            U::add_up(firsts, base);
            for (field, &next) in block.iter_mut().zip(&*firsts) {
                *field = if *field == 0 { next } else { *field }.wrapping_sub(1);
            }
        }
    }
    Ok(())
}
