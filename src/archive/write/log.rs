//! Writes records one after another, and keeps the catalog in step with them.

use std::io::{self, Write};
use std::ops::Range;

use super::encode::{self, Encoded};
use super::transaction::{Change, Draft, Start, Transaction};
use crate::archive::attributes::Kind;
use crate::archive::format::directory::{self, Anchor, Directory, Splice};
use crate::archive::format::record::{self, Record};
use crate::archive::format::summary::{self, SegmentFilters};
use crate::archive::format::version::{FIRST_RECORD, Layout};
use crate::archive::format::{index, parity};
use crate::archive::read::segment::Segment;
use crate::archive::state::catalog::{Catalog, Packing};
use crate::archive::state::entry::SegmentId;
use crate::storage::Storage;
use crate::{Error, Result, parallel};

/// A summary is written once it has this many bytes of filters, which is some gigabytes of logs.
const SUMMARY_BYTES: usize = 8 << 20;

/// Parity follows this much at the latest, for which it takes under a hundredth.
const STRIPE_BYTES: u64 = 1 << 20;

/// Parity also follows each commit for as long as all of it is within this share of the file, or its own of what it covers.
const PARITY_PERCENT: u64 = 2;

/// Or if it guards so many times its own size of text. A log shrinks so far that 2% would leave many megabytes unguarded.
const TEXT_A_PARITY_BYTE: u64 = 500;

/// Where a segment's directory comes from.
pub(in crate::archive) enum Described<'a> {
    New(Directory),
    /// It keeps its layout and its bytes, so no writer of an old layout is needed.
    Copied(&'a Segment),
}

/// What a commit did to one member.
#[derive(Debug)]
pub(in crate::archive) struct Applied {
    pub name: Vec<u8>,
    /// The length of the member's text before, if the commit only added to its end.
    pub appended_at: Option<u64>,
    pub is_removal: bool,
}

pub(in crate::archive) struct Log<'a> {
    out: &'a mut dyn Write,
    /// The archive's name, for errors in writing it.
    name: Option<&'a std::path::Path>,
    pub catalog: &'a mut Catalog,
    pub offset: u64,
    /// The changes to an archive that was there before, in order.
    pub applied: Vec<Applied>,
    /// The file as it was, and what has been written since that has no parity yet.
    pub earlier: Option<&'a Storage>,
    unprotected: Vec<u8>,
    unprotected_text: u64,
    /// What the first record says: see [`Record::order`].
    order: Option<bool>,
    /// The filters that wait for the next summary, with their segments' offsets.
    filters: Vec<(u64, SegmentFilters)>,
}

impl<'a> Log<'a> {
    pub fn new(
        out: &'a mut dyn Write,
        name: Option<&'a std::path::Path>,
        catalog: &'a mut Catalog,
        offset: u64,
    ) -> Self {
        Self {
            out,
            name,
            catalog,
            offset,
            applied: Vec::new(),
            earlier: None,
            unprotected: Vec::new(),
            unprotected_text: 0,
            order: None,
            filters: Vec::new(),
        }
    }

    /// Writes the changes that `fill` makes. Segments are encoded while it reads on.
    pub fn pack(
        &mut self,
        packing: Packing,
        threads: usize,
        fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
    ) -> Result<()> {
        let threads = parallel::thread_count(threads);
        // The other threads run out of segments during the last one, so it may use them.
        let work = |(): &mut (), draft: Draft| {
            let threads = if draft.is_last { threads } else { 1 };
            draft.load().map(|draft| encode::encode(draft, packing, threads))
        };
        parallel::with_pool(
            threads,
            || (),
            work,
            |pool| {
                let mut submit = |draft: Draft| {
                    // Each thread has one draft, whose buffer is filled again when it is done.
                    let (in_flight, mut spare) = (if draft.is_last { 0 } else { threads - 1 }, Vec::new());
                    if !draft.is_last {
                        pool.leave_to_helpers();
                    }
                    pool.submit(draft);
                    while pool.outstanding() > in_flight
                        && let Some(encoded) = pool.next_output()
                    {
                        spare = self.write_encoded(encoded?)?;
                    }
                    Ok(spare)
                };
                let codec = packing.codec;
                let mut transaction = Transaction::new(
                    &mut submit,
                    encode::segment_bytes(packing),
                    [codec.block_bytes(), codec.line_bytes()],
                );
                fill(&mut transaction)?;
                transaction.finish()
            },
        )
    }

