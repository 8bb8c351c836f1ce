//! Searches a `.flz` archive: jobs of consecutive pieces run in parallel, and are reported in order.

mod cursor;
mod pieces;
mod segment;

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicUsize, Ordering};

use cursor::{Cursor, Members};
use pieces::PieceReader;

use super::batch::{Batch, Item, Opening};
use super::sequence::{Flow, Halt, Sequencer};
use super::walk::Walk;
use crate::archive::Archive;
use crate::input::Origin;
use crate::parallel::with_pool;

/// The last jobs shrink, so that the threads finish together, but each may cost another labelling.
const LAST_JOB_BYTES: u64 = 2 << 20;

/// A job's batch, and the part of the job that did not fit in it.
struct Output {
    batch: Batch,
    done_bytes: u64,
    rest: Option<(Range<Cursor>, u64)>,
}

/// What follows the jobs that are in the pool.
enum Step {
    Search(Range<Cursor>),
    Report(Output),
}

impl Walk<'_, '_> {
    pub(super) fn search_archive(&self, archive: &Archive, depth: usize, out: &mut Sequencer) -> ControlFlow<()> {
        archive.faults().iter().try_for_each(|fault| out.fail(fault.clone()).map_break(drop))?;
        let (filter, operand) = (&self.engines.question.options.member_filter, out.operand);
        let members = Members::new(archive, |name| filter.as_ref().is_none_or(|filter| filter(operand, name)));
        archive.expect_scan();
        let first_wanted = AtomicUsize::new(0);
        let mut reporter = Reporter { walk: self, members: &members, depth, first_wanted: &first_wanted, open: None };

        if members.are_named {
            out.members.push(Vec::new());
        }
        let flow = self.run_jobs(&mut reporter, out);
        let flow = if flow.is_continue() { reporter.end_member(Flow::Continue(()), out) } else { flow };
        if members.are_named {
            out.members.pop();
        }
        flow
    }

    /// A job is a whole segment where matches are rare, so that only one thread labels it, and
    /// shrinks to what one batch holds where they are not.
    fn run_jobs(&self, reporter: &mut Reporter, out: &mut Sequencer) -> ControlFlow<()> {
        let (members, first_wanted, threads) = (reporter.members, reporter.first_wanted, self.archive_threads);
        let new_reader = || PieceReader::new(self.engines.question, members, self.engines.hire());
        let work = |reader: &mut PieceReader, (span, bytes): (Range<Cursor>, u64)| {
            let mut batch = self.engines.batch();
            let stop = reader.search(span.clone(), first_wanted, &mut batch);
            let rest = (stop < span.end).then(|| (stop..span.end, members.size_of(stop..span.end)));
            Output { batch, done_bytes: bytes.saturating_sub(rest.as_ref().map_or(0, |rest| rest.1)), rest }
        };
        with_pool(threads, new_reader, work, |pool| {
            let mut agenda = VecDeque::from([Step::Search(members.all())]);
            let (mut unassigned, mut fitting) = (members.bytes(), u64::MAX);
            loop {
                while pool.outstanding() < 3 * threads - 2
                    && let Some(Step::Search(span)) = agenda.front_mut()
                {
                    // A little over an even share, so that a segment is not split for a sliver.
                    let share =
                        if threads > 1 { (unassigned / threads as u64 / 4 * 5).max(LAST_JOB_BYTES) } else { u64::MAX };
                    let (end, bytes) = members.split(span, share.min(fitting));
                    unassigned = unassigned.saturating_sub(bytes);
                    pool.submit((std::mem::replace(&mut span.start, end)..end, bytes));
                    if span.is_empty() {
                        agenda.pop_front();
                    }
                }
                let output = match pool.next_output().map(Step::Report).or_else(|| agenda.pop_front()) {
                    Some(Step::Report(output)) => output,
                    _ => return ControlFlow::Continue(()),
                };
                if reporter.report(&output.batch, out).is_break() {
                    first_wanted.store(usize::MAX, Ordering::Relaxed);
                    return ControlFlow::Break(());
                }
                let batch_share = Batch::FULL_BYTES as u64 / 2;
                fitting = (output.done_bytes.saturating_mul(batch_share) / (output.batch.bytes() as u64 + 1)).max(1);
                self.engines.recycle_batch(output.batch);
                if let Some((span, bytes)) = output.rest {
                    // The rest comes before all the later jobs, so their outputs wait on the agenda.
                    let later: Vec<Output> = std::iter::from_fn(|| pool.next_output()).collect();
                    later.into_iter().rev().for_each(|output| agenda.push_front(Step::Report(output)));
                    agenda.push_front(Step::Search(span));
                    unassigned = unassigned.saturating_add(bytes);
                }
            }
        })
    }
}

/// Passes batches to the sequencer, and begins and ends the members in them.
struct Reporter<'r, 'w, 'a> {
    walk: &'r Walk<'w, 'a>,
    members: &'r Members<'r>,
    depth: usize,
    first_wanted: &'r AtomicUsize,
    /// The member that has begun and not ended.
    open: Option<usize>,
}

impl Reporter<'_, '_, '_> {
    fn report(&mut self, batch: &Batch, out: &mut Sequencer) -> ControlFlow<()> {
        self.walk.check_stopped().map_break(drop)?;
        for item in &batch.items {
            let flow = match *item {
                Item::Member { ordinal, opening } => {
                    self.end_member(Flow::Continue(()), out)?;
                    self.begin_member(ordinal, opening, out)
                }
                _ if self.open.is_some() => out.take(batch, item),
                _ => continue,
            };
            if flow == Flow::Break(Halt::Search) {
                return ControlFlow::Break(());
            } else if flow.is_break() {
                self.end_member(flow, out)?;
            }
        }
        ControlFlow::Continue(())
    }

    fn begin_member(&mut self, member: usize, opening: Opening, out: &mut Sequencer) -> Flow {
        let entry = self.members.entry(member);
        if let Some(name) = out.members.last_mut().filter(|_| self.members.are_named) {
            entry.name().clone_into(name);
        }
        if opening == Opening::Wrapped {
            self.first_wanted.store(member + 1, Ordering::Relaxed);
            let mut reader = self.members.archive.entry_reader(self.members.indexes[member]);
            let flow = self.walk.search_origin(Origin::Reader(&mut reader), Some(entry.len()), self.depth, out);
            return flow.map_break(|()| Halt::Search);
        }
        self.open = Some(member);
        out.begin(Some(entry.len()), true)?;
        if opening == Opening::Binary { out.mark_binary() } else { Flow::Continue(()) }
    }

    fn end_member(&mut self, flow: Flow, out: &mut Sequencer) -> ControlFlow<()> {
        let Some(member) = self.open.take() else { return ControlFlow::Continue(()) };
        if flow.is_break() {
            self.first_wanted.store(member + 1, Ordering::Relaxed);
        }
        out.end(flow)
    }
}
