//! The service on loopback, with mock sources and two tenants whose names are alike.

use std::net::SocketAddr;
use std::path::PathBuf;

use chrono::Utc;
use reqwest::Method;
use serde_json::{Value, json};
use sv0_connector_entra::mock::{self as entra, MockEntra};
use sv0_connector_servicenow::mock::{self as servicenow, MockServiceNow};
use sv0_engine::Engine;
use sv0_example_embed::{Config, Result, Service};
use tempfile::TempDir;

pub(crate) const ACME: &str = "token-of-acme-0123456789abcdef0123";
pub(crate) const ACNE: &str = "token-of-acne-0123456789abcdef0123";
pub(crate) const SYNC_ENTRA: &str = "/connectors/entra_id_v1/sync";

pub(crate) struct Rig {
    pub(crate) settings: Value,
    pub(crate) folder: TempDir,
    entra: MockEntra,
    servicenow: MockServiceNow,
    _servers: (entra::MockServer, servicenow::MockServer),
}

impl Rig {
    /// `acme` has Entra and ServiceNow. `acne` has Entra alone, under the id `own`.
    pub(crate) async fn new() -> Self {
        let entra = MockEntra::new(entra::company::day_one(Utc::now()));
        let app = entra::company::TICKET_ROUTER_APP_ID;
        let servicenow =
            MockServiceNow::new(servicenow::company::day_one(Utc::now(), entra::TENANT_ID, app));
        let servers = (entra.start().await.unwrap(), servicenow.start().await.unwrap());
        let mut own = servers.0.config("acne");
        (own["connector"], own["connectorId"]) = (json!("entra_id_v1"), json!("own"));
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in [
            ("entra.json", servers.0.config("acme").to_string()),
            ("servicenow.json", servers.1.config("acme").to_string()),
            ("own.json", own.to_string()),
            ("acme", format!("{ACME}\n")),
            ("acne", ACNE.to_owned()),
            ("short", "hunter2".to_owned()),
        ] {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let settings = json!({
            "listen": "127.0.0.1:0",
            "sqlite": "sv0.db",
            "tokens": (["acme", "acne"].map(|name| json!({"tenant": name, "token": {"file": name}}))),
            "connectors": [
                {"config": "entra.json"}, {"config": "servicenow.json"}, {"config": "own.json"},
            ],
        });
        Self { settings, folder, entra, servicenow, _servers: servers }
    }

    pub(crate) fn next_day(&self) {
        self.entra.change(|tenant| entra::company::day_two(tenant, Utc::now()));
        self.servicenow.change(|tables| servicenow::company::day_two(tables, Utc::now()));
    }

    pub(crate) fn config_file(&self) -> PathBuf {
        let path = self.folder.path().join("service.json");
        std::fs::write(&path, self.settings.to_string()).unwrap();
        path
    }

    pub(crate) async fn bind(&self, adjust: impl FnOnce(Engine) -> Engine) -> Result<Service> {
        let config = Config::from_file(self.config_file())?;
        Service::bind(&config, adjust(config.open_engine().await?)).await
    }

    /// A client of `acme`.
    pub(crate) async fn serve(&self, adjust: impl FnOnce(Engine) -> Engine) -> Client {
        let service = self.bind(adjust).await.unwrap();
        let client = Client(service.address(), ACME);
        tokio::spawn(service.serve(std::future::pending()));
        client
    }
}

/// An address and a token.
#[derive(Clone, Copy)]
pub(crate) struct Client(pub(crate) SocketAddr, pub(crate) &'static str);

impl Client {
    async fn send(self, method: Method, path: &str, body: &str) -> (u16, Value) {
        let http = reqwest::Client::builder().no_proxy().build().unwrap();
        let mut request = http.request(method, format!("http://{}/api/v1{path}", self.0));
        if !self.1.is_empty() {
            request = request.bearer_auth(self.1);
        }
        let response = request.body(body.to_owned()).send().await.unwrap();
        let status = response.status().as_u16();
        (status, serde_json::from_slice(&response.bytes().await.unwrap()).unwrap())
    }

    pub(crate) async fn get(self, path: &str) -> (u16, Value) {
        self.send(Method::GET, path, "").await
    }

    pub(crate) async fn post(self, path: &str, body: &str) -> (u16, Value) {
        self.send(Method::POST, path, body).await
    }

    pub(crate) async fn ok(self, path: &str) -> Value {
        let (status, body) = self.get(path).await;
        assert_eq!(status, 200, "{path}: {body}");
        body
    }

    pub(crate) async fn sync_both(self) {
        for path in [SYNC_ENTRA, "/connectors/servicenow_v1/sync"] {
            let (status, body) = self.post(path, "").await;
            assert_eq!((status, &body["tenantId"]), (200, &json!("acme")), "{body}");
        }
    }
}

/// One field of each item of a listing.
pub(crate) fn column(listing: &Value, field: &str) -> Vec<Value> {
    let items = listing["items"].as_array().unwrap();
    items.iter().map(|item| item.pointer(field).unwrap().clone()).collect()
}
