use serde_json::json;

use crate::program::{Sv0, wiki};

/// On day 2 the bot loses its role.
fn two_days() -> Sv0 {
    let (sv0, mut second) = (Sv0::new(), wiki(2));
    second["edges"].as_array_mut().unwrap().remove(0);
    sv0.ingest(&wiki(1)).exits(0);
    sv0.ingest(&second).exits(0);
    sv0
}

#[test]
fn a_row_has_exactly_the_documented_fields() {
    let rows = two_days().run(&["paths", "--as-of", "2025-03-01", "--json"]).exits(0).json();
    let row = json!({
        "identityId": "custom:bot", "viaIdentity": null, "resourceId": "custom:wiki", "resourceName": "Wiki",
        "sourceSystem": "custom", "businessDomain": "hr", "sensitivity": "internal", "viaRoles": ["editor"],
        "actions": ["update"], "conditionalActions": [], "authChainDepth": 0,
    });
    assert_eq!(rows, json!([row]));
}

#[test]
fn who_says_how_many_people_it_left_out() {
    let sv0 = two_days();
    sv0.run(&["who", "Wiki"]).exits(0).prints("No access.").prints("Left out: 1 person");
    assert_eq!(
        sv0.run(&["who", "wiki", "--people", "--json"]).column("identityId"),
        json!(["custom:ann"])
    );
}

#[test]
fn why_gives_each_hop_with_its_evidence() {
    let sv0 = two_days();
    sv0.run(&["why", "Ann", "Wiki"])
        .exits(0)
        .prints("To update:")
        .prints("HAS_ROLE -> Editor (role)")
        .prints("grantedBy: ticket 7");
    sv0.run(&["why", "Deployer", "Wiki"]).exits(0).prints("Deployer cannot reach Wiki.");
}

#[test]
fn show_gives_the_node_as_on_the_wire() {
    let shown = two_days().run(&["show", "Deployer", "--json"]).exits(0).json();
    assert_eq!(shown["node"], wiki(1)["nodes"][0]);
    assert_eq!(shown["edges"], json!([wiki(1)["edges"][2]]));
    assert_eq!(shown["ownership"], "owned");
}

#[test]
fn events_are_filtered_with_inclusive_bounds_and_limited() {
    let sv0 = two_days();
    let events = |filters: &[&str]| {
        sv0.run(&[&["events", "--json"], filters].concat()).exits(0).column("classification")
    };
    assert_eq!(events(&["--since", "2025-03-02T12:00:00Z"]), json!(["role_revoked"]));
    assert_eq!(
        events(&["--entity", "Deployer", "--until", "2025-03-01", "--type", "role_assigned"]),
        json!(["role_assigned"])
    );
    assert_eq!(
        events(&["--sync", "day-2", "--type", "relationship_removed"]),
        json!(["role_revoked"])
    );
    assert_eq!(events(&["--limit", "0"]), json!([]));
    assert_eq!(
        sv0.run(&["events", "--json", "--limit", "2"]).says("there are more").column("syncId"),
        json!(["day-1", "day-1"])
    );
}

#[test]
fn a_wrong_name_is_an_error_with_a_way_out() {
    let sv0 = two_days();
    sv0.run(&["paths", "Deploeyr"]).exits(2).says("did you mean `Deployer`?");
    sv0.run(&["show", "Wiki"]).exits(2).says("`custom:edit` or `custom:wiki`");
    sv0.run(&["who", "Editor"]).exits(2).says("is of type role; name a resource");
    sv0.run(&["paths", "--tenant", "acne"]).exits(2).says("did you mean `acme`?");

    let mut other = wiki(1);
    other["tenantId"] = json!("globex");
    sv0.ingest(&other).exits(0);
    sv0.run(&["paths"]).exits(2).says("--tenant: acme, globex");
}

#[test]
fn names_cannot_act_on_the_terminal() {
    let (sv0, mut graph) = (Sv0::new(), wiki(1));
    graph["nodes"][0]["displayName"] = json!("Bot\u{1b}[2J\nroot");
    sv0.ingest(&graph).exits(0);
    for args in
        [&["paths"][..], &["events"], &["show", "custom:bot"], &["why", "custom:bot", "Wiki"]]
    {
        assert!(!sv0.run(args).prints(r"Bot\u{1b}[2J\nroot").stdout.contains('\u{1b}'));
    }
}

#[test]
fn an_unreported_source_has_events_and_a_limit_of_0_lists_nothing() {
    let (sv0, mut graph) = (Sv0::new(), wiki(1));
    graph["edges"][0]["sourceNodeId"] = json!("custom:ghost");
    graph["edges"][1]["properties"]["until"] = json!("2025-01-01T00:00:00Z");
    sv0.feed(&["validate", "-"], &graph)
        .exits(0)
        .prints("`until` in properties is stored but has no effect");
    sv0.ingest(&graph).exits(0);
    sv0.run(&["events", "--entity", "custom:ghost"]).exits(0).prints("role_assigned");
    sv0.run(&["paths", "custom:ghost"]).exits(2);
    assert_eq!(sv0.run(&["why", "Ann", "Wiki", "--json", "--limit", "0"]).json(), json!([]));
}
