//! Every question, and its pages.

use serde::Serialize;
use sv0_engine::model::{EdgeType, NodeType};
use sv0_engine::*;

use crate::world::{World, day, everyone, lines, rows};

const HISTORY: &str = "$; identity i aliases=k displayName=Deployer; workload w displayName=Twin; person h displayName=Twin;
    w RUNS_AS @k; i HAS_ROLE r; h HAS_ROLE r until=9 | delta; identity j; j HAS_ROLE r | delta; -node j";

/// The listing, after checking that every page size gives the same.
async fn listed<T: Serialize>(
    fields: &str,
    list: impl AsyncFn(Paging) -> Result<Page<T>>,
) -> String {
    let whole = lines(&list(Paging::ALL).await.unwrap().items, fields);
    for size in [1, 2, 3, 100] {
        let (mut seen, mut cursor) = (Vec::new(), None);
        loop {
            let page = list(Paging::first(size).after(cursor)).await.unwrap();
            assert!(page.items.len() <= size && seen.len() <= whole.len());
            seen.extend(lines(&page.items, fields));
            let Some(next) = page.next else { break };
            cursor = Some(next.to_string().parse::<Cursor>().unwrap());
        }
        assert_eq!(seen, whole, "pages of {size}");
    }
    whole.join(", ")
}

#[tokio::test]
async fn access_routes_and_walks() {
    let acme = World::after(HISTORY).await.0.read().await;
    for (query, holders) in [
        (AccessQuery::default(), "i, w"),
        (AccessQuery::to("t:x"), "i, w"),
        (AccessQuery::to("t:x").with_people(true), "h, i, w"),
        (AccessQuery::of("t:h"), "h"),
        (AccessQuery::of("t:j"), ""),
    ] {
        assert_eq!(
            listed("identityId", async |page| acme.access(query.clone(), page).await).await,
            holders
        );
    }
    assert_eq!(acme.count_people_reaching("t:x").await.unwrap(), 1);
    let hops = "action hops/0/nodeId hops/1/nodeId hops/2/nodeId hops/3/nodeId";
    assert_eq!(
        listed(hops, async |page| acme.routes("t:w", "t:x", page).await).await,
        "read i r p x"
    );
    for (depth, starts) in [(0, ""), (1, "r"), (2, "h, i, r"), (3, "h, i, r, w")] {
        let query = PathQuery::new(
            NodeQuery::default(),
            &[EdgeType::RunsAs, EdgeType::HasRole, EdgeType::Grants],
            depth,
        );
        let query = query.ending_at(NodeQuery::of_type(NodeType::Permission));
        let seen =
            listed("nodes/0/nodeId", async |page| acme.paths(query.clone(), page).await).await;
        assert_eq!(seen, starts);
    }
    let around = acme.subgraph(SubgraphQuery::around("t:i", 1), Paging::ALL).await.unwrap();
    assert_eq!(lines(&around.nodes, "nodeId"), ["i", "r", "w"]);
    assert_eq!(lines(&around.edges, "edgeId"), ["i-r", "w-@k"]);
    let edges = acme.edges("t:i", Direction::Both, Paging::ALL).await.unwrap().items;
    let edges: Vec<_> =
        edges.iter().map(|edge| (&*edge.other_id, edge.outgoing, edge.carries)).collect();
    assert_eq!(edges, [("t:r", true, true), ("t:w", false, true)]);
}

#[tokio::test]
async fn nodes_and_syncs() {
    let acme = World::after(HISTORY).await.0.read().await;
    for (query, ids) in [
        (NodeQuery::default(), "h, i, p, r, w, x"),
        (NodeQuery::of_type(NodeType::Identity), "i"),
        (NodeQuery::default().matching("sensitivity", "internal"), "x"),
        (NodeQuery::default().reported_by("z"), ""),
    ] {
        assert_eq!(listed("nodeId", async |page| acme.nodes(query.clone(), page).await).await, ids);
    }
    let syncs = listed("syncId metrics/nodesCreated", async |page| acme.syncs(page).await).await;
    assert_eq!(syncs, "s3 0, s2 1, s1 6");
}

#[tokio::test]
async fn each_event_filter_in_each_order() {
    let acme = World::after(HISTORY).await.0.read().await;
    type Filter = fn(&mut EventQuery);
    let cases: [(Filter, &str); 8] = [
        (|q| q.entity_id = Some("t:j".into()), "j s2, j s2, j s3, j s3"),
        (|q| q.entity_type = Some(NodeType::Workload), "w s1, w s1"),
        (|q| q.event_type = Some(Classification::RoleRevoked), "j s3"),
        (|q| q.event_type = Some(Classification::RelationshipRemoved), "j s3"),
        (|q| q.relationship_type = Some(EdgeType::Grants), "r s1"),
        (|q| q.sync_id = Some("s2".into()), "j s2, j s2"),
        (|q| q.since = Some(day(3)), "j s3, j s3"),
        (|q| (q.since, q.until) = (Some(day(2)), Some(day(2))), "j s2, j s2"),
    ];
    for (filter, expected) in cases {
        let (mut query, mut expected) =
            (EventQuery::default(), Vec::from_iter(expected.split(", ")));
        filter(&mut query);
        for descending in [false, true] {
            query.descending = descending;
            let seen =
                listed("entityId syncId", async |page| acme.events(query.clone(), page).await)
                    .await;
            assert_eq!(seen, expected.join(", "), "{query:?}");
            expected.reverse();
        }
    }
}

