//! Tables that a script opens, whether it writes them, and whether business rules then run.

use std::collections::{BTreeMap, BTreeSet};

use super::calls::{Call, chain, is_other_object};
use super::syntax::Id;
use super::values::Values;
use super::{Analysis, TableAccess, Unknown};

const WRITES: [&str; 9] = [
    "insert",
    "insertOrUpdate",
    "insertWithReferences",
    "update",
    "updateMultiple",
    "updateWithReferences",
    "deleteRecord",
    "deleteMultiple",
    "del",
];
/// The record that a rule or a transform map runs on. Its table is in the script's own record.
const OWN_RECORDS: [&str; 3] = ["current", "source", "target"];

pub(super) fn report(values: &Values, calls: &[Call], found: &mut Analysis) {
    let mut opened: BTreeMap<Id, String> = BTreeMap::new();
    let mut queries = BTreeSet::new();
    for call in calls {
        match call.api()[..] {
            ["GlideRecord" | "GlideRecordSecure" | "GlideAggregate"] => {}
            ["GlideQuery"] | ["GlideQuery", "parse"] => queries.extend([call.at]),
            _ => continue,
        }
        if let Some(table) = call.argument(0).and_then(|id| values.word(id)) {
            found.tables.insert(table.clone(), TableAccess::Read);
            opened.insert(call.at, table);
        } else {
            found.unknowns.insert(Unknown::Table);
        }
    }
    for call in calls {
        let Some((receiver, method)) = &call.method else { continue };
        if WRITES.contains(&&**method) {
            let mut records = chain(values, *receiver, |id| queries.contains(&id));
            if records.is_empty() {
                records = values.origins(*receiver);
            }
            let is_own = OWN_RECORDS.contains(&values.tree.source(*receiver));
            for record in records {
                if let Some(table) = opened.get(&record) {
                    found.tables.insert(table.clone(), TableAccess::Write);
                } else if !is_own && !is_other_object(values, record) {
                    found.unknowns.insert(Unknown::Table);
                }
            }
        } else if values.tree.kind(*receiver) != "this" {
            workflow(values, call, method, found);
        }
    }
}

fn workflow(values: &Values, call: &Call, method: &str, found: &mut Analysis) {
    match (method, call.argument(0)) {
        ("disableWorkflow", _) => found.suppresses_workflow = true,
        ("setWorkflow", Some(enabled)) => match &*values.text(enabled) {
            "false" | "0" => found.suppresses_workflow = true,
            "true" | "1" => {}
            _ => found.unknowns.extend([Unknown::Workflow]),
        },
        _ => {}
    }
}
