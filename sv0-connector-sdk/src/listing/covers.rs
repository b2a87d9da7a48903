//! The part of the graph that depends on a listing.

use sv0_model::{EdgeType, Gap, NodeType};

use crate::{graph::edge_id_prefix, session::Run};

/// Lists node and edge types as a [`Covers`], by the names of their variants.
///
/// ```
/// # use sv0_connector_sdk::covers;
/// let bots = covers![Identity, OwnedBy];
/// let keys_of_one_bot = covers![Credential, AuthenticatesAs].under("bot-7/key/").at("bot-7");
/// ```
#[macro_export]
macro_rules! covers {
    ($($name:ident),* $(,)?) => {
        $crate::Covers::default()$(.and($crate::__types::$name))*
    };
}

/// The nodes and edges that would be missing from the graph without some listing. When that
/// listing is not wholly read they become gaps, and the engine removes none of them.
///
/// Too wide only delays a removal, and too narrow removes what still exists. So when in doubt, do
/// not narrow.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct Covers {
    /// Each node type, with the start of the source ids.
    nodes: Vec<(NodeType, Option<String>)>,
    edges: Vec<EdgeCover>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct EdgeCover {
    edge_type: EdgeType,
    end: Option<String>,
    label: Option<String>,
}

impl From<NodeType> for Covers {
    fn from(node_type: NodeType) -> Self {
        Self { nodes: vec![(node_type, None)], edges: Vec::new() }
    }
}

impl From<EdgeType> for Covers {
    fn from(edge_type: EdgeType) -> Self {
        Self { nodes: Vec::new(), edges: vec![EdgeCover { edge_type, end: None, label: None }] }
    }
}

impl Covers {
    /// Adds a [`NodeType`], an [`EdgeType`], or another `Covers` with its own narrowing.
    pub fn and(mut self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.nodes.extend(other.nodes);
        self.edges.extend(other.edges);
        self
    }

    /// Narrows the node types so far to nodes whose source id starts with `prefix`.
    pub fn under(mut self, prefix: impl AsRef<str>) -> Self {
        self.nodes.iter_mut().for_each(|(_, start)| *start = Some(prefix.as_ref().to_owned()));
        self
    }

    /// Narrows the edge types so far to edges with either end at this connector's node `source_id`.
    pub fn at(mut self, source_id: impl AsRef<str>) -> Self {
        self.edges.iter_mut().for_each(|edge| edge.end = Some(source_id.as_ref().to_owned()));
        self
    }

    /// Narrows the edge types so far to edges with this [label](crate::EdgeEntry::label).
    pub fn labelled(mut self, label: impl AsRef<str>) -> Self {
        self.edges.iter_mut().for_each(|edge| edge.label = Some(label.as_ref().to_owned()));
        self
    }

    pub(crate) fn node_types(&self) -> Vec<NodeType> {
        self.nodes.iter().map(|(node_type, _)| *node_type).collect()
    }

    pub(crate) fn edge_types(&self) -> Vec<EdgeType> {
        self.edges.iter().map(|edge| edge.edge_type).collect()
    }

    pub(crate) fn gaps(&self, run: &Run) -> impl Iterator<Item = Gap> {
        let nodes = self.nodes.iter().map(|(node_type, prefix)| {
            let mut gap = Gap::nodes(*node_type);
            gap.id_prefix = prefix.as_ref().map(|prefix| run.node_id(prefix));
            gap
        });
        let edges = self.edges.iter().map(|EdgeCover { edge_type, end, label }| {
            let mut gap = Gap::edges(*edge_type);
            gap.node_id = end.as_ref().filter(|end| !end.is_empty()).map(|end| run.node_id(end));
            gap.id_prefix = label.as_ref().map(|label| edge_id_prefix(*edge_type, Some(label)));
            gap
        });
        nodes.chain(edges)
    }
}
