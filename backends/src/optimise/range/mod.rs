//! Value-range analysis, which removes the checks that cannot fail.
//!
//! A walk down the dominator tree turns the procedure into constraints between intervals, as in extended SSA form: a
//! value has a new vertex after each branch and each check that tests it. A check goes if the solution leaves no
//! values for which it fails. What one check establishes may be used for another, or for itself in a later turn of a
//! loop: the intervals are those of the program with all its checks, in which the removed ones never fail.

mod cells;
mod graph;
mod interval;
#[cfg(test)]
mod tests;
mod values;

use super::analysis::{Aliases, Analyses, Change, Flow, Mask, Memory, Phis, Scoped, bits};
use cells::Cells;
use graph::{Graph, Vertex, VertexId};
use interval::Interval;
use selgen_ir::tree::*;
use selgen_source::collections::Lists;
use std::rc::Rc;
use values::{ANYTHING, Comparison, Value, Values};

/// A check is needless if `failing` holds for no values of its operands.
struct Claim {
    block: BlockId,
    stmt: usize,
    failing: Op,
    operands: [VertexId; 2],
}

struct Walk<'a> {
    code: &'a Procedure,
    cells: &'a Cells<'a>,
    values: Values,
    /// The value of each temporary, then of each cell, and last of the rest of memory. It is made when it is first read.
    variables: Scoped<Option<Value>>,
    /// The value of each node.
    nodes: Vec<Value>,
    /// The comparison that each block branches on.
    tests: Vec<Option<Comparison>>,
    claims: Vec<Claim>,
}

