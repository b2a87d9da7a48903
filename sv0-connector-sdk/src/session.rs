//! Runs a connector with one configuration.

use std::{fmt, path::PathBuf, sync::Arc};

use chrono::{DateTime, Utc};
use sv0_model::{NormalizedGraph, SourceSystem};
use tracing::Instrument;

use crate::{
    AuditLogExtractOptions, AuditLogExtraction, Connector, ConnectorConfig, ConnectorError,
    ConnectorMetadata, Counters, ErrorKind, ExtractOptions, GraphBuilder, HealthCheckResult,
    LocalSecrets, Progress, RawExtraction, Result, SecretResolver, Source, SyncMode, SyncOutput,
    auth::Authenticator,
    checkpoint::{Checkpoint, Lease},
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
    checkpoint_folder: Option<PathBuf>,
    progress: Option<ProgressCallback>,
    observer: Option<crate::exchange::Observer>,
}

impl Default for SessionOptions {
    fn default() -> Self {
        Self {
            secrets: Arc::new(LocalSecrets),
            now: None,
            wait_scale: 1.0,
            checkpoint_folder: None,
            progress: None,
            observer: None,
        }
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

    /// Saves each finished listing in `folder`, so that a full extraction that fails or is killed
    /// can go on without reading it again. It overrides `checkpoint.folder` in the configuration.
    ///
    /// ```
    /// # use sv0_connector_sdk::SessionOptions;
    /// let options = SessionOptions::default().checkpoint_folder("state/checkpoints");
    /// ```
    ///
    /// - **What is saved.** Every collected listing, each parent's on its own, in batches too. One
    ///   that was half read starts again, and plain requests are sent again.
    /// - **A resumed sync removes nothing.** Something that moved between an old listing and a new
    ///   one is in neither, so every type is a gap and there is no delta token. If every sync is
    ///   interrupted, revoked access stays on record: raise `timeout`.
    /// - **It has the time of the first try**, as `transformedAt` and [`Source::now`]. If a newer
    ///   graph was ingested meanwhile, the engine refuses this one, and the next starts afresh.
    /// - **It is removed** once the extraction succeeds, and when a resumed one fails on missing or
    ///   unreadable objects, for which the saved listings may be to blame.
    /// - **It is ignored**, with a warning, when it is damaged, older than
    ///   `checkpoint.maxAgeSeconds` (six hours by default), in use, or made with other settings or
    ///   another connector version. Limits, time-outs and a secret's value may change between
    ///   tries. Instances can share a folder, and each removes the others' expired files.
    /// - **Secrets stay out.** No URL, header or token is written, and records only after
    ///   [`Listing::trim`](crate::Listing::trim). A listing is not saved if it is
    ///   [sensitive](crate::Listing::sensitive), or if a record has a secret of the session, a PEM
    ///   private key, or a filled field with a name like `password`, `token` or `hint`.
    /// - **It is private.** On Unix the folder is made with mode 0700 and its files with 0600, and
    ///   a folder that others can use is refused. Elsewhere it inherits its parent's rights.
    pub fn checkpoint_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { checkpoint_folder: Some(folder.into()), ..self }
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
            .field("checkpoint_folder", &self.checkpoint_folder)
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
    pub(crate) checkpoint: Arc<Checkpoint>,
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
    checkpoint_folder: Option<PathBuf>,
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
        let config = config.or_request_timeout(api.request_timeout);
        let secrets = Secrets::resolve(&config, &*options.secrets).await?;
        let mut transport = Transport::new(
            config.policy().clone(),
            Tally::new(options.progress),
            options.wait_scale,
        );
        transport.observer = options.observer;
        let authenticator = Authenticator::new(&api.auth, &config, secrets, &transport.redactor)?;
        let checkpoint_folder =
            options.checkpoint_folder.or_else(|| config.checkpoint_folder().map(PathBuf::from));
        let run = Run {
            config: Arc::new(config),
            system: metadata.source_system.clone(),
            options: ExtractOptions::default(),
            now: Utc::now(),
            counters_before: Counters::default(),
            checkpoint: Arc::default(),
        };
        Ok(Self {
            connector,
            metadata,
            source: Source::new(api, transport, authenticator, run)?,
            checkpoint_folder,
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
        let (source, _lease) = self.source_to_extract(options)?;
        self.supervise(self.read(&source)).await
    }

    /// Turns an extraction into a valid graph. What it skips is added to `raw`'s metadata.
    pub fn transform(&self, raw: &RawExtraction) -> Result<NormalizedGraph> {
        transform(&*self.connector, raw)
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
        let (source, _lease) = self.source_to_extract(options)?;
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
        // A large graph takes seconds to build, which must not stall the caller's other tasks.
        let (connector, span) = (Arc::clone(&self.connector), tracing::Span::current());
        let logs = tracing::dispatcher::get_default(Clone::clone);
        let build = move || {
            let graph = tracing::dispatcher::with_default(&logs, || {
                span.in_scope(|| transform(&*connector, &raw))
            })?;
            Ok(SyncOutput { graph, metadata: raw.metadata(), delta_token: raw.delta_token() })
        };
        tokio::task::spawn_blocking(build).await.unwrap_or_else(|stopped| {
            match stopped.try_into_panic() {
                Ok(panic) => std::panic::resume_unwind(panic),
                Err(_) => {
                    Err(ConnectorError::new(ErrorKind::Timeout, "the runtime is shutting down"))
                }
            }
        })
    }

    fn complete_health(&self, found: Result<HealthCheckResult>) -> HealthCheckResult {
        HealthCheckResult::complete(
            found,
            &self.metadata.required_permissions,
            &self.source.transport().redactor,
        )
    }

    fn source_for(&self, options: ExtractOptions) -> Source {
        self.source.for_run(self.new_run(options))
    }

    fn new_run(&self, options: ExtractOptions) -> Run {
        Run {
            options,
            now: self.now(),
            counters_before: self.counters(),
            ..Run::clone(&self.source.run)
        }
    }

    /// A source with the configured filter and, while the lease is held, the checkpoint.
    fn source_to_extract(&self, options: &ExtractOptions) -> Result<(Source, Option<Lease>)> {
        let mut run = self.new_run(options.clone());
        if run.options.entity_filter.is_none() {
            run.options.entity_filter = self.config().entity_filter().map(<[_]>::to_vec);
        }
        // A delta names its removals, so gaps could not hold them back.
        let folder =
            self.checkpoint_folder.as_ref().filter(|_| options.sync_mode == SyncMode::Full);
        let lease = folder
            .map(|folder| Checkpoint::attach(&mut run, folder, &self.metadata))
            .transpose()?;
        Ok((self.source.for_run(run), lease))
    }

    async fn read(&self, source: &Source) -> Result<RawExtraction> {
        let read = self.read_and_check(source).await;
        source.run.checkpoint.conclude(&read);
        read
    }

    async fn read_and_check(&self, source: &Source) -> Result<RawExtraction> {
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

fn transform(connector: &dyn Connector, raw: &RawExtraction) -> Result<NormalizedGraph> {
    let mut graph = GraphBuilder::new(raw.source.run.clone());
    let built = connector
        .transform(raw, &mut graph)
        .and_then(|()| raw.check())
        .and_then(|()| graph.finish(raw));
    built.map_err(|error| error.scrubbed(&raw.source.transport().redactor))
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
