//! Long work runs on a thread of its own, while the caller lets go of the GIL and watches for Ctrl-C.

use std::ops::ControlFlow;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use flz::Error;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::{raise, warn};

const LOOK_EVERY: Duration = Duration::from_millis(50);

pub enum Message<T> {
    Item(T),
    Failure(Error),
    Notice(Error),
}

pub struct Outlet<T>(SyncSender<Message<T>>);

impl<T> Outlet<T> {
    /// Breaks once nobody listens.
    pub fn send(&self, message: Message<T>) -> ControlFlow<()> {
        if self.0.send(message).is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    pub fn damage(&self, error: Error) -> ControlFlow<()> {
        self.send(if error.is_mended() { Message::Notice(error) } else { Message::Failure(error) })
    }
}

type Ends<T> = (Receiver<Message<T>>, Option<JoinHandle<()>>);

/// What a thread sends, a few items ahead of its reader.
pub struct Producer<T> {
    inner: Mutex<Ends<T>>,
    process: u32,
}

impl<T: Send + 'static> Producer<T> {
    pub fn start(work: impl FnOnce(&Outlet<T>) -> flz::Result<()> + Send + 'static) -> PyResult<Self> {
        let (sender, receiver) = sync_channel(4);
        let outlet = Outlet(sender);
        let thread = thread::Builder::new()
            .spawn(move || _ = work(&outlet).map_err(|error| outlet.send(Message::Failure(error))))?;
        Ok(Self { inner: Mutex::new((receiver, Some(thread))), process: std::process::id() })
    }

    /// The next message, or `None` at the end. It calls `meanwhile` while it waits, and needs no GIL.
    pub fn receive(&self, meanwhile: impl Fn() -> PyResult<()>) -> PyResult<Option<Message<T>>> {
        if self.process != std::process::id() {
            return Err(PyRuntimeError::new_err("this was started in another process; open it again after the fork"));
        }
        let (receiver, thread) = &mut *lock(&self.inner);
        loop {
            match receiver.recv_timeout(LOOK_EVERY) {
                Ok(message) => return Ok(Some(message)),
                Err(RecvTimeoutError::Timeout) => meanwhile()?,
                Err(RecvTimeoutError::Disconnected) if thread.take().is_some_and(|thread| thread.join().is_err()) => {
                    return Err(PyRuntimeError::new_err("flz failed on an inner fault"));
                }
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
            }
        }
    }

    pub fn next(&self, py: Python<'_>) -> PyResult<Option<T>> {
        loop {
            py.check_signals()?;
            match py.detach(|| self.receive(check_signals))? {
                Some(Message::Item(item)) => return Ok(Some(item)),
                Some(Message::Failure(error)) => return Err(raise(error)),
                Some(Message::Notice(notice)) => warn(py, &notice)?,
                None => return Ok(None),
            }
        }
    }
}

/// A panic has been raised as an exception already, and need not be raised by every later call.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn check_signals() -> PyResult<()> {
    Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()))
}

/// The result of `work`. After Ctrl-C, it runs on unseen.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Outlet<T>) -> flz::Result<T> + Send + 'static,
) -> PyResult<T> {
    let producer = Producer::start(|outlet| work(outlet).map(|result| _ = outlet.send(Message::Item(result))))?;
    producer.next(py)?.ok_or_else(|| PyRuntimeError::new_err("flz gave no result"))
}
