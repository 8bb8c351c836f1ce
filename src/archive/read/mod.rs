//! Turns stored segments into text: whole members, ranges and single lines.

mod body;
pub(super) mod decoder;
pub(super) mod excerpts;
pub(super) mod from_pipe;
pub(super) mod line_reader;
pub(super) mod lookup;
pub(super) mod piece_reader;
pub(super) mod prefetch;
pub(super) mod segment;
pub(super) mod template_rows;
pub(super) mod text;
pub(super) mod verdicts;
