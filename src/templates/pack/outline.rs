//! Turns shapes into templates, items and columns.
//!
//! Shapes that differ only in their tokens share a template. A token that is the same in all of its rows is folded
//! back into the template's text.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::shapes::Shapes;
use super::tokens::{ANY_NUMBER, Token, tokenise};
use crate::templates::class::Class;

/// The most tokens in the distinct shapes, which bounds the packer's memory.
pub(super) const MOST_TOKENS: usize = 2 << 20;

/// Past so many columns, each class has only one more.
const MOST_COLUMNS: usize = 4096;

/// The context of a row's first clock, and of the values that get no column of their own.
const FIRST_CLOCK: u16 = u16::MAX;
const NO_CONTEXT: u16 = u16::MAX - 1;

const LONG_ROW_BYTES: usize = 4 << 10;

const FOLDED: u16 = u16::MAX;

/// A value that each row of a shape gives to a column.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub start: u32,
    pub len: u8,
    pub column: u16,
}

pub(super) struct Column {
    pub class: Class,
    pub values: u32,
}

/// A column, unless the item is the first of its template, and the text that follows the value.
pub(super) type Item<'t> = (Option<u16>, &'t [u8]);

#[derive(Default)]
pub(super) struct Outline<'t> {
    pub items: Vec<Item<'t>>,
    /// The templates' items, end to end.
    pub lists: Vec<u32>,
    pub list_lengths: Vec<u32>,
    pub columns: Vec<Column>,
    /// For each shape: its template, and its slots.
    pub shapes: Vec<(u32, Range<u32>)>,
    pub slots: Vec<Slot>,
    /// One for each template.
    families: Vec<Family<'t>>,
    /// Those of all shapes, and where each shape's start.
    tokens: Vec<Token>,
    first_tokens: Vec<u32>,
    /// The column of each token of each family's first shape.
    token_columns: Vec<u16>,
}

/// The shapes that have the same text around tokens of the same classes.
struct Family<'t> {
    example: &'t [u8],
    /// Those of its first shape, which are marked as varying if they differ in any other.
    tokens: Range<usize>,
    rows: u32,
}

impl<'t> Outline<'t> {
    /// `None` if the shapes have too many tokens.
    pub fn new(shapes: &Shapes<'t>) -> Option<Self> {
        let mut outline = Self::default();
        let (tokens, families) = outline.find_families(shapes)?;
        // By token, for those of each family's first shape.
        let mut columns = vec![FOLDED; tokens.len()];
        let mut numbering = Numbering::default();
        for family in &families {
            let own = family.tokens.clone();
            outline.add_template(family, &tokens[own.clone()], &mut columns[own], &mut numbering);
        }
        (outline.tokens, outline.families, outline.token_columns) = (tokens, families, columns);
        outline.find_slots(shapes);
        Some(outline)
    }

    /// A shape's tokens, each with its column.
    fn placed_tokens(&self, shape: usize) -> impl Iterator<Item = (&Token, u16)> {
        let columns = &self.token_columns[self.families[self.shapes[shape].0 as usize].tokens.clone()];
        self.tokens[self.first_tokens[shape] as usize..].iter().zip(columns.iter().copied())
    }

    /// A shape's tokens, each with whether it is stored as a value.
    pub fn tokens_of(&self, shape: usize) -> impl Iterator<Item = (&Token, bool)> {
        self.placed_tokens(shape).map(|(token, column)| (token, column != FOLDED))
    }

    /// Lists each shape's slots, and finds each column's count of values and digits.
    fn find_slots(&mut self, shapes: &Shapes) {
        let (mut slots, mut columns) = (Vec::new(), std::mem::take(&mut self.columns));
        for (number, shape) in shapes.all.iter().enumerate() {
            let first = slots.len() as u32;
            for (token, column) in self.placed_tokens(number).filter(|(_, column)| *column != FOLDED) {
                slots.push(Slot { start: token.start, len: token.len, column });
                let Column { class, values } = &mut columns[usize::from(column)];
                if let Class::Number { least, most } = class {
                    let so_far = if *values == 0 { [token.len; 2] } else { [*least, *most] };
                    (*least, *most) = (so_far[0].min(token.len), so_far[1].max(token.len));
                }
                *values += shape.rows;
            }
            self.shapes[number].1 = first..slots.len() as u32;
        }
        (self.slots, self.columns) = (slots, columns);
    }

