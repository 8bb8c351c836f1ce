//! The stored forms of a learned dictionary. A table's first little-endian `u16` names its form.
//!
//! The plain form is the pairs themselves, and is used where it lies. The packed form sorts the
//! pairs by their later half, which then takes about two bits, and must be unpacked.

use crate::dictionary::{BYTE_ENTRIES, Dictionary};
use crate::{Error, Result};

/// How a table is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Plain = 0,
    Packed = 1,
}

impl Form {
    /// The fewest uses at which an entry saves more than it takes. Each use saves two bytes.
    pub(super) fn min_uses(self) -> u32 {
        match self {
            Self::Plain => 3,
            Self::Packed => 2,
        }
    }
}

/// Checks a stored table and gives its dictionary.
pub(crate) fn read_table(table: &[u8]) -> Result<Dictionary> {
    let (form, body) = split_number(table)?;
    Dictionary::stored(match form {
        _ if form == Form::Plain as usize => read_plain(body)?,
        _ if form == Form::Packed as usize => read_packed(body)?,
        _ => return Err(Error::unsupported(format_args!("the dictionary is stored in unknown form {form}"))),
    })
}

/// Stores `pairs`. The packed form numbers the entries afresh, and rewrites `codes` to match.
pub(super) fn write_table(form: Form, pairs: &[[u16; 2]], codes: &mut [u16]) -> Vec<u8> {
    let mut table = (form as u16).to_le_bytes().to_vec();
    match form {
        Form::Plain => table.extend(pairs.as_flattened().iter().flat_map(|half| half.to_le_bytes())),
        Form::Packed => write_packed(&sort_by_later_half(pairs, codes), &mut table),
    }
    table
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
    table.resize(table.len().next_multiple_of(2), 0);
}

/// Writes a value that lies after all the bits written so far.
fn set_bits(bytes: &mut Vec<u8>, start: usize, bits: usize, value: u32) {
    bytes.resize((start + bits).div_ceil(8), 0);
    let shifted = (value << (start % 8)).to_le_bytes();
    bytes[start / 8..].iter_mut().zip(shifted).for_each(|(byte, new)| *byte |= new);
}

/// Numbers the entries breadth first: each one's turn releases the pairs that waited only for it.
fn sort_by_later_half(pairs: &[[u16; 2]], codes: &mut [u16]) -> Vec<[u16; 2]> {
    let mut users = vec![Vec::new(); BYTE_ENTRIES + pairs.len()];
    for (index, pair) in pairs.iter().enumerate() {
        pair.iter().for_each(|&half| users[usize::from(half)].push(index));
    }
    let mut halves_awaited = vec![2u8; pairs.len()];
    let mut numbers = vec![0; users.len()];
    let mut order: Vec<_> = (0..BYTE_ENTRIES).collect();
    for turn in 0..users.len() {
        let entry = order[turn];
        numbers[entry] = turn as u16;
        for &user in &users[entry] {
            halves_awaited[user] -= 1;
            if halves_awaited[user] == 0 {
                order.push(BYTE_ENTRIES + user);
            }
        }
    }
    let renumber = |entry: u16| numbers[usize::from(entry)];
    codes.iter_mut().for_each(|code| *code = renumber(*code));
    order[BYTE_ENTRIES..].iter().map(|entry| pairs[entry - BYTE_ENTRIES].map(renumber)).collect()
}
