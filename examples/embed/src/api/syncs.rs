//! Runs and lists syncs.

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Path, Query};
use axum::http::StatusCode;
use serde::Deserialize;
use sv0_engine::{DiffResult, IngestOptions, Page, SyncRecord};

use super::{Answer, Caller, PageParams, Problem, paging};

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default, deny_unknown_fields)]
struct Options {
    dry_run: bool,
    allow_deletions: bool,
}

/// Refuses `?dryRun=true`, which would otherwise be ignored, and sync for real.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct NoParams {}

pub(super) async fn run(
    Caller { app, tenant }: Caller,
    Path(id): Path<String>,
    _: Query<NoParams>,
    body: Bytes,
) -> Answer<DiffResult> {
    let asked =
        if body.is_empty() { Ok(Options::default()) } else { serde_json::from_slice(&body) };
    let asked = asked.map_err(|error| Problem::bad_request(format!("body: {error}")))?;
    let options =
        IngestOptions::default().dry_run(asked.dry_run).allow_deletions(asked.allow_deletions);
    let job = app.jobs.iter().find(|job| job.is(&tenant, &id));
    let job = job.ok_or_else(|| Problem::not_found("no connector has this id"))?;
    let run = job.start(&app.engine, options).ok_or_else(|| {
        Problem::new(StatusCode::CONFLICT, "this connector is syncing; try again when it is done")
    })?;
    Ok(Json(run.await.map_err(Problem::internal)??))
}

pub(super) async fn list(
    caller: Caller,
    Query(page): Query<PageParams>,
) -> Answer<Page<SyncRecord>> {
    Ok(Json(caller.read().await?.syncs(paging(page.limit, page.cursor)?).await?))
}
