//! Turns each function into a procedure.

mod call;
mod instruction;
mod values;

use super::opcode::Opcode;
use super::symbols::{Linked, calls_by_name};
use super::syntax::{self, Abi, Class, Counts, DebugFile, Function, Jump, Name, Program, Temp, Value};
use super::{Options, pointers, promote};
use crate::tree::*;
use call::Externs;
use rustc_hash::FxHashMap;
use values::{Local, Step};

/// The types as which a function takes and gives its values.
pub struct Heading {
    pub params: Vec<Passed>,
    pub result: Option<Passed>,
    /// Whether the result looks like a pointer, however it is passed.
    pub gives_pointer: bool,
}

/// How a value is passed where the other side's choice of pointers is not known.
fn passed(abi: Abi) -> Passed {
    match abi {
        Abi::Base(class) => Scalar::of(class.ty()).into(),
        Abi::Narrow(_) => Scalar::Int.into(),
        Abi::Aggregate(id) => id.into(),
        Abi::Environment => Passed::ENVIRONMENT,
    }
}

impl Heading {
    fn new(function: &Function, types: &[Type], is_private: bool, options: &Options) -> Heading {
        let word: Abi = Abi::Base(Class::address(&options.layout));
        let choose =
            |abi: Abi, is_pointer: bool| if is_pointer && abi == word { Scalar::Ptr.into() } else { passed(abi) };
        let is_main: bool = function.name == "main" && function.symbol.linkage != Linkage::Local;
        let param = |(index, &(abi, temp)): (usize, &(Abi, Temp))| {
            choose(abi, if is_main { index > 0 } else { is_private && types[temp as usize] == Type::Ptr })
        };
        let gives_pointer: bool = function.blocks.iter().any(|block| match block.jump {
            Jump::Return(Value::Temp(temp)) => types[temp as usize] == Type::Ptr,
            jump => matches!(jump, Jump::Return(Value::Symbol(_))),
        });
        let is_pointer: bool = if is_private { gives_pointer } else { options.returns_pointers_twice && !is_main };
        Heading {
            params: function.params.iter().enumerate().map(param).collect(),
            result: function.result.map(|abi| choose(abi, is_pointer)),
            gives_pointer,
        }
    }
}

/// What all functions are lowered with.
#[derive(Clone, Copy)]
struct Context<'l> {
    options: &'l Options,
    names: &'l [Name<'l>],
    referents: &'l [Option<Referent>],
    headings: &'l [Heading],
    debug_files: &'l [DebugFile],
}

pub fn program(program: Program<'_>, linked: &Linked, options: &Options) -> Module {
    let Program { mut module, names, mut functions, debug_files, .. } = program;
    let (mut headings, mut all_types): (Vec<Heading>, Vec<Vec<Type>>) = (Vec::new(), Vec::new());
    let returns_twice: Vec<bool> = names.iter().map(|name| Extern::is_named_as_returning_twice(&name.text)).collect();
    for (function, &is_private) in functions.iter_mut().zip(&linked.is_private) {
        // After a `longjmp`, only memory is sure to have its latest value.
        if !calls_by_name(function).any(|(name, _)| returns_twice[name]) {
            promote::run(function);
        }
        let types: Vec<Type> = pointers::types(function, Class::address(&options.layout), &headings);
        headings.push(Heading::new(function, &types, is_private, options));
        all_types.push(types);
    }
    let context: Context<'_> = Context {
        options,
        names: &names,
        referents: &linked.referents,
        headings: &headings,
        debug_files: &debug_files,
    };
    let mut externs: Externs = Externs::default();
    for (function, types) in functions.into_iter().zip(all_types) {
        let code: Procedure = Lowerer::new(context, &mut module, &mut externs, &function, &types).procedure();
        module.procedures.push(code);
    }
    module
}

