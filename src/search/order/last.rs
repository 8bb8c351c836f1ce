//! Holds a text's last selected lines or records, and their context, until the text ends.

use std::collections::VecDeque;

use crate::search::work::batch::Position;
use crate::time::Time;

/// Whole lines that are selected or dropped together.
#[derive(Default)]
pub(in crate::search) struct Passage {
    pub text: Vec<u8>,
    pub at: Position,
    pub count: u64,
    pub time: Option<Time>,
    pub is_candidate: bool,
}

#[derive(Default)]
pub(in crate::search) struct LastLines {
    /// From the context of the first selected passage to that of the last.
    kept: VecDeque<Passage>,
    /// The lines after those, which may lead up to another.
    leading: VecDeque<Passage>,
    /// The first line of each selected passage.
    selected: VecDeque<u64>,
}

impl LastLines {
    /// Takes the next passage. It keeps the `last` candidates, with so many lines `before` and `after` each.
    pub(in crate::search) fn push(&mut self, passage: Passage, last: u64, [before, after]: [u64; 2]) {
        let line = passage.at.line;
        if passage.is_candidate {
            self.kept.extend(self.leading.drain(..).chain([passage]));
            self.selected.push_back(line);
            if self.selected.len() as u64 > last {
                self.selected.pop_front();
            }
            let first = self.selected.front().map_or(u64::MAX, |first| first.saturating_sub(before));
            while self.kept.pop_front_if(|old| old.at.line < first).is_some() {}
        } else if self.selected.back().is_some_and(|latest| line <= latest.saturating_add(after)) {
            self.kept.push_back(passage);
        } else {
            self.leading.push_back(passage);
            while self.leading.pop_front_if(|old| old.at.line.saturating_add(before) <= line).is_some() {}
        }
    }

    /// Each passage, and whether it is selected. An earlier match among the leading lines is context, as a later
    /// one is after `-m`.
    pub(in crate::search) fn passages(&self) -> impl Iterator<Item = (&Passage, bool)> {
        let first = self.selected.front().copied().unwrap_or(0);
        self.kept.iter().map(move |passage| (passage, passage.is_candidate && passage.at.line >= first))
    }
}
