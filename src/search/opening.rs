//! What a job has to know before the first piece of a part: what its member is, and how its first line began.

use std::io::{Read, Seek, SeekFrom};

use super::batch::{Batch, Item, Position, UTF8_MARK};
use super::kit::{Kit, Loaded};
use super::plan::{Cursor, Plan};
use super::question::Question;
use super::skips::Grounds;
use crate::archive::{Coded, Member};
use crate::input::{has_telling_suffix, may_be_wrapped, may_start_wrapper};
use crate::limits::{BINARY_PROBE_BYTES, LINE_BYTES};
use crate::{Result, lines};

/// Enough of a text without NULs to tell whether it is a wrapper.
const MAGIC_BYTES: usize = 16;

/// What the first bytes of a member say about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Opening {
    Text,
    /// Text that starts with a UTF-8 byte-order mark.
    Marked,
    Binary,
    /// It may be a compressed file, an archive or UTF-16, and has to be read as a stream.
    Wrapped,
}

/// Reads as little of a member's start as tells what it is.
pub(super) fn read(kit: &mut Kit, question: &Question, plan: &Plan, part: usize) -> Opening {
    if has_telling_suffix(plan.entry(part).name()) {
        return Opening::Wrapped;
    }
    // Neither the filter nor a time rules out a NUL, or a start that is not plainly text.
    let probed = plan.entry(part).len().min(BINARY_PROBE_BYTES as u64);
    if plan.parts[part].extents.start == 0
        && plan
            .skip_at(Cursor::at_part(part))
            .is_some_and(|skip| skip.size.offset >= probed && skip.grounds != Grounds::Early)
    {
        return Opening::Text;
    }
    let mut head = Vec::new();
    // Damage is reported when the search meets it.
    if !read_head_from_pieces(kit, plan, part, &mut head).unwrap_or(true) {
        let _ = member(plan, part).reader().take(BINARY_PROBE_BYTES as u64).read_to_end(&mut head);
    }
    head.truncate(BINARY_PROBE_BYTES);
    if may_be_wrapped(&head, !question.options.keep_marks) {
        Opening::Wrapped
    } else if question.minds_nul && memchr::memchr(0, &head).is_some() {
        Opening::Binary
    } else if head.starts_with(UTF8_MARK) {
        Opening::Marked
    } else {
        Opening::Text
    }
}

fn member(plan: &Plan, part: usize) -> Member<'_> {
    Member::new(&plan.snapshot, plan.parts[part].entry)
}

/// Leaves `head` empty for plainly ordinary text. Returns false if the first extent is too short to settle the matter.
fn read_head_from_pieces(kit: &mut Kit, plan: &Plan, part: usize, head: &mut Vec<u8>) -> Result<bool> {
    let extents = plan.entry(part).extents();
    let Some(extent) = extents.first() else { return Ok(true) };
    if extents.len() > 1 && extent.text_len < BINARY_PROBE_BYTES as u64 {
        return Ok(false);
    }
    let pieces = kit.enter(&plan.snapshot, extent.segment)?.pieces_of(extent)?;
    let offsets =
        pieces.iter().scan(0, |offset, piece| Some(std::mem::replace(offset, *offset + piece.text_len as usize)));
    let has_nul = offsets.take_while(|&offset| offset < BINARY_PROBE_BYTES).zip(pieces).any(|(_, piece)| piece.has_nul);
    let wanted = if has_nul { BINARY_PROBE_BYTES } else { MAGIC_BYTES };
    for index in extent.pieces.clone() {
        let piece = kit.enter(&plan.snapshot, extent.segment)?.pieces()[index];
        let Loaded { engine, segment, coded } = kit.load(&piece)?;
        match coded {
            Coded::Stored(text) => head.extend_from_slice(&text[..text.len().min(wanted)]),
            Coded::Stream(stream) => segment.codec().decode_stream(stream, piece.text_len as usize, head)?,
            // Decoding even a few bytes of each member would take a fifth of a source tree's search.
            Coded::Codewords(chapter, codes)
                if !has_nul
                    && head.is_empty()
                    && !may_start_wrapper(chapter.first_byte(chapter.codes[codes.start])?) =>
            {
                break;
            }
            Coded::Codewords(chapter, codes) => engine.decode_head(&chapter, codes, wanted, head)?,
        }
        if head.len() >= wanted {
            break;
        }
    }
    Ok(true)
}

/// Moves the sequencer to a part that starts inside its member, with the line that is unfinished there.
pub(super) fn catch_up(plan: &Plan, part: usize, batch: &mut Batch) {
    let (start, starts_line) = plan.start_of(part);
    match if starts_line { Ok(Vec::new()) } else { line_so_far(member(plan, part).reader(), start.offset) } {
        Ok(unfinished) => batch.end_chunk(start, &unfinished),
        Err(error) => {
            batch.advance(start);
            batch.items.push(Item::Lost { error, distance: Position::default(), ends_line: false });
        }
    }
}

/// The part before `offset` of the line that `offset` is in, or more than a line may hold.
fn line_so_far(mut member: impl Read + Seek, offset: u64) -> Result<Vec<u8>> {
    let mut reach = 4096;
    loop {
        let mut text = vec![0; offset.min(reach as u64) as usize];
        member.seek(SeekFrom::Start(offset - text.len() as u64))?;
        member.read_exact(&mut text)?;
        let start = lines::start_of(b'\n', &text, text.len());
        if start > 0 || text.len() < reach || reach > LINE_BYTES {
            text.drain(..start);
            return Ok(text);
        }
        reach = (reach * 64).min(LINE_BYTES + 2);
    }
}
