//! What a template alone says of its lines' conditions and rows.
//!
//! A value has no byte that shapes JSON or logfmt. So all the lines of a template have their fields in the same places,
//! unless a key holds a value.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use rustc_hash::FxHasher;

use crate::Result;
use crate::fields::kinds::{self, UNSURE_DIGITS};
use crate::fields::{Escapes, FieldReader, Output, Written, rows_in};
use crate::search::question::Question;
use crate::templates::{Class, Grouping, HOLE, Hole, RowReader, Specimens, Templates};

/// An identifier of so many nibbles varies, even if it has no digit.
const LONG_NIBBLES: usize = kinds::HEX_RUN;

#[derive(Default)]
pub(super) struct Verdict {
    /// If so, no line meets the conditions.
    pub is_rejected: bool,
    /// The conditions that depend on a line's values.
    pub open_conditions: Vec<usize>,
    pub outcome: Outcome,
    /// The values that those two need.
    cuts: Vec<Cut>,
}

impl Verdict {
    #[inline]
    pub fn needs_values(&self) -> bool {
        !self.open_conditions.is_empty() || matches!(self.outcome, Outcome::CountedByValues)
    }
}

/// What becomes of a line that meets the conditions.
#[derive(Default)]
pub(super) enum Outcome {
    /// It is rebuilt, and refined as any other.
    #[default]
    Rebuilt,
    /// It is counted, with these rows. Shapes come with their hash.
    Counted(Vec<u8>, Option<u64>),
    /// It is counted, with the rows that its values give.
    CountedByValues,
    /// It is rebuilt to tell its shapes, and then counted.
    CountedByShapes,
}

/// A value of a field, as the template has it.
struct Cut {
    field: usize,
    written: Written,
    text: Vec<u8>,
    /// Their places count from the start of the template.
    holes: Vec<Hole>,
}

/// One thread's means to judge templates.
pub(super) struct Examiner<'a> {
    asked: &'a Question<'a>,
    pub reader: FieldReader<'a>,
    specimens: Specimens,
    /// For each class of the current segment, once it is known: the byte that its values are to a shape.
    stand_ins: Vec<Option<u8>>,
    spelled: Vec<u8>,
    /// The shapes of the last line.
    pub shapes: Vec<u8>,
}

impl<'a> Examiner<'a> {
    pub fn new(asked: &'a Question<'a>, mut reader: FieldReader<'a>) -> Self {
        reader.pairs.unknown = Some(HOLE);
        Self {
            asked,
            reader,
            specimens: Specimens::default(),
            stand_ins: Vec::new(),
            spelled: Vec::new(),
            shapes: Vec::new(),
        }
    }

    pub fn enter(&mut self, templates: &Templates) {
        self.stand_ins.clear();
        self.stand_ins.resize(templates.class_count(), None);
    }

    /// Unless lines `are_counted`, all that pass are rebuilt.
    pub fn judge(&mut self, templates: &Templates, template: u32, are_counted: bool) -> Result<Verdict> {
        self.specimens.read(templates, template)?;
        let (Specimens { text, holes, .. }, schema) = (&self.specimens, self.reader.schema);
        let marks: usize = holes.iter().map(|hole| hole.place.len().div_ceil(2)).sum();
        let is_clear = |line: &&[u8]| memchr::memchr3_iter(HOLE, UNSURE_DIGITS, b'\n', line).count() == marks;
        let Some(line) = text.strip_suffix(b"\n").filter(is_clear) else { return Ok(Verdict::default()) };
        self.reader.read(line, None);
        let values = || schema.written().flat_map(|(field, _)| self.reader.values.present(field));
        let is_in_doubt = schema.written().next().is_some() && self.reader.pairs.has_unknown_key
            || schema.matched.is_some() && self.reader.pairs.is_empty()
            || values().any(|(written, _)| cuts_a_hole(line, holes, written));
        if is_in_doubt {
            return Ok(Verdict::default());
        }

        let lacks_field = schema.matched.is_some_and(|field| self.reader.values.present(field).next().is_none());
        let mut verdict = Verdict { is_rejected: lacks_field && self.asked.matches_anything, ..Verdict::default() };
        for (number, condition) in schema.conditions.iter().enumerate().filter(|(_, it)| schema.is_written(it.field)) {
            let is_legible = !self.has_value_in_escape(condition.field);
            match if is_legible { self.reader.holds_for_any(number, HOLE)? } else { None } {
                Some(holds) => verdict.is_rejected |= !holds,
                None => verdict.open_conditions.push(number),
            }
        }
        if verdict.is_rejected {
            return Ok(verdict);
        }
        let mut needed = Vec::from_iter(verdict.open_conditions.iter().map(|&number| schema.conditions[number].field));
        let keys = if let Output::Keys(keys) = &schema.output { &keys[..] } else { &[] };
        let keys_vary =
            are_counted && keys.iter().any(|&key| self.reader.values.of(key).any(|(_, it)| it.contains(&HOLE)));
        needed.extend(if keys_vary { keys } else { &[] });
        needed.sort_unstable();
        needed.dedup();
        verdict.cuts = needed.into_iter().flat_map(|field| self.cuts_of(field)).collect();
        verdict.outcome = match schema.output {
            _ if !are_counted => Outcome::Rebuilt,
            _ if keys_vary => Outcome::CountedByValues,
            Output::Kind(field) if self.asked.options.fold.is_some() => self.shapes(templates, field)?,
            _ => {
                let mut rows = Vec::new();
                self.reader.write_rows(b"", &mut rows);
                Outcome::Counted(rows, None)
            }
        };
        Ok(verdict)
    }

