//! Scoped threads that start at once, on another CPU than the thread that needs their help.
//!
//! A kernel may queue a new thread behind its parent and balance them milliseconds later. That is
//! longer than most searches take.

use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};

/// More threads than this only cost memory.
const MOST_THREADS: usize = 1024;

/// The number of threads to use when the caller asks for `requested`, where 0 means all cores.
pub fn thread_count(requested: usize) -> usize {
    match requested {
        0 => thread::available_parallelism().map_or(1, usize::from),
        count => count.min(MOST_THREADS),
    }
}

/// Runs `lead` with a crew whose threads run `serve`. Returns when they all have.
pub(super) fn with_crew<T>(serve: impl Fn(&Crew) + Sync, lead: impl FnOnce(&Crew) -> T) -> T {
    let crew = Crew { serve: &serve, threads: Mutex::default() };
    let _join = JoinOnDrop(&crew);
    lead(&crew)
}

pub(super) struct Crew<'a> {
    serve: &'a (dyn Fn(&Crew) + Sync),
    threads: Mutex<Vec<JoinHandle<()>>>,
}

impl Crew<'_> {
    /// Returns false if the system refuses a thread. The threads that we have then do its share.
    pub(super) fn add_thread(&self) -> bool {
        // SAFETY: only `with_crew` makes a crew, and it joins every thread before the crew or `serve` is dropped.
        let Ok(helper) = (unsafe { thread::Builder::new().spawn_unchecked(|| (self.serve)(self)) }) else {
            return false;
        };
        move_off_this_cpu(&helper);
        self.threads.lock().unwrap_or_else(PoisonError::into_inner).push(helper);
        true
    }
}

struct JoinOnDrop<'c, 'a>(&'c Crew<'a>);

impl Drop for JoinOnDrop<'_, '_> {
    fn drop(&mut self) {
        // A thread lists those that it starts before it ends, so none is missed.
        let next = || self.0.threads.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let panics: Vec<_> = std::iter::from_fn(next).filter_map(|helper| helper.join().err()).collect();
        if let Some(panic) = panics.into_iter().next().filter(|_| !thread::panicking()) {
            std::panic::resume_unwind(panic);
        }
    }
}

/// Bars the thread from this CPU just long enough to move it, if it is here.
#[cfg(target_os = "linux")]
fn move_off_this_cpu(helper: &JoinHandle<()>) {
    use std::os::unix::thread::JoinHandleExt;

    let (helper, size) = (helper.as_pthread_t() as libc::pthread_t, size_of::<libc::cpu_set_t>());
    // SAFETY: the thread is not joined yet, all zeros is a valid set, and each call gets the size of its set.
    unsafe {
        let mut allowed: libc::cpu_set_t = std::mem::zeroed();
        let here = libc::sched_getcpu() as usize;
        if here < 8 * size && libc::sched_getaffinity(0, size, &mut allowed) == 0 {
            let mut others = allowed;
            libc::CPU_CLR(here, &mut others);
            if libc::pthread_setaffinity_np(helper, size, &others) == 0 {
                libc::pthread_setaffinity_np(helper, size, &allowed);
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
fn move_off_this_cpu(_: &JoinHandle<()>) {}
