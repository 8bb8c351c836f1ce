//! Tests that need the archive's insides: a file layer that fails, and damage at every bit.

mod damage;
mod durability;
mod memory;
mod model;
mod parity;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::format::version::{FIRST_RECORD, Layout};
use super::state::catalog::{Catalog, Packing};
use super::write::Editor;
use super::{Archive, PackOptions, Transaction, write};
use crate::Result;
use crate::storage::{Disk, ReadRanges, Storage};
use memory::Memory;

const HEADER_BYTES: usize = FIRST_RECORD as usize;

/// Each member's name and text, in order.
type Contents = Vec<(Vec<u8>, Vec<u8>)>;

fn load(bytes: &[u8]) -> Result<Archive> {
    Archive::in_storage(&Storage::of_bytes(bytes.to_vec()))
}

fn edit(disk: &Arc<impl Disk + 'static>) -> Editor {
    Editor::new(disk.clone(), Path::new("edited")).unwrap()
}

fn contents(archive: &Archive) -> Result<Contents> {
    let read = |member: super::Member<'_>| {
        let mut text = Vec::new();
        member.reader().read_to_end(&mut text)?;
        Ok((member.name().to_vec(), text))
    };
    archive.members().map(read).collect()
}

fn options(spec: &str) -> PackOptions {
    PackOptions::new().codec(spec.parse().unwrap()).threads(1)
}

/// The bytes of a new archive, as in a file or as through a pipe.
fn packed(spec: &str, streamed: bool, fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>) -> Vec<u8> {
    if streamed {
        let mut bytes = Vec::new();
        write::create_stream(&mut bytes, &options(spec), fill).unwrap();
        return bytes;
    }
    let (disk, packing) = (Memory::default(), Packing { codec: spec.parse().unwrap(), ..Packing::default() });
    write::write_new(&disk, Path::new("new"), Catalog::new(packing, vec![]), |log| log.pack(packing, 1, fill)).unwrap();
    disk.bytes()
}

/// The bytes of an archive after one more commit.
fn changed(bytes: &[u8], fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>) -> Vec<u8> {
    let disk = Arc::new(Memory::holding(bytes));
    edit(&disk).commit(&PackOptions::new().threads(1), fill).unwrap();
    disk.bytes()
}

fn lines(numbers: std::ops::Range<u32>) -> Vec<u8> {
    numbers
        .flat_map(|number| {
            format!("line {number} of the {} kind\n", ["first", "other"][number as usize % 2]).into_bytes()
        })
        .collect()
}
