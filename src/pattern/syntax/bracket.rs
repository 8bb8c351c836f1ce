//! POSIX bracket expressions and named classes, as GNU grep reads them in the C and C.UTF-8 locales.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::parsed::too_big;
use crate::pattern::set::{ByteSet, CharSet, Character};
use crate::{Error, Result, limits};

const UNMATCHED: &str = "Unmatched [, [^, [:, [., or [=";
const BAD_RANGE: &str = "Invalid range end";

/// The characters of `\w`.
pub(in crate::pattern) fn word_characters() -> CharSet {
    CharSet::from(&class_from_syntax(r"\w"))
}

fn class_from_syntax(text: &str) -> ClassUnicode {
    match regex_syntax::parse(text).map(|hir| hir.into_kind()) {
        Ok(HirKind::Class(Class::Unicode(class))) => class,
        _ => unreachable!("{text} is a constant that names a class"),
    }
}

/// The members of `[:name:]`, in the syntax of the `regex` crate. Above ASCII they follow glibc, for
/// which other scripts' digits are letters and a no-break space is punctuation.
fn named_class(name: &[u8], unicode: bool) -> Result<String> {
    const BLANK: &str = r"\u1680\u2000-\u2006\u2008-\u200A\u205F\u3000";
    let wide = match name {
        b"alpha" | b"alnum" => r"\p{Alphabetic}[\d--0-9]".to_owned(),
        b"upper" => r"\p{Uppercase}\p{Lt}".to_owned(),
        b"lower" => r"\p{Lowercase}".to_owned(),
        b"digit" | b"xdigit" => String::new(),
        b"blank" => BLANK.to_owned(),
        b"space" => format!(r"{BLANK}\u2028\u2029"),
        b"cntrl" => r"\x80-\x9F\u2028\u2029".to_owned(),
        b"print" => r"[^\p{Cn}\x00-\x9F\u2028\u2029]".to_owned(),
        b"graph" => format!(r"[^\p{{Cn}}\x00-\x9F\u2028\u2029{BLANK}]"),
        b"punct" => format!(r"[^\p{{Cn}}\p{{Alphabetic}}\d\x00-\x9F\u2028\u2029{BLANK}]"),
        _ => return Err(Error::invalid("Invalid character class name")),
    };
    Ok(format!("[[:{}:]{}]", name.escape_ascii(), if unicode { &wide } else { "" }))
}

/// A class as it was written. Without Unicode, the characters up to U+00FF stand for bytes.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct ClassItems {
    listed: Vec<(char, char)>,
    /// In the `regex` crate's syntax. These are closed under case already, and folding them would
    /// take milliseconds.
    named: String,
    negated: bool,
    ignore_case: bool,
    unicode: bool,
}

/// The classes made so far. A Unicode one takes kilobytes, and a list of patterns may repeat it often.
#[derive(Default)]
pub(super) struct Classes {
    written: FxHashMap<ClassItems, CharSet>,
    distinct: FxHashSet<CharSet>,
    ranges: usize,
}

impl Classes {
    pub fn get(&mut self, members: ClassItems) -> Result<CharSet> {
        if let Some(set) = self.written.get(&members) {
            return Ok(set.clone());
        }
        let set = members.to_set();
        self.charge(&set)?;
        self.written.insert(members, set.clone());
        Ok(set)
    }

    /// `set`, or an equal one that is in memory already.
    pub fn share(&mut self, set: CharSet) -> Result<CharSet> {
        if let Some(known) = self.distinct.get(&set) {
            return Ok(known.clone());
        }
        self.charge(&set)?;
        self.distinct.insert(set.clone());
        Ok(set)
    }

    fn charge(&mut self, set: &CharSet) -> Result<()> {
        self.ranges += set.wide.len();
        if self.ranges > limits::PATTERN_STATES { Err(too_big()) } else { Ok(()) }
    }
}

impl ClassItems {
    pub fn new(ignore_case: bool, unicode: bool) -> Self {
        Self { listed: Vec::new(), named: String::new(), negated: false, ignore_case, unicode }
    }

    pub fn negated_if(self, negated: bool) -> Self {
        Self { negated, ..self }
    }

    pub fn add_word_characters(&mut self) {
        self.named += if self.unicode { r"\w" } else { "[:word:]" };
    }

    pub fn add_named(&mut self, name: &[u8]) -> Result<()> {
        let name = if self.ignore_case && matches!(name, b"upper" | b"lower") { b"alpha" } else { name };
        let class = named_class(name, self.unicode)?;
        if !self.named.contains(&class) {
            self.named += &class;
        }
        Ok(())
    }

    /// The character that `unit` adds. An invalid byte in brackets matches nothing.
    fn character(&self, unit: Character) -> Option<char> {
        match unit {
            Character::Byte(byte) => (byte.is_ascii() || !self.unicode).then_some(char::from(byte)),
            Character::Wide(wide) => Some(wide),
        }
    }

