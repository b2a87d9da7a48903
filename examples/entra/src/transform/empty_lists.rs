//! A main list that is empty while other lists name its objects was not truly read.
//!
//! The engine's brake catches mass deletion, but not in a small tenant.

use sv0_connector_sdk::{Covers, GraphBuilder, RawExtraction};

use crate::directory::Directory;
use crate::listings;
use crate::records::{AppRoleAssignment, Reference};

pub(super) fn distrust(raw: &RawExtraction, directory: &Directory, graph: &mut GraphBuilder) {
    // The connector itself signs in as a service principal.
    if directory.principals.is_empty() {
        refuse(raw, listings::PRINCIPALS, listings::principals(), graph);
    }
    if directory.users.is_empty() && is_named_elsewhere(raw, "user") {
        refuse(raw, listings::USERS, listings::users(), graph);
    }
    if directory.groups.is_empty() && is_named_elsewhere(raw, "group") {
        refuse(raw, listings::GROUPS, listings::groups(), graph);
    }
}

/// Makes a gap of an empty listing, unless it failed and is one already.
pub(super) fn refuse(raw: &RawExtraction, listing: &str, covers: Covers, graph: &mut GraphBuilder) {
    if raw.is_whole(listing) {
        raw.warn(format!(
            "the list of {listing} came back empty, which cannot be right, so none were removed"
        ));
        graph.gap(covers);
    }
}

fn is_named_elsewhere(raw: &RawExtraction, type_name: &str) -> bool {
    let references =
        [listings::OWNERS, listings::OWNED_OBJECTS, listings::MEMBERS, listings::MEMBERSHIPS];
    let mut assignments = raw.records::<AppRoleAssignment>(listings::APP_ROLE_ASSIGNMENTS);
    references
        .into_iter()
        .flat_map(|listing| raw.records::<Reference>(listing))
        .any(|entry| entry.is(type_name))
        || assignments.any(|one| {
            one.principal_type.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(type_name))
        })
}
