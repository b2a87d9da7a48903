//! What was not read changes nothing, and what was read still counts.

use std::time::Duration;

use serde_json::json;
use sv0_connector_servicenow::ServiceNowConnector;
use sv0_engine::{Engine, MemoryStorage};

use crate::rig::{Rig, Synced, changes, open};
use crate::sample::tables;

async fn synced_once(rig: &Rig) -> Engine {
    let engine = Engine::new(MemoryStorage::new());
    engine.ingest(rig.sync().await.graph).await.unwrap();
    engine
}

#[tokio::test]
async fn no_closed_table_or_hidden_row_changes_anything() {
    let tables = tables();
    let rig = Rig::serve(&tables).await.option("includeAuditHistory", false);
    let (engine, session) = (synced_once(&rig).await, open(ServiceNowConnector, &rig.config).await);
    for (table, rows) in tables.as_object().unwrap() {
        let rows = rows.as_array().unwrap().iter().map(|row| row["sys_id"].as_str());
        for row in rows.chain([None]) {
            rig.mock.change(|instance| match row {
                Some(row) => instance.hide_row(table, row),
                None => instance.close(table),
            });
            let synced = Synced::by(&session).await;
            assert!(synced.messages.contains(table), "{table} {row:?}: {}", synced.messages);
            assert_eq!(
                changes(&engine.ingest(synced.graph).await.unwrap()),
                [0; 7],
                "{table} {row:?}"
            );
            rig.mock.change(|instance| instance.reveal(table));
        }
    }
}

#[tokio::test]
async fn a_hidden_column_is_not_an_empty_one() {
    let rig = Rig::serve(&tables()).await;
    let engine = synced_once(&rig).await;
    for (table, column) in [
        ("sys_security_acl", "script"),
        ("sys_script_include", "script"),
        ("sysauto_script", "run_as"),
        ("sys_user", "web_service_access_only"),
        ("oauth_entity", "token_url"),
        ("sys_rest_message", "oauth2_profile"),
    ] {
        rig.mock.change(|instance| instance.hide_column(table, column));
        let graph = rig.sync().await.graph;
        assert_ne!(graph.coverage.gaps(), []);
        assert_eq!(changes(&engine.ingest(graph).await.unwrap()), [0; 7], "{table}.{column}");
        rig.mock.change(|instance| instance.reveal(table));
    }
}

#[tokio::test]
async fn a_closed_table_holds_back_no_other_tables_removals() {
    let rig = Rig::serve(&tables()).await;
    let engine = synced_once(&rig).await;
    rig.mock.change(|instance| {
        instance.close("sys_script_include");
        instance.close("sys_group_has_role");
        instance.delete("sys_user_has_role", "u");
        instance.delete("sys_transform_map", "map");
    });
    let diff = engine.ingest(rig.sync().await.graph).await.unwrap();
    assert_eq!((diff.nodes_deleted, diff.nodes_updated), (1, 0));
    let access = crate::rig::access(&engine, "servicenow:sys_user/svc").await;
    assert_eq!(access, ["read task?"]);
}

#[tokio::test]
async fn hidden_rows_can_be_ignored_but_not_a_wholly_hidden_table() {
    let rig = Rig::serve(&tables()).await.option("ignoreHiddenRows", true);
    rig.mock.change(|instance| {
        instance.uninstall("sys_hub_flow");
        instance.hide_row("sys_user", "ann");
    });
    let synced = rig.sync().await;
    assert_eq!(synced.graph.coverage.gaps(), []);
    assert!(synced.messages.contains("hidden by ACLs"));

    rig.mock.change(|instance| instance.hide_row("sys_user", "svc"));
    assert_ne!(rig.sync().await.graph.coverage.gaps(), []);
}

#[tokio::test]
async fn logins_and_recalculated_roles_are_not_changes() {
    let inherited = |id| json!({"sys_id": id, "user": "ann", "role": "itil", "inherited": true});
    let rig = Rig::serve(&tables()).await;
    rig.mock.change(|instance| instance.insert("sys_user_has_role", inherited("old")));
    let engine = synced_once(&rig).await;
    rig.mock.change(|instance| {
        let time = "2026-03-02 08:00:00";
        instance.update(
            "sys_user",
            "svc",
            json!({"last_login_time": time, "sys_updated_on": time}),
        );
        instance.delete("sys_user_has_role", "old");
        instance.insert("sys_user_has_role", inherited("new"));
    });
    assert_eq!(changes(&engine.ingest(rig.sync().await.graph).await.unwrap()), [0; 7]);
}

#[tokio::test]
async fn a_request_may_outlast_the_instances_own_limit_unless_configured() {
    let rig = Rig::serve(&json!({})).await;
    let mut config = rig.config.clone();
    for (configured, seconds) in [(None, 75), (Some(30), 30)] {
        config["errorPolicy"] = json!({"apiCallTimeoutSeconds": configured});
        let session = open(ServiceNowConnector, &config).await;
        assert_eq!(session.config().policy().api_call_timeout, Duration::from_secs(seconds));
    }
}
