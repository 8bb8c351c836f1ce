//! Tells whether any line has each field that a query names, so that a misspelt one is an error and not "no match".
//!
//! Candidates cannot tell that, so it looks at other lines too, but only until it has seen every field.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use memchr::memmem;

use crate::fields::{Pairs, Schema};
use crate::{Error, json, lines};

/// The error names at most so many fields, of so many first lines of a chunk.
const NAMED_FIELDS: usize = 30;
const NAMING_LINES: usize = 50;

pub(super) struct Census {
    /// The paths and keys, each with whether a line has it.
    wanted: Vec<(String, AtomicBool)>,
    /// Whether an object may span lines, so that a key in quotes is all that one line shows of it.
    goes_by_records: bool,
    /// Some fields that there are. `None` until it has seen a line.
    others: Mutex<Option<Vec<String>>>,
    groups: Vec<String>,
}

impl Census {
    /// `None` if there is nothing to find out. A table's header tells at once.
    pub fn new(schema: &Schema, goes_by_records: bool) -> Option<Self> {
        let wanted = Vec::from_iter(schema.written().map(|(_, name)| (name.to_owned(), AtomicBool::new(false))));
        let (others, groups) = (Mutex::default(), schema.groups.names().to_vec());
        (!wanted.is_empty() && !schema.is_table).then_some(Self { wanted, goes_by_records, others, groups })
    }

    /// The fields that no line has had so far.
    pub fn unseen(&self) -> impl Iterator<Item = &str> {
        self.wanted.iter().filter(|(_, is_seen)| !is_seen.load(Ordering::Relaxed)).map(|(name, _)| &name[..])
    }

    /// Looks for those in whole lines.
    pub fn look_at(&self, text: &[u8], terminator: u8) {
        let mut pairs = Pairs::default();
        for (name, is_seen) in self.wanted.iter().filter(|(_, is_seen)| !is_seen.load(Ordering::Relaxed)) {
            let key = json::last_key(name);
            let mut has_it = |clue: &[u8]| {
                let (finder, mut from) = (memmem::Finder::new(clue), 0);
                while let Some(found) = finder.find(&text[from..]).filter(|_| from < text.len()) {
                    let line = lines::around(terminator, text, from, from + found);
                    from = line.end;
                    let line = text[line].strip_suffix(&[terminator]).unwrap_or_default();
                    pairs.read(line);
                    if pairs.find(line, name, drop) {
                        return true;
                    }
                }
                false
            };
            let is_quoted = || memmem::find(text, format!("\"{key}\"").as_bytes()).is_some();
            // A key may be spelt with escapes.
            let escape: &[u8] =
                if key.contains(['"', '\\', '/']) || key.contains(char::is_control) { b"\\" } else { br"\u" };
            if has_it(key.as_bytes()) || has_it(escape) || self.goes_by_records && is_quoted() {
                is_seen.store(true, Ordering::Relaxed);
            }
        }
        if !text.is_empty() && self.unseen().next().is_some() {
            self.note_others(text, terminator, &mut pairs);
        }
    }

    fn note_others(&self, text: &[u8], terminator: u8, pairs: &mut Pairs) {
        let mut others = self.others.lock().unwrap_or_else(PoisonError::into_inner);
        let others = others.get_or_insert_with(|| self.groups.clone());
        for line in lines::each(terminator, text).take(if others.len() < NAMED_FIELDS { NAMING_LINES } else { 0 }) {
            pairs.read(&text[line.clone()]);
            for name in pairs.names(&text[line]) {
                // The start of a URL's query looks like a key of logfmt.
                let is_legible =
                    name.len() < 80 && !name.contains(|it: char| it.is_control() || "?\u{fffd}".contains(it));
                others.extend((others.len() < NAMED_FIELDS && is_legible && !others.contains(&name)).then_some(name));
            }
        }
    }

    /// The error for the first field that no line has had, if there were any lines.
    pub fn refusal(&self) -> Option<Error> {
        let (name, others) = (self.unseen().next()?, self.others.lock().unwrap_or_else(PoisonError::into_inner));
        let hint = match &others.as_ref()?[..] {
            [] => "the lines are neither JSON nor logfmt; --csv reads a table, and -P takes named groups".into(),
            others => format!("some that there are: {}", others.join(", ")),
        };
        Some(Error::invalid(format_args!("no line has the field {name:?}; {hint}")))
    }
}
