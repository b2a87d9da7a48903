//! `proptest` strategies for valid graphs, for those who embed the engine.
//!
//! Ids come from a small pool, so that records meet. Expect cycles, aliases, conditions, lapsed
//! edges, ends that are missing or of the wrong type, and names that are awkward to print.
//!
//! ```
//! use sv0_testkit::strategies::{self, proptest::prelude::*};
//!
//! proptest!(ProptestConfig::with_cases(8), |(graph in strategies::graph())| {
//!     prop_assert!(graph.validate().is_valid());
//! });
//! ```

use chrono::TimeDelta;
pub use proptest;
use proptest::collection::vec;
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::sample::select;
use sv0_model::*;

/// The tenant of every graph.
pub const TENANT: &str = "acme";

/// Nodes of each type.
const SLOTS: usize = 4;
const EDGE_IDS: usize = 120;

fn hour(number: usize) -> Timestamp {
    Timestamp::UNIX_EPOCH + TimeDelta::days(20_000) + TimeDelta::hours(number as i64)
}

fn name() -> impl Strategy<Value = String> {
    select(
        &["Deployer", "Zoë 名", "O'Neil \"Ops\" \\", "<b>&</b>", "=1+1", "two\nlines\u{1b}[2J"][..],
    )
    .prop_map(str::to_owned)
}

fn properties(node_type: NodeType) -> BoxedStrategy<NodeProperties> {
    let (mode, ownership) = (ExecutionMode::Autonomous, select(OwnershipState::ALL));
    match node_type {
        NodeType::Identity => ownership
            .prop_map(move |state| IdentityProperties::new("bot", mode, state).into())
            .boxed(),
        NodeType::Workload => (select(&["business_rule", "scheduled_job"][..]), ownership)
            .prop_map(move |(subtype, state)| {
                WorkloadProperties::new(subtype, mode, SecurityRelevance::InternalInventory, state)
                    .into()
            })
            .boxed(),
        NodeType::Connection => Just(ConnectionProperties::new("rest_message").into()).boxed(),
        NodeType::Credential => Just(CredentialProperties::new("api_key").into()).boxed(),
        NodeType::Role => (name(), any::<bool>())
            .prop_map(|(name, privileged)| RoleProperties::new(name, "custom", privileged).into())
            .boxed(),
        NodeType::Permission => select(NormalizedAction::ALL)
            .prop_map(|action| PermissionProperties::new(action.as_str(), action, "all").into())
            .boxed(),
        NodeType::Resource => (select(&["hr", "finance", "it_ops"][..]), select(Sensitivity::ALL))
            .prop_map(|(domain, sensitivity)| {
                ResourceProperties::new("table", domain, sensitivity).into()
            })
            .boxed(),
        NodeType::ExecutionEvidence => {
            Just(ExecutionEvidenceProperties::new("sign_in", hour(0), Outcome::Success).into())
                .boxed()
        }
        _ => any::<Option<bool>>()
            .prop_map(|enabled| {
                let mut person = HumanIdentityProperties::new();
                person.account_enabled = enabled;
                person.into()
            })
            .boxed(),
    }
}

fn node_in(node_type: NodeType, slot: usize) -> impl Strategy<Value = Node> {
    let status = prop_oneof![6 => Just(NodeStatus::Active), 1 => select(NodeStatus::ALL)];
    (name(), status, properties(node_type), weighted(0.5, 0..2 * SLOTS)).prop_map(
        move |(name, status, properties, alias)| {
            let mut node = Node::new("custom", format!("{node_type}-{slot}"), name, properties);
            node.status = status;
            node.aliases.extend(
                alias.filter(|_| node_type == NodeType::Identity).map(|key| format!("key:{key}")),
            );
            node
        },
    )
}

/// A node of any type.
pub fn node() -> impl Strategy<Value = Node> {
    (select(NodeType::ALL), 0..SLOTS).prop_flat_map(|(node_type, slot)| node_in(node_type, slot))
}

