//! Users' values as BSON that no server refuses or takes for an operator.

use mongodb::bson::{Bson, DateTime, Document, doc};
use serde::Serialize;
use serde_json::{Value, json};
use sv0_engine::model::{Edge, Extra, Node, NodeProperties, Timestamp};

/// BSON can take six times the room of JSON, and an event holds two records.
const EXTRA_BYTES: usize = 1_200_000;

pub(super) fn date(time: Timestamp) -> DateTime {
    DateTime::from_millis(time.timestamp_millis())
}

pub(super) fn number(count: impl TryInto<i64>) -> i64 {
    count.try_into().unwrap_or(i64::MAX)
}

/// Percent-encodes `%` and the `special` ASCII characters.
pub(super) fn escape(text: &str, special: &[char]) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character == '%' || special.contains(&character) {
            true => escaped.push_str(&format!("%{:02X}", u32::from(character))),
            false => escaped.push(character),
        }
    }
    escaped
}

fn field_name(key: &str) -> String {
    escape(key, &['$', '.', '\0'])
}

/// Another spelling that decodes to the same key, for one that we use ourselves.
fn set_apart(name: &str) -> String {
    let mut rest = name.chars();
    let first = rest.next().map_or(0, u32::from);
    format!("%{first:02X}{}", rest.as_str())
}

/// The names that a property can have been written under, the most specific first.
pub(super) fn spellings(key: &str) -> [String; 3] {
    [set_apart(key), field_name(key), snake_case(key)]
}

pub(super) fn snake_case(key: &str) -> String {
    let mut name = String::with_capacity(key.len() + 4);
    for character in key.chars() {
        if character.is_ascii_uppercase() {
            name.push('_');
        }
        name.push(character.to_ascii_lowercase());
    }
    name
}

/// One of the engine's own values, with its keys in snake case.
pub(super) fn renamed(value: &impl Serialize) -> Bson {
    convert(&json!(value), snake_case)
}

/// A value whose keys a user chose.
pub(super) fn verbatim(value: &impl Serialize) -> Bson {
    convert(&json!(value), field_name)
}

fn convert(value: &Value, name: fn(&str) -> String) -> Bson {
    match value {
        Value::Null => Bson::Null,
        Value::Bool(flag) => Bson::Boolean(*flag),
        Value::String(text) => Bson::String(text.clone()),
        Value::Number(number) => match (number.as_i64(), number.as_f64()) {
            (Some(integer), _) => Bson::Int64(integer),
            (None, Some(float)) if number.is_f64() => Bson::Double(float),
            _ => {
                let digits = number.to_string();
                digits.parse().map_or(Bson::String(digits), Bson::Decimal128)
            }
        },
        Value::Array(items) => items.iter().map(|item| convert(item, name)).collect(),
        Value::Object(fields) => Bson::Document(
            fields.iter().map(|(key, value)| (name(key), convert(value, name))).collect(),
        ),
    }
}

/// Adds a record's properties to `fields`: the model's own in snake case, then the connector's.
fn with_properties(mut fields: Document, properties: &impl Serialize, extra: &Extra) -> Document {
    let all = json!(properties);
    let own = all.as_object().into_iter().flatten();
    for (key, value) in own.filter(|(key, _)| !extra.contains_key(*key)) {
        let name = snake_case(key);
        let is_time = key.ends_with("At") || key == "lastExecution";
        let time = value.as_str().filter(|_| is_time).and_then(|text| text.parse().ok());
        if !fields.contains_key(&name) {
            fields.insert(name, time.map_or_else(|| renamed(value), |time| date(time).into()));
        }
    }
    if extra.is_empty() {
        return fields;
    }
    let mut added = Document::new();
    for (key, value) in extra.iter() {
        let mut name = field_name(key);
        if fields.contains_key(&name) || name == "extra_json" {
            name = set_apart(&name);
        }
        added.insert(name, convert(value, field_name));
    }
    match added.to_vec().is_ok_and(|bytes| bytes.len() <= EXTRA_BYTES) {
        true => fields.extend(added),
        false => drop(fields.insert("extra_json", json!(extra).to_string())),
    }
    fields
}

pub(super) fn node_properties(node: &Node) -> Document {
    let mut fields = doc! {"display_name": &node.display_name, "status": node.status.as_str()};
    match &node.properties {
        NodeProperties::Identity(identity) => {
            fields.insert("identity_type", identity.identity_subtype.as_str());
        }
        NodeProperties::Resource(resource) => {
            fields.insert("resource_type", resource.resource_subtype.as_str());
            fields.insert("resource_name", &node.display_name);
        }
        NodeProperties::HumanIdentity(person) => {
            fields.insert(
                "owner_type",
                person.owner_type.as_ref().map_or("human", |kind| kind.as_str()),
            );
        }
        _ => {}
    }
    with_properties(fields, &node.properties, node.properties.extra())
}

/// `fields` are what the caller knows beyond the edge itself.
pub(super) fn edge_properties(mut fields: Document, edge: &Edge) -> Document {
    for (name, time) in [("since", edge.since), ("until", edge.until)] {
        fields.extend(time.map(|time| (name.to_owned(), date(time).into())));
    }
    if let Some(references) = &edge.properties.evidence_references {
        let references = with_properties(Document::new(), references, &references.extra);
        fields.insert("evidence_references", references);
    }
    with_properties(fields, &edge.properties, &edge.properties.extra)
}

/// Cuts every text and list in a value, as the last resort for a document that is too large.
pub(super) fn shorten(value: &mut Bson) {
    match value {
        Bson::String(text) => text.truncate(text.floor_char_boundary(4096)),
        Bson::Array(items) => {
            items.truncate(1000);
            items.iter_mut().for_each(shorten);
        }
        Bson::Document(fields) => fields.iter_mut().for_each(|(_, value)| shorten(value)),
        _ => {}
    }
}
