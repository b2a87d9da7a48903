//! The fixed time of tests.

use chrono::{SecondsFormat, TimeDelta};
use sv0_model::Timestamp;

/// The time of a test's first sync: 2026-03-02 at 09:00 UTC.
pub fn now() -> Timestamp {
    Timestamp::UNIX_EPOCH + TimeDelta::seconds(1_772_442_000)
}

/// The RFC 3339 time that many days after [`now`], or before it if `days` is negative.
pub fn days_from_now(days: i16) -> String {
    (now() + TimeDelta::days(days.into())).to_rfc3339_opts(SecondsFormat::Secs, true)
}
