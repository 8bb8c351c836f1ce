//! The unreported lines before the current position, kept in case a selected line follows.

use std::collections::VecDeque;

use crate::lines;
use crate::search::work::batch::Position;
use crate::time::Time;

/// Consecutive lines: where they start, how many they are, their length, and their time.
type Stretch = (Position, u64, usize, Option<Time>);

#[derive(Default)]
pub(in crate::search) struct BeforeContext {
    /// The stretches' lines, from `start` on.
    text: Vec<u8>,
    start: usize,
    stretches: VecDeque<Stretch>,
}

impl BeforeContext {
    pub(in crate::search) fn clear(&mut self) {
        self.text.clear();
        self.stretches.clear();
        self.start = 0;
    }

    pub(in crate::search) fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }

    pub(in crate::search) fn push(&mut self, text: &[u8], time: Option<Time>, at: Position, count: u64) {
        match self.stretches.back_mut() {
            Some((first, lines, len, own)) if *own == time && first.line + *lines == at.line => {
                (*lines, *len) = (*lines + count, *len + text.len())
            }
            _ => self.stretches.push_back((at, count, text.len(), time)),
        }
        self.text.extend_from_slice(text);
    }

    /// Forgets the lines before this one.
    pub(in crate::search) fn keep_from(&mut self, line: u64, terminator: u8) {
        while let Some((at, count, len, _)) = self.stretches.front_mut().filter(|(at, ..)| at.line < line) {
            let dropped = (line - at.line).min(*count);
            let bytes = match dropped == *count {
                true => *len,
                false => lines::first(terminator, &self.text[self.start..][..*len], dropped as usize),
            };
            (*at, *count, *len) =
                (*at + Position { line: dropped, offset: bytes as u64 }, *count - dropped, *len - bytes);
            self.start += bytes;
            self.stretches.pop_front_if(|(_, count, ..)| *count == 0);
        }
        if self.start > self.text.len() / 2 {
            self.text.drain(..std::mem::take(&mut self.start));
        }
    }

    /// Each stretch's text, position, count of lines and time.
    pub(in crate::search) fn stretches(&self) -> impl Iterator<Item = (&[u8], Position, u64, Option<Time>)> {
        let mut rest = &self.text[self.start..];
        self.stretches
            .iter()
            .map(move |&(at, count, len, time)| (rest.split_off(..len).unwrap_or_default(), at, count, time))
    }
}
