//! The source ids of nodes that are not records, and the labels of edges that rest on a join.

pub(crate) const TABLES: &str = "table/";
pub(crate) const EVENTS: &str = "event/";
pub(crate) const FLOW_TRIGGERS: &str = "trigger/";
pub(crate) const SYSTEM: &str = "system_execution";
pub(crate) const EVERYONE: &str = "role/everyone";
pub(crate) const ADMINISTER: &str = "permission/admin";

pub(crate) const MEMBER_LABEL: &str = "member";
pub(crate) const USER_ROLE_LABEL: &str = "user";
pub(crate) const GROUP_ROLE_LABEL: &str = "group";
pub(crate) const CONTAINS_LABEL: &str = "contains";
pub(crate) const ACL_LABEL: &str = "acl";
pub(crate) const INCLUDE_LABEL: &str = "include";
pub(crate) const REST_LABEL: &str = "rest";
pub(crate) const SOAP_LABEL: &str = "soap";
pub(crate) const PROFILE_LABEL: &str = "profile";
pub(crate) const FLOW_LABEL: &str = "flow";

pub(crate) fn table(name: &str) -> String {
    format!("{TABLES}{name}")
}
