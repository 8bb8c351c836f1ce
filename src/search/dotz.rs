//! Searches a `.Z` file on its trie: one task unpacks the codes, and any can label and scan them.
//!
//! Each CLEAR starts a dictionary that owes nothing to the last, so runs of codes are independent tasks.

use std::io::Read;
use std::sync::Arc;

use super::batch::{Batch, Item};
use super::engine::Engine;
use super::place::Place;
use super::stream::{is_wanted, probe};
use super::worker::Worker;
use crate::Result;
use crate::codec::dotz::{Run, Runs};
use crate::dictionary::Chapter;
use crate::limits::BINARY_PROBE_BYTES;

/// Resuming a run means labelling its dictionary again, so its batch may grow larger than others.
const FULL_BYTES: usize = 8 * Batch::FULL_BYTES;

pub(super) fn search(worker: &mut Worker, place: &Arc<Place>, reader: &mut dyn Read) {
    let (mut runs, mut probed) = (Runs::new(reader), Vec::new());
    if worker.question.minds_nul {
        let head = worker.shared.with_engine(|engine| read_head(engine, &mut runs, &mut probed));
        probe(worker, place, &head);
    }
    let mut runs = probed.into_iter().chain(runs).enumerate();
    while is_wanted(worker, place)
        && let Some((number, run)) = runs.next()
    {
        let place = Arc::clone(place);
        match run {
            // A file of one run need start no thread.
            Ok(run) if number == 0 => search_run(worker, &place, &run),
            Ok(run) => worker.share(move |worker| search_run(worker, &place, &run)),
            Err(error) => return worker.push(Item::Failed(error)),
        }
    }
}

fn search_run(worker: &mut Worker, place: &Place, run: &Run) {
    let (epoch, mut next) = (run.epoch(), 0);
    while next < epoch.codes.len() && place.first_wanted() == 0 && !worker.is_stopped() {
        let (earlier, batch) = (worker.batch.selected, &mut worker.batch);
        let goes_on = |batch: &mut Batch, _| batch.bytes() < FULL_BYTES;
        (next, _) = worker.shared.with_engine(|engine| engine.search_epoch(&epoch, next, batch, goes_on));
        place.add_selected(worker.batch.selected - earlier);
        worker.flush();
    }
}

/// Decodes enough to tell binary from text, and keeps the runs that it has `taken` for that.
fn read_head(engine: &mut Engine, runs: impl Iterator<Item = Result<Run>>, taken: &mut Vec<Result<Run>>) -> Vec<u8> {
    let mut head = Vec::new();
    for run in runs {
        if let Ok(epoch) = run.as_ref().map(Run::epoch) {
            if epoch.codes.is_empty() {
                continue;
            }
            engine.change_dictionary();
            // An epoch's codewords are checked as they are unpacked.
            let chapter = Chapter::without_runs(&epoch.dictionary, &epoch.codes);
            let _ = engine.decode_head(&chapter, 0..epoch.codes.len(), BINARY_PROBE_BYTES, &mut head);
        }
        taken.push(run);
        if head.len() >= BINARY_PROBE_BYTES {
            break;
        }
    }
    head.truncate(BINARY_PROBE_BYTES);
    head
}
