//! What `-P` accepts where PCRE2 does not: the `regex` crate's syntax, and failing that `fancy-regex`'s.

use fancy_regex::Expr;
use regex_syntax::ParserBuilder;
use regex_syntax::ast::ErrorKind;
use regex_syntax::hir::{self, Class, Hir, HirKind};

use super::bracket::Classes;
use super::parsed::{Parsed, too_deep};
use crate::pattern::look::{Boundary, Look};
use crate::pattern::options::PatternOptions;
use crate::pattern::rewrite;
use crate::pattern::set::CharSet;
use crate::pattern::tree::{Count, Node};
use crate::{Error, Result, limits};

pub(super) fn as_text(pattern: &[u8], options: &PatternOptions) -> Result<String> {
    if options.no_unicode {
        let spell = |&byte: &u8| if byte.is_ascii() { char::from(byte).to_string() } else { format!(r"\x{byte:X}") };
        return Ok(pattern.iter().map(spell).collect());
    }
    String::from_utf8(pattern.to_vec()).map_err(|_| Error::invalid("a -P pattern must be UTF-8, or use --no-unicode"))
}

pub(super) fn escapes_cr(pattern: &[u8]) -> bool {
    let mut rest = pattern;
    while let Some(at) = memchr::memchr(b'\\', rest) {
        let escape = &rest[at + 1..];
        let starts =
            |form: &str| escape.get(..form.len()).is_some_and(|head| head.eq_ignore_ascii_case(form.as_bytes()));
        if ["r", "x0d", "x{d}", "x{0d}", "x{000d}", "u000d", "015", "o{15}", "o{015}", "cm", "n{u+d}", "n{u+000d}"]
            .into_iter()
            .any(starts)
        {
            return true;
        }
        rest = escape.get(1..).unwrap_or_default();
    }
    false
}

pub(super) fn parse(pattern: &[u8], options: &PatternOptions, classes: &mut Classes) -> Result<Parsed> {
    let text = as_text(pattern, options)?;
    let unicode = !options.no_unicode;
    let (mut tree, backtracks) = match parse_regular(&text, options.ignore_case, unicode).map_err(|error| *error) {
        Ok(tree) => (tree, false),
        Err(regex_syntax::Error::Parse(error)) if matches!(error.kind(), ErrorKind::NestLimitExceeded(_)) => {
            return Err(too_deep());
        }
        Err(_) => {
            let parsed = Expr::parse_tree(&text).map_err(Error::invalid)?;
            (relax(&parsed.expr, options), true)
        }
    };
    share_sets(&mut tree, classes)?;
    Ok(Parsed { tree, backtracks })
}

fn share_sets(node: &mut Node, classes: &mut Classes) -> Result<()> {
    match node {
        Node::Set(set) if set.wide.len() > 1 => *set = classes.share(std::mem::take(set))?,
        Node::Set(_) | Node::Look(_) => {}
        Node::Concat(nodes) | Node::Alternation(nodes) => {
            nodes.iter_mut().try_for_each(|node| share_sets(node, classes))?
        }
        Node::Repeat(node, _) => share_sets(node, classes)?,
    }
    Ok(())
}

fn parse_regular(text: &str, ignore_case: bool, unicode: bool) -> Result<Node, Box<regex_syntax::Error>> {
    let mut builder = ParserBuilder::new();
    builder.utf8(false).unicode(unicode).case_insensitive(ignore_case).nest_limit(limits::PATTERN_DEPTH);
    Ok(convert(&builder.build().parse(text)?, unicode))
}

fn convert(hir: &Hir, unicode: bool) -> Node {
    match hir.kind() {
        HirKind::Empty => Node::EMPTY,
        HirKind::Literal(literal) => Node::literal(&literal.0, false, unicode),
        HirKind::Class(Class::Unicode(class)) if unicode => Node::Set(CharSet::from(class)),
        HirKind::Class(Class::Unicode(class)) => rewrite::spell(&Node::Set(CharSet::from(class))),
        HirKind::Class(Class::Bytes(class)) => {
            Node::bytes(class.iter().flat_map(|range| range.start()..=range.end()).collect())
        }
        HirKind::Look(look) => Node::Look(convert_look(*look, unicode)),
        HirKind::Repetition(repeat) => {
            convert(&repeat.sub, unicode).repeat(Count { min: repeat.min, max: repeat.max, greedy: repeat.greedy })
        }
        HirKind::Capture(group) => convert(&group.sub, unicode),
        HirKind::Concat(items) => Node::concat(items.iter().map(|item| convert(item, unicode))),
        HirKind::Alternation(branches) => Node::alternation(branches.iter().map(|branch| convert(branch, unicode))),
    }
}

fn convert_look(look: hir::Look, unicode: bool) -> Look {
    use hir::Look::*;
    let boundary = match look {
        Start | StartLF | StartCRLF => return Look::start(look != Start),
        End | EndLF | EndCRLF => return Look::end(look != End),
        WordAscii | WordUnicode => Boundary::Either,
        WordAsciiNegate | WordUnicodeNegate => Boundary::Neither,
        WordStartAscii | WordStartUnicode => Boundary::Start,
        WordEndAscii | WordEndUnicode => Boundary::End,
        WordStartHalfAscii | WordStartHalfUnicode => Boundary::NoWordBefore,
        WordEndHalfAscii | WordEndHalfUnicode => Boundary::NoWordAfter,
    };
    Look::word(boundary, unicode && hir::LookSet::singleton(look).contains_word_unicode())
}

/// A regular expression that matches wherever `expr` does.
fn relax(expr: &Expr, options: &PatternOptions) -> Node {
    let unicode = !options.no_unicode;
    let anything = || Node::anything(unicode);
    if expr.has_descendant_or_self(|inner| matches!(inner, Expr::BacktrackingControlVerb(_))) {
        return anything();
    }
    // An inner `(?-i)` may undo `-i`, so negated classes are read both ways.
    let regular = |text: &str, ignore_case: bool| {
        let cases = [ignore_case, true].into_iter().take(1 + usize::from(options.ignore_case && !ignore_case));
        Node::alternation(cases.map(|fold| parse_regular(text, fold, unicode).unwrap_or_else(|_| anything())))
    };
    match expr {
        Expr::Empty | Expr::Assertion(_) | Expr::LookAround(..) | Expr::KeepOut => Node::EMPTY,
        Expr::Any { .. } => regular("(?s).", true),
        Expr::Literal { val, casei } if unicode || val.is_ascii() => {
            Node::literal(val.as_bytes(), *casei || options.ignore_case, unicode)
        }
        Expr::Delegate { inner, casei } if unicode || inner.is_ascii() => regular(inner, *casei),
        Expr::Concat(items) => Node::concat(items.iter().map(|item| relax(item, options))),
        Expr::Alt(branches) => Node::alternation(branches.iter().map(|branch| relax(branch, options))),
        Expr::Group(inner) => relax(inner, options),
        Expr::AtomicGroup(inner) => relax(inner, options),
        Expr::Repeat { child, lo, hi, .. } if lo <= hi => {
            let min = u32::try_from(*lo).unwrap_or(u32::MAX);
            relax(child, options).repeat(Count::new(min, u32::try_from(*hi).ok()))
        }
        _ => anything(),
    }
}
