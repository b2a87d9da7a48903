//! Which URLs may be given credentials, and how text is put into one.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC};
use url::{Host, Url};

use crate::{ConnectorError, Result};

/// Everything but the unreserved characters of RFC 3986.
pub(super) const QUERY_VALUE: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
/// OData's `$select` is left readable.
pub(super) const QUERY_NAME: &AsciiSet = &QUERY_VALUE.remove(b'$');

/// Parses a configured URL. No message repeats it, since it may hold a password.
pub(crate) fn secure_url(text: &str) -> Result<Url> {
    let url = Url::parse(text).map_err(|error| {
        ConnectorError::config(format!("not a URL ({error}); write it as https://host/path"))
    })?;
    let problem = match url.scheme() {
        _ if has_user_info(&url) => {
            "a URL must not hold a user name or password; put them in credentials"
        }
        _ if url.query().is_some() || url.fragment().is_some() => {
            "the URL must not have a ? or # part"
        }
        "https" => return Ok(url),
        "http" if is_loopback(&url) => return Ok(url),
        "http" => {
            "plain http would expose the credentials, and is allowed for loopback only; use https"
        }
        _ => "the URL must start with https://",
    };
    Err(ConnectorError::config(problem))
}

pub(super) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// Refuses a link or redirect that leaves the configured origin.
pub(super) fn check_origin(url: &Url, base: &Url) -> Result<()> {
    if url.scheme() == base.scheme() && url.origin() == base.origin() && !has_user_info(url) {
        return Ok(());
    }
    Err(ConnectorError::parse(format!(
        "refused to follow a link to {}: credentials are sent only to {}",
        url.origin().ascii_serialization(),
        base.origin().ascii_serialization()
    )))
}

fn has_user_info(url: &Url) -> bool {
    !url.username().is_empty() || url.password().is_some()
}
