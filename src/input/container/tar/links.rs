//! Gives a hard link the content of the earlier entry that it names, as unpacking would.
//!
//! At the first link in a tar that can be read again, one pass lists what all its links name and a
//! second copies those files to a temporary file, so the time stays linear. From a pipe, the first
//! small files are held in memory in case a link names one; a link to any other is an error.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use super::entries::{Entries, EntryKind, TarEntry};
use crate::input::container::{Enclosed, Kind, Members, Replay};
use crate::input::peek::Peekable;
use crate::input::spool::{FileAt, append, temporary_file};
use crate::limits::{SPOOL_BYTES, TAR_LINK_BYTES};
use crate::{Error, Result};

/// The largest file that is held. Holding one delays its first line until its last has arrived.
const HELD_FILE_BYTES: u64 = 1 << 20;

/// What the tables spend on a name, besides its bytes.
const NAME_OVERHEAD_BYTES: u64 = 128;

pub(super) struct Links<'a> {
    /// `Some` until the first link.
    replay: Option<Replay<'a>>,
    /// The entries of each name, by their numbers: a tar that was added to can hold a name twice.
    targets: HashMap<Vec<u8>, Vec<(u64, Target)>>,
    budget: u64,
    holding: bool,
    copies: Result<Option<File>>,
}

#[derive(Clone)]
enum Target {
    Held(Rc<[u8]>),
    Copied(Range<u64>),
    Symlink(Rc<[u8]>),
    Unavailable,
}

impl<'a> Links<'a> {
    pub(super) fn new(replay: Option<Replay<'a>>) -> Self {
        Self { replay, targets: HashMap::new(), budget: TAR_LINK_BYTES, holding: replay.is_none(), copies: Ok(None) }
    }

    /// Remembers the current entry if the tar cannot be read again. Returns the content that this took.
    pub(super) fn hold(&mut self, entry: &TarEntry, content: &mut Entries<'_>) -> Rc<[u8]> {
        let name = key(&entry.member.name);
        let mut held = Rc::default();
        if !self.holding {
            return held;
        }
        let len = if let EntryKind::Symlink(target) = &entry.kind { target.len() as u64 } else { entry.len };
        if len > HELD_FILE_BYTES || !self.spend(name, len) {
            self.targets.remove(name);
            return held;
        }
        let target = self.without_content(entry).unwrap_or_else(|| {
            let mut bytes = Vec::new();
            // The reader fails again for whoever reads on.
            let whole = content.read_to_end(&mut bytes).is_ok();
            held = bytes.into();
            if whole { Target::Held(held.clone()) } else { Target::Unavailable }
        });
        self.targets.entry(name.to_vec()).or_default().push((entry.number, target));
        held
    }

    /// Hands on the link `member`, which is entry `number`, as the entry called `name`.
    pub(super) fn follow(
        &mut self,
        name: &[u8],
        number: u64,
        member: Enclosed,
        members: &mut dyn Members,
    ) -> ControlFlow<()> {
        if let Some(replay) = self.replay.take() {
            self.copies = self.copy_targets(replay).map(Some);
        }
        let cause = match (self.find(name, number), &self.copies) {
            (Target::Held(text), _) => return members.member(member, Kind::File(&mut &text[..])),
            (Target::Symlink(target), _) => return members.member(member, Kind::Link(&target)),
            (Target::Copied(range), Ok(Some(file))) => {
                let mut text = FileAt { file, position: range.start }.take(range.end - range.start);
                return members.member(member, Kind::File(&mut text));
            }
            (_, Err(error)) => error.clone(),
            _ if self.holding => Error::limit("it has gone by in the stream; give the tar as a file of its own"),
            _ if self.budget == 0 => Error::limit("the tar has too many hard links"),
            _ => Error::damaged("the tar holds no such file"),
        };
        members.fail_member(&member, cause.context(format_args!("hard link to {}", String::from_utf8_lossy(name))))
    }

    fn copy_targets(&mut self, replay: Replay<'_>) -> Result<File> {
        let mut entries = Entries::new(replay.source());
        for entry in std::iter::from_fn(|| entries.next()).flatten() {
            if let EntryKind::HardLink(name) = &entry.kind
                && !self.targets.contains_key(key(name))
                && self.spend(name, 0)
            {
                self.targets.insert(key(name).to_vec(), Vec::new());
            }
        }
        let (mut entries, mut file, mut end) = (Entries::new(replay.source()), temporary_file()?, 0);
        while let Some(entry) = entries.next() {
            let Ok(entry) = entry else { continue };
            let name = key(&entry.member.name);
            let Some(earlier) = self.targets.get(name).map(Vec::len) else { continue };
            // The first pass has paid for one entry of each name, but not for a symbolic link's target.
            let held = if let EntryKind::Symlink(target) = &entry.kind { target.len() as u64 } else { 0 };
            if (earlier > 0 || held > 0) && !self.spend(name, held + NAME_OVERHEAD_BYTES) {
                self.targets.remove(name);
                continue;
            }
            let target = match self.without_content(&entry) {
                Some(target) => target,
                None => {
                    let start = end;
                    end += append(&mut Peekable::new(&mut entries), &mut file, SPOOL_BYTES - start)?;
                    if end - start == entry.len { Target::Copied(start..end) } else { Target::Unavailable }
                }
            };
            self.targets.entry(name.to_vec()).or_default().push((entry.number, target));
        }
        Ok(file)
    }

    /// What a link to `entry` leads to, unless that is the content of `entry` itself.
    fn without_content(&self, entry: &TarEntry) -> Option<Target> {
        match &entry.kind {
            EntryKind::File => None,
            EntryKind::Folder => Some(Target::Unavailable),
            EntryKind::Symlink(target) => Some(Target::Symlink(target[..].into())),
            EntryKind::HardLink(name) => Some(self.find(name, entry.number)),
        }
    }

    /// The last entry called `name` before entry `number`.
    fn find(&self, name: &[u8], number: u64) -> Target {
        let all = self.targets.get(key(name)).map_or(&[][..], Vec::as_slice);
        let earlier = &all[..all.partition_point(|(other, _)| *other < number)];
        earlier.last().map_or(Target::Unavailable, |(_, target)| target.clone())
    }

    fn spend(&mut self, name: &[u8], len: u64) -> bool {
        self.budget = self.budget.saturating_sub(name.len() as u64 + NAME_OVERHEAD_BYTES + len);
        self.budget > 0
    }
}

/// A path without the `/` or `./` that unpacking ignores.
fn key(mut path: &[u8]) -> &[u8] {
    while let Some(rest) = path.strip_prefix(b"/").or_else(|| path.strip_prefix(b"./")) {
        path = rest;
    }
    path
}
