//! Which fields a query names, where each comes from, and what it is for.

use super::candidates::Candidates;
use super::condition::Condition;
use super::subject;
use crate::filter::Formula;
use crate::json;
use crate::pattern::{Groups, PatternOptions};
use crate::{Error, Result};

/// The fields of a query, as the user has named them.
#[derive(Clone, Default)]
pub(crate) struct FieldRequest {
    pub field: Option<String>,
    pub conditions: Vec<Vec<u8>>,
    pub select: Vec<String>,
    pub count_by: Vec<String>,
    pub kinds: bool,
    pub is_table: bool,
    pub counts_as_text: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// A path, a key or a column, with its number among those.
    Written(usize),
    /// With its place among the names of groups.
    Group(usize),
    File,
    Line,
    Time,
    Pattern,
}

pub(crate) struct Field {
    pub name: String,
    pub source: Source,
    pub has_wildcard: bool,
}

/// What the rows of a selected line hold. Fields are told by their places in the schema.
pub(crate) enum Output {
    Nothing,
    /// These fields, each as one value.
    Columns(Vec<usize>),
    /// These fields, with a row for each of their values.
    Keys(Vec<usize>),
    /// The shape of this field's value, or of the first line; and how that starts.
    Kind(Option<usize>),
}

pub(crate) struct Schema {
    pub fields: Vec<Field>,
    /// The field that the patterns see in place of the line, and whether they may ask for its end.
    pub matched: Option<usize>,
    pub minds_end: bool,
    /// The column or the group that holds the stamp.
    pub time: Option<usize>,
    pub conditions: Vec<Condition>,
    pub output: Output,
    pub is_table: bool,
    pub(super) counts_as_text: bool,
    pub(super) counts_matches: bool,
    pub groups: Groups,
    /// The values of `@pattern`.
    pub(super) patterns: Vec<Vec<u8>>,
}

impl Schema {
    /// `None` if the query has no use for fields.
    pub fn new(
        request: &FieldRequest,
        (patterns, matching): (&[Vec<u8>], &PatternOptions),
        time_field: Option<&str>,
        counts_matches: bool,
    ) -> Result<Option<Self>> {
        let FieldRequest { field, conditions, select, count_by, kinds, is_table, counts_as_text } = request;
        let outputs =
            [!select.is_empty(), !count_by.is_empty(), *kinds].into_iter().filter(|&is_asked| is_asked).count();
        let is_asked = outputs > 0 || field.is_some() || !conditions.is_empty() || *is_table;
        if !is_asked && time_field.is_none() {
            return Ok(None);
        } else if outputs > 1 {
            return Err(Error::invalid("give only one of --select, --count-by and --kinds"));
        } else if field.as_deref() == Some("") {
            return Err(Error::invalid("--field needs a path, such as req.user.id"));
        } else if select.iter().chain(count_by).any(String::is_empty) {
            return Err(Error::invalid("--select and --count-by need names with commas between, such as level,req.id"));
        }
        let mut all_patterns = patterns.iter().chain(&matching.and).chain(&matching.not);
        let mut schema = Self {
            fields: Vec::new(),
            matched: None,
            minds_end: matching.whole_line || all_patterns.any(|pattern| subject::minds_end(pattern)),
            time: None,
            conditions: Vec::new(),
            output: Output::Nothing,
            is_table: *is_table,
            counts_as_text: *counts_as_text,
            counts_matches,
            groups: Groups::new(patterns, matching),
            patterns: Vec::new(),
        };
        // The reader of stamps finds a path or a key by itself.
        let time_field = time_field.filter(|name| *is_table || schema.groups.place_of(name).is_some());
        schema.time = time_field.map(|name| schema.add(name));
        let field = field.as_ref().map(|name| schema.add(name));
        schema.matched = match field.map(|field| schema.fields[field].source) {
            Some(Source::Written(_)) => field,
            Some(Source::Group(_)) | None => None,
            Some(_) => {
                return Err(Error::invalid("--field names a part of a line; for others, give --where 'FIELD~PATTERN'"));
            }
        };
        for text in conditions {
            let condition = Condition::parse(text, matching, |name| schema.add(name))?;
            schema.conditions.push(condition);
        }
        let listed = Vec::from_iter(select.iter().chain(count_by).map(|name| schema.add(name)));
        schema.output = match () {
            _ if *kinds => Output::Kind(field),
            _ if listed.is_empty() => Output::Nothing,
            _ if select.is_empty() => Output::Keys(listed),
            _ => Output::Columns(listed),
        };
        if schema.place_of(Source::Pattern).is_some() {
            schema.patterns = [patterns, &matching.and].concat();
        }
        Ok((is_asked || schema.time.is_some()).then_some(schema))
    }

    fn add(&mut self, name: &str) -> usize {
        if let Some(known) = self.fields.iter().position(|field| field.name == name) {
            return known;
        }
        let source = match name {
            "@file" => Source::File,
            "@line" => Source::Line,
            "@time" => Source::Time,
            "@pattern" => Source::Pattern,
            _ => self.groups.place_of(name).map_or(Source::Written(self.written().count()), Source::Group),
        };
        self.fields.push(Field { name: name.into(), source, has_wildcard: !self.is_table && json::has_wildcard(name) });
        self.fields.len() - 1
    }

    #[inline]
    pub fn place_of(&self, source: Source) -> Option<usize> {
        self.fields.iter().position(|field| field.source == source)
    }

    pub fn is_written(&self, field: usize) -> bool {
        matches!(self.fields[field].source, Source::Written(_))
    }

    /// The place and the name of each path, key or column.
    #[inline]
    pub fn written(&self) -> impl Iterator<Item = (usize, &str)> {
        (0..self.fields.len())
            .filter(|&field| self.is_written(field))
            .map(|field| (field, &self.fields[field].name[..]))
    }

    pub fn has_rows(&self) -> bool {
        !matches!(self.output, Output::Nothing)
    }

    /// Whether a line has a row for each of its matches, so that each counts once.
    pub fn has_row_for_each_match(&self) -> bool {
        let goes_by_match = |&field: &usize| match self.fields[field].source {
            Source::Group(place) => self.groups.is_in_main_pattern(place),
            source => source == Source::Pattern,
        };
        self.counts_matches && matches!(&self.output, Output::Keys(keys) if keys.iter().any(goes_by_match))
    }

    /// The lines that may meet the most telling condition, and what a filter can be asked for all of them.
    pub fn candidates(&self, reading: &PatternOptions) -> Result<(Option<Candidates>, Formula)> {
        let (mut all, mut keys) = (Vec::new(), Vec::new());
        for condition in self.conditions.iter().filter(|condition| self.is_written(condition.field)) {
            all.extend(condition.candidates(reading)?.filter(|lines| lines.sharpness > 0));
            let key = json::last_key(&self.fields[condition.field].name);
            keys.extend((!self.is_table).then(|| Candidates::of_string(key.as_bytes(), reading)).transpose()?);
        }
        let required = Formula::all(all.iter().chain(&keys).map(|lines| lines.required.clone()));
        Ok((all.into_iter().max_by_key(|lines| lines.sharpness), required))
    }
}
