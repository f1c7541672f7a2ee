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
/// Starts the record of two values, one after the other. Any other starts with its production and its template.
const JOIN: u32 = u32::MAX;

enum Task<'a> {
    Value(u32),
    /// A template, with the record that has its parts.
    Template(&'a Template, u32),
    Close(u32),
}

pub struct Builder<'a> {
    rules: &'a Rules,
    grammar: &'a Grammar,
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
        if alternative.passes_on() {
            return;
        }
        let (base, mut all): (usize, u32) = (self.values.len() - alternative.symbols.len(), NOTHING);
        for (index, template) in alternative.trees.iter().enumerate() {
            let mut value: u32 = self.records.len() as u32;
            if let Template::Part(part, _) = template {
                value = self.values[base + alternative.parts[*part]];
            } else {
                self.records.push((production * limits::PARTS + index) as u32);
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
        Builder { rules, grammar, values: Vec::new(), records: Vec::new(), tasks: Vec::new(), size: 0 }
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
        let before: usize = self.size;
        while let Some(task) = self.tasks.pop() {
            let mut refuse = |what: &str, limit: usize| Err(Diagnostic::error(over(what, limit)).at(input.span(start)));
            if self.size > 4 * limits::NODES {
                return refuse("the nodes and attributes of an item's trees", 4 * limits::NODES);
            } else if self.size - before > limits::NODES {
                return refuse("the nodes and attributes of a tree", limits::NODES);
            }
            match task {
                Task::Value(TOKEN..) => {}
                Task::Value(record) => match self.records[record as usize..] {
                    [JOIN, first, second, ..] => self.tasks.extend([Task::Value(second), Task::Value(first)]),
                    ref fields => {
                        let alternative: &'a Alternative = &self.rules.alternatives[fields[0] as usize / limits::PARTS];
                        self.tasks.push(Task::Template(&alternative.trees[fields[0] as usize % limits::PARTS], record));
                    }
                },
                Task::Template(Template::Part(part, _), record) => {
                    self.tasks.push(Task::Value(self.part(record, *part)))
                }
                Task::Template(Template::Node(node), record) => {
                    self.tasks.push(Task::Close(tree.node_count() as u32));
                    self.tasks.extend(node.children.iter().rev().map(|child| Task::Template(child, record)));
                    self.open(tree, node, record, input).map_err(|(at, error)| error.at(input.span(at)))?;
                }
                Task::Close(node) => {
                    let node: usize = node as usize;
                    tree.close(node);
                    if tree.node_count() - node > CHILDREN && tree.children(node).nth(CHILDREN).is_some() {
                        return refuse("the children of a node", CHILDREN);
                    } else if node == Tree::ROOT {
                        return Ok(true);
                    }
                }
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
        tree.open(node.op, self.value(&node.payload, None, record, input)?);
        for (id, value) in &node.attributes {
            if let Payload::Int(value) = self.value(value, Some(*id), record, input)? {
                tree.set_attribute(*id, value);
            }
        }
        // A long symbol that is used again and again takes memory too.
        if let Payload::Symbol(name) = selgen::Ir::payload(tree, tree.node_count() - 1) {
            self.size += name.len() / 64;
        }
        Ok(())
    }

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
