//! Ranges of lines or bytes: how they are typed, and how they are cut from a text that has no index.

use std::io::{self, Write};
use std::ops::Range;

use crate::messages::write_error;
use flz::Result;

/// Parses `A`, `A-B` or `A-`, numbered from `base`, to a half-open range numbered from 0.
pub(crate) fn parse(text: &str, base: u64) -> Result<Range<u64>, String> {
    let number = |digits: &str| match digits.parse::<u64>() {
        Ok(number) => number.checked_sub(base).ok_or("lines count from 1"),
        Err(_) => Err("expected a number, or two joined by -"),
    };
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let (first, last) = (number(first)?, if last.is_empty() { u64::MAX } else { number(last)? });
    if first <= last { Ok(first..last.saturating_add(1)) } else { Err("the range ends before it starts".into()) }
}

/// Prints ranges in the order asked. One whose turn has not come is held in memory.
pub(crate) struct Cutter<'a> {
    ranges: &'a [Range<u64>],
    counts_lines: bool,
    /// The ranges that have not begun, the next one last, and those that are under way.
    waiting: Vec<usize>,
    open: Vec<usize>,
    held: Vec<Vec<u8>>,
    /// The range that is being printed.
    turn: usize,
    /// The whole lines, or the bytes, that have gone by.
    position: u64,
    is_inside_line: bool,
}

impl<'a> Cutter<'a> {
    pub fn new(ranges: &'a [Range<u64>], counts_lines: bool) -> Self {
        let (mut waiting, held) = (Vec::from_iter(0..ranges.len()), vec![Vec::new(); ranges.len()]);
        waiting.sort_by_key(|&range| std::cmp::Reverse(ranges[range].start));
        Self { ranges, counts_lines, waiting, open: Vec::new(), held, turn: 0, position: 0, is_inside_line: false }
    }

    pub fn is_done(&self) -> bool {
        self.turn == self.ranges.len()
    }

    pub fn pass(&mut self, mut text: &[u8], out: &mut dyn Write) -> Result<()> {
        while !text.is_empty() && !self.is_done() {
            while let Some(range) = self.waiting.pop_if(|range| self.ranges[*range].start <= self.position) {
                self.open.push(range);
            }
            let edges = self
                .open
                .iter()
                .map(|&range| self.ranges[range].end)
                .chain(self.waiting.last().map(|&range| self.ranges[range].start));
            let stretch = self.take(&mut text, edges.min().unwrap_or(u64::MAX) - self.position);
            self.open
                .iter()
                .filter(|&&range| range != self.turn)
                .for_each(|&range| self.held[range].extend_from_slice(stretch));
            if self.open.contains(&self.turn) {
                out.write_all(stretch).map_err(write_error)?;
            }
            self.open.retain(|&range| self.ranges[range].end > self.position);
            while self.ranges.get(self.turn).is_some_and(|range| range.end <= self.position) {
                self.next_turn(out).map_err(write_error)?;
            }
        }
        // Text from a live pipe should not wait in the buffer for more.
        out.flush().map_err(write_error)
    }

    /// Takes up to `count` lines or bytes off `text`.
    fn take<'t>(&mut self, text: &mut &'t [u8], count: u64) -> &'t [u8] {
        let (mut len, mut taken) = (count.min(text.len() as u64) as usize, 0);
        if self.counts_lines {
            let last = memchr::memchr_iter(b'\n', text).take(len).inspect(|_| taken += 1).last();
            len = last.filter(|_| taken == count).map_or(text.len(), |last| last + 1);
            self.is_inside_line = text[len - 1] != b'\n';
        }
        self.position += if self.counts_lines { taken } else { len as u64 };
        text.split_off(..len).unwrap_or_default()
    }

    fn next_turn(&mut self, out: &mut dyn Write) -> io::Result<()> {
        self.turn += 1;
        self.held.get_mut(self.turn).map_or(Ok(()), |held| out.write_all(&std::mem::take(held)))
    }

    /// Prints what is held at the end of the text. Returns how many lines it had, unless all was printed sooner.
    pub fn finish(mut self, out: &mut dyn Write) -> Result<Option<u64>> {
        let lines = self.position + u64::from(self.is_inside_line);
        let (was_done, last) = (self.is_done(), self.ranges.iter().rposition(|range| range.start < lines));
        while !self.is_done() {
            if self.is_inside_line && self.open.contains(&self.turn) && Some(self.turn) != last {
                out.write_all(b"\n").map_err(write_error)?;
            }
            self.next_turn(out).map_err(write_error)?;
        }
        Ok((!was_done).then_some(lines))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_come_in_the_order_asked_however_the_text_arrives() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let lines: Vec<_> = (0..random.usize(..12)).map(|line| format!("{}\n", "ab".repeat(line % 3))).collect();
            let ranges: Vec<_> = (0..random.usize(1..5)).map(|_| random.u64(..14)).collect();
            let ranges: Vec<_> = ranges.into_iter().map(|start| start..start + random.u64(1..6)).collect();
            let (mut cutter, mut out) = (Cutter::new(&ranges, true), Vec::new());
            lines.concat().as_bytes().chunks(random.usize(1..9)).for_each(|text| cutter.pass(text, &mut out).unwrap());
            cutter.finish(&mut out).unwrap();
            let expected: String =
                ranges.iter().cloned().flatten().filter_map(|line| lines.get(line as usize).cloned()).collect();
            assert_eq!(out, expected.as_bytes(), "{ranges:?}");
        }
    }
}
