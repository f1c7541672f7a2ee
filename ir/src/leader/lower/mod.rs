//! Lowers a checked program to the tree IR: its declarations here, then statements and expressions.
//!
//! A level-0 variable becomes a global. Any other is a temporary, unless it is an array or a record
//! or escapes, and then it is a slot. A procedure value is two pointers. An array or a record is
//! passed as its address, and the callee copies it.

mod expression;
mod statement;
mod zero;

use super::Options;
use super::check::Checked;
use super::syntax::{self, DeclId, DeclKind, Program, Scope, ScopeId, Signature, TypeId};
use super::types::{Shape, Types};
use crate::tree::*;
use rustc_hash::FxHashMap;

/// Where a declaration went. A `ref` parameter's home holds the address.
#[derive(Clone, Copy)]
enum Home {
    None,
    Temp(TempId),
    /// The two halves of a procedure value.
    Pair(TempId, TempId),
    Slot(SlotId),
    Global(GlobalId),
    Extern(ExternId),
}

/// What is made of an expression.
#[derive(Clone, Copy)]
enum Value {
    Scalar(NodeId),
    Pair(NodeId, NodeId),
    /// The address of an array or a record.
    At(NodeId),
}

/// What is made of a variable.
#[derive(Clone, Copy)]
enum Location {
    Temp(TempId),
    Pair(TempId, TempId),
    /// The constant part is kept apart, so that all selectors add up to one displacement.
    Memory {
        base: NodeId,
        offset: i32,
    },
}

struct Lowering<'c, 'p, 'a> {
    checked: &'c Checked<'p, 'a>,
    program: &'p Program<'a>,
    types: &'c Types<'p, 'a>,
    checks: bool,
    computes_reals: bool,
    /// For each declaration, whether anything refers to it.
    is_named: Vec<bool>,
    module: Module,
    /// For each declaration. That of a procedure is where its result is.
    homes: Vec<Home>,
    strings: FxHashMap<Vec<u8>, GlobalId>,
    /// The procedure that is being made. Its nodes are only those of the current statement of its body, in any order.
    code: Procedure,
    /// The trees that have been emitted, as a compact procedure has them.
    emitted: Vec<Node>,
    copier: Copier,
    /// The statements of the current block.
    stmts: Vec<Stmt>,
    /// For each node of `code`, whether the tree reads memory. Only then can a call change its value.
    loads: Vec<bool>,
    /// Its blocks in the order in which they were started. The last is the current one.
    order: Vec<BlockId>,
    /// Where `return` goes, and where `exit` goes in each open `loop`.
    leave: BlockId,
    loop_ends: Vec<BlockId>,
    line: u32,
}

/// Each block becomes the procedure with its number.
fn procedure_of(scope: ScopeId) -> ProcId {
    ProcId(scope.0)
}

pub fn lower(checked: &Checked<'_, '_>, file: &str, options: &Options) -> Module {
    let program: &Program<'_> = checked.program;
    let mut is_named: Vec<bool> = vec![false; program.decls.len()];
    checked.resolved.iter().flatten().for_each(|decl| is_named[decl.index()] = true);
    let mut lowering: Lowering<'_, '_, '_> = Lowering {
        checked,
        program,
        types: &checked.types,
        checks: options.checks,
        computes_reals: zero::computes_reals(program),
        is_named,
        module: Module { layout: options.layout, file: file.to_owned(), ..Module::default() },
        homes: vec![Home::None; program.decls.len()],
        strings: FxHashMap::default(),
        code: Procedure::default(),
        emitted: Vec::new(),
        copier: Copier::default(),
        stmts: Vec::new(),
        loads: Vec::new(),
        order: Vec::new(),
        leave: BlockId(0),
        loop_ends: Vec::new(),
        line: 0,
    };
    for (index, scope) in program.scopes.iter().enumerate() {
        lowering.procedure(procedure_of(ScopeId::new(index)), scope);
    }
    lowering.module
}

