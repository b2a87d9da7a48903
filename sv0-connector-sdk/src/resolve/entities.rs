//! Records of several types, gathered before any is linked.

use std::collections::BTreeMap;
use std::fmt;

/// Records by type, each with the fields that link it to others. An [`EdgeResolver`](crate::EdgeResolver)
/// finds the links, so records can be added in any order.
#[derive(Clone, Default)]
pub struct DiscoveredEntities {
    by_type: BTreeMap<String, BTreeMap<String, DiscoveredEntity>>,
}

/// One record of [`DiscoveredEntities`].
#[derive(Clone, Default)]
pub struct DiscoveredEntity {
    fields: Vec<(String, String)>,
}

impl DiscoveredEntity {
    /// Gives it a key, a reference or a script. A field may have several values. A blank one never
    /// matches anything.
    pub fn field(&mut self, name: impl Into<String>, value: impl Into<String>) -> &mut Self {
        self.fields.push((name.into(), value.into()));
        self
    }
}

impl DiscoveredEntities {
    /// No records yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The record of this type and source id, added if it is new. Its field `id` is that id.
    pub fn add(&mut self, entity_type: &str, source_id: &str) -> &mut DiscoveredEntity {
        let of_type = self.by_type.entry(entity_type.to_owned()).or_default();
        let with_id = || DiscoveredEntity { fields: vec![("id".into(), source_id.into())] };
        of_type.entry(source_id.to_owned()).or_insert_with(with_id)
    }

    /// The source ids of one type's records, sorted.
    pub fn ids(&self, entity_type: &str) -> impl Iterator<Item = &str> {
        self.by_type
            .get(entity_type)
            .into_iter()
            .flat_map(|of_type| of_type.keys())
            .map(String::as_str)
    }

    /// Each record's id with each value of a field that is not blank.
    pub(super) fn values<'a>(
        &'a self,
        (entity_type, field): (&str, &'a str),
    ) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        self.by_type.get(entity_type).into_iter().flatten().flat_map(move |(id, entity)| {
            let values = entity
                .fields
                .iter()
                .filter(move |(name, value)| name == field && !value.trim().is_empty());
            values.map(move |(_, value)| (id.as_str(), value.trim()))
        })
    }
}

// Fields hold scripts, and scripts hold secrets.
impl fmt::Debug for DiscoveredEntities {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map()
            .entries(self.by_type.iter().map(|(name, records)| (name, records.len())))
            .finish()
    }
}

impl fmt::Debug for DiscoveredEntity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.fields.iter().map(|(name, _)| name)).finish()
    }
}
