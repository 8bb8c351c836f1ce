//! Finds the rows that hold marked values, and gives each its own answer.

use std::ops::Range;

use super::marks::Marks;
use super::verdicts::{Labelled, UNWATCHED, Verdicts};
use crate::Result;
use crate::search::engine::states::HIT;
use crate::templates::{Cursors, RowReader, Templates};

/// A template's watched columns are copied so many at a time.
const COPIED: usize = 16;

/// So many rows are looked at together, which keeps their columns in the nearest cache.
const BATCH_ROWS: usize = 256;

/// In the place of a count: the column has no more marks in this chapter.
const NEVER: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct OddRows {
    /// Each template's items whose column has a mark: the column, and the item's place in the lists.
    watched: Vec<u16>,
    list_places: Vec<u32>,
    /// Where each template's start in those, and the last one's end.
    starts: Vec<u32>,
    /// By column: the values from its next marked one to the chapter's end, and how many come before them.
    ahead: Vec<Range<u32>>,
    countdowns: Vec<u32>,
    /// The watched columns of some rows, end to end.
    stream: Vec<u16>,
    /// The marked values among them.
    hits: Vec<Hit>,
    cursors: Cursors,
}

struct Hit {
    row: usize,
    list_place: usize,
    /// Among all values.
    place: usize,
}

impl OddRows {
    /// Corrects `selected`, which has a bit for each row.
    pub fn correct(
        &mut self,
        labelled: &Labelled,
        (verdicts, marks): (&Verdicts, &Marks),
        reader: &mut RowReader,
        selected: &mut [u64],
    ) -> Result<()> {
        let templates = labelled.templates;
        self.list_watched(templates, marks)?;
        self.ahead.resize(templates.column_classes.len(), 0..0);
        self.countdowns.resize(templates.column_classes.len(), NEVER);
        for chapter in 0..templates.chapter_count() {
            let (shares, rows, mut waiting) = (templates.shares(chapter)?, templates.rows_of(chapter), 0);
            for column in marks.columns.iter().map(|&column| usize::from(column)) {
                waiting += usize::from(self.aim(marks, column, shares(column)));
            }
            self.hits.clear();
            for first in rows.clone().step_by(BATCH_ROWS) {
                if waiting > 0 {
                    let sequence = reader.sequence(templates, first..rows.end.min(first + BATCH_ROWS))?;
                    waiting -= self.find_hits(first, sequence, marks).min(waiting);
                }
            }
            self.answer(labelled, (verdicts, marks), reader, selected)?;
        }
        Ok(())
    }

    fn list_watched(&mut self, templates: &Templates, marks: &Marks) -> Result<()> {
        let (lists, mut is_watched) = (templates.lists()?, vec![false; templates.column_classes.len()]);
        marks.columns.iter().for_each(|&column| is_watched[usize::from(column)] = true);
        let columns = templates.list_columns()?;
        self.list_places.resize(columns.len() + 1, 0);
        let (list_places, mut count) = (&mut self.list_places[..], 0);
        for (list_place, &column) in (0..).zip(columns) {
            list_places[count] = list_place;
            count += usize::from(is_watched[usize::from(column)]);
        }
        list_places[count] = u32::MAX;
        self.watched.clear();
        self.watched.extend(list_places[..count].iter().map(|&place| columns[place as usize]).chain([0; COPIED]));
        self.starts.clear();
        self.starts.extend(lists.starts.iter().scan(0, |before, &start| {
            *before += list_places[*before..].iter().take_while(|&&place| place < start).count();
            Some(*before as u32)
        }));
        Ok(())
    }

    /// Has a column count down to the first marked one of the values that are left to it. Returns whether there is any.
    #[inline]
    fn aim(&mut self, marks: &Marks, column: usize, left: Range<usize>) -> bool {
        let marked = marks.first_of(left.clone());
        self.countdowns[column] = marked.map_or(NEVER, |place| (place - left.start) as u32);
        self.ahead[column] = marked.unwrap_or(left.end) as u32..left.end as u32;
        marked.is_some()
    }

