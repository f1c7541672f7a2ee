//! The target that is meant when none is named.

use selgen::Diagnostic;
use selgen_backends::Target;

/// The systems that take the built-in targets' code: ELF objects, with the System V conventions.
const SYSTEMS: [&str; 8] = ["linux", "android", "freebsd", "netbsd", "openbsd", "dragonfly", "illumos", "solaris"];

/// The built-in target for a machine, whose names are those of [`std::env::consts`].
pub fn target(system: &str, architecture: &str) -> Result<Target, Diagnostic> {
    selgen_specs::target(architecture).filter(|_| SYSTEMS.contains(&system)).ok_or_else(|| {
        let known: String = selgen_specs::target_names().collect::<Vec<&str>>().join(", ");
        Diagnostic::error(format!("no built-in target is for this machine, which is `{system}` on `{architecture}`"))
            .help(format!("give `--spec`, or for Linux code `--target` with one of {known}"))
            .help("`selgen run --interpret` needs no target")
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_machine_that_runs_the_code_has_a_default() {
        for name in selgen_specs::target_names() {
            assert_eq!(super::target("linux", name).unwrap().layout(), selgen_specs::target(name).unwrap().layout());
        }
        for (system, architecture) in
            [("macos", "x86_64"), ("macos", "aarch64"), ("windows", "x86_64"), ("linux", "s390x")]
        {
            let error = super::target(system, architecture).map(drop).unwrap_err().to_string();
            assert!(
                error.contains(&format!("`{system}` on `{architecture}`")) && error.contains("--target"),
                "{error}"
            );
        }
    }
}
