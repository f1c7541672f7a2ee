//! Reads a module: first all declarations and labels, so that they may be used before they stand,
//! then the statements. A mistake costs one line. What is read is then validated.

use super::line::{Line, Parsed};
use super::{MAGIC, VERSION};
use crate::tree::nesting::Nesting;
use crate::tree::validate::Site;
use crate::tree::*;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use selgen_source::{Diagnostic, Diagnostics, MOST_ERRORS, Source, shorten};
use std::borrow::Cow;

/// Reads IR for the layout that is `wanted`, or for the one that it gives.
pub fn read(source: &Source, wanted: Option<Layout>) -> Result<Module, Diagnostics> {
    let module: Module = Module { layout: wanted.unwrap_or_default(), file: source.name().into(), ..Module::default() };
    let mut reader: Reader<'_> = Reader { module, wanted, ..Reader::default() };
    let mut lines = Line::all(source);
    let mut first: Line<'_> =
        lines.next().ok_or_else(|| Diagnostic::error("the file is empty").at(source.span(0..0)))?;
    first.expect(MAGIC)?;
    if first.number::<u32>()? != VERSION {
        return Err(first.error(format!("this selgen reads version {VERSION} of the IR")).into());
    }
    first.finish()?;

    let mut errors: Vec<Diagnostic> =
        lines.filter_map(|line| reader.declaration(line).err()).take(MOST_ERRORS).collect();
    if errors.is_empty() {
        errors.extend(reader.close().err());
        errors.extend(reader.open.map(|id| reader.error(Site::Procedure(id), "this procedure has no `end`")));
    }
    if errors.is_empty() {
        reader.nesting = Nesting::new(&reader.module.procedures);
        let statements: Vec<(ProcId, BlockId, Line<'_>)> = std::mem::take(&mut reader.statements);
        let read = statements.into_iter().filter_map(|(id, block, line)| reader.statement(id, block, line).err());
        errors.extend(read.take(MOST_ERRORS));
    }
    if errors.is_empty() {
        reader.module.procedures.iter_mut().for_each(Procedure::compact);
        let faults = reader.module.validate().into_iter().take(MOST_ERRORS);
        errors.extend(faults.map(|(site, cause)| reader.error(site, cause)));
    }
    if errors.is_empty() { Ok(reader.module) } else { Err(Diagnostics::in_order(errors)) }
}

/// The names of one kind, each with the number of its id.
#[derive(Default)]
struct Names<'s>(IndexMap<Cow<'s, str>, u32, FxBuildHasher>);

impl<'s> Names<'s> {
    /// Takes a new name from the line.
    fn declare(&mut self, line: &mut Line<'s>, id: usize) -> Parsed<String> {
        let name: Cow<'s, str> = line.name()?;
        match self.0.insert(name.clone(), id as u32) {
            Some(_) => Err(line.error(format!("`{}` is declared twice", shorten(&name)))),
            None => Ok(name.into_owned()),
        }
    }

    fn find(&self, name: &str, at: &Line<'_>, what: &str) -> Parsed<u32> {
        let unknown = || at.error(format!("there is no {what} `{}`", shorten(name))).suggest(name, self.0.keys());
        self.0.get(name).copied().ok_or_else(unknown)
    }

    /// Takes a known name from the line.
    fn take(&self, line: &mut Line<'_>, what: &str) -> Parsed<u32> {
        let name: Cow<'_, str> = line.name()?;
        self.find(&name, line, what)
    }
}

#[derive(Default)]
struct Locals<'s> {
    temps: Names<'s>,
    slots: Names<'s>,
    blocks: Names<'s>,
}

