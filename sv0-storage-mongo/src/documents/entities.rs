//! `entities` and `execution_evidence`: how each node stands now.

use mongodb::bson::{Document, RawArrayBuf, RawBson, RawDocumentBuf, doc, raw::cstr, rawdoc};
use sv0_engine::model::{EdgeType, NodeProperties, NodeType, NormalizedAction};
use sv0_engine::{AccessRow, EntityState, NodeDetail, Relation};

use super::Outcome;
use super::draft::{Draft, Drafter, List, Overflow};
use super::indexes::{ENTITIES, EVIDENCE};
use super::values::{date, edge_properties, node_properties, number, renamed};

impl Drafter {
    pub(super) fn entities(&mut self, states: Vec<EntityState>) -> Outcome<Vec<Draft>> {
        let overflows = [Overflow::PATHS, Overflow::HOLDERS, Overflow::RELATIONSHIPS];
        let (mut entities, mut evidence) =
            (Draft::new(ENTITIES, &overflows), Draft::new(EVIDENCE, &[]));
        for state in states {
            self.entity(&mut entities, &state)?;
            if let Some(fields) = self.evidence(&state.detail) {
                self.add(&mut evidence, &state.detail.node.node_id, fields, Vec::new())?;
            }
        }
        Ok(vec![entities, evidence])
    }

    fn entity(&mut self, draft: &mut Draft, state: &EntityState) -> Outcome<()> {
        let (detail, node) = (&state.detail, &state.detail.node);
        let clock = self.edition.clock.map(date);
        let paths = state.execution_paths.iter().map(|row| self.path(row)).collect();
        let paths = List::new("execution_paths", Overflow::PATHS, paths);
        let holders = state.accessible_by.iter().map(|row| self.holder(row)).collect();
        let holders = List::new("accessible_by", Overflow::HOLDERS, holders);
        let path_count = state.execution_paths.len() + state.accessible_by.len();
        self.monitors
            .saw_list(&self.edition.id(&node.node_id), path_count.max(state.relations.len()));
        match node.node_type() {
            NodeType::Identity | NodeType::Workload => self.monitors.holders += 1,
            NodeType::Resource => self.monitors.resources += 1,
            _ => {}
        }
        let mut properties = node_properties(node);
        if detail.removed {
            // Or a search for active nodes would find it.
            properties.insert("status", "removed");
        }
        let fields = doc! {
            "node_id": &node.node_id,
            "entity_type": entity_type(node.node_type()),
            "source_system": node.source_system.as_str(),
            "source_scope": node.source_scope.as_deref(),
            "source_id": &node.source_id,
            "aliases": &node.aliases,
            "properties": properties,
            "removed": detail.removed,
            "reported_by": &detail.reported_by,
            "ownership_status": renamed(&detail.ownership),
            "paths_externalized": paths.is_long() || holders.is_long(),
            "path_count": number(path_count),
            "sync_version": number(detail.sync_version),
            "last_synced_at": clock,
            "created_at": node.created_at.map(date),
            "updated_at": node.last_modified_at.map(date),
        };
        // Whoever walks `relationships` must not find access through an edge that gives none.
        let edges = |path, listed: bool| {
            let relations = state.relations.iter().filter(|relation| {
                listed == (relation.carries || relation.edge.edge_type == EdgeType::OwnedBy)
            });
            List::of(
                path,
                Overflow::RELATIONSHIPS,
                relations.map(|relation| self.relationship(relation)),
            )
        };
        let lists = vec![
            edges("relationships", true)?,
            edges("inactive_relationships", false)?,
            paths,
            holders,
        ];
        self.add(draft, &node.node_id, fields, lists)
    }

    fn relationship(&self, relation: &Relation) -> Document {
        let edge = &relation.edge;
        let status = match edge.edge_type {
            _ if relation.carries => "active",
            EdgeType::OwnedBy => "decayed",
            _ => "inactive",
        };
        let mut known = doc! {"status": status};
        match edge.edge_type {
            EdgeType::OwnedBy if edge.properties.ownership_level.is_none() => {
                known.insert("ownership_level", "primary");
            }
            EdgeType::AuthenticatesTo | EdgeType::AuthenticatesAs if relation.carries => {
                known.insert("target_system", relation.other_id.split([':', '@']).next());
            }
            _ => {}
        }
        doc! {
            "type": edge.edge_type.as_str(),
            "target_id": self.edition.id(&relation.other_id),
            "edge_id": &edge.edge_id,
            "connector_id": &relation.connector_id,
            "properties": edge_properties(known, edge),
        }
    }

    fn path(&self, row: &AccessRow) -> RawDocumentBuf {
        let resource = rawdoc! {
            "resource_id": self.edition.id(&row.resource_id),
            "resource_name": row.resource_name.as_str(),
            "business_domain": row.business_domain.as_str(),
            "sensitivity": row.sensitivity.as_str(),
            "source_system": row.source_system.as_str(),
        };
        self.with_grant(resource, row)
    }

    fn holder(&self, row: &AccessRow) -> RawDocumentBuf {
        let holder = rawdoc! {
            "identity_id": self.edition.id(&row.identity_id),
            "identity_name": row.identity_name.as_str(),
        };
        self.with_grant(holder, row)
    }

    fn with_grant(&self, mut entry: RawDocumentBuf, row: &AccessRow) -> RawDocumentBuf {
        let names = |actions: &[NormalizedAction]| {
            RawArrayBuf::from_iter(actions.iter().map(|action| action.as_str()))
        };
        let roles = RawArrayBuf::from_iter(row.via_roles.iter().map(String::as_str));
        let via = row.via_identity.as_ref().map(|id| RawBson::String(self.edition.id(id)));
        let clock = self.edition.clock.map(|clock| RawBson::DateTime(date(clock)));
        entry.append(cstr!("via_roles"), roles);
        entry.append(cstr!("actions"), names(&row.actions));
        entry.append(cstr!("conditional_actions"), names(&row.conditional_actions));
        entry.append(cstr!("auth_chain_depth"), number(row.auth_chain_depth));
        entry.append(cstr!("via_identity"), via.unwrap_or(RawBson::Null));
        entry.append(cstr!("computed_at"), clock.unwrap_or(RawBson::Null));
        entry
    }

    fn evidence(&self, detail: &NodeDetail) -> Option<Document> {
        let node = &detail.node;
        let NodeProperties::ExecutionEvidence(proof) = &node.properties else { return None };
        Some(doc! {
            "node_id": &node.node_id,
            "entity_id": proof.subject_node_id.as_ref().map(|id| self.edition.id(id)),
            "connector_id": detail.reported_by.first(),
            "source_system": node.source_system.as_str(),
            "source_table": proof.source_table.as_deref(),
            "source_record_id": proof.source_record_id.as_ref().unwrap_or(&node.source_id),
            "source_timestamp": date(proof.executed_at),
            "evidence_type": &proof.execution_type,
            "action": proof.action.as_deref(),
            "target_resource": proof.target_resource.as_deref(),
            "outcome": proof.outcome.as_str(),
            "payload_hash": proof.payload_hash.as_deref(),
            "removed": detail.removed,
            "sync_version": number(detail.sync_version),
        })
    }
}

pub(super) fn entity_type(node_type: NodeType) -> &'static str {
    match node_type {
        NodeType::HumanIdentity => "owner",
        other => other.as_str(),
    }
}
