//! Appends to a member. Text that a write has taken is committed once, whatever other threads and Ctrl-C do.
//!
//! So the text waits here and not in Python, where an exception can come between a commit and the emptying of a buffer.

use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use flz::archive::{Archive, PackOptions, Writer};
use flz::input::{Kind, refuse_mixture};
use flz::remote::as_url;
use flz::{Error, ErrorKind, Result};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::background::lock;
use crate::errors::raise;
use crate::writing::{bytes_of, options};

/// Text is committed unasked in batches of about a segment.
const BATCH_BYTES: usize = 31 << 20;
/// Enough to tell what kind of bytes they are.
const HEAD_BYTES: usize = 4 << 10;
/// A wait for another writer looks for Ctrl-C this often.
const PATIENCE: Duration = Duration::from_millis(50);

#[pyclass(frozen, module = "flz._native")]
pub struct Appender {
    path: PathBuf,
    /// Without a name, the member is the archive's only file, or else the `usual` one.
    member: Option<OsString>,
    usual: OsString,
    options: PackOptions,
    /// With the process that it belongs to.
    state: Mutex<(u32, Arc<State>)>,
}

#[derive(Default)]
struct State {
    inbox: Mutex<Inbox>,
    /// It is locked throughout a commit. It is kept, as it knows who could read the archive before a rotation.
    writer: Mutex<Option<Writer>>,
}

#[derive(Default)]
struct Inbox {
    text: Vec<u8>,
    has_begun: bool,
    is_closed: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Share {
    /// Nothing, which makes the archive and the member.
    Opening,
    /// The whole lines of a full batch. Another writer's text must not fall inside a line.
    Batch,
    All,
}

#[pymethods]
impl Appender {
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        member: Option<OsString>,
        usual: OsString,
        level: Option<u8>,
    ) -> PyResult<Self> {
        if as_url(&path).is_some() {
            return Err(raise(Error::invalid("an object cannot be appended to")));
        }
        let (options, state) = (options(level).patience(PATIENCE), Mutex::new((std::process::id(), Arc::default())));
        let appender = Self { path, member, usual, options, state };
        appender.commit(py, Share::Opening).map(|()| appender)
    }

    /// If it raises, it has taken none of the text.
    fn write(&self, py: Python<'_>, text: &Bound<'_, PyAny>) -> PyResult<usize> {
        let (text, state) = (bytes_of(text)?, self.state());
        if !lock(&state.inbox).has_begun {
            let head = &text[..text.len().min(HEAD_BYTES)];
            py.detach(|| self.refuse_hidden_text(head)).map_err(raise)?;
        }
        if lock(&state.inbox).text.len() >= BATCH_BYTES {
            self.commit(py, Share::Batch)?;
        }
        let mut inbox = lock(&state.inbox);
        if inbox.is_closed {
            return Err(PyValueError::new_err("write to a closed file"));
        }
        inbox.text.extend_from_slice(&text);
        inbox.has_begun |= !text.is_empty();
        Ok(text.len())
    }

    fn flush(&self, py: Python<'_>) -> PyResult<()> {
        self.commit(py, Share::All)
    }

    /// If it raises, the text is kept for the next try.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        let state = self.state();
        lock(&state.inbox).is_closed = true;
        self.commit(py, Share::All)?;
        py.detach(|| *lock(&state.writer) = None);
        Ok(())
    }
}

impl Appender {
    /// The text that waited at a fork is the parent's to commit.
    fn state(&self) -> Arc<State> {
        let mut state = lock(&self.state);
        if state.0 != std::process::id() {
            *state = (std::process::id(), Arc::default());
        }
        Arc::clone(&state.1)
    }

    /// Compressed bytes inside a text could never be searched, and nor could text after them.
    fn refuse_hidden_text(&self, head: &[u8]) -> Result<()> {
        if !matches!(Kind::of_head(b"", head), Kind::Plain | Kind::Utf16) {
            return Err(Error::invalid("these bytes are compressed or an archive; append what flz.open reads of them"));
        }
        // The commit tells of an archive that cannot be opened, or makes one that was rotated away.
        Archive::salvage(&self.path).map_or(Ok(()), |archive| refuse_mixture(&archive, &self.member_in(&archive), head))
    }

    fn commit(&self, py: Python<'_>, share: Share) -> PyResult<()> {
        let state = self.state();
        loop {
            match py.detach(|| self.try_commit(&state, share)) {
                Err(error) if error.kind() == ErrorKind::Io(io::ErrorKind::WouldBlock) => py.check_signals()?,
                outcome => return outcome.map_err(raise),
            }
        }
    }

    fn try_commit(&self, state: &State, share: Share) -> Result<()> {
        let mut writer = lock(&state.writer);
        let text = lock(&state.inbox).take(share);
        if text.is_empty() && share != Share::Opening {
            return Ok(());
        }
        let outcome = self.append(&mut writer, &text);
        if outcome.is_err() {
            lock(&state.inbox).text.splice(..0, text);
        }
        outcome
    }

    fn append(&self, writer: &mut Option<Writer>, text: &[u8]) -> Result<()> {
        let writer = match writer {
            Some(writer) => writer,
            None => writer.insert(Writer::open(&self.path, &self.options)?),
        };
        writer.commit_knowing(|archive| Ok(self.member_in(archive)), |name, change| change.append(name, text))
    }

    fn member_in(&self, archive: &Archive) -> Vec<u8> {
        let files: Vec<_> = archive.members().filter(|member| member.is_file()).take(2).collect();
        match (&self.member, &files[..]) {
            (Some(name), _) => name.as_bytes().into(),
            (None, [only]) => only.name().into(),
            (None, _) => self.usual.as_bytes().into(),
        }
    }
}

impl Inbox {
    fn take(&mut self, share: Share) -> Vec<u8> {
        let len = match share {
            Share::Batch if self.text.len() >= BATCH_BYTES => {
                memchr::memrchr(b'\n', &self.text).map_or(self.text.len(), |end| end + 1)
            }
            Share::Opening | Share::Batch => 0,
            Share::All => self.text.len(),
        };
        let rest = self.text.split_off(len);
        std::mem::replace(&mut self.text, rest)
    }
}
