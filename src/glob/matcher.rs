//! Globs that match characters, whatever the locale. `fnmatch` and the globset crate match bytes.

use std::ops::RangeInclusive;

use crate::{Error, Result};

/// A character, or a byte that is not part of one, above all characters.
type Letter = u32;

const SLASH: Letter = b'/' as Letter;

#[derive(Clone)]
enum Token {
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

#[derive(Clone)]
pub(super) struct Glob {
    tokens: Vec<Token>,
    is_path: bool,
}

fn letters(text: &[u8]) -> Vec<Letter> {
    let of_byte = |&byte| Letter::from(char::MAX) + Letter::from(byte);
    text.utf8_chunks()
        .flat_map(|chunk| chunk.valid().chars().map(Letter::from).chain(chunk.invalid().iter().map(of_byte)))
        .collect()
}

impl Glob {
    /// As in GNU grep's `--include`: `*` crosses slashes, and braces are ordinary.
    pub fn for_names(glob: &[u8]) -> Self {
        Self { tokens: GlobParser { rest: &letters(glob), is_path: false }.sequence(0), is_path: false }
    }

    /// As in ripgrep: only `**` crosses slashes, and braces hold choices. One with no slash matches in any folder.
    pub fn for_paths(glob: &[u8]) -> Result<Self> {
        let anchored = glob.strip_prefix(b"/").or(glob.strip_prefix(b"./")).or(glob.contains(&b'/').then_some(glob));
        let letters = letters(&anchored.map_or_else(|| [b"**/", glob].concat(), <[u8]>::to_vec));
        let count = |brace: u8| {
            glob.iter().enumerate().filter(|&(at, &byte)| byte == brace && !glob[..at].ends_with(b"\\")).count()
        };
        if count(b'{') != count(b'}') || count(b'{') > 100 {
            let glob = String::from_utf8_lossy(glob);
            return Err(Error::invalid(format_args!("the glob '{glob}' has unpaired braces, or over 100 pairs")));
        }
        Ok(Self { tokens: GlobParser { rest: &letters, is_path: true }.sequence(0), is_path: true })
    }

    pub fn matches(&self, name: &[u8]) -> bool {
        self.matches_from(name, |_| false)
    }

    /// Whether it matches all of `name`, or all that follows one of its slashes.
    pub fn matches_a_tail(&self, name: &[u8]) -> bool {
        self.matches_from(name, |pair| pair[0] == SLASH && pair[1] != SLASH)
    }

    fn matches_from(&self, name: &[u8], starts_between: impl Fn(&[Letter]) -> bool) -> bool {
        let name = letters(name);
        let mut reached: Vec<_> = [true].into_iter().chain(name.windows(2).map(starts_between)).collect();
        reached.resize(name.len() + 1, false);
        self.advance(&self.tokens, &name, &mut reached);
        reached[name.len()]
    }

    /// Moves each place in `name` that is `reached` past `tokens`, all at once, so nothing is tried twice.
    fn advance(&self, tokens: &[Token], name: &[Letter], reached: &mut [bool]) {
        for token in tokens {
            let mut step = |takes: &dyn Fn(Letter) -> bool| {
                (0..name.len()).rev().for_each(|at| reached[at + 1] = reached[at] && takes(name[at]));
                reached[0] = false;
            };
            match token {
                Token::Letter(own) => step(&|letter| letter == *own),
                Token::Set { is_negated, ranges, classes } => step(&|letter| {
                    let in_class = char::from_u32(letter).is_some_and(|it| classes.iter().any(|holds| holds(it)));
                    let is_listed = in_class || ranges.iter().any(|range| range.contains(&letter));
                    is_listed != *is_negated && !(self.is_path && letter == SLASH)
                }),
                Token::Star { crosses_slashes } => {
                    (0..name.len())
                        .for_each(|at| reached[at + 1] |= reached[at] && (*crosses_slashes || name[at] != SLASH));
                }
                Token::Folders => {
                    let first = reached.iter().position(|&is_reached| is_reached).unwrap_or(name.len());
                    (first..name.len()).for_each(|at| reached[at + 1] |= name[at] == SLASH);
                }
                Token::Choice(choices) => {
                    let before = reached.to_vec();
                    reached.fill(false);
                    for choice in choices {
                        let mut own = before.clone();
                        self.advance(choice, name, &mut own);
                        reached.iter_mut().zip(own).for_each(|(any, own)| *any |= own);
                    }
                }
            }
        }
    }
}

struct GlobParser<'a> {
    rest: &'a [Letter],
    is_path: bool,
}

