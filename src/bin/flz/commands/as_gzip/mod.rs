//! `flz FILE`, `flz -d FILE.flz` and the filter: the command line of gzip, for logrotate, tar and `find -exec`.

mod remove_input;

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use self::remove_input::Removal;
use super::cat::Wanted;
use super::info::Totals;
use super::pack::Named;
use super::verify::verify_file;
use crate::existing_output;
use crate::files::{self, identity, is_stdio, shown};
use crate::many_files::{self, SMALL_BYTES};
use crate::messages::{warn, write_error};
use crate::options::Packing;
use crate::read::selection::Part;
use crate::read::{self, Beginning};
use crate::store::sources::Sources;
use crate::store::{Manner, store};
use crate::trouble::Trouble;
use flz::archive::{self, Archive, Attributes, Member, Transaction};
use flz::input::{self, Content, Found, Kind, Origin, Unwrap};
use flz::storage::{Access, NewFile};
use flz::{Error, InFile, Result};

/// A gzip header's name follows up to 64 KiB of extra fields.
const HEADER_BYTES: usize = 72 << 10;

/// Packs each FILE as FILE.flz, or unpacks it, as gzip does. With no FILE, or for -, it is a filter.
#[derive(clap::Parser)]
#[command(
    name = "flz",
    version,
    args_override_self = true,
    after_help = "`flz --help` lists the commands.

Examples:
  flz --rm a.log b.log
  flz --import -r logs/
  flz -dc a.log.flz b.log.gz
  tar -I flz -cf src.tar.flz src"
)]
pub(crate) struct AsGzip {
    /// Unpack FILE.flz, or a file of any other compressed format, as FILE
    #[arg(short, long, alias = "uncompress")]
    decompress: bool,
    /// Write to standard output, and keep the input
    #[arg(short = 'c', long, alias = "to-stdout")]
    stdout: bool,
    /// Check each file
    #[arg(short, long)]
    test: bool,
    /// Show each file's sizes
    #[arg(short, long)]
    list: bool,
    /// Keep the input, as by default
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Remove the input once all that it holds is verified and on the disk
    #[arg(long, overrides_with = "keep", conflicts_with_all = ["stdout", "test", "list"])]
    rm: bool,
    /// Overwrite files, and write an archive to a terminal
    #[arg(short, long)]
    force: bool,
    /// Take the files in folders
    #[arg(short, long)]
    recursive: bool,
    /// Give no notices
    #[arg(short, long, overrides_with = "verbose")]
    quiet: bool,
    /// Say what became of each file
    #[arg(short, long)]
    verbose: bool,
    /// Store neither the input's name nor its time, so that equal texts give equal archives
    #[arg(short, long, overrides_with = "name")]
    no_name: bool,
    /// Store them, as by default; with -d, restore them
    #[arg(short = 'N', long, overrides_with = "no_name")]
    name: bool,
    /// Use this suffix in place of .flz
    #[arg(short = 'S', long, value_name = "SUFFIX", allow_hyphen_values = true, value_parser = parse_suffix)]
    suffix: Option<OsString>,
    /// Only print what would be made and removed
    #[arg(long, conflicts_with_all = ["stdout", "test", "list"])]
    dry_run: bool,
    /// Wait until the output is on the disk, as always
    #[arg(long, hide = true)]
    synchronous: bool,
    /// Store the text inside a compressed file, so that app.log.gz becomes app.log.flz. In a folder, take only the
    /// files that are one compressed text
    #[arg(long, conflicts_with_all = ["decompress", "test", "list"])]
    import: bool,
    #[command(flatten)]
    packing: Packing,
    #[arg(value_name = "FILE", default_value = "-", hide_default_value = true)]
    files: Vec<PathBuf>,
}

fn parse_suffix(text: &str) -> Result<OsString, &'static str> {
    if text.is_empty() || text.contains('/') { Err("a suffix is not empty, and has no slash") } else { Ok(text.into()) }
}

