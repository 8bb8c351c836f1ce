//! Scoped threads that start at once, on another CPU than the thread that needs their help.
//!
//! A kernel may queue a new thread behind its parent and balance them milliseconds later. That is
//! longer than most searches take.

use std::cell::RefCell;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Waking a sleeping CPU takes about this long, so a wait that may be shorter is better spent spinning.
const SPIN: Duration = Duration::from_micros(150);

/// Runs `lead`, and gives it a function that starts one more thread on `serve`. Returns when they all have.
pub(crate) fn with_crew<T>(serve: impl Fn() + Sync, lead: impl FnOnce(&dyn Fn()) -> T) -> T {
    let crew = Crew(RefCell::default());
    lead(&|| {
        // SAFETY: `crew` waits for the thread when it is dropped, which is before `serve` is.
        // If the system refuses a thread, the threads that we have do its share.
        if let Ok(helper) = unsafe { thread::Builder::new().spawn_unchecked(&serve) } {
            move_off_this_cpu(&helper);
            crew.0.borrow_mut().push(helper);
        }
    })
}

/// Spins until `is_ready`, but not for long.
pub(super) fn spin_until(is_ready: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_ready() && start.elapsed() < SPIN {
        std::hint::spin_loop();
    }
}

struct Crew(RefCell<Vec<JoinHandle<()>>>);

impl Drop for Crew {
    fn drop(&mut self) {
        let panics: Vec<_> = self.0.take().into_iter().filter_map(|helper| helper.join().err()).collect();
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
