//! When the text of some archives was written, by their bounds. A merge takes its windows of time from it.

use std::path::Path;

use crate::archive::Archive;
use crate::parallel;
use crate::search::compiled::Compiled;
use crate::search::input::{Input, Supply};
use crate::search::options::Options;
use crate::search::plan::skips::Skipper;
use crate::search::plan::{verdicts, wanted_files};
use crate::search::question::Question;
use crate::search::refine::open_text::OpenMembers;
use crate::storage::{Storage, StoredFile, reserve_files};
use crate::time::{Nanos, Span};

/// The first window has about this much text, and each later one this many times as much, so that reading
/// some text in several windows costs little.
const FIRST_WINDOW_BYTES: u64 = 4 << 20;
const GROWTH: u64 = 4;

/// The last lines are first sought in at most so many stretches.
const FIRST_ENDS: u64 = 32;

/// One job opens so many archives.
const ARCHIVES_A_JOB: usize = 16;

pub(super) struct Timeline {
    /// Each with a time that none of its lines is after.
    archives: Vec<(Archive, Nanos)>,
    /// The times and the size of each stretch of text that would be read.
    stretches: Vec<(Span, u64)>,
}

enum Source<'a> {
    Open(&'a Archive),
    File(&'a Path),
}

impl Timeline {
    /// `None` unless all inputs are archives, and windows would pay.
    pub fn of(compiled: &Compiled, options: &Options, inputs: &[Input]) -> Option<Self> {
        let sources = inputs.iter().map(|input| match &input.supply {
            Supply::Archive(archive) => Some((Source::Open(archive), input.name.as_deref())),
            Supply::File(path) if path.extension()? == "flz" => Some((Source::File(path), input.name.as_deref())),
            _ => None,
        });
        let sources: Vec<_> = sources.collect::<Option<_>>()?;
        reserve_files(sources.len());
        let (mut timeline, mut unknown_bytes) = (Self { archives: Vec::new(), stretches: Vec::new() }, 0);
        let add = |surveyed: Option<Vec<(Archive, Vec<_>)>>| {
            for (archive, stretches) in surveyed.ok_or(())? {
                // An archive with a fault has to be searched, which reports it.
                let mut latest = if archive.0.faults().is_empty() { Nanos::MIN } else { Nanos::MAX };
                for (times, bytes) in stretches {
                    latest = latest.max(Option::map_or(times, Nanos::MAX, |span: Span| span.last));
                    unknown_bytes += if times.is_none() { bytes } else { 0 };
                    timeline.stretches.extend(times.filter(Span::has_times).map(|span| (span, bytes)));
                }
                timeline.archives.push((archive, latest));
            }
            Ok::<_, ()>(())
        };
        compiled.with_question(options, |question| {
            let work = |(): &mut (), sources: &[(Source, Option<&Path>)]| {
                sources.iter().map(|(source, name)| Some(survey(source.open(*name)?, question))).collect()
            };
            let threads = parallel::thread_count(options.threads);
            parallel::map_in_order(threads, sources.chunks(ARCHIVES_A_JOB), || (), work, add).ok()
        })?;
        (unknown_bytes <= timeline.stretches.iter().map(|(_, bytes)| bytes).sum::<u64>() / 16).then_some(timeline)
    }

    /// The archives that may have a line from `since` on, or those that do not.
    pub fn reaching(&self, since: Option<Nanos>, reaches: bool) -> impl Iterator<Item = &Archive> + Send {
        self.archives.iter().filter(move |(_, latest)| (Some(*latest) >= since) == reaches).map(|(archive, _)| archive)
    }

    /// The times at which ever longer windows end.
    pub fn edges(&self, options: &Options) -> Vec<Nanos> {
        let (mut edges, mut bytes, mut due) = (Vec::new(), 0, FIRST_WINDOW_BYTES);
        for (start, size) in self.in_order(|span| span.first) {
            if bytes >= due && edges.last() != Some(&start) && options.is_in_range(Some(start)) {
                edges.push(start);
                due = bytes * GROWTH;
            }
            bytes += size;
        }
        edges
    }

    /// Ever earlier times, from which on there may be so many `lines`. Each stretch that ends later has one at least.
    pub fn starts_of_ends(&self, options: &Options, lines: u64) -> Vec<Nanos> {
        let mut ends = Vec::from_iter(self.in_order(|span| span.last).into_iter().rev().map(|(end, _)| end));
        ends.retain(|&end| options.is_in_range(Some(end)));
        let counts = std::iter::successors(Some(lines.clamp(1, FIRST_ENDS)), |count| Some(count * GROWTH));
        let after_earlier = |count: u64| {
            let least = *ends.get(count as usize - 1)?;
            ends.get(ends.partition_point(|&end| end >= least)).map(|earlier| earlier + 1)
        };
        let mut starts = Vec::from_iter(counts.map_while(after_earlier));
        starts.dedup();
        starts
    }

    /// A time of each stretch, with its size. One that lies inside an hour which may come twice is moved back to before
    /// that, so that no window ends there.
    fn in_order(&self, time_of: fn(&Span) -> Nanos) -> Vec<(Nanos, u64)> {
        let mut times = Vec::from_iter(self.stretches.iter().map(|(span, bytes)| (time_of(span), *bytes)));
        let mut repeats = Vec::from_iter(self.stretches.iter().map(|(span, _)| *span).filter(|span| span.may_repeat));
        times.sort_unstable();
        repeats.sort_unstable_by_key(|span| span.first);
        let (mut repeats, mut joined) = (repeats.into_iter().peekable(), Nanos::MIN..Nanos::MIN);
        for (time, _) in &mut times {
            while let Some(Span { first, last, .. }) = repeats.next_if(|span| span.first <= *time) {
                let start = if joined.contains(&first) { joined.start } else { first };
                joined = start..joined.end.max(last.saturating_add(1));
            }
            *time = if joined.contains(time) { joined.start } else { *time };
        }
        times
    }
}

impl Source<'_> {
    fn open(&self, name: Option<&Path>) -> Option<Archive> {
        let archive = match *self {
            Self::Open(archive) => archive.clone(),
            Self::File(path) => {
                let file = StoredFile::at(path, path.is_file().then(|| std::fs::File::open(path))?.ok()?).ok()?;
                Archive::in_storage(&Storage::of_stored(file, true)).ok().filter(|it| it.0.require_whole().is_ok())?
            }
        };
        Some(name.into_iter().fold(archive, Archive::named))
    }
}

/// An archive with the times, where they are known, and the size of each stretch of it that would be read.
fn survey(archive: Archive, question: &Question) -> (Archive, Vec<(Option<Span>, u64)>) {
    let (snapshot, members) = (&archive.0, OpenMembers::default());
    let verdicts = verdicts(snapshot, question);
    let mut skipper = Skipper::new(snapshot, question, &verdicts, &members);
    let stretches =
        wanted_files(snapshot, question, snapshot.path.as_deref()).flat_map(|entry| skipper.timeline(entry));
    let stretches = stretches.chain(verdicts.damage.first().map(|_| (None, 0))).collect();
    (archive, stretches)
}
