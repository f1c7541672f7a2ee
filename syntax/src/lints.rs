//! What can be wrong with rules that have been read, whichever parser they get.

use crate::cfg::{Production, Sets, Symbol};
use crate::lexer::{Lexer, Reading, Role, Terminal};
use crate::limits;
use crate::rules::{Alternative, Count, Rules, Shape, Template, Value};
use rustc_hash::FxHashMap;
use selgen::grammar::limits::exceeded;
use selgen::grammar::{AttributeId, Grammar, Operator};
use selgen::spec::operand_count;
use selgen::{Diagnostic, Span};
use selgen_source::graph::DepthFirst;
use selgen_source::shorten;

/// Tokens that no text is, rules that never end, and loops that read nothing.
pub fn structure(rules: &Rules, sets: &Sets, lexer: &Lexer) -> Vec<Diagnostic> {
    let mut errors: Vec<Diagnostic> = Vec::new();
    for (terminal, _) in lexer.terminals.iter().zip(&lexer.examples).filter(|(_, example)| example.is_none()) {
        let error: Diagnostic = Diagnostic::error(format!("no text is ever read as this `{}`", terminal.name));
        let help: &str = "of two matches that are as long, a literal wins, and then the earlier declaration";
        errors.extend((terminal.role == Role::Named).then(|| error.at(terminal.span.clone()).help(help)));
    }
    let error = |rule: usize, cause: &str| {
        let span: &Span = &rules.heads[rule].span;
        Diagnostic::error(format!("`{}` {cause}", shorten(span.text()))).at(span.clone())
    };
    // Only the rules are blamed that need no endless rule outside their own cycle.
    let cycles: Vec<usize> = rules.cfg.components(|rhs| rhs);
    let mut is_excused: Vec<bool> = vec![false; cycles.len()];
    for rule in (0..cycles.len()).filter(|&rule| sets.shortest[rule].is_none()) {
        is_excused[cycles[rule]] |=
            rules.cfg.callees(rule).any(|callee| sets.shortest[callee].is_none() && cycles[callee] != cycles[rule]);
    }
    for rule in (0..cycles.len()).filter(|&rule| sets.shortest[rule].is_none()) {
        if !std::mem::replace(&mut is_excused[cycles[rule]], true) {
            errors.push(error(rule, "can match no text").help("it needs an alternative that does not lead back to it"));
        }
    }
    let idle: Vec<usize> =
        rules.cfg.components(|rhs| if !rhs.is_empty() && sets.is_nullable(&rhs[1..]) { &rhs[..1] } else { &[] });
    for (Production { lhs, rhs }, alternative) in rules.cfg.productions.iter().zip(&rules.alternatives) {
        match (rules.heads[*lhs].shape, &rhs[..]) {
            (Shape::Star(body) | Shape::Plus(body), [_, _]) if sets.is_nullable(&[body]) => {
                let error: Diagnostic = Diagnostic::error("what this repeats can match nothing, so it would never end");
                errors.push(error.at(alternative.span.clone()).help("make it read at least one token each time"));
            }
            (Shape::Named, &[Symbol::Rule(first), ref rest @ ..])
                if idle[first] == idle[*lhs] && sets.is_nullable(rest) =>
            {
                let cause: &str = "this alternative leads back to its own rule without reading a token";
                errors.push(Diagnostic::error(cause).at(alternative.span.clone()));
            }
            _ => {}
        }
    }
    if errors.is_empty() {
        errors.extend(empty_steps(rules, sets));
    }
    errors
}

/// A few rules can take exponentially many steps to match nothing.
fn empty_steps(rules: &Rules, sets: &Sets) -> Option<Diagnostic> {
    let empty = |rule: usize| {
        let bodies = rules.cfg.of[rule].iter().map(|&index| &rules.cfg.productions[index].rhs);
        bodies.filter(|rhs| sets.is_nullable(rhs)).flatten().filter_map(|symbol| symbol.rule())
    };
    let mut steps: Vec<usize> = vec![0; rules.heads.len()];
    for rule in DepthFirst::new(steps.len(), 0..steps.len(), empty).postorder {
        steps[rule] = 1 + empty(rule).map(|callee| steps[callee]).sum::<usize>();
        if steps[rule] > limits::EMPTY_STEPS {
            return Some(exceeded(
                "the rules that match nothing at one place",
                limits::EMPTY_STEPS,
                &rules.heads[rule].span,
            ));
        }
    }
    None
}