pub(super) fn run(args: &AsGzip, trouble: &mut Trouble) -> Result<()> {
    args.check()?;
    if args.list {
        files::print(format!("{:>19} {:>19} {:>6} uncompressed_name\n", "compressed", "uncompressed", "ratio"))?;
    }
    let (made, mut left, threads) = (Made::default(), 0, args.packing.threads.count);
    let take = |path: &Result<PathBuf>, threads| {
        let mut own = Trouble::default();
        let taken = path.clone().and_then(|path| {
            let taken = args.take(&path, threads, &made, &mut own);
            taken.map_err(|error| existing_output::explain(error, existing_output::files([&*path])))
        });
        (taken, own)
    };
    // What a folder or a missing file stands for depends on what has been made before its turn.
    let mut operands = args.files.iter().peekable();
    while let Some(operand) = operands.next() {
        let mut paths = args.expand(operand, &mut left);
        paths.extend(std::iter::from_fn(|| operands.next_if(|next| next.is_file())).map(|file| Ok(file.clone())));
        let mut stems = HashSet::new();
        let with_independence = |path: Result<PathBuf>| {
            (path.as_ref().is_ok_and(|path| args.allows_any_order() && stems.insert(args.stem(path))), path)
        };
        many_files::each(
            &Vec::from_iter(paths.into_iter().map(with_independence)),
            threads,
            |(is_independent, path)| {
                // Removing one name of a file would look like a change to the thread that reads it by another.
                let is_linked = |path: &Path| args.rm && fs::metadata(path).is_ok_and(|file| file.nlink() > 1);
                let suits = path.as_ref().is_ok_and(|it| many_files::is_small(it, SMALL_BYTES) && !is_linked(it));
                (*is_independent && suits).then(|| take(path, 1))
            },
            |(_, path), ahead| {
                let (taken, mut own) = many_files::told(ahead).unwrap_or_else(|| take(path, threads));
                match taken {
                    Err(error) if error.kind() == flz::ErrorKind::Io(io::ErrorKind::BrokenPipe) => return Err(error),
                    outcome => outcome.unwrap_or_else(|error| own.report(error)),
                }
                trouble.seen |= own.seen;
                Ok(())
            },
        )?;
    }
    if left > 0 && !args.quiet {
        let files = if left == 1 { "file that is" } else { "files that are" };
        warn(format_args!("skipped {left} {files} plain, a tar or a zip"));
    }
    Ok(())
}

/// The files that this run has written. With `--rm`, each may be the only copy of its text.
#[derive(Default)]
struct Made {
    files: Mutex<HashSet<(u64, u64)>>,
    /// Those that a dry run would have.
    planned: Mutex<HashSet<PathBuf>>,
}

impl Made {
    fn files(&self) -> MutexGuard<'_, HashSet<(u64, u64)>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn planned(&self) -> MutexGuard<'_, HashSet<PathBuf>> {
        self.planned.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn spare(&self, output: &Path) -> Result<()> {
        match fs::symlink_metadata(output) {
            Ok(file) if self.files().contains(&identity(&file)) => {
                Err(Error::invalid("not overwritten, as another input has just become this file").in_file(output))
            }
            _ => Ok(()),
        }
    }
}

/// Whether a file is compressed, and holds neither a tar nor an archive. Damage is for the conversion to report.
fn is_one_compressed_text(path: &Path) -> bool {
    let mut is_text = true;
    let _ = input::visit(Origin::Path(path), &Unwrap::new(), &mut |found| {
        if let Ok(Found { trail, content, .. }) = found {
            is_text = trail.names().is_empty() && matches!(content, Content::Text(_));
        }
        ControlFlow::Break(())
    });
    is_text
        && files::read_start(path, read::HEAD_BYTES)
            .ok()
            .is_none_or(|(head, _)| kind_of(path, &head) == Kind::Compressed)
}

fn kind_of(path: &Path, head: &[u8]) -> Kind {
    Kind::of_head(path.as_os_str().as_bytes(), head)
}

/// The name and the time that a gzip file or an archive of one file has stored.
fn original_name_and_time(path: &Path) -> Result<(Option<Vec<u8>>, Option<SystemTime>)> {
    let (head, _) = files::read_start(path, HEADER_BYTES)?;
    if kind_of(path, &head) != Kind::Archive {
        return Ok(input::original_name_and_time(&head));
    }
    let archive = Archive::salvage(path)?;
    // `-n` stores neither.
    let member = archive.members().find(Member::is_file).filter(|member| member.modified() != SystemTime::UNIX_EPOCH);
    Ok((
        member.map(|member| member.name()).filter(|name| *name != b"stdin").map(Vec::from),
        member.map(|it| it.modified()),
    ))
}

impl AsGzip {
    fn unpacks(&self) -> bool {
        self.decompress || self.test || self.list
    }

