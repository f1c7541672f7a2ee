//! Counts the levels of calls in a recursive program, on a machine whose return addresses have a stack of their own.
//!
//! No tree can read that stack's pointer. So one procedure on each cycle of calls adds to a counter while it runs: the most
//! calls that can lead from it to the next such procedure. `frame/bare/return_stack.rs` works out the counter's limit.

use crate::legalise::call_graph::CallGraph;
use crate::legalise::library::Library;
use crate::target::description::Description;
use selgen_ir::tree::*;

/// The most levels that a byte counts, with room to add as many again.
const MOST_IN_A_BYTE: u32 = 128;

/// The counting that a module has been given.
pub struct DepthChecks {
    /// The procedures that count.
    pub counted: Vec<ProcId>,
    /// It writes a message and stops the program.
    pub report: ProcId,
    /// A constant of the counter's type, which the back end fills in.
    pub limit: GlobalId,
    /// Whether the limit guards the stack of frames too, which then has no tests.
    pub guards_frames: bool,
}

/// Adds the counting to a procedure on each cycle, if the machine has a return stack.
pub fn add(
    module: &mut Module,
    library: &mut Library<'_>,
    description: &Description,
    counted: &[ProcId],
    guards_frames: bool,
) -> Option<DepthChecks> {
    let levels: u32 = description.convention.return_stack.filter(|_| !counted.is_empty())? / module.layout.pointer_size;
    let ty: Type = if levels <= MOST_IN_A_BYTE { Type::Int8 } else { Type::Int16 };
    let steps: Vec<u64> = CallGraph::new(module, description).calls_up_to(counted);
    let report: ProcId = library.link(module, "report")?;
    let (size, align): (u32, u32) = (ty.bits() / 8, module.layout.align(Scalar::of(ty)));
    let counter: GlobalId = module.add_global(Global { name: "depth".to_owned(), size, align, ..Global::default() });
    let (name, bytes): (String, Vec<u8>) = ("depth_limit".to_owned(), vec![0; size as usize]);
    let limit: GlobalId = module.add_global(Global { name, size, align, bytes, read_only: true, ..Global::default() });
    let files: SourceFiles = module.source_files();
    for &id in counted {
        let (file, line): (&str, u32) = files.locate(module.procedures[id].line);
        let message: GlobalId = module.add_string(format!("{file}:{line}: error: stack overflow\n").as_bytes(), 0);
        let step: i64 = steps[id.index()].min(u64::from(levels) - 1) as i64;
        Counter { ty, counter, limit, report }.count(&mut module.procedures[id], step, message);
    }
    for code in module.procedures.iter_mut().filter(|code| returns_twice(code)) {
        Counter { ty, counter, limit, report }.restore_after_jumps(code);
    }
    Some(DepthChecks { counted: counted.to_vec(), report, limit, guards_frames })
}

fn returns_twice(code: &Procedure) -> bool {
    crate::abi::entry_points::calls(code).any(|call| call.returns_twice)
}

struct Counter {
    ty: Type,
    counter: GlobalId,
    limit: GlobalId,
    report: ProcId,
}

impl Counter {
    fn load(&self, code: &mut Procedure, global: GlobalId) -> NodeId {
        let address: NodeId = code.leaf(Op::Global, global.0);
        code.apply(Family::Load.of(self.ty), &[address])
    }

    fn store(&self, out: &mut Splitter<'_>, value: NodeId) {
        let address: NodeId = out.code.leaf(Op::Global, self.counter.0);
        let store: NodeId = out.code.apply(Family::Store.of(self.ty), &[address, value]);
        out.emit(Action::Store(store));
    }

    fn add(&self, out: &mut Splitter<'_>, step: i64) {
        let terms: [NodeId; 2] = [self.load(out.code, self.counter), out.code.constant(self.ty, step)];
        let sum: NodeId = out.code.apply(Family::Add.of(self.ty), &terms);
        self.store(out, sum);
    }

    fn count(&self, code: &mut Procedure, step: i64, message: GlobalId) {
        let mut is_first: bool = true;
        Splitter::run(code, |out, block| {
            if std::mem::take(&mut is_first) {
                out.line = out.code.line;
                self.add(out, step);
                let operands: [NodeId; 2] = [self.counter, self.limit].map(|global| self.load(out.code, global));
                let cond: NodeId = out.code.apply(Family::LtU.of(self.ty), &operands);
                let (yes, no): (BlockId, BlockId) = (out.code.new_block(), out.code.new_block());
                let text: NodeId = out.code.leaf(Op::Global, message.0);
                let action: Action = Action::call(Callee::Direct(self.report), &[(Scalar::Ptr, text)], None);
                let (stmts, line): (Vec<Stmt>, u32) = (vec![Stmt { action, line: out.line }], out.line);
                out.code.blocks[no] = Block { stmts, exit: Exit::Unreachable, line, ..Block::default() };
                out.end(Exit::Branch { cond, yes, no });
                out.start(yes);
            }
            for Stmt { action, line } in block.stmts {
                out.line = line;
                out.emit(action);
            }
            out.line = block.line;
            if matches!(block.exit, Exit::Return(_)) {
                self.add(out, -step);
            }
            out.end(block.exit);
        });
    }

    /// A `longjmp` passes over the returns of the procedures in between.
    fn restore_after_jumps(&self, code: &mut Procedure) {
        crate::optimise::rewrite::replace_actions(code, |out, _, action| {
            if !matches!(&action, Action::Call(call) if call.returns_twice) {
                return out.emit(action);
            }
            let now: NodeId = self.load(out.code, self.counter);
            let kept: NodeId = crate::legalise::save(out, now);
            out.emit(action);
            self.store(out, kept);
        });
    }
}
