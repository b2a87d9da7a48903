//! Why a holder can reach a resource.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};
use serde::Serialize;
use sv0_model::{Edge, NodeType, NormalizedAction};

use super::nodes::require;
use super::page::Filler;
use super::{Page, Paging, TenantReader};
use crate::Result;
use crate::graph::{EdgeSet, Step, View, access};
use crate::layout::entity::{Key, Traits};

/// One way from a holder to a resource.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Route {
    /// What the permission at its end allows.
    pub action: NormalizedAction,
    /// Whether an edge on it has a condition.
    pub conditional: bool,
    /// From the holder to the resource.
    pub hops: Vec<Hop>,
}

/// One edge of a route.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Hop {
    /// As on the wire, with its evidence in `properties`.
    pub edge: Edge,
    /// The node that it leads to.
    pub node_id: String,
    /// That node's display name.
    pub node_name: String,
    /// That node's type.
    pub node_type: NodeType,
}

impl TenantReader {
    /// The shortest route for each principal, role and permission by which a holder reaches a
    /// resource, shortest first. A route that needs no condition wins over a shorter one that does.
    pub async fn routes(
        &self,
        holder_id: &str,
        resource_id: &str,
        paging: Paging,
    ) -> Result<Page<Route>> {
        let (holder, resource) = (holder_id.to_owned(), resource_id.to_owned());
        self.run(move |workspace| {
            let (holder, resource) = (require(workspace, &holder)?, require(workspace, &resource)?);
            workspace.ask(|view| routes(view, holder, resource, paging))
        })
        .await
    }
}

/// The first step by which a breadth-first search came to each node, and its distance.
struct Tree<'a>(HashMap<Key, (Option<(Key, Step<'a>)>, usize)>);

impl<'a> Tree<'a> {
    fn grow(view: &View<'a>, root: Key, types: EdgeSet, firm_only: bool) -> Self {
        let (mut tree, mut queue) =
            (HashMap::from_iter([(root, (None, 0))]), VecDeque::from([(root, 0)]));
        while let Some((here, distance)) = queue.pop_front() {
            for step in view
                .steps_from(here, types)
                .filter(|step| !(firm_only && step.link.is_conditional()))
            {
                if let Entry::Vacant(slot) = tree.entry(step.to) {
                    slot.insert((Some((here, step)), distance + 1));
                    queue.push_back((step.to, distance + 1));
                }
            }
        }
        Self(tree)
    }

    fn distance(&self, key: Key) -> Option<usize> {
        self.0.get(&key).map(|(_, distance)| *distance)
    }

    fn steps_to(&self, mut key: Key) -> Vec<Step<'a>> {
        let mut steps = Vec::new();
        while let Some((Some((from, step)), _)) = self.0.get(&key) {
            steps.push(*step);
            key = *from;
        }
        steps.reverse();
        steps
    }
}

/// The steps of parallel edges, one for each far end, without a condition where possible.
fn best_steps<'a>(steps: impl Iterator<Item = Step<'a>>) -> Vec<Step<'a>> {
    let mut steps: Vec<_> = steps.collect();
    steps.sort_by_key(|step| (step.to, step.link.is_conditional()));
    steps.dedup_by_key(|step| step.to);
    steps
}

fn routes(view: &View<'_>, holder: Key, resource: Key, paging: Paging) -> Page<Route> {
    let applying: HashMap<Key, Step<'_>> =
        best_steps(view.steps(resource, EdgeSet::APPLIES_TO, false))
            .into_iter()
            .map(|step| (step.to, step))
            .collect();
    let granting: HashSet<Key> = applying
        .keys()
        .flat_map(|permission| view.steps(*permission, EdgeSet::GRANTS, false))
        .map(|step| step.to)
        .collect();
    let acting = Tree::grow(view, holder, EdgeSet::EXECUTION, false);
    let principals = access::principals(view, holder);
    let holding: Vec<_> = principals
        .iter()
        .map(|principal| {
            [true, false].map(|firm| Tree::grow(view, principal.key, EdgeSet::HOLDING, firm))
        })
        .collect();

    let mut found = Vec::new();
    for (principal, trees) in principals.iter().zip(&holding) {
        for &role in trees[1].0.keys().filter(|role| granting.contains(role)) {
            let tree = if trees[0].distance(role).is_some() { &trees[0] } else { &trees[1] };
            let length = acting
                .distance(principal.key)
                .zip(tree.distance(role))
                .map(|(acting, holding)| acting + holding);
            let grants = best_steps(
                view.steps_from(role, EdgeSet::GRANTS)
                    .filter(|step| applying.contains_key(&step.to)),
            );
            found.extend(
                grants
                    .into_iter()
                    .map(|grant| ((length, principal.key, role, grant.to), tree, grant)),
            );
        }
    }
    found.sort_unstable_by_key(|(order, ..)| *order);
    Filler::of(paging, found).build(|&((_, principal, role, permission), tree, grant)| {
        let Traits::Permission { action } = grant.node.traits else { return None };
        let last =
            Step { to: resource, node: view.live(resource)?, link: applying[&permission].link };
        let steps = [acting.steps_to(principal), tree.steps_to(role), vec![grant, last]].concat();
        let hop = |step: &Step<'_>| {
            let (node_id, node_name) = (view.id(step.to).to_owned(), step.node.name.to_string());
            Some(Hop {
                edge: view.edge(step.link)?,
                node_id,
                node_name,
                node_type: step.node.node_type,
            })
        };
        let conditional = steps.iter().any(|step| step.link.is_conditional());
        Some(Route { action, conditional, hops: steps.iter().filter_map(hop).collect() })
    })
}
