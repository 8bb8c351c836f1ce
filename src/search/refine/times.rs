//! Finds the time of a line: that of its stamp, or else of the last stamp before it.
//!
//! A worker sees only candidates, so it walks back from them, and remembers each stretch that it has walked.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::contents::{Contents, ContentsFinder};
use super::open_text::{Inherited, OpenText};
use super::surroundings::Surroundings;
use crate::time::{Clock, Dated, Doubt, GOVERNED_BYTES, Role, Time};
use crate::{Result, json};

/// So much of a way back is read line by line, as most end there.
const NEAR_BYTES: u64 = 512;

/// A way back of more than this is shared with the other workers.
const FAR_BYTES: u64 = 256 << 10;

/// A line's own stamp, and where that line ends.
type OwnStamp = (u64, Dated);

/// What the lines before some place leave to those after it. The default is that of a text's start.
#[derive(Clone, Copy, Default)]
pub(in crate::search) struct Before {
    inherited: Inherited,
    own: Option<OwnStamp>,
}

/// One worker's place in the times of a text.
#[derive(Default)]
pub(in crate::search) struct LineTimes {
    text: Arc<OpenText>,
    clock: Option<Clock>,
    /// For the first line that can be read.
    base: Before,
    /// What every line inherits that starts within these offsets.
    inherited: Option<(RangeInclusive<u64>, Inherited)>,
    /// Offsets between which no line has its own stamp, and the last such stamp before them if it is known.
    ungoverned: Option<(RangeInclusive<u64>, Option<OwnStamp>)>,
    contents: ContentsFinder,
    lines: [Vec<u8>; 2],
}

impl LineTimes {
    /// Moves to a chunk of a text. In a stream, what came `before` the chunk comes with it.
    pub fn enter(&mut self, text: &Arc<OpenText>, before: Before) {
        if !Arc::ptr_eq(&self.text, text) {
            (self.text, self.clock, self.inherited, self.ungoverned) =
                (Arc::clone(text), text.clock.clone(), None, None);
            self.contents.forget();
        }
        self.base = before;
    }

    /// What the lines before `offset` leave to those after it.
    pub fn before(&mut self, offset: u64, around: &mut Surroundings) -> Result<Before> {
        match self.clock {
            Some(_) => Ok(Before { inherited: self.inherited(offset, around)?, own: self.governor(offset, around)? }),
            None => Ok(Before::default()),
        }
    }

    /// The time of the `line` at `offset`, which has its terminator.
    #[inline]
    pub(super) fn time(
        &mut self,
        line: &[u8],
        offset: u64,
        around: &mut Surroundings,
    ) -> Result<Option<Result<Time, Doubt>>> {
        if self.clock.is_none() {
            return Ok(None);
        }
        let end = offset + line.len() as u64;
        let after = match self.stamp_that_counts(line, offset, around)? {
            stamp @ Some(_) => Inherited { stamp, is_cut_off: false },
            None => past(self.inherited(offset, around)?, json::is_object(bare(line))),
        };
        self.inherited = Some((end..=end, after));
        Ok(after.stamp.filter(|_| !after.is_cut_off).map(|stamp| stamp.time))
    }

    /// The time of a stamp that a column or a group holds. No other line takes it on.
    pub(super) fn time_of_value(&mut self, value: &[u8]) -> Option<Result<Time, Doubt>> {
        self.clock.as_mut()?.read(value).map(|stamp| stamp.time)
    }

    /// Whether neither this line nor any before it has a stamp.
    pub(super) fn precedes_stamps(&mut self, line: &[u8], offset: u64, around: &mut Surroundings) -> Result<bool> {
        Ok(self.clock.is_none() || self.stamp(line).is_none() && self.inherited(offset, around)?.stamp.is_none())
    }

    /// Whether a line starts an entry of its log.
    pub fn starts_record(&mut self, line: &[u8], offset: u64, around: &mut Surroundings) -> Result<bool> {
        let (role, is_object) = (self.stamp(line).map(|stamp| stamp.role), json::is_object(bare(line)));
        Ok(match role {
            Some(Role::Own) => true,
            Some(Role::Likely | Role::Mentioned) if self.governor(offset, around)?.is_none() => true,
            Some(Role::Closing) => self.inherited(offset, around)?.stamp.is_none(),
            _ => is_object && self.inherited(offset, around)?.stamp.is_some_and(|stamp| stamp.is_keyed),
        })
    }

    #[inline]
    fn stamp(&mut self, line: &[u8]) -> Option<Dated> {
        self.clock.as_mut()?.read(bare(line))
    }

