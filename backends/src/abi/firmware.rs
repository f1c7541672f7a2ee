//! Interrupt handlers, naked procedures and fixed addresses.

use super::addressing::{all_referents, declaration};
use crate::Error;
use selgen_ir::Module;
use selgen_ir::tree::Referent;

/// Refuses what no spec describes.
pub fn admit(module: &Module) -> Result<(), Error> {
    for referent in all_referents(module) {
        let (name, symbol, line) = declaration(module, referent);
        let is_naked: bool = matches!(referent, Referent::Procedure(id) if module.procedures[id].is_naked);
        if is_naked || symbol.interrupt.is_some() || symbol.address.is_some() {
            let message: String =
                format!("`{name}` is a handler, is naked or has a fixed address, and cannot be compiled");
            return Err(Error::new(message).at(line));
        }
    }
    Ok(())
}
