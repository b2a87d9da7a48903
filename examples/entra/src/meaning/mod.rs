//! What a permission name or a directory role action lets its holder do, and to what.
//!
//! Where a name leaves doubt, the stronger reading wins: an overstated right gets reviewed, an
//! understated one does not.

mod area;
mod directory_action;
mod permission_name;

use sv0_connector_sdk::NormalizedAction;

pub(crate) use area::Area;
pub(crate) use directory_action::{of_directory_action, unlisted_action};
pub(crate) use permission_name::{of_permission, of_plain_assignment, of_undefined_app_role};

/// What a permission acts on.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Target {
    /// A part of the tenant that we know, whichever API or role leads to it.
    Area(&'static Area),
    /// A part of Microsoft Graph or a Microsoft service that is known only by its name.
    Named(String),
    /// The app that defines the permission.
    DefiningApp,
}

#[derive(Debug, Default)]
pub(crate) struct Meaning {
    pub(crate) rights: Vec<(NormalizedAction, Target)>,
    /// Why the rights hold only for some objects of the targets.
    pub(crate) condition: Option<&'static str>,
}

impl Meaning {
    fn allow(&mut self, actions: &[NormalizedAction], target: &Target) {
        self.rights.extend(actions.iter().map(|action| (*action, target.clone())));
    }

    pub(crate) fn is_privileged(&self) -> bool {
        let mut actions = self.rights.iter().map(|(action, _)| action);
        actions.any(|action| matches!(action, NormalizedAction::Admin | NormalizedAction::Delegate))
    }
}

/// The value of the first row that has a pattern for `name`. Patterns are separated by spaces,
/// ignore case, and match any ending if they end in `*`.
fn look_up<T: Copy>(table: &[(T, &str)], name: &str) -> Option<T> {
    table.iter().find(|(_, patterns)| matches_any(patterns, name)).map(|(value, _)| *value)
}

fn matches_any(patterns: &str, name: &str) -> bool {
    patterns.split(' ').any(|pattern| match pattern.strip_suffix('*') {
        Some(prefix) => {
            name.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
        }
        None => name.eq_ignore_ascii_case(pattern),
    })
}

#[cfg(test)]
mod tests;
