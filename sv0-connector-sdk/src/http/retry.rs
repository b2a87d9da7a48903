//! Decides whether, and after how long, a failed request is tried again.

use std::time::{Duration, SystemTime};

use tokio::time::Instant;

use super::Transport;
use crate::{ConnectorError, ErrorKind, Result};

/// The retries of one request.
pub(crate) struct Retries<'a> {
    transport: &'a Transport,
    used: u32,
    started: Instant,
}

impl<'a> Retries<'a> {
    pub(crate) fn new(transport: &'a Transport) -> Self {
        Self { transport, used: 0, started: Instant::now() }
    }

    /// The wait before the next try, or `error` if there is to be none. A throttled request that
    /// is not told how long to wait sits out the `window` of its rate limit.
    pub(crate) fn allow(&mut self, error: ConnectorError, window: Duration) -> Result<Duration> {
        let policy = &self.transport.policy;
        if !error.is_worth_retrying() || self.used >= policy.max_retries {
            return Err(match self.used {
                0 => error,
                used => error.noting(format_args!(
                    "after {} tries in {:.1?}",
                    used + 1,
                    self.started.elapsed()
                )),
            });
        }
        let backoff = policy.backoff(self.used, fastrand::f64());
        let wait = match error.retry_after {
            Some(asked) => asked,
            None if error.kind() == ErrorKind::RateLimited => backoff.max(window),
            None => backoff,
        };
        if wait > self.transport.time_left() {
            let seconds = wait.as_secs_f64().ceil();
            return Err(error
                .noting(format_args!("a wait of {seconds} s would outlast the sync's timeout")));
        }
        self.used += 1;
        self.transport.tally.retried(error.kind());
        tracing::info!(kind = %error.kind(), status = error.status, ?wait, retry = self.used, "retrying a request");
        Ok(wait)
    }

    /// Gives back the last retry, because the source is making progress.
    pub(super) fn refund(&mut self) {
        self.used = self.used.saturating_sub(1);
    }
}

/// Reads `Retry-After`: seconds, whole or not, or a date. A date is measured from the answer's own
/// `Date`, so that a wrong local clock does not matter.
pub(super) fn parse_retry_after(value: &str, date: Option<&str>) -> Option<Duration> {
    if let Ok(seconds) = value.trim().parse::<f64>() {
        return (seconds >= 0.0)
            .then(|| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    }
    let now =
        date.and_then(|date| httpdate::parse_http_date(date).ok()).unwrap_or_else(SystemTime::now);
    Some(httpdate::parse_http_date(value).ok()?.duration_since(now).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_read_in_every_form() {
        let millis = |value| {
            parse_retry_after(value, Some("Sun, 06 Nov 1994 08:49:30 GMT"))
                .map(|wait| wait.as_millis())
        };
        assert_eq!(
            [millis("7"), millis(" 2.128 "), millis("0")],
            [Some(7000), Some(2128), Some(0)]
        );
        for date in [
            "Sun, 06 Nov 1994 08:49:37 GMT",
            "Sunday, 06-Nov-94 08:49:37 GMT",
            "Sun Nov  6 08:49:37 1994",
        ] {
            assert_eq!(millis(date), Some(7000), "{date}");
        }
        assert_eq!(millis("Sun, 06 Nov 1994 08:00:00 GMT"), Some(0));
        assert_eq!([millis("soon"), millis("-1"), millis("NaN"), millis("")], [None; 4]);
        assert_eq!(parse_retry_after("1e400", None), Some(Duration::MAX));
    }
}
