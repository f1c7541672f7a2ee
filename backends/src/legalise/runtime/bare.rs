//! The run-time system of a machine with no C library, which is written in IR. The machine gives it the
//! functions `put` and `exit`, perhaps `put_error`, and a heap.

use crate::legalise::read_ir;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::tree::*;
use selgen_source::Source;

/// The free blocks are kept in this many lists.
const BINS: u32 = 32;

/// What a bare machine has.
#[derive(Clone, Copy)]
pub struct Bare<'a> {
    /// Whether it has a function of this name. That takes the place of the run-time routine of the name.
    pub has_function: &'a dyn Fn(&str) -> bool,
    /// Where the heap starts. Without an address, it is a variable like any other.
    pub heap_start: Option<i64>,
    pub heap_size: u32,
}

/// The bytes of slots from which on a checked procedure's callers test for them.
const LARGE_FRAME: u32 = 128;

/// The tests for an overflow of the stack that a module has been given.
pub struct StackChecks {
    /// The procedures that call `test` when they are entered.
    pub checked: Vec<ProcId>,
    /// For each of the module's own procedures, the bytes of its frame that those test for before they call it directly.
    pub ahead: Vec<u32>,
    /// It stops the program if the stack has grown past the limit.
    pub test: ProcId,
    /// It calls `set_limit` when it is entered.
    pub main: ProcId,
    /// It sets the limit `room` bytes below its own frame.
    pub set_limit: ProcId,
    /// A constant `int`, which the back end fills in once it knows the sizes of all frames.
    pub room: GlobalId,
}

/// Copies procedures of the run-time system into a module, with all that they reach.
pub struct Linker<'a> {
    pub machine: Bare<'a>,
    library: Module,
    procedures: FxHashMap<ProcId, ProcId>,
    globals: FxHashMap<GlobalId, GlobalId>,
    slots: FxHashMap<SlotId, SlotId>,
    externs: FxHashMap<ExternId, ExternId>,
}

