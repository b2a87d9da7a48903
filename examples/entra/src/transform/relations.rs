//! Owners and group members.

use sv0_connector_sdk::{GraphBuilder, RawExtraction};

use crate::directory::Directory;
use crate::listings;
use crate::records::Reference;

pub(super) fn add(raw: &RawExtraction, directory: &Directory, graph: &mut GraphBuilder) {
    // An owner that is not reported keeps its edge: unknown ownership is not the same as none.
    let mut add_owner = |object: &str, owner: &str| {
        if let Some(owned) = directory.node_of(object) {
            graph.owned_by(&graph.any_id(owned), &graph.any_id(owner));
        }
    };
    for owner in raw.records::<Reference>(listings::OWNERS) {
        add_owner(owner.parent(), &owner.id);
    }
    for object in raw.records::<Reference>(listings::OWNED_OBJECTS) {
        add_owner(&object.id, object.parent());
    }

    let is_group =
        |entry: &Reference| entry.is("group") || directory.groups.contains_key(&entry.id);
    for member in raw.records::<Reference>(listings::MEMBERS) {
        let group = graph.role_id(member.parent());
        // Devices and contacts can be members too. The main lists settle types that are new to us.
        let is_principal =
            member.is("user") || member.is("servicePrincipal") || directory.lists(&member.id);
        if is_group(&member) {
            // Neither app assignments nor directory roles pass through nesting.
            graph.belongs_to(&graph.role_id(&member.id), &group);
        } else if is_principal && directory.reports_holder(&member.id) {
            graph.member_of(&graph.any_id(&member.id), &group);
        }
    }
    // `memberOf` also lists directory roles and administrative units.
    for group in raw.records::<Reference>(listings::MEMBERSHIPS).filter(|entry| is_group(entry)) {
        graph.member_of(&graph.identity_id(group.parent()), &graph.role_id(&group.id));
    }
}
