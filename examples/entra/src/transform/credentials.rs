//! Secrets, certificates and federated credentials, of applications and of service principals.

use std::collections::BTreeSet;

use sv0_connector_sdk::{CredentialSubtype, GraphBuilder, RawExtraction};

use crate::directory::Directory;
use crate::records::{FederatedCredential, name_or};
use crate::{ids, listings};

pub(super) fn add(raw: &RawExtraction, directory: &Directory, graph: &mut GraphBuilder) {
    add_secrets_and_certificates(directory, graph);
    for credential in raw.records::<FederatedCredential>(listings::FEDERATED) {
        let Some(identity) = directory.node_of(credential.parent()) else { continue };
        let id = ids::federated_credentials(credential.parent()) + &credential.id;
        let name = display_name(
            directory,
            identity,
            "federated credential",
            name_or(&credential.name, &credential.id),
        );
        let node = graph
            .credential(id, name, CredentialSubtype::OIDC_TOKEN)
            .extra("issuer", credential.issuer.as_deref())
            .extra("subject", credential.subject.as_deref())
            .extra("audiences", credential.audiences.as_slice())
            .id();
        graph.authenticates_as(&node, &graph.identity_id(identity));
    }
}

fn add_secrets_and_certificates(directory: &Directory, graph: &mut GraphBuilder) {
    let of_applications = directory
        .applications
        .values()
        .map(|one| (&one.id, &one.password_credentials, &one.key_credentials, false));
    let of_principals = directory.principals.values().map(|one| {
        (
            &one.id,
            &one.password_credentials,
            &one.key_credentials,
            one.is_managed_identity() || one.is_microsofts(),
        )
    });
    let mut added = BTreeSet::new();
    for (object, secrets, certificates, platform_managed) in of_applications.chain(of_principals) {
        let Some(identity) = directory.node_of(object) else { continue };
        let secrets =
            secrets.iter().map(|one| (one, "secret", CredentialSubtype::OAUTH_CLIENT_SECRET));
        let certificates =
            certificates.iter().map(|one| (one, "certificate", CredentialSubtype::CERTIFICATE));
        for (credential, kind, subtype) in secrets.chain(certificates) {
            let key = name_or(&credential.key_id, "unnamed");
            let id = ids::credentials(object, kind) + key;
            if !added.insert(id.clone()) {
                continue;
            }
            let name =
                display_name(directory, identity, kind, name_or(&credential.display_name, key));
            let node = graph
                .credential(id, name, subtype)
                .created_at(credential.start_date_time)
                .expires_at(credential.end_date_time)
                .platform_managed(platform_managed)
                .extra("keyId", key)
                .extra("usage", credential.usage.as_deref())
                .id();
            graph.authenticates_as(&node, &graph.identity_id(identity));
        }
    }
}

/// Labels such as "secret" repeat across a tenant, so the name says whose it is.
fn display_name(directory: &Directory, identity: &str, kind: &str, label: &str) -> String {
    let application =
        directory.applications.get(identity).map(|one| name_or(&one.display_name, identity));
    let holder = directory
        .principals
        .get(identity)
        .map(|one| one.name())
        .or(application)
        .unwrap_or(identity);
    format!("{label} ({kind} of {holder})")
}