/// Finds [`Rules::counts`]. Every rule must match some text.
pub fn count_trees(rules: &mut Rules) {
    // An empty range, until an alternative of the rule is known.
    const UNKNOWN: Count = Count(Count::MANY, 0);
    rules.counts = vec![UNKNOWN; rules.heads.len()];
    let users: Vec<Vec<usize>> = rules.cfg.users();
    let mut pending: Vec<usize> = (0..rules.alternatives.len()).collect();
    let mut is_pending: Vec<bool> = vec![true; pending.len()];
    while let Some(index) = pending.pop() {
        is_pending[index] = false;
        let (lhs, alternative): (usize, &Alternative) = (rules.cfg.productions[index].lhs, &rules.alternatives[index]);
        let (Count(least, most), old): (Count, Count) =
            (rules.count(alternative, &alternative.trees), rules.counts[lhs]);
        let new: Count = Count(least.min(old.0), most.max(old.1));
        if new != old {
            rules.counts[lhs] = new;
            pending.extend(users[lhs].iter().filter(|&&user| !std::mem::replace(&mut is_pending[user], true)));
        }
    }
}

/// Holds the trees of the rules against the operators.
pub struct Trees<'a> {
    pub grammar: &'a Grammar,
    pub rules: &'a Rules,
    pub terminals: &'a [Terminal],
}

impl Trees<'_> {
    pub fn errors(&self) -> Vec<Diagnostic> {
        let written = self.rules.alternatives.iter().filter(|alternative| alternative.written.is_some());
        written.filter_map(|alternative| self.check(alternative, &alternative.trees).err()).collect()
    }

    fn check(&self, alternative: &Alternative, templates: &[Template]) -> Result<(), Diagnostic> {
        for template in templates {
            let node = match template {
                Template::Node(node) => node,
                Template::Part(part, span) if self.rules.count(alternative, std::slice::from_ref(template)).1 == 0 => {
                    let help: String = match self.rules.terminals(alternative.part(*part)) {
                        Some(_) => {
                            format!("a token's payload goes in an operator's brackets, as in `OP[{}]`", span.text())
                        }
                        None => "an alternative gives the trees after its `=>`, or else those of its parts".to_owned(),
                    };
                    return Err(Diagnostic::error(format!("`{}` gives no tree", span.text()))
                        .at(span.clone())
                        .help(help));
                }
                Template::Part(..) => continue,
            };
            self.check(alternative, &node.children)?;
            self.value(alternative, &node.payload, None)?;
            node.attributes.iter().try_for_each(|(id, value)| self.value(alternative, value, Some(*id)))?;
            let operator: &Operator = &self.grammar.operators[node.op];
            let Count(least, most): Count = self.rules.count(alternative, &node.children);
            if least < operator.arity || (most > operator.arity && !operator.is_variadic) {
                let given: usize = if least < operator.arity { least } else { most };
                let mut cause: String = operand_count(&operator.name, operator.arity, given);
                if least < most {
                    let given: String = if given == Count::MANY { "more".to_owned() } else { given.to_string() };
                    cause =
                        format!("{}, but can have {given} here", cause.rsplit_once(", but").map_or("", |cut| cut.0));
                }
                let mut error: Diagnostic = Diagnostic::error(cause).at(node.span.clone());
                for child in &node.children {
                    if let Template::Part(_, span) = child {
                        error = match self.rules.count(alternative, std::slice::from_ref(child)) {
                            Count(1, 1) => error,
                            Count(least, Count::MANY) => error.label(span.clone(), format!("{least} or more trees")),
                            Count(least, most) if least == most => error.label(span.clone(), format!("{most} trees")),
                            Count(least, most) => error.label(span.clone(), format!("from {least} to {most} trees")),
                        };
                    }
                }
                return Err(error);
            }
        }
        Ok(())
    }

    fn value(
        &self,
        alternative: &Alternative,
        value: &Value,
        attribute: Option<AttributeId>,
    ) -> Result<(), Diagnostic> {
        let Value::Part(part, span) = value else { return Ok(()) };
        let error = |cause: &str| Diagnostic::error(format!("`{}` {cause}", span.text())).at(span.clone());
        let tokens: Vec<usize> = self.rules.terminals(alternative.part(*part)).ok_or_else(|| {
            error("has no payload").help("only a token has one, or a choice of single tokens with no `=>`")
        })?;
        let is_enum: Option<bool> = attribute.map(|id| self.grammar.attributes[id].enumeration.is_some());
        for terminal in tokens.into_iter().map(|token| &self.terminals[token]) {
            let (cause, help): (&str, &str) = match (terminal.reading, is_enum) {
                (None, _) => ("has no payload", "end the token's declaration with `=> integer` or `=> symbol`"),
                (Some(Reading::Symbol), Some(false)) => ("is a symbol", "this attribute takes an integer"),
                (Some(reading), Some(true)) if reading != Reading::Symbol => {
                    ("is a number", "this attribute takes the name of a variant, as a symbol")
                }
                _ => continue,
            };
            return Err(error(cause).label(terminal.span.clone(), "since it can be this token").help(help));
        }
        Ok(())
    }
}

