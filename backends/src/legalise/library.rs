//! Links the support routines that selgen carries as IR text into a module, each when it is first needed.
//!
//! A library is several files, and a file is parsed only when a routine is wanted from it. What a file *exports* can be
//! asked for by name, and another file calls it by declaring it `extern`. If the spec has a `routine` of that name, all
//! calls go there instead. A routine joins the module as a local procedure with no lines, together with the procedures,
//! data, slots and functions that it reaches.
//!
//! Procedures are appended to the module. A pass that rewrites one meanwhile takes it out with `std::mem::take`, and it
//! meets the new ones if it goes on to the module's present end.

use rustc_hash::FxHashMap;
use selgen_ir::leader;
use selgen_ir::tree::*;
use selgen_source::Source;
use std::borrow::Cow;

/// What the name of a routine starts with, so that a spec supplies one only on purpose. Assembly shows it without.
pub const PREFIX: &str = "selgen_";

/// Whether the target has a function of this name.
pub type HasFunction<'a> = &'a dyn Fn(&str) -> bool;

pub struct Library<'a> {
    has_function: HasFunction<'a>,
    files: Vec<File>,
    /// What each name that has been asked for stands for.
    callees: FxHashMap<String, Callee>,
}

struct File {
    name: &'static str,
    text: Cow<'static, str>,
    parsed: Option<Module>,
    /// What the file's own ids have become in the module.
    procedures: FxHashMap<ProcId, ProcId>,
    globals: FxHashMap<GlobalId, GlobalId>,
    slots: FxHashMap<SlotId, SlotId>,
}

impl File {
    /// It is read for the module's layout, so its text states none.
    fn parsed(&mut self, layout: Layout) -> &Module {
        self.parsed.get_or_insert_with(|| {
            let mut options: leader::Options = leader::Options::default();
            options.layout = layout;
            selgen_ir::read(&Source::new(self.name, &*self.text), &options)
                .unwrap_or_else(|errors| panic!("selgen's own routines are read by its tests, but:\n{errors}"))
        })
    }
}

