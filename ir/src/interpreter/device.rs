//! What an interpreted program finds at constant addresses.

use crate::Scalar;

/// The hardware of a program that [`interpret_with`](crate::interpret_with) runs. A value is the bits of its scalar.
///
/// ```
/// use selgen_ir::{Device, Scalar};
///
/// struct Clock(u64);
///
/// impl Device for Clock {
///     fn load(&mut self, address: u64, _: Scalar) -> Option<u64> {
///         self.0 += 10;
///         (address == 0xd012).then_some(self.0)
///     }
/// }
///
/// let text = "selgen-ir 1
///     export proc main() -> int
///     start:
///       return SUB(LOADB(CONSTP[0xd012]), LOADB(CONSTP[0xd012]))
///     end";
/// let module = selgen_ir::read_any(&selgen_source::Source::new("clock.ir", text))?;
/// assert_eq!(selgen_ir::interpret_with(&module, &mut Vec::new(), &mut Clock(0))?, -10);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[allow(unused_variables)]
pub trait Device {
    /// The value at a constant address. With `None`, nothing is there, and the program stops.
    fn load(&mut self, address: u64, scalar: Scalar) -> Option<u64> {
        None
    }

    /// Takes a store to a constant address. With `false`, nothing is there, and the program stops.
    fn store(&mut self, address: u64, scalar: Scalar, value: u64) -> bool {
        false
    }

    /// Sees each volatile access once it is made, also one to the program's own memory.
    fn watch(&mut self, access: Access) {}
}

/// A volatile load or store that has been made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Access {
    /// The source line of the statement.
    pub line: u32,
    /// Whether it is a store.
    pub is_store: bool,
    /// What it moves.
    pub scalar: Scalar,
    /// The bits of that.
    pub value: u64,
}

/// A machine with only the program's own memory.
pub struct NoDevice;

impl Device for NoDevice {}
