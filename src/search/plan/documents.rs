//! Finds the members that `--scope file` need not read at all, since the filter shows that they lack a wanted pattern.

use std::sync::Arc;

use super::skips::{Skip, Skipper};
use crate::archive::{Snapshot, Verdicts};
use crate::fields;
use crate::filter::Formula;
use crate::pattern::PatternOptions;
use crate::search::question::Question;
use crate::search::refine::open_text::OpenMembers;

/// For each of the entries in `floors`: skips that cover all of it, if it cannot pass. Damaged filters pass everything, and
/// the plan's own look at them reports them.
pub(super) fn ruled_out(
    snapshot: &Arc<Snapshot>,
    question: &Question,
    members: &OpenMembers,
    floors: &[(usize, u64)],
) -> Vec<Option<Vec<Skip>>> {
    let conditions = question.asked().conditions.filter(|_| snapshot.has_filters() && question.terminator == b'\n');
    let Some(conditions) = conditions else { return Vec::new() };
    let formulas = conditions.wanted.iter().filter_map(|pattern| match question.options.matches_field() {
        true => fields::candidates(pattern, &PatternOptions::default()).ok().map(|lines| lines.required),
        false => Some(pattern.required()),
    });
    let mut all = vec![None; floors.len()];
    for formula in formulas.filter(|formula| *formula != Formula::ANYTHING) {
        let verdicts = Verdicts::new(snapshot, &formula);
        let mut skipper = Skipper::new(snapshot, question, &verdicts, members);
        if snapshot.storage.is_distant() {
            skipper.prefetch(floors);
        }
        for (found, &(entry, _)) in all.iter_mut().zip(floors).filter(|(found, _)| found.is_none()) {
            let mut skips = Vec::new();
            skipper.add(entry, 0, &mut skips, &mut Vec::new());
            let skipped = skips.iter().map(|skip| skip.size.offset).fold(0, u64::saturating_add);
            *found = (skipped == snapshot.entries()[entry].len()).then_some(skips);
        }
    }
    all
}
