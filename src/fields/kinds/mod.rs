//! Sorts messages into kinds, in two steps that know nothing of any one system.
//!
//! Each message has a `shape`, with `*` for every word that holds a digit. Workers count shapes, and a template gives the
//! same shape as its lines do. At the end the shapes go into `families` that differ in few words. That takes them all at
//! once, so the answer depends on no order.

mod families;
mod shape;
mod wording;

use std::borrow::Cow;

pub(crate) use self::families::families;
use self::shape::shape_of;
pub(crate) use self::shape::{HEX_RUN, UNSURE_DIGITS, is_in_word};
use super::row::{Form, RowWriter};
use crate::time::{Hints, place_of_stamp};

/// So much of a message is kept to find its stamp in.
const START_BYTES: usize = 256;

/// Writes a message's shape, and its start. Returns false if the shape depends on what an `unsure` byte stands for.
pub(super) fn write_row(message: &[u8], unsure: Option<u8>, out: &mut RowWriter) -> bool {
    let mut is_sure = true;
    out.row(|out| {
        out.value(Form::String, |out| is_sure = shape_of(message, unsure, out));
        out.value(Form::String, |out| out.extend_from_slice(&message[..message.len().min(START_BYTES)]));
    });
    is_sure
}

/// A shape without the stamp that one of its messages has in its `start`. One that is not at the front leaves a `*`.
pub(crate) fn without_stamp<'s>(shape: &'s [u8], start: &[u8], hints: &Hints) -> Cow<'s, [u8]> {
    let Some(stamp) = place_of_stamp(start, hints) else { return shape.into() };
    let mut through = Vec::new();
    shape_of(&start[..stamp.end], None, &mut through);
    let Some(rest) = shape.strip_prefix(&through[..]) else { return shape.into() };
    match start[..stamp.start].trim_ascii() {
        b"" => rest.strip_prefix(b":").or(rest.strip_prefix(b",")).unwrap_or(rest).into(),
        b"[" if rest.starts_with(b"]") => rest[1..].into(),
        _ => {
            // A digit stands in for the stamp.
            let mut before = Vec::new();
            shape_of(&[&start[..stamp.start], b"0"].concat(), None, &mut before);
            [&before[..], rest].concat().into()
        }
    }
}
