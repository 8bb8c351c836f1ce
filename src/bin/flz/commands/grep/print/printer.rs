//! What all outputs have in common.

use flz::Result;
use flz::search::{Lines, Searcher, Summary, Text, Totals};

use super::buffer::Buffer;

/// Renders the events of a search. For each text it gets `begin`, any number of `lines`, and `end`.
pub(crate) trait Printer: Send {
    /// Comes before the first text.
    fn start(&mut self, _searcher: &Searcher) {}

    fn begin(&mut self, text: Text<'_>);

    fn lines(&mut self, lines: &Lines<'_>, out: &mut Buffer);

    fn end(&mut self, text: Text<'_>, summary: &Summary, out: &mut Buffer);

    /// Takes what the lines add up to, after the last text.
    fn totals(&mut self, _totals: &Totals, _out: &mut Buffer) -> Result<()> {
        Ok(())
    }

    /// Follows the last text.
    fn finish(&mut self, _out: &mut Buffer) -> Result<()> {
        Ok(())
    }
}
