//! New archives.

use std::borrow::Cow;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use flz::InFile;
use flz::archive::{self, PackOptions, Transaction};
use flz::remote::{Canceller, Upload, as_url};
use flz::storage::{Access, Readers};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};

use crate::background::{self, Message, Outlet, Producer, lock};

const PAUSE: Duration = Duration::from_millis(2);
const CHUNK_BYTES: usize = 256 << 10;

pub fn options(level: Option<u8>) -> PackOptions {
    level.into_iter().fold(PackOptions::new(), PackOptions::level)
}

/// The bytes of any object that a binary file's `write` takes.
pub fn bytes_of<'a>(text: &'a Bound<'_, PyAny>) -> PyResult<Cow<'a, [u8]>> {
    match text.cast::<PyBytes>() {
        Ok(bytes) => Ok(bytes.as_bytes().into()),
        Err(_) => Ok(PyMemoryView::from(text)?.call_method0("tobytes")?.cast::<PyBytes>()?.as_bytes().to_vec().into()),
    }
}

/// Text from another thread. It ends with an empty chunk, and fails if the sender goes away before that.
struct Incoming(Receiver<Vec<u8>>, Cursor<Vec<u8>>, bool);

impl Read for Incoming {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Self(chunks, chunk, has_ended) = self;
        if !*has_ended && chunk.position() == chunk.get_ref().len() as u64 {
            *chunk = Cursor::new(chunks.recv().map_err(|_| io::Error::other("the file was abandoned"))?);
            *has_ended = chunk.get_ref().is_empty();
        }
        chunk.read(out)
    }
}

/// Packs one member while it is written. Nothing is left unless it is finished.
///
/// A write takes all its text or none, whatever other threads and Ctrl-C do.
#[pyclass(frozen, module = "flz._native")]
pub struct Packer {
    inbox: Mutex<Inbox>,
    /// One item once the file is begun, and one once it is done.
    progress: Producer<String>,
    upload: Arc<OnceLock<Canceller>>,
}

struct Inbox {
    /// `None` once the file is closed.
    chunks: Option<SyncSender<Vec<u8>>>,
    pending: Vec<u8>,
    written: u64,
}

#[pymethods]
impl Packer {
    /// With `holds_back`, an upload is not published, and `finish` gives its ticket. A file is open to no more users
    /// than each of those that it `follows`.
    #[new]
    #[pyo3(signature = (operand, member, level, *, overwrite, holds_back=false, follows=Vec::new()))]
    fn new(
        py: Python<'_>,
        operand: PathBuf,
        member: OsString,
        level: Option<u8>,
        overwrite: bool,
        holds_back: bool,
        follows: Vec<PathBuf>,
    ) -> PyResult<Self> {
        let ((chunks, incoming), upload) = (sync_channel(8), Arc::<OnceLock<_>>::default());
        let canceller = Arc::clone(&upload);
        let progress = Producer::start(move |outlet: &Outlet<String>| {
            let fill = |new: &mut Transaction<'_>| {
                let _ = outlet.send(Message::Item(String::new()));
                new.promise_order(Some(1));
                new.add(member.as_bytes(), Incoming(incoming, Cursor::default(), false))
            };
            let readers = follows.iter().filter_map(|path| Readers::at(path).ok());
            let options = readers.fold(options(level), PackOptions::readable_only_by);
            let ticket = match as_url(&operand) {
                None if overwrite => replace(&operand, options, fill).map(|()| String::new()),
                None => archive::create(&operand, &options, fill).map(|()| String::new()),
                Some(url) => {
                    let mut upload = Upload::create(url, overwrite)?;
                    canceller.get_or_init(|| upload.canceller());
                    archive::create_upload(&mut upload, &options, fill)?;
                    if holds_back { upload.into_ticket() } else { upload.publish().map(|()| String::new()) }
                }
            };
            ticket.map(|ticket| _ = outlet.send(Message::Item(ticket)))
        })?;
        let inbox = Mutex::new(Inbox { chunks: Some(chunks), pending: Vec::new(), written: 0 });
        progress.next(py).map(|_| Self { inbox, progress, upload })
    }

    fn write(&self, py: Python<'_>, text: &Bound<'_, PyAny>) -> PyResult<usize> {
        let text = bytes_of(text)?;
        self.until_done(py, |inbox| {
            if inbox.pending.len() >= CHUNK_BYTES {
                inbox.send()?;
            }
            inbox.pending.extend_from_slice(&text);
            inbox.written += text.len() as u64;
            Ok(())
        })?;
        Ok(text.len())
    }

    fn tell(&self) -> u64 {
        lock(&self.inbox).written
    }

    fn finish(&self, py: Python<'_>) -> PyResult<String> {
        self.until_done(py, |inbox| {
            if !inbox.pending.is_empty() {
                inbox.send()?;
            }
            inbox.send().map(|()| inbox.chunks = None)
        })?;
        self.progress.next(py)?.ok_or_else(has_failed)
    }

    /// Drops what is not finished. It waits for an upload's abort, as the interpreter may be about to end.
    fn abandon(&self, py: Python<'_>) {
        lock(&self.inbox).chunks = None;
        if let Some(upload) = self.upload.get() {
            py.detach(|| upload.cancel());
        }
    }
}

