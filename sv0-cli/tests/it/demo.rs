use crate::program::Sv0;

/// Splits a printed command, whose only quoting is single quotes.
fn words(command: &str) -> Vec<&str> {
    let parts = command.split('\'').enumerate();
    parts
        .flat_map(
            |(index, part)| {
                if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() }
            },
        )
        .collect()
}

#[test]
fn the_demo_tells_its_story_and_its_commands_work_also_the_second_time() {
    let sv0 = Sv0::new();
    for _ in 0..2 {
        let demo = sv0
            .run(&["demo"])
            .exits(0)
            .prints("owner_removed")
            .prints("HAS_ROLE -> Application.ReadWrite.All");
        assert_eq!(demo.stderr, "");
        let commands: Vec<_> =
            demo.stdout.lines().filter_map(|line| line.strip_prefix("  sv0 ")).collect();
        assert!(commands.len() >= 5);
        for command in commands {
            assert!(sv0.run(&words(command)).exits(0).stdout.lines().count() > 1, "{command}");
        }
    }
    let router = sv0.run(&[
        "show",
        "ServiceNow Ticket Router",
        "--json",
        "--store",
        "sv0-demo.db",
        "--tenant",
        "demo",
    ]);
    assert_eq!(router.json()["ownership"], "orphaned");
}
