//! Reads the sources of `pack` and `add` into an archive.

pub(crate) mod history;
pub(crate) mod sources;
mod survey;

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, BufRead, IsTerminal, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use self::sources::{Source, Sources};
use self::survey::{Survey, Tee};
use crate::files::{self, identity, is_stdio, shown};
use crate::messages::warn;
use crate::names::{member_name, version_name};
use crate::progress::Progress;
use crate::read::split_head;
use crate::trouble::Trouble;
use flz::archive::{Archive, Attributes, Member, MemberReader, Transaction};
use flz::input::{self, Imported, ImportedContent, Kind, Origin};
use flz::{Error, InFile, Result};

/// A smaller file fills too few segments for threads to share its reading.
const LARGE_BYTES: u64 = 32 << 20;

fn suggest_import(path: &Path) {
    warn(format_args!(
        "{}: stored as it is; --import would store the text inside, which searches much faster",
        shown(path).display()
    ));
}

/// What is done about the members that the archive has already, and how much is said.
#[derive(Clone, Copy, Default)]
pub(crate) struct Manner<'a> {
    pub existing: Option<&'a Archive>,
    pub skips_unchanged: bool,
    /// Whether the caller will keep the old text of the members that are replaced.
    pub keeps_history: bool,
    pub is_quiet: bool,
}

/// What became of the sources.
#[derive(Default)]
pub(crate) struct Stored {
    /// The names of all their members, unchanged ones too.
    pub names: HashSet<Vec<u8>>,
    /// The members that were written.
    pub written: HashSet<Vec<u8>>,
    /// One for each source.
    pub readings: Vec<Reading>,
    /// A part of a tar or zip that no member holds.
    pub omitted: Option<&'static str>,
}

/// The reading of one source.
#[derive(Default)]
pub(crate) struct Reading {
    /// The file that was read, unless it was a pipe.
    pub identity: Option<(u64, u64)>,
    /// The name and the time of each file in it, in order, or `None` for one that was unchanged.
    pub files: Vec<Option<(Vec<u8>, SystemTime)>>,
}

pub(crate) fn store(
    sources: &Sources,
    manner: Manner<'_>,
    change: &mut Transaction<'_>,
    trouble: &mut Trouble,
) -> Result<Stored> {
    let files = || sources.all.iter().filter(|source| source.attributes.is_file());
    // A bar would be drawn over what is typed.
    let is_typed = io::stdin().is_terminal() && files().any(|source| is_stdio(&source.path));
    let total = files().map(|source| source.len).sum::<Option<u64>>().filter(|_| !sources.import);
    let progress = if is_typed || manner.is_quiet { Progress::hidden() } else { Progress::new("packing", total) };
    change.promise_order((!sources.import).then(|| files().count()));
    let mut store = Store {
        sources,
        manner,
        change,
        progress,
        names: HashMap::new(),
        has_suggested: manner.is_quiet,
        damage: Vec::new(),
        stored: Stored::default(),
        reading: Reading::default(),
    };
    for source in &sources.all {
        let stored = store.source(source);
        store
            .damage
            .drain(..)
            .for_each(|damage| store.progress.aside(|| trouble.report(damage.in_file(shown(&source.path)))));
        stored.in_file(shown(&source.path))?;
        store.stored.readings.push(std::mem::take(&mut store.reading));
    }
    Ok(Stored { names: store.names.into_keys().collect(), ..store.stored })
}

struct Store<'a, 't> {
    sources: &'a Sources,
    manner: Manner<'a>,
    change: &'a mut Transaction<'t>,
    progress: Progress,
    /// How often each name has come, and whether it is a folder's.
    names: HashMap<Vec<u8>, (usize, bool)>,
    has_suggested: bool,
    /// What `--keep-going` has gone past in the current source.
    damage: Vec<Error>,
    stored: Stored,
    reading: Reading,
}

/// Reads a member's new text, and sees whether it starts with the old.
struct Incoming<'a> {
    text: &'a mut dyn Read,
    /// The rest of the old text, for as long as it agrees.
    old: Option<MemberReader<'a>>,
    keeps_going: bool,
    damage: Option<Error>,
}

impl Read for Incoming<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = match self.text.read(out) {
            Err(error) if self.keeps_going && error.kind() != io::ErrorKind::Interrupted => {
                self.damage = Some(error.into());
                0
            }
            read => read?,
        };
        let mut new = &out[..len];
        while let Some(old) = self.old.as_mut().filter(|_| !new.is_empty()) {
            match old.fill_buf().map(|old| &old[..old.len().min(new.len())]) {
                Ok([]) => break,
                Ok(same) if new.starts_with(same) => {
                    let len = same.len();
                    new = &new[len..];
                    old.consume(len);
                }
                _ => self.old = None,
            }
        }
        Ok(len)
    }
}

