//! A request that reads from the source.

use std::{fmt, sync::Arc};

use percent_encoding::utf8_percent_encode;
use serde_json::Value;
use url::Url;

use super::url_rules::{QUERY_NAME, QUERY_VALUE, check_origin};
use crate::{ConnectorError, Listing, Pager, Response, Result, Source};

/// A read, made by [`Source::get`] or [`Source::post_read`]. Whatever was wrong in building it
/// is reported when it is sent. It prints as its method and path, without the query.
#[derive(Clone)]
#[must_use = "a request does nothing until it is sent or collected"]
pub struct Request {
    pub(crate) source: Source,
    pub(super) url: Url,
    pub(super) headers: Vec<(String, String)>,
    /// Makes the request a POST.
    pub(super) body: Option<Arc<Value>>,
    pub(super) accepted: Vec<u16>,
    defect: Option<ConnectorError>,
}

impl Request {
    pub(super) fn new(source: &Source, target: &str, body: Option<Value>) -> Self {
        let base = source.base();
        let request = Self {
            source: source.clone(),
            url: base.clone(),
            headers: Vec::new(),
            body: body.map(Arc::new),
            accepted: Vec::new(),
            defect: None,
        };
        if target.starts_with("https://") || target.starts_with("http://") {
            request.follow(target)
        } else {
            request.follow(&format!(
                "{}/{}",
                base.as_str().trim_end_matches('/'),
                target.trim_start_matches('/')
            ))
        }
    }

    /// Appends one path segment. Use it for ids, text or numeric: whatever `segment` holds stays one segment.
    pub fn segment(mut self, segment: impl std::fmt::Display) -> Self {
        let segment = &*segment.to_string();
        if matches!(segment, "" | "." | "..") {
            self.defect =
                Some(ConnectorError::parse(format!("{segment:?} cannot be part of a path")));
        }
        let path = format!(
            "{}/{}",
            self.url.path().trim_end_matches('/'),
            utf8_percent_encode(segment, QUERY_NAME)
        );
        self.url.set_path(&path);
        self
    }

    /// Sets a query parameter, in place of any of the same name.
    pub fn query(mut self, name: &str, value: impl fmt::Display) -> Self {
        let is_other = |pair: &&str| {
            url::form_urlencoded::parse(pair.as_bytes()).any(|(other, _)| other != name)
        };
        let value = value.to_string();
        let pair = format!(
            "{}={}",
            utf8_percent_encode(name, QUERY_NAME),
            utf8_percent_encode(&value, QUERY_VALUE)
        );
        let others = self.url.query().unwrap_or_default().split('&').filter(is_other);
        let query = others.chain([pair.as_str()]).collect::<Vec<_>>().join("&");
        self.url.set_query(Some(&query));
        self
    }

    /// Adds a header, which later pages get too.
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Takes a JSON answer with this status as a success.
    pub fn accept_status(mut self, status: u16) -> Self {
        self.accepted.push(status);
        self
    }

    /// The same request at the URL that the source gave, which may be relative. Sending it fails
    /// if it leaves the configured origin.
    pub fn follow(&self, link: &str) -> Self {
        let mut next = self.clone();
        let url = self
            .url
            .join(link)
            .map_err(|error| ConnectorError::parse(format!("a link is not a URL: {error}")));
        match url.and_then(|url| check_origin(&url, self.source.base()).map(|()| url)) {
            Ok(url) => next.url = url,
            Err(error) => next.defect = Some(error),
        }
        next
    }

    /// The path and query after the base URL, as a batch needs them.
    pub fn relative_url(&self) -> &str {
        let whole = &self.url[url::Position::BeforePath..url::Position::AfterQuery];
        let base = self.source.base().path().trim_end_matches('/');
        whole.strip_prefix(base).filter(|rest| rest.starts_with('/')).unwrap_or(whole)
    }

    /// The value of a query parameter.
    pub fn query_value(&self, name: &str) -> Option<String> {
        self.url.query_pairs().find(|(other, _)| other == name).map(|(_, value)| value.into_owned())
    }

    /// The headers that [`Request::header`] added.
    pub fn headers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.headers.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Sends it, within the rate limits and with retries. Any answer but JSON with a 2xx status
    /// is an error. For anything whose absence means removal, use [`Request::pages`].
    pub async fn send(&self) -> Result<Response> {
        self.source.send(self).await
    }

    /// Makes it the first page of a listing.
    pub fn pages(self, pager: impl Pager + Clone + 'static) -> Listing {
        Listing::new(self, pager)
    }

    pub(super) fn check(&self) -> Result<()> {
        self.defect.clone().map_or(Ok(()), Err)
    }

    /// Equal for two requests that ask for the same. A defective one asks for nothing.
    pub(crate) fn identity(&self) -> Option<String> {
        self.defect.is_none().then(|| format!("{} {:?} {:?}", self.url, self.headers, self.body))
    }

    /// `error`, as a failure of this request.
    pub(crate) fn blame(&self, error: ConnectorError) -> ConnectorError {
        error.context(self).scrubbed(&self.source.transport().redactor)
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let method = if self.body.is_some() { "POST" } else { "GET" };
        write!(
            f,
            "{method} {}",
            self.source.transport().redactor.scrub(&self.url[..url::Position::AfterPath])
        )
    }
}

impl fmt::Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Request({self})")
    }
}
