//! Decides what a graph removes: its gaps, and the brake.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::Relaxed;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use sv0_model::{Coverage, EdgeType, Gap, GraphDocument};

use super::intake::{Listed, ends_of, is_evidence_of};
use crate::layout::Digest;
use crate::layout::facts::FactId;
use crate::layout::head::ConnectorNumber;
use crate::layout::index::{Index, LedgerEntry, RecordType};
use crate::workspace::Workspace;
use crate::{BrakePolicy, Result};

/// A record that the connector had reported.
#[derive(Clone)]
pub(super) struct Old {
    pub(super) id: Digest,
    pub(super) fact: FactId,
    pub(super) record_type: RecordType,
    /// A node is both of its own ends.
    pub(super) ends: [Digest; 2],
    in_gap: bool,
}

#[derive(Default)]
pub(super) struct Removal {
    pub(super) nodes: Vec<Old>,
    pub(super) edges: Vec<Old>,
    /// The old states of the edges that the graph changes.
    pub(super) replaced_edges: Vec<Old>,
    /// Nodes that are absent, and stay.
    pub(super) kept_nodes: HashSet<Digest>,
    pub(super) held: usize,
    pub(super) warnings: Vec<String>,
}

pub(super) fn judge(
    workspace: &mut Workspace,
    ledger: &mut Index<LedgerEntry>,
    document: &GraphDocument,
    listed: &Listed<'_>,
    connector: ConnectorNumber,
    brake: Option<&BrakePolicy>,
) -> Result<Removal> {
    let removal = match &document.envelope().coverage {
        Coverage::Full { gaps } => {
            let absent = Absent::find(workspace, ledger, gaps, listed, connector)?;
            let is_empty = document.nodes().len() + document.edges().len() == 0;
            absent.judge(ledger, brake, is_empty)
        }
        Coverage::Delta { removed_node_ids, removed_edge_ids } => {
            named(workspace, ledger, removed_node_ids, removed_edge_ids, connector)?
        }
    };
    let replaced = listed.edges.iter().filter_map(|edge| edge.listing.replaces);
    let replaced_edges = old_edges(workspace, replaced.collect(), &GapSet::default())?;
    Ok(Removal { replaced_edges, ..removal })
}

fn old_node(entry: &LedgerEntry, in_gap: bool) -> Old {
    Old {
        id: entry.id,
        fact: entry.fact,
        record_type: entry.record_type,
        ends: [entry.id; 2],
        in_gap,
    }
}

fn old_edges(
    workspace: &mut Workspace,
    mut facts: Vec<FactId>,
    gaps: &GapSet<'_>,
) -> Result<Vec<Old>> {
    facts.sort_unstable();
    facts.dedup();
    let old = workspace.settle(|slice| {
        let read = |&fact: &FactId| {
            let edge = slice.edge(fact)?;
            let record_type = RecordType::Edge(edge.edge_type);
            let narrowings = [None, Some(&*edge.source_node_id), Some(&*edge.target_node_id)];
            let in_gap =
                narrowings.into_iter().any(|end| gaps.covers(record_type, end, &edge.edge_id));
            Some(Old {
                id: Digest::of_edge_id(&edge.edge_id),
                fact,
                record_type,
                ends: ends_of(&edge),
                in_gap,
            })
        };
        facts.par_iter().with_min_len(256).filter_map(read).collect()
    });
    workspace.forget_facts();
    old
}

