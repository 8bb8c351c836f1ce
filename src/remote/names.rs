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

/// The bucket and the key of an `s3://` URL. The key is all that follows the bucket's slash, as it is.
pub(super) fn bucket_and_key(url: &str) -> Option<(&str, &str)> {
    let (_, rest) = url.split_once("://").filter(|(scheme, _)| scheme.eq_ignore_ascii_case("s3"))?;
    Some(rest.split_once('/').unwrap_or((rest, "")))
}

/// Whether a URL is a bucket in S3, or ends with a slash there.
pub fn is_prefix(url: &str) -> bool {
    bucket_and_key(url).is_some_and(|(_, key)| key.is_empty() || key.ends_with('/'))
}

/// A URL without its user, password and query, which may hold a signature.
pub fn shown(url: &str) -> Cow<'_, str> {
    let Some((scheme, rest)) = url.split_once("://") else { return url.into() };
    let place = without_login(rest);
    let has_login = place.len() < rest.len();
    let place = if scheme.eq_ignore_ascii_case("s3") { place } else { place.split(['?', '#']).next().unwrap_or(place) };
    if has_login {
        format!("{scheme}://{place}").into()
    } else {
        url[..scheme.len() + "://".len() + place.len()].into()
    }
}

/// People paste passwords with a raw `/`, `?` or `#`, which ends the host early. So what stands before a later `@` is
/// taken for a login too, unless it looks like a host.
fn without_login(mut rest: &str) -> &str {
    let mut has_login = false;
    while let Some((before, after)) = rest.split_once('@') {
        if let Some(end) = before.find(['/', '?', '#']) {
            let authority = &before[..end];
            let (host, port) = match authority.rsplit_once(':').filter(|_| !authority.ends_with(']')) {
                Some((host, port)) => (host, Some(port)),
                None => (authority, None),
            };
            let is_bare_word = !host.contains(['.', '[']) && host != "localhost";
            let host_follows =
                !before.contains('?') && after.split(['?', '#']).next().is_some_and(|it| it.contains('/'));
            let is_login = port.is_some_and(|port| port.parse::<u16>().is_err())
                || (has_login || port.is_some()) && is_bare_word && host_follows;
            if !is_login {
                break;
            }
        }
        (rest, has_login) = (after, true);
    }
    rest
}

#[cfg(test)]
mod tests {
    use super::shown;

    #[test]
    fn secrets_are_left_out() {
        assert_eq!(shown("https://me:p@ss@host/a@b?X-Amz-Signature=1#x"), "https://host/a@b");
        for password in ["pa/ss", "/pass", "pa?ss", "pa#ss", "12/34", "p@s/s", "p/a@s/s", "p:a/ss"] {
            assert_eq!(shown(&format!("https://me:{password}@host/x?to=a@b/c")), "https://host/x", "{password}");
        }
        assert_eq!(shown("s3://KEY:se/cret@bucket/key"), "s3://bucket/key");
    }

    #[test]
    fn the_rest_is_kept() {
        for url in [
            "s3://bucket/why?.log",
            "s3://bucket/a:b@c/d",
            "http://localhost:8080/@scope/x",
            "http://[::1]/a@b/c",
            "http://store:9000/app@1.log",
            "https://example.org:8443/a@b/c",
        ] {
            assert_eq!(shown(url), url);
        }
    }
}
