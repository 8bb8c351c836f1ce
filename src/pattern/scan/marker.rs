//! Selects lines by arithmetic on bit masks, with little work for each line however many match.

use std::ops::Range;

use super::probes::{self, CHUNK, Probe};
use crate::pattern::set::{ByteSet, set_bits};

#[derive(Default)]
pub(in crate::pattern) struct Marker {
    matches: Vec<u64>,
    ends: Vec<u64>,
    /// Where runs start and end, in turn.
    edges: Vec<usize>,
}

impl Marker {
    /// Appends the runs of lines in which some place passes `probes`. No terminator may pass them.
    pub fn lines_holding(&mut self, probes: &[Probe], text: &[u8], terminator: u8, runs: &mut Vec<Range<usize>>) {
        probes::mark(probes, text, &mut self.matches);
        probes::mark(&[Probe::new(0, &[ByteSet::of(terminator)])], text, &mut self.ends);
        let lines: usize = self.ends.iter().map(|ends| ends.count_ones() as usize).sum();
        self.edges.resize(self.edges.len().max(lines + 2), 0);
        let (mut count, mut line_start, mut carry) = (0, 0, false);
        for (chunk, (&matches, &ends)) in self.matches.iter().zip(&self.ends).enumerate() {
            // Adding a match to the ones that stand for its line carries a one into the line's end.
            let sum;
            (sum, carry) = (!ends).carrying_add(matches, carry);
            for end in set_bits(ends) {
                self.edges[count] = line_start;
                count += ((sum >> end) as usize ^ count) & 1;
                line_start = chunk * CHUNK + end + 1;
            }
        }
        self.edges[count] = line_start;
        runs.extend(self.edges[..=count].chunks_exact(2).map(|run| run[0]..run[1]));
    }
}
