//! Counts selected lines in memory, on one thread: the two sides of "on the trie or decoded first".

use std::ops::ControlFlow;

use super::batch::Batch;
use super::event::{Event, Operand};
use super::options::{Binary, Options, Report};
use super::sequence::{Flow, Sequencer};
use super::walk::Walk;
use crate::Result;
use crate::codec::Codec;
use crate::pattern::Pattern;

/// Counts in a raw stream without decoding it, or gives `None` if its codec has no trie.
pub(crate) fn count_on_trie(pattern: &Pattern, codec: Codec, stream: &[u8]) -> Result<Option<u64>> {
    let Some(epochs) = codec.epochs(stream, usize::MAX) else { return Ok(None) };
    let search = |walk: &Walk, out: &mut Sequencer| {
        let (mut engine, mut batch) = (walk.engines.hire(), Batch::default());
        for epoch in epochs {
            let epoch = match epoch {
                Ok(epoch) => epoch,
                Err(error) => return out.abandon(error),
            };
            let mut flow = Flow::Continue(());
            engine.search_any_epoch(&epoch, &mut batch, |batch, _| {
                flow = out.take_all(batch);
                batch.clear();
                flow.is_continue()
            });
            flow?;
        }
        out.take_all(&batch)
    };
    count(pattern, search).map(Some)
}

pub(crate) fn count_in_text(pattern: &Pattern, text: &[u8]) -> Result<u64> {
    count(pattern, |walk, out| walk.search_mapped(text, out))
}

fn count(pattern: &Pattern, search: impl FnOnce(&Walk, &mut Sequencer) -> Flow) -> Result<u64> {
    let options = Options { report: Report::Count, binary: Binary::Text, ..Options::default() };
    let mut outcome = Ok(0);
    let mut sink = |event: Event<'_>| {
        match event {
            Event::Failed(error) => outcome = Err(error),
            Event::End(_, summary) if outcome.is_ok() => outcome = Ok(summary.selected),
            _ => {}
        }
        ControlFlow::Continue(())
    };
    super::with_walk(pattern, &options, 1, 1, |walk| {
        let _ = Sequencer::new(walk.engines, &Operand::unnamed(), &mut sink).text(None, false, |out| search(walk, out));
    });
    outcome
}
