//! A whole sync of a source: record it, check it, read it, apply it, and tell subscribers.

use std::collections::BTreeMap;

use async_trait::async_trait;
use sv0_model::{GraphDocument, NormalizedGraph};

use crate::diff::Run;
use crate::{DiffResult, Engine, Error, IngestOptions, Result, SyncMode, SyncRecord, SyncStatus};

/// Why a source could not be read. Its text is stored with the sync, so it must hold no secret.
pub type SourceError = Box<dyn std::error::Error + Send + Sync>;

/// Something that can be synced. With the feature `connectors`, a `Session` of the SDK is one.
#[async_trait]
pub trait SyncSource: Send + Sync {
    /// The tenant that it reads for.
    fn tenant_id(&self) -> &str;

    /// The connector that it reports as.
    fn connector_id(&self) -> &str;

    /// How it reads.
    fn sync_mode(&self) -> SyncMode {
        SyncMode::Full
    }

    /// Checks that the source is healthy, extracts from it, and transforms the result.
    async fn read(&self, sync_id: &str) -> Result<SourceReading, SourceError>;

    /// What it has done so far, such as `requests`. The sync's record keeps the increase.
    fn counters(&self) -> BTreeMap<String, u64> {
        BTreeMap::new()
    }
}

/// What a [`SyncSource`] read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SourceReading {
    /// The graph, with gaps for what could not be read.
    pub graph: NormalizedGraph,
    /// What went wrong on the way, for the result and the sync's record.
    pub warnings: Vec<String>,
}

impl From<NormalizedGraph> for SourceReading {
    fn from(graph: NormalizedGraph) -> Self {
        Self { graph, warnings: Vec::new() }
    }
}

impl Engine {
    /// Reads a source and applies its graph. The run is recorded from its start, so a failure,
    /// which changes no fact, shows in [`TenantReader::syncs`](crate::TenantReader::syncs).
    pub async fn sync(
        &self,
        source: &dyn SyncSource,
        options: IngestOptions,
    ) -> Result<DiffResult> {
        let sync_id = uuid::Uuid::new_v4().to_string();
        let record = SyncRecord::start(
            &sync_id,
            source.tenant_id(),
            source.connector_id(),
            source.sync_mode(),
            self.now(),
        );
        let mut run = Run { record, filed_at: None };
        if !options.dry_run {
            run.filed_at = Some(self.file(&run).await?);
        }
        let outcome = self.read_and_apply(source, options, &mut run).await;
        if let (Err(error), false) = (&outcome, options.dry_run) {
            run.record.status = SyncStatus::Failed;
            run.record.completed_at = Some(self.now());
            run.record.error = Some(error.to_string());
            if let Err(unrecorded) = self.file(&run).await {
                tracing::warn!(sync = sync_id, %unrecorded, "the failed sync could not be recorded");
            }
            for subscriber in &self.subscribers {
                subscriber.sync_failed(&run.record).await;
            }
        }
        outcome
    }

    async fn read_and_apply(
        &self,
        source: &dyn SyncSource,
        options: IngestOptions,
        run: &mut Run,
    ) -> Result<DiffResult> {
        let before = source.counters();
        let reading = source.read(&run.record.sync_id).await;
        run.record.metrics.source = source.counters();
        for (name, count) in &mut run.record.metrics.source {
            *count = count.saturating_sub(before.get(name).copied().unwrap_or_default());
        }
        let SourceReading { mut graph, warnings } = reading.map_err(Error::Source)?;
        if (&*graph.tenant_id, &*graph.connector_id) != (source.tenant_id(), source.connector_id())
        {
            return Err(Error::Refused(
                "its tenantId or connectorId is not that of its source".into(),
            ));
        }
        graph.sync_id.clone_from(&run.record.sync_id);
        run.record.warnings = warnings;
        self.ingest_from(move || GraphDocument::from_graph(&graph), options, Some(run.clone()))
            .await
    }

    async fn file(&self, run: &Run) -> Result<u64> {
        let (tenant, run) = (&run.record.tenant_id, run.clone());
        self.edit(tenant, move |workspace| {
            run.write(&mut workspace.store).map(|()| workspace.next_revision())
        })
        .await
    }
}

#[cfg(feature = "connectors")]
#[async_trait]
impl SyncSource for sv0_connector_sdk::Session {
    fn tenant_id(&self) -> &str {
        self.config().tenant_id()
    }

    fn connector_id(&self) -> &str {
        self.config().connector_id()
    }

    async fn read(&self, sync_id: &str) -> Result<SourceReading, SourceError> {
        let output = self.run_with(&sv0_connector_sdk::ExtractOptions::new(sync_id)).await?;
        let errors = output.metadata.errors.iter().map(ToString::to_string);
        Ok(SourceReading {
            graph: output.graph,
            warnings: errors.chain(output.metadata.warnings).collect(),
        })
    }

    fn counters(&self) -> BTreeMap<String, u64> {
        let counters = Self::counters(self);
        let named = [
            ("requests", counters.requests),
            ("retries", counters.retries),
            ("records", counters.records),
        ];
        named.map(|(name, count)| (name.to_owned(), count)).into()
    }
}
