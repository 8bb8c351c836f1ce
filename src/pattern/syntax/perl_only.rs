//! Finds Perl's syntax in a POSIX pattern, where it silently means something else.

use crate::pattern::options::Syntax;

/// After a backslash, Perl or Python gives these a meaning, and GNU grep takes each for itself.
const PERL_ESCAPES: &[u8] = b"0ADEGHKNPQRUVXZacdefghknoprtuvxz";
/// GNU grep knows these too, but not in brackets.
const CLASS_ESCAPES: &[u8] = b"SWsw";

impl Syntax {
    /// The first construct in `pattern` that only Perl's dialect has, such as `\d`, `(?:`, `*?` or the `\w` of `[\w.]`.
    /// Fixed strings and Perl's own patterns have none.
    ///
    /// ```
    /// use flz::search::Syntax;
    ///
    /// assert_eq!(Syntax::Extended.perl_only_construct(br"id=\d+"), Some(r"\d"));
    /// assert_eq!(Syntax::Extended.perl_only_construct(br"id=[0-9]+\s"), None);
    /// ```
    pub fn perl_only_construct(self, pattern: &[u8]) -> Option<&str> {
        let is_extended = match self {
            Self::Basic => false,
            Self::Extended => true,
            Self::Fixed | Self::Perl => return None,
        };
        let found = pattern.split(|&byte| byte == b'\n').find_map(|line| first_construct(line, is_extended))?;
        str::from_utf8(found).ok()
    }
}

fn first_construct(mut rest: &[u8], is_extended: bool) -> Option<&[u8]> {
    loop {
        rest = match rest {
            [b'\\', letter, ..] if PERL_ESCAPES.contains(letter) => return Some(&rest[..2]),
            [b'\\', _, after @ ..] => after,
            [b'(', b'?', b':' | b'=' | b'!' | b'<' | b'>', ..]
            | [b'(', b'?', b'P', b'<' | b'=', ..]
            | [b'(', b'?', b'i' | b'm' | b's' | b'x', b')' | b':', ..] => return Some(&rest[..3]),
            [b'(' | b'*' | b'+' | b'?', b'?', ..] if is_extended => return Some(&rest[..2]),
            [b'0'..=b'9' | b',', b'}', b'?', ..] if is_extended => return Some(&rest[1..3]),
            [b'[', inside @ ..] => match pass_bracket(inside) {
                Ok(after) => after,
                Err(construct) => return Some(construct),
            },
            _ => rest.get(1..)?,
        };
    }
}

/// What follows the bracket that `inside` starts, or else an escape in it. POSIX has none there.
fn pass_bracket(inside: &[u8]) -> Result<&[u8], &[u8]> {
    let members = inside.strip_prefix(b"^").unwrap_or(inside);
    let mut rest = members.strip_prefix(b"]").unwrap_or(members);
    loop {
        rest = match rest {
            [] => return Ok(rest),
            [b']', after @ ..] => return Ok(after),
            [b'[', mark @ (b':' | b'.' | b'='), name @ ..] => {
                memchr::memmem::find(name, &[*mark, b']']).map_or(&[], |end| &name[end + 2..])
            }
            [b'\\', b'\\', after @ ..] => after,
            [b'\\', letter, ..] if PERL_ESCAPES.contains(letter) || CLASS_ESCAPES.contains(letter) => {
                return Err(&rest[..2]);
            }
            [b'\\', b'-', next, ..] if *next != b']' => return Err(&rest[..2]),
            // `[\]` is POSIX's backslash, unless a later `]` would have nothing to close.
            [b'\\', b']', after @ ..] if after.iter().find(|byte| b"[]".contains(byte)) == Some(&b']') => {
                return Err(&rest[..2]);
            }
            [_, after @ ..] => after,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::Syntax::{Basic, Extended, Fixed, Perl};

    #[test]
    fn perls_constructs_are_named() {
        for (pattern, construct) in [
            (r"\d{3}", r"\d"),
            (r"a\\\tb", r"\t"),
            ("[a\n\\Ab", r"\A"),
            ("(?:a|b)", "(?:"),
            ("(?i)a", "(?i"),
            ("(?P<n>a)", "(?P"),
            ("(?-i)a", "(?"),
            ("<.*?>", "*?"),
            ("a{2,}?", "}?"),
            (r"[\w.]+@", r"\w"),
            (r"[][:alpha:]\s]", r"\s"),
            (r"[a\-z]", r"\-"),
            (r"\[[^\]]*\]", r"\]"),
        ] {
            assert_eq!(Extended.perl_only_construct(pattern.as_bytes()), Some(construct), "{pattern}");
            assert_eq!([Fixed, Perl].map(|syntax| syntax.perl_only_construct(pattern.as_bytes())), [None; 2]);
        }
        assert_eq!(Basic.perl_only_construct(br"id=\d"), Some(r"\d"));
    }

    #[test]
    fn posix_patterns_pass() {
        for pattern in
            [r"\w+\s\b\<a\>(b)\1", r"C:\\data", r"[\\d]", r"[\/]", r"[\]d[a]", "[(?:*?]", r"\(?a\*?", "[", "\\"]
        {
            assert_eq!(Extended.perl_only_construct(pattern.as_bytes()), None, "{pattern}");
        }
        assert_eq!(Basic.perl_only_construct(b"VALUES (?, ?) a*?"), None);
    }
}
