//! Trees that belong to no host: those that are read from text, or made up by a test.

mod read;
mod size;

pub use read::TreeReader;
pub use size::Footprint;

use super::Ir;
use crate::grammar::{AttributeId, Grammar, OpId, Slot};
use crate::runtime::host::Payload;
use crate::spec::interface::Spec;
use rustc_hash::FxHashMap;
use std::fmt::{self, Write};
use std::ops::Range;

/// A tree over a spec's operators, of any depth. It displays as the text that [`Tree::parse`] reads.
///
/// Its nodes are numbered in prefix order, so the root is 0.
///
/// ```
/// use selgen::{Engine, Spec, Tree};
///
/// let spec = Spec::parse("toy", "op NUM/0 '+'/2\nreg -> NUM cost 1\nreg -> '+' reg reg cost 2")?;
/// let tree = Tree::parse(&spec, "+ NUM[1] NUM[x]")?;
/// assert_eq!(tree.to_string(), "+(NUM[1], NUM[x])");
/// assert_eq!(spec.matcher(Engine::Auto)?.selector().select(&tree, Tree::ROOT)?.cost(), 4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Tree {
    spec: Spec,
    nodes: Vec<Node>,
    /// The names of all symbols, one after another.
    symbols: String,
    /// By node, in order.
    attributes: Vec<(u32, AttributeId, i64)>,
    /// The children of each node that has a long list.
    lists: FxHashMap<usize, Vec<u32>>,
}

/// Past so many children, a node of a list is looked up and not searched for.
const SHORT_LIST: usize = 16;

#[derive(Clone)]
struct Node {
    op: OpId,
    /// The first node after this one's subtree.
    end: u32,
    value: Value,
}

#[derive(Clone)]
enum Value {
    None,
    Int(i64),
    Symbol(Range<u32>),
}

impl Tree {
    /// The root of every tree.
    pub const ROOT: usize = 0;

    /// How many nodes it has.
    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// A tree with no nodes yet. They are added in prefix order: `open`, any attributes, the
    /// children, `close`.
    pub fn empty(spec: &Spec) -> Tree {
        Tree {
            spec: spec.clone(),
            nodes: Vec::new(),
            symbols: String::new(),
            attributes: Vec::new(),
            lists: FxHashMap::default(),
        }
    }

