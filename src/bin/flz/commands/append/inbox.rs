//! The text that `append` has read and not yet stored. It lets the source write on while the archive cannot be.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use flz::Result;

/// Only with this much unstored does the source have to wait.
pub(super) const CAPACITY: usize = 128 << 20;

#[derive(Default)]
pub(super) struct Inbox {
    state: Mutex<InboxState>,
    changed: Condvar,
}

#[derive(Default)]
struct InboxState {
    text: Vec<u8>,
    /// With what was taken out.
    unstored: usize,
    end: Option<Result<()>>,
}

impl Inbox {
    fn lock(&self) -> MutexGuard<'_, InboxState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn put(&self, text: &[u8]) {
        let mut state = self.lock();
        state.text.extend_from_slice(text);
        state.unstored += text.len();
        self.changed.notify_all();
        drop(self.changed.wait_while(state, |state| state.unstored >= CAPACITY));
    }

    pub fn close(&self, end: Result<()>) {
        self.lock().end = Some(end);
        self.changed.notify_all();
    }

    /// Waits for `enough` text or the end, but no longer than `patience`. Moves all that has come to `pending`, and
    /// returns how the input ended, if it has.
    pub fn take(&self, enough: usize, patience: Duration, pending: &mut Vec<u8>) -> Option<Result<()>> {
        let waited = self
            .changed
            .wait_timeout_while(self.lock(), patience, |state| state.unstored < enough && state.end.is_none());
        let mut state = waited.unwrap_or_else(PoisonError::into_inner).0;
        let (text, end) = (std::mem::take(&mut state.text), state.end.clone());
        drop(state);
        pending.extend(text);
        end
    }

    pub fn note_stored(&self, bytes: usize) {
        self.lock().unstored -= bytes;
        self.changed.notify_all();
    }
}
