//! Checks the rules that the back ends and the interpreter rely on, in IR that came from outside.

use super::nesting::Nesting;
use super::*;
use rustc_hash::FxHashSet;

/// The largest alignment of a global or a slot.
const MAX_ALIGN: u32 = 4096;

/// A part of a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Site {
    Global(GlobalId),
    Extern(ExternId),
    Slot(SlotId),
    Procedure(ProcId),
    /// A statement by its index in the block. The exit comes after the last.
    Stmt(ProcId, BlockId, usize),
}

type Valid<T = ()> = Result<T, String>;

fn require(holds: bool, message: impl FnOnce() -> String) -> Valid {
    if holds { Ok(()) } else { Err(message()) }
}

/// The row that an id stands for.
fn row<'t, T>(table: &'t [T], id: impl TryInto<usize>, what: &str) -> Valid<&'t T> {
    id.try_into().ok().and_then(|index| table.get(index)).ok_or_else(|| format!("there is no such {what}"))
}

impl Module {
    /// What is wrong, and where. The layout must be right, and the procedures compact.
    pub fn validate(&self) -> Vec<(Site, String)> {
        let mut faults: Vec<(Site, String)> = Vec::new();
        let mut note = |site: Site, valid: Valid| faults.extend(valid.err().map(|message| (site, message)));
        let mut total: u64 = 0;
        for (index, global) in self.globals.iter().enumerate() {
            let fits: Valid =
                require(global.bytes.len() <= global.size as usize, || "there are more bytes than its size".into());
            let valid: Valid = self.memory(global.size, global.align, &mut total, "the globals are");
            note(Site::Global(GlobalId::new(index)), valid.and(fits));
        }
        for (index, function) in self.externs.iter().enumerate() {
            note(Site::Extern(ExternId::new(index)), symbol(&function.name));
        }
        let mut frames: Vec<u64> = vec![0; self.procedures.len()];
        for (index, slot) in self.slots.iter().enumerate() {
            let valid: Valid = self.memory(slot.size, slot.align, &mut frames[slot.owner.index()], "the frame is");
            note(Site::Slot(SlotId::new(index)), valid);
        }
        let nesting: Nesting = Nesting::new(&self.procedures);
        let mut exports: FxHashSet<&str> = FxHashSet::default();
        for (index, code) in self.procedures.iter().enumerate() {
            let id: ProcId = ProcId::new(index);
            note(Site::Procedure(id), heading(id, code, &mut exports));
            let checker: Checker<'_> = Checker { module: self, nesting: &nesting, id, code };
            for (number, block) in code.blocks.iter().enumerate() {
                for (position, stmt) in block.stmts.iter().enumerate() {
                    note(Site::Stmt(id, BlockId::new(number), position), checker.action(&stmt.action));
                }
                note(Site::Stmt(id, BlockId::new(number), block.stmts.len()), checker.exit(&block.exit));
            }
        }
        faults
    }

    /// Checks a piece of memory and adds it to `total`. Only the piece that crosses the limit is blamed for that.
    fn memory(&self, size: u32, align: u32, total: &mut u64, whole: &str) -> Valid {
        require(size > 0, || "the size must be at least 1".into())?;
        require(align.is_power_of_two() && align <= MAX_ALIGN, || {
            format!("the alignment must be a power of two up to {MAX_ALIGN}")
        })?;
        let (before, limit): (u64, u64) = (*total, max_size(&self.layout).into());
        *total += u64::from(size);
        require(*total <= limit || before > limit, || {
            format!("with this, {whole} larger than {}", describe_limit(limit))
        })
    }
}

fn symbol(name: &str) -> Valid {
    require(is_symbol(name), || "a C symbol cannot be empty or hold a control character".into())
}

fn heading<'m>(id: ProcId, code: &'m Procedure, exports: &mut FxHashSet<&'m str>) -> Valid {
    require(code.parent < Some(id), || "a procedure must come after the one that it is nested in".into())?;
    require(!code.blocks.is_empty(), || "a procedure needs at least one block".into())?;
    if code.exported {
        symbol(&code.name)?;
        require(code.parent.is_none(), || "a nested procedure cannot be exported".into())?;
        require(exports.insert(&code.name), || format!("`{}` is exported twice", code.name))?;
        let fits: bool = code.name != "main" || code.params.is_empty() && code.result == Some(Scalar::Int);
        require(fits, || "`main` takes nothing and returns `int`".into())?;
    }
    Ok(())
}

struct Checker<'m> {
    module: &'m Module,
    nesting: &'m Nesting,
    id: ProcId,
    code: &'m Procedure,
}

