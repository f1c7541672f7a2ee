//! The keywords of a spec's target part, and the built-in includes. The parser of specs keeps what such a keyword
//! starts as tokens, which a back end reads.

use crate::{DriverOp, Op, Operator};

/// The words that start a declaration, in the order in which they are read.
pub const DECLARATIONS: &[&str] = &[
    "endian",
    "type",
    "spell",
    "command",
    "pick",
    "routine",
    "memory",
    "heap",
    "unsupported",
    "instruction",
    "registers",
    "names",
    "reserved",
    "spare",
    "stack",
    "frame",
    "return",
    "static",
    "preserved",
    "arguments",
    "variadic",
    "result",
    "delay",
    "pool",
    "interrupt",
];

/// Those of the [`DECLARATIONS`] that a spec may also use as names. They declare only on a line that continues no other.
pub const SOFT_DECLARATIONS: &[&str] = &["delay", "pool", "interrupt"];

/// The words that start a constraint, beside `tie` and `scratch`.
pub const CONSTRAINTS: &[&str] = &["early", "fixed", "clobber", "condition", "size", "rewrite"];

/// The text of `include NAME`.
pub fn built_in(name: &str) -> Option<String> {
    match name {
        "ir" => Some(ir()),
        "dwarf" => Some(include_str!("dwarf.txt").to_owned()),
        _ => None,
    }
}

/// Declares the operators that a spec can meet. The driver replaces the other leaves for addresses before selection.
fn ir() -> String {
    let mut text: String = "start stmt\nnonterminal stmt = statement\n".to_owned();
    for op in Operator::all()
        .filter(|op| !matches!(op, Operator::Ir(Op::Slot | Op::Code | Op::Env | Op::Extern | Op::BlockAddr)))
    {
        text += &format!("op {}/{}\n", op.name(), op.signature().0.len());
    }
    text.extend(Op::ALL.iter().filter(|op| op.info().commutative).map(|op| format!("commutative {op}\n")));
    text
}

/// Whether `include ir` gives up this name to a spec that has its own use for it. It keeps only those of the operators that
/// every target needs, so an operator that the IR gains takes no name from an older spec.
pub fn yields(name: &str) -> bool {
    use DriverOp::*;
    Operator::from_name(name).is_some_and(|op| match op {
        Operator::Ir(op) => !op.info().core,
        Operator::Driver(op) => !matches!(op, Sp | Label | Jump | Branch | Call | Return | Adjust | Copy | CopyP),
    })
}
