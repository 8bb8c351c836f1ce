//! Runs a plan: jobs of consecutive pieces check each piece, and hand it to the engine as it is stored.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::member_start::{self, Opening};
use crate::Result;
use crate::archive::{Member, Piece};
use crate::input::{Origin, Trail};
use crate::search::event::Text;
use crate::search::plan::bounds::BoundsReader;
use crate::search::plan::{Cursor, Plan};
use crate::search::question::Question;
use crate::search::refine::Scene;
use crate::search::refine::open_text::OpenText;
use crate::search::refine::surroundings::Surroundings;
use crate::search::refine::templates::PieceOfRows;
use crate::search::refine::times::Before;
use crate::search::scope::Evidence;
use crate::search::work::batch::{Batch, Chunk, Item, Position, Start};
use crate::search::work::place::Place;
use crate::search::work::segment_cache::SegmentCache;
use crate::search::work::worker::Worker;

/// The last jobs shrink, so that the threads finish together, but each may cost another labelling.
const LAST_JOB_BYTES: u64 = 2 << 20;

/// A chapter that is looked up is searched sooner than a thread could start and take half of it.
const LOOKUP_JOB_BYTES: u64 = 8 << 20;

/// A shorter part of a line is as well decoded.
const LABELLED_PART_BYTES: u32 = 32 << 10;

/// What the jobs of one plan share.
struct PlanRun {
    plan: Plan,
    place: Arc<Place>,
    depth: usize,
    /// Whether the first part goes on with the text that is open.
    continues: bool,
    /// Whether much of the archive is read.
    is_scan: bool,
    /// How much text is likely to half fill a batch.
    fitting: AtomicU64,
    /// How much mending has been reported.
    told: Mutex<usize>,
}

pub(in crate::search) fn search(worker: &mut Worker, plan: Plan, place: Place, depth: usize) {
    for fault in plan.snapshot.faults().iter().chain(&plan.damage) {
        worker.push(Item::Fault(place.blame(&place.trail, fault.clone())));
    }
    search_parts(worker, plan, Arc::new(place), depth, false);
    worker.push(Item::End);
}

/// Leaves the last text open. The first part `continues` the one that is open, or begins its own.
pub(super) fn search_parts(worker: &mut Worker, plan: Plan, place: Arc<Place>, depth: usize, continues: bool) {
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
    let run = PlanRun { place, plan, depth, continues, is_scan, fitting: u64::MAX.into(), told: Mutex::default() };
    worker.nest(|worker| run_job(worker, Arc::new(run), span, bytes));
}

/// Searches the start of `span`, and defers the rest. `unassigned` is the size of the work that no job has taken.
///
/// A job is a whole segment where matches are rare, so that only one thread labels it, and shrinks to what one
/// batch holds where they are not.
#[inline(never)]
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
    let fitting = run.fitting.load(Ordering::Relaxed);
    let (mut end, mut bytes) = plan.split(&span, share.min(fitting));
    // Most of the work on templates is for the whole segment, and a second thread would only repeat it.
    if share < fitting && end < span.end && !end.starts_part() && plan.is_inside_templates(end) {
        (end, bytes) = plan.split(&span, fitting);
    }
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
    mends.into_iter().for_each(|mend| worker.push(Item::Trouble(run.place.blame(&run.place.trail, mend))));
    let done = if stop < end { plan.split(&(span.start..stop), u64::MAX).1 } else { bytes };
    let fitting = done.saturating_mul(Batch::FULL_BYTES as u64 / 2) / (worker.batch.bytes() as u64 + 1);
    run.fitting.store(fitting.max(1), Ordering::Relaxed);
    defer(worker, stop..end, unassigned.saturating_sub(done));

    if let Some(part) = wrapped {
        let (member, mut trail) = (Member::new(&plan.snapshot, plan.parts[part].entry), Trail::default());
        trail.push(member.name(), plan.has_several_files);
        let (place, origin) = (run.place.inside(&trail).changed_at(Some(member.modified())), Origin::Member(member));
        super::search_member(worker, &place, origin, Some(member.size()), run.depth);
    }
}

struct Job<'j, 'a> {
    run: &'j PlanRun,
    cache: &'j mut SegmentCache<'a>,
    /// The part and extent whose pieces were last seen to agree with the index.
    checked: Option<(usize, usize)>,
    /// The part that was last opened for a refiner, with the members that lead to it.
    opened: Option<(usize, Arc<OpenText>, Trail)>,
    bounds: BoundsReader,
}

impl<'j, 'a> Job<'j, 'a> {
    fn new(run: &'j PlanRun, cache: &'j mut SegmentCache<'a>) -> Self {
        cache.reads_in_place = run.is_scan;
        Self { run, cache, checked: None, opened: None, bounds: BoundsReader::default() }
    }

