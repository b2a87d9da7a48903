//! A commit with no lock and no transaction: stage the records, then claim the revision.

use std::time::Duration;

use mongodb::bson::oid::ObjectId;
use mongodb::bson::spec::BinarySubtype;
use mongodb::bson::{Binary, DateTime, Document, doc};
use sv0_engine::{ChangeSet, StorageError, Write};

use crate::failure::{failure, is_duplicate};
use crate::schema::{Commit, Record, Tenant, to_hex};

/// A quarter of the most that a document can hold.
const PART_BYTES: usize = 4 << 20;
const BATCH_BYTES: usize = 8 << 20;
const CLAIM_ATTEMPTS: u32 = 5;

pub(crate) async fn commit(tenant: &Tenant, changes: ChangeSet) -> Result<(), StorageError> {
    let base = i64::try_from(changes.base_revision).map_err(|_| StorageError::Conflict)?;
    expect_head(tenant, base).await?;
    let attempt = Commit { revision: base + 1, token: ObjectId::new() };
    let error = match stage(tenant, attempt, changes.writes).await {
        Err(error) => error,
        // An unknown outcome keeps its records, since the claim may yet land.
        Ok(()) if claim(tenant, attempt).await? => return Ok(()),
        Ok(()) => StorageError::Conflict,
    };
    let staged = tenant.filter(doc! { "revision": attempt.revision, "token": attempt.token });
    if let Err(error) = tenant.records.delete_many(staged).await.map_err(failure) {
        tracing::debug!(tenant = tenant.id, %error, "left records that no reader will use");
    }
    Err(error)
}

async fn expect_head(tenant: &Tenant, revision: i64) -> Result<(), StorageError> {
    let head = tenant.head().await?.map_or(0, |head| head.revision);
    if head == revision { Ok(()) } else { Err(StorageError::Conflict) }
}

async fn stage(tenant: &Tenant, attempt: Commit, writes: Vec<Write>) -> Result<(), StorageError> {
    let (mut batch, mut bytes) = (Vec::new(), 0);
    for write in writes {
        for record in split(tenant, attempt, &write) {
            if bytes >= BATCH_BYTES {
                tenant.records.insert_many(std::mem::take(&mut batch)).await.map_err(failure)?;
                bytes = 0;
                expect_head(tenant, attempt.revision - 1).await?;
            }
            bytes += record.key.len() + record.value.bytes.len();
            batch.push(record);
        }
    }
    if !batch.is_empty() {
        tenant.records.insert_many(batch).await.map_err(failure)?;
    }
    Ok(())
}

/// At least one record, so that a removal and an empty value have one too.
fn split(tenant: &Tenant, attempt: Commit, write: &Write) -> Vec<Record> {
    let parts = write.value.as_ref().map_or(0, |value| value.len().div_ceil(PART_BYTES).max(1));
    let mut chunks = write.value.as_deref().unwrap_or_default().chunks(PART_BYTES);
    let record = |part| Record {
        tenant_id: tenant.id.clone(),
        table: write.table.number().into(),
        key: to_hex(&write.key),
        revision: attempt.revision,
        token: attempt.token,
        until: i64::MAX,
        part,
        parts: parts as i32,
        value: Binary {
            subtype: BinarySubtype::Generic,
            bytes: chunks.next().unwrap_or_default().to_vec(),
        },
    };
    (0..parts.max(1) as i32).map(record).collect()
}

/// Whether the attempt won its revision. The unique index lets one insert through, so the insert
/// can be repeated until a majority shows whose it was.
async fn claim(tenant: &Tenant, attempt: Commit) -> Result<bool, StorageError> {
    let Commit { revision, token } = attempt;
    let entry = tenant.filter(
        doc! { "revision": revision, "token": token, "is_tidy": false, "at": DateTime::now() },
    );
    let mut cause = String::from("no majority confirmed it");
    for round in 0..CLAIM_ATTEMPTS {
        tokio::time::sleep(Duration::from_millis(25) * round * round).await;
        match tenant.commits.clone_with_type::<Document>().insert_one(&entry).await {
            Ok(_) => return Ok(true),
            Err(error) if is_duplicate(&error) => {}
            Err(error) => cause = failure(error).to_string(),
        }
        let winner = tenant.commits.find_one(tenant.filter(doc! { "revision": revision })).await;
        if let Ok(Some(winner)) = winner {
            return Ok(winner.token == token);
        }
    }
    Err(StorageError::failed(format!(
        "the commit is either whole or absent, but the server did not say which; \
         it is safe to sync again ({cause})"
    )))
}
