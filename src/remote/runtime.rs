//! The threads that do all network work. They start when first needed, and again in a forked process.

use std::sync::{Mutex, PoisonError};

use tokio::runtime::{Builder, Runtime};
use tokio::task::{AbortHandle, JoinHandle};

use crate::{Error, ErrorKind, Result};

/// Enough for TLS at several gigabits a second.
const MOST_THREADS: usize = 4;

fn runtime() -> Result<&'static Runtime> {
    static STARTED: Mutex<Option<(u32, &Runtime)>> = Mutex::new(None);
    let mut started = STARTED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, runtime)) = started.filter(|(process, _)| *process == std::process::id()) {
        return Ok(runtime);
    }
    let threads = crate::parallel::thread_count(0).min(MOST_THREADS);
    let runtime = Builder::new_multi_thread().worker_threads(threads).enable_all().build()?;
    Ok(started.insert((std::process::id(), Box::leak(Box::new(runtime)))).1)
}

/// Work that is under way. Dropping it ends it.
pub(super) struct Pending<T>(Result<JoinHandle<Result<T>>>, AbortOnDrop);

struct AbortOnDrop(Option<AbortHandle>);

impl Drop for AbortOnDrop {
    fn drop(&mut self) {
        self.0.iter().for_each(AbortHandle::abort);
    }
}

pub(super) fn start<T: Send + 'static>(work: impl Future<Output = Result<T>> + Send + 'static) -> Pending<T> {
    let task = runtime().map(|runtime| runtime.spawn(work));
    let guard = AbortOnDrop(task.as_ref().ok().map(JoinHandle::abort_handle));
    Pending(task, guard)
}

impl<T> Pending<T> {
    pub(super) fn wait(self) -> Result<T> {
        let Self(task, _guard) = self;
        futures_executor::block_on(task?)
            .map_err(|error| Error::new(ErrorKind::Io(std::io::ErrorKind::Other), error))?
    }
}
