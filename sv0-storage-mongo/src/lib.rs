//! The MongoDB store of sv0, for services and for more than one machine.
//!
//! ```no_run
//! use sv0_engine::Engine;
//! use sv0_storage_mongo::MongoStorage;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let engine = Engine::new(MongoStorage::connect("mongodb://localhost/sv0").await?);
//! println!("{:?}", engine.tenants().await?);
//! # Ok(())
//! # }
//! ```
//!
//! A commit of any size is all or nothing, and takes no lock and no transaction. The engine reads
//! only the `engine_*` collections. After each commit, the readable ones (`entities`, `events` and
//! so on) are brought up to date for other programs to query.

mod commit;
mod connection;
mod documents;
mod failure;
mod format;
mod options;
mod schema;
mod snapshot;
mod storage;
mod tidy;

pub use options::{MongoOptions, Tenancy};
pub use storage::MongoStorage;
