//! Runs constructors and destructors on a bare machine, whose `start` only calls `main`.

use crate::target::description::HALT;
use selgen_ir::Module;

/// What halts the machine becomes a call of `exit` only afterwards, and so runs no destructors.
pub fn add(module: &mut Module) {
    module.call_constructors();
    for function in module.externs.iter_mut().filter(|it| it.name == HALT) {
        function.name = "exit".to_owned();
    }
}
