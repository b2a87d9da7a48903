//! From a URI to a database.

use std::time::Duration;

use mongodb::options::{
    ClientOptions, ConnectionString, ReadConcern, ReadPreference, WriteConcern,
};
use mongodb::{Client, Database};
use sv0_engine::StorageError;

use crate::failure::failure;

const MAJORITY_WAIT: Duration = Duration::from_secs(60);

/// The database that `uri` names, with the settings that commits rest on, whatever the URI says.
pub(crate) async fn database(uri: &str) -> Result<Database, StorageError> {
    let mut options = ClientOptions::parse(parse(uri)?).await.map_err(failure)?;
    let Some(name) = options.default_database.clone() else {
        return Err(StorageError::Unusable(
            "the MongoDB URI names no database; add one, as in mongodb://HOST:27017/sv0".into(),
        ));
    };
    let mut majority = WriteConcern::majority();
    majority.journal = Some(true);
    majority.w_timeout = Some(MAJORITY_WAIT);
    options.write_concern = Some(majority);
    options.read_concern = Some(ReadConcern::majority());
    options.selection_criteria = Some(ReadPreference::Primary.into());
    options.app_name.get_or_insert_with(|| "sv0".into());
    Ok(Client::with_options(options).map_err(failure)?.database(&name))
}

/// The driver's complaint is dropped: it quotes parts of the URI, which may be the password.
fn parse(uri: &str) -> Result<ConnectionString, StorageError> {
    // A password with a bare `/` or `?` could pass for a port and a database, and so be shown.
    let after_hosts = uri.split_once("://").and_then(|(_, rest)| rest.split_once(['/', '?']));
    let is_ambiguous = after_hosts.is_some_and(|(_, rest)| rest.contains('@'));
    ConnectionString::parse(uri).ok().filter(|_| !is_ambiguous).ok_or_else(|| {
        StorageError::Unusable(
            "the MongoDB URI is not valid; write mongodb://[USER:PASSWORD@]HOST[:PORT]/DATABASE\
             [?OPTIONS], check the options, and percent-encode any of : / ? # [ ] @ % in a value"
                .into(),
        )
    })
}
