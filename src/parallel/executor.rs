//! The ordered executor: tasks run on any thread, and their outputs are consumed in one order.
//!
//! That order is a queue of slots. A running task holds a slot, and adds outputs and further tasks
//! next to it. Whichever thread finds outputs at the front consumes them. A thread that has to wait
//! runs earlier tasks meanwhile, and never later ones, so no task waits for one beneath it on a stack.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::crew::{Crew, with_crew};
use super::signal::Signal;

/// A task waits while the outputs ahead of it hold more than this for each thread.
const HELD_BYTES: usize = 3 << 20;

/// An output counts as at least this large, which keeps the queue short.
const LEAST_OUTPUT_BYTES: usize = 32 << 10;

type Task<'t, O> = Box<dyn FnOnce(&Outlet<'_, 't, O>) + Send + 't>;
type Consume<'c, O> = &'c mut (dyn FnMut(O) -> ControlFlow<()> + Send);

/// Runs `first` on this thread, and all that it leads to on up to `threads`, until `consume` breaks.
/// A thread is started only when a task waits for one.
pub(crate) fn execute<'t, O: Send>(threads: usize, consume: Consume<'_, O>, first: impl FnOnce(&Outlet<'_, 't, O>)) {
    let executor = Executor {
        queue: Mutex::new(Queue {
            slots: [Slot::Running(0)].into(),
            last_id: 0,
            is_consuming: false,
            started: 1,
            idle: 0,
            threads,
        }),
        changed: Signal::default(),
        is_stopped: AtomicBool::new(false),
    };
    let consume = Mutex::new(consume);
    let consume = |output| consume.lock().unwrap_or_else(PoisonError::into_inner)(output);
    with_crew(
        |crew| executor.serve(Team { crew, consume: &consume }),
        |crew| {
            let team = Team { crew, consume: &consume };
            drop(executor.run(team, 0, first));
            executor.serve(team);
        },
    );
}

enum Slot<'t, O> {
    Waiting(Task<'t, O>),
    Running(u64),
    /// An output, and its size.
    Ready(O, usize),
}

struct Queue<'t, O> {
    slots: VecDeque<Slot<'t, O>>,
    last_id: u64,
    is_consuming: bool,
    started: usize,
    idle: usize,
    /// How many may be started.
    threads: usize,
}

type Locked<'e, 't, O> = MutexGuard<'e, Queue<'t, O>>;

struct Executor<'t, O> {
    queue: Mutex<Queue<'t, O>>,
    changed: Signal,
    is_stopped: AtomicBool,
}

/// What lives only as long as [`execute`] runs, which tasks may outlive.
struct Team<'e, O> {
    crew: &'e Crew<'e>,
    consume: &'e dyn Fn(O) -> ControlFlow<()>,
}

impl<O> Clone for Team<'_, O> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<O> Copy for Team<'_, O> {}

/// A running task's place in the order.
pub(crate) struct Outlet<'e, 't, O> {
    executor: &'e Executor<'t, O>,
    team: Team<'e, O>,
    id: u64,
}

