//! Makes a segment's templates and columns. Every choice depends on the text, its pieces and the level alone.

mod body;
mod grams;
mod outline;
mod shapes;
mod tokens;
mod values;

use std::ops::Range;

use self::outline::Outline;
use self::shapes::Shapes;
use self::values::Values;
use crate::filter::Filter;

/// The most rows and values in one segment, which bounds the packer's memory.
const MOST_NUMBERS: usize = 10 << 20;

/// The most tokens in the distinct shapes, likewise.
const MOST_TOKENS: usize = 2 << 20;

/// A longer text is first tried on a sample of so many pieces' starts.
const SAMPLED_BYTES: usize = 4 << 20;
const SAMPLE_PARTS: usize = 8;
const SAMPLE_PART_BYTES: usize = 64 << 10;

/// A sample has seen fewer repeats, and so weighs more than the whole.
const HEAVIEST_SAMPLE: usize = 55;

/// An item in a list costs a search about as much as so many bytes of the items' text.
const ENTRY_WEIGHT: usize = 4;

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

/// What a search has to label and run before it looks at any row, as a percentage of the text.
fn weight(outline: &Outline, text_len: usize) -> usize {
    let items: usize = outline.items.iter().map(|(_, text)| text.len()).sum();
    100 * (items + ENTRY_WEIGHT * outline.lists.len()) / text_len.max(1)
}

impl<'t> Packer<'t> {
    /// `None` if a sample of the pieces shows that the text is no log, unless templates are forced on it.
    pub(crate) fn new(text: &'t [u8], pieces: &[Range<usize>], is_forced: bool) -> Option<Self> {
        if text.len() > SAMPLED_BYTES && !is_forced {
            let (mut sample, mut sample_len) = (Shapes::new(text), 0);
            for part in 0..SAMPLE_PARTS {
                let start = text.len() / SAMPLE_PARTS * part;
                let own = &pieces[pieces.partition_point(|piece| piece.end <= start)..];
                for piece in own.iter().take_while(|piece| piece.start < own[0].start + SAMPLE_PART_BYTES) {
                    sample.add(piece.clone());
                    sample_len += piece.len();
                }
            }
            Outline::new(&sample, MOST_TOKENS).filter(|outline| weight(outline, sample_len) <= HEAVIEST_SAMPLE)?;
        }
        Some(Self { text, shapes: Shapes::new(text), chapter_ends: Vec::new(), is_forced })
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
        let outline = Outline::new(&shapes, MOST_TOKENS)?;
        let numbers = shapes.rows.len() + outline.columns.iter().map(|column| column.values as usize).sum::<usize>();
        if numbers > MOST_NUMBERS || !is_forced && weight(&outline, text.len()) > heaviest(level, text.len()) {
            return None;
        }
        let values = Values::read(text, &shapes, &outline, &chapter_ends);
        let (body, frame_ends) = body::write(&shapes, &outline, &values, level);
        let grams = wants_filter.then(|| grams::gather(text, &shapes, &outline, &values)).flatten();
        Some(Packed { filter: grams.map(|grams| grams.to_filter(body.len())).unwrap_or_default(), body, frame_ends })
    }
}

/// The greatest [`weight`] at which templates pay. Up to about 40 they are smaller than chapters, but from about 20 on
/// they are searched more slowly, which matters only in a large text.
fn heaviest(level: u8, text_len: usize) -> usize {
    if level >= 7 || text_len <= SAMPLED_BYTES { 40 } else { 25 }
}
