//! Puts texts into each format that grep reads, with no outside tool.

use std::io::{Cursor, Write};

use crate::support::Scratch;

pub type Wrapper = fn(&[u8]) -> Vec<u8>;

pub type Members<'a> = [(&'a str, &'a [u8])];

/// The formats whose streams may be concatenated.
pub const STREAMS: [Wrapper; 5] = [gzip, zstd, xz, bzip2, lz4];

pub fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(text: &[u8]) -> Vec<u8> {
    zstd::encode_all(text, 1).unwrap()
}

pub fn xz(text: &[u8]) -> Vec<u8> {
    liblzma::encode_all(text, 0).unwrap()
}

pub fn bzip2(text: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

pub fn lz4(text: &[u8]) -> Vec<u8> {
    let mut encoder = lz4_flex::frame::FrameEncoder::new(Vec::new());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

pub fn dotz(text: &[u8], bits: u32) -> Vec<u8> {
    pack(&["--raw", "--codec", &format!("compress,bits={bits}")], &[("text", text)])
}

pub fn flz(codec: &str, members: &Members) -> Vec<u8> {
    pack(&["--codec", codec], members)
}

fn pack(flags: &[&str], members: &Members) -> Vec<u8> {
    let scratch = Scratch::new();
    members.iter().for_each(|(name, text)| scratch.write(name, text));
    let names: Vec<_> = members.iter().map(|&(name, _)| name).collect();
    scratch.flz_ok(&[&["pack", "-o", "packed"], flags, &names].concat());
    scratch.read("packed")
}

pub fn tar(members: &Members) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for &(name, text) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(text.len() as u64);
        header.set_mode(0o644);
        builder.append_data(&mut header, name, text).unwrap();
    }
    builder.into_inner().unwrap()
}

pub fn zip(members: &Members) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for &(name, text) in members {
        writer.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(text).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// The same members as `.flz`, `.tar.gz` and zip.
pub fn archives(members: &Members) -> [Vec<u8>; 3] {
    [flz("lzw-learned", members), gzip(&tar(members)), zip(members)]
}

pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(to_bytes).collect()
}

/// The lines `1` to `last`.
pub fn numbers(last: usize) -> Vec<u8> {
    (1..=last).flat_map(|number| format!("{number}\n").into_bytes()).collect()
}
