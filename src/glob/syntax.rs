//! Reads a glob into tokens, by GNU grep's rules for names or ripgrep's for paths.

use std::ops::RangeInclusive;

/// A character, or a byte that is not part of one, above all characters.
pub(super) type Letter = u32;

pub(super) const SLASH: Letter = b'/' as Letter;
/// As in ripgrep. Parsing and matching recurse this deep.
const MOST_NESTED_BRACES: usize = 100;

#[derive(Clone)]
pub(super) enum Token {
    Set {
        is_negated: bool,
        ranges: Vec<RangeInclusive<Letter>>,
        classes: Vec<fn(char) -> bool>,
    },
    Letter(Letter),
    Star {
        crosses_slashes: bool,
    },
    /// `**/`
    Folders,
    Choice(Vec<Vec<Token>>),
}

/// What is wrong with a glob.
type Refusal = &'static str;

pub(super) fn letters(text: &[u8]) -> Vec<Letter> {
    let of_byte = |&byte| Letter::from(char::MAX) + Letter::from(byte);
    text.utf8_chunks()
        .flat_map(|chunk| chunk.valid().chars().map(Letter::from).chain(chunk.invalid().iter().map(of_byte)))
        .collect()
}

/// The inverse of [`letters`].
pub(super) fn push_letter(text: &mut Vec<u8>, letter: Letter) {
    match char::from_u32(letter) {
        Some(character) => text.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
        None => text.push((letter - Letter::from(char::MAX)) as u8),
    }
}

/// As in GNU grep's `--include`: `*` crosses slashes, braces are ordinary, and so is whatever is left open.
pub(super) fn parse_name(glob: &[u8]) -> Vec<Token> {
    let mut parser = Parser { rest: &letters(glob), is_path: false };
    std::iter::from_fn(|| parser.name_token()).collect()
}

/// As in ripgrep: only `**` crosses slashes, and braces hold choices.
pub(super) fn parse_path(glob: &[u8]) -> Result<Vec<Token>, Refusal> {
    Parser { rest: &letters(glob), is_path: true }.path_tokens(0)
}

fn any_letter() -> Token {
    Token::Set { is_negated: true, ranges: Vec::new(), classes: Vec::new() }
}

#[derive(Clone, Copy)]
struct Parser<'a> {
    rest: &'a [Letter],
    is_path: bool,
}

