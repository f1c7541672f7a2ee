//! Runs constructors and destructors where there is no loader, as on a bare machine and in the interpreter. The arrays that an ELF
//! loader would walk become direct calls, so the call graph stays exact.

use super::*;
use rustc_hash::FxHashSet;

const ARRAYS: [&str; 3] = [".preinit_array", ".init_array", ".fini_array"];

impl Module {
    /// Whether it has constructors or destructors.
    pub(crate) fn has_constructors(&self) -> bool {
        let mut sections = self.globals.iter().filter_map(|global| global.symbol.section.as_deref());
        sections.any(|section| ARRAYS.iter().any(|array| section.starts_with(array)))
    }

    /// Has `main` run the constructors first, and has its return and the calls of `exit` run the destructors.
    pub fn call_constructors(&mut self) {
        let Some(main) = self.main() else { return };
        let [first, others, last]: [Vec<Referent>; 3] = ARRAYS.map(|name| take(self, name));
        let (constructors, destructors): (Vec<Referent>, Vec<Referent>) =
            ([first, others].concat(), last.into_iter().rev().collect());
        let finish: Option<ProcId> = (!destructors.is_empty()).then(|| add_finish(self, &destructors));
        if let Some(finish) = finish {
            wrap_exit(self, finish);
        }
        if finish.is_some() || !constructors.is_empty() {
            wrap_main(self, main, &constructors, finish);
        }
    }
}

/// Takes the globals out of an array's sections, and returns what they point to in the linker's order: by the number after
/// the section's name, with those that have none last.
fn take(module: &mut Module, array: &str) -> Vec<Referent> {
    let rank = |global: &Global| match global.symbol.section.as_deref()?.strip_prefix(array)? {
        "" => Some(u64::MAX),
        suffix => suffix.strip_prefix('.').map(|number| number.parse().unwrap_or(u64::MAX)),
    };
    let mut parts: Vec<(u64, usize)> =
        module.globals.iter().enumerate().filter_map(|(index, global)| Some((rank(global)?, index))).collect();
    if parts.is_empty() {
        return Vec::new();
    }
    parts.sort_unstable();
    let in_trees = module.procedures.iter().flat_map(|code| &code.nodes).filter(|node| node.op == Op::Global);
    let in_trees = in_trees.map(|node| Referent::Global(GlobalId(node.payload as u32)));
    let in_data = module.globals.iter().flat_map(|global| &global.addresses).map(|address| address.referent);
    let used: FxHashSet<Referent> = in_trees.chain(in_data).collect();
    let mut entries: Vec<Referent> = Vec::new();
    for (_, index) in parts {
        let global: &mut Global = &mut module.globals[index];
        entries.extend(global.addresses.iter().map(|address| address.referent));
        global.symbol.section = None;
        // A call through a pointer would otherwise count as a call of each.
        if global.symbol.linkage == Linkage::Local && !used.contains(&Referent::Global(GlobalId::new(index))) {
            global.addresses.clear();
        }
    }
    entries
}

/// Calls of some functions. Those with parameters get zeros.
fn calls(module: &Module, code: &mut Procedure, entries: &[Referent]) -> Vec<Stmt> {
    let call = |entry: &Referent| {
        let (callee, params): (Callee, Vec<Scalar>) = match *entry {
            Referent::Procedure(id) => {
                (Callee::Direct(id), module.procedures[id].params.iter().map(|it| it.scalar).collect())
            }
            Referent::Extern(id) => {
                (Callee::Extern(id), module.externs[id].params.iter().map(|it| it.scalar).collect())
            }
            _ => return None,
        };
        let zeros: Vec<(Scalar, NodeId)> = params.into_iter().map(|it| (it, code.constant(it.ty(), 0))).collect();
        Some(Stmt { action: Action::call(callee, &zeros, None), line: code.line })
    };
    entries.iter().filter_map(call).collect()
}

fn push(module: &mut Module, mut code: Procedure) -> ProcId {
    code.compact();
    module.procedures.push(code);
    ProcId::new(module.procedures.len() - 1)
}

