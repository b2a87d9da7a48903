//! The transaction log and flow runs.

use serde_json::{Value, json};
use sv0_connector_sdk::NodeType;

use crate::rig::{Rig, Synced};
use crate::sample::tables;

async fn rig() -> Rig {
    let call = |id, by, at| json!({"sys_id": id, "type": "rest", "sys_created_by": by, "sys_created_on": at, "url": "/api?key=1"});
    let run = |id, state, at, is_test| json!({"sys_id": id, "flow": "flow", "state": state, "sys_created_on": at, "is_test_run": is_test});
    let mut tables = tables();
    tables["syslog_transaction"] = json!([
        call("ancient", "svc.sync", "2025-01-01 00:00:00"),
        call("older", "svc.sync", "2026-02-01 00:00:00"),
        call("newer", "svc.sync", "2026-03-01 00:00:00"),
        call("person", "ann", "2026-03-01 00:00:00"),
        {"sys_id": "job", "type": "scheduler", "url": "JOB: Nightly", "sys_created_by": "system", "sys_created_on": "2026-02-20 00:00:00"},
    ]);
    tables["sys_flow_context"] = json!([
        run("failed", "ERROR", "2026-01-25 00:00:00", false),
        run("done", "COMPLETE", "2026-02-25 00:00:00", false),
        run("trial", "COMPLETE", "2026-03-01 00:00:00", true),
    ]);
    Rig::serve(&tables).await.option("pageSize", 1)
}

fn source(synced: &Synced, name: &str) -> Value {
    json!(synced.graph.evidence_completeness.sources[name])
}

#[tokio::test]
async fn the_newest_run_of_each_subject_is_evidence() {
    let synced = rig().await.sync().await;
    let evidence =
        synced.graph.nodes.iter().filter(|node| node.node_type() == NodeType::ExecutionEvidence);
    let evidence: Vec<_> = evidence
        .map(|node| json!([node.source_id, json!(node.properties)["subjectNodeId"]]))
        .collect();
    assert_eq!(
        json!(evidence),
        json!([
            ["sys_flow_context/done", "servicenow:sys_hub_flow/flow"],
            ["syslog_transaction/job/job", "servicenow:sysauto_script/job"],
            ["syslog_transaction/newer", "servicenow:sys_user/svc"],
        ])
    );
    assert_eq!(source(&synced, "transactions")["oldestRecord"], "2026-02-01T00:00:00Z");
    assert_eq!(source(&synced, "flowRuns")["oldestRecord"], "2026-02-25T00:00:00Z");
    assert_eq!(source(&synced, "flowRuns")["kind"], "activity");
}

#[tokio::test]
async fn a_log_says_how_much_of_it_was_seen() {
    let rig = rig().await.option("maxEvidenceRecords", 1);
    assert_eq!(source(&rig.sync().await, "transactions")["oldestRecord"], "2026-03-01T00:00:00Z");

    rig.mock.change(|instance| {
        instance.close("syslog_transaction");
        instance.uninstall("sys_flow_context");
    });
    let synced = rig.sync().await;
    assert_eq!(synced.graph.coverage.gaps(), []);
    assert_eq!(source(&synced, "transactions")["status"], "unavailable_no_access");
    assert_eq!(source(&synced, "flowRuns")["status"], "unavailable_not_enabled");

    let synced = rig.option("includeAuditHistory", false).sync().await;
    assert_eq!(source(&synced, "transactions")["status"], "unavailable_not_enabled");
}
