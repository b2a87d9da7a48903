//! Revisions, conflicts, isolation and atomicity.

use sv0_engine::{ChangeSet, Scan, StorageError};

use super::{
    OTHER_TABLE, Store, TABLE, TENANT, assert_state, commit, contents, get, scan, snapshot,
};

/// That holds for a commit with no writes too.
pub async fn every_commit_raises_the_revision_by_one(store: Store) {
    commit(&store, TENANT, ChangeSet::new(0)).await;
    assert_state(&store, TENANT, 1, "").await;
    assert_eq!(store.tenants().await.expect("tenants are listed"), [TENANT]);
    commit(&store, TENANT, ChangeSet::new(1).put(TABLE, "a", "1").put(TABLE, "b", "2")).await;
    commit(&store, TENANT, ChangeSet::new(2)).await;
    assert_state(&store, TENANT, 3, "a=1 b=2").await;
}

/// A commit on an earlier or a later revision is a conflict, and none of it ever shows.
pub async fn a_conflicting_commit_writes_nothing(store: Store) {
    commit(&store, TENANT, ChangeSet::new(0).put(TABLE, "a", "1")).await;
    commit(&store, TENANT, ChangeSet::new(1).put(TABLE, "b", "2")).await;
    for base in [0, 1, 3, 99] {
        let changes = ChangeSet::new(base).delete(TABLE, "a").put(TABLE, "x", "lost");
        let outcome = store.apply_changes(TENANT, changes).await;
        assert!(matches!(outcome, Err(StorageError::Conflict)), "on {base} of 2: {outcome:?}");
        assert_state(&store, TENANT, 2, "a=1 b=2").await;
    }
    commit(&store, TENANT, ChangeSet::new(2)).await;
    commit(&store, TENANT, ChangeSet::new(3)).await;
    assert_state(&store, TENANT, 4, "a=1 b=2").await;
}

/// Of six commits on one revision, a tenant's first included, one lands and five conflict.
pub async fn one_of_several_racing_commits_wins(store: Store) {
    let mut landed = Vec::new();
    for base in 0..4 {
        let racers = [0, 1, 2, 3, 4, 5].map(|racer| {
            let (store, key) = (store.clone(), format!("{base}-{racer}"));
            let changes = ChangeSet::new(base).put(TABLE, &*key, "won");
            tokio::spawn(async move { store.apply_changes(TENANT, changes).await.map(|()| key) })
        });
        for racer in racers {
            match racer.await.expect("a commit does not panic") {
                Ok(key) => landed.push(format!("{key}=won")),
                Err(StorageError::Conflict) => {}
                Err(error) => panic!("losing a race is a conflict, not: {error}"),
            }
        }
        assert_eq!(landed.len() as u64, base + 1, "one commit wins each race: {landed:?}");
        assert_state(&store, TENANT, base + 1, &landed.join(" ")).await;
    }
}

/// A snapshot keeps its revision's records, even if it is first read after later commits.
pub async fn snapshots_miss_later_commits(store: Store) {
    let mut snapshots = Vec::new();
    for changes in [
        ChangeSet::new(0).put(TABLE, "a", "1").put(TABLE, "b", "1"),
        ChangeSet::new(1).put(TABLE, "a", "2").delete(TABLE, "b").put(TABLE, "c", "2"),
        ChangeSet::new(2).delete(TABLE, "a").put(TABLE, "b", "3"),
        ChangeSet::new(3).delete(TABLE, "b").delete(TABLE, "c"),
    ] {
        snapshots.push(snapshot(&store, TENANT).await);
        commit(&store, TENANT, changes).await;
    }
    let expected = [(0, ""), (1, "a=1 b=1"), (2, "a=2 c=2"), (3, "b=3 c=2")];
    for (then, expected) in snapshots.iter().zip(expected) {
        assert_eq!((then.revision(), &*contents(&**then, TABLE).await), expected);
    }
    assert_eq!(get(&*snapshots[1], TABLE, "c").await, None, "a later record is absent");
    assert_eq!(get(&*snapshots[2], TABLE, "b").await, None, "so is one that came back later");
    assert_state(&store, TENANT, 4, "").await;
}

/// While commits rewrite two tables, each snapshot has exactly the records of its revision.
pub async fn readers_never_see_half_a_commit(store: Store) {
    const COMMITS: u64 = 8;
    const RECORDS: u64 = 300;
    // The keys move on by one with each revision, so every commit adds, replaces and deletes.
    let records_at = |revision: u64| {
        let keys = (revision..revision + RECORDS).filter(move |_| revision > 0);
        keys.map(move |key| (key.to_be_bytes().to_vec(), revision.to_be_bytes().to_vec()))
    };
    let writing = store.clone();
    let writer = tokio::spawn(async move {
        for base in 0..COMMITS {
            let mut changes = ChangeSet::new(base);
            for table in [TABLE, OTHER_TABLE] {
                changes = records_at(base + 1)
                    .fold(changes, |changes, (key, value)| changes.put(table, key, value))
                    .delete(table, base.to_be_bytes());
            }
            commit(&writing, TENANT, changes).await;
            tokio::task::yield_now().await;
        }
    });
    let read = async || {
        let (mut revision, mut is_last) = (0, false);
        while !is_last {
            is_last = writer.is_finished();
            let now = snapshot(&store, TENANT).await;
            assert!(now.revision() >= revision, "revisions do not go back");
            revision = now.revision();
            for table in [TABLE, OTHER_TABLE] {
                let found = scan(&*now, table, Scan::all()).await;
                assert!(found.into_iter().eq(records_at(revision)), "revision {revision} is torn");
            }
            tokio::task::yield_now().await;
        }
        revision
    };
    let last_seen = tokio::join!(read(), read());
    writer.await.expect("every commit succeeds");
    assert_eq!(last_seen, (COMMITS, COMMITS));
}
