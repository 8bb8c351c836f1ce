//! Measures compressed texts for `-T`, which pads numbers by a text's size. A stream does not store its size,
//! so it is read twice.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use flz::pattern::{Pattern, PatternOptions};
use flz::search::{self, Binary, Event, Operand, Options, Report, Source};

/// The size of each text in a file, by its member names.
type Table = HashMap<Vec<Vec<u8>>, u64>;

pub(super) struct Sizes {
    options: Options,
    last_file: Option<(PathBuf, Table)>,
}

impl Sizes {
    /// For the texts that a search with these options meets.
    pub(super) fn new(options: &Options) -> Self {
        let options = Options {
            report: Report::Count,
            byte_offsets: true,
            binary: Binary::Text,
            keep_marks: options.keep_marks,
            threads: options.threads,
            no_mmap: options.no_mmap,
            member_filter: options.member_filter.clone(),
            ..Options::default()
        };
        Self { options, last_file: None }
    }

    /// `None` for a pipe, which cannot be read twice.
    pub(super) fn of(&mut self, source: Source<'_>) -> Option<u64> {
        let Operand::File(path) = source.operand else { return None };
        if self.last_file.as_ref().is_none_or(|(last, _)| last != path) {
            self.last_file = Some((path.clone(), self.measure(path)?));
        }
        self.last_file.as_ref()?.1.get(source.members).copied()
    }

    /// Failures are left for the search proper to report.
    fn measure(&self, path: &Path) -> Option<Table> {
        let nothing = Pattern::new(&[], &PatternOptions::default()).ok().filter(|_| path.is_file())?;
        let mut operands = std::iter::once(Ok(Operand::File(path.to_owned())));
        let mut table = Table::new();
        search::run(&nothing, &self.options, &mut operands, &mut |event| {
            if let Event::End(source, summary) = event {
                table.insert(source.members.to_vec(), summary.text_bytes);
            }
            ControlFlow::Continue(())
        });
        Some(table)
    }
}
