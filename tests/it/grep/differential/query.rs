//! One random command line, and how GNU grep is asked the same question.
//!
//! The oracle departs from the plain comparison only for the differences and the bugs that `docs/grep.md` lists.

use std::fmt;
use std::process::Output;

use fastrand::Rng;

use super::files::{Container, Files};
use super::patterns::{Shape, Syntax, pattern};
use super::texts::Kind;
use super::{one_in, pick};
use crate::support::FLZ;

/// Each flag, and one in how many command lines has it.
const FLAGS: [(&str, u32); 31] = [
    ("-i", 5),
    ("-w", 6),
    ("-x", 14),
    ("-v", 6),
    ("-c", 8),
    ("-l", 25),
    ("-L", 25),
    ("-q", 40),
    ("-o", 5),
    ("-n", 3),
    ("-b", 5),
    ("-H", 10),
    ("-h", 12),
    ("-Z", 15),
    ("-z", 25),
    ("-T", 12),
    ("-a", 8),
    ("-I", 20),
    ("-U", 10),
    ("-s", 30),
    ("-m#", 7),
    ("-A#", 9),
    ("-B#", 9),
    ("-C#", 15),
    ("-#", 25),
    ("--color=always", 7),
    ("--group-separator=+++", 20),
    ("--no-group-separator", 25),
    ("--line-buffered", 40),
    ("--no-unicode", 8),
    ("--no-mmap", 10),
];

pub struct Query<'a> {
    flags: Vec<String>,
    patterns: Vec<String>,
    threads: u32,
    colors: &'static str,
    operands: Vec<&'a Container>,
    /// Whether the one operand is piped in, with its name as the label.
    is_piped: bool,
}

impl<'a> Query<'a> {
    pub fn new(random: &mut Rng, files: &'a Files) -> Self {
        let mut flags = Vec::new();
        for (flag, chances) in FLAGS {
            if one_in(random, chances) {
                flags.push(flag.replace('#', pick(random, &["0", "1", "1", "2", "3", "7", "100"])));
            }
        }
        random.shuffle(&mut flags);
        let count = pick(random, &[1, 1, 1, 2, 3]);
        let mut query = Self {
            flags,
            patterns: Vec::new(),
            threads: pick(random, &[1, 2, 3]),
            colors: pick(random, &["", "", "sl=1:cx=2:mc=4", "rv:sl=1:ne"]),
            operands: (0..count).map(|_| &files.containers[random.usize(..files.containers.len())]).collect(),
            is_piped: count == 1 && one_in(random, 5),
        };
        query.choose_patterns(random, files.kind);
        query.keep_comparable(files.kind);
        query
    }

    fn has(&self, flag: &str) -> bool {
        self.flags.iter().any(|own| own == flag)
    }

    fn drop_flags(&mut self, flags: &[&str]) {
        self.flags.retain(|flag| !flags.contains(&&flag[..]));
    }

    fn choose_patterns(&mut self, random: &mut Rng, kind: Kind) {
        let (flag, syntax) = match random.u32(..10) {
            0..3 => ("-G", Syntax::Basic),
            3..5 => ("-F", Syntax::Fixed),
            // GNU's -P has ASCII classes only.
            5..7 if kind == Kind::Ascii => ("-P", Syntax::Perl),
            _ => ("-E", Syntax::Extended),
        };
        self.flags.push(flag.to_owned());
        let count = if syntax == Syntax::Perl { 1 } else { pick(random, &[1, 1, 1, 1, 2, 5]) };
        let shape = match self.has("-w") && syntax != Syntax::Perl {
            true if self.shows_matches() => Shape::WordCharacters,
            true if count > 1 || !self.has("--no-unicode") => Shape::NeverEmpty,
            _ => Shape::Any,
        };
        self.patterns = (0..count).map(|_| pattern(random, syntax, shape)).collect();
    }

    fn shows_matches(&self) -> bool {
        self.has("-o") || self.has("--color=always")
    }

