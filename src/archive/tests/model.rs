//! Compares random histories of changes with a plain model, through every way of reading them.

use std::io::{BufRead, Seek, SeekFrom};

use super::*;
use crate::archive::format::record;
use crate::archive::write::{Start, Writer};

fn random_text(random: &mut fastrand::Rng) -> Vec<u8> {
    let len = [0, 1, 9, 9, 9, 200, 200, 3000][random.usize(..8)];
    let alphabet: &[u8] = [&b"ab\n"[..], b"abcdefgh \0", b"\n"][random.usize(..3)];
    (0..len).map(|_| alphabet[random.usize(..alphabet.len())]).collect()
}

fn random_change(random: &mut fastrand::Rng, model: &mut Contents, change: &mut Transaction<'_>) -> Result<()> {
    let (name, text) = (format!("dir/member-{}.log", random.usize(..5)).into_bytes(), random_text(random));
    match (model.iter().position(|(known, _)| *known == name), random.usize(..60)) {
        (None, _) => {
            model.push((name.clone(), text.clone()));
            change.append(name, &text[..])
        }
        (Some(index), 0) => change.remove(model.remove(index).0),
        (Some(index), 1) => {
            model[index].1.clone_from(&text);
            change.add(name, &text[..])
        }
        (Some(index), _) => {
            model[index].1.extend(&text);
            change.append(name, &text[..])
        }
    }
}

fn check_against(archive: &Archive, model: &Contents, random: &mut fastrand::Rng) {
    assert!(contents(archive).unwrap() == *model);
    assert!(archive.verify().is_empty());
    for (entry, (name, text)) in archive.0.entries().iter().zip(model) {
        let mut offset = 0;
        for extent in entry.extents() {
            for piece in archive.0.segment(extent.segment).unwrap().pieces_of(extent).unwrap() {
                assert_eq!(piece.starts_line, offset == 0 || text[offset - 1] == b'\n');
                offset += piece.text_len as usize;
            }
        }
        let (member, lines) =
            (archive.member(name).unwrap(), text.split_inclusive(|&byte| byte == b'\n').collect::<Vec<_>>());
        assert_eq!(member.line_count(), lines.len() as u64);
        let mut reader = member.reader();
        for _ in 0..5 {
            let (number, mut line) = (random.usize(..lines.len() + 2), Vec::new());
            reader.seek_line(number as u64 + 1).unwrap();
            reader.read_until(b'\n', &mut line).unwrap();
            assert_eq!(line, lines.get(number).copied().unwrap_or_default());
            let at = random.usize(..text.len() + 2);
            reader.seek(SeekFrom::Start(at as u64)).unwrap();
            assert_eq!(reader.fill_buf().unwrap().first(), text.get(at));
        }
    }
}

/// The members as a replay of the segments alone gives them, sorted by name.
fn without_indexes(bytes: &[u8]) -> Contents {
    let (archive, mut bytes) = (load(bytes).unwrap(), bytes.to_vec());
    for record in record::walk(&archive.0.storage, HEADER_BYTES as u64).flatten().filter(|it| it.kind == record::INDEX)
    {
        bytes[record.end() as usize - 1] ^= 1;
    }
    sorted(contents(&load(&bytes).unwrap()).unwrap())
}

fn sorted(mut contents: Contents) -> Contents {
    contents.sort();
    contents
}

