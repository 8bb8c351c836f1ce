//! Runs a plan: jobs of consecutive pieces check each piece, and hand it to the engine as it is stored.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::member_start::{self, Opening};
use crate::archive::{Coded, Member, Piece};
use crate::codec::AnyEpoch;
use crate::input::{Origin, Trail};
use crate::search::engine::Engine;
use crate::search::plan::{Cursor, Plan};
use crate::search::question::Question;
use crate::search::work::batch::{Batch, Chunk, Item, Position, Start};
use crate::search::work::place::Place;
use crate::search::work::segment_cache::{Loaded, SegmentCache};
use crate::search::work::worker::Worker;
use crate::{Error, Result};

/// The last jobs shrink, so that the threads finish together, but each may cost another labelling.
const LAST_JOB_BYTES: u64 = 2 << 20;

/// A chapter that is looked up is searched sooner than a thread could start and take half of it.
const LOOKUP_JOB_BYTES: u64 = 8 << 20;

/// Searches a member that is itself compressed or an archive, given its length and its depth.
pub(in crate::search) type SearchWrapped = fn(&mut Worker, &Place, Origin, Option<u64>, usize);

/// What the jobs of one plan share.
struct PlanRun {
    plan: Plan,
    place: Arc<Place>,
    depth: usize,
    search_wrapped: SearchWrapped,
    /// Whether much of the archive is read.
    is_scan: bool,
    /// How much text is likely to half fill a batch.
    fitting: AtomicU64,
    /// How much mending has been reported.
    told: Mutex<usize>,
}

pub(in crate::search) fn search(
    worker: &mut Worker,
    plan: Plan,
    place: Place,
    depth: usize,
    search_wrapped: SearchWrapped,
) {
    for fault in plan.snapshot.faults().iter().chain(&plan.damage) {
        worker.push(Item::Fault(place.blame(&place.trail, fault.clone())));
    }
    let (span, bytes) =
        (plan.all(), (0..plan.parts.len()).map(|part| plan.size_of_part(part)).fold(0, u64::saturating_add));
    let skipped = plan.skips.iter().map(|skip| skip.size.offset).fold(0, u64::saturating_add);
    let is_scan = bytes >= skipped / 24;
    if is_scan {
        plan.snapshot.storage.expect_scan()
    } else {
        plan.snapshot.storage.expect_lookups()
    }
    plan.prefetch();
    for skip in &plan.skips {
        worker.shared.skipped_bytes[skip.grounds as usize].fetch_add(skip.size.offset, Ordering::Relaxed);
    }
    let run = PlanRun {
        place: Arc::new(place.holding(&plan.snapshot)),
        plan,
        depth,
        search_wrapped,
        is_scan,
        fitting: u64::MAX.into(),
        told: Mutex::default(),
    };
    worker.nest(|worker| run_job(worker, Arc::new(run), span, bytes));
    worker.push(Item::End);
}

