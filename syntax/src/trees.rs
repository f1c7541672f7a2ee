//! Builds trees from a derivation.
//!
//! A rule may reorder its parts or use one twice, and a [`Tree`] is made in prefix order. So each production first leaves
//! a short record of its template and its parts, and the trees are unfolded from those once the item is complete.

use crate::diagram::Sink;
use crate::input::Input;
use crate::lexer::visible;
use crate::limits;
use crate::rules::{Alternative, Node, Rules, Template, Value};
use selgen::grammar::limits::{CHILDREN, over};
use selgen::grammar::{AttributeId, Grammar};
use selgen::{Diagnostic, Payload, Tree};
use selgen_source::shorten;
use std::io::Read;

/// A value with this bit is a token, and any other is the place of a record.
const TOKEN: u32 = 1 << 31;
/// The value of no trees.
const NOTHING: u32 = u32::MAX;
/// Starts the record of two values, one after the other. Any other starts with the number of its template.
const JOIN: u32 = u32::MAX;

enum Task<'a> {
    Value(u32),
    /// A template, with the record that has its parts.
    Node(&'a Node, u32),
    Close(u32),
}

pub struct Builder<'a> {
    rules: &'a Rules,
    grammar: &'a Grammar,
    /// The outermost templates that are nodes, and the number of each alternative's first.
    nodes: Vec<&'a Node>,
    first_nodes: Vec<u32>,
    values: Vec<u32>,
    records: Vec<u32>,
    tasks: Vec<Task<'a>>,
    /// The nodes and attributes of the item's trees so far.
    size: usize,
}

impl Sink for Builder<'_> {
    #[inline]
    fn shift(&mut self, at: usize) {
        self.values.push(TOKEN | at as u32);
    }

    #[inline]
    fn reduce(&mut self, production: usize) {
        let alternative: &Alternative = &self.rules.alternatives[production];
        let (base, mut all): (usize, u32) = (self.values.len() - alternative.symbols.len(), NOTHING);
        let mut node: u32 = self.first_nodes[production];
        for template in &alternative.trees {
            let mut value: u32 = self.records.len() as u32;
            if let Template::Part(part, _) = template {
                value = self.values[base + alternative.parts[*part]];
            } else {
                self.records.push(node);
                node += 1;
                self.records.extend(alternative.parts.iter().map(|&part| self.values[base + part]));
            }
            if value < TOKEN && all < TOKEN {
                self.records.extend([JOIN, all, value]);
                all = self.records.len() as u32 - 3;
            } else if value < TOKEN {
                all = value;
            }
        }
        self.values.truncate(base);
        self.values.push(all);
        if self.records.len() > limits::RECORDS {
            // The item will be refused, so what the records hold no longer matters.
            self.records.clear();
            self.size = usize::MAX / 2;
        }
    }
}

