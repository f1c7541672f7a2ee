//! Generates a matcher from a Cargo build script.

use crate::check::build_lints;
use crate::matcher::plan::Engine;
use crate::spec::interface::Spec;
use crate::spec::{self, Files, Loader, read_source};
use selgen_source::{Diagnostic, Diagnostics, replace_file};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// Generates the matcher for the spec at `path` as `$OUT_DIR/NAME.rs`, where `NAME` is the spec's file
/// name without its extension. Tells Cargo when to run again, and fails the build if the spec is wrong.
/// What the lints of `selgen check` find, such as a rule that can never win, becomes a Cargo warning.
///
/// ```no_run
/// // in `main` of build.rs
/// selgen::build("toy.md");
/// ```
///
/// The crate then has `mod toy { include!(concat!(env!("OUT_DIR"), "/toy.rs")); }`.
pub fn build(path: impl AsRef<Path>) {
    Builder::new(path).build();
}

/// [`build`], with choices.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let (spec, output) = (folder.path().join("toy.md"), folder.path().join("toy.rs"));
/// # std::fs::write(&spec, "op NUM/0\nreg -> NUM cost 1")?;
/// selgen::Builder::new(&spec).engine(selgen::Engine::Burs).output(&output).try_build()?;
/// assert!(std::fs::read_to_string(&output)?.contains("pub trait Reducer"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    spec: PathBuf,
    engine: Engine,
    output: Option<PathBuf>,
    assumptions: Vec<(String, String)>,
    rerun_lines: bool,
    warnings: bool,
}

/// Notes each file that is asked for, also one that is missing or wrong: mending it must rerun the script.
struct Watched(Vec<PathBuf>);

impl Loader for Watched {
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        self.0.push(path.to_owned());
        Files.read(path)
    }

    fn identify(&self, path: &Path) -> PathBuf {
        Files.identify(path)
    }
}

/// Cargo shows one line for each directive.
fn warn(warning: &Diagnostic) {
    let place: String = warning.span().map_or(String::new(), |span| format!("{span}: "));
    let text: String = std::iter::once(warning.message()).chain(warning.advice()).collect::<Vec<&str>>().join("; ");
    println!("cargo::warning={}", format!("{place}{text}").replace(['\n', '\r'], " "));
}

impl Builder {
    /// Starts with the spec's path, which Cargo makes relative to the package's folder.
    pub fn new(spec: impl AsRef<Path>) -> Builder {
        Builder {
            spec: spec.as_ref().to_owned(),
            engine: Engine::Auto,
            output: None,
            assumptions: Vec::new(),
            rerun_lines: true,
            warnings: true,
        }
    }

    /// Chooses the engine. With [`Engine::Burs`], a change that would put the spec on the slower one fails the build.
    pub fn engine(self, engine: Engine) -> Builder {
        Builder { engine, ..self }
    }

    /// Chooses the file to write. A relative path starts from `$OUT_DIR`.
    pub fn output(self, path: impl AsRef<Path>) -> Builder {
        Builder { output: Some(path.as_ref().to_owned()), ..self }
    }

    /// Fixes the answer of a host predicate (`true` or `false`) or a host cost (a number, or `none`), so
    /// that the matcher never asks for it.
    pub fn assume(mut self, name: &str, value: impl ToString) -> Builder {
        self.assumptions.push((name.to_owned(), value.to_string()));
        self
    }

    /// Whether to print Cargo's `rerun-if-changed` lines for the spec and its includes. By default it does.
    pub fn rerun_lines(self, rerun_lines: bool) -> Builder {
        Builder { rerun_lines, ..self }
    }

    /// Whether to give Cargo warnings for what the lints find. By default it does, except outside a build script
    /// with [`Builder::rerun_lines`] off.
    pub fn warnings(self, warnings: bool) -> Builder {
        Builder { warnings, ..self }
    }

    /// Writes the matcher. If the spec is wrong, it shows the errors and ends the process with status 1.
    pub fn build(self) {
        if let Err(errors) = self.try_build() {
            _ = writeln!(io::stderr(), "{errors}");
            std::process::exit(1);
        }
    }

    /// Writes the matcher, or gives the errors. A file that would not change is left alone.
    pub fn try_build(self) -> Result<(), Diagnostics> {
        let mut watched: Watched = Watched(vec![self.spec.clone()]);
        let code: Result<String, Diagnostics> = self.generate(&mut watched);
        for path in watched.0.iter().filter(|_| self.rerun_lines) {
            // A line end would start another directive. A path that doesn't exist just always reruns.
            println!("cargo::rerun-if-changed={}", path.display().to_string().replace(['\n', '\r'], " "));
        }
        let (code, path): (String, PathBuf) = (code?, self.output_path()?);
        if path.is_file() && fs::read(&path).is_ok_and(|old| old == code.as_bytes()) {
            return Ok(());
        }
        replace_file(&path, code.as_bytes())
            .map_err(|cause| Diagnostic::error(format!("cannot write `{}`: {cause}", path.display())).into())
    }

    fn generate(&self, watched: &mut Watched) -> Result<String, Diagnostics> {
        let mut grammar = spec::read(&read_source(&self.spec)?, watched)?;
        // A rule that an assumption turns off is there for another, so the lints come first.
        if self.warnings && (self.rerun_lines || env::var_os("OUT_DIR").is_some()) && !grammar.rules.is_empty() {
            grammar.warnings.iter().chain(&build_lints(&grammar)?).for_each(warn);
        }
        for (name, value) in &self.assumptions {
            grammar.assume(name, value)?;
        }
        Spec::from_grammar(grammar)?.rust(self.engine)
    }

    fn output_path(&self) -> Result<PathBuf, Diagnostic> {
        let name: PathBuf = self
            .output
            .clone()
            .unwrap_or_else(|| Path::new(self.spec.file_name().unwrap_or_default()).with_extension("rs"));
        match env::var_os("OUT_DIR") {
            Some(folder) => Ok(Path::new(&folder).join(name)),
            None if self.output.is_some() => Ok(name),
            None => Err(Diagnostic::error("`OUT_DIR` is not set")
                .help("outside a build script, name the file with `Builder::output`")),
        }
    }
}
