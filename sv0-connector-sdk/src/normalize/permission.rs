//! What a permission's name lets its holder do.

use sv0_model::NormalizedAction::{self, Admin, Create, Delegate, Delete, Execute, Read, Update};
use sv0_model::SourceSystem;

use super::{is_among, words};

/// What a permission allows, from the least to the most. Use it where you know the source better
/// than [`normalize_permission`] can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Effect {
    /// It only shows data: `read`.
    Views,
    /// It writes new data: `create`.
    Adds,
    /// It writes existing data: `update`.
    Changes,
    /// It removes data: `delete`.
    Removes,
    /// It starts automation: `execute`.
    Triggers,
    /// It changes the system's configuration: `admin`.
    Configures,
    /// It gives access to others, and so can lead to all the rest: `delegate`.
    GrantsAccess,
}

impl Effect {
    /// The action for a permission with these effects: that of the strongest. With none it is
    /// `admin`, because doubt must not understate access.
    pub fn action(effects: impl IntoIterator<Item = Self>) -> NormalizedAction {
        match effects.into_iter().max() {
            Some(Self::Views) => Read,
            Some(Self::Adds) => Create,
            Some(Self::Changes) => Update,
            Some(Self::Removes) => Delete,
            Some(Self::Triggers) => Execute,
            Some(Self::Configures) | None => Admin,
            Some(Self::GrantsAccess) => Delegate,
        }
    }
}

/// A permission in the graph's terms.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NormalizedPermission {
    /// The strongest thing that it allows.
    pub action: NormalizedAction,
    /// The kind of thing that it applies to, or the object that its name gives.
    pub scope: String,
    /// Whether the name is a known one. Otherwise its words decided, so check the result.
    pub is_known: bool,
}

/// System, name, action, scope. An object after ` on ` takes the place of an empty scope.
const KNOWN: &[(&str, &str, NormalizedAction, &str)] = &[
    ("entra_id", "Application.Read.All", Read, "applications"),
    // Whoever can add a secret to an app can hand out that app's access.
    ("entra_id", "Application.ReadWrite.All", Delegate, "applications"),
    ("entra_id", "AppRoleAssignment.ReadWrite.All", Delegate, "app_role_assignments"),
    ("entra_id", "DelegatedPermissionGrant.ReadWrite.All", Delegate, "delegated_grants"),
    ("entra_id", "RoleManagement.ReadWrite.Directory", Delegate, "directory_roles"),
    ("entra_id", "User.Read.All", Read, "users"),
    ("entra_id", "Directory.ReadWrite.All", Admin, "directory"),
    ("servicenow", "itil", Update, "incident,problem,change_request"),
    ("servicenow", "admin", Admin, "all"),
    ("servicenow", "catalog_admin", Admin, "service_catalog"),
    ("servicenow", "hr_read", Read, "hr_tables"),
    ("servicenow", "create", Create, ""),
    ("github", "contents: read", Read, "repository_contents"),
    ("github", "contents: write", Update, "repository_contents"),
    ("github", "actions: write", Execute, "workflows"),
    ("github", "admin", Admin, "repository"),
    ("github", "members: write", Delegate, "org_membership"),
    ("aws", "s3:GetObject", Read, ""),
    ("aws", "s3:PutObject", Create, ""),
    ("aws", "iam:CreateRole", Delegate, "iam_roles"),
    ("aws", "sts:AssumeRole", Execute, ""),
    ("snowflake", "SELECT", Read, ""),
    ("snowflake", "INSERT", Create, ""),
    ("snowflake", "ACCOUNTADMIN", Admin, "account"),
];

