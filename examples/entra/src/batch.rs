//! The format of Graph's `$batch`. Retrying its items is the SDK's work.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};
use sv0_connector_sdk::{Batcher, ConnectorError, Request, Response, Result, Source};

use crate::config::Version;

pub(crate) struct GraphBatch(pub(crate) Version);

#[derive(Deserialize)]
struct Answers {
    responses: Vec<Answer>,
}

#[derive(Deserialize)]
struct Answer {
    id: String,
    status: u16,
    headers: Option<BTreeMap<String, Value>>,
    #[serde(default)]
    body: Value,
}

impl Batcher for GraphBatch {
    fn max_items(&self) -> usize {
        20
    }

    fn pack(&self, source: &Source, items: &[&Request]) -> Result<Request> {
        let root = self.0.root();
        let pack = |(index, item): (usize, &&Request)| {
            let url = item.relative_url();
            json!({"id": index.to_string(), "method": "GET", "url": url.strip_prefix(root).unwrap_or(url)})
        };
        let requests: Vec<Value> = items.iter().enumerate().map(pack).collect();
        // When items are throttled the whole has been known to say 424, and still holds the answers.
        Ok(source
            .post_read(&format!("{root}/$batch"), json!({"requests": requests}))
            .accept_status(424))
    }

    fn unpack(&self, response: Response) -> Result<Vec<(usize, Response)>> {
        let unpack = |answer: Answer| {
            let index = answer
                .id
                .parse()
                .map_err(|_| ConnectorError::parse("an answer has an id that was not sent"))?;
            let mut response = Response::new(answer.status, answer.body);
            for (name, value) in answer.headers.into_iter().flatten() {
                response = response.with_header(
                    name,
                    value.as_str().map_or_else(|| value.to_string(), str::to_owned),
                );
            }
            Ok((index, response))
        };
        response.json::<Answers>()?.responses.into_iter().map(unpack).collect()
    }
}
