//! Turns the configured credentials into a header on each request.

mod certificate;
pub(crate) mod oauth;

use base64::{Engine, prelude::BASE64_STANDARD};
use reqwest::header::{AUTHORIZATION, HeaderName, HeaderValue};

use self::{
    certificate::Certificate,
    oauth::{ClientProof, TokenSource},
};
use crate::{
    ConnectorConfig, ConnectorError, CredentialKind, Result, Secret,
    config::Secrets,
    http::{Transport, secure_url},
    redactor::Redactor,
};

/// How a source authenticates requests. The secrets come from the configuration.
#[derive(Debug, Clone)]
pub struct Auth(Scheme);

#[derive(Debug, Clone)]
enum Scheme {
    ClientCredentials { token_url: String, scope: Option<String> },
    RefreshToken { token_url: String, scope: Option<String> },
    Bearer,
    Header(String),
    Basic,
}

impl Auth {
    /// The OAuth 2.0 client credentials grant, for the types `oauth2_client_credentials` and
    /// `certificate`. Tokens are renewed shortly before they expire, and once after a 401.
    pub fn client_credentials(token_url: impl Into<String>, scope: Option<&str>) -> Self {
        Self(Scheme::ClientCredentials {
            token_url: token_url.into(),
            scope: scope.map(str::to_owned),
        })
    }

    /// The OAuth 2.0 refresh token grant, for the type `oauth2_refresh_token`. If the server gives
    /// a new refresh token, the session uses it from then on, but does not save it: the configured
    /// one must stay valid for the next sync.
    pub fn refresh_token(token_url: impl Into<String>, scope: Option<&str>) -> Self {
        Self(Scheme::RefreshToken { token_url: token_url.into(), scope: scope.map(str::to_owned) })
    }

    /// `Authorization: Bearer`, for the types `pat` and `api_key`.
    pub fn bearer() -> Self {
        Self(Scheme::Bearer)
    }

    /// The secret alone in the header `name`, for the types `api_key` and `pat`.
    pub fn header(name: impl Into<String>) -> Self {
        Self(Scheme::Header(name.into()))
    }

    /// `Authorization: Basic`, for the type `basic`.
    pub fn basic() -> Self {
        Self(Scheme::Basic)
    }

    fn accepted_kinds(&self) -> &'static [CredentialKind] {
        match self.0 {
            Scheme::ClientCredentials { .. } => {
                &[CredentialKind::ClientSecret, CredentialKind::Certificate]
            }
            Scheme::Bearer | Scheme::Header(_) => &[CredentialKind::Pat, CredentialKind::ApiKey],
            Scheme::RefreshToken { .. } => &[CredentialKind::RefreshToken],
            Scheme::Basic => &[CredentialKind::Basic],
        }
    }

    pub(crate) fn check_kind(&self, config: &ConnectorConfig) -> Result<()> {
        if self.accepted_kinds().contains(&config.credentials().kind()) {
            return Ok(());
        }
        let names: Vec<_> = self.accepted_kinds().iter().map(|kind| kind.as_str()).collect();
        Err(config
            .invalid("credentials.type", format!("this connector takes {}", names.join(" or "))))
    }
}

/// The header that authenticates one request.
#[derive(Clone)]
pub(crate) struct AuthHeader {
    pub(crate) name: HeaderName,
    pub(crate) value: HeaderValue,
}

impl AuthHeader {
    fn new(name: HeaderName, prefix: &str, secret: &Secret) -> Option<Self> {
        let mut value = HeaderValue::from_str(&format!("{prefix}{}", secret.expose())).ok()?;
        value.set_sensitive(true);
        Some(Self { name, value })
    }
}

pub(crate) enum Authenticator {
    Fixed(AuthHeader),
    OAuth(Box<TokenSource>),
}

impl Authenticator {
    pub(crate) fn new(
        auth: &Auth,
        config: &ConnectorConfig,
        secrets: Secrets,
        redactor: &Redactor,
    ) -> Result<Self> {
        let Secrets { main, optional } = secrets;
        [&main].into_iter().chain(&optional).for_each(|secret| redactor.learn(secret));
        let credentials = config.credentials();
        let header = match &auth.0 {
            Scheme::ClientCredentials { token_url, scope }
            | Scheme::RefreshToken { token_url, scope } => {
                let proof = match credentials.kind() {
                    CredentialKind::Certificate => Certificate::from_pem(&main, optional.as_ref())
                        .map(|certificate| ClientProof::Certificate(Box::new(certificate)))
                        .map_err(|problem| config.invalid("credentials.certificate", problem))?,
                    CredentialKind::RefreshToken => {
                        ClientProof::RefreshToken { token: main.into(), client_secret: optional }
                    }
                    _ => ClientProof::Secret(main),
                };
                let url = secure_url(token_url).map_err(|error| error.context("the token URL"))?;
                let tokens = TokenSource::new(url, credentials.client_id()?, scope.clone(), proof)?;
                return Ok(Self::OAuth(Box::new(tokens)));
            }
            Scheme::Bearer => AuthHeader::new(AUTHORIZATION, "Bearer ", &main),
            Scheme::Header(name) => {
                let invalid =
                    |_| ConnectorError::config(format!("{name:?} is not a valid header name"));
                AuthHeader::new(HeaderName::try_from(name).map_err(invalid)?, "", &main)
            }
            Scheme::Basic => {
                let pair = Secret::new(format!("{}:{}", credentials.username()?, main.expose()));
                let encoded = Secret::new(BASE64_STANDARD.encode(pair.expose()));
                redactor.learn(&encoded);
                AuthHeader::new(AUTHORIZATION, "Basic ", &encoded)
            }
        };
        let unusable = || {
            config
                .invalid("credentials", "the secret has a line break or another control character")
        };
        header.map(Self::Fixed).ok_or_else(unusable)
    }

    pub(crate) async fn header(&self, transport: &Transport) -> Result<AuthHeader> {
        match self {
            Self::Fixed(header) => Ok(header.clone()),
            Self::OAuth(tokens) => Ok(tokens.current(transport).await?.header),
        }
    }

    /// Notes that the source refused `header`, so that the next request gets a new token.
    pub(crate) async fn refused(&self, header: &AuthHeader) {
        if let Self::OAuth(tokens) = self {
            tokens.discard(header).await;
        }
    }

    pub(crate) async fn claims(&self, transport: &Transport) -> Result<Option<serde_json::Value>> {
        match self {
            Self::Fixed(_) => Ok(None),
            Self::OAuth(tokens) => Ok(tokens.current(transport).await?.claims()),
        }
    }

    /// Lets the next request try to sign in, although the last try failed.
    pub(crate) async fn forget_failure(&self) {
        if let Self::OAuth(tokens) = self {
            tokens.forget_failure().await;
        }
    }
}
