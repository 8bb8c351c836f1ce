//! Packs an archive's text afresh, which is the work of both `compact` and `repair`.

use std::path::Path;

use super::create::write_new;
use super::options::PackOptions;
use super::originals;
use super::transaction::Start;
use crate::archive::catalog::Catalog;
use crate::archive::decoder::Decoder;
use crate::archive::format::record;
use crate::archive::open::is_written_in_one_go;
use crate::archive::snapshot::Snapshot;
use crate::archive::text::{self, Yield};
use crate::error::InFile;
use crate::storage::{Disk, NewFile};
use crate::{Error, Result};

/// Returns what is lost, or may be.
pub(in crate::archive) fn repair(
    snapshot: &Snapshot,
    path: &Path,
    options: &PackOptions,
    progress: &dyn Fn(u64),
) -> Result<Vec<Error>> {
    let mut fullest = match snapshot.stray {
        Some(last) => snapshot.path.iter().fold(Snapshot::up_to(&snapshot.storage, Some(last))?, Snapshot::named),
        None => snapshot.clone(),
    };
    while originals::restore(&mut fullest) {}
    let snapshot = &fullest;
    let is_cut_after_text = snapshot.faults().iter().filter(|fault| !fault.is_mended()).count() == 1
        && is_written_in_one_go(snapshot.slots)
        && snapshot.storage.end < snapshot.commit.end
        && (snapshot.commit.index <= snapshot.storage.end || has_last_segment(snapshot));
    let mut losses: Vec<_> =
        snapshot.faults().iter().filter(|fault| !fault.is_mended() && !is_cut_after_text).cloned().collect();
    let new = NewFile::create(path, options.overwrite, options.mode)?;
    rewrite(snapshot, (new.file(), path), options, progress, &mut |loss| {
        losses.push(loss);
        Ok(())
    })?;
    options.access.iter().try_for_each(|access| access.give_to(new.file())).in_file(path)?;
    new.publish()?;
    Ok(losses)
}

/// Whether the segment that ends a commit is there in full.
fn has_last_segment(snapshot: &Snapshot) -> bool {
    let mut records = record::walk(&snapshot.storage, snapshot.catalog.ledger.version.first_record()).flatten();
    records.any(|record| record.kind == record::SEGMENT && record.ends_commit && record.end() <= snapshot.storage.end)
}

pub(super) fn rewrite(
    snapshot: &Snapshot,
    (disk, name): (&dyn Disk, &Path),
    options: &PackOptions,
    progress: &dyn Fn(u64),
    on_loss: &mut dyn FnMut(Error) -> Result<()>,
) -> Result<()> {
    let packing = options.packing(snapshot.catalog.packing)?;
    write_new(disk, name, Catalog::new(packing, vec![]), |log| {
        log.pack(packing, options.threads, |new| {
            new.promise_order(Some(snapshot.entries().iter().filter(|entry| entry.is_file()).count()));
            // Decoding is so much quicker than encoding that one thread feeds all the others.
            text::decode(snapshot, Decoder::default, &text::whole_spans(snapshot), 1, |step| match step {
                Yield::Begin(index) => {
                    let entry = &snapshot.entries()[index];
                    new.begin(entry.name(), entry.attributes, Start::At(0))
                }
                Yield::Text(mut text) => {
                    progress(text.len() as u64);
                    new.write(&mut text)
                }
                Yield::Damage(error) if !error.is_mended() => on_loss(error),
                Yield::Damage(_) | Yield::End => Ok(()),
            })
        })
    })
}
