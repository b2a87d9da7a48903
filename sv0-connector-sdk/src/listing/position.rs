//! Paging by a position that the client works out: an offset or a key.

use serde_json::Value;

use super::next_link::take_records;
use crate::{ConnectorError, Page, Pager, Request, Response, Result};

/// Moves an offset on by the records received, until a page is empty: a short page is not the end.
///
/// Offsets skip records when the list changes meanwhile, so prefer [`Keyset`]. Neither suits a
/// source that hides records after cutting a page, where an empty page is not the end either.
#[derive(Debug, Clone)]
pub struct Offset {
    records: &'static str,
    parameter: &'static str,
    offset: usize,
}

impl Offset {
    /// `records` is a field, a JSON pointer or `""` for the body; `parameter` takes the offset.
    pub const fn new(records: &'static str, parameter: &'static str) -> Self {
        Self { records, parameter, offset: 0 }
    }
}

impl Pager for Offset {
    fn start(&mut self, request: Request) -> Request {
        request.query(self.parameter, 0)
    }

    fn read(&mut self, request: &Request, response: Response) -> Result<Page> {
        let records = take_records(&mut response.into_body(), self.records)?;
        self.offset += records.len();
        let next =
            (!records.is_empty()).then(|| request.clone().query(self.parameter, self.offset));
        Ok(Page::new(records, next))
    }
}

/// Asks for what follows the last record's key, until a page is empty. The request must order the
/// list by that key.
#[derive(Debug, Clone)]
pub struct Keyset(&'static str, &'static str, &'static str);

impl Keyset {
    /// `records` is as for [`Offset`]; the query `parameter` takes the last record's field `key`.
    pub const fn new(records: &'static str, key: &'static str, parameter: &'static str) -> Self {
        Self(records, key, parameter)
    }
}

impl Pager for Keyset {
    fn read(&mut self, request: &Request, response: Response) -> Result<Page> {
        let Self(records, key, parameter) = *self;
        let records = take_records(&mut response.into_body(), records)?;
        let last = match records.last().map(|record| &record[key]) {
            None => None,
            Some(Value::String(text)) if !text.is_empty() => Some(text.clone()),
            Some(Value::Number(number)) => Some(number.to_string()),
            _ => return Err(ConnectorError::parse(format!("the last record has no \"{key}\""))),
        };
        Ok(Page::new(records, last.map(|last| request.clone().query(parameter, last))))
    }
}