#[derive(Default)]
struct Reader<'s> {
    module: Module,
    wanted: Option<Layout>,
    globals: Names<'s>,
    externs: Names<'s>,
    procedures: Names<'s>,
    locals: Vec<Locals<'s>>,
    nesting: Nesting,
    /// For each name of a slot, its procedure if there is only one. That saves searching those around a use.
    sole_owners: FxHashMap<String, Option<ProcId>>,
    sites: FxHashMap<Site, Line<'s>>,
    statements: Vec<(ProcId, BlockId, Line<'s>)>,
    /// The procedure that has had no `end` yet, and the label of the block that has had no exit.
    open: Option<ProcId>,
    open_block: Option<Line<'s>>,
}

fn scalar(line: &mut Line<'_>) -> Parsed<Scalar> {
    line.choice(&Scalar::ALL, Scalar::name)
}

fn result(line: &mut Line<'_>) -> Parsed<Option<Scalar>> {
    if line.eat("->") || line.eat("→") { scalar(line).map(Some) } else { Ok(None) }
}

fn is_exit(mut line: Line<'_>) -> bool {
    line.name_before("=").is_none()
        && ["jump", "branch", "switch", "table", "return", "unreachable"].iter().any(|word| line.sees(word))
}

impl<'s> Reader<'s> {
    fn error(&self, site: Site, cause: impl Into<String>) -> Diagnostic {
        Diagnostic::error(cause).at(self.sites[&site].span())
    }

    fn declaration(&mut self, mut line: Line<'s>) -> Parsed<()> {
        if let Some(id) = self.open {
            return self.local(id, line);
        }
        let start: Line<'s> = line;
        let words: [&str; 8] = ["layout", "file", "extern", "global", "constant", "string", "export", "proc"];
        let site: Site = match line.choice(&words, |word| word)? {
            "layout" => return self.layout(line, start),
            "file" => {
                self.module.file = String::from_utf8_lossy(&line.string()?).into_owned();
                return line.finish().map(drop);
            }
            "extern" => Site::Extern(self.external(line)?),
            "export" => Site::Procedure(self.heading(line, true)?),
            "proc" => Site::Procedure(self.heading(line, false)?),
            kind => Site::Global(self.global(line, kind)?),
        };
        self.sites.insert(site, start);
        Ok(())
    }

    fn layout(&mut self, mut line: Line<'s>, start: Line<'s>) -> Parsed<()> {
        let pointer_size: u32 = line.field("pointer")?;
        line.expect("endian")?;
        let big_endian: bool = line.choice(&["big", "little"], |word| word)? == "big";
        line.expect("align")?;
        let (int_align, pointer_align, real_align): (u32, u32, u32) =
            (line.field("int")?, line.field("ptr")?, line.field("real")?);
        line.finish()?;
        let layout: Layout = Layout { pointer_size, big_endian, int_align, pointer_align, real_align };
        if let Some(problem) = layout.problem() {
            return Err(Diagnostic::error(problem).at(start.span()));
        }
        if let Some(wanted) = self.wanted.filter(|&wanted| wanted != layout) {
            let error: Diagnostic = Diagnostic::error("this IR was made for another data layout").at(start.span());
            return Err(error.help(format!("the target has `layout {wanted}`; make the IR again for that")));
        }
        self.module.layout = layout;
        Ok(())
    }

    fn external(&mut self, mut line: Line<'s>) -> Parsed<ExternId> {
        let mut name: String = self.externs.declare(&mut line, self.module.externs.len())?;
        let mut variadic: bool = false;
        let params: Vec<Option<Scalar>> = line.list(|line| {
            if variadic {
                return Err(line.error("`...` must come last"));
            }
            variadic = line.eat("...");
            if variadic { Ok(None) } else { scalar(line).map(Some) }
        })?;
        let params: Vec<Scalar> = params.into_iter().flatten().collect();
        let result: Option<Scalar> = result(&mut line)?;
        if line.eat("symbol") {
            name = line.name()?.into_owned();
        }
        Ok(self.module.add_extern(Extern { name, params, variadic, result, line: line.finish()? }))
    }