fn has_failed() -> PyErr {
    PyValueError::new_err("the file is closed, or writing it has failed")
}

impl Inbox {
    fn send(&mut self) -> Result<(), TrySendError<()>> {
        let chunks = self.chunks.as_ref().ok_or(TrySendError::Disconnected(()))?;
        chunks.try_send(std::mem::take(&mut self.pending)).map_err(|refusal| match refusal {
            TrySendError::Full(same) => {
                self.pending = same;
                TrySendError::Full(())
            }
            TrySendError::Disconnected(_) => {
                self.chunks = None;
                TrySendError::Disconnected(())
            }
        })
    }
}

impl Packer {
    /// Tries `step` until the packing thread has room. No lock is held while it waits.
    fn until_done(&self, py: Python<'_>, step: impl Fn(&mut Inbox) -> Result<(), TrySendError<()>>) -> PyResult<()> {
        loop {
            let mut inbox = lock(&self.inbox);
            let outcome = inbox.chunks.is_some().then(|| step(&mut inbox)).ok_or_else(has_failed)?;
            drop(inbox);
            match outcome {
                Ok(()) => return Ok(()),
                Err(TrySendError::Disconnected(())) => return self.progress.next(py).and(Err(has_failed())),
                Err(TrySendError::Full(())) => py.detach(|| std::thread::sleep(PAUSE)),
            }
            py.check_signals()?;
        }
    }
}

/// Writes where `open(path, "w")` would: behind any link, and with the owner and permissions of the file that is there.
fn replace(
    path: &Path,
    options: PackOptions,
    fill: impl FnOnce(&mut Transaction<'_>) -> flz::Result<()>,
) -> flz::Result<()> {
    match fs::metadata(path) {
        Ok(old) if !old.is_file() => {
            archive::create_stream(File::options().write(true).open(path).in_file(path)?, &options, fill).in_file(path)
        }
        Ok(_) => {
            let old = File::open(path).or_else(|_| File::options().write(true).open(path));
            let access = old.and_then(|old| Access::of(&old)).in_file(path)?;
            archive::create(fs::canonicalize(path).in_file(path)?, &options.access(access).overwrite(true), fill)
        }
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error).in_file(path),
        Err(_) => match fs::read_link(path) {
            Ok(target) => replace(&path.with_file_name(target), options, fill),
            Err(_) => archive::create(path, &options.overwrite(true), fill),
        },
    }
}

/// Publishes or drops an upload that was held back.
#[pyfunction]
pub fn settle(py: Python<'_>, ticket: String, publishes: bool) -> PyResult<()> {
    background::run(py, move |_| {
        Upload::from_ticket(&ticket).and_then(|upload| if publishes { upload.publish() } else { Ok(()) })
    })
}
