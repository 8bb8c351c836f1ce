//! Searches a `.Z` file on its trie: one task unpacks the codes, and any can label and scan them.
//!
//! Each CLEAR starts a dictionary that owes nothing to the last, so portions of codes are independent tasks.

use std::io::Read;
use std::sync::Arc;

use super::stream::{is_wanted, probe};
use crate::Result;
use crate::codec::dotz::{Portion, Portions};
use crate::limits::BINARY_PROBE_BYTES;
use crate::search::engine::Engine;
use crate::search::work::batch::{Batch, Item};
use crate::search::work::place::Place;
use crate::search::work::worker::Worker;

/// Resuming a portion means labelling its dictionary again, so its batch may grow larger than others.
const FULL_BYTES: usize = 8 * Batch::FULL_BYTES;

pub(in crate::search) fn search(worker: &mut Worker, place: &Arc<Place>, reader: &mut dyn Read) {
    let (mut portions, mut probed) = (Portions::new(reader), Vec::new());
    if worker.question.minds_nul {
        let head = worker.shared.with_engine(|engine| read_head(engine, &mut portions, &mut probed));
        probe(worker, place, &head);
    }
    let mut portions = probed.into_iter().chain(portions).enumerate();
    while is_wanted(worker, place)
        && let Some((number, portion)) = portions.next()
    {
        let place = Arc::clone(place);
        match portion {
            // A file of one portion need start no thread.
            Ok(portion) if number == 0 => search_portion(worker, &place, &portion),
            Ok(portion) => worker.share(move |worker| search_portion(worker, &place, &portion)),
            Err(error) => return worker.push(Item::Failed(error)),
        }
    }
}

fn search_portion(worker: &mut Worker, place: &Place, portion: &Portion) {
    let (epoch, mut next) = (portion.epoch(), 0);
    while next < epoch.codes.len() && place.first_wanted() == 0 && !worker.is_stopped() {
        let (earlier, batch) = (worker.batch.selected, &mut worker.batch);
        let goes_on = |batch: &mut Batch, _| batch.bytes() < FULL_BYTES;
        (next, _) = worker.shared.with_engine(|engine| engine.search_epoch(&epoch, next, batch, goes_on));
        place.add_selected(worker.batch.selected - earlier);
        worker.flush();
    }
}

/// Decodes enough to tell binary from text, and keeps the portions that it has `taken` for that.
fn read_head(
    engine: &mut Engine,
    portions: impl Iterator<Item = Result<Portion>>,
    taken: &mut Vec<Result<Portion>>,
) -> Vec<u8> {
    let mut head = Vec::new();
    for portion in portions {
        if let Ok(epoch) = portion.as_ref().map(Portion::epoch) {
            if epoch.codes.is_empty() {
                continue;
            }
            // An epoch's codewords are checked as they are unpacked.
            let _ = engine.add_head(&epoch, BINARY_PROBE_BYTES, &mut head);
        }
        taken.push(portion);
        if head.len() >= BINARY_PROBE_BYTES {
            break;
        }
    }
    head.truncate(BINARY_PROBE_BYTES);
    head
}