    fn global(&mut self, mut line: Line<'s>, kind: &str) -> Parsed<GlobalId> {
        let name: String = self.globals.declare(&mut line, self.module.globals.len())?;
        let (size, align, bytes): (u32, u32, Vec<u8>) = if kind == "string" {
            let bytes: Vec<u8> = [line.string()?, vec![0]].concat();
            (bytes.len() as u32, 1, bytes)
        } else {
            (line.field("size")?, line.field("align")?, if line.is_over() { Vec::new() } else { line.string()? })
        };
        let read_only: bool = kind != "global";
        Ok(self.module.add_global(Global { name, size, align, bytes, read_only, line: line.finish()? }))
    }

    fn heading(&mut self, mut line: Line<'s>, exported: bool) -> Parsed<ProcId> {
        // The procedure is opened first, so that a mistake here does not spoil the lines of its body.
        let id: ProcId = ProcId::new(self.locals.len());
        self.open = Some(id);
        self.locals.push(Locals::default());
        self.module.procedures.push(Procedure { exported, ..Procedure::default() });
        if exported {
            line.expect("proc")?;
        }
        self.module.procedures[id].name = self.procedures.declare(&mut line, id.index())?;
        self.module.procedures[id].params = line.list(|line| self.temp(id, line))?;
        let code: &mut Procedure = &mut self.module.procedures[id];
        code.result = result(&mut line)?;
        if line.eat("in") {
            code.parent = Some(ProcId(self.procedures.take(&mut line, "earlier procedure")?));
            if code.parent == Some(id) {
                return Err(line.error("a procedure cannot be nested in itself"));
            }
        }
        code.line = line.finish()?;
        Ok(id)
    }

    fn temp(&mut self, id: ProcId, line: &mut Line<'s>) -> Parsed<Param> {
        let code: &mut Procedure = &mut self.module.procedures[id];
        self.locals[id.index()].temps.declare(line, code.temps.len())?;
        let scalar: Scalar = scalar(line)?;
        Ok(Param { temp: code.new_temp(scalar.ty()), scalar })
    }

    fn close(&mut self) -> Parsed<()> {
        let Some(label) = self.open_block.take() else { return Ok(()) };
        let error: Diagnostic = Diagnostic::error("this block has no exit").at(label.span());
        Err(error.help("a block ends with `jump`, `branch`, `switch`, `table`, `return` or `unreachable`"))
    }

    /// A line inside a procedure.
    fn local(&mut self, id: ProcId, mut line: Line<'s>) -> Parsed<()> {
        let start: Line<'s> = line;
        let assigns: bool = { start }.name_before("=").is_some();
        if line.name_before(":").is_some() {
            let closed: Parsed<()> = self.close();
            self.open_block = Some(start);
            self.locals[id.index()].blocks.declare(&mut { start }, self.module.procedures[id].new_block().index())?;
            closed?;
        } else if !assigns && line.eat("end") {
            self.open = None;
            self.close()?;
        } else if !assigns && line.eat("temp") {
            self.temp(id, &mut line)?;
            while line.eat(",") {
                self.temp(id, &mut line)?;
            }
        } else if !assigns && line.eat("slot") {
            let name: String = self.locals[id.index()].slots.declare(&mut line, self.module.slots.len())?;
            self.sole_owners.entry(name.clone()).and_modify(|owner| *owner = None).or_insert(Some(id));
            self.sites.insert(Site::Slot(SlotId::new(self.module.slots.len())), start);
            self.module.slots.push(Slot { name, owner: id, size: line.field("size")?, align: line.field("align")? });
        } else {
            let label: Option<Line<'s>> = self.open_block;
            self.open_block = Some(label.unwrap_or(start)).filter(|_| !is_exit(line));
            label.ok_or_else(|| line.expected("a label, `temp`, `slot` or `end`"))?;
            self.statements.push((id, BlockId::new(self.module.procedures[id].blocks.len().max(1) - 1), line));
            return Ok(());
        }
        line.finish().map(drop)
    }

