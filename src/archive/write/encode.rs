//! Turns a draft into a segment's body: cuts the blocks, runs the codec, and keeps what shrinks.

use std::ops::Range;

use super::transaction::Draft;
use crate::archive::format::directory::{Block, CHECKPOINT_BYTES, Directory, Frame, Piece, Sums};
use crate::archive::format::summary::SegmentFilters;
use crate::archive::recover::mend;
use crate::archive::state::catalog::Packing;
use crate::codec::learned::{Group, encode_group};
use crate::codec::{self, Codec, EncodedSegment, Layout, Templating};
use crate::filter::Filter;
use crate::limits::SQUEEZED_TEXT_BYTES;
use crate::templates::{Packed, Packer};
use crate::time::Bounds;
use crate::{lines, plain_start};

/// To rebuild a row, the templates of the rows before it in its chapter are added up.
const TEMPLATE_CHAPTER_BYTES: usize = 1 << 20;

/// A larger segment needs no second sums.
const MENDED_BY_PARITY_BYTES: usize = 1 << 20;

pub(super) struct Encoded {
    pub draft: Draft,
    /// How many pieces each change has.
    pub piece_counts: Vec<usize>,
    pub directory: Directory,
    pub body: Vec<u8>,
    pub filters: SegmentFilters,
}

#[derive(Default)]
struct Cuts {
    /// As offsets in the text.
    piece_ends: Vec<usize>,
    /// As numbers of pieces.
    block_ends: Vec<usize>,
    /// How many pieces each change has, and the first of each that has any.
    piece_counts: Vec<usize>,
    first_pieces: Vec<usize>,
}

/// How much text a segment should hold.
pub(super) fn segment_bytes(packing: Packing) -> usize {
    if has_chapters(packing) { 32 << 20 } else { 16 << 20 }
}

fn has_chapters(packing: Packing) -> bool {
    packing.codec.layout() == Layout::StoredDictionary
}

pub(super) fn encode(draft: Draft, packing: Packing, threads: usize) -> Encoded {
    let (text, cuts) = (&draft.text[..], cut(&draft, packing.codec));
    let (mut bounds, mut filters) = (Vec::new(), Vec::new());
    let (mut directory, body) = if text.is_empty() {
        Default::default()
    } else if let Some((directory, body, filter)) = lay_out_templates(text, &cuts, packing, &mut bounds) {
        filters.push((0..directory.pieces.len(), filter));
        (directory, body)
    } else if has_chapters(packing) {
        let group = encode_group(text, &cuts.piece_ends, packing.level, packing.has_filters, threads);
        let coded = lay_out_chapters(text, &cuts, packing, &group);
        if coded.1.len() < text.len() {
            let own = group.chapters.into_iter().map(|chapter| chapter.filter.unwrap_or_default());
            filters.extend(coded.0.blocks.iter().map(|block| block.pieces.clone()).zip(own));
            coded
        } else {
            lay_out_blocks(text, &cuts, packing, None)
        }
    } else {
        let coded = packing.codec.encode_segment(text, &cuts.piece_ends, packing.level, threads);
        lay_out_blocks(text, &cuts, packing, Some(coded))
    };
    for (number, piece) in directory.pieces.iter().enumerate().skip(bounds.len()) {
        bounds.push(time_bounds(text, &cuts, number, piece));
    }
    directory.bounds = Bounds::write_all(&bounds);
    let filters = SegmentFilters {
        has_whole_lines: directory.pieces.iter().all(|piece| piece.ends_line),
        filters: usable_filters(text, &cuts, &directory.pieces, filters),
        bounds: Bounds::of_all(&bounds),
    };
    Encoded { draft, piece_counts: cuts.piece_counts, directory, body, filters }
}

fn time_bounds(text: &[u8], cuts: &Cuts, number: usize, piece: &Piece) -> Option<Bounds> {
    let text = &text[span(&cuts.piece_ends, number)];
    // A search must look at a NUL, and at a member's start unless that is plainly text without a mark.
    let is_first = cuts.first_pieces.binary_search(&number).is_ok();
    let is_plain = !piece.has_nul && (!is_first || plain_start::holds(text) && text[0] < 0xef);
    (is_plain && piece.ends_line).then(|| Bounds::of(text)).flatten()
}

