//! Reports the selected lines of all texts in the order of their times.
//!
//! Where all inputs are archives with time bounds, they are searched one window of time after another, so the
//! first lines come early and few are held. Otherwise everything is found first.

use std::collections::HashSet;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::sync::Arc;

use super::sorter::Sorter;
use super::timeline::Timeline;
use crate::Error;
use crate::archive::Archive;
use crate::input::Trail;
use crate::search::compiled::Compiled;
use crate::search::event::{Event, Lines, Sink, Stats, Summary, Text};
use crate::search::input::Input;
use crate::search::options::Options;
use crate::search::source::{self, Work};
use crate::search::work::batch::{Notes, Position};
use crate::search::work::place::Place;
use crate::time::{MINUTE, Nanos, Time};
use crate::wire::{Fields, put_signed, put_size, put_string, put_varint};

const HELD_BYTES: usize = 96 << 20;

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
    let goes_by_windows = options.max_count.is_none() && !options.judges_texts;
    let Some(timeline) = goes_by_windows.then(|| Timeline::of(compiled, &each_text, &inputs)).flatten() else {
        let _ = merger.window(&each_text, &mut inputs.into_iter(), false, options.last);
        return merger.stats;
    };
    let inputs = |since: Option<Nanos>| timeline.reaching(since, true).map(Input::archive);
    let within = |since: Option<Nanos>, until: Option<Nanos>| Options {
        since: since.or(options.since),
        until: until.or(options.until),
        ..each_text.clone()
    };
    if let Some(last) = options.last {
        for since in timeline.starts_of_ends(options, last).into_iter().map(Some).chain([None]) {
            let found = merger.find(&within(since, None), &mut inputs(since), false);
            if since.is_none() || found.failure.is_some() || found.sorter.len() as u64 >= last {
                let passed = timeline.reaching(since, false).try_for_each(|archive| merger.pass_over(archive));
                let _ = passed.is_continue().then(|| merger.tell(found, Some(last)));
                break;
            }
        }
        return merger.stats;
    }
    let edges = Vec::from_iter([None].into_iter().chain(timeline.edges(options).into_iter().map(Some)).chain([None]));
    let _ = edges.windows(2).try_for_each(|edges| {
        merger.window(&within(edges[0], edges[1]), &mut inputs(edges[0]), edges[1].is_some(), None)
    });
    merger.stats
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

/// What a window has to tell besides its lines.
enum News {
    Text(Known, Summary),
    Stamps(Known, String),
    Failed(Error),
    Notice(Error),
}

/// All that was found in one window.
struct Found {
    sorter: Sorter,
    /// Those that have lines in the sorter.
    texts: Vec<Known>,
    news: Vec<News>,
    /// Why the sorter took no more.
    failure: Option<std::io::Error>,
}

impl Known {
    fn of(text: &Text) -> Self {
        Self(Arc::new(text.place.inside(&Trail::default())), text.trail.clone(), text.len)
    }

    fn text(&self) -> Text<'_> {
        let Self(place, trail, len) = self;
        Text::new(place, trail, *len)
    }
}

impl Merger<'_, '_> {
    /// Tells of the texts of an archive that has no line late enough.
    fn pass_over(&mut self, Archive(snapshot): &Archive) -> ControlFlow<()> {
        let (place, options) = (Arc::new(Place::of_input(snapshot.path.clone(), false)), &self.compiled.options);
        let files = || snapshot.entries().iter().filter(|entry| entry.is_file());
        let has_siblings = files().nth(1).is_some();
        files().filter(|entry| options.wants(place.file(), entry.name())).try_for_each(|entry| {
            let mut trail = Trail::default();
            trail.push(entry.name(), has_siblings);
            let text = Text::new(&place, &trail, Some(entry.len()));
            self.stats.early_bytes += entry.len();
            (self.sink)(Event::Begin(text))?;
            (self.sink)(Event::End(text, Summary { text_bytes: entry.len(), ..Summary::default() }))
        })
    }