    /// Searches `span` until the batch is full or a member is wrapped. Returns where to go on, and that member's part.
    fn search(&mut self, worker: &mut Worker<'_, '_, 'a>, span: Range<Cursor>) -> (Cursor, Option<usize>) {
        let PlanRun { plan, place, .. } = self.run;
        let (mut at, mut selected_earlier, asked) = (span.start, 0, worker.question.asked());
        let mut evidence = asked.conditions.map(Evidence::new);
        while at < span.end && !worker.batch.is_full() && !worker.is_stopped() {
            let (part, next_part) = (at.part, Cursor::at_part(at.part + 1));
            if part < place.first_wanted() {
                at = Cursor::at_part(place.first_wanted());
                continue;
            }
            // Only the sequencer knows whether the open text has ended its line.
            let mut yields_start = self.run.continues && at == Cursor::default();
            if at.starts_part() && !yields_start {
                let opening = member_start::read(self.cache, worker.question, plan, part);
                if opening == Opening::Wrapped {
                    worker.push(Item::End);
                    return (next_part, (plan.parts[part].extents.start == 0).then_some(part));
                }
                self.begin(worker.question, part, opening, &mut worker.batch);
                (selected_earlier, yields_start) = (worker.batch.selected, opening == Opening::Marked);
                evidence = asked.conditions.map(Evidence::new);
            }
            let (skip, known) = (plan.skip_at(at), worker.batch.items.len());
            match skip {
                Some(skip) => worker.batch.advance(skip.size),
                None => self.search_piece(worker.question, at, yields_start, &mut worker.batch),
            }
            if let Some(evidence) = &mut evidence {
                evidence.note_all(&worker.batch.items[known..]);
            }
            let is_answered = match evidence.as_ref().map_or(Some(true), Evidence::verdict) {
                Some(passes) => !passes || asked.has_enough(worker.batch.selected - selected_earlier),
                None => false,
            };
            at = if is_answered { next_part } else { plan.after(at, skip.map_or(1, |skip| skip.pieces.len())) };
            if at == next_part && !plan.ends_member(part) {
                worker.push(Item::Cut);
            }
        }
        (at, None)
    }

    fn begin(&mut self, question: &Question, part: usize, opening: Opening, batch: &mut Batch) {
        let PlanRun { plan, place, .. } = self.run;
        let entry = plan.entry(part);
        let member = Some((batch.keep(entry.name()), plan.has_several_files));
        let start =
            Start { place: Arc::clone(place), ordinal: part, member, len: Some(entry.len()), is_compressed: true };
        batch.items.push(Item::Begin(start));
        batch.items.extend((opening == Opening::Binary).then_some(Item::Binary));
        if plan.parts[part].extents.start > 0 {
            member_start::catch_up(question, plan, part, batch);
        }
        let options = question.asked().options;
        if options.depends_on_times() || options.times && options.describes_stamps {
            let open = self.open(question, part);
            batch.items.extend((open.clock.is_none() && options.depends_on_times()).then_some(Item::Stampless));
            batch.items.extend(open.descriptions.iter().cloned().map(Item::Stamps));
            // Without a range, the search meets the same damage.
            let failure = open.failure.clone().filter(|_| options.has_range());
            batch.items.extend(failure.map(|error| Item::Trouble(place.blame(&place.trail, error))));
        }
        if options.header {
            let (excerpts, mut line) = (self.cache.excerpts(&plan.snapshot), Vec::new());
            let mut around =
                Surroundings::Member { excerpts, entry: plan.parts[part].entry, keeps_mark: options.keep_marks };
            let header = match around.read_line(0, &mut line) {
                Ok(offset) => Item::Header(batch.keep(&line), Position { line: 0, offset }),
                Err(error) => Item::Trouble(place.blame(&place.trail, error)),
            };
            batch.items.push(header);
        }
    }

    /// What the lines of a part's member share.
    fn open(&mut self, question: &Question, part: usize) -> Arc<OpenText> {
        let PlanRun { plan, place, .. } = self.run;
        self.opened.take_if(|(opened, ..)| *opened != part);
        let (_, open, _) = self.opened.get_or_insert_with(|| {
            let (excerpts, mut trail) = (self.cache.excerpts(&plan.snapshot), place.trail.clone());
            trail.push(plan.entry(part).name(), plan.has_several_files);
            (
                part,
                plan.members.get(excerpts, &mut self.bounds, plan.parts[part].entry, question.asked().options),
                trail,
            )
        });
        Arc::clone(open)
    }

