//! Who answers for a node.

use crate::world::check;

#[tokio::test]
async fn the_first_state_that_fits_decides() {
    let cases = [
        ("identity i; person h; i OWNED_BY h", "owned"),
        ("identity i ownershipState=disputed; person h accountEnabled=null; i OWNED_BY h", "owned"),
        ("identity i; i OWNED_BY @k | by z; person h aliases=k", "owned"),
        ("identity i; person h; i OWNED_BY h ownershipLevel=secondary", "degraded"),
        ("identity i ownershipState=disputed", "degraded"),
        (
            "identity i; person g ownerType=team status=disabled; person h; i OWNED_BY g; g BELONGS_TO h",
            "degraded",
        ),
        (
            "identity i; person g status=disabled; person h; i OWNED_BY g; g BELONGS_TO h",
            "orphaned",
        ),
        ("identity i; identity j; person h; i OWNED_BY j; j OWNED_BY h", "degraded"),
        (
            "identity i; identity j status=disabled; person h; i OWNED_BY j; j OWNED_BY h",
            "orphaned",
        ),
        ("identity i; identity j; i OWNED_BY j; j OWNED_BY i", "orphaned"),
        ("identity i; i OWNED_BY h", "unknown"),
        ("identity i; gap edgeType=OWNED_BY", "unknown"),
        ("identity i; gap edgeType=OWNED_BY nodeId=t:j", "unattributed"),
        ("identity i; gap edgeType=OWNED_BY | identity i", "unattributed"),
        ("identity i | identity i; gap edgeType=OWNED_BY", "unattributed"),
        ("identity i; gap edgeType=OWNED_BY | by z; identity i", "unattributed"),
        ("identity i; person h accountEnabled=false; i OWNED_BY h", "orphaned"),
        ("identity i; person h status=deleted; i OWNED_BY h", "orphaned"),
        ("identity i; person h; i OWNED_BY h | identity i", "orphaned"),
        ("identity i; person h; i OWNED_BY h | identity i; i OWNED_BY h", "orphaned"),
        ("identity i; person h; i OWNED_BY h | allow | identity i", "orphaned"),
        ("identity i; person h; i OWNED_BY h until=2 | delta", "orphaned"),
        ("identity i aliases=k; person h; @k OWNED_BY h | identity i; person h", "orphaned"),
        ("identity i aliases=k; person h; @k OWNED_BY h | delta; identity i", "orphaned"),
        ("identity i; person h; i OWNED_BY h | delta; role h", "orphaned"),
        ("identity i; person h aliases=k; i OWNED_BY @k | delta; role h aliases=k", "orphaned"),
        ("identity i aliases=k; person h; @k OWNED_BY h | delta; identity j aliases=k", "orphaned"),
        ("identity i; person h; i OWNED_BY h since=2 | at 3; identity i; person h", "orphaned"),
        ("identity i ownershipState=orphaned", "orphaned"),
        ("identity i; person h; i OWNED_BY h since=9", "unattributed"),
        ("identity i; person h; i OWNED_BY h since=2 | identity i; person h", "unattributed"),
        ("identity i; i OWNED_BY h | identity i", "unattributed"),
        ("identity i; role h; i OWNED_BY h", "unattributed"),
        ("identity i; person h; i CREATED_BY h", "unattributed"),
    ];
    check(&cases, async |world, _| {
        world.read().await.node("t:i").await.unwrap().unwrap().ownership.to_string()
    })
    .await;
}
