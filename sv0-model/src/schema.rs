//! JSON Schemas of the wire format.

use schemars::generate::SchemaSettings;

use crate::{Edge, Node, NormalizedGraph};

closed_names! {
    /// A JSON Schema (draft 7) of the wire format. The schemas describe what to write today:
    /// legacy names are read, but are not in them.
    Schema {
        /// A whole graph file.
        Graph = "graph",
        /// One node.
        Node = "node",
        /// One edge.
        Edge = "edge",
    }
}

impl Schema {
    /// The schema, with its keys sorted.
    pub fn to_json(self) -> serde_json::Value {
        let generator = SchemaSettings::draft07().into_generator();
        let mut schema = match self {
            Self::Graph => {
                let mut schema = generator.into_root_schema_for::<NormalizedGraph>().to_value();
                schema["properties"]["$schema"] = serde_json::json!({"type": "string"});
                schema
            }
            Self::Node => generator.into_root_schema_for::<Node>().to_value(),
            Self::Edge => generator.into_root_schema_for::<Edge>().to_value(),
        };
        schema.sort_all_objects();
        schema
    }
}
