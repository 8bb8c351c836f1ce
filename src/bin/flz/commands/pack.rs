//! `flz pack`: makes a new archive, or a bare stream of codewords.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use crate::existing_output;
use crate::files::{self, is_stdio, shown};
use crate::messages::write_error;
use crate::options::Packing;
use crate::store::sources::{Inputs, Sources};
use crate::store::{Manner, store};
use crate::trouble::Trouble;
use crate::upload;
use flz::InFile;
use flz::archive::{self, Transaction};
use flz::codec::Codec;
use flz::remote::Upload;
use flz::{Error, Result, limits};

/// Pack files and folders into a new archive
#[derive(clap::Args)]
#[command(after_help = "The input is never changed or deleted.

Examples:
  flz pack big.log                       makes big.log.flz
  flz pack -9 -o src.flz src docs        two folders, as small as can be
  flz pack --import -o logs.flz *.gz     the text inside gzip files
  journalctl | flz pack -o - - > j.flz   from a pipe to a pipe
  flz pack --raw --codec compress notes  makes notes.Z")]
pub(crate) struct Args {
    /// The archive to write, an s3:// URL, or - for standard output [default: PATH.flz]
    #[arg(short, long, value_name = "ARCHIVE")]
    output: Option<PathBuf>,
    /// Overwrite the archive if it exists
    #[arg(short, long)]
    force: bool,
    /// Write the bare codewords of one file, with no names, index or checksums
    #[arg(long, conflicts_with_all = ["import", "keep_going", "name", "no_index"])]
    raw: bool,
    #[command(flatten)]
    packing: Packing,
    #[command(flatten)]
    inputs: Inputs,
}

enum Target {
    /// A file that appears whole or not at all.
    New(PathBuf),
    /// Standard output, a pipe or a device, and its name.
    Stream(File, PathBuf),
    Upload(Box<Upload>),
}

/// A stream whose errors name it.
pub(super) struct Named(pub File, pub PathBuf);

impl Write for Named {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.0.write(bytes).in_file(&self.1)?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    if args.raw && args.inputs.paths.len() > 1 {
        return Err(Error::invalid("--raw packs one file"));
    }
    args.packing.check(None)?;
    let target = args.target()?;
    let sources = Sources::gather(&args.inputs, target.metadata().as_ref(), trouble)?;
    let path = if let Target::New(path) = &target { Some(path.clone()) } else { None };
    let options = sources.restrict(args.packing.options().overwrite(args.force), path.as_deref());
    if let Target::Stream(out, name) = &target {
        sources.restrict_stream(out, name)?;
    }
    let mut fill = |new: &mut Transaction<'_>| store(&sources, Manner::default(), new, trouble).map(drop);
    let packed = match target {
        Target::New(path) if args.raw => options
            .write_file(&path, |mut file| file.write_all(&args.encode_raw()?).map_err(write_error).in_file(&path)),
        Target::Stream(mut out, name) if args.raw => {
            out.write_all(&args.encode_raw()?).map_err(write_error).in_file(name)
        }
        Target::Upload(upload) if args.raw => upload::publish(*upload, |out| Ok(out.write_all(&args.encode_raw()?)?)),
        Target::Upload(upload) => upload::publish(*upload, |out| archive::create_upload(out, &options, &mut fill)),
        Target::New(path) => archive::create(path, &options, fill),
        Target::Stream(out, name) => archive::create_stream(Named(out, name), &options, fill),
    };
    let files = sources.all.iter().filter(|source| source.attributes.is_file()).map(|source| &*source.path);
    packed.map_err(|error| existing_output::explain(error, existing_output::files(files)))
}

impl Target {
    fn metadata(&self) -> Option<Metadata> {
        match self {
            Self::New(path) => fs::metadata(path).ok(),
            Self::Stream(file, _) => file.metadata().ok(),
            Self::Upload(_) => None,
        }
    }
}

impl Args {
    fn target(&self) -> Result<Target> {
        let path = match (&self.output, &self.inputs.paths[..]) {
            (Some(output), _) => output.clone(),
            (None, [only]) if is_stdio(only) => only.clone(),
            (None, [only]) if only.file_name().is_some() => {
                only.components().as_path().with_added_extension(self.suffix())
            }
            (None, _) => return Err(Error::invalid("name the archive with -o")),
        };
        if is_stdio(&path) {
            if io::stdout().is_terminal() && !self.force {
                return Err(Error::invalid("an archive is not written to a terminal; name a file with -o"));
            }
            return Ok(Target::Stream(files::stdout()?, "(standard output)".into()));
        }
        if let Some(url) = files::url(&path) {
            return Ok(Target::Upload(Box::new(
                Upload::create(url, self.force)
                    .map_err(|error| existing_output::explain(error, existing_output::files([])))?,
            )));
        }
        match fs::metadata(&path) {
            Ok(existing) if !existing.is_file() => {
                Ok(Target::Stream(File::options().write(true).open(&path).in_file(&path)?, path))
            }
            // It is the file behind a link that is overwritten.
            Ok(_) if self.force && path.is_symlink() => Ok(Target::New(fs::canonicalize(&path).in_file(&path)?)),
            _ => Ok(Target::New(path)),
        }
    }

    fn codec(&self) -> Codec {
        self.packing.codec.unwrap_or_default()
    }

    fn suffix(&self) -> &'static Path {
        Path::new(if self.raw && self.codec().to_string().starts_with("compress") { "Z" } else { "flz" })
    }

    fn encode_raw(&self) -> Result<Vec<u8>> {
        let path = &self.inputs.paths[0];
        // One byte past the limit is enough for the codec to refuse.
        let (text, _) = files::read_start(path, limits::RAW_TEXT_BYTES + 1)?;
        let stream = self.codec().encode_with(&text, self.packing.level.0, self.packing.threads.count);
        Ok(stream.in_file(shown(path))?.bytes)
    }
}