impl Parser<'_> {
    fn starts_with(&self, text: &str) -> bool {
        self.rest.iter().copied().take(text.len()).eq(text.chars().map(Letter::from))
    }

    fn eat(&mut self, text: &str) -> bool {
        self.starts_with(text).then(|| self.rest = &self.rest[text.len()..]).is_some()
    }

    fn letter(&mut self) -> Option<Letter> {
        self.rest.split_off_first().copied()
    }

    fn escaped_letter(&mut self) -> Option<Letter> {
        _ = self.rest.len() > 1 && self.eat("\\");
        self.letter()
    }

    fn name_token(&mut self) -> Option<Token> {
        if self.eat("*") {
            Some(Token::Star { crosses_slashes: true })
        } else if self.eat("?") {
            Some(any_letter())
        } else {
            self.set().or_else(|| self.escaped_letter().map(Token::Letter))
        }
    }

    /// Whether the glob ends here, or inside braces one of its choices.
    fn is_at_end(&self, depth: usize) -> bool {
        self.rest.is_empty() || depth > 0 && (self.starts_with(",") || self.starts_with("}"))
    }

    fn path_tokens(&mut self, depth: usize) -> Result<Vec<Token>, Refusal> {
        let mut tokens = Vec::new();
        while !self.is_at_end(depth) {
            let follows_slash = matches!(tokens.last(), Some(Token::Letter(SLASH) | Token::Folders));
            let mut past_stars = *self;
            let ends_with_stars = past_stars.eat("**") && past_stars.is_at_end(depth);
            tokens.push(if (follows_slash || tokens.is_empty()) && self.eat("**/") {
                Token::Folders
            } else if ends_with_stars && (follows_slash || tokens.is_empty() && depth == 0) {
                *self = past_stars;
                Token::Star { crosses_slashes: true }
            } else {
                self.path_token(depth)?
            });
        }
        Ok(tokens)
    }

    fn path_token(&mut self, depth: usize) -> Result<Token, Refusal> {
        if self.eat("*") {
            Ok(Token::Star { crosses_slashes: false })
        } else if self.eat("?") {
            Ok(any_letter())
        } else if self.eat("{") {
            self.choice(depth + 1)
        } else if self.eat("}") {
            Err("has unpaired braces")
        } else if self.starts_with("[") {
            match self.set().ok_or("has a [ that is not closed")? {
                Token::Set { ranges, .. } if ranges.iter().any(RangeInclusive::is_empty) => {
                    Err("has a range that runs backwards")
                }
                set => Ok(set),
            }
        } else {
            self.eat("\\");
            self.letter().map(Token::Letter).ok_or("ends with a backslash")
        }
    }

    fn choice(&mut self, depth: usize) -> Result<Token, Refusal> {
        if depth > MOST_NESTED_BRACES {
            return Err("has braces more than 100 deep");
        }
        let mut choices = vec![self.path_tokens(depth)?];
        while self.eat(",") {
            choices.push(self.path_tokens(depth)?);
        }
        if self.eat("}") { Ok(Token::Choice(choices)) } else { Err("has unpaired braces") }
    }

    /// `[=c=]` or `[.c.]`, each of which stands for its letter alone.
    fn bracketed_letter(&mut self) -> Option<Letter> {
        let (&[open, mark, letter, mark_again, close], rest) = self.rest.split_first_chunk()?;
        let is_one = |kind: u8| [open, mark, mark_again, close] == [b'[', kind, kind, b']'].map(Letter::from);
        (is_one(b'=') || is_one(b'.')).then(|| self.rest = rest).map(|()| letter)
    }

    /// ripgrep has no escapes in a set.
    fn letter_in_set(&mut self) -> Option<Letter> {
        if self.is_path { self.letter() } else { self.bracketed_letter().or_else(|| self.escaped_letter()) }
    }

    /// Reads a bracket, if one starts here and is closed.
    fn set(&mut self) -> Option<Token> {
        type Class = (&'static str, fn(char) -> bool);
        const CLASSES: [Class; 12] = [
            ("[:alnum:]", char::is_alphanumeric),
            ("[:alpha:]", char::is_alphabetic),
            ("[:blank:]", |it| it == ' ' || it == '\t'),
            ("[:cntrl:]", char::is_control),
            ("[:digit:]", |it| it.is_ascii_digit()),
            ("[:graph:]", |it| !it.is_control() && !it.is_whitespace()),
            ("[:lower:]", char::is_lowercase),
            ("[:print:]", |it| !it.is_control()),
            ("[:punct:]", |it| !it.is_control() && !it.is_whitespace() && !it.is_alphanumeric()),
            ("[:space:]", char::is_whitespace),
            ("[:upper:]", char::is_uppercase),
            ("[:xdigit:]", |it| it.is_ascii_hexdigit()),
        ];
        let mut inside = *self;
        inside.eat("[").then_some(())?;
        let (is_negated, mut ranges, mut classes) = (inside.eat("!") || inside.eat("^"), Vec::new(), Vec::new());
        while ranges.len() + classes.len() == 0 || !inside.eat("]") {
            if let Some(&(_, class)) = CLASSES.iter().find(|(name, _)| inside.eat(name)) {
                classes.push(class);
                continue;
            }
            let first = inside.letter_in_set()?;
            let mut last = None;
            // To ripgrep, `a-c-e` is `a-e`.
            while (last.is_none() || inside.is_path) && !inside.starts_with("-]") && inside.eat("-") {
                last = Some(inside.letter_in_set()?);
            }
            ranges.push(first..=last.unwrap_or(first));
        }
        *self = inside;
        Some(Token::Set { is_negated, ranges, classes })
    }
}
