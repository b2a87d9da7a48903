//! Permissions and resources, from the meaning of a name.

use std::collections::{BTreeMap, HashSet};

use sv0_connector_sdk::{BusinessDomain, GraphBuilder, Id, ResourceSubtype, Sensitivity, kind};

use crate::ids;
use crate::meaning::{Meaning, Target};
use crate::records::ServicePrincipal;

/// Remembers what it has added, as most resources are reached many times.
#[derive(Default)]
pub(super) struct Rights {
    resources: HashSet<String>,
}

impl Rights {
    /// Adds one permission for each action of `meaning`, with ids under `id`. `app` is the app
    /// that defines the name, if one does.
    pub(super) fn add(
        &mut self,
        graph: &mut GraphBuilder,
        (id, name): (&str, &str),
        meaning: &Meaning,
        app: Option<&ServicePrincipal>,
    ) -> Vec<Id<kind::Permission>> {
        let mut by_action = BTreeMap::<_, Vec<_>>::new();
        for (action, target) in &meaning.rights {
            by_action.entry(*action).or_default().push(self.resource(graph, target, app));
        }
        let add_permission = |(action, resources): (_, Vec<(Id<kind::Resource>, String)>)| {
            let scope: Vec<&str> = resources.iter().map(|(_, name)| name.as_str()).collect();
            let permission = graph
                .permission(
                    format!("{id}/{action}"),
                    format!("{action} by {name}"),
                    action,
                    scope.join(", "),
                )
                .with(|permission| permission.permission_name = name.to_owned())
                .id();
            for (resource, _) in &resources {
                graph.applies_to(&permission, resource);
            }
            permission
        };
        by_action.into_iter().map(add_permission).collect()
    }

    /// Several listings lead to the same resource, so its content depends on `target` alone.
    fn resource(
        &mut self,
        graph: &mut GraphBuilder,
        target: &Target,
        app: Option<&ServicePrincipal>,
    ) -> (Id<kind::Resource>, String) {
        let (id, name) = match (target, app) {
            (Target::Area(area), _) => (format!("area/{}", area.key), area.name.to_owned()),
            (Target::Named(name), _) => (format!("service/{name}"), format!("{name} (Microsoft)")),
            (Target::DefiningApp, Some(app)) => {
                (ids::api(&app.id), format!("{} (app)", app.name()))
            }
            (Target::DefiningApp, None) => ("service/".to_owned(), "Unknown service".to_owned()),
        };
        if self.resources.insert(id.clone()) {
            let is_app = *target == Target::DefiningApp;
            let subtype =
                if is_app { ResourceSubtype::API_ENDPOINT } else { ResourceSubtype::MODULE };
            graph.resource(&id, &name, subtype).with(|resource| match target {
                Target::Area(area) => {
                    resource.business_domain = BusinessDomain::from(area.domain);
                    resource.sensitivity = area.sensitivity;
                    resource.contains_pii = Some(area.personal_data);
                }
                Target::Named(_) => resource.sensitivity = Sensitivity::Confidential,
                Target::DefiningApp => {}
            });
        }
        (graph.resource_id(id), name)
    }
}
