//! A store that lives as long as the process.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;

use super::{ChangeSet, Scan, Snapshot, StorageAdapter, StorageError, Table};

/// An in-memory store, for tests and one-off analysis. Clones share their content.
#[derive(Clone, Default)]
pub struct MemoryStorage {
    tenants: Arc<Mutex<BTreeMap<String, Tenant>>>,
}

type Records = BTreeMap<Vec<u8>, Arc<[u8]>>;

/// A snapshot shares the tables, and a commit copies one only while a snapshot still holds it.
#[derive(Clone, Default)]
struct Tenant {
    revision: u64,
    tables: BTreeMap<Table, Arc<Records>>,
}

impl MemoryStorage {
    /// An empty store.
    pub fn new() -> Self {
        Self::default()
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, Tenant>> {
        self.tenants.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl std::fmt::Debug for MemoryStorage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("MemoryStorage").finish_non_exhaustive()
    }
}

#[async_trait]
impl StorageAdapter for MemoryStorage {
    async fn tenants(&self) -> Result<Vec<String>, StorageError> {
        Ok(self.lock().keys().cloned().collect())
    }

    async fn snapshot(&self, tenant: &str) -> Result<Box<dyn Snapshot>, StorageError> {
        Ok(Box::new(self.lock().get(tenant).cloned().unwrap_or_default()))
    }

    async fn apply_changes(&self, tenant: &str, changes: ChangeSet) -> Result<(), StorageError> {
        let mut tenants = self.lock();
        if tenants.get(tenant).map_or(0, |tenant| tenant.revision) != changes.base_revision {
            return Err(StorageError::Conflict);
        }
        let tenant = tenants.entry(tenant.to_owned()).or_default();
        tenant.revision += 1;
        for write in changes.writes {
            let records = Arc::make_mut(tenant.tables.entry(write.table).or_default());
            match write.value {
                Some(value) => records.insert(write.key, value.into()),
                None => records.remove(&write.key),
            };
        }
        Ok(())
    }
}

#[async_trait]
impl Snapshot for Tenant {
    fn revision(&self) -> u64 {
        self.revision
    }

    async fn get(
        &self,
        table: Table,
        keys: Vec<Vec<u8>>,
    ) -> Result<Vec<Option<Vec<u8>>>, StorageError> {
        let records = self.tables.get(&table);
        Ok(keys.iter().map(|key| Some(records?.get(key)?.to_vec())).collect())
    }

    async fn scan(
        &self,
        table: Table,
        scan: Scan,
    ) -> Result<Vec<(Vec<u8>, Vec<u8>)>, StorageError> {
        let Some(records) = self.tables.get(&table) else { return Ok(Vec::new()) };
        let range = records
            .range::<[u8], _>(scan.bounds())
            .map(|(key, value)| (key.clone(), value.to_vec()));
        let limit = scan.limit.unwrap_or(usize::MAX);
        Ok(if scan.reverse {
            range.rev().take(limit).collect()
        } else {
            range.take(limit).collect()
        })
    }
}
