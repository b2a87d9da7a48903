//! Write a connector that reports a system's identities and access to sv0.
//!
//! This is the only sv0 crate that a connector needs. It re-exports the graph vocabulary.

mod audit;
mod auth;
mod config;
mod connector;
mod error;
mod extraction;
mod graph;
mod health;
mod http;
mod listing;
mod metadata;
mod policy;
mod progress;
mod report;
mod secret;
mod session;

pub use async_trait::async_trait;
pub use futures_util::try_join;
pub use sv0_model::*;

pub use crate::{
    audit::{
        AuditActor, AuditActorType, AuditLogConfig, AuditLogExtractOptions, AuditLogExtraction,
        AuditLogMetadata, AuditRecord, AuditResult, AuditTarget, ModifiedProperty, SyncCursor,
    },
    auth::Auth,
    config::{
        ConnectorConfig, CredentialKind, Credentials, LocalSecrets, SecretRef, SecretResolver,
        SyncMode,
    },
    connector::{Connector, ExtractOptions},
    error::{ConnectorError, ErrorClass, ErrorKind, Result},
    extraction::RawExtraction,
    graph::{EdgeEntry, GraphBuilder, Id, NodeEntry, kind},
    health::HealthCheckResult,
    http::{Api, Batcher, RateLimit, Request, Response, Source, Verdict},
    listing::{Child, Covers, Listing, ListingOutcome, NextLink, Page, Pager, Record},
    metadata::{ConnectorMetadata, PermissionSpec},
    policy::SyncErrorPolicy,
    progress::{Counters, Progress},
    report::{ExtractionError, ExtractionMetadata, SyncOutput},
    secret::Secret,
    session::{Session, SessionOptions},
};

/// The names that [`covers!`] takes.
#[doc(hidden)]
pub mod __types {
    pub use sv0_model::{EdgeType::*, NodeType::*};
}