    #[inline]
    fn stamp_that_counts(&mut self, line: &[u8], offset: u64, around: &mut Surroundings) -> Result<Option<Dated>> {
        let stamp = self.stamp(line);
        let Some(mention) = stamp.filter(|stamp| stamp.role != Role::Own) else { return Ok(stamp) };
        let governor = self.governor(offset, around)?;
        // The next line need not read this one again.
        if let Some((offsets, _)) = self.ungoverned.as_mut().filter(|(offsets, _)| *offsets.end() == offset) {
            *offsets = *offsets.start()..=offset + line.len() as u64;
        }
        Ok(stamp
            .filter(|_| governor.zip(self.clock.as_ref()).is_none_or(|((_, own), clock)| clock.counts(mention, own))))
    }

    /// What some lines before `at` hold, on a way back that began at `offset`.
    fn contents_before(&mut self, at: u64, offset: u64, around: &Surroundings) -> Option<Contents> {
        let is_worth_asking = offset - at >= NEAR_BYTES && self.clock.as_ref()?.trusts_bounds();
        is_worth_asking.then(|| self.contents.before(at, around))?
    }

    /// The own stamp that governs what the line at `offset` mentions.
    fn governor(&mut self, offset: u64, around: &mut Surroundings) -> Result<Option<OwnStamp>> {
        let (mut known, mut line) = (self.ungoverned.take(), std::mem::take(&mut self.lines[0]));
        let (mut at, mut last) = (offset, offset);
        let own = loop {
            if let Some((offsets, own)) =
                known.take_if(|(offsets, _)| (*offsets.start()..=*offsets.end()).contains(&at))
            {
                (at, last) = (*offsets.start(), last.max(*offsets.end()));
                if own.is_some() {
                    break own;
                }
            }
            if offset - at > GOVERNED_BYTES {
                break None;
            }
            at = match self.contents_before(at, offset, around).filter(|lines| !lines.has_own_stamp) {
                Some(lines) => lines.start,
                None => match around.read_line_before(at, &mut line)? {
                    None => break self.base.own,
                    Some(start) => match self.stamp(&line).filter(|stamp| stamp.role == Role::Own) {
                        Some(stamp) => break Some((at, stamp)),
                        None => start,
                    },
                },
            };
        };
        (self.ungoverned, self.lines[0]) = (Some((at..=last, own)), line);
        Ok(own.filter(|(end, _)| offset.saturating_sub(*end) <= GOVERNED_BYTES))
    }

    /// What the line at `offset` inherits.
    #[inline]
    fn inherited(&mut self, offset: u64, around: &mut Surroundings) -> Result<Inherited> {
        match &self.inherited {
            Some((offsets, inherited)) if offsets.contains(&offset) => Ok(*inherited),
            _ => self.look_back(offset, around),
        }
    }

    fn look_back(&mut self, offset: u64, around: &mut Surroundings) -> Result<Inherited> {
        let mut known = self.inherited.take().filter(|(offsets, _)| *offsets.end() < offset);
        let known_to = known.as_ref().map_or(0, |(offsets, _)| *offsets.end());
        if offset - known_to > FAR_BYTES
            && let Some((shared, inherited)) = self.text.known_time(offset).filter(|(shared, _)| *shared > known_to)
        {
            known = Some((shared..=shared, inherited));
        }
        // `object_end` is that of the nearest object without a stamp.
        let (mut at, mut object_end, mut line) = (offset, None, std::mem::take(&mut self.lines[1]));
        let (first, earlier) = loop {
            if let Some((offsets, inherited)) = known.take_if(|(offsets, _)| at <= *offsets.end()) {
                break (*offsets.start(), inherited);
            }
            let is_blank = |lines: &Contents| !lines.has_stamp && (!lines.has_bare_object || object_end.is_some());
            if let Some(lines) = self.contents_before(at, offset, around).filter(is_blank) {
                at = lines.start;
                continue;
            }
            let Some(start) = around.read_line_before(at, &mut line)? else { break (at, self.base.inherited) };
            if let stamp @ Some(_) = self.stamp_that_counts(&line, start, around)? {
                break (at, Inherited { stamp, is_cut_off: false });
            }
            (object_end, at) = (object_end.or(json::is_object(bare(&line)).then_some(at)), start);
        };
        let inherited = past(earlier, object_end.is_some());
        let first = object_end.filter(|_| inherited.is_cut_off != earlier.is_cut_off).unwrap_or(first);
        (self.inherited, self.lines[1]) = (Some((first..=offset, inherited)), line);
        if offset - at > FAR_BYTES {
            self.text.note_time(offset, inherited);
        }
        Ok(inherited)
    }
}

#[inline]
fn bare(line: &[u8]) -> &[u8] {
    &line[..line.len() - 1]
}

/// What is left after some lines without a stamp. Where times come from a key, an object without it has none.
#[inline]
fn past(Inherited { stamp, is_cut_off }: Inherited, has_object: bool) -> Inherited {
    Inherited { stamp, is_cut_off: is_cut_off || has_object && stamp.is_some_and(|stamp| stamp.is_keyed) }
}
