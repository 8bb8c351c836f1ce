//! Judges a text for `--scope file`, and then reports or forgets what was held back.

use super::pending::{Pending, of_temporary_file, read_held};
use super::{Flow, Halt, Sequencer};
use crate::search::event::Summary;

impl Sequencer<'_, '_> {
    /// Takes note that a line of the text meets a condition.
    pub(super) fn take_evidence(&mut self, condition: usize) -> Flow {
        let Some(Pending { evidence, .. }) = &mut self.text.pending else { return Flow::Continue(()) };
        evidence.note(condition);
        match evidence.verdict() {
            Some(true) => self.settle(),
            Some(false) => Flow::Break(Halt::Text),
            None => Flow::Continue(()),
        }
    }

    /// Reports all that was held back if the text passes as it stands, and otherwise forgets it.
    pub(super) fn settle(&mut self) -> Flow {
        let Some(Pending { evidence, lines, totals }) = self.text.pending.take() else { return Flow::Continue(()) };
        if !evidence.passes() {
            self.text.summary = Summary { selected: 0, matches: 0, withheld: false, ..self.text.summary };
            self.text.last = Default::default();
            return Flow::Continue(());
        }
        self.totals.iter_mut().zip(&totals).for_each(|(totals, own)| totals.merge(own));
        let mut flow = Flow::Continue(());
        let drained = lines.drain(|_, held| {
            flow = self.send_lines(read_held(held), None);
            flow.map_break(drop)
        });
        drained.map_or_else(|error| self.abandon(of_temporary_file(error)), |_| flow)
    }
}