    /// gzip takes a level with `-d`, and `tar -I` adds `-d` to a filter that has any flags for packing.
    fn check(&self) -> Result<()> {
        let is_filter = self.files.iter().all(|path| is_stdio(path));
        if self.rm && is_filter {
            Err(Error::invalid("--rm needs files"))
        } else if !self.unpacks() {
            self.packing.check(None)
        } else if !is_filter && (self.packing.codec.is_some() || self.packing.no_index) {
            Err(Error::invalid("--codec and --no-index are for packing, so they cannot go with -d, -t or -l"))
        } else {
            Ok(())
        }
    }

    fn packed_path(&self, stem: &Path) -> PathBuf {
        let suffix = self.suffix.as_deref().unwrap_or(".flz".as_ref());
        files::path_of(&[stem.as_os_str().as_bytes(), suffix.as_bytes()].concat()).into()
    }

    /// The path without `.flz` or the suffix of `-S`, if it has one.
    fn without_own_suffix(&self, path: &Path) -> Option<PathBuf> {
        let own = self.suffix.iter().map(|suffix| suffix.as_bytes()).chain([&b".flz"[..]]);
        let stem = own.filter_map(|suffix| path.as_os_str().as_bytes().strip_suffix(suffix)).next()?;
        stem.last().is_some_and(|&last| last != b'/').then(|| files::path_of(stem).into())
    }

    /// The path without the suffix of a compressed file, if it has one.
    fn unpacked_path(&self, path: &Path) -> Option<PathBuf> {
        self.without_own_suffix(path).or_else(|| {
            let suffix = path.extension()?.to_ascii_lowercase();
            let has_suffix = input::bare_name(path.as_os_str().as_bytes()).len() < path.as_os_str().len();
            let holds_tar = suffix.as_bytes().starts_with(b"t");
            (has_suffix && suffix != "tar").then(|| path.with_extension(if holds_tar { "tar" } else { "" }))
        })
    }

    /// The files that an operand stands for. A folder's are listed before any is made, and those that
    /// `--import` has `left` are counted.
    fn expand(&self, operand: &Path, left: &mut usize) -> Vec<Result<PathBuf>> {
        if is_stdio(operand) || !operand.is_dir() {
            let packed = self.packed_path(operand);
            let means_packed = self.unpacks() && !is_stdio(operand) && !operand.exists() && packed.is_file();
            return vec![Ok(if means_packed { packed } else { operand.into() })];
        } else if !self.recursive {
            return vec![Err(
                Error::invalid("is a folder; -r takes each file in it, and `flz pack` all as one").in_file(operand)
            )];
        }
        let mut is_meant = |path: &Path| {
            let is_packed = self.without_own_suffix(path).is_some();
            let is_left = self.import && !self.unpacks() && !is_packed && !is_one_compressed_text(path);
            *left += usize::from(is_left);
            is_packed == self.unpacks() && !is_left
        };
        files::walk(operand).into_iter().filter(|path| path.as_deref().ok().is_none_or(&mut is_meant)).collect()
    }

    /// Whether files of different stems can be taken at once: none is printed or replaced, and none names its own output.
    fn allows_any_order(&self) -> bool {
        !(self.stdout || self.list || self.dry_run || self.force || self.decompress && self.name)
    }

    /// The path without any suffix of a compressed file. A file has the same stem as all that can be made of it.
    fn stem(&self, path: &Path) -> PathBuf {
        let inner = std::iter::successors(Some(path.to_owned()), |path| self.unpacked_path(path)).last();
        files::path_of(input::bare_name(inner.unwrap_or_default().as_os_str().as_bytes())).into()
    }

