//! An interrupted sync goes on from its checkpoint.

use std::fs;

use chrono::Duration;
use serde_json::json;
use sv0_connector_entra::mock::{Failure, Fault, SECRET_HINT};

use crate::failures::varied_tenant;
use crate::harness::{Rig, now};

#[tokio::test]
async fn finished_lists_and_batches_are_not_read_again() {
    let (mut rig, home) = (Rig::serve(varied_tenant()).await, tempfile::tempdir().unwrap());
    let whole = rig.sync().await;
    let folder = home.path().join("checkpoints");
    rig.config["checkpoint"] = json!({"folder": folder});
    rig.config["errorPolicy"] = json!({"continueOnPartialError": false});
    // These are the last of the batched lists.
    let last = "/federatedIdentityCredentials";
    rig.mock.inject(Fault::new(last, Failure::ServerError));
    assert!(rig.try_sync().await.is_err());
    let file = fs::read_dir(&folder).unwrap().next().unwrap().unwrap().path();
    let saved = fs::read_to_string(&file).unwrap();
    assert!(saved.contains("passwordCredentials") && !saved.contains(SECRET_HINT));

    rig.mock.clear_faults();
    rig.now += Duration::hours(1);
    let before = rig.mock.reads().len();
    let resumed = rig.try_sync().await.unwrap();
    let reads = rig.mock.reads().split_off(before);
    assert!(reads.iter().any(|read| read.contains(last)), "{reads:#?}");
    for finished in ["/owners", "/members", "/memberOf", "/appRoleAssignedTo", "$top=999"] {
        assert!(!reads.iter().any(|read| read.contains(finished)), "{finished}: {reads:#?}");
    }
    assert_eq!(resumed.graph.nodes, whole.graph.nodes);
    assert_eq!(resumed.graph.edges, whole.graph.edges);
    assert_eq!(resumed.graph.transformed_at, now());
    assert!(!file.exists());
}
