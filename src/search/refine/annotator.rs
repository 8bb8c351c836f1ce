//! Works out what is reported with a line: where it matches, which patterns do, and the values of its fields.

use std::ops::Range;

use crate::fields::{Escapes, FieldReader, Form, Source, Subject};
use crate::pattern::{Matcher, WhichMatcher};
use crate::search::event::Text;
use crate::search::question::Question;
use crate::search::work::batch::{Notes, shift};
use crate::time::{Time, time_of};
use crate::{Result, lines};

/// Where a line or a record is, as `@file`, `@line` and `@time` tell.
#[derive(Clone, Copy)]
pub(in crate::search) struct Origin<'o> {
    pub of: Text<'o>,
    /// From 0.
    pub line: u64,
    pub time: Option<Time>,
}

pub(in crate::search) struct Annotator<'a> {
    question: &'a Question<'a>,
    pub matcher: Matcher<'a>,
    which: Option<WhichMatcher<'a>>,
    fields: Option<FieldReader<'a>>,
    spans: Vec<Range<usize>>,
    patterns: Vec<usize>,
    pattern_ends: Vec<usize>,
    has_escapes: bool,
    rows: Vec<u8>,
    /// Whether the spans and patterns are those of the unit that was last judged.
    has_matches: bool,
    /// The values of the field that the patterns see, each ended by a NUL.
    subjects: Vec<u8>,
}

impl<'a> Annotator<'a> {
    pub fn new(question: &'a Question<'a>) -> Self {
        let (matcher, which) = (question.matching.matcher(), question.which.map(|which| which.matcher()));
        let (spans, patterns, pattern_ends, has_escapes, rows, has_matches, subjects) = Default::default();
        let fields = question.options.fields.as_deref().map(FieldReader::new);
        Self {
            question,
            matcher,
            which,
            fields,
            spans,
            patterns,
            pattern_ends,
            has_escapes,
            rows,
            has_matches,
            subjects,
        }
    }

    /// Whether the question wants any notes.
    pub fn is_needed(question: &Question) -> bool {
        question.options.spans || question.which.is_some() || question.options.has_rows()
    }

