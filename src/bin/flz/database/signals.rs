//! Puts off a request to end, so that `append` can store what it holds.

use std::sync::atomic::{AtomicI32, Ordering};

/// The signal that asked the program to end, or 0.
static SIGNAL: AtomicI32 = AtomicI32::new(0);

pub(super) fn is_caught() -> bool {
    SIGNAL.load(Ordering::Relaxed) != 0
}

/// Lets a request to end wait until the text that has arrived is committed. So does a second, as `timeout` sends two.
pub(super) fn catch() {
    extern "C" fn note(signal: libc::c_int) {
        SIGNAL.store(signal, Ordering::Relaxed);
    }
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        // SAFETY: `note` does only what is allowed in a handler. One that `nohup` or a shell has
        // set to be ignored stays so.
        unsafe {
            if libc::signal(signal, libc::SIG_IGN) != libc::SIG_IGN {
                libc::signal(signal, note as *const () as libc::sighandler_t);
            }
        }
    }
}

pub(super) fn end_by_caught() {
    if let signal @ 1.. = SIGNAL.load(Ordering::Relaxed) {
        // SAFETY: the default action needs no handler, and raising a signal touches no memory.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
}
