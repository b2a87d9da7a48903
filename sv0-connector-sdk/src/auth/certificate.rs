//! Client assertions (RFC 7523), signed with a certificate's key.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use ring::{
    rand::SystemRandom,
    signature::{RSA_PSS_SHA256, RsaKeyPair},
};
use rustls_pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use serde_json::json;
use sha2::{Digest, Sha256};

use crate::{ConnectorError, Result, Secret};

const LIFETIME_SECONDS: i64 = 600;

pub(super) struct Certificate {
    key: RsaKeyPair,
    thumbprint: String,
}

impl Certificate {
    pub(super) fn from_pem(
        certificate: &Secret,
        key: Option<&Secret>,
    ) -> Result<Self, &'static str> {
        let key = key.unwrap_or(certificate).expose();
        if key.contains("ENCRYPTED") {
            return Err("the private key is encrypted; decrypt it with `openssl pkey`");
        }
        let key = match PrivateKeyDer::from_pem_slice(key.as_bytes()) {
            Ok(PrivateKeyDer::Pkcs8(der)) => RsaKeyPair::from_pkcs8(der.secret_pkcs8_der()).ok(),
            Ok(PrivateKeyDer::Pkcs1(der)) => RsaKeyPair::from_der(der.secret_pkcs1_der()).ok(),
            Ok(_) => None,
            Err(_) => {
                return Err(
                    "no PEM private key was found; append it to the certificate, or set privateKey",
                );
            }
        };
        let key = key.ok_or("the private key must be an RSA key of 2048 to 4096 bits")?;

        // A bundle lists its chain in any order. The client's certificate is the one with this key.
        let public = key.public().as_ref();
        let chain: Vec<_> =
            CertificateDer::pem_slice_iter(certificate.expose().as_bytes()).flatten().collect();
        match chain.iter().find(|der| der.windows(public.len()).any(|window| window == public)) {
            Some(der) => Ok(Self { thumbprint: BASE64.encode(Sha256::digest(der)), key }),
            None if chain.is_empty() => Err("no PEM certificate (BEGIN CERTIFICATE) was found"),
            None => Err("the private key does not belong to this certificate"),
        }
    }

    /// Dated by the wall clock, since that is what the server compares it with.
    pub(super) fn assertion(&self, client_id: &str, audience: &str) -> Result<Secret> {
        let now = chrono::Utc::now().timestamp();
        let header = json!({"alg": "PS256", "typ": "JWT", "x5t#S256": self.thumbprint});
        let claims = json!({
            "aud": audience, "iss": client_id, "sub": client_id, "jti": crate::session::random_uuid(),
            "iat": now, "nbf": now, "exp": now + LIFETIME_SECONDS,
        });
        let message =
            format!("{}.{}", BASE64.encode(header.to_string()), BASE64.encode(claims.to_string()));
        let mut signature = vec![0; self.key.public().modulus_len()];
        self.key
            .sign(&RSA_PSS_SHA256, &SystemRandom::new(), message.as_bytes(), &mut signature)
            .map_err(|_| {
                ConnectorError::config("credentials.certificate: its private key cannot sign")
            })?;
        Ok(Secret::new(format!("{message}.{}", BASE64.encode(signature))))
    }
}
