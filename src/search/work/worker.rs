//! What a task has to hand: its place in the order, a batch to fill, and the search's spare engines and buffers.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;

use super::batch::{Batch, Item};
use super::segment_cache::SegmentCache;
use crate::parallel::{ObjectPool, Outlet, execute};
use crate::search::engine::Engine;
use crate::search::event::{Sink, Stats};
use crate::search::options::Report;
use crate::search::order::sequencer::Sequencer;
use crate::search::question::Question;
use crate::storage::{FILE_BUDGET, Meter};

/// A batch is handed over once it answers for this much text, so that a search can end early.
const PROMPT_BYTES: usize = 256 << 10;

/// So many reads at a time keep a disk busy.
const WAITING_THREADS: usize = 12;

/// What all the tasks of a search share. Tables and memory serve one input after another.
pub(in crate::search) struct Shared<'a> {
    pub question: &'a Question<'a>,
    pub threads: usize,
    pub meter: Meter,
    /// For each of the grounds.
    pub skipped_bytes: [AtomicU64; 3],
    /// The meters of the archives that came open, and what each had counted by then.
    pub outer_meters: ObjectPool<(Meter, u64)>,
    pub buffers: ObjectPool<Vec<u8>>,
    caches: ObjectPool<Box<SegmentCache<'a>>>,
    batches: ObjectPool<Batch>,
}

impl<'a> Shared<'a> {
    pub(in crate::search) fn new(question: &'a Question<'a>, threads: usize) -> Self {
        let (meter, skipped_bytes, outer_meters, buffers, caches, batches) = Default::default();
        Self { question, threads, meter, skipped_bytes, outer_meters, buffers, caches, batches }
    }

    /// Runs `first` and all the tasks that it leads to, and passes what they find to `sink`, in order.
    pub(in crate::search) fn run<'t>(&'t self, sink: &mut Sink<'_>, first: impl FnOnce(&mut Worker<'_, 't, 'a>)) {
        let mut sequencer = Sequencer::new(self.question.asked(), sink);
        let mut consume = |mut batch: Batch| -> ControlFlow<()> {
            sequencer.take(&batch)?;
            batch.clear();
            self.batches.put(batch);
            ControlFlow::Continue(())
        };
        execute(self.threads, &mut consume, |outlet| self.work(outlet, first));
        sequencer.finish();
    }

    fn work<'t>(&'t self, outlet: &Outlet<'_, 't, Batch>, task: impl FnOnce(&mut Worker<'_, 't, 'a>)) {
        let batch = self.batches.take().unwrap_or_default();
        let mut worker = Worker { shared: self, question: self.question, batch, outlet, searched: 0 };
        task(&mut worker);
        match worker.batch.items.is_empty() {
            true => self.batches.put(worker.batch),
            false => emit(outlet, worker.batch),
        }
    }

    /// Lends `work` a cache, if possible one that `suits`.
    pub(in crate::search) fn with_cache<T>(
        &self,
        suits: impl Fn(&SegmentCache) -> bool,
        work: impl FnOnce(&mut SegmentCache<'a>) -> T,
    ) -> T {
        let fresh = || Box::new(SegmentCache::new(self.question));
        let mut cache = self.caches.take_best(|cache| suits(cache)).unwrap_or_else(fresh);
        let outcome = work(&mut cache);
        self.caches.put(cache);
        outcome
    }

    /// Lends `work` an engine for a dictionary that is no segment's.
    pub(in crate::search) fn with_engine<T>(&self, work: impl FnOnce(&mut Engine<'a>) -> T) -> T {
        self.with_cache(|cache| cache.segment.is_none(), |cache| work(cache.leave()))
    }

    pub(in crate::search) fn into_stats(self) -> Stats {
        let [filtered_bytes, untimely_bytes, early_bytes] = self.skipped_bytes.map(AtomicU64::into_inner);
        let (mut stats, mut routes) = (
            Stats {
                read_bytes: self.meter.total(),
                filtered_bytes,
                untimely_bytes,
                early_bytes,
                kernels: crate::simd::level().name(),
                ..Stats::default()
            },
            BTreeSet::new(),
        );
        while let Some(cache) = self.caches.take() {
            stats.not_json += cache.refiner.as_ref().map_or(0, |refiner| refiner.not_json());
            stats.decoded_bytes += cache.refiner.and_then(|it| it.judge).map_or(0, |judge| judge.decoded_bytes);
            let mut effort = cache.engine.into_effort();
            stats.text_bytes += effort.text_bytes;
            stats.decoded_bytes += effort.decoded_bytes;
            stats.codewords += effort.codewords;
            routes.append(&mut effort.routes);
        }
        while let Some((meter, before)) = self.outer_meters.take() {
            stats.read_bytes += meter.total() - before;
        }
        let describe = |(route, is_relaxed)| match is_relaxed {
            true => format!("{route}, which was relaxed; the candidate lines were checked"),
            false => format!("{route}"),
        };
        Stats { routes: routes.into_iter().map(describe).collect(), ..stats }
    }
}

/// A running task. See [`Outlet`] for the order of its outputs.
pub(in crate::search) struct Worker<'w, 't, 'a> {
    pub shared: &'t Shared<'a>,
    pub question: &'a Question<'a>,
    pub batch: Batch,
    outlet: &'w Outlet<'w, 't, Batch>,
    /// The text that the batch answers for.
    searched: usize,
}

