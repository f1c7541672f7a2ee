//! The words of a spec's target part. The core keeps what they start unread, for a back end.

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
];

/// The words that start a constraint, beside `tie` and `scratch`.
pub const CONSTRAINTS: &[&str] = &["early", "fixed", "clobber", "condition", "size", "rewrite"];

/// The text of `include NAME`.
pub fn built_in(name: &str) -> Option<&'static str> {
    match name {
        "ir" => Some(include_str!("ir.txt")),
        "dwarf" => Some(include_str!("dwarf.txt")),
        _ => None,
    }
}