    /// Returns the draft's buffer.
    pub(super) fn write_encoded(&mut self, encoded: Encoded) -> Result<Vec<u8>> {
        let Encoded { draft, piece_counts, directory, body, filters } = encoded;
        if self.offset == FIRST_RECORD {
            self.order = draft.order();
        }
        self.write_segment(
            draft.changes.into_iter().zip(piece_counts),
            Described::New(directory),
            filters,
            &body,
            draft.is_last,
        )?;
        Ok(draft.text)
    }

    /// Writes a segment whose pieces go to `changes`, so many to each.
    pub fn write_segment(
        &mut self,
        changes: impl IntoIterator<Item = (Change, usize)>,
        mut described: Described<'_>,
        filters: SegmentFilters,
        body: &[u8],
        ends_commit: bool,
    ) -> Result<()> {
        let (mut parts, mut first) = (Vec::new(), 0);
        for (change, count) in changes {
            let (part, mut at_line_start) = self.place(change, count).map_err(|error| self.named(error))?;
            let pieces = match &mut described {
                Described::Copied(segment) => &segment.pieces()[first..first + count],
                Described::New(directory) => {
                    let pieces = &mut directory.pieces[first..first + count];
                    for piece in &mut *pieces {
                        piece.starts_line = std::mem::replace(&mut at_line_start, piece.ends_line);
                    }
                    pieces
                }
            };
            self.unprotected_text += pieces.iter().map(|piece| u64::from(piece.text_len)).sum::<u64>();
            self.catalog.apply(SegmentId(self.offset), &part, first, pieces);
            parts.push(part);
            first += count;
        }
        self.filters.extend((filters.bytes() > 0).then_some((self.offset, filters)));
        let (layout, mut metadata) = match described {
            Described::New(directory) => (directory.layout(), directory.to_bytes()),
            Described::Copied(segment) => (segment.record.layout, segment.directory_bytes()?),
        };
        directory::put_parts(&mut metadata, &parts);
        self.write_record((record::SEGMENT, layout), ends_commit, metadata, body)?;
        if self.filters.iter().map(|(_, filters)| filters.bytes()).sum::<usize>() >= SUMMARY_BYTES {
            self.write_summary(ends_commit)?;
        }
        let stripe =
            self.stripe_to(self.offset).filter(|stripe| !ends_commit && stripe.end - stripe.start >= STRIPE_BYTES);
        stripe.map_or(Ok(()), |stripe| self.write_parity(stripe, false))
    }

    /// Finds where a change falls in its member, and whether a line starts there.
    fn place(&mut self, change: Change, pieces: usize) -> Result<(Splice, bool)> {
        let Change { name, mut attributes, start, .. } = change;
        let refuse = |cause| Err(Error::invalid(format_args!("{}: {cause}", String::from_utf8_lossy(&name))));
        let (mut position, mut at_line_start) = (Anchor::START, true);
        let is_last = self.catalog.entries().last().is_some_and(|last| last.name() == name);
        let breaks_order = self.order.is_some() && !attributes.is_folder() && !(is_last && start == Start::End);
        match (self.catalog.find(&name), start) {
            (Some(_), _) if breaks_order => return refuse("the member comes twice, though order was promised"),
            (None, _) if attributes.kind == Kind::Removed => return refuse("no such member"),
            (None, _) | (_, Start::At(0)) => {}
            (Some(entry), _) if entry.attributes.kind != attributes.kind => return refuse("the member is not a file"),
            (Some(entry), _) => {
                if let Start::At(offset) = start {
                    entry.truncate(offset);
                }
                // A class that may not read the new text loses its rights to the member.
                let closed = (!attributes.mode & entry.attributes.mode & 0o044) / 4 * 7;
                (position, at_line_start, attributes.mode) =
                    (entry.end(), entry.ends_line(), entry.attributes.mode & !closed);
            }
        }
        let goes_on = start == Start::End && self.applied.last().is_some_and(|last| last.name == name);
        if self.earlier.is_some() && !goes_on {
            let appended_at = (start == Start::End).then_some(position.offset);
            self.applied.push(Applied {
                name: name.clone(),
                appended_at,
                is_removal: attributes.kind == Kind::Removed,
            });
        }
        Ok((Splice { name, attributes, position, pieces }, at_line_start))
    }

