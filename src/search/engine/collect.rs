//! Matches plain text, and puts selected lines and their possible context in a batch.

use std::ops::Range;

use memchr::{memchr, memchr_iter};

use crate::Result;
use crate::lines;
use crate::pattern::Matcher;
use crate::search::question::Question;
use crate::search::work::batch::{Batch, Chunk, Item, Position, shift};

/// Consecutive selected lines.
#[derive(Clone)]
pub(in crate::search) struct Selection {
    pub bytes: Range<usize>,
    pub count: u64,
}

impl Selection {
    pub(in crate::search) fn add_line(selections: &mut Vec<Self>, line: Range<usize>) {
        match selections.last_mut() {
            Some(last) if last.bytes.end == line.start => (last.bytes.end, last.count) = (line.end, last.count + 1),
            _ => selections.push(Self { bytes: line, count: 1 }),
        }
    }
}

pub(in crate::search) struct Collector<'a> {
    pub question: &'a Question<'a>,
    pub matcher: Matcher<'a>,
    selections: Vec<Range<usize>>,
    without_nuls: Vec<u8>,
}

impl<'a> Collector<'a> {
    pub(in crate::search) fn new(question: &'a Question<'a>) -> Self {
        Self { question, matcher: question.pattern.matcher(), selections: Vec::new(), without_nuls: Vec::new() }
    }

    /// Searches a chunk of text, and returns the lines that it has counted in it.
    pub(in crate::search) fn search(&mut self, text: &[u8], chunk: Chunk, batch: &mut Batch) -> Result<u64> {
        let terminator = self.question.terminator;
        let whole = lines::whole(terminator, text, chunk.starts_line);
        batch.fragment(&text[..whole.start]);
        let mut at = Position { line: u64::from(whole.start > 0), offset: whole.start as u64 };
        let mut rest = &text[whole.clone()];
        let may_hold_nul = chunk.has_nul && self.question.minds_nul;
        // Many NULs would each take a call of the matcher, and one call shows that most text has nothing.
        let is_crowded = may_hold_nul && !self.question.has_context() && memchr_iter(0, rest).nth(2).is_some();
        if is_crowded && self.count_between_nuls(rest)? == 0 {
            rest = &[];
        }
        while let Some(nul) = may_hold_nul.then(|| memchr(0, rest)).flatten() {
            let line = lines::start_of(terminator, rest, nul)..lines::end_of(terminator, rest, nul);
            self.search_lines(&rest[..line.start], at, batch)?;
            at = at + self.size_of(&rest[..line.start]);
            match self.count_between_nuls(&rest[line.clone()])? {
                0 => self.context(&rest[line.clone()], at, batch),
                selected => {
                    batch.selected += selected;
                    let text = batch.keep(if self.question.refined_to.is_some() { &rest[line.clone()] } else { &[] });
                    batch.items.push(Item::Withheld { selected, text, at });
                }
            }
            at = at + Position { line: 1, offset: line.len() as u64 };
            rest = &rest[line.end..];
        }
        self.search_lines(rest, at, batch)?;
        let line = chunk.terminators.unwrap_or_else(|| self.size_of(text).line);
        batch.end_chunk(Position { line, offset: text.len() as u64 }, &text[whole.end..]);
        Ok(line)
    }

    /// Matches whole lines that hold no NUL that matters, and reports them.
    pub(in crate::search) fn search_lines(&mut self, text: &[u8], at: Position, batch: &mut Batch) -> Result<()> {
        let mut selections = std::mem::take(&mut self.selections);
        selections.clear();
        let outcome = if text.is_empty() { Ok(()) } else { self.matcher.select(text, &mut selections) };
        let terminator = self.question.terminator;
        let counted = selections.iter().map(|selection| Selection {
            bytes: selection.clone(),
            count: lines::count(terminator, &text[selection.clone()]),
        });
        let reported = self.report(text, counted, at, batch);
        self.selections = selections;
        outcome.and(reported)
    }

    /// Whether a line with its terminator is selected, in whole or between its NULs.
    pub(in crate::search) fn selects(&mut self, line: &[u8]) -> Result<bool> {
        if self.question.minds_nul && memchr(0, line).is_some() {
            return self.count_between_nuls(line).map(|selected| selected > 0);
        }
        self.matcher.is_selected(&line[..line.len() - 1])
    }

    /// How many lines are selected if NULs end lines too. `text` ends with one or the other.
    pub(in crate::search) fn count_between_nuls(&mut self, text: &[u8]) -> Result<u64> {
        let terminator = self.question.terminator;
        self.without_nuls.clear();
        self.without_nuls.extend(text.iter().map(|&byte| if byte == 0 { terminator } else { byte }));
        self.selections.clear();
        self.matcher.select(&self.without_nuls, &mut self.selections)?;
        Ok(self
            .selections
            .iter()
            .map(|selection| lines::count(terminator, &self.without_nuls[selection.clone()]))
            .sum())
    }

    /// Adds the selected `selections` of whole lines `text`, and what may be context.
    #[inline]
    pub(in crate::search) fn report(
        &mut self,
        text: &[u8],
        selections: impl Iterator<Item = Selection>,
        mut at: Position,
        batch: &mut Batch,
    ) -> Result<()> {
        if !self.question.reports_lines() {
            batch.count(selections.map(|selection| selection.count).sum());
            return Ok(());
        }
        let mut done = 0;
        for Selection { bytes: selection, count } in selections {
            let (gap, selected) = (&text[done..selection.start], &text[selection.clone()]);
            self.context(gap, at, batch);
            at = at + self.size_of(gap);
            let first_span = batch.spans.len();
            self.find_spans(selected, &mut batch.spans)?;
            batch.select(
                selected,
                count,
                first_span,
                (self.question.counts_lines || self.question.counts_bytes).then_some(at),
            );
            at = at + Position { line: count, offset: selected.len() as u64 };
            done = selection.end;
        }
        self.context(&text[done..], at, batch);
        Ok(())
    }

    /// Appends where whole lines `text` match, if that is asked for.
    #[inline]
    fn find_spans(&mut self, text: &[u8], spans: &mut Vec<Range<usize>>) -> Result<()> {
        if !self.question.options.spans {
            return Ok(());
        }
        for line in lines::each(self.question.terminator, text) {
            let first = spans.len();
            self.matcher.spans(&text[line.clone()], spans)?;
            spans[first..].iter_mut().for_each(|span| shift(span, line.start));
        }
        Ok(())
    }

    /// Adds the lines of a `gap` that would be context if selected lines lay on both sides of it.
    #[inline]
    fn context(&self, gap: &[u8], at: Position, batch: &mut Batch) {
        if !self.question.has_context() {
            return;
        }
        let terminator = self.question.terminator;
        let trailing_end = lines::first(terminator, gap, self.question.after);
        let leading_start = trailing_end + lines::last(terminator, &gap[trailing_end..], self.question.before);
        for part in [0..trailing_end, leading_start..gap.len()].into_iter().filter(|part| !part.is_empty()) {
            let at = at + self.size_of(&gap[..part.start]);
            let count = lines::count(terminator, &gap[part.clone()]);
            let text = batch.keep(&gap[part]);
            batch.items.push(Item::Lines { text, spans: 0..0, at, count, is_selected: false });
        }
    }

    #[inline]
    fn size_of(&self, text: &[u8]) -> Position {
        let line = if self.question.counts_lines { lines::count(self.question.terminator, text) } else { 0 };
        Position { line, offset: text.len() as u64 }
    }
}
