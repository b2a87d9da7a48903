//! Reads the configuration tables whole, then the recent part of the logs.

use chrono::Duration;
use futures_util::future::try_join_all;
use serde_json::Value;
use sv0_connector_sdk::{Child, Listing, RawExtraction, Result, Source, Timestamp, covers};

use crate::config::Settings;
use crate::listings::{self, Table};
use crate::paging::TablePager;
use crate::records::{Row, Rows, TIME_FORMAT};

/// Few enough to keep the URL short.
const NAMES_PER_QUERY: usize = 25;

pub(crate) async fn everything(source: &Source) -> Result<RawExtraction> {
    let (raw, settings) = (source.extraction(), source.config().settings()?);
    let reader = Reader { source, raw: &raw, settings: &settings };
    try_join_all(listings::CONFIGURATION.iter().map(|table| reader.table(table))).await?;
    if settings.include_audit_history {
        try_join_all(listings::LOGS.iter().map(|table| reader.log(table))).await?;
    }
    Ok(raw)
}

pub(crate) fn evidence_start(now: Timestamp, settings: &Settings) -> Timestamp {
    now - Duration::days(settings.audit_history_days.into())
}

struct Reader<'a> {
    source: &'a Source,
    raw: &'a RawExtraction,
    settings: &'a Settings,
}

impl Reader<'_> {
    async fn table(&self, table: &'static Table) -> Result<()> {
        let pager = self.pager(table);
        self.raw
            .collect(table.name, self.listing(table, pager.clone()), (table.covers)(table))
            .await?;
        self.warn_of_hidden_rows(table, &pager);
        Ok(())
    }

    async fn log(&self, table: &'static Table) -> Result<()> {
        let start = evidence_start(self.source.now(), self.settings).format(TIME_FORMAT);
        let pager = self.pager(table);
        let is_transactions = table.name == listings::TRANSACTIONS.name;
        let terms = if is_transactions { self.transaction_terms() } else { vec![String::new()] };
        let children = terms.iter().enumerate().map(|(number, term)| {
            let listing =
                self.listing(table, pager.of_log(format!("sys_created_on>={start}{term}")));
            Child::new(
                number,
                listing.max_records(self.settings.max_evidence_records).trim(keep_job_name),
                covers![],
            )
        });
        self.raw.collect_children(table.name, children.collect()).await?;
        self.warn_of_hidden_rows(table, &pager);
        Ok(())
    }

    /// Most of the log is people's page views, so ask only for jobs and machine identities.
    fn transaction_terms(&self) -> Vec<String> {
        let users = Rows::of(self.raw, &listings::USERS);
        let machines = users.iter().filter(|user| user.is_machine(self.settings));
        let (names, unsafe_names): (Vec<_>, Vec<_>) = machines
            .filter_map(|user: &Row| user.given("user_name"))
            .partition(|name| !name.contains(['^', ',', ':']));
        for name in unsafe_names {
            self.raw.warn(format!(
                "the activity of {name} was not read: a query cannot hold ^ , or : in a name"
            ));
        }
        let by_name = names
            .chunks(NAMES_PER_QUERY)
            .map(|names| format!("^sys_created_byIN{}", names.join(",")));
        ["^type=scheduler".to_owned()].into_iter().chain(by_name).collect()
    }

    fn pager(&self, table: &'static Table) -> TablePager {
        TablePager::new(table, self.settings.page_size, self.settings.ignore_hidden_rows)
    }

    fn listing(&self, table: &Table, pager: TablePager) -> Listing {
        let listing = table.request(self.source, self.settings).pages(pager).key("sys_id");
        let listing = if table.is_sensitive() { listing.sensitive() } else { listing };
        // Something that has no users is not an instance that lacks a plugin.
        if table.name == listings::USERS.name { listing } else { listing.optional() }
    }

    fn warn_of_hidden_rows(&self, table: &Table, pager: &TablePager) {
        if pager.met_hidden_rows() {
            self.raw.warn(format!(
                "{}: fewer rows came than the instance counted; they are hidden by ACLs, or were deleted during the read",
                table.name
            ));
        }
    }
}

/// A transaction's URL can hold anything, and is needed only where it names a job.
fn keep_job_name(row: &mut Value) {
    if let Some(row) =
        row.as_object_mut().filter(|row| row.get("type").is_none_or(|kind| kind != "scheduler"))
    {
        row.remove("url");
    }
}
