//! What follows a commit. Readers are right without it, and any writer can repeat any step.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::TryStreamExt;
use mongodb::bson::doc;
use mongodb::error::Result;
use mongodb::options::Hint;
use serde::Deserialize;

use crate::schema::{BY_REVISION, Commit, KEYS_PER_QUERY, KEYS_UPWARDS, Tenant, UNTIDY};

#[derive(Deserialize)]
struct Written {
    table: i32,
    key: String,
    parts: i32,
}

/// Tidies every commit that needs it, so also those of writers that were killed.
pub(crate) async fn tidy(tenant: &Tenant) -> Result<()> {
    let untidy = tenant.commits.find(tenant.filter(doc! { "is_tidy": false }));
    let untidy: Vec<Commit> = untidy.hint(Hint::Name(UNTIDY.into())).await?.try_collect().await?;
    for commit in untidy {
        let Commit { revision, token } = commit;
        let losers = tenant.filter(doc! { "revision": revision, "token": { "$ne": token } });
        tenant.records.delete_many(losers).hint(Hint::Name(BY_REVISION.into())).await?;
        retire_replaced(tenant, commit).await?;
        let entry = tenant.filter(doc! { "revision": revision });
        tenant.commits.update_one(entry, doc! { "$set": { "is_tidy": true } }).await?;
    }
    Ok(())
}

/// Starts the grace period of the versions that `commit` replaced.
async fn retire_replaced(tenant: &Tenant, Commit { revision, token }: Commit) -> Result<()> {
    let own = tenant.filter(doc! { "revision": revision, "token": token });
    let records = tenant.records.clone_with_type::<Written>();
    let written = records.find(own.clone()).projection(doc! { "table": 1, "key": 1, "parts": 1 });
    let mut written = written.hint(Hint::Name(BY_REVISION.into())).await?;
    let (mut tables, mut has_removals) = (BTreeMap::<_, BTreeSet<_>>::new(), false);
    while let Some(Written { table, key, parts }) = written.try_next().await? {
        tables.entry(table).or_default().insert(key);
        has_removals |= parts == 0;
    }
    for (table, keys) in tables {
        for keys in Vec::from_iter(keys).chunks(KEYS_PER_QUERY) {
            let older = tenant.filter(doc! {
                "table": table,
                "key": { "$in": keys.to_vec() },
                "until": { "$gt": revision },
                "revision": { "$lt": revision },
            });
            let retire =
                doc! { "$set": { "until": revision }, "$currentDate": { "retired_at": true } };
            records.update_many(older, retire).hint(Hint::Name(KEYS_UPWARDS.into())).await?;
        }
    }
    // Last, and with `until` left alone: a reader may have just passed what a removal hides.
    if has_removals {
        let mut removals = own;
        removals.insert("parts", 0);
        let retire = doc! { "$currentDate": { "retired_at": true } };
        records.update_many(removals, retire).hint(Hint::Name(BY_REVISION.into())).await?;
    }
    Ok(())
}
