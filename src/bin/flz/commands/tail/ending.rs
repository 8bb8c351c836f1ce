//! The last lines of a text that has no index.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use flz::limits::LINE_BYTES;
use flz::{Error, Result};

/// Where the last `count` lines start in a file of this length. It reads only those.
pub(super) fn start_in_file(file: &File, len: u64, count: u64) -> io::Result<u64> {
    let (mut buffer, mut left) = (vec![0; 64 << 10], count);
    // The last byte ends the last line, whatever it is.
    let mut end = len.saturating_sub(1);
    while end > 0 && left > 0 {
        let start = end.saturating_sub(buffer.len() as u64);
        let text = &mut buffer[..(end - start) as usize];
        file.read_exact_at(text, start)?;
        for newline in memchr::memrchr_iter(b'\n', text) {
            left -= 1;
            if left == 0 {
                return Ok(start + newline as u64 + 1);
            }
        }
        end = start;
    }
    Ok(if count == 0 { len } else { 0 })
}

/// As much of a text's end as holds so many lines.
pub(super) struct Ending {
    count: u64,
    /// Each with its number of newlines.
    chunks: VecDeque<(Vec<u8>, u64)>,
    newlines: u64,
    line_bytes: usize,
}

impl Ending {
    pub fn of(count: u64) -> Self {
        Self { count, chunks: VecDeque::new(), newlines: 0, line_bytes: 0 }
    }

    pub fn push(&mut self, text: &[u8]) -> Result<()> {
        let newlines = memchr::memchr_iter(b'\n', text).count() as u64;
        self.chunks.push_back((text.into(), newlines));
        self.newlines += newlines;
        while let Some((_, dropped)) = self.chunks.pop_front_if(|(_, own)| self.newlines - *own > self.count) {
            self.newlines -= dropped;
        }
        self.line_bytes = memchr::memrchr(b'\n', text).map_or(self.line_bytes + text.len(), |end| text.len() - end);
        let too_long = || Error::limit(format_args!("a line is longer than {} MiB", LINE_BYTES >> 20));
        if self.line_bytes > LINE_BYTES { Err(too_long()) } else { Ok(()) }
    }

    pub fn into_text(self) -> Vec<u8> {
        let mut text: Vec<u8> = self.chunks.into_iter().flat_map(|(chunk, _)| chunk).collect();
        let Some(skipped) = self.count.checked_sub(1) else { return Vec::new() };
        let start = memchr::memrchr_iter(b'\n', text.strip_suffix(b"\n").unwrap_or(&text)).nth(skipped as usize);
        text.split_off(start.map_or(0, |newline| newline + 1))
    }
}
