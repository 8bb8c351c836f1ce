//! Finds the numbers, clocks and identifiers of a shape. These rules are the packer's alone: a reader needs only classes.
//!
//! Every byte that differs between the shape's rows ends up in a token.

use std::ops::Range;

use super::shapes::window;
use crate::filter::LEAST_NIBBLES;
use crate::templates::class::{Class, Form, Grouping, MOST_DIGITS, MOST_NIBBLES};

/// So many digits are an identifier even without a letter.
const LEAST_DIGITS_OF_IDENTIFIER: usize = 20;

#[derive(Clone, Copy)]
pub(super) struct Token {
    pub start: u32,
    pub len: u8,
    /// A number has the class of all numbers here.
    pub class: Class,
    /// Whether it differs between the shape's rows.
    pub varies: bool,
}

impl Token {
    pub fn bytes(&self) -> Range<usize> {
        self.start as usize..self.start as usize + usize::from(self.len)
    }
}

pub(super) const ANY_NUMBER: Class = Class::Number { least: 1, most: MOST_DIGITS as u8 };

/// Appends the tokens of a shape, given the least and the greatest byte at each of its offsets.
pub(super) fn tokenise([least, greatest]: [&[u8]; 2], tokens: &mut Vec<Token>) {
    let mut tokeniser = Tokeniser { least, greatest, tokens, done: 0 };
    while let Some(at) = tokeniser.next_of_interest() {
        tokeniser.take_word(at);
    }
}

struct Tokeniser<'a> {
    least: &'a [u8],
    greatest: &'a [u8],
    tokens: &'a mut Vec<Token>,
    /// The end of the last token.
    done: usize,
}

fn is_hex(byte: u8, is_upper: bool) -> bool {
    byte.is_ascii_digit() || byte.wrapping_sub(if is_upper { b'A' } else { b'a' }) < 6
}

impl Tokeniser<'_> {
    /// The next offset that holds a digit in some row, or differs between rows.
    fn next_of_interest(&self) -> Option<usize> {
        const ONES: u64 = u64::MAX / 255;
        (self.done..self.least.len()).step_by(8).find_map(|start| {
            let [least, greatest] = [self.least, self.greatest].map(|bytes| u64::from_le_bytes(window(bytes, start)));
            let off_zero = least ^ (0x30 * ONES);
            let digits = !(((off_zero & (0x7f * ONES)) + 0x76 * ONES) | off_zero) & (0x80 * ONES);
            let found = digits | least ^ greatest;
            (found != 0).then(|| start + found.trailing_zeros() as usize / 8)
        })
    }

    fn push(&mut self, bytes: Range<usize>, class: Class) {
        let varies = self.least[bytes.clone()].iter().zip(&self.greatest[bytes.clone()]).any(|(a, b)| a != b);
        self.tokens.push(Token { start: bytes.start as u32, len: bytes.len() as u8, class, varies });
        self.done = bytes.end;
    }

    /// The hexadecimal digits of one case around `at`.
    fn hex_run(&self, at: usize, is_upper: bool) -> Range<usize> {
        let holds = |byte: &&u8| is_hex(**byte, is_upper);
        let before = self.greatest[self.done..at].iter().rev().take_while(holds).count();
        at - before..at + self.greatest[at..].iter().take_while(holds).count()
    }

    fn take_word(&mut self, at: usize) {
        let lower = self.hex_run(at, false);
        let is_digits = self.greatest[lower.clone()].iter().all(u8::is_ascii_digit);
        let upper = if is_digits { self.hex_run(at, true) } else { lower.clone() };
        let run = if upper.len() > lower.len() { &upper } else { &lower };
        if self.take_grouped(run) {
            return;
        }
        let is_identifier = match is_digits {
            true if upper.len() > lower.len() => upper.len() >= LEAST_NIBBLES,
            true => lower.len() >= LEAST_DIGITS_OF_IDENTIFIER,
            false => lower.len() >= LEAST_NIBBLES || self.has_letter_of_a_value(at..lower.end),
        };
        if is_identifier {
            for start in run.clone().step_by(MOST_NIBBLES) {
                let part = start..run.end.min(start + MOST_NIBBLES);
                let grouping = Grouping::Plain(part.len() as u8);
                self.push(part, Class::Identifier(Form { grouping, is_upper: upper.len() > lower.len() }));
            }
        } else if !self.take_clock(at) {
            let end = at + self.greatest[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
            self.take_number(at..end);
        }
    }

    /// Whether a letter among these bytes differs between rows, or follows a digit as it does in no word.
    fn has_letter_of_a_value(&self, bytes: Range<usize>) -> bool {
        self.greatest[bytes].iter().any(u8::is_ascii_alphabetic)
    }

    /// The last digits are cut off first, so that the seconds of a time in nanoseconds are a number of their own.
    fn take_number(&mut self, digits: Range<usize>) {
        self.done = digits.start;
        while self.done < digits.end {
            let len = (digits.end - self.done - 1) % MOST_DIGITS + 1;
            self.push(self.done..self.done + len, ANY_NUMBER);
        }
    }

    /// Takes a UUID or a MAC address, of which `run` is the first group to hold a digit.
    fn take_grouped(&mut self, run: &Range<usize>) -> bool {
        let (grouping, starts) = match self.greatest.get(run.end) {
            Some(b'-') if run.len() == 8 => (Grouping::Uuid, &[0][..]),
            Some(b':') if run.len() == 2 => (Grouping::Mac, &[6, 3, 0][..]),
            _ => return false,
        };
        let pattern = Form { grouping, is_upper: false }.pattern();
        let starts = starts.iter().filter_map(|&back| run.start.checked_sub(back).filter(|&start| start >= self.done));
        let found = starts.flat_map(|start| [(start, false), (start, true)]).find(|&(start, is_upper)| {
            let fits =
                |(&byte, &wanted): (&u8, &u8)| if wanted == b'x' { is_hex(byte, is_upper) } else { byte == wanted };
            self.greatest.get(start..start + pattern.len()).is_some_and(|own| own.iter().zip(pattern).all(fits))
        });
        let Some((start, is_upper)) = found else { return false };
        self.push(start..start + pattern.len(), Class::Identifier(Form { grouping, is_upper }));
        true
    }

    fn take_clock(&mut self, at: usize) -> bool {
        let own: [u8; 12] = window(self.greatest, at);
        let are_digits = |places: &[usize]| places.iter().all(|&place| own[place].is_ascii_digit());
        if [own[2], own[5]] != *b"::" || !are_digits(&[0, 1, 3, 4, 6, 7]) || own[3].max(own[6]) > b'5' {
            return false;
        }
        let mark = (matches!(own[8], b'.' | b',') && are_digits(&[9, 10, 11])).then_some(own[8]);
        self.push(at..at + if mark.is_some() { 12 } else { 8 }, Class::Clock { mark });
        true
    }
}
