//! Runs a connector with one configuration.

use std::{fmt, sync::Arc};

use chrono::{DateTime, Utc};
use sv0_model::{NormalizedGraph, SourceSystem};
use tracing::Instrument;

use crate::{
    AuditLogExtractOptions, AuditLogExtraction, Connector, ConnectorConfig, ConnectorError,
    ConnectorMetadata, Counters, ErrorKind, ExtractOptions, GraphBuilder, HealthCheckResult,
    LocalSecrets, Progress, RawExtraction, Result, SecretResolver, Source, SyncMode, SyncOutput,
    auth::Authenticator,
    config::Secrets,
    http::Transport,
    progress::{ProgressCallback, Tally},
};

/// How a [`Session`] finds secrets, tells the time and reports progress.
#[derive(Clone)]
#[must_use]
pub struct SessionOptions {
    secrets: Arc<dyn SecretResolver>,
    now: Option<DateTime<Utc>>,
    wait_scale: f64,
    progress: Option<ProgressCallback>,
    observer: Option<crate::exchange::Observer>,
}

impl Default for SessionOptions {
    fn default() -> Self {
        Self { secrets: Arc::new(LocalSecrets), now: None, wait_scale: 1.0, progress: None, observer: None }
    }
}

impl SessionOptions {
    /// Fetches secrets from `resolver`, in place of [`LocalSecrets`].
    pub fn secrets(self, resolver: impl SecretResolver + 'static) -> Self {
        Self { secrets: Arc::new(resolver), ..self }
    }

    /// Fixes the time of the sync: the graph's `transformedAt`, and the end of look-back windows.
    pub fn now(self, now: DateTime<Utc>) -> Self {
        Self { now: Some(now), ..self }
    }

    /// Multiplies every back-off, `Retry-After` and rate-limit wait by `scale`, from 0 to 1. It is
    /// for tests against a mock. Time-outs stay as they are.
    pub fn wait_scale(self, scale: f64) -> Self {
        Self { wait_scale: if scale.is_nan() { 1.0 } else { scale.clamp(0.0, 1.0) }, ..self }
    }

    /// Calls `callback` with each request and its answer, as a recorder needs.
    pub fn observe(self, callback: impl Fn(crate::Exchange) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(callback)), ..self }
    }

    /// Calls `callback` after each page. It should return quickly.
    pub fn progress(self, callback: impl Fn(&Progress<'_>) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(callback)), ..self }
    }
}

impl fmt::Debug for SessionOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SessionOptions")
            .field("now", &self.now)
            .field("wait_scale", &self.wait_scale)
            .finish_non_exhaustive()
    }
}

/// What stays the same throughout one step of a session.
#[derive(Clone)]
pub(crate) struct Run {
    pub(crate) config: Arc<ConnectorConfig>,
    pub(crate) system: SourceSystem,
    pub(crate) options: ExtractOptions,
    pub(crate) now: DateTime<Utc>,
    pub(crate) counters_before: Counters,
}

impl Run {
    pub(crate) fn node_id(&self, source_id: &str) -> String {
        sv0_model::node_id(&self.system, self.config.source_scope(), source_id)
    }
}

/// A connector with a checked configuration and resolved secrets, ready to sync.
///
/// [`run`](Self::run) does a whole sync. Its steps are also offered one by one, and each that reads
/// the source has the sync's whole time-out. No error or warning that leaves a session holds a
/// secret. It needs a Tokio runtime.
pub struct Session {
    connector: Arc<dyn Connector>,
    metadata: ConnectorMetadata,
    source: Source,
    now: Option<DateTime<Utc>>,
}

impl Session {
    /// Checks `config` against the connector's schema and resolves its secrets. It sends the source no request.
    pub async fn open(connector: Arc<dyn Connector>, config: ConnectorConfig) -> Result<Self> {
        Self::open_with(connector, config, SessionOptions::default()).await
    }

    /// Like [`open`](Self::open), with options.
    pub async fn open_with(
        connector: Arc<dyn Connector>,
        config: ConnectorConfig,
        options: SessionOptions,
    ) -> Result<Self> {
        let metadata = connector.metadata();
        config.check_source_config(&metadata.config_schema)?;
        let api = connector.api(&config)?;
        api.auth.check_kind(&config)?;
        let secrets = Secrets::resolve(&config, &*options.secrets).await?;
        let mut transport = Transport::new(
            config.policy().clone(),
            Tally::new(options.progress),
            options.wait_scale,
        );
        transport.observer = options.observer;
        let authenticator = Authenticator::new(&api.auth, &config, secrets, &transport.redactor)?;
        let run = Run {
            config: Arc::new(config),
            system: metadata.source_system.clone(),
            options: ExtractOptions::default(),
            now: Utc::now(),
            counters_before: Counters::default(),
        };
        Ok(Self {
            connector,
            metadata,
            source: Source::new(api, transport, authenticator, run)?,
            now: options.now,
        })
    }

    /// What the connector declares.
    pub fn metadata(&self) -> &ConnectorMetadata {
        &self.metadata
    }

