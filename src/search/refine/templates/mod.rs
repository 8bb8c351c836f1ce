//! Judges conditions and counts by fields on a segment of templates. Each template is parsed once, and a line costs only
//! the values that its fields hold. The lines that are printed, or that their template cannot settle, are rebuilt as
//! ordinary candidates.

mod verdict;

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::verdict::{Examiner, Outcome, Verdict};
use super::open_text::OpenText;
use crate::Result;
use crate::fields::FieldReader;
use crate::search::fold::{Shortcut, Totals};
use crate::search::question::Question;
use crate::search::work::batch::{Batch, Position};
use crate::templates::{RowReader, Templates};

/// A thread forgets the shapes that it has met when they are more than this.
const KNOWN_SHAPES: usize = 1 << 20;

/// A piece of whole lines.
pub(in crate::search) struct PieceOfRows<'p> {
    pub open: &'p Arc<OpenText>,
    pub first_line: u64,
    /// Whether all its lines are known to be in the range of times.
    pub is_in_range: bool,
}

struct Judged {
    verdict: Verdict,
    /// Its lines that are counted, and not yet in the totals.
    lines: u64,
    shortcut: Shortcut,
    /// A line of the current text with the same shapes that has been rebuilt.
    introduced_at: u64,
}

pub(in crate::search) struct TemplateJudge<'a> {
    asked: &'a Question<'a>,
    examiner: Examiner<'a>,
    /// Whether lines can be counted without being rebuilt, and whether a template can rule any out.
    can_count: bool,
    has_conditions: bool,
    /// The segment and the way that templates are judged for.
    setting: (u64, bool),
    /// By template: its place in `judged` plus 1, or 0.
    places: Vec<u32>,
    judged: Vec<Judged>,
    /// A kind needs its first line's number, time and stamp, so that line is rebuilt. These are such lines in this text, by
    /// the hash of their shapes.
    text: Arc<OpenText>,
    introduced: FxHashMap<u64, u64>,
    /// What the last piece has counted: its lines, the places of templates with some, and the rows that values gave.
    counted: u64,
    counted_templates: Vec<usize>,
    rows: Vec<u8>,
    /// The rows that the engine has selected, their templates, and the rows to rebuild.
    pub selected: Vec<Range<usize>>,
    sequence: Vec<u32>,
    rebuilt: Vec<Range<usize>>,
    pub decoded_bytes: u64,
}

impl<'a> TemplateJudge<'a> {
    /// `None` if templates are of no use to the question.
    pub(super) fn new(asked: &'a Question<'a>) -> Option<Self> {
        let (options, schema) = (asked.options, asked.options.fields.as_deref()?);
        let has_conditions = schema.conditions.iter().any(|condition| schema.is_written(condition.field));
        let needs_no_line = match &options.fold {
            Some(totals) => {
                totals.histogram.is_none() && options.gap.is_none() && !options.counts_matches && !options.which
            }
            None => !asked.reports_lines() && options.last.is_none(),
        };
        let can_count = needs_no_line
            && schema.written().count() == schema.fields.len()
            && (schema.matched.is_none() || asked.matches_anything)
            && asked.conditions.is_none();
        let goes_by_lines = options.records.is_none() && !asked.has_context();
        (goes_by_lines && (can_count || has_conditions)).then(|| {
            let (setting, places, judged, text, introduced) = Default::default();
            let (counted, counted_templates, rows, selected, sequence, rebuilt) = Default::default();
            let examiner = Examiner::new(asked, FieldReader::new(schema));
            Self {
                asked,
                examiner,
                can_count,
                has_conditions,
                setting,
                places,
                judged,
                text,
                introduced,
                counted,
                counted_templates,
                rows,
                selected,
                sequence,
                rebuilt,
                decoded_bytes: 0,
            }
        })
    }

    fn counts(&self, piece: &PieceOfRows) -> bool {
        self.can_count && (piece.is_in_range || !self.asked.options.has_range())
    }

    pub fn suits(&self, piece: &PieceOfRows) -> bool {
        self.has_conditions || self.counts(piece)
    }

    /// Whether the engine's rows must be just those that the patterns select, and not only candidates.
    pub fn needs_exact_rows(&self) -> bool {
        !self.asked.matches_anything && !self.asked.options.matches_field()
    }

    /// Judges the `selected` ones among a piece's `rows`. It counts what it can, and leaves the others in `candidates`.
    /// If it fails, it has counted nothing.
    pub fn sift(
        &mut self,
        (templates, reader): (&Templates, &mut RowReader),
        (rows, text_len): (Range<usize>, usize),
        piece: &PieceOfRows,
        candidates: &mut Batch,
    ) -> Result<()> {
        self.enter(templates, piece);
        let outcome = self
            .judge_rows((templates, reader), (rows.clone(), text_len), piece.first_line)
            .and_then(|()| self.rebuild((templates, reader), (rows, text_len), candidates));
        if outcome.is_err() {
            self.take_counts(None);
            self.forget_text();
        }
        outcome
    }

