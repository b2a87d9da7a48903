//! A connector's reference page, from its declarations.

use serde_json::Value;

use crate::ConnectorMetadata;

pub(super) fn reference(metadata: &ConnectorMetadata) -> String {
    let ConnectorMetadata { id, name, version, description, source_system, .. } = metadata;
    let facts = [
        ["Connector".to_owned(), format!("`{id}` {version}")],
        ["Source system".to_owned(), format!("`{source_system}`")],
        ["Nodes".to_owned(), names(&metadata.entity_types)],
        ["Edges".to_owned(), names(&metadata.relationship_types)],
        ["Incremental syncs".to_owned(), yes_or_no(metadata.supports_incremental)],
        ["Audit log".to_owned(), yes_or_no(metadata.supports_audit_log())],
    ];
    let permissions = metadata.required_permissions.iter().map(|permission| {
        let name = format!("`{}`", permission.name);
        [name, yes_or_no(permission.required), permission.purpose.clone()]
    });
    let blocks = [
        format!("# {name}"),
        description.clone(),
        table(["Fact", "Value"], facts),
        "## Permissions".to_owned(),
        table(["Permission", "Required", "Needed for"], permissions),
        "## Settings in `sourceConfig`".to_owned(),
        table(["Setting", "Required", "Default", "Meaning"], settings(&metadata.config_schema)),
    ];
    blocks.into_iter().filter(|block| !block.is_empty()).collect::<Vec<_>>().join("\n\n")
}

fn settings(schema: &Value) -> impl Iterator<Item = [String; 4]> {
    schema["properties"].as_object().into_iter().flatten().map(|(name, setting)| {
        let required = schema["required"].as_array().into_iter().flatten().any(|key| key == name);
        let default = setting.get("default").map(|value| format!("`{value}`"));
        let meaning = setting["description"].as_str().unwrap_or_default();
        [format!("`{name}`"), yes_or_no(required), default.unwrap_or_default(), meaning.to_owned()]
    })
}

fn table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let cell = |text: String| text.replace('|', "\\|").replace('\n', " ");
    let rows: String =
        rows.into_iter().map(|row| format!("\n| {} |", row.map(cell).join(" | "))).collect();
    if rows.is_empty() {
        return "None.".to_owned();
    }
    format!("| {} |\n|{}{rows}", header.join(" | "), "---|".repeat(N))
}

fn names(types: &[impl std::fmt::Display]) -> String {
    types.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

fn yes_or_no(fact: bool) -> String {
    if fact { "yes" } else { "no" }.to_owned()
}
