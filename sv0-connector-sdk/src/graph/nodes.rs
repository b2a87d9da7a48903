//! Adding nodes.

use std::marker::PhantomData;

use serde_json::{Map, Value};
use sv0_model::*;

use super::kind::{self, NodeKind};
use crate::{GraphBuilder, Id, Record};

/// Adding nodes. Each is active, and takes the instance's `sourceScope`. `id` is the source's own
/// id, which must be unique among all of this connector's nodes and must not change.
impl GraphBuilder {
    /// A machine identity. Its execution mode starts as unknown, and its ownership as
    /// unattributed: the engine derives ownership from [`owned_by`](Self::owned_by) edges.
    pub fn identity(
        &mut self,
        id: impl AsRef<str>,
        name: impl AsRef<str>,
        subtype: IdentitySubtype,
    ) -> NodeEntry<'_, kind::Identity> {
        self.node(
            id,
            name,
            IdentityProperties::new(subtype, ExecutionMode::Unknown, OwnershipState::Unattributed),
        )
    }

    /// A person, team or business unit.
    pub fn person(
        &mut self,
        id: impl AsRef<str>,
        name: impl AsRef<str>,
    ) -> NodeEntry<'_, kind::Person> {
        self.node(id, name, HumanIdentityProperties::new())
    }

    /// A role or group, whose `roleName` is `name`. It starts as not privileged.
    pub fn role(
        &mut self,
        id: impl AsRef<str>,
        name: impl AsRef<str>,
        subtype: RoleSubtype,
    ) -> NodeEntry<'_, kind::Role> {
        self.node(id, &name, RoleProperties::new(name.as_ref(), subtype, false))
    }

    /// A permission, whose `permissionName` is `name`. `scope` says in words what it applies to.
    pub fn permission(
        &mut self,
        id: impl AsRef<str>,
        name: impl AsRef<str>,
        action: NormalizedAction,
        scope: impl AsRef<str>,
    ) -> NodeEntry<'_, kind::Permission> {
        self.node(id, &name, PermissionProperties::new(name.as_ref(), action, scope.as_ref()))
    }

    /// A resource. It starts as internal, in an unknown business domain.
    pub fn resource(
        &mut self,
        id: impl AsRef<str>,
        name: impl AsRef<str>,
        subtype: ResourceSubtype,
    ) -> NodeEntry<'_, kind::Resource> {
        self.node(
            id,
            name,
            ResourceProperties::new(subtype, BusinessDomain::UNKNOWN, Sensitivity::Internal),
        )
    }

    /// A credential: the fact that it exists, never its secret.
    pub fn credential(
        &mut self,
        id: impl AsRef<str>,
        name: impl AsRef<str>,
        subtype: CredentialSubtype,
    ) -> NodeEntry<'_, kind::Credential> {
        self.node(id, name, CredentialProperties::new(subtype))
    }

    /// A script, job or flow. It starts as internal inventory, with the defaults of an identity.
    pub fn workload(
        &mut self,
        id: impl AsRef<str>,
        name: impl AsRef<str>,
        subtype: WorkloadSubtype,
    ) -> NodeEntry<'_, kind::Workload> {
        let relevance = SecurityRelevance::InternalInventory;
        self.node(
            id,
            name,
            WorkloadProperties::new(
                subtype,
                ExecutionMode::Unknown,
                relevance,
                OwnershipState::Unattributed,
            ),
        )
    }

    /// An outbound connection.
    pub fn connection(
        &mut self,
        id: impl AsRef<str>,
        name: impl AsRef<str>,
        subtype: ConnectionSubtype,
    ) -> NodeEntry<'_, kind::Connection> {
        self.node(id, name, ConnectionProperties::new(subtype))
    }

    /// Evidence that `subject` ran.
    pub fn evidence<K>(
        &mut self,
        id: impl AsRef<str>,
        name: impl AsRef<str>,
        subject: &Id<K>,
        mut properties: ExecutionEvidenceProperties,
    ) -> NodeEntry<'_, kind::Evidence> {
        properties.subject_node_id = Some(subject.to_string());
        self.node(id, name, properties)
    }

    /// A node of any kind, with properties that you built.
    pub fn node<K: NodeKind>(
        &mut self,
        id: impl AsRef<str>,
        name: impl AsRef<str>,
        properties: K::Properties,
    ) -> NodeEntry<'_, K> {
        let mut node = Node::new(self.run.system.clone(), id.as_ref(), name.as_ref(), properties);
        if let Some(scope) = self.run.config.source_scope() {
            node = node.with_scope(scope);
        }
        NodeEntry { now: self.run.now, node: self.graph.nodes.push_mut(node), kind: PhantomData }
    }
}

