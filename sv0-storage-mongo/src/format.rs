//! The document that marks a database as a store, and says how to read it.

use mongodb::bson::{Document, doc};
use mongodb::{Collection, Database};
use sv0_engine::StorageError;

use crate::failure::{failure, is_duplicate};
use crate::options::Tenancy;

const VERSION: i32 = 1;

/// Names that another program is likely to use, and whose documents a commit would replace.
const COMMON_NAMES: [&str; 2] = ["entities", "events"];

fn marker(database: &Database) -> Collection<Document> {
    database.collection("engine_format")
}

/// Whether the database is a store yet. One that cannot become this kind of store is refused.
pub(crate) async fn check(database: &Database, tenancy: Tenancy) -> Result<bool, StorageError> {
    let refuse = |reason: String| {
        Err(StorageError::Unusable(format!("the MongoDB database {:?} {reason}", database.name())))
    };
    // Listed first, because a writer makes the marker before any other collection.
    let names = database.list_collection_names().await.map_err(failure)?;
    let Some(found) = marker(database).find_one(doc! { "_id": "format" }).await.map_err(failure)?
    else {
        return match names.iter().find(|name| COMMON_NAMES.contains(&name.as_str())) {
            Some(name) => refuse(format!(
                "has another program's collection {name:?}; name another database in the URI"
            )),
            None => Ok(false),
        };
    };
    if found.get_i32("version").ok() != Some(VERSION) {
        return refuse(format!("has a newer format than version {VERSION}; upgrade sv0"));
    }
    match found.get_str("tenancy").unwrap_or_default() {
        stored if stored == tenancy.name() => Ok(true),
        stored => refuse(format!(
            "was made with the tenancy {stored:?}, not {:?}; open it the way it was made",
            tenancy.name()
        )),
    }
}

/// Makes the database a store, unless it is one.
pub(crate) async fn claim(database: &Database, tenancy: Tenancy) -> Result<(), StorageError> {
    if check(database, tenancy).await? {
        return Ok(());
    }
    let format = doc! { "_id": "format", "version": VERSION, "tenancy": tenancy.name() };
    match marker(database).insert_one(format).await {
        Ok(_) => Ok(()),
        Err(error) if is_duplicate(&error) => check(database, tenancy).await.map(drop),
        Err(error) => Err(failure(error)),
    }
}
