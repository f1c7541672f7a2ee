//! The run-time system of a machine with no C library, which is written in IR. The machine gives it the
//! functions `put` and `exit`, perhaps `put_error`, and a heap.

use crate::legalise::library::HasFunction;
use crate::legalise::template::fill;
use selgen_ir::tree::*;

/// The free blocks are kept in this many lists.
const BINS: u32 = 32;

/// What a bare machine has.
#[derive(Clone, Copy)]
pub struct Bare<'a> {
    /// Whether it has a function of this name. That takes the place of the run-time routine of the name.
    pub has_function: HasFunction<'a>,
    /// Where the heap starts. Without an address, it is a variable like any other.
    pub heap_start: Option<i64>,
    pub heap_size: u32,
    pub stack_align: u32,
}

/// The run-time system for one module on one machine.
pub fn text(machine: Bare<'_>, module: &Module) -> String {
    let layout: Layout = module.layout;
    let align: u32 = layout.largest_align();
    let unit: u32 = align.max(layout.pointer_size).max(4);
    let words: [(&str, String); 10] = [
        ("put_error", if (machine.has_function)("put_error") { "put_error" } else { "put" }.to_owned()),
        ("start", machine.heap_start.map_or("GLOBAL[heap]".to_owned(), |start| format!("CONSTP[{start}]"))),
        ("size", machine.heap_size.max(1).to_string()),
        ("align", align.to_string()),
        ("int_align", layout.int_align.to_string()),
        ("unit", unit.to_string()),
        ("unit_less_one", (unit - 1).to_string()),
        ("bins", (BINS * unit).to_string()),
        ("bin_mask", ((BINS - 1) * unit).to_string()),
        ("file", module.file.bytes().map(|byte| format!("\\x{byte:02x}")).collect()),
    ];
    fill(include_str!("bare.ir"), &words)
}

/// A spec's `start` passes nothing. So a `main` with parameters becomes local, and a new one calls it with a count of 0
/// and with vectors that hold only their final nil.
pub fn supply_arguments(module: &mut Module) {
    let Some(id) = module.main().filter(|&id| !module.procedures[id].params.is_empty()) else { return };
    let Layout { pointer_size: size, pointer_align: align, .. } = module.layout;
    let vector: GlobalId = module.add_global(Global { name: "argv".to_owned(), size, align, ..Global::default() });
    let old: &mut Procedure = &mut module.procedures[id];
    let (symbol, line): (Symbol, u32) = (std::mem::take(&mut old.symbol), old.line);
    let mut code =
        Procedure { name: old.name.clone(), symbol, line, results: old.results.clone(), ..Procedure::default() };
    let argument = |param: &Param| match param.scalar {
        Scalar::Ptr => (Scalar::Ptr, code.leaf(Op::Global, vector.0)),
        scalar => (scalar, code.constant(scalar.ty(), 0)),
    };
    let arguments: Vec<(Scalar, NodeId)> = old.params.iter().map(argument).collect();
    let status: TempId = code.new_temp(Type::Int);
    let action: Action = Action::call(Callee::Direct(id), &arguments, Some((Scalar::Int, status)));
    let exit: Exit = Exit::Return(vec![code.read(status)]);
    code.blocks.push(Block { stmts: vec![Stmt { action, line }], exit, line, ..Block::default() });
    module.procedures.push(code);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::legalise::library::Library;

    #[test]
    fn the_library_is_right_for_every_layout() {
        for (pointer_size, align) in [(2, 1), (2, 2), (4, 4), (8, 8)] {
            let mut layout = Layout::default();
            (layout.pointer_size, layout.pointer_align, layout.real_align) = (pointer_size, align, align);
            for heap_start in [None, Some(0x8000)] {
                let machine = Bare { has_function: &|_| false, heap_start, heap_size: 100, stack_align: 2 };
                let mut module = Module::default();
                (module.layout, module.file) = (layout, "a \"{unit}\".ldr".to_owned());
                let mut library = Library::new([("bare.ir", text(machine, &module))], machine.has_function);
                assert_eq!(library.link(&mut module, "dispose"), Some(ProcId(0)));
                assert_eq!((module.procedures.len(), module.globals.len()), (1, 1));
                library.link(&mut module, "stop");
                assert_eq!(module.globals[library.linked_global("file").unwrap()].bytes, b"a \"{unit}\".ldr\0");
            }
        }
    }
}
