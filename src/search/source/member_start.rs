//! What a job has to know before the first piece of a part: what its member is, and how its first line began.

use std::io::Read;

use crate::archive::{Member, Segment};
use crate::input::{Kind, is_plain_by_first_byte, is_plain_by_head};
use crate::limits::BINARY_PROBE_BYTES;
use crate::search::plan::skips::{Grounds, Skip};
use crate::search::plan::{Cursor, Plan};
use crate::search::question::Question;
use crate::search::work::batch::{Batch, Item, Position, UTF8_MARK};
use crate::search::work::segment_cache::SegmentCache;
use crate::{Result, plain_start};

/// What the first bytes of a member say about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::search) enum Opening {
    Text,
    /// Text that starts with a UTF-8 byte-order mark.
    Marked,
    Binary,
    /// It may be a compressed file, an archive or UTF-16, and has to be read as a stream.
    Wrapped,
}

/// Reads as little of a member's start as tells what it is.
pub(in crate::search) fn read(cache: &mut SegmentCache, question: &Question, plan: &Plan, part: usize) -> Opening {
    // A refiner can look around only in lines that end with newlines.
    if question.refined_to.is_some() && question.terminator != b'\n' || question.options.reads_from_start() {
        return Opening::Wrapped;
    }
    // Neither the filter nor a time rules out a NUL, or a start that is not plainly text.
    let probed = plan.entry(part).len().min(BINARY_PROBE_BYTES as u64);
    let is_start_skipped = plan.parts[part].extents.start == 0
        && plan
            .skip_at(Cursor::at_part(part))
            .is_some_and(|skip| skip.size.offset >= probed && skip.grounds != Grounds::Early);
    if is_start_skipped && !ends_with_nul(cache, plan, part) {
        return Opening::Text;
    }
    let mut head = Vec::new();
    match read_head_from_pieces(cache, plan, part, &mut head) {
        Ok(Head::Decoded) => {}
        Ok(Head::Scattered) => _ = member(plan, part).reader().take(BINARY_PROBE_BYTES as u64).read_to_end(&mut head),
        // Damage is reported when the search meets it.
        Ok(Head::Plain) | Err(_) => return Opening::Text,
    }
    head.truncate(BINARY_PROBE_BYTES);
    let kind = match is_plain_by_head(plan.entry(part).name(), &head, || ends_with_nul(cache, plan, part)) {
        true => Kind::Plain,
        false => Kind::of_member_after(member(plan, part), &head),
    };
    if kind != Kind::Plain && !(kind == Kind::Utf16 && question.options.keep_marks) {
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

/// Whether there is a NUL near a member's end, as there is if a zip follows a script.
fn ends_with_nul(cache: &SegmentCache, plan: &Plan, part: usize) -> bool {
    let (entry, extents) = (plan.parts[part].entry, plan.entry(part).extents());
    let Some(last) = extents.last() else { return false };
    let is_skipped = |skip: &Skip| {
        (skip.entry, skip.extent + 1, skip.pieces.end) == (entry, extents.len(), last.pieces.len())
            && skip.grounds != Grounds::Early
    };
    let has_nul = |segment: &Segment| {
        segment.pieces_of(last).is_ok_and(|pieces| pieces.iter().rev().take(2).any(|piece| piece.has_nul))
    };
    match &cache.segment {
        _ if plan.skips_in(part).last().is_some_and(is_skipped) => false,
        Some((.., Ok(segment))) if cache.holds(&plan.snapshot, last.segment) => has_nul(segment),
        _ => plan.snapshot.segment(last.segment).is_ok_and(|segment| has_nul(&segment)),
    }
}

enum Head {
    /// Its first byte shows that the member is ordinary text.
    Plain,
    Decoded,
    /// The first extent is too short to settle the matter.
    Scattered,
}

fn read_head_from_pieces(cache: &mut SegmentCache, plan: &Plan, part: usize, head: &mut Vec<u8>) -> Result<Head> {
    let extents = plan.entry(part).extents();
    let Some(extent) = extents.first() else { return Ok(Head::Plain) };
    if extents.len() > 1 && extent.text_len < BINARY_PROBE_BYTES as u64 {
        return Ok(Head::Scattered);
    }
    let (segment, reader) = cache.enter(&plan.snapshot, extent.segment)?;
    let pieces = segment.pieces_of(extent)?;
    let offsets =
        pieces.iter().scan(0, |offset, piece| Some(std::mem::replace(offset, *offset + piece.text_len as usize)));
    let has_nul = offsets.take_while(|&offset| offset < BINARY_PROBE_BYTES).zip(pieces).any(|(_, piece)| piece.has_nul);
    let wanted = if has_nul { BINARY_PROBE_BYTES } else { plain_start::BYTES };
    // Decoding even a few bytes of each member would take a fifth of a source tree's search.
    let is_plain = |first| is_plain_by_first_byte(plan.entry(part).name(), first);
    if !has_nul && reader.first_byte(segment, &pieces[0])?.is_some_and(is_plain) {
        return Ok(Head::Plain);
    }
    for piece in pieces {
        reader.add_head(segment, piece, wanted, head)?;
        if head.len() >= wanted {
            break;
        }
    }
    Ok(Head::Decoded)
}

/// Moves the sequencer to a part that starts inside its member, with the line that is unfinished there.
pub(in crate::search) fn catch_up(question: &Question, plan: &Plan, part: usize, batch: &mut Batch) {
    let (start, starts_line) = plan.start_of(part);
    // A refiner reads the line's start itself.
    match if starts_line || question.refined_to.is_some() {
        Ok(Vec::new())
    } else {
        member(plan, part).line_before(0..start.offset)
    } {
        Ok(unfinished) => batch.end_chunk(start, &unfinished),
        Err(error) => {
            batch.advance(start);
            batch.items.push(Item::Lost { error, distance: Position::default(), ends_line: false });
        }
    }
}
