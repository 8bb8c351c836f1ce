//! One thread's means to read the fields of a line or a record, judge its conditions, and write its rows.

use std::ops::Range;

use super::condition::Tester;
use super::kinds;
use super::pairs::Pairs;
use super::row::{Form, RowWriter};
use super::schema::{Output, Schema, Source};
use super::subject::Subject;
use super::table::{RowSplitter, Table};
use super::values::{Values, Written};
use crate::pattern::GroupFinder;
use crate::{Result, lines};

pub(crate) struct FieldReader<'a> {
    pub schema: &'a Schema,
    pub values: Values,
    pub pairs: Pairs,
    splitter: Option<RowSplitter>,
    cells: Vec<Range<usize>>,
    /// `None` unless a field is a group.
    groups: Option<GroupFinder<'a>>,
    testers: Vec<Tester<'a>>,
    /// Why the last row has two readings.
    pub doubt: Option<String>,
}

impl<'a> FieldReader<'a> {
    pub fn new(schema: &'a Schema) -> Self {
        let has_groups = schema.fields.iter().any(|field| matches!(field.source, Source::Group(_)));
        let (values, pairs, splitter, cells, doubt) = Default::default();
        let testers = schema.conditions.iter().map(|condition| condition.tester()).collect();
        Self {
            schema,
            values,
            pairs,
            splitter,
            cells,
            groups: has_groups.then(|| schema.groups.finder()),
            testers,
            doubt,
        }
    }

    /// Reads the paths, keys or columns of a line or record that has no line end. A row needs its `table`.
    pub fn read(&mut self, text: &[u8], table: Option<&Table>) {
        let (schema, values) = (self.schema, &mut self.values);
        values.clear(schema.fields.len());
        self.doubt = None;
        if schema.written().next().is_none() {
            return;
        }
        let text = lines::content(text);
        let Some(table) = table else {
            self.pairs.read(text);
            for (field, name) in schema.written() {
                self.pairs.find(text, name, |written| values.add(field, text, written));
            }
            return;
        };
        self.splitter.take_if(|splitter| splitter.separator != table.separator);
        self.splitter.get_or_insert_with(|| RowSplitter::new(table.separator)).split(text, &mut self.cells);
        for (number, (field, _)) in schema.written().enumerate() {
            table.cell(text, &self.cells, number).into_iter().for_each(|cell| values.add(field, text, cell));
        }
        if self.cells.iter().skip(table.width).any(|cell| !text[cell.clone()].trim_ascii().is_empty()) {
            let (own, width) = (self.cells.len(), table.width);
            self.doubt = Some(format!("the row has {own} cells and the header {width}, so its columns are in doubt"));
        }
    }

    /// Adds the named groups, in what the patterns see of the `text` that was read.
    pub fn read_groups(&mut self, text: &[u8], terminator: u8, strips_cr: bool) -> Result<()> {
        let (Some(finder), schema) = (&mut self.groups, self.schema) else { return Ok(()) };
        let mut in_field = Vec::new();
        for (_, value) in schema.matched.into_iter().flat_map(|field| self.values.present(field)) {
            in_field.push(Vec::from_iter(Subject::new(value).readings(schema.minds_end).map(Vec::from)));
        }
        let (values, every) = (&mut self.values, schema.has_row_for_each_match());
        let mut take = |subject: &[u8]| {
            let mut is_matched = false;
            finder.find(subject, every, |is_main, found| {
                is_matched = true;
                for (field, own) in schema.fields.iter().enumerate() {
                    let Source::Group(place) = own.source else { continue };
                    let written = found[place].clone().map(|group| Written::plain(group, Form::Plain));
                    match every && schema.groups.is_in_main_pattern(place) {
                        true if is_main => values.add(field, subject, written.unwrap_or(Written::MISSING)),
                        false if values.count(field) == 0 => {
                            written.into_iter().for_each(|it| values.add(field, subject, it))
                        }
                        _ => {}
                    }
                }
            })?;
            Ok::<_, crate::Error>(is_matched)
        };
        for readings in &in_field {
            readings.iter().map(|reading| take(reading)).find(|found| !matches!(found, Ok(false))).transpose()?;
        }
        for line in text.split(|&byte| byte == terminator).filter(|_| schema.matched.is_none()) {
            take(if strips_cr { lines::content(line) } else { line })?;
        }
        Ok(())
    }

    /// Reads a line or record, and returns the value that holds its stamp. A pattern that gives up does so again later.
    pub fn stamp_in(&mut self, text: &[u8], table: Option<&Table>, terminator: u8) -> &[u8] {
        self.read(text, table);
        let _ = self.read_groups(text, terminator, true);
        self.schema.time.map_or(&[], |field| self.values.get(field, 0).1)
    }

    /// Adds the values of `@pattern`, by their places in the query.
    pub fn add_patterns(&mut self, field: usize, patterns: &[usize]) {
        patterns.iter().for_each(|&pattern| self.values.add_text(field, &self.schema.patterns[pattern], Form::String));
    }

