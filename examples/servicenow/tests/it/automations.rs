//! Scripts, flows and what they call.

use serde_json::json;
use sv0_connector_sdk::EdgeType;

use crate::rig::{Rig, sync};
use crate::sample::{CANARY, tables};

#[tokio::test]
async fn each_automation_has_its_trigger_user_and_calls() {
    let synced = sync(tables()).await;
    assert_eq!(synced.messages, "");
    assert_eq!(
        synced.edges(EdgeType::Calls),
        [
            "Escalate > Notify",
            "Escalate > Page",
            "Escalate > Sync",
            "Import > Transform script (caller)",
            "Import > Transform script (onBefore)",
            "Nightly > Sync",
            "Sync > send",
            "Transform script (caller) > send",
            "Transform script (onBefore) > send"
        ]
    );
    assert!(!synced.graph.edges.iter().any(|edge| edge.target_node_id.ends_with("/other")));
    assert_eq!(
        synced.edges(EdgeType::TriggersOn),
        [
            "Digest > daily trigger",
            "Escalate > incident",
            "Import > u_import",
            "Notify > u_only_in_flow",
            "Page > escalated",
            "Wired > u_only_in_rule"
        ]
    );
    assert_eq!(synced.edge(EdgeType::TriggersOn, "Escalate")["triggerEvent"], "insert,update");
    assert_eq!(synced.edge(EdgeType::TriggersOn, "Digest")["triggerType"], "schedule");
    assert_eq!(
        synced.edges(EdgeType::ExecutesOn),
        ["Escalate > u_only_in_script", "Import > incident"]
    );

    let mut runs_as = synced.edges(EdgeType::RunsAs);
    assert!(runs_as.contains(&"Notify > ServiceNow system".into()));
    runs_as.retain(|edge| !edge.ends_with("ServiceNow system") || edge.starts_with("Digest"));
    assert_eq!(runs_as, ["Nightly > svc.sync"]);
    assert_eq!(synced.access("Escalate").await, [""; 0]);

    assert_eq!(synced.edges(EdgeType::CreatedBy), ["Nightly > ann"]);
    assert_eq!(synced.edges(EdgeType::OwnedBy), ["IT > ann", "svc.sync > ann"]);
    assert_eq!(synced.node("Nightly")["properties"]["schedule"], "every 30 minutes");
    assert_eq!(synced.node("Nightly")["properties"]["origin"], "application");
    assert_eq!(synced.node("Escalate")["properties"]["workflowSuppression"], true);
    assert_eq!(synced.node("send")["properties"]["securityRelevance"], "active_external");
}

#[tokio::test]
async fn a_request_signs_in_as_its_script_function_or_message_says() {
    let synced = sync(tables()).await;
    assert_eq!(
        synced.edges(EdgeType::Invokes),
        [
            "Page > https://events.pagerduty.com/v2/enqueue",
            "Page > https://pay.example/soap",
            "Sync > Graph: Health",
            "Wired > Graph: Health",
            "send > Graph",
            "send > Graph: List users",
        ]
    );
    assert_eq!(
        synced.edges(EdgeType::Uses),
        [
            "Graph > Entra profile",
            "Graph: List users > Entra profile",
            "Payroll > User name and password",
            "Payroll: pay > User name and password",
            "https://pay.example/soap > User name and password",
        ]
    );
    let graph = &synced.node("Graph")["properties"];
    assert_eq!(
        [&graph["targetUrl"], &graph["egressCategory"]],
        ["https://graph.microsoft.com/v1.0", "identity_provider"]
    );
    let unnamed = synced.node("https://events.pagerduty.com/v2/enqueue");
    assert_eq!(unnamed["properties"]["egressCategory"], "monitoring");
}

#[tokio::test]
async fn mentions_are_not_calls_and_unknown_targets_are_marked() {
    let synced = sync(json!({
        "sys_script_include": [{"name": "Sync"}],
        "sys_scope": [{"sys_id": "app", "scope": "x_acme"}],
        "sys_rest_message": [{"name": "Graph", "sys_scope": "app"}],
        "sysauto_script": [
            {"name": "Mentions", "script": "// new Sync()\n gs.info('new Sync()'); new SyncAll(); new sn_ws.RESTMessageV2('Graph 2', 'get');"},
            {"name": "Computed", "script": "new sn_ws.RESTMessageV2(gs.getProperty('m'), 'get').execute();"},
            {"name": "Broken", "script": "if (", "run_as": "gone"},
            {"name": "Scoped", "script": "new sn_ws.RESTMessageV2('x_acme.Graph', 'get');"},
        ],
    }))
    .await;
    assert_eq!(synced.edges(EdgeType::Calls), [""; 0]);
    assert_eq!(synced.edges(EdgeType::Invokes), ["Scoped > Graph"]);
    assert_eq!(synced.node("Mentions")["properties"]["namedCalls"], json!(["Graph 2", "SyncAll"]));
    assert!(synced.messages.contains("Graph 2, SyncAll"), "{}", synced.messages);
    assert!(synced.node("Computed")["properties"]["scriptUnknowns"].is_array());
    assert_eq!(synced.node("Broken")["properties"]["scriptUnknowns"], json!(["syntax_error"]));
    assert!(synced.edges(EdgeType::RunsAs).contains(&"Broken > servicenow:sys_user/gone".into()));
}

#[tokio::test]
async fn no_secret_column_is_asked_for_and_no_script_or_query_is_kept() {
    let rig = Rig::serve(&tables()).await;
    let synced = rig.sync().await;
    assert!(rig.mock.reads().iter().all(|read| !read.exposes_secrets()));
    let output = format!("{} {}", json!(synced.graph), synced.messages);
    assert!(!output.contains(CANARY) && !output.contains("execute()"));

    rig.mock.change(|instance| {
        instance.update("sysauto_script", "job", json!({"script": "new Sync().run(1);"}))
    });
    let hash = |node: serde_json::Value| node["properties"]["scriptHash"].clone();
    assert_ne!(hash(rig.sync().await.node("Nightly")), hash(synced.node("Nightly")));
}
