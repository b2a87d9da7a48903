//! Counts what a session does, and tells whoever is watching.

use std::sync::{
    Arc, Mutex, MutexGuard, PoisonError,
    atomic::{AtomicU64, Ordering::Relaxed},
};

pub(crate) type ProgressCallback = Arc<dyn Fn(&Progress<'_>) + Send + Sync>;

/// What a session has done so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// HTTP requests, those for tokens and retries included. A batch is one.
    pub requests: u64,
    /// Requests, and items of batches, that were tried again.
    pub retries: u64,
    /// Records read, over all listings.
    pub records: u64,
}

/// Given to the [progress callback](crate::SessionOptions::progress) after each page.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The listing that the page belongs to.
    pub listing: &'a str,
    /// Records read so far, over all listings.
    pub records: u64,
    /// HTTP requests so far.
    pub requests: u64,
}

#[derive(Default)]
pub(crate) struct Tally {
    requests: AtomicU64,
    retries: AtomicU64,
    records: AtomicU64,
    quota_left: Mutex<Option<u64>>,
    callback: Option<ProgressCallback>,
}

impl Tally {
    pub(crate) fn new(callback: Option<ProgressCallback>) -> Self {
        Self { callback, ..Self::default() }
    }

    pub(crate) fn requested(&self) {
        self.requests.fetch_add(1, Relaxed);
    }

    pub(crate) fn retried(&self, cause: crate::ErrorKind) {
        crate::telemetry::retried(cause);
        self.retries.fetch_add(1, Relaxed);
    }

    pub(crate) fn read(&self, listing: &str, records: usize) {
        self.records.fetch_add(records as u64, Relaxed);
        if let Some(callback) = &self.callback {
            let Counters { requests, records, .. } = self.counters();
            callback(&Progress { listing, records, requests });
        }
    }

    /// The requests left in the source's quota, by its latest word on that.
    pub(crate) fn quota_left(&self) -> MutexGuard<'_, Option<u64>> {
        self.quota_left.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn counters(&self) -> Counters {
        Counters {
            requests: self.requests.load(Relaxed),
            retries: self.retries.load(Relaxed),
            records: self.records.load(Relaxed),
        }
    }
}