    fn add(&mut self, unit: Character) {
        self.listed.extend(self.character(unit).map(|c| (c, c)));
    }

    fn add_range(&mut self, first: Character, last: Character) -> Result<()> {
        let (Some(first), Some(last)) = (self.character(first), self.character(last)) else {
            return Err(Error::invalid("Invalid collation character"));
        };
        // To ignore case, GNU grep raises both ends and then the text.
        let raise = |c: char| if self.ignore_case { c.to_ascii_uppercase() } else { c };
        if raise(first) > raise(last) {
            return Err(Error::invalid(BAD_RANGE));
        }
        if self.ignore_case && self.unicode && last.is_ascii() {
            let raised = (raise(first)..=raise(last)).filter(|c| !c.is_ascii_lowercase());
            self.listed.extend(raised.map(|c| (c, c)));
        } else if first <= last {
            self.listed.push((first, last));
        }
        Ok(())
    }

    fn to_set(&self) -> CharSet {
        let mut class = ClassUnicode::new(self.listed.iter().map(|&(first, last)| ClassUnicodeRange::new(first, last)));
        if self.ignore_case && self.unicode {
            class.case_fold_simple();
        }
        if !self.named.is_empty() {
            class.union(&class_from_syntax(&format!("[{}]", self.named)));
        }
        if self.unicode {
            if self.negated {
                class.negate();
            }
            return CharSet::from(&class);
        }
        let mut bytes: ByteSet = class.iter().flat_map(|range| range.start() as u8..=range.end() as u8).collect();
        if self.ignore_case {
            bytes = bytes.iter().flat_map(|byte| [byte.to_ascii_lowercase(), byte.to_ascii_uppercase()]).collect();
        }
        if self.negated { ByteSet::ALL.without(bytes) } else { bytes }.into()
    }
}

enum Element<'a> {
    /// A character, or `[.c.]`.
    Single(Character),
    /// `[=c=]`, which in these locales holds only `c`, but cannot end a range.
    Equivalent(Character),
    Named(&'a [u8]),
}

fn element<'a>(rest: &mut &'a [u8], unicode: bool) -> Result<Element<'a>> {
    match **rest {
        [] => Err(Error::invalid(UNMATCHED)),
        [b'[', mark @ (b':' | b'.' | b'='), ref inside @ ..] => {
            let end = memchr::memmem::find(inside, &[mark, b']']).ok_or_else(|| Error::invalid(UNMATCHED))?;
            *rest = &inside[end + 2..];
            let mut units = Character::all(&inside[..end], unicode);
            match (mark, units.next(), units.next()) {
                (b':', ..) => Ok(Element::Named(&inside[..end])),
                (b'.', Some(unit), None) => Ok(Element::Single(unit)),
                (b'=', Some(unit), None) => Ok(Element::Equivalent(unit)),
                _ => Err(Error::invalid("Invalid collation character")),
            }
        }
        _ => {
            let (unit, len) = Character::first(rest, unicode);
            *rest = &rest[len..];
            Ok(Element::Single(unit))
        }
    }
}

/// Reads from just after a `[` to just after its `]`.
pub(super) fn parse(rest: &mut &[u8], mut members: ClassItems) -> Result<ClassItems> {
    let negated = rest.starts_with(b"^");
    *rest = &rest[usize::from(negated)..];
    let body = *rest;
    if body.is_empty() {
        return Err(Error::invalid("Invalid regular expression"));
    }
    let mut only_characters = true;
    while rest.len() == body.len() || !rest.starts_with(b"]") {
        // A hyphen that is neither first nor last follows a range or a class.
        if rest.len() < body.len() && rest.starts_with(b"-") && !rest.starts_with(b"-]") {
            return Err(Error::invalid(BAD_RANGE));
        }
        only_characters &= !matches!(**rest, [b'[', b':' | b'.' | b'=', ..]);
        match element(rest, members.unicode)? {
            Element::Single(first) if rest.starts_with(b"-") && !rest.starts_with(b"-]") => {
                *rest = &rest[1..];
                let Element::Single(last) = element(rest, members.unicode)? else {
                    return Err(Error::invalid(BAD_RANGE));
                };
                members.add_range(first, last)?;
                only_characters = false;
            }
            Element::Single(unit) | Element::Equivalent(unit) => members.add(unit),
            Element::Named(name) => members.add_named(name)?,
        }
    }
    let body = &body[..body.len() - rest.len()];
    *rest = &rest[1..];
    if only_characters && body.starts_with(b":") && body.ends_with(b":") && body.iter().any(|&byte| byte != b':') {
        return Err(Error::invalid("character class syntax is [[:space:]], not [:space:]"));
    }
    Ok(members.negated_if(negated))
}