impl<'t, O> Outlet<'_, 't, O> {
    /// Adds an output that holds so many `bytes`, and waits while too much is ahead of it.
    pub(crate) fn emit(&self, output: O, bytes: usize) {
        let mut queue = self.executor.lock();
        let own = queue.position(self.id);
        queue.slots.insert(own, Slot::Ready(output, bytes.max(LEAST_OUTPUT_BYTES)));
        let queue = self.executor.consume_ready(self.team, queue);
        self.help_until(queue, |queue, own| self.executor.has_room(queue, own));
    }

    /// Runs `task` at once in a slot of its own, so that what it defers comes before this task's next output.
    pub(crate) fn nest(&self, task: impl FnOnce(&Outlet<'_, 't, O>)) {
        let mut queue = self.executor.lock();
        let (own, id) = (queue.position(self.id), queue.new_id());
        queue.slots.insert(own, Slot::Running(id));
        drop(queue);
        self.keep_up(self.executor.run(self.team, id, task));
    }

    /// Queues a task whose outputs come before this task's next one.
    pub(crate) fn spawn(&self, task: impl FnOnce(&Outlet<'_, 't, O>) + Send + 't) {
        self.queue_task(0, Box::new(task));
        self.keep_up(self.executor.lock());
    }

    /// Queues a task whose outputs come right after this task's, and so before those deferred earlier.
    pub(crate) fn defer(&self, task: impl FnOnce(&Outlet<'_, 't, O>) + Send + 't) {
        self.queue_task(1, Box::new(task));
    }

    /// Returns once all earlier outputs are consumed.
    pub(crate) fn wait_turn(&self) {
        self.help_until(self.executor.lock(), |queue, own| own == 0 && !queue.is_consuming);
    }

    /// Whether other threads depend on this task for work.
    pub(crate) fn has_spare_threads(&self) -> bool {
        let queue = self.executor.lock();
        let is_last = || queue.slots.range(queue.position(self.id) + 1..).all(|slot| matches!(slot, Slot::Ready(..)));
        queue.threads > 1 && (queue.idle > 0 || is_last())
    }

    /// Lets another thread start, up to `most`, as tasks spend their time waiting.
    pub(crate) fn allow_another_thread(&self, most: usize) {
        let mut queue = self.executor.lock();
        queue.threads += usize::from(queue.threads < most);
    }

    /// Whether no more outputs are wanted.
    pub(crate) fn is_stopped(&self) -> bool {
        self.executor.is_stopped()
    }

    fn queue_task(&self, distance: usize, task: Task<'t, O>) {
        let mut queue = self.executor.lock();
        let own = queue.position(self.id);
        queue.slots.insert(own + distance, Slot::Waiting(task));
        self.executor.changed.raise(Condvar::notify_all);
        if queue.idle == 0 && queue.started < queue.threads {
            queue.started += 1;
            drop(queue);
            self.team.crew.add_thread();
        }
    }

    /// Keeps a task from queueing work faster than it is done.
    fn keep_up<'e>(&'e self, queue: Locked<'e, 't, O>) {
        self.help_until(queue, |queue, own| {
            let waiting = queue.slots.range(..own).filter(|slot| matches!(slot, Slot::Waiting(_))).count();
            waiting <= 2 * (queue.threads - 1) && self.executor.has_room(queue, own)
        });
    }

    fn help_until<'e>(&'e self, mut queue: Locked<'e, 't, O>, is_done: impl Fn(&Queue<'t, O>, usize) -> bool) {
        loop {
            let own = queue.position(self.id);
            if self.is_stopped() || is_done(&queue, own) {
                return;
            }
            queue = self.executor.run_one_or_wait(self.team, queue, own);
        }
    }
}

impl<'t, O> Executor<'t, O> {
    fn lock(&self) -> Locked<'_, 't, O> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_stopped(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }

    fn has_room(&self, queue: &Queue<'t, O>, position: usize) -> bool {
        let size = |slot: &Slot<O>| if let Slot::Ready(_, bytes) = slot { *bytes } else { 0 };
        queue.slots.range(..position).map(size).sum::<usize>() <= HELD_BYTES * queue.threads
    }

    fn serve(&self, team: Team<O>) {
        let mut queue = self.lock();
        while !queue.slots.is_empty() && !self.is_stopped() {
            let end = queue.slots.len();
            queue = self.run_one_or_wait(team, queue, end);
        }
    }

