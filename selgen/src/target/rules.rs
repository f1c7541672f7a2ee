//! A rule's constraints and templates, as an action for the reducer.

use super::description::{Action, Class, Expression, Operand, Piece, RegisterId, Type, Values, ViewId};
use super::registers::View;
use super::{Reader, number};
use crate::grammar::{self, Clause, Cost, Expr, Guard, Hole, Rule, Slot, Symbol, Valuation};
use crate::spec::{Cursor, Parsed, Token};
use selgen_source::{Diagnostic, Span};

/// No code is this long.
const FARTHEST: u64 = 1 << 40;

fn error(span: &Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(message).at(span.clone())
}

impl Reader<'_> {
    /// Reads every rule. Templates mean something here only if the spec covers the IR.
    pub(super) fn rules(&mut self, covers_ir: bool) {
        for rule in self.grammar.rules.iter() {
            let action: Option<Action> = self.attempt(|reader| {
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
                self.attempt(|reader| {
                    if rule.constraints.iter().any(|clause| clause.keyword.is("rewrite")) {
                        return reader.rewrite(rule, &mut action);
                    }
                    reader.templates(rule, &mut action)?;
                    reader.check_shape(rule, &mut action)?;
                    reader.check_registers(rule, &action)
                });
                self.target.rules[index] = action;
            }
            self.check_conditions();
        }
    }

    pub(super) fn is_flags(&self, nonterminal: usize) -> bool {
        matches!(self.target.nonterminals[nonterminal].class, Class::Flags)
    }

    /// The operand that is flags, and its nonterminal.
    pub(super) fn flags_of(&self, action: &Action) -> Option<(usize, usize)> {
        let mut derived = (0..).zip(&action.operands).filter_map(|(index, each)| Some((index, each.nonterminal?)));
        derived.find(|&(_, nonterminal)| self.is_flags(nonterminal))
    }

    /// Whether a rule is operand text for a leaf and has no template, so that it prints the leaf's payload.
    fn prints_its_leaf(&self, rule: &Rule) -> bool {
        let has_payload: bool = matches!(self.operator(rule, 0), "CONST" | "CONSTP" | "CONSTF" | "GLOBAL" | "READONLY");
        has_payload
            && rule.templates.is_empty()
            && matches!(self.target.nonterminals[rule.lhs.index()].class, Class::Text)
    }

    /// Refuses a template that prints flags which may come with no `condition`.
    fn check_conditions(&mut self) {
        let (rules, actions): (&[Rule], &[Action]) = (&self.grammar.rules, &self.target.rules);
        // For each nonterminal, a rule that derives it with no condition.
        let mut silent: Vec<Option<usize>> = vec![None; self.target.nonterminals.len()];
        let mut changed: bool = true;
        while std::mem::take(&mut changed) {
            for (index, action) in actions.iter().enumerate().filter(|(_, action)| self.is_flags(action.nonterminal)) {
                if action.condition.is_none() && action.rewrite.is_none() && silent[action.nonterminal].is_none() {
                    silent[action.nonterminal] = self.flags_of(action).map_or(Some(index), |(_, flags)| silent[flags]);
                    changed |= silent[action.nonterminal].is_some();
                }
            }
        }
        for (rule, action) in rules.iter().zip(actions) {
            let printed = action.lines.iter().flatten().filter_map(|piece| match piece {
                Piece::Operand(index, _) => silent[action.operands[*index].nonterminal?],
                _ => None,
            });
            self.errors.extend(printed.take(1).map(|setter| {
                error(&rules[setter].span, "this rule needs a `condition`").label(rule.span.clone(), "this prints it")
            }));
        }
    }

    fn outline(&self, rule: &Rule) -> Action {
        let wanted = |(node, pattern): (usize, &grammar::PatternNode)| {
            let nonterminal: Option<usize> = match pattern.symbol {
                Symbol::Nonterminal(id) => Some(id.index()),
                Symbol::Operator(_) => None,
            };
            let is_operand: bool =
                !pattern.copy && (nonterminal.is_some() || pattern.name.is_some() || self.prints_its_leaf(rule));
            is_operand.then_some(Operand { node, nonterminal, fixed: None })
        };
        let operands: Vec<Operand> = rule.pattern.iter().enumerate().filter_map(wanted).collect();
        let mut action: Action = Action {
            title: rule.name.clone().unwrap_or_else(|| self.grammar.production_text(rule)),
            line: rule.span.line() as u32,
            nonterminal: rule.lhs.index(),
            size: self.target.instruction_size.saturating_mul(rule.templates.len() as u32),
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
            Symbol::Operator(op) => &self.grammar.operators[op].name,
            Symbol::Nonterminal(_) => "",
        }
    }

    pub(super) fn temp_type(&self, rule: &Rule, node: usize) -> Option<Type> {
        Type::ALL.into_iter().find(|ty| ty.temp() == self.operator(rule, node))
    }

    /// What an operand holds, if it is a register.
    fn operand_values(&self, rule: &Rule, operand: &Operand) -> Option<&Values> {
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
        let (mut near, mut far): (u64, u64) = (0, fails(FARTHEST).then_some(FARTHEST)?);
        while far - near > 1 {
            let middle: u64 = near.midpoint(far);
            *(if fails(middle) { &mut far } else { &mut near }) = middle;
        }
        Some(near)
    }

    fn constraint(&mut self, rule: &Rule, clause: &Clause, action: &mut Action) -> Parsed<()> {
        let cursor: &mut Cursor<'_> = &mut Cursor::of(clause);
        match &*clause.keyword.text {
            "early" => action.early = true,
            "rewrite" => {}
            "clobber" => action.clobbers.extend(self.registers.list(cursor)?),
            "size" => action.size = number(cursor, "a number of bytes", 1 << 16)?,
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
        let home: &mut Option<usize> = &mut self.target.homes[ty as usize];
        if home.is_none() && self.lacks.is_empty() && (values.ty, values.bits) != (ty, 8 * self.target.layout.size(ty))
        {
            return Err(error(&rule.span, format!("the home of `{}` must hold a whole `{}`", ty.temp(), ty.name())));
        }
        home.get_or_insert(action.nonterminal);
        Ok(())
    }

    fn templates(&mut self, rule: &Rule, action: &mut Action) -> Parsed<()> {
        let mut labels: Vec<&str> = Vec::new();
        for template in &rule.templates {
            let mut line: Vec<Piece> = Vec::new();
            for piece in &template.pieces {
                line.push(match piece {
                    grammar::Piece::Text(text) => Piece::Text(text.clone()),
                    grammar::Piece::Hole { hole: Hole::Label(name), .. } => {
                        if !labels.contains(&&**name) {
                            labels.push(name);
                        }
                        Piece::Label(labels.iter().take_while(|known| *known != name).count() as u32)
                    }
                    grammar::Piece::Hole { hole, format, span } => {
                        self.piece(rule, action, hole, format.as_deref()).map_err(|cause| error(span, cause))?
                    }
                });
            }
            action.lines.push(line);
        }
        if self.prints_its_leaf(rule) {
            let payload: Result<Piece, String> = self.piece(rule, action, &Hole::Payload(0), None);
            action.lines.push(vec![payload.map_err(|cause| error(&rule.span, cause))?]);
        }
        action.labels = labels.len() as u32;
        Ok(())
    }

    fn piece(&mut self, rule: &Rule, action: &Action, hole: &Hole, format: Option<&str>) -> Result<Piece, String> {
        let value: Expr = match *hole {
            Hole::Out => {
                let values: Option<&Values> = self.target.nonterminals[action.nonterminal].class.values();
                let values: Values = values.cloned().ok_or("only a rule for a register has `{out}`")?;
                let registers: Vec<RegisterId> = action.fixed_out.map_or(values.registers, |fixed| vec![fixed]);
                return Ok(Piece::Out(self.view(format, &registers)?.unwrap_or(values.view)));
            }
            Hole::Scratch(index) => {
                return Ok(Piece::Scratch(index, self.view(format, &action.scratch[index])?.unwrap_or_default()));
            }
            Hole::Operand(node) | Hole::Payload(node) => {
                let index: usize = operand_at(rule, action, node)?;
                let operand: &Operand = &action.operands[index];
                let registers: Vec<RegisterId> = match (operand.fixed, self.operand_values(rule, operand)) {
                    (Some(fixed), _) => vec![fixed],
                    (None, values) => values.map(|values| values.registers.clone()).unwrap_or_default(),
                };
                match self.operator(rule, node) {
                    "REGISTERS" => return Ok(Piece::List(format.unwrap_or(", ").to_owned())),
                    "GLOBAL" | "READONLY" | "LABEL" if format.is_some() => {
                        return Err("a symbol has no formats".to_owned());
                    }
                    "" | "GLOBAL" | "READONLY" | "LABEL" | "TEMP" | "TEMPP" | "TEMPF" => {
                        return Ok(Piece::Operand(index, self.view(format, &registers)?));
                    }
                    _ => Expr::Value(node, Slot::Payload),
                }
            }
            Hole::Value(ref value) => value.clone(),
            Hole::Label(_) => return Err("a label has no formats".to_owned()),
        };
        let expression: Expression = self.expression(rule, action, &value)?;
        match format {
            None => Ok(Piece::Decimal(expression)),
            Some("hex") => Ok(Piece::Hex(expression)),
            Some(other) => Err(format!("the only format of a number is `hex`, not `{other}`")),
        }
    }

    /// The view that `format` asks for, which each of `registers` must have.
    fn view(&mut self, format: Option<&str>, registers: &[RegisterId]) -> Result<Option<ViewId>, String> {
        let Some(format) = format else { return Ok(None) };
        let unknown = || format!("the format of a register is a number of bits, `low` or `high`, not `{format}`");
        let view: View = View::parse(format).ok_or_else(unknown)?;
        match registers.iter().find(|&&register| self.registers.name(register, &view).is_none()) {
            Some(&register) => Err(format!("`{}` has no name for `{format}`", self.registers[register].name)),
            None => Ok(Some(self.registers.view(view))),
        }
    }

    pub(super) fn expression(&self, rule: &Rule, action: &Action, value: &Expr) -> Result<Expression, String> {
        let convert = |value: &Expr| self.expression(rule, action, value);
        Ok(match value {
            Expr::Integer(value) => Expression::Integer(*value),
            Expr::Value(node, _) => match self.operator(rule, *node) {
                leaf @ ("GLOBAL" | "READONLY" | "LABEL" | "TEMP" | "TEMPP" | "TEMPF") => {
                    return Err(format!("a `{leaf}` is not a number that a template can compute with"));
                }
                _ => Expression::Payload(operand_at(rule, action, *node)?),
            },
            Expr::Unary(op, a) => Expression::Unary(*op, convert(a)?.into()),
            Expr::Binary(op, a, b) => Expression::Binary(*op, [convert(a)?, convert(b)?].into()),
        })
    }

    /// Checks that the templates and operands suit the rule's kind of nonterminal.
    fn check_shape(&self, rule: &Rule, action: &mut Action) -> Parsed<()> {
        let fail = |message: &str| Err(error(&rule.span, message));
        let class_of = |nonterminal: usize| &self.target.nonterminals[nonterminal].class;
        let class: &Class = class_of(action.nonterminal);
        let is_derived = |&index: &usize| action.operands[index].nonterminal.is_some();
        let derived: Vec<usize> = (0..action.operands.len()).filter(is_derived).collect();
        let classes: Vec<&Class> =
            action.operands.iter().flat_map(|operand| operand.nonterminal).map(class_of).collect();
        let flags: usize = classes.iter().filter(|class| matches!(class, Class::Flags)).count();
        let asks_host = |guard: &Guard| guard.atoms().iter().any(|atom| matches!(atom, Guard::Predicate(..)));
        if matches!(rule.cost, Cost::Host(..)) || rule.guard.as_ref().is_some_and(asks_host) {
            return fail("a target has no host to answer a predicate or a cost");
        }
        if flags > 1 || (flags == 1 && matches!(class, Class::Text)) {
            return fail("flags are read by an instruction, and by one operand of it");
        }
        if action.condition.is_some() && !matches!(class, Class::Flags) {
            return fail("only a rule for flags has a `condition`");
        }
        if (action.early || action.tie.is_some() || action.fixed_out.is_some()) && class.values().is_none() {
            return fail("only a rule for a register has a result to constrain");
        }
        if matches!(class, Class::Text) {
            if action.lines.len() > 1 || !action.clobbers.is_empty() || !action.scratch.is_empty() {
                return fail("operand text is one template, and changes no register");
            }
            action.size = 0;
        }
        let is_statement = |class: &&Class| matches!(class, Class::Statement);
        if classes.iter().any(is_statement)
            && !(action.root.is_none() && action.lines.is_empty() && is_statement(&class))
        {
            return fail("a statement has no value, so it cannot be an operand");
        }
        let is_written: bool =
            action.tie.is_some() || action.fixed_out.is_some() || rule.holes().any(|hole| *hole == Hole::Out);
        if class.values().is_some() && !action.lines.is_empty() && !is_written {
            return fail("this rule's result is in no register: it has no `{out}`, `tie` or `fixed out`");
        }
        if !action.lines.is_empty() {
            return Ok(());
        }
        if action.tie.is_some() || !rule.constraints.is_empty() {
            return fail("a rule with no template has no instruction to constrain");
        }
        let is_temp: bool = self.temp_type(rule, 0).is_some();
        match (class, &classes[..]) {
            (Class::Register(_), [Class::Register(_)])
            | (Class::Flags, [Class::Flags])
            | (Class::Statement, [Class::Statement])
            | (Class::Text, [_]) => action.passes = Some(derived[0]),
            (Class::Register(_), []) if is_temp => {}
            (Class::Statement, _) => return fail("this statement has no template; if it needs no code, write `\"\"`"),
            (Class::Text, []) if !is_temp => {}
            _ => return fail("this rule needs a template, since it has no single operand of its kind to pass on"),
        }
        Ok(())
    }

    /// Checks that `tie` and `fixed` name registers that can go together.
    fn check_registers(&self, rule: &Rule, action: &Action) -> Parsed<()> {
        for (index, operand) in action.operands.iter().enumerate() {
            let is_tied: bool = action.tie == Some(index);
            let place: &Span = &rule.pattern[operand.node].span;
            let Some(values) = self.operand_values(rule, operand) else {
                if is_tied || operand.fixed.is_some() {
                    return Err(error(place, "this operand is not a register, so it cannot be tied or fixed"));
                }
                continue;
            };
            if operand.fixed.is_some_and(|fixed| self.registers[fixed].bits < values.bits) {
                return Err(error(place, "this operand does not fit the register that it is fixed in"));
            }
            if let (true, Some(result)) = (is_tied, self.target.nonterminals[action.nonterminal].class.values()) {
                let places =
                    |fixed: Option<RegisterId>, set: &Values| fixed.map_or(set.registers.clone(), |one| vec![one]);
                let results: Vec<RegisterId> = places(action.fixed_out, result);
                if !places(operand.fixed, values).iter().any(|register| results.contains(register)) {
                    return Err(error(place, "this operand is tied to the result, but they share no register"));
                }
            }
        }
        Ok(())
    }
}

pub(super) fn operand_at(rule: &Rule, action: &Action, node: usize) -> Result<usize, String> {
    let node: usize = rule.pattern[node].repeats.unwrap_or(node);
    let index: Option<usize> = action.operands.iter().position(|operand| operand.node == node);
    index.ok_or_else(|| "this lies in a repeated subtree, which is not reduced".to_owned())
}

/// Where `fixed NAME=…` goes.
fn fixed_place<'a>(rule: &Rule, name: &Token, action: &'a mut Action) -> Parsed<&'a mut Option<RegisterId>> {
    let name_of = |operand: &Operand| rule.pattern[operand.node].name.as_deref();
    let known: Vec<&str> = action.operands.iter().filter_map(name_of).chain(["out"]).collect();
    match action.operands.iter_mut().find(|operand| name_of(operand) == Some(&name.text)) {
        Some(operand) => Ok(&mut operand.fixed),
        None if name.is("out") => Ok(&mut action.fixed_out),
        None => Err(name.error(format!("the rule has no operand `{}`", name.text)).suggest(&name.text, known)),
    }
}
