//! The two collections that hold the engine's tables.
//!
//! `engine_records` has versions of keys, each stamped with the revision and the token of the
//! attempt that staged it. `engine_commits` says which token won each revision. A key's value at
//! a revision is its newest version up to there whose token won.

use std::time::Duration;

use mongodb::bson::oid::ObjectId;
use mongodb::bson::{Binary, Document, doc};
use mongodb::options::{CollectionOptions, IndexOptions, ReadConcern};
use mongodb::{Collection, Database, IndexModel};
use serde::{Deserialize, Serialize};
use sv0_engine::StorageError;

use crate::failure::failure;

pub(crate) const LONGEST_SNAPSHOT: Duration = Duration::from_secs(2 * 3600);
/// How long a replaced version is kept. The margin is for servers whose clocks differ.
const GRACE: Duration = LONGEST_SNAPSHOT.saturating_mul(2);

/// Keeps a list of keys, at up to 4 KiB each in hex, well below the size of a command.
pub(crate) const KEYS_PER_QUERY: usize = 1000;

// A query is not isolated from updates, so an index entry that moved behind its cursor would be
// missed. `until` only falls, and both indexes sort it downwards, so entries only move ahead.
pub(crate) const KEYS_UPWARDS: &str = "keys_upwards";
pub(crate) const KEYS_DOWNWARDS: &str = "keys_downwards";
pub(crate) const BY_REVISION: &str = "by_revision";
pub(crate) const UNTIDY: &str = "untidy";

/// One part of one version of a key.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    pub(crate) tenant_id: String,
    pub(crate) table: i32,
    /// In hex, which sorts bytewise. BSON sorts binaries by length first.
    pub(crate) key: String,
    pub(crate) revision: i64,
    pub(crate) token: ObjectId,
    /// A revision by which it is known to be replaced. This only lets readers skip it.
    pub(crate) until: i64,
    pub(crate) part: i32,
    /// 0 if this version removes the key.
    pub(crate) parts: i32,
    pub(crate) value: Binary,
}

/// The attempt that won a revision.
#[derive(Clone, Copy, Deserialize)]
pub(crate) struct Commit {
    pub(crate) revision: i64,
    pub(crate) token: ObjectId,
}

/// One tenant's share of the collections.
#[derive(Clone)]
pub(crate) struct Tenant {
    pub(crate) id: String,
    pub(crate) records: Collection<Record>,
    pub(crate) commits: Collection<Commit>,
}

impl Tenant {
    pub(crate) fn new(database: &Database, id: &str) -> Self {
        // Records are only read up to a revision that a majority has, so every later primary has
        // them too, whereas a new primary's majority view can lag behind that revision.
        let local = CollectionOptions::builder().read_concern(ReadConcern::local()).build();
        let records = database.collection_with_options("engine_records", local);
        Self { id: id.to_owned(), records, commits: commits(database) }
    }

    /// `conditions`, for this tenant only.
    pub(crate) fn filter(&self, conditions: Document) -> Document {
        let mut filter = doc! { "tenant_id": &self.id };
        filter.extend(conditions);
        filter
    }

    /// The newest commit that a majority has.
    pub(crate) async fn head(&self) -> Result<Option<Commit>, StorageError> {
        let newest = self.commits.find_one(self.filter(doc! {})).sort(doc! { "revision": -1 });
        newest.await.map_err(failure)
    }
}

pub(crate) fn commits(database: &Database) -> Collection<Commit> {
    database.collection("engine_commits")
}

pub(crate) async fn create_indexes(database: &Database) -> mongodb::error::Result<()> {
    let index = |keys, options| IndexModel::builder().keys(keys).options(Some(options)).build();
    let named = |name: &str| IndexOptions::builder().name(name.to_owned());
    let by_key =
        |order: i32| doc! { "tenant_id": 1, "table": 1, "key": order, "until": -1, "revision": 1 };
    let Tenant { records, commits, .. } = Tenant::new(database, "");
    records
        .create_indexes([
            index(by_key(1), named(KEYS_UPWARDS).build()),
            index(by_key(-1), named(KEYS_DOWNWARDS).build()),
            index(doc! { "tenant_id": 1, "revision": 1, "token": 1 }, named(BY_REVISION).build()),
            index(
                doc! { "retired_at": 1 },
                named("expiry").expire_after(GRACE).sparse(true).build(),
            ),
        ])
        .await?;
    commits
        .create_indexes([
            index(doc! { "tenant_id": 1, "revision": 1 }, named(BY_REVISION).unique(true).build()),
            index(doc! { "tenant_id": 1, "is_tidy": 1 }, named(UNTIDY).build()),
        ])
        .await?;
    Ok(())
}

pub(crate) fn to_hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}

pub(crate) fn from_hex(text: &str) -> Option<Vec<u8>> {
    let byte = |start| u8::from_str_radix(text.get(start..start + 2)?, 16).ok();
    (0..text.len()).step_by(2).map(byte).collect()
}
