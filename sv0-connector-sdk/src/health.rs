//! Whether a connector can do its work with the credentials that it has.

use serde::{Serialize, Serializer};

use crate::{
    ConnectorError, ErrorKind, PermissionSpec, Result, error::printable, redactor::Redactor,
};

/// The result of a health check.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct HealthCheckResult {
    /// Why the source could not be reached or signed in to.
    #[serde(serialize_with = "kind_and_message")]
    pub error: Option<ConnectorError>,
    /// The permissions that the credentials lack, required or not.
    pub missing_permissions: Vec<PermissionSpec>,
    /// What else the user should know.
    pub warnings: Vec<String>,
}

impl HealthCheckResult {
    /// The source answers and accepts the credentials.
    pub fn healthy() -> Self {
        Self::default()
    }

    /// Notes that a permission is missing. Whether it is required, and what for, is taken from
    /// the connector's metadata. One that is not declared there counts as required.
    #[must_use]
    pub fn missing(mut self, permission: impl Into<String>) -> Self {
        self.missing_permissions.push(PermissionSpec::required(permission, ""));
        self
    }

    /// Adds a warning.
    #[must_use]
    pub fn warning(mut self, warning: impl Into<String>) -> Self {
        self.warnings.push(warning.into());
        self
    }

    /// Whether a sync can start: there is no error, and no required permission is missing.
    pub fn is_healthy(&self) -> bool {
        self.ensure_healthy().is_ok()
    }

    /// The reason why a sync cannot start, as an error.
    pub fn ensure_healthy(&self) -> Result<()> {
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        let required = self.missing_permissions.iter().filter(|permission| permission.required);
        let names: Vec<_> = required.map(|permission| permission.name.as_str()).collect();
        if names.is_empty() {
            return Ok(());
        }
        let message =
            format!("the credentials lack required permissions; grant {}", names.join(", "));
        Err(ConnectorError::new(ErrorKind::PermissionDenied, message))
    }

    /// The connector's findings, completed from its `declared` permissions and safe to print.
    pub(crate) fn complete(
        found: Result<Self>,
        declared: &[PermissionSpec],
        redactor: &Redactor,
    ) -> Self {
        let mut result =
            found.unwrap_or_else(|error| Self { error: Some(error), ..Self::default() });
        result.error = result.error.map(|error| error.scrubbed(redactor));
        for warning in &mut result.warnings {
            *warning = printable(&redactor.scrub(warning));
        }
        for missing in &mut result.missing_permissions {
            if let Some(permission) =
                declared.iter().find(|permission| permission.name == missing.name)
            {
                missing.clone_from(permission);
            }
        }
        result
    }
}

fn kind_and_message<S: Serializer>(
    error: &Option<ConnectorError>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    error
        .as_ref()
        .map(|error| serde_json::json!({"kind": error.kind(), "message": error.message()}))
        .serialize(serializer)
}
