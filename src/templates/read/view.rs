//! One row as it is stored, for `flz explain`.

use super::cursors::Cursors;
use super::rows::{RowReader, spell};
use super::segment::Templates;
use crate::Result;
use crate::dictionary::ChapterReader;
use crate::templates::class::{Class, SPELLING_BYTES};

/// A line of a log as its template and values. Its text is `start`, and then each value's `text` and `following`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TemplateRow {
    /// The template's number in its segment, from 0.
    pub template: u32,
    /// The template's text before the first value.
    pub start: Vec<u8>,
    /// The values, in order.
    pub values: Vec<TemplateValue>,
}

/// What was taken out of a line and put in a column.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TemplateValue {
    /// As it is written in the line.
    pub text: Vec<u8>,
    /// `number`, `clock` or `identifier`.
    pub class: &'static str,
    /// Its column in the segment, from 1.
    pub column: u16,
    /// What the column holds for it: the number's rank among strings of digits, the clock's seconds or milliseconds, or the
    /// identifier's place in its table.
    pub stored: u32,
    /// The template's text from it to the next value.
    pub following: Vec<u8>,
}

impl TemplateRow {
    pub(crate) fn read(templates: &Templates, row: usize) -> Result<Self> {
        let (mut reader, mut phrases) = (RowReader::default(), ChapterReader::default());
        let mut own = Self { template: reader.sequence(templates, row..row + 1)?[0], ..Self::default() };
        let mut text_len = 0;
        reader.visit(templates, &mut Cursors::default(), row, |item, stored| {
            if let column @ 1.. = templates.item_columns[item] {
                let (place, mut spelling) = (templates.column_classes[usize::from(column)].into(), [0; SPELLING_BYTES]);
                let len = spell(templates, place, stored, &mut spelling)?;
                let class = match templates.class(place) {
                    Class::Number { .. } => "number",
                    Class::Clock { .. } => "clock",
                    Class::Identifier(_) => "identifier",
                };
                own.values.push(TemplateValue {
                    text: spelling[..len].into(),
                    class,
                    column,
                    stored,
                    following: Vec::new(),
                });
            }
            // A forged list could repeat a long item for ever more text.
            text_len += crate::dictionary::total(templates.dictionary.lengths(), templates.codewords(item));
            if text_len > templates.text_len {
                return Err(templates.malformed());
            }
            let text = own.values.last_mut().map_or(&mut own.start, |value| &mut value.following);
            phrases.expand(&templates.dictionary, templates.codewords(item), text);
            Ok(())
        })?;
        Ok(own)
    }
}
