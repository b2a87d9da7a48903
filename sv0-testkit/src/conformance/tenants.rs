//! Tenants, and the walls between them.

use sv0_engine::{ChangeSet, StorageError};

use super::{Store, TABLE, TENANT, assert_state, commit, get, snapshot};

/// Neither reading a tenant nor a conflict creates it.
pub async fn an_unknown_tenant_is_empty_and_unlisted(store: Store) {
    assert_state(&store, TENANT, 0, "").await;
    let outcome = store.apply_changes(TENANT, ChangeSet::new(1).put(TABLE, "a", "1")).await;
    assert!(matches!(outcome, Err(StorageError::Conflict)), "on 1 of 0: {outcome:?}");
    assert_eq!(get(&*snapshot(&store, TENANT).await, TABLE, "a").await, None);
    assert_eq!(store.tenants().await.expect("tenants are listed"), [""; 0]);
}

/// Names are only text, whatever they mean to a database, and are listed bytewise.
pub async fn awkward_tenant_names_stay_apart(store: Store) {
    let long = ["1", "2"].map(|end| "long".repeat(25) + end);
    let mut names = [
        "acme",
        "Acme",
        "acme ",
        "a.b",
        "a_b",
        "a b",
        "$ne",
        "admin",
        "../a'\"%*",
        "äcme",
        &long[0],
        &long[1],
    ];
    for name in names {
        commit(&store, name, ChangeSet::new(0).put(TABLE, "name", name)).await;
    }
    for name in names {
        assert_state(&store, name, 1, &format!("name={name}")).await;
    }
    names.sort_unstable();
    assert_eq!(store.tenants().await.expect("tenants are listed"), names);
}

/// Each tenant has its own records and revision, even where name and key run together alike.
pub async fn tenants_do_not_affect_each_other(store: Store) {
    tokio::join!(
        commit(&store, "a", ChangeSet::new(0).put(TABLE, "bc", "1").put(TABLE, "k", "1")),
        commit(&store, "ab", ChangeSet::new(0).put(TABLE, "c", "2").put(TABLE, "k", "2")),
    );
    commit(&store, "a", ChangeSet::new(1).delete(TABLE, "k").delete(TABLE, "c")).await;
    assert_state(&store, "a", 2, "bc=1").await;
    assert_state(&store, "ab", 1, "c=2 k=2").await;
    assert_state(&store, "abc", 0, "").await;
    assert_eq!(get(&*snapshot(&store, "a").await, TABLE, "k").await, None);
}
