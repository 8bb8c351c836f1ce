//! Random texts stored in random containers for flz, beside the plain files that GNU grep reads.

use std::fs;
use std::path::Path;

use fastrand::Rng;

use super::pick;
use super::texts::{Kind, Text};
use crate::grep::wrap::{self, Members, STREAMS};
use crate::support::{FLZ, Scratch};

const CODECS: [&str; 14] = [
    "lzw-learned",
    "lzw-learned",
    "lzw-learned,templates=always",
    "lzw-learned,templates=always",
    "lzw",
    "lzw",
    "lzw,bits=9,full=reset",
    "lzw,bits=12,codes=variable",
    "lzw,bits=24",
    "lzw,codes=phase-in,parse=flexible",
    "lzw,bits=14,parse=fpa",
    "compress,bits=12",
    "lzss,match=hash",
    "lz77",
];

/// One operand.
pub struct Container {
    pub name: String,
    /// Empty unless it is an archive of several.
    pub members: Vec<String>,
}

/// The containers are at the top of `dir`. Its folders `saved` and `clean` hold each text under the names that
/// flz prints for it.
pub struct Files {
    pub dir: Scratch,
    pub kind: Kind,
    pub containers: Vec<Container>,
    names: Vec<String>,
}

impl Files {
    pub fn new(random: &mut Rng, has_large_text: bool) -> Self {
        let mut files =
            Self { dir: Scratch::new(), kind: Kind::new(random), containers: Vec::new(), names: Vec::new() };
        for index in 0..4 {
            let count = pick(random, &[1, 1, 1, 2, 3]);
            let texts: Vec<_> = (0..count)
                .map(|member| {
                    let size = match pick(random, &[0, 30, 30, 300, 300, 300, 1000, 1000, 1000, 6000]) {
                        _ if has_large_text && index == 0 && member == count / 2 => random.usize(140_000..400_000),
                        size => size,
                    };
                    Text::new(random, files.kind, size)
                })
                .collect();
            files.add(random, index, &texts);
        }
        files
    }

    fn add(&mut self, random: &mut Rng, index: usize, texts: &[Text]) {
        let mut names: Vec<_> = (0..texts.len()).map(|member| format!("m{index}{member}")).collect();
        let members: Vec<_> = names.iter().zip(texts).map(|(name, text)| (&name[..], &text.saved[..])).collect();
        let (format, bytes) = store(random, &members);
        let name = format!("{index}.{format}");
        self.write(&name, &bytes);
        for (member, text) in names.iter().zip(texts) {
            let aliases =
                if texts.len() == 1 { vec![name.clone()] } else { vec![member.clone(), format!("{name}{{{member}}}")] };
            for alias in aliases {
                self.write(&format!("saved/{alias}"), &text.saved);
                self.write(&format!("clean/{alias}"), &text.clean);
            }
        }
        if names.len() == 1 {
            names.clear();
        }
        self.containers.push(Container { name, members: names });
    }

    fn write(&mut self, name: &str, bytes: &[u8]) {
        self.dir.write(name, bytes);
        self.names.push(name.to_owned());
    }

    pub fn copy_to(&self, folder: &Path) {
        for name in &self.names {
            fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
            fs::copy(self.dir.path(name), folder.join(name)).unwrap();
        }
    }
}

/// A word for the format, and the bytes.
fn store(random: &mut Rng, members: &Members) -> (String, Vec<u8>) {
    let text = members[0].1;
    let (format, bytes) = match random.u32(..if members.len() == 1 { 20 } else { 11 }) {
        0..4 => {
            let codec = pick(random, &CODECS);
            (codec, wrap::flz(codec, members))
        }
        4..6 => ("version1", of_version_1(random, members)),
        6..8 => ("appended", appended(random, members)),
        8..10 => ("tar", wrap::tar(members)),
        10 => ("zip", wrap::zip(members)),
        11..14 => ("txt", text.to_vec()),
        14..17 => ("Z", wrap::dotz(text, random.u32(10..=16))),
        _ => {
            let (compress, (head, tail)) = (pick(random, &STREAMS), text.split_at(random.usize(..=text.len())));
            ("streams", [compress(head), compress(tail)].concat())
        }
    };
    match random.u32(..20) {
        0..3 => (format!("{format}.wrapped"), pick(random, &STREAMS)(&bytes)),
        3 => (format!("{format}.Z"), wrap::dotz(&bytes, 16)),
        _ => (format.to_owned(), bytes),
    }
}

/// A golden archive of version 1, whose header is wider, emptied and filled again.
fn of_version_1(random: &mut Rng, members: &Members) -> Vec<u8> {
    let (dir, codec) = (Scratch::new(), pick(random, &["lzw-learned", "lzw-learned", "lzw", "lzss"]));
    dir.write("archive", fs::read(format!("{}/tests/golden/v1/{codec}.flz", env!("CARGO_MANIFEST_DIR"))).unwrap());
    dir.flz_ok(&["remove", "archive", "d"]);
    for (name, text) in members {
        dir.write(name, text);
        dir.flz_ok(&["add", "archive", name]);
    }
    dir.read("archive")
}

/// An archive whose members were packed up to a random byte, and then grew in turns.
fn appended(random: &mut Rng, members: &Members) -> Vec<u8> {
    let dir = Scratch::new();
    let (heads, mut tails): (Vec<_>, Vec<_>) = (members.iter())
        .map(|&(name, text)| {
            let (head, tail) = text.split_at(random.usize(..=text.len()));
            ((name, head), (name, tail))
        })
        .unzip();
    dir.write("archive", wrap::flz(pick(random, &CODECS), &heads));
    for is_last in [false, true] {
        for (name, tail) in &mut tails {
            let more = tail.split_off(..if is_last { tail.len() } else { random.usize(..=tail.len()) }).unwrap();
            dir.command(FLZ).args(["append", "archive", name]).write_stdin(more).assert().success();
        }
    }
    dir.read("archive")
}
