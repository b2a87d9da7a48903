//! Who can reach what.

use axum::Json;
use axum::extract::Query;
use serde::Deserialize;
use serde_json::{Value, json};
use sv0_engine::model::NodeType;
use sv0_engine::{AccessQuery, Cursor};

use super::{Answer, Caller, Problem, paging};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Params {
    from: Option<String>,
    to: Option<String>,
    limit: Option<usize>,
    cursor: Option<Cursor>,
}

pub(super) async fn list(caller: Caller, Query(params): Query<Params>) -> Answer<Value> {
    let (paging, reader) = (paging(params.limit, params.cursor)?, caller.read().await?);
    let resource = match &params.to {
        Some(name) => Some(reader.find_among(name, &[NodeType::Resource]).await?),
        None => None,
    };
    let query = match (&params.from, resource) {
        (Some(name), Some(resource)) => AccessQuery::of(reader.find(name).await?).only_to(resource),
        (Some(name), None) => AccessQuery::of(reader.find(name).await?),
        (None, Some(resource)) => AccessQuery::to(resource).with_people(true),
        (None, None) => return Err(Problem::bad_request("give `from`, `to` or both")),
    };
    let page = reader.access(query, paging).await?;
    let partial = reader.partial_connectors();
    Ok(Json(json!({"items": page.items, "next": page.next, "partialConnectors": partial})))
}
