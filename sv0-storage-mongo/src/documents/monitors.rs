//! Signs that a tenant is outgrowing its documents. Each warns at most once per publication.

use mongodb::bson::{Document, doc};

use super::values::number;

const RECOMPUTE_MILLIS: u64 = 30_000;
const RESOURCES_PER_HOLDER: f64 = 10.0;

/// The largest of something, and the document that has it.
#[derive(Default)]
struct Peak(usize, String);

impl Peak {
    fn raise(&mut self, value: usize, id: &str) {
        if value > self.0 {
            *self = Self(value, id.to_owned());
        }
    }
}

#[derive(Default)]
pub(super) struct Monitors {
    documents: usize,
    oversized: usize,
    largest: Peak,
    long_lists: usize,
    longest: Peak,
    pub(super) holders: usize,
    pub(super) resources: usize,
    pub(super) paths_millis: u64,
}

impl Monitors {
    pub(super) fn saw_document(&mut self, id: &str, bytes: usize, is_oversized: bool) {
        self.documents += 1;
        self.oversized += usize::from(is_oversized);
        self.largest.raise(bytes, id);
    }

    pub(super) fn saw_long_list(&mut self, id: &str, entries: usize) {
        self.long_lists += 1;
        self.saw_list(id, entries);
    }

    pub(super) fn saw_list(&mut self, id: &str, entries: usize) {
        self.longest.raise(entries, id);
    }

    fn write_amplification(&self) -> f64 {
        if self.holders == 0 { 0.0 } else { self.resources as f64 / self.holders as f64 }
    }

    pub(super) fn metrics(&self) -> Document {
        doc! {
            "documents_written": number(self.documents),
            "documents_truncated": number(self.oversized),
            "largest_document_bytes": number(self.largest.0),
            "lists_externalized": number(self.long_lists),
            "longest_list": number(self.longest.0),
            "write_amplification": self.write_amplification(),
        }
    }

    pub(super) fn warn(&self, tenant: &str) {
        if self.oversized > 0 {
            let (documents, Peak(bytes, largest)) = (self.oversized, &self.largest);
            tracing::warn!(
                monitor = "document_size",
                tenant,
                documents,
                bytes,
                largest,
                "documents above 8 MB were truncated; the engine's answers are whole"
            );
        }
        if self.long_lists > 0 {
            let (lists, Peak(entries, longest)) = (self.long_lists, &self.longest);
            tracing::warn!(
                monitor = "list_length",
                tenant,
                lists,
                entries,
                longest,
                "long lists are in the overflow collections"
            );
        }
        if self.paths_millis > RECOMPUTE_MILLIS {
            tracing::warn!(
                monitor = "recompute_time",
                tenant,
                millis = self.paths_millis,
                "computing access paths took more than 30 seconds"
            );
        }
        let ratio = self.write_amplification();
        if ratio > RESOURCES_PER_HOLDER {
            tracing::warn!(
                monitor = "write_amplification",
                tenant,
                ratio,
                "more than 10 resources were written for each identity or workload"
            );
        }
    }
}
