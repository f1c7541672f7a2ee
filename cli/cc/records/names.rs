//! What is known of names whatever their scope. It stands in where the rewriter cannot follow a lookup or type an expression,
//! and tells whether a typedef's own alignment may be at work there.

use super::declarations::{Declarator, Kind, Rewriter, Specifiers};
use std::collections::HashSet;
use std::ops::Range;

/// Why the type of an expression may be aligned more strictly than a plain scalar.
#[derive(Clone, Copy, PartialEq)]
pub enum Doubt {
    /// Only if it is a record.
    None,
    /// It may be an array of records.
    Records,
    /// It may be a typedef with an alignment of its own.
    Aligned,
    /// It is computed from one, and gcc and clang differ in which operators keep that alignment.
    Computed,
}

#[derive(Default)]
pub struct Names<'t> {
    /// The typedefs with an alignment of their own, those for a `long double`, and all other types. A name may be in several.
    aligned_types: HashSet<&'t str>,
    pub long_doubles: HashSet<&'t str>,
    other_types: HashSet<&'t str>,
    /// Whatever is declared with one of the first kind, also as a pointer to it or a function that returns it.
    aligned: HashSet<&'t str>,
    /// Likewise with an array of records.
    record_arrays: HashSet<&'t str>,
    /// Whether the program itself has a typedef with an alignment of its own.
    pub has_own_aligned_type: bool,
}

impl Rewriter<'_> {
    /// Notes the name of a typedef.
    pub fn note_type(&mut self, at: usize, kind: &Kind) {
        let name: &str = self.get(at);
        match kind {
            Kind::Own | Kind::Unknown(Doubt::Aligned | Doubt::Computed) if self.is_cxx => {
                self.known.aligned_types.insert(name);
                self.known.aligned.insert(name);
                self.known.has_own_aligned_type |= !self.tokens.is_system(at);
                self.known.other_types.extend((*kind != Kind::Own).then_some(name));
            }
            Kind::LongDouble => _ = self.known.long_doubles.insert(name),
            _ => _ = self.known.other_types.insert(name),
        }
    }

    /// Notes the types among a template's parameters.
    pub fn note_parameters(&mut self) {
        for at in self.heading.clone() {
            if matches!(self.get(at), "class" | "typename") {
                self.known.other_types.insert(self.get(at + 1));
            }
        }
    }

    /// Notes what a declaration passes on to its name.
    pub fn note_declarator(&mut self, specifiers: &Specifiers, declarator: &Declarator) {
        let Some(name) = declarator.name.map(|at| self.get(at)) else { return };
        let is_among = |names: &HashSet<&str>| {
            specifiers.definition.is_none()
                && specifiers.parts.iter().cloned().flatten().any(|at| names.contains(self.get(at)))
        };
        let has_own: bool = specifiers.is_typedef && !declarator.attributes.alignments.is_empty();
        let is_aligned: bool = has_own || is_among(&self.known.aligned);
        // A pointer to an array has its bounds after a bracket.
        let has_bounds: bool = declarator.name.is_some_and(|at| self.get(at + 1) == "[" || self.get(at + 2) == "[");
        let is_array: bool = specifiers.kind == Kind::Own && has_bounds || is_among(&self.known.record_arrays);
        self.known.aligned.extend(is_aligned.then_some(name));
        self.known.record_arrays.extend(is_array.then_some(name));
        self.known.aligned_types.extend((is_aligned && specifiers.is_typedef && !self.is_cxx).then_some(name));
    }

    /// Notes what is declared with the type that is named here, in a list of parameters or another place that is only walked over.
    pub fn note_parameter(&mut self, at: usize) {
        if !self.known.aligned_types.is_empty() && self.known.aligned_types.contains(self.get(at)) {
            let is_skipped =
                |word: &str| matches!(word, "*" | "&" | "(" | "const" | "volatile") || word.contains("restrict");
            let name: Option<usize> = (at + 1..self.tokens.len()).find(|&next| !is_skipped(self.get(next)));
            self.known.aligned.extend(name.filter(|&name| self.tokens.is_word(name)).map(|name| self.tokens.get(name)));
        }
    }

    /// The kind of the type whose name ends with a token.
    pub fn kind_of_name(&self, at: usize) -> Kind {
        let name: &str = self.get(at);
        let in_scope: Option<Kind> = self.meaning(at).filter(|it| it.is_type).map(|it| it.kind.clone());
        if !self.is_cxx {
            return in_scope.unwrap_or_default();
        }
        let Names { aligned_types, long_doubles, other_types, .. } = &self.known;
        match (aligned_types.contains(name), other_types.contains(name)) {
            _ if in_scope == Some(Kind::Own) && at > 0 && self.get(at - 1) != "::" => Kind::Own,
            (true, false) => Kind::Own,
            (true, true) => Kind::Unknown(Doubt::Aligned),
            (false, false) if long_doubles.contains(name) => Kind::LongDouble,
            _ => Kind::Natural,
        }
    }

    /// What the names in an expression suggest of its type.
    pub fn doubt(&self, expression: Range<usize>) -> Doubt {
        let has = |names: &HashSet<&str>| expression.clone().any(|at| names.contains(self.get(at)));
        if !has(&self.known.aligned) {
            return if has(&self.known.record_arrays) { Doubt::Records } else { Doubt::None };
        }
        let mut inner: Range<usize> = expression.clone();
        while self.get(inner.start) == "(" && self.tokens.after(inner.start) == inner.end {
            inner = self.tokens.inside(inner.start);
        }
        let is_cast: bool = self.get(inner.start) == "(" && self.starts_type(inner.start + 1);
        let mut rest = self.tokens.outermost(inner).skip_while(|&at| self.get(at) == "*");
        let is_part = |at: usize| {
            self.tokens.is_word(at)
                || matches!(self.get(at), "(" | "[" | "." | "->" | "::")
                || self.get(at - 1) == ")" && self.get(at).starts_with(|c: char| c.is_ascii_digit())
        };
        if !is_cast && rest.all(is_part) { Doubt::Aligned } else { Doubt::Computed }
    }
}
