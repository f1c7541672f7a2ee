//! Makes IR from Rust, for front ends other than Leader's.

mod body;
mod calls;
mod inline;
mod symbols;

pub use body::{Body, Tree};
pub use calls::Function;
pub use symbols::{Signature, SymbolBuilder};

use super::validate::Site;
use super::*;
use rustc_hash::FxHashMap;
use selgen_source::{Diagnostic, Diagnostics};

/// Builds a [`Module`]. Mistakes are kept until [`finish`](Self::finish), which names the place of each.
///
/// ```
/// use selgen_ir::{Builder, Layout, Op, Routine, Scalar};
///
/// let mut builder = Builder::new("square.toy", Layout::default());
/// let square = builder.procedure("square", None, &[Scalar::Int], Some(Scalar::Int));
/// let mut body = builder.body(square);
/// let operands = [body.read(body.params()[0]), body.read(body.params()[0])];
/// let product = body.apply(Op::Mul, operands);
/// body.leave(Some(product));
///
/// let main = builder.export("main", &[], Some(Scalar::Int));
/// let mut body = builder.body(main);
/// let (seven, result) = (body.int(7), body.temp(Scalar::Int));
/// body.call(square, [(Scalar::Int, seven)], Some((Scalar::Int, result)));
/// let result = body.read(result);
/// body.call_runtime(Routine::WriteInt, result, None);
/// let status = body.int(0);
/// body.leave(Some(status));
///
/// let mut output = Vec::new();
/// selgen_ir::interpret(&builder.finish()?, &mut output)?;
/// assert_eq!(output, b"49");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Builder {
    module: Module,
    /// For each procedure, for each block, whether it has its exit.
    ended: Vec<Vec<bool>>,
    /// For each block whose address is taken, its index among its procedure's labels.
    labels: FxHashMap<(ProcId, BlockId), u32>,
    errors: Vec<Diagnostic>,
}

impl Builder {
    /// Starts a module whose line numbers count in `file`.
    pub fn new(file: &str, layout: Layout) -> Builder {
        let errors: Vec<Diagnostic> = layout.problem().map(Diagnostic::error).into_iter().collect();
        let module: Module = Module { layout, file: file.to_owned(), ..Module::default() };
        Builder { module, ended: Vec::new(), labels: FxHashMap::default(), errors }
    }

    /// Adds a variable that starts as `bytes` and then zeros.
    pub fn global(&mut self, name: &str, size: u32, align: u32, bytes: &[u8]) -> GlobalId {
        let global: Global = Global { name: name.into(), size, align, bytes: bytes.into(), ..Global::default() };
        self.module.add_global(global)
    }

    /// Adds read-only bytes, with a zero after them.
    pub fn string(&mut self, bytes: &[u8]) -> GlobalId {
        self.module.add_string(bytes, 0)
    }

    /// Declares a C function.
    pub fn external(&mut self, symbol: &str, params: &[Scalar], variadic: bool, result: Option<Scalar>) -> ExternId {
        self.module.add_extern(Extern::new(symbol, params, variadic, result))
    }

    /// Declares a procedure, which may be nested in `parent`.
    pub fn procedure(
        &mut self,
        name: &str,
        parent: Option<ProcId>,
        params: &[Scalar],
        result: Option<Scalar>,
    ) -> ProcId {
        let signature: Signature =
            result.into_iter().fold(Signature::new().params(params.iter().copied()), Signature::result);
        self.procedure_with(name, parent, &signature)
    }

    /// Declares a procedure that C can call. The program starts at the one named `main`.
    pub fn export(&mut self, symbol: &str, params: &[Scalar], result: Option<Scalar>) -> ProcId {
        let id: ProcId = self.procedure(symbol, None, params, result);
        self.module.procedures[id].symbol.linkage = Linkage::Exported;
        id
    }

    /// Goes to the first block of a procedure.
    ///
    /// # Panics
    /// If another builder declared the procedure.
    pub fn body(&mut self, procedure: ProcId) -> Body<'_> {
        assert!(procedure.index() < self.ended.len(), "the procedure is another builder's");
        Body { builder: self, id: procedure, block: BlockId(0), line: 0 }
    }

    /// The module, or all that is wrong with it.
    pub fn finish(mut self) -> Result<Module, Diagnostics> {
        for (procedure, ended) in self.ended.iter().enumerate() {
            for block in (0..ended.len()).filter(|&block| !ended[block]) {
                let name: &str = &self.module.procedures[procedure].name;
                self.errors.push(Diagnostic::error(format!("in `{name}`: block {block} has no exit")));
            }
        }
        if self.errors.is_empty() {
            self.module.procedures.iter_mut().for_each(Procedure::compact);
            self.module.globals.iter_mut().for_each(|global| global.addresses.sort_by_key(|address| address.offset));
            self.errors = self.module.validate().into_iter().map(|(site, cause)| self.error(site, &cause)).collect();
        }
        if !self.errors.is_empty() {
            return Err(self.errors.into());
        }
        self.module.settle();
        Ok(self.module)
    }

    fn error(&self, site: Site, cause: &str) -> Diagnostic {
        self.error_at(site, self.module.line_of(site), cause)
    }

    fn error_at(&self, site: Site, line: u32, cause: &str) -> Diagnostic {
        let module: &Module = &self.module;
        let place: String = match site {
            Site::Global(id) => format!("global `{}`", module.globals[id].name),
            Site::Extern(id) => format!("C function `{}`", module.externs[id].name),
            Site::Aggregate(id) => format!("aggregate `{}`", module.aggregates[id].name),
            Site::Slot(id) => format!("slot `{}`", module.slots[id].name),
            Site::Procedure(id) => format!("`{}`", module.procedures[id].name),
            Site::Stmt(id, block, index) => {
                format!("`{}`, block {}, statement {index}", module.procedures[id].name, block.0)
            }
        };
        module.source_files().error(&format!("in {place}: {cause}"), line, &[])
    }
}