/// Searches the start of `span`, and defers the rest. `unassigned` is the size of the work that no job has taken.
///
/// A job is a whole segment where matches are rare, so that only one thread labels it, and shrinks to what one
/// batch holds where they are not.
fn run_job(worker: &mut Worker, run: Arc<PlanRun>, mut span: Range<Cursor>, unassigned: u64) {
    let (plan, threads) = (&run.plan, worker.shared.threads as u64);
    span.start = span.start.max(Cursor::at_part(run.place.first_wanted()));
    if span.is_empty() {
        return;
    }
    let defer = |worker: &mut Worker, rest: Range<Cursor>, unassigned| {
        if !rest.is_empty() {
            let run = Arc::clone(&run);
            worker.defer(move |worker| run_job(worker, run, rest, unassigned));
        }
    };
    // A little over an even share, so that a segment is not split for a sliver.
    let least = if run.is_scan { LAST_JOB_BYTES } else { LOOKUP_JOB_BYTES };
    let share = if threads > 1 { (unassigned / threads / 4 * 5).max(least) } else { u64::MAX };
    let (end, bytes) = plan.split(&span, share.min(run.fitting.load(Ordering::Relaxed)));
    defer(worker, end..span.end, unassigned.saturating_sub(bytes));

    let suits = |cache: &SegmentCache| plan.segment(span.start).is_some_and(|id| cache.holds(&plan.snapshot, id));
    let (stop, wrapped) =
        worker.shared.with_cache(suits, |cache| Job::new(&run, cache).search(worker, span.start..end));
    if let Err(error) = plan.snapshot.storage.check_size() {
        // Codewords that were read in place may have turned to zeros after their check.
        worker.batch.items.retain(|item| matches!(item, Item::Begin(_)));
        worker.batch.items.truncate(1);
        worker.push(Item::Failed(error));
    }
    let mends = plan.snapshot.later_mends(&mut run.told.lock().unwrap_or_else(PoisonError::into_inner));
    mends.into_iter().for_each(|mend| worker.push(Item::Mended(run.place.blame(&run.place.trail, mend))));
    let done = if stop < end { plan.split(&(span.start..stop), u64::MAX).1 } else { bytes };
    let fitting = done.saturating_mul(Batch::FULL_BYTES as u64 / 2) / (worker.batch.bytes() as u64 + 1);
    run.fitting.store(fitting.max(1), Ordering::Relaxed);
    defer(worker, stop..end, unassigned.saturating_sub(done));

    if let Some(part) = wrapped {
        let (member, mut trail) = (Member::new(&plan.snapshot, plan.parts[part].entry), Trail::default());
        trail.push(member.name(), plan.has_several_files);
        let (place, origin) = (run.place.inside(&trail).changed_at(Some(member.modified())), Origin::Member(member));
        (run.search_wrapped)(worker, &place, origin, Some(member.size()), run.depth);
    }
}

struct Job<'j, 'a> {
    run: &'j PlanRun,
    cache: &'j mut SegmentCache<'a>,
    /// The part and extent whose pieces were last seen to agree with the index.
    checked: Option<(usize, usize)>,
}

impl<'j, 'a> Job<'j, 'a> {
    fn new(run: &'j PlanRun, cache: &'j mut SegmentCache<'a>) -> Self {
        cache.reads_in_place = run.is_scan;
        Self { run, cache, checked: None }
    }

    /// Searches `span` until the batch is full or a member is wrapped. Returns where to go on, and that member's part.
    fn search(&mut self, worker: &mut Worker<'_, '_, 'a>, span: Range<Cursor>) -> (Cursor, Option<usize>) {
        let PlanRun { plan, place, .. } = self.run;
        let (mut at, mut selected_earlier) = (span.start, 0);
        while at < span.end && !worker.batch.is_full() && !worker.is_stopped() {
            let (part, next_part) = (at.part, Cursor::at_part(at.part + 1));
            if part < place.first_wanted() {
                at = Cursor::at_part(place.first_wanted());
                continue;
            }
            let mut has_mark = false;
            if at.starts_part() {
                let opening = member_start::read(self.cache, worker.question, plan, part);
                if opening == Opening::Wrapped {
                    worker.push(Item::End);
                    return (next_part, (plan.parts[part].extents.start == 0).then_some(part));
                }
                self.begin(part, opening, &mut worker.batch);
                (selected_earlier, has_mark) = (worker.batch.selected, opening == Opening::Marked);
            }
            let skip = plan.skip_at(at);
            match skip {
                Some(skip) => worker.batch.advance(skip.size),
                None => self.search_piece(worker.question, at, has_mark, &mut worker.batch),
            }
            let is_answered = worker.question.is_answered_by(worker.batch.selected - selected_earlier);
            at = if is_answered { next_part } else { plan.after(at, skip.map_or(1, |skip| skip.pieces.len())) };
            if at == next_part && !plan.ends_member(part) {
                worker.push(Item::Cut);
            }
        }
        (at, None)
    }

    fn begin(&self, part: usize, opening: Opening, batch: &mut Batch) {
        let PlanRun { plan, place, .. } = self.run;
        let entry = plan.entry(part);
        let member = Some((batch.keep(entry.name()), plan.has_several_files));
        let start = Start {
            place: Arc::clone(place),
            ordinal: part,
            entry: plan.parts[part].entry,
            member,
            len: Some(entry.len()),
            is_compressed: true,
        };
        batch.items.push(Item::Begin(start));
        batch.items.extend((opening == Opening::Binary).then_some(Item::Binary));
        if plan.parts[part].extents.start > 0 {
            member_start::catch_up(plan, part, batch);
        }
    }