    fn take(&self, path: &Path, threads: usize, made: &Made, trouble: &mut Trouble) -> Result<()> {
        if self.list {
            return Totals::of(path, trouble)?.map_or(Ok(()), |totals| {
                let (stored, text, name) =
                    (totals.stored_bytes.unwrap_or(0), totals.text_bytes, self.unpacked_path(shown(path)));
                files::print(format!(
                    "{stored:19} {text:19} {:5.1}% {}\n",
                    saving(stored, text),
                    name.as_deref().unwrap_or(shown(path)).display()
                ))
            });
        } else if self.test {
            if !verify_file(path, threads, trouble)? {
                return Err(read::not_packed().in_file(shown(path)));
            }
            if self.verbose && !trouble.seen {
                warn(format_args!("{}: ok", shown(path).display()));
            }
            return Ok(());
        } else if self.dry_run && is_stdio(path) {
            return Err(Error::invalid("--dry-run needs files"));
        } else if self.stdout || is_stdio(path) {
            files::refuse_output(path, &files::stdout()?.metadata().map_err(write_error)?)?;
            return if self.decompress { self.print_text(path, trouble) } else { self.print_archive(path, trouble) };
        }
        if !files::metadata(path)?.is_file() || self.rm && path.is_symlink() {
            return Err(Error::invalid("not a regular file").in_file(path));
        } else if !self.decompress && !self.force && self.without_own_suffix(path).is_some() {
            if !self.quiet {
                warn(format_args!("{}: left alone, as it has the suffix of an archive already", path.display()));
            }
            return Ok(());
        }
        let kind = kind_of(path, &files::read_start(path, read::HEAD_BYTES)?.0);
        let (output, modified) = self.output(path, kind)?;
        if self.dry_run {
            let is_taken = !made.planned().insert(output.clone()) || output.exists() && !self.force;
            let (path, output, removal) =
                (path.display(), output.display(), if self.rm { ", and remove it" } else { "" });
            return files::print(match is_taken {
                true => format!("{path}: would be refused, as {output} exists by then\n"),
                false => format!("{path}: would make {output}{removal}\n"),
            });
        }
        made.spare(&output)?;
        let removal = self.rm.then(|| Removal::begin(path, kind)).transpose()?;
        let input = files::open(path)?;
        let before = input.metadata().in_file(path)?;
        let modified = modified.map_or_else(|| before.modified(), Ok).in_file(path)?;
        let access = Access::of(&input).in_file(path)?.changed_at(modified);
        let omitted = if self.decompress {
            self.unpack([path, &output], &access, threads, trouble)?;
            (self.rm && kind == Kind::Container).then(|| remove_input::besides_one_file(path)).flatten()
        } else {
            self.pack([path, &output], access, threads, trouble)?
        };
        let new = identity(&files::metadata(&output)?);
        made.files().insert(new);
        if self.verbose {
            let (from, to) = (before.len(), files::metadata(&output)?.len());
            let saved = if self.decompress { saving(from, to) } else { saving(to, from) };
            warn(format_args!("{}: {saved:.1}% saved; made {}", path.display(), output.display()));
        }
        let archive = (!self.decompress).then_some((&*output, threads));
        removal.filter(|_| !trouble.seen).map_or(Ok(()), |removal| removal.finish(omitted, archive))
    }

    /// The file that is made of one of this `kind`, and its time if that is not the input's.
    fn output(&self, path: &Path, kind: Kind) -> Result<(PathBuf, Option<SystemTime>)> {
        if !self.decompress {
            let is_imported = self.import && matches!(kind, Kind::Compressed | Kind::Container);
            let stem = if is_imported { files::path_of(input::bare_name(path.as_os_str().as_bytes())) } else { path };
            return Ok((self.packed_path(stem), None));
        }
        let no_suffix = || Error::invalid("its name has no suffix such as .flz; -c prints its text").in_file(path);
        let output = self.unpacked_path(path).ok_or_else(no_suffix)?;
        let (name, modified) = if self.name { original_name_and_time(path)? } else { (None, None) };
        // A stored name must not lead out of the folder, nor replace the input.
        let named = name.and_then(|name| Some(path.with_file_name(files::path_of(&name).file_name()?)));
        Ok((named.filter(|named| named != path).unwrap_or(output), modified))
    }

