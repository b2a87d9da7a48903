use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use serde_json::json;
use sv0_connector_sdk::*;

use crate::rig::*;

#[tokio::test]
async fn a_run_can_be_spawned_and_reports_its_time_and_progress() {
    let mut rig = Rig::start().await;
    rig.script("/bots", [page(&["a", "b"], Some("?p=2")), page(&["c"], None)]).await;
    let (now, seen) = ("2024-02-29T12:00:00Z".parse().unwrap(), Arc::new(Mutex::new(Vec::new())));
    let log = seen.clone();
    let progress = move |at: &Progress<'_>| {
        log.lock().unwrap().push(format!("{} {} {}", at.listing, at.records, at.requests))
    };
    let options = rig.options.clone().now(now).progress(progress);
    rig.config["connectorId"] = json!("bots_eu");
    let config = ConnectorConfig::from_value(rig.config.clone()).unwrap();
    let run = tokio::spawn(async move {
        Session::open_with(Arc::new(Scripted::default()), config, options)
            .await?
            .run_with(&ExtractOptions::new("s1"))
            .await
    });
    let SyncOutput { graph, metadata, .. } = run.await.unwrap().unwrap();
    assert_eq!(
        (&*graph.sync_id, &*graph.connector_id, &*graph.tenant_id, graph.transformed_at),
        ("s1", "bots_eu", "acme", now)
    );
    assert_eq!((metadata.api_call_count, metadata.total_entities_discovered), (2, 3));
    assert_eq!(*seen.lock().unwrap(), ["bots 2 1", "bots 3 2"]);
}

#[tokio::test]
async fn a_missing_permission_stops_the_sync_only_if_it_is_required() {
    let rig = Rig::start().await;
    rig.serve("/bots", page(&["a"], None)).await;
    let session = rig
        .open(Scripted { missing: &["bots:read", "logs:read"], ..Scripted::default() })
        .await
        .unwrap();
    let health = session.health_check().await;
    assert!(!health.is_healthy());
    assert_eq!(health.missing_permissions, session.metadata().required_permissions);
    let error = session.run().await.unwrap_err();
    assert_eq!(error.to_string(), "the credentials lack required permissions; grant bots:read");
    assert_eq!(session.counters().requests, 0);

    let output =
        rig.run(Scripted { missing: &["logs:read"], ..Scripted::default() }).await.unwrap();
    assert_eq!(
        output.metadata.warnings,
        ["the optional permission logs:read is missing (activity)"]
    );
}

#[tokio::test]
async fn the_sync_times_out() {
    let mut rig = Rig::start().await;
    rig.config["timeout"] = json!(0.05);
    rig.serve("/bots", page(&["a"], None).set_delay(Duration::from_secs(20))).await;
    let error = rig.run(Scripted::default()).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Timeout);
    assert_says(error, "raise \"timeout\"");
}

#[tokio::test]
async fn filtered_types_become_gaps() {
    let rig = Rig::start().await;
    rig.serve("/bots", page(&["a"], None)).await;
    let session = rig.open(Scripted::default()).await.unwrap();
    let output = session.run_with(&ExtractOptions::default().only([NodeType::Role])).await.unwrap();
    assert!(ids(&output).is_empty());
    assert!(
        gaps(&output).contains(&Gap::nodes(NodeType::Identity))
            && !gaps(&output).contains(&Gap::nodes(NodeType::Role))
    );
}

#[tokio::test]
async fn the_optional_modes_default_to_not_supported() {
    let session = Rig::start().await.open(Scripted::default()).await.unwrap();
    let incremental = ExtractOptions::default().incremental(session.now(), None);
    assert!(session.extract(&incremental).await.unwrap_err().is_unsupported());
    let audit = AuditLogExtractOptions::new("s1", session.now());
    assert!(session.extract_audit_logs(&audit).await.unwrap_err().is_unsupported());
}

/// Reports each record of `/bots` as changed, and the bot `old` as removed.
struct Incremental(Scripted);

#[async_trait]
impl Connector for Incremental {
    fn metadata(&self) -> ConnectorMetadata {
        self.0.metadata().incremental()
    }

    fn api(&self, config: &ConnectorConfig) -> Result<Api> {
        self.0.api(config)
    }

    async fn health_check(&self, source: &Source) -> Result<HealthCheckResult> {
        self.0.health_check(source).await
    }

    async fn extract(&self, source: &Source, options: &ExtractOptions) -> Result<RawExtraction> {
        self.0.extract(source, options).await
    }

