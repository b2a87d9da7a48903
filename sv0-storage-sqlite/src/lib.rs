//! The embedded SQLite store of sv0: one file, for any number of tenants, readers and writers on
//! one machine.
//!
//! ```
//! use sv0_engine::Engine;
//! use sv0_storage_sqlite::SqliteStorage;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("sv0.db");
//! let engine = Engine::new(SqliteStorage::open(path).await?);
//! assert!(engine.tenants().await?.is_empty());
//! # Ok(())
//! # }
//! ```
//!
//! A commit is on the disk when it returns. The file uses a write-ahead log, so it must not be on
//! a network file system, and a copy made while it is open needs the `-wal` file too.

mod file;
mod pool;
mod records;

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use rusqlite::Connection;
use sv0_engine::{ChangeSet, Scan, Snapshot, StorageAdapter, StorageError, Table, async_trait};

use crate::pool::{Lease, Pool};

/// A store in a SQLite file. Clones share their connections.
#[derive(Clone, Debug)]
pub struct SqliteStorage {
    pool: Arc<Pool>,
}

impl SqliteStorage {
    /// Opens the store at `path`, or makes one that only its owner can read. A file that is not a
    /// store, or is from a newer version, is refused and left untouched.
    pub async fn open(path: impl AsRef<Path>) -> Result<Self, StorageError> {
        let path = path.as_ref().to_owned();
        blocking(move || Ok(Self { pool: Arc::new(Pool::open(&path)?) })).await
    }

    async fn with_lease<T: Send + 'static>(
        &self,
        work: impl FnOnce(Lease) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T, StorageError> {
        let pool = Arc::clone(&self.pool);
        blocking(move || pool.lease().and_then(work).map_err(|error| pool.failure(error))).await
    }
}

#[async_trait]
impl StorageAdapter for SqliteStorage {
    async fn tenants(&self) -> Result<Vec<String>, StorageError> {
        self.with_lease(|lease| records::tenants(&lease)).await
    }

    async fn snapshot(&self, tenant: &str) -> Result<Box<dyn Snapshot>, StorageError> {
        let (tenant, pool) = (tenant.to_owned(), Arc::clone(&self.pool));
        self.with_lease(move |lease| {
            lease.execute_batch("BEGIN")?;
            let (tenant, revision) = records::tenant(&lease, &tenant)?.unwrap_or_default();
            Ok(Box::new(ReadTransaction {
                lease: Arc::new(Mutex::new(lease)),
                pool,
                tenant,
                revision,
            }) as _)
        })
        .await
    }

    async fn apply_changes(&self, tenant: &str, changes: ChangeSet) -> Result<(), StorageError> {
        let tenant = tenant.to_owned();
        let committed =
            self.with_lease(move |lease| records::commit(&lease, &tenant, changes)).await?;
        if committed { Ok(()) } else { Err(StorageError::Conflict) }
    }
}

struct ReadTransaction {
    lease: Arc<Mutex<Lease>>,
    pool: Arc<Pool>,
    /// No tenant has the number 0, so an unknown one has no records.
    tenant: i64,
    revision: u64,
}

impl ReadTransaction {
    async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Connection, i64) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T, StorageError> {
        let (lease, pool, tenant) = (Arc::clone(&self.lease), Arc::clone(&self.pool), self.tenant);
        blocking(move || {
            work(&lease.lock().unwrap_or_else(PoisonError::into_inner), tenant)
                .map_err(|error| pool.failure(error))
        })
        .await
    }
}

#[async_trait]
impl Snapshot for ReadTransaction {
    fn revision(&self) -> u64 {
        self.revision
    }

    async fn get(
        &self,
        table: Table,
        keys: Vec<Vec<u8>>,
    ) -> Result<Vec<Option<Vec<u8>>>, StorageError> {
        self.read(move |connection, tenant| records::get(connection, tenant, table, &keys)).await
    }

    async fn scan(
        &self,
        table: Table,
        scan: Scan,
    ) -> Result<Vec<(Vec<u8>, Vec<u8>)>, StorageError> {
        self.read(move |connection, tenant| records::scan(connection, tenant, table, &scan)).await
    }
}

async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, StorageError> + Send + 'static,
) -> Result<T, StorageError> {
    tokio::task::spawn_blocking(work).await.map_err(StorageError::failed)?
}
