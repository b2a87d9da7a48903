//! Work follows the change, not the tenant's size.

use std::sync::{Arc, Mutex};

use sv0_engine::*;

use crate::world::{World, everyone, rows};

/// Counts the calls to what it wraps, and the bytes read. It can also lose a race on purpose.
struct Metered<T>(T, Arc<Mutex<Meter>>);

#[derive(Default)]
struct Meter {
    calls: usize,
    bytes: usize,
    conflicts_left: usize,
}

impl<T> Metered<T> {
    fn count<'a>(&self, values: impl Iterator<Item = &'a Vec<u8>>) {
        let mut meter = self.1.lock().unwrap();
        meter.calls += 1;
        meter.bytes += values.map(Vec::len).sum::<usize>();
    }
}

#[async_trait]
impl StorageAdapter for Metered<MemoryStorage> {
    async fn tenants(&self) -> Result<Vec<String>, StorageError> {
        self.0.tenants().await
    }

    async fn snapshot(&self, tenant: &str) -> Result<Box<dyn Snapshot>, StorageError> {
        Ok(Box::new(Metered(self.0.snapshot(tenant).await?, self.1.clone())))
    }

    async fn apply_changes(&self, tenant: &str, changes: ChangeSet) -> Result<(), StorageError> {
        if let left @ 1.. = &mut self.1.lock().unwrap().conflicts_left {
            *left -= 1;
            return Err(StorageError::Conflict);
        }
        self.count([].iter());
        self.0.apply_changes(tenant, changes).await
    }
}

#[async_trait]
impl Snapshot for Metered<Box<dyn Snapshot>> {
    fn revision(&self) -> u64 {
        self.0.revision()
    }

    async fn get(
        &self,
        table: Table,
        keys: Vec<Vec<u8>>,
    ) -> Result<Vec<Option<Vec<u8>>>, StorageError> {
        self.0.get(table, keys).await.inspect(|values| self.count(values.iter().flatten()))
    }

    async fn scan(
        &self,
        table: Table,
        scan: Scan,
    ) -> Result<Vec<(Vec<u8>, Vec<u8>)>, StorageError> {
        self.0.scan(table, scan).await.inspect(|found| self.count(found.iter().map(|pair| &pair.1)))
    }
}

fn metered() -> (World, Arc<Mutex<Meter>>) {
    let meter = Arc::<Mutex<Meter>>::default();
    (World::on(Engine::new(Metered(MemoryStorage::new(), meter.clone()))), meter)
}

#[tokio::test]
async fn calls_are_few_and_small_questions_read_little() {
    let (mut world, meter) = metered();
    let take = || std::mem::take(&mut *meter.lock().unwrap());
    let tenant = |name| {
        let items = "identity i# displayName=?#; role r#; permission p#; resource x#; i# HAS_ROLE r#; r# GRANTS p#; p# APPLIES_TO x#";
        format!("1250*{}", items.replace(';', ";1250*").replace('?', name))
    };
    world.apply(&tenant("old")).await.unwrap();
    world.apply(&tenant("new")).await.unwrap();
    let calls = take().calls;
    assert!(calls < 60, "{calls} calls");
    world.engine.rebuild("acme").await.unwrap();
    let whole = take().bytes;
    world.apply("delta; i7 HAS_ROLE r900").await.unwrap();
    let delta = take().bytes;
    assert_eq!(rows(&world.read().await, AccessQuery::of("t:i7")).await.len(), 2);
    let query = take().bytes;
    assert!(delta * 5 < whole && query * 5 < whole, "{delta} and {query} of {whole}");
}

#[tokio::test]
async fn a_conflict_is_planned_again() {
    let (mut world, meter) = metered();
    meter.lock().unwrap().conflicts_left = 2;
    assert_eq!(world.apply("$").await.unwrap().nodes_created, 3);
    assert_eq!(world.read().await.syncs(Paging::ALL).await.unwrap().items.len(), 1);
}

#[tokio::test]
async fn a_cycle_of_three_thousand_roles_is_followed_to_its_end() {
    let ring: String = (0..3000).map(|n| format!("g{n} HAS_ROLE g{};", (n + 1) % 3000)).collect();
    let (mut world, _) = World::after(&format!(
        "$; identity i; 3000*role g#; {ring} i HAS_ROLE g0; g2999 HAS_ROLE r"
    ))
    .await;
    assert_eq!(rows(&world.read().await, everyone()).await, ["i - x [r] [read] [] 0"]);
    assert_eq!(
        world.apply("delta; -edge g1500-g1501").await.unwrap().entities_to_evaluate,
        ["t:i"]
    );
    assert!(rows(&world.read().await, everyone()).await.is_empty());
}
