//! Turns the FILE arguments into the inputs to search. The library walks; what is GNU grep's own is here.

use std::ffi::OsStr;
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::request::{Folders, Request};
use crate::files;
use crate::messages::warn;
use flz::glob::Verdict;
use flz::search::{Input, STDIN_NAME};
use flz::walk::{Found, Walk};
use flz::{Error, Result, remote};

type Inputs<'a> = Box<dyn Iterator<Item = Result<Input<'static>>> + Send + 'a>;

/// `output` is the output file, if searching it would feed on its own matches.
pub(in crate::commands::grep) fn inputs<'a>(
    request: &'a Request,
    output: Option<&'a Metadata>,
) -> impl Iterator<Item = Input<'static>> + Send + 'a {
    let arguments = request.operands.iter().map(Path::new).chain(request.operands.is_empty().then_some(Path::new(".")));
    let operands = Operands { request, output };
    arguments.flat_map(move |argument| operands.expand(argument)).map(|input| input.unwrap_or_else(Input::failure))
}

#[derive(Clone, Copy)]
struct Operands<'a> {
    request: &'a Request,
    output: Option<&'a Metadata>,
}

impl<'a> Operands<'a> {
    fn expand(self, argument: &'a Path) -> Inputs<'a> {
        let (request, only) = (self.request, |input: Option<_>| Box::new(input.into_iter()));
        if files::is_stdio(argument) {
            let label = Path::new(request.label.as_deref().map_or(STDIN_NAME.as_ref(), OsStr::from_bytes));
            let checked = self.refuse_output(argument).map_err(|error| error.renamed(label));
            return only(Some(checked.map(|()| Input::stdin().named(label))));
        }
        let (url, recurses) = (files::url(argument), request.folders == Folders::Recurse);
        if let Some(prefix) = url.filter(|url| !recurses && remote::is_prefix(url)) {
            let refusal = Error::invalid("is a prefix; -r searches the objects below it");
            return only((request.folders != Folders::Skip).then(|| Err(refusal.in_file(&*remote::shown(prefix)))));
        }
        let is_folder = url.is_none() && (recurses || self.skips_folder(argument)) && argument.is_dir();
        if is_folder && self.skips_folder(argument) {
            return only(None);
        }
        let walk = Walk::new(&request.globs).recurse(recurses).follow_links(request.follow_links);
        let walk = walk.read_devices(request.read_devices.or(request.follow_links.then_some(true)));
        let found = walk.files(if is_folder { without_doubled_slashes(argument) } else { argument });
        Box::new(found.filter_map(move |found| match found {
            Err(error) if is_folder => self.walk_failure(error).map(Err),
            found => found.and_then(|found| self.input(found)).transpose(),
        }))
    }

    /// No glob excludes the working folder where no argument has named it.
    fn skips_folder(self, argument: &Path) -> bool {
        let Request { folders, operands, globs, .. } = self.request;
        *folders == Folders::Skip || !operands.is_empty() && !globs.admits_folder(argument.as_os_str().as_bytes())
    }

    fn input(self, found: Found) -> Result<Option<Input<'static>>> {
        match found {
            Found::File(entry) => {
                if self.output.is_some_and(|output| output.ino() == entry.inode) {
                    self.refuse_output(&entry.path)?;
                }
                Ok(Some(Input::file(self.shown(&entry.path))))
            }
            Found::Object(url) => Ok(Some(Input::url(&url))),
            Found::Loop(link) => {
                if !self.request.no_messages {
                    warn(format_args!("{}: warning: recursive directory loop", self.shown(&link).display()));
                }
                Ok(None)
            }
        }
    }

    /// A broken link is worth a word only if the globs ask for it.
    fn walk_failure(self, error: Error) -> Option<Error> {
        let Some(path) = error.path().map(|path| self.shown(path).to_owned()) else { return Some(error) };
        let is_wanted = path.exists() || self.request.globs.judge_walked(&path) == Verdict::Included;
        is_wanted.then(|| error.renamed(path))
    }

    /// A walk that no argument started prints no `./`.
    fn shown(self, path: &Path) -> &Path {
        let bare = path.as_os_str().as_bytes().strip_prefix(b"./").filter(|_| self.request.operands.is_empty());
        bare.map_or(path, files::path_of)
    }

    fn refuse_output(self, path: &Path) -> Result<()> {
        self.output.map_or(Ok(()), |output| files::refuse_output(path, output))
    }
}

fn without_doubled_slashes(folder: &Path) -> &Path {
    let mut bytes = folder.as_os_str().as_bytes();
    while bytes.len() > 2 && bytes.ends_with(b"//") {
        bytes = &bytes[..bytes.len() - 1];
    }
    files::path_of(bytes)
}