/// Rules that are never used, and in a PEG the alternatives that an earlier one hides or that look like levels of
/// precedence.
pub fn warnings(rules: &Rules) -> Vec<Diagnostic> {
    let mut warnings: Vec<Diagnostic> = Vec::new();
    let (start, is_reached): (&Span, Vec<bool>) =
        (&rules.heads[rules.start].span, rules.cfg.reachable(vec![rules.start]));
    if rules.counts[rules.start].1 == 0 {
        let warning: Diagnostic = Diagnostic::warning("the syntax builds no trees").at(start.clone());
        warnings.push(warning.help("say what an alternative builds after `=>`"));
    }
    for own in rules.cfg.infixes().into_values().filter(|own| own.len() > 1) {
        let [first, second] = [0, 1].map(|at| rules.alternatives[own[at]].span.clone());
        let warning: Diagnostic = Diagnostic::warning("these alternatives bind equally tightly, whatever their order");
        let help: &str =
            r#"give each level a rule, which ends with the next: `sum = sum "+" term / sum "-" term / term`"#;
        warnings.push(warning.at(second).label(first, "it is on one level with this").help(help));
    }
    let recursion: Vec<Option<usize>> = rules.cfg.left_recursion();
    for (rule, head) in rules.heads.iter().enumerate() {
        if head.shape == Shape::Named && !is_reached[rule] {
            let warning: Diagnostic = Diagnostic::warning(format!("the syntax never uses `{}`", head.span.text()));
            let help: String = format!("an item is a `{}`; `start NAME` chooses another rule", start.text());
            warnings.push(warning.at(head.span.clone()).help(help));
        }
        let body = |index: usize| &rules.cfg.productions[index].rhs[..];
        if rules.is_peg && rules.cfg.of[rule].iter().all(|&index| recursion[index].is_none()) {
            let mut earlier: FxHashMap<&[Symbol], usize> = FxHashMap::default();
            for &index in &rules.cfg.of[rule] {
                if let Some(&first) = (0..=body(index).len()).find_map(|length| earlier.get(&body(index)[..length])) {
                    let warning: Diagnostic = Diagnostic::warning("this alternative is never taken");
                    let warning: Diagnostic = warning.at(rules.alternatives[index].span.clone());
                    warnings.push(warning.label(rules.alternatives[first].span.clone(), "this one matches first"));
                }
                earlier.entry(body(index)).or_insert(index);
            }
        }
    }
    warnings
}
