//! The outputs that come only at the end: `--histogram` and `--count-patterns`.

use flz::Result;
use flz::search::{Lines, Summary, Text, Totals};
use flz::time::{Histogram, Zone};

use super::buffer::Buffer;
use super::printer::Printer;
use crate::messages::warn;

const LONGEST_BAR: u64 = 50;

pub(crate) struct TotalsPrinter {
    pub patterns: Vec<Vec<u8>>,
    pub zone: Zone,
    pub draws_bars: bool,
}

impl TotalsPrinter {
    fn put_histogram(&self, histogram: &Histogram, out: &mut Buffer) -> Result<()> {
        let steps = histogram.steps()?;
        let most = steps.clone().map(|(_, count)| count).fold(1, u64::max);
        for (start, count) in steps {
            let line = if self.draws_bars {
                let (bar, width) =
                    ("█".repeat((count * LONGEST_BAR).div_ceil(most) as usize), most.ilog10() as usize + 1);
                format!("{}  {count:width$} {bar}\n", self.zone.format("%F %T%.f", start)?)
            } else {
                format!("{}\t{count}\n", self.zone.format("%FT%T%.f", start)?)
            };
            out.put(line.as_bytes());
        }
        Ok(())
    }
}

impl Printer for TotalsPrinter {
    fn begin(&mut self, _: Text<'_>) {}

    fn lines(&mut self, _: &Lines<'_>, _: &mut Buffer) {}

    fn end(&mut self, _: Text<'_>, _: &Summary, _: &mut Buffer) {}

    fn totals(&mut self, totals: &Totals, out: &mut Buffer) -> Result<()> {
        if let Some(histogram) = &totals.histogram {
            self.put_histogram(histogram, out)?;
        }
        for (pattern, count) in self.patterns.iter().zip(totals.pattern_counts().unwrap_or_default()) {
            out.put_number(count, 0);
            [&b"\t"[..], pattern, b"\n"].into_iter().for_each(|part| out.put(part));
        }
        tell_of_timeless(totals, out);
        Ok(())
    }
}

pub(super) fn tell_of_timeless(totals: &Totals, out: &mut Buffer) {
    if totals.timeless > 0 {
        out.flush();
        warn(format_args!("the histogram leaves out the selected lines that have no time: {}", totals.timeless));
    }
}