    fn holes_in(&self, place: &Range<usize>) -> &[Hole] {
        let holes = &self.specimens.holes;
        let [first, end] = [place.start, place.end].map(|at| holes.partition_point(|hole| hole.place.start < at));
        &holes[first..end]
    }

    /// Whether a value of the template may be part of an escape in a field, so that the text around it cannot be decoded.
    fn has_value_in_escape(&self, field: usize) -> bool {
        let follows_escape = |hole: &Hole| {
            let before = &self.specimens.text[hole.place.start.saturating_sub(r"\u000".len())..hole.place.start];
            before.ends_with(br"\") || before.windows(2).any(|pair| pair == br"\u")
        };
        let mut with_escapes = self.reader.values.present(field).filter(|(it, _)| it.escapes != Escapes::None);
        with_escapes.any(|(written, _)| self.holes_in(&written.place).iter().any(follows_escape))
    }

    fn cuts_of(&self, field: usize) -> impl Iterator<Item = Cut> {
        self.reader.values.of(field).map(move |(written, _)| Cut {
            field,
            written: written.clone(),
            text: self.specimens.text[written.place.clone()].into(),
            holes: self.holes_in(&written.place).into(),
        })
    }

    /// The shapes of all the template's lines, unless their values decide.
    fn shapes(&mut self, templates: &Templates, field: Option<usize>) -> Result<Outcome> {
        if field.is_some_and(|field| self.has_value_in_escape(field)) {
            return Ok(Outcome::CountedByShapes);
        }
        let Specimens { text, holes, .. } = &mut self.specimens;
        for hole in &*holes {
            let is_mac =
                matches!(templates.class(hole.class), Class::Identifier(form) if form.grouping == Grouping::Mac);
            // A shape would take the start of such a word, up to the address's first colon, for a name.
            if is_mac && text[..hole.place.start].last().is_some_and(|&last| last != b':' && kinds::is_in_word(last)) {
                return Ok(Outcome::CountedByShapes);
            }
            let stand_in = match self.stand_ins[hole.class] {
                Some(known) => known,
                None => *self.stand_ins[hole.class].insert(stand_in(templates, hole.class)?),
            };
            (text[hole.place.start], text[hole.place.end - 1]) = (stand_in, stand_in);
        }
        let hash = write_shapes(&mut self.reader, &text[..text.len() - 1], Some(UNSURE_DIGITS), &mut self.shapes);
        Ok(hash.map_or(Outcome::CountedByShapes, |hash| Outcome::Counted(self.shapes.clone(), Some(hash))))
    }

    /// Works out the shapes of a rebuilt line, and returns their hash.
    pub fn read_shapes(&mut self, line: &[u8]) -> Option<u64> {
        write_shapes(&mut self.reader, line.strip_suffix(b"\n")?, None, &mut self.shapes)
    }

    /// Reads the values of a row that its template's `verdict` leaves open. Returns whether the conditions hold.
    pub fn passes(
        &mut self,
        (templates, rows): (&Templates, &mut RowReader),
        row: usize,
        verdict: &Verdict,
    ) -> Result<bool> {
        self.specimens.seek(templates, rows, row)?;
        self.reader.values.clear(self.reader.schema.fields.len());
        for Cut { field, written, text, holes } in &verdict.cuts {
            let (first, mut done) = (written.place.start, 0);
            self.spelled.clear();
            for hole in holes {
                self.spelled.extend_from_slice(&text[done..hole.place.start - first]);
                self.specimens.spell(templates, hole, &mut self.spelled)?;
                done = hole.place.end - first;
            }
            self.spelled.extend_from_slice(&text[done..]);
            self.reader.values.add(*field, &self.spelled, Written { place: 0..self.spelled.len(), ..*written });
        }
        for &condition in &verdict.open_conditions {
            if !self.reader.holds(condition)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Replaces `rows`, and returns the hash of their shapes, unless those depend on what an `unsure` byte stands for.
fn write_shapes(reader: &mut FieldReader, line: &[u8], unsure: Option<u8>, rows: &mut Vec<u8>) -> Option<u64> {
    rows.clear();
    reader.read(line, None);
    reader.write_shapes(line, unsure, rows).then(|| {
        let mut hasher = FxHasher::default();
        rows_in(rows).flat_map(|row| row.values().next()).for_each(|shape| shape.text().hash(&mut hasher));
        hasher.finish()
    })
}

/// Whether a value ends or starts at the comma of a clock.
fn cuts_a_hole(line: &[u8], holes: &[Hole], written: &Written) -> bool {
    let is_inside = |at: usize| holes.iter().any(|hole| hole.place.start < at && at < hole.place.end);
    let Range { start, end } = written.place;
    (line[..start].ends_with(&[HOLE, b',']) || line[end..].starts_with(&[b',', HOLE]))
        && (is_inside(start) || is_inside(end))
}

/// A digit, unless the class has a short identifier that is all letters.
fn stand_in(templates: &Templates, class: usize) -> Result<u8> {
    let Class::Identifier(form) = templates.class(class) else { return Ok(b'0') };
    let nibble = |identifier: &[u8], at: usize| identifier[at / 2] >> (4 - at % 2 * 4) & 15;
    let has_digit = |identifier: &[u8]| (0..form.nibbles()).any(|at| nibble(identifier, at) < 10);
    let is_sure = form.grouping != Grouping::Mac && form.nibbles() >= LONG_NIBBLES
        || templates.identifiers(class)?.chunks_exact(form.stride()).all(has_digit);
    Ok(if is_sure { b'0' } else { UNSURE_DIGITS })
}