impl<'p, 'a> Lowering<'_, 'p, 'a> {
    fn signature(&self, ty: TypeId) -> &'p Signature<'a> {
        let syntax::Type::Proc(signature) = self.types.get(ty) else { unreachable!("checked to be a procedure") };
        signature
    }

    fn result_of(&self, signature: &Signature<'_>) -> Option<Scalar> {
        signature.result.and_then(|result| self.types.scalar(result.id))
    }

    fn procedure(&mut self, id: ProcId, scope: &Scope) {
        self.line = scope.place.line;
        let parent: Option<ProcId> = scope.parent.filter(|_| scope.level > 1).map(procedure_of);
        self.code = Procedure { parent, line: self.line, ..std::mem::take(&mut self.code) };
        let entry: BlockId = self.code.new_block();
        self.order = vec![entry];
        self.leave = self.code.new_block();
        let result: Option<(DeclId, TypeId)> =
            scope.owner.and_then(|owner| Some((owner, self.signature(self.program.decls[owner].ty).result?.id)));
        let (name, exported, returned): (String, bool, Option<Scalar>) =
            match scope.owner.map(|id| &self.program.decls[id]) {
                None => ("main".to_owned(), true, Some(Scalar::Int)),
                Some(decl) => (
                    decl.name.unwrap_or_default().to_owned(),
                    matches!(decl.kind, DeclKind::Procedure { exported: true, .. }),
                    self.result_of(self.signature(decl.ty)),
                ),
            };
        (self.code.name, self.code.results) = (name, returned.into_iter().map(Passed::from).collect());
        self.code.symbol.linkage = if exported { Linkage::Exported } else { Linkage::Local };
        if let Some((owner, ty)) = result {
            self.homes[owner.index()] = self.local(id, "result", ty, self.checked.escapes[owner.index()]);
        }
        scope.decls.iter().for_each(|&decl| self.declare(id, decl));
        if self.checks {
            self.zero_variables(scope, result);
        }
        for stmt in scope.body.chunks(1) {
            self.code.nodes.clear();
            self.loads.clear();
            self.statements(stmt);
        }

        self.line = scope.end_line;
        self.fall_into(self.leave);
        let value: Option<NodeId> = match result {
            Some((owner, ty)) => {
                let location: Location = self.home(owner);
                Some(self.fetch_scalar(location, ty))
            }
            None => scope.owner.is_none().then(|| self.int(0)),
        };
        self.end(Exit::Return(Vec::from_iter(value)));
        let mut finished: Procedure = std::mem::take(&mut self.code);
        self.code.nodes = std::mem::replace(&mut finished.nodes, std::mem::take(&mut self.emitted));
        finished.reorder(&self.order);
        finished.drop_unreachable_blocks();
        if finished.blocks.len() < self.order.len() {
            finished.compact();
        }
        finished.nodes.shrink_to_fit();
        finished.blocks.shrink_to_fit();
        self.module.procedures.push(finished);
    }

    fn local(&mut self, owner: ProcId, name: &str, ty: TypeId, escapes: bool) -> Home {
        match (self.types.scalar(ty), self.types.get(ty)) {
            (Some(scalar), _) if !escapes => Home::Temp(self.code.new_temp(scalar.ty())),
            (_, syntax::Type::Proc(_)) if !escapes => {
                Home::Pair(self.code.new_temp(Type::Ptr), self.code.new_temp(Type::Ptr))
            }
            _ => {
                let Shape { size, align, .. } = self.types.shape(ty);
                self.module.slots.push(Slot { name: name.to_owned(), owner, size: size.max(1) as u32, align });
                Home::Slot(SlotId::new(self.module.slots.len() - 1))
            }
        }
    }

    fn declare(&mut self, owner: ProcId, id: DeclId) {
        let decl: &syntax::Decl<'_> = &self.program.decls[id];
        let (name, line): (&str, u32) = (decl.name.unwrap_or_default(), decl.place.line);
        let escapes: bool = self.checked.escapes[id.index()];
        self.homes[id.index()] = match decl.kind {
            DeclKind::Var if decl.scope == ScopeId(0) => {
                let Shape { size, align, .. } = self.types.shape(decl.ty);
                let (name, size): (String, u32) = (name.to_owned(), size.max(1) as u32);
                let global: Global = Global { name, size, align, line, ..Global::default() };
                Home::Global(self.module.add_global(global))
            }
            DeclKind::Var => self.local(owner, name, decl.ty, escapes),
            DeclKind::Param { by_ref } => {
                // Any pointer type will do for the address in a `ref` parameter.
                let ty: TypeId = if by_ref { TypeId::STRING } else { decl.ty };
                self.homes[id.index()] = self.local(owner, name, ty, escapes);
                return self.receive(id, ty);
            }
            DeclKind::Extern => {
                let signature: &Signature<'_> = self.signature(decl.ty);
                let params: Vec<Scalar> = (signature.params.iter())
                    .map(|param| self.types.scalar(param.ty.id).filter(|_| !param.by_ref).unwrap_or(Scalar::Ptr))
                    .collect();
                let function: Extern = Extern::new(name, &params, signature.variadic, self.result_of(signature));
                Home::Extern(self.module.add_extern(Extern { line, ..function }))
            }
            _ => return,
        };
    }

    /// Adds the IR's parameters for one of Leader's, and takes them to its home.
    fn receive(&mut self, decl: DeclId, ty: TypeId) {
        let scalar: Scalar = self.types.scalar(ty).unwrap_or(Scalar::Ptr);
        let temps: Vec<TempId> = match self.homes[decl.index()] {
            Home::Temp(temp) => vec![temp],
            Home::Pair(code, env) => vec![code, env],
            _ => {
                let first: TempId = self.code.new_temp(scalar.ty());
                let node: NodeId = self.read(first);
                let (value, temps): (Value, Vec<TempId>) = match self.types.get(ty) {
                    syntax::Type::Proc(_) => {
                        let env: TempId = self.code.new_temp(Type::Ptr);
                        (Value::Pair(node, self.read(env)), vec![first, env])
                    }
                    syntax::Type::Arr { .. } | syntax::Type::Rec(_) => (Value::At(node), vec![first]),
                    _ => (Value::Scalar(node), vec![first]),
                };
                let location: Location = self.home(decl);
                self.store(location, ty, value);
                temps
            }
        };
        self.code.params.extend(temps.into_iter().map(|temp| Param::new(temp, scalar)));
    }

    fn home(&mut self, decl: DeclId) -> Location {
        let base: NodeId = match self.homes[decl.index()] {
            Home::Temp(temp) => return Location::Temp(temp),
            Home::Pair(code, env) => return Location::Pair(code, env),
            Home::Slot(slot) => self.node(Op::Slot, slot.0.into(), &[]),
            Home::Global(global) => self.node(Op::Global, global.0.into(), &[]),
            Home::None | Home::Extern(_) => unreachable!("checked to be a variable"),
        };
        Location::Memory { base, offset: 0 }
    }

    fn string(&mut self, bytes: &[u8]) -> NodeId {
        let global: GlobalId =
            *self.strings.entry(bytes.to_vec()).or_insert_with(|| self.module.add_string(bytes, self.line));
        self.node(Op::Global, global.0.into(), &[])
    }

    fn node(&mut self, op: Op, payload: i64, operands: &[NodeId]) -> NodeId {
        self.loads.push(op.is_load() || operands.iter().any(|operand| self.loads[operand.index()]));
        self.code.add(Node::new(op, payload, operands))
    }

    fn apply(&mut self, op: Op, operands: &[NodeId]) -> NodeId {
        self.node(op, 0, operands)
    }

    fn int(&mut self, value: i32) -> NodeId {
        self.node(Op::Const, value.into(), &[])
    }

    fn with_int(&mut self, op: Op, left: NodeId, right: i32) -> NodeId {
        let right: NodeId = self.int(right);
        self.apply(op, &[left, right])
    }

    fn read(&mut self, temp: TempId) -> NodeId {
        self.node(Op::temp(self.code.temps[temp]), temp.0.into(), &[])
    }

    fn emit(&mut self, action: Action) {
        self.emit_at(action, self.line);
    }

    fn emit_at(&mut self, mut action: Action, line: u32) {
        action.each_root_mut(|root| self.copier.copy(&self.code.nodes, root, &mut self.emitted));
        self.stmts.push(Stmt { action, line });
    }

    /// Ends the current block. Another must be started before anything more is emitted.
    fn end(&mut self, mut exit: Exit) {
        exit.each_root_mut(|root| self.copier.copy(&self.code.nodes, root, &mut self.emitted));
        let mut stmts: Vec<Stmt> = Vec::with_capacity(self.stmts.len());
        stmts.append(&mut self.stmts);
        self.code.blocks[self.order[self.order.len() - 1]] = Block { stmts, exit, line: self.line, ..Block::default() };
    }

    fn start(&mut self, block: BlockId) {
        self.order.push(block);
    }

    fn fall_into(&mut self, block: BlockId) {
        self.end(Exit::Jump(block));
        self.start(block);
    }
}
