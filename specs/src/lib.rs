//! The specs that ship with selgen, as text and as targets that are ready to compile for.
//!
//! ```
//! use selgen::Source;
//! use selgen_backends::{Options, compile};
//! use selgen_ir::leader;
//!
//! let target = selgen_specs::target("m68k").unwrap();
//! let mut options = leader::Options::default();
//! options.layout = target.layout();
//! let source = Source::new("count.ldr", "
//!     program 'Count'
//!     var 'n' int
//!     export procbody 'count' proc end void
//!       begin assign var 'n' end int int plus var 'n' end 1 end
//!     begin end");
//! let module = selgen_ir::read(&source, &options)?;
//! assert!(compile(module, &target, &Options::default())?.contains("addq.l #1,"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use selgen_backends::Target;

struct BuiltIn {
    name: &'static str,
    text: &'static str,
    /// For a target, loads what `build.rs` stored and generated.
    target: Option<fn() -> Option<Target>>,
}

include!(concat!(env!("OUT_DIR"), "/specs.rs"));

/// The names of the built-in specs.
///
/// ```
/// assert!(selgen_specs::names().any(|name| name == "riscv64"));
/// ```
pub fn names() -> impl Iterator<Item = &'static str> {
    SPECS.iter().map(|spec| spec.name)
}

/// The names of those that are targets.
///
/// ```
/// assert_eq!(selgen_specs::target_names().collect::<Vec<_>>(), ["aarch64", "m68k", "riscv64", "x86_64"]);
/// ```
pub fn target_names() -> impl Iterator<Item = &'static str> {
    SPECS.iter().filter(|spec| spec.target.is_some()).map(|spec| spec.name)
}

/// The text of a built-in spec, which is Markdown.
///
/// ```
/// assert!(selgen_specs::text("m68k").unwrap().starts_with("# MC68020"));
/// ```
pub fn text(name: &str) -> Option<&'static str> {
    SPECS.iter().find(|spec| spec.name == name).map(|spec| spec.text)
}

/// A built-in target. Its spec was read, and its matcher generated, when this crate was built. The
/// crate's documentation has an example.
pub fn target(name: &str) -> Option<Target> {
    SPECS.iter().find(|spec| spec.name == name)?.target?()
}
