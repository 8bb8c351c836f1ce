//! Opens each input, and sends each text in it to the search that suits its form.
//!
//! A member of an archive may be any input itself, so [`archive`] and [`from_pipe`] call back into this module.

mod archive;
mod dotz;
mod field_probe;
mod from_pipe;
mod member_start;
pub(super) mod raw;
mod stream;
mod table_rows;
mod whole_units;

use std::fs;
use std::iter::Peekable;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::compiled::Compiled;
use super::event::{Event, Sink, Stats};
use super::input::{Input, Supply};
use super::options::{Options, Report};
use super::plan::{Plan, wanted_files};
use super::work::batch::{Item, Start};
use super::work::place::Place;
use super::work::worker::{Shared, Worker};
use crate::archive::{Archive, Snapshot};
use crate::input::{self, Content, Form, Found, Origin, Unwrap};
use crate::parallel::thread_count;
use crate::storage::{FILE_BUDGET, blocks_read};

/// One task takes up to this many inputs, until they hold this many bytes.
const INPUTS_A_TASK: usize = 32;
const BYTES_A_TASK: u64 = 256 << 10;

/// A task that reads fewer blocks of 512 bytes from a disk mostly waits for it. More are read ahead.
const LOOKUP_BLOCKS: u64 = 16 << 10;

/// `--last` looks at this much of a member's end first.
const FIRST_END_BYTES: u64 = 128 << 10;

/// What a search starts from.
pub(super) enum Work<'r, 'i> {
    Inputs(&'r mut (dyn Iterator<Item = Input<'i>> + Send)),
    Plan(Plan),
}

/// Runs a search with these `options`, and passes its events to `sink`.
pub(super) fn run(compiled: &Compiled, options: &Options, work: Work<'_, '_>, sink: &mut Sink<'_>) -> Stats {
    compiled.with_question(options, |question| {
        let shared = Shared::new(question, thread_count(options.threads).min(*FILE_BUDGET));
        shared.run(sink, |worker| match work {
            Work::Inputs(inputs) => search_inputs(worker, inputs.peekable(), compiled),
            Work::Plan(plan) => archive::search(worker, plan, Place::default(), 1),
        });
        shared.into_stats()
    })
}

/// Searches the first few inputs, and leaves the rest to the next free thread.
fn search_inputs<'t, 'i: 't>(
    worker: &mut Worker<'_, 't, '_>,
    mut inputs: Peekable<impl Iterator<Item = Input<'i>> + Send + 't>,
    compiled: &'t Compiled,
) {
    let (own, has_more) = take_inputs(&mut inputs);
    if has_more {
        worker.defer(|worker| search_inputs(worker, inputs, compiled));
    }
    search_taken(worker, own.into_iter(), has_more, compiled);
}

/// A task's inputs, and whether more follow. Only one thread at a time can be here, so it asks for no file's size.
#[inline(never)]
fn take_inputs<'i>(inputs: &mut Peekable<impl Iterator<Item = Input<'i>>>) -> (Vec<Input<'i>>, bool) {
    let mut own: Vec<Input> = Vec::new();
    while own.len() < INPUTS_A_TASK
        && own.last().is_none_or(|last| matches!(last.supply, Supply::File(_)))
        && let Some(input) = inputs.next()
    {
        own.push(input);
    }
    (own, inputs.peek().is_some())
}

/// Searches as many of a task's inputs as are small, and passes on the others.
fn search_taken<'t, 'i: 't>(
    worker: &mut Worker<'_, 't, '_>,
    mut inputs: std::vec::IntoIter<Input<'i>>,
    has_more: bool,
    compiled: &'t Compiled,
) {
    let (mut own, mut bytes) = (Vec::new(), 0u64);
    while bytes < BYTES_A_TASK
        && let Some(input) = inputs.next()
    {
        let size = size_of(&input);
        bytes = bytes.saturating_add(size.unwrap_or(u64::MAX));
        own.push((input, size.is_none()));
    }
    let read_before = (has_more || inputs.len() > 0).then(blocks_read);
    if inputs.len() > 0 {
        worker.defer(move |worker| search_taken(worker, inputs, has_more, compiled));
    }
    for (input, is_stream) in own {
        // Opening or reading a stream may block, and may take text from another input.
        if is_stream {
            worker.wait_turn();
        }
        if !worker.is_stopped() {
            search_input(worker, input, compiled);
        }
    }
    if read_before.is_some_and(|before| (1..LOOKUP_BLOCKS).contains(&(blocks_read() - before))) {
        worker.has_waited();
    }
}

/// `None` for a stream.
fn size_of(input: &Input) -> Option<u64> {
    match &input.supply {
        Supply::File(path) => fs::metadata(path).map_or(Some(0), |file| file.is_file().then_some(file.len())),
        Supply::Stdin | Supply::Reader(_) => None,
        Supply::Url(_) | Supply::Archive(_) | Supply::Unit(..) => Some(u64::MAX),
        Supply::Failure(_) => Some(0),
    }
}