/// Adds the procedure that runs the destructors. It does nothing the second time, since a destructor may call `exit`.
fn add_finish(module: &mut Module, destructors: &[Referent]) -> ProcId {
    let flag: Global = Global { name: "is_finishing".to_owned(), size: 1, align: 1, ..Global::default() };
    let flag: GlobalId = module.add_global(flag);
    let mut code: Procedure = Procedure { name: "finish".to_owned(), ..Procedure::default() };
    let [start, yes, no]: [BlockId; 3] = [(); 3].map(|()| code.new_block());
    let address: NodeId = code.leaf(Op::Global, flag.0);
    let operands: [NodeId; 2] = [code.apply(Op::LoadB, &[address]), code.constant(Type::Int, 0)];
    code.blocks[start].exit = Exit::Branch { cond: code.apply(Op::Eq, &operands), yes, no };
    let operands: [NodeId; 2] = [code.leaf(Op::Global, flag.0), code.constant(Type::Int, 1)];
    let mut stmts: Vec<Stmt> = vec![Stmt { action: Action::Store(code.apply(Op::StoreB, &operands)), line: 0 }];
    stmts.extend(calls(module, &mut code, destructors));
    code.blocks[yes] = Block { stmts, exit: Exit::Jump(no), ..Block::default() };
    code.blocks[no].exit = Exit::Return(Vec::new());
    push(module, code)
}

/// Sends the uses of `exit` to a procedure that calls `finish` first.
fn wrap_exit(module: &mut Module, finish: ProcId) {
    let is_exit: Vec<bool> = module.externs.iter().map(|function| function.name == "exit").collect();
    if !is_exit.contains(&true) {
        return;
    }
    let wrapper: ProcId = ProcId::new(module.procedures.len());
    for code in &mut module.procedures {
        for node in code.nodes.iter_mut().filter(|node| node.op == Op::Extern && is_exit[node.payload as usize]) {
            *node = Node::new(Op::Code, wrapper.0.into(), &[]);
        }
        for stmt in code.blocks.iter_mut().flat_map(|block| &mut block.stmts) {
            if let Action::Call(call) = &mut stmt.action
                && matches!(call.callee, Callee::Extern(id) if is_exit[id.index()])
                && call.arguments.iter().map(Argument::passed).eq([Scalar::Int.into()])
                && call.results.is_empty()
            {
                (call.callee, call.named) = (Callee::Direct(wrapper), None);
            }
        }
    }
    for address in module.globals.iter_mut().flat_map(|global| &mut global.addresses) {
        if matches!(address.referent, Referent::Extern(id) if is_exit[id.index()]) {
            address.referent = Referent::Procedure(wrapper);
        }
    }
    let exit: ExternId = module.add_extern(Extern::new("exit", &[Scalar::Int], false, None));
    let mut code: Procedure = Procedure { name: "exit".to_owned(), ..Procedure::default() };
    let status: TempId = code.new_temp(Type::Int);
    code.params.push(Param::new(status, Scalar::Int));
    let mut stmts: Vec<Stmt> = calls(module, &mut code, &[finish.into()]);
    stmts.push(Stmt { action: Action::call(Callee::Extern(exit), &[(Scalar::Int, code.read(status))], None), line: 0 });
    code.blocks.push(Block { stmts, exit: Exit::Unreachable, ..Block::default() });
    push(module, code);
}

/// Makes `main` local, and adds a new one around it.
fn wrap_main(module: &mut Module, main: ProcId, constructors: &[Referent], finish: Option<ProcId>) {
    let old: &mut Procedure = &mut module.procedures[main];
    let (symbol, line): (Symbol, u32) = (std::mem::take(&mut old.symbol), old.line);
    let mut code: Procedure =
        Procedure { name: old.name.clone(), symbol, line, results: old.results.clone(), ..Procedure::default() };
    code.params = old.params.iter().map(|param| Param::new(code.new_temp(param.scalar.ty()), param.scalar)).collect();
    let arguments: Vec<(Scalar, NodeId)> =
        code.params.clone().iter().map(|param| (param.scalar, code.read(param.temp))).collect();
    let status: TempId = code.new_temp(Type::Int);
    let mut stmts: Vec<Stmt> = calls(module, &mut code, constructors);
    stmts.push(Stmt { action: Action::call(Callee::Direct(main), &arguments, Some((Scalar::Int, status))), line });
    stmts.extend(calls(module, &mut code, finish.map(Referent::from).as_slice()));
    let exit: Exit = Exit::Return(vec![code.read(status)]);
    code.blocks.push(Block { stmts, exit, line, ..Block::default() });
    push(module, code);
}
