//! Brings a rewritten archive up to date with what was committed to the old one meanwhile.

use std::io::{BufRead, Read, Seek, SeekFrom};

use super::commit::Editor;
use super::options::PackOptions;
use super::transaction::Start;
use crate::Result;
use crate::archive::member::Member;
use crate::archive::state::snapshot::Snapshot;

/// What catching up came to.
pub(in crate::archive) struct CaughtUp {
    pub added_bytes: u64,
    pub kept_bytes: u64,
    pub has_removed: bool,
}

/// Changes `copy`, which has the members of `old`, to have those of `new`. Those two are states of one file if
/// `is_same_file`.
pub(in crate::archive) fn catch_up(
    copy: &mut Editor,
    (old, new): (&Snapshot, &Snapshot),
    is_same_file: bool,
    options: &PackOptions,
) -> Result<CaughtUp> {
    let (mut stays, mut starts, mut next) = (vec![false; old.entries().len()], Vec::new(), 0);
    for (index, entry) in new.entries().iter().enumerate() {
        // One that is out of its old order, or follows a new member, was removed and added again.
        let earlier = old.find(entry.name()).filter(|&earlier| earlier >= next);
        next = earlier.map_or(usize::MAX, |earlier| earlier + 1);
        if let Some(earlier) = earlier {
            stays[earlier] = true;
        }
        let mut kept = None;
        if let Some(earlier) = earlier {
            let before = &old.entries()[earlier];
            let shared = before.extents().iter().zip(entry.extents()).take_while(|(a, b)| is_same_file && a == b);
            let known = shared.map(|(extent, _)| extent.text_len).sum();
            let is_alike =
                (before.attributes.kind, before.attributes.mode) == (entry.attributes.kind, entry.attributes.mode);
            kept = (is_alike && goes_on(Member::new(old, earlier), Member::new(new, index), known)?).then_some(before);
        }
        starts.push(kept.map(|before| (before.len(), before.attributes == entry.attributes)));
    }
    let (mut added, mut kept) = (0, 0);
    let applied = copy.commit(options, |change| {
        let gone = old.entries().iter().zip(stays).filter(|(_, stays)| !stays);
        gone.into_iter().try_for_each(|(entry, _)| change.remove(entry.name()))?;
        for ((index, entry), start) in new.entries().iter().enumerate().zip(starts) {
            let offset = start.map_or(0, |(offset, _)| offset);
            (added, kept) = (added + entry.len() - offset, kept + offset);
            if start != Some((entry.len(), true)) {
                let mut text = Member::new(new, index).reader();
                text.seek(SeekFrom::Start(offset))?;
                change.begin(
                    entry.name(),
                    entry.attributes,
                    if start.is_some() { Start::End } else { Start::At(0) },
                )?;
                change.write(&mut text)?;
            }
        }
        Ok(())
    })?;
    Ok(CaughtUp { added_bytes: added, kept_bytes: kept, has_removed: applied.iter().any(|it| it.is_removal) })
}

/// Whether the `new` text starts with the `old`, given that they are `known` to share so many bytes.
fn goes_on(old: Member, new: Member, known: u64) -> Result<bool> {
    if new.size() < old.size() || known == old.size() {
        return Ok(new.size() >= old.size());
    }
    let ([mut old, mut new], mut other) = ([old, new].map(|member| member.reader()), Vec::new());
    old.seek(SeekFrom::Start(known)).and(new.seek(SeekFrom::Start(known)))?;
    while let text @ [_, ..] = old.fill_buf()? {
        other.resize(text.len(), 0);
        new.read_exact(&mut other)?;
        if text != other {
            return Ok(false);
        }
        old.consume(other.len());
    }
    Ok(true)
}