    /// Searches a piece for candidates, and has them judged.
    fn search_and_refine(
        &mut self,
        question: &Question,
        at: Cursor,
        piece: &Piece,
        chunk: Chunk,
        batch: &mut Batch,
    ) -> Result<()> {
        let PlanRun { plan, place, .. } = self.run;
        let mut candidates =
            self.cache.refiner.as_mut().map(|it| std::mem::take(&mut it.candidates)).unwrap_or_default();
        let is_sifted = self.cache.refiner.as_ref().is_some_and(|refiner| refiner.judge.is_some()) && {
            let (open, first_line) = (&self.open(question, at.part), self.position_of(at)?.line);
            let lines = PieceOfRows { open, first_line, is_in_range: plan.is_in_range(at) };
            self.cache.sift(piece, chunk, &lines, &mut candidates)?
        };
        if !is_sifted {
            self.cache.search(piece, chunk, &mut candidates)?;
        }
        let is_last = plan.ends_member(at.part) && plan.after(at, 1).starts_part();
        let has_candidates = match &candidates.items[..] {
            [] | [Item::Advance(_)] => false,
            // Opening a member costs more than matching its unfinished last line does.
            [Item::Advance(_), Item::Fragment(line), Item::Advance(_)] if is_last && chunk.starts_line => {
                question.asked().has_context()
                    || chunk.has_nul
                    || self.cache.engine.selects(&candidates.text[line.clone()]).unwrap_or(true)
            }
            _ => true,
        };
        if is_sifted || has_candidates {
            let (open, start) = (&self.open(question, at.part), self.position_of(at)?);
            let (entry, len) = (plan.parts[at.part].entry, Some(plan.entry(at.part).len()));
            self.cache.excerpts(&plan.snapshot);
            if let (Some(refiner), Some(excerpts), Some((.., trail))) =
                (&mut self.cache.refiner, &mut self.cache.excerpts, &self.opened)
            {
                let around = Surroundings::Member { excerpts, entry, keeps_mark: question.options.keep_marks };
                let text = Text::new(place, trail, len);
                let mut scene = Scene {
                    open,
                    text,
                    start,
                    text_end: len,
                    before: Before::default(),
                    starts_inside_record: false,
                    around,
                };
                refiner.refine(&mut candidates, &mut scene, batch);
            }
        }
        candidates.clear();
        if let Some(refiner) = &mut self.cache.refiner {
            refiner.candidates = candidates;
        }
        batch.advance(Position { line: piece.newlines.into(), offset: chunk.text_len });
        Ok(())
    }

    /// Where a piece of the current segment starts in its member.
    fn position_of(&mut self, at: Cursor) -> Result<Position> {
        let plan = &self.run.plan;
        let (earlier, rest) = plan.entry(at.part).extents().split_at(plan.parts[at.part].extents.start + at.extent);
        let pieces = &self.cache.enter(&plan.snapshot, rest[0].segment)?.0.pieces()[rest[0].pieces.start..][..at.piece];
        let extents = earlier.iter().map(|extent| Position { line: extent.newlines, offset: extent.text_len });
        let pieces = pieces.iter().map(|piece| Position { line: piece.newlines.into(), offset: piece.text_len.into() });
        Ok(extents.chain(pieces).fold(Position::default(), |sum, size| sum + size))
    }

    /// A piece that `yields_start` leaves its first line to the sequencer, which takes off a byte-order mark.
    fn search_piece(&mut self, question: &'a Question<'a>, at: Cursor, yields_start: bool, batch: &mut Batch) {
        let plan = &self.run.plan;
        let Some(extent) = plan.extent(at) else { return };
        let found = self.cache.enter(&plan.snapshot, extent.segment).and_then(|(segment, _)| {
            let pieces = match self.checked == Some((at.part, at.extent)) {
                true => &segment.pieces()[extent.pieces.clone()],
                false => segment.pieces_of(extent)?,
            };
            Ok((pieces[at.piece], chunk_of(question, pieces, at.piece, yields_start)))
        });
        self.checked = found.is_ok().then_some((at.part, at.extent));
        let (error, distance, ends_line) = match found {
            Ok((piece, chunk)) => {
                // A pipe cannot be read again, if the line should be wanted after all.
                let may_label = question.allows_unread_parts() && !plan.snapshot.storage.is_distant();
                if may_label
                    && piece.newlines == 0
                    && piece.text_len >= LABELLED_PART_BYTES
                    && !(piece.has_nul || yields_start)
                    && let Some(unread) = self.cache.label(&piece, plan.parts[at.part].entry)
                {
                    return batch.items.push(Item::Unread(Box::new(unread)));
                }
                let searched = match question.refined_to {
                    None => self.cache.search(&piece, chunk, batch),
                    // No line of a piece that lies wholly in the range needs its stamp read.
                    Some(asked) if asked.options.refines_by_range_alone() && !yields_start && plan.is_in_range(at) => {
                        self.cache.engine.report_for(asked);
                        let searched = self.cache.search(&piece, chunk, batch);
                        self.cache.engine.report_for(question);
                        searched
                    }
                    Some(_) => self.search_and_refine(question, at, &piece, chunk, batch),
                };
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

/// What is known of one of an extent's `pieces`.
fn chunk_of(question: &Question, pieces: &[Piece], number: usize, yields_start: bool) -> Chunk {
    let piece = &pieces[number];
    let unknown = Chunk { has_nul: piece.has_nul, ..Chunk::of_len(piece.text_len.into()) };
    if question.terminator != b'\n' {
        return unknown;
    }
    let (starts_line, ends_line) = (piece.starts_line && !yields_start, piece.ends_line);
    // A neighbour's first line may have begun earlier, or with a byte-order mark.
    let lines_in = |neighbour: &Piece| if neighbour.has_nul { 0 } else { neighbour.newlines.saturating_sub(1) };
    let lines_around = [number.wrapping_sub(1), number + 1].map(|other| pieces.get(other).map_or(0, lines_in));
    Chunk { terminators: Some(piece.newlines.into()), starts_line, ends_line, lines_around, ..unknown }
}
