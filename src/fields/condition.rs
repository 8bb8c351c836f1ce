//! One `--where`: a field, an operator and a value.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::sync::Mutex;

use super::candidates::{Candidates, candidates};
use super::number::{self, AmbiguousComma, Number};
use super::subject::{self, Subject};
use crate::pattern::{Matcher, Pattern, PatternOptions, Syntax};
use crate::{Error, Result};

/// Each with the orders in which it holds. None is the start of a later one.
const COMPARISONS: [(&str, &[Ordering]); 7] = [
    ("==", &[Equal]),
    ("!=", &[Less, Greater]),
    ("<=", &[Less, Equal]),
    (">=", &[Greater, Equal]),
    ("=", &[Equal]),
    ("<", &[Less]),
    (">", &[Greater]),
];

enum Test {
    Bytes(Vec<u8>, &'static [Ordering]),
    Number(Number, &'static [Ordering]),
    Pattern { pattern: Pattern, is_wanted: bool, minds_end: bool, has_anchors: bool },
}

pub(crate) struct Condition {
    pub field: usize,
    test: Test,
    shown: String,
    /// A value such as `215ms` that it could not put in order, since [`Self::take_notice`] was last called.
    with_unit: Mutex<Option<String>>,
}

impl Condition {
    /// Reads `FIELD OP VALUE`. A pattern takes its case and its characters from `matching`.
    pub(super) fn parse(text: &[u8], matching: &PatternOptions, field_of: impl FnOnce(&str) -> usize) -> Result<Self> {
        let shown = format!("--where '{}'", String::from_utf8_lossy(text));
        let refusal = || {
            Error::invalid(format_args!("{shown}: expected FIELD OP VALUE, where OP is =, !=, <, <=, >, >=, ~ or !~"))
        };
        let sign = text.iter().position(|byte| b"=<>~".contains(byte)).ok_or_else(refusal)?;
        let (name, rest) = text.split_at(sign - usize::from(text[..sign].ends_with(b"!")));
        let name = str::from_utf8(name.trim_ascii()).ok().filter(|name| !name.is_empty()).ok_or_else(refusal)?;
        let is_spaced = text[..text.len() - rest.len()].ends_with(b" ");
        let value_after = |operator: &str| {
            rest.strip_prefix(operator.as_bytes()).map(|value| if is_spaced { value.trim_ascii_start() } else { value })
        };
        let comparison = COMPARISONS.iter().find_map(|&(operator, orders)| Some((value_after(operator)?, orders)));
        let test = match comparison {
            Some((value, orders)) => match (value, Number::parse(value.trim_ascii())) {
                (_, Some(number)) => Test::Number(number, orders),
                ([b'"', bytes @ .., b'"'] | bytes, None) => Test::Bytes(bytes.into(), orders),
            },
            None => {
                let source = value_after("~").or(value_after("!~")).ok_or_else(refusal)?;
                let PatternOptions { ignore_case, no_unicode, .. } = *matching;
                let extended = PatternOptions { syntax: Syntax::Extended, null_data: true, ..Default::default() };
                let pattern = Pattern::new(&[source.into()], &PatternOptions { ignore_case, no_unicode, ..extended });
                if let Some(construct) = Syntax::Extended.perl_only_construct(source) {
                    let cause = format_args!("{shown}: {construct} is Perl's syntax, and this is an extended pattern");
                    return Err(Error::invalid(cause));
                }
                let is_anchor = |pair: &[u8]| pair[0] == b'\\' && b"bB<>`'".contains(&pair[1]);
                Test::Pattern {
                    pattern: pattern.map_err(|error| error.context(&shown))?,
                    is_wanted: rest[0] == b'~',
                    minds_end: subject::minds_end(source),
                    has_anchors: source.iter().any(|byte| b"^$".contains(byte)) || source.windows(2).any(is_anchor),
                }
            }
        };
        Ok(Self { field: field_of(name), test, shown, with_unit: Mutex::default() })
    }

    /// Says so if lines have failed it only because their numbers have a unit. The answer would pass for "no match".
    pub fn take_notice(&self) -> Option<Error> {
        let (shown, value) = (&self.shown, self.with_unit.lock().ok()?.take()?);
        Some(Error::invalid(format_args!(
            "{shown}: lines with a value such as {value:?} fail, as that is no number; a named group of -P can leave out a unit"
        )))
    }

    /// The lines in which it may hold, if their bytes tell. A number has too many spellings for that.
    pub(super) fn candidates(&self, reading: &PatternOptions) -> Result<Option<Candidates>> {
        match &self.test {
            Test::Bytes(bytes, [Equal]) => Candidates::of_string(bytes, reading).map(Some),
            Test::Pattern { pattern, is_wanted: true, .. } => candidates(pattern, reading).map(Some),
            _ => Ok(None),
        }
    }

    pub(super) fn tester(&self) -> Tester<'_> {
        let matcher = if let Test::Pattern { pattern, .. } = &self.test { Some(pattern.matcher()) } else { None };
        Tester { test: &self.test, matcher, with_unit: Some(&self.with_unit) }
    }
}

/// One thread's means to judge a condition.
pub(super) struct Tester<'a> {
    test: &'a Test,
    matcher: Option<Matcher<'a>>,
    /// `None` once it has been filled.
    with_unit: Option<&'a Mutex<Option<String>>>,
}

