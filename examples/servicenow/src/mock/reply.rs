//! Answers in the service's shapes.

use serde_json::{Value, json};
use wiremock::ResponseTemplate;

const JSON: &str = "application/json;charset=UTF-8";

pub(super) struct Reply {
    status: u16,
    content_type: &'static str,
    pub(super) headers: Vec<(&'static str, String)>,
    /// A string is sent as it is, without quotes.
    pub(super) body: Value,
}

impl Reply {
    pub(super) fn json(status: u16, body: Value) -> Self {
        Self { status, content_type: JSON, headers: Vec::new(), body }
    }

    pub(super) fn html(page: &str) -> Self {
        Self { content_type: "text/html", ..Self::json(200, page.into()) }
    }

    pub(super) fn error(status: u16, message: &str, detail: Option<&str>) -> Self {
        let error = json!({"message": message, "detail": detail});
        Self::json(status, json!({"error": error, "status": "failure"}))
    }

    pub(super) fn unauthenticated() -> Self {
        Self::error(401, "User Not Authenticated", Some("Required to provide Auth information"))
            .header("WWW-Authenticate", "Basic realm=\"Service-now\"")
    }

    pub(super) fn forbidden(table: &str) -> Self {
        let detail = format!("User is unauthorized to access table: {table}");
        Self::error(403, "User Not Authorized", Some(&detail))
    }

    pub(super) fn not_found() -> Self {
        let detail = "Record doesn't exist or ACL restricts the record retrieval";
        Self::error(404, "No Record found", Some(detail))
    }

    pub(super) fn header(mut self, name: &'static str, value: impl ToString) -> Self {
        self.headers.push((name, value.to_string()));
        self
    }

    pub(super) fn into_response(self) -> ResponseTemplate {
        let body = self.body.as_str().map_or_else(|| self.body.to_string(), Into::into);
        let response = ResponseTemplate::new(self.status).set_body_raw(body, self.content_type);
        self.headers.iter().fold(response, |it, (name, value)| it.insert_header(*name, value))
    }
}