    /// The configuration.
    pub fn config(&self) -> &ConnectorConfig {
        self.source.config()
    }

    /// The time that a sync starting now would have.
    pub fn now(&self) -> DateTime<Utc> {
        self.now.unwrap_or_else(Utc::now)
    }

    /// Everything since the session was opened, failed steps included.
    pub fn counters(&self) -> Counters {
        self.source.transport().tally.counters()
    }

    /// Whether the source can be reached and signed in to, and which permissions are missing.
    pub async fn health_check(&self) -> HealthCheckResult {
        let source = self.source_for(ExtractOptions::default());
        let found = self.supervise(self.connector.health_check(&source)).await;
        self.complete_health(found)
    }

    /// Reads the source, fully or incrementally as `options` say.
    pub async fn extract(&self, options: &ExtractOptions) -> Result<RawExtraction> {
        self.supervise(self.read(&self.source_for(options.clone()))).await
    }

    /// Turns an extraction into a valid graph. What it skips is added to `raw`'s metadata.
    pub fn transform(&self, raw: &RawExtraction) -> Result<NormalizedGraph> {
        let mut graph = GraphBuilder::new(raw.source.run.clone());
        let built = self
            .connector
            .transform(raw, &mut graph)
            .and_then(|()| raw.check())
            .and_then(|()| graph.finish(raw));
        built.map_err(|error| error.scrubbed(&self.source.transport().redactor))
    }

    /// Reads the source's audit log.
    pub async fn extract_audit_logs(
        &self,
        options: &AuditLogExtractOptions,
    ) -> Result<AuditLogExtraction> {
        let source = self.source_for(ExtractOptions {
            sync_mode: SyncMode::AuditLog,
            ..ExtractOptions::new(&options.sync_id)
        });
        self.supervise(self.connector.extract_audit_logs(&source, options)).await
    }

    /// A full sync: health check, extraction and transform.
    pub async fn run(&self) -> Result<SyncOutput> {
        self.run_with(&ExtractOptions::default()).await
    }

    /// Like [`run`](Self::run), with the sync's id, mode or filter chosen.
    pub async fn run_with(&self, options: &ExtractOptions) -> Result<SyncOutput> {
        let source = self.source_for(options.clone());
        let steps = async {
            let health = self.complete_health(self.connector.health_check(&source).await);
            health.ensure_healthy()?;
            let raw = self.read(&source).await?;
            health.warnings.iter().for_each(|warning| raw.warn(warning));
            for permission in &health.missing_permissions {
                raw.warn(format!(
                    "the optional permission {} is missing ({})",
                    permission.name, permission.purpose
                ));
            }
            Ok(raw)
        };
        let raw = self.supervise(steps).await?;
        let graph = self.transform(&raw)?;
        Ok(SyncOutput { graph, metadata: raw.metadata(), delta_token: raw.delta_token() })
    }

    fn complete_health(&self, found: Result<HealthCheckResult>) -> HealthCheckResult {
        HealthCheckResult::complete(
            found,
            &self.metadata.required_permissions,
            &self.source.transport().redactor,
        )
    }

    fn source_for(&self, options: ExtractOptions) -> Source {
        self.source.for_run(Run {
            options,
            now: self.now(),
            counters_before: self.counters(),
            ..Run::clone(&self.source.run)
        })
    }

    async fn read(&self, source: &Source) -> Result<RawExtraction> {
        let options = &source.run.options;
        let raw = match options.sync_mode {
            SyncMode::Full => self.connector.extract(source, options).await?,
            SyncMode::Incremental => self.connector.extract_incremental(source, options).await?,
            SyncMode::AuditLog => {
                return Err(ConnectorError::config(
                    "read an audit log with Session::extract_audit_logs",
                ));
            }
        };
        raw.check()?;
        raw.check_anything_was_read()?;
        Ok(raw)
    }

    /// Runs one step under the sync's time-out, and keeps secrets out of its error.
    async fn supervise<T>(&self, step: impl Future<Output = Result<T>>) -> Result<T> {
        let (transport, config) = (self.source.transport(), self.config());
        transport.start_sync_clock();
        self.source.authenticator().forget_failure().await;
        let limit = config.policy().sync_timeout;
        let span = tracing::info_span!(
            "connector",
            id = config.connector_id(),
            tenant = config.tenant_id()
        );
        let result =
            tokio::time::timeout(limit, step.instrument(span)).await.unwrap_or_else(|_| {
                let message = format!(
                    "the sync took longer than {limit:?}; raise \"timeout\" in the configuration"
                );
                Err(ConnectorError::new(ErrorKind::Timeout, message))
            });
        result.map_err(|error| error.scrubbed(&transport.redactor))
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session")
            .field("connector", &self.metadata.id)
            .field("config", self.config())
            .finish_non_exhaustive()
    }
}

/// A version 4 UUID. It has to be unique, not unpredictable.
pub(crate) fn random_uuid() -> String {
    let hex = format!("{:032x}", fastrand::u128(..));
    format!("{}-{}-4{}-a{}-{}", &hex[..8], &hex[8..12], &hex[13..16], &hex[17..20], &hex[20..])
}