pub fn run(code: &mut Procedure, analyses: &mut Analyses, memory: &Memory) {
    if !code.blocks.iter().flat_map(|block| &block.stmts).any(|stmt| matches!(stmt.action, Action::Check(..))) {
        return;
    }
    let (flow, aliases): (Rc<Flow>, Aliases<'_>) = (analyses.flow(code), analyses.aliases(code, memory));
    let Some(phis) = analyses.phis(code).filter(|phis| phis.operands(&flow).is_some()) else { return };
    let cells: Cells<'_> = Cells::new(code, &aliases);
    let (graph, claims): (Graph, Vec<Claim>) = Walk::new(code, &cells).constraints(&flow, &phis);
    let intervals: Vec<Interval> = graph.solve(claims.iter().flat_map(|claim| claim.operands).collect());
    let mut stays: Vec<Vec<bool>> = code.blocks.iter().map(|block| vec![true; block.stmts.len()]).collect();
    for Claim { block, stmt, failing, operands: [a, b] } in claims {
        stays[block.index()][stmt] &= !intervals[a].given(failing, intervals[b]).is_empty();
    }
    for (block, stays) in code.blocks.iter_mut().zip(stays) {
        let mut stays = stays.into_iter();
        block.stmts.retain(|_| stays.next() == Some(true));
    }
    analyses.changed(code, Change::Trees);
}

impl<'a> Walk<'a> {
    fn new(code: &'a Procedure, cells: &'a Cells<'a>) -> Walk<'a> {
        Walk {
            code,
            cells,
            values: Values::new(),
            variables: Scoped::new(vec![None; code.temps.len() + cells.all.len() + 1]),
            nodes: vec![Value::default(); code.nodes.len()],
            tests: vec![None; code.blocks.len()],
            claims: Vec::new(),
        }
    }

    fn cell_variable(&self, cell: usize) -> u32 {
        (self.code.temps.len() + cell) as u32
    }

    fn memory_variable(&self) -> u32 {
        self.cell_variable(self.cells.all.len())
    }

    /// The variables whose values merge at the start of each block.
    fn merges(&self, phis: &Phis) -> Lists<u32> {
        let changes =
            |block: &Block| block.stmts.iter().fold(0, |mask, it| mask | self.cells.changed_by(self.code, &it.action));
        let masks: Vec<Mask> = phis.of_memory(self.code.blocks.iter().map(changes).collect());
        let mut merges: Lists<u32> = Lists::default();
        for (block, mask) in (0..).map(BlockId).zip(masks) {
            let cells = bits(mask).map(|cell| self.cell_variable(cell as usize));
            merges.push(phis.at(block).iter().map(|temp| temp.0).chain(cells));
        }
        merges
    }

    fn constraints(mut self, flow: &Flow, phis: &Phis) -> (Graph, Vec<Claim>) {
        let merges: Lists<u32> = self.merges(phis);
        let keyed = |block: BlockId| merges.range(block.index()).zip(merges.get(block.index()));
        let mut inputs: Vec<(u32, VertexId)> = Vec::new();
        for &(id, depth) in &flow.tree_order {
            self.variables.enter(depth);
            self.values.enter(depth);
            match *flow.predecessors(id) {
                [] => self.code.params.iter().for_each(|&param| self.receive(param)),
                [source] => self.follow(source, id),
                _ => self.variables.set(self.memory_variable(), None),
            }
            for (key, &variable) in keyed(id) {
                self.variables.set(variable, Some(self.values.fresh(Vertex::Merge(key as usize))));
            }
            self.block(id);
            for &next in flow.successors(id).iter().filter(|next| !merges.get(next.index()).is_empty()) {
                self.values.enter(depth + 1);
                self.follow(id, next);
                for (key, &variable) in keyed(next) {
                    inputs.push((key, self.variables.get(variable).map_or(ANYTHING, |it| self.values.vertex(it))));
                }
            }
        }
        (Graph { vertices: self.values.vertices, inputs: Lists::group(merges.items().len(), &inputs) }, self.claims)
    }

    /// Assumes what must hold for control to take an edge.
    fn follow(&mut self, from: BlockId, to: BlockId) {
        if let (Some(test), &Exit::Branch { yes, no, .. }) = (self.tests[from.index()], &self.code.blocks[from].exit)
            && yes != no
        {
            self.values.assume(if to == yes { test } else { test.negated() });
        }
    }

    fn receive(&mut self, Param { temp, scalar, .. }: Param) {
        let interval: Interval = if scalar.ty() == Type::Int { Interval::of_scalar(scalar) } else { Interval::FULL };
        self.variables.set(temp.0, Some(self.values.fresh(Vertex::Fixed(interval))));
    }

    fn block(&mut self, id: BlockId) {
        let code: &Procedure = self.code;
        for (index, Stmt { action, .. }) in code.blocks[id].stmts.iter().enumerate() {
            match *action {
                Action::Assign(temp, root) => {
                    let value: Value = self.tree(root);
                    self.variables.set(temp.0, Some(value));
                }
                Action::Check(holds, _) => {
                    let Some(holds) = self.comparison(holds) else { continue };
                    self.claim(id, index, holds);
                    self.values.assume(holds);
                }
                _ => self.effect(action),
            }
        }
        if let Exit::Branch { cond, .. } = code.blocks[id].exit {
            self.tests[id.index()] = self.comparison(cond);
        }
    }

    fn effect(&mut self, action: &Action) {
        let code: &Procedure = self.code;
        let mut stored: Option<(usize, Value)> = None;
        if let Action::Store(root) = *action {
            stored = self.cells.find(code, &code.nodes[root]).map(|cell| (cell, self.tree(code.nodes[root].kids[1])));
        }
        for cell in bits(self.cells.changed_by(code, action)) {
            self.variables.set(self.cell_variable(cell as usize), None);
        }
        if let Some((cell, value)) = stored {
            self.variables.set(self.cell_variable(cell), Some(value));
        }
        self.variables.set(self.memory_variable(), None);
        for temp in action.defined() {
            self.variables.set(temp.0, None);
        }
        let Action::Call(call) = action else { return };
        for &result in &call.results {
            if call.callee == Callee::Runtime(Routine::New) {
                self.variables.set(result.temp.0, Some(self.values.fresh(Vertex::Fixed(Interval::of(1)))));
            } else {
                self.receive(result);
            }
        }
    }

    /// Notes each thing that would show a check to be needless.
    fn claim(&mut self, block: BlockId, stmt: usize, holds: Comparison) {
        let Comparison(op, [left, right]) = holds;
        let mut sufficient: Vec<Comparison> = vec![holds];
        // A division's test for overflow has this form. An interval cannot say that a value is anything but zero.
        if op == Op::Ne && self.values.as_constant(right) == Some(0) {
            let halves: [Value; 2] = self.values.parts(left).filter(|it| it.0 == Op::Or).map_or([left; 2], |it| it.1);
            for half in halves {
                sufficient.push(Comparison(Op::Ne, [half, right]));
                if let Some((op @ (Op::Xor | Op::Add), [a, b])) = self.values.parts(half)
                    && let Some(b) = self.values.as_constant(b)
                {
                    let zero_at: Value = self.values.constant(if op == Op::Xor { b } else { b.wrapping_neg() });
                    sufficient.push(Comparison(Op::Ne, [a, zero_at]));
                }
            }
        }
        for mut comparison in sufficient {
            if self.values.is_assumed(comparison) {
                comparison = Comparison(Op::Eq, [self.values.constant(0); 2]);
            }
            let Comparison(failing, operands) = comparison.negated();
            self.claims.push(Claim { block, stmt, failing, operands: operands.map(|it| self.values.vertex(it)) });
        }
    }

    /// Nothing for a test for overflow, which has no opposite.
    fn comparison(&mut self, cond: NodeId) -> Option<Comparison> {
        let Node { op, kids: [a, b, _], .. } = self.code.nodes[cond];
        op.negated()?;
        let operands: [Value; 2] = [a, b].map(|root| self.tree(root));
        Some(match op {
            Op::NeP if self.values.as_constant(operands[1]) == Some(0) => Comparison(Op::Gt, operands),
            Op::EqP if self.values.as_constant(operands[1]) == Some(0) => Comparison(Op::Le, operands),
            _ => Comparison(op, operands),
        })
    }

    fn tree(&mut self, root: NodeId) -> Value {
        for id in self.code.tree(root) {
            self.nodes[id.index()] = self.node(&self.code.nodes[id]);
        }
        self.nodes[root.index()]
    }

    fn read(&mut self, variable: u32) -> Value {
        self.variables.get(variable).unwrap_or_else(|| {
            let value: Value = self.values.unknown();
            self.variables.set(variable, Some(value));
            value
        })
    }

    fn node(&mut self, node: &Node) -> Value {
        if let Some(temp) = node.temp() {
            return self.read(temp.0);
        }
        if let Some(cell) = self.cells.find(self.code, node) {
            return self.read(self.cell_variable(cell));
        }
        let of = |operand: Option<&NodeId>| operand.map_or(Value::default(), |id| self.nodes[id.index()]);
        let mut operands: [Value; 2] = [of(node.operands().first()), of(node.operands().last())];
        if node.op.is_load() {
            operands[1] = self.read(self.memory_variable());
        }
        let (op, payload): (Op, i64) = (node.op, node.payload);
        let is_not_nil: bool = matches!(op, Op::ConstP | Op::Code) || self.cells.memory.object(node).is_some();
        match op.family() {
            _ if op == Op::Const || op == Op::ConstP && payload == 0 => self.values.constant(payload as i32),
            _ if is_not_nil => self.values.fixed((op, payload, operands), Interval::of(1)),
            family @ (Family::LoadZext | Family::LoadSext | Family::Zext | Family::Sext)
                if op.result() == Type::Int =>
            {
                let is_unsigned: bool = matches!(family, Family::LoadZext | Family::Zext);
                self.values.fixed((op, payload, operands), Interval::extended(op.ty(), is_unsigned))
            }
            Family::Set if op == Op::Set => self.values.fixed((op, payload, operands), Interval::BIT),
            // An expression has room for only two operands.
            Family::AddC | Family::SubC => self.values.unknown(),
            Family::Select => {
                let [_, yes, no]: [VertexId; 3] = node.kids.map(|id| self.values.vertex(self.nodes[id.index()]));
                self.values.fresh(Vertex::Either([yes, no]))
            }
            _ => {
                let value: Value = self.values.number((op, payload, operands));
                if op.result() == Type::Int && op.operands().first() == Some(&Type::Int) {
                    self.values.learn(value, Vertex::Apply(op, operands.map(|operand| self.values.vertex(operand))));
                }
                value
            }
        }
    }
}
