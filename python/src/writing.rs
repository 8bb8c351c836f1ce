//! New archives, and appends.

use std::ffi::OsString;
use std::io::{self, Cursor, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::time::Duration;

use flz::archive::{self, PackOptions, Transaction, Writer};
use flz::remote::{Upload, as_url};
use flz::{Error, ErrorKind};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::background::{self, Message, Outlet, Producer};
use crate::errors::raise;

const PAUSE: Duration = Duration::from_millis(2);

fn options(level: Option<u8>) -> PackOptions {
    level.into_iter().fold(PackOptions::new(), PackOptions::level)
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
#[pyclass(frozen, module = "flz._native")]
pub struct Packer {
    chunks: SyncSender<Vec<u8>>,
    /// One item once the file is begun, and one once it is done.
    progress: Producer<String>,
}

#[pymethods]
impl Packer {
    /// With `holds_back`, an upload is not published, and `finish` gives its ticket.
    #[new]
    fn new(
        py: Python<'_>,
        operand: PathBuf,
        member: OsString,
        level: Option<u8>,
        overwrite: bool,
        holds_back: bool,
    ) -> PyResult<Self> {
        let (chunks, incoming) = sync_channel(8);
        let progress = Producer::start(move |outlet: &Outlet<String>| {
            let fill = |new: &mut Transaction<'_>| {
                let _ = outlet.send(Message::Item(String::new()));
                new.promise_order(Some(1));
                new.add(member.as_bytes(), Incoming(incoming, Cursor::default(), false))
            };
            let ticket = match as_url(&operand) {
                None => archive::create(&operand, &options(level).overwrite(overwrite), fill).map(|()| String::new()),
                Some(url) => {
                    let mut upload = Upload::create(url, overwrite)?;
                    archive::create_upload(&mut upload, &options(level), fill)?;
                    if holds_back { upload.into_ticket() } else { upload.publish().map(|()| String::new()) }
                }
            };
            ticket.map(|ticket| _ = outlet.send(Message::Item(ticket)))
        })?;
        progress.next(py).map(|_| Self { chunks, progress })
    }

    fn write(&self, py: Python<'_>, text: &[u8]) -> PyResult<()> {
        if text.is_empty() { Ok(()) } else { self.send(py, text.into()) }
    }

    fn finish(&self, py: Python<'_>) -> PyResult<String> {
        self.send(py, Vec::new())?;
        self.progress.next(py)?.ok_or_else(has_failed)
    }
}

fn has_failed() -> PyErr {
    PyValueError::new_err("the file is closed, or writing it has failed")
}

impl Packer {
    fn send(&self, py: Python<'_>, mut chunk: Vec<u8>) -> PyResult<()> {
        loop {
            match self.chunks.try_send(chunk) {
                Ok(()) => return Ok(()),
                Err(TrySendError::Full(same)) => chunk = same,
                Err(TrySendError::Disconnected(_)) => return self.progress.next(py).and(Err(has_failed())),
            }
            py.detach(|| std::thread::sleep(PAUSE));
            py.check_signals()?;
        }
    }
}

/// Commits more text to a member. Without a name, that is the archive's only file, or else `usual`.
#[pyfunction]
pub fn append(
    py: Python<'_>,
    path: PathBuf,
    member: Option<OsString>,
    usual: OsString,
    level: Option<u8>,
    text: &[u8],
) -> PyResult<()> {
    if as_url(&path).is_some() {
        return Err(raise(Error::invalid("an object cannot be appended to")));
    }
    let choose = |archive: &archive::Archive| {
        let files: Vec<_> =
            archive.members().filter(|member| member.is_file()).take(2).map(|member| member.name()).collect();
        Ok(member
            .as_ref()
            .map_or(if let [only] = files[..] { only } else { usual.as_bytes() }, |name| name.as_bytes())
            .to_vec())
    };
    let options = options(level).patience(25 * PAUSE);
    loop {
        match py
            .detach(|| Writer::open(&path, &options)?.commit_knowing(choose, |name, change| change.append(name, text)))
        {
            Err(error) if error.kind() == ErrorKind::Io(io::ErrorKind::WouldBlock) => py.check_signals()?,
            outcome => return outcome.map_err(raise),
        }
    }
}

/// Publishes or drops an upload that was held back.
#[pyfunction]
pub fn settle(py: Python<'_>, ticket: String, publishes: bool) -> PyResult<()> {
    background::run(py, move |_| {
        Upload::from_ticket(&ticket).and_then(|upload| if publishes { upload.publish() } else { Ok(()) })
    })
}
