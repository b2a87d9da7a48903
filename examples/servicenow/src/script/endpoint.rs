//! Reduces a partly computed URL to the part that is known and may be stored.

use url::Url;

use super::Endpoint;
use super::text::HOLE;

/// Also says whether the host is certain. In `'https://a.example' + x` it is only likely: `x` is
/// usually a path, but could lengthen the host.
pub(super) fn read(text: &str) -> (Endpoint, bool) {
    known(text).unwrap_or((Endpoint::Computed, false))
}

fn known(text: &str) -> Option<(Endpoint, bool)> {
    // The platform fills in `${name}` when it sends the request.
    let text = text.trim().replace("${", &HOLE.to_string());
    let (scheme, rest) = text.split(['?', '#']).next()?.split_once("://")?;
    if !["http", "https"].iter().any(|known| scheme.eq_ignore_ascii_case(known)) {
        return None;
    }
    let (authority, path) = rest.split_at(rest.find(['/', '\\']).unwrap_or(rest.len()));
    let written = authority.rsplit('@').next()?;
    let host = written.trim_end_matches(HOLE);
    let is_certain = host == written;
    if host.contains(HOLE) || !(is_certain || looks_whole(host)) {
        return None;
    }
    // Path parameters carry session ids.
    let path = if is_certain { path.split(';').next()? } else { "" };
    let path = match path.split_once(HOLE) {
        Some((literal, _)) => &literal[..=literal.rfind('/')?],
        None => path,
    };
    let origin = Url::parse(&format!("{scheme}://{host}")).ok()?;
    let url = Url::parse(&format!("{}{path}", origin.origin().ascii_serialization())).ok()?;
    Some((Endpoint::Known { host: url.host_str()?.to_owned(), url: url.into() }, is_certain))
}

fn looks_whole(host: &str) -> bool {
    host.contains('.') && host.ends_with(|c: char| c.is_ascii_alphanumeric())
}
