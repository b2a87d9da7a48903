//! The connector's own credentials: signing in, the health check, and keeping secrets.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use sv0_connector_entra::mock::{
    CLIENT_ID, CLIENT_SECRET, Failure, Fault, SECRET_HINT, TENANT_DOMAIN, TENANT_ID, Tenant,
};
use sv0_connector_sdk::{ErrorKind, EvidenceStatus, ExtractOptions};
use tracing_subscriber::util::SubscriberInitExt;

use crate::failures::varied_tenant;
use crate::harness::{Rig, assert_none};

const WRONG_SECRET: &str = "not~the~right~secret";

fn use_wrong_secret(rig: &mut Rig) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, WRONG_SECRET).unwrap();
    rig.config["credentials"]["clientSecret"] = json!({"file": file.path()});
    file
}

#[tokio::test]
async fn a_wrong_secret_gives_no_graph_and_says_why() {
    let mut rig = Rig::serve(Tenant::new()).await;
    let _file = use_wrong_secret(&mut rig);
    let error = rig.try_sync().await.err().unwrap();
    assert_eq!(error.kind(), ErrorKind::AuthFailure);
    assert!(error.to_string().contains("AADSTS7000215"), "{error}");
    assert_eq!(rig.mock.http_requests(), 1);
}

#[tokio::test]
async fn a_certificate_and_a_domain_give_the_same_graph() {
    let mut rig = Rig::serve(varied_tenant()).await;
    let before = rig.sync().await;
    let pem = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/test-only.pem");
    rig.config["credentials"] = json!({"type": "certificate", "tenantId": TENANT_DOMAIN, "clientId": CLIENT_ID, "certificate": {"file": pem}});
    let after = rig.sync().await;
    assert_none(after.changes_since(&before));
    assert!(after.node(Tenant::graph())["aliases"].to_string().contains(TENANT_ID));
}

#[tokio::test]
async fn the_health_check_names_what_is_missing() {
    let all = [
        "Application.Read.All",
        "Directory.Read.All",
        "RoleManagement.Read.Directory",
        "AuditLog.Read.All",
    ];
    let wider = ["Application.ReadWrite.All", "Directory.Read.All", "RoleManagement.Read.All"];
    // With no permission the token has no `roles` claim.
    for (granted, missing, healthy) in [
        (&all[..], &all[..0], true),
        (&all[1..], &all[..1], false),
        (&wider[..], &all[3..], true),
        (&all[..0], &all[..], false),
    ] {
        let mut tenant = Tenant::new();
        tenant.set_reader_permissions(granted);
        let health = Rig::serve(tenant).await.session().await.unwrap().health_check().await;
        let names: Vec<_> =
            health.missing_permissions.iter().map(|one| one.name.as_str()).collect();
        assert_eq!((&names[..], health.is_healthy()), (missing, healthy), "{granted:?}");
    }
}

#[tokio::test]
async fn the_health_check_fails_when_graph_does() {
    let rig = Rig::serve(Tenant::new()).await;
    rig.mock.inject(Fault::new("s", Failure::Html));
    assert!(rig.session().await.unwrap().health_check().await.error.is_some());
}

#[tokio::test]
async fn a_sync_works_without_the_optional_permission() {
    let mut tenant = varied_tenant();
    tenant.set_reader_permissions(&[
        "Application.Read.All",
        "Directory.Read.All",
        "RoleManagement.Read.Directory",
    ]);
    let synced = Rig::serve(tenant).await.sync().await;
    assert_eq!(
        synced.graph.evidence_completeness.sources["signIns"].status,
        EvidenceStatus::UnavailableNoAccess
    );
    assert!(synced.messages.contains("AuditLog.Read.All"), "{}", synced.messages);
}

#[tokio::test]
async fn a_misspelt_option_is_refused() {
    let rig = Rig::serve(Tenant::new()).await.option("signInLogDay", 7);
    let error = rig.session().await.unwrap_err().to_string();
    assert!(error.contains("signInLogDays"), "{error}");
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[tokio::test]
async fn no_secret_or_hint_is_in_records_graph_errors_or_logs() {
    let log = Log::default();
    let writer = log.clone();
    let subscriber = tracing_subscriber::fmt()
        .with_max_level(tracing::Level::TRACE)
        .with_writer(move || writer.clone());
    // For this thread only. A second subscriber keeps `tracing` from caching the other tests' lack of one.
    let _other = tracing::Dispatch::new(tracing_subscriber::registry());
    let _guard = subscriber.finish().set_default();

    let mut rig = Rig::serve(varied_tenant()).await;
    rig.mock.inject(Fault::new("/members", Failure::ServerError));
    let synced = rig.try_sync().await.unwrap();
    let raw = rig.session().await.unwrap().extract(&ExtractOptions::default()).await.unwrap();
    let records = ["applications", "service principals"]
        .into_iter()
        .flat_map(|name| raw.records::<Value>(name));
    let records: Value = records.map(|record| record.json()).collect();
    let _file = use_wrong_secret(&mut rig);
    let error = rig.try_sync().await.err().unwrap();

    let log = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
    assert!(log.contains("/v1.0/users") && records.to_string().contains("keyId"));
    let everything =
        format!("{log} {records} {} {} {error:?}", json!(synced.graph), synced.messages);
    // The last two are how tokens start.
    for secret in
        [CLIENT_SECRET, "entra%2Bclient", WRONG_SECRET, SECRET_HINT, "eyJ0eXAi", "eyJhbGci"]
    {
        assert!(!everything.contains(secret), "{secret} leaked");
    }
}
