//! Makes a store's file, and recognises one.

use std::fs::OpenOptions;
use std::io::ErrorKind;
use std::path::Path;
use std::time::{Duration, Instant};

use rusqlite::{Connection, ErrorCode, OpenFlags};

/// "sv0" and a NUL, in the file's header.
const APPLICATION_ID: i32 = 0x7376_3000;

/// Covers these tables and the engine's records in them.
pub(crate) const FORMAT: i32 = 1;

/// How long a writer waits for another's commit.
const PATIENCE: Duration = Duration::from_secs(600);

const SCHEMA: &str = "
    CREATE TABLE tenants (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, revision INTEGER NOT NULL) STRICT;
    CREATE TABLE records (
        tenant INTEGER NOT NULL, part INTEGER NOT NULL, key BLOB NOT NULL, value BLOB NOT NULL,
        UNIQUE (tenant, part, key)
    ) STRICT;";

pub(crate) enum Content {
    Nothing,
    Store { format: i32 },
    SomethingElse,
}

/// SQLite would make the file readable by everyone. Its log files take the same mode.
pub(crate) fn create_if_missing(path: &Path) -> std::io::Result<()> {
    let mut options = OpenOptions::new();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.open(path) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(error),
        _ => Ok(()),
    }
}

pub(crate) fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let connection = Connection::open_with_flags(
        path,
        OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    )?;
    connection.busy_timeout(PATIENCE)?;
    connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 67108864")?;
    Ok(connection)
}

pub(crate) fn inspect(connection: &Connection) -> rusqlite::Result<Content> {
    let query = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
                 FROM pragma_application_id, pragma_user_version";
    connection.query_row(query, [], |row| {
        Ok(match (row.get(0)?, row.get(1)?, row.get::<_, i64>(2)?) {
            (APPLICATION_ID, format, _) => Content::Store { format },
            (0, 0, 0) => Content::Nothing,
            _ => Content::SomethingElse,
        })
    })
}

/// Several processes may get here at once with one new file.
pub(crate) fn initialize(connection: &Connection) -> rusqlite::Result<()> {
    // Changing the journal mode can fail at once, without the busy time-out.
    let started = Instant::now();
    while let Err(error) =
        connection.execute_batch("PRAGMA page_size = 16384; PRAGMA journal_mode = WAL")
    {
        if error.sqlite_error_code() != Some(ErrorCode::DatabaseBusy)
            || started.elapsed() > PATIENCE
        {
            return Err(error);
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    connection.execute_batch("BEGIN IMMEDIATE")?;
    if let Content::Nothing = inspect(connection)? {
        connection.execute_batch(SCHEMA)?;
        connection.pragma_update(None, "application_id", APPLICATION_ID)?;
        connection.pragma_update(None, "user_version", FORMAT)?;
    }
    connection.execute_batch("COMMIT")
}
