//! Keys, values and their order.

use sv0_engine::{ChangeSet, Scan, Snapshot};

use super::{
    OTHER_TABLE, Store, TABLE, TENANT, assert_state, commit, contents, get, scan, snapshot,
};

/// Commits each key with itself as its value.
async fn holding(store: &Store, keys: &[impl AsRef<[u8]>]) -> Box<dyn Snapshot> {
    let put = |changes: ChangeSet, key: &[u8]| changes.put(TABLE, key, key);
    commit(store, TENANT, keys.iter().map(AsRef::as_ref).fold(ChangeSet::new(0), put)).await;
    snapshot(store, TENANT).await
}

async fn keys_in(snapshot: &dyn Snapshot, range: Scan) -> Vec<Vec<u8>> {
    let (keys, values): (Vec<_>, Vec<_>) = scan(snapshot, TABLE, range).await.into_iter().unzip();
    assert!(keys == values, "a scan gives each key with its own value");
    keys
}

/// `get` answers once for each key, absent and repeated ones too.
pub async fn get_answers_in_the_order_asked(store: Store) {
    let now = holding(&store, &["a", "b", "c"]).await;
    let found = now.get(TABLE, ["c", "x", "a", "c", ""].map(Vec::from).into()).await;
    let expected = [Some("c"), None, Some("a"), Some("c"), None].map(|value| value.map(Vec::from));
    assert_eq!(found.expect("a get succeeds"), expected);
    assert!(now.get(TABLE, Vec::new()).await.expect("a get of no keys succeeds").is_empty());
}

/// The last write to a key counts, and deleting an absent key is no error.
pub async fn puts_replace_and_deletes_remove(store: Store) {
    holding(&store, &["a", "b", "c"]).await;
    let changes = ChangeSet::new(1).put(TABLE, "a", "new").delete(TABLE, "b").delete(TABLE, "x");
    commit(&store, TENANT, changes).await;
    assert_state(&store, TENANT, 2, "a=new c=c").await;
    let now = snapshot(&store, TENANT).await;
    assert_eq!(get(&*now, TABLE, "b").await, None);
    let first_two = scan(&*now, TABLE, Scan::all().limit(2)).await;
    assert_eq!(first_two.len(), 2, "replaced and deleted records do not count towards a limit");
    commit(&store, TENANT, ChangeSet::new(2).put(TABLE, "b", "back").delete(TABLE, "a")).await;
    assert_state(&store, TENANT, 3, "b=back c=c").await;
}

/// One key is a different record in each table.
pub async fn tables_are_separate(store: Store) {
    let both = ChangeSet::new(0).put(TABLE, "a", "1").put(OTHER_TABLE, "a", "2");
    commit(&store, TENANT, both).await;
    assert_state(&store, TENANT, 1, "a=1").await;
    commit(&store, TENANT, ChangeSet::new(1).delete(TABLE, "a")).await;
    assert_state(&store, TENANT, 2, "").await;
    assert_eq!(contents(&*snapshot(&store, TENANT).await, OTHER_TABLE).await, "a=2");
}

/// Keys sort as unsigned bytes: not by length, case or locale, and a zero byte ends nothing.
pub async fn keys_sort_bytewise(store: Store) {
    let mut keys: [&[u8]; 13] = [
        b"b",
        b"\xff",
        b"a\0b",
        b"B",
        b"\0",
        b"ab",
        b"\x80",
        b"a",
        b"\xff\xff",
        b"a\0",
        b"\x7f",
        b"\0\0",
        b"$a.b",
    ];
    let now = holding(&store, &keys).await;
    keys.sort_unstable();
    assert_eq!(keys_in(&*now, Scan::all()).await, keys);
    for (place, key) in keys.iter().enumerate() {
        assert_eq!(keys_in(&*now, Scan::all().from(*key)).await, keys[place..]);
        assert_eq!(keys_in(&*now, Scan::all().before(*key)).await, keys[..place]);
    }
}

