//! Reads a pattern that PCRE2 has accepted as a regular expression that matches at least the same lines.
//!
//! Only the structure is parsed here. Which characters a class or an escape takes, PCRE2 is asked. Whatever is not
//! surely understood matches anything.

use pcre2::bytes::RegexBuilder;
use rustc_hash::FxHashMap;

use crate::pattern::look::{Bias, Boundary, Look};
use crate::pattern::options::PatternOptions;
use crate::pattern::set::{CharSet, Character};
use crate::pattern::syntax::Parsed;
use crate::pattern::tree::{Count, Node};

const DEEPEST: usize = 60;
const LARGEST_TREE: usize = 100_000;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Flags {
    ignores_case: bool,
    is_multi_line: bool,
    dot_takes_newline: bool,
    ignores_space: bool,
}

enum Atom {
    Regular(Node),
    /// A positive look-around, with what it looks for.
    Ahead(Node),
    Behind(Node),
    Unknown,
}

struct Relaxer<'a> {
    source: &'a str,
    rest: &'a str,
    options: &'a PatternOptions,
    flags: Flags,
    is_quoted: bool,
    is_lossy: bool,
    dollars: Vec<usize>,
    sets: FxHashMap<(&'a str, Flags), CharSet>,
}

/// The tree, and the offset of each `$` that means the end of the subject.
pub(super) fn relax(source: &str, options: &PatternOptions) -> (Parsed, Vec<usize>) {
    let (flags, sets) = (Flags { ignores_case: options.ignore_case, ..Flags::default() }, FxHashMap::default());
    let mut parser =
        Relaxer { source, rest: source, options, flags, is_quoted: false, is_lossy: false, dollars: Vec::new(), sets };
    let parsed = match parser.alternation(0).filter(|tree| parser.rest.is_empty() && tree.size() <= LARGEST_TREE) {
        Some(tree) => Parsed { tree, backtracks: parser.is_lossy },
        None => Parsed { tree: Node::anything(!options.no_unicode), backtracks: true },
    };
    (parsed, parser.dollars)
}

impl<'a> Relaxer<'a> {
    fn eat(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    fn eat_any(&mut self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.eat(text))
    }

    fn next(&mut self) -> Option<char> {
        self.rest.chars().next().inspect(|next| self.rest = &self.rest[next.len_utf8()..])
    }

