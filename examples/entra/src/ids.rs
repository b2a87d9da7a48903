//! Source ids of what is not a directory object, and labels of edges. Stored graphs depend on
//! them, and gaps are narrowed by how they start.

pub(crate) const APIS: &str = "api/";
pub(crate) const DIRECTORY_ROLES: &str = "directoryRole/";
pub(crate) const DIRECTORY_ACTIONS: &str = "directoryAction/";

pub(crate) const DELEGATED_LABEL: &str = "delegated";
pub(crate) const ASSIGNED_LABEL: &str = "assigned";
pub(crate) const ELIGIBLE_LABEL: &str = "eligible";
pub(crate) const DIRECTORY_LABEL: &str = "directory";

/// A service principal as a resource. Its roles and permissions start with this, and it labels
/// their assignments.
pub(crate) fn api(principal: &str) -> String {
    format!("{APIS}{principal}")
}

/// What the credentials of one kind on one object start with. A signing certificate and its
/// password share a key id, so the kind is needed.
pub(crate) fn credentials(object: &str, kind: &str) -> String {
    format!("credential/{object}/{kind}/")
}

pub(crate) fn federated_credentials(object: &str) -> String {
    credentials(object, "federated")
}

pub(crate) fn directory_role(definition: &str, scope: Option<&str>) -> String {
    match scope {
        Some(scope) => format!("{DIRECTORY_ROLES}{definition}/{}", scope.trim_start_matches('/')),
        None => format!("{DIRECTORY_ROLES}{definition}"),
    }
}
