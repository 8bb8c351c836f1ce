//! Reports the selected lines of all texts in the order of their times.
//!
//! Where all inputs are archives with time bounds, they are searched one window of time after another, so the
//! first lines come early and few are held. Otherwise everything is found first.

use std::collections::HashSet;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::sync::Arc;

use super::sorter::Sorter;
use crate::Error;
use crate::archive::Archive;
use crate::input::Trail;
use crate::search::compiled::Compiled;
use crate::search::event::{Event, Lines, Sink, Stats, Summary, Text};
use crate::search::input::{Input, Supply};
use crate::search::options::{Options, Report};
use crate::search::plan::skips::Skipper;
use crate::search::plan::{verdicts, wanted_files};
use crate::search::refine::open_text::OpenMembers;
use crate::search::source::{self, Work};
use crate::search::work::batch::{Notes, Position};
use crate::search::work::place::Place;
use crate::storage::{Storage, StoredFile};
use crate::time::{MINUTE, Nanos, Span, Time};
use crate::wire::{Fields, put_signed, put_size, put_string, put_varint};

const HELD_BYTES: usize = 96 << 20;

/// The first window has about this much text, and each later one this many times as much, so that reading
/// some text in several windows costs little.
const FIRST_WINDOW_BYTES: u64 = 4 << 20;
const GROWTH: u64 = 4;

/// The key of a line with no time.
const TIMELESS: Nanos = Nanos::MIN;

/// In the hour that a clock shows twice, a text that goes back by more than this has come to the second time round.
const JITTER: Nanos = 2 * MINUTE;

pub(in crate::search) fn search(
    compiled: &Compiled,
    options: &Options,
    inputs: Vec<Input<'_>>,
    sink: &mut Sink<'_>,
) -> Stats {
    let mut merger =
        Merger { compiled, sink, stats: Stats::default(), told: Vec::new(), matched: HashSet::new(), is_first: true };
    let each_text = Options {
        merge: false,
        insists_on_stamps: true,
        times: true,
        last: None,
        line_numbers: true,
        byte_offsets: true,
        renderer: None,
        ..options.clone()
    };
    let archives: Option<Vec<_>> =
        inputs.iter().map(as_archive).take_while(|_| options.max_count.is_none() && !options.judges_texts).collect();
    let timeline = archives
        .filter(|archives| archives.len() == inputs.len())
        .and_then(|archives| Some((timeline(compiled, &each_text, &archives)?, archives)));
    let Some((mut timeline, archives)) = timeline else {
        let _ = merger.window(&each_text, &mut inputs.into_iter(), None, options.last);
        return merger.stats;
    };
    let inputs = || archives.iter().map(Input::archive);
    let within = |since: Option<Nanos>, until: Option<Nanos>| Options {
        since: since.or(options.since),
        until: until.or(options.until),
        ..each_text.clone()
    };
    if let Some(last) = options.last {
        timeline.reverse();
        let has_enough = |&since: &Nanos| count(compiled, &within(Some(since), None), &mut inputs()) >= last;
        let since = edges(&timeline, options).into_iter().find(has_enough);
        let _ = merger.window(&within(since, None), &mut inputs(), None, Some(last));
        return merger.stats;
    }
    let edges: Vec<_> =
        [None].into_iter().chain(edges(&timeline, options).into_iter().map(Some)).chain([None]).collect();
    let _ = edges
        .windows(2)
        .try_for_each(|edges| merger.window(&within(edges[0], edges[1]), &mut inputs(), edges[1], None));
    merger.stats
}

fn as_archive(input: &Input) -> Option<Archive> {
    let archive = match &input.supply {
        Supply::Archive(archive) => archive.clone(),
        Supply::File(path) if path.extension()? == "flz" && path.is_file() => {
            let file = StoredFile::at(path, std::fs::File::open(path).ok()?).ok()?;
            Archive::in_storage(&Storage::of_stored(file, true)).ok().filter(|it| it.0.require_whole().is_ok())?
        }
        _ => return None,
    };
    Some(input.name.iter().fold(archive, Archive::named))
}

/// When each stretch of the archives starts, in order, with its size. `None` unless windows would pay, and miss no line.
fn timeline(compiled: &Compiled, options: &Options, archives: &[Archive]) -> Option<Vec<(Nanos, u64)>> {
    let (mut timeline, mut repeats, mut unknown_bytes) = (Vec::new(), Vec::new(), 0);
    compiled.with_question(options, |question| {
        for Archive(snapshot) in archives {
            let verdicts = verdicts(snapshot, question);
            let members = OpenMembers::default();
            let mut skipper = Skipper::new(snapshot, question, &verdicts, &members);
            for (times, bytes) in
                wanted_files(snapshot, question, snapshot.path.as_deref()).flat_map(|entry| skipper.timeline(entry))
            {
                match times {
                    Some(span) if span.may_repeat => repeats.push((span, bytes)),
                    Some(span) => timeline.extend(span.has_times().then_some((span.first, bytes))),
                    None => unknown_bytes += bytes,
                }
            }
        }
    });
    timeline.extend(repeats.iter().map(|&(span, bytes)| (span.first, bytes)));
    timeline.sort_unstable();
    keep_repeats_whole(&mut timeline, repeats.into_iter().map(|(span, _)| span).collect());
    (unknown_bytes <= timeline.iter().map(|(_, bytes)| bytes).sum::<u64>() / 16).then_some(timeline)
}

