//! The values of some fields of one line, as bytes that a batch can carry and a table can count.

use super::number;

/// How a value was written, which settles its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Missing,
    /// In quotes, in JSON or logfmt.
    String,
    /// Any other value of JSON.
    Json,
    /// Text with no sign of a type, such as a table's cell.
    Plain,
}

const FORMS: [Form; 4] = [Form::Missing, Form::String, Form::Json, Form::Plain];

/// One field of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value<'a> {
    form: Form,
    text: &'a [u8],
}

/// What a [`Value`] stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Typed<'a> {
    /// JSON's `null`, or a field that the line lacks.
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// A whole number that fits.
    Integer(i64),
    /// A number with a fraction or an exponent, or `NaN` or `Infinity` in JSON.
    Float(f64),
    /// A string. So are digits that a number would not keep, such as `007`.
    Text(&'a [u8]),
    /// An object, an array or a huge whole number, as it is written. Its syntax is not checked.
    Json(&'a [u8]),
}

impl<'a> Value<'a> {
    /// A string with its escapes decoded, or any other value as it is written. It is empty if the line lacks the field.
    pub fn text(self) -> &'a [u8] {
        self.text
    }

    /// Whether it is a value of JSON other than a string.
    pub fn is_json(self) -> bool {
        self.form == Form::Json
    }

    /// Its type and meaning. Text without quotes is a number or a truth value if JSON would read it as one.
    pub fn typed(self) -> Typed<'a> {
        let Self { form, text } = self;
        let other = if form == Form::Json { Typed::Json(text) } else { Typed::Text(text) };
        let digits = || str::from_utf8(text).unwrap_or_default();
        match (form, text) {
            (Form::Missing, _) | (Form::Json, b"null") => Typed::Null,
            (Form::String, _) => other,
            (_, b"true" | b"false") => Typed::Bool(text == b"true"),
            (Form::Json, b"NaN" | b"Infinity" | b"-Infinity") => digits().parse().map_or(other, Typed::Float),
            _ if !number::is_json(text) => other,
            _ if !text.iter().any(|byte| b".eE".contains(byte)) => digits().parse().map_or(other, Typed::Integer),
            _ => digits().parse().ok().filter(|number: &f64| number.is_finite()).map_or(other, Typed::Float),
        }
    }
}

/// The values of the fields that a query has named, in its order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Row<'a>(pub(crate) &'a [u8]);

impl<'a> Row<'a> {
    /// Each value.
    #[inline]
    pub fn values(self) -> impl Iterator<Item = Value<'a>> + Clone {
        let Self(mut rest) = self;
        std::iter::from_fn(move || {
            let form = *FORMS.get(usize::from(*rest.split_off_first()?))?;
            Some(Value { form, text: take_part(&mut rest)? })
        })
    }
}

#[inline]
fn take_part<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (len, after) = rest.split_first_chunk()?;
    *rest = after;
    rest.split_off(..u32::from_le_bytes(*len) as usize)
}

/// The rows that a [`RowWriter`] has written.
#[inline]
pub(crate) fn rows_in(mut bytes: &[u8]) -> impl Iterator<Item = Row<'_>> {
    std::iter::from_fn(move || take_part(&mut bytes).map(Row))
}

/// Appends to a buffer, with a length before each row and each value.
pub(crate) struct RowWriter<'o>(pub &'o mut Vec<u8>);

impl RowWriter<'_> {
    #[inline]
    fn part(&mut self, write: impl FnOnce(&mut Self)) {
        self.0.extend([0; 4]);
        let start = self.0.len();
        write(self);
        let len = (self.0.len() - start) as u32;
        self.0[start - 4..start].copy_from_slice(&len.to_le_bytes());
    }

    #[inline]
    pub fn row(&mut self, write_values: impl FnOnce(&mut Self)) {
        self.part(write_values);
    }

    #[inline]
    pub fn value(&mut self, form: Form, write_text: impl FnOnce(&mut Vec<u8>)) {
        self.0.push(form as u8);
        self.part(|writer| write_text(writer.0));
    }
}
