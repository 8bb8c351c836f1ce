//! Searches a `.Z` file on its trie: one thread unpacks the codes, and all label and scan them.
//!
//! Each CLEAR starts a dictionary that owes nothing to the last, so runs of codes are independent jobs.

use std::io::Read;

use super::batch::Batch;
use super::engine::Hired;
use super::sequence::{Flow, Sequencer};
use super::walk::Walk;
use crate::Result;
use crate::codec::dotz::{Run, Runs};
use crate::limits::BINARY_PROBE_BYTES;
use crate::parallel::with_pool;

/// Resuming a run means building its dictionary again, so its batch may grow larger than others.
const FULL_BYTES: usize = 8 * Batch::FULL_BYTES;

/// A run, from one of its codes on.
struct Job(Run, usize);

impl Walk<'_, '_> {
    pub(super) fn search_dotz(&self, reader: &mut dyn Read, out: &mut Sequencer) -> Flow {
        let mut runs = Runs::new(reader);
        let mut probed = Vec::new();
        if self.engines.question.minds_nul && memchr::memchr(0, &self.read_head(&mut runs, &mut probed)).is_some() {
            out.mark_binary()?;
        }
        let mut runs = probed.into_iter().chain(runs);

        let work = |engine: &mut Hired, Job(run, first): Job| {
            let (epoch, mut batch) = (run.epoch(), self.engines.batch());
            let (next, _) = engine.search_epoch(&epoch, first, &mut batch, |batch, _| batch.bytes() < FULL_BYTES);
            let is_unfinished = next < epoch.codes.len();
            drop(epoch);
            (batch, is_unfinished.then_some(Job(run, next)))
        };
        with_pool(
            self.stream_threads,
            || self.engines.hire(),
            work,
            |pool| {
                let mut damage = None;
                loop {
                    while damage.is_none()
                        && pool.outstanding() < 3 * self.stream_threads - 2
                        && let Some(run) = runs.next()
                    {
                        damage = run.map(|run| pool.submit(Job(run, 0))).err();
                    }
                    let mut output = pool.next_output();
                    if output.is_none() {
                        return damage.map_or(Flow::Continue(()), |error| out.abandon(error));
                    }
                    while let Some((batch, rest)) = output {
                        self.check_stopped()?;
                        out.take_all(&batch)?;
                        self.engines.recycle_batch(batch);
                        output = rest.map(|job| pool.run_here(job));
                    }
                }
            },
        )
    }

    /// Decodes enough to tell binary from text, and keeps the runs that it has `taken` for that.
    fn read_head(&self, runs: impl Iterator<Item = Result<Run>>, taken: &mut Vec<Result<Run>>) -> Vec<u8> {
        let (mut engine, mut head) = (self.engines.hire(), Vec::new());
        for run in runs {
            if let Ok(epoch) = run.as_ref().map(Run::epoch) {
                if epoch.codes.is_empty() {
                    continue;
                }
                engine.change_dictionary();
                engine.extractor.decode_head(&epoch.dictionary, &epoch.codes, BINARY_PROBE_BYTES, &mut head);
            }
            taken.push(run);
            if head.len() >= BINARY_PROBE_BYTES {
                break;
            }
        }
        head.truncate(BINARY_PROBE_BYTES);
        head
    }
}
