//! The standard scenarios and checks, on a tenant with one of each thing.

use chrono::Duration;
use sv0_connector_entra::EntraConnector;
use sv0_connector_entra::mock::{App, CLIENT_SECRET, MockEntra, ObjectId, SECRET_HINT, Tenant};
use sv0_testkit::{ConnectorTestHarness, MockSourceApi, Scenario, TestExpectations, json, now};

/// The tenant after `change` to it, its app or the app's owner.
fn source(change: impl FnOnce(&mut Tenant, &App, &ObjectId)) -> MockSourceApi {
    let (mut tenant, graph) = (Tenant::new(), Tenant::graph());
    let [ann, ben, cai] = ["Ann", "Ben", "Cai"].map(|name| tenant.add_user(name));
    let (app, group) = (tenant.add_app("Backup"), tenant.add_group("Operators"));
    tenant.add_owner(&app.application, &ann);
    tenant.add_owner(&group, &app.principal);
    tenant.add_member(&group, &ben);
    tenant.add_member(&group, &app.principal);
    tenant.add_secret(&app.application, "main", now() + Duration::days(365));
    tenant.add_federated_credential(&app.application, "ci", "https://ci.example", "main");
    tenant.grant(&app.principal, &graph, "Files.Read.All");
    tenant.consent(&app.principal, &graph, None, &["User.Read"]);
    tenant.define_directory_role("Hirer", &["microsoft.directory/users/create"]);
    tenant.assign_role(&group, "Hirer");
    tenant.make_eligible(&cai, "Hirer", None);
    tenant.sign_in(&app.principal, &graph, now() - Duration::hours(1));
    change(&mut tenant, &app, &ann);
    let mock = MockEntra::new(tenant);
    mock.set_page_size(2);
    MockSourceApi::from_responder(mock).secret(CLIENT_SECRET)
}

fn harness() -> ConnectorTestHarness {
    let (expect, declared) =
        (TestExpectations::new, sv0_connector_sdk::Connector::metadata(&EntraConnector));
    let owner_leaves = source(|tenant, _, owner| tenant.delete(owner));
    let app_gains =
        source(|tenant, app, _| tenant.grant(&app.principal, &Tenant::graph(), "Mail.Send"));
    let secret_ends = source(|tenant, app, _| tenant.add_secret(&app.application, "old", now()));
    ConnectorTestHarness::new(EntraConnector, &source(|_, _, _| {}))
        .config(|url| MockEntra::config(url, "acme", json!({"env": "ENTRA_SECRET"})))
        .never_reveal(SECRET_HINT)
        .expect(expect().node_types(declared.entity_types).orphaned_identities(0))
        .orphaned_owner(Scenario::new(owner_leaves).expect(expect().orphaned_identities(1)))
        .scope_drift(Scenario::new(app_gains).expect(expect().drift_events(1)))
        .credential_expiry(secret_ends)
}

sv0_testkit::connector_tests!(harness());
