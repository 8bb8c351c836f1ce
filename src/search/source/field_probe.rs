//! Shows the census as little of an archive as tells whether it has each field. The search itself skips most lines.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use super::archive;
use crate::archive::{Excerpts, Snapshot};
use crate::fields::Candidates;
use crate::json;
use crate::pattern::PatternOptions;
use crate::search::census::Census;
use crate::search::event::Event;
use crate::search::options::{Binary, Options};
use crate::search::plan::{Plan, wanted_files};
use crate::search::question::Question;
use crate::search::work::batch::UTF8_MARK;
use crate::search::work::place::Place;
use crate::search::work::worker::Shared;

/// Most fields are in so many first lines of the first member.
const FIRST_LINES: usize = 50;

pub(super) fn probe(snapshot: &Arc<Snapshot>, question: &Question, input: Option<&Path>) {
    // Such an archive is read as a stream, which the census sees all of.
    let is_streamed = question.terminator != b'\n' || question.options.reads_from_start();
    let census = question.options.census.as_deref().filter(|census| !is_streamed && census.unseen().next().is_some());
    let first = || wanted_files(snapshot, question, input).find(|&entry| snapshot.entries()[entry].len() > 0);
    let Some((census, entry)) = census.and_then(|census| Some((census, first()?))) else { return };
    let (mut excerpts, mut line, mut offset) = (Excerpts::new(Arc::clone(snapshot)), Vec::new(), 0);
    // The search reports any damage.
    for _ in 0..FIRST_LINES {
        if census.unseen().next().is_none() || excerpts.line_at(entry, offset, &mut line).is_err() || line.is_empty() {
            break;
        }
        offset += line.len() as u64;
        line.extend((!line.ends_with(b"\n")).then_some(b'\n'));
        census.look_at(line.strip_prefix(UTF8_MARK).unwrap_or(&line), b'\n');
    }
    let Options { member_filter, keep_marks, no_mmap, opaque_bytes, .. } = question.options.clone();
    let options =
        Options { member_filter, keep_marks, no_mmap, opaque_bytes, binary: Binary::Text, ..Options::default() };
    census.unseen().for_each(|name| search_for(name, census, (snapshot, input), &options));
}

/// Shows it the lines that may spell a field's key, until one has the field.
fn search_for(name: &str, census: &Census, (snapshot, input): (&Arc<Snapshot>, Option<&Path>), options: &Options) {
    let key = json::last_key(name).as_bytes();
    let Ok(candidates) = Candidates::of_string(key, &PatternOptions::default()) else { return };
    let mut question = Question::new(&candidates.lines, options);
    question.given_requirement = Some(&candidates.required);
    let mut sink = |event: Event<'_>| {
        if let Event::Lines(lines) = event {
            census.look_at(lines.text, b'\n');
        }
        if census.unseen().any(|unseen| unseen == name) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let (plan, place) = (Plan::new(snapshot, &question, input), Place::of_input(input.map(Path::to_owned), false));
    Shared::new(&question, 1).run(&mut sink, |worker| archive::search(worker, plan, place, 1));
}
