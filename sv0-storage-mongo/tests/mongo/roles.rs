//! Small syncs, and what a tenant holds after them.

use sv0_engine::model::{Node, NormalizedGraph, RoleProperties};
use sv0_engine::{Engine, EventQuery, MemoryStorage, NodeQuery, Paging};
use sv0_storage_mongo::MongoStorage;

pub(crate) async fn engine(uri: &str) -> Engine {
    Engine::new(MongoStorage::connect(uri).await.unwrap())
}

/// Each day renames every role and adds ten.
pub(crate) fn graph(tenant: &str, connector: &str, day: usize) -> NormalizedGraph {
    let time = format!("2026-03-{day:02}T09:00:00Z").parse().unwrap();
    let mut graph = NormalizedGraph::new(format!("{connector}-{day}"), connector, tenant, time);
    graph.nodes.extend((0..day * 10).map(|number| {
        let role = RoleProperties::new("editor", "custom", false);
        Node::new("custom", format!("{connector}-{number}"), format!("Day {day}"), role)
    }));
    graph
}

/// The names of the nodes, and the number of events.
pub(crate) async fn contents(engine: &Engine, tenant: &str) -> (Vec<String>, usize) {
    let reader = engine.read(tenant).await.unwrap();
    let nodes = reader.nodes(NodeQuery::default(), Paging::ALL).await.unwrap().items;
    let events = reader.events(EventQuery::default(), Paging::ALL).await.unwrap().items;
    (nodes.iter().map(|node| node.display_name.to_string()).collect(), events.len())
}

/// The [`contents`] after undisturbed syncs on each day up to `days`.
pub(crate) async fn contents_after(days: usize) -> (Vec<String>, usize) {
    let engine = Engine::new(MemoryStorage::new());
    for day in 1..=days {
        engine.ingest(graph("acme", "hr", day)).await.unwrap();
    }
    contents(&engine, "acme").await
}
