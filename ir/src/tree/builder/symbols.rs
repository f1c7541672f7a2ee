//! Declares signatures, aggregates and data, and says how symbols are linked.

use super::Builder;
use crate::tree::validate::Site;
use crate::tree::*;

/// The types of a procedure or a C function.
///
/// ```
/// use selgen_ir::{Scalar, Signature};
///
/// let fprintf = Signature::new().params([Scalar::Ptr, Scalar::Ptr]).variadic().result(Scalar::Int);
/// assert_ne!(fprintf, Signature::new());
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Signature {
    pub(super) params: Vec<Passed>,
    pub(super) variadic: bool,
    pub(super) results: Vec<Passed>,
}

impl Signature {
    /// One that takes nothing and returns nothing.
    pub fn new() -> Signature {
        Signature::default()
    }

    /// Adds a parameter: a [`Scalar`], an [`AggregateId`], [`Passed::VA_LIST`] or [`Passed::RESULT_ADDRESS`].
    pub fn param(self, param: impl Into<Passed>) -> Signature {
        self.params([param])
    }

    /// Adds several.
    pub fn params(mut self, params: impl IntoIterator<Item: Into<Passed>>) -> Signature {
        self.params.extend(params.into_iter().map(Into::into));
        self
    }

    /// Lets more arguments follow the parameters.
    pub fn variadic(self) -> Signature {
        Signature { variadic: true, ..self }
    }

    /// Adds a result: a [`Scalar`] or an [`AggregateId`].
    pub fn result(mut self, result: impl Into<Passed>) -> Signature {
        self.results.push(result.into());
        self
    }
}

/// Says more of a global, a procedure or a C function. It comes from [`Builder::symbol`].
#[derive(Debug)]
pub struct SymbolBuilder<'b> {
    builder: &'b mut Builder,
    /// Nothing, if the id was wrong.
    of: Option<Referent>,
}

impl Builder {
    /// Declares a record or an array, to pass by value. Each field is an offset, a scalar and how many of those there
    /// are. With no fields, it is opaque.
    pub fn aggregate(&mut self, name: &str, size: u32, align: u32, fields: &[(u32, Scalar, u32)]) -> AggregateId {
        let mut fields: Vec<Field> =
            fields.iter().map(|&(offset, scalar, count)| Field { offset, scalar, count }).collect();
        fields.sort_by_key(|field| field.offset);
        self.module.aggregates.push(Aggregate { name: name.into(), size, align, fields, ..Aggregate::default() });
        AggregateId::new(self.module.aggregates.len() - 1)
    }

    /// Declares an aggregate that is a union or holds one, so that its fields may overlap.
    pub fn union(&mut self, name: &str, size: u32, align: u32, fields: &[(u32, Scalar, u32)]) -> AggregateId {
        let id: AggregateId = self.aggregate(name, size, align, fields);
        self.module.aggregates[id].has_union = true;
        id
    }

    /// Declares a variable that another module defines, such as `stdout`.
    pub fn external_global(&mut self, symbol: &str) -> GlobalId {
        self.module.add_global(Global {
            name: symbol.into(),
            symbol: Linkage::External.into(),
            align: 1,
            ..Global::default()
        })
    }

    /// Declares a C function with any signature.
    pub fn external_with(&mut self, symbol: &str, signature: &Signature) -> ExternId {
        let Signature { params, variadic, results } = signature.clone();
        self.module.add_extern(Extern { params, results, ..Extern::new(symbol, &[], variadic, None) })
    }

    /// Declares a procedure with any signature, which may be nested in `parent`.
    pub fn procedure_with(&mut self, name: &str, parent: Option<ProcId>, signature: &Signature) -> ProcId {
        let Signature { params, variadic, results } = signature.clone();
        let mut code: Procedure = Procedure { name: name.into(), parent, variadic, results, ..Procedure::default() };
        code.params = params.into_iter().map(|passed| Param::new(code.new_temp(passed.scalar.ty()), passed)).collect();
        code.new_block();
        self.module.procedures.push(code);
        self.ended.push(vec![false]);
        ProcId::new(self.ended.len() - 1)
    }

    /// Says more of a global, a procedure or a C function: how it is linked, and what a global starts with.
    ///
    /// ```
    /// use selgen_ir::{Builder, Layout, Linkage, Scalar};
    ///
    /// let mut builder = Builder::new("table.toy", Layout::default());
    /// let (name, table) = (builder.string(b"first"), builder.global("table", 16, 8, &[]));
    /// builder.symbol(table).linkage(Linkage::Exported).read_only().address(0, name, 0).value(8, Scalar::Int, 1);
    /// assert!(builder.finish()?.to_string().contains("export constant table size 16"));
    /// # Ok::<(), selgen_source::Diagnostics>(())
    /// ```
    pub fn symbol(&mut self, of: impl Into<Referent>) -> SymbolBuilder<'_> {
        let of: Referent = of.into();
        let exists: bool = match of {
            Referent::Global(id) => id.index() < self.module.globals.len(),
            Referent::Procedure(id) => id.index() < self.module.procedures.len(),
            Referent::Extern(id) => id.index() < self.module.externs.len(),
            Referent::Label(..) => false,
        };
        if !exists {
            self.errors.push(selgen_source::Diagnostic::error("there is no such symbol"));
        }
        SymbolBuilder { builder: self, of: Some(of).filter(|_| exists) }
    }
}

