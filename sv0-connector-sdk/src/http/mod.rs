//! The HTTP client.

mod api;
mod batch;
mod limiter;
mod request;
mod response;
mod retry;
mod source;
mod transport;
mod url_rules;

pub use self::{
    api::{Api, Verdict},
    batch::Batcher,
    limiter::RateLimit,
    request::Request,
    response::Response,
    source::Source,
};
pub(crate) use self::{
    retry::Retries,
    transport::{Transport, http_client},
    url_rules::secure_url,
};
