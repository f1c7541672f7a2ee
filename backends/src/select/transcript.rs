//! Each tree with its Sethi–Ullman numbers and its order, and each condition with its true and false labels.

use super::reduce::Numbered;
use super::sethi_ullman::Counts;
use crate::abi::symbols::Symbols;
use crate::target::Target;
use crate::target::forest::{Forest, NodeId};
use crate::target::matcher::Tile;
use crate::target::quote::SourceLines;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::Type;
use selgen_ir::{BlockId, Op};
use selgen_operators::DriverOp;
use std::fmt::Write;

/// The characters that a tree is padded to.
const TREE_WIDTH: usize = 52;
/// Deeper nodes are indented no further, and say their depth.
const MOST_INDENTED: usize = 40;
/// How much of a tree is shown on one line.
const LEVELS_IN_LINE: usize = 8;

pub struct Transcript<'t> {
    pub text: String,
    target: &'t Target,
    symbols: &'t Symbols,
    source: SourceLines<'t>,
    /// The source line of what comes next, and the last one that was shown.
    line: u32,
    shown_line: u32,
}

impl<'t> Transcript<'t> {
    pub fn new(target: &'t Target, symbols: &'t Symbols, source: SourceLines<'t>) -> Transcript<'t> {
        Transcript { text: String::new(), target, symbols, source, line: 0, shown_line: 0 }
    }

    pub fn procedure(&mut self, name: &str) {
        let gap: &str = if self.text.is_empty() { "" } else { "\n" };
        _ = writeln!(self.text, "{gap}procedure {name}");
        self.shown_line = 0;
    }

    pub fn block(&mut self, id: BlockId) {
        _ = writeln!(self.text, "L{}:", id.0);
    }

    pub fn line(&mut self, line: u32) {
        self.line = line;
    }

    fn show_line(&mut self) {
        if std::mem::replace(&mut self.shown_line, self.line) != self.line && self.line > 0 {
            _ = writeln!(self.text, "  # {}", self.source.describe(self.line).replace(char::is_control, " "));
        }
    }

    pub fn condition(&mut self, forest: &Forest, cond: NodeId, yes: BlockId, no: BlockId) {
        self.show_line();
        let cond: String = forest.show_with(cond, LEVELS_IN_LINE, &|node| self.head(forest, node));
        _ = writeln!(self.text, "  if {cond}: true L{}, false L{}", yes.0, no.0);
    }

    /// Follows the tree of a branch.
    pub fn branches(&mut self, taken: BlockId, next: BlockId) {
        _ = writeln!(self.text, "  branches to L{}, or goes on to L{}", taken.0, next.0);
    }

    pub fn goes_on(&mut self, how: &str, targets: &[BlockId]) {
        let labels: Vec<String> = targets.iter().map(|id| format!("L{}", id.0)).collect();
        _ = writeln!(self.text, "  goes on {how} {}", labels.join(" "));
    }

    /// Shows a tree, given the tiles of its cover that are instructions. What has none of them takes one line.
    pub fn tree(&mut self, forest: &Forest, root: NodeId, instructions: impl Iterator<Item = (Tile, Numbered)>) {
        let mut at: FxHashMap<usize, Vec<(u32, Numbered)>> = FxHashMap::default();
        instructions.for_each(|(tile, numbered)| at.entry(tile.node.index()).or_default().push((tile.form, numbered)));
        if at.is_empty() {
            return;
        }
        self.show_line();
        let opened: FxHashSet<usize> = above(forest, root, &|node| at.contains_key(&node.index()));
        let mut pending: Vec<(NodeId, usize)> = vec![(root, 1)];
        while let Some((node, depth)) = pending.pop() {
            let mut row: String = "  ".repeat(depth.min(MOST_INDENTED));
            if depth > MOST_INDENTED {
                _ = write!(row, "<{depth}> ");
            }
            if opened.contains(&node.index()) {
                row += &self.head(forest, node);
                pending.extend(forest.children(node).iter().rev().map(|&child| (child, depth + 1)));
            } else {
                row += &forest.show_with(node, LEVELS_IN_LINE, &|node| self.head(forest, node));
            }
            // The last is the outermost.
            for &(form, Numbered { need, rank }) in at.get(&node.index()).into_iter().flatten().rev() {
                let title: &str =
                    &self.target.description.rules[self.target.description.forms[form as usize].rule].title;
                let (need, step): (String, u32) = (self.registers(need), rank + 1);
                _ = writeln!(
                    self.text,
                    "{:TREE_WIDTH$}  needs {need:15}  step {step:<3} {title}",
                    std::mem::take(&mut row)
                );
            }
            if !row.is_empty() {
                _ = writeln!(self.text, "{row}");
            }
        }
    }

    fn head(&self, forest: &Forest, node: NodeId) -> String {
        let (op, payload) = (forest.operator(node), forest.value(node));
        match forest.temp_type(node) {
            Some(_) => format!("{}[t{payload}]", op.name()),
            None if op.is_symbol() => format!("{}[{}]", op.name(), self.symbols.name(payload)),
            None if op == Op::ConstF.into() => format!("{}[{:?}]", op.name(), f64::from_bits(payload as u64)),
            None if op == DriverOp::Label.into() => op.name().to_owned(),
            None => forest.head(node),
        }
    }

    /// Each class is called by the home of its first type.
    fn registers(&self, need: Counts) -> String {
        let name = |ty| &self.target.description.nonterminals[self.target.home(ty)].name;
        let classes = need.into_iter().zip(Type::VALUES).filter(|&(count, _)| count > 0);
        let listed: Vec<String> = classes.map(|(count, ty)| format!("{count} {}", name(ty))).collect();
        if listed.is_empty() { "0".to_owned() } else { listed.join(", ") }
    }
}

/// The nodes of a tree that have one below them which `is_wanted`.
fn above(forest: &Forest, root: NodeId, is_wanted: &dyn Fn(NodeId) -> bool) -> FxHashSet<usize> {
    let mut nodes: Vec<NodeId> = vec![root];
    let mut next: usize = 0;
    while let Some(&node) = nodes.get(next) {
        nodes.extend(forest.children(node));
        next += 1;
    }
    let mut found: FxHashSet<usize> = FxHashSet::default();
    for node in nodes.into_iter().rev() {
        if forest.children(node).iter().any(|&child| is_wanted(child) || found.contains(&child.index())) {
            found.insert(node.index());
        }
    }
    found
}
