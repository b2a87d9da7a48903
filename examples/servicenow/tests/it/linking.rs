//! Links to Entra ID, and several instances, through the engine.

use serde_json::json;
use sv0_connector_entra::EntraConnector;
use sv0_connector_entra::mock::{MockEntra, TENANT_ID, Tenant};
use sv0_connector_sdk::EdgeType;
use sv0_engine::{Engine, MemoryStorage};

use crate::rig::{Rig, Synced, access, changes, open, sync};
use crate::sample::{APP_ID, INBOUND_APP_ID, tables};

async fn entra() -> Synced {
    let mut tenant = Tenant::new();
    let app = tenant.add_app_with_id("Sync app", APP_ID);
    tenant.grant(&app.principal, &Tenant::graph(), "User.Read.All");
    tenant.add_app_with_id("Caller", INBOUND_APP_ID);
    let server = MockEntra::new(tenant).start().await.unwrap();
    Synced::by(&open(EntraConnector, &server.config("acme")).await).await
}

#[tokio::test]
async fn a_job_reaches_entra_and_an_app_reaches_back_in_either_order() {
    let (entra, servicenow) = (entra().await, sync(tables()).await);
    let id = |name| entra.node(name)["nodeId"].as_str().unwrap().to_owned();
    for order in [[&entra, &servicenow], [&servicenow, &entra]] {
        let engine = Engine::new(MemoryStorage::new());
        for synced in order {
            engine.ingest(synced.graph.clone()).await.unwrap();
        }
        let of_user = ["read incident?", "read task?", "update incident?"];
        assert_eq!(
            access(&engine, "servicenow:sysauto_script/job").await,
            [&["read Users"], &of_user[..]].concat()
        );
        assert_eq!(access(&engine, &id("Caller")).await, of_user);
        // An outbound entity gives its app nothing here, and a function can opt out of its message's profile.
        assert_eq!(access(&engine, &id("Sync app")).await, ["read Users"]);
        assert_eq!(access(&engine, "servicenow:sys_script/wired").await, [""; 0]);
    }
    let references =
        &servicenow.edge(EdgeType::AuthenticatesAs, "Entra profile")["evidenceReferences"];
    assert_eq!(
        [&references["issuingTenantId"], &references["targetRecordSysId"]],
        [TENANT_ID, "out"]
    );
    let inbound =
        servicenow.edge(EdgeType::AuthenticatesTo, &format!("alias:oauth_client:{INBOUND_APP_ID}"));
    assert_eq!(inbound["evidenceReferences"]["matchingValue"], INBOUND_APP_ID);
    assert_eq!(
        servicenow.edges(EdgeType::AuthenticatesAs).len(),
        2,
        "a blank client id links nothing"
    );
}

#[tokio::test]
async fn a_token_url_with_a_tenant_id_links_to_that_tenant_only() {
    let entra = entra().await;
    for (tenant, expected) in
        [("common", &["read Users"][..]), ("11111111-2222-4333-8444-555555555555", &[])]
    {
        let mut tables = tables();
        tables["oauth_entity"][0]["token_url"] =
            json!(format!("https://login.microsoftonline.com/{tenant}/oauth2/token"));
        let engine = Engine::new(MemoryStorage::new());
        engine.ingest(entra.graph.clone()).await.unwrap();
        engine.ingest(sync(tables).await.graph).await.unwrap();
        assert_eq!(access(&engine, "servicenow:sys_script_include/send").await, expected);
    }
}

#[tokio::test]
async fn cloned_instances_do_not_collide() {
    let engine = Engine::new(MemoryStorage::new());
    for scope in ["prod", "test"] {
        let mut rig = Rig::serve(&tables()).await;
        rig.config["connector"] = json!("servicenow_v1");
        (rig.config["connectorId"], rig.config["sourceScope"]) = (json!(scope), json!(scope));
        engine.ingest(rig.sync().await.graph).await.unwrap();
        if scope == "test" {
            rig.mock.change(|instance| instance.delete("sys_user_has_role", "u"));
            assert_eq!(
                changes(&engine.ingest(rig.sync().await.graph).await.unwrap()),
                [0, 0, 0, 0, 0, 1, 0]
            );
        }
    }
    assert_eq!(access(&engine, "servicenow@prod:sysauto_script/job").await.len(), 3);
    assert_eq!(access(&engine, "servicenow@test:sysauto_script/job").await, ["read task?"]);
}
