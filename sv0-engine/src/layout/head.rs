//! The one record that every sync reads and writes.

use serde::{Deserialize, Serialize};
use sv0_model::{EvidenceCompleteness, Timestamp};

use super::entity::Key;
use super::index::IndexShape;

/// A connector's position in [`Head::connectors`].
pub(crate) type ConnectorNumber = u32;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub(crate) struct Head {
    /// The newest `transformedAt` that was applied.
    pub(crate) clock: Option<Timestamp>,
    pub(crate) entity_count: Key,
    pub(crate) fact_pages: u64,
    pub(crate) ids: IndexShape,
    pub(crate) names: IndexShape,
    pub(crate) connectors: Vec<ConnectorHead>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub(crate) struct ConnectorHead {
    pub(crate) id: String,
    pub(crate) transformed_at: Timestamp,
    pub(crate) ledger: IndexShape,
    /// Whether its last full sync had gaps or held deletions.
    pub(crate) partial: bool,
    pub(crate) evidence: EvidenceCompleteness,
    pub(crate) doubts: Doubts,
}

/// Running counts of a connector's records that may not do what was meant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub(crate) struct Doubts {
    pub(crate) unresolved_edges: i64,
    pub(crate) misfit_edges: i64,
    /// Those of the misfits that are `USES`, which is what the legacy edge type becomes.
    pub(crate) misfit_uses: i64,
    pub(crate) shared_nodes: i64,
}
