use std::cell::Cell;

use sv0_engine::{AccessQuery, Engine, MemoryStorage, Paging};
use sv0_testkit::strategies::proptest::test_runner::{Config, RngSeed, TestRunner};
use sv0_testkit::strategies::{TENANT, history};

#[test]
fn histories_are_accepted_give_access_and_equal_a_rebuild() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let config = Config {
        cases: 12,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    };
    let rows = Cell::new(0);
    let outcome = TestRunner::new(config).run(&history(5), |graphs| {
        runtime.block_on(async {
            let engine = Engine::new(MemoryStorage::new());
            for graph in graphs {
                engine.ingest(graph).await?;
                assert_eq!(engine.rebuild(TENANT).await?.corrected, 0);
            }
            let access =
                engine.read(TENANT).await?.access(AccessQuery::default(), Paging::ALL).await?;
            rows.set(rows.get() + access.items.len());
            Ok(())
        })
    });
    outcome.unwrap();
    assert!(rows.get() > 20, "the graphs are too sparse to test anything: {} rows", rows.get());
}