    fn statement(&mut self, id: ProcId, block: BlockId, mut line: Line<'s>) -> Parsed<()> {
        self.sites.insert(Site::Stmt(id, block, self.module.procedures[id].blocks[block].stmts.len()), line);
        if is_exit(line) {
            let exit: Exit = self.exit(id, &mut line)?;
            let block: &mut Block = &mut self.module.procedures[id].blocks[block];
            (block.exit, block.line) = (exit, line.finish()?);
        } else {
            let action: Action = self.action(id, &mut line)?;
            self.module.procedures[id].blocks[block].stmts.push(Stmt { action, line: line.finish()? });
        }
        Ok(())
    }

    fn action(&mut self, id: ProcId, line: &mut Line<'s>) -> Parsed<Action> {
        let target: Option<TempId> = match line.name_before("=") {
            Some((name, at)) => Some(TempId(self.locals[id.index()].temps.find(&name, &at, "temporary")?)),
            None => None,
        };
        if line.eat("call") {
            self.call(id, line, target)
        } else if line.eat_before_word("volatile") {
            self.volatile(id, line, target)
        } else if let Some(temp) = target {
            Ok(Action::Assign(temp, self.tree(id, line)?))
        } else if line.eat("copy") {
            let (to, from): (NodeId, NodeId) = self.two_trees(id, line)?;
            Ok(Action::Copy { to, from, size: line.field("size")?, align: line.field("align")? })
        } else if line.eat("check") {
            let holds: NodeId = self.tree(id, line)?;
            line.expect("else")?;
            Ok(Action::Check(holds, line.choice(&Fault::ALL, Fault::name)?))
        } else {
            Ok(Action::Store(self.tree(id, line)?))
        }
    }

    fn volatile(&mut self, id: ProcId, line: &mut Line<'s>, target: Option<TempId>) -> Parsed<Action> {
        let name = if target.is_some() { |it: Scalar| it.load().name() } else { |it: Scalar| it.store().name() };
        let scalar: Scalar = line.choice(&Scalar::ALL, name)?;
        line.expect("(")?;
        let action: Action = match target {
            Some(temp) => Action::VolatileLoad { temp, scalar, address: self.tree(id, line)? },
            None => {
                self.two_trees(id, line).map(|(address, value)| Action::VolatileStore { scalar, address, value })?
            }
        };
        line.expect(")").map(|()| action)
    }

    fn two_trees(&mut self, id: ProcId, line: &mut Line<'s>) -> Parsed<(NodeId, NodeId)> {
        let first: NodeId = self.tree(id, line)?;
        line.expect(",")?;
        Ok((first, self.tree(id, line)?))
    }

    fn call(&mut self, id: ProcId, line: &mut Line<'s>, target: Option<TempId>) -> Parsed<Action> {
        let callee: Callee = match line.choice(&["proc", "extern", "runtime", "value"], |word| word)? {
            "proc" => Callee::Direct(ProcId(self.procedures.take(line, "procedure")?)),
            "extern" => Callee::Extern(ExternId(self.externs.take(line, "C function")?)),
            "runtime" => Callee::Runtime(line.choice(&Routine::ALL, Routine::name)?),
            _ => {
                line.expect("(")?;
                let (code, env): (NodeId, NodeId) = self.two_trees(id, line)?;
                line.expect(")")?;
                Callee::Value { code, env }
            }
        };
        let arguments: Vec<(Scalar, NodeId)> = line.list(|line| Ok((scalar(line)?, self.tree(id, line)?)))?;
        let Some(temp) = target else { return Ok(Action::call(callee, &arguments, None)) };
        let scalar: Scalar = result(line)?.ok_or_else(|| line.expected("`->` and the result's type"))?;
        Ok(Action::call(callee, &arguments, Some((scalar, temp))))
    }