    /// Runs the first task that waits before `end`, if there is room for its outputs.
    fn run_one_or_wait<'e>(&'e self, team: Team<O>, mut queue: Locked<'e, 't, O>, end: usize) -> Locked<'e, 't, O> {
        let first = queue.slots.range(..end).position(|slot| matches!(slot, Slot::Waiting(_)));
        let Some(first) = first.filter(|&first| self.has_room(&queue, first)) else {
            let is_free = usize::from(end == queue.slots.len());
            queue.idle += is_free;
            queue = self.changed.wait(&self.queue, queue);
            queue.idle -= is_free;
            return queue;
        };
        let id = queue.new_id();
        let Slot::Waiting(task) = std::mem::replace(&mut queue.slots[first], Slot::Running(id)) else { unreachable!() };
        drop(queue);
        self.run(team, id, task)
    }

    fn run(&self, team: Team<O>, id: u64, task: impl FnOnce(&Outlet<'_, 't, O>)) -> Locked<'_, 't, O> {
        let _stop = StopOnPanic(self);
        task(&Outlet { executor: self, team, id });
        let mut queue = self.lock();
        let own = queue.position(id);
        queue.slots.remove(own);
        self.changed.raise(Condvar::notify_all);
        self.consume_ready(team, queue)
    }

    #[inline(never)]
    fn consume_ready<'e>(&'e self, team: Team<O>, mut queue: Locked<'e, 't, O>) -> Locked<'e, 't, O> {
        while !queue.is_consuming
            && !self.is_stopped()
            && let Some(Slot::Ready(output, _)) = queue.slots.pop_front_if(|slot| matches!(slot, Slot::Ready(..)))
        {
            queue.is_consuming = true;
            drop(queue);
            let flow = (team.consume)(output);
            queue = self.lock();
            queue.is_consuming = false;
            self.is_stopped.fetch_or(flow.is_break(), Ordering::Relaxed);
            self.changed.raise(Condvar::notify_all);
        }
        queue
    }
}

impl<O> Queue<'_, O> {
    fn position(&self, id: u64) -> usize {
        let found = self.slots.iter().position(|slot| matches!(slot, Slot::Running(running) if *running == id));
        found.expect("a task keeps its slot while it runs")
    }

    fn new_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }
}

/// Keeps the other threads from waiting for a task that will never end.
struct StopOnPanic<'e, 't, O>(&'e Executor<'t, O>);

impl<O> Drop for StopOnPanic<'_, '_, O> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let _queue = self.0.lock();
            self.0.is_stopped.store(true, Ordering::Relaxed);
            self.0.changed.raise(Condvar::notify_all);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;

    /// Emits `numbers` in order, by a seeded mix of every way to divide them.
    fn count<'t>(outlet: &Outlet<'_, 't, u32>, numbers: Range<u32>, seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        if numbers.len() < 3 {
            return numbers.for_each(|number| outlet.emit(number, random.usize(..4 << 20)));
        }
        let middle = random.u32(numbers.start + 1..numbers.end);
        let (low, high, seeds) = (numbers.start..middle, middle..numbers.end, [random.u64(..), random.u64(..)]);
        let low = move |outlet: &Outlet<'_, 't, u32>| count(outlet, low, seeds[0]);
        let high = move |outlet: &Outlet<'_, 't, u32>| count(outlet, high, seeds[1]);
        match random.u8(..4) {
            0 => outlet.spawn(low),
            1 => outlet.nest(low),
            2 => {
                outlet.wait_turn();
                outlet.nest(low);
            }
            _ => {
                outlet.defer(high);
                return low(outlet);
            }
        }
        high(outlet);
    }

    #[test]
    fn outputs_come_in_order_until_the_consumer_stops() {
        for (seed, threads) in (0..60).zip([1, 2, 5].into_iter().cycle()) {
            let (mut seen, wanted) = (Vec::new(), if seed % 2 == 0 { 500 } else { 123 });
            let mut consume = |number| {
                seen.push(number);
                if seen.len() < wanted { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            };
            execute(threads, &mut consume, |outlet| count(outlet, 0..500, seed));
            assert!(seen.into_iter().eq(0..wanted as u32), "seed {seed}");
        }
    }

    #[test]
    #[should_panic(expected = "on purpose")]
    fn a_panic_reaches_the_caller() {
        execute(3, &mut |()| ControlFlow::Continue(()), |outlet| {
            outlet.spawn(|_| panic!("on purpose"));
            outlet.wait_turn();
        });
    }
}
