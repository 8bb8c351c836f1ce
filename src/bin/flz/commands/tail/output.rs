//! Where `tail` starts in a member, and how it prints it.

use std::io::Write;
use std::path::Path;

use crate::messages::write_error;
use crate::read::{self, Stdout};
use crate::trouble::Trouble;
use flz::Result;
use flz::archive::{Archive, Member};

#[derive(Clone, Copy)]
pub(super) enum Count {
    Last(u64),
    From(u64),
}

impl Count {
    pub fn start_in(self, member: Member) -> u64 {
        let first = match self {
            Self::Last(count) => member.line_count().saturating_sub(count) + 1,
            Self::From(line) => line.max(1),
        };
        member.bytes_of_lines(first..u64::MAX).start
    }
}

/// Standard output, with GNU tail's headings.
pub(super) struct Output {
    pub stdout: Stdout,
    pub has_headings: bool,
    last: Option<Vec<u8>>,
}

impl Output {
    pub fn new(has_headings: bool) -> Result<Self> {
        Ok(Self { stdout: read::stdout()?, has_headings, last: None })
    }

    pub fn announce(&mut self, name: &[u8]) -> Result<()> {
        if !self.has_headings || self.last.as_deref() == Some(name) {
            return Ok(());
        }
        let gap = if self.last.replace(name.into()).is_some() { "\n" } else { "" };
        self.stdout.write_all(&[gap.as_bytes(), b"==> ", name, b" <==\n"].concat()).map_err(write_error)
    }

    pub fn print(
        &mut self,
        archive: (&Archive, &Path),
        member: Member,
        start: u64,
        trouble: &mut Trouble,
    ) -> Result<()> {
        read::print_spans(archive, [(member, start..u64::MAX)], 0, &mut self.stdout, trouble)
    }
}