    /// Finds, sorts and reports the lines of one window, or only the `last` of them.
    fn window(
        &mut self,
        options: &Options,
        inputs: &mut (dyn Iterator<Item = Input<'_>> + Send),
        has_end: bool,
        last: Option<u64>,
    ) -> ControlFlow<()> {
        let found = self.find(options, inputs, has_end);
        self.tell(found, last)
    }

    fn find(
        &mut self,
        options: &Options,
        inputs: &mut (dyn Iterator<Item = Input<'_>> + Send),
        has_end: bool,
    ) -> Found {
        // Lines with no time come first of all, unless a range drops them.
        let keeps_timeless = self.is_first && has_end && !self.compiled.options.has_range();
        let options = &Options { keeps_timeless, ..options.clone() };
        let mut found = Found { sorter: Sorter::new(HELD_BYTES), texts: Vec::new(), news: Vec::new(), failure: None };
        let (mut is_kept, mut repeated_hour, whole) = (false, RepeatedHour::default(), &self.compiled.options);
        let mut collect = |event: Event<'_>| {
            match event {
                Event::Begin(_) => (is_kept, repeated_hour) = (false, RepeatedHour::default()),
                // Where bounds are not known, the line's first reading may have put it in an earlier window.
                Event::Lines(Lines { readings: Some(Time { nanos, twin }), .. })
                    if twin < nanos && !self.is_first && whole.is_in_range(Some(twin)) => {}
                Event::Lines(lines) => {
                    found.texts.extend((!std::mem::replace(&mut is_kept, true)).then(|| Known::of(lines.of)));
                    let (key, time) = lines.readings.map_or((TIMELESS, TIMELESS), |it| repeated_hour.place(it, whole));
                    let text = found.texts.len() - 1;
                    found.failure = found.sorter.push(key, |out| write(&lines, text, time - key, out)).err();
                }
                // Each text is told of once, with what its lines won't tell.
                Event::End(text, summary) if self.is_first || summary.withheld => {
                    found.news.push(News::Text(Known::of(&text), summary))
                }
                Event::Failed(error) => found.news.push(News::Failed(error)),
                Event::Notice(notice) if self.is_first => found.news.push(News::Notice(notice)),
                Event::Stamps(text, words) if self.is_first => {
                    found.news.push(News::Stamps(Known::of(&text), words.into()))
                }
                _ => {}
            }
            if found.failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        self.stats.add(source::run(self.compiled, options, Work::Inputs(inputs), &mut collect));
        found
    }

    fn tell(&mut self, Found { sorter, texts, news, failure }: Found, last: Option<u64>) -> ControlFlow<()> {
        let (earlier, is_repeat) = (self.told.len(), !std::mem::take(&mut self.is_first));
        for news in news {
            match news {
                News::Text(known, summary) => {
                    let (text, selected) = (known.text(), summary.withheld.into());
                    (self.sink)(Event::Begin(text))?;
                    let had_selected = summary.withheld && has_matched(&mut self.matched, &text);
                    (self.sink)(Event::End(text, Summary { selected, is_repeat, had_selected, ..summary }))?;
                }
                News::Failed(error)
                    if self.told[..earlier]
                        .iter()
                        .any(|told| told.path() == error.path() && told.has_cause_of(&error)) => {}
                News::Failed(error) => {
                    self.told.push(error.clone());
                    (self.sink)(Event::Failed(error))?;
                }
                News::Notice(notice) => (self.sink)(Event::Notice(notice))?,
                News::Stamps(known, words) => (self.sink)(Event::Stamps(known.text(), &words))?,
            }
        }
        if let Some(error) = failure {
            give_up(self.sink, error)?;
        }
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
        if let Some((_, selected)) = &mut open {
            *selected += 1;
        }
        let notes = Notes { spans, patterns, pattern_ends, has_escapes, rows, time, rendered: None };
        sink(Event::Lines(Lines::new(of, fields.0, Position { line: number - 1, offset }, terminator, notes)))
    });
    drained.unwrap_or_else(|error| give_up(sink, error))?;
    end(sink, open)
}
