//! Which variable a name means, and what is assigned to it.

use std::collections::{HashMap, HashSet};

use super::syntax::{Id, Node, ROOT, Tree};

const MAX_MEMBERS: usize = 8;

/// A variable or a dotted member of one, such as `this.request`.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Place<'a> {
    scope: Id,
    /// Last member first.
    names: Vec<&'a str>,
}

#[derive(Clone, Copy)]
pub(super) enum Assigned {
    Value(Id),
    /// By `+=`.
    Suffix,
    /// A parameter, a loop variable or a destructured part.
    Opaque,
}

pub(super) struct Write {
    pub at: Id,
    pub assigned: Assigned,
}

pub(super) struct Bindings<'a> {
    tree: &'a Tree<'a>,
    /// For each node, the nearest scope around it.
    outer: Vec<Id>,
    declared: HashSet<(Id, &'a str)>,
    writes: HashMap<Place<'a>, Vec<Write>>,
}

impl<'a> Bindings<'a> {
    pub(super) fn new(tree: &'a Tree<'a>) -> Self {
        let mut outer = vec![ROOT; tree.nodes.len()];
        for (id, node) in tree.nodes.iter().enumerate() {
            let parent = node.parent;
            outer[id] = if is_scope(&tree.nodes[parent]) { parent } else { outer[parent] };
        }
        let mut bindings = Self { tree, outer, declared: HashSet::new(), writes: HashMap::new() };
        // Declarations are hoisted, so all must be known before any write is placed.
        let mut pending = Vec::new();
        for at in 0..tree.nodes.len() {
            let Some((pattern, scope, assigned)) = bindings.binding_at(at) else { continue };
            for target in targets(tree, pattern) {
                if let Some(scope) = scope {
                    bindings.declared.insert((scope, tree.source(target)));
                }
                let assigned = if target == pattern { assigned } else { Some(Assigned::Opaque) };
                pending.extend(assigned.map(|assigned| (target, scope, Write { at, assigned })));
            }
        }
        for (target, scope, write) in pending {
            let declared = scope.map(|scope| Place { scope, names: vec![tree.source(target)] });
            if let Some(place) = declared.or_else(|| bindings.place(target)) {
                bindings.writes.entry(place).or_default().push(write);
            }
        }
        bindings
    }

    /// What the node binds: the pattern, the scope if it is a declaration, and the value if any.
    fn binding_at(&self, at: Id) -> Option<(Id, Option<Id>, Option<Assigned>)> {
        let tree = self.tree;
        let node = &tree.nodes[at];
        let child = |field| tree.child(at, field);
        let function = || tree.enclosing(node.parent, Node::is_function);
        let scope = |is_var: bool, block: Id| if is_var { function() } else { block };
        let (itself, opaque) = (Some(Assigned::Value(at)), Some(Assigned::Opaque));
        if node.kind == "formal_parameters" || node.field == "parameter" {
            return Some((at, Some(node.parent), opaque));
        }
        Some(match &*node.kind {
            "variable_declarator" => {
                let scope = scope(tree.kind(node.parent) == "variable_declaration", self.outer[at]);
                (child("name")?, Some(scope), child("value").map(Assigned::Value))
            }
            "function_declaration" | "generator_function_declaration" | "class_declaration" => {
                (child("name")?, Some(function()), itself)
            }
            "function_expression" | "generator_function" | "class" => {
                (child("name")?, Some(at), itself)
            }
            "for_in_statement" => {
                let scope = child("kind").map(|kind| scope(tree.source(kind) == "var", at));
                (child("left")?, scope, opaque)
            }
            "assignment_expression" => (child("left")?, None, child("right").map(Assigned::Value)),
            "augmented_assignment_expression" if tree.operator(at) == "+=" => {
                (child("left")?, None, Some(Assigned::Suffix))
            }
            "augmented_assignment_expression" => (child("left")?, None, opaque),
            "update_expression" => (child("argument")?, None, opaque),
            _ => return None,
        })
    }

    /// The scope that declares an identifier.
    pub(super) fn declaring_scope(&self, identifier: Id) -> Option<Id> {
        let name = self.tree.source(identifier);
        let mut scope = self.outer[identifier];
        while !self.declared.contains(&(scope, name)) {
            if scope == ROOT {
                return None;
            }
            scope = self.outer[scope];
        }
        Some(scope)
    }

    pub(super) fn place(&self, mut id: Id) -> Option<Place<'a>> {
        let tree = self.tree;
        let mut names = Vec::new();
        while tree.kind(id) == "member_expression" && names.len() < MAX_MEMBERS {
            names.push(tree.source(tree.child(id, "property")?));
            id = tree.child(id, "object")?;
        }
        if !matches!(tree.kind(id), "identifier" | "this" | "shorthand_property_identifier_pattern")
        {
            return None;
        }
        names.push(tree.source(id));
        Some(Place { scope: self.declaring_scope(id).unwrap_or(ROOT), names })
    }

    /// Every write to the place that `id` names, in source order.
    pub(super) fn writes(&self, id: Id) -> &[Write] {
        self.place(id).and_then(|place| self.writes.get(&place)).map_or(&[], Vec::as_slice)
    }
}

fn is_scope(node: &Node) -> bool {
    node.is_function()
        || node.is_loop()
        || matches!(&*node.kind, "statement_block" | "switch_body" | "catch_clause" | "class")
}

/// The variables in a pattern, without its keys and default values.
fn targets(tree: &Tree, pattern: Id) -> Vec<Id> {
    let (mut found, mut pending) = (Vec::new(), vec![pattern]);
    while let Some(id) = pending.pop() {
        match tree.kind(id) {
            "identifier" | "shorthand_property_identifier_pattern" | "member_expression" => {
                found.push(id);
            }
            "assignment_pattern" | "object_assignment_pattern" => {
                pending.extend(tree.child(id, "left"));
            }
            "pair_pattern" => pending.extend(tree.child(id, "value")),
            "formal_parameters"
            | "object_pattern"
            | "array_pattern"
            | "rest_pattern"
            | "parenthesized_expression" => pending.extend(&tree.nodes[id].children),
            _ => {}
        }
    }
    found
}
