//! Reads decimal numbers, and compares them exactly, however many digits they have.

use std::cmp::Ordering;

/// A number that values are compared with.
pub(super) struct Number {
    nearest: f64,
    written: Vec<u8>,
}

impl Number {
    pub fn parse(text: &[u8]) -> Option<Self> {
        Some(Self { nearest: nearest(text)?, written: text.into() })
    }

    /// How a value stands to it, if that is a number.
    #[inline]
    pub fn order_of(&self, value: &[u8]) -> Option<Ordering> {
        let nearest = match value {
            b"Infinity" => return Some(Ordering::Greater),
            b"-Infinity" => return Some(Ordering::Less),
            _ => nearest(value)?,
        };
        let order = nearest.partial_cmp(&self.nearest)?;
        // Identifiers of 64 bits that differ may have one nearest float.
        Some(if order.is_ne() || value == self.written { order } else { compare_digits(value, &self.written) })
    }
}

#[inline]
fn nearest(text: &[u8]) -> Option<f64> {
    let is_decimal = text.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E'));
    str::from_utf8(text).ok().filter(|_| is_decimal)?.parse().ok()
}

fn compare_digits(a: &[u8], b: &[u8]) -> Ordering {
    let [(a_sign, a), (b_sign, b)] = [a, b].map(significant_digits);
    a_sign.cmp(&b_sign).then(if a_sign < 0 { b.cmp(&a) } else { a.cmp(&b) })
}

/// The sign, and then the power of ten before the first digit that is not zero, with the digits from there on.
fn significant_digits(text: &[u8]) -> (i8, (i64, Vec<u8>)) {
    let mut parts = text.split(|byte| b"eE".contains(byte));
    let mantissa = parts.next().unwrap_or_default();
    let exponent = parts.next().map_or(0, |digits| {
        let huge = if digits.starts_with(b"-") { i64::MIN } else { i64::MAX };
        String::from_utf8_lossy(digits).parse().unwrap_or(huge)
    });
    let whole = mantissa.iter().take_while(|&&byte| byte != b'.').filter(|byte| byte.is_ascii_digit()).count();
    let digits = Vec::from_iter(mantissa.iter().copied().filter(u8::is_ascii_digit));
    let is_significant = |&digit: &u8| digit != b'0';
    match digits.iter().position(is_significant).zip(digits.iter().rposition(is_significant)) {
        Some((first, last)) => (
            if text.starts_with(b"-") { -1 } else { 1 },
            (exponent.saturating_add(whole as i64 - first as i64), digits[first..=last].into()),
        ),
        None => (0, (0, Vec::new())),
    }
}

/// Whether JSON's grammar takes it for a number.
pub(super) fn is_json(text: &[u8]) -> bool {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    let has_bare_point = text.windows(2).any(|pair| matches!(pair, [b'.', b'e' | b'E'])) || text.ends_with(b".");
    matches!(digits, [b'0'..=b'9', ..])
        && !matches!(digits, [b'0', b'0'..=b'9', ..])
        && !has_bare_point
        && nearest(text).is_some()
}

/// A cell such as `1,234`, in which the comma may set off thousands or decimals.
pub(super) struct AmbiguousComma;

/// A number that a spreadsheet has written as in `1,5`, `1.234,5`, `1,234.5`, `1 234,5` or `1'234.5`, in its plain form.
pub(super) fn plain_form(cell: &[u8]) -> Result<Option<Vec<u8>>, AmbiguousComma> {
    let is_gap = |it: char| matches!(it, ' ' | '\u{a0}' | '\u{202f}' | '\'' | '’');
    let Some(text) = str::from_utf8(cell).ok().filter(|text| text.contains(is_gap)) else {
        return without_commas(cell);
    };
    let (whole, decimals) = text.split_once([',', '.']).unwrap_or((text, ""));
    let groups = Vec::from_iter(whole.split(is_gap));
    let is_grouped = groups[0].trim_start_matches(['-', '+']).len() <= 3 && groups[1..].iter().all(|it| it.len() == 3);
    Ok(is_grouped.then(|| format!("{}.{decimals}", groups.concat()).into_bytes()))
}

fn without_commas(cell: &[u8]) -> Result<Option<Vec<u8>>, AmbiguousComma> {
    let (sign, digits) = cell.split_at(usize::from(matches!(cell, [b'-' | b'+', ..])));
    let is_mark = |byte: &u8| b",.".contains(byte);
    if !digits.contains(&b',') || !digits.iter().all(|byte| byte.is_ascii_digit() || is_mark(byte)) {
        return Ok(None);
    }
    let (groups, marks) =
        (Vec::from_iter(digits.split(is_mark)), Vec::from_iter(digits.iter().filter(|it| is_mark(it))));
    let are_thousands = |groups: &[&[u8]]| {
        matches!(groups[0], [b'1'..=b'9', rest @ ..] if rest.len() < 3) && groups[1..].iter().all(|it| it.len() == 3)
    };
    let (last, whole) = (groups[marks.len()], &groups[..marks.len()]);
    let is_alike = |marks: &[&u8]| marks.iter().all(|mark| *mark == marks[0]);
    let with_decimals = || [sign, &whole.concat(), b".", last].concat();
    Ok(match marks.len() {
        1 if are_thousands(&groups) => return Err(AmbiguousComma),
        1 => Some(with_decimals()),
        _ if is_alike(&marks) => are_thousands(&groups).then(|| [sign, &groups.concat()].concat()),
        count => (is_alike(&marks[..count - 1]) && are_thousands(whole)).then(with_decimals),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_compared_by_all_their_digits() {
        let ascending: [&[&str]; 9] = [
            &["-1e400"],
            &["-9007199254740993"],
            &["-9007199254740992"],
            &["0", "-0", "0.00", "0e9"],
            &["1e-400"],
            &[".5", "0.50", "5e-1"],
            &["1000", "1e3", "+01000.", "0.1E+4"],
            &["18446744073709551614"],
            &["18446744073709551615", "1.8446744073709551615e19"],
        ];
        let all = || ascending.iter().enumerate().flat_map(|(rank, equal)| equal.iter().map(move |text| (rank, text)));
        for ((rank, text), (other_rank, other)) in all().flat_map(|one| all().map(move |other| (one, other))) {
            let order = Number::parse(other.as_bytes()).unwrap().order_of(text.as_bytes());
            assert_eq!(order, Some(rank.cmp(&other_rank)), "{text} {other}");
        }
        assert!(
            ["", "e", "-", "nan", "inf", "1.2.3", "0x1", "1 "].iter().all(|it| Number::parse(it.as_bytes()).is_none())
        );
    }

    #[test]
    fn commas_are_read_only_where_they_have_one_meaning() {
        let read = |cell: &str| plain_form(cell.as_bytes()).ok().map(|it| it.map(|it| String::from_utf8(it).unwrap()));
        for (cell, meant) in [
            ("1,5", "1.5"),
            ("-1\u{a0}234,567", "-1234.567"),
            ("12'345.5", "12345.5"),
            ("0,125", "0.125"),
            ("-1.234,5", "-1234.5"),
            ("1,234.50", "1234.50"),
            ("1,234,567", "1234567"),
        ] {
            assert_eq!(read(cell), Some(Some(meant.into())));
        }
        assert_eq!([read("1,234"), read("1,2,3"), read("a,b")], [None, Some(None), Some(None)]);
    }
}
