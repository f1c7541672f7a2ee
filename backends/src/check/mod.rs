//! What is checked of a target beyond its declarations, and the trees that it must cover.

pub mod input_grammar;
pub mod late_trees;
pub mod missing_rules;
pub mod register_pressure;
pub mod rewrites;

use crate::target::Target;
use selgen::{Diagnostics, Spec};

impl Target {
    /// Makes a target of a spec that has the target part. It selects with no code generated.
    pub fn new(spec: &Spec) -> Result<Target, Diagnostics> {
        let target: Target = Target::unchecked(spec)?;
        rewrites::check(&target, spec.grammar())?;
        register_pressure::check(&target, spec.grammar())?;
        late_trees::check(&target, spec.grammar())?;
        Ok(target)
    }
}
