//! A share of a plan, as plain data that another process can run.

use super::plan::skips::{Grounds, Skip};
use super::plan::{Part, Plan};
use super::work::batch::Position;
use crate::archive::{Archive, SnapshotId};
use crate::wire::{Fields, Parsed, put_size, put_varint, require};
use crate::{Error, Result};

/// Starts a unit's bytes. The last byte changes with their meaning.
const TAG: [u8; 5] = *b"flzu1";

/// A share of a search of one archive: the identity of a snapshot, and what to read of it.
///
/// The units of a [plan](super::Searcher::plan), run by equal queries, together give each line of the
/// whole search once, with its true number and offset.
///
/// ```
/// use flz::archive::{self, Archive, PackOptions};
/// use flz::search::{Input, Query, Unit};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("logs.flz");
/// archive::create(&path, &PackOptions::new(), |new| new.add("app.log", &b"up\ndown\nup\n"[..]))?;
/// let searcher = Query::literal("up").compile()?;
/// let units = searcher.plan(&Archive::open(&path)?, 128 << 20)?;
/// let mut total = 0;
/// for sent in units.iter().map(Unit::to_bytes) {
///     // On any machine that can read the file:
///     total += searcher.count(Input::unit(&Archive::open(&path)?, &Unit::from_bytes(&sent)?))?;
/// }
/// assert_eq!(total, 2);
/// # Ok::<(), flz::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Unit {
    snapshot: SnapshotId,
    text_bytes: u64,
    parts: Vec<Part>,
    skips: Vec<Skip>,
}

impl Unit {
    pub(super) fn new(snapshot: SnapshotId) -> Self {
        Self { snapshot, text_bytes: 0, parts: Vec::new(), skips: Vec::new() }
    }

    /// Adds a part of a plan.
    pub(super) fn push(&mut self, plan: &Plan, index: usize) {
        self.text_bytes =
            plan.extents(index).iter().fold(self.text_bytes, |sum, extent| sum.saturating_add(extent.text_len));
        self.skips.extend_from_slice(plan.skips_in(index));
        let part = &plan.parts[index];
        match self.parts.last_mut() {
            Some(last) if (last.entry, last.extents.end) == (part.entry, part.extents.start) => {
                last.extents.end = part.extents.end
            }
            _ => self.parts.push(part.clone()),
        }
    }

    /// Cuts a plan between segments, into units of at least `bytes` of work, but for the last.
    pub(super) fn cut(plan: &Plan, bytes: u64) -> Vec<Self> {
        let (mut units, mut filled, mut last_segment) = (Vec::<Self>::new(), u64::MAX, None);
        for part in 0..plan.parts.len() {
            let segments = || plan.extents(part).iter().map(|extent| extent.segment);
            if units.is_empty() || filled >= bytes && segments().next().is_some_and(|first| Some(first) != last_segment)
            {
                units.push(Self::new(plan.snapshot.id()));
                filled = 0;
            }
            if let Some(unit) = units.last_mut() {
                unit.push(plan, part);
            }
            filled = filled.saturating_add(plan.size_of_part(part));
            last_segment = segments().next_back().or(last_segment);
        }
        units
    }

    /// The plan that it stands for, in the archive as it is now.
    pub(super) fn plan_in(self, archive: &Archive) -> Result<Plan> {
        let Archive(snapshot) = archive.at(self.snapshot)?;
        let fits = |part: &Part| {
            snapshot
                .entries()
                .get(part.entry)
                .is_some_and(|entry| entry.is_file() && part.extents.end <= entry.extents().len())
        };
        let lies_within = |skip: &Skip| {
            let extent = snapshot.entries().get(skip.entry).and_then(|entry| entry.extents().get(skip.extent));
            extent.is_some_and(|extent| !skip.pieces.is_empty() && skip.pieces.end <= extent.pieces.len())
        };
        if !self.parts.iter().all(fits)
            || !self.skips.iter().all(lies_within)
            || !self.skips.is_sorted_by_key(Skip::start)
        {
            return Err(Error::invalid("the unit names text that its snapshot does not have"));
        }
        Ok(Plan::of_parts(&snapshot, self.parts, self.skips))
    }

    /// The state of the archive that was planned.
    pub fn snapshot(&self) -> SnapshotId {
        self.snapshot
    }

    /// How much text it covers, with any that the filter has ruled out.
    pub fn text_bytes(&self) -> u64 {
        self.text_bytes
    }

    /// Its bytes, for a process that runs the same release of flz.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = TAG.to_vec();
        self.snapshot.to_words().into_iter().chain([self.text_bytes]).for_each(|word| put_varint(&mut out, word));
        put_size(&mut out, self.parts.len());
        for part in &self.parts {
            [part.entry, part.extents.start, part.extents.len()].into_iter().for_each(|size| put_size(&mut out, size));
        }
        put_size(&mut out, self.skips.len());
        for Skip { entry, extent, pieces, size, grounds } in &self.skips {
            [*entry, *extent, pieces.start, pieces.len()].into_iter().for_each(|size| put_size(&mut out, size));
            [size.line, size.offset, *grounds as u64].into_iter().for_each(|field| put_varint(&mut out, field));
        }
        let checksum = crc32fast::hash(&out);
        out.extend(checksum.to_le_bytes());
        out
    }

    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let sound =
            bytes.split_last_chunk().filter(|(body, checksum)| crc32fast::hash(body).to_le_bytes() == **checksum);
        let unit = sound.and_then(|(body, _)| Self::parse(Fields(body)).ok());
        unit.ok_or_else(|| Error::invalid("these bytes are not a unit of this release of flz"))
    }

    fn parse(mut fields: Fields) -> Parsed<Self> {
        require(fields.array()? == TAG)?;
        let snapshot = SnapshotId::from_words([fields.varint()?, fields.varint()?, fields.varint()?]);
        let (text_bytes, mut parts) = (fields.varint()?, Vec::new());
        for _ in 0..fields.count()? {
            let mut size = || fields.size(usize::MAX / 2);
            let (entry, first, count) = (size()?, size()?, size()?);
            parts.push(Part { entry, extents: first..first + count });
        }
        let mut skips = Vec::new();
        for _ in 0..fields.count()? {
            let mut size = || fields.size(usize::MAX / 2);
            let (entry, extent, first, count) = (size()?, size()?, size()?, size()?);
            skips.push(Skip {
                entry,
                extent,
                pieces: first..first + count,
                size: Position { line: fields.varint()?, offset: fields.varint()? },
                grounds: [Grounds::Filter, Grounds::Time, Grounds::Early][fields.size(2)?],
            });
        }
        require(fields.0.is_empty())?;
        Ok(Self { snapshot, text_bytes, parts, skips })
    }
}
