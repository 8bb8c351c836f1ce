//! Where a redirect leads.

use oxiri::{Iri, IriRef};
use percent_encoding::{AsciiSet, CONTROLS, percent_encode};
use ureq::http::Uri;

use super::client::Response;
use super::retry::Failure;

/// As many as browsers follow.
pub(super) const MOST_REDIRECTS: usize = 20;
/// People and servers leave these raw, and a request cannot hold them.
const ESCAPED_IN_URLS: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

/// An `http://` or `https://` URL with no login, as a request takes it.
pub(super) fn web_uri(url: &str) -> Option<Uri> {
    let uri: Uri = percent_encode(url.as_bytes(), ESCAPED_IN_URLS).to_string().parse().ok()?;
    let (authority, host) = (uri.authority()?, uri.host()?);
    let is_plain = authority.as_str().trim_end_matches(':') == host
        || authority.as_str().starts_with(&format!("{host}:")) && authority.port().is_some();
    (matches!(uri.scheme_str()?, "http" | "https") && !host.is_empty() && is_plain).then_some(uri)
}

/// The next place to ask, if `response` is a redirect that names one.
pub(super) fn next_place(from: &Uri, response: &Response) -> Result<Option<Uri>, Failure> {
    let is_redirect = matches!(response.status().as_u16(), 301 | 302 | 303 | 307 | 308);
    let Some(location) = response.headers().get("location").filter(|_| is_redirect) else { return Ok(None) };
    let location = percent_encode(location.as_bytes(), ESCAPED_IN_URLS).to_string();
    let resolved = Iri::parse_unchecked(from.to_string()).resolve_unchecked(&IriRef::parse_unchecked(location));
    web_uri(&resolved).map(Some).ok_or_else(|| Failure::lasting("the server redirects to what is not a plain web URL"))
}

/// Whether what proves who is asking may go along: to the same origin, or from its HTTP to its HTTPS.
pub(super) fn keeps_secrets(from: &Uri, to: &Uri) -> bool {
    let port = |uri: &Uri| {
        let is_secure = uri.scheme_str() == Some("https");
        (is_secure, uri.port_u16().unwrap_or(if is_secure { 443 } else { 80 }))
    };
    from.host().zip(to.host()).is_some_and(|(from, to)| from.eq_ignore_ascii_case(to))
        && (port(from) == port(to) || (port(from), port(to)) == ((false, 80), (true, 443)))
}

pub(super) fn too_many() -> Failure {
    Failure::lasting(format_args!("the server redirects more than {MOST_REDIRECTS} times"))
}
