//! The storage suite passes a sound adapter and catches broken ones.

use sv0_engine::{
    ChangeSet, MemoryStorage, Scan, Snapshot, StorageAdapter, StorageError, Table, async_trait,
};
use sv0_testkit::conformance::{self, Store};

mod in_memory {
    sv0_testkit::storage_conformance_tests!(async { sv0_engine::MemoryStorage::new() });
}

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    IgnoresConflicts,
    FoldsTenantCase,
    SkipsDeletes,
    CutsLongValues,
    SortsByLength,
    ReadsTheLatest,
    TearsACommit,
}

#[derive(Clone)]
struct Flawed(MemoryStorage, Flaw);

impl Flawed {
    fn name(&self, tenant: &str) -> String {
        if self.1 == Flaw::FoldsTenantCase { tenant.to_lowercase() } else { tenant.to_owned() }
    }
}

#[async_trait]
impl StorageAdapter for Flawed {
    async fn tenants(&self) -> Result<Vec<String>, StorageError> {
        self.0.tenants().await
    }

    async fn snapshot(&self, tenant: &str) -> Result<Box<dyn Snapshot>, StorageError> {
        let tenant = self.name(tenant);
        let sound = self.0.snapshot(&tenant).await?;
        Ok(Box::new(FlawedSnapshot { sound, store: self.clone(), tenant }))
    }

    async fn apply_changes(&self, tenant: &str, mut set: ChangeSet) -> Result<(), StorageError> {
        match self.1 {
            Flaw::IgnoresConflicts => set.base_revision = self.snapshot(tenant).await?.revision(),
            Flaw::SkipsDeletes => set.writes.retain(|write| write.value.is_some()),
            Flaw::TearsACommit if set.base_revision == 7 => {
                set.writes.retain(|write| write.table == Table::new(200));
            }
            Flaw::CutsLongValues => {
                let values = set.writes.iter_mut().filter_map(|write| write.value.as_mut());
                values.for_each(|value| value.truncate(16 << 20));
            }
            _ => {}
        }
        self.0.apply_changes(&self.name(tenant), set).await
    }
}

struct FlawedSnapshot {
    sound: Box<dyn Snapshot>,
    store: Flawed,
    tenant: String,
}

type Bytes = Vec<u8>;

#[async_trait]
impl Snapshot for FlawedSnapshot {
    fn revision(&self) -> u64 {
        self.sound.revision()
    }

    async fn get(
        &self,
        table: Table,
        keys: Vec<Bytes>,
    ) -> Result<Vec<Option<Bytes>>, StorageError> {
        if self.store.1 == Flaw::ReadsTheLatest {
            return self.store.0.snapshot(&self.tenant).await?.get(table, keys).await;
        }
        self.sound.get(table, keys).await
    }

    async fn scan(&self, table: Table, scan: Scan) -> Result<Vec<(Bytes, Bytes)>, StorageError> {
        let mut records = self.sound.scan(table, scan).await?;
        if self.store.1 == Flaw::SortsByLength {
            records.sort_by_key(|(key, _)| key.len());
        }
        Ok(records)
    }
}

fn assert_caught(flaw: Flaw, behaviour: impl AsyncFnOnce(Store)) {
    let run = || conformance::run(async { Flawed(MemoryStorage::new(), flaw) }, behaviour);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(run));
    assert!(outcome.is_err(), "flaw {} was not caught", flaw as u8);
}

#[test]
fn broken_adapters_are_caught() {
    assert_caught(Flaw::IgnoresConflicts, conformance::a_conflicting_commit_writes_nothing);
    assert_caught(Flaw::FoldsTenantCase, conformance::awkward_tenant_names_stay_apart);
    assert_caught(Flaw::FoldsTenantCase, conformance::graphs_of_tenants_stay_apart);
    assert_caught(Flaw::SkipsDeletes, conformance::puts_replace_and_deletes_remove);
    assert_caught(Flaw::CutsLongValues, conformance::empty_and_huge_values_are_kept);
    assert_caught(Flaw::SortsByLength, conformance::keys_sort_bytewise);
    assert_caught(Flaw::ReadsTheLatest, conformance::snapshots_miss_later_commits);
    assert_caught(Flaw::TearsACommit, conformance::readers_never_see_half_a_commit);
}
