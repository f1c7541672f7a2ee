//! Blocks, the edges between them, and phis, which become the blocks' parameters.

use super::function::{Lowerer, Val};
use super::integers::Int;
use crate::llvm::syntax::{Body, Instruction, LocalId, Name, Opcode, Operand, Value};
use crate::llvm::{Outcome, invalid, require};
use crate::tree::{Action, BlockId, Exit, Family, Node, NodeId, TempId};
use rustc_hash::FxHashMap;

pub struct Graph<'b, 's> {
    /// The blocks that control can reach, in reverse postorder.
    order: Vec<usize>,
    /// For an edge into a block with phis, the value that each takes.
    arguments: FxHashMap<(usize, usize), Vec<&'b Operand<'s>>>,
    /// Whether more than one block ends in `indirectbr`.
    has_several_computed: bool,
    /// For a block that an `indirectbr` goes to: the block that its address stands for, and any temporaries that hold the values
    /// for its phis on the way there.
    landings: FxHashMap<usize, (BlockId, Vec<TempId>)>,
    /// The block for each edge from the current one that has needed its own.
    edges: FxHashMap<usize, BlockId>,
}

fn index_of(body: &Body<'_>, block: LocalId) -> Outcome<usize> {
    body.locals[block]
        .block
        .map(|index| index as usize)
        .ok_or_else(|| invalid("this names a block that is not defined"))
}

fn phis<'b, 's>(body: &'b Body<'s>, block: usize) -> impl Iterator<Item = &'b Instruction<'s>> {
    body.blocks[block].iter().take_while(|instruction| matches!(instruction.opcode, Opcode::Phi))
}

impl<'b, 's> Graph<'b, 's> {
    pub fn new(body: &'b Body<'s>) -> Outcome<Graph<'b, 's>> {
        let exit = |block: usize| &body.blocks[block][body.blocks[block].len() - 1];
        let (mut order, mut is_seen): (Vec<usize>, Vec<bool>) = (Vec::new(), vec![false; body.blocks.len()]);
        let mut stack: Vec<(usize, usize)> = vec![(0, 0)];
        while let Some((block, done)) = stack.pop() {
            let Some(&target) = exit(block).blocks.get(done) else {
                order.push(block);
                continue;
            };
            stack.push((block, done + 1));
            let target: Outcome<usize> = index_of(body, target)
                .and_then(|it| require(it > 0, "nothing may go to a function's first block").map(|()| it));
            let target: usize = target.map_err(|failure| failure.at(exit(block).at, None))?;
            if !std::mem::replace(&mut is_seen[target], true) {
                stack.push((target, 0));
            }
        }
        order.reverse();
        let mut arguments: FxHashMap<(usize, usize), Vec<&Operand<'s>>> = FxHashMap::default();
        for &block in &order {
            for (position, phi) in phis(body, block).enumerate() {
                for (value, &from) in phi.operands.iter().zip(&phi.blocks) {
                    let from: usize = index_of(body, from).map_err(|failure| failure.at(phi.at, None))?;
                    let values: &mut Vec<&Operand<'s>> = arguments.entry((from, block)).or_default();
                    values.extend((values.len() == position).then_some(value));
                }
            }
        }
        let computed: usize = order.iter().filter(|&&block| matches!(exit(block).opcode, Opcode::IndirectBr)).count();
        let (landings, edges) = Default::default();
        Ok(Graph { order, arguments, has_several_computed: computed > 1, landings, edges })
    }
}

