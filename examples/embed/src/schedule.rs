//! Cron expressions, in UTC.

use chrono::{DateTime, SubsecRound, Utc};
use croner::Cron;

use crate::Result;

#[derive(Clone)]
pub(crate) struct Schedule {
    cron: Cron,
    last: DateTime<Utc>,
}

impl Schedule {
    pub(crate) fn parse(expression: &str) -> Result<Self> {
        let now = Utc::now();
        let cron = Cron::new(expression).with_seconds_optional().parse();
        let checked = cron.and_then(|cron| cron.find_next_occurrence(&now, false).map(|_| cron));
        let cron = checked.map_err(|error| {
            format!("schedule {expression:?}: {error}; write a cron line such as \"0 */6 * * *\"")
        })?;
        Ok(Self { cron, last: now })
    }

    /// Waits for the next time from now, so missed ones do not pile up. False if there is none.
    pub(crate) async fn tick(&mut self) -> bool {
        let now = Utc::now();
        // A clock that is set back must not repeat a time.
        let after = now.max(self.last).trunc_subsecs(0);
        let Ok(next) = self.cron.find_next_occurrence(&after, false) else { return false };
        self.last = next;
        tokio::time::sleep((next - now).to_std().unwrap_or_default()).await;
        true
    }
}
