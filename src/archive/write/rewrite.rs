//! Packs an archive's text afresh, which is the work of both `compact` and `repair`.

use std::ops::Range;
use std::path::Path;

use super::create::write_new;
use super::options::PackOptions;
use super::transaction::{Start, Transaction};
use crate::archive::attributes::Attributes;
use crate::archive::format::record;
use crate::archive::read::decoder::Decoder;
use crate::archive::read::text::{self, Yield};
use crate::archive::recover::originals;
use crate::archive::state::catalog::Catalog;
use crate::archive::state::open::is_written_in_one_go;
use crate::archive::state::snapshot::Snapshot;
use crate::storage::Disk;
use crate::{Error, Result};

/// Returns what is lost, or may be.
pub(in crate::archive) fn repair(
    snapshot: &Snapshot,
    path: &Path,
    options: &PackOptions,
    progress: &dyn Fn(u64),
) -> Result<Vec<Error>> {
    let mut fullest = snapshot.clone();
    while originals::restore(&mut fullest) {}
    let snapshot = &fullest;
    let is_cut_after_text = snapshot.faults().iter().filter(|fault| !fault.is_mended()).count() == 1
        && is_written_in_one_go(snapshot.slots)
        && snapshot.storage.end < snapshot.commit.end
        && (snapshot.commit.index <= snapshot.storage.end || has_last_segment(snapshot));
    let is_kept = |fault: &Error| {
        snapshot.unread.iter().any(|(bytes, own)| own.has_cause_of(fault) && !has_records(snapshot, bytes))
    };
    let is_loss = |fault: &&Error| !fault.is_mended() && !is_cut_after_text && !is_kept(fault);
    let mut losses = Vec::from_iter(snapshot.faults().iter().filter(is_loss).cloned());
    let mut note_loss = |loss| {
        losses.push(loss);
        Ok(())
    };
    options.write_file(path, |file| rewrite(snapshot, (file, path), options, progress, &mut note_loss))?;
    Ok(losses)
}

/// Whether some bytes that belong to no archive are what is left of one, and so may hold text that nobody can decode.
fn has_records(snapshot: &Snapshot, bytes: &Range<u64>) -> bool {
    let file = snapshot.storage.up_to(snapshot.storage.size().unwrap_or(0).min(bytes.end));
    record::windows(&file, bytes.start).any(|(start, window)| record::anywhere(&window, start).next().is_some())
}

/// Adds each stretch of the file that belongs to no archive as a member.
fn keep_unread(snapshot: &Snapshot, new: &mut Transaction<'_>) -> Result<()> {
    const STEP_BYTES: u64 = 1 << 20;
    for (bytes, _) in &snapshot.unread {
        let file = snapshot.storage.up_to(snapshot.storage.size()?.min(bytes.end));
        new.begin(snapshot.name_of_unread(bytes).as_bytes(), Attributes::default(), Start::At(0))?;
        for start in (bytes.start..file.end).step_by(STEP_BYTES as usize) {
            new.write(&mut &file.read(start, (file.end - start).min(STEP_BYTES) as usize)?[..])?;
        }
    }
    Ok(())
}

/// Whether the segment that ends a commit is there in full.
fn has_last_segment(snapshot: &Snapshot) -> bool {
    let mut records = record::walk(&snapshot.storage, snapshot.first_record()).flatten();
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
            new.promise_order(Some(
                snapshot.entries().iter().filter(|entry| entry.is_file()).count() + snapshot.unread.len(),
            ));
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
            })?;
            keep_unread(snapshot, new)
        })
    })
}