    /// The notes on the lines that it saw last.
    pub fn notes(&self) -> Notes<'_> {
        let Self { spans, patterns, pattern_ends, has_escapes, rows, .. } = self;
        Notes { spans, patterns, pattern_ends, has_escapes: *has_escapes, rows, ..Notes::default() }
    }

    /// Looks at whole lines, or at one record. Where rows are wanted, it is one line.
    pub fn annotate(&mut self, text: &[u8], origin: Origin) -> Result<()> {
        let Question { options, terminator, .. } = *self.question;
        if options.has_rows() || options.matches_field() && options.records.is_some() {
            self.read_fields(text, origin);
            self.complete_fields(text, origin)?;
            return self.annotate_judged(text);
        }
        self.clear();
        for line in lines::each(terminator, text) {
            let (first, line_text) = (self.spans.len(), &text[line.start..=line.end]);
            if options.matches_field() {
                self.read_fields(line_text, origin);
            }
            self.add_matches(line_text)?;
            self.spans[first..].iter_mut().for_each(|span| shift(span, line.start));
        }
        Ok(())
    }

    /// Looks at one line or record, whose fields are read already.
    #[inline]
    pub fn annotate_judged(&mut self, unit: &[u8]) -> Result<()> {
        if !std::mem::take(&mut self.has_matches) {
            self.clear();
            self.add_matches(unit)?;
        }
        self.fields.iter().for_each(|reader| reader.write_rows(&unit[..unit.len() - 1], &mut self.rows));
        Ok(())
    }

    /// Reads the fields of a line or record. Returns whether its conditions hold, and the patterns if they see a field.
    pub fn judge_fields(&mut self, unit: &[u8], origin: Origin) -> Result<bool> {
        self.read_fields(unit, origin);
        if let Some((reader, field)) = self.fields.as_ref().and_then(|reader| Some((reader, reader.schema.matched?))) {
            let is_selected = if self.question.matches_anything {
                reader.values.present(field).next().is_some()
            } else {
                self.subjects.clear();
                for (_, value) in reader.values.present(field) {
                    for reading in Subject::new(value).readings(reader.schema.minds_end) {
                        self.subjects.extend_from_slice(reading);
                        self.subjects.push(0);
                    }
                }
                selects_subjects(&mut self.matcher, &self.subjects)?
            };
            if !is_selected {
                return Ok(false);
            }
        }
        self.complete_fields(unit, origin)?;
        self.fields.as_mut().map_or(Ok(true), FieldReader::meets_conditions)
    }

    /// Whether other patterns select the field that was last judged.
    pub fn field_is_selected_by(&self, matcher: &mut Matcher) -> Result<bool> {
        selects_subjects(matcher, &self.subjects)
    }

    /// Whether the patterns were to see a field, and the last line has none at all.
    pub fn lacks_fields(&self) -> bool {
        self.fields.as_ref().is_some_and(|it| it.schema.matched.is_some() && !it.schema.is_table && it.pairs.is_empty())
    }

    /// Why the last row has two readings.
    pub fn take_doubt(&mut self) -> Option<String> {
        self.fields.as_mut()?.doubt.take()
    }

    /// The value that holds a unit's stamp, if stamps are in a column or a group.
    #[inline]
    pub fn stamp_in(&mut self, unit: &[u8], of: Text) -> Option<&[u8]> {
        let reader = self.fields.as_mut().filter(|reader| reader.schema.time.is_some())?;
        Some(reader.stamp_in(&unit[..unit.len() - 1], of.place.table.get(), self.question.terminator))
    }

    fn read_fields(&mut self, unit: &[u8], origin: Origin) {
        self.has_matches = false;
        self.fields.iter_mut().for_each(|reader| reader.read(&unit[..unit.len() - 1], origin.of.place.table.get()));
    }

    /// Adds the fields that are not written in a unit under a name.
    fn complete_fields(&mut self, unit: &[u8], Origin { of, line, time }: Origin) -> Result<()> {
        let Question { options, terminator, matching, .. } = *self.question;
        let Some(schema) = options.fields.as_deref() else { return Ok(()) };
        if schema.place_of(Source::Pattern).is_some() {
            self.clear();
            self.add_matches(unit)?;
            self.has_matches = true;
        }
        let Some(reader) = &mut self.fields else { return Ok(()) };
        reader.read_groups(&unit[..unit.len() - 1], terminator, matching.strips_cr())?;
        for (field, own) in schema.fields.iter().enumerate() {
            match own.source {
                Source::Written(_) | Source::Group(_) => {}
                Source::File => {
                    let name = options.namer.as_ref().map_or_else(|| usual_name(of), |namer| namer(of));
                    reader.values.add_text(field, &name, Form::String)
                }
                Source::Line => reader.values.add_text(field, (line + 1).to_string().as_bytes(), Form::Json),
                Source::Time => {
                    let shown = time.map(|time| options.zone.format("%FT%T%.f", time_of(time.nanos))).transpose()?;
                    shown.into_iter().for_each(|shown| reader.values.add_text(field, shown.as_bytes(), Form::String))
                }
                Source::Pattern if options.counts_matches => reader.add_patterns(field, &self.patterns),
                Source::Pattern => reader.add_patterns(field, &distinct(self.patterns.clone())),
            }
        }
        Ok(())
    }

    fn clear(&mut self) {
        self.spans.clear();
        self.patterns.clear();
        self.pattern_ends.clear();
        self.rows.clear();
        self.has_escapes = false;
    }

    /// Adds the spans and the patterns of a line or record.
    #[inline]
    fn add_matches(&mut self, unit: &[u8]) -> Result<()> {
        let options = self.question.options;
        if !options.spans && self.which.is_none() {
            return Ok(());
        } else if options.matches_field() {
            return self.add_matches_in_field(unit);
        }
        for line in lines::each(self.question.terminator, unit) {
            let first = self.spans.len();
            if options.spans {
                self.matcher.spans(&unit[line.clone()], &mut self.spans)?;
                self.spans[first..].iter_mut().for_each(|span| shift(span, line.start));
            }
            if let Some(which) = &mut self.which {
                match options.counts_matches {
                    true => which.find_each_match(&unit[line], &mut self.patterns)?,
                    false => which.find(&unit[line], &mut self.patterns)?,
                }
                self.pattern_ends.push(self.patterns.len());
            }
        }
        Ok(())
    }

    fn add_matches_in_field(&mut self, unit: &[u8]) -> Result<()> {
        let Some((reader, field)) = self.fields.as_ref().and_then(|it| Some((it, it.schema.matched?))) else {
            return Ok(());
        };
        let (options, mut patterns, mut spans) = (self.question.options, Vec::new(), Vec::new());
        for (written, value) in reader.values.present(field) {
            let known = patterns.len();
            for reading in Subject::new(value).readings(reader.schema.minds_end) {
                if options.spans && spans.is_empty() {
                    self.matcher.spans(reading, &mut spans)?;
                }
                match &mut self.which {
                    Some(which) if !options.counts_matches => which.find(reading, &mut patterns)?,
                    Some(which) if patterns.len() == known => which.find_each_match(reading, &mut patterns)?,
                    _ => {}
                }
            }
            // Spans belong to lines, and the value of a record may have several.
            for span in spans.drain(..).map(Subject::placer(written, unit)) {
                let mut start = span.start;
                let ends =
                    memchr::memchr_iter(b'\n', &unit[span.clone()]).map(|end| span.start + end).chain([span.end]);
                self.spans
                    .extend(ends.map(|end| std::mem::replace(&mut start, end + 1)..end).filter(|it| !it.is_empty()));
            }
            self.has_escapes |= written.escapes != Escapes::None;
        }
        self.patterns.extend(if options.counts_matches { patterns } else { distinct(patterns) });
        self.pattern_ends.extend(self.which.is_some().then_some(self.patterns.len()));
        Ok(())
    }
}

/// Each pattern counts as matching if it matches any of the `subjects`.
fn selects_subjects(matcher: &mut Matcher, subjects: &[u8]) -> Result<bool> {
    match memchr::memchr(0, subjects) {
        None => Ok(matcher.selects_what_nothing_matches()),
        Some(end) if end + 1 == subjects.len() => matcher.is_selected(&subjects[..end]),
        Some(_) => matcher.selects_record(subjects),
    }
}

fn distinct(mut patterns: Vec<usize>) -> Vec<usize> {
    patterns.sort_unstable();
    patterns.dedup();
    patterns
}

fn usual_name(text: Text) -> Vec<u8> {
    let input = text.name.map_or(&[][..], |name| name.as_os_str().as_encoded_bytes());
    text.trail.telling().iter().fold(input.to_vec(), |name, member| [&name[..], b"{", member, b"}"].concat())
}
