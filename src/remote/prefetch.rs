//! Runs fetches ahead of their readers, on a bounded number of threads for all objects.

use std::collections::VecDeque;
use std::sync::{Arc, LazyLock, Mutex, Weak};

use super::client::CONNECTIONS;
use super::per_process::{PerProcess, lock};
use crate::Result;

type Lazy = LazyLock<Result<Vec<u8>>, Box<dyn FnOnce() -> Result<Vec<u8>> + Send>>;

/// Bytes that are fetched once: by their reader, if no thread has started on them. If it is dropped first, none will.
pub(super) type Fetch = Arc<Lazy>;

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Weak<Lazy>>,
    threads: usize,
}

pub(super) fn on_demand(fetch: impl FnOnce() -> Result<Vec<u8>> + Send + 'static) -> Fetch {
    Arc::new(LazyLock::new(Box::new(fetch)))
}

pub(super) fn start(fetch: &Fetch) {
    static QUEUE: PerProcess<(), Mutex<Queue>> = PerProcess::new();
    let Ok(shared) = QUEUE.get((), |()| Ok(Mutex::default())) else { return };
    let (own, mut queue) = (Arc::clone(&shared), lock(&shared));
    queue.waiting.push_back(Arc::downgrade(fetch));
    if queue.threads < CONNECTIONS && std::thread::Builder::new().spawn(move || work(&own)).is_ok() {
        queue.threads += 1;
    }
}

fn work(queue: &Mutex<Queue>) {
    loop {
        let mut queue = lock(queue);
        let Some(next) = queue.waiting.pop_front() else {
            queue.threads -= 1;
            return;
        };
        drop(queue);
        if let Some(fetch) = next.upgrade() {
            LazyLock::force(&fetch);
        }
    }
}
