//! Parses a script into a flat tree without comments.
//!
//! Tree-sitter carries on after an error, so one typing mistake does not hide the rest of a script.

use std::collections::BTreeSet;
use std::ops::{ControlFlow, Range};
use std::thread;

use tree_sitter::{ParseOptions, ParseState, Parser};

use super::Unknown;

pub(super) const MAX_BYTES: usize = 512 * 1024;
const MAX_DEPTH: usize = 1000;
/// Each tick is about a hundred parser steps. Counting them, not time, keeps results repeatable.
const MAX_PARSER_TICKS: usize = 10_000;

/// A node's position in source order.
pub(super) type Id = usize;
pub(super) const ROOT: Id = 0;

pub(super) struct Node {
    pub kind: String,
    /// The role that it has in its parent, or "".
    pub field: String,
    pub parent: Id,
    pub children: Vec<Id>,
    bytes: Range<usize>,
}

impl Node {
    pub(super) fn is_function(&self) -> bool {
        self.kind.contains("function") || self.kind == "method_definition"
    }

    pub(super) fn is_loop(&self) -> bool {
        matches!(
            &*self.kind,
            "for_statement" | "for_in_statement" | "while_statement" | "do_statement"
        )
    }
}

pub(super) struct Tree<'a> {
    source: &'a str,
    pub nodes: Vec<Node>,
}

impl<'a> Tree<'a> {
    /// Whatever is left out is recorded in `unknowns`.
    pub(super) fn parse(source: &'a str, unknowns: &mut BTreeSet<Unknown>) -> Option<Self> {
        if source.len() > MAX_BYTES {
            unknowns.insert(Unknown::TooLarge);
            return None;
        }
        let Some(parsed) = run_parser_on_own_stack(source) else {
            unknowns.insert(Unknown::TooComplex);
            return None;
        };
        let tree = Self { source, nodes: flatten(&parsed, unknowns) };
        // The grammar accepts JSX, which an instance does not.
        if parsed.root_node().has_error() || tree.nodes.iter().any(|n| n.kind.starts_with("jsx")) {
            unknowns.insert(Unknown::Syntax);
        }
        Some(tree)
    }

    pub(super) fn kind(&self, id: Id) -> &str {
        &self.nodes[id].kind
    }

    pub(super) fn source(&self, id: Id) -> &'a str {
        self.source.get(self.nodes[id].bytes.clone()).unwrap_or_default()
    }

    pub(super) fn child(&self, id: Id, field: &str) -> Option<Id> {
        self.nodes[id].children.iter().copied().find(|&child| self.nodes[child].field == field)
    }

    pub(super) fn operator(&self, id: Id) -> &'a str {
        self.child(id, "operator").map_or("", |operator| self.source(operator))
    }

    pub(super) fn contains(&self, outer: Id, inner: Id) -> bool {
        outer <= inner && self.nodes[inner].bytes.end <= self.nodes[outer].bytes.end
    }

    pub(super) fn ends_before(&self, first: Id, second: Id) -> bool {
        self.nodes[first].bytes.end <= self.nodes[second].bytes.start
    }

    /// The nearest of `id` and its ancestors that passes `test`, or else the root.
    pub(super) fn enclosing(&self, mut id: Id, test: impl Fn(&Node) -> bool) -> Id {
        while id != ROOT && !test(&self.nodes[id]) {
            id = self.nodes[id].parent;
        }
        id
    }

    /// The nearest code around `id` that may be skipped.
    pub(super) fn branch(&self, id: Id) -> Id {
        self.enclosing(id, |node| {
            let parent = &self.nodes[node.parent];
            node.is_function()
                || matches!(&*node.field, "consequence" | "alternative" | "handler")
                || matches!(&*node.kind, "switch_case" | "switch_default")
                || (node.field == "body" && parent.is_loop())
                || (node.field == "right" && parent.kind == "binary_expression")
        })
    }
}

/// Tree-sitter parses without recursion, but frees ambiguous input such as `{a:{a:…` with one small
/// frame for each level. A stack that grows with the script has room for that whatever the caller's
/// is, and costs no memory until it is used.
fn run_parser_on_own_stack(source: &str) -> Option<tree_sitter::Tree> {
    let builder = thread::Builder::new().stack_size((1 << 20) + 256 * source.len());
    thread::scope(|scope| builder.spawn_scoped(scope, || run_parser(source)).ok()?.join().ok()?)
}

fn run_parser(source: &str) -> Option<tree_sitter::Tree> {
    let mut parser = Parser::new();
    parser.set_language(&tree_sitter_javascript::LANGUAGE.into()).ok()?;
    // Error recovery can lex the same text again and again, so reading is rationed too.
    let chunks_left = std::cell::Cell::new(source.len() / 2 + 10_000);
    let mut read = |at: usize, _| {
        chunks_left.set(chunks_left.get().saturating_sub(1));
        let rest = source.as_bytes().get(at..).unwrap_or_default();
        &rest[..rest.len().min(256)]
    };
    let mut ticks = 0;
    let mut progress = |_: &ParseState| {
        ticks += 1;
        if ticks > MAX_PARSER_TICKS || chunks_left.get() == 0 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let options = ParseOptions::new().progress_callback(&mut progress);
    parser.parse_with_options(&mut read, None, Some(options))
}

fn flatten(parsed: &tree_sitter::Tree, unknowns: &mut BTreeSet<Unknown>) -> Vec<Node> {
    let mut nodes: Vec<Node> = Vec::new();
    let mut ancestors: Vec<Id> = Vec::new();
    let mut cursor = parsed.walk();
    loop {
        let node = cursor.node();
        let field = cursor.field_name().unwrap_or_default();
        let is_code = node.is_named() && !node.kind().ends_with("comment");
        if is_code || matches!(field, "operator" | "kind") {
            let id = nodes.len();
            if let Some(&parent) = ancestors.last() {
                nodes[parent].children.push(id);
            }
            nodes.push(Node {
                kind: node.kind().to_owned(),
                field: field.to_owned(),
                parent: ancestors.last().copied().unwrap_or(ROOT),
                children: Vec::new(),
                bytes: node.byte_range(),
            });
            if ancestors.len() == MAX_DEPTH {
                unknowns.insert(Unknown::TooComplex);
            } else if cursor.goto_first_child() {
                ancestors.push(id);
                continue;
            }
        }
        while !cursor.goto_next_sibling() {
            if !cursor.goto_parent() {
                return nodes;
            }
            ancestors.pop();
        }
    }
}
