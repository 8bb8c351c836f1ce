//! A table as people save it: which row is its header, what separates its cells, and where its rows end.

use std::ops::Range;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};

use super::row::Form;
use super::values::{Escapes, Written};
use crate::{Error, Result, lines};

const SEPARATORS: [u8; 4] = *b",;\t|";

/// The separator of a table with one column, whose cells may hold any of the others.
const NO_SEPARATOR: u8 = 0x1f;

/// The header is among so many rows that are not empty.
const HEAD_ROWS: usize = 20;

/// What the header of one text says.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub separator: u8,
    /// Whether its cells have spaces around them that only align them.
    is_padded: bool,
    pub width: usize,
    /// The column of each name that was looked for.
    columns: Vec<usize>,
}

/// One of a text's first rows, as one separator divides it.
struct HeadRow {
    separator: u8,
    place: Range<usize>,
    cells: Vec<String>,
}

impl HeadRow {
    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.trim().is_empty()).count()
    }

    /// The columns with this name, or else with it in another case.
    fn columns_named(&self, name: &str) -> Vec<usize> {
        let all = |is_it: &dyn Fn(&str) -> bool| {
            Vec::from_iter((0..self.cells.len()).filter(|&column| is_it(self.cells[column].trim())))
        };
        let exact = all(&|cell| cell == name.trim());
        if exact.is_empty() { all(&|cell| cell.to_lowercase() == name.trim().to_lowercase()) } else { exact }
    }

    fn has(&self, name: &str) -> bool {
        !self.columns_named(name).is_empty()
    }

    fn table(&self, names: &[&str]) -> Result<(Table, Range<usize>)> {
        let column = |name: &&str| match self.columns_named(name)[..] {
            [column] => Ok(column),
            _ => Err(Error::invalid(format_args!("the header has several columns named {name:?}"))),
        };
        let table = Table {
            separator: if self.cells.len() > 1 { self.separator } else { NO_SEPARATOR },
            is_padded: self.cells.iter().any(|cell| cell.trim_matches(' ').len() < cell.len()),
            width: self.cells.len(),
            columns: names.iter().map(column).collect::<Result<_>>()?,
        };
        Ok((table, self.place.clone()))
    }
}

fn head_rows(text: &[u8], separator: u8) -> Vec<HeadRow> {
    let (mut splitter, mut start, mut rows, mut cells) = (RowSplitter::new(separator), 0, Vec::new(), Vec::new());
    while start < text.len() && rows.len() < HEAD_ROWS {
        let place = start..start + splitter.row_len(&text[start..]);
        let row = lines::content(&text[place.clone()]);
        splitter.split(row, &mut cells);
        let decoded = |cell: &Range<usize>| {
            let (written, mut text) = (unquoted(row, cell.clone()), Vec::new());
            written.escapes.decode(&row[written.place], &mut text);
            String::from_utf8_lossy(&text).into_owned()
        };
        start = place.end;
        if !row.iter().all(|byte| SEPARATORS.contains(byte) || b" \"".contains(byte)) {
            rows.push(HeadRow { separator, place, cells: cells.iter().map(decoded).collect() });
        }
    }
    rows
}

/// The first row that has as many cells as most rows do, by the separator that makes the most rows alike.
fn likeliest_header(readings: &[Vec<HeadRow>]) -> Option<&HeadRow> {
    let rows = readings.iter().flat_map(|rows| rows.iter().map(move |row| (rows, row)));
    let likeness = |rows: &[HeadRow], row: &HeadRow| rows.iter().filter(|it| it.cells.len() == row.cells.len()).count();
    let rank = |(rows, row): &(&Vec<HeadRow>, &HeadRow)| std::cmp::Reverse((likeness(rows, row), row.cells.len()));
    rows.filter(|(_, row)| row.filled() > 1).min_by_key(rank).map(|(_, row)| row).or(readings[0].first())
}

impl Table {
    /// Finds the header among a text's first lines, and returns its place too. `None` if further lines have to tell,
    /// unless these are `all`; and if there are none but empty ones.
    pub fn find(head: &[u8], names: &[&str], are_all: bool) -> Option<Result<(Self, Range<usize>)>> {
        if are_all && !head.contains(&b'\n') && head.trim_ascii_end().contains(&b'\r') {
            return Some(Err(Error::invalid(r"the rows end with a CR alone; convert them, as with tr '\r' '\n'")));
        }
        let readings = SEPARATORS.map(|separator| head_rows(head, separator));
        let is_settled = are_all || readings.iter().all(|rows| rows.len() == HEAD_ROWS);
        if names.is_empty() {
            return likeliest_header(&readings).filter(|_| is_settled).map(|header| header.table(names));
        }
        let mut fitting = Vec::from_iter(readings.iter().flatten().filter(|row| names.iter().all(|it| row.has(it))));
        // A lone name is the title of a table if a header with more follows.
        fitting.sort_by_key(|row| (row.filled() < 2, row.place.start, std::cmp::Reverse(row.cells.len())));
        match fitting[..] {
            [first, ..] if first.filled() < 2 => is_settled.then(|| first.table(names)),
            [first, second, ..] if second.place.start == first.place.start && second.filled() > 1 => {
                let [one, other] = [first, second].map(|row| char::from(row.separator));
                Some(Err(Error::invalid(format_args!(
                    "the header has the names whether {one:?} or {other:?} separates its columns; name one more column"
                ))))
            }
            [first, ..] => Some(first.table(names)),
            [] => {
                let best =
                    readings.iter().flatten().rev().max_by_key(|row| names.iter().filter(|it| row.has(it)).count());
                let best = best.filter(|row| names.iter().any(|name| row.has(name)));
                let header = best.or(likeliest_header(&readings)).filter(|_| is_settled)?;
                let lacking = names.iter().find(|name| !header.has(name))?;
                let shown = Vec::from_iter(
                    header.cells.iter().take(50).map(|it| format!("{:.60}", it.escape_debug().to_string())),
                );
                Some(Err(Error::invalid(format_args!(
                    "no header in the first {HEAD_ROWS} rows has the column {lacking:?}; the likeliest has {}",
                    shown.join(", ")
                ))))
            }
        }
    }

