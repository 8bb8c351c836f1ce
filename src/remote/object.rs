//! An object that is read by ranges. Those that are announced are merged, and fetched in parallel ahead of the reader.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

use super::address::Address;
use super::client::CONNECTIONS;
use super::per_process::lock;
use super::prefetch::{self, Fetch};
use super::reply::{Edition, Reply, other_range, replaced};
use super::retry::{Failure, RETRIES, Retries};
use crate::storage::ReadRanges;
use crate::{Error, ErrorKind, Result};

/// A gap of this size takes less time to fetch than another request does.
const GAP_BYTES: u64 = 128 << 10;
const LEAST_REQUEST_BYTES: u64 = 16 << 10;
const MOST_REQUEST_BYTES: u64 = 4 << 20;
const AHEAD_BYTES: u64 = 64 << 20;
const KEPT_BYTES: u64 = 160 << 20;
/// For this long after a failure nothing more is asked for, or each later range would wait out its own retries.
const DESPAIR: Duration = Duration::from_secs(5);

type Successor = Box<dyn Fn() -> Option<Edition> + Send + Sync>;

pub(crate) struct Object {
    link: Arc<Link>,
    pub edition: Edition,
    /// Gives the object's new edition, if that still holds the bytes that were opened.
    pub successor: OnceLock<Successor>,
    cache: Mutex<Cache>,
}

/// An object, and the editions of it that are known to hold the bytes that were opened.
struct Link {
    address: Arc<Address>,
    editions: Mutex<Vec<Edition>>,
}

#[derive(Default)]
struct Cache {
    /// By their starts. None overlap.
    held: BTreeMap<u64, Fetched>,
    bytes: u64,
    clock: u64,
    /// The requests that were announced, in order, and how many have been made.
    schedule: Vec<Range<u64>>,
    started: usize,
    failure: Option<(Error, Instant)>,
}

struct Fetched {
    end: u64,
    fetch: Fetch,
    used_at: u64,
    /// Its place in the schedule.
    turn: Option<usize>,
}

impl Object {
    pub(super) fn new(address: Arc<Address>, edition: Edition, head: Vec<u8>) -> Self {
        let mut cache = Cache::default();
        cache.hold(0..head.len() as u64, None, prefetch::on_demand(|| Ok(head)));
        let link = Arc::new(Link { address, editions: Mutex::new(vec![edition.clone()]) });
        Self { link, edition, successor: OnceLock::new(), cache: Mutex::new(cache) }
    }

    fn len(&self) -> u64 {
        self.edition.size.unwrap_or(0)
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        lock(&self.cache)
    }

    /// The fetch that has the first byte of `range`, and where it starts.
    fn fetch_of(&self, range: Range<u64>) -> Result<(u64, Fetch)> {
        let cache = &mut *self.cache();
        if let Some((error, _)) = cache.failure.as_ref().filter(|(_, since)| since.elapsed() < DESPAIR) {
            return Err(error.clone());
        }
        if cache.holding(range.start).is_none() {
            match cache.schedule[cache.started..].iter().position(|wanted| wanted.contains(&range.start)) {
                Some(passed) => cache.run_ahead(&self.link, cache.started + passed),
                None => cache.request(
                    &self.link,
                    range.start..range.end.max(range.start + LEAST_REQUEST_BYTES).min(self.len()),
                    None,
                ),
            }
        }
        cache.clock += 1;
        let now = cache.clock;
        let (start, held) = cache.holding(range.start).expect("it was just requested");
        held.used_at = now;
        let (fetch, turn) = (Arc::clone(&held.fetch), held.turn.take());
        if let Some(turn) = turn {
            cache.run_ahead(&self.link, turn);
        }
        cache.shrink();
        Ok((start, fetch))
    }

    /// Goes on with a new edition if it can, and otherwise fails.
    fn recover(&self, start: u64, error: &Error) -> Result<()> {
        let successor =
            self.successor.get().filter(|_| error.kind() == ErrorKind::Changed).and_then(|successor| successor());
        let cache = &mut *self.cache();
        cache.bytes -= cache.held.remove(&start).map_or(0, |held| held.end - start);
        let Some(edition) = successor else {
            let error = error.clone().at(0..self.len());
            return Err(cache.failure.insert((error, Instant::now())).0.clone());
        };
        lock(&self.link.editions).push(edition);
        Ok(())
    }
}

impl Link {
    fn fetch(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let (mut bytes, mut filled) = (vec![0; (range.end - range.start) as usize], 0);
        let mut retries = Retries::default();
        while filled < bytes.len() {
            if let Err(failure) = self.fetch_more(range.start, &mut bytes, &mut filled) {
                retries.pause_after(failure, filled as u64)?;
            }
        }
        Ok(bytes)
    }

