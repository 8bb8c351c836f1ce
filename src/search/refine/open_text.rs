//! What all the lines of one text share. It is settled when the text is opened, and then no longer changes.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};

use crate::archive::Excerpts;
use crate::search::options::Options;
use crate::search::plan::bounds::BoundsReader;
use crate::search::work::batch::UTF8_MARK;
use crate::time::{Clock, Detector, Hints, Nanos, nanos_of};
use crate::{Error, Result};

#[derive(Default)]
pub(in crate::search) struct OpenText {
    /// `None` if it has no stamps, or none are wanted.
    pub clock: Option<Clock>,
    /// Why its start could not be read.
    pub failure: Option<Error>,
    /// The time that holds at some offsets, which spares a worker the way back that another has gone.
    known_times: Mutex<BTreeMap<u64, Option<Nanos>>>,
}

impl OpenText {
    pub fn with_clock(clock: Option<Clock>) -> Self {
        Self { clock, ..Self::default() }
    }

    /// The last offset up to this one at which the time is known, and that time.
    pub(super) fn known_time(&self, offset: u64) -> Option<(u64, Option<Nanos>)> {
        let known = self.known_times.lock().unwrap_or_else(PoisonError::into_inner);
        known.range(..=offset).next_back().map(|(&offset, &time)| (offset, time))
    }

    pub(super) fn note_time(&self, offset: u64, time: Option<Nanos>) {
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
        let opened = match if options.needs_times() { member_clock(excerpts, bounds, entry, options) } else { Ok(None) }
        {
            Ok(clock) => OpenText::with_clock(clock),
            Err(error) => OpenText { failure: Some(error), ..OpenText::default() },
        };
        Arc::clone(all().entry(entry).or_insert(Arc::new(opened)))
    }
}

/// The clock of a member whose lines end with newlines, unless it has no stamps.
fn member_clock(
    excerpts: &mut Excerpts,
    bounds: &mut BoundsReader,
    entry: usize,
    options: &Options,
) -> Result<Option<Clock>> {
    let member = &excerpts.snapshot.entries()[entry];
    let modified = nanos_of(member.attributes.modified());
    let first = member.extents().first().and_then(|extent| bounds.pieces(&excerpts.snapshot, extent)?.next()?.1);
    let mut format =
        first.filter(|first| first.is_settled && options.hints == Hints::default()).map(|first| first.format);
    if format.is_none() {
        let (mut detector, mut line, mut offset) = (Detector::new(&options.hints), Vec::new(), 0);
        while !detector.is_settled() {
            excerpts.line_at(entry, offset, &mut line)?;
            let Some(bare) = line.strip_suffix(b"\n").or((!line.is_empty()).then_some(&line)) else { break };
            detector.take(bare.strip_prefix(UTF8_MARK).filter(|_| offset == 0 && !options.keep_marks).unwrap_or(bare));
            offset += line.len() as u64;
        }
        format = detector.format();
    }
    Ok(format.map(|format| Clock::new(format, &options.hints, &options.zone, modified)))
}
