//! Record and replay, on a connector with tokens, next links, batches and a look-back window.

use std::sync::Arc;

use sv0_connector_entra::EntraConnector;
use sv0_connector_entra::mock::{CLIENT_SECRET, MockEntra, MockServer, SECRET_HINT, company};
use sv0_connector_sdk::{ConnectorConfig, NormalizedGraph, Secret, Session, SessionOptions};
use sv0_testkit::{MockSourceApi, Recording, json};

fn options() -> SessionOptions {
    SessionOptions::default().wait_scale(0.0)
}

async fn source() -> (MockServer, ConnectorConfig) {
    let entra = MockEntra::new(company::day_one(chrono::Utc::now()));
    entra.set_page_size(4);
    let server = entra.start().await.unwrap();
    let config = ConnectorConfig::from_value(server.config("acme")).unwrap();
    (server, config)
}

async fn read(config: ConnectorConfig, options: SessionOptions) -> NormalizedGraph {
    Session::open_with(Arc::new(EntraConnector), config, options)
        .await
        .unwrap()
        .run()
        .await
        .unwrap()
        .graph
}

#[tokio::test]
async fn a_saved_recording_gives_the_same_graph_without_secrets_or_chosen_fields() {
    let (server, config) = source().await;
    let chosen = ["mail", "userPrincipalName", "department"];
    let recording =
        Recording::capture_with(EntraConnector, config.clone(), options(), &chosen).await.unwrap();
    let live = read(config, options().now(recording.recorded_at())).await;
    let file = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join(format!("recording-{}.json", std::process::id()));
    recording.save(&file).unwrap();
    let text = std::fs::read_to_string(&file).unwrap();
    for private in
        [CLIENT_SECRET, SECRET_HINT, "access_token", "@larkspur.example", "\"IT\"", &server.url()]
    {
        assert!(!text.contains(private), "{private}");
    }
    drop(server);

    let replay = Recording::load(&file).unwrap().replay();
    std::fs::remove_file(file).unwrap();
    let source = MockSourceApi::from_responder(replay.clone()).start().await;
    let config = ConnectorConfig::from_value(MockEntra::config(
        &source.url(),
        "acme",
        json!({"env": "UNUSED"}),
    ))
    .unwrap();
    let options = options().secrets(Secret::new("any secret will do"));
    let replayed = read(config.clone(), options.clone().now(recording.recorded_at())).await;
    assert_eq!(replay.unmatched(), [""; 0]);
    assert_eq!((&replayed.edges, &replayed.coverage), (&live.edges, &live.coverage));
    let ids = |graph: &NormalizedGraph| {
        graph.nodes.iter().map(|node| node.node_id.clone()).collect::<Vec<_>>()
    };
    assert_eq!(ids(&replayed), ids(&live));
    assert!(json!(replayed).to_string().contains(r#""email":"redacted-"#));

    read(config, options.now(recording.recorded_at() + chrono::TimeDelta::days(2))).await;
    assert!(replay.unmatched()[0].contains("signIns"));
}

#[tokio::test]
async fn a_misspelt_field_fails_the_capture_rather_than_leak() {
    let (_server, config) = source().await;
    let error =
        Recording::capture_with(EntraConnector, config, options(), &["e_mail"]).await.unwrap_err();
    assert!(error.to_string().contains("no answer has a field `e_mail`"));
}
