//! What all the lines of one text share. It is settled when the text is opened, and then no longer changes.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::UNIX_EPOCH;

use crate::archive::{Excerpts, Snapshot};
use crate::search::options::Options;
use crate::search::plan::bounds::BoundsReader;
use crate::search::work::batch::UTF8_MARK;
use crate::time::{Clock, Dated, SURVEYED_BYTES};
use crate::{Error, Result};

/// What a line without a stamp takes from the lines before it.
#[derive(Clone, Copy, Default)]
pub(in crate::search) struct Inherited {
    /// The last stamp that counts.
    pub stamp: Option<Dated>,
    /// Whether that came from a key, and an object without one has followed it.
    pub is_cut_off: bool,
}

#[derive(Default)]
pub(in crate::search) struct OpenText {
    /// `None` if it has no stamps, or none are wanted.
    pub clock: Option<Clock>,
    /// How its stamps are written, if that is wanted.
    pub descriptions: Vec<String>,
    /// Why its start could not be read.
    pub failure: Option<Error>,
    /// The time that holds at some offsets, which spares a worker the way back that another has gone.
    known_times: Mutex<BTreeMap<u64, Inherited>>,
}

impl OpenText {
    pub fn with_clock(clock: Option<Clock>) -> Self {
        Self { clock, ..Self::default() }
    }

    /// The last offset up to this one at which the time is known, and that time.
    pub(super) fn known_time(&self, offset: u64) -> Option<(u64, Inherited)> {
        let known = self.known_times.lock().unwrap_or_else(PoisonError::into_inner);
        known.range(..=offset).next_back().map(|(&offset, &time)| (offset, time))
    }

    pub(super) fn note_time(&self, offset: u64, time: Inherited) {
        self.known_times.lock().unwrap_or_else(PoisonError::into_inner).insert(offset, time);
    }
}

/// The members of one archive that the plan or a worker has opened, by entry.
#[derive(Default)]
pub(in crate::search) struct OpenMembers(Mutex<HashMap<usize, Arc<OpenText>>>);

impl OpenMembers {
    pub fn get(
        &self,
        excerpts: &mut Excerpts,
        bounds: &mut BoundsReader,
        entry: usize,
        options: &Options,
    ) -> Arc<OpenText> {
        let all = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = all().get(&entry) {
            return Arc::clone(known);
        }
        let opened = options.needs_times().then(|| open_member(excerpts, bounds, entry, options));
        let opened = opened
            .transpose()
            .map_or_else(|error| OpenText { failure: Some(error), ..OpenText::default() }, Option::unwrap_or_default);
        Arc::clone(all().entry(entry).or_insert(Arc::new(opened)))
    }
}

/// Surveys a member whose lines end with newlines.
fn open_member(
    excerpts: &mut Excerpts,
    bounds: &mut BoundsReader,
    entry: usize,
    options: &Options,
) -> Result<OpenText> {
    let own = Some(excerpts.snapshot.entries()[entry].attributes.modified()).filter(|&time| time != UNIX_EPOCH);
    let mut survey = options.survey(own.or_else(|| excerpts.snapshot.storage.last_change()))?;
    let depends = options.depends_on_times();
    let mut offset = 0;
    if options.hints.is_empty() {
        let is_plain;
        (offset, is_plain) = start_by_bounds(&excerpts.snapshot, bounds, entry, depends);
        if is_plain && !options.describes_stamps {
            return Ok(OpenText::with_clock(Some(survey.clock())));
        }
        survey.pass_over(offset);
    }
    let mut line = Vec::new();
    while !survey.is_done(depends) {
        match excerpts.line_at(entry, offset, &mut line) {
            // The search meets the damage too, and the lines around it keep their times.
            Err(_) if survey.has_stamps() => break,
            outcome => outcome?,
        }
        let Some(bare) = line.strip_suffix(b"\n").or((!line.is_empty()).then_some(&line)) else { break };
        let bare = bare.strip_prefix(UTF8_MARK).filter(|_| offset == 0 && !options.keep_marks).unwrap_or(bare);
        offset += line.len() as u64;
        survey.take(bare, offset);
    }
    survey.settle();
    let clock = survey.has_stamps().then(|| survey.clock());
    Ok(OpenText { descriptions: survey.descriptions(), ..OpenText::with_clock(clock) })
}

/// How much of a member's start has no stamp, and whether a survey would then find stamps and no date of open order.
fn start_by_bounds(snapshot: &Snapshot, reader: &mut BoundsReader, entry: usize, depends: bool) -> (u64, bool) {
    let (mut end, mut stampless, mut surveyed_to) = (0, 0, None);
    for extent in snapshot.entries()[entry].extents() {
        let Some(pieces) = reader.pieces(snapshot, extent) else { return (stampless, false) };
        for (piece, bounds) in pieces {
            end += u64::from(piece.text_len);
            match (bounds.filter(|bounds| !bounds.has_numeric_dates()), surveyed_to) {
                (Some(bounds), None) if !bounds.has_stamps() => stampless = end,
                (Some(_), None) if depends || end <= SURVEYED_BYTES => surveyed_to = Some(end + SURVEYED_BYTES),
                (Some(_), Some(last)) if end >= last => return (stampless, true),
                (Some(_), Some(_)) => {}
                _ => return (stampless, false),
            }
            if !depends && stampless >= SURVEYED_BYTES {
                return (stampless, false);
            }
        }
    }
    (stampless, surveyed_to.is_some())
}
