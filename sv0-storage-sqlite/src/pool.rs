//! Connections to one file. Each snapshot needs its own, to keep its read transaction.

use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rusqlite::{Connection, ErrorCode};
use sv0_engine::StorageError;

use crate::file::{self, Content, FORMAT};

const IDLE_CONNECTIONS: usize = 8;

#[derive(Debug)]
pub(crate) struct Pool {
    path: PathBuf,
    idle: Mutex<Vec<Connection>>,
}

impl Pool {
    pub(crate) fn open(path: &Path) -> Result<Self, StorageError> {
        let unusable = |why: &str| StorageError::Unusable(format!("{} {why}", path.display()));
        let not_a_store =
            || unusable("is not an sv0 store; name a store, or a file that does not exist yet");
        let cannot_make =
            |error: std::io::Error| unusable(&format!("cannot be made: {error}; check its folder"));
        // SQLite takes a file of one byte for an empty one.
        if path.metadata().is_ok_and(|file| file.is_dir() || file.len() == 1) {
            return Err(not_a_store());
        }
        let pool = Self { path: path.to_owned(), idle: Mutex::default() };
        file::create_if_missing(&pool.path).map_err(cannot_make)?;
        let opened = file::connect(&pool.path).and_then(|connection| {
            if let Content::Nothing = file::inspect(&connection)? {
                file::initialize(&connection)?;
            }
            Ok((file::inspect(&connection)?, connection))
        });
        match opened {
            Ok((Content::Store { format: FORMAT }, connection)) => {
                Ok(Self { idle: Mutex::new(vec![connection]), ..pool })
            }
            Ok((Content::Store { format }, _)) => Err(unusable(&format!(
                "has store format {format}, and this version reads {FORMAT}; use a newer sv0"
            ))),
            Err(error) if error.sqlite_error_code() != Some(ErrorCode::NotADatabase) => {
                Err(pool.failure(error))
            }
            _ => Err(not_a_store()),
        }
    }

    pub(crate) fn lease(self: &Arc<Self>) -> rusqlite::Result<Lease> {
        let idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let connection = idle.map_or_else(|| file::connect(&self.path), Ok)?;
        Ok(Lease { connection: Some(connection), pool: Arc::clone(self) })
    }

    pub(crate) fn failure(&self, error: rusqlite::Error) -> StorageError {
        StorageError::failed(format!("{}: {error}", self.path.display()))
    }
}

/// A connection that goes back to its pool, with any open transaction rolled back.
pub(crate) struct Lease {
    connection: Option<Connection>,
    pool: Arc<Pool>,
}

impl Deref for Lease {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        self.connection.as_ref().expect("only dropping a lease takes its connection")
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let is_clean = |connection: &Connection| {
            connection.is_autocommit() || connection.execute_batch("ROLLBACK").is_ok()
        };
        let connection = self.connection.take().filter(is_clean);
        let mut idle = self.pool.idle.lock().unwrap_or_else(PoisonError::into_inner);
        if idle.len() < IDLE_CONNECTIONS {
            idle.extend(connection);
        }
    }
}
