//! Matchers in C: for any spec, and as stand-ins for those of iburg and lburg.
//!
//! One [`Job`] prints all of them. The [`Interface`] decides the names that a client sees, and a
//! [`Labeller`] supplies the engine. Fixed parts are in `text/`, where `$` stands for the prefix. Names
//! with `_sg_` in them are private to the generated file. All that lburg's interface uses is C89.

mod burs;
mod classic;
mod dp;
mod drop_in;
mod frame;
mod guard;
mod job;
mod kids;
mod machine;
mod print;
mod settle;
mod symbols;
mod syntax;

pub use drop_in::{Options, Tool, drop_in};

use crate::api::Spec;
use crate::emit::writer::Writer;
use crate::plan::{Engine, Plan};
use job::{Interface, Job};
use machine::Machine;
use selgen_source::Diagnostics;

/// The prefix of iburg, and the default for selgen's own matchers.
pub const PREFIX: &str = "burm";

/// An engine's part of a matcher.
trait Labeller {
    /// Writes what needs no tree: the type `$_sg_label` and its value `$_sg_nothing`, `$_sg_pack` and
    /// `$_sg_unpack` between that and a state, `$_sg_choice(label, goal)`, and `$_sg_covers(label)`.
    fn states(&self, out: &mut Writer);

    /// Writes `$_sg_step(node, index)`, which labels a node whose children are labelled, and
    /// `$_sg_visit(node, depth)`, which labels a tree and goes on in `$_sg_deep` after `depth` levels.
    fn nodes(&self, out: &mut Writer);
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
    let job: Job<'_> = Job::new(&plan, Interface::Native, prefix)?;
    job.refuse_rule_zero()?;
    Ok(match &plan.tables {
        Some(tables) => frame::file(&job, &burs::Burs::new(&job, Machine::new(&plan, tables))),
        None => frame::file(&job, &dp::Dp::new(&job)),
    })
}
