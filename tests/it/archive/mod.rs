//! The archive commands, run as a user runs them.

mod access;
mod as_gzip;
mod damage;
mod golden;
mod history;
mod keeping;
mod misuse;
mod operators;
mod packing;
mod reading;
mod recipes;
mod rotation;
mod selection;
mod services;
mod streams;
mod unpacking;
mod unread;
mod writing;

use crate::support::{FLZ, Scratch};

#[track_caller]
fn append(scratch: &Scratch, archive: &str, member: &str, text: impl Into<Vec<u8>>) {
    scratch.command(FLZ).args(["append", archive, member]).write_stdin(text).assert().success();
}

fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

fn size(scratch: &Scratch, name: &str) -> usize {
    scratch.read(name).len()
}

fn files_in(scratch: &Scratch, folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(scratch.path(folder)).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

fn info(scratch: &Scratch, archive: &str) -> serde_json::Value {
    serde_json::from_slice(&scratch.flz_ok(&["info", "--json", archive])).unwrap()
}
