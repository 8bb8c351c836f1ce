//! Reads an archive from a pipe, one segment after another.

use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::sync::{Arc, PoisonError, RwLock};

use super::decoder::Decoder;
use super::segment::check_record;
use super::text::{self, Yield};
use crate::archive::attributes::Attributes;
use crate::archive::format::header::{self, Commit};
use crate::archive::format::parity;
use crate::archive::format::record::{self, HEAD_BYTES, Record};
use crate::archive::format::version::{FIRST_RECORD, FORMAT_VERSION};
use crate::archive::state::catalog::Catalog;
use crate::archive::state::entry::Entry;
use crate::archive::state::open::{Faults, Opened, replay};
use crate::archive::state::snapshot::Snapshot;
use crate::storage::{ReadRanges, Storage, cut_short};
use crate::{Error, Result};

/// After damage, this much more is read, so that the parity of the largest segment is in hand.
const LOOKAHEAD_BYTES: u64 = 40 << 20;

/// What [`read_stream`] yields, in order.
#[derive(Debug)]
#[non_exhaustive]
pub enum Arrival<'a> {
    /// A member starts.
    #[non_exhaustive]
    Begin {
        /// Its name.
        name: &'a [u8],
        /// Its kind, permissions and time.
        attributes: Attributes,
        /// Whether the archive is known to have several files.
        has_siblings: bool,
    },
    /// Some of its text.
    Text(&'a [u8]),
    /// Damage. [`Error::lost`] tells what text it cost, if that is known.
    Damage(Error),
    /// The member ends.
    End,
    /// The next read may wait.
    Idle,
}

/// Whether an archive that starts with `head` can be read as it arrives. A hundred bytes are enough to tell.
pub fn can_stream(head: &[u8]) -> bool {
    order_of(head).is_some()
}

fn order_of(head: &[u8]) -> Option<bool> {
    let ([Some(a), Some(b)], Some(2..)) = header::read_slots(head).ok()? else { return None };
    Record::parse(head.get(FIRST_RECORD as usize..)?, FIRST_RECORD)?.order.filter(|_| a == b)
}

