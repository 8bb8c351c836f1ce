//! Assertions such as `^` and `\b`, as truth tables over the characters on either side.

use super::set::Character;

/// All that an assertion can ask about a neighbouring character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Neighbour {
    /// Any ASCII character not named below.
    Plain,
    /// No character: the line starts or ends here.
    Edge,
    /// A newline inside a NUL-terminated line.
    Newline,
    AsciiWord,
    WideWord,
    /// An invalid byte that is a letter in Latin-1. GNU grep takes it for one in `\b`, but not in `-w`.
    StrayLetter,
    /// Anything else above ASCII.
    High,
}

impl Neighbour {
    pub const ALL: [Self; 7] =
        [Self::Plain, Self::Edge, Self::Newline, Self::AsciiWord, Self::WideWord, Self::StrayLetter, Self::High];
    const ABOVE_ASCII: [Self; 3] = [Self::WideWord, Self::StrayLetter, Self::High];

    #[inline]
    pub fn of(unit: Character) -> Self {
        match unit {
            Character::Byte(b'\n') => Self::Newline,
            Character::Byte(b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | b'_') => Self::AsciiWord,
            Character::Byte(0..0x80) => Self::Plain,
            Character::Byte(0xAA | 0xB5 | 0xBA | 0xC0..=0xD6 | 0xD8..=0xF6 | 0xF8..) => Self::StrayLetter,
            Character::Wide(wide) if regex_syntax::is_word_character(wide) => Self::WideWord,
            _ => Self::High,
        }
    }

    /// The kind of the character that ends `text`.
    #[inline]
    pub fn ending(text: &[u8], unicode: bool) -> Self {
        Character::last(text, unicode).map_or(Self::Edge, Self::of)
    }

    /// The kind of the character that starts `text`.
    #[inline]
    pub fn starting(text: &[u8], unicode: bool) -> Self {
        if text.is_empty() { Self::Edge } else { Self::of(Character::first(text, unicode).0) }
    }
}

/// What a word assertion demands of the two sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Boundary {
    Either,
    Neither,
    Start,
    End,
    NoWordBefore,
    NoWordAfter,
}

/// Which way an approximation may err.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bias {
    /// It keeps every match.
    Over,
    /// It adds no match.
    Under,
}

/// Byte `before` of the table holds a bit for each kind `after` at which the assertion is true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Look([u8; Neighbour::ALL.len()]);

impl Look {
    fn from_fn(holds: impl Fn(Neighbour, Neighbour) -> bool) -> Self {
        Self(
            Neighbour::ALL
                .map(|before| Neighbour::ALL.iter().map(|&after| u8::from(holds(before, after)) << after as u8).sum()),
        )
    }

    /// `^`. With `multi_line` it also holds after a newline.
    pub fn start(multi_line: bool) -> Self {
        Self::from_fn(|before, _| before == Neighbour::Edge || multi_line && before == Neighbour::Newline)
    }

    /// `$`. With `multi_line` it also holds before a newline.
    pub fn end(multi_line: bool) -> Self {
        Self::from_fn(|_, after| after == Neighbour::Edge || multi_line && after == Neighbour::Newline)
    }

    pub fn word(boundary: Boundary, unicode: bool) -> Self {
        let one_sided = matches!(boundary, Boundary::NoWordBefore | Boundary::NoWordAfter);
        let is_word = |kind| match kind {
            Neighbour::AsciiWord => true,
            Neighbour::WideWord => unicode,
            Neighbour::StrayLetter => unicode && !one_sided,
            _ => false,
        };
        Self::from_fn(|before, after| {
            let (before, after) = (is_word(before), is_word(after));
            match boundary {
                Boundary::Either => before != after,
                Boundary::Neither => before == after,
                Boundary::Start => !before && after,
                Boundary::End => before && !after,
                Boundary::NoWordBefore => !before,
                Boundary::NoWordAfter => !after,
            }
        })
    }

    #[inline]
    pub fn holds(self, before: Neighbour, after: Neighbour) -> bool {
        self.0[before as usize] >> after as u8 & 1 != 0
    }

    /// Whether swapping one kind for the other, on either side, can change the answer.
    pub fn tells_apart(self, one: Neighbour, other: Neighbour) -> bool {
        self.0[one as usize] != self.0[other as usize]
            || Neighbour::ALL.iter().any(|&before| self.holds(before, one) != self.holds(before, other))
    }

    pub fn is_about_words(self) -> bool {
        self.tells_apart(Neighbour::Plain, Neighbour::AsciiWord)
    }

    /// The assertion for a machine that reads bytes, and so cannot tell what a high byte is part of.
    pub fn on_bytes(self, bias: Bias) -> Self {
        let is_high = |kind| Neighbour::ABOVE_ASCII.contains(&kind);
        let guesses = |kind| if is_high(kind) { Neighbour::ABOVE_ASCII } else { [kind; 3] };
        Self::from_fn(|before, after| {
            let mut answers = guesses(before).into_iter().flat_map(|b| guesses(after).map(|a| self.holds(b, a)));
            match bias {
                Bias::Over => answers.any(|holds| holds),
                // Two high bytes may be halves of one character, between which nothing matches.
                Bias::Under => !(is_high(before) && is_high(after)) && answers.all(|holds| holds),
            }
        })
    }
}
