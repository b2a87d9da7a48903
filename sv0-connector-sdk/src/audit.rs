//! The audit-log part of the connector contract.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sv0_model::SourceSystem;

use crate::Source;

/// What a source's audit log offers.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct AuditLogConfig {
    /// How long the source is sure to keep a record.
    pub retention_days: u32,
    /// The operations that the connector understands.
    pub supported_operations: Vec<String>,
    /// How fast the log may be read.
    pub requests_per_second: f64,
    /// Records in one page.
    pub batch_size: u32,
}

impl AuditLogConfig {
    /// A log that is read at one request a second, 100 records at a time.
    pub fn new(
        retention_days: u32,
        supported_operations: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let supported_operations = supported_operations.into_iter().map(Into::into).collect();
        Self { retention_days, supported_operations, requests_per_second: 1.0, batch_size: 100 }
    }
}

/// Which audit records to read.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct AuditLogExtractOptions {
    /// Identifies this sync.
    pub sync_id: String,
    /// The earliest time wanted.
    pub since: DateTime<Utc>,
    /// The latest time wanted. `None` means [`Source::now`].
    pub until: Option<DateTime<Utc>>,
    /// Where the last read ended.
    pub cursor: Option<SyncCursor>,
    /// The only operations wanted.
    pub operations: Option<Vec<String>>,
}

impl AuditLogExtractOptions {
    /// Every record from `since` until now.
    pub fn new(sync_id: impl Into<String>, since: DateTime<Utc>) -> Self {
        Self { sync_id: sync_id.into(), since, until: None, cursor: None, operations: None }
    }
}

/// Where one connector's reading of an audit log stands.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct SyncCursor {
    /// The sv0 tenant.
    pub tenant_id: String,
    /// The instance that it belongs to. Two instances of one system have a cursor each.
    pub connector_id: String,
    /// The system that was read.
    pub source_system: SourceSystem,
    /// Whatever the connector needs to go on, such as `lastActivityDatetime`.
    pub cursor_state: Map<String, Value>,
    /// The time of the sync that left it.
    pub last_successful_sync: DateTime<Utc>,
}

/// The records of one read of an audit log.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct AuditLogExtraction {
    /// Identifies this sync.
    pub sync_id: String,
    /// The instance that read them.
    pub connector_id: String,
    /// The sv0 tenant.
    pub tenant_id: String,
    /// The time of this sync.
    pub extracted_at: DateTime<Utc>,
    /// The records, oldest first.
    pub audit_records: Vec<AuditRecord>,
    /// Where the next read starts.
    pub next_cursor: SyncCursor,
    /// How the reading went.
    pub metadata: AuditLogMetadata,
}

impl AuditLogExtraction {
    /// Sorts `records`, which came from the log `source_api`, and derives the rest from `source`.
    pub fn new(
        source: &Source,
        source_api: impl Into<String>,
        mut records: Vec<AuditRecord>,
    ) -> Self {
        records.sort_by(|a, b| {
            (a.timestamp, &a.source_record_id).cmp(&(b.timestamp, &b.source_record_id))
        });
        let (tenant_id, connector_id) =
            (source.config().tenant_id(), source.config().connector_id());
        Self {
            sync_id: source.run.options.sync_id.clone(),
            connector_id: connector_id.to_owned(),
            tenant_id: tenant_id.to_owned(),
            extracted_at: source.now(),
            next_cursor: SyncCursor {
                tenant_id: tenant_id.to_owned(),
                connector_id: connector_id.to_owned(),
                source_system: source.run.system.clone(),
                cursor_state: Map::new(),
                last_successful_sync: source.now(),
            },
            metadata: AuditLogMetadata {
                records_fetched: records.len() as u64,
                oldest_record: records.first().map(|record| record.timestamp),
                newest_record: records.last().map(|record| record.timestamp),
                has_more: false,
                rate_limit_remaining: *source.transport().tally.quota_left(),
                source_api: source_api.into(),
            },
            audit_records: records,
        }
    }
}

/// How the reading of an audit log went.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct AuditLogMetadata {
    /// The number of records.
    pub records_fetched: u64,
    /// The time of the first, if there are any.
    pub oldest_record: Option<DateTime<Utc>>,
    /// The time of the last, if there are any.
    pub newest_record: Option<DateTime<Utc>>,
    /// Whether the window holds more than was read.
    pub has_more: bool,
    /// The requests left in the source's quota, if it says.
    pub rate_limit_remaining: Option<u64>,
    /// The log that was read, such as `directoryAudits`.
    pub source_api: String,
}

/// One entry of an audit log.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct AuditRecord {
    /// Its id in the log.
    pub source_record_id: String,
    /// When the change was made.
    pub timestamp: DateTime<Utc>,
    /// The source's name for the operation.
    pub operation: String,
    /// Who made the change. Sources do not always say.
    pub actor: Option<AuditActor>,
    /// What was changed.
    pub target_resources: Vec<AuditTarget>,
    /// Whether the attempt succeeded.
    pub result: AuditResult,
    /// Any other context.
    pub additional_details: Map<String, Value>,
    /// The record as the source gave it.
    pub raw_record: Value,
}

impl AuditRecord {
    /// A record with no actor and no targets.
    pub fn new(
        id: impl Into<String>,
        timestamp: DateTime<Utc>,
        operation: impl Into<String>,
        result: AuditResult,
    ) -> Self {
        Self {
            source_record_id: id.into(),
            timestamp,
            operation: operation.into(),
            actor: None,
            target_resources: Vec::new(),
            result,
            additional_details: Map::new(),
            raw_record: Value::Null,
        }
    }
}

/// Whether an audited attempt succeeded.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AuditResult {
    /// It did.
    Success,
    /// It changed nothing.
    Failure,
    /// The source does not say.
    Unknown,
}

/// Who made a change.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct AuditActor {
    /// Its id in the source.
    pub id: String,
    /// What it is.
    #[serde(rename = "type")]
    pub actor_type: AuditActorType,
    /// Its name for people.
    pub display_name: Option<String>,
}

impl AuditActor {
    /// An actor without a name.
    pub fn new(id: impl Into<String>, actor_type: AuditActorType) -> Self {
        Self { id: id.into(), actor_type, display_name: None }
    }
}

/// What an actor is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AuditActorType {
    /// A person.
    User,
    /// An application.
    ServicePrincipal,
    /// The source itself.
    System,
    /// The source does not say.
    Unknown,
}

/// An object that an audit record names.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct AuditTarget {
    /// Its id in the source.
    pub id: String,
    /// The source's name for its type.
    #[serde(rename = "type")]
    pub target_type: String,
    /// Its name for people.
    pub display_name: Option<String>,
    /// What changed in it.
    pub modified_properties: Vec<ModifiedProperty>,
}

impl AuditTarget {
    /// A target without a name or changes.
    pub fn new(id: impl Into<String>, target_type: impl Into<String>) -> Self {
        Self {
            id: id.into(),
            target_type: target_type.into(),
            display_name: None,
            modified_properties: Vec::new(),
        }
    }
}

/// One changed property.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ModifiedProperty {
    /// The source's name for it.
    pub name: String,
    /// Its value before.
    pub old_value: Value,
    /// Its value after.
    pub new_value: Value,
}