/// An edge between ids that [`node`] makes. Most are of the types that give access.
pub fn edge() -> impl Strategy<Value = Edge> {
    let pairs =
        NodeType::ALL.iter().flat_map(|from| NodeType::ALL.iter().map(move |to| (*from, *to)));
    let fitting = move |edge_type: EdgeType| {
        select(pairs.clone().filter(|(from, to)| edge_type.allows(*from, *to)).collect::<Vec<_>>())
    };
    let edge_type = prop_oneof![
        select(&[EdgeType::HasRole, EdgeType::Grants, EdgeType::AppliesTo][..]),
        select(EdgeType::ALL)
    ];
    let shape = edge_type.prop_flat_map(move |edge_type| {
        (Just(edge_type), prop_oneof![20 => fitting(edge_type), 1 => (select(NodeType::ALL), select(NodeType::ALL))])
    });
    let time = || weighted(0.1, (0..8usize).prop_map(hour));
    let terms = (weighted(0.15, Just(Condition::ELIGIBLE)), time(), time());
    (0..EDGE_IDS, shape, [0..SLOTS, 0..SLOTS], weighted(0.2, 0..2 * SLOTS), terms).prop_map(
        |(id, (edge_type, (from, to)), [source, target], alias, (condition, since, until))| {
            let alias =
                alias.filter(|_| to == NodeType::Identity).map(|key| format!("alias:key:{key}"));
            let target = alias.unwrap_or_else(|| format!("custom:{to}-{target}"));
            let mut edge =
                Edge::new(format!("e{id}"), edge_type, format!("custom:{from}-{source}"), target);
            (edge.since, edge.until) = (since, until);
            edge.properties.condition = condition.filter(|_| edge_type.takes_condition());
            edge
        },
    )
}

/// A full graph of up to 36 nodes and 120 edges.
pub fn graph() -> impl Strategy<Value = NormalizedGraph> {
    let slots = NodeType::ALL
        .iter()
        .flat_map(|node_type| (0..SLOTS).map(|slot| weighted(0.85, node_in(*node_type, slot))));
    (slots.collect::<Vec<_>>(), vec(edge(), 0..EDGE_IDS)).prop_map(|(nodes, mut edges)| {
        edges.sort_by(|one, other| one.edge_id.cmp(&other.edge_id));
        edges.dedup_by(|one, other| one.edge_id == other.edge_id);
        let mut graph = NormalizedGraph::new("sync-0", "first", TENANT, hour(0));
        (graph.nodes, graph.edges) = (nodes.into_iter().flatten().collect(), edges);
        graph
    })
}

/// Up to `syncs` graphs to apply in order, an hour apart, from two connectors that share nodes.
/// Some have gaps, and some are deltas.
pub fn history(syncs: usize) -> impl Strategy<Value = Vec<NormalizedGraph>> {
    let gap = prop_oneof![
        select(NodeType::ALL).prop_map(Gap::nodes),
        select(EdgeType::ALL).prop_map(Gap::edges)
    ];
    let delta = (vec(node(), 0..3), vec(edge(), 0..6)).prop_map(|(nodes, edges)| Coverage::Delta {
        removed_node_ids: nodes.into_iter().map(|node| node.node_id).collect(),
        removed_edge_ids: edges.into_iter().map(|edge| edge.edge_id).collect(),
    });
    let coverage = prop_oneof![2 => Just(Coverage::default()), 1 => vec(gap, 1..3).prop_map(|gaps| Coverage::Full { gaps }), 2 => delta];
    vec((graph(), select(&["first", "second"][..]), coverage), 1..=syncs.max(1)).prop_map(|steps| {
        let in_order =
            steps.into_iter().enumerate().map(|(step, (mut graph, connector, coverage))| {
                if let Coverage::Delta { removed_node_ids, removed_edge_ids } = &coverage {
                    graph.nodes.retain(|node| {
                        !removed_node_ids.contains(&node.node_id) && node.display_name.is_ascii()
                    });
                    graph.edges.retain(|edge| {
                        !removed_edge_ids.contains(&edge.edge_id) && edge.edge_id.ends_with('0')
                    });
                }
                (graph.sync_id, graph.connector_id) =
                    (format!("sync-{step}"), connector.to_owned());
                (graph.transformed_at, graph.coverage) = (hour(step), coverage);
                graph
            });
        in_order.collect()
    })
}