/// Decodes an archive, and any that are joined to it, until `each` breaks or fails. It goes on past damage.
///
/// An archive that [cannot be streamed](can_stream) is first copied to a temporary file.
pub fn read_stream(
    mut source: impl Read,
    threads: usize,
    mut each: impl FnMut(Arrival<'_>) -> Result<ControlFlow<()>>,
) -> Result<()> {
    read_shipments(&mut source, Some(threads), &mut |shipment| match shipment {
        Shipment::Arrival(arrival) => each(arrival),
        Shipment::Coded(_) => unreachable!("segments are decoded where there are threads for it"),
    })
}

pub(crate) enum Shipment<'a> {
    Arrival(Arrival<'a>),
    /// It stands for its members' beginnings and text, and for the end of each but the last.
    Coded(CodedMembers),
}

/// Some members as they are stored. They can be read until the next shipment.
pub(crate) struct CodedMembers {
    pub snapshot: Arc<Snapshot>,
    /// If the first goes on with the member that is open, where its new text starts.
    pub continues_at: Option<u64>,
    pub has_siblings: bool,
}

/// As [`read_stream`], but with no `threads` to decode on, members are left coded.
pub(crate) fn read_shipments(
    source: &mut dyn Read,
    threads: Option<usize>,
    each: &mut dyn FnMut(Shipment<'_>) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let out = Recipient { each, threads, open: None, has_siblings: false, last_damage: None };
    let mut pipe = Pipe { source, window: Arc::default(), has_ended: false, out };
    pipe.read_all().or_else(|failure| failure.map_or(Ok(()), Err))
}

/// `None` if the caller wants no more.
type Delivery<T = ()> = Result<T, Option<Error>>;

/// Where the bytes in hand start, and those bytes.
#[derive(Default)]
struct Window(RwLock<(u64, Vec<u8>)>);

impl ReadRanges for Window {
    fn size(&self) -> io::Result<u64> {
        let (start, bytes) = &*self.0.read().unwrap_or_else(PoisonError::into_inner);
        Ok(start + bytes.len() as u64)
    }

    fn read_range(&self, offset: u64, out: &mut [u8]) -> io::Result<()> {
        let (start, bytes) = &*self.0.read().unwrap_or_else(PoisonError::into_inner);
        offset.checked_sub(*start).and_then(|at| bytes.get(at as usize..)).unwrap_or_default().read_exact(out)
    }
}

struct Pipe<'a> {
    source: &'a mut dyn Read,
    window: Arc<Window>,
    has_ended: bool,
    out: Recipient<'a>,
}

impl Pipe<'_> {
    fn read_all(&mut self) -> Delivery {
        let mut is_first = true;
        loop {
            let storage = self.read_to(FIRST_RECORD + HEAD_BYTES as u64)?;
            let head = storage.read(0, storage.end.min(1024) as usize)?;
            match order_of(&head) {
                Some(has_siblings) => self.read_in_order(has_siblings)?,
                None if !is_first && head.is_empty() => return self.out.close(),
                None => return self.read_rest().and_then(|()| self.out.close()),
            }
            is_first = false;
        }
    }

    /// All that is in hand once the bytes up to `end` have arrived, or the last.
    fn read_to(&mut self, end: u64) -> Delivery<Storage> {
        let size = |window: &Window| window.size().map_err(Error::from);
        let missing = end.saturating_sub(size(&self.window)?);
        if missing > 0 && !self.has_ended {
            self.out.send(Arrival::Idle)?;
            let bytes = &mut self.window.0.write().unwrap_or_else(PoisonError::into_inner).1;
            self.has_ended = (self.source.take(missing).read_to_end(bytes).map_err(Error::from)? as u64) < missing;
        }
        Ok(Storage::new(self.window.clone()).up_to(size(&self.window)?))
    }

    /// Forgets the bytes before `offset`, and says where the rest `now` start.
    fn forget(&mut self, offset: u64, now: u64) {
        let (start, bytes) = &mut *self.window.0.write().unwrap_or_else(PoisonError::into_inner);
        bytes.drain(..bytes.len().min((offset - std::mem::replace(start, now)) as usize));
    }

    /// A storage that holds the record at `offset`, and if that is damaged what can mend it.
    fn read_record(&mut self, offset: u64) -> Delivery<Storage> {
        let head = self.read_to(offset + HEAD_BYTES as u64)?.read(offset, HEAD_BYTES);
        let mut end = offset;
        if let Some(record) = head.ok().and_then(|head| Record::parse(&head, offset)) {
            let storage = self.read_to(record.end())?;
            parity::rule_out(&storage);
            if check_record(&storage, &record).is_empty() {
                return Ok(storage);
            }
            end = record.end();
        }
        self.read_to(end + LOOKAHEAD_BYTES)
    }

    fn read_in_order(&mut self, has_siblings: bool) -> Delivery {
        let (mut offset, mut last, mut has_index) = (FIRST_RECORD, None::<Entry>, false);
        self.out.has_siblings |= has_siblings;
        loop {
            let storage = self.read_record(offset)?;
            let record = match Record::read(&storage, offset) {
                Ok(record) => record,
                Err(error) if offset + HEAD_BYTES as u64 <= storage.end => {
                    self.out.damage(error)?;
                    offset = record::find_next(&storage, offset + 1);
                    continue;
                }
                Err(_) => {
                    self.forget(u64::MAX, 0);
                    return self.out.damage(cut_short());
                }
            };
            if record.kind == record::SEGMENT {
                // Only damage makes the reader look ahead.
                let is_suspect = self.has_ended || storage.end > record.end();
                let is_damaged = is_suspect && !check_record(&storage, &record).is_empty();
                last = self.out.segment(storage, &record, last, is_damaged)?;
            } else {
                let damage = check_record(&storage, &record).into_iter().map(Error::mended);
                damage.chain(parity::reports(&storage, 0).0).try_for_each(|error| self.out.damage(error))?;
            }
            (offset, has_index) = (record.end(), has_index || record.kind == record::INDEX);
            if has_index && record.ends_commit {
                self.forget(offset, 0);
                return Ok(());
            } else if record.kind == record::PARITY {
                self.forget(offset, offset);
            }
        }
    }

    fn read_rest(&mut self) -> Delivery {
        let in_hand = std::mem::take(&mut self.window.0.write().unwrap_or_else(PoisonError::into_inner).1);
        let mut copy = || {
            let mut file = tempfile::tempfile()?;
            file.write_all(&in_hand)?;
            io::copy(&mut self.source.take(if self.has_ended { 0 } else { u64::MAX }), &mut file).map(|_| file)
        };
        let file = copy().map_err(|error| Error::from(error).context("temporary file"))?;
        let snapshot = match Snapshot::latest(&Storage::of_file(file, true)) {
            Err(_) if self.out.open.is_some() => {
                return self.out.damage(Error::damaged("other bytes follow the archive"));
            }
            opened => opened?,
        };
        snapshot.faults().iter().try_for_each(|fault| self.out.damage(fault.clone()))?;
        self.out.has_siblings |= snapshot.entries().iter().filter(|entry| entry.is_file()).count() > 1;
        self.out.deliver(Arc::new(snapshot), 0)
    }
}

