use std::{
    io::Write,
    sync::{Arc, LazyLock, Mutex},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::json;
use sv0_connector_sdk::*;
use wiremock::ResponseTemplate;

use crate::rig::*;

const TOKEN: &str = "t0k3n-0123456789-abcdefghij";

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Everything that any crate in this process logs, at any level, through `tracing` or `log`.
static LOG: LazyLock<Log> = LazyLock::new(|| {
    let log = Log::default();
    let writer = log.clone();
    tracing_subscriber::fmt()
        .with_max_level(tracing::Level::TRACE)
        .with_writer(move || writer.clone())
        .init();
    log
});

/// Syncs, and checks all that a user could see. It returns the result's own text.
async fn assert_nothing_leaks(rig: &Rig, connector: Scripted, also: &str) -> String {
    LazyLock::force(&LOG);
    let session = rig.open(connector).await.unwrap();
    let result = session.run().await;
    let result = format!(
        "{result:?} {:?}",
        result.as_ref().map(|output| json!(output.graph)).map_err(ToString::to_string)
    );
    let health = session.health_check().await;
    let raw = session.extract(&ExtractOptions::default()).await;
    let log = String::from_utf8(LOG.0.lock().unwrap().clone()).unwrap();
    // The mock server's own log of what it received is not ours.
    let log: Vec<_> = log.lines().filter(|line| !line.contains(" wiremock::")).collect();
    assert!(log.iter().any(|line| line.contains("TRACE")), "the log was not captured");
    let seen = format!(
        "{result} {session:?} {health:?} {} {raw:?} {:?} {}",
        json!(health),
        rig.options,
        log.join("\n")
    );
    for piece in ["s3cr3t", "Zw=~long", "t0k3n", also] {
        assert_eq!(seen.lines().find(|line| line.contains(piece)), None, "{piece} leaked");
    }
    result
}

fn echo(status: u16) -> impl Fn(&wiremock::Request) -> ResponseTemplate {
    move |request| {
        let header =
            request.headers.get("authorization").map_or("", |value| value.to_str().unwrap());
        let form = String::from_utf8_lossy(&request.body);
        let spellings = format!(
            "{header} | {form} | {} | {SECRET} | {}",
            form.replace("%2F", "%2f"),
            json!(SECRET)
        );
        answer(
            status,
            json!({"error": {"code": header, "message": spellings, "detail": format!("{}{SECRET}", "x".repeat(390))}}),
        )
    }
}

#[tokio::test]
async fn a_token_endpoint_that_echoes_the_secret() {
    for status in [401, 500] {
        let rig = Rig::with_oauth().await;
        rig.serve("/token", echo(status)).await;
        assert_says(assert_nothing_leaks(&rig, oauth(), SECRET).await, "client_secret=[redacted]");
    }
}

#[tokio::test]
async fn an_api_that_echoes_the_token_in_errors_links_and_records() {
    for status in [400, 401, 429, 500] {
        let rig = Rig::with_oauth().await;
        rig.serve("/token", token(TOKEN, 3599)).await;
        rig.serve(
            "/bots",
            page(&[&format!("made with {TOKEN}")], Some(&format!("/more/{TOKEN}?key={TOKEN}"))),
        )
        .await;
        rig.serve(&format!("/more/{TOKEN}"), echo(status)).await;
        assert_says(assert_nothing_leaks(&rig, oauth(), SECRET).await, "/more/[redacted]");
    }
}

#[tokio::test]
async fn an_api_that_echoes_basic_credentials() {
    let mut rig = Rig::start().await;
    rig.config["credentials"] =
        json!({"type": "basic", "username": "svc", "password": {"env": "P"}});
    rig.serve("/bots", echo(403)).await;
    let encoded = BASE64_STANDARD.encode(format!("svc:{SECRET}"));
    let connector = Scripted { api: |url| Api::new(url, Auth::basic()), ..Scripted::default() };
    assert_says(assert_nothing_leaks(&rig, connector, &encoded).await, "Basic [redacted]");
    assert_eq!(rig.requests("/bots").await[0].headers["authorization"], format!("Basic {encoded}"));
}

#[tokio::test]
async fn a_connector_that_prints_what_it_holds_or_repeats_what_it_read() {
    let rig = Rig::start().await;
    rig.serve("/me", answer(200, json!({"token": SECRET})).insert_header("x-echo", SECRET)).await;
    for fails in [false, true] {
        let extract = extract(move |source, raw| async move {
            let request = source.get("/me");
            let response = request.send().await?;
            tracing::error!(?source, ?request, ?response, ?raw, config = ?source.config(), secret = ?Secret::new(SECRET));
            let careless = format!("got {}", response.body());
            raw.warn(&careless);
            if fails { Err(ConnectorError::parse(careless)) } else { Ok(raw) }
        });
        let connector = Scripted { extract, transform: |_, _| (), ..Scripted::default() };
        assert_says(assert_nothing_leaks(&rig, connector, SECRET).await, "[redacted]");
    }
}

#[tokio::test]
async fn a_short_password_does_not_rewrite_records_that_happen_to_hold_it() {
    let mut rig = Rig::start().await;
    rig.options = rig.options.secrets(Secret::new("admin"));
    rig.serve("/bots", page(&["admin", "the-admin-of-everything"], None)).await;
    assert_eq!(
        ids(&rig.run(Scripted::default()).await.unwrap()),
        ["admin", "the-admin-of-everything"]
    );
}

#[tokio::test]
async fn requests_retries_and_waits_are_traced_for_opentelemetry() {
    LazyLock::force(&LOG);
    let mut rig = Rig::start().await;
    rig.config["tenantId"] = json!("traced");
    rig.options = rig.options.wait_scale(0.001);
    rig.script("/bots", [refusal(503, ""), page(&["a"], None)]).await;
    rig.run(Scripted::default()).await.unwrap();

    let log = String::from_utf8(LOG.0.lock().unwrap().clone()).unwrap();
    let lines = || log.lines().filter(|line| line.contains("traced") && line.contains("telemetry"));
    let count = |text: &str| lines().filter(|line| line.contains(text)).count();
    assert_eq!(count("monotonic_counter.sv0.requests=1"), 2, "{log}");
    assert_eq!(
        count(
            r#"otel.kind="client" http.request.method="GET" server.address="127.0.0.1" url.path="/bots""#
        ),
        2
    );
    assert_eq!(count(r#"otel.status_code="error""#), 1);
    assert_eq!(count("monotonic_counter.sv0.retries=1"), 1);
    assert_eq!(count(r#"reason="back_off""#), 1);
}