    /// Fills as much more of the `bytes` from `start` as one reply gives, which may be less than was asked for.
    fn fetch_more(&self, start: u64, bytes: &mut [u8], filled: &mut usize) -> Result<(), Failure> {
        let (position, before) = (start + *filled as u64, *filled);
        let mut reply = Reply::get(&self.address, Some(position..start + bytes.len() as u64))?;
        if !lock(&self.editions).iter().any(|known| known.agrees_with(&reply.edition)) {
            return Err(replaced());
        }
        reply.skip_to(position)?;
        while let len @ 1.. = reply.read(&mut bytes[*filled..])? {
            *filled += len;
        }
        if *filled > before { Ok(()) } else { Err(other_range()) }
    }
}

impl Cache {
    fn holding(&mut self, offset: u64) -> Option<(u64, &mut Fetched)> {
        self.held
            .range_mut(..=offset)
            .next_back()
            .filter(|(_, held)| held.end > offset)
            .map(|(start, held)| (*start, held))
    }

    fn hold(&mut self, range: Range<u64>, turn: Option<usize>, fetch: Fetch) {
        self.bytes += range.end - range.start;
        self.held.insert(range.start, Fetched { end: range.end, fetch, used_at: self.clock, turn });
    }

    /// Starts on the parts of `range` that are not held.
    fn request(&mut self, link: &Arc<Link>, mut range: Range<u64>, turn: Option<usize>) {
        while !range.is_empty() {
            if let Some((_, held)) = self.holding(range.start) {
                (range.start, held.turn) = (held.end, turn.or(held.turn));
                continue;
            }
            let end = self.held.range(range.clone()).next().map_or(range.end, |(next, _)| *next);
            let part = range.start..end.min(range.start + MOST_REQUEST_BYTES);
            let (link, own) = (Arc::clone(link), part.clone());
            let fetch = prefetch::on_demand(move || link.fetch(own));
            prefetch::start(&fetch);
            range.start = part.end;
            self.hold(part, turn, fetch);
        }
    }

    /// Makes the requests that are due once the reader is at this `turn`.
    fn run_ahead(&mut self, link: &Arc<Link>, turn: usize) {
        let mut bytes = 0;
        for turn in turn..self.schedule.len().min(turn + CONNECTIONS) {
            let range = self.schedule[turn].clone();
            bytes += range.end - range.start;
            if turn >= self.started && bytes <= AHEAD_BYTES {
                self.request(link, range, Some(turn));
                self.started = turn + 1;
            }
        }
    }

    fn shrink(&mut self) {
        if self.bytes > KEPT_BYTES {
            let mut oldest: Vec<_> = self.held.iter().map(|(start, held)| (held.used_at, *start, held.end)).collect();
            oldest.sort_unstable();
            for (_, start, end) in oldest {
                if self.bytes > KEPT_BYTES / 4 * 3 {
                    self.held.remove(&start);
                    self.bytes -= end - start;
                }
            }
        }
    }
}

impl ReadRanges for Object {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len())
    }

    fn read_range(&self, mut offset: u64, mut out: &mut [u8]) -> io::Result<()> {
        let end = offset
            .checked_add(out.len() as u64)
            .filter(|&end| end <= self.len())
            .ok_or(io::ErrorKind::UnexpectedEof)?;
        let mut changes = 0;
        while offset < end {
            let (start, fetch) = self.fetch_of(offset..end)?;
            match &**fetch {
                Ok(bytes) => offset += io::Write::write(&mut out, &bytes[(offset - start) as usize..])? as u64,
                Err(error) if changes > RETRIES => return Err(error.clone().into()),
                Err(error) => changes += self.recover(start, error).map(|()| 1)?,
            }
        }
        Ok(())
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        let mut merged = Vec::<Range<u64>>::new();
        for range in ranges.iter().map(|range| range.start..range.end.min(self.len())).filter(|range| !range.is_empty())
        {
            match merged.last_mut() {
                Some(last) if (last.start..=last.end + GAP_BYTES).contains(&range.start) => {
                    last.end = last.end.max(range.end)
                }
                _ => merged.push(range),
            }
        }
        let split = |range: Range<u64>| {
            range
                .clone()
                .step_by(MOST_REQUEST_BYTES as usize)
                .map(move |start| start..range.end.min(start + MOST_REQUEST_BYTES))
        };
        let cache = &mut *self.cache();
        if !merged.is_empty() && cache.failure.as_ref().is_none_or(|(_, since)| since.elapsed() >= DESPAIR) {
            cache.held.values_mut().for_each(|held| held.turn = None);
            (cache.schedule, cache.started) = (merged.into_iter().flat_map(split).collect(), 0);
            cache.run_ahead(&self.link, 0);
        }
    }
}
