//! Tells a URL from a path, and keeps its secrets out of messages.

use std::borrow::Cow;
use std::path::Path;

/// The URL that an operand is, if it starts with `s3://`, `http://` or `https://` and no file has that name.
pub fn as_url(operand: &Path) -> Option<&str> {
    let text = operand.to_str()?;
    let (scheme, _) = text.split_once("://")?;
    let is_known = ["s3", "http", "https"].iter().any(|known| scheme.eq_ignore_ascii_case(known));
    (is_known && operand.symlink_metadata().is_err()).then_some(text)
}

/// A URL without its user, password and query, which may hold a signature.
pub fn shown(url: &str) -> Cow<'_, str> {
    let Some((scheme, rest)) = url.split_once("://") else { return url.into() };
    let rest = if scheme.eq_ignore_ascii_case("s3") { rest } else { rest.split(['?', '#']).next().unwrap_or(rest) };
    match rest.split('/').next().and_then(|authority| authority.rfind('@')) {
        Some(at) => format!("{scheme}://{}", &rest[at + 1..]).into(),
        None => url[..scheme.len() + "://".len() + rest.len()].into(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn secrets_are_left_out() {
        assert_eq!(super::shown("https://me:p@ss@host/a@b?X-Amz-Signature=1#x"), "https://host/a@b");
        assert_eq!(super::shown("s3://bucket/why?.log"), "s3://bucket/why?.log");
    }
}
