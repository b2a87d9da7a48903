//! The store, on real files.

use std::path::PathBuf;

use rusqlite::Connection;
use sv0_engine::{ChangeSet, Scan, Snapshot, StorageAdapter, StorageError, Table};
use sv0_storage_sqlite::SqliteStorage;
use tempfile::TempDir;

mod conformance {
    use super::SqliteStorage;

    sv0_testkit::storage_conformance_tests!(async {
        let folder = tempfile::tempdir().unwrap();
        (SqliteStorage::open(folder.path().join("sv0.db")).await.unwrap(), folder)
    });
}

const TABLE: Table = Table::new(3);

/// A store whose tenant `acme` has had one commit, of these keys.
async fn store_with(keys: &[&str]) -> (TempDir, PathBuf, SqliteStorage) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sv0.db");
    let store = SqliteStorage::open(&path).await.unwrap();
    let changes =
        keys.iter().fold(ChangeSet::new(0), |changes, key| changes.put(TABLE, *key, *key));
    store.apply_changes("acme", changes).await.unwrap();
    (folder, path, store)
}

async fn values(snapshot: &dyn Snapshot, scan: Scan) -> String {
    let found = snapshot.scan(TABLE, scan).await.unwrap();
    Vec::from_iter(found.into_iter().map(|(_, value)| String::from_utf8(value).unwrap())).join(",")
}

#[tokio::test]
async fn a_reopened_store_scans_its_own_tenant_and_table_bytewise() {
    let (_folder, path, store) = store_with(&["b", "", "ab", "B", "a"]).await;
    store.apply_changes("Other", ChangeSet::new(0).put(TABLE, "a", "theirs")).await.unwrap();
    store.apply_changes("acme", ChangeSet::new(1).put(Table::new(200), "c", "c")).await.unwrap();
    drop(store);
    let store = SqliteStorage::open(path).await.unwrap();
    assert_eq!(store.tenants().await.unwrap(), ["Other", "acme"]);
    let acme = store.snapshot("acme").await.unwrap();
    for (scan, expected) in [
        (Scan::all(), ",B,a,ab,b"),
        (Scan::all().from("a").before("b"), "a,ab"),
        (Scan::all().before("b").reverse(true).limit(2), "ab,a"),
        (Scan::all().from("b").before("a"), ""),
        (Scan::all().from("b").limit(usize::MAX), "b"),
        (Scan::all().limit(0), ""),
    ] {
        assert_eq!(values(&*acme, scan).await, expected);
    }
    let found = acme.get(TABLE, vec!["c".into(), "a".into(), "".into()]).await.unwrap();
    assert_eq!(found, [None, Some("a".into()), Some("".into())]);
}

#[tokio::test]
async fn newer_and_foreign_files_are_refused_untouched() {
    let (folder, newer, store) = store_with(&["a"]).await;
    drop(store);
    let version =
        Connection::open(&newer).unwrap().query_row("PRAGMA user_version", [], |row| row.get(0));
    assert_eq!(version, Ok(1));
    let [foreign, text] = ["foreign.db", "notes.txt"].map(|name| folder.path().join(name));
    Connection::open(&newer).unwrap().execute_batch("PRAGMA user_version = 2").unwrap();
    Connection::open(&foreign).unwrap().execute_batch("CREATE TABLE mine (x)").unwrap();
    std::fs::write(&text, "not a database\n".repeat(50)).unwrap();
    for path in [newer, foreign, text] {
        let before = std::fs::read(&path).unwrap();
        assert!(
            matches!(SqliteStorage::open(&path).await, Err(StorageError::Unusable(_))),
            "{path:?}"
        );
        assert!(std::fs::read(&path).unwrap() == before, "{path:?}");
    }
}

#[cfg(unix)]
#[tokio::test]
async fn only_the_owner_can_read_the_files() {
    use std::os::unix::fs::PermissionsExt;
    let (folder, _, _store) = store_with(&["a"]).await;
    let files = std::fs::read_dir(folder.path()).unwrap();
    let modes = files.map(|file| file.unwrap().metadata().unwrap().permissions().mode() & 0o777);
    assert_eq!(Vec::from_iter(modes), [0o600; 3]);
}

#[tokio::test(flavor = "multi_thread")]
async fn writers_that_share_a_new_file_lose_no_commit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sv0.db");
    let writers = ["a", "b", "c", "d"].map(|key| {
        let path = path.clone();
        tokio::spawn(async move {
            let store = SqliteStorage::open(path).await?;
            loop {
                let changes = ChangeSet::new(store.snapshot("acme").await?.revision());
                match store.apply_changes("acme", changes.put(TABLE, key, key)).await {
                    Err(StorageError::Conflict) => {}
                    outcome => return outcome,
                }
            }
        })
    });
    for writer in writers {
        writer.await.unwrap().unwrap();
    }
    let acme = SqliteStorage::open(path).await.unwrap().snapshot("acme").await.unwrap();
    assert_eq!((acme.revision(), &*values(&*acme, Scan::all()).await), (4, "a,b,c,d"));
}

#[tokio::test]
async fn a_file_of_one_byte_is_not_taken_for_an_empty_one() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "x").unwrap();
    let refusal = SqliteStorage::open(&file).await.unwrap_err();
    assert!(refusal.to_string().contains("not an sv0 store"));
    assert_eq!(std::fs::read(&file).unwrap(), b"x");
}
