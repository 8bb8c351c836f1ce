//! Plans and their units, and archives that are not files.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flz::ErrorKind;
use flz::archive::{Archive, PackOptions, Writer};
use flz::search::{Input, OwnedLine, Query, Searcher, Unit};
use flz::storage::ReadRanges;

use crate::support::{Scratch, log};

fn lines(searcher: &Searcher, input: Input<'static>) -> Vec<OwnedLine> {
    searcher.lines(input).collect::<Result<_, _>>().unwrap()
}

/// Two members in many segments, which end in the middle of lines.
fn grown(scratch: &Scratch) -> Writer {
    let mut writer = Writer::open(scratch.path("a.flz"), &PackOptions::new().level(1)).unwrap();
    let texts = [log(1, 1200), log(2, 1200)];
    for (one, two) in texts[0].chunks(3001).zip(texts[1].chunks(3003)) {
        writer.commit(|change| change.append("one", one).and(change.append("two", two))).unwrap();
    }
    writer.commit(|change| change.add("empty", io::empty())).unwrap();
    writer
}

#[test]
fn units_give_the_lines_of_their_snapshot_however_the_archive_grows() {
    let scratch = Scratch::new();
    let (mut writer, open) = (grown(&scratch), || Archive::open(scratch.path("a.flz")).unwrap());
    let query = Query::extended("ERROR|id=1");
    let queries = [(query.clone(), 10..99), (query.clone().before(2), 2..4), (query.max_count(Some(70)), 2..4)];
    let planned = queries.map(|(query, unit_count)| {
        let searcher = query.compile().unwrap();
        let units = searcher.plan(&open(), 1).unwrap();
        assert!(unit_count.contains(&units.len()), "{} units", units.len());
        assert_eq!(
            units.iter().map(Unit::text_bytes).sum::<u64>(),
            open().members().map(|member| member.size()).sum::<u64>()
        );
        (lines(&searcher, Input::archive(&open())), units, searcher)
    });
    // Enough small appends that the tail's segments are merged.
    for _ in 0..40 {
        writer.commit(|change| change.append("one", &b"ERROR of a later day\n"[..])).unwrap();
    }
    for (whole, units, searcher) in &planned {
        let received = units.iter().map(|unit| Unit::from_bytes(&unit.to_bytes()).unwrap());
        let found: Vec<_> = received.flat_map(|unit| lines(searcher, Input::unit(&open(), &unit))).collect();
        assert!(found.len() > 100 && found == *whole);
    }

    writer.compact().unwrap();
    let (_, units, searcher) = &planned[0];
    let error = searcher.count(Input::unit(&open(), &units[1])).unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::Changed, Some(&*scratch.path("a.flz"))));
}

#[test]
fn a_unit_that_was_garbled_on_its_way_is_refused() {
    let scratch = Scratch::new();
    grown(&scratch);
    let archive = Archive::open(scratch.path("a.flz")).unwrap();
    let bytes = Query::literal("a").compile().unwrap().plan(&archive, u64::MAX).unwrap()[0].to_bytes();
    for at in 0..bytes.len() {
        let mut garbled = bytes.clone();
        garbled[at] ^= 1;
        assert!(Unit::from_bytes(&garbled).is_err() && Unit::from_bytes(&bytes[..at]).is_err());
    }
}

struct Counted(Vec<u8>, Arc<AtomicU64>);

impl ReadRanges for Counted {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_range(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.1.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        bytes.copy_from_slice(&self.0[offset as usize..][..bytes.len()]);
        Ok(())
    }
}

#[test]
fn an_archive_is_the_same_from_a_path_from_bytes_and_from_ranges() {
    let scratch = Scratch::new();
    grown(&scratch);
    let (file, read) = (Archive::open(scratch.path("a.flz")).unwrap(), Arc::default());
    let ranges = Archive::from_ranges(Counted(scratch.read("a.flz"), Arc::clone(&read))).unwrap();
    let searcher = Query::literal("WARN").compile().unwrap();
    for other in [&ranges, &Archive::from_bytes(scratch.read("a.flz")).unwrap()] {
        assert_eq!(other.id(), file.id());
        assert!(lines(&searcher, Input::archive(other)) == lines(&searcher, Input::archive(&file)));
    }
    let before = read.load(Ordering::Relaxed);
    let stats = searcher.search([Input::archive(&ranges)], |_| Ok::<_, ()>(std::ops::ControlFlow::Continue(())));
    assert_eq!(stats.unwrap().read_bytes, read.load(Ordering::Relaxed) - before);
}
