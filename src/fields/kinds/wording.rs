//! A kind of message as words and the signs between them, and how that is shown and searched for.

use super::shape::{ESCAPE, is_in_word};

pub(super) const ANY: &[u8] = b"*";

const DAYS_AND_MONTHS: &str = "Mon Tue Wed Thu Fri Sat Sun Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec";

/// A word, which may be empty, and the signs and spaces after it.
#[derive(Clone, Copy)]
pub(super) struct Token<'s> {
    pub word: &'s [u8],
    pub signs: &'s [u8],
    /// Whether the signs have other white space in another message of the kind.
    pub has_loose_spaces: bool,
}

impl Token<'_> {
    /// The signs, with one space for each run of white space.
    pub fn plain_signs(&self) -> impl Iterator<Item = u8> {
        let is_repeat = |at: usize| at > 0 && self.signs[at - 1..=at].iter().all(u8::is_ascii_whitespace);
        let plain = |sign: u8| if sign.is_ascii_whitespace() { b' ' } else { sign };
        (0..self.signs.len()).filter(move |&at| !is_repeat(at)).map(move |at| plain(self.signs[at]))
    }
}

/// What some messages have in common.
#[derive(Clone, Default)]
pub(crate) struct Wording<'s>(pub(super) Vec<Token<'s>>);

impl<'s> Wording<'s> {
    /// `tokens` is only a buffer.
    pub(super) fn of(shape: &'s [u8], tokens: &mut Vec<Token<'s>>) -> Self {
        let blanks = shape.iter().take_while(|&&byte| byte == ESCAPE || byte.is_ascii_whitespace()).count();
        let mut rest = shape[blanks..].trim_ascii_end();
        tokens.clear();
        while !rest.is_empty() {
            let mut len = rest.iter().take_while(|&&byte| is_in_word(byte) && byte != b':').count();
            len -= rest[..len].iter().rev().take_while(|&&byte| byte == b'.').count();
            let dots = rest[len..].iter().take_while(|&&byte| byte == b'.').count();
            let signs = dots + rest[len + dots..].iter().take_while(|&&byte| !is_in_word(byte) || byte == b':').count();
            // An empty value is an empty word.
            let is_gap = |pair: &[u8]| matches!(pair, b"()" | b"[]" | b"\"\"" | b"''" | b"= ");
            let signs = rest[len..len + signs].windows(2).position(is_gap).map_or(signs, |gap| gap + 1);
            tokens.push(Token { word: &rest[..len], signs: &rest[len..len + signs], has_loose_spaces: false });
            rest = &rest[len + signs..];
        }
        for at in (1..tokens.len()).rev() {
            let word = tokens[at - 1].word;
            if tokens[at].word == ANY
                && matches!(word, [b'A'..=b'Z', _, _])
                && DAYS_AND_MONTHS.as_bytes().chunks(4).any(|it| it.starts_with(word))
            {
                tokens[at - 1].word = ANY;
            }
        }
        Self(tokens.clone())
    }

    /// With one `*` for each list of them, whatever its length.
    pub(super) fn without_lists(&self) -> Self {
        let mut tokens = self.0.clone();
        tokens.dedup_by(|next, kept| {
            let is_list =
                next.word == ANY && kept.word == ANY && kept.signs.iter().all(|sign| b" \t,'\"".contains(sign));
            kept.signs = if is_list { next.signs } else { kept.signs };
            is_list
        });
        Self(tokens)
    }

    /// Makes it fit the messages of another with as many words.
    pub(super) fn widen(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            own.word = if own.word == other.word { own.word } else { ANY };
            own.has_loose_spaces |= own.signs != other.signs;
        }
    }

    /// As it is shown.
    pub fn text(&self) -> Vec<u8> {
        let mut text = Vec::with_capacity(self.0.iter().map(|token| token.word.len() + token.signs.len()).sum());
        for token in &self.0 {
            text.extend_from_slice(token.word);
            token.plain_signs().filter(|&sign| sign != ESCAPE).for_each(|sign| text.push(sign));
        }
        text
    }

    /// A pattern that its messages match. It means the same in the basic, extended and Perl's syntax.
    pub fn pattern(&self) -> String {
        let (mut pattern, mut own) = (String::new(), Vec::new());
        for token in &self.0 {
            let is_loose = token.has_loose_spaces || token.signs.iter().any(|sign| b"\n\r".contains(sign));
            own.clear();
            own.extend_from_slice(token.word);
            if is_loose {
                own.extend(token.plain_signs())
            } else {
                own.extend_from_slice(token.signs)
            }
            for character in String::from_utf8_lossy(&own).chars() {
                match character {
                    '*' | '\x1b' | char::REPLACEMENT_CHARACTER if pattern.ends_with(".*") => {}
                    '*' | '\x1b' | char::REPLACEMENT_CHARACTER => pattern += ".*",
                    ' ' if is_loose => pattern += "[[:space:]]*",
                    '\0' => pattern.push('.'),
                    '.' | '[' | '\\' | '^' | '$' => pattern.extend(['\\', character]),
                    '(' | ')' | '{' | '}' | '+' | '?' | '|' => pattern.extend(['[', character, ']']),
                    _ => pattern.push(character),
                }
            }
        }
        pattern
    }
}