    /// Leaves out what GNU grep has no answer for.
    fn keep_comparable(&mut self, kind: Kind) {
        if kind == Kind::StrayCr {
            self.flags.push("-U".to_owned());
        }
        // GNU would take the terminator into the match, or show part of a line in the context after the last.
        if self.has("-x") && self.shows_matches() {
            let is_inverted = self.has("-v");
            self.flags.retain(|flag| flag != "-w" && !(is_inverted && flag.starts_with("-m")));
        }
        // GNU would show an anchor inside a group as matching at a newline.
        if self.shows_matches()
            && self.patterns.iter().any(|pattern| pattern.contains('(') && pattern.contains(['^', '$']))
        {
            self.drop_flags(&["-z"]);
        }
        // Offsets count the saved text, which the oracle does not see.
        if kind.is_cleaned() && !self.has("-U") {
            self.drop_flags(&["-b", "-T", "-z"]);
        }
        // A piped .flz tells its sizes, which GNU's pipe cannot.
        if self.is_piped && ![".txt", ".streams"].iter().any(|format| self.operands[0].name.ends_with(format)) {
            self.drop_flags(&["-T"]);
        }
    }

    fn args(&self) -> impl Iterator<Item = &str> {
        self.flags.iter().map(String::as_str).chain(self.patterns.iter().flat_map(|pattern| ["-e", pattern]))
    }

    pub fn run_flz(&self, files: &Files) -> Output {
        let mut command = files.dir.command(FLZ);
        command.env("GREP_COLORS", self.colors).args(["grep", &format!("-j{}", self.threads)]).args(self.args());
        if self.is_piped {
            let name = &self.operands[0].name;
            command.args(["--label", name]).write_stdin(files.dir.read(name));
        } else {
            command.args(self.operands.iter().map(|operand| &operand.name));
        }
        command.output().unwrap()
    }

    pub fn run_gnu(&self, files: &Files) -> Output {
        let is_cleaned = files.kind.is_cleaned() && !self.has("-U");
        let folder = files.dir.path(if is_cleaned { "clean" } else { "saved" });
        let mut command = files.dir.command("grep");
        // On a few patterns GNU grep never ends.
        command.current_dir(&folder).env("GREP_COLORS", self.colors).timeout(std::time::Duration::from_secs(20));
        command.args(self.args().filter(|flag| !matches!(*flag, "--no-unicode" | "--no-mmap")));
        if self.has("--no-unicode") {
            command.env("LC_ALL", "C");
        }
        // Only a NUL makes a text binary, and under -z not even that.
        if files.kind == Kind::InvalidUtf8 || self.has("-z") {
            command.arg("-a");
        }
        match &self.plain_names()[..] {
            [name] if self.is_piped => command.args(["--label", name]).pipe_stdin(folder.join(name)).unwrap(),
            names => command.args(names),
        };
        let mut output = command.output().unwrap();
        if is_cleaned && files.kind == Kind::Crlf && !["-c", "-l", "-L", "-o"].iter().any(|flag| self.has(flag)) {
            output.stdout = with_crs(&output.stdout);
        }
        output
    }

    /// The plain files, named as flz names the texts.
    fn plain_names(&self) -> Vec<String> {
        let forces_names =
            self.flags.iter().rfind(|flag| *flag == "-H" || *flag == "-h").is_some_and(|flag| flag == "-H");
        let names_of = |operand: &&Container| match &operand.members[..] {
            [] => vec![operand.name.clone()],
            members if self.operands.len() == 1 && !forces_names => members.to_vec(),
            members => members.iter().map(|member| format!("{}{{{member}}}", operand.name)).collect(),
        };
        self.operands.iter().flat_map(names_of).collect()
    }
}

/// Puts the CR back on each printed line, but not on the separators of groups.
fn with_crs(output: &[u8]) -> Vec<u8> {
    let is_separator = |line: &str| {
        let bare = line.trim_start_matches("\x1b[36m").replace("\x1b[K", "").replace("\x1b[m", "");
        bare == "--" || bare == "+++"
    };
    let lines = output.split_inclusive(|&byte| byte == b'\n').map(|line| &line[..line.len() - 1]);
    lines
        .flat_map(|line| [line, if is_separator(&String::from_utf8_lossy(line)) { b"\n" } else { b"\r\n" }].concat())
        .collect()
}

impl fmt::Display for Query<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "GREP_COLORS={} flz grep -j{} {}", self.colors, self.threads, self.flags.join(" "))?;
        self.patterns.iter().try_for_each(|pattern| write!(f, " -e '{pattern}'"))?;
        self.operands
            .iter()
            .try_for_each(|operand| write!(f, " {}{}", if self.is_piped { "<" } else { "" }, operand.name))
    }
}
