//! A value that a process shares. A forked process makes its own, as the first one's connections and threads are not its.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Result;

pub(super) struct PerProcess<K, V>(Mutex<Option<(u32, K, Arc<V>)>>);

impl<K: PartialEq, V> PerProcess<K, V> {
    pub const fn new() -> Self {
        Self(Mutex::new(None))
    }

    /// The value, which is made anew if its `settings` have changed.
    pub fn get(&self, settings: K, make: impl FnOnce(&K) -> Result<V>) -> Result<Arc<V>> {
        let (mut slot, process) = (lock(&self.0), std::process::id());
        if let Some((_, _, value)) = slot.as_ref().filter(|(owner, known, _)| (*owner, known) == (process, &settings)) {
            return Ok(Arc::clone(value));
        }
        let value = Arc::new(make(&settings)?);
        *slot = Some((process, settings, Arc::clone(&value)));
        Ok(value)
    }
}

/// No state of this module is left half changed by a panic.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
