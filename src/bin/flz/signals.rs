//! Puts off a request to end, so that `append` can store what it holds, and an upload can be aborted.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// `timeout` signals its command and then its group, so a signal this soon after the first is the same request.
const SAME_REQUEST: Duration = Duration::from_millis(15);

static START: LazyLock<Instant> = LazyLock::new(Instant::now);

/// The signal that asked the program to end, or 0; and when it came, in microseconds from the start.
static SIGNAL: AtomicI32 = AtomicI32::new(0);
static CAUGHT_AT: AtomicU64 = AtomicU64::new(0);
static IS_REPEATED: AtomicBool = AtomicBool::new(false);

/// How long ago the program was first asked to end.
pub(super) fn since_caught() -> Option<Duration> {
    let caught_at = || Duration::from_micros(CAUGHT_AT.load(Ordering::SeqCst));
    (SIGNAL.load(Ordering::SeqCst) != 0).then(|| START.elapsed().saturating_sub(caught_at()))
}

/// Whether it was asked again.
pub(super) fn is_repeated() -> bool {
    IS_REPEATED.load(Ordering::SeqCst)
}

/// Lets a request to end wait until [`end_by_caught`].
pub(super) fn catch() {
    extern "C" fn note(signal: libc::c_int) {
        match since_caught() {
            Some(since) => _ = IS_REPEATED.fetch_or(since > SAME_REQUEST, Ordering::SeqCst),
            None => {
                CAUGHT_AT.store(START.elapsed().as_micros() as u64, Ordering::SeqCst);
                SIGNAL.store(signal, Ordering::SeqCst);
            }
        }
    }
    LazyLock::force(&START);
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
