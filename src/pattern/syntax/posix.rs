//! POSIX basic and extended expressions, with GNU grep's additions, quirks and error messages.

use std::fmt::Write;

use super::bracket::{self, ClassItems, Classes};
use super::parsed::{Parsed, too_big, too_deep};
use crate::pattern::look::{Boundary, Look};
use crate::pattern::options::{PatternOptions, Syntax};
use crate::pattern::rewrite;
use crate::pattern::set::{CharSet, Character};
use crate::pattern::tree::{Count, Node};
use crate::{Error, Result, limits};

/// A back-reference is relaxed to a copy of its group up to this size. Copies of copies would
/// otherwise grow exponentially.
const COPIED_GROUP_SIZE: usize = 256;

const UNMATCHED_GROUP: &str = r"Unmatched ( or \(";
const BAD_INTERVAL: &str = r"Invalid content of \{\}";

pub(super) fn parse(
    pattern: &[u8],
    options: &PatternOptions,
    classes: &mut Classes,
    warnings: &mut Vec<String>,
) -> Result<Parsed> {
    let mut parser = PosixParser::new(pattern, options, classes, None);
    let tree = parser.alternation()?.node;
    warnings.append(&mut parser.warnings);
    Ok(Parsed { tree, backtracks: parser.copied > 0 })
}

pub(super) fn translate(pattern: &[u8], options: &PatternOptions) -> Result<String> {
    let mut classes = Classes::default();
    let mut parser = PosixParser::new(pattern, options, &mut classes, Some(String::new()));
    parser.alternation()?;
    Ok(parser.translation.unwrap_or_default())
}

/// A subtree, with how many groups and repeats nest in it.
struct Subtree {
    node: Node,
    height: u32,
}

impl Subtree {
    fn leaf(node: Node) -> Self {
        Self { node, height: 0 }
    }

    fn nested(node: Node, inner_height: u32) -> Result<Self> {
        if inner_height >= limits::PATTERN_DEPTH {
            Err(too_deep())
        } else {
            Ok(Self { node, height: inner_height + 1 })
        }
    }
}

struct PosixParser<'a> {
    rest: &'a [u8],
    extended: bool,
    ignore_case: bool,
    unicode: bool,
    classes: &'a mut Classes,
    open_groups: u32,
    groups_seen: usize,
    /// What a reference to each of groups 1 to 9 is relaxed to.
    references: [Node; 9],
    /// A bit for each group that a reference here may name: closed, and not in a rival branch.
    visible_groups: u16,
    /// The total size of the trees that stand for references.
    copied: usize,
    warnings: Vec<String>,
    /// The pattern so far in the backtracking engine's syntax, when that is wanted.
    translation: Option<String>,
}

impl<'a> PosixParser<'a> {
    fn new(pattern: &'a [u8], options: &PatternOptions, classes: &'a mut Classes, translation: Option<String>) -> Self {
        Self {
            rest: pattern,
            extended: options.syntax == Syntax::Extended,
            ignore_case: options.ignore_case,
            unicode: !options.no_unicode,
            classes,
            open_groups: 0,
            groups_seen: 0,
            references: [Node::EMPTY; 9],
            visible_groups: 0,
            copied: 0,
            warnings: Vec::new(),
            translation,
        }
    }

    fn emit(&mut self, text: impl std::fmt::Display) {
        if let Some(translation) = &mut self.translation {
            write!(translation, "{text}").expect("a string has room");
        }
    }

