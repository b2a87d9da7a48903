//! Failures that a test asks for.

use serde_json::{Value, json};

use super::Read;
use super::reply::Reply;

const HIBERNATION_PAGE: &str = "<!DOCTYPE html><html><head><title>Instance Hibernating page\
    </title></head><body><h1>Your instance is hibernating</h1></body></html>";

/// How a request goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// 500.
    ServerError,
    /// 401, which a long sync can meet although its credentials are good.
    Unauthenticated,
    /// 403.
    Forbidden,
    /// 429 for the hourly quota, with a `Retry-After` of so many seconds.
    QuotaSpent(u32),
    /// 200 with half the rows, a stray `""` after them, and an error beside them.
    Cancelled,
    /// 200 with half the rows and then an error, which together are not JSON.
    CancelledMidStream,
    /// 200 with the HTML page of a sleeping instance.
    Hibernating,
}

impl Failure {
    /// What arrives in place of `reply`.
    pub(super) fn spoil(self, table: &str, reply: Reply) -> Reply {
        match self {
            Self::ServerError => Reply::error(500, "java.lang.NullPointerException", Some("")),
            Self::Unauthenticated => Reply::unauthenticated(),
            Self::Forbidden => Reply::forbidden(table),
            Self::QuotaSpent(seconds) => {
                let detail = "Rate limit of 1000 requests per hour for Table API exceeded";
                Reply::error(429, "Rate limit exceeded", Some(detail))
                    .header("Retry-After", seconds)
                    .header("X-RateLimit-Limit", 1000)
            }
            Self::Cancelled => cancel(reply, |mut rows, mut body| {
                rows.push(json!(""));
                body["result"] = rows.into();
                body
            }),
            Self::CancelledMidStream => cancel(reply, |rows, error| {
                let rows: String = rows.iter().map(|row| format!("{row},")).collect();
                format!("{{\"result\":[{rows}{{\"sys_id\"{error}").into()
            }),
            Self::Hibernating => Reply::html(HIBERNATION_PAGE),
        }
    }
}

/// The status and headers had been sent when the transaction was cancelled, so they stay.
fn cancel(mut reply: Reply, join: impl FnOnce(Vec<Value>, Value) -> Value) -> Reply {
    if let Some(rows) = reply.body["result"].as_array() {
        let message = "Transaction cancelled: maximum execution time exceeded";
        let error = Reply::error(200, message, Some("Check logs for error trace")).body;
        reply.body = join(rows[..rows.len() / 2].to_vec(), error);
    }
    reply
}

/// A [`Failure`] of chosen requests to the Table API.
#[derive(Clone, Debug)]
pub struct Fault {
    table: Option<String>,
    failure: Failure,
    spared: usize,
    remaining: usize,
    safe_limit: Option<usize>,
}

impl Fault {
    /// Fails every request for `table`.
    pub fn new(table: &str, failure: Failure) -> Self {
        Self { table: Some(table.to_owned()), ..Self::everywhere(failure) }
    }

    /// Fails every request for any table.
    pub fn everywhere(failure: Failure) -> Self {
        Self { table: None, failure, spared: 0, remaining: usize::MAX, safe_limit: None }
    }

    /// Spares the first `requests` that match.
    #[must_use]
    pub fn after(self, requests: usize) -> Self {
        Self { spared: requests, ..self }
    }

    /// Fails only so many requests.
    #[must_use]
    pub fn times(self, requests: usize) -> Self {
        Self { remaining: requests, ..self }
    }

    /// Spares requests whose `sysparm_limit` is `rows` or less.
    #[must_use]
    pub fn above_limit(self, rows: usize) -> Self {
        Self { safe_limit: Some(rows), ..self }
    }

    pub(super) fn strike(&mut self, read: &Read) -> Option<Failure> {
        let is_elsewhere = self.table.as_ref().is_some_and(|table| *table != read.table);
        if is_elsewhere || self.safe_limit.is_some_and(|rows| read.limit <= rows) {
            return None;
        }
        if self.spared > 0 {
            self.spared -= 1;
            return None;
        }
        self.remaining = self.remaining.checked_sub(1)?;
        Some(self.failure)
    }
}
