//! Other programs' formats, of which the frames of lz4 and the walks of tar and zip are ours.

use std::io::{self, Read, Write};
use std::ops::ControlFlow;

use super::{MOST_TEXT_BYTES, as_file, sample_text};
use crate::input::{Content, Origin, Unwrap, visit};

pub(super) fn seeds() -> Vec<Vec<u8>> {
    let text = sample_text(9);
    let mut tar = tar::Builder::new(Vec::new());
    let mut add = |kind, name: &str, content: &[u8]| {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(tar::EntryType::new(kind));
        header.set_size(content.len() as u64);
        header.set_link_name("a").unwrap();
        tar.append_data(&mut header, name, content).unwrap();
    };
    add(b'0', "a", &text);
    add(b'1', &"long".repeat(30), b"");
    add(b'x', "pax", b"21 GNU.sparse.size=9\n26 GNU.sparse.map=1,2,5,1\n10 path=s\n");
    add(b'0', "sparse", b"abc");
    let tar = tar.into_inner().unwrap();

    let mut zip = zip::ZipWriter::new_stream(Vec::new());
    for (name, method) in [("a", zip::CompressionMethod::Stored), ("b", zip::CompressionMethod::Deflated)] {
        zip.start_file(name, zip::write::SimpleFileOptions::default().compression_method(method)).unwrap();
        zip.write_all(&text).unwrap();
    }
    let linked = lz4_flex::frame::FrameInfo::new().block_mode(lz4_flex::frame::BlockMode::Linked);
    let mut lz4 = lz4_flex::frame::FrameEncoder::with_frame_info(linked, Vec::new());
    lz4.write_all(&text).and(lz4.flush()).and(lz4.write_all(&tar)).unwrap();
    let block = lz4_flex::block::compress(&text);
    let legacy = [b"\x02\x21\x4c\x18", &(block.len() as u32).to_le_bytes(), &block[..]].concat();
    let zstd = zstd::encode_all(&tar[..], 1).unwrap();
    vec![tar, zip.finish().unwrap().into_inner(), lz4.finish().unwrap(), legacy, zstd, b"\xff\xfea\0\n\0".to_vec()]
}

pub(super) fn check(input: &[u8]) {
    let mut bytes = input.to_vec();
    for block in bytes.as_chunks_mut::<512>().0.iter_mut().filter(|block| block[257..].starts_with(b"ustar")) {
        let mut header = tar::Header::from_byte_slice(block).clone();
        header.set_cksum();
        *block = *header.as_bytes();
    }
    let file = as_file(&bytes).reopen().unwrap();
    let (of_file, of_stream) = (lengths(Origin::File(file)), lengths(Origin::Reader(&mut &bytes[..])));
    // A stream cannot see its end, so it takes a script for a launcher at the first sign of a zip.
    assert!(of_file == of_stream || bytes.starts_with(b"#!"), "{of_file:?} and {of_stream:?}");
}

/// The length of each text, or `None` if anything fails or is too long.
fn lengths(origin: Origin<'_>) -> Option<Vec<u64>> {
    let (mut lengths, mut room, mut is_sound) = (Vec::new(), MOST_TEXT_BYTES as u64, true);
    let _ = visit(origin, &Unwrap::new().utf16(true), &mut |found| {
        let len = found.ok().and_then(|found| match found.content {
            Content::Text(text) => io::copy(&mut text.take(room), &mut io::sink()).ok(),
            Content::Archive(_) | Content::Arriving(_) => Some(0),
        });
        lengths.extend(len);
        room -= len.unwrap_or(0);
        is_sound &= len.is_some() && room > 0;
        if room > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    is_sound.then_some(lengths)
}
