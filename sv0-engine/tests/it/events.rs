//! The name of each change.

use sv0_engine::*;

use crate::world::{check, lines};

async fn last_events(cases: &[(&str, &str)], fields: &str) {
    check(cases, async |world, result| {
        let page =
            world.read().await.events(EventQuery::of_sync(result.sync_id), Paging::ALL).await;
        let events = page.unwrap().items;
        assert_eq!(events.len(), result.events_created);
        lines(&events, fields).join(", ")
    })
    .await;
}

#[tokio::test]
async fn every_classification_has_its_change() {
    let cases = [
        ("role a status=deleted", "created"),
        ("role a | allow | role a", "created"),
        ("role a | role a displayName=b", "updated"),
        ("role a | allow", "deleted"),
        ("role a | role a status=expired", "status_changed"),
        ("person a | person a accountEnabled=false", "status_changed"),
        ("person a | person a accountEnabled=true", "updated"),
        ("credential a", "credential_created"),
        ("credential a | credential a rotatedAt=1", "credential_rotated"),
        ("credential a | credential a displayName=b", "updated"),
        ("credential a | credential a status=expired", "credential_expired"),
        ("credential a | allow", "credential_deleted"),
        ("a HAS_ROLE b | a MEMBER_OF c", "role_revoked, role_assigned"),
        ("a GRANTS b | a GRANTS b edgeId=new", "relationship_removed, relationship_added"),
        ("a GRANTS b | a GRANTS c edgeId=a-b", "permission_revoked, permission_granted"),
        ("a OWNED_BY b | a OWNED_BY c", "owner_removed, owner_assigned"),
        ("a CALLS b | a CALLS c", "relationship_removed, relationship_added"),
        ("a HAS_ROLE b | a HAS_ROLE b until=9", "relationship_removed, relationship_added"),
        ("role a | by z; role a displayName=hidden", ""),
        ("role a | by z; role a displayName=hidden | allow", "updated"),
    ];
    for name in Classification::ALL {
        assert!(cases.iter().any(|(_, names)| names.split(", ").any(|seen| seen == name.as_str())));
    }
    last_events(&cases, "classification").await;
}

#[tokio::test]
async fn events_carry_both_states() {
    let cases = [
        ("role a | role a roleName=b", "updated a role a b [properties.roleName]"),
        ("role a | allow", "deleted a role a - -"),
        ("@K HAS_ROLE b", "relationship_added alias:K - - - -"),
    ];
    let fields = "eventType entityId entityType beforeState/properties/roleName afterState/properties/roleName changedProperties";
    last_events(&cases, fields).await;
}