    /// Removes all nodes, and keeps the memory.
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.symbols.clear();
        self.attributes.clear();
        self.lists.clear();
    }

    /// Adds a node as the next child of the innermost open one, and gives its number.
    pub fn open(&mut self, op: OpId, payload: Payload<'_>) -> usize {
        let start: u32 = self.symbols.len() as u32;
        let mut symbol = |name: &str| {
            self.symbols.push_str(name);
            Value::Symbol(start..self.symbols.len() as u32)
        };
        let value: Value = match payload {
            Payload::None => Value::None,
            Payload::Int(value) => Value::Int(value),
            Payload::Symbol(name) => symbol(name),
            Payload::Id(id) => symbol(&format!("id{id}")),
        };
        self.nodes.push(Node { op, end: self.nodes.len() as u32 + 1, value });
        self.nodes.len() - 1
    }

    /// Gives the node just opened an attribute.
    pub fn set_attribute(&mut self, attribute: AttributeId, value: i64) {
        self.attributes.push((self.nodes.len() as u32 - 1, attribute, value));
    }

    /// Ends a node's list of children.
    pub fn close(&mut self, node: usize) {
        self.nodes[node].end = self.nodes.len() as u32;
        if self.nodes.len() - node > SHORT_LIST && self.children(node).nth(SHORT_LIST).is_some() {
            self.lists.insert(node, self.children(node).map(|child| child as u32).collect());
        }
    }

    /// A node's operator.
    pub fn operator(&self, node: usize) -> OpId {
        self.nodes[node].op
    }

    /// The nodes of the subtree at `node`.
    pub(crate) fn subtree(&self, node: usize) -> Range<usize> {
        node..self.nodes[node].end as usize
    }

    /// A node's children, left to right.
    pub fn children(&self, node: usize) -> impl Iterator<Item = usize> {
        let end: usize = self.nodes[node].end as usize;
        let within = move |child: usize| (child < end).then_some(child);
        std::iter::successors(within(node + 1), move |&child| within(self.nodes[child].end as usize))
    }

    /// The children of a node that make its list.
    pub(crate) fn members(&self, node: usize) -> impl Iterator<Item = usize> {
        let operator = &self.spec.grammar().operators[self.operator(node)];
        self.children(node).take(if operator.is_variadic { usize::MAX } else { 0 }).skip(operator.arity)
    }

    /// The attributes that a node has been given.
    pub fn attributes(&self, node: usize) -> impl Iterator<Item = (AttributeId, i64)> {
        let first: usize = self.attributes.partition_point(|&(at, ..)| (at as usize) < node);
        let own = self.attributes[first..].iter().take_while(move |&&(at, ..)| at as usize == node);
        own.map(|&(_, id, value)| (id, value))
    }

    /// A node's payload or attribute, if that is an integer.
    pub(crate) fn integer(&self, node: usize, slot: Slot) -> Option<i64> {
        match (slot, self.payload(node)) {
            (Slot::Attribute(id), _) => self.attributes(node).find(|given| given.0 == id).map(|given| given.1),
            (Slot::Payload, Payload::Int(value)) => Some(value),
            (Slot::Payload, _) => None,
        }
    }

    /// What stands in a node's square brackets: its payload, then its attributes.
    pub(crate) fn values(&self, node: usize) -> impl Iterator<Item = String> {
        let grammar: &Grammar = self.spec.grammar();
        let payload: Option<String> = match self.payload(node) {
            Payload::Int(value) => Some(value.to_string()),
            Payload::Symbol(symbol) if read::is_bare_symbol(symbol) => Some(symbol.to_owned()),
            Payload::Symbol(symbol) => {
                let escapes = [('\\', "\\\\"), ('"', "\\\""), ('\n', "\\n"), ('\r', "\\r"), ('\t', "\\t")];
                let escaped = escapes.iter().fold(symbol.to_owned(), |text, (c, escape)| text.replace(*c, escape));
                Some(format!("\"{escaped}\""))
            }
            _ => None,
        };
        let attribute = |(id, value)| format!("{}={}", grammar.attributes[id].name, grammar.attribute_text(id, value));
        payload.into_iter().chain(self.attributes(node).map(attribute))
    }

    /// One node as text, without its children.
    pub(crate) fn node_text(&self, node: usize) -> String {
        let name: String = operator_text(&self.spec.grammar().operators[self.nodes[node].op].name);
        let values: Vec<String> = self.values(node).collect();
        if values.is_empty() { name } else { format!("{name}[{}]", values.join(", ")) }
    }
}

/// An operator's name as a tree's text has it.
pub(crate) fn operator_text(name: &str) -> String {
    if name.contains(read::ends_operator) { format!("'{name}'") } else { name.to_owned() }
}

impl Ir for Tree {
    type Node = usize;

    #[inline]
    fn op(&self, node: usize) -> Option<OpId> {
        self.nodes.get(node).map(|node| node.op)
    }

    #[inline]
    fn child(&self, node: usize, index: usize) -> Option<usize> {
        if index > SHORT_LIST {
            return self.lists.get(&node)?.get(index).map(|&child| child as usize);
        }
        let (end, mut child): (usize, usize) = (self.nodes.get(node)?.end as usize, node + 1);
        for _ in 0..index {
            child = self.nodes.get(child)?.end as usize;
        }
        (child < end).then_some(child)
    }

    #[inline]
    fn id(&self, node: usize) -> usize {
        node
    }

    #[inline]
    fn payload(&self, node: usize) -> Payload<'_> {
        match self.nodes.get(node).map(|node| &node.value) {
            Some(Value::Int(value)) => Payload::Int(*value),
            Some(Value::Symbol(name)) => Payload::Symbol(&self.symbols[name.start as usize..name.end as usize]),
            _ => Payload::None,
        }
    }

    fn attribute(&self, node: usize, name: &str) -> Option<i64> {
        self.attributes(node).find(|&(id, _)| self.spec.grammar().attributes[id].name == name).map(|(_, value)| value)
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Where each subtree that is still open ends.
        let mut open: Vec<usize> = Vec::new();
        for node in 0..self.nodes.len() {
            f.write_str(&self.node_text(node))?;
            if self.subtree(node).len() > 1 {
                open.push(self.subtree(node).end);
                f.write_char('(')?;
                continue;
            }
            while open.pop_if(|end| *end == node + 1).is_some() {
                f.write_char(')')?;
            }
            if !open.is_empty() {
                f.write_str(", ")?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
