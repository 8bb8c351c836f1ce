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
use self::shape::{ESCAPE, shape_of};
pub(crate) use self::shape::{HEX_RUN, UNSURE_DIGITS, is_in_word};
use super::row::{Form, RowWriter};
use crate::time::{Hints, place_of_stamp};

/// So much of a message is kept to find its stamp in.
const START_BYTES: usize = 256;

/// Writes a message's shape, and its start. Returns false if the shape depends on what an `unsure` byte stands for.
pub(super) fn write_row(message: &[u8], unsure: Option<u8>, out: &mut RowWriter) -> bool {
    let mut message = Cow::from(message);
    if memchr::memchr(ESCAPE, &message).is_some() {
        // A value may be what makes a code of some bytes.
        if unsure.is_some() {
            return false;
        }
        message = with_short_colors(&message).into();
    }
    let (message, mut is_sure) = (&*message, true);
    out.row(|out| {
        out.value(Form::String, |out| is_sure = shape_of(message, unsure, out));
        out.value(Form::String, |out| out.extend_from_slice(&message[..message.len().min(START_BYTES)]));
    });
    is_sure
}

/// With its first byte alone for each code of a colour, whose digits would hide the word after it.
fn with_short_colors(message: &[u8]) -> Vec<u8> {
    let mut parts = message.split(|&byte| byte == ESCAPE);
    let mut short = parts.next().unwrap_or_default().to_vec();
    for part in parts {
        let after_code = part.strip_prefix(b"[").and_then(|code| {
            code[code.iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b';')).count()..].strip_prefix(b"m")
        });
        short.push(ESCAPE);
        short.extend_from_slice(after_code.unwrap_or(part));
    }
    short
}

/// A shape without the stamp that one of its messages has in its `start`. One that is not at the front leaves a `*`.
pub(crate) fn without_stamp<'s>(shape: &'s [u8], start: &[u8], hints: &Hints) -> Cow<'s, [u8]> {
    let colors = start.iter().take_while(|&&byte| byte == ESCAPE).count();
    let (shape, start) = (shape.get(colors..).unwrap_or(shape), &start[colors..]);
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