/// A node that has just been added. Set what else you know, and take its [`id`](Self::id).
#[derive(Debug)]
pub struct NodeEntry<'a, K> {
    node: &'a mut Node,
    now: Timestamp,
    kind: PhantomData<K>,
}

impl<K: NodeKind> NodeEntry<'_, K> {
    /// Its id, for edges.
    pub fn id(self) -> Id<K> {
        Id::new(self.node.node_id.clone())
    }

    /// Sets its status.
    pub fn status(self, status: NodeStatus) -> Self {
        self.node.status = status;
        self
    }

    /// Marks it disabled if `enabled` is false. `None` means unknown, which is not disabled.
    pub fn enabled(self, enabled: impl Into<Option<bool>>) -> Self {
        let enabled = enabled.into();
        if let NodeProperties::HumanIdentity(person) = &mut self.node.properties {
            person.account_enabled = enabled;
        }
        if enabled == Some(false) { self.status(NodeStatus::Disabled) } else { self }
    }

    /// Sets when it was created.
    pub fn created_at(self, at: impl Into<Option<Timestamp>>) -> Self {
        self.node.created_at = at.into();
        self
    }

    /// Sets when it last changed.
    pub fn modified_at(self, at: impl Into<Option<Timestamp>>) -> Self {
        self.node.last_modified_at = at.into();
        self
    }

    /// Adds a key by which other systems know it, such as `oauth_client:<app id>`.
    pub fn alias(self, key: impl Into<String>) -> Self {
        self.node.aliases.push(key.into());
        self
    }

    /// Marks it as looked after by the vendor, if `managed`.
    pub fn platform_managed(self, managed: bool) -> Self {
        if managed {
            self.node.properties.set_platform_managed(true);
        }
        self
    }

    /// Edits the properties of its type.
    pub fn with(self, edit: impl FnOnce(&mut K::Properties)) -> Self {
        kind::properties_of::<K>(self.node).map(edit);
        self
    }

    /// Sets a property that the vocabulary does not name. Null, as from `None`, sets nothing.
    pub fn extra(self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        set_extra(self.node.properties.extra_mut(), key.into(), value.into());
        self
    }

    /// Keeps the fields of `record` that are `allowed`, as `sourceMetadata`, and the hash of the
    /// whole record, as `sourceHash`. Any change to the record then changes the node, so
    /// [trim](crate::Listing::trim) fields that change by themselves.
    pub fn source<T>(self, record: &Record<T>, allowed: &[&str]) -> Self {
        let mut whole = record.json();
        let take = |field: &&str| Some(((*field).to_owned(), whole.get_mut(field)?.take()));
        let kept: Map<_, _> =
            allowed.iter().filter_map(take).filter(|(_, value)| !value.is_null()).collect();
        self.extra("sourceMetadata", (!kept.is_empty()).then_some(kept))
            .extra("sourceHash", record.hash())
    }
}

impl NodeEntry<'_, kind::Credential> {
    /// Sets when it expires, and marks it expired if that is not after the time of the sync.
    pub fn expires_at(self, at: impl Into<Option<Timestamp>>) -> Self {
        let at = at.into();
        if self.node.status == NodeStatus::Active && at.is_some_and(|at| at <= self.now) {
            self.node.status = NodeStatus::Expired;
        }
        self.with(|credential| credential.expires_at = at)
    }
}

pub(super) fn set_extra(extra: &mut Extra, key: String, value: Value) {
    if !value.is_null() {
        extra.insert(key, value);
    }
}
