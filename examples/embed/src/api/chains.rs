//! Execution chains, their members and their history.

use axum::Json;
use axum::extract::{Path, Query};
use serde::Deserialize;
use serde_json::{Value, json};
use sv0_engine::model::{BusinessDomain, Sensitivity};
use sv0_engine::{
    Chain, ChainDiff, ChainQuery, ChainSort, ChainStatus, ChainType, ChainVersion, Cursor,
    Ownership, Page, TenantReader,
};

use super::{Answer, Caller, PageParams, Problem, paging};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(super) struct ListParams {
    chain_type: Option<ChainType>,
    status: Option<ChainStatus>,
    ownership_status: Option<Ownership>,
    egress_category: Option<String>,
    domain: Option<BusinessDomain>,
    min_sensitivity: Option<Sensitivity>,
    member: Option<String>,
    name: Option<String>,
    sort: Option<String>,
    #[serde(default)]
    offset: usize,
    limit: Option<usize>,
    cursor: Option<Cursor>,
}

pub(super) async fn list(caller: Caller, Query(params): Query<ListParams>) -> Answer<Value> {
    let paging = paging(params.limit, params.cursor)?;
    let mut query = ChainQuery::default();
    query.chain_type = params.chain_type;
    query.status = params.status;
    query.ownership_status = params.ownership_status;
    query.egress_category = params.egress_category;
    query.domain = params.domain;
    query.min_sensitivity = params.min_sensitivity;
    query.member_entity_id = params.member;
    query.name_contains = params.name;
    query.offset = params.offset;
    if let Some(sort) = params.sort {
        let key = sort.strip_prefix('-').unwrap_or(&sort).parse::<ChainSort>();
        query.sort = key.map_err(|error| Problem::bad_request(format!("sort: {error}")))?;
        // The engine's own order is ascending for names, and descending for everything else.
        query.reverse = sort.starts_with('-') == (query.sort == ChainSort::Name);
    }
    let reader = caller.read().await?;
    let total = reader.count_chains(query.clone()).await?;
    let page = reader.chains(query, paging).await?;
    Ok(Json(json!({"items": page.items, "next": page.next, "total": total})))
}

async fn find(caller: &Caller, id: &str) -> Result<(TenantReader, Chain), Problem> {
    let reader = caller.read().await?;
    let chain =
        reader.chain(id).await?.ok_or_else(|| Problem::not_found("no chain has this id"))?;
    Ok((reader, chain))
}

pub(super) async fn one(caller: Caller, Path(id): Path<String>) -> Answer<Chain> {
    Ok(Json(find(&caller, &id).await?.1))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MemberParams {
    #[serde(default)]
    offset: usize,
    limit: Option<usize>,
}

pub(super) async fn entities(
    caller: Caller,
    Path(id): Path<String>,
    Query(params): Query<MemberParams>,
) -> Answer<Value> {
    let limit = super::checked_limit(params.limit)?;
    let (reader, chain) = find(&caller, &id).await?;
    let mut items = Vec::new();
    for member in chain.entity_refs.iter().skip(params.offset).take(limit) {
        let mut item = json!(member);
        item["entity"] = json!(reader.node(&member.entity_id).await?);
        items.push(item);
    }
    Ok(Json(json!({"items": items, "total": chain.entity_refs.len()})))
}

pub(super) async fn history(
    caller: Caller,
    Path(id): Path<String>,
    Query(page): Query<PageParams>,
) -> Answer<Page<ChainVersion>> {
    let (reader, _) = find(&caller, &id).await?;
    Ok(Json(reader.chain_versions(&id, paging(page.limit, page.cursor)?).await?))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DiffParams {
    from: Option<u32>,
    to: Option<u32>,
}

pub(super) async fn diff(
    caller: Caller,
    Path(id): Path<String>,
    Query(params): Query<DiffParams>,
) -> Answer<ChainDiff> {
    let (reader, chain) = find(&caller, &id).await?;
    let to = params.to.unwrap_or(chain.version);
    let from = params.from.unwrap_or(to.saturating_sub(1).max(1));
    Ok(Json(reader.chain_diff(&id, from, to).await?))
}
