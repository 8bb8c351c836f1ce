//! What a writer carries into the file that a rotation has put at its path: the commit that was under way, and the
//! lines that it had begun. So each line stands whole in at least one file.

use std::collections::{HashMap, HashSet};
use std::io::{Read, Seek, SeekFrom};

use super::log::Applied;
use super::transaction::Transaction;
use crate::Result;
use crate::archive::member::Member;
use crate::archive::state::snapshot::Snapshot;
use crate::limits::LINE_BYTES;

/// This much of a line's end is compared, to tell whether a file holds the line.
const COMPARED_BYTES: usize = 256;

fn member<'s>(snapshot: &'s Snapshot, name: &[u8]) -> Option<Member<'s>> {
    snapshot.find(name).map(|index| Member::new(snapshot, index))
}

/// Makes again the changes that were `applied` to the file of which `rotated` is the state. `current` is the new file's.
pub(super) fn repeat(
    applied: &[Applied],
    [rotated, current]: [&Snapshot; 2],
    change: &mut Transaction<'_>,
) -> Result<()> {
    let rewritten: HashSet<_> = applied.iter().filter(|it| it.appended_at.is_none()).map(|it| &it.name).collect();
    let mut done = HashSet::new();
    for Applied { name, appended_at, .. } in applied.iter().filter(|applied| done.insert(&applied.name)) {
        match (member(rotated, name), appended_at.filter(|_| !rewritten.contains(name))) {
            (Some(member), Some(offset)) => {
                let (line_start, mut text) = (member.line_before(0..offset)?, member.reader());
                text.seek(SeekFrom::Start(offset))?;
                change.append_with(name, member.attributes(), line_start.chain(text))?;
            }
            (Some(member), None) => change.add_with(name, member.attributes(), member.reader())?,
            (None, _) if current.find(name).is_some() => change.remove(name)?,
            (None, _) => {}
        }
    }
    Ok(())
}

/// The last line of each member that a writer has left without its newline, and where that line ends.
#[derive(Default)]
pub(super) struct UnfinishedLines(HashMap<Vec<u8>, (Vec<u8>, u64)>);

impl UnfinishedLines {
    /// The lines that this state of the archive does not have, by member.
    pub(super) fn missing_from(&self, snapshot: &Snapshot) -> HashMap<Vec<u8>, Vec<u8>> {
        let is_there = |name: &[u8], line: &[u8], end: u64| {
            let (ending, mut found) = (&line[line.len().saturating_sub(COMPARED_BYTES)..], Vec::new());
            let Some(mut reader) = member(snapshot, name).map(|member| member.reader()) else { return false };
            let start = reader.seek(SeekFrom::Start(end - ending.len() as u64));
            start.and_then(|_| reader.take(ending.len() as u64).read_to_end(&mut found)).is_err() || found == ending
        };
        let missing = self.0.iter().filter(|(name, (line, end))| !is_there(name, line, *end));
        missing.map(|(name, (line, _))| (name.clone(), line.clone())).collect()
    }

    /// Takes note of a commit, after which the archive has this state.
    pub(super) fn update(&mut self, applied: &[Applied], snapshot: &Snapshot) {
        for Applied { name, appended_at, .. } in applied {
            let earlier = self.0.remove(name);
            let Some(offset) = *appended_at else { continue };
            let Some(member) = member(snapshot, name).filter(|member| !member.ends_line()) else { continue };
            let Ok(added) = member.line_before(offset..member.size()) else { continue };
            let goes_on = |(_, end): &(Vec<u8>, u64)| *end == offset && offset + added.len() as u64 == member.size();
            let mut line = earlier.filter(goes_on).map(|(line, _)| line).unwrap_or_default();
            line.extend(added);
            if (1..=LINE_BYTES).contains(&line.len()) {
                self.0.insert(name.clone(), (line, member.size()));
            }
        }
    }
}
