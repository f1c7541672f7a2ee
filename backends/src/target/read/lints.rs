//! What a target may say, but what will most likely make wrong code. `selgen check` shows these warnings.

use super::Reader;
use super::registers::View;
use crate::target::description::{Action, Class, Expression, Extension, Piece, Values};
use crate::target::spelling::Fragment;
use crate::target::tools::Command;
use selgen::grammar::{Rule, Sample, Symbol};
use selgen::spec::one_per_place;
use selgen_allocator::Register;
use selgen_ir::{Family, Op, Scalar, Type};
use selgen_operators::{DriverOp, Operator};
use selgen_source::{Diagnostic, Span};

/// Operators whose rules are used only if the others in their group have rules too.
const TOGETHER: [&[&str]; 2] = [&["SAVE", "RESTORE"], &["SAVEF", "RESTOREF"]];

fn warning(span: &Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic::warning(message).at(span.clone())
}

impl Reader<'_> {
    pub(super) fn lint(&mut self) {
        let setters: Vec<Vec<usize>> = self.setters();
        let mut found: Vec<Diagnostic> = Vec::new();
        for (rule, action) in self.grammar.rules.iter().zip(&self.target.rules) {
            if action.rewrite.is_some() {
                continue;
            }
            let lints = [
                self.does_nothing(rule, action),
                self.unprinted(rule, action),
                self.ignores_condition(rule, action, &setters),
                self.undefined_hole(rule, action),
            ];
            found.extend(lints.into_iter().flatten().next());
        }
        found = one_per_place(found);
        let legal = Type::VALUES.into_iter().filter(|ty| self.target.homes[ty.index()].is_some());
        let pushes: Vec<&str> = legal.map(|ty| Operator::from(DriverOp::push(ty)).name()).collect();
        found.extend(TOGETHER.into_iter().chain([&pushes[..]]).filter_map(|group| self.incomplete_group(group)));
        found.extend(Type::VALUES.into_iter().filter_map(|ty| self.homeless(ty)));
        found.extend(self.unnamed_registers());
        found.extend([self.misaligned_stack(), self.unread_assembly()].into_iter().flatten());
        self.warnings.extend(found);
    }

    /// An operator on any operands, with no instruction and no text.
    fn does_nothing(&self, rule: &Rule, action: &Action) -> Option<Diagnostic> {
        let name: &str = self.operator(rule, 0);
        let is_general: bool = rule.guard.is_none()
            && rule.pattern[1..].iter().all(|node| node.children.is_empty() && node.repeats.is_none());
        let operand: Option<&Values> = action.operands.iter().find_map(|operand| self.operand_values(rule, operand));
        let extension: Option<Extension> = operand.and_then(|values| values.extension);
        let may_be_free: bool = match self.op(rule, 0).map(Op::family) {
            Some(Family::Temp | Family::Trunc | Family::Bitcast | Family::PToI | Family::IToP) => true,
            // Some processors hold a `real32` as the `real` of the same value.
            Some(Family::FToF) => name == Op::F32ToF.name(),
            // An instruction that prints operand text may extend it.
            Some(Family::Sext | Family::Zext) if operand.is_none() || self.is_text(action.nonterminal) => true,
            Some(Family::Sext) => extension == Some(Extension::Sign),
            Some(Family::Zext) => extension == Some(Extension::Zero),
            _ => matches!(name, "" | "FTOBITS" | "BITSTOF"),
        };
        let message: String = match self.target.nonterminals[action.nonterminal].class {
            _ if !is_general || may_be_free || action.lines.iter().any(|line| !line.is_empty()) => return None,
            Class::Text if rule.pattern.len() > 1 || !action.lines.is_empty() => return None,
            Class::Text => format!("this operand prints nothing for `{name}`"),
            _ => format!("this rule has no instruction, so it does nothing for `{name}`"),
        };
        Some(warning(&rule.span, message).help("give it a template"))
    }

    fn is_text(&self, nonterminal: usize) -> bool {
        matches!(self.target.nonterminals[nonterminal].class, Class::Text)
    }

    /// The rules for a type that has no home. The driver replaces all values of such a type before it selects.
    fn homeless(&self, ty: Type) -> Option<Diagnostic> {
        if self.target.homes[ty.index()].is_some() {
            return None;
        }
        let mentions = |rule: &Rule, wanted: &dyn Fn(Type) -> bool| {
            let operators = (0..rule.pattern.len()).filter_map(|node| Operator::from_name(self.operator(rule, node)));
            operators
                .filter(|&op| !self.outlives_splitting(op))
                .map(Operator::signature)
                .any(|(operands, result)| wanted(result) || operands.iter().any(|&ty| wanted(ty)))
        };
        // `type real unsupported` may be there to set a spec's rules for reals aside.
        let is_set_aside =
            |rule: &Rule| ty == Type::Real && !mentions(rule, &|other| matches!(other, Type::Real32 | Type::Int64));
        let mut unusable =
            self.grammar.rules.iter().filter(|rule| mentions(rule, &|other| other == ty) && !is_set_aside(rule));
        let first: &Rule = unusable.next()?;
        let subject: String = match unusable.count() {
            0 => "this rule is".to_owned(),
            more => format!("this rule and {more} more are"),
        };
        let mut declared = self.target.nonterminals.iter().filter(|it| it.class.values().is_some_and(|it| it.ty == ty));
        let (temp, name): (Op, String) = (Op::temp(ty), format!("{ty}_reg"));
        let help: String = match declared.next() {
            _ if ty == Type::Real => format!("drop `type real unsupported`, and write a line like `freg -> {temp}`"),
            Some(holder) => format!("give it one with a rule that has no template: `{} -> {temp}`", holder.name),
            None => format!(
                "give it one with lines like `nonterminal {name} = register {ty} in SET` and `{name} -> {temp}`"
            ),
        };
        Some(warning(&first.span, format!("{subject} never used, since `{ty}` has no home")).help(help))
    }

    /// A leaf that the instruction depends on, and that its templates leave out. The core's lints report named ones.
    fn unprinted(&self, rule: &Rule, action: &Action) -> Option<Diagnostic> {
        let is_printed = |node: usize| {
            let Some(index) = action.operands.iter().position(|operand| operand.node == node) else { return false };
            let prints = |piece: &Piece| match piece {
                Piece::Operand(operand, _) => *operand == index,
                Piece::Decimal(value) | Piece::Hex(value) | Piece::Real(value) => value.reads(index),
                Piece::List(_) => true,
                _ => false,
            };
            [action.tie, action.passes].contains(&Some(index))
                || action.operands[index].fixed.is_some()
                || self.operand_values(rule, &action.operands[index]).is_some_and(|it| it.registers.len() == 1)
                || action.lines.iter().flatten().any(prints)
        };
        let is_guarded = |node: usize| rule.guard.as_ref().is_some_and(|guard| guard.nodes().contains(&node));
        let is_needed = |&index: &usize| {
            let node = &rule.pattern[index];
            let is_repeated: bool = node.copy || rule.pattern.iter().any(|other| other.repeats == Some(index));
            let is_input: bool = match node.symbol {
                Symbol::Nonterminal(id) => {
                    matches!(self.target.nonterminals[id.index()].class, Class::Text | Class::Register(_))
                }
                Symbol::Operator(_) => self.is_constant(rule, index),
            };
            match (self.operator(rule, index), &node.name) {
                (_, Some(name)) if name.starts_with('_') => false,
                _ if is_repeated => false,
                (leaf, name) if matches!(leaf, "LABEL" | "REGISTERS") || self.is_symbol(rule, index) => {
                    name.is_none() || is_guarded(index)
                }
                (_, name) => is_input && name.is_none() && rule.guard.is_none(),
            }
        };
        // A table follows its jump, which may find it from the program counter.
        let nodes = (0..rule.pattern.len()).filter(|_| !matches!(self.operator(rule, 0), "TABLE" | "TABLEREL"));
        let node = &rule.pattern[nodes.filter(is_needed).find(|&node| !is_printed(node))?];
        let message: String = format!("no template prints this `{}`", self.grammar.symbol_name(node.symbol));
        Some(warning(&node.span, message).help("name it and print it; if that is not needed, start its name with `_`"))
    }

    fn ignores_condition(&self, rule: &Rule, action: &Action, setters: &[Vec<usize>]) -> Option<Diagnostic> {
        let (index, flags): (usize, usize) = self.flags_of(action).filter(|_| !self.is_flags(action.nonterminal))?;
        let mut conditions = setters[flags].iter().filter_map(|&setter| self.target.rules[setter].condition.as_deref());
        let (first, second): (&str, &str) = (conditions.next()?, conditions.next()?);
        let prints = |piece: &Piece| matches!(piece, Piece::Operand(operand, _) if *operand == index);
        (!action.lines.iter().flatten().any(prints)).then(|| {
            let message: String = format!("no template prints this condition, which may be `{first}` or `{second}`");
            warning(&rule.pattern[action.operands[index].node].span, message)
        })
    }

    /// A hole such as `{log2(c)}`, in a rule that takes a constant for which that has no value.
    fn undefined_hole(&self, rule: &Rule, action: &Action) -> Option<Diagnostic> {
        // Only some constants can stand under these, or be their payload.
        let is_bounded = |node: usize| match self.op(rule, node) {
            Some(op) => op.family().is_shift() || op.family() == Family::Index,
            None => self.operator(rule, node) == "BLOCK",
        };
        if (0..rule.pattern.len()).any(is_bounded) || self.target.start == action.nonterminal && rule.pattern.len() == 2
        {
            return None;
        }
        let is_undefined = |&payload: &i64| {
            let lacks = |piece: &Piece| match piece {
                Piece::Decimal(value) | Piece::Hex(value) | Piece::Real(value) => {
                    value.evaluate(&|_| payload).is_none()
                }
                _ => false,
            };
            action.lines.iter().flatten().any(lacks)
                && rule.guard.as_ref().is_none_or(|guard| guard.evaluate(&Sample::Integer(payload)) == Some(true))
        };
        let payload: i64 = [0, -1, 1, 100].into_iter().find(is_undefined)?;
        let message: String = format!("a hole of this rule has no value for the constant {payload}");
        Some(warning(&rule.span, message).help("rule that out with a guard"))
    }

    fn incomplete_group(&self, group: &[&str]) -> Option<Diagnostic> {
        let rule_for = |name: &str| self.grammar.rules.iter().find(|rule| self.operator(rule, 0) == name);
        let lacking: &str = group.iter().copied().find(|name| rule_for(name).is_none())?;
        let rule: &Rule = group.iter().find_map(|name| rule_for(name))?;
        Some(warning(&rule.span, format!("this rule is never used, since there is none for `{lacking}`")))
    }

    /// A register that would be printed at its full width, where the others of its nonterminal have a narrower name.
    fn unnamed_registers(&self) -> impl Iterator<Item = Diagnostic> {
        let convention = &self.target.convention;
        self.grammar.nonterminals.iter().enumerate().filter_map(move |(index, nonterminal)| {
            let Values { ty, bits, registers, .. } = self.target.nonterminals[index].class.values()?;
            let view: View = View { halves: Vec::new(), bits: Some(*bits) };
            let is_named = |id: Register| self.registers.name(id, &view).is_some();
            let model: Register = *registers.iter().find(|&&id| self.registers[id].bits > *bits && is_named(id))?;
            let spare: &[Register] = if ty.is_float() { &[] } else { &self.target.spare };
            let late: [&[Register]; 3] = [&convention.arguments[ty.index()], &convention.results[ty.index()], spare];
            let late = late.into_iter().flatten().filter(|_| self.target.homes.contains(&Some(index)));
            let is_alike = |id: Register| self.registers[id].bits == self.registers[model].bits;
            let unnamed: Register = *registers.iter().chain(late).find(|&&id| is_alike(id) && !is_named(id))?;
            let (name, holder): (&str, &str) = (&self.registers[unnamed].name, &nonterminal.name);
            let message: String = format!("`{name}` can hold a `{holder}`, but has no name for {bits} bits");
            Some(warning(&nonterminal.span, message).help(format!("write a line like `names {bits} of {name} = …`")))
        })
    }

    fn misaligned_stack(&self) -> Option<Diagnostic> {
        let (align, layout) = (self.target.convention.stack_align, &self.target.layout);
        let ty: Type = Type::VALUES
            .into_iter()
            .filter(|ty| self.target.homes[ty.index()].is_some())
            .find(|&ty| layout.align(Scalar::of(ty)) > align)?;
        let message: String = format!("the stack is less aligned than `{ty}` must be");
        let help: String = format!("if the processor allows that, write `type {ty} … align {align}`");
        Some(warning(self.stated.get("stack pointer")?, message).help(help))
    }

    fn unread_assembly(&self) -> Option<Diagnostic> {
        let commands = self.target.tools.build.iter().chain(&self.target.tools.run);
        let mut fragments = commands.flat_map(|command| &command.arguments).flatten();
        let place: &Span = self.stated.get("command run")?;
        let reads = |fragment: &Fragment| *fragment == Command::ASSEMBLY;
        (!fragments.any(reads)).then(|| warning(place, "no command has `{assembly}`, so none reads the compiled code"))
    }
}

impl Expression {
    fn reads(&self, operand: usize) -> bool {
        match self {
            Expression::Integer(_) => false,
            Expression::Payload(read) => *read == operand,
            Expression::Widened(a) | Expression::Unary(_, a) => a.reads(operand),
            Expression::Binary(_, both) => both.iter().any(|each| each.reads(operand)),
        }
    }
}
