//! A rule's operands and constraints, as an action for the reducer.

use super::{Reader, error, number};
use crate::target::description::{Action, Class, FlagsAfter, Operand, Values};
use rustc_hash::FxHashSet;
use selgen::NonterminalId;
use selgen::grammar::{self, Clause, Guard, Rule, Slot, Symbol, Valuation};
use selgen::spec::{Cursor, Parsed, Token};
use selgen_allocator::Register;
use selgen_ir::{Family, Op, Scalar, Type};
use selgen_operators::Operator;
use selgen_source::Diagnostic;

/// No code is this long.
const FARTHEST: u64 = 1 << 40;

impl Reader<'_> {
    /// Reads every rule. Templates mean something here only if the spec covers the IR.
    pub(super) fn rules(&mut self, covers_ir: bool) {
        for rule in self.grammar.rules.iter() {
            let action: Option<Action> = self.attempt(&rule.span, |reader| {
                let mut action: Action = reader.outline(rule);
                rule.constraints.iter().try_for_each(|clause| reader.constraint(rule, clause, &mut action))?;
                if covers_ir {
                    reader.note_home(rule, &action)?;
                }
                Ok(action)
            });
            self.target.rules.push(action.unwrap_or_default());
        }
        if covers_ir && self.errors.is_empty() && self.lacks.is_empty() {
            for (index, rule) in self.grammar.rules.iter().enumerate() {
                let mut action: Action = std::mem::take(&mut self.target.rules[index]);
                self.attempt(&rule.span, |reader| {
                    if rule.constraints.iter().any(|clause| clause.keyword.is("rewrite")) {
                        return reader.rewrite(rule, &mut action);
                    }
                    reader.templates(rule, &mut action)?;
                    reader.check_shape(rule, &mut action)?;
                    reader.note_updates(rule, &mut action)?;
                    reader.check_registers(rule, &action)
                });
                self.target.rules[index] = action;
            }
            if self.errors.is_empty() {
                self.check_conditions();
                self.check_steps();
            }
        }
    }

    /// Notes the rules that store more than a byte in several lines, and may have a load among their operands.
    pub(super) fn note_stepwise_stores(&mut self) {
        let rules: &[Rule] = self.grammar.rules.as_ref();
        let has_load = |rule: &Rule| (0..rule.pattern.len()).any(|node| self.op(rule, node).is_some_and(Op::is_load));
        let loading: Vec<bool> = self.target.texts_with(|index, _| has_load(&rules[index]));
        let is_stepwise = |(rule, action): (&Rule, &Action)| {
            let stored: Option<Scalar> = self.op(rule, 0).filter(|op| op.is_store()).and_then(Scalar::accessed_by);
            stored.is_some_and(|scalar| self.target.layout.size(scalar) > 1)
                && action.lines.iter().filter(|line| !line.is_empty()).count() > 1
                && (has_load(rule) || action.operands.iter().flat_map(|it| it.nonterminal).any(|it| loading[it]))
        };
        let found: Vec<bool> = rules.iter().zip(&self.target.rules).map(is_stepwise).collect();
        self.target.has_stepwise_stores = found.contains(&true);
        self.target.rules.iter_mut().zip(found).for_each(|(action, found)| action.stores_in_steps = found);
    }

    /// Whether a rule is operand text for a leaf and has no template, so that it prints the leaf's payload.
    pub(super) fn prints_its_leaf(&self, rule: &Rule) -> bool {
        let has_payload: bool = self.is_constant(rule, 0) || self.is_symbol(rule, 0);
        has_payload
            && rule.templates.is_empty()
            && matches!(self.target.nonterminals[rule.lhs.index()].class, Class::Text)
    }

    fn outline(&self, rule: &Rule) -> Action {
        let printed: FxHashSet<usize> = rule.printed_nodes().chain(self.prints_its_leaf(rule).then_some(0)).collect();
        let wanted = |(node, pattern): (usize, &grammar::PatternNode)| {
            let nonterminal: Option<usize> = pattern.symbol.nonterminal().map(NonterminalId::index);
            let is_operand: bool =
                !pattern.copy && (nonterminal.is_some() || pattern.name.is_some() || printed.contains(&node));
            is_operand.then_some(Operand { node, nonterminal, fixed: None, update: None })
        };
        let operands: Vec<Operand> = rule.pattern.iter().enumerate().filter_map(wanted).collect();
        // Unless the spec says otherwise, an operand's bytes are among those of the instruction that prints it.
        let is_operand: bool = matches!(self.target.nonterminals[rule.lhs.index()].class, Class::Text);
        let lines: u32 = if is_operand { 0 } else { rule.templates.len() as u32 };
        let mut action: Action = Action {
            title: rule.name.clone().unwrap_or_else(|| self.grammar.production_text(rule)),
            line: rule.span.line() as u32,
            nonterminal: rule.lhs.index(),
            size: self.target.instruction_size.saturating_mul(lines),
            tie: operands.iter().position(|operand| Some(operand.node) == rule.tie),
            reach: self.reach(rule),
            operands,
            ..Action::default()
        };
        if let Symbol::Operator(op) = rule.pattern[0].symbol {
            action.root = Some(op.index());
            let is_plain: bool = rule.pattern.len() == 3 && action.operands.len() == 2 && rule.guard.is_none();
            if is_plain && self.grammar.operators[op].commutative {
                action.commutes = action.tie.map(|tied| 1 - tied);
            }
        }
        action
    }

    /// The operator at a node of the pattern, or the empty string at a nonterminal.
    pub(super) fn operator(&self, rule: &Rule, node: usize) -> &str {
        match rule.pattern[node].symbol {
            Symbol::Operator(op) => &self.target.operators[op.index()],
            Symbol::Nonterminal(_) => "",
        }
    }

    /// The operator at a node of the pattern, if it is one of the IR's.
    pub(super) fn op(&self, rule: &Rule, node: usize) -> Option<Op> {
        Op::from_name(self.operator(rule, node))
    }

    pub(super) fn is_constant(&self, rule: &Rule, node: usize) -> bool {
        self.op(rule, node).is_some_and(Op::is_constant)
    }

    /// Whether a node is a leaf for an address that the linker fills in.
    pub(super) fn is_symbol(&self, rule: &Rule, node: usize) -> bool {
        Operator::from_name(self.operator(rule, node)).is_some_and(Operator::is_symbol)
    }

    pub(super) fn temp_type(&self, rule: &Rule, node: usize) -> Option<Type> {
        self.op(rule, node).filter(|op| op.family() == Family::Temp).map(Op::result)
    }

    /// What an operand holds, if it is a register.
    pub(super) fn operand_values(&self, rule: &Rule, operand: &Operand) -> Option<&Values> {
        let home = || self.target.homes[self.temp_type(rule, operand.node)? as usize];
        self.target.nonterminals[operand.nonterminal.or_else(home)?].class.values()
    }

    /// Finds by bisection how far the guard lets the rule's label be.
    fn reach(&self, rule: &Rule) -> Option<u64> {
        struct Distance(usize, u64);
        impl Valuation for Distance {
            fn integer(&self, node: usize, _: Slot) -> Option<i64> {
                (node == self.0).then_some(self.1 as i64)
            }

            fn is_symbol(&self, _: usize) -> bool {
                false
            }
        }
        let guard: &Guard = rule.guard.as_ref()?;
        let label: usize = (0..rule.pattern.len()).find(|&node| self.operator(rule, node) == "LABEL")?;
        let fails = |distance: u64| guard.evaluate(&Distance(label, distance)) == Some(false);
        if !fails(FARTHEST) {
            return None;
        }
        let (mut near, mut far): (u64, u64) = (0, FARTHEST);
        while far - near > 1 {
            let middle: u64 = near.midpoint(far);
            if fails(middle) { far = middle } else { near = middle }
        }
        Some(near)
    }

    fn constraint(&mut self, rule: &Rule, clause: &Clause, action: &mut Action) -> Parsed<()> {
        let cursor: &mut Cursor<'_> = &mut Cursor::of(clause);
        match &*clause.keyword.text {
            "early" => action.early = true,
            "rewrite" => {}
            "delay" => super::delays::constraint(cursor, &mut action.conduct)?,
            "clobber" => action.clobbers.extend(self.registers.list(cursor)?),
            "size" => (action.size, action.has_size) = (number(cursor, "a number of bytes", 1 << 16)?, true),
            "condition" if !self.is_flags(action.nonterminal) && cursor.rest().len() == 1 && cursor.eat("kept") => {
                action.flags_after = Some(FlagsAfter::Kept);
            }
            "condition"
                if let [names @ .., of, out] = cursor.rest()
                    && of.is("of")
                    && out.is("out")
                    && !names.is_empty() =>
            {
                action.flags_after = Some(FlagsAfter::Result(names.iter().map(|name| name.text.to_string()).collect()));
                return Ok(());
            }
            "condition" => {
                let missing: Diagnostic = cursor.expected("the condition's name");
                action.condition = Some(cursor.take().ok_or(missing)?.text.to_string());
            }
            keyword => loop {
                let name: &Token = cursor.name("an operand")?;
                if keyword == "scratch" {
                    if !cursor.eat("=") {
                        cursor.expect(":")?;
                    }
                    action.scratch.push(self.registers.item(cursor)?);
                } else {
                    cursor.expect("=")?;
                    *fixed_place(rule, name, action)? = Some(self.registers.one(cursor)?);
                }
                cursor.eat(",");
                if cursor.at_end() {
                    break;
                }
            },
        }
        cursor.finish()
    }

    fn note_home(&mut self, rule: &Rule, action: &Action) -> Parsed<()> {
        let (Some(ty), []) = (self.temp_type(rule, 0), &rule.templates[..]) else { return Ok(()) };
        let Some(values) = self.target.nonterminals[action.nonterminal].class.values() else { return Ok(()) };
        let home: &mut Option<usize> = &mut self.target.homes[ty.index()];
        let is_whole: bool = values.ty == ty && values.bits == 8 * self.target.layout.size(Scalar::of(ty));
        if home.is_none() && self.lacks.is_empty() && !is_whole {
            return Err(error(&rule.span, format!("the home of `{}` must hold a whole `{ty}`", Op::temp(ty))));
        }
        home.get_or_insert(action.nonterminal);
        Ok(())
    }
}

impl Action {
    /// The index of the operand at a node that a template mentions.
    pub(super) fn operand_at(&self, node: usize) -> usize {
        self.operands.partition_point(|operand| operand.node < node)
    }
}

/// Where `fixed NAME=…` goes.
fn fixed_place<'a>(rule: &Rule, name: &Token, action: &'a mut Action) -> Parsed<&'a mut Option<Register>> {
    let name_of = |operand: &Operand| rule.pattern[operand.node].name.as_deref();
    let known: Vec<&str> = action.operands.iter().filter_map(name_of).chain(["out"]).collect();
    match action.operands.iter_mut().find(|operand| name_of(operand) == Some(&name.text)) {
        Some(operand) => Ok(&mut operand.fixed),
        None if name.is("out") => Ok(&mut action.fixed_out),
        None => Err(name.error(format!("the rule has no operand `{}`", name.text)).suggest(&name.text, known)),
    }
}
