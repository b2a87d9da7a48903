//! Bearer tokens, which alone decide the tenant.

use sha2::{Digest, Sha256};

use crate::{Config, Result};

const SHORTEST_TOKEN: usize = 32;

/// The digest of each token, and its tenant. The tokens themselves are not kept.
pub(crate) struct Tokens(Vec<([u8; 32], String)>);

impl Tokens {
    pub(crate) async fn load(config: &Config) -> Result<Self> {
        if config.tokens.is_empty() {
            return Err("tokens: add one, or nobody can call the service".into());
        }
        let mut tokens = Self(Vec::new());
        for (index, entry) in config.tokens.iter().enumerate() {
            let setting = format!("tokens[{index}].token");
            let secret = config.secret(&setting, &entry.token).await?;
            let token = secret.expose();
            if token.len() < SHORTEST_TOKEN || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
                Err(format!(
                    "{setting}: use {SHORTEST_TOKEN} or more ASCII characters and no spaces, as \
                     from `openssl rand -hex 32`"
                ))?;
            }
            if tokens.tenant_of(token).is_some() {
                Err(format!("{setting}: an earlier entry has this token; give each its own"))?;
            }
            tokens.0.push((Sha256::digest(token).into(), entry.tenant.clone()));
        }
        Ok(tokens)
    }

    /// Compares every byte of every digest, so the time says nothing about how close a guess is.
    pub(crate) fn tenant_of(&self, token: &str) -> Option<&str> {
        let given = Sha256::digest(token);
        self.0.iter().fold(None, |found, (known, tenant)| {
            let pairs = known.iter().zip(given);
            let difference = pairs.fold(0, |bits, (a, b)| std::hint::black_box(bits | (a ^ b)));
            if difference == 0 { Some(tenant) } else { found }
        })
    }
}
