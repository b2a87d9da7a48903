//! The engine's thresholds, as plain values.

use serde::{Deserialize, Serialize};

/// The thresholds that the engine judges by. Start from the default and change fields.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Policy {
    /// When a full sync is taken to have misread its source.
    pub brake: BrakePolicy,
}

/// A node or edge type that would lose this much in one full sync loses nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BrakePolicy {
    /// At least this many records: 5 by default.
    pub min_records: usize,
    /// And more than this share of those that the connector had: 0.5 by default.
    pub max_share: f64,
}

impl Default for BrakePolicy {
    fn default() -> Self {
        Self { min_records: 5, max_share: 0.5 }
    }
}

impl BrakePolicy {
    pub(crate) fn trips(&self, lost: usize, had: usize) -> bool {
        lost >= self.min_records && lost as f64 > self.max_share * had as f64
    }
}