    fn write_summary(&mut self, ends_commit: bool) -> Result<()> {
        if self.filters.is_empty() {
            return Ok(());
        }
        let (metadata, body) = summary::build(&std::mem::take(&mut self.filters));
        self.write_record((record::SUMMARY, Layout::Blocks), ends_commit, metadata, &body)
    }

    /// Writes an index and any parity that is due, which end a commit. Returns where the index starts.
    pub fn write_index(&mut self) -> Result<u64> {
        self.write_summary(false)?;
        self.catalog.sweep();
        self.catalog.sweep_summaries();
        (self.catalog.unindexed_parts, self.catalog.ledger.lacks_history) = (0, false);
        let (offset, metadata) = (self.offset, index::to_bytes(self.catalog));
        let stripe = self.affordable_stripe(offset + (record::HEAD_BYTES + metadata.len().next_multiple_of(2)) as u64);
        self.write_record((record::INDEX, Layout::Blocks), stripe.is_none(), metadata, &[])?;
        stripe.map_or(Ok(()), |stripe| self.write_parity(stripe, true)).map(|()| offset)
    }

    /// Ends a commit with any summary and parity that are due.
    pub fn finish(&mut self) -> Result<()> {
        self.write_summary(true)?;
        self.affordable_stripe(self.offset).map_or(Ok(()), |stripe| self.write_parity(stripe, true))
    }

    /// What parity at `end` would cover, unless that is nothing.
    fn stripe_to(&self, end: u64) -> Option<Range<u64>> {
        let first = if self.earlier.is_some() { FIRST_RECORD } else { self.offset - self.unprotected.len() as u64 };
        let start = self.catalog.ledger.protected.max(first).max(end.saturating_sub(parity::STRIPE_BYTES));
        (start < end).then_some(start..end)
    }

    fn affordable_stripe(&self, end: u64) -> Option<Range<u64>> {
        self.stripe_to(end).filter(|stripe| {
            let cost = (record::HEAD_BYTES + parity::body_len(stripe.clone())) as u64;
            let is_within_share = |parity: u64, guarded: u64| parity <= (guarded + cost) / 100 * PARITY_PERCENT;
            is_within_share(self.catalog.ledger.parity_bytes + cost, end)
                || is_within_share(cost, stripe.end - stripe.start)
                || cost * TEXT_A_PARITY_BYTE <= self.unprotected_text
        })
    }

    fn write_parity(&mut self, stripe: Range<u64>, ends_commit: bool) -> Result<()> {
        let (mut bytes, len) = (std::mem::take(&mut self.unprotected), (stripe.end - stripe.start) as usize);
        if let Some((earlier, missing @ 1..)) = self.earlier.zip(len.checked_sub(bytes.len())) {
            bytes.splice(..0, earlier.read(stripe.start, missing).map_err(|error| self.named(error))?.iter().copied());
        }
        let head =
            self.head((record::PARITY, Layout::Blocks), ends_commit, Vec::new(), parity::body_len(stripe.clone()))?;
        let body = parity::body(stripe.start, &bytes[bytes.len() - len..], &head);
        self.write(&[head, body].concat())?;
        bytes.clear();
        (self.unprotected, self.unprotected_text) = (bytes, 0);
        Ok(())
    }

    /// The head and metadata of the next record.
    fn head(&mut self, kind: (u8, Layout), ends_commit: bool, metadata: Vec<u8>, body_len: usize) -> Result<Vec<u8>> {
        let mut head = Record::build(self.offset, kind, ends_commit, metadata, body_len)?;
        if let Some(has_several_files) = self.order.filter(|_| self.offset == FIRST_RECORD) {
            Record::mark_in_order(&mut head, self.offset, has_several_files);
        }
        Record::parse(&head, self.offset).inspect(|record| self.catalog.ledger.enter(record));
        Ok(head)
    }

    fn write_record(&mut self, kind: (u8, Layout), ends_commit: bool, metadata: Vec<u8>, body: &[u8]) -> Result<()> {
        for bytes in [&self.head(kind, ends_commit, metadata, body.len())?, body] {
            self.write(bytes)?;
            self.unprotected.extend_from_slice(bytes);
        }
        Ok(())
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.offset += bytes.len() as u64;
        self.out.write_all(bytes).map_err(|error| self.write_error(error))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.out.flush().map_err(|error| self.write_error(error))
    }

    fn write_error(&self, error: io::Error) -> Error {
        self.named(Error::from(error).context("write error"))
    }

    fn named(&self, error: Error) -> Error {
        self.name.iter().fold(error, Error::in_file)
    }
}
