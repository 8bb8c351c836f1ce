//! Makes a segment's templates and columns. Every choice depends on the text, its pieces and the level alone.

mod body;
mod choice;
mod grams;
mod outline;
mod shapes;
mod tokens;
mod values;

use std::ops::Range;

use self::outline::{MOST_TOKENS, Outline};
use self::shapes::Shapes;
use self::values::Values;
use crate::filter::Filter;

/// The most rows and values in one segment, which bounds the packer's memory.
const MOST_NUMBERS: usize = 10 << 20;

/// The body of a segment of templates.
pub(crate) struct Packed {
    pub body: Vec<u8>,
    /// Where its frames end.
    pub frame_ends: Vec<usize>,
    /// Empty unless it was asked for, and pays.
    pub filter: Filter,
}

/// Takes the pieces of a text one by one, so that its caller can do its own work on each while that is in the cache.
pub(crate) struct Packer<'t> {
    text: &'t [u8],
    shapes: Shapes<'t>,
    /// The row after each chapter.
    chapter_ends: Vec<usize>,
    is_forced: bool,
}

impl<'t> Packer<'t> {
    /// `None` if a sample of the pieces shows that the text is no log, unless templates are forced on it.
    pub(crate) fn new(text: &'t [u8], pieces: &[Range<usize>], is_forced: bool) -> Option<Self> {
        let is_fit = is_forced || choice::sample_may_pay(text, pieces);
        is_fit.then(|| Self { text, shapes: Shapes::new(text), chapter_ends: Vec::new(), is_forced })
    }

    /// Adds the next piece. `None` once the text has proved unfit.
    pub(crate) fn add(&mut self, piece: Range<usize>) -> Option<()> {
        self.shapes.add(piece);
        (self.shapes.rows.len() <= MOST_NUMBERS / 2 && self.shapes.all.len() <= MOST_TOKENS / 4).then_some(())
    }

    pub(crate) fn end_chapter(&mut self) {
        self.chapter_ends.push(self.shapes.rows.len());
    }

    /// `None` if the templates are too much of the text to pay.
    pub(crate) fn finish(self, level: u8, wants_filter: bool) -> Option<Packed> {
        let Self { text, shapes, chapter_ends, is_forced } = self;
        let outline = Outline::new(&shapes)?;
        let numbers = shapes.rows.len() + outline.columns.iter().map(|column| column.values as usize).sum::<usize>();
        if numbers > MOST_NUMBERS || !is_forced && !choice::pays(&outline, text.len(), level) {
            return None;
        }
        let values = Values::read(text, &shapes, &outline, &chapter_ends);
        let (body, frame_ends) = body::write(&shapes, &outline, &values, level);
        let grams = wants_filter.then(|| grams::gather(text, &shapes, &outline, &values)).flatten();
        Some(Packed { filter: grams.map(|grams| grams.to_filter(body.len())).unwrap_or_default(), body, frame_ends })
    }
}
