//! Searches an archive as it arrives on a pipe, one segment after another.
//!
//! A refiner may have to look back past its segment. So for one, each member is decoded and searched as a stream.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::SystemTime;

use tempfile::SpooledTempFile;

use super::stream::{Feed, is_wanted};
use crate::archive::{Arrival, CodedMembers, Member, Shipment, read_shipments};
use crate::input::{Origin, Trail, is_plain_by_head};
use crate::limits::BINARY_PROBE_BYTES;
use crate::search::plan::{Part, Plan, wanted_files};
use crate::search::work::batch::{Item, Start};
use crate::search::work::place::Place;
use crate::search::work::worker::Worker;
use crate::{Error, Result};

/// A member that is itself compressed is gathered first: in memory, up to this size.
const WRAPPED_BYTES: usize = 64 << 20;

enum MemberState<'a> {
    Unwanted,
    /// None of its text has come yet.
    Fresh(Place),
    Plain(Box<Feed<'a>>),
    /// It is searched in its codewords, as the text of this ordinal.
    Coded(Arc<Place>, usize),
    Wrapped(Place, SpooledTempFile),
}

pub(in crate::search) fn search(worker: &mut Worker, outer: &Place, source: &mut dyn Read) {
    let (options, mut member, mut is_only) = (worker.question.options, MemberState::Unwanted, false);
    let threads = worker.question.refined_to.map(|_| worker.shared.threads);
    let read = read_shipments(source, threads, &mut |shipment| {
        let arrival = match shipment {
            Shipment::Arrival(arrival) => arrival,
            Shipment::Coded(coded) => {
                is_only = !coded.has_siblings;
                member.search_coded(worker, outer, &coded)?;
                // The next segment takes this one's place in memory.
                Arrival::Idle
            }
        };
        match arrival {
            Arrival::Begin { name, attributes, has_siblings }
                if attributes.is_file() && options.wants(outer.file(), name) =>
            {
                let place = place_of(outer, name, attributes.modified(), has_siblings);
                (member, is_only) = (MemberState::Fresh(place), !has_siblings);
            }
            Arrival::Begin { .. } => {}
            Arrival::Text(text) => match member.open(worker, text) {
                MemberState::Plain(feed) if is_wanted(worker, &feed.place) => feed.push(worker, text),
                MemberState::Wrapped(_, bytes) => bytes.write_all(text)?,
                _ => {}
            },
            Arrival::Damage(error) => match (error.lost(), error.lost().map(|_| member.open(worker, b""))) {
                (Some(lost), Some(MemberState::Plain(feed))) => {
                    feed.lose(worker, Error::new(error.kind(), error.cause()), lost)
                }
                (_, Some(MemberState::Unwanted)) if threads.is_some() => {}
                _ => worker.push(Item::Trouble(outer.blame(&outer.trail, error))),
            },
            Arrival::End => member.end(worker)?,
            Arrival::Idle => worker.wait_turn(),
        }
        // Nothing says whether another archive is joined to this one, short of waiting for the end of the pipe.
        let is_answered = is_only && member.is_answered(worker);
        Ok(if is_answered || worker.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    });
    match (read, member) {
        (Err(error), MemberState::Plain(_) | MemberState::Coded(..)) => worker.push(Item::Failed(error)),
        (Err(error), _) => worker.push(Item::Fault(outer.blame(&outer.trail, error))),
        (Ok(()), _) => worker.push(Item::End),
    }
}

fn may_be_wrapped(name: &[u8], head: &[u8]) -> bool {
    !head.is_empty() && !is_plain_by_head(name, &head[..head.len().min(BINARY_PROBE_BYTES)], || true)
}

fn place_of(outer: &Place, name: &[u8], modified: SystemTime, has_siblings: bool) -> Place {
    let mut trail = Trail::default();
    trail.push(name, has_siblings);
    outer.inside(&trail).changed_at(Some(modified))
}

impl<'a> MemberState<'a> {
    fn is_answered(&self, worker: &Worker) -> bool {
        match self {
            Self::Plain(feed) => !is_wanted(worker, &feed.place),
            Self::Coded(place, ordinal) => place.first_wanted() > *ordinal,
            _ => false,
        }
    }

    /// Searches the members of a segment, and becomes the state of its last.
    fn search_coded(&mut self, worker: &mut Worker<'_, '_, 'a>, outer: &Place, coded: &CodedMembers) -> Result<()> {
        let CodedMembers { ref snapshot, continues_at, has_siblings } = *coded;
        let (entries, mut parts) = (snapshot.entries(), Vec::new());
        let (first_new, last) = (usize::from(continues_at.is_some()), entries.len() - 1);
        match continues_at {
            Some(done) if matches!(self, Self::Coded(..)) && !self.is_answered(worker) => {
                let extents = entries[0].extents();
                let starts = extents.iter().scan(0, |end, extent| Some(std::mem::replace(end, *end + extent.text_len)));
                let old = starts.take_while(|&start| start < done).count();
                parts.extend((old < extents.len()).then_some(Part { entry: 0, extents: old..extents.len() }));
            }
            Some(done) => self.gather(worker, Member::new(snapshot, 0), done),
            None => {}
        }
        let continues = !parts.is_empty();
        if first_new <= last && !continues {
            self.end(worker)?;
        }
        let new = wanted_files(snapshot, worker.question, outer.file()).filter(|&entry| entry >= first_new);
        parts.extend(new.map(|entry| Part { entry, extents: 0..entries[entry].extents().len() }));

        // The rest of the last member may be yet to come, and a wrapped one can be searched only whole.
        let (member, mut head) = (Member::new(snapshot, last), Vec::new());
        let begins_last = first_new <= last && parts.last().is_some_and(|part| part.entry == last);
        let _ = member.reader().take(if begins_last { BINARY_PROBE_BYTES as u64 } else { 0 }).read_to_end(&mut head);
        let is_wrapped = parts.pop_if(|_| may_be_wrapped(member.name(), &head)).is_some();

        let (place, ordinal) = (Arc::new(outer.inside(&Trail::default())), parts.len().saturating_sub(1));
        let plan = Plan { has_several_files: has_siblings, ..Plan::of_parts(snapshot, parts, Vec::new()) };
        super::archive::search_parts(worker, plan, Arc::clone(&place), 1, continues);
        if is_wrapped {
            let place = place_of(outer, member.name(), member.modified(), has_siblings);
            *self = Self::Wrapped(place, tempfile::spooled_tempfile(WRAPPED_BYTES));
            self.gather(worker, member, 0);
        } else if first_new <= last {
            *self = if begins_last { Self::Coded(place, ordinal) } else { Self::Unwanted };
        }
        Ok(())
    }

    /// Keeps the bytes of a wrapped member from `start` on.
    fn gather(&mut self, worker: &mut Worker, member: Member<'_>, start: u64) {
        let (Self::Wrapped(place, bytes), mut reader) = (self, member.reader()) else { return };
        if let Err(error) = reader.seek(SeekFrom::Start(start)).and_then(|_| io::copy(&mut reader, bytes)) {
            worker.push(Item::Trouble(place.blame(&place.trail, error.into())));
        }
    }

    /// Decides, by its `head`, how a fresh member is searched.
    fn open(&mut self, worker: &mut Worker<'_, '_, 'a>, head: &[u8]) -> &mut Self {
        *self = match std::mem::replace(self, Self::Unwanted) {
            Self::Fresh(place) if may_be_wrapped(place.trail.names().last().map_or(&[], |name| name), head) => {
                Self::Wrapped(place, tempfile::spooled_tempfile(WRAPPED_BYTES))
            }
            Self::Fresh(place) => {
                let place = Arc::new(place);
                let feed = Feed::pushed(worker, &place, true);
                worker.push(Item::Begin(Start { place, is_compressed: true, ..Start::default() }));
                Self::Plain(Box::new(feed))
            }
            open => open,
        };
        self
    }

    fn end(&mut self, worker: &mut Worker<'_, '_, 'a>) -> Result<()> {
        match std::mem::replace(self.open(worker, b""), Self::Unwanted) {
            Self::Wrapped(place, mut bytes) => {
                bytes.rewind()?;
                super::search_member(worker, &place, Origin::Reader(&mut bytes), None, 1);
            }
            Self::Plain(mut feed) => feed.finish(worker),
            Self::Unwanted | Self::Fresh(_) | Self::Coded(..) => {}
        }
        worker.push(Item::End);
        Ok(())
    }
}
