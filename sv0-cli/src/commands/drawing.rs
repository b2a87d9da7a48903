//! Draws a chain as a tree, from its trigger to its resources.

use std::cmp::Reverse;
use std::collections::HashSet;

use sv0_engine::{AccessQuery, AccessRow, Chain, Direction, Paging, Relation, TenantReader};
use sv0_model::EdgeType;

use crate::failure::Result;
use crate::output::{self, count, some_of};

const MAX_LINES: usize = 300;
const RESOURCES_SHOWN: usize = 8;

/// The edges that are drawn, in the order in which to read them.
const DRAWN: [(EdgeType, &str); 7] = [
    (EdgeType::RunsAs, "runs as"),
    (EdgeType::ExecutesOn, "opens"),
    (EdgeType::Calls, "calls"),
    (EdgeType::Invokes, "invokes"),
    (EdgeType::Uses, "uses"),
    (EdgeType::AuthenticatesAs, "signs in as"),
    (EdgeType::AuthenticatesTo, "signs in as"),
];

struct Branch {
    text: String,
    /// The node whose own branches go under this one.
    node_id: Option<String>,
}

pub(super) async fn draw(reader: &TenantReader, chain: &Chain) -> Result<()> {
    output::line(&chain.summary.trigger)?;
    let anchor = chain.entity_refs.iter().find(|member| member.entity_id == chain.anchor_entity_id);
    let name = anchor.map_or(&chain.anchor_entity_id, |member| &member.display_name);
    let root =
        Branch { text: format!("starts {name}"), node_id: Some(chain.anchor_entity_id.clone()) };
    let (mut stack, mut drawn) = (vec![(root, String::new(), true)], HashSet::new());
    for _ in 0..MAX_LINES {
        let Some((Branch { text, node_id }, indent, is_last)) = stack.pop() else { return Ok(()) };
        let is_repeat = node_id.as_ref().is_some_and(|id| !drawn.insert(id.clone()));
        output::line(format!(
            "{indent}{} {text}{}",
            if is_last { "└─" } else { "├─" },
            if is_repeat { " (as above)" } else { "" }
        ))?;
        if let Some(id) = node_id.filter(|_| !is_repeat) {
            let indent = indent + if is_last { "   " } else { "│  " };
            let from_last = branches(reader, &id).await?.into_iter().rev().enumerate();
            stack.extend(from_last.map(|(place, branch)| (branch, indent.clone(), place == 0)));
        }
    }
    if stack.is_empty() {
        Ok(())
    } else {
        output::line("The rest is left out; --json has every member.")
    }
}

async fn branches(reader: &TenantReader, id: &str) -> Result<Vec<Branch>> {
    let relations = reader.edges(id, Direction::Outgoing, Paging::ALL).await?.items;
    let mut branches = Vec::new();
    if relations
        .iter()
        .any(|relation| matches!(relation.edge.edge_type, EdgeType::HasRole | EdgeType::MemberOf))
    {
        let mut rows = reader.access(AccessQuery::of(id), Paging::ALL).await?.items;
        rows.retain(|row| row.via_identity.is_none());
        rows.sort_by_cached_key(|row| (Reverse(row.sensitivity), row.resource_name.clone()));
        let more = rows.len().checked_sub(RESOURCES_SHOWN).filter(|more| *more > 0);
        let more =
            more.map(|more| format!("and {}; see `sv0 paths`", count(more, "more resource")));
        let texts = rows.iter().take(RESOURCES_SHOWN).map(reach).chain(more);
        branches.extend(texts.map(|text| Branch { text, node_id: None }));
    }
    for (edge_type, verb) in DRAWN {
        let mut of_type: Vec<_> =
            relations.iter().filter(|relation| relation.edge.edge_type == edge_type).collect();
        of_type
            .sort_by_key(|relation| (&relation.other_name, &relation.other_id, !relation.carries));
        of_type.dedup_by_key(|relation| &relation.other_id);
        branches.extend(of_type.into_iter().map(
            |Relation { other_id, other_name, carries, .. }| Branch {
                text: format!(
                    "{verb} {other_name}{}",
                    if *carries { "" } else { " (not in force: unresolved or lapsed)" }
                ),
                node_id: (*carries && edge_type != EdgeType::ExecutesOn).then(|| other_id.clone()),
            },
        ));
    }
    Ok(branches)
}

fn reach(row: &AccessRow) -> String {
    let actions = row.actions.iter().map(|action| match row.conditional_actions.contains(action) {
        true => format!("sometimes {action}"),
        false => action.to_string(),
    });
    let actions = actions.collect::<Vec<_>>().join(", ");
    format!(
        "reaches {} ({}): {actions}, through {}",
        row.resource_name,
        row.sensitivity,
        some_of(&row.via_roles)
    )
}