    /// The sequencer takes off a byte-order mark, so a piece that `has_mark` leaves its first line to it.
    fn search_piece(&mut self, question: &'a Question<'a>, at: Cursor, has_mark: bool, batch: &mut Batch) {
        let plan = &self.run.plan;
        let Some(extent) = plan.extent(at) else { return };
        let found = self.cache.enter(&plan.snapshot, extent.segment).and_then(|segment| {
            match self.checked == Some((at.part, at.extent)) {
                true => Ok(segment.pieces()[extent.pieces.start + at.piece]),
                false => Ok(segment.pieces_of(extent)?[at.piece]),
            }
        });
        self.checked = found.is_ok().then_some((at.part, at.extent));
        let (error, distance, ends_line) = match found {
            Ok(piece) => {
                let chunk = chunk_of(question, &piece, has_mark);
                let direct = question.when_in_range.filter(|_| plan.is_in_range(at));
                let searched = self.cache.load(&piece).and_then(|mut loaded| {
                    let Some(direct) = direct else { return search_coded(&mut loaded, &piece, chunk, batch) };
                    batch.items.push(Item::InRange(true));
                    loaded.engine.report_for(direct);
                    let searched = search_coded(&mut loaded, &piece, chunk, batch);
                    loaded.engine.report_for(question);
                    batch.items.push(Item::InRange(false));
                    searched
                });
                let Err(error) = searched else { return };
                (error, Position { line: piece.newlines.into(), offset: chunk.text_len }, piece.ends_line)
            }
            Err(error) if at.piece == 0 => {
                (error, Position { line: extent.newlines, offset: extent.text_len }, extent.ends_line)
            }
            // The extent's first piece has stood for all of it, unless only this thread failed.
            Err(error) => (error, Position::default(), extent.ends_line),
        };
        batch.items.push(Item::Lost { error, distance, ends_line: ends_line && question.terminator == b'\n' });
    }
}

fn wrong_length() -> Error {
    Error::damaged("a block's text is not as long as its directory says")
}

fn chunk_of(question: &Question, piece: &Piece, has_mark: bool) -> Chunk {
    let unknown = Chunk { has_nul: piece.has_nul, ..Chunk::of_len(piece.text_len.into()) };
    if question.terminator != b'\n' {
        return unknown;
    }
    let (starts_line, ends_line) = (piece.starts_line && !has_mark, piece.ends_line);
    Chunk { terminators: Some(piece.newlines.into()), starts_line, ends_line, ..unknown }
}

fn search_coded(
    Loaded { engine, segment, coded }: &mut Loaded,
    piece: &Piece,
    chunk: Chunk,
    batch: &mut Batch,
) -> Result<()> {
    match coded.clone() {
        Coded::Stored(text) => _ = engine.search_text(text, chunk, false, batch),
        Coded::Codewords(chapter, codes) => {
            chapter.dictionary.check(&chapter.codes[codes.clone()], chapter.runs.len())?;
            engine.search_codes((chapter, segment.block_text_len(piece)), codes, chunk, batch);
        }
        Coded::Stream(stream) => match segment.codec().epochs(stream, chunk.text_len as usize) {
            Some(epochs) => search_epochs(engine, epochs, chunk, batch)?,
            None => {
                let mut text = Vec::new();
                segment.codec().decode_stream(stream, chunk.text_len as usize, &mut text)?;
                engine.search_text(&text, chunk, true, batch);
            }
        },
    }
    Ok(())
}

/// Searches a piece that is a stream of some LZW form. If it fails, it leaves nothing in the batch.
fn search_epochs<'e>(
    engine: &mut Engine,
    epochs: impl Iterator<Item = Result<AnyEpoch<'e>>>,
    chunk: Chunk,
    batch: &mut Batch,
) -> Result<()> {
    let (mut own, mut searched) = (Batch::default(), Position::default());
    for epoch in epochs {
        let room = chunk.text_len - searched.offset;
        let (fits, size) = engine.search_any_epoch(&epoch?, &mut own, |_, next_end| next_end <= room);
        if !fits {
            return Err(wrong_length());
        }
        searched = searched + size;
    }
    if searched.offset != chunk.text_len {
        return Err(wrong_length());
    }
    own.advance(Position { line: chunk.terminators.unwrap_or(0).saturating_sub(searched.line), offset: 0 });
    batch.append(own);
    Ok(())
}
