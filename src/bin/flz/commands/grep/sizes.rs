//! Measures compressed texts for `-T`, which pads numbers by a text's size. A stream does not store its size,
//! so it is read twice.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use flz::search::{Event, Input, Query, Report, Text};

/// The size of each text in a file, by its member names.
type TextSizes = HashMap<Vec<Vec<u8>>, u64>;

pub(in crate::commands::grep) struct Sizes {
    nothing: Query,
    last_file: Option<(PathBuf, TextSizes)>,
}

impl Sizes {
    /// For the texts that a query meets. It has no patterns.
    pub(in crate::commands::grep) fn new(nothing: Query) -> Self {
        Self { nothing: nothing.report(Report::Count), last_file: None }
    }

    /// `None` for a pipe, which cannot be read twice.
    pub(in crate::commands::grep) fn of(&mut self, text: Text<'_>) -> Option<u64> {
        let path = text.name.filter(|_| !text.is_stdin)?;
        if self.last_file.as_ref().is_none_or(|(last, _)| last != path) {
            self.last_file = Some((path.to_owned(), self.measure(path)?));
        }
        self.last_file.as_ref()?.1.get(text.trail.telling()).copied()
    }

    /// Failures are left for the search proper to report.
    fn measure(&self, path: &Path) -> Option<TextSizes> {
        let nothing = self.nothing.compile().ok().filter(|_| path.is_file())?;
        let mut table = TextSizes::new();
        let measured = nothing.search([Input::file(path)], |event| -> flz::Result<_> {
            if let Event::End(text, summary) = event {
                table.insert(text.trail.telling().to_vec(), summary.text_bytes);
            }
            Ok(ControlFlow::Continue(()))
        });
        measured.ok().map(|_| table)
    }
}
