//! Checks the rules that the back ends and the interpreter rely on, in IR that came from outside.

use super::nesting::Nesting;
use super::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// The largest alignment of a global or a slot.
const MAX_ALIGN: u32 = 4096;

/// A part of a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Site {
    Global(GlobalId),
    Extern(ExternId),
    Aggregate(AggregateId),
    Slot(SlotId),
    Procedure(ProcId),
    /// A statement by its index in the block. The exit comes after the last.
    Stmt(ProcId, BlockId, usize),
}

impl From<Referent> for Site {
    fn from(referent: Referent) -> Site {
        match referent {
            Referent::Global(id) => Site::Global(id),
            Referent::Procedure(id) | Referent::Label(id, _) => Site::Procedure(id),
            Referent::Extern(id) => Site::Extern(id),
        }
    }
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
        let nesting: Nesting = Nesting::new(&self.procedures);
        self.validate_with(|id, note| self.validate_body(id, &nesting, note))
    }

    /// What is wrong outside the procedures' bodies.
    pub(crate) fn validate_headings(&self) -> Vec<(Site, String)> {
        self.validate_with(|_, _| {})
    }

    fn validate_with(&self, body: impl Fn(ProcId, &mut dyn FnMut(Site, String))) -> Vec<(Site, String)> {
        let mut faults: Vec<(Site, String)> = self.validate_data();
        let mut note = |site: Site, valid: Valid| faults.extend(valid.err().map(|message| (site, message)));
        let mut known: FxHashMap<&str, Referent> = FxHashMap::default();
        self.symbols().for_each(|referent| note(referent.into(), self.linking(referent, &mut known)));
        for (index, function) in self.externs.iter().enumerate() {
            note(Site::Extern(ExternId::new(index)), self.function(function));
        }
        for (index, aggregate) in self.aggregates.iter().enumerate() {
            note(Site::Aggregate(AggregateId::new(index)), self.aggregate(aggregate));
        }
        let mut frames: Vec<u64> = vec![0; self.procedures.len()];
        for (index, slot) in self.slots.iter().enumerate() {
            let valid: Valid = self.memory(slot.size, slot.align, &mut frames[slot.owner.index()], "the frame is");
            note(Site::Slot(SlotId::new(index)), valid);
        }
        for (id, code) in (0..).map(ProcId).zip(&self.procedures) {
            note(Site::Procedure(id), self.heading(id, code));
            body(id, &mut |site, message| note(site, Err(message)));
        }
        faults
    }

    /// Reports what is wrong in a procedure's blocks.
    pub(crate) fn validate_body(&self, id: ProcId, nesting: &Nesting, report: &mut dyn FnMut(Site, String)) {
        let code: &Procedure = &self.procedures[id];
        let mut params: FxHashSet<TempId> = code.params.iter().map(|param| param.temp).collect();
        let checker: Checker<'_> = Checker { module: self, nesting, id, code };
        for (number, block) in (0..).map(BlockId).zip(&code.blocks) {
            let exit: Valid = checker.params(block, &mut params).and(checker.exit(block));
            let stmts = block.stmts.iter().map(|stmt| checker.action(&stmt.action));
            for (position, valid) in stmts.chain([exit]).enumerate() {
                valid.unwrap_or_else(|message| report(Site::Stmt(id, number, position), message));
            }
        }
    }

    /// The source line of a part, or 0.
    pub(crate) fn line_of(&self, site: Site) -> u32 {
        match site {
            Site::Global(id) => self.globals[id].line,
            Site::Extern(id) => self.externs[id].line,
            Site::Aggregate(_) => 0,
            Site::Slot(id) => self.procedures[self.slots[id].owner].line,
            Site::Procedure(id) => self.procedures[id].line,
            Site::Stmt(id, block, index) => {
                let block: &Block = &self.procedures[id].blocks[block];
                block.stmts.get(index).map_or(block.line, |stmt| stmt.line)
            }
        }
    }

    /// What is wrong with the globals' sizes and initial data.
    pub(crate) fn validate_data(&self) -> Vec<(Site, String)> {
        let mut total: u64 = 0;
        let fault =
            |(id, global): (GlobalId, &Global)| Some((Site::Global(id), self.global(global, &mut total).err()?));
        (0..).map(GlobalId).zip(&self.globals).filter_map(fault).collect()
    }

    /// Checks a name and how it is linked. `known` has a mention of each earlier symbol, and its definition if it has one.
    fn linking<'m>(&'m self, referent: Referent, known: &mut FxHashMap<&'m str, Referent>) -> Valid {
        let (name, symbol, _) = self.symbol(referent);
        self.firmware_fault(referent).map_or(Ok(()), Err)?;
        require(symbol.section.iter().chain(&symbol.group).all(|name| is_symbol(name)), || {
            "a section or a group cannot be empty or hold a control character".into()
        })?;
        if symbol.linkage == Linkage::Local {
            return require(symbol.visibility == Visibility::Default, || {
                "only a symbol that is not local has a visibility".into()
            });
        }
        require(is_symbol(name), || "a C symbol cannot be empty or hold a control character".into())?;
        require(symbol.linkage.is_defined() || symbol.section.is_none() && symbol.group.is_none(), || {
            "what is external has no section and no group".into()
        })?;
        let earlier: Referent = *known.entry(name).or_insert(referent);
        let [before, now]: [&str; 2] = [earlier, referent].map(|it| self.kind_of(it));
        require(before == now, || format!("`{name}` is both {before} and {now}"))?;
        if symbol.linkage.is_defined() && earlier != referent {
            require(!self.symbol(earlier).1.linkage.is_defined(), || format!("`{name}` is exported twice"))?;
            known.insert(name, referent);
        }
        Ok(())
    }

    /// The type of a parameter or a result, for a message.
    pub(crate) fn type_name(&self, Passed { scalar, passing }: Passed) -> String {
        match passing {
            Passing::Aggregate(id) if let Some(aggregate) = self.aggregates.get(id.index()) => {
                format!("aggregate {}", aggregate.name)
            }
            Passing::VaList => "va_list".to_owned(),
            Passing::ResultAddress => "result_address".to_owned(),
            Passing::Environment => "environment".to_owned(),
            _ => scalar.name().to_owned(),
        }
    }

    fn global(&self, global: &Global, total: &mut u64) -> Valid {
        let (linkage, is_blank): (Linkage, bool) =
            (global.symbol.linkage, global.bytes.is_empty() && global.addresses.is_empty());
        require(!global.may_be_code || !linkage.is_defined() && !global.is_thread_local, || {
            "only an external global that is not thread-local can be `untyped`".into()
        })?;
        if global.is_alias {
            return self.alias(global);
        } else if !linkage.is_defined() {
            self.memory(global.size.max(1), global.align, &mut 0, "the global is")?;
            return require(is_blank, || "an external global has no initial data".into());
        }
        self.memory(global.size.max(global.symbol.section.is_some().into()), global.align, total, "the globals are")?;
        require(global.bytes.len() <= global.size as usize, || "there are more bytes than its size".into())?;
        let is_plain: bool = !global.read_only && !global.is_thread_local && global.symbol.section.is_none();
        require(linkage != Linkage::Common || is_blank && is_plain, || {
            "a common global is a plain variable, with no initial data and no section".into()
        })?;
        let mut end: u64 = 0;
        for &Address { offset, referent, addend } in &global.addresses {
            require(u64::from(offset) >= end, || format!("the address at {offset} overlaps another"))?;
            end = u64::from(offset) + u64::from(self.layout.pointer_size);
            require(end <= global.size.into(), || format!("the address at {offset} ends past the global's size"))?;
            let mut under = global.bytes.iter().take(end as usize).skip(offset as usize);
            require(under.all(|&byte| byte == 0), || format!("the address at {offset} overlaps other data"))?;
            require(addend.unsigned_abs() <= self.layout.address_mask() as u64, || {
                format!("what is added to the address at {offset} does not fit a pointer")
            })?;
            self.referent(referent)?;
        }
        Ok(())
    }

    fn alias(&self, alias: &Global) -> Valid {
        let Symbol { linkage, section, .. } = &alias.symbol;
        require(matches!(linkage, Linkage::Local | Linkage::Exported | Linkage::Weak) && section.is_none(), || {
            "an alias is local, exported or weak, and has no section".into()
        })?;
        let (&[Address { referent, addend, .. }], []) = (&alias.addresses[..], &alias.bytes[..]) else {
            return Err("an alias has one address, and no data".into());
        };
        let is_thread_local: bool = match referent {
            Referent::Global(id) => {
                let global: &Global = row(&self.globals, id.0, "global")?;
                require(global.has_memory() && global.symbol.linkage != Linkage::Common, || {
                    "an alias cannot stand for what is external or common, or for another alias".into()
                })?;
                require((0..=global.size.into()).contains(&addend), || "the alias is outside its global".into())?;
                global.is_thread_local
            }
            Referent::Procedure(id) => {
                require(row(&self.procedures, id.0, "procedure")?.parent.is_none() && addend == 0, || {
                    "an alias of code stands for the start of a procedure that is not nested".into()
                })?;
                false
            }
            _ => return Err("an alias stands for a global or a procedure of its module".into()),
        };
        require(alias.is_thread_local == is_thread_local, || "an alias is `thread` just if its global is".into())
    }

    /// Checks what code or data has the address of.
    fn addressed(&self, referent: Referent) -> Valid {
        match referent {
            Referent::Global(id) => require(!row(&self.globals, id.0, "global")?.is_alias, || {
                "an alias is only for the linker; use what it stands for, or an `extern` with its symbol".into()
            }),
            Referent::Extern(id) => require(row(&self.externs, id.0, "C function")?.assembly().is_none(), || {
                "inline assembly has no address".into()
            }),
            _ => Ok(()),
        }
    }

    fn referent(&self, referent: Referent) -> Valid {
        self.addressed(referent)?;
        match referent {
            Referent::Global(id) => require(!self.globals[id].is_thread_local, || {
                "initial data cannot point to a thread-local global".into()
            }),
            Referent::Procedure(id) => require(row(&self.procedures, id.0, "procedure")?.parent.is_none(), || {
                "initial data cannot point to a nested procedure".into()
            }),
            Referent::Extern(_) => Ok(()),
            Referent::Label(id, label) => {
                row(&row(&self.procedures, id.0, "procedure")?.labels, label, "label").map(drop)
            }
        }
    }

    fn function(&self, function: &Extern) -> Valid {
        match function.inline {
            None => require(!function.symbol.linkage.is_defined(), || "a C function must be external".into())?,
            Some(_) => require(function.symbol == Symbol::default(), || "what is inline is no symbol".into())?,
        }
        function.assembly().map_or(Ok(()), |assembly| assembly.validate(function))?;
        self.signature(&function.params, &function.results)
    }

    fn aggregate(&self, aggregate: &Aggregate) -> Valid {
        self.memory(aggregate.size.max(1), aggregate.align, &mut 0, "the aggregate is")?;
        require(aggregate.size.is_multiple_of(aggregate.align), || {
            "the size must be a multiple of the alignment".into()
        })?;
        require(aggregate.fields.is_sorted_by_key(|field| field.offset), || "the fields' offsets must rise".into())?;
        let mut end: u64 = 0;
        for &Field { offset, scalar, count } in &aggregate.fields {
            require(count > 0, || format!("the field at {offset} has no elements"))?;
            require(aggregate.has_union || u64::from(offset) >= end, || {
                format!("the field at {offset} overlaps another, which only a `union` allows")
            })?;
            end = u64::from(offset) + u64::from(count) * u64::from(self.layout.size(scalar));
            require(end <= aggregate.size.into(), || format!("the field at {offset} ends past the aggregate's size"))?;
        }
        Ok(())
    }

    fn signature(&self, params: &[Passed], results: &[Passed]) -> Valid {
        for (index, &Passed { scalar, passing }) in params.iter().chain(results).enumerate() {
            match passing {
                Passing::Value | Passing::Register(_) | Passing::Stack(_) => continue,
                Passing::Memory { .. } => {}
                Passing::Aggregate(id) => row(&self.aggregates, id.0, "aggregate").map(drop)?,
                Passing::VaList => require(index < params.len(), || "a `va_list` cannot be a result".into())?,
                Passing::Environment => {
                    require(index == 0 && !params.is_empty(), || "`environment` is for the first parameter".into())?
                }
                Passing::ResultAddress => require(index == 0 && !params.is_empty() && results.is_empty(), || {
                    "`result_address` is for the first parameter of a procedure that has no result".into()
                })?,
            }
            require(scalar == Scalar::Ptr, || "what is passed from memory is given by a `ptr`".into())?;
        }
        Ok(())
    }

    fn heading(&self, id: ProcId, code: &Procedure) -> Valid {
        require(code.parent < Some(id), || "a procedure must come after the one that it is nested in".into())?;
        require(!code.blocks.is_empty(), || "a procedure needs at least one block".into())?;
        require(code.blocks[0].params.is_empty(), || "a procedure's first block has no parameters".into())?;
        require(matches!(code.symbol.linkage, Linkage::Local | Linkage::Exported | Linkage::Weak), || {
            "a procedure is local, exported or weak".into()
        })?;
        require(code.parent.is_none() || !code.is_exported(), || "a nested procedure cannot be exported".into())?;
        require(code.align == 0 || code.align.is_power_of_two() && code.align <= MAX_ALIGN, || {
            format!("the alignment must be a power of two up to {MAX_ALIGN}")
        })?;
        code.labels.iter().try_for_each(|label| row(&code.blocks, label.0, "block").map(drop))?;
        let params: Vec<Passed> = code.params.iter().map(Param::passed).collect();
        self.signature(&params, &code.results)?;
        require(code.parent.is_none() || !params.contains(&Passed::ENVIRONMENT), || {
            "a nested procedure takes no `environment`".into()
        })?;
        if code.is_exported() && code.name == "main" {
            let all: [Scalar; 3] = [Scalar::Int, Scalar::Ptr, Scalar::Ptr];
            let scalars: Vec<Scalar> = params.iter().map(|param| param.scalar).collect();
            let takes: bool = scalars.len() != 1 && all.starts_with(&scalars) && !code.variadic;
            let gives: bool = matches!(code.results[..], [Passed { scalar: Scalar::Int, .. }]);
            require(takes && gives && params.iter().all(|param| param.passing.is_plain()), || {
                "`main` takes nothing, `(int, ptr)` or `(int, ptr, ptr)`, and returns `int`".into()
            })?;
        }
        Ok(())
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
        let (Node { op, payload, .. }, ty): (Node, Type) = (*node, node.op.ty());
        for (index, (&operand, &wanted)) in node.operands().iter().zip(op.operands()).enumerate() {
            let found: Type = self.code.nodes[operand].op.result();
            require(found == wanted, || format!("operand {} of {op} must be `{wanted}`, not `{found}`", index + 1))?;
        }
        if op.family().is_shift()
            && let Some(count) = self.code.nodes[node.kids[1]].integer()
        {
            let most: i64 = i64::from(op.ty().bits()) - 1;
            require((0..=most).contains(&count), || format!("a constant count of {op} must be from 0 to {most}"))?;
        }
        match op.info().payload {
            Payload::None => require(payload == 0, || format!("{op} has no payload")),
            Payload::Bits => require(ty.unsigned(payload) as i64 == payload, || format!("{payload} is no `{ty}`")),
            Payload::Int => require(ty.signed(payload) == payload, || format!("{payload} does not fit an `{ty}`")),
            Payload::Align => {
                require(payload == 0 || payload.count_ones() == 1 && (1..=MAX_ALIGN.into()).contains(&payload), || {
                    format!("the alignment of {op} must be a power of two up to {MAX_ALIGN}")
                })
            }
            Payload::Extern => self.module.addressed(Referent::Extern(ExternId(payload as u32))),
            Payload::Label => row(&self.code.labels, payload, "label").map(drop),
            Payload::Address => {
                require(payload & self.module.layout.address_mask() == payload, || format!("{payload} is no address"))
            }
            Payload::Scale => require(matches!(payload, 2 | 4 | 8), || format!("the scale of {op} must be 2, 4 or 8")),
            Payload::Temp => self.temp(TempId(payload as u32), op.result()),
            Payload::Global => self.module.addressed(Referent::Global(GlobalId(payload as u32))),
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
            Action::VolatileLoad { temp, scalar, address, .. } => {
                self.tree(address, Type::Ptr).and(self.temp(temp, scalar.ty()))
            }
            Action::VolatileStore { scalar, address, value, .. } => {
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

    fn list(&self, types: &[Passed]) -> String {
        types.iter().map(|&passed| self.module.type_name(passed)).collect::<Vec<String>>().join(", ")
    }

    fn call(&self, call: &Call) -> Valid {
        call.arguments.iter().try_for_each(|argument| self.tree(argument.value, argument.scalar.ty()))?;
        call.results.iter().try_for_each(|result| self.temp(result.temp, result.scalar.ty()))?;
        let given: Vec<Passed> = call.arguments.iter().map(Argument::passed).collect();
        let taken: Vec<Passed> = call.results.iter().map(Param::passed).collect();
        self.module.signature(&given, &taken)?;
        let temps: FxHashSet<TempId> = call.results.iter().map(|result| result.temp).collect();
        require(temps.len() == taken.len(), || "two results go to one temporary".into())?;
        let (named, unnamed): (&[Passed], &[Passed]) = (given
            .split_at_checked(call.named.map_or(given.len(), |named| named as usize)))
        .ok_or("there are fewer arguments than named parameters")?;
        if let Some(narrow) = unnamed.iter().find(|passed| passed.scalar.stored() != passed.scalar.ty()) {
            return Err(format!("a {} goes to `...` as an `int`", narrow.scalar));
        }
        require(!unnamed.contains(&Passed::RESULT_ADDRESS), || "`result_address` cannot go to `...`".into())?;
        require(!unnamed.contains(&Passed::ENVIRONMENT), || "`environment` cannot go to `...`".into())?;
        require(!given.contains(&Passed::ENVIRONMENT) || !matches!(call.callee, Callee::Value { .. }), || {
            "a procedure value takes no `environment`".into()
        })?;
        require(!call.is_tail || !matches!(call.callee, Callee::Runtime(_) | Callee::Intrinsic(_)), || {
            "a call of this callee cannot be a `tail` call".into()
        })?;
        require(!call.returns_twice || !matches!(call.callee, Callee::Runtime(_) | Callee::Intrinsic(_)), || {
            "the callee does not return twice".into()
        })?;
        let (params, variadic, results): (Vec<Passed>, bool, Vec<Passed>) = match call.callee {
            Callee::Value { code, env } => return self.tree(code, Type::Ptr).and(self.tree(env, Type::Ptr)),
            Callee::Pointer(code) => return self.tree(code, Type::Ptr),
            Callee::Runtime(routine) => {
                (vec![routine.param().into()], false, routine.result().into_iter().map(Passed::from).collect())
            }
            Callee::Intrinsic(intrinsic) => self.intrinsic(intrinsic, &given, &taken)?,
            Callee::Extern(id) => {
                let function: &Extern = row(&self.module.externs, id.0, "C function")?;
                (function.params.clone(), function.variadic, function.results.clone())
            }
            Callee::Direct(id) => {
                let procedure: &Procedure = row(&self.module.procedures, id.0, "procedure")?;
                self.visible(procedure)?;
                (procedure.params.iter().map(Param::passed).collect(), procedure.variadic, procedure.results.clone())
            }
        };
        require(named == params, || format!("the callee takes ({}), not ({})", self.list(&params), self.list(&given)))?;
        require(variadic == call.named.is_some(), || {
            format!("the callee is {}variadic", if variadic { "" } else { "not " })
        })?;
        match (&results[..], &taken[..]) {
            ([], [_, ..]) => Err("the callee has no result".into()),
            ([only], []) if only.passing.is_plain() => Ok(()),
            (_, []) => require(results.is_empty(), || {
                format!("the callee returns `{}`, which the call must take", self.list(&results))
            }),
            _ => require(results == taken, || {
                format!("the callee returns `{}`, not `{}`", self.list(&results), self.list(&taken))
            }),
        }
    }

    /// The parameters of an intrinsic, that it is not variadic, and its results. Some depend on the call's own.
    fn intrinsic(
        &self,
        intrinsic: Intrinsic,
        given: &[Passed],
        taken: &[Passed],
    ) -> Valid<(Vec<Passed>, bool, Vec<Passed>)> {
        let pointer: Passed = Scalar::Ptr.into();
        let (params, results): (Vec<Passed>, Vec<Passed>) = match intrinsic {
            Intrinsic::Alloca { align } => {
                self.module.memory(1, align, &mut 0, "the memory is")?;
                let size: Option<Scalar> = given.first().map(|size| size.scalar).filter(|size| size.ty().is_integer());
                (vec![size.unwrap_or(Scalar::Int).into()], vec![pointer])
            }
            Intrinsic::StackSave => (Vec::new(), vec![pointer]),
            Intrinsic::StackRestore => (vec![pointer], Vec::new()),
            Intrinsic::VaStart => {
                require(self.code.variadic, || "`va_start` needs a procedure whose parameters end in `...`".into())?;
                (vec![pointer], Vec::new())
            }
            Intrinsic::VaArg => {
                let &[result] = taken else { return Err("`va_arg` has one result, which the call must take".into()) };
                require(result.scalar.stored() == result.scalar.ty(), || {
                    format!("a {} comes from `...` as an `int`", result.scalar)
                })?;
                (vec![pointer], vec![result])
            }
            Intrinsic::VaCopy => (vec![pointer; 2], Vec::new()),
            Intrinsic::Adjust { .. } => return Err("only a back end can adjust the stack pointer".into()),
        };
        Ok((params, false, results))
    }

    fn values(&self, values: &[NodeId], types: impl Iterator<Item = Type>) -> Valid {
        values.iter().zip(types).try_for_each(|(&value, ty)| self.tree(value, ty))
    }

    /// `taken` has the parameters of the procedure and of the earlier blocks.
    fn params(&self, block: &Block, taken: &mut FxHashSet<TempId>) -> Valid {
        block.params.iter().try_for_each(|&param| {
            row(&self.code.temps, param.0, "temporary")?;
            require(taken.insert(param), || "a block's parameter is also another parameter".into())
        })
    }

    fn exit(&self, block: &Block) -> Valid {
        require(block.arguments.is_empty() || matches!(block.exit, Exit::Jump(_)), || {
            "only a jump has arguments".into()
        })?;
        let mut targets: Vec<BlockId> = Vec::new();
        block.exit.each_target(|target| targets.push(target));
        for target in &targets {
            let params: &[TempId] = &row(&self.code.blocks, target.0, "block")?.params;
            require(params.len() == block.arguments.len(), || {
                let (taken, given): (usize, usize) = (params.len(), block.arguments.len());
                format!(
                    "the block that it goes to takes {taken} argument{}, not {given}",
                    if taken == 1 { "" } else { "s" }
                )
            })?;
            params.iter().try_for_each(|param| row(&self.code.temps, param.0, "temporary").map(drop))?;
            self.values(&block.arguments, params.iter().map(|&param| self.code.temps[param]))?;
        }
        require(!targets.contains(&BlockId(0)), || "nothing may jump to a procedure's first block".into())?;
        let results: &[Passed] = &self.code.results;
        match &block.exit {
            Exit::Branch { cond, .. } => self.tree(*cond, Type::Cond),
            Exit::Switch { value, cases, .. } => {
                require(cases.is_sorted_by(|a, b| a.0 < b.0), || "two cases have one value".into())?;
                let ty: Type = Some(self.code.type_of(*value)).filter(|ty| ty.is_integer()).unwrap_or(Type::Int);
                require(cases.iter().all(|case| ty.signed(case.0) == case.0), || {
                    format!("a case does not fit an `{ty}`")
                })?;
                self.tree(*value, ty)
            }
            Exit::Table { targets, .. } if targets.is_empty() => Err("a table needs at least one block".into()),
            Exit::Table { index, .. } => self.tree(*index, Type::Int),
            Exit::Computed { address, .. } => self.tree(*address, Type::Ptr),
            Exit::Return(values) if values.len() == results.len() => {
                self.values(values, results.iter().map(|result| result.scalar.ty()))
            }
            Exit::Return(_) if results.is_empty() => Err("the procedure has no result".into()),
            Exit::Return(_) => Err(format!("the procedure must return `{}`", self.list(results))),
            Exit::Jump(_) | Exit::Unreachable => Ok(()),
        }
    }
}
