//! The parts of a tenant that become resources.

use sv0_connector_sdk::Sensitivity::{self, Confidential, Internal, Restricted};

use self::Holds::{Access, Data, Settings};

/// What an area holds, which decides what writing to it amounts to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Holds {
    /// Content: writing creates, updates and deletes.
    Data,
    /// Configuration: writing is administration.
    Settings,
    /// Memberships, grants or credentials: writing also gives access to others.
    Access,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Area {
    /// Part of the resource's id, so it must never change.
    pub(crate) key: &'static str,
    pub(crate) name: &'static str,
    pub(crate) domain: &'static str,
    pub(crate) sensitivity: Sensitivity,
    pub(crate) personal_data: bool,
    pub(super) holds: Holds,
}

macro_rules! areas {
    ($($area:ident: $key:literal, $name:literal, $domain:literal, $sensitivity:ident, $holds:ident, $personal:literal;)*) => {
        $(pub(super) static $area: Area = Area {
            key: $key,
            name: $name,
            domain: $domain,
            sensitivity: $sensitivity,
            personal_data: $personal,
            holds: $holds,
        };)*
    };
}

// Key, name, domain, sensitivity, what it holds, and whether that includes personal data.
areas! {
    APPLICATIONS: "applications", "Applications", "security", Restricted, Access, false;
    BILLING: "billing", "Billing and licences", "finance", Confidential, Settings, false;
    CALENDARS: "calendars", "Calendars", "collaboration", Confidential, Data, true;
    COMPLIANCE: "compliance", "Compliance and eDiscovery", "legal", Restricted, Settings, true;
    CONSENT: "consent", "App permissions and consent", "security", Restricted, Access, false;
    CONTACTS: "contacts", "Contacts", "collaboration", Confidential, Data, true;
    DEVICES: "devices", "Devices", "it_ops", Confidential, Settings, false;
    DEVICE_SECRETS: "device_secrets", "Device recovery keys and passwords", "security", Restricted, Settings, false;
    DIRECTORY: "directory", "Directory", "it_ops", Confidential, Settings, false;
    FEDERATION: "federation", "Domains and federation", "security", Restricted, Access, false;
    FILES: "files", "Files and sites", "collaboration", Confidential, Data, true;
    GOVERNANCE: "governance", "Identity governance", "security", Confidential, Access, false;
    GROUPS: "groups", "Groups", "it_ops", Internal, Access, false;
    LOGS: "logs", "Audit and sign-in logs", "security", Confidential, Settings, true;
    MAIL: "mail", "Mail", "collaboration", Restricted, Data, true;
    MEETINGS: "meetings", "Calls and meetings", "collaboration", Confidential, Data, true;
    MESSAGES: "messages", "Teams messages", "collaboration", Confidential, Data, true;
    NOTES: "notes", "Notes and tasks", "collaboration", Confidential, Data, false;
    OWN_PROFILE: "own_profile", "Profile of the signed-in user", "it_ops", Internal, Data, true;
    POLICIES: "policies", "Access policies", "security", Restricted, Access, false;
    PRINTING: "printing", "Printing", "it_ops", Internal, Settings, false;
    REPORTS: "reports", "Usage reports", "it_ops", Internal, Settings, true;
    ROLES: "roles", "Directory roles", "security", Restricted, Access, false;
    SECURITY: "security", "Security alerts and threats", "security", Confidential, Settings, false;
    SERVICE_SETTINGS: "service_settings", "Microsoft 365 settings", "it_ops", Internal, Settings, false;
    SIGN_IN_METHODS: "sign_in_methods", "Passwords and sign-in methods", "security", Restricted, Access, true;
    SUPPORT: "support", "Service health and support", "it_ops", Internal, Data, false;
    TEAMS: "teams", "Teams and channels", "collaboration", Internal, Access, false;
    USERS: "users", "Users", "hr", Confidential, Settings, true;
}