impl<'a> Linker<'a> {
    pub fn new(machine: Bare<'a>, module: &Module) -> Linker<'a> {
        let layout: Layout = module.layout;
        let align: u32 = layout.largest_align();
        let unit: u32 = align.max(layout.pointer_size).max(4);
        let words: [(&str, String); 11] = [
            ("pointer_at", if layout.big_endian { 8 - layout.pointer_size } else { 0 }.to_string()),
            ("int_at", if layout.big_endian { 4 } else { 0 }.to_string()),
            ("put_error", if (machine.has_function)("put_error") { "put_error" } else { "put" }.to_owned()),
            ("start", machine.heap_start.map_or("GLOBAL[heap]".to_owned(), |start| format!("CONSTP[{start}]"))),
            ("size", machine.heap_size.max(1).to_string()),
            ("align", align.to_string()),
            ("int_align", layout.int_align.to_string()),
            ("unit", unit.to_string()),
            ("unit_less_one", (unit - 1).to_string()),
            ("bins", (BINS * unit).to_string()),
            ("bin_mask", ((BINS - 1) * unit).to_string()),
        ];
        let fill = |text: String, (word, value): &(&str, String)| text.replace(&format!("{{{word}}}"), value);
        let source: Source = Source::new("bare.ir", words.iter().fold(include_str!("bare.ir").to_owned(), fill));
        let mut library: Module = read_ir(&source, layout).expect("a test reads it for each layout");
        for global in &mut library.globals {
            global.line = 0;
            if global.name == "file" {
                global.bytes = [module.file.as_bytes(), &[0]].concat();
                global.size = global.bytes.len() as u32;
            }
        }
        let (procedures, globals, slots, externs) = Default::default();
        Linker { machine, library, procedures, globals, slots, externs }
    }

    /// Links the procedure of this name, if there is one. `module` holds only the procedures from number `first` on.
    pub fn link(&mut self, name: &str, module: &mut Module, first: usize) -> Option<ProcId> {
        let id: usize = self.library.procedures.iter().position(|procedure| procedure.name == name)?;
        Some(self.procedure(ProcId::new(id), module, first))
    }

    /// Adds the tests, unless no procedure needs one or the module is no whole program.
    pub fn check_stack(&mut self, module: &mut Module, checked: Vec<ProcId>) -> Option<StackChecks> {
        let main: ProcId = module.main()?;
        if checked.is_empty() {
            return None;
        }
        let ahead: Vec<u32> = bytes_ahead(module, &checked);
        let lines: Vec<u32> = module.procedures.iter().map(|procedure| procedure.line).collect();
        let (test, set_limit) = (self.link("test_stack", module, 0)?, self.link("set_stack_limit", module, 0)?);
        let test_for = |code: &mut Procedure, id: ProcId, bytes: u32| {
            let arguments = [lines[id.index()], bytes].map(|number| (Scalar::Int, code.leaf(Op::Const, number as i32)));
            Action::call(Callee::Direct(test), &arguments, None)
        };
        for code in &mut module.procedures[..ahead.len()] {
            for block in 0..code.blocks.len() {
                for stmt in std::mem::take(&mut code.blocks[block].stmts) {
                    if let Action::Call(call) = &stmt.action
                        && let Callee::Direct(id) = call.callee
                        && ahead[id.index()] > 0
                    {
                        let action: Action = test_for(code, id, ahead[id.index()]);
                        code.blocks[block].stmts.push(Stmt { action, line: stmt.line });
                    }
                    code.blocks[block].stmts.push(stmt);
                }
            }
            code.compact();
        }
        for &id in &checked {
            let action: Action = test_for(&mut module.procedures[id], id, 0);
            call_first(&mut module.procedures[id], action);
        }
        call_first(&mut module.procedures[main], Action::call(Callee::Direct(set_limit), &[], None));
        let room: usize = self.library.globals.iter().position(|global| global.name == "stack_room")?;
        let room: GlobalId = self.globals[&GlobalId::new(room)];
        Some(StackChecks { checked, ahead, test, main, set_limit, room })
    }

    fn procedure(&mut self, id: ProcId, module: &mut Module, first: usize) -> ProcId {
        if let Some(&linked) = self.procedures.get(&id) {
            return linked;
        }
        let place: usize = module.procedures.len();
        module.procedures.push(Procedure::default());
        self.procedures.insert(id, ProcId::new(first + place));
        let mut code: Procedure = self.library.procedures[id].clone().without_lines();
        for node in code.nodes.iter_mut().filter(|node| node.op == Op::Global) {
            let global: GlobalId = GlobalId(node.payload as u32);
            let add = || module.add_global(self.library.globals[global].clone());
            node.payload = self.globals.entry(global).or_insert_with(add).0.into();
        }
        for node in code.nodes.iter_mut().filter(|node| node.op == Op::Slot) {
            let slot: SlotId = SlotId(node.payload as u32);
            let linked: &SlotId = self.slots.entry(slot).or_insert_with(|| {
                module.slots.push(Slot { owner: ProcId::new(first + place), ..self.library.slots[slot].clone() });
                SlotId::new(module.slots.len() - 1)
            });
            node.payload = linked.0.into();
        }
        for stmt in code.blocks.iter_mut().flat_map(|block| &mut block.stmts) {
            let Action::Call(call) = &mut stmt.action else { continue };
            match &mut call.callee {
                Callee::Direct(callee) => *callee = self.procedure(*callee, module, first),
                Callee::Extern(function) => {
                    let declared: Extern = Extern { line: 0, ..self.library.externs[*function].clone() };
                    *function = *self.externs.entry(*function).or_insert_with(|| module.add_extern(declared));
                }
                _ => {}
            }
        }
        module.procedures[place] = code;
        ProcId::new(first + place)
    }
}

/// See [`StackChecks::ahead`]. It is zero for a procedure that is also called as an `extern`.
fn bytes_ahead(module: &Module, checked: &[ProcId]) -> Vec<u32> {
    let nodes = module.procedures.iter().flat_map(|procedure| &procedure.nodes);
    let used: FxHashSet<i64> = nodes.filter(|node| node.op == Op::Slot).map(|node| node.payload).collect();
    let mut sizes: Vec<u64> = vec![0; module.procedures.len()];
    for slot in used.into_iter().map(|index| &module.slots[index as usize]) {
        sizes[slot.owner.index()] += u64::from(slot.size);
    }
    let externs: FxHashSet<&str> = module.externs.iter().map(|function| &*function.name).collect();
    let mut ahead: Vec<u32> = vec![0; sizes.len()];
    for &id in checked {
        let size: u32 = sizes[id.index()].min(i32::MAX as u64) as u32;
        if size >= LARGE_FRAME && !externs.contains(&*module.procedures[id].name) {
            ahead[id.index()] = size;
        }
    }
    ahead
}

/// Makes a call before any other that a procedure makes.
fn call_first(procedure: &mut Procedure, action: Action) {
    let stmts: &mut Vec<Stmt> = &mut procedure.blocks[0].stmts;
    let place: usize = stmts.iter().position(|stmt| matches!(stmt.action, Action::Call(_))).unwrap_or(stmts.len());
    stmts.insert(place, Stmt { action, line: procedure.line });
    procedure.compact();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_library_is_right_for_every_layout() {
        for (pointer_size, align) in [(2, 1), (2, 2), (4, 4), (8, 8)] {
            let mut layout = Layout::default();
            (layout.pointer_size, layout.pointer_align, layout.real_align) = (pointer_size, align, align);
            for heap_start in [None, Some(0x8000)] {
                let machine = Bare { has_function: &|_| false, heap_start, heap_size: 100 };
                let mut module = Module::default();
                module.layout = layout;
                assert_eq!(Linker::new(machine, &module).link("dispose", &mut module, 7), Some(ProcId(7)));
                assert_eq!((module.procedures.len(), module.globals.len()), (1, 1));
            }
        }
    }
}
