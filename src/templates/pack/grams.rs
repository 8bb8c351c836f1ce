//! Gathers a segment's grams from its items, shapes and identifiers, which spares hashing most of its text.

use super::outline::Outline;
use super::shapes::{Shapes, window};
use super::tokens::Token;
use super::values::Values;
use crate::filter::{
    GRAM_BYTES, Kind, LEAST_NIBBLES, TemplateGrams, VALUE_GRAM_BYTES, escapes_a_word, has_odd_case, is_in_value,
};
use crate::simd::with_wide_vectors;
use crate::templates::class::{Class, SPELLING_BYTES};

/// `None` if the text spells some word in a way that a filter would not know.
pub(super) fn gather(text: &[u8], shapes: &Shapes, outline: &Outline, values: &Values) -> Option<TemplateGrams> {
    let mut grams = TemplateGrams::new(text.len());
    let mut may_escape = false;
    for (_, own) in &outline.items {
        grams.add_letters(own);
        may_escape |= own.contains(&b'\\') && memchr::memmem::find(own, br"\u").is_some();
        if !own.is_ascii() && has_odd_case(own) {
            return None;
        }
    }
    if may_escape && escapes_a_word(text) {
        return None;
    }
    add_words_in_values(text, shapes, outline, &mut grams);
    with_wide_vectors(
        #[inline(always)]
        || {
            add_identifiers(values, &mut grams);
            add_other_values(text, shapes, outline, &mut grams);
        },
    );
    Some(grams)
}

/// A short identifier without a digit may be a part of a word, as in "bad" and "fed".
fn add_words_in_values(text: &[u8], shapes: &Shapes, outline: &Outline, grams: &mut TemplateGrams) {
    let (mut short, mut ends) = (Vec::new(), vec![0]);
    for number in 0..shapes.all.len() {
        let is_short =
            |token: &Token| matches!(token.class, Class::Identifier(_)) && usize::from(token.len) < LEAST_NIBBLES;
        short.extend(
            outline.tokens_of(number).filter(|(token, is_value)| *is_value && is_short(token)).map(|it| it.0.bytes()),
        );
        ends.push(short.len());
    }
    let mut offset = 0;
    for &shape in &shapes.rows {
        let row = &text[offset..offset + shapes.all[shape as usize].text.len()];
        for own in &short[ends[shape as usize]..ends[shape as usize + 1]] {
            if !row[own.clone()].iter().any(u8::is_ascii_digit) {
                grams.add_letters(
                    &row[own.start.saturating_sub(GRAM_BYTES - 1)..row.len().min(own.end + GRAM_BYTES - 1)],
                );
            }
        }
        offset += row.len();
    }
}

#[inline(always)]
fn add_identifiers(values: &Values, grams: &mut TemplateGrams) {
    let mut spelled = [0; SPELLING_BYTES];
    for table in &values.identifiers {
        let starts =
            Vec::from_iter(table.form.pattern().windows(VALUE_GRAM_BYTES).map(Kind::by_separators).enumerate());
        for nibbles in &table.all {
            table.form.spell(nibbles, &mut spelled);
            grams.add_values(&spelled, starts.iter().copied());
        }
    }
}

/// Adds the grams that are the same in all rows of a shape once, and the others for each row.
#[inline(always)]
fn add_other_values(text: &[u8], shapes: &Shapes, outline: &Outline, grams: &mut TemplateGrams) {
    let (mut varying, mut ends, mut constant) = (Vec::<(u32, Kind)>::new(), vec![0], Vec::new());
    for (number, shape) in shapes.all.iter().enumerate() {
        let [least, greatest] = shapes.extremes(shape);
        for_each_start(greatest, outline.tokens_of(number), |start| {
            let [low, high] = [window(least, start), window(greatest, start)];
            let is_constant = (u64::from_le_bytes(low) ^ u64::from_le_bytes(high)) << (8 * (8 - VALUE_GRAM_BYTES)) == 0;
            if is_constant { &mut constant } else { &mut varying }.push((start as u32, Kind::by_separators(&high)));
        });
        grams.add_values(least, constant.drain(..).map(|(start, kind)| (start as usize, kind)));
        ends.push(varying.len());
    }
    let mut offset = 0;
    for &shape in &shapes.rows {
        let own = &varying[ends[shape as usize]..ends[shape as usize + 1]];
        grams.add_values(&text[offset..], own.iter().map(|&(start, kind)| (start as usize, kind)));
        offset += shapes.all[shape as usize].text.len();
    }
}

/// Passes `each` the offset of every gram of a row that overlaps a token, but for those inside a stored identifier.
/// Each token comes with whether it is stored as a value.
#[inline(always)]
fn for_each_start<'t>(row: &[u8], tokens: impl Iterator<Item = (&'t Token, bool)>, mut each: impl FnMut(usize)) {
    const REACH: usize = VALUE_GRAM_BYTES - 1;
    let mut done = 0;
    for (token, is_value) in tokens {
        let own = token.bytes();
        let before = row[..own.start].iter().rev().take(REACH).take_while(|&&byte| is_in_value(byte)).count();
        let after = row[own.end..].iter().take(REACH).take_while(|&&byte| is_in_value(byte)).count();
        let starts = done.max(own.start - before)..(own.end + after).saturating_sub(REACH);
        done = done.max(starts.end);
        if is_value && matches!(token.class, Class::Identifier(_)) && own.len() > REACH {
            (starts.start..own.start).chain(own.end - REACH..starts.end).for_each(&mut each);
        } else {
            starts.for_each(&mut each);
        }
    }
}
