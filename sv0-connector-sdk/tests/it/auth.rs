use std::collections::HashMap;

use base64::{Engine, prelude::*};
use ring::signature::{RSA_PSS_2048_8192_SHA256, UnparsedPublicKey};
use serde_json::{Value, json};
use sv0_connector_sdk::*;
use wiremock::ResponseTemplate;

use crate::rig::*;

// Made with OpenSSL for these tests. The key protects nothing.
const KEY: &str = include_str!("keys/test-only.key");
const CERTIFICATE: &str = include_str!("keys/client.crt");
const OTHER_CERTIFICATE: &str = include_str!("keys/other.crt");
const THUMBPRINT: &str = "lV7Dt-OIZS6vjT-DABMMTlfLa7iJ4Y3ee0G-mN4oLZI";

fn form(request: &wiremock::Request) -> HashMap<String, String> {
    url::form_urlencoded::parse(&request.body).into_owned().collect()
}

async fn bearers(rig: &Rig) -> Vec<String> {
    let requests = rig.requests("/bots").await;
    requests
        .iter()
        .map(|request| request.headers["authorization"].to_str().unwrap().replace("Bearer ", ""))
        .collect()
}

/// Reads `/bots` six times at once.
fn concurrent() -> Scripted {
    let extract = extract(|source, raw| async move {
        let child =
            |n: u8| Child::new(n.to_string(), source.get("/bots").pages(PAGES), covers![Identity]);
        raw.collect_children("bots", (0..6).map(child).collect()).await?;
        Ok(raw)
    });
    Scripted { extract, ..oauth() }
}

#[tokio::test]
async fn concurrent_requests_share_one_token_and_one_renewal() {
    let rig = Rig::with_oauth().await;
    rig.script("/token", [refusal(503, ""), token("token-one", 3599), token("token-two", 3599)])
        .await;
    let revoked = |request: &wiremock::Request| match request.headers["authorization"]
        == "Bearer token-one"
    {
        true => refusal(401, "InvalidAuthenticationToken"),
        false => page(&["a"], None),
    };
    rig.serve("/bots", revoked).await;
    assert_eq!(ids(&rig.run(concurrent()).await.unwrap()), ["a"]);

    let asked = rig.requests("/token").await;
    assert_eq!(asked.len(), 3);
    let wanted = [
        ("grant_type", "client_credentials"),
        ("client_id", "app-1"),
        ("scope", "bots/.default"),
        ("client_secret", SECRET),
    ];
    assert_eq!(
        form(&asked[1]),
        wanted.map(|(name, value)| (name.to_owned(), value.to_owned())).into()
    );
}

#[tokio::test]
async fn renews_a_token_before_it_expires() {
    let rig = Rig::with_oauth().await;
    rig.script("/token", [token("token-one", 3600), token("token-two", 3600)]).await;
    rig.serve("/bots", page(&["a"], None)).await;
    let session = rig.open(oauth()).await.unwrap();
    for seconds in [0, 3000, 400] {
        tokio::time::pause();
        tokio::time::advance(std::time::Duration::from_secs(seconds)).await;
        tokio::time::resume();
        session.run().await.unwrap();
    }
    assert_eq!(bearers(&rig).await, ["token-one", "token-one", "token-two"]);
}

#[tokio::test]
async fn a_second_401_fails_the_sync_even_after_a_good_page() {
    let rig = Rig::with_oauth().await;
    rig.script("/token", [token("token-one", 3599), token("token-two", 3599)]).await;
    rig.script("/bots", [page(&["a"], Some("?p=2")), refusal(401, "")]).await;
    assert_eq!(rig.run(oauth()).await.unwrap_err().kind(), ErrorKind::AuthFailure);
    assert_eq!(bearers(&rig).await, ["token-one", "token-one", "token-two"]);
}

#[tokio::test]
async fn a_wrong_secret_is_tried_once_and_explained() {
    let rig = Rig::with_oauth().await;
    let wrong = json!({"error": "invalid_client", "error_description": "AADSTS7000215: Invalid client secret.\r\nTrace ID: 1"});
    rig.script("/token", [answer(401, wrong), token("token-one", 3599)]).await;
    let session = rig.open(concurrent()).await.unwrap();
    let error = session.extract(&ExtractOptions::default()).await.unwrap_err();
    assert_eq!((error.kind(), error.code()), (ErrorKind::AuthFailure, Some("invalid_client")));
    assert_says(error, "Invalid client secret. Trace ID: 1 (check the credentials");
    assert_eq!(rig.server.received_requests().await.unwrap().len(), 1);
    assert!(session.health_check().await.is_healthy(), "a later step may try again");
}

#[tokio::test]
async fn a_token_endpoint_that_redirects_or_gives_no_token_is_a_failure() {
    let other = Rig::start().await;
    let redirect = ResponseTemplate::new(307).insert_header("Location", other.server.uri());
    for reply in [redirect, answer(200, json!({})), token("a\nb", 1)] {
        let rig = Rig::with_oauth().await;
        rig.serve("/token", reply).await;
        let health = rig.open(oauth()).await.unwrap().health_check().await;
        assert_eq!(health.error.unwrap().kind(), ErrorKind::AuthFailure);
    }
    assert!(other.server.received_requests().await.unwrap().is_empty());
}

async fn with_certificate(pem: String) -> Rig {
    let mut rig = Rig::start().await;
    rig.config["credentials"] =
        json!({"type": "certificate", "clientId": "app-1", "certificate": {"file": "app.pem"}});
    rig.options =
        rig.options.secrets(Secret::new(pem)).now("2001-01-01T00:00:00Z".parse().unwrap());
    rig
}

