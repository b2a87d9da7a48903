//! Lets a recorder see what a session sends and gets, without its secrets.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Response, auth::oauth::claims_of, redactor::Redactor};

pub(crate) type Observer = Arc<dyn Fn(Exchange) + Send + Sync>;

/// Parts of the names of the headers that paging and retrying read. Others may hold a session.
const KEPT_HEADERS: [&str; 9] = [
    "link",
    "location",
    "retry-after",
    "-count",
    "total",
    "next",
    "page",
    "cursor",
    "continuation",
];

/// One request and its answer, as [`SessionOptions::observe`](crate::SessionOptions::observe)
/// gives them. The session's secrets and tokens are removed. The source's data is not.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Exchange {
    /// Such as `GET`.
    pub method: String,
    /// With its query.
    pub url: String,
    /// Whether it asks for a token. Its `body` is then only the claims that say what was granted.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_sign_in: bool,
    /// The request's JSON body, or null.
    #[serde(default, skip_serializing_if = "Value::is_null")]
    pub request: Value,
    /// The answer's status.
    pub status: u16,
    /// The answer's headers that concern paging and retrying.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub headers: Vec<(String, String)>,
    /// The answer's JSON body, or null.
    pub body: Value,
}

impl Exchange {
    pub(crate) fn of(request: &reqwest::Request, response: &Response, redactor: &Redactor) -> Self {
        let sent =
            request.body().and_then(reqwest::Body::as_bytes).map(serde_json::from_slice::<Value>);
        // Only a request for a token sends a form.
        let is_sign_in = matches!(sent, Some(Err(_)));
        let kept = response
            .headers()
            .filter(|(name, _)| KEPT_HEADERS.iter().any(|part| name.contains(part)));
        let mut exchange = Self {
            method: request.method().to_string(),
            url: request.url().to_string(),
            is_sign_in,
            request: sent.and_then(Result::ok).unwrap_or_default(),
            status: response.status(),
            headers: kept.map(|(name, value)| (name.to_owned(), value.to_owned())).collect(),
            body: if is_sign_in { granted(response) } else { response.body().clone() },
        };
        exchange.rewrite(&|text| redactor.scrub(text));
        exchange
    }

    /// Replaces the URL, each header's value and each string of both bodies.
    pub fn rewrite(&mut self, replace: &dyn Fn(&str) -> String) {
        for text in self.headers.iter_mut().map(|(_, value)| value).chain([&mut self.url]) {
            *text = replace(text);
        }
        let mut values = vec![&mut self.request, &mut self.body];
        while let Some(value) = values.pop() {
            match value {
                Value::String(text) => *text = replace(text),
                Value::Array(items) => values.extend(items),
                Value::Object(fields) => values.extend(fields.values_mut()),
                _ => {}
            }
        }
    }
}

/// A health check reads these claims, so a replay needs them.
fn granted(sign_in: &Response) -> Value {
    let Some(Value::Object(claims)) = sign_in.body()["access_token"].as_str().and_then(claims_of)
    else {
        return Value::Null;
    };
    claims
        .into_iter()
        .filter(|(name, _)| ["roles", "scp", "scope"].contains(&name.as_str()))
        .collect()
}
