//! The whole report of one sync.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;

use crate::read::{Fields, FromFields};
use crate::{
    Coverage, Edge, EvidenceKind, EvidenceStatus, GraphDocument, MarkerType, Node, Timestamp,
    ValidationReport,
};

/// What one connector reports about one tenant in one sync.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[non_exhaustive]
pub struct NormalizedGraph {
    /// Names this run in events and sync records.
    pub sync_id: String,
    /// The graph is compared with what this connector last reported.
    pub connector_id: String,
    /// Whose data this is.
    pub tenant_id: String,
    /// When the graph was made.
    pub transformed_at: Timestamp,
    /// Everything, by default, or only changes.
    #[schemars(with = "Option<Coverage>")]
    pub coverage: Coverage,
    /// The things.
    pub nodes: Vec<Node>,
    /// Their relations.
    pub edges: Vec<Edge>,
    /// Changes that the connector knows of.
    #[schemars(with = "Option<Vec<TemporalMarker>>")]
    pub temporal_markers: Vec<TemporalMarker>,
    /// Which logs the connector could read.
    #[schemars(with = "Option<EvidenceCompleteness>")]
    pub evidence_completeness: EvidenceCompleteness,
}

impl NormalizedGraph {
    /// A full graph with nothing in it yet.
    pub fn new(
        sync_id: impl Into<String>,
        connector_id: impl Into<String>,
        tenant_id: impl Into<String>,
        transformed_at: Timestamp,
    ) -> Self {
        Self {
            sync_id: sync_id.into(),
            connector_id: connector_id.into(),
            tenant_id: tenant_id.into(),
            transformed_at,
            coverage: Coverage::default(),
            nodes: Vec::new(),
            edges: Vec::new(),
            temporal_markers: Vec::new(),
            evidence_completeness: EvidenceCompleteness::default(),
        }
    }

    /// Reads and validates a graph file, in UTF-8 or UTF-16. Identical copies of a record merge.
    pub fn from_json(json: impl Into<Vec<u8>>) -> Result<Self, ValidationReport> {
        GraphDocument::parse(json.into())?.to_graph()
    }

    /// Checks the graph exactly as it would be checked on the wire.
    pub fn validate(&self) -> ValidationReport {
        GraphDocument::from_graph(self).map_or_else(|report| report, |document| document.validate())
    }
}

impl<'de> serde::Deserialize<'de> for NormalizedGraph {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::from_json(serde_json::Value::deserialize(from)?.to_string())
            .map_err(|report| serde::de::Error::custom(report.without_positions()))
    }
}

record! {
    /// A change that the connector knows of.
    #[serde(deny_unknown_fields)]
    TemporalMarker {
        /// The node that changed.
        node_id "nodeId": String,
        /// How.
        marker_type "markerType": MarkerType,
        /// When.
        timestamp "timestamp": Timestamp,
    } optional {
        /// The change in words.
        details "details": String,
    }
}

/// Which logs a connector could read, so that missing evidence is not taken for inactivity.
#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct EvidenceCompleteness {
    /// By a name of the connector's choice.
    pub sources: BTreeMap<String, EvidenceSource>,
}

impl FromFields for EvidenceCompleteness {
    fn from_fields(mut fields: Fields<'_, '_>) -> Option<Self> {
        let sources = fields
            .required_with("sources", |json, faults| Some(Fields::of(json, faults)?.take_rest()));
        fields.finish(&["sources"])?;
        Some(Self { sources: sources? })
    }
}

deserialize_by_reading!(EvidenceCompleteness);

record! {
    /// One log that a connector tried to read.
    #[serde(deny_unknown_fields)]
    EvidenceSource {
        /// Its name in the source.
        source_table "sourceTable": String,
        /// Whether it could be read.
        status "status": EvidenceStatus,
    } optional {
        /// What it records: activity, by default, or changes.
        kind "kind": EvidenceKind,
        /// How many records were read.
        record_count "recordCount": u64,
        /// How far back they go.
        oldest_record "oldestRecord": Timestamp,
        /// Its limits, in words.
        notes "notes": String,
    }
}