#[inline(never)]
fn search_input(worker: &mut Worker, Input { name, supply }: Input, compiled: &Compiled) {
    let place = Place::of_input(name, matches!(supply, Supply::Stdin));
    if let Supply::Archive(archive) | Supply::Unit(archive, _) = &supply {
        let meter = &archive.0.storage.meter;
        let known = worker.shared.outer_meters.take_if(|(known, _)| known.is(meter));
        worker.shared.outer_meters.put(known.unwrap_or_else(|| (meter.clone(), meter.total())));
    }
    match supply {
        Supply::File(path) => search_origin(worker, &place, Origin::Path(&path), None, 0, Some(compiled)),
        Supply::Url(url) => search_origin(worker, &place, Origin::Url(&url), None, 0, Some(compiled)),
        Supply::Stdin => search_origin(worker, &place, Origin::Stdin, None, 0, Some(compiled)),
        Supply::Reader(mut reader) => {
            search_origin(worker, &place, Origin::Reader(&mut reader), None, 0, Some(compiled))
        }
        Supply::Archive(archive) => search_archive(worker, place, &archive, 1, Some(compiled)),
        Supply::Unit(archive, unit) => match unit.plan_in(&archive) {
            Ok(plan) => archive::search(worker, plan, place, 1),
            Err(error) => worker.push(Item::Fault(place.blame(&place.trail, error))),
        },
        Supply::Failure(error) => worker.push(Item::Fault(place.blame(&place.trail, error))),
    }
}

fn search_archive(worker: &mut Worker, place: Place, archive: &Archive, depth: usize, compiled: Option<&Compiled>) {
    let (snapshot, question) = (&archive.0, worker.question);
    field_probe::probe(snapshot, question, place.file());
    let floor = |entry| {
        compiled
            .zip(
                question
                    .options
                    .last
                    .filter(|_| !question.options.judges_texts && !question.options.reads_from_start()),
            )
            .map_or(0, |(compiled, last)| floor_for_last(compiled, snapshot, entry, last))
    };
    let plan = Plan::from_floors(
        snapshot,
        question,
        wanted_files(snapshot, question, place.file()).map(|entry| (entry, floor(entry))),
    );
    archive::search(worker, plan, place, depth);
}

/// An offset in a member that at least its `last` selected lines follow. It is found by counting in ever longer ends.
fn floor_for_last(compiled: &Compiled, snapshot: &Arc<Snapshot>, entry: usize, last: u64) -> u64 {
    let options = Options {
        report: Report::Count,
        last: None,
        max_count: Some(last),
        header: false,
        fold: None,
        renderer: None,
        threads: 1,
        ..compiled.options.clone()
    };
    let len = snapshot.entries()[entry].len();
    let has_enough = |floor: &u64| {
        let plan = compiled
            .with_question(&options, |question| Plan::from_floors(snapshot, question, [(entry, *floor)].into_iter()));
        let mut selected = 0;
        let mut add = |event: Event<'_>| {
            selected += if let Event::End(_, summary) = event { summary.selected } else { 0 };
            ControlFlow::Continue(())
        };
        run(compiled, &options, Work::Plan(plan), &mut add);
        selected >= last
    };
    let ends = std::iter::successors(Some(FIRST_END_BYTES), |bytes| bytes.checked_mul(8));
    ends.take_while(|&bytes| bytes <= len / 4).map(|bytes| len - bytes).find(has_enough).unwrap_or(0)
}

/// Searches a member that is itself compressed or an archive, given its length and its depth.
fn search_member(worker: &mut Worker, outer: &Place, origin: Origin, len: Option<u64>, depth: usize) {
    search_origin(worker, outer, origin, len, depth, None);
}

/// Searches an input, or a member that is `depth` layers down and `len` long.
fn search_origin(
    worker: &mut Worker,
    outer: &Place,
    origin: Origin,
    len: Option<u64>,
    depth: usize,
    compiled: Option<&Compiled>,
) {
    let options = worker.question.options;
    let filter = |name: &[u8]| options.wants(outer.file(), name);
    let unwrap =
        Unwrap::new().mmap(!options.no_mmap).streams(true).utf16(!options.keep_marks).members(&filter).at_depth(depth);
    let unwrap = Unwrap {
        leaves_dotz: worker.question.refined_to.is_none(),
        is_reader_live: depth == 0,
        may_reopen: true,
        opaque_bytes: options.opaque_bytes,
        name: outer
            .trail
            .names()
            .last()
            .map(Vec::as_slice)
            .or(outer.path().map(|path| path.as_os_str().as_encoded_bytes()))
            .unwrap_or_default(),
        meter: Some(&worker.shared.meter),
        ..unwrap
    };
    let _ = input::visit(origin, &unwrap, &mut |found| {
        match found {
            Ok(found) => search_found(
                worker,
                outer.inside(found.trail).changed_at(found.modified),
                len.filter(|_| found.depth == depth),
                found,
                compiled,
            ),
            Err(error) => worker.push(Item::Fault(outer.blame(&outer.trail, error))),
        }
        if worker.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
}

fn search_found(worker: &mut Worker, place: Place, len: Option<u64>, found: Found, compiled: Option<&Compiled>) {
    let Found { depth, is_compressed, is_live, content, form, .. } = found;
    let reader = match content {
        Content::Archive(archive) => return search_archive(worker, place, &archive, depth, compiled),
        Content::Arriving(source) => return from_pipe::search(worker, &place, source),
        Content::Text(reader) => reader,
    };
    let (place, len) = (Arc::new(place), if let Form::File(_, len) = form { Some(len) } else { len });
    worker.push(Item::Begin(Start { place: Arc::clone(&place), len, is_compressed, ..Start::default() }));
    match form {
        Form::DotZ => dotz::search(worker, &place, reader),
        Form::File(file, len) if stream::is_worth_sharing(worker, len) => {
            stream::search_file(worker, &place, file, len)
        }
        Form::File(..) | Form::Stream => stream::search_reader(worker, &place, reader, len, is_live, is_compressed),
    }
    worker.push(Item::End);
    if is_live {
        worker.wait_turn();
    }
}
