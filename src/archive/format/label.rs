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

/// Appends the next name to `names`, in which the previous one starts at `previous` and is last.
#[inline]
pub(super) fn read_name(fields: &mut Fields<'_>, names: &mut Vec<u8>, previous: usize) -> Parsed<()> {
    let [start, end] = fields.array()?.map(usize::from);
    let (middle, previous_end) = (fields.string()?, names.len());
    require(start + end <= previous_end - previous && start + middle.len() + end <= limits::NAME_BYTES)?;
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