struct Lowerer<'l> {
    context: Context<'l>,
    module: &'l mut Module,
    externs: &'l mut Externs,
    function: &'l Function,
    id: ProcId,
    code: Procedure,
    /// The class of addresses.
    address: Class,
    /// For each of the function's temporaries.
    locals: Vec<Local>,
    /// The statements of the present block.
    steps: Vec<(Step, u32)>,
    /// How many steps the earlier blocks had. A step's *time* counts on from that.
    start: usize,
    /// The time just after the last step that may have written memory, and just after the last that set each of the IR's
    /// temporaries.
    memory_written: usize,
    temps_written: Vec<usize>,
    line: u32,
    /// If the lines come from `dbgloc`, the module's line that comes before the first of their file.
    debug_lines: Option<u32>,
}

impl<'l> Lowerer<'l> {
    fn new(
        context: Context<'l>,
        module: &'l mut Module,
        externs: &'l mut Externs,
        function: &'l Function,
        types: &[Type],
    ) -> Lowerer<'l> {
        let facts = types.iter().zip(function.counts()).zip(pointers::purity(function));
        let local = |((&ty, counts), is_pure): ((&Type, Counts), bool)| Local::new(ty, counts, is_pure);
        let location = |instruction: &syntax::Instruction| match instruction.opcode {
            Opcode::Location(line @ 1..) => Some(line),
            _ => None,
        };
        let first: Option<(u32, u32)> = function
            .debug_file
            .and_then(|file| Some((context.debug_files[file].after, function.instructions.iter().find_map(location)?)));
        Lowerer {
            context,
            id: ProcId::new(module.procedures.len()),
            address: Class::address(&module.layout),
            module,
            externs,
            function,
            code: Procedure::default(),
            locals: facts.map(local).collect(),
            steps: Vec::new(),
            start: 0,
            memory_written: 0,
            temps_written: Vec::new(),
            line: first.map_or(function.line, |(after, line)| after + line),
            debug_lines: first.map(|(after, _)| after),
        }
    }

    /// Goes to a line of the text, which counts unless the function has its own.
    fn at(&mut self, line: u32) {
        if self.debug_lines.is_none() {
            self.line = line;
        }
    }

    fn procedure(mut self) -> Procedure {
        let (function, heading): (&Function, &Heading) = (self.function, &self.context.headings[self.id.index()]);
        self.code = Procedure {
            is_volatile_explicit: true,
            polls: true,
            name: function.name.clone(),
            symbol: function.symbol.clone(),
            variadic: function.is_variadic,
            results: Vec::from_iter(heading.result),
            line: self.line,
            blocks: vec![Block::default(); function.blocks.len()],
            ..Procedure::default()
        };
        for (&(_, temp), &passed) in function.params.iter().zip(&heading.params) {
            let received: TempId = self.receiver(temp, passed.scalar.ty());
            self.code.params.push(Param::new(received, passed));
            self.received(temp, received);
        }
        // The values of the phis on each edge, in their order.
        let mut edges: FxHashMap<(u32, u32), Vec<Value>> = FxHashMap::default();
        for (to, block) in (0..).zip(&function.blocks) {
            for &(from, value) in block.phis.iter().flat_map(|phi| &phi.sources) {
                edges.entry((from, to)).or_default().push(value);
            }
        }
        // A block that is added on an edge goes right after the edge's start.
        let mut order: Vec<BlockId> = Vec::with_capacity(function.blocks.len());
        for index in 0..function.blocks.len() as u32 {
            let first_added: u32 = self.code.blocks.len() as u32;
            self.block(index, &edges);
            order.extend([index].into_iter().chain(first_added..self.code.blocks.len() as u32).map(BlockId));
        }
        self.code.reorder(&order);
        self.code.compact();
        self.code
    }

    fn block(&mut self, index: u32, edges: &FxHashMap<(u32, u32), Vec<Value>>) {
        let function: &Function = self.function;
        let block: &syntax::Block = &function.blocks[index as usize];
        let mut params: Vec<TempId> = Vec::with_capacity(block.phis.len());
        for phi in &block.phis {
            // No temporary may be the parameter of two blocks.
            let Local { ty, counts, .. } = self.locals[phi.result as usize];
            let param: TempId = if counts.assignments == 1 { self.temp(phi.result) } else { self.code.new_temp(ty) };
            self.at(phi.line);
            self.received(phi.result, param);
            params.push(param);
        }
        for instruction in &function.instructions[block.instructions.clone()] {
            self.at(instruction.line);
            self.instruction(instruction, index == 0);
        }
        self.at(block.line);
        let (exit, arguments): (Exit, Vec<NodeId>) = match block.jump {
            Jump::Test(value, yes, no) if yes != no => {
                let cond: NodeId = self.condition(value);
                let [yes, no]: [BlockId; 2] = [yes, no].map(|to| self.edge(to, edges.get(&(index, to))));
                (Exit::Branch { cond, yes, no }, Vec::new())
            }
            Jump::Always(to) | Jump::Test(_, to, _) => {
                (Exit::Jump(BlockId(to)), self.arguments(to, edges.get(&(index, to))))
            }
            Jump::Return(value) => (Exit::Return(Vec::from_iter(self.returned(value))), Vec::new()),
            Jump::Halt => {
                self.halt();
                (Exit::Unreachable, Vec::new())
            }
        };
        let stmts: Vec<Stmt> = self.statements();
        self.code.blocks[index as usize] = Block { params, stmts, exit, arguments, line: self.line, is_cold: false };
    }

    /// The trees for the phis of a block.
    fn arguments(&mut self, to: u32, values: Option<&Vec<Value>>) -> Vec<NodeId> {
        let function: &Function = self.function;
        let pairs = function.blocks[to as usize].phis.iter().zip(values.into_iter().flatten());
        pairs.map(|(phi, &value)| self.value(value, self.locals[phi.result as usize].ty)).collect()
    }

    /// Where a branch goes to reach a block. Only a jump can pass values to phis.
    fn edge(&mut self, to: u32, values: Option<&Vec<Value>>) -> BlockId {
        if values.is_none() {
            return BlockId(to);
        }
        let (id, arguments): (BlockId, Vec<NodeId>) = (self.code.new_block(), self.arguments(to, values));
        self.code.blocks[id] = Block { exit: Exit::Jump(BlockId(to)), arguments, line: self.line, ..Block::default() };
        id
    }

    fn condition(&mut self, value: Value) -> NodeId {
        let mut tested: NodeId = self.natural(value, Class::W);
        if self.code.nodes[tested].op.family() == Family::Set {
            return self.code.nodes[tested].kids[0];
        } else if self.address != Class::W || self.code.type_of(tested) != Type::Ptr {
            tested = self.cast(tested, Type::Int);
        }
        let ty: Type = self.code.type_of(tested);
        let zero: NodeId = self.code.constant(ty, 0);
        self.code.apply(Family::Ne.of(ty), &[tested, zero])
    }

    /// What `ret` gives. It may have no value even if the function has a type, and any will do then.
    fn returned(&mut self, value: Value) -> Option<NodeId> {
        let (abi, passed): (Abi, Passed) = self.function.result.zip(self.code.results.first().copied())?;
        Some(match (value, abi) {
            (Value::None, Abi::Aggregate(id)) => {
                let Aggregate { size, align, .. } = self.module.aggregates[id];
                let slot: SlotId = self.slot(size, align);
                self.code.leaf(Op::Slot, slot.0)
            }
            _ => self.sent(value, abi, passed),
        })
    }

    fn slot(&mut self, size: u32, align: u32) -> SlotId {
        self.module.slots.push(Slot { name: String::new(), owner: self.id, size: size.max(1), align });
        SlotId::new(self.module.slots.len() - 1)
    }
}