impl<'l, 's> Lowerer<'l, '_, 's> {
    pub fn blocks(&mut self, mut graph: Graph<'l, 's>) -> Outcome {
        let (body, order): (&'l Body<'s>, Vec<usize>) = (self.body, std::mem::take(&mut graph.order));
        for &block in &order {
            for phi in phis(body, block) {
                self.parameter(block, phi).map_err(|failure| failure.at(phi.at, phi.location))?;
            }
        }
        // For each block of the IR, LLVM's block that it is placed with.
        let mut origins: Vec<usize> = (0..body.blocks.len()).collect();
        for block in order {
            if block > 0 {
                self.b.block = BlockId::new(block);
            }
            self.current = block;
            self.b.code.blocks[self.b.block].stmts.reserve_exact(body.blocks[block].len() / 3);
            for instruction in &body.blocks[block] {
                self.instruction(instruction, &mut graph)
                    .map_err(|failure| failure.at(instruction.at, instruction.location))?;
            }
            self.forget_waiting();
            origins.resize(self.b.code.blocks.len(), block);
        }
        if origins.len() == body.blocks.len() && !self.unit.labels.contains_key(&self.id) {
            return Ok(());
        }
        // A label that no `indirectbr` goes to needs only an address.
        let nowhere: BlockId = self.b.code.new_block();
        origins.push(usize::MAX);
        for name in self.unit.labels.get(&self.id).into_iter().flatten() {
            let unknown = || invalid(format!("`blockaddress` names a block that is not defined: {}", show(name)));
            let block: usize = body.names.get(name).and_then(|id| index_of(body, id).ok()).ok_or_else(unknown)?;
            self.b.code.labels.push(graph.landings.get(&block).map_or(nowhere, |landing| landing.0));
        }
        graph.landings.iter().for_each(|(&block, landing)| origins[landing.0.index()] = block);
        let is_landing =
            |id: &BlockId| graph.landings.get(&origins[id.index()]).is_some_and(|landing| landing.0 == *id);
        let mut placed: Vec<BlockId> = (0..origins.len()).map(BlockId::new).collect();
        let is_edge = |&id: &BlockId| id.index() >= body.blocks.len() && !self.b.code.blocks[id].arguments.is_empty();
        placed.sort_by_cached_key(|id| (origins[id.index()], !is_landing(id), is_edge(id)));
        self.b.code.reorder(&placed);
        Ok(())
    }

    fn parameter(&mut self, block: usize, phi: &Instruction<'s>) -> Outcome {
        require(block > 0, "a function's first block can have no `phi`")?;
        let temps: Vec<TempId> = self.part_types(phi.ty)?.into_iter().map(|ty| self.b.code.new_temp(ty)).collect();
        let value: Val = Val { ty: phi.ty, parts: temps.iter().map(|&temp| self.b.read(temp)).collect() };
        self.b.code.blocks[block].params.extend(temps);
        phi.result.into_iter().for_each(|id| self.define(id, value.clone()));
        Ok(())
    }

    fn instruction(&mut self, instruction: &Instruction<'s>, graph: &mut Graph<'l, 's>) -> Outcome {
        match self.unit.lines.line_after(&mut self.text_line, instruction.at, instruction.location) {
            0 => {}
            line => self.b.line = line,
        }
        if instruction.opcode.is_terminator() {
            // Clearing it would take as long as its largest size, for each block.
            graph.edges = FxHashMap::default();
            let exit: Exit = self.exit(instruction, graph)?;
            self.b.end(exit, self.b.block);
        } else if !matches!(instruction.opcode, Opcode::Phi) {
            let value: Val = Val { ty: instruction.ty, parts: self.operation(instruction)? };
            if let Some(id) = instruction.result {
                self.define(id, value);
            }
        }
        Ok(())
    }

    /// The values for the phis of a block that the current one goes to.
    fn arguments(&mut self, to: usize, graph: &Graph<'l, 's>) -> Outcome<Vec<NodeId>> {
        let values: &[&Operand<'s>] = graph.arguments.get(&(self.current, to)).map_or(&[], Vec::as_slice);
        require(values.len() == phis(self.body, to).count(), "a `phi` where this goes has no value for this block")?;
        let mut arguments: Vec<NodeId> = Vec::new();
        for value in values {
            arguments.extend(self.operand(value)?.parts);
        }
        Ok(arguments)
    }

    /// Makes a block that passes arguments to another.
    fn passing(&mut self, block: BlockId, to: usize, arguments: Vec<NodeId>) {
        let resumed: BlockId = std::mem::replace(&mut self.b.block, block);
        self.b.code.blocks[block].arguments = arguments;
        self.b.end(Exit::Jump(BlockId::new(to)), resumed);
    }

    /// Where a branch or a switch goes to reach one of LLVM's blocks.
    fn edge(&mut self, target: LocalId, graph: &mut Graph<'l, 's>) -> Outcome<BlockId> {
        let to: usize = index_of(self.body, target)?;
        if self.b.code.blocks[to].params.is_empty() {
            return Ok(BlockId::new(to));
        } else if let Some(&block) = graph.edges.get(&to) {
            return Ok(block);
        }
        let (arguments, block): (Vec<NodeId>, BlockId) = (self.arguments(to, graph)?, self.b.code.new_block());
        self.passing(block, to, arguments);
        graph.edges.insert(to, block);
        Ok(block)
    }

    /// The same for an `indirectbr`. Several of those share the block, so each first puts its values in temporaries.
    fn landing(&mut self, target: LocalId, graph: &mut Graph<'l, 's>) -> Outcome<BlockId> {
        let to: usize = index_of(self.body, target)?;
        if let Some(&block) = graph.edges.get(&to) {
            return Ok(block);
        }
        let arguments: Vec<NodeId> = self.arguments(to, graph)?;
        let (block, temps): &(BlockId, Vec<TempId>) = graph.landings.entry(to).or_insert_with(|| {
            let staged = arguments.iter().filter(|_| graph.has_several_computed);
            let temps: Vec<TempId> = staged.map(|&value| self.b.code.new_temp(self.b.code.type_of(value))).collect();
            let passed: Vec<NodeId> = if graph.has_several_computed {
                temps.iter().map(|&temp| self.b.read(temp)).collect()
            } else {
                arguments.clone()
            };
            let block: BlockId = self.b.code.new_block();
            self.passing(block, to, passed);
            (block, temps)
        });
        temps.iter().zip(arguments).for_each(|(&temp, value)| self.b.emit(Action::Assign(temp, value)));
        graph.edges.insert(to, *block);
        Ok(*block)
    }

    fn exit(&mut self, instruction: &Instruction<'s>, graph: &mut Graph<'l, 's>) -> Outcome<Exit> {
        let first: Option<Val> = instruction.operands.first().map(|operand| self.operand(operand)).transpose()?;
        Ok(match (&instruction.opcode, first, &instruction.blocks[..]) {
            (Opcode::Ret, value, _) => {
                let trees: Vec<NodeId> = self.results(value)?;
                let is_returned = |id: LocalId| {
                    instruction.operands.iter().any(|it| matches!(it.value, Value::Local(own) if own == id))
                };
                Exit::Return(match self.forwarded.take().filter(|(id, _)| is_returned(*id)) {
                    Some((_, temps)) => temps.into_iter().map(|temp| self.b.read(temp)).collect(),
                    None => trees,
                })
            }
            (Opcode::Br, None, &[only]) => {
                let to: usize = index_of(self.body, only)?;
                let arguments: Vec<NodeId> = self.arguments(to, graph)?;
                self.b.code.blocks[self.b.block].arguments = arguments;
                Exit::Jump(BlockId::new(to))
            }
            (Opcode::Br, Some(flag), &[yes, no]) => {
                let (yes, no): (BlockId, BlockId) = (self.edge(yes, graph)?, self.edge(no, graph)?);
                if let Some(&way) = self.body.weights.get(&instruction.at).and_then(|it| self.unit.cold_ways.get(it)) {
                    self.b.code.blocks[[yes, no][way]].is_cold = true;
                }
                self.branch(flag.parts[0], yes, no)
            }
            (Opcode::Switch, Some(value), _) => self.switch(self.int(&value)?, instruction, graph)?,
            (Opcode::IndirectBr, Some(address), targets) => {
                let targets: Vec<BlockId> =
                    targets.iter().map(|&it| self.landing(it, graph)).collect::<Outcome<_>>()?;
                Exit::Computed { address: self.pointer(&address)?, targets }
            }
            _ => Exit::Unreachable,
        })
    }

    /// Branches on an `i1`. One that joins two conditions tests the second only if the first does not decide.
    fn branch(&mut self, flag: NodeId, yes: BlockId, no: BlockId) -> Exit {
        let Node { op, kids: [first, second, third], .. } = self.b.node(flag);
        let is = |node: NodeId, value: i64| self.b.node(node).integer() == Some(value);
        let is_condition = |node: NodeId| self.b.node(node).op.family() == Family::Set;
        // The test that comes first, where it goes if it holds and if not, and what is tested otherwise.
        let (test, decided, rest): (NodeId, [Option<BlockId>; 2], NodeId) = match op.family() {
            Family::And if is_condition(second) => (first, [None, Some(no)], second),
            Family::Or if is_condition(second) => (first, [Some(yes), None], second),
            Family::Select if is(third, 0) => (self.b.flag(first), [None, Some(no)], second),
            Family::Select if is(second, 1) => (self.b.flag(first), [Some(yes), None], third),
            _ => return Exit::Branch { cond: self.b.test(flag), yes, no },
        };
        let next: BlockId = self.b.code.new_block();
        let exit: Exit = self.branch(test, decided[0].unwrap_or(next), decided[1].unwrap_or(next));
        self.b.end(exit, next);
        self.branch(rest, yes, no)
    }

    fn switch(&mut self, value: Int, instruction: &Instruction<'s>, graph: &mut Graph<'l, 's>) -> Outcome<Exit> {
        let targets: Vec<BlockId> =
            instruction.blocks.iter().map(|&it| self.edge(it, graph)).collect::<Outcome<_>>()?;
        let value: Int = if value.bits > 64 { self.b.held(&value) } else { value };
        let mut cases: Vec<(i64, BlockId)> = Vec::new();
        for (case, &yes) in instruction.operands[1..].iter().zip(&targets[1..]) {
            let case: Int = self.operand(case).and_then(|case| self.int(&case))?;
            if let [only] = case.limbs[..] {
                cases.push((self.b.node(only).payload, yes));
            } else {
                let (cond, no): (NodeId, BlockId) =
                    (self.b.compare(Family::Eq, &value, &case), self.b.code.new_block());
                self.b.end(Exit::Branch { cond, yes, no }, no);
            }
        }
        cases.sort_unstable();
        Ok(if cases.is_empty() {
            Exit::Jump(targets[0])
        } else {
            Exit::Switch { value: value.limbs[0], cases, default: targets[0] }
        })
    }
}

fn show(name: &Name<'_>) -> String {
    match name {
        Name::Number(number) => format!("`%{number}`"),
        Name::Text(text) => format!("`%{}`", text.0),
    }
}
