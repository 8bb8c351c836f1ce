//! The outputs of `--count-by` and `--kinds`.

use std::io::Write;

use flz::Result;
use flz::search::{Group, Kind, Lines, Summary, Text, Totals};

use super::buffer::Buffer;
use super::columns::{Cell, Columns};
use super::printer::Printer;
use super::sums::tell_of_timeless;

const LONGEST_BAR: usize = 24;

pub(crate) struct GroupPrinter {
    pub columns: Columns,
    /// Those of the fields that are counted by.
    pub names: Vec<String>,
}

type Cells<'a> = Vec<(&'a str, Cell<'a>)>;

fn counts<'a>(count: u64, earlier: Option<u64>) -> impl Iterator<Item = (&'a str, Cell<'a>)> {
    [("count", Cell::Count(count))].into_iter().chain(earlier.map(|earlier| ("earlier", Cell::Count(earlier))))
}

impl GroupPrinter {
    fn put_groups(&self, groups: &[Group], out: &mut Buffer) {
        // A field may have the name of one of flz's own columns, which then yields.
        let yielding = |name| match name {
            "count" if self.names.iter().any(|own| own == name) => "@count",
            "earlier" if self.names.iter().any(|own| own == name) => "@earlier",
            "step" if self.names.iter().any(|own| own == name) => "@step",
            _ => name,
        };
        let rows = groups.iter().map(|group| {
            let own = group.step.map(|step| ("step", Cell::Time(Some(step)))).into_iter();
            let own = own.chain(counts(group.count, group.earlier)).map(|(name, cell)| (yielding(name), cell));
            own.chain(self.names.iter().map(String::as_str).zip(group.values.values().map(Cell::Value))).collect()
        });
        let most = groups.iter().map(|group| group.count.max(group.earlier.unwrap_or(0))).max();
        self.put(rows, most.filter(|_| self.columns.is_terminal && !self.columns.as_json), out);
    }

    fn put_kinds(&self, kinds: &[Kind], out: &mut Buffer) {
        let rows = kinds.iter().map(|kind| {
            let (time, text) = (("time", Cell::Time(kind.time)), ("kind", Cell::Text(&kind.text)));
            let (line, pattern) = (Cell::Count(kind.line_number), Cell::Text(kind.pattern.as_bytes()));
            let all = [text, ("line_number", line), time, ("pattern", pattern)];
            let own = if self.columns.as_json { &all[..] } else { &[time, text] };
            counts(kind.count, kind.earlier).chain(own.iter().copied()).collect()
        });
        self.put(rows, None, out);
    }

    /// Draws bars if it is told the count of the longest.
    fn put<'a>(&self, rows: impl Iterator<Item = Cells<'a>>, longest_bar: Option<u64>, out: &mut Buffer) {
        let mut text = Vec::new();
        for (index, cells) in rows.enumerate() {
            if index == 0 {
                self.columns.put_header(cells.iter().map(|&(name, _)| name), &mut text);
            }
            match longest_bar {
                Some(most) => self.put_with_bar(&cells, most.max(1), &mut text),
                None => self.columns.put_row(cells.into_iter(), &mut text),
            }
            out.put(&text);
            text.clear();
        }
    }

    /// The bar follows the counts, and stands for the first of them.
    fn put_with_bar(&self, cells: &Cells, most: u64, out: &mut Vec<u8>) {
        let (own, values) = cells.split_at(cells.len() - self.names.len());
        let (width, mut bar) = (most.ilog10() as usize + 1, None);
        for &(_, cell) in own {
            match cell {
                Cell::Count(count) => {
                    bar.get_or_insert_with(|| "█".repeat((count * LONGEST_BAR as u64).div_ceil(most) as usize));
                    let _ = write!(out, "{count:width$}");
                }
                _ => self.columns.put_text(cell, out),
            }
            out.extend(b"  ");
        }
        let _ = write!(out, "{:LONGEST_BAR$}  ", bar.unwrap_or_default());
        self.columns.put_row(values.iter().copied(), out);
    }
}

impl Printer for GroupPrinter {
    fn begin(&mut self, _: Text<'_>) {}

    fn lines(&mut self, _: &Lines<'_>, _: &mut Buffer) {}

    fn end(&mut self, _: Text<'_>, _: &Summary, _: &mut Buffer) {}

    fn totals(&mut self, totals: &Totals, out: &mut Buffer) -> Result<()> {
        totals.groups().iter().for_each(|groups| self.put_groups(groups, out));
        totals.kinds().iter().for_each(|kinds| self.put_kinds(kinds, out));
        tell_of_timeless(totals, out);
        Ok(())
    }
}
