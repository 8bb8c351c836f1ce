//! Opens one operand, and sends each text in it to the search that suits its form.

use std::fs::File;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use super::engine::Engines;
use super::event::{Operand, Sink};
use super::sequence::{Flow, Halt, Sequencer};
use crate::archive::Archive;
use crate::input::{self, Content, Found, Origin, Unwrap};

/// What the search of any operand needs.
pub(super) struct Walk<'w, 'a> {
    pub engines: &'w Engines<'a>,
    /// The threads for one stream, and for one archive.
    pub stream_threads: usize,
    pub archive_threads: usize,
    /// Set once the sink wants no more, for the threads that are busy with later operands.
    pub stopped: AtomicBool,
}

impl Walk<'_, '_> {
    pub(super) fn check_stopped(&self) -> Flow {
        if self.stopped.load(Ordering::Relaxed) { Flow::Break(Halt::Search) } else { Flow::Continue(()) }
    }

    pub(super) fn search_operand(&self, operand: &Operand, sink: &mut Sink<'_>) -> ControlFlow<()> {
        let question = self.engines.question;
        let mut out = Sequencer::new(self.engines, operand, sink);
        if let Operand::File(path) = operand
            && let Some(opened) = Archive::by_its_name(path, !question.options.no_mmap)
        {
            return match opened {
                Ok(archive) => self.search_archive(&archive, 1, &mut out),
                Err(error) => out.fail(error).map_break(drop),
            };
        }
        let origin = match operand {
            Operand::Stdin => Origin::Stdin,
            Operand::File(path) => match File::open(path) {
                Ok(file) => Origin::File(file),
                Err(error) => return out.fail(error.into()).map_break(drop),
            },
        };
        let len = if question.counts_lines || question.counts_bytes { regular_len(&origin) } else { None };
        self.search_origin(origin, len, 0, &mut out)
    }

    /// Searches the bytes of an operand, or of a member `depth` layers down. They are `len` long.
    pub(super) fn search_origin(
        &self,
        origin: Origin,
        len: Option<u64>,
        depth: usize,
        out: &mut Sequencer,
    ) -> ControlFlow<()> {
        let (options, operand, outer_members) = (self.engines.question.options, out.operand, out.members.len());
        let filter = |name: &[u8]| options.member_filter.as_ref().is_none_or(|filter| filter(operand, name));
        let unwrap = Unwrap { mmap: !options.no_mmap, utf16: !options.keep_marks, depth, filter: Some(&filter) };
        input::visit(origin, &unwrap, &mut |found| match found {
            Err(error) => out.fail(error).map_break(drop),
            Ok(found) => {
                out.members.extend_from_slice(found.members);
                let len = len.filter(|_| found.depth == depth);
                let flow = self.search_found(found, len, out);
                out.members.truncate(outer_members);
                flow
            }
        })
    }

    fn search_found(&self, found: Found, len: Option<u64>, out: &mut Sequencer) -> ControlFlow<()> {
        let Found { depth, compressed, live, content, .. } = found;
        match content {
            Content::Archive(archive) => self.search_archive(archive, depth, out),
            Content::Mapped(text) => out.text(len, compressed, |out| self.search_mapped(text, out)),
            Content::Text(reader) => out.text(len, compressed, |out| self.search_reader(reader, live, compressed, out)),
            Content::DotZ(reader) => out.text(len, compressed, |out| self.search_dotz(reader, out)),
        }
    }
}

/// The size of a regular file.
fn regular_len(origin: &Origin) -> Option<u64> {
    let metadata = match origin {
        Origin::File(file) => file.metadata(),
        #[cfg(unix)]
        Origin::Stdin => {
            use std::os::fd::AsFd;
            std::io::stdin().as_fd().try_clone_to_owned().and_then(|stdin| File::from(stdin).metadata())
        }
        _ => return None,
    };
    metadata.ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len())
}
