//! Finds the cause of a failed build in what the assembler or the linker has said.

use selgen::{Diagnostic, Diagnostics};
use selgen_backends::target::Command;

const LINK_HELP: &str = "`--link FILE` adds the C file, the object or the library that defines it";

/// Gives the error for an undefined symbol, if the program declares it.
pub type Declared<'a> = &'a dyn Fn(&str) -> Option<Diagnostic>;

/// The symbol in a line such as GNU ld's ``undefined reference to `f'`` or lld's `undefined symbol: f`.
fn undefined(line: &str) -> Option<&str> {
    let (_, name) = line.split_once("undefined reference to ").or_else(|| line.split_once("undefined symbol: "))?;
    Some(name.strip_prefix(['`', '\'']).and_then(|name| name.strip_suffix('\'')).unwrap_or(name))
}

/// The package of a tool that ran, if it says that a file is missing: that may be a part of its own.
pub fn missing_package<'c>(step: &'c Command, said: &str) -> Option<&'c str> {
    step.package.as_deref().filter(|_| said.contains("cannot find") || said.contains("No such file"))
}

/// The errors for a step that ended with `failure` after it had said this.
pub fn explain(failure: Diagnostic, step: &Command, said: &str, declared: Option<Declared<'_>>) -> Diagnostics {
    let mut symbols: Vec<&str> = said.lines().filter_map(undefined).filter(|_| declared.is_some()).collect();
    symbols.sort_unstable();
    symbols.dedup();
    let cause = |symbol: &str| match declared.and_then(|declared| declared(symbol)) {
        Some(error) => error.help(LINK_HELP),
        None if symbol == "main" => Diagnostic::error("the program has no `main`")
            .help("IR starts at `export proc main() -> int`, unless a file given with `--link` has one"),
        None => Diagnostic::error(format!("nothing that is linked defines `{symbol}`")).help(LINK_HELP),
    };
    let failure: Diagnostic = match missing_package(step, said).filter(|_| symbols.is_empty()) {
        Some(package) => failure.help(format!("if the missing file is one of its own, install: {package}")),
        None => failure,
    };
    [failure].into_iter().chain(symbols.into_iter().map(cause)).collect()
}