#[test]
fn any_history_reads_back_with_or_without_its_indexes_and_after_reclaiming() {
    for (seed, spec) in [(1, "lzw"), (2, "lzw-learned"), (3, "lzss"), (4, "lzw-learned,templates=always")] {
        let (mut random, mut model) = (fastrand::Rng::with_seed(seed), Contents::new());
        let mut disk = Arc::new(Memory::holding(&packed(spec, seed == 2, |_| Ok(()))));
        let mut editor = edit(&disk);
        for step in 1..=300 {
            let fill = |change: &mut Transaction<'_>| {
                (0..random.usize(1..4)).try_for_each(|_| random_change(&mut random, &mut model, change))
            };
            let applied = editor.commit(&options(spec), fill).unwrap();
            let extended = Vec::from_iter(applied.into_iter().map(|change| change.name));
            write::merge_tails(&mut editor, &extended, &options(spec)).unwrap();
            if step % 100 == 0 {
                disk = Arc::default();
                write::copy_live(&editor.snapshot, &*disk, Path::new("copy"), random.bool()).unwrap();
                editor = edit(&disk);
            }
            if step % 25 == 0 {
                check_against(&Archive(Arc::clone(&editor.snapshot)), &model, &mut random);
                check_against(&load(&disk.bytes()).unwrap(), &model, &mut random);
                assert!(without_indexes(&disk.bytes()) == sorted(model.clone()));
            }
        }
    }
}

#[test]
fn many_small_appends_leave_few_extents_and_little_dead_space() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.flz");
    let mut writer = Writer::open(&path, &options("lzw")).unwrap();
    let (mut text, mut largest) = (Vec::new(), 0);
    for number in 0..700 {
        let line = lines(number * 40..(number + 1) * 40);
        writer.commit(|change| change.append("log", &line[..])).unwrap();
        text.extend(line);
        largest = largest.max(std::fs::metadata(&path).unwrap().len());
    }
    drop(writer);
    let archive = Archive::open(&path).unwrap();
    assert!(contents(&archive).unwrap()[0].1 == text);
    assert!(archive.0.entries()[0].extents().len() < 64 && archive.0.catalog.unindexed_parts < 32);
    assert!(archive.usage().stored_bytes < largest, "dead space was never reclaimed");
}

#[test]
fn changes_to_named_members_keep_all_the_others() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut random, mut model) = (folder.path().join("a.flz"), fastrand::Rng::with_seed(4), Contents::new());
    let (mut saw_few, mut shrank, mut last_len) = (0, false, 0);
    for step in 0..600 {
        let name = format!("file-{}", random.usize(..200)).into_bytes();
        let (text, known) = (lines(step * 9..step * 9 + 40), model.iter().position(|(other, _)| *other == name));
        let look = |archive: &Archive| {
            assert_eq!(archive.member(&name).map(|it| it.size() as usize), known.map(|at| model[at].1.len()));
            saw_few += usize::from(archive.members().count() <= 1);
            Ok(())
        };
        let kind = known.map_or(9, |_| random.usize(..10));
        let fill = |(), change: &mut Transaction<'_>| match kind {
            0 => change.remove(&name),
            1 => change.append(&name, &text[..]),
            _ => change.add(&name, &text[..]),
        };
        Writer::open(&path, &options("lzw")).unwrap().commit_to([&name], look, fill).unwrap();
        match (known, kind) {
            (None, _) => model.push((name, text)),
            (Some(at), 0) => drop(model.remove(at)),
            (Some(at), 1) => model[at].1.extend(text),
            (Some(at), _) => model[at].1 = text,
        }
        let len = std::fs::metadata(&path).unwrap().len();
        shrank |= len < std::mem::replace(&mut last_len, len);
    }
    let archive = Archive::open(&path).unwrap();
    assert!(saw_few == 600 && shrank && !archive.0.catalog.is_index_due());
    check_against(&archive, &model, &mut random);

    let mut writer = Writer::open(&path, &options("lzw")).unwrap();
    let stray = writer.commit_to(["one"], |_| Ok(()), |(), change| change.append(&model[0].0, &b"more"[..]));
    assert!(stray.unwrap_err().to_string().contains("not named beforehand"));
    assert!(contents(&Archive::open(&path).unwrap()).unwrap() == model);
}

