//! Turns any range of any members back into text, on several threads, and says what is lost.

use std::cell::RefCell;
use std::ops::Range;

use super::decoder::{Decoder, PlacedPiece, Places};
use super::prefetch::prefetch_pieces;
use crate::archive::state::entry::Extent;
use crate::archive::state::snapshot::Snapshot;
use crate::limits::CHAPTER_TEXT_BYTES;
use crate::{Error, Lost, Result, parallel};

/// The text of one job: large enough to write in one call, small enough to stay in the cache.
const JOB_BYTES: u64 = 512 << 10;
/// Bounds a job of empty or lost members.
const JOB_STEPS: usize = 4096;

/// A span this long is read as a scan, and not as a look-up.
const SCAN_BYTES: u64 = 32 << 20;

/// An entry's index, and a range of its bytes.
pub(in crate::archive) type Span = (usize, Range<u64>);

/// What decoding yields, in order.
pub(in crate::archive) enum Yield<'a> {
    /// The entry with this index starts.
    Begin(usize),
    Text(&'a [u8]),
    Damage(Error),
    End,
}

/// A stretch of a member that cannot be read.
struct Loss {
    entry: usize,
    lost: Lost,
    cause: Error,
}

/// Says what `cause` has cost an entry.
pub(in crate::archive) fn loss_error(snapshot: &Snapshot, entry: usize, lost: Lost, cause: Error) -> Error {
    let Lost { bytes, lines, .. } = &lost;
    let skipped = format!("skipped lines {}-{} (bytes {}-{})", lines.start, lines.end - 1, bytes.start, bytes.end - 1);
    snapshot.name_in(cause.context(skipped).costing(lost).in_member(snapshot.entries()[entry].name()))
}

enum DecodeStep {
    Begin(usize),
    /// These bytes of the entry, which lie in this place.
    Copy(usize, Range<u64>, PlacedPiece),
    End,
}

enum Done {
    Begin(usize),
    Text(Range<usize>),
    Lost(Loss),
    End,
}

/// Every entry as a span.
pub(in crate::archive) fn whole_spans(snapshot: &Snapshot) -> Vec<Span> {
    (0..snapshot.entries().len()).map(|index| (index, 0..u64::MAX)).collect()
}

/// Decodes each span, until `each` fails.
pub(in crate::archive) fn decode<E>(
    snapshot: &Snapshot,
    new_decoder: fn() -> Decoder,
    spans: &[Span],
    threads: usize,
    mut each: impl FnMut(Yield<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let len = |(entry, bytes): &Span| bytes.end.min(snapshot.entries()[*entry].len()).saturating_sub(bytes.start);
    if spans.iter().map(len).fold(0, u64::saturating_add) >= SCAN_BYTES {
        snapshot.storage.expect_scan();
    }
    prefetch_pieces(
        snapshot,
        spans.iter().flat_map(|span| mostly_within(snapshot, span)).map(|it| (it, 0..it.pieces.len())),
    );
    let places = Places::new(snapshot);
    let mut steps = spans.iter().cloned().flat_map(|(entry, bytes)| {
        let copies = places.within(entry, bytes.clone()).map(move |place| {
            DecodeStep::Copy(entry, bytes.start.max(place.bytes.start)..bytes.end.min(place.bytes.end), place)
        });
        [DecodeStep::Begin(entry)].into_iter().chain(copies).chain([DecodeStep::End])
    });
    let spare_buffers = RefCell::new(Vec::new());
    let jobs =
        std::iter::from_fn(|| Some((next_job(&mut steps)?, spare_buffers.borrow_mut().pop().unwrap_or_default())));
    let mut open_loss = None;
    let consume = |(done, text): (Vec<Done>, Vec<u8>)| {
        for done in done {
            deliver(snapshot, done, &text, &mut open_loss, &mut each)?;
        }
        spare_buffers.borrow_mut().push(text);
        Ok(())
    };
    let work = |decoder: &mut Decoder, (steps, text)| run_job(decoder, steps, text);
    parallel::map_in_order(parallel::thread_count(threads), jobs, new_decoder, work, consume)?;
    snapshot.later_mends(&mut 0).into_iter().try_for_each(|mend| each(Yield::Damage(mend)))
}

/// The extents of which a span has at least half.
fn mostly_within<'s>(snapshot: &'s Snapshot, (entry, bytes): &Span) -> impl Iterator<Item = &'s Extent> {
    let mut end = 0;
    snapshot.entries()[*entry].extents().iter().filter(move |extent| {
        end += extent.text_len;
        2 * end.min(bytes.end).saturating_sub(bytes.start.max(end - extent.text_len)) >= extent.text_len
    })
}

fn run_job(decoder: &mut Decoder, steps: Vec<DecodeStep>, mut text: Vec<u8>) -> (Vec<Done>, Vec<u8>) {
    let mut done = Vec::new();
    text.clear();
    for step in steps {
        let start = text.len();
        match step {
            DecodeStep::Begin(entry) => done.push(Done::Begin(entry)),
            DecodeStep::End => done.push(Done::End),
            DecodeStep::Copy(entry, bytes, place) => {
                match (decoder.append(&place, bytes, &mut text), done.last_mut()) {
                    (Ok(()), Some(Done::Text(range))) => range.end = text.len(),
                    (Ok(()), _) => done.push(Done::Text(start..text.len())),
                    (Err(cause), _) => done.push(Done::Lost(Loss { entry, lost: place.as_lost(), cause })),
                }
            }
        }
    }
    (done, text)
}

fn next_job(steps: &mut impl Iterator<Item = DecodeStep>) -> Option<Vec<DecodeStep>> {
    let (mut job, mut text_len) = (Vec::new(), 0);
    // Ending only where a block does keeps two threads from decoding the same one.
    let mut ends_block = true;
    while (text_len < JOB_BYTES && job.len() < JOB_STEPS || !ends_block && text_len < CHAPTER_TEXT_BYTES as u64)
        && let Some(step) = steps.next()
    {
        if let DecodeStep::Copy(_, bytes, place) = &step {
            text_len += bytes.end - bytes.start;
            ends_block = place.ends_block();
        }
        job.push(step);
    }
    (!job.is_empty()).then_some(job)
}

/// Passes one result on. Neighbouring losses with one cause become one.
fn deliver<E>(
    snapshot: &Snapshot,
    done: Done,
    text: &[u8],
    open_loss: &mut Option<Loss>,
    each: &mut impl FnMut(Yield<'_>) -> Result<(), E>,
) -> Result<(), E> {
    if let (Done::Lost(next), Some(loss)) = (&done, &mut *open_loss)
        && next.cause.has_cause_of(&loss.cause)
    {
        loss.lost.extend_to(&next.lost);
        return Ok(());
    }
    if let Some(Loss { entry, lost, cause }) = open_loss.take() {
        each(Yield::Damage(loss_error(snapshot, entry, lost, cause)))?;
    }
    match done {
        Done::Begin(entry) => each(Yield::Begin(entry)),
        Done::Text(range) => each(Yield::Text(&text[range])),
        Done::End => each(Yield::End),
        Done::Lost(loss) => {
            *open_loss = Some(loss);
            Ok(())
        }
    }
}
