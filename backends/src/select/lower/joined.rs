//! The trees for the statements that [`crate::select::joins`] has joined.

use super::Lowerer;
use crate::Error;
use crate::select::code::Terminator;
use crate::select::joins::{Change, Instead, Pair, Step};
use crate::select::reduce::Extras;
use crate::target::forest::NodeId;
use selgen_allocator::{BlockId, Value};
use selgen_ir::tree::{self, Action, Exit};
use selgen_ir::{Family, Op, TempId, Type};
use selgen_operators::{DriverOp, Operator};

impl Lowerer<'_, '_> {
    /// Emits what comes before the statement with this first root, and gives the rest of its change.
    fn prelude(&mut self, root: Option<tree::NodeId>) -> Result<Change, Error> {
        let change: Change = root.and_then(|root| self.joins.changes.remove(&root)).unwrap_or_default();
        self.copies(&change.copies_before);
        change.loads_before.iter().try_for_each(|&pair| self.load_pair(pair))?;
        Ok(change)
    }

    fn copies(&mut self, copies: &[[TempId; 2]]) {
        for copy in copies {
            let [to, from]: [Value; 2] = copy.map(|temp| self.value_of(temp));
            self.code.copy(to, from);
        }
    }

    /// Emits a statement, with whatever is joined to it.
    pub(super) fn joined_action(&mut self, action: &Action) -> Result<(), Error> {
        if self.joins.changes.is_empty() {
            return self.action(action);
        }
        let mut first: Option<tree::NodeId> = None;
        action.each_root(|root| first = first.or(Some(root)));
        let change: Change = self.prelude(first)?;
        match change.instead {
            None => self.action(action)?,
            Some(Instead::Stores(pair)) => self.store_pair(pair)?,
            Some(Instead::Start(counter, most)) => {
                let most: NodeId = self.forest().constant(most);
                self.set(counter, most)?;
            }
            Some(Instead::Nothing | Instead::Loop { .. }) => {}
        }
        self.copies(&change.copies_after);
        Ok(())
    }

    /// Emits what is joined to an exit, and gives its terminator if that takes the exit's place.
    pub(super) fn joined_exit(&mut self, exit: &Exit) -> Result<Option<Terminator>, Error> {
        let &Exit::Branch { cond, .. } = exit else { return Ok(None) };
        let Some(Instead::Loop { counter, most, again, done }) = self.prelude(Some(cond))?.instead else {
            return Ok(None);
        };
        let label: u32 = self.code.first_label + again.0;
        let operands: [NodeId; 2] = [self.leaf(counter), self.forest().label(label, 0)];
        let root: NodeId = self.forest().add(DriverOp::Loop, most.into(), &operands);
        let reach: Option<u64> = self.perform(root, Extras { branches: true, ..Extras::default() })?;
        self.transcribe(|transcript, _| transcript.branches(again, done));
        Ok(Some(Terminator {
            branch: Some(BlockId(again.0)),
            reach,
            next: Some(BlockId(done.0)),
            ..Terminator::default()
        }))
    }

    /// The tree for a load or a store that is joined with something. A store's `value` has been built.
    pub(super) fn joined_access(&mut self, id: tree::NodeId, value: Option<NodeId>) -> Option<NodeId> {
        if self.loaded.is_empty() && self.joins.steps.is_empty() {
            return None;
        }
        let op: Op = self.procedure.nodes[id].op;
        if let Some((ty, loaded)) = self.loaded.remove(&id) {
            let leaf: NodeId = self.forest().temp(ty, loaded);
            let cast: Option<Op> = Family::IToP.between(ty, op.result());
            return Some(cast.map_or(leaf, |cast| self.forest().apply(cast, &[leaf])));
        }
        let Step { pointer, by, is_before } = self.joins.steps.remove(&id)?;
        let operands: [NodeId; 2] = [self.leaf(pointer), self.forest().constant(by)];
        let address: NodeId = self.forest().apply(DriverOp::step(is_before), &operands);
        let access: NodeId = match value {
            Some(value) => self.forest().apply(op, &[address, value]),
            None => self.forest().apply(op, &[address]),
        };
        self.stepping.push(access);
        Some(access)
    }

    /// A `rewrite` may repeat or drop an operand, and so must never see a step. Where one could, or where the tree has no
    /// cover, this makes each access that steps a tree of its own.
    pub(super) fn isolate_steps(&mut self, root: NodeId) {
        let (accesses, ty): (Vec<NodeId>, Type) =
            (std::mem::take(&mut self.stepping), self.reducer.forest.operator(root).result());
        let is_direct: bool = match ty {
            // The opposite condition may yet be chosen.
            Type::Cond => !self.target.has_rewrites,
            Type::Void => self.reducer.is_direct(root, self.target.description.start),
            _ => self.reducer.is_direct(root, self.target.home(ty)),
        };
        for access in accesses.into_iter().filter(|_| !is_direct) {
            let part: NodeId = self.forest().children(access).get(1).copied().unwrap_or(access);
            let ty: Type = self.forest().operator(part).result();
            // If the part has no cover, neither has the tree, and its error says more.
            let leaf: NodeId = self.computed(part, ty).unwrap_or(part);
            self.forest().replace(part, leaf);
        }
    }

    fn address_of_pair(&mut self, pair: Pair) -> NodeId {
        self.tree(self.procedure.nodes[pair.accesses[0]].kids[0])
    }

    fn load_pair(&mut self, pair: Pair) -> Result<(), Error> {
        let Some([op, _]) = DriverOp::pair(pair.ty) else { return Ok(()) };
        let [first, second]: [NodeId; 2] = pair.accesses.map(|access| {
            let value: Value = self.code.new_value(self.target.home_holder(pair.ty));
            self.loaded.insert(access, (pair.ty, value));
            self.forest().temp(pair.ty, value)
        });
        let address: NodeId = self.address_of_pair(pair);
        self.statement(op, &[first, second, address])
    }

    fn store_pair(&mut self, pair: Pair) -> Result<(), Error> {
        let Some([_, op]) = DriverOp::pair(pair.ty) else { return Ok(()) };
        let [first, second]: [NodeId; 2] = pair.accesses.map(|access| {
            let value: NodeId = self.tree(self.procedure.nodes[access].kids[1]);
            let forest = self.forest();
            match Family::PToI.between(forest.operator(value).result(), pair.ty) {
                Some(_) if forest.operator(value) == Operator::Ir(Op::ConstP) => {
                    forest.add(Op::constant(pair.ty), pair.ty.signed(forest.value(value)), &[])
                }
                Some(cast) => forest.apply(cast, &[value]),
                None => value,
            }
        });
        let address: NodeId = self.address_of_pair(pair);
        self.statement(op, &[address, first, second])
    }
}
