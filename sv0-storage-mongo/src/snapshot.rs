//! Reads a tenant at one revision.

use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant, SystemTime};

use futures_util::TryStreamExt;
use mongodb::bson::oid::ObjectId;
use mongodb::bson::{Document, doc};
use mongodb::options::{Hint, ReadConcern};
use sv0_engine::{Scan, Snapshot, StorageError, Table, async_trait};
use tokio::sync::Mutex;

use crate::failure::{damaged, failure};
use crate::schema::{
    KEYS_DOWNWARDS, KEYS_PER_QUERY, KEYS_UPWARDS, Record, Tenant, from_hex, to_hex,
};

type Entry = (Vec<u8>, Vec<u8>);

pub(crate) struct Revision {
    tenant: Tenant,
    number: i64,
    /// The token that won each revision met so far.
    winners: Mutex<HashMap<i64, ObjectId>>,
    /// By both clocks: one stops while the machine sleeps, and the other can be set back.
    taken: (Instant, SystemTime),
    lifetime: Duration,
}

impl Revision {
    pub(crate) async fn newest(tenant: Tenant, lifetime: Duration) -> Result<Self, StorageError> {
        let taken = (Instant::now(), SystemTime::now());
        let head = tenant.head().await?;
        let winners = Mutex::new(head.iter().map(|head| (head.revision, head.token)).collect());
        Ok(Self { tenant, number: head.map_or(0, |head| head.revision), winners, taken, lifetime })
    }

    /// The first `limit` entries whose keys meet the condition `keys`.
    async fn read(
        &self,
        table: Table,
        keys: Document,
        reverse: bool,
        limit: usize,
    ) -> Result<Vec<Entry>, StorageError> {
        let mut entries = Vec::new();
        if self.number == 0 || limit == 0 {
            return Ok(entries);
        }
        let filter = self.tenant.filter(doc! {
            "table": i32::from(table.number()),
            "key": keys,
            "until": { "$gt": self.number },
            "revision": { "$lte": self.number },
        });
        let (order, index) = if reverse { (-1, KEYS_DOWNWARDS) } else { (1, KEYS_UPWARDS) };
        // Sorting by `until` too makes the server walk the index forwards.
        let find = self.tenant.records.find(filter).sort(doc! { "key": order, "until": -1 });
        let find = find.hint(Hint::Name(index.into())).batch_size(limit.min(10_000) as u32 + 8);
        let mut cursor = find.await.map_err(failure)?;
        let mut next = cursor.try_next().await.map_err(failure)?;
        while next.is_some() && entries.len() < limit {
            let wanted = (limit - entries.len()).min(KEYS_PER_QUERY);
            let mut keys = Vec::<Vec<Record>>::new();
            while let Some(record) = next.take() {
                let is_full = keys.len() == wanted;
                match keys.last_mut() {
                    Some(versions) if versions[0].key == record.key => versions.push(record),
                    _ if is_full => {
                        next = Some(record);
                        break;
                    }
                    _ => keys.push(vec![record]),
                }
                next = cursor.try_next().await.map_err(failure)?;
            }
            self.drop_losers(&mut keys).await?;
            for versions in keys {
                entries.extend(self.assemble(versions)?);
            }
        }
        self.check_age()?;
        Ok(entries)
    }

    async fn drop_losers(&self, keys: &mut [Vec<Record>]) -> Result<(), StorageError> {
        let mut winners = self.winners.lock().await;
        let revisions = keys.iter().flatten().map(|record| record.revision);
        let unknown = BTreeSet::from_iter(revisions.filter(|number| !winners.contains_key(number)));
        if !unknown.is_empty() {
            let listed = Vec::from_iter(unknown.iter().copied());
            let filter = self.tenant.filter(doc! { "revision": { "$in": listed } });
            let find = self.tenant.commits.find(filter).read_concern(ReadConcern::local());
            let mut commits = find.await.map_err(failure)?;
            while let Some(commit) = commits.try_next().await.map_err(failure)? {
                winners.insert(commit.revision, commit.token);
            }
        }
        if let Some(missing) = unknown.iter().find(|number| !winners.contains_key(number)) {
            return Err(damaged(&self.tenant.id, &format!("commit {missing} is missing")));
        }
        for versions in keys {
            versions.retain(|record| winners.get(&record.revision) == Some(&record.token));
        }
        Ok(())
    }

    /// The newest of one key's versions, unless that removes it.
    fn assemble(&self, mut records: Vec<Record>) -> Result<Option<Entry>, StorageError> {
        let newest = records.iter().map(|record| record.revision).max();
        records.retain(|record| Some(record.revision) == newest);
        // A part that was retired during the query can come twice.
        records.sort_by_key(|record| record.part);
        records.dedup_by_key(|record| record.part);
        let Some(first) = records.first().filter(|first| first.parts > 0) else { return Ok(None) };
        let is_whole = records.iter().map(|record| record.part).eq(0..first.parts);
        let Some(key) = from_hex(&first.key).filter(|_| is_whole) else {
            self.check_age()?;
            return Err(damaged(&self.tenant.id, "a record is incomplete"));
        };
        let value = records.into_iter().map(|record| record.value.bytes).reduce(|mut all, part| {
            all.extend(part);
            all
        });
        Ok(value.map(|value| (key, value)))
    }

    /// Checked after reading, because what an older snapshot needs may have expired meanwhile.
    fn check_age(&self) -> Result<(), StorageError> {
        let age = self.taken.0.elapsed().max(self.taken.1.elapsed().unwrap_or_default());
        if age < self.lifetime {
            return Ok(());
        }
        Err(StorageError::failed(format!(
            "this snapshot is older than {} seconds; read the tenant again",
            self.lifetime.as_secs()
        )))
    }
}

#[async_trait]
impl Snapshot for Revision {
    fn revision(&self) -> u64 {
        self.number.unsigned_abs()
    }

    async fn get(
        &self,
        table: Table,
        keys: Vec<Vec<u8>>,
    ) -> Result<Vec<Option<Vec<u8>>>, StorageError> {
        let mut values = Vec::with_capacity(keys.len());
        for keys in keys.chunks(KEYS_PER_QUERY) {
            let listed = Vec::from_iter(keys.iter().map(|key| to_hex(key)));
            let found = self.read(table, doc! { "$in": listed }, false, usize::MAX).await?;
            let found: HashMap<_, _> = found.into_iter().collect();
            values.extend(keys.iter().map(|key| found.get(key).cloned()));
        }
        Ok(values)
    }

    async fn scan(&self, table: Table, scan: Scan) -> Result<Vec<Entry>, StorageError> {
        let mut range = doc! { "$gte": to_hex(&scan.from) };
        if let Some(before) = &scan.before {
            if *before <= scan.from {
                return Ok(Vec::new());
            }
            range.insert("$lt", to_hex(before));
        }
        self.read(table, range, scan.reverse, scan.limit.unwrap_or(usize::MAX)).await
    }
}
