//! A log as templates and columns of values.
//!
//! A segment's text is cut into **rows**: its lines, or the parts of them that lie in one piece. Numbers, clocks and
//! identifiers are taken out as **values**, and what is left of a row is its **template**. A template is a list of
//! **items**, each a column and the text that follows its value. `docs/templates.md` explains the method.

mod class;
mod contents;
mod pack;
mod pages;
mod read;
#[cfg(test)]
pub(crate) mod sample;
#[cfg(test)]
mod tests;

pub(crate) use class::{Class, FIRST_OF_LENGTH, Form, Grouping};
pub(crate) use pack::{Packed, Packer};
pub(crate) use read::{Cursors, Frames, HOLE, Hole, Lists, RowReader, Sifter, Specimens, Templates};
pub use read::{TemplateRow, TemplateSizes, TemplateValue};