const VERBS: &[(Effect, &str)] = &[
    (
        Effect::Views,
        "read reader readonly view viewer get list describe select search export download monitor",
    ),
    (Effect::Adds, "create add insert put upload post"),
    (Effect::Changes, "write writer update edit editor modify patch set push change replace reset"),
    (Effect::Removes, "delete remove destroy drop truncate purge terminate"),
    (
        Effect::Triggers,
        "execute exec run invoke trigger start stop send dispatch deploy assume operate",
    ),
    (
        Effect::Configures,
        "admin administer administrator manage manager maintain configure alter full",
    ),
    (Effect::GrantsAccess, "grant assign delegate invite share impersonate attach owner ownership"),
];

/// Writing one of these does more than change data.
const SUBJECTS: &[(Effect, &str)] = &[
    (Effect::Triggers, "action workflow pipeline job hook webhook"),
    (Effect::Configures, "setting config configuration administration organization system"),
    (
        Effect::GrantsAccess,
        "iam role member membership collaborator group permission policy policies acl access credential key",
    ),
];

/// Normalizes a permission's name, optionally followed by ` on ` and its object.
///
/// A name that is not known is read by its words, and the strongest reading wins. One that has
/// no known verb is `admin`.
///
/// ```
/// use sv0_connector_sdk::{NormalizedAction, SourceSystem, normalize_permission};
///
/// let insert = normalize_permission(&SourceSystem::SNOWFLAKE, "INSERT on sales.public.orders");
/// assert_eq!((insert.action, &*insert.scope), (NormalizedAction::Create, "sales.public.orders"));
/// let members = normalize_permission(&SourceSystem::CUSTOM, "team_members:write");
/// assert_eq!(members.action, NormalizedAction::Delegate);
/// ```
pub fn normalize_permission(system: &SourceSystem, name: &str) -> NormalizedPermission {
    let (name, object) = match name.to_ascii_lowercase().find(" on ") {
        Some(at) => (&name[..at], Some(name[at + 4..].trim())),
        None => (name, None),
    };
    let words = words(name);
    let spelling = |name: &str| name.replace(' ', "").to_ascii_lowercase();
    let known = KNOWN
        .iter()
        .find(|(home, known, ..)| *home == system.as_str() && spelling(known) == spelling(name));
    let nouns: Vec<_> = words
        .iter()
        .map(String::as_str)
        .filter(|word| verb(word).is_none() && *word != "all")
        .collect();
    let scope = match (known, object) {
        (Some((.., scope)), _) if !scope.is_empty() => (*scope).to_owned(),
        (_, Some(object)) => object.to_owned(),
        _ if nouns.is_empty() => "all".to_owned(),
        _ => nouns.join("_"),
    };
    let action = known
        .map_or_else(|| Effect::action(effects(system, name, &words)), |(_, _, action, _)| *action);
    NormalizedPermission { action, scope, is_known: known.is_some() }
}

fn effect_of(word: &str, table: &[(Effect, &str)]) -> Option<Effect> {
    table.iter().find(|(_, list)| is_among(word, list)).map(|(effect, _)| *effect)
}

/// A plural is a noun, as in `runs:read`.
fn verb(word: &str) -> Option<Effect> {
    effect_of(word, VERBS).filter(|_| !word.ends_with('s'))
}

fn effects(system: &SourceSystem, name: &str, all_words: &[String]) -> Vec<Effect> {
    // An AWS action starts with its verb, and the rest are nouns, as in `ec2:GetLaunchTemplateData`.
    let verbs = match name.split_once(':') {
        Some((_, action)) if *system == SourceSystem::AWS => {
            words(action).into_iter().take(1).collect()
        }
        _ => all_words.to_vec(),
    };
    let mut effects: Vec<_> = verbs.iter().filter_map(|word| verb(word)).collect();
    if effects.is_empty() {
        effects.push(if all_words.is_empty() && name.contains('*') {
            Effect::GrantsAccess
        } else {
            Effect::Configures
        });
    }
    if effects.iter().any(|effect| *effect != Effect::Views) {
        effects.extend(all_words.iter().filter_map(|word| effect_of(word, SUBJECTS)));
    }
    effects
}
