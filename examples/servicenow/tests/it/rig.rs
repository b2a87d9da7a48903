//! Runs syncs, and reads their graphs by name.

use std::sync::Arc;

use serde_json::{Value, json};
use sv0_connector_sdk::{
    Connector, ConnectorConfig, EdgeType, NormalizedGraph, Session, SessionOptions, Timestamp,
};
use sv0_connector_servicenow::ServiceNowConnector;
use sv0_connector_servicenow::mock::{Instance, MockServer, MockServiceNow};
use sv0_engine::{AccessQuery, DiffResult, Engine, MemoryStorage, Paging};

pub(crate) fn now() -> Timestamp {
    "2026-03-02T09:00:00Z".parse().unwrap()
}

/// An instance with these rows, by table.
pub(crate) fn instance(tables: &Value) -> Instance {
    let mut instance = Instance::new();
    for (table, rows) in tables.as_object().unwrap() {
        for row in rows.as_array().unwrap() {
            instance.insert(table, row.clone());
        }
    }
    instance
}

pub(crate) async fn open(connector: impl Connector + 'static, config: &Value) -> Session {
    let config = ConnectorConfig::from_value(config.clone()).unwrap();
    let options = SessionOptions::default().now(now()).wait_scale(0.0);
    Session::open_with(Arc::new(connector), config, options).await.unwrap()
}

pub(crate) struct Rig {
    pub(crate) mock: MockServiceNow,
    pub(crate) config: Value,
    _server: MockServer,
}

impl Rig {
    pub(crate) async fn serve(tables: &Value) -> Self {
        let mock = MockServiceNow::new(instance(tables));
        let server = mock.start().await.unwrap();
        let mut config = server.config("acme");
        config["rateLimitConfig"] = json!({});
        Self { mock, config, _server: server }
    }

    pub(crate) fn option(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.config["sourceConfig"][name] = value.into();
        self
    }

    pub(crate) async fn sync(&self) -> Synced {
        Synced::by(&open(ServiceNowConnector, &self.config).await).await
    }
}

/// A sync that must read everything.
pub(crate) async fn sync(tables: Value) -> Synced {
    let synced = Rig::serve(&tables).await.sync().await;
    assert_eq!(synced.graph.coverage.gaps(), [], "{}", synced.messages);
    synced
}

pub(crate) struct Synced {
    pub(crate) graph: NormalizedGraph,
    /// Errors and warnings.
    pub(crate) messages: String,
}

impl Synced {
    pub(crate) async fn by(session: &Session) -> Self {
        let output = session.run().await.unwrap();
        let errors = output.metadata.errors.iter().map(ToString::to_string);
        let messages = errors.chain(output.metadata.warnings).collect::<Vec<_>>().join("\n");
        Self { graph: output.graph, messages }
    }

    /// The node with this display name, as on the wire.
    pub(crate) fn node(&self, name: &str) -> Value {
        json!(self.graph.nodes.iter().find(|node| node.display_name == name).expect(name))
    }

    fn name<'a>(&'a self, id: &'a str) -> &'a str {
        self.graph
            .nodes
            .iter()
            .find(|node| node.node_id == id)
            .map_or(id, |node| &node.display_name)
    }

    /// Each edge of a type, as `from > to`.
    pub(crate) fn edges(&self, edge_type: EdgeType) -> Vec<String> {
        let edges = self.graph.edges.iter().filter(|edge| edge.edge_type == edge_type);
        sorted(edges.map(|edge| {
            format!("{} > {}", self.name(&edge.source_node_id), self.name(&edge.target_node_id))
        }))
    }

    /// The properties of the first edge of a type that leaves the node `from`.
    pub(crate) fn edge(&self, edge_type: EdgeType, from: &str) -> Value {
        let mut edges = self.graph.edges.iter().filter(|edge| edge.edge_type == edge_type);
        json!(edges.find(|edge| self.name(&edge.source_node_id) == from).expect(from).properties)
    }

    pub(crate) async fn access(&self, holder: &str) -> Vec<String> {
        let engine = Engine::new(MemoryStorage::new());
        engine.ingest(self.graph.clone()).await.unwrap();
        access(&engine, self.node(holder)["nodeId"].as_str().unwrap()).await
    }
}

/// Each action of a holder, as `action resource`, with `?` if it is conditional.
pub(crate) async fn access(engine: &Engine, holder_id: &str) -> Vec<String> {
    let reader = engine.read("acme").await.unwrap();
    let rows = reader.access(AccessQuery::of(holder_id), Paging::ALL).await.unwrap().items;
    sorted(rows.iter().flat_map(|row| {
        row.actions.iter().map(|action| {
            let mark = if row.conditional_actions.contains(action) { "?" } else { "" };
            format!("{action} {}{mark}", row.resource_name)
        })
    }))
}

/// Nodes created, updated and deleted, the same for edges, and deletions held.
pub(crate) fn changes(diff: &DiffResult) -> [usize; 7] {
    [
        diff.nodes_created,
        diff.nodes_updated,
        diff.nodes_deleted,
        diff.edges_created,
        diff.edges_updated,
        diff.edges_removed,
        diff.deletions_held,
    ]
}

fn sorted(lines: impl Iterator<Item = String>) -> Vec<String> {
    let mut lines: Vec<_> = lines.collect();
    lines.sort();
    lines
}