impl Store<'_, '_> {
    fn survive<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        if self.sources.keeps_going {
            Ok(outcome.map_err(|damage| self.damage.push(damage)).ok())
        } else {
            outcome.map(Some)
        }
    }

    fn notice(&self, message: std::fmt::Arguments<'_>) {
        if !self.manner.is_quiet {
            self.progress.aside(|| warn(message));
        }
    }

    fn source(&mut self, source: &Source) -> Result<()> {
        let Source { path, name, attributes, .. } = source;
        if attributes.is_folder() {
            return self.member(name, *attributes, Some(0), &mut io::empty());
        } else if attributes.is_link() {
            let Some(target) = self.survive(fs::read_link(path).in_file(path))? else { return Ok(()) };
            return self.member(name, *attributes, None, &mut target.as_os_str().as_bytes());
        } else if let Some(staged) = source.staged.as_ref().and_then(|staged| staged.members().next()) {
            return match self.sources.import {
                true => self.import(
                    source,
                    self.survey(source, Origin::Member(staged)),
                    Origin::Reader(&mut staged.reader()),
                ),
                false => self.file(source, &mut staged.reader(), None),
            };
        }
        let Some(file) = self.survive(files::open(path))? else { return Ok(()) };
        self.reading.identity = source.len.and(file.metadata().ok()).map(|file| identity(&file));
        if !self.sources.import {
            // `--keep-going` stores the text up to a failure, and standard input may have been partly read.
            let is_large = source.len.is_some_and(|len| len >= LARGE_BYTES);
            self.file(source, &mut &file, (is_large && !self.sources.keeps_going && !is_stdio(path)).then_some(&file))?;
        } else if source.len.is_some_and(|len| len > 0) {
            self.import(source, self.survey(source, Origin::File(file.try_clone()?)), Origin::File(file.try_clone()?))?;
        } else {
            let mut pipe = Tee::new(&file);
            let survey = self.survey(source, Origin::Reader(&mut pipe));
            self.import(source, survey, Origin::Reader(&mut pipe.again()?))?;
        }
        if source.len.zip(file.metadata().ok()).is_some_and(|(len, now)| now.len() < len) {
            self.notice(format_args!(
                "{}: the file shrank while it was read, so its end may be missing",
                shown(path).display()
            ));
        }
        Ok(())
    }

    /// `file` has the same text, if all threads may read it.
    fn file(&mut self, source: &Source, text: &mut dyn Read, file: Option<&File>) -> Result<()> {
        let Some((head, rest)) = self.survive(split_head(text).map_err(Error::from))? else { return Ok(()) };
        if !self.has_suggested
            && !head.starts_with(b"#!")
            && matches!(Kind::of_head(b"", &head), Kind::Compressed | Kind::Container)
        {
            self.has_suggested = true;
            self.progress.aside(|| suggest_import(&source.path));
        }
        self.member_of((&source.name, source.attributes, source.len), &mut head.chain(rest), file)
    }

    fn survey(&self, source: &Source, origin: Origin<'_>) -> Survey {
        Survey::of(origin, &source.name, self.manner.skips_unchanged)
    }

    /// Among other sources, a tar or zip becomes a folder of its own name.
    fn import(&mut self, source: &Source, mut survey: Survey, origin: Origin<'_>) -> Result<()> {
        let (sources, mut damage) = (self.sources, Vec::new());
        // A search takes the year of stamps from this time. An update cannot go by it, as it stays when the file grows.
        let head = source
            .len
            .filter(|_| !self.manner.skips_unchanged && !files::is_stdio(&source.path))
            .and_then(|_| files::read_start(&source.path, 4096).ok());
        let header_time = head.and_then(|(head, _)| input::original_name_and_time(&head).1);
        let mut store = |imported: Imported<'_>| {
            let (is_superseded, len) = survey.next(&imported);
            let Imported { name, container, mode, modified, content, .. } = imported;
            if sources.all.len() == 1 && container.is_none() {
                self.change.promise_order(Some(1));
            }
            let folder = container.filter(|_| sources.all.len() > 1).unwrap_or_default();
            let mut name = member_name(&[folder, b"/", &member_name(name)].concat());
            let modified = modified.and_then(time_of).or(header_time).unwrap_or(source.attributes.modified());
            if is_superseded {
                let earlier = version_name(&name, modified);
                let (own, kept) = (String::from_utf8_lossy(&name), String::from_utf8_lossy(&earlier));
                self.notice(format_args!("{own}: the name comes twice, so the earlier one is stored as {kept}"));
                name = earlier;
            }
            // A zip from Windows has no modes, and its own says nothing of who may write its files.
            let inherited = source.attributes.mode() & if container.is_some() { 0o644 } else { u32::MAX };
            match content {
                ImportedContent::File(text) => {
                    self.member(&name, Attributes::file(mode.unwrap_or(inherited), modified), len, text)
                }
                ImportedContent::Folder if name.is_empty() => Ok(()),
                ImportedContent::Folder => {
                    self.member(&name, Attributes::folder(mode.unwrap_or(0o755), modified), None, &mut io::empty())
                }
                ImportedContent::Link(mut target) => {
                    self.member(&name, Attributes::link(mode.unwrap_or(0o777), modified), None, &mut target)
                }
                ImportedContent::Omitted(what) => {
                    self.stored.omitted.get_or_insert(what);
                    Ok(())
                }
                _ => Ok(()),
            }
        };
        let mut on_damage = |error| {
            if !sources.keeps_going {
                return Err(error);
            }
            damage.push(error);
            Ok(())
        };
        let imported = input::import_past_damage(origin, &source.name, &mut store, &mut on_damage);
        self.damage.extend(damage);
        imported
    }

    /// Where the text's `len` is not known beforehand, its time alone says whether it has changed.
    fn member(&mut self, name: &[u8], attributes: Attributes, len: Option<u64>, text: &mut dyn Read) -> Result<()> {
        self.member_of((name, attributes, len), text, None)
    }

    fn member_of(
        &mut self,
        (name, attributes, len): (&[u8], Attributes, Option<u64>),
        text: &mut dyn Read,
        file: Option<&File>,
    ) -> Result<()> {
        let name = self.claim(name, attributes.is_folder());
        let old = self.manner.existing.and_then(|archive| archive.member(&name));
        let is_same = |old: Member| old.modified() == attributes.modified() && len.is_none_or(|len| len == old.size());
        let is_unchanged = self.manner.skips_unchanged && old.is_some_and(is_same);
        if self.manner.keeps_history && attributes.is_file() {
            self.reading.files.push((!is_unchanged).then(|| (name.clone(), attributes.modified())));
        }
        if is_unchanged {
            return Ok(());
        }
        self.stored.written.extend(self.manner.keeps_history.then(|| name.clone()));
        let old = old.filter(|old| old.is_file() && !self.manner.is_quiet && !self.manner.keeps_history);
        if let (None, Some(file)) = (old, file) {
            return self.change.add_file(&name, attributes, file, |bytes| self.progress.advance(bytes));
        }
        let mut text =
            Incoming { text, old: old.map(|old| old.reader()), keeps_going: self.sources.keeps_going, damage: None };
        self.change.add_with(&name, attributes, self.progress.counting(&mut text))?;
        if old.is_some() && !text.old.is_some_and(|mut old| matches!(old.fill_buf(), Ok([]))) {
            self.notice(format_args!(
                "{}: replacing the member with text that does not start with its old text",
                String::from_utf8_lossy(&name)
            ));
        }
        self.damage.extend(
            text.damage.map(|damage| {
                damage.context(format_args!("stored only the start of {}", String::from_utf8_lossy(&name)))
            }),
        );
        Ok(())
    }

    /// `name`, or if something else has that, the first of `name~2`, `name~3`... that is free.
    /// Folders of one name merge.
    fn claim(&mut self, name: &[u8], is_folder: bool) -> Vec<u8> {
        let mut claimed = name.to_vec();
        while self.names.get(&claimed).is_some_and(|&(_, was_folder)| !(is_folder && was_folder)) {
            let (copies, _) = self.names.get_mut(name).expect("the name itself was taken first");
            *copies += 1;
            claimed = [name, format!("~{copies}").as_bytes()].concat();
        }
        if claimed != name {
            let (name, claimed) = (String::from_utf8_lossy(name), String::from_utf8_lossy(&claimed));
            self.progress
                .aside(|| warn(format_args!("{name}: the name comes twice, so the later one is stored as {claimed}")));
        }
        self.names.insert(claimed.clone(), (1, is_folder));
        claimed
    }
}

fn time_of(seconds: i64) -> Option<SystemTime> {
    let span = Duration::from_secs(seconds.unsigned_abs());
    if seconds < 0 { SystemTime::UNIX_EPOCH.checked_sub(span) } else { SystemTime::UNIX_EPOCH.checked_add(span) }
}
