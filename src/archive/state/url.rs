//! Opens an archive that is an object on a server.

use std::sync::Arc;

use super::open::TAIL_BYTES;
use super::snapshot::Snapshot;
use crate::Result;
use crate::remote::{self, Object};
use crate::storage::{Meter, ReadRanges, Storage};

fn open_once(object: &Arc<Object>, meter: &Meter) -> Result<Snapshot> {
    let size = object.size()?;
    object.prefetch(std::slice::from_ref(&(size.saturating_sub(TAIL_BYTES)..size)));
    Snapshot::latest(&Storage::new(object.clone()).metered_by(meter))
}

/// An object can only be replaced whole. Reading goes on if the new one is the old with later commits.
pub(crate) fn open_object(url: &str, object: Object, meter: &Meter) -> Result<Snapshot> {
    let (object, url) = (Arc::new(object), url.to_owned());
    let snapshot = open_once(&object, meter)?;
    // The identity of version 1 would take a request for each record.
    if !snapshot.catalog.ledger.lacks_history {
        let id = snapshot.id();
        object.successor.get_or_init(|| {
            Box::new(move || {
                let now = Arc::new(remote::open(&url).ok()?.ranged()?);
                open_once(&now, &Meter::default()).ok()?.at(id).ok().map(|_| now.edition.clone())
            })
        });
    }
    Ok(snapshot)
}
