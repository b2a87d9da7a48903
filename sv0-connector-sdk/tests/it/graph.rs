use std::collections::BTreeSet;

use serde_json::{Value, json};
use sv0_connector_sdk::*;

use crate::rig::*;

async fn build(transform: fn(&RawExtraction, &mut GraphBuilder)) -> Result<NormalizedGraph> {
    let mut rig = Rig::start().await;
    rig.options = rig.options.now("2026-03-01T09:00:00Z".parse().unwrap());
    rig.config["sourceScope"] = json!("eu");
    let extract = extract(|source, raw| async move {
        let listing = source.get("/bots").pages(PAGES).trim(|bot| bot["hint"] = Value::Null);
        raw.collect("bots", listing, covers![Identity]).await?;
        Ok(raw)
    });
    rig.serve(
        "/bots",
        answer(
            200,
            json!({"items": [{"name": "A", "id": "a", "team": "ops", "hint": "abc", "note": "x"}]}),
        ),
    )
    .await;
    Ok(rig.run(Scripted { extract, transform, ..Scripted::default() }).await?.graph)
}

#[tokio::test]
async fn a_node_gets_its_scope_defaults_and_only_allowed_metadata() {
    let graph = build(|raw, graph| {
        let bot = raw.records::<Bot>("bots").next().unwrap();
        let node = graph
            .identity(&bot.id, &bot.name, IdentitySubtype::BOT)
            .enabled(false)
            .alias("oauth_client:A");
        node.platform_managed(true)
            .extra("absent", None::<bool>)
            .source(&bot, &["team", "hint", "other"]);
    });
    let wanted = json!({
        "nodeId": "custom@eu:a", "nodeType": "identity", "sourceSystem": "custom", "sourceScope": "eu", "sourceId": "a",
        "displayName": "A", "status": "disabled", "aliases": ["oauth_client:A"],
        "properties": {
            "identitySubtype": "bot", "executionMode": "unknown", "ownershipState": "unattributed", "platformManaged": true,
            "sourceMetadata": {"team": "ops"},
            "sourceHash": "0de695af48dda36b9204b053657b60abe57fb7864bf5948fe3ea19db818c7ac4",
        },
    });
    assert_eq!(json!(graph.await.unwrap().nodes), json!([wanted]));
}

#[tokio::test]
async fn every_edge_method_joins_types_that_the_model_allows() {
    let graph = build(|_, graph| {
        let bot = graph.identity("i", "i", IdentitySubtype::BOT).id();
        let person = graph.person("h", "h").id();
        let role = graph.role("r", "r", RoleSubtype::CUSTOM).id();
        let permission = graph.permission("p", "p", NormalizedAction::Read, "all").id();
        let table = graph.resource("t", "t", ResourceSubtype::TABLE).id();
        let key = graph.credential("k", "k", CredentialSubtype::API_KEY).id();
        let job = graph.workload("w", "w", WorkloadSubtype::SCHEDULED_JOB).id();
        let link = graph.connection("c", "c", ConnectionSubtype::REST_MESSAGE).id();
        graph.evidence(
            "e",
            "e",
            &job,
            ExecutionEvidenceProperties::new("run", graph.now(), Outcome::Success),
        );
        graph.has_role(&bot, &role);
        graph.member_of(&person, &role);
        graph.grants(&role, &permission);
        graph.applies_to(&permission, &table);
        graph.owned_by(&job, &bot);
        graph.created_by(&key, &person);
        graph.approved_by(&bot, &person);
        graph.belongs_to(&person, &role);
        graph.authenticates_as(&key, &bot);
        graph.authenticates_to(&bot, &bot);
        graph.delegates_to(&bot, &bot);
        graph.runs_as(&job, &person);
        graph.calls(&job, &job);
        graph.invokes(&job, &link);
        graph.uses(&link, &key);
        graph.triggers_on(&job, &table);
        graph.executes_on(&job, &table);
    });
    let graph = graph.await.unwrap();
    assert_eq!(graph.validate().warnings, []);
    assert_eq!(
        graph.nodes.iter().map(Node::node_type).collect::<BTreeSet<_>>().len(),
        NodeType::ALL.len()
    );
    assert_eq!(
        graph.edges.iter().map(|edge| edge.edge_type).collect::<BTreeSet<_>>().len(),
        EdgeType::ALL.len()
    );
}

#[tokio::test]
async fn edge_ids_are_stable_and_a_label_narrows_a_gap() {
    let graph = build(|_, graph| {
        let (bot, role) = (graph.alias_id("App:X"), graph.role_id("r"));
        graph.has_role(&bot, &role);
        graph.has_role(&bot, &role);
        graph.has_role(&bot, &role).label("app").condition("eligible").key("7");
        graph.has_role(&bot, &role).label("apple");
        graph.gap(covers![HasRole].labelled("app"));
    });
    let graph = graph.await.unwrap();
    let covered = |edge| graph.coverage.gaps()[0].covers_edge(edge);
    assert_eq!(
        graph.edges.iter().map(|edge| (&*edge.edge_id, covered(edge))).collect::<Vec<_>>(),
        [
            ("HAS_ROLE/app:alias:app:x>custom@eu:r?eligible#7", true),
            ("HAS_ROLE/apple:alias:app:x>custom@eu:r", false),
            ("HAS_ROLE:alias:app:x>custom@eu:r", false),
        ]
    );
}

#[tokio::test]
async fn awkward_source_ids_neither_collide_nor_overflow_an_edge_id() {
    let graph = build(|_, graph| {
        let long = "x".repeat(1000);
        for (from, to) in
            [("a>custom@eu:b", "c"), ("a", "b>custom@eu:c"), ("a", "b#1"), (&long, &long)]
        {
            graph.has_role(&graph.any_id(from), &graph.role_id(to));
        }
        graph.has_role(&graph.any_id("a"), &graph.role_id("b")).key("1");
    });
    assert_eq!(graph.await.unwrap().edges.len(), 5);
}

#[tokio::test]
async fn conflicting_copies_fail_with_the_id_and_the_field() {
    let error = build(|_, graph| {
        graph.person("ann", "Ann");
        graph.person("ann", "Anne");
    });
    let error = error.await.unwrap_err();
    assert_says(&error, "custom@eu:ann");
    assert_says(&error, "differs in displayName");
}

#[tokio::test]
async fn expiry_is_judged_at_the_time_of_the_sync_and_unknown_is_not_disabled() {
    let graph = build(|_, graph| {
        let now = graph.now();
        graph.credential("1", "", CredentialSubtype::PAT).expires_at(now);
        graph.credential("2", "", CredentialSubtype::PAT).expires_at(now + chrono::Days::new(1));
        graph.person("3", "").enabled(None);
    });
    let statuses: Vec<_> = graph.await.unwrap().nodes.iter().map(|node| node.status).collect();
    assert_eq!(statuses, [NodeStatus::Expired, NodeStatus::Active, NodeStatus::Active]);
}