    fn enter(&mut self, templates: &Templates, piece: &PieceOfRows) {
        let setting = (templates.identity, self.counts(piece));
        if std::mem::replace(&mut self.setting, setting) != setting {
            self.examiner.enter(templates);
            self.judged.clear();
            self.places.clear();
            self.places.resize(templates.template_count(), 0);
        }
        if !Arc::ptr_eq(&self.text, piece.open) || self.introduced.len() > KNOWN_SHAPES {
            self.text = Arc::clone(piece.open);
            self.forget_text();
        }
    }

    fn forget_text(&mut self) {
        if !self.introduced.is_empty() {
            self.introduced = FxHashMap::default();
            self.judged.iter_mut().for_each(|judged| judged.introduced_at = u64::MAX);
        }
    }

    fn judge_rows(
        &mut self,
        (templates, reader): (&Templates, &mut RowReader),
        (rows, text_len): (Range<usize>, usize),
        first_line: u64,
    ) -> Result<()> {
        self.rebuilt.clear();
        self.sequence.clear();
        if !self.selected.is_empty() {
            self.sequence.extend_from_slice(reader.sequence(templates, rows.clone())?);
        }
        for row in self.selected.iter().cloned().flatten() {
            let (template, line) = (self.sequence[row - rows.start], first_line + (row - rows.start) as u64);
            let known = &mut self.places[template as usize];
            if *known == 0 {
                let verdict = self.examiner.judge(templates, template, self.setting.1)?;
                self.judged.push(Judged { verdict, lines: 0, shortcut: Shortcut::default(), introduced_at: u64::MAX });
                *known = self.judged.len() as u32;
            }
            let place = *known as usize - 1;
            let Judged { verdict, lines, introduced_at, .. } = &mut self.judged[place];
            if verdict.is_rejected
                || verdict.needs_values() && !self.examiner.passes((templates, reader), row, verdict)?
            {
                continue;
            }
            let mut introduce = |hash| {
                let first = self.introduced.entry(hash).or_insert(line);
                *first = line.min(*first);
                *first
            };
            let is_known = match verdict.outcome {
                Outcome::Counted(_, Some(hash)) if *introduced_at >= line => {
                    *introduced_at = introduce(hash);
                    *introduced_at < line
                }
                Outcome::CountedByShapes => {
                    let (text, _) = reader.rebuild(templates, row..row + 1, text_len)?;
                    self.decoded_bytes += text.len() as u64;
                    self.examiner.read_shapes(text).is_some_and(|hash| introduce(hash) < line)
                }
                _ => true,
            };
            match verdict.outcome {
                Outcome::CountedByShapes if is_known => self.rows.extend_from_slice(&self.examiner.shapes),
                Outcome::Counted(..) if is_known => {
                    self.counted_templates.extend((*lines == 0).then_some(place));
                    *lines += 1;
                }
                Outcome::CountedByValues => self.examiner.reader.write_rows(b"", &mut self.rows),
                _ => {
                    match self.rebuilt.last_mut() {
                        Some(last) if last.end == row => last.end += 1,
                        _ => self.rebuilt.push(row..row + 1),
                    }
                    continue;
                }
            }
            self.counted += 1;
        }
        Ok(())
    }

    fn rebuild(
        &mut self,
        (templates, reader): (&Templates, &mut RowReader),
        (rows, text_len): (Range<usize>, usize),
        candidates: &mut Batch,
    ) -> Result<()> {
        let (mut measured, mut offset) = (rows.start, 0);
        for own in &self.rebuilt {
            offset += reader.measure(templates, measured..own.start)?;
            let (text, ends) = reader.rebuild(templates, own.clone(), text_len)?;
            let are_lines = ends.iter().all(|&end| text[..end as usize].ends_with(b"\n"));
            if !are_lines || offset + text.len() as u64 > text_len as u64 {
                return Err(templates.malformed());
            }
            candidates.select(
                text,
                own.len() as u64,
                0,
                Some(Position { line: (own.start - rows.start) as u64, offset }),
            );
            self.decoded_bytes += text.len() as u64;
            (measured, offset) = (own.end, offset + text.len() as u64);
        }
        Ok(())
    }

    /// How many lines of the last piece it has counted.
    pub fn counted(&self) -> u64 {
        self.counted
    }

    /// Moves those counts to the `totals`.
    pub(super) fn take_counts(&mut self, mut totals: Option<&mut Totals>) {
        for place in self.counted_templates.drain(..) {
            let Judged { verdict, lines, shortcut, .. } = &mut self.judged[place];
            if let (Some(totals), Outcome::Counted(rows, _)) = (&mut totals, &verdict.outcome) {
                totals.add_repeats(rows, *lines, shortcut);
            }
            *lines = 0;
        }
        totals.into_iter().for_each(|totals| totals.add_repeats(&self.rows, 1, &mut Shortcut::default()));
        self.rows.clear();
        self.counted = 0;
    }
}
