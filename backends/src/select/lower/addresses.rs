//! The trees for the addresses of symbols. [`crate::abi::addressing`] chooses their leaves.

use super::{Context, Lowerer};
use crate::Error;
use crate::abi::addressing::{declaration, referent};
use crate::target::forest::{Forest, NodeId};
use selgen_allocator::Value;
use selgen_ir::tree::{Global, Linkage, Node, Referent};
use selgen_ir::{Scalar, Type};
use selgen_operators::{DriverOp, Operator};

impl Lowerer<'_, '_> {
    pub(super) fn address_of(&mut self, referent: Referent) -> NodeId {
        let Context { module, symbols, addressing, .. } = self.context;
        match self.addresses.get(&referent) {
            Some(&known) => self.forest().temp(Type::Ptr, known),
            None => self.forest().add(addressing.leaf(module, referent), symbols.of(referent), &[]),
        }
    }

    /// The address of a load or a store. A rule may have the linker scale a symbol and its offset, which fails if their
    /// sum is not aligned, even in code that never runs. So a sum that is not known to be aligned goes in a register.
    pub(super) fn for_access(&mut self, scalar: Scalar, address: NodeId) -> NodeId {
        let (forest, needed): (&Forest, u32) = (&self.reducer.forest, self.target.layout().align(scalar));
        let (base, offset): (NodeId, i64) = forest.displaced(address).unwrap_or((address, 0));
        if !forest.operator(base).is_symbol() || forest.operator(base) == DriverOp::Got.into() {
            return address;
        }
        let global: Option<&Global> = self.context.module.globals.get(forest.value(base) as usize);
        if global.map_or(1, |global| global.align) >= needed && offset % i64::from(needed) == 0 {
            return address;
        }
        // If the address has no cover, neither has the access, and its error says more.
        self.computed(address, Type::Ptr).unwrap_or(address)
    }

    /// The operand of a direct `CALL`.
    pub(super) fn direct_callee(&mut self, referent: Referent) -> NodeId {
        let Context { module, symbols, addressing, .. } = self.context;
        self.forest().add(addressing.callee(declaration(module, referent).1), symbols.of(referent), &[])
    }

    /// The same for one of the spec's routines, which the linker must find if the spec has no code for it.
    pub(super) fn routine_callee(&mut self, routine: usize) -> NodeId {
        let Context { symbols, addressing, .. } = self.context;
        let is_local: bool = self.target.description.routines[routine].lines.is_some();
        let linkage: Linkage = if is_local { Linkage::Local } else { Linkage::External };
        self.forest().add(addressing.callee(&linkage.into()), symbols.routine(routine), &[])
    }

    /// Computes once the addresses that a loop would load again and again. The optimiser takes them all for constants.
    pub(super) fn keep_loaded_addresses(&mut self) -> Result<(), Error> {
        let Context { module, addressing, .. } = self.context;
        let is_loaded = |node: &Node| {
            let leaf = |referent: Referent| addressing.leaf(module, referent);
            referent(node).filter(|&it| matches!(leaf(it), Operator::Driver(DriverOp::Got | DriverOp::Thread)))
        };
        if !self.procedure.nodes.iter().any(|node| is_loaded(node).is_some()) {
            return Ok(());
        }
        let mut in_loops: Vec<Referent> = Vec::new();
        self.each_node(|node, is_in_loop| in_loops.extend(is_loaded(node).filter(|_| is_in_loop)));
        // More would only be spilled.
        let most: usize = self.target.home_holder(Type::Ptr).registers.len() / 2;
        for referent in in_loops {
            if self.addresses.len() < most && !self.addresses.contains_key(&referent) {
                let leaf: NodeId = self.address_of(referent);
                let value: Value = self.value(leaf, Type::Ptr)?;
                self.addresses.insert(referent, value);
            }
        }
        Ok(())
    }
}