impl<'t, 'a> Worker<'_, 't, 'a> {
    pub(in crate::search) fn push(&mut self, item: Item) {
        self.batch.items.push(item);
    }

    pub(in crate::search) fn flush(&mut self) {
        if !self.batch.items.is_empty() {
            self.searched = 0;
            emit(self.outlet, std::mem::replace(&mut self.batch, self.shared.batches.take().unwrap_or_default()));
        }
    }

    /// Notes that the batch answers for so many more `bytes`, and hands it over if that is due.
    pub(in crate::search) fn searched(&mut self, bytes: usize) {
        self.searched += bytes;
        let may_end_search = self.question.asked().options.report == Report::Any && self.batch.selected > 0;
        if self.searched >= PROMPT_BYTES || self.batch.is_full() || may_end_search {
            self.flush();
        }
    }

    pub(in crate::search) fn nest(&mut self, task: impl FnOnce(&mut Worker<'_, 't, 'a>)) {
        self.flush();
        self.outlet.nest(|outlet| self.shared.work(outlet, task));
    }

    /// Leaves `task` to another thread if one needs work, and otherwise runs it here.
    pub(in crate::search) fn share(&mut self, task: impl FnOnce(&mut Worker<'_, 't, 'a>) + Send + 't) {
        if !self.outlet.has_spare_threads() {
            return task(self);
        }
        self.flush();
        let shared = self.shared;
        self.outlet.spawn(move |outlet| shared.work(outlet, task));
    }

    pub(in crate::search) fn defer(&mut self, task: impl FnOnce(&mut Worker<'_, 't, 'a>) + Send + 't) {
        let shared = self.shared;
        self.outlet.defer(move |outlet| shared.work(outlet, task));
    }

    /// Returns once all that is found so far has been reported. Call this before anything that may block.
    pub(in crate::search) fn wait_turn(&mut self) {
        self.push(Item::Idle);
        self.flush();
        self.outlet.wait_turn();
    }

    /// Says that a task has waited for a disk. Unless the threads were given, more of them then overlap their reads.
    pub(in crate::search) fn has_waited(&self) {
        if self.question.options.threads == 0 {
            self.outlet.allow_another_thread(WAITING_THREADS.min(*FILE_BUDGET));
        }
    }

    pub(in crate::search) fn is_stopped(&self) -> bool {
        self.outlet.is_stopped()
    }
}

fn emit(outlet: &Outlet<'_, '_, Batch>, batch: Batch) {
    let folded = batch.items.iter().map(|item| if let Item::Folded(_, part) = item { part.bytes() } else { 0 });
    let bytes = batch.bytes() + folded.sum::<usize>();
    outlet.emit(batch, bytes);
}
