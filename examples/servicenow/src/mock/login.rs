//! The three ways to sign in.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Value, json};
use wiremock::Request;

use super::reply::Reply;
use super::{API_KEY, CLIENT_ID, CLIENT_SECRET, PASSWORD, USERNAME};

const ACCESS_TOKEN: &str = "mock-snow-access-token";

/// A way to sign in. The mock accepts them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Auth {
    /// [`USERNAME`] and [`PASSWORD`].
    Basic,
    /// A token for [`CLIENT_ID`] and [`CLIENT_SECRET`].
    OAuth,
    /// [`API_KEY`].
    ApiKey,
}

impl Auth {
    pub(super) const ALL: [Self; 3] = [Self::Basic, Self::OAuth, Self::ApiKey];

    pub(super) fn secret(self) -> &'static str {
        match self {
            Self::Basic => PASSWORD,
            Self::OAuth => CLIENT_SECRET,
            Self::ApiKey => API_KEY,
        }
    }

    pub(super) fn credentials(self, secret: Value) -> Value {
        match self {
            Self::Basic => json!({"type": "basic", "username": USERNAME, "password": secret}),
            Self::OAuth => json!({
                "type": "oauth2_client_credentials", "clientId": CLIENT_ID, "clientSecret": secret,
            }),
            Self::ApiKey => json!({"type": "api_key", "apiKey": secret}),
        }
    }

    pub(super) fn admits(self, request: &Request) -> bool {
        let (name, wanted) = match self {
            Self::Basic => {
                let pair = STANDARD.encode(format!("{USERNAME}:{PASSWORD}"));
                ("authorization", format!("Basic {pair}"))
            }
            Self::OAuth => ("authorization", format!("Bearer {ACCESS_TOKEN}")),
            Self::ApiKey => ("x-sn-apikey", API_KEY.to_owned()),
        };
        request.headers.get(name).is_some_and(|value| *value == *wanted)
    }
}

/// `POST /oauth_token.do`, which understands only a form.
pub(super) fn issue_token(body: &[u8]) -> Reply {
    let has = |name: &str, wanted: &str| {
        url::form_urlencoded::parse(body).any(|(key, value)| key == name && value == wanted)
    };
    let is_granted = has("grant_type", "client_credentials")
        || (has("grant_type", "password")
            && has("username", USERNAME)
            && has("password", PASSWORD));
    if !(is_granted && has("client_id", CLIENT_ID) && has("client_secret", CLIENT_SECRET)) {
        let refusal = json!({"error_description": "access_denied", "error": "server_error"});
        return Reply::json(401, refusal);
    }
    let token = json!({
        "access_token": ACCESS_TOKEN, "scope": "useraccount", "token_type": "Bearer",
        "expires_in": 1799,
    });
    Reply::json(200, token)
}
