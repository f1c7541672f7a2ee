//! What firmware says of its symbols: which procedures handle interrupts, which are naked, and what has a fixed address.

use super::{Action, Callee, Linkage, Module, Procedure, Referent, Symbol};

/// Marks a procedure as one that the processor enters on an interrupt, between any two instructions of other code.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Interrupt {
    /// The number of the vector that leads to it. Without one, the program installs it itself.
    pub vector: Option<u32>,
    /// Which of the spec's kinds of entry and exit it has, if not the usual one.
    pub kind: Option<String>,
}

impl Procedure {
    /// Whether it is an interrupt handler. Nothing calls one, and it may start while any other procedure is running.
    pub fn is_handler(&self) -> bool {
        self.symbol.interrupt.is_some()
    }
}

impl Module {
    /// What is wrong with a symbol's fixed address, or with it as a handler or a naked procedure.
    pub fn firmware_fault(&self, referent: Referent) -> Option<String> {
        let (name, Symbol { linkage, section, address, interrupt, .. }, _) = self.symbol(referent);
        let problem: &str = match (referent, *address) {
            (Referent::Global(_) | Referent::Extern(_), _) if interrupt.is_some() => {
                "is a handler, and only a procedure that the module defines can be one"
            }
            (Referent::Extern(_), Some(_)) => "is an external function, which has no fixed address; call a pointer",
            (_, Some(_)) if section.is_some() => "has both a section and a fixed address; give it only one",
            (_, Some(address)) if address > self.layout.address_mask() as u64 => {
                "has a fixed address that does not fit a pointer"
            }
            (Referent::Global(id), Some(address)) => {
                let global = &self.globals[id];
                let room: u64 = self.layout.address_mask() as u64 - address;
                if global.is_thread_local || global.is_alias || *linkage == Linkage::Common {
                    "is thread-local, common or an alias, and so has no fixed address"
                } else if !address.is_multiple_of(global.align.max(1).into()) {
                    return Some(format!("`{name}` is aligned to {} bytes, and {address:#x} is not", global.align));
                } else if u64::from(global.size.saturating_sub(1)) > room {
                    "ends past the last address"
                } else {
                    return None;
                }
            }
            (Referent::Procedure(id), _) => self.procedure_fault(&self.procedures[id])?,
            _ => return None,
        };
        Some(format!("`{name}` {problem}"))
    }

    fn procedure_fault(&self, code: &Procedure) -> Option<&'static str> {
        let is_main: bool = code.is_exported() && code.name == "main";
        let is_inline = |action: &Action| match action {
            Action::Call(call) if let Callee::Extern(id) = call.callee => {
                self.externs.get(id.index()).is_some_and(|function| function.inline.is_some())
            }
            _ => false,
        };
        if !code.is_handler() && !code.is_naked {
            None
        } else if is_main || code.parent.is_some() {
            Some("is `main` or is nested, and so can be neither a handler nor naked")
        } else if code.is_handler() && (!code.params.is_empty() || code.variadic || !code.results.is_empty()) {
            Some("is an interrupt handler, which takes nothing and returns nothing")
        } else if code.is_naked && !code.blocks.iter().flat_map(|it| &it.stmts).all(|it| is_inline(&it.action)) {
            Some("is naked, so it has no frame and may hold only inline assembly")
        } else {
            None
        }
    }
}
