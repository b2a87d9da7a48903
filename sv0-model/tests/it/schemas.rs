//! The committed JSON Schemas.

use sv0_model::Schema;

pub(crate) fn graph_validator() -> jsonschema::Validator {
    jsonschema::options().should_validate_formats(true).build(&Schema::Graph.to_json()).unwrap()
}

#[test]
fn committed_schemas_are_current() {
    for name in Schema::ALL {
        let path = format!("{}/../schemas/{name}.schema.json", env!("CARGO_MANIFEST_DIR"));
        let committed = std::fs::read_to_string(path).unwrap_or_default().replace("\r\n", "\n");
        assert!(
            committed == format!("{:#}\n", name.to_json()),
            "the schema is stale; run `sv0 schema {name} > schemas/{name}.schema.json`"
        );
    }
}