impl<'a> Builder<'a> {
    pub fn new(rules: &'a Rules, grammar: &'a Grammar) -> Builder<'a> {
        let (mut nodes, mut first_nodes): (Vec<&Node>, Vec<u32>) = Default::default();
        for Alternative { trees, .. } in &rules.alternatives {
            first_nodes.push(nodes.len() as u32);
            nodes.extend(
                trees.iter().filter_map(|tree| if let Template::Node(node) = tree { Some(&**node) } else { None }),
            );
        }
        Builder {
            rules,
            grammar,
            nodes,
            first_nodes,
            values: Vec::new(),
            records: Vec::new(),
            tasks: Vec::new(),
            size: 0,
        }
    }

    /// Drops the last item.
    pub fn clear(&mut self) {
        self.values.clear();
        self.records.clear();
        self.tasks.clear();
        self.size = 0;
    }

    /// Takes the derivation so far as a whole item.
    pub fn accept(&mut self) {
        self.tasks.extend(self.values.pop().map(Task::Value));
    }

    /// Makes `tree` the next tree of the item, which starts at token `start`, and says whether there was one.
    pub fn next<R: Read>(
        &mut self,
        tree: &mut Tree,
        input: &mut Input<'_, R>,
        start: usize,
    ) -> Result<bool, Diagnostic> {
        tree.clear();
        let (before, refuse) = (self.size, |what: &str, limit: usize| Diagnostic::error(over(what, limit)));
        while let Some(task) = self.tasks.pop() {
            if self.size > 4 * limits::NODES {
                return Err(
                    refuse("the nodes and attributes of an item's trees", 4 * limits::NODES).at(input.span(start))
                );
            }
            let (node, record): (&'a Node, u32) = match task {
                Task::Value(TOKEN..) => continue,
                Task::Value(record) => match self.records[record as usize..] {
                    [JOIN, first, second, ..] => {
                        self.tasks.extend([Task::Value(second), Task::Value(first)]);
                        continue;
                    }
                    ref fields => (self.nodes[fields[0] as usize], record),
                },
                Task::Node(node, record) => (node, record),
                Task::Close(node) => {
                    let node: usize = node as usize;
                    tree.close(node);
                    if tree.node_count() - node > CHILDREN && tree.children(node).nth(CHILDREN).is_some() {
                        return Err(refuse("the children of a node", CHILDREN).at(input.span(start)));
                    } else if node == Tree::ROOT {
                        return Ok(true);
                    }
                    continue;
                }
            };
            let index: usize = tree.node_count();
            self.open(tree, node, record, input).map_err(|(at, error)| error.at(input.span(at)))?;
            if self.size - before > limits::NODES {
                return Err(refuse("the nodes and attributes of a tree", limits::NODES).at(input.span(start)));
            }
            if index == Tree::ROOT || !node.children.is_empty() {
                self.tasks.push(Task::Close(index as u32));
            }
            for child in node.children.iter().rev() {
                self.tasks.push(match child {
                    Template::Part(part, _) => Task::Value(self.part(record, *part)),
                    Template::Node(node) => Task::Node(node, record),
                });
            }
        }
        Ok(false)
    }

    fn part(&self, record: u32, part: usize) -> u32 {
        self.records[record as usize + 1 + part]
    }

    /// Adds a node with its values, or gives the token at fault.
    fn open<R: Read>(
        &mut self,
        tree: &mut Tree,
        node: &Node,
        record: u32,
        input: &Input<'_, R>,
    ) -> Result<(), (usize, Diagnostic)> {
        self.size += 1 + node.attributes.len();
        let payload: Payload<'_> = self.value(&node.payload, None, record, input)?;
        // A long symbol that is used again and again takes memory too.
        self.size += if let Payload::Symbol(name) = payload { name.len() / 64 } else { 0 };
        tree.open(node.op, payload);
        for (id, value) in &node.attributes {
            if let Payload::Int(value) = self.value(value, Some(*id), record, input)? {
                tree.set_attribute(*id, value);
            }
        }
        Ok(())
    }

    #[inline]
    fn value<'t, R: Read>(
        &self,
        value: &'t Value,
        attribute: Option<AttributeId>,
        record: u32,
        input: &'t Input<'_, R>,
    ) -> Result<Payload<'t>, (usize, Diagnostic)> {
        let at: usize = match value {
            Value::Absent => return Ok(Payload::None),
            Value::Integer(value) => return Ok(Payload::Int(*value)),
            Value::Symbol(name) => return Ok(Payload::Symbol(name)),
            Value::Part(part, _) => (self.part(record, *part) & !TOKEN) as usize,
        };
        let (kind, text): (usize, &str) = input.token(at);
        let error = |text: &str, cause: &str| Diagnostic::error(format!("`{}` {cause}", visible(&shorten(text))));
        let payload: Payload<'t> =
            input.lexer.terminals[kind].payload(text).map_err(|cause| (at, error(text, cause)))?;
        match (payload, attribute.and_then(|id| self.grammar.attributes[id].enumeration)) {
            (Payload::Symbol(name), Some(id)) => {
                let known = &self.grammar.enums[id];
                let unknown =
                    || error(name, &format!("is no variant of `{}`", known.name)).suggest(name, &known.variants);
                known.number(name).map(|number| Payload::Int(number as i64)).ok_or_else(|| (at, unknown()))
            }
            _ => Ok(payload),
        }
    }
}
