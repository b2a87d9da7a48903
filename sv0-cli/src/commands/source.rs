//! `check`, `extract` and `sync`: the commands that run a connector.

use std::sync::Arc;

use serde_json::json;
use sv0_connector_sdk::{ConnectorConfig, HealthCheckResult, Session, SyncMode};
use sv0_engine::IngestOptions;
use sv0_model::UnknownName;

use super::Connectors;
use super::ingest::{ending_with, report};
use crate::args::{Config, Global, Mode};
use crate::failure::{Exit, Failure, Result};
use crate::output::{self, Spinner, note};

async fn open(connectors: &Connectors, file: &Config, spinner: &Spinner) -> Result<Session> {
    let config = ConnectorConfig::from_file(&file.path)?;
    let ids: Vec<_> = connectors.iter().map(|connector| connector.metadata().id).collect();
    let Some(position) = ids.iter().position(|id| id == config.connector()) else {
        let unknown = UnknownName::new(
            config.connector(),
            &ids.iter().map(String::as_str).collect::<Vec<_>>(),
        );
        let message = format!(
            "\"connector\", or else \"connectorId\", names the connector to run, and {unknown}"
        );
        return Err(Failure::invalid(message).about(file.path.display()));
    };
    Ok(Session::open_with(Arc::clone(&connectors[position]), config, spinner.session_options())
        .await?)
}

pub(super) async fn check(global: &Global, connectors: &Connectors, file: &Config) -> Result {
    let spinner = Spinner::start("checking");
    let session = open(connectors, file, &spinner).await?;
    let health = session.health_check().await;
    drop(spinner);
    health.warnings.iter().for_each(|warning| note("warning", warning));
    let printed = if global.json {
        let mut document = json!(health);
        document["healthy"] = health.is_healthy().into();
        output::json(&document)
    } else {
        print_health(&session, &health)
    };
    ending_with(Exit::Done, printed)?;
    Ok(health.ensure_healthy().map(|()| Exit::Done)?)
}

fn print_health(session: &Session, health: &HealthCheckResult) -> Result<()> {
    let metadata = session.metadata();
    output::line(format!(
        "The configuration is valid for {} {}.",
        metadata.name, metadata.version
    ))?;
    if health.error.is_some() {
        return Ok(());
    }
    output::line("The source accepts the credentials.")?;
    let undeclared = health
        .missing_permissions
        .iter()
        .filter(|missing| !metadata.required_permissions.contains(missing));
    let rows = metadata.required_permissions.iter().chain(undeclared).map(|permission| {
        let state = match (health.missing_permissions.contains(permission), permission.required) {
            (false, _) => "ok",
            (true, true) => "MISSING",
            (true, false) => "missing, optional",
        };
        vec![permission.name.clone(), state.to_owned(), permission.purpose.clone()]
    });
    output::table(&["PERMISSION", "STATE", "NEEDED FOR"], &rows.collect::<Vec<_>>())
}

pub(super) async fn extract(connectors: &Connectors, file: &Config) -> Result {
    let spinner = Spinner::start("signing in");
    let read = open(connectors, file, &spinner).await?.run().await?;
    drop(spinner);
    let errors = read.metadata.errors.iter().map(ToString::to_string);
    errors.chain(read.metadata.warnings).for_each(|warning| note("warning", &warning));
    let exit = if read.graph.coverage.gaps().is_empty() { Exit::Done } else { Exit::Partial };
    ending_with(exit, output::compact_json(&read.graph))
}

pub(super) async fn sync(
    global: &Global,
    connectors: &Connectors,
    file: &Config,
    mode: Option<Mode>,
    options: IngestOptions,
) -> Result {
    let spinner = Spinner::start("signing in");
    let session = open(connectors, file, &spinner).await?;
    global.check_tenant(session.config().tenant_id())?;
    if !mode.map_or(session.config().sync_mode() == SyncMode::Full, |mode| mode == Mode::Full) {
        return Err(Failure::invalid(
            "only full syncs are supported; pass --mode full, or set \"syncMode\" to \"full\"",
        ));
    }
    let result = global.engine().await?.sync(&session, options).await;
    drop(spinner);
    report(
        global,
        &result.map_err(|error| {
            Failure::failed(error).about("the sync failed, and changed nothing")
        })?,
        options,
    )
}
