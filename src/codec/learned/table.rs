//! The stored forms of a learned dictionary. A table's first little-endian `u16` names its form.
//!
//! The plain form is the pairs themselves. The others sort the pairs by their later half, which then
//! takes about two bits. The packed form is the smaller, and planes are quicker to unpack.

use crate::dictionary::{BYTE_ENTRIES, Dictionary};
use crate::simd::with_wide_vectors;
use crate::{Error, Result};

/// How a table is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TableForm {
    Plain = 0,
    Packed = 1,
    Planes = 2,
}

/// Checks a stored table and gives its dictionary.
pub(crate) fn read_table(table: &[u8]) -> Result<Dictionary> {
    let (form, body) = split_number(table)?;
    Dictionary::stored(match form {
        _ if form == TableForm::Plain as usize => read_plain(body)?,
        _ if form == TableForm::Packed as usize => read_packed(body)?,
        _ if form == TableForm::Planes as usize => read_planes(body)?,
        _ => return Err(Error::unsupported(format_args!("the dictionary is stored in unknown form {form}"))),
    })
}

/// Stores the entries that are used, and those that they are made of. Returns the table, each entry's new
/// number, and how many entries there are now.
pub(super) fn write_used(form: TableForm, pairs: &[[u16; 2]], is_used: &mut [bool]) -> (Vec<u8>, Vec<u16>, usize) {
    for (index, pair) in pairs.iter().enumerate().rev() {
        pair.iter().for_each(|&half| is_used[usize::from(half)] |= is_used[BYTE_ENTRIES + index]);
    }
    let (pairs, numbers) = sort_by_later_half(pairs, &is_used[BYTE_ENTRIES..]);
    let mut table = (form as u16).to_le_bytes().to_vec();
    match form {
        TableForm::Plain => table.extend_from_slice(bytemuck::cast_slice(&pairs)),
        TableForm::Packed => write_packed(&pairs, &mut table),
        TableForm::Planes => write_planes(&pairs, &mut table),
    }
    table.resize(table.len().next_multiple_of(2), 0);
    (table, numbers, BYTE_ENTRIES + pairs.len())
}

fn wrong_length() -> Error {
    Error::damaged("the dictionary's length does not match its contents")
}

fn split_number(bytes: &[u8]) -> Result<(usize, &[u8])> {
    let (number, rest) = bytes.split_first_chunk().ok_or_else(wrong_length)?;
    Ok((u16::from_le_bytes(*number).into(), rest))
}

fn read_plain(body: &[u8]) -> Result<Vec<[u16; 2]>> {
    if body.len().is_multiple_of(4) { Ok(bytemuck::pod_collect_to_vec(body)) } else { Err(wrong_length()) }
}

/// The size of the field that holds a pair's order and its earlier half.
fn field_bits(later: usize) -> usize {
    (later | 0xff).ilog2() as usize + 2
}

fn read_packed(body: &[u8]) -> Result<Vec<[u16; 2]>> {
    let (step_bytes, body) = split_number(body)?;
    let (steps, fields) = body.split_at_checked(step_bytes).ok_or_else(wrong_length)?;
    let count = steps.iter().map(|byte| byte.count_ones() as usize).sum();
    if count > (1 << 16) - BYTE_ENTRIES || count * field_bits(0) > fields.len() * 8 {
        return Err(wrong_length());
    }
    let mut pairs = Vec::with_capacity(count);
    let mut field_start = 0;
    for word_start in (0..steps.len()).step_by(8) {
        let mut word = word_at(steps, word_start);
        while word != 0 {
            let later = word_start * 8 + word.trailing_zeros() as usize - pairs.len();
            word &= word - 1;
            let Ok(later) = u16::try_from(later) else {
                return Err(Error::damaged("a dictionary entry refers past the last one"));
            };
            let bits = field_bits(later.into());
            let field = word_at(fields, field_start / 8) >> (field_start % 8) & ((1 << bits) - 1);
            field_start += bits;
            let earlier = (field >> 1) as u16;
            pairs.push(std::hint::select_unpredictable(field & 1 == 0, [later, earlier], [earlier, later]));
        }
    }
    if (steps.len() + field_start.div_ceil(8)).next_multiple_of(2) != body.len() {
        return Err(wrong_length());
    }
    Ok(pairs)
}

