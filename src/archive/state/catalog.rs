//! The live members, and how a segment's parts change them.
//!
//! Readers and writers share this one rule, so a replay arrives where the writer did.

use std::collections::HashMap;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::entry::{Entry, Extent, Name, SegmentId};
use crate::archive::attributes::{Attributes, Kind};
use crate::archive::format::directory::{Piece, Splice};
use crate::archive::format::record::{self, Record};
use crate::codec::{self, Codec};

/// Hashing every name costs about as much as this many scans of them.
const SCANS_BEFORE_HASHING: usize = 8;

/// An index is due once a reader would replay this many parts, and one more for so many members.
/// So replaying costs no more than reading the index, and rewriting it a constant for each part.
const UNINDEXED_PARTS: usize = 32;
const MEMBERS_A_PART: usize = 64;

/// The names of the only members that a change is about.
pub(in crate::archive) type Focus = Arc<FxHashSet<Vec<u8>>>;

/// How new text is packed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packing {
    pub codec: Codec,
    pub level: u8,
    pub has_filters: bool,
}

impl Packing {
    pub(in crate::archive) const LEVELS: RangeInclusive<u8> = 1..=9;
}

impl Default for Packing {
    fn default() -> Self {
        Self { codec: Codec::default(), level: codec::DEFAULT_LEVEL, has_filters: true }
    }
}

/// What the records so far come to, apart from their members. An index carries it on.
#[derive(Clone, Default)]
pub(in crate::archive) struct Ledger {
    /// Whether it starts from an index of the first layout, which says nothing of the records before it.
    pub lacks_history: bool,
    pub digest: u64,
    pub parity_bytes: u64,
    /// Where the last parity ends, or 0.
    pub protected: u64,
    /// Where each summary is that may speak of live segments. It speaks of none before the one before it.
    pub summaries: Vec<Range<u64>>,
}

impl Ledger {
    pub fn enter(&mut self, record: &Record) {
        self.digest = record.added_to(self.digest);
        if record.kind == record::SUMMARY {
            self.summaries.push(record.offset..record.end());
        } else if record.kind == record::PARITY {
            (self.parity_bytes, self.protected) = (self.parity_bytes + record.end() - record.offset, record.end());
        }
    }
}

#[derive(Clone, Default)]
pub(in crate::archive) struct Catalog {
    pub packing: Packing,
    pub ledger: Ledger,
    /// How many parts a reader replays on top of the last index.
    pub unindexed_parts: usize,
    /// With one, the other members are left out, so it must never be written as an index or copied from.
    pub focus: Option<Focus>,
    /// How many members of the index that leaves out.
    pub left_out: usize,
    /// Removed members keep their places until the next sweep.
    entries: Vec<Entry>,
    has_removed: bool,
    by_name: Option<HashMap<Name, usize>>,
    last_found: usize,
    scans: usize,
}

impl Catalog {
    pub fn new(packing: Packing, entries: Vec<Entry>) -> Self {
        Self { packing, entries, ..Self::default() }
    }

    pub fn focused(focus: Option<Focus>) -> Self {
        Self { focus, ..Self::default() }
    }

    /// About how many there are, in focus or not.
    pub fn members(&self) -> usize {
        self.entries.len() + self.left_out
    }

    pub fn is_index_due(&self) -> bool {
        self.unindexed_parts >= UNINDEXED_PARTS + self.members() / MEMBERS_A_PART
    }