#[test]
fn a_log_that_comes_in_small_commits_stays_near_the_size_of_a_fresh_pack() {
    let (folder, random) = (tempfile::tempdir().unwrap(), &mut fastrand::Rng::with_seed(3));
    let (path, text) = (folder.path().join("log.flz"), crate::templates::sample::log(random, 6 << 20));
    let mut writer = Writer::open(&path, &options("lzw-learned").level(1)).unwrap();
    for part in text.chunks(30_011) {
        writer.commit(|change| change.append("log", part)).unwrap();
    }
    drop(writer);
    let (archive, fresh) =
        (Archive::open(&path).unwrap(), packed("lzw-learned", false, |new| new.add("log", &text[..])));
    assert!(archive.verify().is_empty() && contents(&archive).unwrap() == [(b"log".into(), text)]);
    let usage = archive.usage();
    assert!(usage.segments < 24 && usage.stored_bytes < fresh.len() as u64 * 7 / 4, "{usage:?} {}", fresh.len());
}

#[test]
fn a_merge_that_is_overtaken_keeps_what_came_meanwhile() {
    let append = |bytes: Vec<u8>, line| changed(&bytes, |change| change.append("log", &lines(line..line + 1)[..]));
    let before = (10..50).fold(packed("lzw", false, |_| Ok(())), append);
    let replaced = changed(&before, |change| change.add("log", &lines(10..51)[..]));
    for (after, extents) in [(before.clone(), 1), ((50..53).fold(before.clone(), append), 2), (replaced, 1)] {
        let (old, disk) = (&mut edit(&Arc::new(Memory::holding(&before))), Arc::new(Memory::holding(&after)));
        let merge = write::tidy::Merge::prepare(old, b"log", &options("lzw")).unwrap().unwrap();
        merge.commit(&mut edit(&disk), &options("lzw")).unwrap();
        let merged = load(&disk.bytes()).unwrap();
        assert_eq!(contents(&merged).unwrap(), contents(&load(&after).unwrap()).unwrap());
        assert_eq!(merged.0.entries()[0].extents().len(), extents);
    }
}

#[test]
fn segments_are_cut_at_line_ends_and_before_small_members() {
    let mut drafts = Vec::new();
    let mut submit = |draft: write::Draft| {
        drafts.push((
            String::from_utf8(draft.text).unwrap(),
            draft.changes.iter().map(|it| it.start).collect::<Vec<_>>(),
        ));
        Ok(Vec::new())
    };
    let mut transaction = Transaction::new(&mut submit, 12, [4; 2]);
    // Reads that come in parts, as from a pipe, make no difference.
    transaction.add("a", b"one\ntw".chain(&b"o\n3\nfour\nfive\n"[..])).unwrap();
    transaction.add("b", &b"bbbb"[..]).unwrap();
    transaction.add("c", &b"no line ends"[..]).unwrap();
    transaction.finish().unwrap();
    let (new, more) = (Start::At(0), Start::End);
    let expected = [
        ("one\ntwo\n3\n", vec![new]),
        ("four\nfive\n", vec![more]),
        ("bbbbno line ", vec![new, new]),
        ("ends", vec![more]),
    ];
    assert_eq!(drafts, expected.map(|(text, starts)| (text.to_string(), starts)));
}

/// A file whose first 5 GiB, after the header, take no memory.
struct Sparse(Memory);

const GAP: u64 = 5 << 30;

impl Sparse {
    fn inner(offset: u64) -> u64 {
        offset.checked_sub(GAP).unwrap_or(offset)
    }
}

impl ReadRanges for Sparse {
    fn size(&self) -> std::io::Result<u64> {
        Ok(self.0.size()? + GAP)
    }

    fn read_range(&self, offset: u64, bytes: &mut [u8]) -> std::io::Result<()> {
        self.0
            .read_range(Self::inner(offset), &mut bytes[..])
            .or_else(|_| self.0.read_range(0, &mut bytes[..HEADER_BYTES]))
    }
}

impl Disk for Sparse {
    fn store(&self, offset: u64, bytes: &[u8]) -> std::io::Result<()> {
        self.0.store(Self::inner(offset), bytes)
    }

    fn sync(&self) -> std::io::Result<()> {
        self.0.sync()
    }

    fn truncate(&self, size: u64) -> std::io::Result<()> {
        self.0.truncate(Self::inner(size))
    }
}

