//! Things that are costly to make, kept for whichever thread needs one next.

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) struct ObjectPool<T>(Mutex<Vec<T>>);

impl<T> Default for ObjectPool<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> ObjectPool<T> {
    fn lock(&self) -> MutexGuard<'_, Vec<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn take(&self) -> Option<T> {
        self.lock().pop()
    }

    pub(crate) fn take_if(&self, suits: impl Fn(&T) -> bool) -> Option<T> {
        let mut things = self.lock();
        things.iter().rposition(suits).map(|found| things.remove(found))
    }

    /// Takes one that `suits`, or else any.
    pub(crate) fn take_best(&self, suits: impl Fn(&T) -> bool) -> Option<T> {
        self.take_if(suits).or_else(|| self.take())
    }

    pub(crate) fn put(&self, thing: T) {
        self.lock().push(thing);
    }
}
