//! The contract between a connector and sv0.

use async_trait::async_trait;
use chrono::{DateTime, Utc};
use sv0_model::NodeType;

use crate::{
    Api, AuditLogExtractOptions, AuditLogExtraction, ConnectorConfig, ConnectorError,
    ConnectorMetadata, GraphBuilder, HealthCheckResult, RawExtraction, Result, Source, SyncMode,
};

/// Reads one kind of system and reports it as a graph. It never writes to the system, and knows
/// nothing of storage. A [`Session`](crate::Session) runs it.
///
/// One value serves any number of configurations at once, so it should hold no state of a sync.
#[async_trait]
pub trait Connector: Send + Sync {
    /// What it is, what it needs and what it reports.
    fn metadata(&self) -> ConnectorMetadata;

    /// Where the source is and how to sign in. `config` has passed the connector's schema.
    fn api(&self, config: &ConnectorConfig) -> Result<Api>;

    /// Makes a cheap request or two, to see that the credentials work and which permissions they lack.
    async fn health_check(&self, source: &Source) -> Result<HealthCheckResult>;

    /// Reads everything.
    async fn extract(&self, source: &Source, options: &ExtractOptions) -> Result<RawExtraction>;

    /// Turns records into nodes and edges. It does no I/O and reads no clock, so the same records
    /// always give the same graph.
    fn transform(&self, raw: &RawExtraction, graph: &mut GraphBuilder) -> Result<()>;

    /// Reads what changed after [`ExtractOptions::since`] or [`ExtractOptions::delta_token`]. The
    /// graph made from it is a delta: only what [`GraphBuilder::remove`] names is removed.
    async fn extract_incremental(
        &self,
        source: &Source,
        options: &ExtractOptions,
    ) -> Result<RawExtraction> {
        let _ = (source, options);
        Err(ConnectorError::unsupported("incremental syncs"))
    }

    /// Reads the source's audit log.
    async fn extract_audit_logs(
        &self,
        source: &Source,
        options: &AuditLogExtractOptions,
    ) -> Result<AuditLogExtraction> {
        let _ = (source, options);
        Err(ConnectorError::unsupported("audit logs"))
    }
}

/// What one extraction is to read. The default is a full sync with a random id.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ExtractOptions {
    /// Identifies this sync.
    pub sync_id: String,
    /// [`SyncMode::Full`] or [`SyncMode::Incremental`].
    pub sync_mode: SyncMode,
    /// The time of the last successful sync.
    pub since: Option<DateTime<Utc>>,
    /// What the last sync gave [`RawExtraction::set_delta_token`].
    pub delta_token: Option<String>,
    /// The only node types to report. The others become gaps, so nothing is removed for being left out.
    pub entity_filter: Option<Vec<NodeType>>,
}

impl ExtractOptions {
    /// A full sync.
    pub fn new(sync_id: impl Into<String>) -> Self {
        Self {
            sync_id: sync_id.into(),
            sync_mode: SyncMode::Full,
            since: None,
            delta_token: None,
            entity_filter: None,
        }
    }

    /// Makes it an incremental sync.
    #[must_use]
    pub fn incremental(self, since: DateTime<Utc>, delta_token: Option<String>) -> Self {
        Self { sync_mode: SyncMode::Incremental, since: Some(since), delta_token, ..self }
    }

    /// Reports only nodes of `types`.
    #[must_use]
    pub fn only(self, types: impl IntoIterator<Item = NodeType>) -> Self {
        Self { entity_filter: Some(types.into_iter().collect()), ..self }
    }
}

impl Default for ExtractOptions {
    fn default() -> Self {
        Self::new(crate::session::random_uuid())
    }
}