/// Moves each start that lies inside an hour which may come twice back to before it, so that no window ends there.
fn keep_repeats_whole(timeline: &mut [(Nanos, u64)], mut repeats: Vec<Span>) {
    repeats.sort_unstable_by_key(|span| span.first);
    let (mut repeats, mut joined) = (repeats.into_iter().peekable(), Nanos::MIN..Nanos::MIN);
    for (start, _) in timeline {
        while let Some(Span { first, last, .. }) = repeats.next_if(|span| span.first <= *start) {
            joined = if joined.contains(&first) { joined.start } else { first }..joined.end.max(last.saturating_add(1));
        }
        *start = if joined.contains(start) { joined.start } else { *start };
    }
}

/// Picks a reading for each of one text's stamps in the hour that comes twice, so that their lines keep their order.
#[derive(Default)]
struct RepeatedHour(Option<Nanos>);

impl RepeatedHour {
    /// The line's place in the merge, and its time.
    fn place(&mut self, time: Time, options: &Options) -> (Nanos, Nanos) {
        if time.nanos == time.twin {
            return (time.nanos, time.nanos);
        }
        let (first, second) = (time.nanos.min(time.twin), time.nanos.max(time.twin));
        let last = self.0.filter(|last| last.abs_diff(first) < 2 * second.abs_diff(first)).unwrap_or(first);
        let likelier = if first < last - JITTER { second } else { first };
        let place = *self.0.insert(likelier.max(last));
        (place, if options.is_in_range(Some(likelier)) { likelier } else { time.nanos })
    }
}

/// The times at which ever longer windows end.
fn edges(timeline: &[(Nanos, u64)], options: &Options) -> Vec<Nanos> {
    let (mut edges, mut bytes, mut due) = (Vec::new(), 0, FIRST_WINDOW_BYTES);
    for &(start, size) in timeline {
        if bytes >= due && edges.last() != Some(&start) && options.is_in_range(Some(start)) {
            edges.push(start);
            due = bytes * GROWTH;
        }
        bytes += size;
    }
    edges
}

fn count(compiled: &Compiled, options: &Options, inputs: &mut (dyn Iterator<Item = Input<'_>> + Send)) -> u64 {
    let mut count = 0;
    let mut add = |event: Event<'_>| {
        count += if let Event::End(_, summary) = event { summary.selected } else { 0 };
        ControlFlow::Continue(())
    };
    source::run(compiled, &Options { report: Report::Count, ..options.clone() }, Work::Inputs(inputs), &mut add);
    count
}

struct Merger<'m, 's> {
    compiled: &'m Compiled,
    sink: &'m mut Sink<'s>,
    stats: Stats,
    /// The failures that an earlier window met too.
    told: Vec<Error>,
    matched: Matched,
    is_first: bool,
}

/// The texts that have had a selected line reported, by their input and members.
type Matched = HashSet<(Option<Arc<PathBuf>>, Vec<Vec<u8>>)>;

/// Notes that a text has a selected line, and returns whether it had one before.
fn has_matched(matched: &mut Matched, text: &Text) -> bool {
    !matched.insert((text.place.name.clone(), text.trail.names().to_vec()))
}

/// What is needed to begin a text again.
struct Known(Arc<Place>, Trail, Option<u64>);

impl Known {
    fn text(&self) -> Text<'_> {
        let Self(place, trail, len) = self;
        Text::new(place, trail, *len)
    }
}

