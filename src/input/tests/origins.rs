//! Files, pipes and encodings.

use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::ControlFlow;

use super::{Seen, defaults, file, gzip, lines, tar, zstd};
use crate::ErrorKind;
use crate::codec::Codec;
use crate::input::format::{Format, sniff, sniff_source};
use crate::input::peek::Peekable;
use crate::input::{Content, Form, Origin, Unwrap, visit};

fn content_kind(bytes: &[u8], unwrap: &Unwrap<'_>) -> &'static str {
    let mut kind = "";
    let _ = visit(file(bytes), unwrap, &mut |found| {
        kind = match found.unwrap().form {
            Form::File(..) => "file",
            Form::Stream => "text",
            Form::DotZ => ".Z",
        };
        ControlFlow::Break(())
    });
    kind
}

#[test]
fn only_plain_files_can_be_read_at_any_place() {
    let big = lines(1000).repeat(40);
    assert_eq!(content_kind(&big, &defaults()), "file");
    assert_eq!(content_kind(&gzip(&big[..9000]), &defaults()), "text");
    for len in [0, 1, 4096, (128 << 10) - 1, 128 << 10, 500_000, big.len()] {
        assert!(Seen::in_file(&big[..len]).sound().text() == big[..len], "{len}");
    }
}

#[test]
fn a_dot_z_file_stays_compressed_unless_it_has_another_layer() {
    let compress = |text: &[u8]| "compress".parse::<Codec>().unwrap().encode(text).unwrap();
    let text = lines(2000);
    for (inside, kind) in [(text.clone(), ".Z"), (tar(&[("a", &text)]), "text"), (gzip(&text), "text")] {
        assert_eq!(content_kind(&compress(&inside), &Unwrap { leaves_dotz: true, ..defaults() }), kind);
        assert!(Seen::everywhere(&compress(&inside)).sound().text() == text);
    }
    assert_eq!(Seen::everywhere(b"\x1f\x9d\x90").sound().summary(), "=");
    Seen::everywhere(b"\x1f\x9d").failed(ErrorKind::Damaged, "");
}

#[test]
fn marked_utf16_of_either_order_is_transcoded_on_request() {
    let text = "Ċa\nid 𝄞\r\n".repeat(9000);
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let marked: Vec<u8> = [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(to_bytes).collect();
        assert!(Seen::everywhere(&marked).sound().text() == text.as_bytes());
        assert!(Seen::in_file(&gzip(&marked)).sound().text() == text.as_bytes());
        assert_eq!(Seen::everywhere(&marked[..7]).sound().text(), "Ċa\u{fffd}".as_bytes());
        assert!(Seen::of(file(&marked), &Unwrap { utf16: false, ..defaults() }).sound().text() == marked);
    }
    assert_eq!(Seen::everywhere(b"\xef\xbb\xbfid").sound().text(), b"\xef\xbb\xbfid");
}

/// Stands for a pipe whose writer has nothing more to say yet.
struct Silent;

impl Read for Silent {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        panic!("this read would wait")
    }
}

#[test]
fn a_live_source_is_not_waited_for_after_a_line() {
    for line in [&b"\n"[..], b"hit\n", b"BZh\n", b"BZh9 hit\n", b"PK\n", b"\xe9\n", b"a\0b\0", b"hit\n\0\0"] {
        assert_eq!(sniff_source(&mut Peekable::new(line.chain(Silent)), true), Format::Plain, "{line:?}");
    }
    assert_eq!(sniff_source(&mut Peekable::new(b"\xff\xfe\n\0".chain(Silent)), true), Format::Utf16);
}

#[test]
fn a_live_source_is_waited_for_while_its_format_is_open() {
    for bytes in [gzip(b"hit\n"), zstd(b"hit\n"), tar(&[("a", b"1")]), b"BZh9\x17\x72\x45\x38\x50\x90\0\0\0\0".to_vec()]
    {
        for split in 1..bytes.len().min(600) {
            let mut source = Peekable::new(bytes[..split].chain(&bytes[split..]));
            assert_eq!(sniff_source(&mut source, true), sniff(&bytes), "split at {split}");
        }
    }
}

#[test]
fn a_line_in_an_open_pipe_is_passed_on_even_if_compressed() {
    for bytes in [b"hit\n".to_vec(), gzip(b"hit\n"), zstd(b"hit\n")] {
        let (reader, mut writer) = io::pipe().unwrap();
        writer.write_all(&bytes).unwrap();
        let (sender, receiver) = std::sync::mpsc::channel();
        std::thread::spawn(move || {
            visit(Origin::File(File::from(std::os::fd::OwnedFd::from(reader))), &defaults(), &mut |found| {
                let found = found.unwrap();
                let Content::Text(text) = found.content else { panic!("not a text") };
                let mut line = [0; 8192];
                let len = text.read(&mut line).unwrap();
                sender.send((found.is_live, line[..len].to_vec())).unwrap();
                ControlFlow::Break(())
            })
        });
        assert_eq!(receiver.recv_timeout(std::time::Duration::from_secs(60)), Ok((true, b"hit\n".to_vec())));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_claims_to_be_empty_is_read_and_a_folder_is_an_error() {
    let open = |path| Seen::of(Origin::File(File::open(path).unwrap()), &defaults());
    assert!(open("/proc/self/status").sound().text().starts_with(b"Name:"));
    open("/proc").failed(ErrorKind::Io(io::ErrorKind::IsADirectory), "");
}
