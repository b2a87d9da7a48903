use std::{collections::HashMap, sync::Mutex};

use serde_json::{Value, json};
use sv0_connector_sdk::*;

use crate::rig::*;

struct ODataBatch;

impl Batcher for ODataBatch {
    fn max_items(&self) -> usize {
        20
    }

    fn pack(&self, source: &Source, items: &[&Request]) -> Result<Request> {
        let requests: Vec<_> = items
            .iter()
            .enumerate()
            .map(|(id, item)| json!({"id": id, "url": item.relative_url()}))
            .collect();
        Ok(source.post_read("/$batch", json!({"requests": requests})).accept_status(424))
    }

    fn unpack(&self, response: Response) -> Result<Vec<(usize, Response)>> {
        let item = |item: &Value| {
            let response =
                Response::new(item["status"].as_u64().unwrap() as u16, item["body"].clone());
            let wait = item["wait"].as_str().unwrap_or_default();
            (item["id"].as_u64().unwrap() as usize, response.with_header("Retry-After", wait))
        };
        Ok(response.body()["responses"].as_array().unwrap().iter().map(item).collect())
    }
}

/// Syncs `parents` listings in batches. `item` answers a URL, given how often it was asked before.
async fn sync(
    parents: usize,
    outer_status: u16,
    item: impl Fn(&str, usize) -> Value + Send + Sync + 'static,
) -> SyncOutput {
    let rig = Rig::start().await;
    let asked = Mutex::new(HashMap::<String, usize>::new());
    let batch = move |request: &wiremock::Request| {
        assert_eq!(request.method, "POST");
        let body: Value = request.body_json().unwrap();
        let mut responses = Vec::new();
        for request in body["requests"].as_array().unwrap() {
            let (url, mut asked) = (request["url"].as_str().unwrap(), asked.lock().unwrap());
            let mut response =
                item(url, *asked.entry(url.into()).and_modify(|count| *count += 1).or_default());
            if let Some(fields) = response.as_object_mut() {
                fields.entry("id").or_insert(request["id"].clone());
                responses.insert(0, response);
            }
        }
        assert!(responses.len() <= 20);
        answer(outer_status, json!({"responses": responses}))
    };
    rig.serve("/$batch", batch).await;
    let extract = extract(move |source, raw| async move {
        raw.add("teams", None, Ok(vec![]), covers![])?;
        let child = |id: String| {
            Child::new(&id, source.get("/of").segment(&id).pages(PAGES), covers![OwnedBy].at(&id))
        };
        raw.collect_batched(
            "bots",
            (0..parents).map(|n| child(n.to_string())).collect(),
            &ODataBatch,
        )
        .await?;
        Ok(raw)
    });
    let transform = |raw: &RawExtraction, graph: &mut GraphBuilder| {
        for bot in raw.records::<Bot>("bots") {
            assert!(
                bot.id.starts_with(&format!("/of/{}", bot.parent())),
                "an answer went to the wrong parent"
            );
            graph.identity(&bot.id, &bot.name, IdentitySubtype::BOT);
        }
    };
    rig.run(Scripted { extract, transform, ..Scripted::default() }).await.unwrap()
}

fn found(url: &str, next: Option<&str>) -> Value {
    json!({"status": 200, "body": page_body(&[url], next)})
}

fn gap_ends(output: &SyncOutput) -> Vec<String> {
    gaps(output).into_iter().filter_map(|gap| gap.node_id).collect()
}

#[tokio::test]
async fn packs_children_and_their_later_pages_into_few_requests() {
    let output = sync(45, 200, |url, _| found(url, (url == "/of/7").then_some("?p=2"))).await;
    assert_eq!(
        (ids(&output).len(), gaps(&output), output.metadata.api_call_count),
        (46, vec![], 4)
    );
}

#[tokio::test]
async fn each_item_is_judged_and_retried_by_itself() {
    let output = sync(8, 424, |url, asked| match (url, asked) {
        ("/of/1", 0) => json!({"status": 429, "wait": "0.249"}),
        ("/of/2", 0) | ("/of/3", _) => Value::Null,
        ("/of/4", _) => json!({"status": 404}),
        ("/of/5", _) => json!({"status": 429, "wait": "7200"}),
        ("/of/6", _) => json!({"status": 200, "body": "PGh0bWw+"}),
        ("/of/7", 0) => json!({"status": 401}),
        _ => found(url, None),
    })
    .await;
    assert_eq!(ids(&output), ["/of/0", "/of/1", "/of/2", "/of/7"]);
    assert_eq!(gap_ends(&output), ["custom:3", "custom:4", "custom:5", "custom:6"]);
}

#[tokio::test]
async fn throttled_items_keep_their_retries_while_others_get_through() {
    let one_more_each_round = |url: &str, asked: usize| match url == format!("/of/{asked}") {
        true => found(url, None),
        false => json!({"status": 429, "wait": "1"}),
    };
    let output = sync(10, 200, one_more_each_round).await;
    assert_eq!((ids(&output).len(), gaps(&output)), (10, vec![]));
}

#[tokio::test]
async fn a_failed_or_muddled_batch_is_a_gap_for_each_item() {
    let muddled = |id: usize| move |_: &str, _| json!({"id": id, "status": 200, "body": page_body(&[], None)});
    for output in [
        sync(2, 500, |url, _| found(url, None)).await,
        sync(2, 200, muddled(0)).await,
        sync(2, 200, muddled(9)).await,
    ] {
        assert_eq!(gap_ends(&output), ["custom:0", "custom:1"]);
    }
}