impl GlobParser<'_> {
    fn starts_with(&self, text: &str) -> bool {
        self.rest.iter().copied().take(text.len()).eq(text.chars().map(Letter::from))
    }

    fn eat(&mut self, text: &str) -> bool {
        self.starts_with(text).then(|| self.rest = &self.rest[text.len()..]).is_some()
    }

    fn letter(&mut self) -> Option<Letter> {
        _ = self.rest.len() > 1 && self.eat("\\");
        self.rest.split_off_first().copied()
    }

    /// Reads to the end, or inside braces to the end of a choice.
    fn sequence(&mut self, depth: usize) -> Vec<Token> {
        let mut tokens = Vec::new();
        while !(depth > 0 && (self.starts_with(",") || self.starts_with("}"))) {
            let starts_part =
                self.is_path && matches!(tokens.last(), None | Some(Token::Letter(SLASH) | Token::Folders));
            tokens.push(if starts_part && self.eat("**/") {
                Token::Folders
            } else if starts_part && self.rest.len() == 2 && self.eat("**") {
                Token::Star { crosses_slashes: true }
            } else if self.eat("*") {
                Token::Star { crosses_slashes: !self.is_path }
            } else if self.eat("?") {
                Token::Set { is_negated: true, ranges: Vec::new(), classes: Vec::new() }
            } else if self.is_path && self.eat("{") {
                let mut choices = vec![self.sequence(depth + 1)];
                while !self.eat("}") && self.eat(",") {
                    choices.push(self.sequence(depth + 1));
                }
                Token::Choice(choices)
            } else if let Some((set, rest)) = (GlobParser { ..*self }).set() {
                self.rest = &self.rest[self.rest.len() - rest..];
                set
            } else if let Some(letter) = self.letter() {
                Token::Letter(letter)
            } else {
                break;
            });
        }
        tokens
    }

    /// `[=c=]` or `[.c.]`, each of which stands for its letter alone.
    fn bracketed_letter(&mut self) -> Option<Letter> {
        let (&[open, mark, letter, mark_again, close], rest) = self.rest.split_first_chunk()?;
        let is_one = |kind: u8| [open, mark, mark_again, close] == [b'[', kind, kind, b']'].map(Letter::from);
        (is_one(b'=') || is_one(b'.')).then(|| self.rest = rest).map(|()| letter)
    }

    /// A bracket that is closed, and how many letters follow it.
    fn set(mut self) -> Option<(Token, usize)> {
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
        self.eat("[").then_some(())?;
        let (is_negated, mut ranges, mut classes) = (self.eat("!") || self.eat("^"), Vec::new(), Vec::new());
        while ranges.len() + classes.len() == 0 || !self.eat("]") {
            if let Some(&(_, class)) = CLASSES.iter().find(|(name, _)| self.eat(name)) {
                classes.push(class);
                continue;
            }
            let first = self.bracketed_letter().or_else(|| self.letter())?;
            ranges.push(first..=if !self.starts_with("-]") && self.eat("-") { self.letter()? } else { first });
        }
        Some((Token::Set { is_negated, ranges, classes }, self.rest.len()))
    }
}

/// A list of path globs, of which those after `!` exclude. The last that matches decides.
#[derive(Clone, Default)]
pub(super) struct PathGlobs(Vec<Rule>);

#[derive(Clone)]
struct Rule {
    glob: Glob,
    includes: bool,
    is_for_folders: bool,
}

impl PathGlobs {
    pub fn add(&mut self, glob: &[u8]) -> Result<()> {
        let bare = glob.strip_prefix(b"!").unwrap_or(glob);
        let (includes, is_for_folders) = (bare.len() == glob.len(), bare.ends_with(b"/"));
        self.0.push(Rule { glob: Glob::for_paths(bare.strip_suffix(b"/").unwrap_or(bare))?, includes, is_for_folders });
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a file that no glob matches is left out.
    pub fn has_includes(&self) -> bool {
        self.0.iter().any(|rule| rule.includes)
    }

    /// Whether the glob that decides on a path includes it.
    pub fn judge(&self, path: &[u8], is_folder: bool) -> Option<bool> {
        let path = path.strip_prefix(b"./").unwrap_or(path);
        self.0
            .iter()
            .rfind(|rule| (is_folder || !rule.is_for_folders) && rule.glob.matches(path))
            .map(|rule| rule.includes)
    }

    /// As [`Self::judge`], for a member that a folder on the way to it may exclude.
    pub fn judge_member(&self, name: &[u8], is_folder: bool) -> Option<bool> {
        let is_cut_off = memchr::memchr_iter(b'/', name).any(|end| self.judge(&name[..end], true) == Some(false));
        if is_cut_off { Some(false) } else { self.judge(name, is_folder) }
    }
}