    /// Passes some rows, which have these templates. Returns how many columns have come to their last mark.
    ///
    /// Their columns are first laid end to end, so that no loop ends at a place that is hard to predict.
    fn find_hits(&mut self, first_row: usize, sequence: &[u32], marks: &Marks) -> usize {
        let (mut row_ends, mut len) = ([0; BATCH_ROWS], 0);
        let (starts, watched) = (&self.starts[..], &self.watched[..]);
        for (&template, row_end) in sequence.iter().zip(&mut row_ends) {
            let own = starts[template as usize] as usize..starts[template as usize + 1] as usize;
            match self.stream.get_mut(len..len + COPIED).filter(|_| own.end - own.start <= COPIED) {
                Some(room) => room.copy_from_slice(&watched[own.start..own.start + COPIED]),
                None => {
                    self.stream.resize(self.stream.len().max(len + own.len() + BATCH_ROWS), 0);
                    self.stream[len..len + own.len()].copy_from_slice(&watched[own.clone()]);
                }
            }
            len += own.end - own.start;
            *row_end = len;
        }
        let (mut done, mut finished) = (0, 0);
        loop {
            let countdowns = &mut self.countdowns[..];
            let is_hit = |&column: &u16| {
                let count = &mut countdowns[usize::from(column)];
                *count = count.wrapping_sub(1);
                *count == NEVER
            };
            let Some(at) = self.stream[done..len].iter().position(is_hit).map(|more| done + more) else {
                return finished;
            };
            let (column, row) =
                (usize::from(self.stream[at]), row_ends[..sequence.len()].partition_point(|&end| end <= at));
            let list_place = self.list_places[self.starts[sequence[row] as usize + 1] as usize - (row_ends[row] - at)];
            let Range { start: place, end } = self.ahead[column];
            self.hits.push(Hit { row: first_row + row, list_place: list_place as usize, place: place as usize });
            finished += usize::from(!self.aim(marks, column, place as usize + 1..end as usize));
            done = at + 1;
        }
    }

    /// Up to a row's first odd value the automaton goes its usual way, so that value alone often settles the answer.
    fn answer(
        &mut self,
        labelled: &Labelled,
        (verdicts, marks): (&Verdicts, &Marks),
        reader: &mut RowReader,
        selected: &mut [u64],
    ) -> Result<()> {
        let Labelled { templates, effects, exits } = labelled;
        let (lists, mut answered) = (templates.lists()?, usize::MAX);
        for &Hit { row, list_place, place } in &self.hits {
            let (item, entry) = (lists.items[list_place] as usize, verdicts.entries[list_place]);
            let Some(class) = labelled.class_of(item).filter(|_| entry != UNWATCHED && row != answered) else {
                continue;
            };
            let probes = &verdicts.probes[usize::from(templates.item_columns[item])];
            let answer = if marks.is_decisive(place) && probes[0].entry == entry {
                !exits.default_answer()
            } else {
                let exit = exits.of_value(templates, class, entry, reader.value(templates, place)?)?;
                if !probes.iter().any(|probe| probe.entry == entry && probe.odd >> exit & 1 != 0) {
                    continue;
                }
                let (label, next) = (verdicts.labels[item], effects.row(verdicts.labels[item])[usize::from(exit)]);
                let known =
                    if effects.traits(label).ends_line { Some(next & HIT != 0) } else { exits.settled_answer(next) };
                known.map_or_else(|| run_row(labelled, verdicts, reader, &mut self.cursors, row), Ok)?
            };
            selected[row / 64] = selected[row / 64] & !(1 << (row % 64)) | u64::from(answer) << (row % 64);
            answered = row;
        }
        Ok(())
    }
}

/// Runs a row with its real values.
fn run_row(
    labelled: &Labelled,
    verdicts: &Verdicts,
    reader: &mut RowReader,
    cursors: &mut Cursors,
    row: usize,
) -> Result<bool> {
    let Labelled { templates, effects, exits } = labelled;
    let mut state = exits.states.start;
    reader.visit(templates, cursors, row, |item, value| {
        let entry = state & !HIT;
        let exit = match labelled.class_of(item).filter(|_| exits.settled_answer(entry).is_none()) {
            Some(class) => exits.of_value(templates, class, entry, value)?,
            None => entry,
        };
        state = effects.row(verdicts.labels[item])[usize::from(exit)];
        Ok(())
    })?;
    Ok(state & HIT != 0)
}