    fn sources(&self, path: &Path) -> Result<Sources> {
        let name = path.file_name().filter(|_| !is_stdio(path) && !self.no_name);
        let mut sources = Sources::one(path, name.map_or(&b"stdin"[..], |name| name.as_bytes()), self.import)?;
        for source in sources.all.iter_mut().filter(|_| self.no_name) {
            source.attributes = Attributes::file(0o644, SystemTime::UNIX_EPOCH);
        }
        Ok(sources)
    }

    /// As a filter, it has no business with what it is given.
    fn manner(&self, path: &Path) -> Manner<'static> {
        Manner { is_quiet: self.quiet || is_stdio(path), ..Manner::default() }
    }

    fn print_archive(&self, path: &Path, trouble: &mut Trouble) -> Result<()> {
        if io::stdout().is_terminal() && !self.force {
            return Err(Error::invalid("an archive is not written to a terminal; see `flz --help`"));
        }
        let (sources, out) = (self.sources(path)?, Named(files::stdout()?, "(standard output)".into()));
        sources.restrict_stream(&out.0, &out.1)?;
        let fill = |new: &mut Transaction<'_>| store(&sources, self.manner(path), new, trouble).map(drop);
        archive::create_stream(BufWriter::new(out), &self.packing.options(), fill)
    }

    fn print_text(&self, path: &Path, trouble: &mut Trouble) -> Result<()> {
        let check = |part: &Part<'_>| match part {
            Part::Begin(Beginning { is_wrapped: false, .. }) if !self.stdout && !self.force => {
                Err(read::not_packed().in_file(shown(path)))
            }
            _ => Ok(()),
        };
        let mut out = read::stdout()?;
        let printed = Wanted::one_layer_of(path, self.packing.threads.count).print_if(check, &mut out, trouble);
        out.flush().map_err(write_error).and(printed).map(drop)
    }

    /// Returns what the input holds that the archive does not.
    fn pack(
        &self,
        [path, output]: [&Path; 2],
        access: Access,
        threads: usize,
        trouble: &mut Trouble,
    ) -> Result<Option<&'static str>> {
        let (sources, mut omitted) = (self.sources(path)?, None);
        let options = self.packing.options().threads(threads).overwrite(self.force).access(access);
        archive::create(output, &options, |new| {
            store(&sources, self.manner(path), new, trouble).map(|stored| omitted = stored.omitted)
        })?;
        Ok(omitted)
    }

    fn unpack(&self, [path, output]: [&Path; 2], access: &Access, threads: usize, trouble: &mut Trouble) -> Result<()> {
        let new = NewFile::create(output, self.force, 0o600)?;
        let several = || {
            Err(Error::invalid("it holds more than one file; `flz unpack` restores them, and -c prints them")
                .in_file(path))
        };
        let check = |part: &Part<'_>| match part {
            Part::Begin(Beginning { is_wrapped: false, .. }) => Err(read::not_packed().in_file(path)),
            Part::Begin(Beginning { has_siblings: true, .. }) => several(),
            Part::Members(archive, files)
                if files.len() > 1 + archive.joined_count()
                    || archive.members().any(|member| member.attributes().is_link()) =>
            {
                several()
            }
            _ => Ok(()),
        };
        let mut out = BufWriter::<File>::new(new.file().try_clone().in_file(output)?);
        Wanted::one_layer_of(path, threads).print_if(check, &mut out, trouble).in_file(output)?;
        if trouble.has_lost_text {
            return Err(Error::damaged("not made, as text is lost; -c prints what is left").in_file(output));
        }
        out.flush().and_then(|()| access.give_to(new.file())).map_err(write_error).in_file(output)?;
        new.publish()
    }
}

/// In percent, as gzip gives it.
fn saving(stored: u64, text: u64) -> f64 {
    if text == 0 { 0.0 } else { 100.0 * (1.0 - stored as f64 / text as f64) }
}