impl<'a> Library<'a> {
    /// A library of these files, each a name and a text. It serves one module.
    pub fn new<T: Into<Cow<'static, str>>>(
        files: impl IntoIterator<Item = (&'static str, T)>,
        has_function: HasFunction<'a>,
    ) -> Library<'a> {
        let mut library: Library<'a> = Library { has_function, files: Vec::new(), callees: FxHashMap::default() };
        files.into_iter().for_each(|(name, text)| library.add_file(name, text));
        library
    }

    /// Adds a file, which may have been written for this module alone.
    pub fn add_file(&mut self, name: &'static str, text: impl Into<Cow<'static, str>>) {
        let (procedures, globals, slots) = Default::default();
        self.files.push(File { name, text: text.into(), parsed: None, procedures, globals, slots });
    }

    /// What a call of an exported routine goes to: the target's function of that name, or else the library's routine.
    pub fn callee(&mut self, module: &mut Module, name: &str) -> Option<Callee> {
        if let Some(&known) = self.callees.get(name) {
            return Some(known);
        }
        let (file, id): (usize, ProcId) = self.find(module.layout, name)?;
        let callee: Callee = if (self.has_function)(name) {
            let Procedure { params, results, .. } = &self.files[file].parsed(module.layout).procedures[id];
            let params: Vec<Passed> = params.iter().map(Param::passed).collect();
            let function: Extern = Extern { params, results: results.clone(), ..Extern::new(name, &[], false, None) };
            Callee::Extern(module.add_extern(function))
        } else {
            Callee::Direct(self.procedure(module, file, id))
        };
        self.callees.insert(name.to_owned(), callee);
        Some(callee)
    }

    /// Emits a call of an exported routine that takes and gives whole values, and returns a leaf for its result.
    ///
    /// # Panics
    /// If there is no such routine.
    pub fn call(
        &mut self,
        module: &mut Module,
        out: &mut Splitter<'_>,
        name: &str,
        arguments: &[NodeId],
        result: Type,
    ) -> NodeId {
        let callee: Callee = self.callee(module, name).unwrap_or_else(|| panic!("the library has no `{name}`"));
        let arguments: Vec<(Scalar, NodeId)> =
            arguments.iter().map(|&value| (Scalar::of(out.code.type_of(value)), value)).collect();
        let temp: TempId = out.code.new_temp(result);
        out.emit(Action::call(callee, &arguments, Some((Scalar::of(result), temp))));
        out.code.read(temp)
    }

    /// Links an exported routine, whatever the target has.
    pub fn link(&mut self, module: &mut Module, name: &str) -> Option<ProcId> {
        let (file, id): (usize, ProcId) = self.find(module.layout, name)?;
        Some(self.procedure(module, file, id))
    }

    /// What a global of the library has become, if a linked routine uses it.
    pub fn linked_global(&self, name: &str) -> Option<GlobalId> {
        self.files.iter().find_map(|file| {
            let index: usize = file.parsed.as_ref()?.globals.iter().position(|global| global.name == name)?;
            file.globals.get(&GlobalId::new(index)).copied()
        })
    }

    /// The file that exports a routine, and the routine's id there.
    fn find(&mut self, layout: Layout, name: &str) -> Option<(usize, ProcId)> {
        let heading: String = format!("\nexport proc {name}(");
        let file: usize = self.files.iter().position(|file| file.text.contains(&heading))?;
        let id: usize = self.files[file].parsed(layout).procedures.iter().position(|code| code.name == name)?;
        Some((file, ProcId::new(id)))
    }

    fn procedure(&mut self, module: &mut Module, file: usize, id: ProcId) -> ProcId {
        if let Some(&linked) = self.files[file].procedures.get(&id) {
            return linked;
        }
        let linked: ProcId = ProcId::new(module.procedures.len());
        module.procedures.push(Procedure::default());
        self.files[file].procedures.insert(id, linked);
        let mut code: Procedure = self.files[file].parsed(module.layout).procedures[id].clone().without_lines();
        (code.name, code.symbol) = (code.name.trim_start_matches(PREFIX).to_owned(), Symbol::default());
        for node in &mut code.nodes {
            let index: u32 = node.payload as u32;
            node.payload = match node.op {
                Op::Global => self.global(module, file, GlobalId(index)).0.into(),
                Op::Slot => self.slot(module, file, SlotId(index), linked).0.into(),
                Op::Code => self.procedure(module, file, ProcId(index)).0.into(),
                _ => node.payload,
            };
        }
        for stmt in code.blocks.iter_mut().flat_map(|block| &mut block.stmts) {
            if let Action::Call(call) = &mut stmt.action {
                call.callee = self.resolve(module, file, call.callee);
            }
        }
        module.procedures[linked] = code;
        linked
    }

    /// What a call in a file goes to in the module.
    fn resolve(&mut self, module: &mut Module, file: usize, callee: Callee) -> Callee {
        let parsed: &Module = self.files[file].parsed(module.layout);
        match callee {
            Callee::Direct(id) if parsed.procedures[id].is_exported() => {
                let name: String = parsed.procedures[id].name.clone();
                self.callee(module, &name).expect("the file exports it")
            }
            Callee::Direct(id) => Callee::Direct(self.procedure(module, file, id)),
            Callee::Extern(id) => {
                let function: Extern = Extern { line: 0, ..parsed.externs[id].clone() };
                self.callee(module, &function.name).unwrap_or_else(|| {
                    let name: String = function.name.clone();
                    let declared: Callee = Callee::Extern(module.add_extern(function));
                    self.callees.insert(name, declared);
                    declared
                })
            }
            Callee::Value { .. } | Callee::Pointer(_) | Callee::Runtime(_) | Callee::Intrinsic(_) => callee,
        }
    }

    /// The library's data holds no addresses.
    fn global(&mut self, module: &mut Module, file: usize, id: GlobalId) -> GlobalId {
        let file: &mut File = &mut self.files[file];
        if let Some(&linked) = file.globals.get(&id) {
            return linked;
        }
        let global: Global = Global { line: 0, ..file.parsed(module.layout).globals[id].clone() };
        *file.globals.entry(id).or_insert(module.add_global(global))
    }

    fn slot(&mut self, module: &mut Module, file: usize, id: SlotId, owner: ProcId) -> SlotId {
        let file: &mut File = &mut self.files[file];
        if let Some(&linked) = file.slots.get(&id) {
            return linked;
        }
        let slot: Slot = Slot { owner, ..file.parsed(module.layout).slots[id].clone() };
        module.slots.push(slot);
        *file.slots.entry(id).or_insert(SlotId::new(module.slots.len() - 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILES: [(&str, &str); 3] = [
        (
            "a.ir",
            "selgen-ir 1\nextern prime(int) -> int\nexport proc twice(n int) -> int\nb:\n\
             n = call extern prime(int n) -> int\nreturn ADD(n, n)\nend\n",
        ),
        (
            "b.ir",
            "selgen-ir 1\nglobal primes size 8 align 4 (0: int 2, 4: int 3)\n\
             export proc prime(n int) -> int\nb:\nreturn LOAD(INDEX[4](GLOBAL[primes], n))\nend\n",
        ),
        ("c.ir", "This is never parsed."),
    ];

    fn linked(has_function: HasFunction<'_>) -> Module {
        let text = "selgen-ir 1\nexport proc main() -> int\nb:\nreturn 1\nend\n";
        let mut module = selgen_ir::read_any(&Source::new("t", text)).unwrap();
        let (mut library, mut main) = (Library::new(FILES, has_function), std::mem::take(&mut module.procedures[0]));
        Splitter::run(&mut main, |out, _| {
            let result = library.call(&mut module, out, "twice", &[NodeId(0)], Type::Int);
            out.end(Exit::Return(vec![result]));
        });
        module.procedures[0] = main;
        assert_eq!(library.callee(&mut module, "thrice"), None);
        assert_eq!(module.validate(), []);
        module
    }

    #[test]
    fn a_routine_brings_what_it_reaches_in_other_files() {
        let module = linked(&|_| false);
        assert_eq!(selgen_ir::interpret(&module, &mut Vec::new()).unwrap(), 6);
        assert_eq!(module.procedures.iter().filter(|code| code.is_exported()).count(), 1);
    }

    #[test]
    fn a_function_of_the_target_takes_a_routines_place() {
        let module = linked(&|name| name == "prime");
        assert_eq!((module.procedures.len(), module.globals.len(), &*module.externs[0].name), (2, 0, "prime"));
    }
}
