//! Searches one segment of an archive on its own, for callers that divide the work themselves.
//!
//! A segment answers for the lines that end in it, and for the wrapped members that start in it.

use std::io::{Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::sync::atomic::AtomicUsize;

use super::Reporter;
use super::cursor::{Cursor, Members};
use super::pieces::PieceReader;
use crate::archive::{Archive, SegmentId};
use crate::limits::LINE_BYTES;
use crate::lines;
use crate::search::batch::{Batch, Item, Opening, Position};
use crate::search::sequence::{Flow, Halt, Sequencer};
use crate::search::walk::Walk;
use crate::{Error, Result};

impl Archive {
    /// How many segments hold the members' text. Each can be searched on its own, with
    /// [`Searcher::search_segment`](crate::search::Searcher::search_segment).
    pub fn segment_count(&self) -> usize {
        segment_ids(self).len()
    }
}

fn segment_ids(archive: &Archive) -> Vec<SegmentId> {
    let mut ids: Vec<_> = archive.extents_in_file_order().iter().map(|(extent, _)| extent.segment).collect();
    ids.dedup();
    ids
}

impl Walk<'_, '_> {
    pub(in crate::search) fn search_segment(
        &self,
        archive: &Archive,
        segment: usize,
        out: &mut Sequencer,
    ) -> ControlFlow<()> {
        let Some(&id) = segment_ids(archive).get(segment) else {
            return out.fail(Error::invalid(format_args!("there is no segment {segment}"))).map_break(drop);
        };
        archive.faults().iter().try_for_each(|fault| out.fail(fault.clone()).map_break(drop))?;
        let members = Members::new(archive, |_| true);
        let first_wanted = AtomicUsize::new(0);
        let mut reporter =
            Reporter { walk: self, members: &members, depth: 1, first_wanted: &first_wanted, open: None };
        let mut reader = PieceReader::new(self.engines.question, &members, self.engines.hire());
        out.members.extend(members.are_named.then(Vec::new));

        for member in 0..members.indexes.len() {
            let (extents, mut start) = (members.entry(member).extents(), Position::default());
            for (number, extent) in extents.iter().enumerate() {
                if extent.segment == id {
                    let opening = reader.open(member);
                    if opening != Opening::Wrapped || number == 0 {
                        let mut flow = reporter.begin_member(member, opening, out);
                        if flow.is_continue() && opening != Opening::Wrapped {
                            flow = search_extent(
                                &members,
                                &mut reader,
                                Cursor { member, extent: number, piece: 0 },
                                start,
                                out,
                            );
                        }
                        if flow == Flow::Break(Halt::Search) {
                            return ControlFlow::Break(());
                        }
                        // An unfinished last line is the next extent's to report.
                        reporter
                            .end_member(if number + 1 < extents.len() { Flow::Break(Halt::Text) } else { flow }, out)?;
                    }
                }
                start = start + Position { line: extent.newlines, offset: extent.text_len };
            }
        }
        ControlFlow::Continue(())
    }
}

/// Searches the extent at `first`, which starts at `start` in its member.
fn search_extent(
    members: &Members,
    reader: &mut PieceReader,
    first: Cursor,
    start: Position,
    out: &mut Sequencer,
) -> Flow {
    let mut batch = Batch::default();
    let starts_line = members.entry(first.member).extents()[..first.extent].last().is_none_or(|last| last.ends_line);
    let member = members.archive.entry_reader(members.indexes[first.member]);
    match if starts_line { Ok(Vec::new()) } else { line_so_far(member, start.offset) } {
        Ok(unfinished) => batch.end_chunk(start, &unfinished),
        Err(error) => {
            batch.advance(start);
            batch.items.push(Item::Lost { error, distance: Position::default(), ends_line: false });
        }
    }
    for piece in 0..members.extent(first).map_or(0, |extent| extent.pieces.len()) {
        reader.search_piece(Cursor { piece, ..first }, &mut batch);
        out.take_all(&batch)?;
        batch.clear();
    }
    Flow::Continue(())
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