#[tokio::test]
async fn names_are_found_or_suggested() {
    let (world, _) = World::after(HISTORY).await;
    let acme = world.read().await;
    for (name, id) in [("t:i", "t:i"), ("Deployer", "t:i"), ("alias:K", "t:i"), ("t:j", "t:j")] {
        assert_eq!(acme.find(name).await.unwrap(), id);
    }
    assert!(
        matches!(acme.find("Twin").await, Err(Error::Ambiguous { ids, .. }) if ids == ["t:h", "t:w"])
    );
    assert!(
        acme.find("Deploier").await.unwrap_err().to_string().contains("did you mean `Deployer`")
    );
    assert!(
        world.engine.read("acne").await.unwrap_err().to_string() == "no tenant is called `acne`"
    );
}

#[tokio::test]
async fn another_time_has_its_own_facts_and_clock() {
    let (world, _) = World::after(HISTORY).await;
    for (number, holders) in [(0, ""), (1, "hiw"), (2, "hijw"), (8, "hiw"), (9, "iw")] {
        let then = world.engine.read_as_of("acme", day(number)).await.unwrap();
        let seen: String = rows(&then, everyone()).await.iter().map(|row| &row[..1]).collect();
        assert_eq!(seen, holders, "day {number}");
    }
}

#[tokio::test]
async fn long_listings_are_the_same_in_pages() {
    let (world, _) =
        World::after("$; 700*identity i#; 700*i# HAS_ROLE r; r HAS_ROLE r | delta; 300*-node i#")
            .await;
    let acme = world.read().await;
    /// The length of a listing, after checking it against its pages.
    async fn length<T: PartialEq>(list: impl AsyncFn(Paging) -> (Vec<T>, Option<Cursor>)) -> usize {
        let (whole, _) = list(Paging::ALL).await;
        for size in [97, 256] {
            let (mut seen, mut next) = list(Paging::first(size)).await;
            while next.is_some() && seen.len() <= whole.len() {
                let page = list(Paging::first(size).after(next)).await;
                seen.extend(page.0);
                next = page.1;
            }
            assert!(seen == whole, "pages of {size}");
        }
        whole.len()
    }
    fn parts<T>(page: Result<Page<T>>) -> (Vec<T>, Option<Cursor>) {
        page.map(|page| (page.items, page.next)).unwrap()
    }
    assert_eq!(
        length(async |page| parts(acme.access(AccessQuery::to("t:x"), page).await)).await,
        400
    );
    assert_eq!(
        length(async |page| parts(acme.edges("t:r", Direction::Both, page).await)).await,
        402
    );
    let around = async |page| {
        let part = acme.subgraph(SubgraphQuery::around("t:r", 2), page).await.unwrap();
        (part.nodes, part.next)
    };
    assert_eq!(length(around).await, 403);
    for descending in [false, true] {
        let mut query = EventQuery::default();
        query.descending = descending;
        assert_eq!(length(async |page| parts(acme.events(query.clone(), page).await)).await, 2006);
    }
}

#[tokio::test]
async fn a_name_in_the_past_means_the_node_that_had_it_then() {
    let (world, _) =
        World::after("role a displayName=Bot; role b | role a; role b displayName=Bot").await;
    let then = world.engine.read_as_of("acme", crate::world::day(1)).await.unwrap();
    assert_eq!(then.find("Bot").await.unwrap(), "t:a");
    assert_eq!(world.read().await.find("Bot").await.unwrap(), "t:b");
}

#[tokio::test]
async fn a_nodes_events_include_those_of_edges_from_its_alias() {
    let (world, _) = World::after("identity a aliases=k | by e; @k HAS_ROLE r").await;
    let events = world.read().await.events(EventQuery::of_entity("t:a"), Paging::ALL).await;
    assert_eq!(
        crate::world::lines(&events.unwrap().items, "classification"),
        ["created", "role_assigned"]
    );
}

#[tokio::test]
async fn an_owner_whose_edge_ends_before_it_begins_never_was_one() {
    let (world, _) = World::after("identity a; person o; a OWNED_BY o since=0 until=0").await;
    assert_eq!(
        world.read().await.node("t:a").await.unwrap().unwrap().ownership,
        Ownership::Unattributed
    );
}
