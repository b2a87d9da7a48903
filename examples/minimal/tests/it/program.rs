//! The ready `main`, run as a process.

use std::process::Command;

use sv0_testkit::{MockSourceApi, Value, json};

use crate::scenarios::source;

fn run(args: &[&str], token: &str) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sv0-connector-minimal"));
    let output = command.args(args).env("BOTS_TOKEN", token).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}

async fn against(source: MockSourceApi, command: &str, token: &str) -> (i32, String) {
    let server = source.secret("the-right-token").start().await;
    let config = include_str!("../../config.json");
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, config.replace("https://bots.example.com", &server.url())).unwrap();
    run(&[command, file.path().to_str().unwrap()], token)
}

#[tokio::test(flavor = "multi_thread")]
async fn extract_prints_the_graph_and_exits_3_when_it_has_gaps() {
    let (status, graph) = against(source(), "extract", "the-right-token").await;
    let graph: Value = serde_json::from_str(&graph).unwrap();
    assert_eq!((status, graph["nodes"].as_array().unwrap().len()), (0, 11));
    let unreadable = source().with("/bots", "/0/roles", json!(7));
    assert_eq!(against(unreadable, "extract", "the-right-token").await.0, 3);
}

#[tokio::test(flavor = "multi_thread")]
async fn refused_credentials_exit_1_with_no_graph() {
    assert_eq!(against(source(), "check", "the-right-token").await.0, 0);
    assert_eq!(against(source(), "check", "a-wrong-token").await.0, 1);
    assert_eq!(against(source(), "extract", "a-wrong-token").await, (1, String::new()));
}

#[test]
fn bad_usage_exits_2() {
    for args in [&[][..], &["extract"], &["sync", "x"], &["check", "absent.json"]] {
        assert_eq!(run(args, ""), (2, String::new()), "{args:?}");
    }
}

#[test]
fn describe_lists_what_is_declared() {
    let (status, page) = run(&["describe"], "");
    assert_eq!(status, 0);
    assert!(page.starts_with("# Bots\n") && page.contains("`credential`"), "{page}");
    assert!(page.contains("`OWNED_BY`"), "{page}");
}
