//! What `add -u` does about the members that it replaces, and those whose files are gone.
//!
//! An old text is held by a new file that starts with it: the same log grown, renamed or compressed. Each new file
//! holds at most one, so two days with equal logs stay two.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::ops::ControlFlow;
use std::time::SystemTime;

use super::sources::{Source, Sources};
use super::{Reading, Stored};
use crate::files::{self, identity};
use crate::names::{version_name, version_of};
use flz::Result;
use flz::archive::{Archive, Member, Transaction};
use flz::input::{self, Content, ImportedContent, Kind, Origin, Unwrap};

/// Old texts are looked up by this much of their start.
const KEY_BYTES: u64 = 1024;

/// A new file is compared with at most this many old texts of one start.
const MOST_RIVALS: usize = 16;

pub(crate) struct History<'a> {
    old: &'a Archive,
    sources: &'a Sources,
    stored: &'a Stored,
    /// The members that were removed because a new file holds their text.
    moved: HashSet<&'a [u8]>,
}

/// How sure it is that a new file is an old text's successor, the surest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    SameTextAndTime,
    SameName,
    Continued,
}

impl<'a> History<'a> {
    pub fn new(old: &'a Archive, sources: &'a Sources, stored: &'a Stored) -> Self {
        Self { old, sources, stored, moved: HashSet::new() }
    }

    fn is_in_named_folder(&self, name: &[u8]) -> bool {
        let is_inside = |folder: &[u8]| folder.is_empty() || matches!(name.strip_prefix(folder), Some([b'/', ..]));
        self.sources.roots.iter().any(|(path, folder)| is_inside(folder) && path.is_dir())
    }

    /// The members that a new file may have been made from: those replaced, and those whose files are gone.
    fn predecessors(&self) -> Vec<Member<'a>> {
        let split = |name: &'a [u8]| name.split_at(memchr::memrchr(b'/', name).map_or(0, |slash| slash + 1));
        let folders: HashMap<_, _> =
            self.sources.roots.iter().map(|(path, name)| (split(name).0, files::folder_of(path))).collect();
        let is_gone = |name: &'a [u8]| {
            let is_gone_from = |folder: &&std::path::Path| !folder.join(files::path_of(split(name).1)).exists();
            !self.stored.names.contains(name)
                && version_of(name).is_none()
                && (folders.get(split(name).0).is_some_and(is_gone_from) || self.is_in_named_folder(name))
        };
        let has_text = self.old.members().filter(|member| member.is_file() && member.size() > 0);
        has_text.filter(|member| self.stored.written.contains(member.name()) || is_gone(member.name())).collect()
    }

    /// Keeps each replaced text that no new file holds, and removes each member whose file was renamed. Returns how
    /// much text has moved to another name.
    pub fn keep_old_texts(&mut self, change: &mut Transaction<'_>, notices: &mut Vec<String>) -> Result<u64> {
        if self.stored.written.is_empty() {
            return Ok(0);
        }
        let predecessors = self.predecessors();
        let (successors, mut moved_bytes) = (self.successors(&predecessors), 0);
        let mut versions = HashSet::new();
        for (number, member) in predecessors.into_iter().enumerate() {
            let (name, is_replaced) = (member.name(), self.stored.written.contains(member.name()));
            match successors.get(&number) {
                Some(successor) if *successor == name => {}
                Some(_) if is_replaced => moved_bytes += member.size(),
                Some(_) => {
                    change.remove(name)?;
                    self.moved.insert(name);
                    moved_bytes += member.size();
                }
                None if is_replaced => {
                    let first = version_name(name, member.modified());
                    let mut version = first.clone();
                    for count in 2.. {
                        let is_taken = self.old.member(&version).is_some() || self.stored.names.contains(&version);
                        if !is_taken && versions.insert(version.clone()) {
                            break;
                        }
                        version = [&first[..], format!("~{count}").as_bytes()].concat();
                    }
                    change.add_with(&version, member.attributes(), member.reader())?;
                    let (name, version) = (String::from_utf8_lossy(name), String::from_utf8_lossy(&version));
                    notices.push(format!("the old text of {name} is kept as {version}"));
                }
                None => {}
            }
        }
        Ok(moved_bytes)
    }

    /// For each of the `predecessors` whose text a new file holds, by its number, that file's member.
    fn successors(&self, predecessors: &[Member<'a>]) -> HashMap<usize, &'a [u8]> {
        let mut by_key = HashMap::<_, Vec<_>>::new();
        for (number, &member) in predecessors.iter().enumerate() {
            let key = with_text(Origin::Member(member), Kind::of_member(member), |text| read_key(text).ok());
            if let Some(key) = key {
                by_key.entry(key).or_default().push(number);
            }
        }
        let key_lengths: BTreeSet<_> = by_key.keys().map(Vec::len).collect();
        let mut pairs = Vec::new();
        let mut compare = |(name, modified): &'a NameAndTime, text: &mut dyn Read| {
            let key = read_key(text).ok()?;
            let keys = key_lengths.range(..=key.len()).filter_map(|&len| by_key.get(&key[..len]));
            let mut rivals = Vec::from_iter(keys.flatten().copied());
            rivals.sort_by_key(|&old| (predecessors[old].name() != name, predecessors[old].modified() != *modified));
            rivals.truncate(MOST_RIVALS);
            let texts = rivals.iter().map(|&old| open_text(predecessors[old])).collect();
            for (old, is_longer) in rivals.iter().zip(starts_with_each(&mut key.chain(text), texts)) {
                let likeness = match is_longer {
                    Some(false) if predecessors[*old].modified() == *modified => Likeness::SameTextAndTime,
                    Some(_) if predecessors[*old].name() == name => Likeness::SameName,
                    // The same text, written later under a name that was in use, is another day's.
                    Some(is_longer) if is_longer || self.old.member(name).is_none() => Likeness::Continued,
                    _ => continue,
                };
                pairs.push((likeness, *old, &name[..]));
            }
            Some(())
        };
        for (source, reading) in self.sources.all.iter().zip(&self.stored.readings) {
            if !by_key.is_empty() && reading.files.iter().any(Option::is_some) {
                read_again(source, reading, self.sources.import, &mut compare);
            }
        }
        pairs.sort();
        let (mut successors, mut taken) = (HashMap::new(), HashSet::new());
        for (_, old, name) in pairs {
            if !successors.contains_key(&old) && taken.insert(name) {
                successors.insert(old, name);
            }
        }
        successors
    }

    /// Removes the members under the named folders whose files are gone. Returns how many files and links those are.
    pub fn remove_gone(&self, change: &mut Transaction<'_>) -> Result<usize> {
        let is_there = |name: &[u8]| self.stored.names.contains(name);
        let mut count = 0;
        for member in self.old.members() {
            let name = member.name();
            let stays = is_there(name) || version_of(name).is_some_and(is_there) || self.moved.contains(name);
            if !stays && self.is_in_named_folder(name) {
                change.remove(name)?;
                count += usize::from(!member.attributes().is_folder());
            }
        }
        Ok(count)
    }
}