    async fn extract_incremental(
        &self,
        source: &Source,
        options: &ExtractOptions,
    ) -> Result<RawExtraction> {
        self.extract(source, options).await.inspect(|raw| raw.set_delta_token("next"))
    }

    fn transform(&self, raw: &RawExtraction, graph: &mut GraphBuilder) -> Result<()> {
        graph.remove(&graph.identity_id("old"));
        graph.has_role(&graph.identity_id("a"), &graph.role_id("r")).remove();
        self.0.transform(raw, graph)
    }
}

#[tokio::test]
async fn an_incremental_sync_is_a_delta_and_moves_on_only_when_nothing_was_missed() {
    let rig = Rig::start().await;
    rig.script("/bots", [page(&["a"], None), page(&["a"], Some("?p=2")), refusal(500, "")]).await;
    let session = rig.open(Incremental(Scripted::default())).await.unwrap();
    let options = ExtractOptions::default().incremental(session.now(), None);
    let output = session.run_with(&options).await.unwrap();
    let wanted = json!({"mode": "delta", "removedNodeIds": ["custom:old"], "removedEdgeIds": ["HAS_ROLE:custom:a>custom:r"]});
    assert_eq!(
        (json!(output.graph.coverage), output.delta_token.as_deref()),
        (wanted, Some("next"))
    );
    assert_eq!(session.run_with(&options).await.unwrap().delta_token, None);
}

#[tokio::test]
async fn audit_records_are_sorted_and_their_cursor_belongs_to_the_instance() {
    let rig = Rig::start().await;
    rig.serve("/log", page(&[], None).insert_header("X-RateLimit-Remaining", "41")).await;
    let source = crate::http::plain_source(&rig).await;
    source.get("/log").send().await.unwrap();
    let record = |id, time: &str| {
        AuditRecord::new(id, time.parse().unwrap(), "Add owner", AuditResult::Success)
    };
    let records =
        vec![record("late", "2026-03-01T09:00:00.5Z"), record("early", "2026-03-01T09:00:00Z")];
    let read = json!(AuditLogExtraction::new(&source, "log", records));
    assert_eq!(read["auditRecords"][0]["sourceRecordId"], "early");
    assert_eq!(read["nextCursor"]["connectorId"], "bots");
    let wanted = json!({
        "recordsFetched": 2, "oldestRecord": "2026-03-01T09:00:00Z", "newestRecord": "2026-03-01T09:00:00.500Z",
        "hasMore": false, "rateLimitRemaining": 41, "sourceApi": "log",
    });
    assert_eq!(read["metadata"], wanted);
}

#[tokio::test]
async fn the_configured_entity_filter_leaves_gaps_and_options_override_it() {
    let mut rig = Rig::start().await;
    rig.serve("/bots", page(&["a"], None)).await;
    rig.config["entityFilter"] = json!(["role"]);
    let session = rig.open(Scripted::default()).await.unwrap();
    let output = session.run().await.unwrap();
    assert_eq!((ids(&output).len(), gaps(&output).len()), (0, NodeType::ALL.len() - 1));
    assert!(gaps(&output).contains(&Gap::nodes(NodeType::Identity)));
    let options = ExtractOptions::default().only([NodeType::Identity]);
    assert_eq!(ids(&session.run_with(&options).await.unwrap()), ["a"]);

    rig.config["entityFilter"] = json!(NodeType::ALL);
    assert_eq!(gaps(&rig.run(Scripted::default()).await.unwrap()), []);
    for (filter, wanted) in
        [(json!(["rol"]), "entityFilter.0: must be one of"), (json!([]), "entityFilter")]
    {
        rig.config["entityFilter"] = filter;
        assert_says(rig.run(Scripted::default()).await.unwrap_err(), wanted);
    }
}

#[tokio::test]
async fn a_sync_transforms_off_the_runtimes_thread() {
    thread_local!(static IS_RUNTIME: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    IS_RUNTIME.set(true);
    let rig = Rig::start().await;
    rig.serve("/bots", page(&["a"], None)).await;
    let transform = |_: &RawExtraction, graph: &mut GraphBuilder| {
        graph.identity(
            if IS_RUNTIME.get() { "blocking" } else { "apart" },
            "Bot",
            IdentitySubtype::BOT,
        );
    };
    assert_eq!(
        ids(&rig.run(Scripted { transform, ..Scripted::default() }).await.unwrap()),
        ["apart"]
    );
}
