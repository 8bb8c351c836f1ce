//! Random patterns in each of grep's syntaxes.

use fastrand::Rng;

use super::texts::{RARE_WORDS, WIDE_WORDS, WORDS};
use super::{one_in, pick};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    Basic,
    Extended,
    Fixed,
    Perl,
}

const CLASSES: [&str; 22] = [
    ".",
    ".",
    ".",
    "[ab]",
    "[^ab]",
    "[a-c]",
    "[^ ]",
    "[0-9]",
    "[A-Z]",
    "[]a-]",
    "[.*$]",
    "[éя]",
    "[^é]",
    "[[:alpha:]]",
    "[[:digit:]_]",
    "[[:upper:]]",
    "[^[:alnum:]]",
    "[[:space:]]",
    r"\w",
    r"\W",
    r"\s",
    r"\S",
];
const PUNCTUATION: [&str; 9] = [" ", " ", "-", "_", ",", r"\.", r"\*", r"\[", r"\\"];

/// Something from each section of PCRE2's syntax page. Each can be repeated.
/// What `\p{Lu}` takes when case is ignored depends on the release, as `docs/patterns.md` says.
const PERL_ATOMS: &str = r"\h \H \v \V \N \R \X \d \D \t \e \cI \x61 \x{62} \141 \040 \o{143} \0 \< \> \_ \pL \PL (?-i:\p{Lu}) \p{^Nd}
    \p{Xan} \p{Latin} \Qa.\E \Q(*\E a\E [^[] [^][] [\w-] [\Qa]\E] [[:^alpha:]] [[:word:]] [\b\d] [a&&b] [+--] [\x61-\143] [^\W_] {a} a{1
    (?i:A) (?-i:a) (?^:B) (?s:.) (?m:^a) (?x:a\x20b) (?U:a+) (?n:(a)) (?|(a)|(b)) (?>a|ab) (*atomic:a+) a(?#note) (?J:(?<n>a)\k<n>) (?J:(?'n'b)\k'n')
    (?J:(?P<n>.)(?P=n)) (?:(.)\g{-1}) (?:([ab])\g-1) (?:(a|b)(?-1)) (?:(a)?(?(-1)b|c)) (?(?=a)ab|c) (?:a(*PRUNE)b) (?:a(*SKIP)(*F)|b) (?:a(*ACCEPT)b)
    (?:a(*COMMIT)b) (?:a(*THEN)b|ac) (*sr:\w\w) (?:(?(DEFINE)(a))(?-1)) (?:(?C1)a) (?:a\Kb)";
const PERL_ASSERTIONS: &str = r"\b \B \A \z \Z (?=a) (?!b) (?<=a) (?<!\s) (?<=a|bc) (?=.*c) (*pla:a) (*nlb:b) (?*a) [[:<:]] [[:>:]] (?i) (?-i) (?s)";
const WORD_CLASSES: [&str; 6] = ["[ab]", "[a-c]", "[0-9]", "[[:alpha:]]", "[[:digit:]_]", r"\w"];

/// How far a pattern is narrowed, to keep clear of the bugs in GNU's `-w` that `docs/grep.md` shows.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Shape {
    Any,
    /// And without word boundaries.
    NeverEmpty,
    /// And never empty.
    WordCharacters,
}

pub fn pattern(random: &mut Rng, syntax: Syntax, shape: Shape) -> String {
    let mut writer = Writer { random, syntax, shape, text: String::new(), groups: 0, is_copied: false };
    match writer.random.u32(..40) {
        0 if shape == Shape::Any => {}
        _ if syntax == Syntax::Fixed => writer.fixed(),
        1..8 => writer.word(),
        8..11 if syntax != Syntax::Perl && shape < Shape::WordCharacters => writer.repetition_of_a_group(),
        _ => writer.alternatives(0),
    }
    writer.text
}

struct Writer<'a> {
    random: &'a mut Rng,
    syntax: Syntax,
    shape: Shape,
    text: String,
    groups: usize,
    /// Whether this is inside a repeat that the C library expands by copying, which loses assertions.
    is_copied: bool,
}

impl Writer<'_> {
    fn any_of(&mut self, choices: &[&str]) {
        self.text += pick(self.random, choices);
    }

    /// Takes the extended spelling.
    fn operator(&mut self, operator: &str) {
        for letter in operator.chars() {
            if self.syntax == Syntax::Basic && "(){}|+?".contains(letter) {
                self.text.push('\\');
            }
            self.text.push(letter);
        }
    }

    fn word(&mut self) {
        match self.random.u32(..10) {
            0 => self.any_of(&RARE_WORDS),
            1 if self.shape < Shape::WordCharacters => self.any_of(&WIDE_WORDS),
            _ => self.any_of(&WORDS),
        }
    }

    fn fixed(&mut self) {
        for _ in 0..pick(self.random, &[1, 1, 2, 3]) {
            if self.shape < Shape::WordCharacters && one_in(self.random, 3) {
                self.any_of(&[" ", "-", ".", "+", "(*", "[$", "\\"]);
            } else {
                self.word();
            }
        }
    }

    fn repetition_of_a_group(&mut self) {
        self.operator("(");
        self.any_of(&[".", "[ab]", "a*b", r"\w\w", "[a-c][a-c]*"]);
        self.operator(")");
        self.any_of(&["", " ", ".", ".*"]);
        self.text += r"\1";
    }

    fn alternatives(&mut self, depth: u32) {
        for branch in 0..pick(self.random, &[1, 1, 1, 2, 2, 3]) {
            if branch > 0 {
                self.operator("|");
            }
            if depth == 0 || !one_in(self.random, 12) {
                self.branch(depth);
            }
        }
    }

    fn branch(&mut self, depth: u32) {
        if !self.is_copied && one_in(self.random, 8) {
            self.text.push('^');
        }
        let atoms = self.random.u32(1..=3);
        let required = (depth == 0 && self.shape > Shape::Any).then(|| self.random.u32(..atoms));
        for atom in 0..atoms {
            self.boundary();
            if required == Some(atom) {
                self.character_or_word();
                continue;
            }
            let repeats = ["*", "*", "+", "+", "?", "{2}", "{1,3}", "{0,2}", "{2,}"];
            let repeat = one_in(self.random, 3).then(|| pick(self.random, &repeats));
            let outside = self.is_copied;
            self.is_copied |= self.syntax != Syntax::Perl && !matches!(repeat, None | Some("*" | "?"));
            self.atom(depth);
            self.is_copied = outside;
            if let Some(repeat) = repeat {
                self.operator(repeat);
                if self.syntax == Syntax::Perl && one_in(self.random, 4) {
                    self.any_of(&["?", "+"]);
                }
            }
        }
        self.boundary();
        if !self.is_copied && one_in(self.random, 8) {
            self.text.push('$');
        }
    }

    fn boundary(&mut self) {
        match self.syntax {
            _ if self.is_copied || self.shape == Shape::NeverEmpty || !one_in(self.random, 16) => {}
            Syntax::Perl => self.any_of(&Vec::from_iter(PERL_ASSERTIONS.split_whitespace())),
            _ => self.any_of(&[r"\b", r"\B", r"\<", r"\>"]),
        }
    }

    fn atom(&mut self, depth: u32) {
        if depth < 2 && self.groups < 3 && one_in(self.random, 5) {
            self.groups += 1;
            self.operator("(");
            self.alternatives(depth + 1);
            self.operator(")");
        } else {
            self.character_or_word();
        }
    }

    fn character_or_word(&mut self) {
        match self.random.u32(..8) {
            0..4 => self.word(),
            4 | 5 if self.syntax == Syntax::Perl => self.any_of(&Vec::from_iter(PERL_ATOMS.split_whitespace())),
            _ if self.shape == Shape::WordCharacters => self.any_of(&WORD_CLASSES),
            4 => self.any_of(&PUNCTUATION),
            _ => self.any_of(&CLASSES),
        }
    }
}
