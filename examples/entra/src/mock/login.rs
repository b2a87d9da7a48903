//! The token endpoint.

use std::collections::HashMap;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};
use url::{Url, form_urlencoded};

use super::reply::Reply;
use super::{CLIENT_ID, CLIENT_SECRET, TENANT_DOMAIN, TENANT_ID};

const JWT_BEARER: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

/// Ends every token, so that a test can search logs for it.
const SIGNATURE: &str = "bW9jay1hY2Nlc3MtdG9rZW4";

pub(super) fn issue_token(url: &Url, body: &[u8], permissions: &[String]) -> Reply {
    let form: HashMap<_, _> = form_urlencoded::parse(body).collect();
    let field = |name: &str| form.get(name).map_or("", AsRef::as_ref);
    let tenant = url.path().split('/').nth(1).unwrap_or_default();
    let audience = url.origin().ascii_serialization();

    if ![TENANT_ID, TENANT_DOMAIN].iter().any(|known| known.eq_ignore_ascii_case(tenant)) {
        return refusal(400, "invalid_request", 90_002, &format!("Tenant '{tenant}' not found."));
    }
    if field("grant_type") != "client_credentials" {
        return refusal(400, "unsupported_grant_type", 70_003, "The grant type is not supported.");
    }
    if field("client_id") != CLIENT_ID {
        return refusal(400, "unauthorized_client", 700_016, "The application was not found.");
    }
    if field("scope") != format!("{audience}/.default") {
        return refusal(400, "invalid_scope", 70_011, "The provided scope is not valid.");
    }
    if field("client_assertion_type") == JWT_BEARER {
        if !is_well_formed_assertion(field("client_assertion"), url) {
            return refusal(401, "invalid_client", 700_027, "Client assertion is not valid.");
        }
    } else if field("client_secret") != CLIENT_SECRET {
        return refusal(401, "invalid_client", 7_000_215, "Invalid client secret is provided.");
    }

    let header = encode(&json!({"typ": "JWT", "alg": "RS256"}));
    let mut claims = json!({"aud": audience, "tid": TENANT_ID, "appid": CLIENT_ID, "idtyp": "app"});
    if !permissions.is_empty() {
        claims["roles"] = permissions.into();
    }
    let token = format!("{header}.{}.{SIGNATURE}", encode(&claims));
    Reply::new(
        200,
        json!({"token_type": "Bearer", "expires_in": 3599, "ext_expires_in": 3599, "access_token": token}),
    )
}

/// The permissions of an `Authorization` header, if it carries a token that was issued here.
pub(super) fn permissions_of(authorization: &str) -> Option<Vec<String>> {
    let token = authorization.strip_prefix("Bearer ").filter(|token| token.ends_with(SIGNATURE))?;
    Some(serde_json::from_value(decode(token, 1)?["roles"].take()).unwrap_or_default())
}

/// The signature is not checked, as the mock knows no certificate.
fn is_well_formed_assertion(assertion: &str, token_url: &Url) -> bool {
    let (Some(header), Some(claims)) = (decode(assertion, 0), decode(assertion, 1)) else {
        return false;
    };
    (header["x5t"].is_string() || header["x5t#S256"].is_string())
        && claims["aud"] == token_url.as_str()
        && claims["iss"] == CLIENT_ID
        && claims["sub"] == CLIENT_ID
        && claims["jti"].is_string()
        && claims["exp"].as_i64() > claims["nbf"].as_i64()
}

fn refusal(status: u16, error: &str, code: u32, message: &str) -> Reply {
    let (trace, time) = ("2c7e4a90-18b5-4d63-a7f2-5b0d9c3e6a81", "2026-01-05 10:15:00Z");
    let description = format!("AADSTS{code}: {message}\r\nTrace ID: {trace}\r\nTimestamp: {time}");
    let body = json!({
        "error": error, "error_description": description, "error_codes": [code],
        "timestamp": time, "trace_id": trace, "correlation_id": trace,
    });
    Reply::new(status, body)
}

fn encode(part: &Value) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(part.to_string())
}

fn decode(jwt: &str, part: usize) -> Option<Value> {
    serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(jwt.split('.').nth(part)?).ok()?).ok()
}
