//! The spelling of ids, aliases and open-list names.

use crate::SourceSystem;
use crate::limits::ID_BYTES;

/// Starts an edge end that names a node by one of its aliases.
pub const ALIAS_PREFIX: &str = "alias:";

pub(crate) const SNAKE_CASE_PATTERN: &str = "^[a-z][a-z0-9_]*$";

/// The id of a node: `system:sourceId`, or `system@scope:sourceId` for one of several instances.
pub fn node_id(system: &SourceSystem, scope: Option<&str>, source_id: &str) -> String {
    match scope {
        Some(scope) => [system.as_str(), "@", scope, ":", source_id].concat(),
        None => [system.as_str(), ":", source_id].concat(),
    }
}

pub(crate) fn is_snake_case(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_lowercase())
        && name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'))
}

pub(crate) fn check_id(id: &str) -> Result<(), String> {
    match id.len() {
        0 => Err("is empty; give it a value".into()),
        1..=ID_BYTES => Ok(()),
        length => Err(format!(
            "has {length} bytes, over the limit of {ID_BYTES} for an id; shorten or hash it"
        )),
    }
}

/// For the ids of tenants, connectors and syncs, which name things in stores and logs.
pub(crate) fn check_label(label: &str) -> Result<(), String> {
    if label.contains(char::is_control) {
        return Err("holds a control character; remove it".into());
    }
    check_id(label)
}

pub(crate) fn check_scope(scope: &str) -> Result<(), String> {
    if scope.contains(':') {
        return Err("holds a `:`, which ends the scope in a node id; remove or replace it".into());
    }
    check_id(scope)
}

/// An alias has the shape of a node id whose system is `alias`, so one check serves both.
pub(crate) fn check_end(end: &str) -> Result<(), String> {
    let well_formed = end.split_once(':').is_some_and(|(home, rest)| {
        let system = match home.split_once('@') {
            Some((_, "")) => return false,
            Some((system, _)) => system,
            None => home,
        };
        is_snake_case(system) && !rest.is_empty()
    });
    if !well_formed {
        return Err(
            "is not a node id; write `system:sourceId`, `system@scope:sourceId` or `alias:key`"
                .into(),
        );
    }
    check_id(end.strip_prefix(ALIAS_PREFIX).unwrap_or(end))
}
