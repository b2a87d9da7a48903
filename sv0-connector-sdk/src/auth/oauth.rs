//! Fetches and renews OAuth access tokens.

use std::{
    sync::{PoisonError, RwLock},
    time::Duration,
};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use reqwest::header::{AUTHORIZATION, CONTENT_TYPE};
use serde_json::Value;
use tokio::{sync::Mutex, time::Instant};
use url::{Url, form_urlencoded};

use super::{AuthHeader, certificate::Certificate};
use crate::{
    ConnectorError, ErrorKind, Response, Result, Secret, Verdict,
    error::Handling,
    http::{Retries, Transport, http_client},
};

/// How long before its end a token is renewed, unless that is more than half of its life.
const RENEWAL_MARGIN: Duration = Duration::from_secs(300);
/// For a server that does not say. If it is wrong, a 401 renews the token.
const ASSUMED_LIFETIME_SECONDS: u32 = 3600;

pub(super) enum ClientProof {
    Secret(Secret),
    Certificate(Box<Certificate>),
    RefreshToken { token: RwLock<Secret>, client_secret: Option<Secret> },
}

#[derive(Clone)]
pub(super) struct Token {
    pub(super) header: AuthHeader,
    secret: Secret,
    renew_at: Instant,
}

impl Token {
    pub(super) fn claims(&self) -> Option<Value> {
        claims_of(self.secret.expose())
    }
}

/// The unverified claims of a token that is a JWT.
pub(crate) fn claims_of(token: &str) -> Option<Value> {
    let payload = BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1)?).ok()?;
    serde_json::from_slice(&payload).ok().filter(Value::is_object)
}

pub(crate) struct TokenSource {
    http: reqwest::Client,
    url: Url,
    client_id: String,
    scope: Option<String>,
    proof: ClientProof,
    /// Locked while a token is fetched, so that concurrent requests share one. A failure is
    /// shared too: a wrong secret tried by every request could lock the account.
    latest: Mutex<Option<Result<Token>>>,
}

impl TokenSource {
    pub(super) fn new(
        url: Url,
        client_id: &str,
        scope: Option<String>,
        proof: ClientProof,
    ) -> Result<Self> {
        Ok(Self {
            http: http_client(&url)?,
            url,
            client_id: client_id.to_owned(),
            scope,
            proof,
            latest: Mutex::new(None),
        })
    }

    pub(super) async fn current(&self, transport: &Transport) -> Result<Token> {
        let mut latest = self.latest.lock().await;
        latest
            .take_if(|latest| latest.as_ref().is_ok_and(|token| Instant::now() >= token.renew_at));
        match &*latest {
            Some(outcome) => outcome.clone(),
            None => latest.insert(self.fetch(transport).await).clone(),
        }
    }

    pub(super) async fn discard(&self, refused: &AuthHeader) {
        self.latest.lock().await.take_if(|latest| {
            latest.as_ref().is_ok_and(|token| token.header.value == refused.value)
        });
    }

    pub(super) async fn forget_failure(&self) {
        self.latest.lock().await.take_if(|latest| latest.is_err());
    }

    async fn fetch(&self, transport: &Transport) -> Result<Token> {
        let mut retries = Retries::new(transport);
        loop {
            let error = match self.ask(transport).await {
                Ok(token) => return Ok(token),
                Err(error) => error,
            };
            match retries.allow(error, Duration::ZERO) {
                Ok(wait) => transport.sleep(wait).await,
                Err(error) => {
                    let error = error.context(format_args!("cannot sign in at {}", self.url));
                    return Err(error.handled(Handling::Abort).scrubbed(&transport.redactor));
                }
            }
        }
    }

    async fn ask(&self, transport: &Transport) -> Result<Token> {
        let asked_at = Instant::now();
        let request = self
            .http
            .post(self.url.clone())
            .header(CONTENT_TYPE, "application/x-www-form-urlencoded")
            .body(self.form(transport)?);
        let response = transport.exchange(request).await?;
        if let Some(error) = response.failure(verdict(&response), &transport.redactor) {
            let is_refusal = error.kind() == ErrorKind::AuthFailure;
            return Err(if is_refusal {
                error.noting("check the credentials in the configuration")
            } else {
                error
            });
        }

        let body = response.body();
        let secret = Secret::new(body["access_token"].as_str().unwrap_or_default());
        transport.redactor.learn(&secret);
        if let Some(rotated) =
            body["refresh_token"].as_str().filter(|token| !token.is_empty()).map(Secret::new)
        {
            transport.redactor.learn(&rotated);
            if let ClientProof::RefreshToken { token, .. } = &self.proof {
                *token.write().unwrap_or_else(PoisonError::into_inner) = rotated;
            }
        }
        let header = AuthHeader::new(AUTHORIZATION, "Bearer ", &secret)
            .filter(|_| !secret.expose().is_empty())
            .ok_or_else(|| {
                ConnectorError::new(ErrorKind::AuthFailure, "the answer has no usable access_token")
            })?;
        // Some servers write the number as a string.
        let seconds = body["expires_in"]
            .to_string()
            .trim_matches('"')
            .parse()
            .unwrap_or(ASSUMED_LIFETIME_SECONDS);
        let lifetime = Duration::from_secs(seconds.into());
        tracing::debug!(seconds, "got an access token");
        Ok(Token {
            header,
            secret,
            renew_at: asked_at + (lifetime - RENEWAL_MARGIN.min(lifetime / 2)),
        })
    }

    fn form(&self, transport: &Transport) -> Result<String> {
        let mut form = form_urlencoded::Serializer::new(String::new());
        let is_refresh = matches!(self.proof, ClientProof::RefreshToken { .. });
        form.append_pair(
            "grant_type",
            if is_refresh { "refresh_token" } else { "client_credentials" },
        )
        .append_pair("client_id", &self.client_id);
        form.extend_pairs(self.scope.iter().map(|scope| ("scope", scope)));
        match &self.proof {
            ClientProof::Secret(secret) => form.append_pair("client_secret", secret.expose()),
            ClientProof::RefreshToken { token, client_secret } => form
                .extend_pairs(client_secret.iter().map(|secret| ("client_secret", secret.expose())))
                .append_pair(
                    "refresh_token",
                    token.read().unwrap_or_else(PoisonError::into_inner).expose(),
                ),
            ClientProof::Certificate(certificate) => {
                let assertion = certificate.assertion(&self.client_id, self.url.as_str())?;
                transport.redactor.learn(&assertion);
                form.append_pair(
                    "client_assertion_type",
                    "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
                )
                .append_pair("client_assertion", assertion.expose())
            }
        };
        Ok(form.finish())
    }
}

/// Whatever a token endpoint refuses, or redirects, is a failure to sign in.
fn verdict(response: &Response) -> Option<Verdict> {
    let refused =
        (300..500).contains(&response.status()) && !matches!(response.status(), 408 | 429);
    refused.then_some(Verdict::Fail(ErrorKind::AuthFailure))
}
