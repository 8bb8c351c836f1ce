//! Archives with sound checksums and any content: nothing panics, and one that verifies reads and
//! searches without fault.

use std::io::{Read, Seek, SeekFrom};
use std::ops::ControlFlow;

use super::reseal::reseal;
use super::{MOST_TEXT_BYTES, SEARCHERS, as_file, is_plain, sample_text};
use crate::archive::{Archive, Arrival, Member, PackOptions, Writer, create_stream, read_stream};
use crate::search::{Input, Query};

pub(super) fn seeds() -> Vec<Vec<u8>> {
    let (text, folder) = (sample_text(12).repeat(9), tempfile::tempdir().unwrap());
    let mut seeds = Vec::new();
    for spec in
        ["lzw-learned,templates=never", "lzw", "lzw,bits=9,parse=flexible", "lzw,bits=17", "lzss", "lz77", "compress"]
    {
        let (options, path) = (PackOptions::new().codec(spec.parse().unwrap()).threads(1), folder.path().join(spec));
        let mut streamed = Vec::new();
        create_stream(&mut streamed, &options, |new| new.add("one", &text[..])).unwrap();
        let mut writer = Writer::open(&path, &options).unwrap();
        let members = [("d/a", &text[..text.len() - 3]), ("d/b", b"line 7\0"), ("d/c", b""), ("e", &text)];
        writer.commit(|new| members.iter().try_for_each(|&(name, text)| new.add(name, text))).unwrap();
        writer.commit(|more| more.append("d/a", &text[..]).and(more.remove("e"))).unwrap();
        writer.commit(|more| more.append("d/a", &b"line 72"[..])).unwrap();
        seeds.extend([streamed, std::fs::read(path).unwrap()]);
    }
    // Chapters of narrow codewords with a filter, and version 1.
    let (mut long, text) = (
        Vec::new(),
        (0..9000)
            .flat_map(|number| format!("line {} of many\n", number * number % 7919).into_bytes())
            .collect::<Vec<_>>(),
    );
    let options = PackOptions::new().codec("lzw-learned,templates=never".parse().unwrap());
    create_stream(&mut long, &options, |new| new.add("long", &text[..])).unwrap();
    seeds.extend([long, include_bytes!("../../tests/golden/v1/lzw-learned.flz").to_vec()]);
    seeds
}

/// Archives of templates, with every class of value and every form of page.
pub(super) fn template_seeds() -> Vec<Vec<u8>> {
    let line = |number: u64| {
        let (random, few) =
            (number.wrapping_mul(0x9e37_79b9_7f4a_7c15), (number * number % 11).wrapping_mul(0x2545_f491));
        match number % 7 {
            0 | 1 => format!("line {number} at 12:{:02}:{:02},{:03}\n", number / 60 % 60, number % 60, random % 1000),
            2 => format!("line {} 00:00:0{} {few:012X} lee\n", few % 9000, number % 3),
            3 => format!("l {random:016x} {:08x}-0000-4000-8000-{few:012x} {}\n", few as u32, number % 35),
            4 => format!("fa:16:3e:00:{:02x}:7e{}\n", few as u8, " 5".repeat(number as usize % 4)),
            _ => format!("{} {}\n", random >> (number % 64), number % 35),
        }
    };
    let options = PackOptions::new().codec("lzw-learned,templates=always".parse().unwrap()).threads(1);
    let pack = |lines: u64| {
        let (text, mut bytes) = (String::from_iter((0..lines).map(line)), Vec::new());
        let (first, second) = text.as_bytes().split_at(text.len() / 3);
        create_stream(&mut bytes, &options, |new| new.add("a", first).and(new.add("b", second))).unwrap();
        bytes
    };
    [3, 14, 60, 400, 5000].map(pack).into()
}

pub(super) fn check(input: &[u8]) {
    let mut bytes = input.to_vec();
    reseal(&mut bytes);
    let mut room = MOST_TEXT_BYTES;
    let _ = read_stream(&bytes[..], 1, |arrival| {
        room = room.saturating_sub(if let Arrival::Text(text) = arrival { text.len() } else { 0 });
        Ok(if room > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    });
    let file = as_file(&bytes);
    let Ok(archive) = Archive::salvage_file(file.reopen().unwrap()) else { return };
    if archive.members().any(|member| member.size() > MOST_TEXT_BYTES as u64) {
        return;
    }
    let is_sound = archive.verify_with(1, |_| ()).is_empty();
    let texts: Vec<_> = archive.members().filter(Member::is_file).map(|member| read(member, is_sound)).collect();
    for searcher in &*SEARCHERS {
        let mut lines = 0;
        let outcome = searcher.search_archive(&archive, |_| {
            lines += 1;
            ControlFlow::Continue(())
        });
        let counted = searcher.count_file(&file);
        for unit in searcher.plan(&archive, 1).unwrap_or_default() {
            let _ = searcher.count(Input::unit(&archive, &unit));
        }
        if is_sound && texts.iter().all(|text| is_plain(text)) {
            let expected = texts.iter().map(|text| searcher.count_text(text).unwrap()).sum();
            assert_eq!((outcome.map(|()| lines).unwrap(), counted.unwrap()), (expected, expected));
        }
    }
    // Kinds are read off the templates.
    let searcher = Query::literal("").kinds(true).threads(1).compile().unwrap();
    let kinds = |inputs: Vec<Input>| {
        let kinds = searcher.totals(inputs).map(|totals| totals.kinds().unwrap_or_default());
        kinds.map(|kinds| Vec::from_iter(kinds.into_iter().map(|kind| (kind.count, kind.text))))
    };
    let found = kinds(vec![Input::archive(&archive)]);
    if is_sound && texts.iter().all(|text| is_plain(text)) {
        assert_eq!(found.unwrap(), kinds(texts.iter().map(|text| Input::reader(&text[..])).collect()).unwrap());
    }
    // A repair waits for the disk, so only some inputs get one.
    if crc32fast::hash(&bytes).is_multiple_of(32) {
        let options = PackOptions::new().overwrite(true).threads(1).codec("lzss".parse().unwrap());
        let repaired = as_file(b"");
        if archive.repair(&repaired, &options).is_ok() {
            assert_eq!(Archive::open(&repaired).unwrap().verify().first().map(ToString::to_string), None);
        }
    }
}

fn read(member: Member<'_>, is_sound: bool) -> Vec<u8> {
    let (mut reader, mut text, mut tail) = (member.reader(), Vec::new(), Vec::new());
    let whole = reader.read_to_end(&mut text);
    let last_line = reader.seek_line(member.line_count());
    let half = reader.seek(SeekFrom::Start(member.size() / 2)).and_then(|_| reader.read_to_end(&mut tail));
    if is_sound {
        assert_eq!(whole.unwrap() as u64, member.size());
        assert_eq!(text.split_inclusive(|&byte| byte == b'\n').count() as u64, member.line_count());
        assert!(text.is_empty() || matches!(text[..last_line.unwrap() as usize], [] | [.., b'\n']));
        assert!(half.is_ok() && tail == text[text.len() / 2..]);
    }
    text
}
