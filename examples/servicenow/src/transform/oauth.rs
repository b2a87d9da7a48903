//! OAuth entities, profiles and scopes, and the aliases that link them to other systems.

use sv0_connector_sdk::{
    CredentialSubtype, EvidenceReferences, GraphBuilder, Id, NormalizedAction, kind,
};

use super::{Instance, authored};
use crate::endpoint::Target;
use crate::records::{Row, Rows};
use crate::{ids, listings};

const MAX_CLIENT_ID_BYTES: usize = 255;

pub(super) fn add(instance: &Instance<'_>, graph: &mut GraphBuilder) {
    let entities = Rows::of(instance.raw, &listings::OAUTH_ENTITIES);
    entities.iter().for_each(|entity| add_entity(instance, entity, graph));

    let profiles = Rows::of(instance.raw, &listings::OAUTH_PROFILES);
    for profile in profiles.iter() {
        let node = graph.credential(
            profiles.id(profile),
            profile.name(),
            CredentialSubtype::OAUTH_PROFILE,
        );
        let id = authored(node, profile)
            .extra("grantType", profile.given("grant_type"))
            .extra("oauthEntity", entity_of(profile))
            .id();
        instance.add_creator(&id, profile, graph);
        let entity =
            entities.get(profile.text("oauth_entity")).filter(|entity| is_outbound(entity));
        if let Some(client) = entity.and_then(|entity| Client::of(instance, entity, graph)) {
            client.add_credential(&id, ids::PROFILE_LABEL, graph);
        }
    }

    // A scope is only what the instance asks for. The provider decides what it gets, so no role grants it.
    let scopes = Rows::of(instance.raw, &listings::OAUTH_SCOPES);
    for scope in scopes.iter() {
        let text = scope.given("oauth_entity_scope").unwrap_or(scope.sys_id());
        graph
            .permission(scopes.id(scope), text, NormalizedAction::Execute, "requested OAuth scope")
            .extra("oauthEntity", entity_of(scope));
    }
}

fn entity_of(row: &Row) -> Option<String> {
    row.given("oauth_entity").map(|entity| listings::OAUTH_ENTITIES.id(entity))
}

fn is_outbound(entity: &Row) -> bool {
    entity.text("type") == "oauth_provider"
}

fn add_entity(instance: &Instance<'_>, entity: &Row, graph: &mut GraphBuilder) {
    let source_id = listings::OAUTH_ENTITIES.id(entity.sys_id());
    let (client, is_outbound) = (Client::of(instance, entity, graph), is_outbound(entity));
    let subtype =
        if is_outbound { CredentialSubtype::OAUTH_PROVIDER } else { "oauth_client".into() };
    let is_bound = client.is_some() && (is_outbound || entity.given("user").is_some());
    let id = authored(graph.credential(&source_id, entity.name(), subtype), entity)
        .enabled(entity.is("active"))
        .extra("direction", if is_outbound { "outbound" } else { "inbound" })
        .extra("clientId", entity.given("client_id"))
        .extra("grantType", entity.given("default_grant_type"))
        .extra("tokenUrl", Target::of(entity.text("token_url")).map(|target| target.url))
        .extra("identityBindingStatus", if is_bound { "bound" } else { "unbound" })
        .id();
    instance.add_creator(&id, entity, graph);
    let Some(mut client) = client else { return };
    if is_outbound {
        client.add_credential(&id, "entity", graph);
    } else if let Some(user) =
        instance.users.referred(entity, "user").filter(|_| entity.is("active"))
    {
        client.references.target_user_binding = Some("oauth_entity.user -> sys_user.sys_id".into());
        graph
            .authenticates_to(&client.alias, &graph.identity_id(user))
            .key(entity.sys_id())
            .evidence(source_id)
            .with(|edge| edge.evidence_references = Some(Box::new(client.references)));
    }
}

/// The application of another system that an entity's client id names.
struct Client {
    alias: Id<kind::Any>,
    entity: String,
    references: EvidenceReferences,
}

impl Client {
    fn of(instance: &Instance<'_>, entity: &Row, graph: &GraphBuilder) -> Option<Self> {
        // It is free text, and with a slash it would pose as a tenant and a client.
        let client_id = entity.given("client_id").filter(|id| {
            id.len() <= MAX_CLIENT_ID_BYTES && !id.contains(|c: char| c == '/' || c.is_control())
        })?;
        let token_url = Target::of(entity.text("token_url"));
        let tenant = token_url.as_ref().and_then(Target::tenant);
        let alias = graph.alias_id(match tenant {
            Some(tenant) => format!("oauth_client:{tenant}/{client_id}"),
            None => format!("oauth_client:{client_id}"),
        });
        let tenant = tenant.unwrap_or("unknown");
        let mut references = EvidenceReferences::new(
            client_id,
            tenant,
            client_id,
            &instance.url,
            "client_id",
            client_id,
        );
        references.target_record_sys_id = Some(entity.sys_id().into());
        Some(Self { alias, entity: listings::OAUTH_ENTITIES.id(entity.sys_id()), references })
    }

    fn add_credential(
        self,
        credential: &Id<kind::Credential>,
        label: &str,
        graph: &mut GraphBuilder,
    ) {
        graph
            .authenticates_as(credential, &self.alias)
            .label(label)
            .evidence(self.entity)
            .with(|edge| edge.evidence_references = Some(Box::new(self.references)));
    }
}
