//! Keeps the two things about ownership that the current graph cannot tell.

use chrono::TimeDelta;
use foldhash::HashSet;
use sv0_model::{Coverage, EdgeType, NormalizedGraph};

use super::Clocks;
use super::absence::{GapSet, Removal};
use super::apply::Applied;
use crate::Result;
use crate::graph::{View, ownership};
use crate::layout::entity::Key;
use crate::layout::head::ConnectorNumber;
use crate::layout::{Digest, decode, encode, key, table};
use crate::workspace::Workspace;

pub(super) fn remember(
    workspace: &mut Workspace,
    applied: &Applied,
    removal: &Removal,
    graph: &NormalizedGraph,
    connector: ConnectorNumber,
    clocks: Clocks,
) -> Result<()> {
    mark_once_owned(workspace, applied, clocks)?;
    track_unread(workspace, applied, removal, graph, connector)
}

/// An `OWNED_BY` edge leaves no trace when it is removed, when an alias at one of its ends moves,
/// or when its owner changes type.
fn mark_once_owned(workspace: &mut Workspace, applied: &Applied, clocks: Clocks) -> Result<()> {
    let slice = &workspace.slice;
    let retyped = applied.nodes.iter().filter(|key| {
        let [was, is] = [slice.stored(**key), slice.current(**key)]
            .map(|entity| entity.latest().map(|report| report.node_type));
        was.is_some() && was != is
    });
    let moved = applied.aliases.iter().filter(|key| slice.stored(**key).state.carriers.len() == 1);
    let ends: Vec<Key> = retyped.chain(moved).copied().collect();
    let closed = applied.closed.iter().filter(|edge| edge.edge_type == EdgeType::OwnedBy);
    let sources: HashSet<Key> = closed.map(|edge| edge.source).collect();
    // The old facts held until just before this sync.
    let last_moment = clocks.before.max(clocks.after - TimeDelta::nanoseconds(1));
    let owned: HashSet<Key> = workspace.settle(|slice| {
        let view = View::before_plan(slice, last_moment);
        let incoming = ends.iter().flat_map(|end| view.links(*end, false));
        let owned_by_ends =
            incoming.filter(|link| link.edge_type == EdgeType::OwnedBy).map(|link| link.other);
        let suspects = sources.iter().chain(&ends).copied().chain(owned_by_ends);
        suspects
            .filter_map(|end| Some(view.resolve(end)?.0))
            .filter(|key| {
                !view.entity(*key).state.once_owned && ownership::ever_had_owner(&view, *key)
            })
            .collect()
    })?;
    let revision = workspace.next_revision();
    for key in owned {
        workspace.slice.edit_facts(key, revision).state.once_owned = true;
    }
    Ok(())
}

fn track_unread(
    workspace: &mut Workspace,
    applied: &Applied,
    removal: &Removal,
    graph: &NormalizedGraph,
    connector: ConnectorNumber,
) -> Result<()> {
    let (gaps, revision) = (GapSet::new(graph.coverage.gaps()), workspace.next_revision());
    let address = key([connector.into()]);
    // An unchanged node is listed without being built, so a full sync looks up who is waiting.
    let waiting: Vec<Key> = match graph.coverage {
        Coverage::Full { .. } => workspace
            .store
            .get_one(table::OWNERS_UNREAD, address.clone())?
            .map_or(Ok(Vec::new()), |keys| decode(&keys))?,
        Coverage::Delta { .. } => Vec::new(),
    };
    workspace.load(waiting.iter().copied())?;
    let mut still_waiting = Vec::new();
    for &key in waiting.iter().chain(&applied.nodes) {
        let (entity, is_new) =
            (workspace.slice.current(key), workspace.slice.stored(key).latest().is_none());
        if entity.report_by(connector).is_none() || !(is_new || entity.state.owners_unread) {
            continue;
        }
        let was_kept = !is_new && removal.kept_nodes.contains(&Digest::of(&entity.id));
        let unread = was_kept || gaps.may_hide_owner_of(&entity.id);
        if unread != entity.state.owners_unread {
            workspace.slice.edit_facts(key, revision).state.owners_unread = unread;
        }
        still_waiting.extend(unread.then_some(key));
    }
    still_waiting.sort_unstable();
    still_waiting.dedup();
    if still_waiting != waiting {
        workspace.store.put(table::OWNERS_UNREAD, address, encode(&still_waiting)?);
    }
    Ok(())
}
