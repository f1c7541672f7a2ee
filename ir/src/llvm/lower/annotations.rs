//! The annotations by which C marks handlers and fixed addresses on any triple, such as
//! `__attribute__((annotate("selgen.interrupt", 9)))`. clang lists them in `llvm.global.annotations`.

use super::{Meaning, Unit};
use crate::llvm::syntax::{Operand, SymbolId, Value, What};
use crate::llvm::{ADDRESS, DEVICE, INTERRUPT, Outcome, PLAIN_DEVICE, invalid};
use crate::tree::{Global, Interrupt, Linkage, Referent, Symbol};

/// The argument of an annotation.
enum Argument {
    None,
    Number(u64),
    Text(String),
    Other,
}

impl<'u, 's> Unit<'u, 's> {
    /// Applies the annotations, if this symbol is their list. All initial data must have been read.
    pub(super) fn annotate(&mut self, id: SymbolId) -> Outcome {
        if self.entity(id).name != "llvm.global.annotations" {
            return Ok(());
        }
        let Some(Operand { value: Value::Elements(entries), .. }) = self.initial_of(id) else { return Ok(()) };
        for entry in entries {
            if let Value::Elements(fields) = &entry.value
                && let [of, name, _, _, arguments] = &fields[..]
                // A function's address is cast where code has an address space of its own.
                && let Some(of) = of.root()
                && let Meaning::Defined(referent) = self.meanings[of.index()]
                && let Some(name) = self.text_at(name)
            {
                let at: usize = self.entity(of).range.start;
                self.apply(referent, &name, self.argument(arguments)).map_err(|failure| failure.at(at, None))?;
            }
        }
        Ok(())
    }

    fn initial_of(&self, id: SymbolId) -> Option<&'u Operand<'s>> {
        if let What::Variable { initial, .. } = &self.heading(id).what { initial.as_ref() } else { None }
    }

    /// The string that a pointer leads to.
    fn text_at(&self, pointer: &Operand<'s>) -> Option<String> {
        let Value::Symbol(id) = pointer.value else { return None };
        match &self.initial_of(id)?.value {
            Value::Bytes(bytes) => Some(String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned()),
            Value::Zero => Some(String::new()),
            _ => None,
        }
    }

    fn argument(&self, pointer: &Operand<'s>) -> Argument {
        let Value::Symbol(id) = pointer.value else { return Argument::None };
        match self.initial_of(id).map(|record| &record.value) {
            Some(Value::Zero) => Argument::Number(0),
            Some(Value::Elements(all)) if let [only] = &all[..] => match only.value {
                Value::Number(bits) => {
                    Argument::Number(bits as u64 & u64::MAX >> (64 - self.types[only.ty].bits.clamp(1, 64)))
                }
                Value::Zero => Argument::Number(0),
                _ => self.text_at(only).map_or(Argument::Other, Argument::Text),
            },
            _ => Argument::Other,
        }
    }

    fn apply(&mut self, referent: Referent, name: &str, argument: Argument) -> Outcome {
        let (symbol, title): (&mut Symbol, &str) = match referent {
            Referent::Global(id) => {
                let global: &mut Global = &mut self.module.globals[id];
                (&mut global.symbol, &global.name)
            }
            Referent::Procedure(id) => {
                let code = &mut self.module.procedures[id];
                (&mut code.symbol, &code.name)
            }
            _ => return Ok(()),
        };
        let twice = |what: &str| Err(invalid(format!("`{title}` is given two different {what}")));
        match (name, argument) {
            (INTERRUPT, argument) => {
                let interrupt: &mut Interrupt = symbol.interrupt.get_or_insert_default();
                match argument {
                    Argument::None => {}
                    Argument::Number(number) if let Ok(vector) = u32::try_from(number) => {
                        if interrupt.vector.replace(vector).is_some_and(|old| old != vector) {
                            return twice("vectors");
                        }
                    }
                    Argument::Text(kind) => interrupt.kind = Some(kind).filter(|kind| !kind.is_empty()),
                    _ => {
                        return Err(invalid(format!(
                            "the `interrupt` of `{title}` takes a vector's number or a string"
                        )));
                    }
                }
            }
            (ADDRESS | DEVICE | PLAIN_DEVICE, Argument::Number(address)) => {
                if symbol.address.replace(address).is_some_and(|old| old != address) {
                    return twice("addresses");
                }
                if let (DEVICE | PLAIN_DEVICE, Referent::Global(id)) = (name, referent) {
                    let global: &mut Global = &mut self.module.globals[id];
                    if name == PLAIN_DEVICE && global.read_only {
                        return Err(invalid(format!(
                            "clang takes `{}` for zeros, whatever is at its address; declare it `volatile`, or outside \
                             all functions and without `static`",
                            global.name
                        )));
                    }
                    declare_only(global, address);
                }
            }
            (ADDRESS | DEVICE | PLAIN_DEVICE, _) => {
                return Err(invalid(format!("the `address` of `{title}` takes one number")));
            }
            _ => {}
        }
        Ok(())
    }
}

/// Makes a variable with no initial value a name for what is at its address already.
fn declare_only(global: &mut Global, address: u64) {
    if !global.bytes.is_empty() || !global.addresses.is_empty() || global.symbol.section.is_some() {
        return;
    }
    if global.symbol.linkage == Linkage::Local {
        // Another file may have the same name for another address.
        global.name = format!("{}_at_{address:x}", global.name);
    }
    global.symbol = Symbol { address: Some(address), ..Linkage::External.into() };
}
