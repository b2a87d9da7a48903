//! Spans and counters, named so that `tracing-opentelemetry` exports them.

use std::time::Duration;

use tracing::{Span, field::Empty};

use crate::{ErrorKind, Response, Result};

/// The span of one try. The query is left out, because it can hold private data.
pub(crate) fn request_span(method: &str, host: &str, path: &str) -> Span {
    tracing::debug_span!(
        "request",
        otel.name = method,
        otel.kind = "client",
        otel.status_code = Empty,
        http.request.method = method,
        server.address = host,
        url.path = path,
        http.response.status_code = Empty,
    )
}

/// To be called in the request's span.
pub(crate) fn answered(answer: &Result<Response>, took: Duration) {
    let status = answer.as_ref().ok().map(|response| i64::from(response.status()));
    let span = Span::current();
    span.record("http.response.status_code", status);
    span.record("otel.status_code", status.is_none_or(|status| status >= 400).then_some("error"));
    tracing::debug!(
        monotonic_counter.sv0.requests = 1_u64,
        histogram.http.client.request.duration = took.as_secs_f64(),
        http.response.status_code = status,
    );
}

pub(crate) fn retried(cause: ErrorKind) {
    tracing::debug!(monotonic_counter.sv0.retries = 1_u64, cause = cause.as_str());
}

/// `reason` is `back_off` or `rate_limit`.
pub(crate) fn waited(reason: &'static str, wait: Duration) {
    if !wait.is_zero() {
        tracing::debug!(monotonic_counter.sv0.wait_seconds = wait.as_secs_f64(), reason);
    }
}
