use serde_json::json;

use crate::program::{Sv0, wiki};

#[test]
fn an_invalid_graph_is_reported_in_full_and_leaves_no_store() {
    let (sv0, mut graph) = (Sv0::new(), wiki(1));
    graph["nodes"][0]["status"] = json!("activ");
    graph["edges"][1]["untill"] = json!("2026-01-01T00:00:00Z");
    sv0.write("graph.json", format!("{graph:#}"));

    let report = sv0.run(&["validate", "graph.json", "--json"]).exits(2).json();
    let mut paths: Vec<_> = report["errors"]
        .as_array()
        .unwrap()
        .iter()
        .map(|error| error["path"].as_str().unwrap())
        .collect();
    paths.sort_unstable();
    assert_eq!(paths, ["edges[1].untill", "nodes[0].status"]);
    sv0.run(&["ingest", "graph.json"])
        .exits(2)
        .says("graph.json")
        .says("did you mean `active`?")
        .says("did you mean `until`?");
    assert!(!sv0.path("sv0.db").exists());
}

#[test]
fn dry_runs_and_questions_make_no_store() {
    let sv0 = Sv0::new();
    assert_eq!(
        sv0.feed(&["ingest", "-", "--dry-run", "--json"], wiki(1)).exits(0).json()["nodesCreated"],
        5
    );
    sv0.run(&["paths"]).exits(2).says("nothing has been synced into sv0.db");
    assert!(!sv0.path("sv0.db").exists());
}

#[test]
fn an_empty_graph_is_held_and_later_answers_say_so() {
    let (sv0, mut empty) = (Sv0::new(), wiki(2));
    sv0.ingest(&wiki(1)).exits(0);
    (empty["nodes"], empty["edges"]) = (json!([]), json!([]));

    assert_eq!(sv0.ingest(&empty).exits(3).says("--allow-deletions").json()["deletionsHeld"], 10);
    sv0.run(&["paths"]).exits(0).prints("Deployer").says("partial sync of wiki_v1");
    sv0.feed(&["ingest", "-", "--allow-deletions"], &empty).exits(0).prints("5 deleted");
    assert_eq!(sv0.run(&["paths"]).prints("No access.").stderr, "");
}

#[test]
fn refusals_exit_with_2() {
    let sv0 = Sv0::new();
    sv0.ingest(&wiki(2)).exits(0);
    sv0.ingest(&wiki(1)).exits(2).says("older than the last graph");
    sv0.feed(&["ingest", "-", "--max-size", "100"], wiki(3)).exits(2).says("limit of 100 bytes");
    sv0.feed(&["ingest", "-", "--tenant", "globex"], wiki(3)).exits(2).says("the file is for acme");
    sv0.run(&["ingest", "missing.json"]).exits(2).says("cannot read missing.json");
    assert_eq!(sv0.run(&["syncs", "--json"]).column("syncId"), json!(["day-2"]));
}

#[test]
fn a_closed_pipe_keeps_the_verdict_and_says_nothing() {
    let (sv0, mut graph) = (Sv0::new(), wiki(1));
    graph["coverage"] = json!({"mode": "full", "gaps": [{"nodeType": "role"}]});
    sv0.write("graph.json", graph);
    for (args, exit) in [(&["ingest", "graph.json"][..], 3), (&["paths", "--json"], 0)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = sv0.command(args).stdout(writer).output().unwrap();
        assert_eq!(output.status.code(), Some(exit));
        assert!(!String::from_utf8_lossy(&output.stderr).contains("error"));
    }
}

#[test]
fn the_printed_schemas_are_the_committed_ones() {
    let sv0 = Sv0::new();
    for name in ["graph", "node", "edge", "config"] {
        let committed = std::fs::read_to_string(format!(
            "{}/../schemas/{name}.schema.json",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap();
        let committed: serde_json::Value = serde_json::from_str(&committed).unwrap();
        assert!(
            sv0.run(&["schema", name]).json() == committed,
            "run `sv0 schema {name} > schemas/{name}.schema.json`"
        );
    }
    sv0.run(&["schema", "grahp"]).exits(2).says("did you mean `graph`?");
}

#[test]
fn a_mistyped_uri_is_refused_without_showing_its_password() {
    let sv0 = Sv0::new();
    for uri in ["mongo://ann:hunter2@127.0.0.1/sv0", "mongodb:/ann:hunter2@127.0.0.1"] {
        let ran = sv0.feed(&["ingest", "-", "--store", uri], wiki(1)).exits(2);
        assert!(!ran.says("mongodb://host/database").stderr.contains("hunter2"));
    }
}
