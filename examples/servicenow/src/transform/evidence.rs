//! Transactions and flow runs as evidence of activity.
//!
//! Evidence is kept until retention removes it, so only the newest of each subject is reported.

use std::collections::BTreeMap;

use sv0_connector_sdk::{
    ErrorKind, EvidenceKind, ExecutionEvidenceProperties, GraphBuilder, ListingOutcome, Outcome,
    Record, Timestamp, covers,
};

use super::Instance;
use crate::extract::evidence_start;
use crate::listings::{self, Table};
use crate::records::{Row, Rows};

/// What a row of a log says about one node.
struct Sighting {
    subject: String,
    name: String,
    execution_type: &'static str,
    /// Tells it from the other sighting in the same row.
    id_suffix: &'static str,
}

pub(super) fn add(instance: &Instance<'_>, graph: &mut GraphBuilder) {
    let jobs = Rows::of(instance.raw, &listings::JOBS);
    let jobs_by_name = jobs.by("name");
    let in_transaction = |row: &Row| {
        let is_job = row.text("type") == "scheduler";
        let user = instance.user_names.only(row.text("sys_created_by"));
        let user = user.filter(|user| user.is_machine(&instance.settings)).map(|user| Sighting {
            subject: instance.users.id(user),
            name: format!("Transaction of {}", user.text("user_name")),
            execution_type: if is_job { "job_run" } else { "api_call" },
            id_suffix: "",
        });
        // The log has only the job's name, which a job that was not read could share.
        let job_name = row.text("url").strip_prefix("JOB:").filter(|_| is_job && jobs.is_whole);
        let job = job_name.and_then(|name| jobs_by_name.only(name.trim())).map(|job| Sighting {
            subject: jobs.id(job),
            name: format!("Run of {}", job.name()),
            execution_type: "job_run",
            id_suffix: "/job",
        });
        user.into_iter().chain(job).collect()
    };
    let note = "jobs are logged only when they take more than a second, and other scripts are not";
    add_log(instance, "transactions", &listings::TRANSACTIONS, note, &in_transaction, graph);

    let in_flow_run = |row: &Row| {
        let flow = instance.flows.get(row.text("flow")).filter(|_| !row.is("is_test_run"));
        Vec::from_iter(flow.map(|flow| Sighting {
            subject: instance.flows.id(flow),
            name: format!("Run of {}", flow.name()),
            execution_type: "workflow_run",
            id_suffix: "",
        }))
    };
    let note = "completed runs are kept for two weeks by default";
    add_log(instance, "flowRuns", &listings::FLOW_RUNS, note, &in_flow_run, graph);
}

fn add_log(
    instance: &Instance<'_>,
    name: &str,
    table: &Table,
    note: &str,
    sightings: &dyn Fn(&Row) -> Vec<Sighting>,
    graph: &mut GraphBuilder,
) {
    let raw = instance.raw;
    let read = raw.outcome(table.name);
    // An instance drops a term that it dislikes, so the window is checked again.
    let window = evidence_start(graph.now(), &instance.settings)..=graph.now();
    let mut newest = BTreeMap::<String, (Timestamp, Sighting, &Record<Row>)>::new();
    let mut oldest_by_query = BTreeMap::new();
    let rows: Vec<_> = read.iter().flat_map(|_| raw.records::<Row>(table.name)).collect();
    for row in &rows {
        let Some(at) = row.time("sys_created_on").filter(|at| window.contains(at)) else {
            continue;
        };
        // Failed runs are kept for longer, so they do not show how far back the others go.
        if outcome(row) != Outcome::Failure {
            let oldest = oldest_by_query.entry(row.parent()).or_insert(at);
            *oldest = at.min(*oldest);
        }
        for sighting in sightings(row) {
            let known = newest.get(&sighting.subject);
            if known.is_none_or(|(time, _, known)| (*time, known.sys_id()) < (at, row.sys_id())) {
                newest.insert(sighting.subject.clone(), (at, sighting, row));
            }
        }
    }
    for (at, sighting, row) in newest.into_values() {
        let mut properties =
            ExecutionEvidenceProperties::new(sighting.execution_type, at, outcome(row));
        properties.target_resource = row.given("source_table").map(Into::into);
        properties.source_table = Some(table.name.into());
        properties.source_record_id = Some(row.sys_id().into());
        properties.payload_hash = Some(row.hash());
        let id = table.id(row.sys_id()) + sighting.id_suffix;
        graph.evidence(id, sighting.name, &graph.any_id(sighting.subject), properties);
    }

    // A query that was cut short says nothing about the time before its last row.
    let is_cut =
        |query: &str| raw.child_outcome(table.name, query) == Some(ListingOutcome::Truncated);
    let cut_at = oldest_by_query.iter().filter(|(query, _)| is_cut(query)).map(|(_, at)| *at).max();
    let mut source = raw.evidence(table.name, table.name, EvidenceKind::Activity);
    source.oldest_record = cut_at.or_else(|| oldest_by_query.into_values().min());
    source.notes.get_or_insert_with(|| note.into());
    graph.evidence_source(name, source);

    // A closed log is normal, but any other failure makes this a partial sync.
    if matches!(&read, Some(ListingOutcome::Failed(error)) if error.kind() != ErrorKind::PermissionDenied)
    {
        graph.gap(covers![ExecutionEvidence].under(table.id("")));
    }
}

fn outcome(row: &Row) -> Outcome {
    match &*row.text("state").to_ascii_lowercase() {
        "complete" | "completed" => Outcome::Success,
        "error" | "failed" | "cancelled" => Outcome::Failure,
        _ => Outcome::Unknown,
    }
}
