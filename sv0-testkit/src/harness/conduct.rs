//! Checks of how a connector behaves when nothing fails.

use std::collections::BTreeSet;

use super::{
    ConnectorTestHarness,
    bench::{Bench, differences},
    result::{Outcome, Verdicts},
};
use crate::mock::Target;

pub(super) async fn same_graph_twice(
    harness: &ConnectorTestHarness,
    found: &mut Verdicts,
) -> Outcome {
    let bench = Bench::start(harness, &harness.source).await;
    let (first, second) = (bench.read().await?, bench.read().await?);
    let advice = "make ids and properties from the records alone: \
        no clock but graph.now(), no counter, no random value and no HashMap order";
    found.none("differences between two runs", differences(&first.graph, &second.graph), advice);
    Ok(())
}

pub(super) async fn only_declared_types(
    harness: &ConnectorTestHarness,
    found: &mut Verdicts,
) -> Outcome {
    let history = Bench::start(harness, &harness.every_state()).await.sync_all().await?;
    let declared = harness.connector.metadata();
    let mut undeclared = BTreeSet::new();
    for graph in history.all().map(|synced| &synced.output.graph) {
        let nodes = graph.nodes.iter().map(|node| node.node_type());
        let nodes = nodes.filter(|one| !declared.entity_types.contains(one));
        let edges = graph.edges.iter().map(|edge| edge.edge_type);
        let edges = edges.filter(|one| !declared.relationship_types.contains(one));
        undeclared.extend(nodes.map(|one| format!("{one:?}")));
        undeclared.extend(edges.map(|one| format!("{one:?}")));
    }
    found.none("undeclared types", undeclared, "add them to .reports(covers![…]) in metadata");
    Ok(())
}

pub(super) async fn no_writes(harness: &ConnectorTestHarness, found: &mut Verdicts) -> Outcome {
    let mut bench = Bench::start(harness, &harness.every_state()).await;
    // A write that the mock refuses may end the sync, and is to be named all the same.
    let outcome = bench.sync_all().await.map(drop);
    let is_read = |target: &Target| match target.method.as_str() {
        "GET" | "HEAD" | "OPTIONS" => true,
        "POST" => {
            let path = target.url.split('?').next();
            let is_declared = harness.read_posts.iter().any(|read| Some(read.as_str()) == path);
            target.is_token || target.is_batch || is_declared
        }
        _ => false,
    };
    let targets = bench.source.take_log().into_iter().map(|exchange| exchange.target);
    let writes: BTreeSet<_> = targets.filter(|target| !is_read(target)).collect();
    let advice = "remove them; if a POST only reads, give the harness .post_reads(\"/its/path\")";
    found.none("requests that may write", writes, advice);
    outcome
}
