//! The invented company.

use chrono::Duration;
use sv0_connector_entra::EntraConnector;
use sv0_connector_entra::mock::company;
use sv0_connector_sdk::Connector;

use crate::harness::{Rig, now};

#[tokio::test]
async fn day_two_changes_what_its_story_says() {
    let mut rig = Rig::serve(company::day_one(now())).await;
    let one = rig.sync().await;
    rig.now += Duration::days(1);
    rig.mock.change(|tenant| company::day_two(tenant, rig.now));
    let two = rig.sync().await;

    let named = |name: &str| one.graph.nodes.iter().find(|node| node.display_name == name).unwrap();
    let (router, leaver) = (named(company::TICKET_ROUTER), &named(company::LEAVER).node_id);
    let mut changes = two.changes_since(&one);
    changes.retain(|change| !change.starts_with("+entra_id:signIn/"));
    assert_eq!(changes.len(), 5, "{changes:#?}");
    for (start, about) in [
        ("-entra_id", leaver),
        ("-OWNED_BY", &router.node_id),
        ("+HAS_ROLE/api", &router.node_id),
        ("-HAS_ROLE/api", &named(company::PAYROLL_SYNC).node_id),
        ("+HAS_ROLE/eligible", &named(company::NEWLY_ELIGIBLE).node_id),
    ] {
        assert!(
            changes.iter().any(|one| one.starts_with(start) && one.contains(about)),
            "{start} in {changes:#?}"
        );
    }
    assert!(
        two.access(&router.source_id)
            .contains(&"Application.ReadWrite.All: delegate on Applications".into())
    );
    assert!(router.aliases.contains(&format!(
        "oauth_client:{}/{}",
        company::TENANT_ID,
        company::TICKET_ROUTER_APP_ID
    )));
}

#[tokio::test]
async fn its_graph_has_only_declared_types_and_no_loose_end() {
    let synced = Rig::serve(company::day_one(now())).await.sync().await;
    let (graph, declared) = (&synced.graph, EntraConnector.metadata());
    assert!(graph.nodes.iter().all(|node| declared.entity_types.contains(&node.node_type())));
    assert!(graph.edges.iter().all(|edge| declared.relationship_types.contains(&edge.edge_type)));
    assert!(graph.validate().warnings.is_empty(), "{}", graph.validate());
    assert_eq!(synced.messages, "");
}
