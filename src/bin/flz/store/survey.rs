//! A first pass over a tar or zip, which finds the names that come again. After `tar -r`, a name belongs to its last entry.

use std::collections::HashMap;
use std::io::{self, Read, Seek, Write};

use tempfile::SpooledTempFile;

use crate::names::member_name;
use flz::input::{self, Imported, ImportedContent, Origin};
use flz::{Error, Result};

/// For each name of a file or link, the lengths of its entries, the next one last. A length may be unknown.
pub(super) struct Survey(HashMap<Vec<u8>, Vec<Option<u64>>>);

impl Survey {
    /// It stops at once if `origin` is one text. The second pass reports any damage.
    pub fn of(origin: Origin<'_>, name: &[u8], wants_lengths: bool) -> Self {
        let mut entries = HashMap::<_, Vec<_>>::new();
        let mut note = |Imported { name, container, content, .. }: Imported<'_>| {
            container.ok_or_else(|| Error::invalid("no tar or zip"))?;
            let len = match content {
                ImportedContent::File(text) => wants_lengths.then(|| io::copy(text, &mut io::sink()).ok()).flatten(),
                ImportedContent::Link(_) => None,
                _ => return Ok(()),
            };
            entries.entry(member_name(name)).or_default().push(len);
            Ok(())
        };
        let _ = input::import_past_damage(origin, name, &mut note, &mut |_| Ok(()));
        entries.values_mut().for_each(|lengths| lengths.reverse());
        Self(entries)
    }

    /// Whether a later entry has the name of this one, and its length.
    pub fn next(&mut self, imported: &Imported<'_>) -> (bool, Option<u64>) {
        let has_text = matches!(imported.content, ImportedContent::File(_) | ImportedContent::Link(_));
        let lengths = self.0.get_mut(&member_name(imported.name)).filter(|_| has_text);
        lengths.map_or((false, None), |lengths| (lengths.len() > 1, lengths.pop().flatten()))
    }
}

/// Keeps what is read of a pipe, so that it can be read again.
pub(super) struct Tee<R> {
    pipe: R,
    copy: SpooledTempFile,
    has_ended: bool,
    failure: Option<Error>,
}

impl<R: Read> Tee<R> {
    /// Enough in memory for the start of any compressed text.
    const HELD_BYTES: usize = 8 << 20;

    pub fn new(pipe: R) -> Self {
        Self { pipe, copy: tempfile::spooled_tempfile(Self::HELD_BYTES), has_ended: false, failure: None }
    }

    /// All of the pipe, from its start.
    pub fn again(mut self) -> Result<impl Read> {
        self.failure.map_or(Ok(()), Err)?;
        self.copy.rewind()?;
        Ok(self.copy.chain(self.pipe.take(if self.has_ended { 0 } else { u64::MAX })))
    }
}

impl<R: Read> Read for Tee<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.pipe.read(out)?;
        self.has_ended |= len == 0 && !out.is_empty();
        if let Err(error) = self.copy.write_all(&out[..len]) {
            return Err(self.failure.insert(Error::from(error).context("temporary file")).clone().into());
        }
        Ok(len)
    }
}
