//! Globs that match characters, whatever the locale. `fnmatch` and the globset crate match bytes.

use super::syntax::{self, Letter, SLASH, Token, letters};

#[derive(Clone)]
pub(super) struct Glob {
    tokens: Vec<Token>,
    is_path: bool,
}

/// Strings of which a matching name holds at least one.
pub(super) type Clue = Vec<Vec<u8>>;

impl Glob {
    /// One that matches a whole name, or all that follows one of its slashes.
    pub fn for_names(glob: &[u8]) -> Self {
        Self { tokens: syntax::parse_name(glob), is_path: false }
    }

    /// One that matches a whole path. The error says what is wrong with it.
    pub fn for_paths(glob: &[u8]) -> Result<Self, &'static str> {
        syntax::parse_path(glob).map(|tokens| Self { tokens, is_path: true })
    }

    /// Every name that matches fits each of these.
    pub fn clues(&self) -> Vec<Clue> {
        clues_of(&self.tokens)
    }

    pub fn matches(&self, name: &[u8]) -> bool {
        let name = letters(name);
        let starts_between = |pair: &[Letter]| !self.is_path && pair[0] == SLASH && pair[1] != SLASH;
        let mut reached: Vec<_> = [true].into_iter().chain(name.windows(2).map(starts_between)).collect();
        reached.resize(name.len() + 1, false);
        self.advance(&self.tokens, &name, &mut reached);
        reached[name.len()]
    }

    /// Moves each place in `name` that is `reached` past `tokens`, all at once, so nothing is tried twice.
    fn advance(&self, tokens: &[Token], name: &[Letter], reached: &mut [bool]) {
        for token in tokens {
            if !reached.contains(&true) {
                return;
            }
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

fn clues_of(tokens: &[Token]) -> Vec<Clue> {
    let (mut clues, mut literal) = (Vec::new(), Vec::new());
    for (at, token) in tokens.iter().enumerate() {
        match token {
            Token::Letter(letter) => {
                syntax::push_letter(&mut literal, *letter);
                if !matches!(tokens.get(at + 1), Some(Token::Letter(_))) {
                    clues.push(vec![std::mem::take(&mut literal)]);
                }
            }
            Token::Choice(choices) => {
                let of_each = choices.iter().map(|choice| clues_of(choice).into_iter().max_by_key(shortest_string));
                clues.extend(of_each.collect::<Option<Vec<_>>>().map(|clues| clues.concat()));
            }
            _ => {}
        }
    }
    clues
}

pub(super) fn shortest_string(clue: &Clue) -> usize {
    clue.iter().map(Vec::len).min().unwrap_or(0)
}
