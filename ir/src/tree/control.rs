//! Rewrites block parameters and computed jumps in terms of assignments and tables, which is how the interpreter and the
//! back ends take them.
//!
//! The address of a procedure's label is its index, counted from 1. So a computed jump is a jump table, and passes may
//! move, merge and split the blocks that it leads to like any others.

use super::*;

impl Module {
    /// Whether [`Module::lower_control`] has anything to do.
    pub fn has_high_control(&self) -> bool {
        self.procedures.iter().any(has_high_control)
    }

    /// Leaves no block parameters, labels or computed jumps.
    pub fn lower_control(&mut self) {
        let layout: Layout = self.layout;
        for global in &mut self.globals {
            for Address { offset, referent, addend } in std::mem::take(&mut global.addresses) {
                match referent {
                    Referent::Label(_, label) => {
                        global.set(offset, Scalar::Ptr, addend.wrapping_add(i64::from(label) + 1), &layout)
                    }
                    _ => global.addresses.push(Address { offset, referent, addend }),
                }
            }
        }
        for code in self.procedures.iter_mut().filter(|code| has_high_control(code)) {
            assign_parameters(code);
            number_labels(code);
            code.compact();
        }
    }
}

fn has_high_control(code: &Procedure) -> bool {
    let is_high = |block: &Block| !block.params.is_empty() || matches!(block.exit, Exit::Computed { .. });
    !code.labels.is_empty() || code.blocks.iter().any(is_high)
}

fn assign_parameters(code: &mut Procedure) {
    // For each temporary, the last block whose jump sets it.
    let mut set_by: Vec<Option<BlockId>> = vec![None; code.temps.len()];
    for id in (0..code.blocks.len()).map(BlockId::new) {
        let mut values: Vec<NodeId> = std::mem::take(&mut code.blocks[id].arguments);
        let (Exit::Jump(target), line, false) = (&code.blocks[id].exit, code.blocks[id].line, values.is_empty()) else {
            continue;
        };
        let params: Vec<TempId> = code.blocks[*target].params.clone();
        let reads_earlier = |(param, &value): (&TempId, &NodeId)| {
            let mut read = code.tree(value).filter_map(|node| code.nodes[node].temp());
            let found: bool = read.any(|temp| set_by[temp.index()] == Some(id));
            set_by[param.index()] = Some(id);
            found
        };
        if params.iter().zip(&values).any(reads_earlier) {
            for value in &mut values {
                let held: TempId = code.new_temp(code.type_of(*value));
                code.blocks[id].stmts.push(Stmt { action: Action::Assign(held, *value), line });
                *value = code.read(held);
            }
        }
        let assignments = params.into_iter().zip(values).map(|(param, value)| Action::Assign(param, value));
        code.blocks[id].stmts.extend(assignments.map(|action| Stmt { action, line }));
    }
    code.blocks.iter_mut().for_each(|block| block.params = Vec::new());
}

fn number_labels(code: &mut Procedure) {
    let labels: Vec<BlockId> = std::mem::take(&mut code.labels);
    for id in (0..code.nodes.len()).map(NodeId::new) {
        if let Node { op: Op::BlockAddr, payload, .. } = code.nodes[id] {
            code.nodes[id] = Node::new(Op::IToP, 0, &[code.leaf(Op::Const, payload + 1)]);
        }
    }
    let numbers: rustc_hash::FxHashMap<BlockId, i64> = labels.iter().copied().zip(1..).collect();
    for id in (0..code.blocks.len()).map(BlockId::new) {
        let Exit::Computed { address, targets } = &code.blocks[id].exit else { continue };
        let mut cases: Vec<(i64, BlockId)> =
            targets.iter().filter_map(|target| Some((*numbers.get(target)?, *target))).collect();
        cases.sort_unstable();
        cases.dedup();
        let value: NodeId = code.apply(Op::PToI, &[*address]);
        code.blocks[id].exit = match cases.last() {
            None => Exit::Unreachable,
            Some(&(last, default)) if 2 * cases.len() as i64 >= last => {
                let mut targets: Vec<BlockId> = vec![default; last as usize + 1];
                cases.iter().for_each(|&(number, target)| targets[number as usize] = target);
                Exit::Table { index: value, targets }
            }
            Some(&(_, default)) => Exit::Switch { value, cases, default },
        };
    }
}
