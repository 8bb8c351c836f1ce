//! Reads a stamp that is one number: Unix time in any unit, or TAI64N.

use super::cursor::Cursor;
use super::written::Parsed;
use crate::time::nanos::{Nanos, SECOND};
use crate::time::stamp::Stamp;

pub(super) const UNIX: &str = "Unix time";
pub(super) const TAI: &str = "TAI64N";

/// Seconds from 1970, or thousandths, millionths or billionths of them, from 2001 to 2096. A number that `is_named` as
/// a time by the user may be from 1973 on.
pub(super) fn unix(text: &[u8], is_named: bool) -> Option<Parsed<'_>> {
    let mut it = Cursor(text);
    let nanos = match it.digit_count() {
        1 => with_exponent(&mut it)?,
        count @ 9..=19 if count % 3 == 1 || is_named && count % 3 == 0 => {
            let unit = 10i64.pow(18 - count as u32 / 3 * 3);
            let whole = it.digits(count)?.checked_mul(unit)?;
            whole.checked_add(if it.0.starts_with(b".") { it.fraction() / (SECOND / unit) } else { 0 })?
        }
        _ => return None,
    };
    let first = if is_named { 100_000_000 } else { 1_000_000_000 };
    let is_time = (first..4_000_000_000).contains(&(nanos / SECOND)) && it.is_at_edge();
    is_time.then_some(Parsed { stamp: Stamp::utc(nanos), style: UNIX, rest: it.0 })
}

/// Seconds as Go prints a float: `1.7163001234567e+09`.
fn with_exponent(it: &mut Cursor) -> Option<Nanos> {
    let first = it.digits(1)?;
    let count = Some(it.one_of(b".")?.digit_count()).filter(|count| (6..=18).contains(count))?;
    let rest = it.digits(count)? * 10i64.pow(18 - count as u32);
    it.0 = [&b"e+09"[..], b"e9", b"E9"].into_iter().find_map(|exponent| it.0.strip_prefix(exponent))?;
    first.checked_mul(SECOND * SECOND)?.checked_add(rest)
}

/// The label of daemontools. Its programs take TAI to be 10 s ahead of the system's clock.
pub(super) fn tai(text: &[u8]) -> Option<Parsed<'_>> {
    let (digits, rest) = text.strip_prefix(b"@40000000")?.split_at_checked(16)?;
    let value = u64::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?;
    let (seconds, nanos) = ((value >> 32) as i64 - 10, Nanos::from(value as u32));
    (nanos < SECOND).then_some(Parsed { stamp: Stamp::utc(seconds * SECOND + nanos), style: TAI, rest })
}
