//! Reads a segment of templates: what all threads share of it, and each thread's way to its rows.

mod cursors;
mod frames;
mod item_texts;
mod rows;
mod segment;
mod sifter;
mod sizes;
mod specimen;
mod unpacked;
mod view;

pub(crate) use cursors::Cursors;
pub(crate) use frames::Frames;
pub(crate) use rows::RowReader;
pub(crate) use segment::{Lists, Templates};
pub(crate) use sifter::Sifter;
pub use sizes::TemplateSizes;
pub(crate) use specimen::{HOLE, Hole, Specimens};
pub use view::{TemplateRow, TemplateValue};
