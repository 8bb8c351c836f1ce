//! The outputs that add lines up, and print only at the end: `--histogram` and `--count-patterns`.

use std::time::Duration;

use flz::Result;
use flz::search::{Lines, Summary, Text};
use flz::time::{Histogram, Zone};

use super::buffer::Buffer;
use super::printer::Printer;
use crate::messages::warn;

const LONGEST_BAR: u64 = 50;

pub(crate) struct HistogramPrinter {
    histogram: Histogram,
    zone: Zone,
    draws_bars: bool,
    timeless: u64,
}

impl HistogramPrinter {
    pub(crate) fn new(step: Duration, zone: Zone, draws_bars: bool) -> Result<Self> {
        Ok(Self { histogram: Histogram::new(step, &zone)?, zone, draws_bars, timeless: 0 })
    }
}

impl Printer for HistogramPrinter {
    fn begin(&mut self, _: Text<'_>) {}

    /// With times, each event is one line or one record.
    fn lines(&mut self, lines: &Lines<'_>, _: &mut Buffer) {
        match lines.time {
            Some(time) => self.histogram.add(time),
            None => self.timeless += 1,
        }
    }

    fn end(&mut self, _: Text<'_>, _: &Summary, _: &mut Buffer) {}

    fn finish(&mut self, out: &mut Buffer) -> Result<()> {
        let steps = self.histogram.steps()?;
        let most = steps.clone().map(|(_, count)| count).max().unwrap_or(0);
        for (start, count) in steps {
            let line = match self.draws_bars {
                true => {
                    let (bar, width) =
                        ("█".repeat((count * LONGEST_BAR).div_ceil(most) as usize), most.ilog10() as usize + 1);
                    format!("{}  {count:width$} {bar}\n", self.zone.format("%F %T%.f", start)?)
                }
                false => format!("{}\t{count}\n", self.zone.format("%FT%T%.f", start)?),
            };
            out.put(line.as_bytes());
        }
        if self.timeless > 0 {
            out.flush();
            warn(format_args!("the histogram leaves out the selected lines that have no time: {}", self.timeless));
        }
        Ok(())
    }
}

pub(crate) struct PatternCounter {
    patterns: Vec<Vec<u8>>,
    counts: Vec<u64>,
}

impl PatternCounter {
    pub(crate) fn new(patterns: Vec<Vec<u8>>) -> Self {
        Self { counts: vec![0; patterns.len()], patterns }
    }
}

impl Printer for PatternCounter {
    fn begin(&mut self, _: Text<'_>) {}

    fn lines(&mut self, lines: &Lines<'_>, _: &mut Buffer) {
        lines.iter().flat_map(|line| line.patterns).for_each(|&pattern| self.counts[pattern] += 1);
    }

    fn end(&mut self, _: Text<'_>, _: &Summary, _: &mut Buffer) {}

    fn finish(&mut self, out: &mut Buffer) -> Result<()> {
        for (pattern, &count) in self.patterns.iter().zip(&self.counts) {
            out.put_number(count, 0);
            [&b"\t"[..], pattern, b"\n"].into_iter().for_each(|part| out.put(part));
        }
        Ok(())
    }
}
