//! Reads the values of all rows into their columns.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::outline::Outline;
use super::shapes::{Shapes, window};
use crate::simd::with_wide_vectors;
use crate::templates::class::{Class, FIRST_OF_LENGTH, Form, Grouping, MOST_DIGITS, MOST_NIBBLES, Nibbles};

/// The distinct identifiers of one form, in the order of first use.
pub(super) struct Identifiers {
    pub form: Form,
    pub all: Vec<Nibbles>,
    numbers: FxHashMap<u128, u32>,
}

pub(super) struct Values {
    /// The columns, end to end.
    pub all: Vec<u32>,
    pub columns: Vec<Range<usize>>,
    /// For each column and each chapter, how many values the chapter has there.
    pub shares: Vec<u32>,
    pub identifiers: Vec<Identifiers>,
}

/// A column that is being filled.
struct Filling {
    class: Class,
    next: usize,
    /// Its form's place among the identifiers, and the last one that it took.
    table: usize,
    last: Option<(u128, u32)>,
}

impl Values {
    /// The rows lie end to end in `text`, and each chapter ends before one of `chapter_ends`.
    pub fn read(text: &[u8], shapes: &Shapes, outline: &Outline, chapter_ends: &[usize]) -> Self {
        let (mut identifiers, mut columns, mut fillings) = (Vec::<Identifiers>::new(), Vec::new(), Vec::new());
        for column in &outline.columns {
            let start = columns.last().map_or(0, |last: &Range<usize>| last.end);
            let mut table = 0;
            if let Class::Identifier(form) = column.class {
                table = identifiers.iter().position(|table| table.form == form).unwrap_or_else(|| {
                    identifiers.push(Identifiers { form, all: Vec::new(), numbers: FxHashMap::default() });
                    identifiers.len() - 1
                });
            }
            columns.push(start..start + column.values as usize);
            fillings.push(Filling { class: column.class, next: start, table, last: None });
        }
        let all = vec![0; columns.last().map_or(0, |last| last.end)];
        let mut values = Self { all, shares: vec![0; columns.len() * chapter_ends.len()], columns, identifiers };

        let (mut first_row, mut offset) = (0, 0);
        for (chapter, &end) in chapter_ends.iter().enumerate() {
            let starts: Vec<_> = fillings.iter().map(|filling| filling.next).collect();
            with_wide_vectors(
                #[inline(always)]
                || {
                    for &shape in &shapes.rows[first_row..end] {
                        let slots = &outline.shapes[shape as usize].1;
                        for slot in &outline.slots[slots.start as usize..slots.end as usize] {
                            let bytes = window(text, offset + slot.start as usize);
                            values.add(&mut fillings[usize::from(slot.column)], &bytes, slot.len.into());
                        }
                        offset += shapes.all[shape as usize].text.len();
                    }
                },
            );
            let shares = values.shares.iter_mut().skip(chapter).step_by(chapter_ends.len());
            shares
                .zip(fillings.iter().zip(starts))
                .for_each(|(share, (filling, start))| *share = (filling.next - start) as u32);
            first_row = end;
        }
        values
    }

    /// Adds the token that is the first `len` of these bytes.
    #[inline(always)]
    fn add(&mut self, column: &mut Filling, bytes: &[u8; 40], len: usize) {
        self.all[column.next] = match column.class {
            Class::Number { .. } => number(bytes, len),
            Class::Clock { mark } => clock(bytes, mark.is_some()),
            Class::Identifier(form) => {
                let key = nibbles(bytes, form);
                let known = column.last.filter(|last| last.0 == key).map(|last| last.1);
                let number = known.unwrap_or_else(|| self.identifiers[column.table].number(key));
                column.last = Some((key, number));
                number
            }
        };
        column.next += 1;
    }
}

impl Identifiers {
    #[inline(always)]
    fn number(&mut self, key: u128) -> u32 {
        *self.numbers.entry(key).or_insert_with(|| {
            self.all.push(key.to_be_bytes());
            self.all.len() as u32 - 1
        })
    }
}

#[inline(always)]
fn number(bytes: &[u8; 40], len: usize) -> u32 {
    let has_nine = usize::from(len == MOST_DIGITS);
    let last_eight = u64::from_le_bytes(window(bytes, has_nine)) << (8 * (8 + has_nine - len)) & 0x0f0f_0f0f_0f0f_0f0f;
    let pairs = (last_eight * 10 + (last_eight >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    let first = u32::from(bytes[0] & 15) * has_nine as u32;
    FIRST_OF_LENGTH[len] + first * 100_000_000 + fours as u32 * 10_000 + (fours >> 32) as u32
}

#[inline(always)]
fn clock(bytes: &[u8; 40], has_fraction: bool) -> u32 {
    let digits = |places: Range<usize>| bytes[places].iter().fold(0, |number, byte| 10 * number + u32::from(byte & 15));
    let seconds = 3600 * digits(0..2) + 60 * digits(3..5) + digits(6..8);
    if has_fraction { 1000 * seconds + digits(9..12) } else { seconds }
}

/// An identifier's nibbles from the highest on, and then zeros.
#[inline(always)]
fn nibbles(bytes: &[u8; 40], form: Form) -> u128 {
    let mut digits: [u8; MOST_NIBBLES] = window(bytes, 0);
    match form.grouping {
        Grouping::Plain(_) => {}
        Grouping::Uuid => {
            for (dashes, group) in [(1, 8..12), (2, 12..16), (3, 16..20), (4, 20..32)] {
                digits[group.clone()].copy_from_slice(&bytes[group.start + dashes..group.end + dashes]);
            }
        }
        Grouping::Mac => (1..6).for_each(|group| digits[2 * group..][..2].copy_from_slice(&bytes[3 * group..][..2])),
    }
    let mut all = 0;
    for digits in bytemuck::cast::<_, [u64; 4]>(digits) {
        let values =
            ((digits & 0x0f0f_0f0f_0f0f_0f0f) + 9 * (digits >> 6 & 0x0101_0101_0101_0101)) & 0x0f0f_0f0f_0f0f_0f0f;
        let pairs = (values << 4 | values >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs << 8 | pairs >> 16) & 0x0000_ffff_0000_ffff;
        all = all << 32 | u128::from((fours << 16 | fours >> 32) as u32);
    }
    all & u128::MAX << (4 * (MOST_NIBBLES - form.nibbles()))
}
