//! The texts that the operands of `cat` and `tail` name: members in the order asked, or several files.

use std::collections::HashMap;
use std::ffi::OsString;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use tempfile::SpooledTempFile;

use super::{Beginning, Next, Step, read, read_origin, report_faults};
use crate::files::{self, shown};
use crate::names::{self, NameSelector, member_name};
use crate::trouble::Trouble;
use flz::archive::{Archive, Member};
use flz::glob::Globs;
use flz::input::{Kind, Origin, Unwrap};
use flz::{Error, InFile, Result};

/// The members that wait for their turn stay in memory up to this size.
const WAITING_BYTES: usize = 32 << 20;

/// What is wanted of one file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Selection<'a> {
    /// Members, or folders of them. None means all.
    pub names: &'a [OsString],
    pub globs: Option<&'a Globs>,
    /// Whether it is an error if that comes to several texts where one name or none is given.
    pub wants_one: bool,
    /// Whether lines must be those that `grep` numbers, so that UTF-16 and compressed members are decoded.
    pub by_lines: bool,
    /// Takes off only the outermost layer, so that a `.tar.gz` gives the tar.
    pub one_layer: bool,
}

/// What is selected, in order.
pub(crate) enum Part<'a> {
    Members(&'a Archive, &'a [Member<'a>]),
    Begin(Beginning<'a>),
    Text(&'a [u8]),
    End,
}

pub(crate) type Recipient<'a> = dyn FnMut(Part<'_>, &mut Trouble) -> Result<Next> + 'a;

/// Whether the operands after `first` are more files, as for zcat, and not its members.
pub(crate) fn are_files(first: &Path, rest: &[OsString]) -> bool {
    let Some(second) = rest.first().map(Path::new) else { return false };
    let is_file = files::is_stdio(second) || files::url(second).is_some() || second.exists() && !second.is_dir();
    // A pipe cannot be looked into beforehand. If it has no members, reading it shows that.
    let is_pipe = files::is_stdio(first) || files::metadata(first).is_ok_and(|first| !first.is_file());
    if !is_file || is_pipe {
        return false;
    }
    let (mut selector, mut is_member) = (NameSelector::new(&rest[..1]), false);
    let _ = read(first, &Unwrap::new(), &mut Trouble::silent(), |step, _| {
        is_member = match step {
            Step::Archive(archive, None) => archive.members().any(|member| selector.selects(member.name())),
            Step::Archive(_, Some(name)) | Step::Begin(Beginning { name: Some(name), .. }) => {
                selector.selects(&member_name(name))
            }
            _ => false,
        };
        Ok(if is_member { Next::Nothing } else { Next::Text })
    });
    !is_member
}

impl Selection<'_> {
    fn is_all(&self) -> bool {
        self.names.is_empty() && self.globs.is_none()
    }

    fn admits(&self, name: &[u8]) -> bool {
        self.globs.is_none_or(|globs| globs.admits_member(name, None))
    }

    /// Passes `each` what is selected of the file at `path`. Returns false if the file is one text with no members.
    /// That text is then passed on, and the names can only be those of more files.
    pub fn read(&self, path: &Path, trouble: &mut Trouble, each: &mut Recipient<'_>) -> Result<bool> {
        let unwrap = Unwrap::new().streams(true).utf16(self.by_lines);
        let mut pass = Pass {
            selection: self,
            path: shown(path),
            selector: NameSelector::new(self.names),
            each,
            state: State::Passing,
            waiting: tempfile::spooled_tempfile(WAITING_BYTES),
            places: Vec::new(),
            has_members: true,
            is_settled: false,
        };
        read(path, &if self.one_layer { unwrap.layers(1) } else { unwrap }, trouble, |step, trouble| {
            pass.take(step, trouble)
        })?;
        pass.finish(trouble)
    }

    /// The selected files of an archive, in the order of the names.
    pub fn members<'m>(&self, archive: &'m Archive) -> Result<Vec<Member<'m>>> {
        let mut members = names::files_in_order(archive, self.names)?;
        members.retain(|member| self.admits(member.name()));
        match members.len() {
            0 if self.globs.is_some() => Err(no_match()),
            0 if self.wants_one => Err(Error::invalid("the archive holds no file")),
            2.. if self.wants_one && self.names.len() <= 1 => Err(several()),
            _ => Ok(members),
        }
    }
}