    /// Tokenises each shape, and notes its family and its tokens.
    fn find_families(&mut self, shapes: &Shapes<'t>) -> Option<(Vec<Token>, Vec<Family<'t>>)> {
        let (mut tokens, mut families) = (Vec::new(), Vec::<Family>::new());
        let (mut numbers, mut key) = (FxHashMap::<Box<[u8]>, u32>::default(), Vec::new());
        for shape in &shapes.all {
            let (row, first) = (shapes.first_row(shape), tokens.len());
            tokenise(shapes.extremes(shape), &mut tokens);
            if tokens.len() > MOST_TOKENS {
                return None;
            }
            write_key(row, &tokens[first..], &mut key);
            let number = numbers.get(&key[..]).copied().unwrap_or_else(|| {
                numbers.insert(key[..].into(), families.len() as u32);
                families.push(Family { example: row, tokens: first..tokens.len(), rows: 0 });
                families.len() as u32 - 1
            });
            let family = &mut families[number as usize];
            family.rows += shape.rows;
            let (earlier, own) = tokens.split_at_mut(first);
            for (model, token) in earlier.get_mut(family.tokens.clone()).into_iter().flatten().zip(own) {
                model.varies = model.varies || token.varies || family.example[model.bytes()] != row[token.bytes()];
            }
            self.shapes.push((number, 0..0));
            self.first_tokens.push(first as u32);
        }
        Some((tokens, families))
    }

    /// Adds a family's list of items, and says which column each of its tokens goes to.
    fn add_template(
        &mut self,
        family: &Family<'t>,
        tokens: &[Token],
        columns: &mut [u16],
        numbering: &mut Numbering<'t>,
    ) {
        let (row, first_entry) = (family.example, self.lists.len());
        let (mut column_before, mut text_start) = (None, 0);
        let (mut context, mut token_end, mut has_clock) = (0u64, 0, false);
        for (token, column) in tokens.iter().zip(columns) {
            let between = &row[token_end..token.start as usize];
            context =
                between[between.len().saturating_sub(8)..].iter().fold(context, |it, &byte| it << 8 | u64::from(byte));
            let is_first_clock = matches!(token.class, Class::Clock { .. }) && !std::mem::replace(&mut has_clock, true);
            if !is_folded(token, family) {
                let hash = (context.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 52) as u16;
                *column =
                    numbering.column(token.class, if is_first_clock { FIRST_CLOCK } else { hash }, &mut self.columns);
                self.lists
                    .push(numbering.item((column_before, &row[text_start..token.start as usize]), &mut self.items));
                (column_before, text_start) = (Some(*column), token.bytes().end);
            }
            (context, token_end) = (context << 8 | u64::from(token.class.to_bytes()[0]), token.bytes().end);
        }
        self.lists.push(numbering.item((column_before, &row[text_start..]), &mut self.items));
        self.list_lengths.push((self.lists.len() - first_entry) as u32);
    }
}

/// In few rows a long token may be the same by chance, and folding it would make new items. But the values of a long row
/// repeat from too far back for a page's runs.
fn is_folded(token: &Token, family: &Family) -> bool {
    !token.varies
        && match token.class {
            ANY_NUMBER => token.len <= 4 || family.rows >= if family.example.len() < LONG_ROW_BYTES { 4 } else { 2 },
            _ => token.len <= 3 || family.rows >= 64,
        }
}

/// Writes what the shapes of one family share.
fn write_key(row: &[u8], tokens: &[Token], key: &mut Vec<u8>) {
    key.clear();
    let mut done = 0;
    for token in tokens {
        key.extend_from_slice(&row[done..token.start as usize]);
        // No digit is left in the text, so this cannot be mistaken for it.
        let [kind, detail] = token.class.to_bytes();
        key.extend([b'0' + kind, detail]);
        done = token.bytes().end;
    }
    key.extend_from_slice(&row[done..]);
}

/// Numbers items and columns by their first use.
#[derive(Default)]
struct Numbering<'t> {
    items: FxHashMap<Item<'t>, u32>,
    columns: FxHashMap<([u8; 2], u16), u16>,
}

impl<'t> Numbering<'t> {
    fn item(&mut self, item: Item<'t>, all: &mut Vec<Item<'t>>) -> u32 {
        *self.items.entry(item).or_insert_with(|| {
            all.push(item);
            all.len() as u32 - 1
        })
    }

    /// One column serves all values of a class that follow the same few bytes, in whatever template.
    fn column(&mut self, class: Class, context: u16, all: &mut Vec<Column>) -> u16 {
        let has_room = all.len() < MOST_COLUMNS || self.columns.contains_key(&(class.to_bytes(), context));
        *self.columns.entry((class.to_bytes(), if has_room { context } else { NO_CONTEXT })).or_insert_with(|| {
            all.push(Column { class, values: 0 });
            all.len() as u16 - 1
        })
    }
}
