//! A connector whose steps each test supplies, and a server for it to read.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use futures_util::{FutureExt, future::BoxFuture};
use serde::Deserialize;
use serde_json::{Value, json};
use sv0_connector_sdk::*;
use wiremock::{Mock, MockServer, Respond, ResponseTemplate, matchers::path};

/// It has characters that URLs, forms and JSON each spell differently.
pub(crate) const SECRET: &str = "s3cr3t/Kx+9 \"q\"&Zw=~long";
pub(crate) const PAGES: NextLink = NextLink::new("items", "next");

#[derive(Debug, Deserialize)]
pub(crate) struct Bot {
    pub(crate) id: String,
    pub(crate) name: String,
}

type Extract = Box<dyn Fn(Source) -> BoxFuture<'static, Result<RawExtraction>> + Send + Sync>;

pub(crate) struct Scripted {
    pub(crate) api: fn(&str) -> Result<Api>,
    pub(crate) missing: &'static [&'static str],
    pub(crate) extract: Extract,
    pub(crate) transform: fn(&RawExtraction, &mut GraphBuilder),
}

impl Default for Scripted {
    /// Reports each record of `/bots` as an identity.
    fn default() -> Self {
        Self {
            api: |url| Api::new(url, Auth::bearer()),
            missing: &[],
            extract: extract(|source, raw| async move {
                raw.collect("bots", source.get("/bots").pages(PAGES), covers![Identity, OwnedBy])
                    .await?;
                Ok(raw)
            }),
            transform: |raw, graph| {
                for bot in raw.records::<Bot>("bots") {
                    graph.identity(&bot.id, &bot.name, IdentitySubtype::BOT);
                }
            },
        }
    }
}

pub(crate) fn extract<F>(
    step: impl Fn(Source, RawExtraction) -> F + Send + Sync + 'static,
) -> Extract
where
    F: Future<Output = Result<RawExtraction>> + Send + 'static,
{
    Box::new(move |source| step(source.clone(), source.extraction()).boxed())
}

#[async_trait]
impl Connector for Scripted {
    fn metadata(&self) -> ConnectorMetadata {
        let settings =
            json!({"url": {"type": "string"}, "pageSize": {"type": "integer", "maximum": 100}});
        ConnectorMetadata::new("bots", "Bots", SourceSystem::CUSTOM, "1.0.0")
            .config_schema(
                json!({"properties": settings, "required": ["url"], "additionalProperties": false}),
            )
            .permission(PermissionSpec::required("bots:read", "bots"))
            .permission(PermissionSpec::optional("logs:read", "activity"))
    }

    fn api(&self, config: &ConnectorConfig) -> Result<Api> {
        (self.api)(config.source_config()["url"].as_str().unwrap())
    }

    async fn health_check(&self, source: &Source) -> Result<HealthCheckResult> {
        source.token_claims().await?;
        Ok(self
            .missing
            .iter()
            .fold(HealthCheckResult::healthy(), |health, name| health.missing(*name)))
    }

    async fn extract(&self, source: &Source, _: &ExtractOptions) -> Result<RawExtraction> {
        (self.extract)(source.clone()).await
    }

    fn transform(&self, raw: &RawExtraction, graph: &mut GraphBuilder) -> Result<()> {
        (self.transform)(raw, graph);
        Ok(())
    }
}

pub(crate) struct Rig {
    pub(crate) server: MockServer,
    pub(crate) config: Value,
    pub(crate) options: SessionOptions,
}

impl Rig {
    pub(crate) async fn start() -> Self {
        let server = MockServer::builder().start().await;
        let config = json!({
            "connectorId": "bots", "tenantId": "acme",
            "credentials": {"type": "pat", "token": {"env": "BOTS_TOKEN"}},
            "sourceConfig": {"url": server.uri()},
        });
        Self {
            server,
            config,
            options: SessionOptions::default().secrets(Secret::new(SECRET)).wait_scale(0.0),
        }
    }

    /// With client credentials, for [`oauth`].
    pub(crate) async fn with_oauth() -> Self {
        let mut rig = Self::start().await;
        rig.config["credentials"] = json!({"type": "oauth2_client_credentials", "clientId": "app-1", "clientSecret": {"env": "BOTS_SECRET"}});
        rig
    }

    pub(crate) async fn serve(&self, at: &str, responder: impl Respond + 'static) {
        Mock::given(path(at)).respond_with(responder).mount(&self.server).await;
    }

    /// Gives `answers` in turn, and the last from then on.
    pub(crate) async fn script<const N: usize>(&self, at: &str, answers: [ResponseTemplate; N]) {
        let calls = AtomicUsize::new(0);
        self.serve(at, move |_: &wiremock::Request| {
            answers[calls.fetch_add(1, Ordering::SeqCst).min(N - 1)].clone()
        })
        .await;
    }

    pub(crate) async fn requests(&self, at: &str) -> Vec<wiremock::Request> {
        let all = self.server.received_requests().await.unwrap();
        all.into_iter().filter(|request| request.url.path() == at).collect()
    }

    pub(crate) async fn open(&self, connector: impl Connector + 'static) -> Result<Session> {
        let config = ConnectorConfig::from_value(self.config.clone())?;
        Session::open_with(Arc::new(connector), config, self.options.clone()).await
    }

    pub(crate) async fn run(&self, connector: Scripted) -> Result<SyncOutput> {
        self.open(connector).await?.run().await
    }
}

pub(crate) fn oauth() -> Scripted {
    let api = |url: &str| {
        Api::new(url, Auth::client_credentials(format!("{url}/token"), Some("bots/.default")))
    };
    Scripted { api, ..Scripted::default() }
}

pub(crate) fn answer(status: u16, body: Value) -> ResponseTemplate {
    ResponseTemplate::new(status).set_body_json(body)
}

pub(crate) fn refusal(status: u16, code: &str) -> ResponseTemplate {
    answer(status, json!({"error": {"code": code, "message": "The request failed."}}))
}

pub(crate) fn token(value: &str, seconds: u32) -> ResponseTemplate {
    answer(200, json!({"token_type": "Bearer", "access_token": value, "expires_in": seconds}))
}

pub(crate) fn page_body(ids: &[&str], next: Option<&str>) -> Value {
    json!({"items": ids.iter().map(|id| json!({"id": id, "name": id})).collect::<Vec<_>>(), "next": next})
}

pub(crate) fn page(ids: &[&str], next: Option<&str>) -> ResponseTemplate {
    answer(200, page_body(ids, next))
}

pub(crate) fn ids(output: &SyncOutput) -> Vec<&str> {
    output.graph.nodes.iter().map(|node| node.source_id.as_str()).collect()
}

pub(crate) fn gaps(output: &SyncOutput) -> Vec<Gap> {
    output.graph.coverage.gaps().to_vec()
}

/// The gaps of the default connector's one listing.
pub(crate) const BOT_GAPS: [Gap; 2] =
    [Gap::edges(EdgeType::OwnedBy), Gap::nodes(NodeType::Identity)];

#[track_caller]
pub(crate) fn assert_says(text: impl std::fmt::Display, wanted: &str) {
    assert!(text.to_string().contains(wanted), "wanted {wanted:?} in:\n{text}");
}
