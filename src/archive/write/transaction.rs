//! Gathers changes into drafts of segments. Where a draft ends depends on the input alone.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use super::file_part::{FilePart, ReadAt};
use crate::archive::attributes::{Attributes, Kind};
use crate::archive::state::catalog::Focus;
use crate::storage::prefer_huge_pages;
use crate::{Error, Result, limits};

/// Bounds the directory of a segment of tiny or empty members.
const DRAFT_NAME_BYTES: usize = 4 << 20;
/// What a part counts for, on top of its name.
const PART_BYTES: usize = 32;

/// Where in its member a change puts its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::archive) enum Start {
    /// At this offset, dropping the rest. It is 0 or the start of an extent.
    At(u64),
    End,
}

pub(in crate::archive) struct Change {
    pub name: Vec<u8>,
    pub attributes: Attributes,
    pub start: Start,
    /// Its text runs from here in the draft to where the next change's starts.
    pub text_start: usize,
}

/// A segment's worth of changes.
#[derive(Default)]
pub(in crate::archive) struct Draft {
    pub text: Vec<u8>,
    /// Where the text of its one change is, until [`Self::load`] is called.
    pub unread: Option<FilePart>,
    pub changes: Vec<Change>,
    pub is_last: bool,
    /// See [`Transaction::promise_order`].
    pub promise: Option<Option<usize>>,
}

impl Draft {
    pub fn load(mut self) -> Result<Self> {
        if let Some(part) = self.unread.take() {
            // The failure may come to light while another file is added.
            let name = String::from_utf8_lossy(&self.changes[0].name);
            part.read_into(&mut self.text).map_err(|error| error.context(format_args!("reading {name}")))?;
        }
        Ok(self)
    }

    /// For an archive's first draft: whether there are several files, if all are sure to come whole and in order.
    pub fn order(&self) -> Option<bool> {
        let mut names = HashSet::new();
        let is_new = |change: &&Change| {
            change.attributes.is_folder()
                || change.attributes.kind != Kind::Removed && names.insert(change.name.clone())
        };
        let is_in_order = self.changes.iter().filter(is_new).count() == self.changes.len();
        let own = self.changes.iter().filter(|change| change.attributes.is_file()).count();
        let files = if self.is_last { Some(own) } else { self.promise?.or((own > 1).then_some(own)) };
        files.filter(|_| is_in_order).map(|files| files > 1)
    }
}

/// A set of changes to an archive that take effect together or not at all.
///
/// Once a change has failed, the whole transaction does.
pub struct Transaction<'a> {
    /// Takes a full draft, and returns a buffer for the next.
    submit: &'a mut dyn FnMut(Draft) -> Result<Vec<u8>>,
    draft: Draft,
    name_bytes: usize,
    segment_bytes: usize,
    /// A segment ends before a member that starts within the first, or else at a line end within the second.
    cut_reaches: [usize; 2],
    failure: Option<Error>,
    /// The only members that may be changed.
    pub(super) focus: Option<Focus>,
    /// For each member, the start of a line that a rotation has left behind in another file.
    pub(super) line_starts: HashMap<Vec<u8>, Vec<u8>>,
}

impl<'a> Transaction<'a> {
    pub(in crate::archive) fn new(
        submit: &'a mut dyn FnMut(Draft) -> Result<Vec<u8>>,
        segment_bytes: usize,
        cut_reaches: [usize; 2],
    ) -> Self {
        let (draft, failure, focus, line_starts) = Default::default();
        Self { submit, draft, name_bytes: 0, segment_bytes, cut_reaches, failure, focus, line_starts }
    }

    /// Promises that a new archive gets each member once and whole, and this many `files` if that is known. It can
    /// then be [read as it arrives](crate::archive::read_stream), whatever its size. Call this first.
    pub fn promise_order(&mut self, files: Option<usize>) {
        self.draft.promise = Some(files);
    }

    /// Adds a member, or replaces the one of that name.
    pub fn add(&mut self, name: impl AsRef<[u8]>, text: impl Read) -> Result<()> {
        self.add_with(name, Attributes::default(), text)
    }

    /// As [`Self::add`], for a member of any kind, with its permissions and time.
    pub fn add_with(&mut self, name: impl AsRef<[u8]>, attributes: Attributes, mut text: impl Read) -> Result<()> {
        self.begin(name.as_ref(), attributes, Start::At(0))?;
        self.write(&mut text)
    }

    /// As [`Self::add_with`], for all of a regular file. A large one is read by all the threads that pack it, and must not
    /// shrink meanwhile. `progress` is told of the bytes that have been taken up since its last call.
    pub fn add_file(
        &mut self,
        name: impl AsRef<[u8]>,
        attributes: Attributes,
        file: &File,
        mut progress: impl FnMut(u64),
    ) -> Result<()> {
        self.begin(name.as_ref(), attributes, Start::At(0))?;
        self.attempt(|this| {
            let (mut offset, mut told) = (0, 0);
            while this.fill(&mut ReadAt(file, &mut offset))? {
                this.cut()?;
                let (file, len) = (Arc::new(file.try_clone()?), file.metadata()?.len());
                offset -= this.draft.text.len() as u64;
                this.draft.text.clear();
                while offset + this.segment_bytes as u64 <= len {
                    offset = this.submit_part(&file, offset)?;
                    progress(offset - std::mem::replace(&mut told, offset));
                }
            }
            progress(offset.saturating_sub(told));
            Ok(())
        })
    }

