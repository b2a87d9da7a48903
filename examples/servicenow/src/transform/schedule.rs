//! A scheduled job's timing, in words.

use crate::records::Row;

const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const UNITS: [(i64, &str); 4] = [(86_400, "day"), (3600, "hour"), (60, "minute"), (1, "second")];

/// Times of day and periods are stored as offsets from 1970-01-01.
pub(super) fn describe(job: &Row) -> String {
    let at = job
        .time("run_time")
        .map(|time| time.format(" at %H:%M UTC").to_string())
        .unwrap_or_default();
    let detail = match job.text("run_type") {
        "daily" => Some(format!("daily{at}")),
        "weekly" => weekday(job).map(|day| format!("every {day}{at}")),
        "monthly" => job.given("run_dayofmonth").map(|day| format!("monthly on day {day}{at}")),
        "periodically" => job.time("run_period").and_then(|period| every(period.timestamp())),
        _ => None,
    };
    detail.unwrap_or_else(|| job.given("run_type").unwrap_or("unknown").replace('_', " "))
}

fn weekday(job: &Row) -> Option<&'static str> {
    WEEKDAYS.get(job.text("run_dayofweek").parse::<usize>().ok()?.checked_sub(1)?).copied()
}

fn every(seconds: i64) -> Option<String> {
    let (length, unit) =
        UNITS.into_iter().find(|(length, _)| seconds > 0 && seconds % length == 0)?;
    Some(match seconds / length {
        1 => format!("every {unit}"),
        count => format!("every {count} {unit}s"),
    })
}
