//! Node ids that know their node's type.

use std::{fmt, hash::Hash, marker::PhantomData};

use crate::{GraphBuilder, kind};

/// The id of a node of the [kind] `K`, or an alias of one.
pub struct Id<K> {
    id: String,
    kind: PhantomData<fn() -> K>,
}

impl<K> Id<K> {
    pub(super) fn new(id: String) -> Self {
        Self { id, kind: PhantomData }
    }

    /// The id as it is written in the graph.
    pub fn as_str(&self) -> &str {
        &self.id
    }

    /// Forgets the type, so that nodes of several types can share a variable.
    pub fn any(self) -> Id<kind::Any> {
        Id::new(self.id)
    }
}

macro_rules! named_ids {
    ($($method:ident $kind:ident,)+) => {
        /// Ids of nodes, for the ends of edges. The node may be added later, or not at all.
        impl GraphBuilder {$(
            #[doc = concat!("The id of this connector's node `source_id`, as a [`kind::", stringify!($kind), "`].")]
            pub fn $method(&self, source_id: impl AsRef<str>) -> Id<kind::$kind> {
                Id::new(self.run.node_id(source_id.as_ref()))
            }
        )+}
    };
}

named_ids! {
    identity_id Identity,
    person_id Person,
    role_id Role,
    permission_id Permission,
    resource_id Resource,
    credential_id Credential,
    workload_id Workload,
    connection_id Connection,
    any_id Any,
}

impl GraphBuilder {
    /// Whichever node, of any connector, carries the [alias](crate::NodeEntry::alias) `key`. This
    /// is how systems link, in either order of syncing.
    pub fn alias_id(&self, key: impl AsRef<str>) -> Id<kind::Any> {
        // Case does not count in an alias, so it must not change an edge's id.
        Id::new(format!("{}{}", sv0_model::ALIAS_PREFIX, key.as_ref().to_ascii_lowercase()))
    }
}

// Derives would ask the same of `K`, which has no values.
impl<K> Clone for Id<K> {
    fn clone(&self) -> Self {
        Self::new(self.id.clone())
    }
}

impl<K> PartialEq for Id<K> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl<K> Eq for Id<K> {}

impl<K> Hash for Id<K> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl<K> fmt::Display for Id<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.id)
    }
}

impl<K> fmt::Debug for Id<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.id.fmt(f)
    }
}