    /// Whether a condition holds of any value of its field.
    #[inline]
    pub fn holds(&mut self, condition: usize) -> Result<bool> {
        let tester = &mut self.testers[condition];
        for (_, value) in self.values.present(self.schema.conditions[condition].field) {
            match if self.schema.is_table { tester.holds_of_cell(value)? } else { Some(tester.holds(value)?) } {
                Some(true) => return Ok(true),
                Some(false) => {}
                None => {
                    let number = value.escape_ascii();
                    self.doubt = Some(format!("the comma in {number} may set off thousands or decimals"));
                }
            }
        }
        Ok(false)
    }

    pub fn meets_conditions(&mut self) -> Result<bool> {
        for condition in 0..self.testers.len() {
            if !self.holds(condition)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether a condition holds or fails whatever the `unknown` bytes in its field stand for.
    pub fn holds_for_any(&mut self, condition: usize, unknown: u8) -> Result<Option<bool>> {
        let (tester, mut verdict) = (&mut self.testers[condition], Some(false));
        for (_, value) in self.values.present(self.schema.conditions[condition].field) {
            let mut start = 0;
            let ends = memchr::memchr_iter(unknown, value).chain([value.len()]);
            let parts = Vec::from_iter(ends.map(|end| &value[std::mem::replace(&mut start, end + 1)..end]));
            match if parts.len() == 1 { Some(tester.holds(value)?) } else { tester.holds_of_parts(&parts)? } {
                Some(true) => return Ok(Some(true)),
                Some(false) => {}
                None => verdict = None,
            }
        }
        Ok(verdict)
    }

    /// Appends the rows of the `text` that was read.
    pub fn write_rows(&self, text: &[u8], out: &mut Vec<u8>) {
        let (schema, values, out) = (self.schema, &self.values, &mut RowWriter(out));
        match &schema.output {
            Output::Nothing => {}
            Output::Kind(_) => _ = self.write_shapes(text, None, out.0),
            Output::Columns(fields) | Output::Keys(fields) => {
                let of_patterns = schema.place_of(Source::Pattern).filter(|field| fields.contains(field));
                for pattern in 0..of_patterns.map_or(1, |field| values.count(field).max(1)) {
                    self.write_rows_of(fields, of_patterns.map(|field| (field, pattern)), out);
                }
            }
        }
    }

    /// Appends the rows of `--kinds`. Returns false if they depend on what an `unsure` byte stands for.
    pub fn write_shapes(&self, text: &[u8], unsure: Option<u8>, out: &mut Vec<u8>) -> bool {
        let out = &mut RowWriter(out);
        match self.schema.output {
            Output::Kind(Some(field)) => {
                self.values.present(field).all(|(_, value)| kinds::write_row(value, unsure, out))
            }
            _ => kinds::write_row(lines::content(&text[..lines::end_of(b'\n', text, 0)]), unsure, out),
        }
    }

    /// Where keys have several values, their first ones make a row, then their second ones. A lone value is in each.
    fn write_rows_of(&self, fields: &[usize], pattern: Option<(usize, usize)>, out: &mut RowWriter) {
        let (schema, values) = (self.schema, &self.values);
        let index_of_pattern = |field| pattern.filter(|&(own, _)| own == field).map(|(_, index)| index);
        let is_list = |field: usize| schema.fields[field].has_wildcard || values.count(field) > 1;
        let are_keys = matches!(schema.output, Output::Keys(_));
        let lists = fields.iter().filter(|&&field| are_keys && index_of_pattern(field).is_none());
        let rows = lists.map(|&field| values.count(field)).fold(1, usize::max);
        // With groups, each match has its row already.
        if schema.has_row_for_each_match() && pattern.is_some_and(|(field, _)| rows > 1 && rows == values.count(field))
        {
            let index = pattern.map_or(0, |(_, index)| index);
            return out.row(|out| {
                fields.iter().for_each(|&it| self.write_value(it, if is_list(it) { index } else { 0 }, out))
            });
        }
        for row in 0..rows {
            out.row(|out| {
                for &field in fields {
                    match index_of_pattern(field) {
                        Some(index) => self.write_value(field, index, out),
                        None if !is_list(field) => self.write_value(field, 0, out),
                        None if are_keys => self.write_value(field, row, out),
                        None => out.value(Form::Json, |out| self.write_array(field, out)),
                    }
                }
            });
        }
    }

    #[inline]
    fn write_value(&self, field: usize, index: usize, out: &mut RowWriter) {
        let (form, text) = self.values.get(field, index);
        let form = if self.schema.counts_as_text && matches!(self.schema.output, Output::Keys(_)) {
            Form::String
        } else {
            form
        };
        out.value(form, |out| out.extend_from_slice(text));
    }

    fn write_array(&self, field: usize, out: &mut Vec<u8>) {
        out.push(b'[');
        for (index, (written, text)) in self.values.of(field).enumerate() {
            out.extend((index > 0).then_some(b','));
            match written.form {
                Form::Missing => out.extend(b"null"),
                Form::Json => out.extend_from_slice(text),
                Form::String | Form::Plain => serde_json::to_writer(&mut *out, &String::from_utf8_lossy(text))
                    .expect("a string can always be written to a vector"),
            }
        }
        out.push(b']');
    }
}