fn read_key(text: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut key = Vec::new();
    text.take(KEY_BYTES).read_to_end(&mut key).map(|_| key)
}

/// Passes `then` the bytes of `origin`, inside one layer if it is compressed.
fn with_text<T>(origin: Origin<'_>, kind: Kind, then: impl FnOnce(&mut dyn Read) -> Option<T>) -> Option<T> {
    let (mut then, mut outcome) = (Some(then), None);
    let _ = input::visit(origin, &Unwrap::new().layers((kind == Kind::Compressed).into()), &mut |found| {
        outcome = match found.map(|found| found.content) {
            Ok(Content::Text(text)) => then.take().and_then(|then| then(text)),
            _ => None,
        };
        ControlFlow::Break(())
    });
    outcome
}

fn open_text(member: Member<'_>) -> Option<Box<dyn BufRead + '_>> {
    if Kind::of_member(member) != Kind::Compressed {
        return Some(Box::new(member.reader()));
    }
    let mut copy = tempfile::tempfile().ok()?;
    with_text(Origin::Member(member), Kind::Compressed, |text| io::copy(text, &mut copy).ok())?;
    copy.rewind().ok().map(|()| Box::new(BufReader::new(copy)) as _)
}

type NameAndTime = (Vec<u8>, SystemTime);

/// Passes `each` the text of every file that was stored from `source`, unless that is another file by now.
fn read_again<'r>(
    source: &Source,
    reading: &'r Reading,
    imports: bool,
    each: &mut dyn FnMut(&'r NameAndTime, &mut dyn Read) -> Option<()>,
) -> Option<()> {
    let mut file = None;
    let origin = match source.staged.as_ref().and_then(|staged| staged.members().next()) {
        Some(staged) => Origin::Member(staged),
        None => {
            let opened = file.insert(files::open(&source.path).ok()?);
            (Some(identity(&opened.metadata().ok()?)) == reading.identity).then_some(())?;
            opened.rewind().ok()?;
            Origin::File(opened.try_clone().ok()?)
        }
    };
    let mut members = reading.files.iter();
    if imports {
        let mut compare = |imported: input::Imported<'_>| {
            if let ImportedContent::File(text) = imported.content
                && let Some(Some(member)) = members.next()
            {
                each(member, text);
            }
            Ok(())
        };
        return input::import_past_damage(origin, &source.name, &mut compare, &mut |_| Ok(())).ok();
    }
    let kind = match (&origin, &mut file) {
        (Origin::Member(staged), _) => Kind::of_member(*staged),
        (_, file) => Kind::of_head(b"", &read_key(file.as_mut()?).ok()?),
    };
    with_text(origin, kind, |text| each(members.next()?.as_ref()?, text))
}

/// For each of the `old` texts, `None` unless `text` starts with it, and otherwise whether `text` is longer.
fn starts_with_each(text: &mut dyn Read, mut old: Vec<Option<Box<dyn BufRead + '_>>>) -> Vec<Option<bool>> {
    let (mut outcomes, mut text) = (vec![None; old.len()], BufReader::with_capacity(128 << 10, text));
    let mut own = Vec::new();
    while old.iter().any(Option::is_some)
        && let Ok(chunk) = text.fill_buf()
    {
        for (slot, outcome) in old.iter_mut().zip(&mut outcomes) {
            let Some(reader) = slot else { continue };
            own.clear();
            // At the end of the new text, one more byte shows whether the old is longer.
            let agrees =
                reader.take(chunk.len().max(1) as u64).read_to_end(&mut own).is_ok() && chunk.starts_with(&own);
            if !agrees || own.len() < chunk.len().max(1) {
                (*outcome, *slot) = (agrees.then_some(!chunk.is_empty()), None);
            }
        }
        let len = chunk.len();
        text.consume(len);
    }
    outcomes
}
