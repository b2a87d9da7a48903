//! A subscriber to syncs.

use sv0_engine::{DiffResult, Subscriber, SyncRecord, async_trait};

/// Logs what each sync leaves to review. A real service would queue that work here.
#[derive(Clone, Copy, Debug)]
pub struct SyncLog;

#[async_trait]
impl Subscriber for SyncLog {
    async fn sync_completed(&self, result: &DiffResult) {
        tracing::info!(
            tenant = result.tenant_id,
            connector = result.connector_id,
            entities = result.entities_to_evaluate.len(),
            chains = result.chains_changed,
            deletions_held = result.deletions_held,
            "ready for review"
        );
    }

    async fn sync_failed(&self, record: &SyncRecord) {
        let (tenant, connector) = (&record.tenant_id, &record.connector_id);
        tracing::warn!(tenant, connector, error = record.error, "sync failed");
    }
}
