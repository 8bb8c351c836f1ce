//! Searches an archive as it arrives on a pipe. Each member is decoded, and searched as a stream.

use std::io::{Read, Seek, Write};
use std::ops::ControlFlow;
use std::sync::Arc;

use tempfile::SpooledTempFile;

use super::stream::{Feed, is_wanted};
use crate::archive::{Arrival, read_stream};
use crate::input::{Origin, Trail, is_plain_by_head};
use crate::limits::BINARY_PROBE_BYTES;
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
    Wrapped(Place, SpooledTempFile),
}

pub(in crate::search) fn search(worker: &mut Worker, outer: &Place, source: &mut dyn Read) {
    let (options, mut member, mut is_only) = (worker.question.options, MemberState::Unwanted, false);
    let read = read_stream(source, worker.shared.threads, |arrival| {
        match arrival {
            Arrival::Begin { name, attributes, has_siblings }
                if attributes.is_file() && options.wants(outer.file(), name) =>
            {
                let mut trail = Trail::default();
                trail.push(name, has_siblings);
                (member, is_only) =
                    (MemberState::Fresh(outer.inside(&trail).changed_at(Some(attributes.modified()))), !has_siblings);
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
                (_, Some(MemberState::Unwanted)) => {}
                _ => worker.push(Item::Trouble(outer.blame(&outer.trail, error))),
            },
            Arrival::End => member.end(worker)?,
            Arrival::Idle => worker.wait_turn(),
        }
        // Nothing says whether another archive is joined to this one, short of waiting for the end of the pipe.
        let is_answered = is_only && matches!(&member, MemberState::Plain(feed) if !is_wanted(worker, &feed.place));
        Ok(if is_answered || worker.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    });
    match (read, member) {
        (Err(error), MemberState::Plain(_)) => worker.push(Item::Failed(error)),
        (Err(error), _) => worker.push(Item::Fault(outer.blame(&outer.trail, error))),
        (Ok(()), _) => worker.push(Item::End),
    }
}

impl<'a> MemberState<'a> {
    /// Decides, by its `head`, how a fresh member is searched.
    fn open(&mut self, worker: &mut Worker<'_, '_, 'a>, head: &[u8]) -> &mut Self {
        *self = match std::mem::replace(self, Self::Unwanted) {
            Self::Fresh(place)
                if !head.is_empty()
                    && !is_plain_by_head(
                        place.trail.names().last().map_or(&[], |name| name),
                        &head[..head.len().min(BINARY_PROBE_BYTES)],
                        || true,
                    ) =>
            {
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
            Self::Unwanted | Self::Fresh(_) => {}
        }
        worker.push(Item::End);
        Ok(())
    }
}
