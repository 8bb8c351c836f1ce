//! A condition that a thread watches for a moment before it sleeps on it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Waking a sleeping CPU takes about this long, so a wait that may be shorter is better spent spinning.
const SPIN: Duration = Duration::from_micros(150);

#[derive(Default)]
pub(super) struct Signal {
    raised: AtomicUsize,
    sleepers: AtomicUsize,
    wake: Condvar,
}

impl Signal {
    /// Call this with the lock held, so that no thread is between looking and sleeping.
    pub(super) fn raise(&self, notify: fn(&Condvar)) {
        self.raised.fetch_add(1, Ordering::SeqCst);
        if self.sleepers.load(Ordering::SeqCst) > 0 {
            notify(&self.wake);
        }
    }

    /// Lets go of `lock` until the signal is raised. It may return sooner.
    #[inline(never)]
    pub(super) fn wait<'a, T>(&self, lock: &'a Mutex<T>, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        let seen = self.raised.load(Ordering::SeqCst);
        let is_raised = || self.raised.load(Ordering::SeqCst) != seen;
        drop(guard);
        let start = Instant::now();
        while !is_raised() && start.elapsed() < SPIN {
            std::hint::spin_loop();
        }
        let mut guard = lock.lock().unwrap_or_else(PoisonError::into_inner);
        if !is_raised() {
            self.sleepers.fetch_add(1, Ordering::SeqCst);
            guard = self.wake.wait(guard).unwrap_or_else(PoisonError::into_inner);
            self.sleepers.fetch_sub(1, Ordering::SeqCst);
        }
        guard
    }
}
