//! The node types as Rust types, for [`Id`](crate::Id).

use sv0_model::*;

mod sealed {
    use sv0_model::NodeProperties;

    pub trait Unwrap<P> {
        fn unwrap(properties: &mut NodeProperties) -> Option<&mut P>;
    }
}

/// A node type that can be added to a graph.
pub trait NodeKind: sealed::Unwrap<Self::Properties> {
    /// The properties of such a node.
    type Properties: Into<NodeProperties>;
}

pub(super) fn properties_of<K: NodeKind>(node: &mut Node) -> Option<&mut K::Properties> {
    K::unwrap(&mut node.properties)
}

/// Says that a node of this type may stand at an end of an edge that wants `End`.
#[diagnostic::on_unimplemented(
    message = "this end of the edge takes `{End}`, not `{Self}`",
    note = "check the edge's direction; for a node whose type is unknown, use `GraphBuilder::any_id`"
)]
pub trait Fits<End> {}

/// A node whose type is not known, such as an alias or a bare id. It fits any end of any edge, and
/// the engine checks it once the node is there.
#[derive(Debug)]
pub enum Any {}
impl<End> Fits<End> for Any {}

/// The end of an edge that takes an identity or a person.
#[derive(Debug)]
pub enum Principal {}

/// The end of an edge that takes an identity, a person or a role.
#[derive(Debug)]
pub enum Holder {}

/// The end of an edge that takes a person (or team) or a role (or group).
#[derive(Debug)]
pub enum Unit {}

macro_rules! kinds {
    ($($(#[$doc:meta])* $name:ident: $variant:ident($properties:ident) $(fits $($end:ident),+)?;)+) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        pub enum $name {}

        impl NodeKind for $name {
            type Properties = $properties;
        }

        impl sealed::Unwrap<$properties> for $name {
            fn unwrap(properties: &mut NodeProperties) -> Option<&mut $properties> {
                if let NodeProperties::$variant(own) = properties { Some(own) } else { None }
            }
        }

        impl Fits<$name> for $name {}
        impl Fits<Any> for $name {}
        $($(impl Fits<$end> for $name {})+)?
    )+};
}

kinds! {
    /// A machine identity.
    Identity: Identity(IdentityProperties) fits Principal, Holder;
    /// A `human_identity`: a person, team or business unit.
    Person: HumanIdentity(HumanIdentityProperties) fits Principal, Holder, Unit;
    /// A role or group.
    Role: Role(RoleProperties) fits Holder, Unit;
    /// A permission.
    Permission: Permission(PermissionProperties);
    /// A resource.
    Resource: Resource(ResourceProperties);
    /// A credential.
    Credential: Credential(CredentialProperties);
    /// A script, job or flow.
    Workload: Workload(WorkloadProperties);
    /// An outbound connection.
    Connection: Connection(ConnectionProperties);
    /// Evidence that something ran.
    Evidence: ExecutionEvidence(ExecutionEvidenceProperties);
}
