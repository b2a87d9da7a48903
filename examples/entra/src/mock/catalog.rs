//! What every tenant starts with: Microsoft Graph and short forms of some built-in roles.

use serde_json::json;

use super::access::role_definition;
use super::tenant::Tenant;

const READER_PERMISSIONS: [&str; 4] = [
    "Application.Read.All",
    "Directory.Read.All",
    "RoleManagement.Read.Directory",
    "AuditLog.Read.All",
];

const OTHER_PERMISSIONS: [&str; 9] = [
    "Application.ReadWrite.All",
    "Calendars.Read",
    "Files.Read.All",
    "GroupMember.Read.All",
    "Mail.Read",
    "Mail.Send",
    "Sites.Read.All",
    "User.Read.All",
    "User.ReadWrite.All",
];

const DIRECTORY_READERS: &str = "88d8e3e3-8f55-4a1e-953a-9b9898b8876b";

const BUILT_IN_ROLES: [(&str, &str, &[&str]); 5] = [
    (
        DIRECTORY_READERS,
        "Directory Readers",
        &[
            "microsoft.directory/applications/standard/read",
            "microsoft.directory/groups/standard/read",
            "microsoft.directory/users/standard/read",
        ],
    ),
    (
        "62e90394-69f5-4237-9190-012177145e10",
        "Global Administrator",
        &[
            "microsoft.directory/applications/allProperties/allTasks",
            "microsoft.directory/auditLogs/allProperties/read",
            "microsoft.directory/groups/allProperties/allTasks",
            "microsoft.directory/roleAssignments/allProperties/allTasks",
            "microsoft.directory/users/allProperties/allTasks",
            "microsoft.office365.exchange/allEntities/basic/allTasks",
        ],
    ),
    (
        "9b895d92-2cd3-44c7-9d02-a6ac2d5ea5c3",
        "Application Administrator",
        &[
            "microsoft.directory/applications/create",
            "microsoft.directory/applications/credentials/update",
            "microsoft.directory/applications/delete",
        ],
    ),
    ("9f06204d-73c1-4d4c-880a-6edb90606fd8", "Azure AD Joined Device Local Administrator", &[]),
    (
        "729827e3-9c14-49f7-bb1b-9608f156bbb8",
        "Helpdesk Administrator",
        &[
            "microsoft.directory/users/invalidateAllRefreshTokens",
            "microsoft.directory/users/password/update",
            "microsoft.directory/users/standard/read",
        ],
    ),
];

pub(super) fn install(tenant: &mut Tenant) {
    tenant.set_reader_permissions(&READER_PERMISSIONS);
    let graph = tenant.add_microsoft_app("Microsoft Graph");
    tenant.set(&graph, "appId", "00000003-0000-0000-c000-000000000000");
    for name in READER_PERMISSIONS.iter().chain(&OTHER_PERMISSIONS) {
        tenant.define_app_role(&graph, name);
    }
    // As in Graph, a role can come before the one that it inherits from.
    for (id, name, actions) in BUILT_IN_ROLES.into_iter().rev() {
        let mut definition = role_definition(id, name, actions);
        definition["isBuiltIn"] = true.into();
        if id != DIRECTORY_READERS {
            definition["inheritsPermissionsFrom"] = json!([{"id": DIRECTORY_READERS}]);
        }
        tenant.role_definitions.push(definition);
    }
}
