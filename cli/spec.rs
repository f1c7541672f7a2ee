//! The arguments that name a spec and an engine, which most commands share.

use crate::io;
use crate::messages::counted;
use clap::{Args, ValueEnum};
use selgen::grammar::{Grammar, RuleId};
use selgen::spec::{Files, Loader, read};
use selgen::{Diagnostic, Diagnostics, Source, Spec};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Engine {
    /// burs where the spec allows it, else on-demand
    #[default]
    Auto,
    /// Dynamic programming at each node
    Dp,
    /// A tree automaton, built beforehand
    Burs,
    /// A tree automaton, built as the trees need it
    OnDemand,
}

impl From<Engine> for selgen::Engine {
    fn from(engine: Engine) -> selgen::Engine {
        match engine {
            Engine::Auto => selgen::Engine::Auto,
            Engine::Dp => selgen::Engine::Dp,
            Engine::Burs => selgen::Engine::Burs,
            Engine::OnDemand => selgen::Engine::OnDemand,
        }
    }
}

#[derive(Args)]
pub struct SpecArgs {
    /// A spec's path, or the name of a built-in spec
    pub spec: PathBuf,
    /// Fix the answer of a host predicate (true, false) or a host cost (a number, none)
    #[arg(long, value_name = "NAME=VALUE", value_parser = assumption)]
    assume: Vec<(String, String)>,
}

pub fn assumption(text: &str) -> Result<(String, String), &'static str> {
    let (name, value): (&str, &str) = text.rsplit_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

/// The text of a built-in spec or of a file. A file with a built-in spec's name is `./NAME`.
fn source(path: &Path) -> Result<Source, Diagnostic> {
    let name: String = path.display().to_string();
    match selgen_specs::text(&name) {
        Some(text) => Ok(Source::new(format!("{name}.md"), text)),
        None => {
            io::read(Some(path)).map_err(|error| error.suggest(name.trim_end_matches(".md"), selgen_specs::names()))
        }
    }
}

/// Reads included files, and keeps any output from replacing them.
struct Protected;

impl Loader for Protected {
    fn read(&mut self, path: &Path) -> std::io::Result<Vec<u8>> {
        io::protect(path);
        Files.read(path)
    }

    fn identify(&self, path: &Path) -> PathBuf {
        Files.identify(path)
    }
}

pub fn grammar(path: &Path) -> Result<Grammar, Diagnostics> {
    let grammar: Grammar = read(&source(path)?, &mut Protected)?;
    grammar.warnings.iter().for_each(io::report);
    let errors: Diagnostics = selgen_syntax::analyse(&grammar).errors();
    if errors.is_empty() { Ok(grammar) } else { Err(errors) }
}

pub fn load(path: &Path) -> Result<Spec, Diagnostics> {
    Spec::from_grammar(grammar(path)?)
}

/// The spec for a command that makes no target of it. A mistake in its target part is still an error.
pub fn checked(grammar: Grammar) -> Result<Spec, Diagnostics> {
    let spec: Spec = Spec::from_grammar(grammar)?;
    selgen_backends::target::read_target_part(spec.grammar())?;
    Ok(spec)
}

/// The spec for a command that has no host to ask. Says once which rules that leaves out.
pub fn leave_out_host(mut grammar: Grammar) -> Result<Spec, Diagnostics> {
    let left_out: Vec<RuleId> = grammar.forget_host();
    if let Some(&first) = left_out.first() {
        let rules: String = counted(left_out.len(), "rule");
        let label: &str = if left_out.len() > 1 { "the first of them" } else { "" };
        let warning: Diagnostic =
            Diagnostic::warning(format!("leaving out {rules} whose cost or guard comes from the host"))
                .label(grammar.rules[first].span.clone(), label);
        io::report(&warning.help("`--assume NAME=VALUE` gives the host's answer"));
    }
    checked(grammar)
}

impl SpecArgs {
    /// The spec, with the assumptions made.
    pub fn grammar(&self) -> Result<Grammar, Diagnostics> {
        Ok(self.with_assumptions(grammar(&self.spec)?)?)
    }

    pub fn with_assumptions(&self, mut grammar: Grammar) -> Result<Grammar, Diagnostic> {
        self.assume.iter().try_for_each(|(name, value)| grammar.assume(name, value)).map(|()| grammar)
    }
}
