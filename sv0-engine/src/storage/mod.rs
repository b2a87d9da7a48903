//! The contract between the engine and a database.

mod memory;

use std::fmt;
use std::ops::Bound;

use async_trait::async_trait;

pub use memory::MemoryStorage;

/// Keeps each tenant's records, and changes them atomically.
///
/// A tenant is a few ordered [`Table`]s of byte keys and byte values, and a revision that every
/// commit raises by one. The engine packs many nodes, edges or events into one value, so an
/// adapter needs no graph logic and is never called per node.
#[async_trait]
pub trait StorageAdapter: Send + Sync + 'static {
    /// The tenants that have had a commit, sorted bytewise.
    async fn tenants(&self) -> Result<Vec<String>, StorageError>;

    /// The tenant as it is now. One that has had no commit is empty, at revision 0.
    async fn snapshot(&self, tenant: &str) -> Result<Box<dyn Snapshot>, StorageError>;

    /// Commits all of `changes` or none, durably. Fails with [`StorageError::Conflict`] unless the
    /// tenant is still at [`ChangeSet::base_revision`].
    async fn apply_changes(&self, tenant: &str, changes: ChangeSet) -> Result<(), StorageError>;
}

/// One tenant at one revision. Later commits never show in it.
#[async_trait]
pub trait Snapshot: Send + Sync + 'static {
    /// The number of commits that it includes.
    fn revision(&self) -> u64;

    /// The value of each key, in the order of `keys`.
    async fn get(
        &self,
        table: Table,
        keys: Vec<Vec<u8>>,
    ) -> Result<Vec<Option<Vec<u8>>>, StorageError>;

    /// The keys and values in a range, ordered bytewise by key.
    async fn scan(&self, table: Table, scan: Scan)
    -> Result<Vec<(Vec<u8>, Vec<u8>)>, StorageError>;
}

/// One of a tenant's tables. Adapters treat all alike, and must accept ones that are new to them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Table(u8);

impl Table {
    /// The table with this number.
    pub const fn new(number: u8) -> Self {
        Self(number)
    }

    /// Its number, which never changes.
    pub const fn number(self) -> u8 {
        self.0
    }
}

/// A range of keys to read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scan {
    /// The lowest key, included.
    pub from: Vec<u8>,
    /// The key above the highest, if there is a bound.
    pub before: Option<Vec<u8>>,
    /// Whether to start at the highest key.
    pub reverse: bool,
    /// The most records to give.
    pub limit: Option<usize>,
}

impl Scan {
    /// The whole table.
    pub const fn all() -> Self {
        Self { from: Vec::new(), before: None, reverse: false, limit: None }
    }

    /// Starts at this key.
    #[must_use]
    pub fn from(self, key: impl Into<Vec<u8>>) -> Self {
        Self { from: key.into(), ..self }
    }

    /// Stops short of this key.
    #[must_use]
    pub fn before(self, key: impl Into<Vec<u8>>) -> Self {
        Self { before: Some(key.into()), ..self }
    }

    /// Reads downwards if `reverse` is true.
    #[must_use]
    pub fn reverse(self, reverse: bool) -> Self {
        Self { reverse, ..self }
    }

    /// Gives at most this many records.
    #[must_use]
    pub fn limit(self, limit: usize) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// Never inverted, which a `BTreeMap` would panic on.
    fn bounds(&self) -> (Bound<&[u8]>, Bound<&[u8]>) {
        let end = self.before.as_ref().map(|before| &before.max(&self.from)[..]);
        (Bound::Included(&self.from), end.map_or(Bound::Unbounded, Bound::Excluded))
    }
}

/// Everything that one commit writes.
#[derive(Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChangeSet {
    /// The revision that the changes were planned on.
    pub base_revision: u64,
    /// At most one for each key of a table.
    pub writes: Vec<Write>,
}

impl ChangeSet {
    /// No changes yet, on top of `base_revision`.
    pub fn new(base_revision: u64) -> Self {
        Self { base_revision, writes: Vec::new() }
    }

    /// Sets a key.
    #[must_use]
    pub fn put(mut self, table: Table, key: impl Into<Vec<u8>>, value: impl Into<Vec<u8>>) -> Self {
        self.writes.push(Write { table, key: key.into(), value: Some(value.into()) });
        self
    }

    /// Removes a key, if it is there.
    #[must_use]
    pub fn delete(mut self, table: Table, key: impl Into<Vec<u8>>) -> Self {
        self.writes.push(Write { table, key: key.into(), value: None });
        self
    }
}

impl fmt::Debug for ChangeSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ChangeSet({} writes on revision {})", self.writes.len(), self.base_revision)
    }
}

/// One key set or removed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Write {
    /// Where.
    pub table: Table,
    /// Up to 2 KiB, and possibly empty.
    pub key: Vec<u8>,
    /// Usually a few KiB, but of any size. `None` removes the key.
    pub value: Option<Vec<u8>>,
}

/// Why a store could not do what was asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StorageError {
    /// Another commit came first. The engine plans again.
    #[error("the tenant was changed by another writer; try again")]
    Conflict,
    /// What was opened is not a store that this version can use. It was left untouched.
    #[error("{0}")]
    Unusable(String),
    /// The database failed.
    #[error("{0}")]
    Failed(Box<dyn std::error::Error + Send + Sync>),
}

impl StorageError {
    /// A failure of the database. The text must hold no password.
    pub fn failed(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Failed(cause.into())
    }
}
