//! Reads statements, exits and their trees, once all names are known.

use super::{Names, Reader, assigns, is_exit, variadic_list};
use crate::text::line::{Line, Parsed};
use crate::tree::validate::Site;
use crate::tree::*;
use selgen_source::{Diagnostic, shorten};
use std::borrow::Cow;

impl<'s> Reader<'s> {
    pub(super) fn statement(&mut self, id: ProcId, block: BlockId, mut line: Line<'s>) -> Parsed<()> {
        let (start, first_new): (Line<'s>, usize) = (line, self.module.procedures[id].blocks.len());
        self.sites.insert(Site::Stmt(id, block, self.module.procedures[id].blocks[block].stmts.len()), line);
        if !is_exit(line) {
            let action: Action = self.action(id, &mut line)?;
            self.module.procedures[id].blocks[block].stmts.push(Stmt { action, line: line.finish()? });
            return Ok(());
        }
        self.module.procedures[id].blocks[block].exit = self.exit(id, block, &mut line)?;
        let (code, number): (&mut Procedure, u32) = (&mut self.module.procedures[id], line.finish()?);
        code.blocks[block].line = number;
        for edge in (first_new..code.blocks.len()).map(BlockId::new) {
            code.blocks[edge].line = number;
            self.sites.insert(Site::Stmt(id, edge, 0), start);
        }
        Ok(())
    }

    fn action(&mut self, id: ProcId, line: &mut Line<'s>) -> Parsed<Action> {
        let mut targets: Vec<TempId> = Vec::new();
        if assigns(*line) {
            while targets.is_empty() || line.eat(",") {
                targets.push(TempId(self.locals[id.index()].temps.take(line, "temporary")?));
            }
            line.expect("=")?;
        }
        if line.eat_before_word("call") || targets.is_empty() && line.eat("call") {
            self.call(id, line, &targets)
        } else if targets.len() > 1 {
            Err(line.expected("`call`").help("only a call sets several temporaries"))
        } else if line.eat_before_word("volatile") {
            self.volatile(id, line, targets.pop())
        } else if let Some(temp) = targets.pop() {
            Ok(Action::Assign(temp, self.tree(id, line, self.module.procedures[id].temps[temp])?))
        } else if line.eat("copy") {
            let (to, from): (NodeId, NodeId) = self.pair(id, line, Type::Ptr)?;
            Ok(Action::Copy { to, from, size: line.field("size")?, align: line.field("align")? })
        } else if line.eat("check") {
            let holds: NodeId = self.tree(id, line, Type::Cond)?;
            line.expect("else")?;
            Ok(Action::Check(holds, line.choice(&Fault::ALL, Fault::name)?))
        } else {
            Ok(Action::Store(self.tree(id, line, Type::Void)?))
        }
    }

    fn volatile(&mut self, id: ProcId, line: &mut Line<'s>, target: Option<TempId>) -> Parsed<Action> {
        let op: Option<Op> = line.peek_word().and_then(Op::from_name).filter(|op| op.is_load() == target.is_some());
        let wanted: &str = if target.is_some() { "a load, such as `LOAD`" } else { "a store, such as `STORE`" };
        let scalar: Scalar = op.and_then(Scalar::accessed_by).ok_or_else(|| line.expected(wanted))?;
        line.name()?;
        let is_tentative: bool = line.eat("?");
        if line.sees("[") {
            return Err(line.expected("`(`").help("a volatile access is aligned; make an unaligned one in pieces"));
        }
        line.expect("(")?;
        let action: Action = match target {
            Some(temp) => Action::VolatileLoad { temp, scalar, address: self.tree(id, line, Type::Ptr)?, is_tentative },
            None => {
                let (address, value): (NodeId, NodeId) = self.pair(id, line, scalar.ty())?;
                Action::VolatileStore { scalar, address, value, is_tentative }
            }
        };
        line.expect(")").map(|()| action)
    }

    /// Takes a pointer and a tree of type `second`.
    fn pair(&mut self, id: ProcId, line: &mut Line<'s>, second: Type) -> Parsed<(NodeId, NodeId)> {
        let first: NodeId = self.tree(id, line, Type::Ptr)?;
        line.expect(",")?;
        Ok((first, self.tree(id, line, second)?))
    }

    fn callee(&mut self, id: ProcId, line: &mut Line<'s>) -> Parsed<Callee> {
        Ok(match line.choice(&["proc", "extern", "runtime", "builtin", "pointer", "value"], |word| word)? {
            "proc" => Callee::Direct(ProcId(self.procedures.take(line, "procedure")?)),
            "extern" => Callee::Extern(ExternId(self.externs.take(line, "C function")?)),
            "runtime" => Callee::Runtime(line.choice(&Routine::ALL, Routine::name)?),
            "builtin" => Callee::Intrinsic(match line.choice(&Intrinsic::ALL, Intrinsic::name)? {
                Intrinsic::Alloca { .. } => Intrinsic::Alloca { align: line.between("[", Line::number, "]")? },
                intrinsic => intrinsic,
            }),
            "pointer" => Callee::Pointer(line.between("(", |line| self.tree(id, line, Type::Ptr), ")")?),
            _ => {
                let (code, env): (NodeId, NodeId) = line.between("(", |line| self.pair(id, line, Type::Ptr), ")")?;
                Callee::Value { code, env }
            }
        })
    }

    fn call(&mut self, id: ProcId, line: &mut Line<'s>, targets: &[TempId]) -> Parsed<Action> {
        let callee: Callee = self.callee(id, line)?;
        let (arguments, mut named): (Vec<Argument>, Option<u32>) = variadic_list(line, false, |line| {
            let passed: Passed = self.passed(line)?;
            Ok(Argument::new(self.tree(id, line, passed.scalar.ty())?, passed))
        })?;
        let types: Vec<Passed> = if targets.is_empty() { Vec::new() } else { self.results(line)? };
        if types.is_empty() && !targets.is_empty() {
            return Err(line.expected("`->` and the result's type"));
        } else if types.len() != targets.len() {
            return Err(line.error(format!("there are {} temporaries, but {} results", targets.len(), types.len())));
        }
        let (declared, is_known_twice): (Option<usize>, bool) = match callee {
            Callee::Extern(id) => {
                let function: &Extern = &self.module.externs[id];
                (function.variadic.then_some(function.params.len()), function.returns_twice())
            }
            Callee::Direct(id) => {
                (self.module.procedures[id].variadic.then_some(self.module.procedures[id].params.len()), false)
            }
            _ => (None, false),
        };
        named = named.or(declared.map(|count| count.min(arguments.len()) as u32));
        let results: Vec<Param> = targets.iter().zip(types).map(|(&temp, passed)| Param::new(temp, passed)).collect();
        let returns_twice: bool = line.eat("returns_twice") || is_known_twice;
        Ok(Action::Call(Box::new(Call { callee, arguments, named, results, returns_twice, is_tail: line.eat("tail") })))
    }

    /// Takes trees with commas between them, at least one, which should have these types.
    fn trees(&mut self, id: ProcId, line: &mut Line<'s>, types: &[Type]) -> Parsed<Vec<NodeId>> {
        let mut roots: Vec<NodeId> = Vec::new();
        while roots.is_empty() || line.eat(",") {
            roots.push(self.tree(id, line, types.get(roots.len()).copied().unwrap_or(Type::Int))?);
        }
        Ok(roots)
    }

    /// Takes a block, and the arguments for its parameters.
    fn destination(&mut self, id: ProcId, line: &mut Line<'s>) -> Parsed<(BlockId, Vec<NodeId>)> {
        let target: BlockId = BlockId(self.locals[id.index()].blocks.take(line, "block")?);
        if !line.sees("(") {
            return Ok((target, Vec::new()));
        }
        let code: &Procedure = &self.module.procedures[id];
        let types: Vec<Type> = code.blocks[target].params.iter().map(|&param| code.temps[param]).collect();
        Ok((target, line.between("(", |line| self.trees(id, line, &types), ")")?))
    }

    /// Takes one of several ways out of a block. If it has arguments, it leads to a new block that passes them.
    fn edge(&mut self, id: ProcId, line: &mut Line<'s>, after: &str) -> Parsed<BlockId> {
        line.expect(after)?;
        let (target, arguments): (BlockId, Vec<NodeId>) = self.destination(id, line)?;
        if arguments.is_empty() {
            return Ok(target);
        }
        let blocks: &mut Vec<Block> = &mut self.module.procedures[id].blocks;
        blocks.push(Block { exit: Exit::Jump(target), arguments, ..Block::default() });
        Ok(BlockId::new(blocks.len() - 1))
    }

    fn exit(&mut self, id: ProcId, block: BlockId, line: &mut Line<'s>) -> Parsed<Exit> {
        if line.eat("branch") {
            let cond: NodeId = self.tree(id, line, Type::Cond)?;
            Ok(Exit::Branch { cond, yes: self.edge(id, line, ",")?, no: self.edge(id, line, ",")? })
        } else if line.eat("switch") {
            let (value, mut cases): (NodeId, Vec<(i64, BlockId)>) = (self.tree(id, line, Type::Int)?, Vec::new());
            let ty: Type =
                Some(self.module.procedures[id].type_of(value)).filter(|ty| ty.is_integer()).unwrap_or(Type::Int);
            while line.eat(",") {
                cases.push((line.constant(ty)?, self.edge(id, line, ":")?));
            }
            cases.sort_unstable();
            Ok(Exit::Switch { value, cases, default: self.edge(id, line, "else")? })
        } else if line.eat("table") {
            let (index, mut targets): (NodeId, Vec<BlockId>) = (self.tree(id, line, Type::Int)?, Vec::new());
            while targets.is_empty() || line.sees(",") {
                targets.push(self.edge(id, line, ",")?);
            }
            Ok(Exit::Table { index, targets })
        } else if line.eat("computed") {
            let (address, mut targets): (NodeId, Vec<BlockId>) = (self.tree(id, line, Type::Ptr)?, Vec::new());
            while line.eat(",") {
                targets.push(BlockId(self.locals[id.index()].blocks.take(line, "block")?));
            }
            Ok(Exit::Computed { address, targets })
        } else if line.eat("return") {
            let types: Vec<Type> = self.module.procedures[id].results.iter().map(|result| result.scalar.ty()).collect();
            Ok(Exit::Return(if line.is_over() { Vec::new() } else { self.trees(id, line, &types)? }))
        } else if line.eat("unreachable") {
            Ok(Exit::Unreachable)
        } else {
            line.expect("jump")?;
            let (target, arguments): (BlockId, Vec<NodeId>) = self.destination(id, line)?;
            self.module.procedures[id].blocks[block].arguments = arguments;
            Ok(Exit::Jump(target))
        }
    }

    /// Takes a tree. A number in it gets the type that its place calls for, which at the root is `ty`.
    fn tree(&mut self, id: ProcId, line: &mut Line<'s>, ty: Type) -> Parsed<NodeId> {
        // The nodes that still lack operands, and how many each has.
        let mut open: Vec<(Node, usize)> = Vec::new();
        loop {
            let mut node: Node =
                self.head(id, line, open.last().map_or(ty, |(parent, count)| parent.op.operands()[*count]))?;
            if !node.operands().is_empty() {
                line.expect("(")?;
                open.push((node, 0));
                continue;
            }
            loop {
                let done: NodeId = self.module.procedures[id].add(node);
                let Some((mut parent, count)) = open.pop() else { return Ok(done) };
                parent.kids[count] = done;
                let arity: usize = parent.operands().len();
                let next: &str = if count + 1 < arity { "," } else { ")" };
                line.expect(next).map_err(|error| error.help(format!("the arity of {} is {arity}", parent.op)))?;
                if count + 1 < arity {
                    open.push((parent, count + 1));
                    break;
                }
                node = parent;
            }
        }
    }

    /// Takes the name of a slot, which means the innermost that is visible.
    fn slot(&self, id: ProcId, line: &mut Line<'s>) -> Parsed<u32> {
        let name: Cow<'s, str> = line.name()?;
        let mut around = std::iter::successors(Some(id), |&id| self.module.procedures[id].parent);
        let owner: Option<ProcId> = match self.sole_owners.get(&*name) {
            Some(&Some(owner)) => Some(owner).filter(|&owner| self.nesting.encloses(owner, id)),
            _ => around.find(|owner| self.locals[owner.index()].slots.0.contains_key(&name)),
        };
        self.locals[owner.unwrap_or(id).index()].slots.find(&name, line, "visible slot")
    }

    /// An operator with its payload, or the short form of a constant or a temporary.
    fn head(&mut self, id: ProcId, line: &mut Line<'s>, wanted: Type) -> Parsed<Node> {
        if line.sees_number() {
            let (fits, usual): (bool, Type) =
                if line.sees_real() { (wanted.is_float(), Type::Real) } else { (wanted.is_integer(), Type::Int) };
            let ty: Type = if fits { wanted } else { usual };
            return Ok(Node::new(Op::constant(ty), line.constant(ty)?, &[]));
        }
        let temps: &Names<'s> = &self.locals[id.index()].temps;
        let name: Cow<'s, str> = line.name().map_err(|_| line.expected("a tree"))?;
        // An operator has operands or a payload, so a temporary may have the name of one.
        let is_applied: bool = line.sees("(") || line.sees("[");
        let Some(op) = Op::from_name(&name).filter(|_| is_applied || !temps.0.contains_key(&name)) else {
            if name == "volatile" && line.peek_word().and_then(Op::from_name).is_some() {
                let error: Diagnostic = line.error("a volatile access is a statement of its own");
                return Err(error.help("load into a temporary first, as in `t = volatile LOAD(p)`"));
            }
            if is_applied {
                let error: Diagnostic = line.error(format!("there is no operator `{}`", shorten(&name)));
                return Err(error.suggest(&name, Op::ALL.iter().map(|op| op.name())));
            }
            let temp: TempId = TempId(temps.find(&name, line, "temporary")?);
            return Ok(Node::new(Op::temp(self.module.procedures[id].temps[temp]), temp.0.into(), &[]));
        };
        if op.info().payload == Payload::None || op.info().payload == Payload::Align && !line.sees("[") {
            return Ok(Node::new(op, 0, &[]));
        }
        line.expect("[")?;
        let payload: i64 = match op.info().payload {
            Payload::Int | Payload::Bits => line.constant(op.ty())?,
            Payload::Temp => temps.take(line, "temporary")?.into(),
            Payload::Global => self.globals.take(line, "global")?.into(),
            Payload::Proc => self.procedures.take(line, "procedure")?.into(),
            Payload::Extern => self.externs.take(line, "C function")?.into(),
            Payload::Label => self.label(id, line)?.into(),
            Payload::Slot => self.slot(id, line)?.into(),
            Payload::Address => line.address()?,
            Payload::Scale | Payload::Align | Payload::None => line.number()?,
        };
        line.expect("]")?;
        Ok(Node::new(op, payload, &[]))
    }
}
