//! Actions of directory roles, such as `microsoft.directory/users/password/update`: a namespace,
//! an entity, property sets and a verb.

use sv0_connector_sdk::NormalizedAction::{Admin, Create, Delegate, Delete, Read, Update};

use super::area::{self, Area, Holds};
use super::{Meaning, Target, look_up, matches_any};

static ENTITIES: &[(&Area, &str)] = &[
    (
        &area::USERS,
        "users userInfos deletedItems.users externalUserProfiles pendingExternalUserProfiles",
    ),
    (&area::GROUPS, "group* deletedItems.groups"),
    (
        &area::APPLICATIONS,
        "application* servicePrincipals* azureManagedIdentities deletedItems.applications",
    ),
    (
        &area::CONSENT,
        "oAuth2PermissionGrants appConsent adminConsentRequestPolicy permissionGrantPolicies",
    ),
    (
        &area::ROLES,
        "role* directoryRole* scopedRoleMemberships privilegedIdentityManagement administrativeUnits",
    ),
    (&area::GOVERNANCE, "accessReviews entitlementManagement lifecycleWorkflows"),
    (
        &area::POLICIES,
        "policies authorizationPolicy conditionalAccessPolicies crossTenantAccessPolicy namedLocations userCredentialPolicies customAuthenticationExtensions b2c*",
    ),
    (
        &area::FEDERATION,
        "domains identityProviders hybridAuthenticationPolicy passwordHashSync cloudProvisioning multiTenantOrganization",
    ),
    (&area::LOGS, "auditLogs signInReports provisioningLogs customSecurityAttributeAuditLogs"),
    (&area::DEVICE_SECRETS, "bitlockerKeys deviceLocalCredentials"),
    (&area::DEVICES, "device* deletedItems.devices"),
    (&area::SECURITY, "identityProtection cloudAppSecurity"),
    (&area::BILLING, "subscribedSkus"),
];

/// Namespaces, without their leading `microsoft.`.
static SERVICES: &[(&Area, &str)] = &[
    (&area::MAIL, "office365.exchange"),
    (&area::FILES, "office365.sharePoint office365.fileStorageContainers"),
    (&area::MESSAGES, "teams office365.skypeForBusiness"),
    (&area::DEVICES, "intune cloudPC windows.updatesDeployments"),
    (&area::BILLING, "commerce.*"),
    (
        &area::SECURITY,
        "azure.advancedThreatProtection windows.defender* office365.protectionCenter",
    ),
    (
        &area::COMPLIANCE,
        "azure.informationProtection office365.complianceManager office365.securityComplianceCenter",
    ),
    (&area::POLICIES, "networkAccess"),
    (&area::REPORTS, "office365.usageReports"),
    (&area::PRINTING, "azure.print"),
    (
        &area::SUPPORT,
        "azure.serviceHealth azure.supportTickets office365.serviceHealth office365.supportTickets office365.messageCenter",
    ),
    (&area::SERVICE_SETTINGS, "office365.*"),
];

/// Changing one of these lets someone else in, or lets the holder act as another.
const ACCESS_PROPERTIES: &str = "allProperties allEntities members owners credentials password authenticationMethods \
    identities permissions appRoles appRoleAssignedTo dynamicMembershipRule federation* createAsOwner \
    managePermissionGrants* managePasswordSingleSignOnCredentials getPasswordSingleSignOnCredentials";

/// Built-in roles whose definitions list no action for what they administer.
static UNLISTED_ACTIONS: &[(&str, &str)] = &[
    ("microsoft.directory/devices/localAdministrator", "9f06204d-73c1-4d4c-880a-6edb90606fd8"),
    ("microsoft.directory/devices/teamsDevices", "3d762c5a-1b6c-493f-843e-55a3b42923d4"),
    ("microsoft.kaizala/settings", "74ef975b-6605-40af-a5d2-b9539d836353"),
];

/// An action of our own making, for a role that can do more than its definition says.
pub(crate) fn unlisted_action(role_id: &str) -> Option<&'static str> {
    look_up(UNLISTED_ACTIONS, role_id)
}

pub(crate) fn of_directory_action(action: &str) -> Meaning {
    let segments: Vec<&str> = action.split('/').collect();
    let has = |patterns: &str| segments.iter().any(|segment| matches_any(patterns, segment));
    let namespace = segments.first().copied().unwrap_or_default();
    let service = namespace.strip_prefix("microsoft.").unwrap_or(namespace);
    let verb = segments.last().copied().unwrap_or_default();
    let reads =
        matches_any("read limitedRead restrictedRead getAvailableExtentionProperties", verb);

    let area = if service.eq_ignore_ascii_case("directory") {
        let entity = segments.get(1).copied().unwrap_or_default();
        Some(look_up(ENTITIES, entity).unwrap_or(&area::DIRECTORY))
    } else {
        look_up(SERVICES, service)
    };
    let is_content =
        area.is_some_and(|area| [&area::MAIL, &area::FILES, &area::MESSAGES].contains(&area));
    let target = match area {
        // Reading an admin centre shows settings, not mail. Its administrator can open the mail.
        Some(_) if is_content && reads => Target::Area(&area::SERVICE_SETTINGS),
        Some(area) => Target::Area(area),
        None => Target::Named(service.to_owned()),
    };

    let mut actions = match verb {
        _ if reads => vec![Read],
        // Every administrator may open support tickets, which administers nothing.
        _ if area == Some(&area::SUPPORT) => vec![Read, Create, Update],
        "create" | "createAsOwner" => vec![Create, Admin],
        "update" => vec![Update, Admin],
        "delete" => vec![Delete, Admin],
        "allTasks" => vec![Read, Admin],
        _ => vec![Admin],
    };
    let gives_access = area.is_some_and(|area| {
        if [&area::USERS, &area::GROUPS, &area::APPLICATIONS].contains(&area) || is_content {
            has(ACCESS_PROPERTIES)
        } else {
            area.holds == Holds::Access
        }
    });
    if gives_access && !reads {
        actions.push(Delegate);
    }

    let mut meaning = Meaning::default();
    meaning.allow(&actions, &target);
    if area == Some(&area::USERS) && has("password changePassword authenticationMethods allTasks") {
        meaning.allow(&actions, &Target::Area(&area::SIGN_IN_METHODS));
    }
    if !reads && has("managePermissionGrants* appRoleAssignedTo") {
        meaning.allow(&actions, &Target::Area(&area::CONSENT));
    }
    if !reads && has("groupsAssignableToRoles") && gives_access {
        meaning.allow(&[Delegate], &Target::Area(&area::ROLES));
    }
    meaning
}
