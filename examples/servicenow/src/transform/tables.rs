//! Tables as resources, and their inheritance.

use std::collections::BTreeSet;

use sv0_connector_sdk::{GraphBuilder, Id, NormalizedAction, RawExtraction, ResourceSubtype, kind};

use super::Instance;
use crate::records::{Row, Rows};
use crate::{ids, listings};

const MAX_NAME_BYTES: usize = 255;

pub(super) struct Tables {
    pub(super) defined: Rows,
    /// Those defined, and those that a rule, script or ACL names.
    names: BTreeSet<String>,
}

impl Tables {
    pub(super) fn read(raw: &RawExtraction) -> Self {
        let defined = Rows::of(raw, &listings::TABLES);
        let names =
            defined.iter().map(|table| table.text("name")).filter(|name| is_table_name(name));
        Self { names: names.map(Into::into).collect(), defined }
    }

    /// The node of the table `name`, which is made even if the table's definition was not read.
    pub(super) fn named(&mut self, name: &str, graph: &GraphBuilder) -> Option<Id<kind::Resource>> {
        is_table_name(name).then(|| {
            self.names.insert(name.to_owned());
            graph.resource_id(ids::table(name))
        })
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// The names of a table's ancestors, nearest first, and whether they are surely all of them.
    pub(super) fn ancestors<'a>(&'a self, mut table: &'a Row) -> (Vec<&'a str>, bool) {
        let mut names = Vec::new();
        while let Some(parent) = table.given("super_class") {
            match self.defined.get(parent) {
                Some(parent) if !names.contains(&parent.text("name")) => table = parent,
                _ => return (names, self.defined.is_whole),
            }
            names.push(table.text("name"));
        }
        (names, true)
    }

    pub(super) fn add(self, instance: &Instance<'_>, graph: &mut GraphBuilder) {
        let mut administer = None;
        for admin in instance.roles.iter().filter(|role| role.name() == "admin") {
            let permission = graph
                .permission(ids::ADMINISTER, "admin", NormalizedAction::Admin, "every table")
                .id();
            graph.grants(&graph.role_id(instance.roles.id(admin)), &permission);
            administer = Some(permission);
        }
        for name in &self.names {
            let class = instance.settings.table_classification.classify(name);
            let table = graph
                .resource(ids::table(name), name, ResourceSubtype::TABLE)
                .with(|own| class.apply(own))
                .id();
            if let Some(permission) = &administer {
                graph.applies_to(permission, &table);
            }
        }
    }
}

pub(super) fn is_table_name(name: &str) -> bool {
    (1..=MAX_NAME_BYTES).contains(&name.len())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_$".contains(c))
}
