//! The flags that several commands share.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, ValueHint};

use crate::files::{is_stdio, url};
use flz::archive::{Archive, PackOptions};
use flz::codec::Codec;
use flz::glob::Globs;

/// Parses the path of an archive that is written in place, and so cannot be a standard stream.
pub(crate) fn archive_file() -> impl TypedValueParser<Value = PathBuf> {
    let is_file = |path: &PathBuf| !is_stdio(path) && url(path).is_none();
    PathBufValueParser::new()
        .try_map(move |path| Some(path).filter(is_file).ok_or("this archive must be a file, not a stream or a URL"))
}

#[derive(clap::Args)]
pub(crate) struct Threads {
    /// Use this many threads [default: all cores]
    #[arg(short = 'j', long = "threads", value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub count: usize,
}

#[derive(clap::Args)]
pub(crate) struct Packing {
    /// lzw-learned, lzw, lzss, lzss-wide, lz77 or compress, with options as in `lzw,bits=12` [default: the
    /// archive's own, or lzw-learned]
    #[arg(long, value_name = "SPEC", value_hint = ValueHint::Other)]
    pub codec: Option<Codec>,
    /// Leave out the filter that finds rare terms without reading the archive
    #[arg(long)]
    pub no_index: bool,
    #[command(flatten)]
    pub level: Level,
    #[command(flatten)]
    pub threads: Threads,
}

impl Packing {
    /// Refuses a level for a codec that has none. Unless one is given, the codec is that of an `existing` archive.
    pub fn check(&self, existing: Option<&Path>) -> flz::Result<()> {
        let Some(level) = self.level.0 else { return Ok(()) };
        let own = || Some(Archive::salvage(existing.filter(|path| path.is_file())?).ok()?.codec());
        match self.codec.or_else(own).filter(|codec| !codec.has_levels()) {
            Some(codec) => {
                Err(flz::Error::invalid(format_args!("-{level} cannot go with {codec}: only lzw-learned has levels")))
            }
            None => Ok(()),
        }
    }

    pub fn options(&self) -> PackOptions {
        let options = PackOptions::new().threads(self.threads.count);
        let options = if self.no_index { options.index(false) } else { options };
        let options = self.codec.into_iter().fold(options, PackOptions::codec);
        self.level.0.into_iter().fold(options, PackOptions::level)
    }
}

/// The last of the flags `-1` to `-9`.
pub(crate) struct Level(pub Option<u8>);

const LEVEL_FLAGS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

impl clap::Args for Level {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(LEVEL_FLAGS.into_iter().zip('1'..).map(|(id, digit)| {
            let flag = Arg::new(id).short(digit).action(ArgAction::SetTrue).overrides_with_all(LEVEL_FLAGS);
            match digit {
                '1' => flag.long("fast").help("Pack quickest; -2 to -8 lie between, and -6 is the default"),
                '9' => flag.long("best").help("Pack smallest"),
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self((1..).zip(LEVEL_FLAGS).find(|(_, id)| matches.get_flag(id)).map(|(level, _)| level)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|level| *self = level)
    }
}

#[derive(clap::Args)]
pub(crate) struct MemberGlobs {
    /// Only the members whose path matches, as for grep
    #[arg(short, long, value_name = "GLOB")]
    glob: Vec<OsString>,
}

impl MemberGlobs {
    /// `None` if there are none.
    pub fn compile(&self) -> flz::Result<Option<Globs>> {
        let mut globs = Globs::default();
        self.glob.iter().try_for_each(|glob| globs.add_path(glob.as_bytes()))?;
        Ok((!self.glob.is_empty()).then_some(globs))
    }
}