/// Eight bytes from `start` on, with zeros for those past the end.
fn word_at(bytes: &[u8], start: usize) -> u64 {
    let rest = bytes.get(start..).unwrap_or_default();
    match rest.first_chunk() {
        Some(word) => u64::from_le_bytes(*word),
        None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

fn write_packed(pairs: &[[u16; 2]], table: &mut Vec<u8>) {
    let (mut steps, mut fields) = (Vec::new(), Vec::new());
    let mut field_start = 0;
    for (index, &[left, right]) in pairs.iter().enumerate() {
        let later = usize::from(left.max(right));
        set_bits(&mut steps, later + index, 1, 1);
        let field = u32::from(left.min(right)) << 1 | u32::from(left < right);
        set_bits(&mut fields, field_start, field_bits(later), field);
        field_start += field_bits(later);
    }
    table.extend((steps.len() as u16).to_le_bytes());
    table.extend(steps);
    table.extend(fields);
}

fn write_planes(pairs: &[[u16; 2]], table: &mut Vec<u8>) {
    let (mut orders, mut steps) = (Vec::new(), Vec::new());
    table.extend((pairs.len() as u16).to_le_bytes());
    for (index, &[left, right]) in pairs.iter().enumerate() {
        table.extend(left.min(right).to_le_bytes());
        set_bits(&mut orders, index, 1, (left < right).into());
        set_bits(&mut steps, usize::from(left.max(right)) + index, 1, 1);
    }
    table.extend(orders);
    table.extend(steps);
}

fn read_planes(body: &[u8]) -> Result<Vec<[u16; 2]>> {
    /// For each byte of steps, the zeros before each of its ones.
    static ZEROS_BEFORE: [[u16; 8]; 256] = {
        let (mut table, mut byte) = ([[0; 8]; 256], 0);
        while byte < 256 {
            let (mut bits, mut rank) = (byte, 0);
            while bits != 0 {
                table[byte][rank] = (bits.trailing_zeros() as usize - rank) as u16;
                (bits, rank) = (bits & (bits - 1), rank + 1);
            }
            byte += 1;
        }
        table
    };
    let (count, body) = split_number(body)?;
    let (earlier, body) = body.split_at_checked(2 * count).ok_or_else(wrong_length)?;
    let (orders, steps) = body.split_at_checked(count.div_ceil(8)).ok_or_else(wrong_length)?;
    // Entries past the last one wrap round to lower ones, which is harmless.
    let pairs = with_wide_vectors(
        #[inline(always)]
        || {
            let (mut later, mut ones) = (vec![0u16; count + 8], 0);
            for (number, &byte) in steps.iter().enumerate() {
                let zeros = (8 * number - ones) as u16;
                *later.get_mut(ones..)?.first_chunk_mut()? =
                    ZEROS_BEFORE[usize::from(byte)].map(|more| zeros.wrapping_add(more));
                ones += byte.count_ones() as usize;
            }
            let mut pairs = vec![[0; 2]; count.next_multiple_of(8)];
            let halves = earlier.chunks(16).zip(later.as_chunks::<8>().0).zip(orders);
            for (eight, ((earlier, later), &orders)) in pairs.as_chunks_mut::<8>().0.iter_mut().zip(halves) {
                let padded = || std::array::from_fn(|at| earlier.get(at).copied().unwrap_or(0));
                let earlier: [u16; 8] = bytemuck::cast(earlier.first_chunk::<16>().map_or_else(padded, |bytes| *bytes));
                let mut words = [0u32; 8];
                for bit in 0..8 {
                    let word = u32::from(earlier[bit]) << 16 | u32::from(later[bit]);
                    words[bit] = word.rotate_left((u32::from(orders) >> bit & 1) * 16);
                }
                *eight = bytemuck::cast(words);
            }
            pairs.truncate(count);
            (ones == count).then_some(pairs)
        },
    );
    pairs.ok_or_else(wrong_length)
}

/// Writes a value that lies after all the bits written so far.
fn set_bits(bytes: &mut Vec<u8>, start: usize, bits: usize, value: u32) {
    bytes.resize((start + bits).div_ceil(8), 0);
    let shifted = (value << (start % 8)).to_le_bytes();
    bytes[start / 8..].iter_mut().zip(shifted).for_each(|(byte, new)| *byte |= new);
}

/// Numbers the pairs that are kept breadth first: each entry's turn releases those that waited only for it.
/// Returns them, and each entry's number.
fn sort_by_later_half(pairs: &[[u16; 2]], is_kept: &[bool]) -> (Vec<[u16; 2]>, Vec<u16>) {
    // Each entry's uses as a half are a linked list. Use `2 * pair + side + 1` comes after 0, which ends a list.
    let (mut first_use, mut next_use) = (vec![0; BYTE_ENTRIES + pairs.len()], vec![0; 2 * pairs.len()]);
    for (index, &half) in pairs.as_flattened().iter().enumerate().rev().filter(|(index, _)| is_kept[index / 2]) {
        next_use[index] = std::mem::replace(&mut first_use[usize::from(half)], index as u32 + 1);
    }
    let (mut halves_awaited, mut numbers) = (vec![2u8; pairs.len()], vec![0; first_use.len()]);
    let (mut order, mut turn): (Vec<_>, _) = ((0..BYTE_ENTRIES).collect(), 0);
    while let Some(&entry) = order.get(turn) {
        (numbers[entry], turn) = (turn as u16, turn + 1);
        let mut link = first_use[entry];
        while let Some(index) = (link as usize).checked_sub(1) {
            halves_awaited[index / 2] -= 1;
            order.extend((halves_awaited[index / 2] == 0).then_some(BYTE_ENTRIES + index / 2));
            link = next_use[index];
        }
    }
    let sorted =
        order[BYTE_ENTRIES..].iter().map(|entry| pairs[entry - BYTE_ENTRIES].map(|half| numbers[usize::from(half)]));
    (sorted.collect(), numbers)
}