    /// Makes a whole draft of a file's text from `start` on, as [`Self::cut`] would. Returns where that ends.
    fn submit_part(&mut self, file: &Arc<File>, start: u64) -> Result<u64> {
        let mut part = FilePart { file: Arc::clone(file), bytes: start..start + self.segment_bytes as u64 };
        part.end_at_line(self.cut_reaches[1].min(self.segment_bytes.div_ceil(2)))?;
        let (end, change) = (part.bytes.end, &self.draft.changes[0]);
        let rest = Change { name: change.name.clone(), start: Start::End, ..*change };
        self.reserve();
        self.draft.unread = Some(part);
        self.submit_draft(&[])?;
        self.push_change(rest);
        Ok(end)
    }

    /// Adds text to the end of a member, which is made if it is missing.
    pub fn append(&mut self, name: impl AsRef<[u8]>, text: impl Read) -> Result<()> {
        self.append_with(name, Attributes::default(), text)
    }

    /// As [`Self::append`], for text with these attributes. The member takes their time, and is closed to the users
    /// that their mode shuts out.
    pub fn append_with(&mut self, name: impl AsRef<[u8]>, attributes: Attributes, text: impl Read) -> Result<()> {
        let line_start = self.line_starts.remove(name.as_ref()).unwrap_or_default();
        self.begin(name.as_ref(), attributes, Start::End)?;
        self.write(&mut line_start.chain(text))
    }

    /// Drops a member. If there is none of that name, the transaction fails by the time it ends.
    pub fn remove(&mut self, name: impl AsRef<[u8]>) -> Result<()> {
        self.begin(name.as_ref(), Attributes::of_no_member(Kind::Removed), Start::At(0))
    }

    /// Starts a change, whose text comes from [`Self::write`].
    pub(in crate::archive) fn begin(&mut self, name: &[u8], attributes: Attributes, start: Start) -> Result<()> {
        self.attempt(|this| {
            if name.is_empty() {
                return Err(Error::invalid("a member needs a name"));
            }
            if name.len() > limits::NAME_BYTES {
                return Err(Error::limit(format_args!("a member's name is over {} bytes long", limits::NAME_BYTES)));
            }
            if this.focus.as_ref().is_some_and(|focus| !focus.contains(name)) {
                let name = String::from_utf8_lossy(name);
                return Err(Error::invalid(format_args!("{name}: the member was not named beforehand")));
            }
            if this.name_bytes >= DRAFT_NAME_BYTES {
                this.submit_draft(&[])?;
            }
            this.push_change(Change { name: name.to_vec(), attributes, start, text_start: this.draft.text.len() });
            Ok(())
        })
    }

    /// Adds all of `text` to the latest change.
    pub(in crate::archive) fn write(&mut self, text: &mut dyn Read) -> Result<()> {
        self.attempt(|this| {
            while this.fill(text)? {
                this.cut()?;
            }
            Ok(())
        })
    }

    /// Reads on into the draft. Returns whether that is full.
    fn fill(&mut self, text: &mut dyn Read) -> Result<bool> {
        let room = self.segment_bytes - self.draft.text.len();
        self.reserve();
        Ok(text.take(room as u64).read_to_end(&mut self.draft.text)? == room)
    }

    fn reserve(&mut self) {
        if self.draft.text.capacity() < self.segment_bytes {
            self.draft.text.reserve_exact(self.segment_bytes - self.draft.text.len());
            prefer_huge_pages(self.draft.text.spare_capacity_mut());
        }
    }

    fn attempt(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.failure.clone().map_or_else(|| step(self), Err).inspect_err(|error| self.failure = Some(error.clone()))
    }

    fn push_change(&mut self, change: Change) {
        self.name_bytes += change.name.len() + PART_BYTES;
        self.draft.changes.push(change);
    }

    /// Ends a full draft before a small member, or else at a line end if one is near.
    fn cut(&mut self) -> Result<()> {
        let Draft { text, changes, .. } = &mut self.draft;
        let [near_end, reach] = self.cut_reaches.map(|bytes| text.len().saturating_sub(bytes).max(text.len() / 2));
        let mut rest = changes.pop().expect("text follows the start of a change");
        let end = if rest.text_start >= near_end {
            rest.text_start
        } else {
            let start = std::mem::replace(&mut rest.start, Start::End);
            changes.push(Change { name: rest.name.clone(), start, ..rest });
            let reach = reach.max(rest.text_start);
            memchr::memrchr(b'\n', &text[reach..]).map_or(text.len(), |newline| reach + newline + 1)
        };
        let carried = text.split_off(end);
        self.submit_draft(&carried)?;
        self.push_change(Change { text_start: 0, ..rest });
        Ok(())
    }

    fn submit_draft(&mut self, carried: &[u8]) -> Result<()> {
        self.draft.text = (self.submit)(std::mem::take(&mut self.draft))?;
        self.draft.text.clear();
        self.draft.text.extend_from_slice(carried);
        self.name_bytes = 0;
        Ok(())
    }

    pub(in crate::archive) fn finish(mut self) -> Result<()> {
        self.draft.is_last = true;
        self.attempt(|this| if this.draft.changes.is_empty() { Ok(()) } else { this.submit_draft(&[]) })
    }
}

impl std::fmt::Debug for Transaction<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}