impl Tester<'_> {
    /// Whether it holds of a decoded value. What is no number is unequal to any, and neither less nor greater.
    #[inline]
    pub fn holds(&mut self, value: &[u8]) -> Result<bool> {
        Ok(match self.test {
            Test::Bytes(bytes, orders) => orders.contains(&value.cmp(bytes)),
            Test::Number(number, orders) => match number.order_of(value.trim_ascii()) {
                Some(order) => orders.contains(&order),
                None if **orders == [Less, Greater] => true,
                None => {
                    self.note_unit(value.trim_ascii());
                    false
                }
            },
            Test::Pattern { is_wanted, minds_end, .. } => self.matches(value, *minds_end)? == *is_wanted,
        })
    }

    fn note_unit(&mut self, value: &[u8]) {
        const LONGEST: usize = 24;
        let unit = value.iter().rev().take_while(|&&byte| byte.is_ascii_alphabetic() || b"% ".contains(&byte)).count();
        let has_unit = || value.len() <= LONGEST && Number::parse(&value[..value.len() - unit]).is_some();
        if let Some(Ok(mut noted)) = self.with_unit.take_if(|_| has_unit()).map(Mutex::lock) {
            noted.get_or_insert_with(|| String::from_utf8_lossy(value).into());
        }
    }

    fn matches(&mut self, value: &[u8], minds_end: bool) -> Result<bool> {
        let Some(matcher) = &mut self.matcher else { return Ok(false) };
        for reading in Subject::new(value).readings(minds_end) {
            if matcher.is_selected(reading)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// As [`Self::holds`], of a table's cell, in which a number may have commas. `None` if those have two meanings.
    pub fn holds_of_cell(&mut self, cell: &[u8]) -> Result<Option<bool>> {
        match if matches!(self.test, Test::Number(..)) { number::plain_form(cell.trim_ascii()) } else { Ok(None) } {
            Ok(plain) => self.holds(plain.as_deref().unwrap_or(cell)).map(Some),
            Err(AmbiguousComma) => Ok(None),
        }
    }

    /// Whether it holds of all the values that have these parts, with some other text between them, or of none.
    pub fn holds_of_parts(&mut self, parts: &[&[u8]]) -> Result<Option<bool>> {
        match self.test {
            Test::Pattern { is_wanted, has_anchors: false, .. } => {
                for part in parts {
                    if self.matches(part, false)? {
                        return Ok(Some(*is_wanted));
                    }
                }
                Ok(None)
            }
            Test::Bytes(bytes, orders) if !bytes.starts_with(parts[0]) => {
                Ok(Some(orders.contains(&parts[0].cmp(bytes))))
            }
            Test::Bytes(bytes, orders @ ([Equal] | [Less, Greater])) => {
                let may_be_equal = parts.iter().map(|part| part.len()).sum::<usize>() < bytes.len()
                    && parts.last().is_some_and(|last| bytes.ends_with(last));
                Ok((!may_be_equal).then_some(**orders != [Equal]))
            }
            _ => Ok(None),
        }
    }
}
