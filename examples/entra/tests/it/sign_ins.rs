//! Sign-ins as evidence.

use chrono::Duration;
use serde_json::json;
use sv0_connector_entra::mock::{ObjectId, Tenant};
use sv0_connector_sdk::{EvidenceStatus, NodeType};

use crate::harness::{Rig, assert_none, id, now};

/// An app that signed in on each of the last ten days, and failed to an hour ago.
fn busy_tenant() -> (Tenant, ObjectId) {
    let mut tenant = Tenant::new();
    let app = tenant.add_app("Busy").principal;
    for days in 1..=10 {
        tenant.sign_in(&app, &Tenant::graph(), now() - Duration::days(days));
    }
    tenant.failed_sign_in(&app, &Tenant::graph(), now() - Duration::hours(1));
    (tenant, app)
}

#[tokio::test]
async fn the_newest_success_of_each_identity_is_the_evidence() {
    let (mut tenant, app) = busy_tenant();
    let managed = tenant.add_managed_identity("vm");
    tenant.sign_in(&managed, &Tenant::graph(), now() - Duration::days(3));
    let synced = Rig::serve(tenant).await.sync().await;

    let evidence = synced.of_type(NodeType::ExecutionEvidence);
    let found: Vec<_> = evidence
        .iter()
        .map(|node| json!([node["properties"]["subjectNodeId"], node["properties"]["executedAt"]]))
        .collect();
    assert_eq!(found.len(), 2);
    for (subject, days) in [(&app, 1), (&managed, 3)] {
        assert!(found.contains(&json!([id(subject), now() - Duration::days(days)])), "{found:?}");
    }
}

#[tokio::test]
async fn time_alone_changes_nothing() {
    let mut rig = Rig::serve(busy_tenant().0).await;
    let before = rig.sync().await;
    for days in [1, 25, 60] {
        rig.now = now() + Duration::days(days);
        assert_none(rig.sync().await.changes_since(&before));
    }
}

#[tokio::test]
async fn the_report_says_how_far_back_the_logs_were_read() {
    for (option, value, records, days) in [
        ("signInLogDays", 5, 6, 5),
        ("signInLogDays", u32::MAX, 11, 10),
        ("maxSignInRecords", 3, 3, 2),
    ] {
        let synced = Rig::serve(busy_tenant().0).await.option(option, value).sync().await;
        let source = &synced.graph.evidence_completeness.sources["signIns"];
        let wanted = (EvidenceStatus::Available, Some(records), Some(now() - Duration::days(days)));
        assert_eq!((source.status, source.record_count, source.oldest_record), wanted, "{option}");
    }
}

#[tokio::test]
async fn they_can_be_switched_off() {
    let rig = Rig::serve(busy_tenant().0).await.option("includeSignInLogs", false);
    let sources = rig.sync().await.graph.evidence_completeness.sources;
    assert_eq!(sources["signIns"].status, EvidenceStatus::UnavailableNotEnabled);
    assert!(!rig.mock.reads().iter().any(|read| read.contains("auditLogs")));
}
