//! Starts and stops the listener and the schedules.

use std::net::SocketAddr;
use std::sync::Arc;

use sv0_connector_sdk::ConnectorConfig;
use sv0_engine::Engine;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use crate::api::{self, App};
use crate::auth::Tokens;
use crate::job::Job;
use crate::{Config, Result};

/// A service that has its port, and is ready to serve.
pub struct Service {
    app: Arc<App>,
    listener: TcpListener,
    address: SocketAddr,
}

impl Service {
    /// Checks every token, connector and schedule, then opens the port.
    pub async fn bind(config: &Config, engine: Engine) -> Result<Self> {
        let (tokens, jobs) = (Tokens::load(config).await?, load_jobs(config).await?);
        let listener = TcpListener::bind(config.listen).await;
        let listener = listener.map_err(|error| format!("listen: {}: {error}", config.listen))?;
        let address = listener.local_addr()?;
        if !address.ip().is_loopback() {
            tracing::warn!(%address, "tokens travel as plain HTTP; put a TLS proxy in front");
        }
        Ok(Self { app: Arc::new(App { engine, tokens, jobs }), listener, address })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until `stop` is ready, then waits for the requests and syncs that are under way.
    pub async fn serve(self, stop: impl Future<Output = ()> + Send + 'static) -> Result<()> {
        let mut schedules = JoinSet::new();
        for job in &self.app.jobs {
            schedules.spawn(job.clone().follow_schedule(self.app.engine.clone()));
        }
        let stop = async move {
            stop.await;
            schedules.shutdown().await;
        };
        let router = api::router(self.app.clone());
        axum::serve(self.listener, router).with_graceful_shutdown(stop).await?;
        for job in &self.app.jobs {
            job.finished().await;
        }
        Ok(())
    }
}

async fn load_jobs(config: &Config) -> Result<Vec<Job>> {
    let mut jobs = Vec::<Job>::new();
    for (index, entry) in config.connectors.iter().enumerate() {
        let load = async {
            let own = ConnectorConfig::from_file(config.folder.join(&entry.config))?;
            if jobs.iter().any(|job| job.is(own.tenant_id(), own.connector_id())) {
                return Err("an earlier entry has this tenantId and connectorId".into());
            }
            Job::new(own, entry.schedule.as_deref()).await
        };
        let job = load.await.map_err(|error| format!("connectors[{index}]: {error}"))?;
        jobs.push(job);
    }
    Ok(jobs)
}
