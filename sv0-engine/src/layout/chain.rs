//! Chains and their versions.

use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};
use sv0_model::{ChainRole, Timestamp};

use super::entity::Key;
use super::{Digest, Instant, Revision, key};
use crate::{ChainEventType, ChainStatus, ChainSummary, ChainType};

/// A SHA-256.
pub(crate) type Hash = [u8; 32];

pub(crate) fn chain_id(tenant: &str, anchor_id: &str) -> Hash {
    Sha256::digest([tenant, ":", anchor_id].concat()).into()
}

pub(crate) fn to_hex(hash: &Hash) -> String {
    hash.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(crate) fn from_hex(text: &str) -> Option<Hash> {
    let (pairs, []) = text.as_bytes().as_chunks::<2>() else { return None };
    let digit = |digit: u8| char::from(digit).to_digit(16).map(|value| value as u8);
    let bytes: Option<Vec<u8>> =
        pairs.iter().map(|[high, low]| Some(digit(*high)? << 4 | digit(*low)?)).collect();
    bytes?.try_into().ok()
}

pub(crate) fn version_key(chain: &Hash, revision: Revision) -> Vec<u8> {
    [&chain[..], &key([revision])].concat()
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredChain {
    pub(crate) anchor: Key,
    pub(crate) first_detected: Timestamp,
    /// The revisions of the versions before this one, oldest first.
    pub(crate) earlier: Vec<Revision>,
    pub(crate) version: Version,
    /// When it becomes dormant unless its anchor runs. A timer is set for it.
    pub(crate) dormant_at: Option<Instant>,
    /// What users said, which no rebuild could recover.
    pub(crate) own_name: Option<String>,
    pub(crate) successor: Option<Hash>,
    pub(crate) predecessors: Vec<Hash>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Version {
    pub(crate) number: u32,
    pub(crate) revision: Revision,
    pub(crate) at: Timestamp,
    /// Of a broken version: the last time at which the chain was whole.
    pub(crate) last_whole: Option<Timestamp>,
    pub(crate) events: Vec<ChainEventType>,
    pub(crate) composition: Composition,
}

/// What follows from the graph alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Composition {
    pub(crate) name: String,
    pub(crate) chain_type: ChainType,
    pub(crate) status: ChainStatus,
    pub(crate) hash: Hash,
    /// From the triggers to the identities.
    pub(crate) execution: Vec<Member>,
    /// Names the rest, which all chains with the same authority share.
    pub(crate) authority: Digest,
    #[serde(with = "as_json")]
    pub(crate) summary: ChainSummary,
}

pub(crate) type Member = (Key, ChainRole);

/// So that the summary can gain keys without a new store format.
mod as_json {
    use serde::{Deserialize, Deserializer, Serializer, de, ser};

    use crate::ChainSummary;

    pub(super) fn serialize<S: Serializer>(
        summary: &ChainSummary,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        to.serialize_str(&serde_json::to_string(summary).map_err(ser::Error::custom)?)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<ChainSummary, D::Error> {
        serde_json::from_str(<&str>::deserialize(from)?).map_err(de::Error::custom)
    }
}
