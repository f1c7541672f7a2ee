//! Declares assembly, refusals and aliases.

use super::{Builder, Signature};
use crate::tree::*;

impl Builder {
    /// Declares inline assembly, which is called as a C function is. The signature has a result for each output, and a
    /// parameter for each other operand that is no immediate.
    ///
    /// ```
    /// use selgen_ir::{AssemblyOperand::*, Builder, Layout, Scalar, Signature};
    ///
    /// let mut builder = Builder::new("swap.toy", Layout::default());
    /// let signature = Signature::new().param(Scalar::Int).result(Scalar::Int);
    /// builder.assembly("bswap $0", &signature, &[Output { constraint: "r".into(), is_early: false }, Tied(0)], &[]);
    /// assert!(builder.finish()?.to_string().contains(r#"assembly "bswap $0" (out r, tied 0)"#));
    /// # Ok::<(), selgen_source::Diagnostics>(())
    /// ```
    pub fn assembly(
        &mut self,
        template: &str,
        signature: &Signature,
        operands: &[Operand],
        clobbers: &[&str],
    ) -> ExternId {
        let clobbers: Vec<String> = clobbers.iter().map(|&name| name.into()).collect();
        let assembly: Assembly = Assembly { template: template.into(), operands: operands.into(), clobbers };
        self.inline("assembly", signature, Inline::Assembly(assembly))
    }

    /// Declares something that can be called as a C function is, or have its address taken. A program that can reach
    /// either is refused with the message.
    pub fn refusal(&mut self, message: &str, signature: &Signature) -> ExternId {
        self.inline("refusal", signature, Inline::Refusal(message.into()))
    }

    fn inline(&mut self, name: &str, signature: &Signature, inline: Inline) -> ExternId {
        let id: ExternId = self.external_with(name, signature);
        let function: &mut Extern = &mut self.module.externs[id];
        (function.symbol, function.inline) = (Symbol::default(), Some(Box::new(inline)));
        id
    }

    /// Adds lines of assembly that belong to no procedure.
    pub fn module_assembly(&mut self, lines: &str) {
        self.module.assembly.push(lines.into());
    }

    /// Exports a further symbol for a procedure, or for the byte at an offset in a global. The id serves only for
    /// [`symbol`](Builder::symbol).
    pub fn alias(&mut self, symbol: &str, of: impl Into<Referent>, offset: u32) -> GlobalId {
        let addresses: Vec<Address> = vec![Address { offset: 0, referent: of.into(), addend: offset.into() }];
        let (name, symbol): (String, Symbol) = (symbol.into(), Linkage::Exported.into());
        self.module.add_global(Global { name, symbol, align: 1, addresses, is_alias: true, ..Global::default() })
    }
}
