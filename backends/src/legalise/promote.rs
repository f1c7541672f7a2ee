//! Replaces the narrow integer types that have no home by the next wider type that has one.
//!
//! While a tree is rebuilt, each narrow value is a constant, a load, or a `TRUNC` of a legal tree. What reads it asks the
//! builder for the extension that it needs, and that removes the narrow type. A temporary's upper bits hold anything,
//! unless it is cheaper to extend all that is assigned to it than all its uses.

use super::builder::{Builder, Context, Rewrite};
use super::machine::Machine;
use super::widen::wanted;
use super::width::{Extension, Width, Widths};
use crate::optimise::analysis::variables::read_unset;
use selgen_ir::tree::{
    Action, Exit, Family, Layout, Module, Node, NodeId, Op, ProcId, Procedure, Scalar, Stmt, TempId, Type,
};

/// The next wider type that has a home.
fn carrier(machine: &dyn Machine, ty: Type) -> Type {
    if ty == Type::Int8 && machine.is_legal(Type::Int16) { Type::Int16 } else { Type::Int }
}

/// How a narrow integer is passed to memory as an `int`.
fn as_int(ty: Type) -> Scalar {
    if ty == Type::Int8 { Scalar::Byte } else { Scalar::UShort }
}

/// It needs no routine and no slot, and so nothing of the procedure's module but the layout.
pub fn run(code: &mut Procedure, machine: &dyn Machine, layout: Layout) {
    let (mut kept, mut widths): (Vec<Option<Extension>>, Widths) = Default::default();
    let uses: Vec<Uses> = count_uses(code);
    for ((temp, ty), uses) in (0..).map(TempId).zip(&mut code.temps).zip(uses) {
        let is_promoted: bool = matches!(ty, Type::Int8 | Type::Int16) && !machine.is_legal(*ty);
        kept.push(is_promoted.then(|| uses.best_extension()));
        if is_promoted {
            let narrow: Type = std::mem::replace(ty, carrier(machine, *ty));
            widths.insert(temp, Width::extended(narrow.bits(), uses.best_extension(), *ty));
        }
    }
    // Any value will do for one that is not set, but it must have its extension.
    let keeps: Vec<bool> = kept.iter().map(|it| it.is_some_and(|it| it != Extension::Any)).collect();
    let unset: Vec<TempId> = read_unset(code, &keeps);
    let start = |temp: TempId| Stmt { action: Action::Assign(temp, code.constant(Type::Int8, 0)), line: code.line };
    let starts: Vec<Stmt> = unset.into_iter().map(start).collect();
    code.blocks[0].stmts.splice(..0, starts);
    let new: Vec<NodeId> = vec![NodeId(0); code.nodes.len()];
    let mut alone: Module = Module::default();
    (alone.layout, alone.procedures) = (layout, vec![std::mem::take(code)]);
    Context::new(&mut alone, machine, &|_| false).rewrite(ProcId(0), widths, &mut Promote { kept, new });
    assert!(alone.procedures.len() == 1 && alone.slots.is_empty(), "promotion has added to the module");
    *code = alone.procedures.remove(0);
}

/// How many uses of a temporary want each extension, and how many of its assignments would need one made.
#[derive(Clone, Copy, Default)]
struct Uses {
    sign: u32,
    zero: u32,
    either: u32,
    computed: u32,
}

impl Uses {
    fn best_extension(self) -> Extension {
        if self.sign.max(self.zero) + self.either <= self.computed {
            Extension::Any
        } else if self.sign > self.zero {
            Extension::Sign
        } else {
            Extension::Zero
        }
    }
}

fn count_uses(code: &Procedure) -> Vec<Uses> {
    let mut uses: Vec<Uses> = vec![Uses::default(); code.temps.len()];
    for node in &code.nodes {
        let operands: &[NodeId] = if node.op.family().is_shift() { &node.kids[..1] } else { node.operands() };
        for temp in operands.iter().filter_map(|&operand| code.nodes[operand].temp()) {
            match wanted(node.op.family()) {
                Some(Extension::Sign) => uses[temp.index()].sign += 1,
                Some(Extension::Zero) => uses[temp.index()].zero += 1,
                Some(Extension::Any) => {}
                None => uses[temp.index()].either += 1,
            }
        }
    }
    for stmt in code.blocks.iter().flat_map(|block| &block.stmts) {
        if let Action::Assign(temp, value) = stmt.action
            && !matches!(code.nodes[value].op.family(), Family::Const | Family::Load | Family::Set)
        {
            uses[temp.index()].computed += 1;
        }
    }
    uses
}

