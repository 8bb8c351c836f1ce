//! Members' names and attributes, each written as its difference from the one before.

use crate::archive::attributes::{Attributes, Kind, MODE_BITS};
use crate::limits;
use crate::wire::{Fields, Malformed, Parsed, put_signed, put_string, put_varint, require};

const KINDS: [Kind; 5] = [Kind::File, Kind::Folder, Kind::Link, Kind::Removed, Kind::Unused];
const KIND_BITS: u8 = 0b111;
const HAS_MODE: u8 = 1 << 3;
const HAS_TIME: u8 = 1 << 4;

/// What the first attributes of a list differ from.
pub(super) const BASE: Attributes = Attributes { kind: Kind::File, mode: 0o644, modified: 0 };

/// The shared start and end take a byte each, which also bounds what a list can expand to.
pub(super) fn put_name(out: &mut Vec<u8>, previous: &[u8], name: &[u8]) {
    let same = |(a, b): &(&u8, &u8)| a == b;
    let start = previous.iter().zip(name).take(255).take_while(same).count();
    let end = previous[start..].iter().rev().zip(name[start..].iter().rev()).take(255).take_while(same).count();
    out.extend([start as u8, end as u8]);
    put_string(out, &name[start..name.len() - end]);
}

/// How much of the previous name's start the next one keeps, its middle, and how much of the end.
#[inline]
fn read_difference<'a>(fields: &mut Fields<'a>, previous_len: usize) -> Parsed<(usize, &'a [u8], usize)> {
    let ([start, end], middle) = (fields.array()?.map(usize::from), fields.string()?);
    require(start + end <= previous_len && start + middle.len() + end <= limits::NAME_BYTES)?;
    Ok((start, middle, end))
}

/// Turns the previous name into the next.
#[inline]
pub(super) fn change_name(fields: &mut Fields<'_>, name: &mut Vec<u8>) -> Parsed<()> {
    let (start, middle, end) = read_difference(fields, name.len())?;
    let (old_len, new_len) = (name.len(), start + middle.len() + end);
    if new_len != old_len {
        name.resize(new_len.max(old_len), 0);
        name.copy_within(old_len - end..old_len, new_len - end);
        name.truncate(new_len);
    }
    name[start..][..middle.len()].copy_from_slice(middle);
    Ok(())
}

/// Appends the next name to `names`, in which the previous one starts at `previous` and is last.
#[inline]
pub(super) fn read_name(fields: &mut Fields<'_>, names: &mut Vec<u8>, previous: usize) -> Parsed<()> {
    let previous_end = names.len();
    let (start, middle, end) = read_difference(fields, previous_end - previous)?;
    names.extend_from_within(previous..previous + start);
    names.extend_from_slice(middle);
    names.extend_from_within(previous_end - end..previous_end);
    Ok(())
}

/// Writes a tag, whose top three bits are the caller's `flags`, and the attributes that changed.
pub(super) fn put_attributes(out: &mut Vec<u8>, previous: &mut Attributes, attributes: Attributes, flags: u8) {
    let tag = out.len();
    out.push(attributes.kind as u8 | flags);
    if attributes.mode != previous.mode {
        out[tag] |= HAS_MODE;
        put_varint(out, attributes.mode.into());
    }
    if attributes.modified != previous.modified {
        out[tag] |= HAS_TIME;
        put_signed(out, attributes.modified.wrapping_sub(previous.modified));
    }
    *previous = attributes;
}

/// Moves `attributes` on to the next, and returns the tag.
#[inline]
pub(super) fn read_attributes(fields: &mut Fields<'_>, attributes: &mut Attributes) -> Parsed<u8> {
    let tag = fields.byte()?;
    attributes.kind = *KINDS.get(usize::from(tag & KIND_BITS)).ok_or(Malformed)?;
    if tag & HAS_MODE != 0 {
        attributes.mode = fields.size(MODE_BITS as usize)? as u32;
    }
    if tag & HAS_TIME != 0 {
        attributes.modified = attributes.modified.wrapping_add(fields.signed()?);
    }
    Ok(tag)
}