/// A search must look at a NUL, and at a member's start unless that is plainly text. So they get no filter.
fn usable_filters(text: &[u8], cuts: &Cuts, pieces: &[Piece], filters: Vec<(Range<usize>, Filter)>) -> Vec<Filter> {
    let mut needs_look: Vec<_> = pieces.iter().map(|piece| piece.has_nul).collect();
    for &first in &cuts.first_pieces {
        needs_look[first] |= !plain_start::holds(&text[span(&cuts.piece_ends, first)]);
    }
    let usable = |(pieces, filter): (Range<usize>, _)| {
        if needs_look[pieces].contains(&true) { Filter::default() } else { filter }
    };
    filters.into_iter().map(usable).collect()
}

/// `None` unless the text is best stored as templates. All work on a piece is done at once, while it is in the cache.
fn lay_out_templates(
    text: &[u8],
    cuts: &Cuts,
    packing: Packing,
    bounds: &mut Vec<Option<Bounds>>,
) -> Option<(Directory, Vec<u8>, Filter)> {
    let is_forced = Some(packing.codec.templates()).filter(|&it| it != Templating::Never)? == Templating::Always;
    let pieces = Vec::from_iter((0..cuts.piece_ends.len()).map(|number| span(&cuts.piece_ends, number)));
    let mut packer = Packer::new(text, &pieces, is_forced)?;
    let mut directory = Directory { codec: Some(packing.codec), ..Directory::default() };
    for chapter in pieces.chunk_by(|a, b| a.start / TEMPLATE_CHAPTER_BYTES == b.start / TEMPLATE_CHAPTER_BYTES) {
        let (first, mut text_sum) = (directory.pieces.len(), crc32fast::Hasher::new());
        for own in chapter {
            let piece = Piece::describe(&text[own.clone()]);
            packer.add(own.clone())?;
            text_sum.update(&text[own.clone()]);
            bounds.push(time_bounds(text, cuts, directory.pieces.len(), &piece));
            directory.pieces.push(piece);
        }
        packer.end_chapter();
        let pieces = first..directory.pieces.len();
        directory.blocks.push(Block { pieces, text_crc: text_sum.finalize(), ..Block::default() });
    }
    let wants_filter = packing.has_filters && text.len() > SQUEEZED_TEXT_BYTES;
    let Packed { body, frame_ends, filter } = packer.finish(packing.level, wants_filter)?;
    for bytes in (0..frame_ends.len()).map(|frame| span(&frame_ends, frame)) {
        let sums = match body.len() < MENDED_BY_PARITY_BYTES && text.len() < 16 * MENDED_BY_PARITY_BYTES {
            true => mend::sums(&body[bytes.clone()]),
            false => Sums { crc: crc32fast::hash(&body[bytes.clone()]), fnv: 0 },
        };
        directory.frames.push(Frame { bytes, sums });
    }
    (is_forced || body.len() < text.len()).then_some((directory, body, filter))
}

fn lay_out_chapters(text: &[u8], cuts: &Cuts, packing: Packing, group: &Group) -> (Directory, Vec<u8>) {
    let mut body = group.table.clone();
    let mut directory = Directory {
        codec: Some(packing.codec),
        table_len: body.len(),
        dictionary_len: body.len(),
        dictionary_sums: mend::sums(&body),
        chapter_width: Some(group.width),
        ..Directory::default()
    };
    for chapter in &group.chapters {
        let (first, start, mut text_sum) = (directory.pieces.len(), body.len(), crc32fast::Hasher::new());
        group.write(chapter, &mut body);
        for (number, &codewords) in (first..).zip(&chapter.codewords) {
            let text = &text[span(&cuts.piece_ends, number)];
            directory.pieces.push(Piece { codewords, coded_len: 2 * codewords, ..Piece::describe(text) });
            text_sum.update(text);
            if codewords == 0 {
                body.extend_from_slice(text);
                body.resize(body.len().next_multiple_of(2), 0);
            }
        }
        let (pieces, first_checkpoint, mut sum) =
            (first..directory.pieces.len(), directory.checkpoints.len(), crc32fast::Hasher::new());
        for (number, part) in body[start..].chunks(CHECKPOINT_BYTES).enumerate() {
            directory.checkpoints.extend((number > 0 && !chapter.codes.is_empty()).then(|| sum.clone().finalize()));
            sum.update(part);
        }
        let stored_crc = sum.finalize();
        directory.blocks.push(Block {
            pieces,
            stored_crc,
            text_crc: text_sum.finalize(),
            bytes: start..body.len(),
            runs: chapter.runs.len(),
            codewords: chapter.codes.len(),
            stored_fnv: if body.len() < MENDED_BY_PARITY_BYTES { mend::sums(&body[start..]).fnv } else { 0 },
            first_checkpoint,
            ..Block::default()
        });
    }
    (directory, body)
}