struct Promote {
    /// For each temporary that is promoted, the extension that it keeps.
    kept: Vec<Option<Extension>>,
    /// What each old node has become.
    new: Vec<NodeId>,
}

impl Rewrite for Promote {
    fn action(&mut self, build: &Builder<'_, '_, '_>, mut action: Action) {
        action.each_root_mut(|root| self.tree(build, root));
        match action {
            Action::Assign(temp, value) => self.assign(build, temp, value),
            Action::VolatileLoad { temp, scalar, address, is_tentative } if build.is_promoted(scalar.ty()) => {
                let (loaded, ty): (TempId, Type) = (build.new_temp(Type::Int), scalar.ty());
                build.emit(Action::VolatileLoad { temp: loaded, scalar: as_int(ty), address, is_tentative });
                build.know(loaded, Width::extended(ty.bits(), Extension::Zero, Type::Int));
                self.assign(build, temp, build.convert(build.read(loaded), ty, Extension::Any));
            }
            Action::VolatileStore { scalar, address, value, is_tentative } if build.is_promoted(scalar.ty()) => {
                let value: NodeId = build.convert(value, Type::Int, Extension::Any);
                build.emit(Action::VolatileStore { scalar: as_int(scalar.ty()), address, value, is_tentative });
            }
            _ => build.emit(action),
        }
    }

    fn exit(&mut self, build: &Builder<'_, '_, '_>, mut exit: Exit) {
        exit.each_root_mut(|root| self.tree(build, root));
        build.end(exit);
    }
}

impl Promote {
    fn assign(&self, build: &Builder<'_, '_, '_>, temp: TempId, value: NodeId) {
        let extend = |extension: Extension| build.convert(value, carrier(build.machine, build.ty(value)), extension);
        build.emit(Action::Assign(temp, self.kept[temp.index()].map_or(value, extend)));
    }

    fn tree(&mut self, build: &Builder<'_, '_, '_>, root: &mut NodeId) {
        let is_narrow = |node: &Node| matches!(node.op.result(), Type::Int8 | Type::Int16);
        if !build.inspect(|code| code.tree(*root).any(|id| is_narrow(&code.nodes[id]))) {
            return;
        }
        for id in build.inspect(|code| code.tree(*root)) {
            let mut node: Node = build.node(id);
            node.operands_mut().iter_mut().for_each(|kid| *kid = self.new[kid.index()]);
            let is_narrow: bool = node.op.value_types().any(|ty| build.is_promoted(ty));
            self.new[id.index()] = if is_narrow { promoted(build, node) } else { build.add(node) };
        }
        *root = self.new[root.index()];
    }
}

/// A node that takes or gives a promoted type.
fn promoted(build: &Builder<'_, '_, '_>, node: Node) -> NodeId {
    let (Node { op, kids: [a, b, _], payload }, ty): (Node, Type) = (node, node.op.ty());
    let int = |tree: NodeId, extension: Extension| build.convert(tree, Type::Int, extension);
    let narrow = |tree: NodeId| build.convert(tree, op.result(), Extension::Any);
    match op.family() {
        Family::Const | Family::Load => build.add(node),
        Family::Temp => narrow(build.read(TempId(payload as u32))),
        Family::Store => build.add(Node::new(as_int(ty).store(), payload, &[a, int(b, Extension::Any)])),
        Family::Sext | Family::Zext | Family::Trunc => {
            let extension: Extension = wanted(op.family()).unwrap_or(Extension::Any);
            // These would otherwise leave the promoted type in the tree, or under a `TRUNC`.
            let needs_int: bool = build.is_promoted(if op.family() == Family::Trunc { ty } else { op.result() });
            build.convert(if needs_int { int(a, extension) } else { a }, op.result(), extension)
        }
        Family::AddP | Family::Index => {
            build.add(Node::new(op.family().of(Type::Int), payload, &[a, int(b, Extension::Sign)]))
        }
        Family::PToI => narrow(build.plain(Op::PToI, &[a])),
        Family::IToP => build.plain(Op::IToP, &[int(a, Extension::Zero)]),
        _ => build.widen(node, carrier(build.machine, ty)),
    }
}