    /// Whether a row has nothing but separators.
    pub fn is_empty_row(&self, row: &[u8]) -> bool {
        let is_blank = |cell: &[u8]| matches!(cell.trim_ascii(), b"" | b"\"\"");
        row.split(|&byte| byte == self.separator).all(is_blank)
    }

    /// The cell of a row for the name with this `number`, unless the row is too short.
    #[inline]
    pub(super) fn cell(&self, row: &[u8], cells: &[Range<usize>], number: usize) -> Option<Written> {
        let mut cell = cells.get(self.columns[number])?.clone();
        if self.is_padded {
            cell.start += row[cell.clone()].iter().take_while(|&&byte| byte == b' ').count();
            cell.end -= row[cell.clone()].iter().rev().take_while(|&&byte| byte == b' ').count();
        }
        Some(unquoted(row, cell))
    }
}

#[inline]
fn unquoted(row: &[u8], cell: Range<usize>) -> Written {
    let [b'"', inside @ .., b'"'] = &row[cell.clone()] else { return Written::plain(cell, Form::Plain) };
    let escapes = if memchr::memchr(b'"', inside).is_some() { Escapes::DoubledQuotes } else { Escapes::None };
    Written { place: cell.start + 1..cell.end - 1, form: Form::Plain, escapes }
}

/// Divides text into rows and cells. The crate reads only the lines that have a quote.
pub(crate) struct RowSplitter {
    pub separator: u8,
    reader: Box<Reader>,
    /// Whether the last line ended inside quotes.
    pub is_in_quotes: bool,
    /// Takes the crate's copy of each cell, of which only the place is needed.
    unused: Vec<u8>,
}

impl RowSplitter {
    pub fn new(separator: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(separator).terminator(Terminator::Any(b'\n')).build();
        Self { separator, reader: Box::new(reader), is_in_quotes: false, unused: vec![0; 4 << 10] }
    }

    /// Takes the next line, and returns whether it ends a row.
    #[inline]
    pub fn ends_row(&mut self, mut line: &[u8]) -> bool {
        if memchr::memchr(b'"', line).is_none() {
            return !self.is_in_quotes;
        } else if !self.is_in_quotes {
            self.reader.reset();
        }
        while !line.is_empty() {
            let (outcome, read, _) = self.reader.read_field(line, &mut self.unused);
            self.is_in_quotes = outcome != ReadFieldResult::Field { record_end: true };
            line = &line[read..];
        }
        !self.is_in_quotes
    }

    /// The length of the row that `text` starts with.
    pub fn row_len(&mut self, text: &[u8]) -> usize {
        let mut end = 0;
        self.is_in_quotes = false;
        while end < text.len() {
            let start = end;
            end = lines::end_of(b'\n', text, start);
            if self.ends_row(&text[start..end]) {
                break;
            }
        }
        end
    }

    /// Finds the cells of a row that has no line end, with their quotes.
    pub fn split(&mut self, row: &[u8], cells: &mut Vec<Range<usize>>) {
        let (mut start, mut at) = (0, 0);
        cells.clear();
        if memchr::memchr(b'"', row).is_none() {
            let ends = memchr::memchr_iter(self.separator, row);
            cells.extend(ends.map(|end| std::mem::replace(&mut start, end + 1)..end));
        } else {
            self.reader.reset();
            while at < row.len() {
                let (outcome, read, _) = self.reader.read_field(&row[at..], &mut self.unused);
                at += read;
                if let ReadFieldResult::Field { .. } = outcome {
                    cells.push(std::mem::replace(&mut start, at)..at - 1);
                }
            }
        }
        cells.push(start..row.len());
    }

    /// Whether each cell of a row that holds a newline also ends with a quote. If not, its first quote was meant as text.
    pub fn has_sound_quotes(&mut self, row: &[u8]) -> bool {
        let mut cells = Vec::new();
        self.split(row, &mut cells);
        cells.into_iter().map(|cell| row[cell].trim_ascii_end()).all(|it| it.ends_with(b"\"") || !it.contains(&b'\n'))
    }
}