fn several() -> Error {
    Error::invalid("the archive has several members, so name one (`flz list` shows them)")
}

fn no_match() -> Error {
    Error::invalid("no member matches --glob; 'DIR/**' means all in a folder")
}

/// What becomes of the text that is being read.
enum State {
    Passing,
    /// A stored member, whose first bytes will tell whether it must be decoded.
    Unseen(Vec<u8>),
    Waiting,
}

/// One reading of a file.
struct Pass<'a, 'r> {
    selection: &'a Selection<'a>,
    path: &'a Path,
    selector: NameSelector<'a>,
    each: &'a mut Recipient<'r>,
    state: State,
    /// The members of a stream that cannot be passed on yet: one that was asked for sooner may follow, or in a tar a
    /// later version.
    waiting: SpooledTempFile,
    places: Vec<(Vec<u8>, Range<u64>)>,
    has_members: bool,
    /// Whether the names are known to be there.
    is_settled: bool,
}

impl Pass<'_, '_> {
    fn take(&mut self, step: Step<'_>, trouble: &mut Trouble) -> Result<Next> {
        let selection = self.selection;
        match step {
            Step::Archive(archive, name) => self.take_archive(archive, name, trouble),
            Step::Begin(beginning @ Beginning { name: None, .. }) => {
                (self.has_members, self.is_settled, self.state) = (false, true, State::Passing);
                selection.globs.map_or(Ok(()), |_| Err(no_match().in_file(self.path)))?;
                (self.each)(Part::Begin(beginning), trouble)
            }
            Step::Begin(Beginning { has_siblings: true, .. }) if selection.wants_one && selection.is_all() => {
                Err(several().in_file(self.path))
            }
            Step::Begin(beginning @ Beginning { name: Some(name), is_stored, .. }) => {
                if !self.selects(name) {
                    return Ok(Next::Text);
                }
                let is_only = matches!(selection.names, [only] if member_name(only.as_bytes()) == member_name(name));
                let is_due = selection.names.is_empty() && !(selection.wants_one && selection.globs.is_some());
                if !(is_due || is_stored && is_only) {
                    self.wait(name)
                } else if is_stored && selection.by_lines {
                    self.state = State::Unseen(name.into());
                    Ok(Next::More)
                } else {
                    (self.state, self.is_settled) = (State::Passing, true);
                    (self.each)(Part::Begin(beginning), trouble)
                }
            }
            Step::Text(_) | Step::End => {
                let text = if let Step::Text(text) = step { Some(text) } else { None };
                match self.decide_unseen(text.unwrap_or_default(), trouble)? {
                    Next::More if matches!(self.state, State::Waiting) => self.hold(text.unwrap_or_default()),
                    Next::More => (self.each)(text.map_or(Part::End, Part::Text), trouble),
                    next => Ok(next),
                }
            }
        }
    }

    fn selects(&mut self, name: &[u8]) -> bool {
        self.selector.selects(&member_name(name)) && self.selection.admits(name)
    }

    fn decide_unseen(&mut self, head: &[u8], trouble: &mut Trouble) -> Result<Next> {
        let State::Unseen(name) = &self.state else { return Ok(Next::More) };
        let name = &name.clone();
        if Kind::of_head(name, head) != Kind::Plain {
            return self.wait(name);
        }
        (self.state, self.is_settled) = (State::Passing, true);
        (self.each)(Part::Begin(Beginning { name: Some(name), is_wrapped: true, ..Beginning::default() }), trouble)
    }

