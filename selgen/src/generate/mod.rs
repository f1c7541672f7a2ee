//! Prints a matcher as source code, in [`rust`] or in [`c`], and an iburg or lburg description as a native spec.
//!
//! Both generators start from a [`Plan`](crate::matcher::plan::Plan), and share the lowering of guards to two-valued
//! logic (`condition`), the making of identifiers (`names`) and the indenting `writer`.

pub mod c;
mod condition;
mod convert;
mod names;
pub mod rust;
mod writer;

use crate::grammar::{FormId, Forms};
use crate::matcher::plan::Engine;

/// The name of the engine that a plan has chosen, as the command spells it.
pub(crate) fn engine_name(engine: Engine) -> &'static str {
    if engine == Engine::Burs { "burs" } else { "dp" }
}

/// A rule as written is the first of its forms, and the others are commuted.
pub(crate) fn is_commuted(forms: &Forms, id: FormId) -> bool {
    id.index() > 0 && forms.all[FormId::new(id.index() - 1)].rule == forms.all[id].rule
}
