//! Sign-ins as evidence of activity.
//!
//! Evidence is kept until retention removes it, so only the newest success of each identity at
//! each API is reported. A failure proves nothing: anyone can try a wrong secret.

use std::collections::BTreeMap;

use sv0_connector_sdk::{
    ErrorKind, EvidenceKind, ExecutionEvidenceProperties, GraphBuilder, ListingOutcome, Outcome,
    RawExtraction, covers,
};

use crate::directory::Directory;
use crate::listings::SIGN_INS;
use crate::records::{SignIn, name_or};

const TABLE: &str = "auditLogs/signIns";

pub(super) fn add(raw: &RawExtraction, directory: &Directory, graph: &mut GraphBuilder) {
    let outcome = raw.outcome(SIGN_INS);
    let mut newest = BTreeMap::<_, SignIn>::new();
    let mut oldest_by_kind = BTreeMap::new();
    for record in outcome.iter().flat_map(|_| raw.records::<SignIn>(SIGN_INS)) {
        let oldest =
            oldest_by_kind.entry(record.parent().to_owned()).or_insert(record.created_date_time);
        *oldest = record.created_date_time.min(*oldest);

        let sign_in = record.into_inner();
        let principal =
            sign_in.service_principal_id.as_deref().and_then(|id| directory.node_of(id));
        let Some(principal) = principal.filter(|_| sign_in.succeeded()) else { continue };
        let key = (principal, sign_in.resource_id.clone());
        let order = |one: &SignIn| (one.created_date_time, one.id.clone());
        if newest.get(&key).is_none_or(|known| order(known) < order(&sign_in)) {
            newest.insert(key, sign_in);
        }
    }
    for ((principal, _), sign_in) in &newest {
        add_evidence(principal, sign_in, graph);
    }

    // A list that was cut short says nothing about the time before its last record.
    let is_cut = |kind: &str| raw.child_outcome(SIGN_INS, kind) == Some(ListingOutcome::Truncated);
    let cut_at =
        oldest_by_kind.iter().filter(|(kind, _)| is_cut(kind)).map(|(_, time)| *time).max();
    let mut source = raw.evidence(SIGN_INS, TABLE, EvidenceKind::Activity);
    source.oldest_record = cut_at.or_else(|| oldest_by_kind.into_values().min());
    graph.evidence_source("signIns", source);

    // The permission is optional, but any other failure makes this a partial sync.
    if matches!(&outcome, Some(ListingOutcome::Failed(error)) if error.kind() != ErrorKind::PermissionDenied)
    {
        graph.gap(covers![ExecutionEvidence]);
    }
}

fn add_evidence(principal: &str, sign_in: &SignIn, graph: &mut GraphBuilder) {
    let api =
        name_or(&sign_in.resource_display_name, name_or(&sign_in.resource_id, "an unknown API"));
    let mut properties =
        ExecutionEvidenceProperties::new("sign_in", sign_in.created_date_time, Outcome::Success);
    properties.target_resource = Some(api.to_owned());
    properties.source_table = Some(TABLE.to_owned());
    properties.source_record_id = Some(sign_in.id.clone());
    let subject = graph.identity_id(principal);
    graph.evidence(
        format!("signIn/{}", sign_in.id),
        format!("Sign-in to {api}"),
        &subject,
        properties,
    );
}