/// All the members' text, but for the bytes of the first that are `done`.
fn spans_from(snapshot: &Snapshot, done: u64) -> Vec<text::Span> {
    let mut spans = text::whole_spans(snapshot);
    if let Some((_, bytes)) = spans.first_mut() {
        bytes.start = done;
    }
    spans
}

struct Recipient<'a> {
    each: &'a mut dyn FnMut(Shipment<'_>) -> Result<ControlFlow<()>>,
    threads: Option<usize>,
    /// The member that has begun. The next segment or archive may go on with it.
    open: Option<(Vec<u8>, bool)>,
    has_siblings: bool,
    last_damage: Option<Error>,
}

impl Recipient<'_> {
    fn send(&mut self, arrival: Arrival<'_>) -> Delivery {
        (self.each)(Shipment::Arrival(arrival))?.continue_value().ok_or(None)
    }

    fn damage(&mut self, error: Error) -> Delivery {
        let is_known = error.lost().is_none()
            && self.last_damage.replace(error.clone()).is_some_and(|last| last.has_cause_of(&error));
        if is_known { Ok(()) } else { self.send(Arrival::Damage(error)) }
    }

    fn close(&mut self) -> Delivery {
        self.open.take().map_or(Ok(()), |_| self.send(Arrival::End))
    }

    /// Delivers a segment, given the member that the one before ended with. Returns its own last.
    fn segment(
        &mut self,
        storage: Storage,
        record: &Record,
        last: Option<Entry>,
        is_damaged: bool,
    ) -> Delivery<Option<Entry>> {
        let done = last.as_ref().map_or(0, Entry::len);
        let mut catalog = Catalog::new(Default::default(), Vec::from_iter(last));
        replay(&storage, record, &mut catalog).or_else(|error| self.damage(error))?;
        catalog.sweep();
        let opened = Opened {
            storage,
            catalog,
            commit: Commit::STREAMED,
            slots: [None; 2],
            version: FORMAT_VERSION,
            faults: Faults::default(),
        };
        let snapshot = Arc::new(Snapshot::new(opened));
        self.deliver(Arc::clone(&snapshot), done)?;
        // A search of codewords may not have met the damage.
        if is_damaged && self.threads.is_none() {
            text::decode(&snapshot, Decoder::default, &spans_from(&snapshot, done), 1, |step| match step {
                Yield::Damage(error) => self.damage(error),
                _ => Ok(()),
            })?;
        }
        Ok(snapshot.entries().last().cloned())
    }

    /// Passes on a snapshot's members, but for the bytes of the first that are `done`.
    fn deliver(&mut self, snapshot: Arc<Snapshot>, done: u64) -> Delivery {
        if let Some(threads) = self.threads {
            return self.decode(&snapshot, done, threads);
        }
        let (entries @ [first, ..], Some(last)) = (snapshot.entries(), snapshot.entries().last()) else {
            return Ok(());
        };
        let before = self.open.replace((last.name().into(), last.is_file()));
        let continues = before.as_ref().is_some_and(|(open, _)| open == first.name());
        let files = entries.iter().filter(|entry| entry.is_file()).count();
        self.has_siblings |= files + usize::from(!continues && matches!(before, Some((_, true)))) > 1;
        let coded = CodedMembers { snapshot, continues_at: continues.then_some(done), has_siblings: self.has_siblings };
        (self.each)(Shipment::Coded(coded))?.continue_value().ok_or(None)
    }

    fn decode(&mut self, snapshot: &Snapshot, done: u64, threads: usize) -> Delivery {
        text::decode(snapshot, Decoder::default, &spans_from(snapshot, done), threads, |step| match step {
            Yield::Begin(index) => {
                let (name, attributes) = (snapshot.entries()[index].name(), snapshot.entries()[index].attributes);
                match &self.open {
                    Some((open, _)) if open == name => return Ok(()),
                    Some((_, is_file)) => self.has_siblings |= *is_file && attributes.is_file(),
                    None => {}
                }
                self.close()?;
                self.open = Some((name.into(), attributes.is_file()));
                self.send(Arrival::Begin { name, attributes, has_siblings: self.has_siblings })
            }
            Yield::Text(text) => self.send(Arrival::Text(text)),
            Yield::Damage(error) => self.damage(error),
            Yield::End => Ok(()),
        })
    }
}
