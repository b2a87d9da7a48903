//! What is valid, and what it is read as.

use serde_json::{Value, json};
use sv0_model::NormalizedGraph;

use crate::{graph_with, read, schemas};

#[test]
fn values_are_written_back_in_a_form_that_the_schema_accepts() {
    let schema = schemas::graph_validator();
    let extra = json!({"a": [null, 0.1, u64::MAX, i64::MIN, "\u{0}é"], "b": {}});
    for (path, given, written) in [
        ("nodes[0].properties.mine", extra.clone(), extra.clone()),
        ("edges[0].properties.mine", extra.clone(), extra),
        ("nodes[0].properties.identitySubtype", json!("new_kind2"), json!("new_kind2")),
        ("nodes[0].createdAt", Value::Null, Value::Null),
        ("nodes[0].aliases", json!(["B", "a"]), json!(["B", "a"])),
        (
            "edges[0].until",
            json!("2026-03-01T10:00:00.000000001+01:00"),
            json!("2026-03-01T09:00:00.000000001Z"),
        ),
        ("edges[0].edgeType", json!("AUTHENTICATES_VIA"), json!("USES")),
    ] {
        let graph = json!(read(&[(path, given)]).expect(path));
        let expected = graph_with(&[(path, written.clone())]);
        if written.is_null() {
            assert_eq!(graph["nodes"], graph_with(&[])["nodes"]);
        } else {
            assert_eq!(
                [&graph["nodes"], &graph["edges"]],
                [&expected["nodes"], &expected["edges"]]
            );
        }
        assert!(schema.is_valid(&graph), "{path}");
    }
}

#[test]
fn legacy_names_are_remapped_by_subtype() {
    for (subtype, node_type, key) in [
        ("service_principal", "identity", "identitySubtype"),
        ("scheduled_job", "workload", "automationSubtype"),
        ("oauth_profile", "credential", "credentialSubtype"),
    ] {
        let changes = [
            ("nodes[0].nodeType", json!("autonomous_identity")),
            ("nodes[0].properties.identitySubtype", json!(subtype)),
        ];
        let node = json!(read(&changes).unwrap().nodes[0]);
        assert_eq!([&node["nodeType"], &node["properties"][key]], [node_type, subtype]);
    }
    assert_eq!(
        serde_json::from_str::<sv0_model::NodeType>("\"automation\"").unwrap().as_str(),
        "workload"
    );
    let text = graph_with(&[("edges[0].edgeType", json!("AUTHENTICATES_VIA"))]).to_string();
    let report = sv0_model::GraphDocument::parse(text.into()).unwrap().validate();
    assert!(report.is_valid() && report.warnings[0].message.contains("AUTHENTICATES_AS"));
}

#[test]
fn files_from_windows_read_the_same() {
    let text = format!("\u{feff}{:#}", graph_with(&[])).replace('\n', "\r\n");
    let utf16 = |order: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(order));
    for bytes in [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
        assert_eq!(NormalizedGraph::from_json(bytes), read(&[]));
    }
}
