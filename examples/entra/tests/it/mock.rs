//! Habits of Graph that the connector avoids, so that no other test would miss them in the mock.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use sv0_connector_entra::EntraConnector;
use sv0_connector_entra::mock::Tenant;
use sv0_connector_sdk::{
    Api, Connector, ConnectorConfig, ConnectorMetadata, ExtractOptions, GraphBuilder,
    HealthCheckResult, RawExtraction, Result, Session, Source, async_trait,
};

use crate::harness::Rig;

#[tokio::test]
async fn the_mock_has_graphs_traps() {
    let mut tenant = Tenant::new();
    let (group, robot) = (tenant.add_group("Team"), tenant.add_app("Robot").principal);
    tenant.add_member(&group, &robot);
    for number in 0..25 {
        let user = tenant.add_user(&format!("User {number}"));
        tenant.add_member(&group, &user);
    }
    let rig = Rig::serve(tenant).await;
    let source = signed_in(&rig).await;
    let get = async |path: &str| source.get(path).send().await.map(|answer| answer.into_body());
    let count = |list: &Value| list.as_array().unwrap().len();

    assert_eq!(get("/v1.0/users").await.unwrap()["value"][0].get("accountEnabled"), None);
    assert_eq!(get("/v1.0/users?$top=1000").await.unwrap_err().status(), Some(400));
    assert_eq!(
        count(&get("/v1.0/groups?$expand=members").await.unwrap()["value"][0]["members"]),
        20
    );
    assert_eq!(count(&get(&format!("/v1.0/groups/{group}/members")).await.unwrap()["value"]), 25);
    assert_eq!(count(&get(&format!("/beta/groups/{group}/members")).await.unwrap()["value"]), 26);
    let filtered =
        "/v1.0/auditLogs/signIns?$filter=signInEventTypes/any(t: t eq 'servicePrincipal')";
    assert_eq!(get(filtered).await.unwrap_err().status(), Some(400));

    let full_page = get("/v1.0/users?$top=25").await.unwrap();
    assert_eq!(
        get(full_page["@odata.nextLink"].as_str().unwrap()).await.unwrap(),
        json!({"value": []})
    );

    let batch = async |items: usize| {
        let requests: Value = (0..items)
            .map(|id| json!({"id": id.to_string(), "method": "GET", "url": "/groups"}))
            .collect();
        source.post_read("/v1.0/$batch", json!({"requests": requests})).send().await
    };
    assert_ne!(batch(20).await.unwrap().body()["responses"][0]["id"], "0");
    assert_eq!(batch(21).await.unwrap_err().status(), Some(400));
}

/// Hands out the client that a session gives its connector.
struct Borrower(Mutex<Option<Source>>);

#[async_trait]
impl Connector for Borrower {
    fn metadata(&self) -> ConnectorMetadata {
        EntraConnector.metadata()
    }

    fn api(&self, config: &ConnectorConfig) -> Result<Api> {
        EntraConnector.api(config)
    }

    async fn health_check(&self, source: &Source) -> Result<HealthCheckResult> {
        *self.0.lock().unwrap() = Some(source.clone());
        Ok(HealthCheckResult::healthy())
    }

    async fn extract(&self, source: &Source, _: &ExtractOptions) -> Result<RawExtraction> {
        Ok(source.extraction())
    }

    fn transform(&self, _: &RawExtraction, _: &mut GraphBuilder) -> Result<()> {
        Ok(())
    }
}

async fn signed_in(rig: &Rig) -> Source {
    let borrower = Arc::new(Borrower(Mutex::default()));
    let config = ConnectorConfig::from_value(rig.config.clone()).unwrap();
    Session::open(borrower.clone(), config).await.unwrap().health_check().await;
    borrower.0.lock().unwrap().take().unwrap()
}
