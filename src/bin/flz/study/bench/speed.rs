//! Times a pair of codecs on one thread. Every run's answer is checked, so a wrong one cannot win.

use std::time::Duration;

use flz::codec::Codec;
use flz::search::Searcher;
use flz::{Error, Result};

/// A task repeats until it has taken this long, or run this often.
const BUDGET: Duration = Duration::from_millis(300);
const MOST_ROUNDS: usize = 25;

pub(super) struct Workload<'a> {
    pub text: &'a [u8],
    pattern: &'a Searcher,
    pub matching_lines: u64,
    pub plain_search: Duration,
}

pub(super) struct Measurement {
    pub codec: Codec,
    pub bytes: usize,
    pub codewords: usize,
    pub pack: Duration,
    pub unpack: Duration,
    pub decode_then_search: Duration,
    pub on_trie: Option<TrieTimes>,
}

#[derive(Clone, Copy)]
pub(super) struct TrieTimes {
    /// Reading the codewords and building the trie: the only part that the code form changes.
    pub read: Duration,
    /// The whole search, reading included.
    pub search: Duration,
}

/// The processor time used so far, which other programs disturb far less than the time of day.
fn clock() -> Duration {
    // SAFETY: all zeros is a valid `timespec`, and the call writes only to it.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time);
        time
    };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// The best time of `task` for each side. The sides take turns, so that they share any noise.
fn fastest<const SIDES: usize>(mut task: impl FnMut(usize) -> Result<()>) -> Result<[Duration; SIDES]> {
    let (mut best, start) = ([Duration::MAX; SIDES], clock());
    for round in 0..MOST_ROUNDS {
        for turn in 0..SIDES {
            let (side, before) = ((round + turn) % SIDES, clock());
            task(side)?;
            best[side] = best[side].min((clock() - before).max(Duration::from_nanos(1)));
        }
        if clock() - start > BUDGET {
            break;
        }
    }
    Ok(best)
}

impl<'a> Workload<'a> {
    pub(super) fn new(text: &'a [u8], pattern: &'a Searcher) -> Result<Self> {
        let matching_lines = pattern.count_text(text)?;
        let [plain_search] = fastest(|_| pattern.count_text(text).map(drop))?;
        Ok(Self { text, pattern, matching_lines, plain_search })
    }

    pub(super) fn measure(&self, codecs: [Codec; 2]) -> Result<[Measurement; 2]> {
        let check = |side: usize, is_right: bool, task: &str| match is_right {
            true => Ok(()),
            false => Err(Error::damaged(format_args!("{} gave a wrong answer when {task}", codecs[side]))),
        };
        let mut streams = [(Vec::new(), 0), (Vec::new(), 0)];
        let pack: [Duration; 2] = fastest(|side| {
            let stream = codecs[side].encode_with(self.text, Some(1), 1)?;
            streams[side] = (stream.bytes, stream.codewords);
            Ok(())
        })?;

        // Filled now, so that no run pays for the buffer's first use.
        let mut text = self.text.to_vec();
        let decode = |side: usize, text: &mut Vec<u8>| {
            text.clear();
            codecs[side].decode(&streams[side].0, text)
        };
        for side in 0..2 {
            decode(side, &mut text)?;
            check(side, text == self.text, "unpacking")?;
        }
        let unpack: [Duration; 2] = fastest(|side| decode(side, &mut text))?;
        let decode_then_search: [Duration; 2] = fastest(|side| {
            decode(side, &mut text)?;
            check(side, self.pattern.count_text(&text)? == self.matching_lines, "searching its text")
        })?;

        let mut on_trie = [None; 2];
        if codecs[0].count_codewords(&[]).is_some() {
            let read: [Duration; 2] = fastest(|side| {
                check(
                    side,
                    codecs[side].count_codewords(&streams[side].0).transpose()? == Some(streams[side].1),
                    "reading",
                )
            })?;
            let search: [Duration; 2] = fastest(|side| {
                let count = self.pattern.count_raw(codecs[side], &streams[side].0)?;
                check(side, count == self.matching_lines, "searching its trie")
            })?;
            on_trie = [0, 1].map(|side| Some(TrieTimes { read: read[side], search: search[side] }));
        }
        Ok([0, 1].map(|side| Measurement {
            codec: codecs[side],
            bytes: streams[side].0.len(),
            codewords: streams[side].1,
            pack: pack[side],
            unpack: unpack[side],
            decode_then_search: decode_then_search[side],
            on_trie: on_trie[side],
        }))
    }
}
