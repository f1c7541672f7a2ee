//! What `selgen check` needs of a target: the trees that it must cover, and warnings about its late trees.
//!
//! The checks that every target must pass are here too, and [`Target::new`](crate::Target::new) runs them.

mod classes;
mod demand;
mod input_grammar;
mod late_trees;
mod missing_rules;
mod register_pressure;
mod rewrites;

pub use demand::Demand;
pub use input_grammar::InputGrammar;
pub use late_trees::late_warnings;

use crate::target::Target;
use selgen::{Diagnostics, Spec};

impl Target {
    /// Makes a target of a spec that has the target part. It selects with no code generated.
    pub fn new(spec: &Spec) -> Result<Target, Diagnostics> {
        let target: Target = Target::unchecked(spec)?;
        rewrites::check(&target, spec.grammar())?;
        register_pressure::check(&target, spec.grammar())?;
        classes::check(&target, spec.grammar())?;
        late_trees::check(&target, spec.grammar())?;
        Ok(target)
    }
}
