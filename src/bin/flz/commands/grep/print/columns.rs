//! Writes rows of values, with tabs between or as objects of JSON. No value can add a row or a column, or steer a terminal.

use std::io::Write;
use std::time::SystemTime;

use flz::search::{Typed, Value};
use flz::time::Zone;
use serde_json::value::RawValue;

#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    Value(Value<'a>),
    Text(&'a [u8]),
    Count(u64),
    Time(Option<SystemTime>),
}

pub(crate) struct Columns {
    pub as_json: bool,
    pub is_terminal: bool,
    pub has_header: bool,
    pub zone: Zone,
}

impl Columns {
    /// Appends the row of names, if that is wanted.
    pub(super) fn put_header<'a>(&self, names: impl Iterator<Item = &'a str>, out: &mut Vec<u8>) {
        if self.has_header && !self.as_json {
            self.put_row(names.map(|name| (name, Cell::Text(name.as_bytes()))), out);
        }
    }

    /// Appends a row of cells, each with its name.
    pub(super) fn put_row<'a>(&self, cells: impl Iterator<Item = (&'a str, Cell<'a>)>, out: &mut Vec<u8>) {
        out.extend(self.as_json.then_some(b'{'));
        for (index, (name, cell)) in cells.enumerate() {
            out.extend((index > 0).then_some(if self.as_json { b',' } else { b'\t' }));
            if self.as_json {
                self.put_string(name.as_bytes(), out);
                out.push(b':');
                self.put_json(cell, out);
            } else {
                self.put_text(cell, out);
            }
        }
        out.extend_from_slice(if self.as_json { b"}\n" } else { b"\n" });
    }

    pub(super) fn put_text(&self, cell: Cell, out: &mut Vec<u8>) {
        match cell {
            Cell::Value(value) => self.put_escaped(value.text(), !value.is_json(), out),
            Cell::Text(text) => self.put_escaped(text, true, out),
            Cell::Count(count) => _ = write!(out, "{count}"),
            Cell::Time(time) => out.extend(self.shown("%FT%T%.f", time).unwrap_or_default().bytes()),
        }
    }

    fn shown(&self, format: &str, time: Option<SystemTime>) -> Option<String> {
        self.zone.format(format, time?).ok()
    }

    /// An object or an array keeps its backslashes, and so stays JSON.
    fn put_escaped(&self, mut text: &[u8], is_string: bool, out: &mut Vec<u8>) {
        let start = out.len();
        while let Some(at) =
            text.iter().position(|&byte| matches!(byte, b'\t' | b'\n' | b'\r' | 0) || byte == b'\\' && is_string)
        {
            out.extend_from_slice(&text[..at]);
            out.extend_from_slice(match text[at] {
                _ if !is_string => b" ",
                b'\t' => br"\t",
                b'\n' => br"\n",
                b'\r' => br"\r",
                0 => br"\0",
                _ => br"\\",
            });
            text = &text[at + 1..];
        }
        out.extend_from_slice(text);
        self.disarm(start, out);
    }

    /// For a terminal, turns the control characters from `start` on into escapes, and what is not UTF-8 into U+FFFD.
    fn disarm(&self, start: usize, out: &mut Vec<u8>) {
        if self.is_terminal {
            for character in String::from_utf8_lossy(&out.split_off(start)).chars() {
                let _ = match character.is_control() {
                    true => write!(out, "\\u{:04x}", u32::from(character)),
                    false => write!(out, "{character}"),
                };
            }
        }
    }

    fn put_json(&self, cell: Cell, out: &mut Vec<u8>) {
        let is_valid = |text| serde_json::from_slice::<&RawValue>(text).is_ok();
        match cell {
            Cell::Value(value) => match value.typed() {
                Typed::Null => out.extend(b"null"),
                Typed::Bool(_) | Typed::Integer(_) => out.extend_from_slice(value.text()),
                Typed::Float(_) | Typed::Json(_) if is_valid(value.text()) => {
                    self.put_escaped(value.text(), false, out)
                }
                _ => self.put_string(value.text(), out),
            },
            Cell::Text(text) => self.put_string(text, out),
            Cell::Count(_) => self.put_text(cell, out),
            Cell::Time(time) => out.extend(self.shown("\"%FT%T%.f%:z\"", time).as_deref().unwrap_or("null").bytes()),
        }
    }

    fn put_string(&self, text: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        serde_json::to_writer(&mut *out, &String::from_utf8_lossy(text))
            .expect("a string can always be written to a vector");
        self.disarm(start, out);
    }
}