impl<'b> SymbolBuilder<'b> {
    fn with_symbol(self, change: impl FnOnce(&mut Symbol, &mut u32)) -> SymbolBuilder<'b> {
        let Module { globals, procedures, externs, .. } = &mut self.builder.module;
        match self.of {
            Some(Referent::Global(id)) => {
                let global: &mut Global = &mut globals[id];
                change(&mut global.symbol, &mut global.line);
            }
            Some(Referent::Procedure(id)) => {
                let code: &mut Procedure = &mut procedures[id];
                change(&mut code.symbol, &mut code.line);
            }
            Some(Referent::Extern(id)) => {
                let function: &mut Extern = &mut externs[id];
                change(&mut function.symbol, &mut function.line);
            }
            Some(Referent::Label(..)) | None => {}
        }
        self
    }

    fn fail(&mut self, cause: &str) {
        if let Some(of) = self.of {
            self.builder.errors.push(self.builder.error(Site::from(of), cause));
        }
    }

    fn with_global(mut self, change: impl FnOnce(&mut Global)) -> SymbolBuilder<'b> {
        match self.of {
            Some(Referent::Global(id)) => change(&mut self.builder.module.globals[id]),
            _ => self.fail("only a global holds data"),
        }
        self
    }

    /// Says who defines it and who sees it. Unless it is local, its name is its symbol.
    pub fn linkage(self, linkage: Linkage) -> SymbolBuilder<'b> {
        self.with_symbol(|symbol, _| symbol.linkage = linkage)
    }

    /// Says how far beyond its program or shared library it is seen.
    pub fn visibility(self, visibility: Visibility) -> SymbolBuilder<'b> {
        self.with_symbol(|symbol, _| symbol.visibility = visibility)
    }

    /// Puts it in a section.
    pub fn section(self, name: &str) -> SymbolBuilder<'b> {
        self.with_symbol(|symbol, _| symbol.section = Some(name.into()))
    }

    /// Puts it at a fixed address. An external global then names what is there already, such as a device's register.
    pub fn at(self, address: u64) -> SymbolBuilder<'b> {
        self.with_symbol(|symbol, _| symbol.address = Some(address))
    }

    /// Makes a procedure an interrupt handler. With a vector, the spec's table leads to it.
    pub fn interrupt(self, vector: Option<u32>) -> SymbolBuilder<'b> {
        self.with_symbol(|symbol, _| symbol.interrupt.get_or_insert_default().vector = vector)
    }

    /// Makes it a handler with the entry and the exit that the spec has for this kind.
    pub fn interrupt_kind(self, kind: &str) -> SymbolBuilder<'b> {
        self.with_symbol(|symbol, _| symbol.interrupt.get_or_insert_default().kind = Some(kind.into()))
    }

    /// Leaves a procedure that holds only inline assembly without a prologue, an epilogue and a return.
    pub fn naked(self) -> SymbolBuilder<'b> {
        self.with_procedure("only a procedure can be naked", |code| code.is_naked = true)
    }

    /// Puts it in a COMDAT group.
    pub fn group(self, name: &str) -> SymbolBuilder<'b> {
        self.with_symbol(|symbol, _| symbol.group = Some(name.into()))
    }

    /// Gives the source line of its declaration. A debugger sees only the procedures that have one.
    pub fn line(self, line: u32) -> SymbolBuilder<'b> {
        self.with_symbol(|_, old| *old = line)
    }

    /// Says that a procedure marks all its volatile accesses, as C does, so that a constant address makes none.
    pub fn explicit_volatile(self) -> SymbolBuilder<'b> {
        self.with_procedure("only a procedure makes accesses", |code| code.is_volatile_explicit = true)
    }

    /// Keeps a procedure from being inlined.
    pub fn never_inlined(self) -> SymbolBuilder<'b> {
        self.with_procedure("only a procedure can be inlined", |code| code.is_never_inlined = true)
    }

    /// Makes a procedure's address a multiple of so many bytes.
    pub fn align(self, bytes: u32) -> SymbolBuilder<'b> {
        self.with_procedure("only a procedure is aligned this way", |code| code.align = bytes)
    }

    fn with_procedure(mut self, otherwise: &str, change: impl FnOnce(&mut Procedure)) -> SymbolBuilder<'b> {
        match self.of {
            Some(Referent::Procedure(id)) => change(&mut self.builder.module.procedures[id]),
            _ => self.fail(otherwise),
        }
        self
    }

    /// Makes a global a constant.
    pub fn read_only(self) -> SymbolBuilder<'b> {
        self.with_global(|global| global.read_only = true)
    }

    /// Gives each thread a global of its own.
    pub fn thread_local(self) -> SymbolBuilder<'b> {
        self.with_global(|global| global.is_thread_local = true)
    }

    /// Makes a global start with the low bits of a number at an offset, in the layout's order. A float is given as its bits.
    pub fn value(mut self, offset: u32, scalar: Scalar, bits: i64) -> SymbolBuilder<'b> {
        let layout: Layout = self.builder.module.layout;
        if let Some(Referent::Global(id)) = self.of {
            if layout.problem().is_some() {
                return self;
            } else if offset.saturating_add(layout.size(scalar)) > self.builder.module.globals[id].size.min(MAX_SIZE) {
                self.fail(&format!("the value at {offset} ends past the global's size"));
                return self;
            }
            self.builder.module.globals[id].has_constant_address |= scalar == Scalar::Ptr && bits != 0;
        }
        self.with_global(|global| global.set(offset, scalar, bits, &layout))
    }

    /// Makes a global start with a pointer at an offset: to a global, a procedure, a C function or a
    /// [label](crate::Body::label), plus so many bytes.
    pub fn address(self, offset: u32, to: impl Into<Referent>, addend: i64) -> SymbolBuilder<'b> {
        self.with_global(|global| global.addresses.push(Address { offset, referent: to.into(), addend }))
    }
}