    fn label(&self, id: ProcId, line: &mut Line<'s>, after: &str) -> Parsed<BlockId> {
        line.expect(after)?;
        self.locals[id.index()].blocks.take(line, "block").map(BlockId)
    }

    fn exit(&mut self, id: ProcId, line: &mut Line<'s>) -> Parsed<Exit> {
        if line.eat("branch") {
            let cond: NodeId = self.tree(id, line)?;
            Ok(Exit::Branch { cond, yes: self.label(id, line, ",")?, no: self.label(id, line, ",")? })
        } else if line.eat("switch") {
            let (value, mut cases): (NodeId, Vec<(i32, BlockId)>) = (self.tree(id, line)?, Vec::new());
            while line.eat(",") {
                cases.push((line.int()?, self.label(id, line, ":")?));
            }
            cases.sort_unstable();
            Ok(Exit::Switch { value, cases, default: self.label(id, line, "else")? })
        } else if line.eat("table") {
            let (index, mut targets): (NodeId, Vec<BlockId>) = (self.tree(id, line)?, Vec::new());
            while targets.is_empty() || line.sees(",") {
                targets.push(self.label(id, line, ",")?);
            }
            Ok(Exit::Table { index, targets })
        } else if line.eat("return") {
            Ok(Exit::Return(if line.is_over() { None } else { Some(self.tree(id, line)?) }))
        } else if line.eat("unreachable") {
            Ok(Exit::Unreachable)
        } else {
            Ok(Exit::Jump(self.label(id, line, "jump")?))
        }
    }

    fn tree(&mut self, id: ProcId, line: &mut Line<'s>) -> Parsed<NodeId> {
        // The nodes that still lack operands, and how many each has.
        let mut open: Vec<(Node, usize)> = Vec::new();
        loop {
            let mut node: Node = self.head(id, line)?;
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
    fn head(&self, id: ProcId, line: &mut Line<'s>) -> Parsed<Node> {
        let bits = |line: &mut Line<'s>| {
            if line.sees_real() { line.real().map(|real| real.to_bits() as i64) } else { line.bits() }
        };
        if line.sees_real() {
            return Ok(Node::new(Op::ConstF, bits(line)?, &[]));
        } else if line.sees_number() {
            return Ok(Node::new(Op::Const, line.int()?.into(), &[]));
        }
        let temps: &Names<'s> = &self.locals[id.index()].temps;
        let name: Cow<'s, str> = line.name().map_err(|_| line.expected("a tree"))?;
        let Some(op) = Op::from_name(&name) else {
            if name == "volatile" && line.peek_word().and_then(Op::from_name).is_some() {
                let error: Diagnostic = line.error("a volatile access is a statement of its own");
                return Err(error.help("load into a temporary first, as in `t = volatile LOAD(p)`"));
            }
            if line.sees("(") || line.sees("[") {
                let error: Diagnostic = line.error(format!("there is no operator `{}`", shorten(&name)));
                return Err(error.suggest(&name, Op::ALL.iter().map(|op| op.name())));
            }
            let temp: TempId = TempId(temps.find(&name, line, "temporary")?);
            return Ok(Node::new(Op::temp(self.module.procedures[id].temps[temp]), temp.0.into(), &[]));
        };
        if op.info().payload == Payload::None {
            return Ok(Node::new(op, 0, &[]));
        }
        line.expect("[")?;
        let payload: i64 = match op.info().payload {
            Payload::Bits => bits(line)?,
            Payload::Temp => temps.take(line, "temporary")?.into(),
            Payload::Global => self.globals.take(line, "global")?.into(),
            Payload::Proc => self.procedures.take(line, "procedure")?.into(),
            Payload::Slot => self.slot(id, line)?.into(),
            Payload::Int => line.int()?.into(),
            Payload::Address => line.bits()?,
            Payload::Scale | Payload::None => line.number()?,
        };
        line.expect("]")?;
        Ok(Node::new(op, payload, &[]))
    }
}