    fn take_while(&mut self, most: usize, suits: impl Fn(&u8) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.bytes().take(most).take_while(suits).count());
        taken
    }

    fn pass(&mut self, end: char) -> Option<()> {
        self.rest.split_once(end).map(|(_, rest)| self.rest = rest)
    }

    fn lossy<T>(&mut self, value: T) -> Option<T> {
        self.is_lossy = true;
        Some(value)
    }

    /// Passes over what means nothing, and so may even stand before a quantifier.
    fn skip(&mut self) {
        let is_space =
            |it: char| matches!(it, '\t'..='\r' | ' ' | '\u{85}' | '\u{200e}' | '\u{200f}' | '\u{2028}' | '\u{2029}');
        loop {
            let before = self.rest.len();
            if self.eat(r"\E") {
                self.is_quoted = false;
            } else if self.is_quoted {
                return;
            } else if self.eat(r"\Q") {
                self.is_quoted = true;
            } else if self.eat("(?#") {
                self.pass(')');
            } else if self.flags.ignores_space {
                self.rest = if self.eat("#") { "" } else { self.rest.trim_start_matches(is_space) };
            }
            if self.rest.len() == before {
                return;
            }
        }
    }

    fn alternation(&mut self, depth: usize) -> Option<Node> {
        let mut branches = vec![self.branch(depth)?];
        while self.eat("|") {
            branches.push(self.branch(depth)?);
        }
        Some(Node::alternation(branches))
    }

    fn branch(&mut self, depth: usize) -> Option<Node> {
        // At either end of the whole pattern, what is looked for is as good as matched.
        let is_outermost = depth == 0 && !self.options.word && !self.options.whole_line;
        let (mut items, mut ahead) = (Vec::new(), None);
        self.skip();
        while !self.rest.is_empty() && (self.is_quoted || !self.rest.starts_with(['|', ')'])) {
            let (atom, count) = (self.atom(depth)?, self.quantifier()?);
            ahead = None;
            items.push(match (atom, count) {
                (Atom::Regular(node), count) => count.into_iter().fold(node, Node::repeat),
                (Atom::Unknown, _) => self.lossy(Node::anything(!self.options.no_unicode))?,
                (Atom::Behind(node), None) if is_outermost && items.is_empty() => node,
                (Atom::Ahead(node), None) if is_outermost => {
                    ahead = Some(node);
                    Node::EMPTY
                }
                _ => Node::EMPTY,
            });
            self.skip();
        }
        Some(Node::concat(items.into_iter().chain(ahead)))
    }

    fn quantifier(&mut self) -> Option<Option<Count>> {
        self.skip();
        let braced = self.rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
        let braced = braced.filter(|(inside, _)| inside.bytes().all(|byte| b"0123456789, \t".contains(&byte)));
        let count = match braced {
            _ if self.is_quoted => return Some(None),
            _ if self.eat("*") => Count::new(0, None),
            _ if self.eat("+") => Count::new(1, None),
            _ if self.eat("?") => Count::new(0, Some(1)),
            // What `{,2}` and `{ 2}` mean depends on the release.
            Some((inside, rest)) => {
                let (min, max) = inside.split_once(',').unwrap_or((inside, inside));
                self.rest = rest;
                Count::new(min.parse().ok()?, if max.is_empty() { None } else { Some(max.parse().ok()?) })
            }
            None => return Some(None),
        };
        self.skip();
        self.is_lossy |= !self.is_quoted && !self.eat("?") && self.eat("+");
        Some(Some(count))
    }

    fn atom(&mut self, depth: usize) -> Option<Atom> {
        let (start, multi_line) = (self.rest, self.flags.is_multi_line && self.options.null_data);
        Some(Atom::Regular(match self.next()? {
            letter if self.is_quoted => self.literal(letter)?,
            '(' => return self.group(depth),
            '\\' => return self.escape(start),
            '[' => self.class(start)?,
            '.' => self.set(start, true)?,
            '^' => {
                self.is_lossy |= multi_line;
                Node::Look(Look::start(multi_line))
            }
            '$' => {
                self.dollars.extend((!self.flags.is_multi_line).then_some(self.source.len() - start.len()));
                Node::Look(Look::end(multi_line))
            }
            '*' | '+' | '?' => return None,
            letter => self.literal(letter)?,
        }))
    }

    fn literal(&mut self, letter: char) -> Option<Node> {
        let unit = if letter.is_ascii() { Character::Byte(letter as u8) } else { Character::Wide(letter) };
        Some(Node::Set(CharSet::of(unit, self.flags.ignores_case, !self.options.no_unicode)))
    }

    fn group(&mut self, depth: usize) -> Option<Atom> {
        let outer = self.flags;
        let wrap: fn(Node) -> Atom = match () {
            _ if depth >= DEEPEST || self.rest.starts_with('*') => return None,
            _ if !self.eat("?") || self.eat_any(&[":", "|"]) => Atom::Regular,
            _ if self.eat(">") => self.lossy(Atom::Regular)?,
            _ if self.eat("=") => self.lossy(Atom::Ahead)?,
            _ if self.eat("<=") => self.lossy(Atom::Behind)?,
            _ if self.eat_any(&["!", "<!", "*", "<*"]) => self.lossy(|_| Atom::Regular(Node::EMPTY))?,
            _ if self.eat_any(&["<", "P<"]) => self.pass('>').map(|()| Atom::Regular)?,
            _ if self.eat("'") => self.pass('\'').map(|()| Atom::Regular)?,
            _ if self.eat_any(&["P=", "P>", "&", "R"])
                || self.rest.trim_start_matches(['+', '-']).starts_with(|it: char| it.is_ascii_digit()) =>
            {
                // A recursion may return values, in parentheses of their own.
                let is_simple = !self.rest.split(')').next()?.contains('(');
                return self.pass(')').filter(|()| is_simple).map(|()| Atom::Unknown);
            }
            _ if self.change_flags()? => Atom::Regular,
            _ => return Some(Atom::Regular(Node::EMPTY)),
        };
        let inner = self.alternation(depth + 1)?;
        self.flags = outer;
        self.eat(")").then(|| wrap(inner))
    }

    /// Returns whether a group follows.
    fn change_flags(&mut self) -> Option<bool> {
        let mut value = true;
        loop {
            match self.next()? {
                'x' if self.rest.starts_with('x') => return None,
                'i' => self.flags.ignores_case = value,
                'm' => self.flags.is_multi_line = value,
                's' => self.flags.dot_takes_newline = value,
                'x' => self.flags.ignores_space = value,
                '^' => self.flags = Flags::default(),
                '-' => value = false,
                'n' | 'J' | 'U' => {}
                end @ (':' | ')') => return Some(end == ':'),
                _ => return None,
            }
        }
    }

    fn escape(&mut self, start: &'a str) -> Option<Atom> {
        let unicode = !self.options.no_unicode;
        // Beyond ASCII, PCRE2 has other word characters.
        let word = |boundary| Look::word(boundary, unicode);
        let word = |boundary| Node::Look(if unicode { word(boundary).on_bytes(Bias::Over) } else { word(boundary) });
        let letter = self.next()?;
        match letter {
            'b' => return Some(Atom::Regular(word(Boundary::Either))),
            'B' => return Some(Atom::Regular(word(Boundary::Neither))),
            'A' => return Some(Atom::Regular(Node::Look(Look::start(false)))),
            'z' => return Some(Atom::Regular(Node::Look(Look::end(false)))),
            'Z' => return self.lossy(Atom::Regular(Node::Look(Look::end(true)))),
            'K' => return Some(Atom::Regular(Node::EMPTY)),
            'G' => return self.lossy(Atom::Regular(Node::EMPTY)),
            'R' | 'X' => return Some(Atom::Unknown),
            '1'..='9' | 'g' | 'k' => {
                let closer = [("{", '}'), ("<", '>'), ("'", '\'')]
                    .into_iter()
                    .find(|(opener, _)| letter > '9' && self.eat(opener));
                closer.map_or(Some(()), |(_, closer)| self.pass(closer))?;
                // What it takes of the characters after it, it covers.
                self.take_while(usize::MAX, |byte| byte.is_ascii_digit() || letter == 'g' && b"-".contains(byte));
                return (letter != 'g' || closer.is_some() || !self.rest.starts_with('+')).then_some(Atom::Unknown);
            }
            'N' if self.rest.starts_with("{U") => self.pass('}')?,
            'x' | 'o' | 'p' | 'P' if self.eat("{") => self.pass('}')?,
            'x' => _ = self.take_while(2, u8::is_ascii_hexdigit),
            '0' => _ = self.take_while(2, |byte| matches!(byte, b'0'..=b'7')),
            'p' | 'P' | 'c' => _ = self.next()?,
            'a' | 'e' | 'f' | 'n' | 'r' | 't' | 'd' | 'D' | 'h' | 'H' | 'N' | 's' | 'S' | 'v' | 'V' | 'w' | 'W' => {}
            _ if letter.is_ascii_alphanumeric() => return None,
            _ => return self.literal(letter).map(Atom::Regular),
        }
        self.set(start, !"aefnrtc".contains(letter)).map(Atom::Regular)
    }

    fn class(&mut self, start: &'a str) -> Option<Node> {
        let mut may_be_wide = self.eat("^");
        self.eat("]");
        while !self.eat("]") {
            if self.eat_any(&[r"\Q", r"\E", "[:<", "[:>", "[.", "[="]) {
                return None;
            }
            let name = self.rest.strip_prefix("[:").and_then(|rest| rest.split_once(":]"));
            match name.filter(|(name, _)| name.trim_start_matches('^').bytes().all(|byte| byte.is_ascii_lowercase())) {
                Some((_, rest)) => (self.rest, may_be_wide) = (rest, true),
                None if self.eat(r"\c") => _ = self.next()?,
                None if self.eat(r"\") => may_be_wide |= !self.next()?.is_ascii_punctuation(),
                None => may_be_wide |= !self.next()?.is_ascii(),
            }
        }
        self.set(start, may_be_wide)
    }

    /// The characters that the source from `start` to here takes: exactly in ASCII, and beyond that all if it may take any.
    fn set(&mut self, start: &'a str, may_be_wide: bool) -> Option<Node> {
        let (key, unicode) = ((&start[..start.len() - self.rest.len()], self.flags), !self.options.no_unicode);
        if !self.sets.contains_key(&key) {
            let mut builder = RegexBuilder::new();
            builder.utf(unicode).ucp(unicode).caseless(self.flags.ignores_case).dotall(self.flags.dot_takes_newline);
            let regex = builder.build(key.0).ok()?;
            let bytes = (0..=if unicode { 0x7f } else { 0xff })
                .filter(|&byte| regex.is_match(&[byte]).unwrap_or(true))
                .collect();
            // Only the long s and the Kelvin sign are cases of ASCII letters.
            let odd_cases = ['\u{17f}', '\u{212a}']
                .into_iter()
                .filter(|it| regex.is_match(it.to_string().as_bytes()).unwrap_or(true));
            let wide = match (unicode, may_be_wide) {
                (false, _) => [].into(),
                (true, true) => [('\u{80}', char::MAX)].into(),
                (true, false) => odd_cases.map(|it| (it, it)).collect(),
            };
            self.sets.insert(key, CharSet { bytes, wide });
        }
        Some(Node::Set(self.sets[&key].clone()))
    }
}
