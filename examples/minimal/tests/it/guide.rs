//! The example stays short, and the guide shows only code that is compiled here.

#[test]
fn the_source_has_at_most_115_lines() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap();
    let texts = files.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap());
    let lines: usize = texts.map(|text| text.lines().count()).sum();
    assert!(lines <= 115, "{lines} lines");
}

#[test]
fn the_guide_quotes_this_crate() {
    let unindented = |text: &str| text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    let code = unindented(concat!(include_str!("../../src/lib.rs"), include_str!("scenarios.rs")));
    let guide = include_str!("../../../../docs/writing-a-connector.md");
    let blocks: Vec<_> = guide.split("```rust\n").skip(1).collect();
    assert!(!blocks.is_empty());
    for block in blocks {
        let block = unindented(block.split("```").next().unwrap());
        assert!(code.contains(&block), "not in the example:\n{block}");
    }
}