#[tokio::test]
async fn a_certificate_signs_an_assertion_that_verifies() {
    let rig = with_certificate(format!("{OTHER_CERTIFICATE}{KEY}{CERTIFICATE}")).await;
    rig.serve("/token", token("token-one", 3599)).await;
    assert!(rig.open(oauth()).await.unwrap().health_check().await.is_healthy());

    let form = form(&rig.requests("/token").await[0]);
    assert_eq!(
        form["client_assertion_type"],
        "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
    );
    assert!(!form.contains_key("client_secret"));
    let (message, signature) = form["client_assertion"].rsplit_once('.').unwrap();
    let decode = |part| BASE64_URL_SAFE_NO_PAD.decode(part).unwrap();
    let public = BASE64_STANDARD.decode(include_str!("keys/public.base64").trim()).unwrap();
    UnparsedPublicKey::new(&RSA_PSS_2048_8192_SHA256, public)
        .verify(message.as_bytes(), &decode(signature))
        .unwrap();

    let parts: Vec<Value> =
        message.split('.').map(|part| serde_json::from_slice(&decode(part)).unwrap()).collect();
    assert_eq!(parts[0], json!({"alg": "PS256", "typ": "JWT", "x5t#S256": THUMBPRINT}));
    let claims = &parts[1];
    assert_eq!(claims["aud"], format!("{}/token", rig.server.uri()));
    assert_eq!([&claims["iss"], &claims["sub"]], ["app-1"; 2]);
    assert!(
        claims["exp"].as_i64().unwrap() > chrono::Utc::now().timestamp(),
        "it follows the wall clock"
    );
}

#[tokio::test]
async fn an_unusable_certificate_is_refused_before_any_request() {
    for (pem, wanted) in [
        (CERTIFICATE.to_owned(), "no PEM private key"),
        (KEY.to_owned(), "no PEM certificate"),
        (format!("{KEY}{OTHER_CERTIFICATE}"), "does not belong to this certificate"),
        (KEY.replace("PRIVATE KEY", "ENCRYPTED PRIVATE KEY"), "is encrypted"),
    ] {
        assert_says(with_certificate(pem).await.open(oauth()).await.unwrap_err(), wanted);
    }
}

#[tokio::test]
async fn gives_the_claims_of_a_jwt() {
    let rig = Rig::with_oauth().await;
    rig.serve(
        "/token",
        token(&format!("e30.{}.c2ln", BASE64_URL_SAFE_NO_PAD.encode(r#"{"roles":["a"]}"#)), 3599),
    )
    .await;
    let extract = extract(|source, raw| async move {
        raw.warn(source.token_claims().await?.unwrap()["roles"].to_string());
        Ok(raw)
    });
    let output = rig.run(Scripted { extract, transform: |_, _| (), ..oauth() }).await.unwrap();
    assert_eq!(output.metadata.warnings, [r#"["a"]"#]);
}

#[tokio::test]
async fn a_rotated_refresh_token_is_used_and_kept_out_of_errors() {
    const ROTATED: &str = "rotated-refresh-token-0042";
    let mut rig = Rig::start().await;
    rig.config["credentials"] =
        json!({"type": "oauth2_refresh_token", "clientId": "app-1", "refreshToken": {"env": "R"}});
    let first = answer(200, json!({"access_token": "token-one", "refresh_token": ROTATED}));
    rig.script(
        "/token",
        [first, answer(400, json!({"error": "invalid_grant", "error_description": ROTATED}))],
    )
    .await;
    rig.serve("/bots", refusal(401, "expired")).await;
    let api = |url: &str| Api::new(url, Auth::refresh_token(format!("{url}/token"), None));

    let error = rig.run(Scripted { api, ..Scripted::default() }).await.unwrap_err().to_string();
    assert!(error.contains("invalid_grant") && !error.contains(ROTATED), "{error}");
    let forms: Vec<_> = rig.requests("/token").await.iter().map(form).collect();
    assert_eq!(
        [&forms[0]["grant_type"], &forms[0]["refresh_token"], &forms[1]["refresh_token"]],
        ["refresh_token", SECRET, ROTATED]
    );
    assert!(!forms[0].contains_key("client_secret"));
}

#[tokio::test]
async fn fixed_credentials_arrive_in_their_header() {
    let secret = json!({"env": "S"});
    let basic = format!("Basic {}", BASE64_STANDARD.encode(format!("ann:{SECRET}")));
    type MakeApi = fn(&str) -> Result<Api>;
    let cases: [(MakeApi, _, _, _); 3] = [
        (
            |url| Api::new(url, Auth::basic()),
            json!({"type": "basic", "username": "ann", "password": secret}),
            "authorization",
            basic,
        ),
        (
            |url| Api::new(url, Auth::header("x-key")),
            json!({"type": "api_key", "apiKey": secret}),
            "x-key",
            SECRET.to_owned(),
        ),
        (
            |url| Api::new(url, Auth::bearer()),
            json!({"type": "pat", "token": secret}),
            "authorization",
            format!("Bearer {SECRET}"),
        ),
    ];
    for (api, credentials, header, value) in cases {
        let mut rig = Rig::start().await;
        rig.config["credentials"] = credentials;
        rig.serve("/bots", page(&["a"], None)).await;
        rig.run(Scripted { api, ..Scripted::default() }).await.unwrap();
        assert_eq!(rig.requests("/bots").await[0].headers[header], value);
    }
}
