//! The text of a file in any format, in chunks that are decoded ahead of their reader.

use std::ffi::OsString;
use std::io::Read;
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use flz::archive::{Archive, Decoded};
use flz::input::{self, Content, Unwrap};
use flz::{Error, ErrorKind, InFile, Result};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::background::{Message, Outlet, Producer};
use crate::operands;

const CHUNK_BYTES: u64 = 256 << 10;

#[pyclass(frozen, module = "flz._native")]
pub struct Chunks(Producer<Vec<u8>>);

#[pymethods]
impl Chunks {
    /// From `offset` on in one member, or in all of them end to end.
    #[new]
    fn new(operand: PathBuf, member: Option<OsString>, offset: u64) -> PyResult<Self> {
        let work = move |outlet: &Outlet<Vec<u8>>| {
            let mut pump = Pump { outlet, member, unwanted: offset, was_found: false };
            let (mut outcome, name) = (Ok(()), operands::name(&operand));
            let _ = input::visit(operands::origin(&operand), &Unwrap::new(), &mut |found| {
                outcome = found.and_then(|found| match found.content {
                    Content::Archive(archive) => pump.archive(&archive.named(&name)),
                    Content::Text(text) if pump.wants(found.trail.names().last().map(Vec::as_slice)) => {
                        pump.stream(text)
                    }
                    _ => Ok(()),
                });
                if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            let missing = pump.member.filter(|_| !pump.was_found);
            let missing = missing.map(|member| {
                Error::new(ErrorKind::Io(std::io::ErrorKind::NotFound), "no such member").in_member(member.as_bytes())
            });
            outcome.and(missing.map_or(Ok(()), Err)).in_file(name)
        };
        Producer::start(work).map(Self)
    }

    /// Empty at the end.
    fn read<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &self.0.next(py)?.unwrap_or_default()))
    }
}

impl Chunks {
    pub fn of_member(archive: Archive, name: OsString) -> PyResult<Self> {
        Producer::start(move |outlet| {
            Pump { outlet, member: Some(name), unwanted: 0, was_found: false }.decode(&archive)
        })
        .map(Self)
    }
}

struct Pump<'a> {
    outlet: &'a Outlet<Vec<u8>>,
    member: Option<OsString>,
    /// The bytes that are still to be passed over.
    unwanted: u64,
    was_found: bool,
}

fn unless_closed(flow: ControlFlow<()>) -> Result<()> {
    flow.continue_value().ok_or_else(|| std::io::Error::from(std::io::ErrorKind::BrokenPipe).into())
}

impl Pump<'_> {
    fn wants(&mut self, name: Option<&[u8]>) -> bool {
        let is_wanted = self.member.as_ref().is_none_or(|member| Some(member.as_bytes()) == name);
        self.was_found |= is_wanted;
        is_wanted
    }

    fn archive(&mut self, archive: &Archive) -> Result<()> {
        archive
            .stray_commit()
            .into_iter()
            .try_for_each(|notice| unless_closed(self.outlet.send(Message::Notice(notice))))?;
        let (mended, losses): (Vec<_>, Vec<_>) = archive.faults().iter().cloned().partition(Error::is_mended);
        mended.into_iter().try_for_each(|fault| unless_closed(self.outlet.damage(fault)))?;
        self.decode(archive).and(losses.into_iter().next().map_or(Ok(()), Err))
    }

    fn decode(&mut self, archive: &Archive) -> Result<()> {
        let mut spans = Vec::new();
        for member in archive.members().filter(|member| member.is_file()) {
            if self.wants(Some(member.name())) {
                let start = self.unwanted.min(member.size());
                self.unwanted -= start;
                spans.push((member, start..u64::MAX));
            }
        }
        archive.decode(spans, 0, |decoded| match decoded {
            Decoded::Text(text) => text
                .chunks(CHUNK_BYTES as usize)
                .try_for_each(|text| unless_closed(self.outlet.send(Message::Item(text.into())))),
            Decoded::Damage(error) if error.is_mended() => unless_closed(self.outlet.damage(error)),
            Decoded::Damage(error) => Err(error),
            _ => Ok(()),
        })
    }

    fn stream(&mut self, text: &mut dyn Read) -> Result<()> {
        self.unwanted -= std::io::copy(&mut text.take(self.unwanted), &mut std::io::sink())?;
        loop {
            let mut chunk = Vec::with_capacity(CHUNK_BYTES as usize);
            let read = text.take(CHUNK_BYTES).read_to_end(&mut chunk);
            if !chunk.is_empty() {
                unless_closed(self.outlet.send(Message::Item(chunk)))?;
            }
            if read? == 0 {
                return Ok(());
            }
        }
    }
}