#[test]
fn records_past_4_gib_are_found() {
    let disk = Arc::new(Sparse(Memory::default()));
    let mut catalog = Catalog::default();
    let start = GAP + HEADER_BYTES as u64;
    let mut out = crate::storage::DiskWriter::new(&*disk, start);
    let mut log = write::Log::new(&mut out, None, &mut catalog, start);
    log.pack(Packing::default(), 1, |new| new.add("a", &lines(0..99)[..])).unwrap();
    let index = log.write_index().unwrap();
    log.flush().unwrap();
    disk.store(0, &crate::archive::format::header::Commit { end: log.offset, index }.to_header()).unwrap();
    let append = |change: &mut Transaction<'_>| change.append("a", &lines(99..120)[..]);
    edit(&disk).commit(&options("lzw"), append).unwrap();
    assert_eq!(contents(&Archive(edit(&disk).snapshot)).unwrap(), [(b"a".into(), lines(0..120))]);
}

#[test]
fn a_reader_seeks_back_and_forth_among_pieces_and_extents() {
    let (first, second) = (lines(0..15_000), lines(15_000..30_000));
    let bytes = packed("lzw", false, |new| new.add("log", &first[..]));
    let archive = load(&changed(&bytes, |change| change.append("log", &second[..]))).unwrap();
    let pieces: Vec<_> = archive.0.entries()[0].extents().iter().map(|extent| extent.pieces.len()).collect();
    assert!(pieces.len() == 2 && pieces.iter().all(|&count| count > 1), "{pieces:?}");

    let (text, mut reader) = ([first, second].concat(), archive.member("log").unwrap().reader());
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..60 {
        let (start, len) = (random.usize(..text.len() + 20_000), random.usize(..200_000));
        let mut read = Vec::new();
        reader.seek(SeekFrom::Start(start as u64)).unwrap();
        reader.by_ref().take(len as u64).read_to_end(&mut read).unwrap();
        assert!(read == text[start.min(text.len())..text.len().min(start + len)], "{len} bytes from {start}");
    }
}

/// What the drafts of tiny segments hold: each change's name, start and text.
fn drafts_of(fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>) -> Result<Vec<String>> {
    let mut drafts = Vec::new();
    let mut submit = |draft: write::Draft| {
        let write::Draft { text, changes, .. } = draft.load()?;
        let changes = Vec::from_iter(changes.iter().map(|it| (&it.name, it.start, it.text_start)));
        drafts.push(format!("{changes:?} {text:?}"));
        Ok(text)
    };
    let mut transaction = Transaction::new(&mut submit, 41, [4, 9]);
    fill(&mut transaction).and_then(|()| transaction.finish()).map(|()| drafts)
}

#[test]
fn a_file_that_threads_read_is_cut_as_a_stream_is_and_must_not_shrink() {
    use std::io::Write;

    let attributes = crate::archive::Attributes::file(0o644, std::time::UNIX_EPOCH);
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (before, mut file, mut told) = (vec![b'-'; random.usize(..50)], tempfile::tempfile().unwrap(), 0);
        let byte = |_| if random.u64(..=seed % 20) == 0 { b'\n' } else { random.lowercase() as u8 };
        let text = Vec::from_iter((0..seed).map(byte));
        file.write_all(&text).unwrap();
        let around = |add: &mut dyn FnMut(&mut Transaction<'_>) -> Result<()>| {
            drafts_of(|new| {
                new.add("before", &before[..]).and_then(|()| add(new)).and_then(|()| new.add("after", &b"x"[..]))
            })
        };
        let streamed = around(&mut |new| new.add_with("text", attributes, &text[..])).unwrap();
        assert_eq!(
            around(&mut |new| new.add_file("text", attributes, &file, |bytes| told += bytes)).unwrap(),
            streamed
        );
        assert_eq!(told, seed);
        if seed > 200 {
            let shrunk = around(&mut |new| new.add_file("text", attributes, &file, |_| file.set_len(50).unwrap()));
            assert_eq!(shrunk.unwrap_err().kind(), crate::ErrorKind::Changed);
        }
    }
}
