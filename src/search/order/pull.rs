//! Turns a search that pushes its lines into an iterator.

use std::ops::ControlFlow;
use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::{self, JoinHandle};

use crate::Result;
use crate::fields::Row;
use crate::search::event::{Event, Line, Sink};

/// Lines cross to the iterator's thread in parcels of about this size.
const PARCEL_BYTES: usize = 64 << 10;

/// A [`Line`] that owns its bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OwnedLine {
    /// The name of the innermost member that holds it.
    pub member: Option<Arc<[u8]>>,
    /// Its number in its file or member, from 1.
    pub number: u64,
    /// The offset of its first byte.
    pub offset: u64,
    /// Its bytes, without the newline.
    pub text: Vec<u8>,
    /// False for context.
    pub is_selected: bool,
    /// As [`Line::time`].
    pub time: Option<std::time::SystemTime>,
    /// As [`Line::spans`].
    pub spans: Vec<Range<usize>>,
    /// As [`Line::patterns`].
    pub patterns: Vec<usize>,
    rows: Vec<Vec<u8>>,
}

impl OwnedLine {
    /// As [`Line::rows`].
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(|row| Row(row))
    }
}

/// The lines of a search that runs a little ahead of it. Damage is an `Err` in its place, and the lines go on.
///
/// Dropping it ends the search when that next has something to report.
#[derive(Debug)]
pub struct LineIter {
    parcels: Receiver<Vec<Result<OwnedLine>>>,
    parcel: std::vec::IntoIter<Result<OwnedLine>>,
    thread: Option<JoinHandle<()>>,
}

impl LineIter {
    pub(in crate::search) fn new(search: impl FnOnce(&mut Sink<'_>) + Send + 'static) -> Self {
        let (sender, parcels) = sync_channel(2);
        let (mut parcel, mut bytes, mut member) = (Vec::new(), 0, None);
        let mut sink = move |event: Event<'_>| {
            let is_due = !matches!(event, Event::Begin(_) | Event::Lines(_));
            match event {
                Event::Begin(text) => member = text.trail.names().last().map(|name| Arc::from(&name[..])),
                Event::Lines(lines) => {
                    bytes += lines.text.len();
                    parcel.extend(lines.iter().map(|line| Ok(own(line, member.clone()))));
                }
                Event::Failed(error) => parcel.push(Err(error)),
                Event::End(..) | Event::Stamps(..) | Event::Totals(_) | Event::Notice(_) | Event::Idle => {}
            }
            if is_due || bytes >= PARCEL_BYTES {
                bytes = 0;
                if sender.send(std::mem::take(&mut parcel)).is_err() {
                    return ControlFlow::Break(());
                }
            }
            ControlFlow::Continue(())
        };
        let (thread, failure) = match thread::Builder::new().spawn(move || search(&mut sink)) {
            Ok(thread) => (Some(thread), None),
            Err(error) => (None, Some(Err(error.into()))),
        };
        Self { parcels, parcel: Vec::from_iter(failure).into_iter(), thread }
    }
}

fn own(line: Line, member: Option<Arc<[u8]>>) -> OwnedLine {
    let Line { number, offset, text, is_selected, time, patterns, .. } = line;
    OwnedLine {
        member,
        number,
        offset,
        text: text.into(),
        is_selected,
        time,
        spans: line.spans().collect(),
        patterns: patterns.into(),
        rows: line.rows().map(|Row(row)| row.into()).collect(),
    }
}

impl Iterator for LineIter {
    type Item = Result<OwnedLine>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(line) = self.parcel.next() {
                return Some(line);
            }
            let Ok(parcel) = self.parcels.recv() else {
                // A search that panicked must not look like one that ended.
                return self.thread.take()?.join().err().map(|panic| std::panic::resume_unwind(panic));
            };
            self.parcel = parcel.into_iter();
        }
    }
}