impl Merger<'_, '_> {
    /// Finds, sorts and reports the lines of one window, or only the `last` of them. It has an `end` unless it is the last.
    fn window(
        &mut self,
        options: &Options,
        inputs: &mut (dyn Iterator<Item = Input<'_>> + Send),
        end: Option<Nanos>,
        last: Option<u64>,
    ) -> ControlFlow<()> {
        // Lines with no time come first of all, unless a range drops them.
        let keeps_timeless = self.is_first && end.is_some() && !self.compiled.options.has_range();
        let options = &Options { keeps_timeless, ..options.clone() };
        let (mut sorter, mut texts, mut is_kept, mut flow) =
            (Sorter::new(HELD_BYTES), Vec::new(), false, ControlFlow::Continue(()));
        let (earlier, mut repeated_hour, whole) = (self.told.len(), RepeatedHour::default(), &self.compiled.options);
        let mut collect = |event: Event<'_>| {
            flow = match event {
                Event::Begin(_) => {
                    (is_kept, repeated_hour) = (false, RepeatedHour::default());
                    ControlFlow::Continue(())
                }
                // Where bounds are not known, the line's first reading may have put it in an earlier window.
                Event::Lines(Lines { readings: Some(Time { nanos, twin }), .. })
                    if twin < nanos && !self.is_first && whole.is_in_range(Some(twin)) =>
                {
                    ControlFlow::Continue(())
                }
                Event::Lines(lines) => {
                    if !std::mem::replace(&mut is_kept, true) {
                        texts.push(Known(
                            Arc::new(lines.of.place.inside(&Trail::default())),
                            lines.of.trail.clone(),
                            lines.of.len,
                        ));
                    }
                    let (key, time) = lines.readings.map_or((TIMELESS, TIMELESS), |it| repeated_hour.place(it, whole));
                    let pushed = sorter.push(key, |out| write(&lines, texts.len() - 1, time - key, out));
                    pushed.map_or_else(|error| give_up(self.sink, error), ControlFlow::Continue)
                }
                // Each text is told of once, with what its lines won't tell.
                Event::End(text, summary) if self.is_first || summary.withheld => {
                    (self.sink)(Event::Begin(text))?;
                    let had_selected = summary.withheld && has_matched(&mut self.matched, &text);
                    let (selected, is_repeat) = (summary.withheld.into(), !self.is_first);
                    (self.sink)(Event::End(text, Summary { selected, is_repeat, had_selected, ..summary }))
                }
                Event::Failed(error)
                    if !self.told[..earlier]
                        .iter()
                        .any(|told| told.path() == error.path() && told.has_cause_of(&error)) =>
                {
                    self.told.extend(end.map(|_| error.clone()));
                    (self.sink)(Event::Failed(error))
                }
                Event::Notice(_) | Event::Stamps(..) if self.is_first => (self.sink)(event),
                _ => ControlFlow::Continue(()),
            };
            flow
        };
        self.stats.add(source::run(self.compiled, options, Work::Inputs(inputs), &mut collect));
        self.is_first = false;
        flow?;
        let unwanted = last.map_or(0, |last| (sorter.len() as u64).saturating_sub(last));
        report(self.sink, sorter, (&texts, &mut self.matched), unwanted)?;
        (self.sink)(Event::Idle)
    }
}

fn give_up(sink: &mut Sink<'_>, error: std::io::Error) -> ControlFlow<()> {
    sink(Event::Failed(
        Error::from(error).context(format_args!("temporary file in {}", std::env::temp_dir().display())),
    ))?;
    ControlFlow::Break(())
}

/// The lines' time is `past_key` after their key.
fn write(lines: &Lines, text: usize, past_key: Nanos, out: &mut Vec<u8>) {
    put_signed(out, past_key);
    [text as u64, lines.number, lines.offset, lines.terminator.into(), lines.has_escapes.into()]
        .into_iter()
        .for_each(|field| put_varint(out, field));
    let spans: Vec<_> = lines.spans.iter().flat_map(|span| [span.start, span.end]).collect();
    for list in [&spans, lines.patterns, lines.pattern_ends] {
        [list.len()].iter().chain(list).for_each(|&size| put_size(out, size));
    }
    put_string(out, lines.rows);
    out.extend_from_slice(lines.text);
}

/// Reports the sorted lines but for the first so many. Each stretch of one text's lines begins and ends that text.
fn report(
    sink: &mut Sink<'_>,
    sorter: Sorter,
    (texts, matched): (&[Known], &mut Matched),
    mut unwanted: u64,
) -> ControlFlow<()> {
    let mut has_ended = vec![false; texts.len()];
    let mut end = |sink: &mut Sink<'_>, open: Option<(usize, u64)>| {
        open.into_iter().try_for_each(|(text, selected)| {
            let had_selected =
                std::mem::replace(&mut has_ended[text], true) || has_matched(matched, &texts[text].text());
            sink(Event::End(
                texts[text].text(),
                Summary { selected, is_repeat: true, had_selected, ..Summary::default() },
            ))
        })
    };
    let mut open = None;
    let drained = sorter.drain(|key, record| {
        if unwanted > 0 {
            unwanted -= 1;
            return ControlFlow::Continue(());
        }
        let mut fields = Fields(record);
        let time = (key != TIMELESS).then_some(Time::exactly(key + fields.signed().unwrap_or(0)));
        let mut field = || fields.varint().unwrap_or(0);
        let (text, number, offset, terminator) = (field() as usize, field(), field(), field() as u8);
        let has_escapes = field() != 0;
        let [spans, patterns, pattern_ends] =
            &[(); 3].map(|()| (0..field()).map(|_| field() as usize).collect::<Vec<_>>());
        let spans: &Vec<Range<usize>> = &spans.as_chunks().0.iter().map(|&[start, end]| start..end).collect();
        let (of, rows) = (&texts[text].text(), fields.string().unwrap_or_default());
        if open.is_none_or(|(open, _)| open != text) {
            end(sink, open.replace((text, 0)))?;
            sink(Event::Begin(*of))?;
        }
        open.iter_mut().for_each(|(_, selected)| *selected += 1);
        let notes = Notes { spans, patterns, pattern_ends, has_escapes, rows, time, rendered: None };
        sink(Event::Lines(Lines::new(of, fields.0, Position { line: number - 1, offset }, terminator, notes)))
    });
    drained.unwrap_or_else(|error| give_up(sink, error))?;
    end(sink, open)
}