/// What a delta removes: the records that it names, and the edges of those nodes.
fn named(
    workspace: &mut Workspace,
    ledger: &mut Index<LedgerEntry>,
    node_ids: &[String],
    edge_ids: &[String],
    connector: ConnectorNumber,
) -> Result<Removal> {
    let node_ids: BTreeSet<_> = node_ids.iter().map(Digest::of).collect();
    let edge_ids: Vec<_> = edge_ids.iter().map(|id| Digest::of_edge_id(id)).collect();
    ledger.load(&workspace.store, node_ids.iter().chain(&edge_ids).copied())?;
    let entries = node_ids.iter().flat_map(|id| ledger.find(*id));
    let entries = entries.filter(|entry| matches!(entry.record_type, RecordType::Node(_)));
    let nodes: Vec<_> = entries.map(|entry| old_node(entry, false)).collect();

    workspace.load_ids(nodes.iter().map(|node| node.id))?;
    let entities = nodes
        .iter()
        .filter_map(|node| workspace.loaded_key(node.id))
        .map(|key| workspace.slice.stored(key));
    let links = entities.flat_map(|entity| entity.outgoing.iter().chain(&entity.incoming));
    let attached = links.filter(|link| link.connector == connector).map(|link| link.fact);
    let facts = attached
        .chain(edge_ids.iter().flat_map(|id| ledger.find(*id)).map(|entry| entry.fact))
        .collect();
    let mut edges = old_edges(workspace, facts, &GapSet::default())?;
    ledger.load(&workspace.store, edges.iter().map(|edge| edge.id))?;
    edges.retain(|edge| ledger.find(edge.id).all(|entry| !entry.listed.load(Relaxed)));
    Ok(Removal { nodes, edges, ..Removal::default() })
}

/// The records that a full graph no longer lists.
struct Absent {
    nodes: Vec<Old>,
    edges: Vec<Old>,
    /// The absent evidence that absent edges end at.
    evidence: HashSet<Digest>,
}

impl Absent {
    fn find(
        workspace: &mut Workspace,
        ledger: &Index<LedgerEntry>,
        gaps: &[Gap],
        listed: &Listed<'_>,
        connector: ConnectorNumber,
    ) -> Result<Self> {
        let gaps = GapSet::new(gaps);
        let absent = ledger.loaded().filter(|entry| !entry.listed.load(Relaxed));
        let (mut nodes, edges): (Vec<_>, Vec<_>) =
            absent.partition(|entry| matches!(entry.record_type, RecordType::Node(_)));
        nodes.sort_unstable_by_key(|entry| entry.fact);
        let edges = old_edges(workspace, edges.iter().map(|entry| entry.fact).collect(), &gaps)?;
        let ends = edges.iter().flat_map(|edge| edge.ends);
        workspace.load_ids(nodes.iter().map(|entry| entry.id).chain(ends.clone()))?;
        let judged = |entry: &LedgerEntry| {
            let id =
                workspace.loaded_key(entry.id).map_or("", |key| &workspace.slice.stored(key).id);
            old_node(entry, gaps.covers(entry.record_type, None, id))
        };
        let evidence = ends.filter(|end| {
            is_evidence_of(workspace, *end, connector) && !listed.known_evidence.contains(end)
        });
        Ok(Self {
            nodes: nodes.into_iter().map(judged).collect(),
            evidence: evidence.collect(),
            edges,
        })
    }

    /// The nodes and edges that go when the types in `spared` count as gaps too.
    fn gone(&self, spared: &BTreeSet<RecordType>) -> (Vec<&Old>, Vec<&Old>) {
        let stays = |old: &&Old| old.in_gap || spared.contains(&old.record_type);
        let (kept, nodes): (Vec<_>, Vec<_>) = self.nodes.iter().partition(stays);
        let kept: HashSet<_> = kept.iter().map(|node| &node.id).chain(&self.evidence).collect();
        let edges = self
            .edges
            .iter()
            .filter(|edge| !stays(edge) && !edge.ends.iter().any(|end| kept.contains(end)));
        (nodes, edges.collect())
    }