impl Checker<'_> {
    fn visible(&self, procedure: &Procedure) -> Valid {
        require(procedure.parent.is_none_or(|parent| self.nesting.encloses(parent, self.id)), || {
            format!("`{}` is nested in a procedure that does not enclose this one", procedure.name)
        })
    }

    fn temp(&self, temp: TempId, ty: Type) -> Valid {
        let actual: Type = *row(&self.code.temps, temp.0, "temporary")?;
        require(actual == ty, || format!("the temporary is `{actual}`, not `{ty}`"))
    }

    fn tree(&self, root: NodeId, wanted: Type) -> Valid {
        self.code.tree(root).try_for_each(|id| self.node(&self.code.nodes[id]))?;
        let op: Op = self.code.nodes[root].op;
        require(op.result() == wanted, || format!("expected `{wanted}`, but {op} gives `{}`", op.result()))
    }

    fn node(&self, node: &Node) -> Valid {
        let Node { op, payload, .. } = *node;
        for (index, (&operand, &wanted)) in node.operands().iter().zip(op.operands()).enumerate() {
            let found: Type = self.code.nodes[operand].op.result();
            require(found == wanted, || format!("operand {} of {op} must be `{wanted}`, not `{found}`", index + 1))?;
        }
        if matches!(op, Op::Shl | Op::Shr | Op::ShrU)
            && let Some(count) = self.code.nodes[node.kids[1]].int()
        {
            require((0..32).contains(&count), || format!("a constant count of {op} must be from 0 to 31"))?;
        }
        match op.info().payload {
            Payload::None => require(payload == 0, || format!("{op} has no payload")),
            Payload::Bits => Ok(()),
            Payload::Int => require(i32::try_from(payload).is_ok(), || format!("{payload} does not fit an `int`")),
            Payload::Address => {
                require(payload & self.module.layout.address_mask() == payload, || format!("{payload} is no address"))
            }
            Payload::Scale => require(matches!(payload, 2 | 4 | 8), || format!("the scale of {op} must be 2, 4 or 8")),
            Payload::Temp => self.temp(TempId(payload as u32), op.result()),
            Payload::Global => row(&self.module.globals, payload, "global").map(drop),
            Payload::Slot => {
                require(self.nesting.encloses(row(&self.module.slots, payload, "slot")?.owner, self.id), || {
                    "the slot is in a procedure that does not enclose this one".into()
                })
            }
            Payload::Proc => self.visible(row(&self.module.procedures, payload, "procedure")?),
        }
    }

    fn action(&self, action: &Action) -> Valid {
        match *action {
            Action::Assign(temp, value) => self.tree(value, *row(&self.code.temps, temp.0, "temporary")?),
            Action::Store(root) => self.tree(root, Type::Void),
            Action::VolatileLoad { temp, scalar, address } => {
                self.tree(address, Type::Ptr).and(self.temp(temp, scalar.ty()))
            }
            Action::VolatileStore { scalar, address, value } => {
                self.tree(address, Type::Ptr).and(self.tree(value, scalar.ty()))
            }
            Action::Check(holds, _) => self.tree(holds, Type::Cond),
            Action::Call(ref call) => self.call(call),
            Action::Copy { to, from, size, align } => {
                self.module.memory(size, align, &mut 0, "the copy is")?;
                require(size % align == 0, || "the size must be a multiple of the alignment".into())?;
                self.tree(to, Type::Ptr).and(self.tree(from, Type::Ptr))
            }
        }
    }

    fn call(&self, call: &Call) -> Valid {
        call.arguments.iter().try_for_each(|argument| self.tree(argument.value, argument.scalar.ty()))?;
        call.result.iter().try_for_each(|result| self.temp(result.temp, result.scalar.ty()))?;
        let (params, variadic, result): (Vec<Scalar>, bool, Option<Scalar>) = match call.callee {
            Callee::Value { code, env } => return self.tree(code, Type::Ptr).and(self.tree(env, Type::Ptr)),
            Callee::Runtime(routine) => (vec![routine.param()], false, routine.result()),
            Callee::Extern(id) => {
                let function: &Extern = row(&self.module.externs, id.0, "C function")?;
                (function.params.clone(), function.variadic, function.result)
            }
            Callee::Direct(id) => {
                let procedure: &Procedure = row(&self.module.procedures, id.0, "procedure")?;
                self.visible(procedure)?;
                (procedure.params.iter().map(|param| param.scalar).collect(), false, procedure.result)
            }
        };
        let given: Vec<Scalar> = call.arguments.iter().map(|argument| argument.scalar).collect();
        let list = |scalars: &[Scalar]| scalars.iter().map(|scalar| scalar.name()).collect::<Vec<&str>>().join(", ");
        let extra: Option<&[Scalar]> = given.strip_prefix(&params[..]).filter(|extra| variadic || extra.is_empty());
        let extra: &[Scalar] =
            extra.ok_or_else(|| format!("the callee takes ({}), not ({})", list(&params), list(&given)))?;
        require(!extra.contains(&Scalar::Byte), || "a byte goes to `...` as an `int`".into())?;
        match (call.result, result) {
            (Some(_), None) => Err("the callee has no result".into()),
            (Some(Param { scalar, .. }), Some(result)) if scalar != result => {
                Err(format!("the callee returns `{result}`, not `{scalar}`"))
            }
            _ => Ok(()),
        }
    }

    fn exit(&self, exit: &Exit) -> Valid {
        let mut targets: Vec<BlockId> = Vec::new();
        exit.each_target(|target| targets.push(target));
        targets.iter().try_for_each(|target| row(&self.code.blocks, target.0, "block").map(drop))?;
        require(!targets.contains(&BlockId(0)), || "nothing may jump to a procedure's first block".into())?;
        match (exit, self.code.result) {
            (Exit::Branch { cond, .. }, _) => self.tree(*cond, Type::Cond),
            (Exit::Switch { value, cases, .. }, _) => {
                require(cases.is_sorted_by(|a, b| a.0 < b.0), || "two cases have one value".into())?;
                self.tree(*value, Type::Int)
            }
            (Exit::Table { index, .. }, _) => self.tree(*index, Type::Int),
            (Exit::Return(Some(value)), Some(result)) => self.tree(*value, result.ty()),
            (Exit::Return(Some(_)), None) => Err("the procedure has no result".into()),
            (Exit::Return(None), Some(result)) => Err(format!("the procedure must return `{result}`")),
            (Exit::Return(None), None) | (Exit::Jump(_) | Exit::Unreachable, _) => Ok(()),
        }
    }
}
