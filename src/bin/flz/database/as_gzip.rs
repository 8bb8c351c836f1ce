//! `flz FILE`, `flz -d FILE.flz` and the filter: the command line of gzip, for logrotate, tar and `find -exec`.

use std::collections::HashSet;
use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use walkdir::WalkDir;

use super::cat::Wanted;
use super::check;
use super::info::Totals;
use super::options::Packing;
use super::pack::{Named, suggest_force};
use super::reading::{self, Step, split_head};
use super::sources::Sources;
use super::store::{Manner, store};
use super::trouble::Trouble;
use crate::files::{self, identity, is_stdio, shown};
use crate::messages::{warn, write_error};
use flz::archive::{self, Archive, Attributes, Member};
use flz::storage::{Access, NewFile};
use flz::{Error, InFile, Result, input};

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
    /// Remove the input once the output is verified and on the disk, unless the input has changed
    #[arg(long, overrides_with = "keep")]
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
    /// Store them, as by default
    #[arg(short = 'N', long, overrides_with = "no_name", conflicts_with = "decompress")]
    name: bool,
    /// Wait until the output is on the disk, as always
    #[arg(long, hide = true)]
    synchronous: bool,
    /// Store the text inside a compressed file, so that app.log.gz becomes app.log.flz
    #[arg(long, conflicts_with = "decompress")]
    import: bool,
    #[command(flatten)]
    packing: Packing,
    #[arg(value_name = "FILE", default_value = "-", hide_default_value = true)]
    files: Vec<PathBuf>,
}

pub(super) fn run(args: &AsGzip, trouble: &mut Trouble) -> Result<()> {
    if args.list {
        files::print(format!("{:>19} {:>19} {:>6} uncompressed_name\n", "compressed", "uncompressed", "ratio"))?;
    }
    let mut made = Made::default();
    for operand in &args.files {
        for path in args.expand(operand) {
            let mut own = Trouble::default();
            match path.and_then(|path| args.take(&path, &mut made, &mut own)) {
                Err(error) if error.kind() == flz::ErrorKind::Io(io::ErrorKind::BrokenPipe) => return Err(error),
                outcome => outcome.unwrap_or_else(|error| own.report(suggest_force(error))),
            }
            trouble.seen |= own.seen;
        }
    }
    Ok(())
}

/// The files that this run has written. With `--rm`, each may be the only copy of its text.
#[derive(Default)]
struct Made(HashSet<(u64, u64)>);

impl Made {
    fn spare(&self, output: &Path) -> Result<()> {
        match fs::symlink_metadata(output) {
            Ok(file) if self.0.contains(&identity(&file)) => {
                Err(Error::invalid("not overwritten, as another input has just become this file").in_file(output))
            }
            _ => Ok(()),
        }
    }
}

fn is_named_flz(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix == "flz")
}

/// The path without the suffix of a compressed file, if it has one.
fn unpacked_path(path: &Path) -> Option<PathBuf> {
    let suffix = path.extension()?.to_ascii_lowercase();
    let has_suffix = is_named_flz(path) || input::bare_name(path.as_os_str().as_bytes()).len() < path.as_os_str().len();
    let holds_tar = suffix.as_bytes().starts_with(b"t");
    (has_suffix && suffix != "tar").then(|| path.with_extension(if holds_tar { "tar" } else { "" }))
}

impl AsGzip {
    fn unpacks(&self) -> bool {
        self.decompress || self.test || self.list
    }

    /// The files that an operand stands for. A folder's are listed before any is made.
    fn expand(&self, operand: &Path) -> Vec<Result<PathBuf>> {
        if is_stdio(operand) || !operand.is_dir() {
            let packed = operand.with_added_extension("flz");
            let means_packed = self.unpacks() && !is_stdio(operand) && !operand.exists() && packed.is_file();
            return vec![Ok(if means_packed { packed } else { operand.into() })];
        } else if !self.recursive {
            return vec![Err(
                Error::invalid("is a folder; -r takes each file in it, and `flz pack` all as one").in_file(operand)
            )];
        }
        let is_meant = |path: &Path| if self.unpacks() { is_named_flz(path) } else { !is_named_flz(path) };
        let files = WalkDir::new(operand).sort_by_file_name().into_iter().filter_map(|entry| match entry {
            Ok(entry) => (entry.file_type().is_file() && is_meant(entry.path())).then(|| Ok(entry.into_path())),
            Err(error) => Some(Err(super::sources::walk_error(error))),
        });
        files.collect()
    }

