//! Runs jobs on several threads and hands their results back in the order of submission.
//!
//! The calling thread is one of the workers: it takes a job whenever the result that it waits for
//! is not ready. So one thread, or one job, spawns nothing.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::crew::with_crew;
use super::signal::Signal;

/// Passes each job's result to `consume`, in order, until `consume` fails.
///
/// Each thread makes one state with `new_state` and keeps it for all its jobs. At most twice as many
/// jobs and results as threads exist at once, so that none runs dry while the caller does a job.
pub fn map_in_order<State, Job: Send, Output: Send, E>(
    threads: usize,
    jobs: impl IntoIterator<Item = Job>,
    new_state: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, Job) -> Output + Sync,
    mut consume: impl FnMut(Output) -> Result<(), E>,
) -> Result<(), E> {
    with_pool(threads, new_state, work, |pool| {
        for job in jobs {
            pool.submit(job);
            if pool.outstanding() >= 2 * threads
                && let Some(output) = pool.next_output()
            {
                consume(output)?;
            }
        }
        std::iter::from_fn(|| pool.next_output()).try_for_each(consume)
    })
}

/// Gives `drive` a pool of up to `threads` threads. Jobs that have not started when `drive`
/// returns are dropped.
pub(crate) fn with_pool<State, Job: Send, Output: Send, T>(
    threads: usize,
    new_state: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, Job) -> Output + Sync,
    drive: impl FnOnce(&mut Pool<'_, State, Job, Output>) -> T,
) -> T {
    let shared = PoolState {
        queue: Mutex::new(Queue { jobs: VecDeque::new(), outputs: VecDeque::new(), taken: 0, closed: false }),
        job_added: Signal::default(),
        output_added: Signal::default(),
    };
    with_crew(
        |_| shared.serve(new_state(), &work),
        |crew| {
            let _close = CloseOnDrop(&shared);
            drive(&mut Pool {
                shared: &shared,
                new_state: &new_state,
                work: &work,
                spawn: &|| crew.add_thread(),
                state: None,
                helpers: 0,
                threads,
                outstanding: 0,
                only_waits: false,
            })
        },
    )
}

/// The calling thread's handle on the work.
pub(crate) struct Pool<'a, State, Job, Output> {
    shared: &'a PoolState<Job, Output>,
    new_state: &'a dyn Fn() -> State,
    work: &'a dyn Fn(&mut State, Job) -> Output,
    spawn: &'a dyn Fn() -> bool,
    state: Option<State>,
    helpers: usize,
    threads: usize,
    outstanding: usize,
    /// Whether the caller leaves all jobs to the helpers.
    only_waits: bool,
}

impl<State, Job, Output> Pool<'_, State, Job, Output> {
    /// Queues a job. The caller bounds memory by taking outputs as [`Self::outstanding`] grows.
    pub(crate) fn submit(&mut self, job: Job) {
        self.queue(job);
        if self.helpers + usize::from(!self.only_waits) < self.threads.min(self.outstanding) {
            self.helpers += 1;
            (self.spawn)();
        }
    }

    /// From now on all the threads are helpers, so that the caller can make the next job as soon as one is done.
    pub(crate) fn leave_to_helpers(&mut self) {
        if self.helpers == 0 && self.threads > 1 {
            (self.helpers, self.only_waits) = (1, (self.spawn)());
        }
    }

    fn queue(&mut self, job: Job) {
        let mut queue = self.shared.lock();
        let number = queue.taken + queue.outputs.len();
        queue.outputs.push_back(None);
        queue.jobs.push_back((number, job));
        self.shared.job_added.raise(Condvar::notify_one);
        drop(queue);
        self.outstanding += 1;
    }

    /// How many submitted jobs have not had their output taken.
    pub(crate) fn outstanding(&self) -> usize {
        self.outstanding
    }

    /// The oldest outstanding job's output, or `None` if there is no such job.
    #[inline(never)]
    pub(crate) fn next_output(&mut self) -> Option<Output> {
        let mut queue = self.shared.lock();
        loop {
            if let Some(output) = queue.outputs.front_mut()?.take() {
                queue.outputs.pop_front();
                queue.taken += 1;
                self.outstanding -= 1;
                return Some(output);
            }
            assert!(!queue.closed, "a worker thread panicked");
            queue = match queue.jobs.pop_front_if(|_| !self.only_waits) {
                Some((number, job)) => {
                    drop(queue);
                    let output = (self.work)(self.state.get_or_insert_with(self.new_state), job);
                    self.shared.store(number, output)
                }
                None => self.shared.output_added.wait(&self.shared.queue, queue),
            };
        }
    }
}

struct PoolState<Job, Output> {
    queue: Mutex<Queue<Job, Output>>,
    job_added: Signal,
    output_added: Signal,
}

struct Queue<Job, Output> {
    jobs: VecDeque<(usize, Job)>,
    /// One slot for each outstanding job, oldest first.
    outputs: VecDeque<Option<Output>>,
    taken: usize,
    closed: bool,
}

impl<Job, Output> PoolState<Job, Output> {
    fn lock(&self) -> MutexGuard<'_, Queue<Job, Output>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns when the queue may have changed.
    fn store(&self, number: usize, output: Output) -> MutexGuard<'_, Queue<Job, Output>> {
        let mut queue = self.lock();
        let slot = number - queue.taken;
        queue.outputs[slot] = Some(output);
        queue
    }

    #[inline(never)]
    fn serve<State>(&self, mut state: State, work: impl Fn(&mut State, Job) -> Output) {
        let _close = CloseOnDrop(self);
        let mut queue = self.lock();
        while !queue.closed {
            queue = match queue.jobs.pop_front() {
                Some((number, job)) => {
                    drop(queue);
                    let queue = self.store(number, work(&mut state, job));
                    self.output_added.raise(Condvar::notify_one);
                    queue
                }
                None => self.job_added.wait(&self.queue, queue),
            };
        }
    }
}

/// Wakes every waiting thread when one leaves, by return or by panic.
struct CloseOnDrop<'a, Job, Output>(&'a PoolState<Job, Output>);

impl<Job, Output> Drop for CloseOnDrop<'_, Job, Output> {
    fn drop(&mut self) {
        let mut queue = self.0.lock();
        queue.closed = true;
        self.0.job_added.raise(Condvar::notify_all);
        self.0.output_added.raise(Condvar::notify_all);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outputs_keep_the_order_of_their_jobs() {
        for threads in [1, 2, 7] {
            let mut seen = Vec::new();
            let uneven =
                |(): &mut (), job: u64| (0..job % 5).map(|_| std::thread::yield_now()).count() as u64 + job * 5;
            let collect = |output| {
                seen.push(output / 5);
                Ok::<_, ()>(())
            };
            map_in_order(threads, 0..200, || (), uneven, collect).unwrap();
            assert_eq!(seen, (0..200).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_failing_consumer_ends_endless_work() {
        let stop_at_nine = |output| if output == 9 { Err(output) } else { Ok(()) };
        assert_eq!(map_in_order(3, 0u64.., || (), |(), job| job, stop_at_nine), Err(9));
    }

    #[test]
    #[should_panic]
    fn a_panicking_job_does_not_hang_the_caller() {
        let _ = map_in_order(3, 0..50, || (), |(), job| assert_ne!(job, 20), |()| Ok::<_, ()>(()));
    }
}