fn lay_out_blocks(text: &[u8], cuts: &Cuts, packing: Packing, coded: Option<EncodedSegment>) -> (Directory, Vec<u8>) {
    let Cuts { piece_ends, block_ends, .. } = cuts;
    let chosen = coded.and_then(|coded| Some((choose(&coded, packing.codec.layout(), piece_ends)?, coded)));

    let mut directory = Directory { codec: chosen.is_some().then_some(packing.codec), ..Directory::default() };
    let mut body = chosen.as_ref().map(|(_, coded)| coded.table.clone()).unwrap_or_default();
    body.reserve(chosen.as_ref().map_or(text.len(), |(_, coded)| coded.bytes.len()) + piece_ends.len());
    directory.table_len = body.len();
    for pieces in (0..block_ends.len()).map(|block| span(block_ends, block)) {
        let start = body.len();
        for number in pieces.clone() {
            let mut stored = &text[span(piece_ends, number)];
            let mut piece = Piece::describe(stored);
            if let Some((is_coded, coded)) = &chosen
                && is_coded[number]
            {
                stored = &coded.bytes[span(&coded.ends, number)];
                (piece.coded_len, piece.codewords) = (stored.len() as u32, coded.codewords[number] as u32);
            }
            body.extend_from_slice(stored);
            body.resize(body.len().next_multiple_of(2), 0);
            directory.pieces.push(piece);
        }
        let text_crc = crc32fast::hash(&text[span(piece_ends, pieces.start).start..piece_ends[pieces.end - 1]]);
        let stored_crc = crc32fast::hash(&body[start..]);
        directory.blocks.push(Block { pieces, stored_crc, text_crc, ..Block::default() });
    }
    if let Some((_, coded)) = &chosen {
        directory.dictionary_len = coded.table.len() + implying_bytes(coded, packing.codec.layout());
        directory.dictionary_sums = mend::sums(&body[..directory.dictionary_len]);
    }
    (directory, body)
}

/// The range of item `index`, given where each item ends.
fn span(ends: &[usize], index: usize) -> Range<usize> {
    index.checked_sub(1).map_or(0, |previous| ends[previous])..ends[index]
}

/// Small members share a block. One that does not fit starts the next, and is cut at line ends.
fn cut(draft: &Draft, codec: Codec) -> Cuts {
    let (mut cuts, block_bytes, mut line) = (Cuts::default(), codec.block_bytes(), 0..0);
    let ends = draft.changes.iter().skip(1).map(|next| next.text_start).chain([draft.text.len()]);
    let (mut start, mut block_start) = (0, 0);
    for end in ends {
        let first_piece = cuts.piece_ends.len();
        while start < end {
            if end - block_start > block_bytes && start > block_start {
                cuts.block_ends.push(cuts.piece_ends.len());
                block_start = start;
            }
            start += match draft.text[start..end].split_at_checked(block_bytes) {
                Some((most, [_, ..])) => memchr::memrchr(b'\n', most).map_or_else(
                    || {
                        if start >= line.end {
                            line = start..lines::end_of(b'\n', &draft.text[..end], start);
                        }
                        if line.len() <= codec.line_bytes() { line.end - start } else { block_bytes }
                    },
                    |newline| newline + 1,
                ),
                _ => end - start,
            };
            cuts.piece_ends.push(start);
        }
        cuts.first_pieces.extend((cuts.piece_ends.len() > first_piece).then_some(first_piece));
        cuts.piece_counts.push(cuts.piece_ends.len() - first_piece);
    }
    if start > block_start {
        cuts.block_ends.push(cuts.piece_ends.len());
    }
    cuts
}

/// Which pieces to store coded, or `None` if the segment is smallest with none.
fn choose(coded: &EncodedSegment, layout: Layout, piece_ends: &[usize]) -> Option<Vec<bool>> {
    let needed = implying_bytes(coded, layout);
    let mut total = coded.table.len();
    let choose_piece = |number| {
        let (codes, text) = (span(&coded.ends, number), span(piece_ends, number));
        let is_coded = codes.start < needed || codes.len() < text.len();
        total += if is_coded { codes.len() } else { text.len() };
        is_coded
    };
    let is_coded = (0..piece_ends.len()).map(choose_piece).collect();
    (total < *piece_ends.last()?).then_some(is_coded)
}

/// How many of the first coded bytes imply the dictionary.
fn implying_bytes(coded: &EncodedSegment, layout: Layout) -> usize {
    match layout {
        Layout::ImpliedDictionary => coded.bytes.len().min(2 * codec::IMPLYING_CODEWORDS),
        Layout::StoredDictionary | Layout::Streams => 0,
    }
}