    fn take(&self, path: &Path, made: &mut Made, trouble: &mut Trouble) -> Result<()> {
        let threads = self.packing.threads.count;
        if self.list {
            return Totals::of(path, trouble)?.map_or(Ok(()), |totals| {
                let (stored, text, name) =
                    (totals.stored_bytes.unwrap_or(0), totals.text_bytes, unpacked_path(shown(path)));
                files::print(format!(
                    "{stored:19} {text:19} {:5.1}% {}\n",
                    saving(stored, text),
                    name.as_deref().unwrap_or(shown(path)).display()
                ))
            });
        } else if self.test {
            check::verify_file(path, threads, trouble)?;
            if self.verbose && !trouble.seen {
                warn(format_args!("{}: ok", shown(path).display()));
            }
            return Ok(());
        } else if self.stdout || is_stdio(path) {
            files::refuse_output(path, &files::stdout()?.metadata().map_err(write_error)?)?;
            return if self.decompress { self.print_text(path, trouble) } else { self.print_archive(path, trouble) };
        }
        if !files::metadata(path)?.is_file() || self.rm && path.is_symlink() {
            return Err(Error::invalid("not a regular file").in_file(path));
        } else if !self.decompress && !self.force && is_named_flz(path) {
            if !self.quiet {
                warn(format_args!("{}: left alone, as it has the suffix .flz already", path.display()));
            }
            return Ok(());
        }
        let input = files::open(path)?;
        let before = input.metadata().in_file(path)?;
        let access = Access::of(&input).and_then(|access| Ok(access.changed_at(before.modified()?))).in_file(path)?;
        let output = if self.decompress {
            self.unpack(path, &access, made, trouble)
        } else {
            self.pack(path, &input, access, made, trouble)
        }?;
        made.0.insert(identity(&files::metadata(&output)?));
        if self.verbose {
            let (from, to) = (before.len(), files::metadata(&output)?.len());
            let saved = if self.decompress { saving(from, to) } else { saving(to, from) };
            warn(format_args!("{}: {saved:.1}% saved; made {}", path.display(), output.display()));
        }
        if self.rm && !trouble.seen {
            self.remove(path, &before, &output)?;
        }
        Ok(())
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
        let out = BufWriter::new(out);
        archive::create_stream(out, &self.packing.options(), |new| store(&sources, self.manner(path), new, trouble))
    }

    fn print_text(&self, path: &Path, trouble: &mut Trouble) -> Result<()> {
        let check = |step: &Step<'_>| match step {
            Step::Begin { is_wrapped: false, .. } if !self.stdout && !self.force => {
                Err(check::not_packed().in_file(shown(path)))
            }
            _ => Ok(()),
        };
        let mut out = reading::stdout()?;
        let wanted = Wanted::all_of(path, self.packing.threads.count);
        let printed = if self.stdout { wanted } else { wanted.one_layer() }.print_if(check, &mut out, trouble);
        out.flush().map_err(write_error).and(printed)
    }

    fn pack(&self, path: &Path, input: &File, access: Access, made: &Made, trouble: &mut Trouble) -> Result<PathBuf> {
        let is_imported = self.import && input::may_be_imported(&split_head(input).in_file(path)?.0);
        let stem = if is_imported { files::path_of(input::bare_name(path.as_os_str().as_bytes())) } else { path };
        let (output, sources) = (stem.with_added_extension("flz"), self.sources(path)?);
        made.spare(&output)?;
        let options = self.packing.options().overwrite(self.force).access(access);
        archive::create(&output, &options, |new| store(&sources, self.manner(path), new, trouble)).map(|()| output)
    }

    fn unpack(&self, path: &Path, access: &Access, made: &Made, trouble: &mut Trouble) -> Result<PathBuf> {
        let output = unpacked_path(path)
            .ok_or_else(|| Error::invalid("its name has no suffix such as .flz; -c prints its text").in_file(path))?;
        made.spare(&output)?;
        let new = NewFile::create(&output, self.force, 0o600)?;
        let several = || {
            Err(Error::invalid("it holds more than one file; `flz unpack` restores them, and -c prints them")
                .in_file(path))
        };
        let check = |step: &Step<'_>| match step {
            Step::Begin { is_wrapped: false, .. } => Err(check::not_packed().in_file(path)),
            Step::Begin { has_siblings: true, .. } => several(),
            Step::Archive(archive, _)
                if archive.members().filter(Member::is_file).count() > 1 + archive.joined_count()
                    || archive.members().any(|member| member.attributes().is_link()) =>
            {
                several()
            }
            _ => Ok(()),
        };
        let mut out = BufWriter::new(new.file().try_clone().in_file(&output)?);
        let wanted = Wanted::all_of(path, self.packing.threads.count).one_layer();
        wanted.print_if(check, &mut out, trouble).in_file(&output)?;
        if trouble.has_lost_text {
            return Err(Error::damaged("not made, as text is lost; -c prints what is left").in_file(output));
        }
        out.flush().and_then(|()| access.give_to(new.file())).map_err(write_error).in_file(&output)?;
        new.publish().map(|()| output)
    }

    /// The output is on the disk by now.
    fn remove(&self, path: &Path, before: &Metadata, output: &Path) -> Result<()> {
        let kept = |error: Error| error.context("not removed").in_file(path);
        let packed = Archive::open(if self.decompress { path } else { output });
        match packed {
            Ok(archive) if self.decompress => archive.stray_commit().map_or(Ok(()), Err).map_err(kept)?,
            Ok(archive) => {
                archive.verify_with(self.packing.threads.count, |_| ()).pop().map_or(Ok(()), Err).map_err(kept)?
            }
            Err(error) if !self.decompress => return Err(kept(error)),
            Err(_) => {}
        }
        let state = |file: &Metadata| {
            (identity(file), file.len(), file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec())
        };
        if state(&fs::symlink_metadata(path).in_file(path)?) != state(before) {
            return Err(kept(Error::new(flz::ErrorKind::Changed, "it changed while it was read")));
        }
        fs::remove_file(path).in_file(path)
    }
}

/// In percent, as gzip gives it.
fn saving(stored: u64, text: u64) -> f64 {
    if text == 0 { 0.0 } else { 100.0 * (1.0 - stored as f64 / text as f64) }
}
