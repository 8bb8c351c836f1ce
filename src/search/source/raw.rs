//! Searches text and raw streams in memory: the two sides of "on the trie or decoded first".

use std::sync::Arc;

use super::stream;
use crate::Result;
use crate::codec::AnyEpoch;
use crate::search::work::batch::{Item, Start};
use crate::search::work::place::Place;
use crate::search::work::worker::Worker;

pub(in crate::search) fn search_text(worker: &mut Worker, text: &[u8]) {
    let place = begin(worker);
    stream::search_bytes(worker, &place, text);
    worker.push(Item::End);
}

pub(in crate::search) fn search_epochs<'e>(worker: &mut Worker, epochs: impl Iterator<Item = Result<AnyEpoch<'e>>>) {
    begin(worker);
    for epoch in epochs {
        match epoch {
            Ok(epoch) => {
                _ = worker.shared.with_engine(|engine| engine.search_any_epoch(&epoch, &mut worker.batch, |_, _| true))
            }
            Err(error) => return worker.push(Item::Failed(error)),
        }
        worker.flush();
    }
    worker.push(Item::End);
}

fn begin(worker: &mut Worker) -> Arc<Place> {
    let place = Arc::<Place>::default();
    worker.push(Item::Begin(Start { place: Arc::clone(&place), ..Start::default() }));
    place
}
