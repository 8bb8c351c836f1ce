//! Tests of the whole walk, on inputs made by the crates' own writers.

mod containers;
mod origins;
mod streams;

use std::io::{self, Cursor, Read, Seek, Write};
use std::ops::ControlFlow;

use super::{Content, Origin, Unwrap, visit};
use crate::{Error, ErrorKind};

fn defaults() -> Unwrap<'static> {
    Unwrap::new().utf16(true)
}

/// All that a walk gave.
#[derive(Default)]
struct Seen {
    texts: Vec<(String, Vec<u8>)>,
    errors: Vec<Error>,
}

impl Seen {
    fn of(origin: Origin<'_>, unwrap: &Unwrap<'_>) -> Self {
        let mut seen = Self::default();
        let _ = visit(origin, unwrap, &mut |found| {
            let outcome = found.and_then(|found| {
                let mut text = Vec::new();
                let outcome = match found.content {
                    Content::Text(reader) => reader.read_to_end(&mut text),
                    Content::Archive(_) | Content::Arriving(_) => panic!("not a .flz"),
                };
                seen.texts.push((String::from_utf8_lossy(&found.trail.telling().join(&b'|')).into_owned(), text));
                Ok(outcome?)
            });
            seen.errors.extend(outcome.err());
            ControlFlow::Continue(())
        });
        seen
    }

    fn in_stream(mut bytes: &[u8]) -> Self {
        Self::of(Origin::Reader(&mut bytes), &defaults())
    }

    fn in_file(bytes: &[u8]) -> Self {
        Self::of(file(bytes), &defaults())
    }

    /// From a file, a stream, and a stream that gives a few bytes at a time, which must agree.
    #[track_caller]
    fn everywhere(bytes: &[u8]) -> Self {
        let seen = Self::in_file(bytes);
        for other in [Self::in_stream(bytes), Self::of(Origin::Reader(&mut Trickle(bytes)), &defaults())] {
            assert!(other.texts == seen.texts, "the texts differ");
            assert_eq!(other.messages(), seen.messages());
        }
        seen
    }

    fn text(&self) -> Vec<u8> {
        self.texts.iter().flat_map(|(_, text)| text.clone()).collect()
    }

    fn messages(&self) -> String {
        self.errors.iter().map(|error| format!("{error}\n")).collect()
    }

    fn summary(&self) -> String {
        let show = |(name, text): &(String, Vec<u8>)| format!("{name}={}", String::from_utf8_lossy(text));
        self.texts.iter().map(show).collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    fn sound(self) -> Self {
        assert_eq!(self.messages(), "");
        self
    }

    #[track_caller]
    fn failed(self, kind: ErrorKind, message: &str) -> Self {
        let expected = |error: &Error| error.kind() == kind && error.to_string().contains(message);
        assert!(self.errors.iter().any(expected), "wanted {message:?}, got {:?}", self.errors);
        self
    }
}

struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = out.len().min(1 + self.0.len() % 7);
        self.0.read(&mut out[..len])
    }
}

fn file(bytes: &[u8]) -> Origin<'static> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    file.rewind().unwrap();
    Origin::File(file)
}

fn lines(count: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(count as u64);
    (0..count).flat_map(|line| format!("line {line} of the text, {}\n", random.u32(..)).into_bytes()).collect()
}

fn drain(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

fn gzip(text: &[u8]) -> Vec<u8> {
    drain(flate2::read::GzEncoder::new(text, flate2::Compression::fast()))
}

fn zstd(text: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::stream::read::Encoder::new(text, 1).unwrap();
    encoder.include_checksum(true).unwrap();
    drain(encoder)
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, text) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(text.len() as u64);
        header.set_mode(0o640);
        header.set_mtime(1_000_000_000);
        builder.append_data(&mut header, name, *text).unwrap();
    }
    builder.into_inner().unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let time = zip::DateTime::from_date_and_time(2024, 3, 1, 12, 30, 10).unwrap();
    for (name, text) in files {
        writer.start_file(*name, zip::write::SimpleFileOptions::default().last_modified_time(time)).unwrap();
        writer.write_all(text).unwrap();
    }
    writer.finish().unwrap().into_inner()
}