    /// Forgets the summaries whose segments are all dead.
    pub fn sweep_summaries(&mut self) {
        let summaries = &mut self.ledger.summaries;
        let mut is_live = vec![false; summaries.len() + 1];
        for extent in self.entries.iter().flat_map(Entry::extents) {
            is_live[summaries.partition_point(|summary| summary.start < extent.segment.0)] = true;
        }
        let mut is_live = is_live.into_iter();
        summaries.retain(|_| is_live.next() == Some(true));
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn entry_mut(&mut self, index: usize) -> &mut Entry {
        &mut self.entries[index]
    }

    pub fn find(&mut self, name: &[u8]) -> Option<&mut Entry> {
        self.position(name).map(|index| &mut self.entries[index])
    }

    pub fn position(&mut self, name: &[u8]) -> Option<usize> {
        let is_live = |entry: &Entry| entry.attributes.kind != Kind::Removed;
        let is_wanted = |entry: &Entry| entry.name() == name && is_live(entry);
        if self.entries.get(self.last_found).is_some_and(is_wanted) {
            return Some(self.last_found);
        }
        self.scans += 1;
        self.last_found = if self.scans <= SCANS_BEFORE_HASHING {
            self.entries.iter().position(is_wanted)?
        } else {
            let live = self.entries.iter().enumerate().filter(|(_, entry)| is_live(entry));
            let hash_all = || live.map(|(index, entry)| (entry.name.clone(), index)).collect();
            *self.by_name.get_or_insert_with(hash_all).get(name)?
        };
        Some(self.last_found)
    }

    /// Applies a part whose `pieces` start at number `first`. Returns false if text is missing
    /// between what the member has and where the part goes on.
    pub fn apply(&mut self, segment: SegmentId, part: &Splice, first: usize, pieces: &[Piece]) -> bool {
        self.unindexed_parts += 1;
        match part.attributes.kind {
            Kind::Unused => return true,
            _ if self.focus.as_ref().is_some_and(|focus| !focus.contains(&part.name)) => return true,
            Kind::Removed => {
                self.remove(&part.name);
                return true;
            }
            Kind::File | Kind::Folder | Kind::Link => {}
        }
        let index = self.position(&part.name).unwrap_or_else(|| self.insert(&part.name, part.attributes));
        let entry = &mut self.entries[index];
        entry.attributes = part.attributes;
        let is_whole = entry.resize(part.position);
        if !pieces.is_empty() {
            entry.push(Extent::of(segment, first, pieces));
        }
        is_whole
    }

    fn insert(&mut self, name: &[u8], attributes: Attributes) -> usize {
        let (name, index) = (Name::new(name), self.entries.len());
        if let Some(by_name) = &mut self.by_name {
            by_name.insert(name.clone(), index);
        }
        self.entries.push(Entry::new(name, attributes));
        index
    }

    /// Takes in the members of an archive that starts at `base`, right after this one. If the first has the name of
    /// our last, it goes on with that text, and is returned if it does so in the middle of a line.
    pub fn join<'e>(&mut self, base: u64, entries: &'e [Entry]) -> Option<&'e Extent> {
        let mut inside_line = None;
        for (number, entry) in entries.iter().enumerate() {
            let last = self
                .entries
                .last()
                .filter(|last| number == 0 && last.name() == entry.name() && last.is_file() && entry.is_file());
            if let Some(last) = last {
                inside_line = entry.extents().first().filter(|_| !last.ends_line());
            } else if entry.attributes.is_folder() && self.position(entry.name()).is_some() {
                continue;
            } else {
                let mut name = entry.name().to_vec();
                if self.position(&name).is_some() {
                    name.extend(format!("~{}", self.entries.len() + 1).bytes());
                }
                self.insert(&name, entry.attributes);
            }
            let own = self.entries.last_mut()?;
            own.attributes = entry.attributes;
            entry
                .extents()
                .iter()
                .for_each(|it| own.push(Extent { segment: SegmentId(it.segment.0 + base), ..it.clone() }));
        }
        inside_line
    }

    fn remove(&mut self, name: &[u8]) {
        if let Some(entry) = self.find(name) {
            entry.attributes.kind = Kind::Removed;
            self.has_removed = true;
        }
        if let Some(by_name) = &mut self.by_name {
            by_name.remove(name);
        }
    }

    /// Closes the gaps that removals left. Call it before the entries are shown or stored.
    pub fn sweep(&mut self) {
        if std::mem::take(&mut self.has_removed) {
            self.entries.retain(|entry| entry.attributes.kind != Kind::Removed);
            (self.by_name, self.scans) = (None, 0);
        }
    }
}
