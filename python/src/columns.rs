//! The columns of `select` and of totals: their names, their types, and the cells that a batch holds for them.

use std::time::{SystemTime, UNIX_EPOCH};

use flz::search::{Typed, Value};
use flz::{Error, Result};

/// What a cell holds, or all the cells of a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Null,
    /// An empty text, which is a null among numbers.
    Blank,
    Bool,
    Integer,
    Float,
    Text,
    /// Microseconds from 1970.
    Time,
}

const TYPES: [(Type, &str); 7] = [
    (Type::Null, ""),
    (Type::Blank, ""),
    (Type::Bool, "bool"),
    (Type::Integer, "int"),
    (Type::Float, "float"),
    (Type::Text, "str"),
    (Type::Time, "datetime"),
];

impl Type {
    pub fn from_number(number: i64) -> Self {
        TYPES[number as usize].0
    }

    pub fn named(name: &str) -> Result<Self> {
        let known = TYPES.iter().find(|(_, own)| *own == name && !name.is_empty());
        known.map(|&(own, _)| own).ok_or_else(|| Error::invalid("a column's type is bool, int, float or str"))
    }

    pub fn name(self) -> &'static str {
        TYPES[self as usize].1
    }

    /// The narrowest type that holds both.
    pub fn widened(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Null, own) | (own, Self::Null) | (Self::Blank, own) | (own, Self::Blank) => own,
            (Self::Integer, Self::Float) | (Self::Float, Self::Integer) => Self::Float,
            _ => Self::Text,
        }
    }
}

/// A cell as a batch holds it. A number stays text until its column's type is known.
pub struct Cell<'a>(pub Type, pub std::borrow::Cow<'a, [u8]>);

impl<'a> Cell<'a> {
    pub fn of(value: Value<'a>) -> Self {
        let own = match value.typed() {
            Typed::Null => Type::Null,
            Typed::Bool(_) => Type::Bool,
            Typed::Integer(_) => Type::Integer,
            Typed::Float(_) => Type::Float,
            Typed::Text([]) => Type::Blank,
            Typed::Text(_) | Typed::Json(_) => Type::Text,
        };
        Self(own, value.text().into())
    }

    pub fn text(text: &'a [u8]) -> Self {
        Self(Type::Text, text.into())
    }

    pub fn count(count: u64) -> Self {
        Self(Type::Integer, count.to_string().into_bytes().into())
    }

    pub fn time(time: Option<SystemTime>) -> Self {
        let micros = |time: SystemTime| match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_micros() as i128,
            Err(before) => -(before.duration().as_nanos().div_ceil(1000) as i128),
        };
        time.map_or(Self(Type::Null, Vec::new().into()), |time| {
            Self(Type::Time, micros(time).to_string().into_bytes().into())
        })
    }
}

pub fn parsed<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.parse().ok()
}

#[derive(Clone)]
pub struct Column {
    pub name: String,
    /// `None` where the values have to tell.
    pub declared: Option<Type>,
}

/// Says that a value is not of its column's type.
pub fn misfit(column: &str, own: Type, value: &str) -> String {
    let shown = String::from_iter(value.chars().take(80));
    format!(
        "the column {column:?} is of the type {}, and has the value {shown:?}; give types={{{column:?}: str}} or float, \
         or in Spark a schema",
        own.name()
    )
}