    fn wait(&mut self, name: &[u8]) -> Result<Next> {
        let start = self.places.last().map_or(0, |(_, place)| place.end);
        self.places.push((member_name(name), start..start));
        self.state = State::Waiting;
        Ok(Next::More)
    }

    fn hold(&mut self, text: &[u8]) -> Result<Next> {
        self.waiting.write_all(text).map_err(|error| Error::from(error).context("temporary file"))?;
        if let Some((_, place)) = self.places.last_mut() {
            place.end += text.len() as u64;
        }
        Ok(Next::More)
    }

    /// An archive with a `name` is a member of a tar or zip, and stands for all its files.
    fn take_archive(&mut self, archive: &Archive, name: Option<&[u8]>, trouble: &mut Trouble) -> Result<Next> {
        if name.is_some_and(|name| !self.selects(name)) {
            return Ok(Next::More);
        }
        report_faults(archive, self.path, trouble);
        let whole = Selection { names: &[], globs: None, ..*self.selection };
        let members = if name.is_some() { &whole } else { self.selection }.members(archive).in_file(self.path)?;
        self.is_settled |= name.is_none() || self.selection.names.len() <= 1;
        if !self.selection.by_lines {
            return (self.each)(Part::Members(archive, &members), trouble);
        }
        for member in members {
            match Kind::of_member(member) {
                Kind::Plain => _ = (self.each)(Part::Members(archive, &[member]), trouble)?,
                _ => unwrap_layers(Origin::Member(member), (member.name(), usize::MAX), self.path, trouble, self.each)?,
            }
        }
        Ok(Next::More)
    }

    fn finish(mut self, trouble: &mut Trouble) -> Result<bool> {
        let Self { selection, path, .. } = self;
        if !self.is_settled && !trouble.seen {
            self.selector.finish().in_file(path)?;
            if selection.globs.is_some() && self.places.is_empty() {
                return Err(no_match().in_file(path));
            }
        }
        let latest: HashMap<_, _> = self.places.iter().map(|(name, place)| (name, place)).collect();
        let latest = Vec::from_iter(self.places.iter().filter(|(name, place)| std::ptr::eq(latest[name], place)));
        let in_order = names::in_order(selection.names, &latest, |(name, _)| name);
        if selection.wants_one && selection.names.len() <= 1 && in_order.len() > 1 {
            return Err(several().in_file(path));
        }
        for (name, place) in in_order {
            self.waiting.seek(SeekFrom::Start(place.start))?;
            let text = &mut (&mut self.waiting).take(place.end - place.start);
            let layers = if selection.by_lines { usize::MAX } else { 0 };
            unwrap_layers(Origin::Reader(text), (name, layers), path, trouble, self.each)?;
        }
        Ok(self.has_members)
    }
}

/// Passes on the text of the member with this name, inside so many layers.
fn unwrap_layers(
    origin: Origin<'_>,
    (name, layers): (&[u8], usize),
    path: &Path,
    trouble: &mut Trouble,
    each: &mut Recipient<'_>,
) -> Result<()> {
    read_origin(origin, path, &Unwrap::new().utf16(true).layers(layers), trouble, &mut |step, trouble| match step {
        Step::Archive(archive, _) => {
            report_faults(archive, path, trouble);
            let only = Selection { wants_one: true, ..Selection::default() }.members(archive);
            each(Part::Members(archive, &only.map_err(|error| error.in_member(name).in_file(path))?), trouble)
        }
        Step::Begin(Beginning { has_siblings: true, .. }) => Err(several().in_member(name).in_file(path)),
        Step::Begin(_) => {
            each(Part::Begin(Beginning { name: Some(name), is_wrapped: true, ..Beginning::default() }), trouble)
        }
        Step::Text(text) => each(Part::Text(text), trouble),
        Step::End => each(Part::End, trouble),
    })
}