/// `from` is included, `before` is not, and an inverted range or a limit of 0 gives nothing.
pub async fn scans_keep_to_their_bounds(store: Store) {
    let now = holding(&store, &["a", "b", "d", "e"]).await;
    for (range, expected) in [
        (Scan::all().from("b").before("e"), "bd"),
        (Scan::all().from("c").before("z"), "de"),
        (Scan::all().from("b").before("e").reverse(true), "db"),
        (Scan::all().reverse(true).limit(3), "edb"),
        (Scan::all().from("b").limit(1), "b"),
        (Scan::all().limit(usize::MAX), "abde"),
        (Scan::all().limit(0), ""),
        (Scan::all().before(""), ""),
        (Scan::all().from("b").before("b"), ""),
        (Scan::all().from("e").before("a"), ""),
        (Scan::all().from("z"), ""),
    ] {
        let found = keys_in(&*now, range.clone()).await.concat();
        assert_eq!(String::from_utf8_lossy(&found), expected, "{range:?}");
    }
}

/// More records than a driver's batch can be read at once, or in pages without loss or repeat.
pub async fn scans_page_in_both_directions(store: Store) {
    let keys = Vec::from_iter((0..2_500_u16).map(|number| number.to_be_bytes().to_vec()));
    let now = holding(&store, &keys).await;
    assert!(keys_in(&*now, Scan::all()).await == keys, "a scan with no limit gives everything");
    let values = now.get(TABLE, keys.clone()).await.expect("a get of many keys succeeds");
    assert!(values.iter().flatten().eq(&keys), "a get of many keys gives them all");
    for reverse in [false, true] {
        let mut range = Scan::all().reverse(reverse).limit(333);
        let mut expected = keys.clone();
        if reverse {
            expected.reverse();
        }
        for page in expected.chunks(333) {
            assert!(keys_in(&*now, range.clone()).await == page, "the page of {range:?}");
            let last = &page[page.len() - 1][..];
            range = if reverse { range.before(last) } else { range.from([last, &[0]].concat()) };
        }
        assert!(keys_in(&*now, range).await.is_empty(), "nothing follows the last page");
    }
}

/// A key can be empty, and keys of 2 KiB can differ in their last byte alone.
pub async fn empty_and_long_keys_are_kept(store: Store) {
    let long = |last| [&[0xfe; 2047][..], &[last]].concat();
    let keys = [Vec::new(), long(1), long(2)];
    let now = holding(&store, &keys).await;
    assert!(keys_in(&*now, Scan::all()).await == keys, "a scan gives all three keys");
    for key in keys {
        assert!(get(&*now, TABLE, &*key).await == Some(key), "a get finds the key");
    }
    commit(&store, TENANT, ChangeSet::new(1).delete(TABLE, "").delete(TABLE, long(1))).await;
    let left = keys_in(&*snapshot(&store, TENANT).await, Scan::all()).await;
    assert!(left == [long(2)], "a delete removes just its own key");
}

/// An empty value is not an absent one, and a value of 20 MB is kept and replaced whole.
pub async fn empty_and_huge_values_are_kept(store: Store) {
    // A prime period shows parts that are swapped.
    let huge = Vec::from_iter(0..251_u8).repeat(80_000);
    let changes = ChangeSet::new(0).put(TABLE, "a", "").put(TABLE, "b", &*huge).put(TABLE, "c", "");
    commit(&store, TENANT, changes).await;
    let now = snapshot(&store, TENANT).await;
    assert_eq!(get(&*now, TABLE, "a").await, Some(Vec::new()));
    assert!(get(&*now, TABLE, "b").await.as_ref() == Some(&huge), "a get gives the whole value");
    let last_two = scan(&*now, TABLE, Scan::all().reverse(true).limit(2)).await;
    assert!(last_two == [("c".into(), Vec::new()), ("b".into(), huge)], "so does a scan");
    commit(&store, TENANT, ChangeSet::new(1).put(TABLE, "b", "small")).await;
    assert_state(&store, TENANT, 2, "a= b=small c=").await;
}
