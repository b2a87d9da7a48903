//! Users, groups and roles, and who holds which.

use sv0_connector_sdk::{ExecutionMode, GraphBuilder, IdentitySubtype, RoleSubtype};

use super::Instance;
use crate::records::{Row, Rows};
use crate::{ids, listings};

pub(super) fn add(instance: &Instance<'_>, graph: &mut GraphBuilder) {
    let (users, roles) = (instance.users, &instance.roles);
    let groups = &Rows::of(instance.raw, &listings::GROUPS);
    graph
        .identity(ids::SYSTEM, "ServiceNow system", IdentitySubtype::SYSTEM_EXECUTION)
        .platform_managed(true)
        .with(|identity| identity.execution_mode = ExecutionMode::Autonomous);
    users.iter().for_each(|user| add_user(instance, user, graph));
    groups.iter().for_each(|group| add_group(instance, groups, group, graph));
    for role in roles.iter() {
        let name = role.name();
        graph
            .role(roles.id(role), name, RoleSubtype::APPLICATION)
            .created_at(role.time("sys_created_on"))
            .with(|own| {
                own.description = role.given("description").map(Into::into);
                own.is_privileged = role.is("elevated_privilege")
                    || name.rsplit(['_', '.']).next() == Some("admin");
            });
    }

    let members = Rows::of(instance.raw, &listings::MEMBERS);
    for member in members.iter() {
        if let Some((user, group)) =
            users.referred(member, "user").zip(groups.referred(member, "group"))
        {
            let id = members.id(member);
            graph
                .member_of(&graph.any_id(user), &graph.role_id(group))
                .label(ids::MEMBER_LABEL)
                .key(member.sys_id())
                .evidence(id);
        }
    }
    for (table, label, holders, holder, role) in [
        (&listings::USER_ROLES, ids::USER_ROLE_LABEL, users, "user", "role"),
        (&listings::GROUP_ROLES, ids::GROUP_ROLE_LABEL, groups, "group", "role"),
        (&listings::CONTAINED_ROLES, ids::CONTAINS_LABEL, roles, "role", "contains"),
    ] {
        for grant in Rows::of(instance.raw, table).iter() {
            let Some((holder, role)) =
                holders.referred(grant, holder).zip(roles.referred(grant, role))
            else {
                continue;
            };
            let mut edge = graph.has_role(&graph.any_id(holder), &graph.role_id(role)).label(label);
            if grant.given("state").is_some_and(|state| state != "active") {
                edge = edge.condition("grant_not_active");
            } else if grant.text("inherits") == "false" {
                edge = edge.condition("not_inherited");
            }
            // The instance makes inherited rows anew, with new ids, whenever it recalculates.
            if grant.is("inherited") {
                edge.with(|edge| edge.inherited = Some(true));
            } else {
                edge.key(grant.sys_id()).evidence(table.id(grant.sys_id()));
            }
        }
    }
}

/// The times of the last login and update move by themselves, so they are left out.
fn add_user(instance: &Instance<'_>, user: &Row, graph: &mut GraphBuilder) {
    let (id, created) = (instance.users.id(user), user.time("sys_created_on"));
    let is_enabled = user.is("active") && !user.is("locked_out");
    let locked = user.is("locked_out").then_some(true);
    if !user.is_machine(&instance.settings) {
        graph
            .person(id, user.name())
            .enabled(is_enabled)
            .created_at(created)
            .extra("userName", user.given("user_name"))
            .extra("lockedOut", locked)
            .with(|person| {
                person.email = user.given("email").map(Into::into);
                person.job_title = user.given("title").map(Into::into);
            });
        return;
    }
    let is_agent = user.text("identity_type") == "ai_agent";
    let subtype = if is_agent { IdentitySubtype::AGENT } else { IdentitySubtype::INTEGRATION_USER };
    let id = graph
        .identity(id, user.given("user_name").unwrap_or(user.name()), subtype)
        .enabled(is_enabled)
        .created_at(created)
        .extra("userName", user.given("user_name"))
        .extra("lockedOut", locked)
        .with(|identity| identity.execution_mode = ExecutionMode::Autonomous)
        .id();
    if let Some(manager) = instance.users.referred(user, "manager") {
        graph.owned_by(&id, &graph.any_id(manager)).evidence("sys_user.manager");
    }
}

fn add_group(instance: &Instance<'_>, groups: &Rows, group: &Row, graph: &mut GraphBuilder) {
    let node = graph.role(groups.id(group), group.name(), "group".into());
    let id = node.enabled(group.is("active")).created_at(group.time("sys_created_on")).id();
    if let Some(manager) = instance.users.referred(group, "manager") {
        graph.owned_by(&id, &graph.any_id(manager)).evidence("sys_user_group.manager");
    }
    // A child has its parent's roles, though its members are not the parent's members.
    if let Some(parent) = groups.referred(group, "parent").map(|parent| graph.role_id(parent)) {
        graph
            .has_role(&id, &parent)
            .evidence("sys_user_group.parent")
            .with(|edge| edge.inherited = Some(true));
        graph.belongs_to(&id, &parent);
    }
}