    fn judge(
        &self,
        ledger: &Index<LedgerEntry>,
        brake: Option<&BrakePolicy>,
        is_empty: bool,
    ) -> Removal {
        let mut spared = BTreeSet::new();
        let (nodes, edges) = self.gone(&spared);
        let unbraked = nodes.len() + edges.len();
        let mut reasons = Vec::new();
        match brake {
            Some(_) if is_empty => {
                spared.extend(self.nodes.iter().chain(&self.edges).map(|old| old.record_type));
                reasons.push("the graph is empty".to_owned());
            }
            Some(brake) if unbraked > 0 => {
                let had = count_types(ledger.loaded().map(|entry| entry.record_type));
                let mut tripped = |lost: Vec<&Old>| {
                    let mut lost = count_types(lost.iter().map(|old| old.record_type));
                    lost.retain(|record_type, lost| brake.trips(*lost, had[record_type]));
                    reasons.extend(lost.iter().map(|(record_type, lost)| {
                        match (record_type, had[record_type]) {
                            (RecordType::Node(kind), had) => {
                                format!("{lost} of {had} {kind} nodes are absent")
                            }
                            (RecordType::Edge(kind), had) => {
                                format!("{lost} of {had} {kind} edges are absent")
                            }
                        }
                    }));
                    lost.into_keys()
                };
                spared.extend(tripped(nodes));
                let (nodes, mut edges) = self.gone(&spared);
                let removed: HashSet<_> = nodes.iter().map(|node| node.id).collect();
                edges.retain(|edge| !edge.ends.iter().any(|end| removed.contains(end)));
                spared.extend(tripped(edges));
            }
            _ => {}
        }
        let (nodes, edges) = self.gone(&spared);
        let held = unbraked - nodes.len() - edges.len();
        let warning = format!(
            "{held} deletions were held back, because {}; this looks like a bad read. \
             If they are real, sync again with --allow-deletions",
            reasons.join(", and ")
        );
        let removed: HashSet<_> = nodes.iter().map(|node| node.id).collect();
        Removal {
            kept_nodes: self
                .nodes
                .iter()
                .map(|node| node.id)
                .filter(|id| !removed.contains(id))
                .collect(),
            nodes: nodes.into_iter().cloned().collect(),
            edges: edges.into_iter().cloned().collect(),
            replaced_edges: Vec::new(),
            held,
            warnings: Vec::from_iter((held > 0).then_some(warning)),
        }
    }
}

fn count_types(types: impl Iterator<Item = RecordType>) -> BTreeMap<RecordType, usize> {
    let mut counts = BTreeMap::new();
    types.for_each(|record_type| *counts.entry(record_type).or_default() += 1);
    counts
}

/// Gaps by type and end, then by the length of their prefix: a failed sync can have thousands.
#[derive(Default)]
pub(super) struct GapSet<'a>(HashMap<(RecordType, Option<&'a str>), Prefixes<'a>>);

type Prefixes<'a> = BTreeMap<usize, HashSet<&'a str>>;

impl<'a> GapSet<'a> {
    pub(super) fn new(gaps: &'a [Gap]) -> Self {
        let mut set = Self::default();
        for gap in gaps {
            let record_type =
                gap.node_type.map(RecordType::Node).or(gap.edge_type.map(RecordType::Edge));
            let (Some(record_type), prefix) =
                (record_type, gap.id_prefix.as_deref().unwrap_or_default())
            else {
                continue;
            };
            let prefixes = set.0.entry((record_type, gap.node_id.as_deref())).or_default();
            prefixes.entry(prefix.len()).or_default().insert(prefix);
        }
        set
    }

    fn covers(&self, record_type: RecordType, end: Option<&str>, id: &str) -> bool {
        let mut lengths = self.0.get(&(record_type, end)).into_iter().flatten();
        lengths.any(|(length, prefixes)| {
            id.get(..*length).is_some_and(|start| prefixes.contains(start))
        })
    }

    /// Whether an unread owner of this node could be in a gap. Its edge's id cannot be known.
    pub(super) fn may_hide_owner_of(&self, node_id: &str) -> bool {
        [None, Some(node_id)]
            .into_iter()
            .any(|end| self.0.contains_key(&(RecordType::Edge(EdgeType::OwnedBy), end)))
    }
}
