//! Random patterns and texts, over so few characters that they often match.

use fastrand::Rng;

pub struct Case {
    pub flags: String,
    pub patterns: Vec<Vec<u8>>,
    pub text: Vec<u8>,
}

impl std::fmt::Debug for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let patterns: Vec<_> = self.patterns.iter().map(|pattern| String::from_utf8_lossy(pattern)).collect();
        write!(f, "-{} '{}'", self.flags, patterns.join("' '"))
    }
}

const LETTERS: [&str; 16] = ["a", "a", "a", "b", "b", "c", "A", "B", " ", " ", "-", "_", "1", "é", "É", "я"];
const RARE_LETTERS: [&str; 12] = ["€", "日", "😀", "s", "S", "{", ")", "*", "+", "^", "$", "\t"];
/// Invalid bytes, a CR, and letters whose cases differ in length.
pub const ODDITIES: [&[u8]; 7] = [b"\xE9", b"\xA9", b"\xE2\x82", b"\r", b"\r", "ſ".as_bytes(), "\u{212A}".as_bytes()];

const CLASSES: [&str; 16] = [
    ".",
    ".",
    r"\w",
    r"\W",
    r"\s",
    r"\S",
    "[ab]",
    "[^a]",
    "[a-c]",
    "[^ -]",
    "[é1]",
    "[^é]",
    "[[:alpha:]]",
    "[[:upper:]1]",
    "[^[:alnum:]_]",
    "[[:punct:]]",
];
const ANCHORS: [&str; 8] = ["^", "$", r"\b", r"\B", r"\<", r"\>", "^", "$"];

pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn word(random: &mut Rng, len: usize) -> String {
    (0..len).map(|_| pick(random, &LETTERS)).collect()
}

/// Writes well-formed expressions.
struct Writer<'a> {
    random: &'a mut Rng,
    /// Goes before the operators that basic syntax escapes.
    escape: &'static str,
    anchors: bool,
}

impl Writer<'_> {
    fn alternation(&mut self, depth: u32) -> String {
        let branches: Vec<_> = (0..pick(self.random, &[1, 1, 1, 2, 3])).map(|_| self.branch(depth)).collect();
        branches.join(&format!("{}|", self.escape))
    }

    fn branch(&mut self, depth: u32) -> String {
        (0..pick(self.random, &[1, 2, 2, 3, 3, 4, 5])).map(|_| self.piece(depth)).collect()
    }

    fn piece(&mut self, depth: u32) -> String {
        let (e, anchors) = (self.escape, self.anchors);
        let repeat = match self.random.u8(..16) {
            0 | 1 => "*".to_owned(),
            2 => format!("{e}+"),
            3 => format!("{e}?"),
            4 => format!("{e}{{{}{e}}}", pick(self.random, &["2", "0,2", "1,3", "2,", "5", "0"])),
            _ => String::new(),
        };
        let atom = match self.random.u8(..12) {
            0 if anchors => return pick(self.random, &ANCHORS).to_owned(),
            1 | 2 if depth > 0 => {
                // glibc loses track of anchors inside repeated groups.
                self.anchors &= repeat.is_empty();
                let inner = self.alternation(depth - 1);
                self.anchors = anchors;
                format!("{e}({inner}{e})")
            }
            3..=5 => pick(self.random, &CLASSES).to_owned(),
            _ => word(self.random, 1),
        };
        atom + &repeat
    }
}

pub fn text(random: &mut Rng, terminator: u8, oddities: &[&[u8]]) -> Vec<u8> {
    let mut text = Vec::new();
    for _ in 0..random.usize(20..60) {
        let ascii = random.bool();
        let longest = pick(random, &[3, 6, 12, 12, 90]);
        for _ in 0..random.usize(..longest) {
            let piece = match random.u8(..24) {
                0 if !oddities.is_empty() => pick(random, oddities),
                1 => pick(random, &RARE_LETTERS).as_bytes(),
                _ => pick(random, &LETTERS).as_bytes(),
            };
            text.extend(piece.iter().filter(|_| piece.is_ascii() || !ascii));
        }
        if oddities.contains(&&b"\r"[..]) && random.u8(..4) == 0 {
            text.push(b'\r');
        }
        text.push(terminator);
    }
    text
}

/// `syntaxes` holds the flags to choose among.
pub fn case(random: &mut Rng, syntaxes: &[char], oddities: &[&[u8]]) -> Case {
    let syntax = pick(random, syntaxes);
    let odds = [('i', 4), ('w', 5), ('x', 12), ('v', 5), ('A', 5), ('z', 12)];
    let flags: String = odds.into_iter().filter(|&(_, odds)| random.u8(..odds) == 0).map(|(flag, _)| flag).collect();
    // Given both, GNU grep 3.8 prints line ends as part of a match.
    let flags = if flags.contains('x') { flags.replace('w', "") } else { flags };
    let escape = if syntax == 'G' { "\\" } else { "" };
    // Nothing matches the empty string under -w, where GNU grep's matchers disagree with each other.
    let patterns: Vec<String> = if syntax == 'F' {
        let (count, shortest) = (pick(random, &[1, 2, 5, 25, 60, 300]), pick(random, &[0, 1, 2, 3, 4, 4, 6, 10]));
        let starts_word = random.bool();
        let literal = |_| {
            let len = (shortest + random.usize(..4)).max(usize::from(flags.contains('w')));
            if starts_word { pick(random, &["a", "b"]) } else { "" }.to_owned() + &word(random, len)
        };
        (0..count).map(literal).collect()
    } else if random.u8(..12) == 0 {
        let mut writer = Writer { random, escape, anchors: false };
        let repeating = format!(r"{escape}({}{escape}){}\1", pick(writer.random, &CLASSES), writer.piece(0));
        [repeating].into_iter().chain(writer.random.bool().then(|| writer.branch(1) + "a")).collect()
    } else {
        let count = pick(random, &[1, 1, 1, 2]);
        let expression = |_| {
            let expression = Writer { random, escape, anchors: true }.alternation(2);

            if flags.contains('w') { format!("{escape}({expression}{escape}){}", word(random, 1)) } else { expression }
        };
        (0..count).map(expression).collect()
    };
    let terminator = if flags.contains('z') { 0 } else { b'\n' };
    let mut text = text(random, terminator, oddities);
    if syntax == 'F' {
        for _ in 0..8 {
            let around = [pick(random, &["", " ", "é", "a"]), pick(random, &["", "-", "я", "1"])];
            text.extend(around.join(&patterns[random.usize(..patterns.len())]).bytes().chain([terminator]));
        }
    }
    Case { flags: format!("{syntax}{flags}"), patterns: patterns.into_iter().map(String::into_bytes).collect(), text }
}
