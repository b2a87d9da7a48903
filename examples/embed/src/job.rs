//! One configured connector, which syncs one run at a time.

use std::sync::Arc;

use sv0_connector_entra::EntraConnector;
use sv0_connector_sdk::{Connector, ConnectorConfig, Session};
use sv0_connector_servicenow::ServiceNowConnector;
use sv0_engine::{DiffResult, Engine, Error, IngestOptions};
use tokio::sync::Mutex;
use tokio::task::JoinHandle;

use crate::Result;
use crate::schedule::Schedule;

#[derive(Clone)]
pub(crate) struct Job {
    connector: Arc<dyn Connector>,
    pub(crate) config: Arc<ConnectorConfig>,
    pub(crate) schedule: Option<Schedule>,
    running: Arc<Mutex<()>>,
}

impl Job {
    /// Checks the settings and secrets now, so that a mistake stops the start and not a later run.
    pub(crate) async fn new(config: ConnectorConfig, schedule: Option<&str>) -> Result<Self> {
        let known: [Arc<dyn Connector>; 2] =
            [Arc::new(EntraConnector), Arc::new(ServiceNowConnector)];
        let ids = known.each_ref().map(|connector| connector.metadata().id);
        let Some(index) = ids.iter().position(|id| id == config.connector()) else {
            return Err(format!("set `connector` to {}", ids.join(" or ")).into());
        };
        Session::open(known[index].clone(), config.clone()).await?;
        Ok(Self {
            connector: known[index].clone(),
            config: Arc::new(config),
            schedule: schedule.map(Schedule::parse).transpose()?,
            running: Arc::default(),
        })
    }

    pub(crate) fn is(&self, tenant: &str, connector_id: &str) -> bool {
        (self.config.tenant_id(), self.config.connector_id()) == (tenant, connector_id)
    }

    /// Starts a sync, unless one is running. It is a task of its own, which a dropped handle, as
    /// of a client that went away, does not cancel.
    pub(crate) fn start(
        &self,
        engine: &Engine,
        options: IngestOptions,
    ) -> Option<JoinHandle<sv0_engine::Result<DiffResult>>> {
        let turn = self.running.clone().try_lock_owned().ok()?;
        let (job, engine) = (self.clone(), engine.clone());
        let run = async move {
            let _turn = turn;
            // A session for each run picks up a rotated secret.
            let opened = Session::open(job.connector, (*job.config).clone()).await;
            let session = opened.map_err(|error| {
                let (tenant, connector) = (job.config.tenant_id(), job.config.connector_id());
                tracing::warn!(tenant, connector, %error, "a sync could not start");
                // The cause can name the operator's files and variables.
                Error::Source("the connector could not start; the service's log says why".into())
            })?;
            engine.sync(&session, options).await
        };
        Some(tokio::spawn(run))
    }

    /// Starts a sync at each time of the schedule, and skips a time at which one is running.
    pub(crate) async fn follow_schedule(self, engine: Engine) {
        let Some(mut schedule) = self.schedule.clone() else { return };
        let (tenant, connector) = (self.config.tenant_id(), self.config.connector_id());
        while schedule.tick().await {
            let Some(run) = self.start(&engine, IngestOptions::default()) else {
                tracing::warn!(tenant, connector, "skipped a scheduled sync: one is running");
                continue;
            };
            if let Ok(Err(error)) = run.await {
                tracing::warn!(tenant, connector, %error, "a scheduled sync failed");
            }
        }
    }

    pub(crate) async fn finished(&self) {
        drop(self.running.lock().await);
    }
}
