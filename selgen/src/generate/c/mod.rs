//! Matchers in C: for any spec, and as stand-ins for those of iburg and lburg.
//!
//! All of them have one `skeleton`. The `Interface` in the `Context` decides the names that a client sees, and a
//! `Labeller` supplies the engine. Fixed parts are in `text/`. There and in all other C, `$_name` is a public name with
//! the prefix, and `$name` a private one. Every local, parameter and field is one or the other, unless the interface
//! spells it, so that no macro of a client can break the matcher. All that lburg's interface uses is C89.

mod automaton;
mod burg_dp;
mod burs;
mod context;
mod dp;
mod drop_in;
mod guard;
mod kids;
mod lists;
mod on_demand;
mod print;
mod recalc;
mod skeleton;
mod state_pointer;
mod symbols;
mod syntax;

pub use drop_in::{Options, Tool, drop_in};
pub use recalc::Recalc;

use super::writer::Writer;
use crate::matcher::plan::{Engine, Plan};
use crate::spec::interface::Spec;
use automaton::Automaton;
use context::{Context, Interface};
use recalc::Recomputed;
use selgen_source::Diagnostics;

/// The prefix of iburg, and the default for selgen's own matchers.
pub const PREFIX: &str = "burm";

/// An engine's part of a matcher.
trait Labeller {
    /// Writes what needs no tree: the type `$label` and its value `$nothing`, `$pack` and
    /// `$unpack` between that and a state, `$choice(label, goal)`, and `$covers(label)`.
    fn states(&self, out: &mut Writer);

    /// Writes `$step(node, index)`, which labels a node whose children are labelled, and
    /// `$visit(node, depth)`, which labels a tree and goes on in `$deep` after `depth` levels.
    fn nodes(&self, out: &mut Writer);

    /// Writes `$_label_array` for selgen's own interface. It may use `$step_in_array`. Says whether
    /// the engine has a loop of its own for that.
    fn array(&self, _out: &mut Writer) -> bool {
        false
    }
}

impl Spec {
    /// Generates a matcher in C99, whose names start with `burm_`. The same spec always gives the same bytes.
    ///
    /// ```
    /// let spec = selgen::Spec::parse("toy", "op NUM/0\nload: reg -> NUM cost 1")?;
    /// assert!(spec.c(selgen::Engine::Auto)?.contains("#define burm_load_RULE 1"));
    /// # Ok::<(), selgen::Diagnostics>(())
    /// ```
    pub fn c(&self, engine: Engine) -> Result<String, Diagnostics> {
        matcher(self, engine, PREFIX)
    }
}

/// Whether C names can start with `prefix` and an underscore.
pub fn is_prefix(prefix: &str) -> bool {
    prefix.is_empty() || syntax::is_identifier(prefix)
}

/// [`Spec::c`] with a prefix that [`is_prefix`] accepts.
pub fn matcher(spec: &Spec, engine: Engine, prefix: &str) -> Result<String, Diagnostics> {
    let plan: Plan = spec.plan(engine)?;
    let cx: Context<'_> = Context::new(&plan, Interface::Native, prefix)?;
    cx.refuse_rule_zero()?;
    Ok(match (&plan.tables, &plan.on_demand) {
        (Some(tables), _) => {
            skeleton::file(&cx, &burs::Burs::new(&cx, Automaton::new(&plan, tables), Recomputed::default()))
        }
        (_, Some(tables)) => skeleton::file(&cx, &on_demand::OnDemand { cx: &cx, tables }),
        _ => skeleton::file(&cx, &dp::Dp { cx: &cx }),
    })
}