    /// What follows `operator` at the start of `text`. Basic syntax puts a backslash before it.
    fn after(&self, text: &'a [u8], operator: u8) -> Option<&'a [u8]> {
        if self.extended { text } else { text.strip_prefix(b"\\")? }.strip_prefix(&[operator])
    }

    fn sees(&self, operator: u8) -> bool {
        self.after(self.rest, operator).is_some()
    }

    fn take(&mut self, operator: u8) -> bool {
        self.after(self.rest, operator).inspect(|rest| self.rest = rest).is_some()
    }

    fn at_branch_end(&self) -> bool {
        self.rest.is_empty() || self.sees(b'|') || self.open_groups > 0 && self.sees(b')')
    }

    fn alternation(&mut self) -> Result<Subtree> {
        let (outer_groups, mut all_groups) = (self.visible_groups, 0);
        let (mut branches, mut height) = (Vec::new(), 0);
        loop {
            self.visible_groups = outer_groups;
            let branch = self.branch()?;
            all_groups |= self.visible_groups;
            height = height.max(branch.height);
            branches.push(branch.node);
            if !self.take(b'|') {
                self.visible_groups = all_groups;
                return Ok(Subtree { node: Node::alternation(branches), height });
            }
            self.emit('|');
        }
    }

    fn branch(&mut self) -> Result<Subtree> {
        let (mut items, mut height) = (Vec::new(), 0);
        let mut only_anchors = true;
        if self.extended {
            self.skip_repeats(true)?;
        }
        while !self.at_branch_end() {
            let start = self.translation.as_ref().map_or(0, String::len);
            let piece = match self.anchor(items.is_empty()) {
                Some(look) => self.repeated_anchor(look, start, only_anchors)?,
                None => {
                    only_anchors = false;
                    let atom = self.atom()?;
                    self.repeated(atom, start)?
                }
            };
            height = height.max(piece.height);
            items.push(piece.node);
        }
        Ok(Subtree { node: Node::concat(items), height })
    }

    fn anchor(&mut self, starts_branch: bool) -> Option<Look> {
        let word = |boundary| Look::word(boundary, self.unicode);
        let ends_branch = |rest| self.after(rest, b'|').or(self.after(rest, b')')).is_some() || rest.is_empty();
        let (look, translation, rest) = match self.rest {
            [b'^', rest @ ..] if self.extended || starts_branch => (Look::start(false), "^", rest),
            [b'$', rest @ ..] if self.extended || ends_branch(rest) => (Look::end(false), "$", rest),
            [b'\\', b'`', rest @ ..] => (Look::start(false), "^", rest),
            [b'\\', b'\'', rest @ ..] => (Look::end(false), "$", rest),
            [b'\\', b'<', rest @ ..] => (word(Boundary::Start), r"\<", rest),
            [b'\\', b'>', rest @ ..] => (word(Boundary::End), r"\>", rest),
            [b'\\', b'b', rest @ ..] => (word(Boundary::Either), r"\b", rest),
            [b'\\', b'B', rest @ ..] => (word(Boundary::Neither), r"\B", rest),
            _ => return None,
        };
        self.rest = rest;
        self.emit(translation);
        Some(look)
    }

    /// GNU grep has two matchers. One repeats an anchor; the other, which gets Unicode word
    /// assertions, ignores the operator in extended syntax and takes it literally in basic.
    fn repeated_anchor(&mut self, look: Look, start: usize, leading: bool) -> Result<Subtree> {
        let repeats = !(self.unicode && look.is_about_words());
        let mut optional = false;
        if self.extended {
            optional = self.skip_repeats(leading)? && repeats;
        } else if repeats && !leading {
            while let Some(count) = self.count(false)? {
                optional |= count.min == 0;
            }
        }
        if optional && let Some(translation) = &mut self.translation {
            translation.truncate(start);
        }
        Ok(Subtree::leaf(if optional { Node::EMPTY } else { Node::Look(look) }))
    }

    /// Passes over operators that have no character to repeat. Says whether they allow zero times.
    fn skip_repeats(&mut self, mut warn: bool) -> Result<bool> {
        let mut optional = false;
        while let Some(&operator) = self.rest.first()
            && let Some(count) = self.count(true)?
        {
            optional |= count.min == 0;
            if warn {
                let name = if operator == b'{' { "{...}".to_owned() } else { char::from(operator).to_string() };
                self.warnings.push(format!("{name} at start of expression"));
            }
            warn &= operator != b'{';
            if operator != b'{' && self.open_groups > 0 && self.sees(b')') {
                return Err(Error::invalid(UNMATCHED_GROUP));
            }
        }
        Ok(optional)
    }

    /// Applies the repeat operators that follow. The atom's translation begins at `start`.
    fn repeated(&mut self, mut piece: Subtree, start: usize) -> Result<Subtree> {
        while let Some(count) = self.count(false)? {
            if let Some(translation) = &mut self.translation {
                translation.insert_str(start, "(?:");
                let max = count.max.map_or(String::new(), |max| max.to_string());
                self.emit(format_args!("){{{},{max}}}", count.min));
            }
            piece = Subtree::nested(piece.node.repeat(count), piece.height)?;
        }
        Ok(piece)
    }

    /// Reads a repeat operator. With `lenient`, a senseless interval is plain text.
    fn count(&mut self, lenient: bool) -> Result<Option<Count>> {
        if let Some(rest) = self.rest.strip_prefix(b"*") {
            self.rest = rest;
            Ok(Some(Count::new(0, None)))
        } else if self.take(b'+') {
            Ok(Some(Count::new(1, None)))
        } else if self.take(b'?') {
            Ok(Some(Count::new(0, Some(1))))
        } else {
            self.interval(lenient)
        }
    }

    fn interval(&mut self, lenient: bool) -> Result<Option<Count>> {
        let Some(body) = self.after(self.rest, b'{') else { return Ok(None) };
        let (min, mut rest) = number(body);
        let mut max = min;
        let has_comma = rest.starts_with(b",");
        if has_comma {
            (max, rest) = number(&rest[1..]);
        }
        let senseless = || if lenient { Ok(None) } else { Err(Error::invalid(BAD_INTERVAL)) };
        let Some(rest) = self.after(rest, b'}') else {
            return match rest {
                [b',', ..] => senseless(),
                _ if self.extended => Ok(None),
                _ if memchr::memmem::find(rest, br"\}").is_some() => senseless(),
                _ => Err(Error::invalid(r"Unmatched \{")),
            };
        };
        if min.is_none() && !has_comma || max.is_some() && min > max {
            return senseless();
        }
        if min.max(max) > Some(limits::REPEAT_COUNT) {
            return Err(too_big());
        }
        self.rest = rest;
        Ok(Some(Count::new(min.unwrap_or(0), max)))
    }

    fn atom(&mut self) -> Result<Subtree> {
        if self.take(b'(') {
            return self.group();
        }
        let (ignore_case, unicode) = (self.ignore_case, self.unicode);
        let mut members = ClassItems::new(ignore_case, unicode);
        let (set, rest) = match *self.rest {
            [b'\\'] => return Err(Error::invalid("Trailing backslash")),
            [b'\\', b')', ..] if !self.extended => return Err(Error::invalid(r"Unmatched ) or \)")),
            [b'\\', digit @ b'1'..=b'9', ref rest @ ..] => {
                self.rest = rest;
                return self.reference(usize::from(digit - b'1'));
            }
            [b'\\', letter @ (b'w' | b'W'), ref rest @ ..] => {
                members.add_word_characters();
                (self.classes.get(members.negated_if(letter == b'W'))?, rest)
            }
            [b'\\', letter @ (b's' | b'S'), ref rest @ ..] => {
                members.add_named(b"space")?;
                (self.classes.get(members.negated_if(letter == b'S'))?, rest)
            }
            [b'.', ref rest @ ..] => (self.classes.get(members.negated_if(true))?, rest),
            [b'[', ref inside @ ..] => {
                let mut rest = inside;
                (self.classes.get(bracket::parse(&mut rest, members)?)?, rest)
            }
            _ => {
                let text = self.rest.strip_prefix(b"\\").unwrap_or(self.rest);
                let (unit, len) = Character::first(text, unicode);
                (CharSet::of(unit, ignore_case, unicode), &text[len..])
            }
        };
        self.rest = rest;
        if let Some(translation) = &mut self.translation {
            *translation += &translate_set(&set);
            if translation.len() > limits::PATTERN_STATES {
                return Err(too_big());
            }
        }
        Ok(Subtree::leaf(Node::Set(set)))
    }

    fn group(&mut self) -> Result<Subtree> {
        if self.open_groups >= limits::PATTERN_DEPTH {
            return Err(too_deep());
        }
        let index = self.groups_seen;
        self.groups_seen += 1;
        self.open_groups += 1;
        self.emit('(');
        let inner = self.alternation()?;
        if !self.take(b')') {
            return Err(Error::invalid(UNMATCHED_GROUP));
        }
        self.emit(')');
        self.open_groups -= 1;
        if index < self.references.len() && memchr::memmem::find(self.rest, &[b'\\', b'1' + index as u8]).is_some() {
            self.visible_groups |= 1 << index;
            self.references[index] = match inner.node.size() {
                0..=COPIED_GROUP_SIZE => rewrite::drop_looks(&inner.node, false),
                _ => Node::anything(self.unicode),
            };
        }
        Subtree::nested(inner.node, inner.height)
    }

    fn reference(&mut self, index: usize) -> Result<Subtree> {
        if self.visible_groups >> index & 1 == 0 {
            return Err(Error::invalid("Invalid back reference"));
        }
        self.copied += self.references[index].size();
        if self.copied > limits::PATTERN_STATES {
            return Err(too_big());
        }
        let flags = if self.ignore_case { "i" } else { "" };
        self.emit(format_args!(r"(?{flags}:\{})", index + 1));
        Ok(Subtree::leaf(self.references[index].clone()))
    }
}

/// The number that `text` starts with, and what follows it.
fn number(text: &[u8]) -> (Option<u32>, &[u8]) {
    let (digits, rest) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
    let values = digits.iter().map(|digit| u32::from(digit - b'0'));
    (values.reduce(|value, digit| value.saturating_mul(10).saturating_add(digit)), rest)
}

fn translate_set(set: &CharSet) -> String {
    let bytes = set.bytes.iter().map(|byte| format!(r"\x{byte:02X}"));
    let wide = set.wide.iter().map(|&(first, last)| format!(r"\x{{{:X}}}-\x{{{:X}}}", first as u32, last as u32));
    let members: String = bytes.chain(wide).collect();
    match set.bytes.len() {
        0 if set.wide.is_empty() => r"[^\s\S]".to_owned(),
        1 if set.wide.is_empty() => members,
        _ => format!("[{members}]"),
    }
}
