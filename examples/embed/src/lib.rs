//! A small service that embeds the sv0 engine. `docs/embedding.md` describes its API.
//!
//! ```no_run
//! use sv0_example_embed::{Config, Service, SyncLog};
//!
//! # async fn serve() -> sv0_example_embed::Result<()> {
//! let config = Config::from_file("service.json")?;
//! let engine = config.open_engine().await?.with_subscriber(SyncLog);
//! Service::bind(&config, engine).await?.serve(std::future::pending()).await
//! # }
//! ```

mod api;
mod auth;
mod config;
mod job;
mod schedule;
mod service;
mod sync_log;

pub use config::Config;
pub use service::Service;
pub use sync_log::SyncLog;

/// The error is a message for the operator.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
