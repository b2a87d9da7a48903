//! Who can reach what.

use crate::world::{check, everyone, rows};

const HELD: &str = "i - x [r] [read] [] 0";

async fn access(cases: &[(&str, &str)]) {
    check(cases, async |world, _| rows(&world.read().await, everyone()).await.join(", ")).await;
}

#[tokio::test]
async fn only_live_nodes_and_edges_in_force_carry() {
    access(&[
        ("$; identity i status=disabled; i HAS_ROLE r", HELD),
        ("$; identity i status=expired; i MEMBER_OF r", HELD),
        ("$; identity i status=deleted; i HAS_ROLE r", ""),
        ("$; identity i; i HAS_ROLE r | delta; permission p status=deleted", ""),
        ("$; identity i; i HAS_ROLE r | delta; person p", ""),
        ("$; identity i; i BELONGS_TO r", ""),
        ("$; identity i; i HAS_ROLE r since=1 until=2", HELD),
        ("$; identity i; i HAS_ROLE r until=1", ""),
        ("$; identity i; i HAS_ROLE r since=2", ""),
        ("$; identity i; i HAS_ROLE r since=2 | by z; delta", HELD),
        ("$; identity i; identity j; i HAS_ROLE r; j DELEGATES_TO i", HELD),
    ])
    .await;
}

#[tokio::test]
async fn an_alias_resolves_to_exactly_one_live_node() {
    access(&[
        ("$; @KEY HAS_ROLE r | by z; identity i aliases=key", HELD),
        ("by z; identity i aliases=Key | $; @key HAS_ROLE r", HELD),
        ("$; @k HAS_ROLE r; identity i aliases=k | by z; identity j aliases=k", ""),
        (
            "$; @k HAS_ROLE r; identity i aliases=k | by z; identity j aliases=k status=deleted",
            HELD,
        ),
        ("$; @k HAS_ROLE r; identity i aliases=k; identity j aliases=k | delta; -node j", HELD),
        ("$; @k HAS_ROLE r; identity i aliases=k | by b; identity i", ""),
    ])
    .await;
}

#[tokio::test]
async fn rows_name_principal_roles_conditions_and_depth() {
    access(&[
        ("$; workload w; person h; w RUNS_AS h; h HAS_ROLE r", "h - x [r] [read] [] 0, w h x [r] [read] [] 0"),
        (
            "$; workload v; workload w; connection c; credential k; identity i; identity j; v CALLS w; w CALLS v;
             w INVOKES c; c USES k; k AUTHENTICATES_AS j; j AUTHENTICATES_TO i; i AUTHENTICATES_TO j; i HAS_ROLE r; v RUNS_AS j",
            "i - x [r] [read] [] 0, j i x [r] [read] [] 1, v i x [r] [read] [] 1, w i x [r] [read] [] 1",
        ),
        ("$; identity i; role g; i MEMBER_OF g; g HAS_ROLE r; r HAS_ROLE g", HELD),
        ("$; identity i; i HAS_ROLE r condition=eligible", "i - x [r] [read] [read] 0"),
        ("$; identity i; role g; i HAS_ROLE r condition=eligible; i HAS_ROLE g; g HAS_ROLE r", HELD),
        (
            "$; identity i; role Z; permission q normalizedAction=admin; i HAS_ROLE r; i HAS_ROLE Z; Z GRANTS q; q APPLIES_TO x condition=acl_script",
            "i - x [Z,r] [admin,read] [admin] 0",
        ),
    ]).await;
}
