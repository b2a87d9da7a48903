//! Manual and scheduled syncs.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};

use serde_json::json;
use sv0_engine::model::{ExecutionMode, IdentityProperties, Node, OwnershipState};
use sv0_engine::{DiffResult, Engine, MemoryStorage, Subscriber, async_trait};
use tokio::sync::{mpsc, oneshot};

use crate::rig::{ACME, Client, Rig, SYNC_ENTRA, column};

/// Holds each sync open at its end, until the test lets go of the sender that it is handed.
struct Gate(mpsc::UnboundedSender<oneshot::Sender<()>>);

#[async_trait]
impl Subscriber for Gate {
    async fn sync_completed(&self, _: &DiffResult) {
        let (hold, released) = oneshot::channel();
        drop(self.0.send(hold));
        released.await.ok();
    }
}

#[tokio::test]
async fn a_sync_outlives_its_client_and_keeps_its_turn() {
    let (rig, (gate, mut held)) = (Rig::new().await, mpsc::unbounded_channel());
    let service = rig.bind(|engine| engine.with_subscriber(Gate(gate))).await.unwrap();
    let (acme, (stop, stopped)) = (Client(service.address(), ACME), oneshot::channel::<()>());
    let serving = tokio::spawn(service.serve(async { stopped.await.unwrap_or_default() }));

    let mut client = TcpStream::connect(acme.0).unwrap();
    let head = format!("Host: localhost\r\nAuthorization: Bearer {ACME}\r\n\r\n");
    write!(client, "POST /api/v1{SYNC_ENTRA} HTTP/1.1\r\n{head}").unwrap();
    let hold = held.recv().await.unwrap();
    client.shutdown(Shutdown::Write).unwrap();
    let dropped = tokio::task::spawn_blocking(move || client.read(&mut [0]).unwrap_or_default());
    assert_eq!(dropped.await.unwrap(), 0, "the service gave the request up");
    assert_eq!(acme.post(SYNC_ENTRA, "").await.0, 409);

    let other = tokio::spawn(acme.post("/connectors/servicenow_v1/sync", ""));
    drop(held.recv().await);
    assert_eq!(other.await.unwrap().0, 200, "other connectors do not wait");

    drop(stop);
    while tokio::net::TcpStream::connect(acme.0).await.is_ok() {}
    assert!(!serving.is_finished(), "a stop waits for the sync");
    hold.send(()).expect("the sync is still alive");
    serving.await.unwrap().unwrap();
}

#[tokio::test]
async fn a_schedule_repeats_and_shares_its_turn_with_manual_syncs() {
    let (mut rig, (gate, mut held)) = (Rig::new().await, mpsc::unbounded_channel());
    rig.settings["connectors"][0]["schedule"] = json!("* * * * * *");
    let acme = rig.serve(|engine| engine.with_subscriber(Gate(gate))).await;
    for runs in 1..=2 {
        let _hold = held.recv().await.unwrap();
        assert_eq!(acme.post(SYNC_ENTRA, "").await.0, 409);
        assert_eq!(column(&acme.ok("/syncs").await, "/connectorId"), vec!["entra_id_v1"; runs]);
    }
}

#[tokio::test]
async fn a_dry_run_or_a_bad_request_writes_nothing() {
    let rig = Rig::new().await;
    let acme = rig.serve(|engine| engine).await;
    let (status, planned) = acme.post(SYNC_ENTRA, r#"{"dryRun": true}"#).await;
    assert!(status == 200 && planned["nodesCreated"].as_u64() > Some(0), "{planned}");
    assert_eq!(acme.post(SYNC_ENTRA, r#"{"dryrun": true}"#).await.0, 400);
    assert_eq!(acme.post(&format!("{SYNC_ENTRA}?dryRun=true"), "").await.0, 400);
    assert_eq!(acme.post(SYNC_ENTRA, &format!("{{{}}}", " ".repeat(17_000))).await.0, 413);
    assert_eq!(acme.get("/syncs").await.0, 404);
}

#[tokio::test]
async fn a_failed_sync_is_recorded_and_frees_its_turn() {
    let rig = Rig::new().await;
    let path = rig.folder.path().join("entra.json");
    let mut entra: serde_json::Value =
        serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    entra["credentials"]["clientSecret"] = json!({"file": "short"});
    std::fs::write(path, entra.to_string()).unwrap();
    let acme = rig.serve(|engine| engine).await;
    let (status, body) = acme.post(SYNC_ENTRA, "").await;
    assert!(status == 502 && !body.to_string().contains("hunter2"), "{body}");

    let rotated = sv0_connector_entra::mock::CLIENT_SECRET;
    std::fs::write(rig.folder.path().join("short"), rotated).unwrap();
    assert_eq!(acme.post(SYNC_ENTRA, "").await.0, 200);
    assert_eq!(column(&acme.ok("/syncs").await, "/status"), ["completed", "failed"]);
}

/// On a runtime of one thread, an ingest that computed in place would allow a tick for each await.
#[tokio::test]
async fn the_runtime_keeps_ticking_during_a_large_ingest() {
    let bot = IdentityProperties::new("bot", ExecutionMode::Autonomous, OwnershipState::Owned);
    let nodes =
        Vec::from_iter((0..5_000).map(|n| Node::new("custom", n.to_string(), "Bot", bot.clone())));
    let engine = Engine::new(MemoryStorage::new());
    let ingest = tokio::spawn(async move { engine.upsert_nodes("acme", "bots", nodes).await });
    let mut ticks = 0;
    while !ingest.is_finished() {
        tokio::task::yield_now().await;
        ticks += 1;
    }
    assert_eq!(ingest.await.unwrap().unwrap().nodes_created, 5_000);
    assert!(ticks > 200, "{ticks} ticks");
}
