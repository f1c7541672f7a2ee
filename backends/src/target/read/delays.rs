//! The declaration `delay slot`, the constraint `delay`, and what each rule does that matters when it is moved.

use super::{Reader, choice, error, number};
use crate::target::delays::{Conduct, DelaySlot, Flow};
use crate::target::description::{Action, Class, Piece, words_in};
use rustc_hash::FxHashMap;
use selgen::grammar::Rule;
use selgen::spec::{Cursor, Parsed, Token, TokenKind};
use selgen_allocator::Register;
use selgen_operators::{DriverOp, Operator};
use selgen_source::{Diagnostic, Span};

const LONGEST_DELAY: u32 = 8;

/// The first word of a line, as far as it is plain text.
fn mnemonic(line: &[Piece]) -> Option<&str> {
    let Some(Piece::Text(text)) = line.first() else { return None };
    let text: &str = text.trim_start();
    text.split_once(char::is_whitespace).map(|(word, _)| word).or((line.len() == 1).then_some(text))
}

/// Whether a line is a directive, a label or empty.
pub(super) fn is_no_instruction(line: &[Piece]) -> bool {
    matches!(line.first(), None | Some(Piece::Label(_)))
        || mnemonic(line).is_some_and(|word| word.is_empty() || word.starts_with('.') || word.ends_with(':'))
}

/// Where a rule has the constraint `delay`.
fn place(rule: &Rule) -> &Span {
    rule.constraints.iter().find(|clause| clause.keyword.is("delay")).map_or(&rule.span, |clause| &clause.keyword.span)
}

/// `N`, `never` or `split`, or several with commas between them.
pub(super) fn constraint(cursor: &mut Cursor<'_>, conduct: &mut Conduct) -> Parsed<()> {
    loop {
        if cursor.peek().is_some_and(|next| next.kind == TokenKind::Integer) {
            conduct.delay = number(cursor, "a number of instructions", LONGEST_DELAY)? as u8;
        } else {
            let help = |error: Diagnostic| error.help("a rule with one delay slot has `delay 1`");
            let is_split: bool = choice(cursor, &["never", "split"]).map_err(help)? == 1;
            *(if is_split { &mut conduct.is_split } else { &mut conduct.shuns_slots }) = true;
        }
        if !cursor.eat(",") {
            return Ok(());
        }
    }
}

impl Reader<'_> {
    /// `slot size N "line"`
    pub(super) fn delay_slot(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let example = |error: Diagnostic| error.help("write a line like `delay slot size 4 \"nop\"`");
        cursor.expect("slot").map_err(example)?;
        self.once("delay slot", cursor)?;
        cursor.expect("size").map_err(example)?;
        let size: u32 = number(cursor, "a number of bytes", 64)?;
        let nop: Option<&Token> = cursor.take_kind(TokenKind::String).filter(|nop| !nop.text.trim().is_empty());
        let Some(nop) = nop else {
            let message: &str = "a slot that nothing fills needs an instruction that does nothing";
            return Err(cursor.previous().error(message).help(format!("write `delay slot size {size} \"nop\"`")));
        };
        self.target.delay_slot = Some(DelaySlot { size, nop: nop.text.to_string() });
        Ok(())
    }

    /// Completes each rule's [`Conduct`], and refuses the delays that cannot work.
    pub(super) fn delays(&mut self) {
        let has_delay = |rule: &&Rule| rule.constraints.iter().any(|clause| clause.keyword.is("delay"));
        if self.target.delay_slot.is_none()
            && let Some(rule) = self.grammar.rules.iter().find(has_delay)
        {
            let help: &str = "write a line like `delay slot size 4 \"nop\"`, with the bytes of one instruction";
            return self.errors.push(error(place(rule), "the spec does not say what a delay slot holds").help(help));
        }
        if !self.target.is_arranged() || self.target.rules.iter().all(|action| action.lines.is_empty()) {
            return;
        }
        let names: FxHashMap<String, Register> = self.registers.all_names();
        for (index, rule) in self.grammar.rules.iter().enumerate() {
            let mut action: Action = std::mem::take(&mut self.target.rules[index]);
            self.infer_conduct(rule, &mut action, &names);
            self.attempt(&rule.span, |reader| reader.check_delay(rule, &action));
            self.target.rules[index] = action;
        }
        if self.errors.is_empty() {
            self.check_slot();
        }
    }

    fn infer_conduct(&self, rule: &Rule, action: &mut Action, names: &FxHashMap<String, Register>) {
        let (convention, conduct) = (&self.target.convention, &mut action.conduct);
        let operator = |node: usize| Operator::from_name(self.operator(rule, node));
        let is_copy: bool = operator(0).is_some_and(Operator::is_copy);
        for op in (0..rule.pattern.len()).filter_map(operator) {
            use DriverOp::*;
            match op {
                Operator::Ir(op) => {
                    conduct.loads |= op.is_load();
                    conduct.stores |= op.is_store();
                    // Arithmetic on floats sets flags that a program can read, and may trap.
                    let computes: bool = !op.operands().is_empty();
                    let has_floats: bool = op.operands().iter().chain([&op.result()]).any(|ty| ty.is_float());
                    conduct.may_fault |= op.family().may_fault() || (computes && has_floats && !op.is_load());
                }
                Operator::Driver(Sp) => conduct.reads.push(convention.stack_pointer),
                Operator::Driver(Fp) => conduct.reads.extend(convention.frame_pointer),
                Operator::Driver(Adjust) => {
                    // What lies below the stack pointer may be overwritten at any time.
                    conduct.stores = true;
                    conduct.reads.push(convention.stack_pointer);
                    conduct.writes.push(convention.stack_pointer);
                }
                Operator::Driver(Jump) => conduct.flow = Flow::Jump,
                Operator::Driver(Branch) => conduct.flow = Flow::Branch,
                Operator::Driver(TailCall) => conduct.flow = Flow::Jump,
                Operator::Driver(Table | TableRel | Dispatch) => conduct.flow = Flow::Table,
                Operator::Driver(Call) => conduct.flow = Flow::Call,
                Operator::Driver(Return) => conduct.flow = Flow::Return,
                // Any other tree that has a label may go there, or straight on.
                Operator::Driver(Label) if conduct.flow == Flow::Opaque => conduct.flow = Flow::Branch,
                Operator::Driver(Label | Registers | FToBits | BitsToF) => {}
                _ if op.is_copy() || op.is_symbol() => {}
                // A transfer stays one, though an operand of it steps a pointer.
                Operator::Driver(_) if conduct.flow.is_transfer() => {}
                Operator::Driver(_) => conduct.flow = Flow::Opaque,
            }
        }
        if is_copy && self.temp_type(rule, 1).is_some() {
            conduct.destination = action.operands.iter().position(|operand| operand.node == 1);
        } else if is_copy {
            conduct.stores = true;
        }
        for piece in action.lines.iter().flatten() {
            let Piece::Text(text) = piece else { continue };
            for &register in words_in(text).filter_map(|word| names.get(word)) {
                conduct.reads.push(register);
                conduct.writes.extend(Some(register).filter(|named| self.target.spare.contains(named)));
            }
        }
    }

    fn check_delay(&self, rule: &Rule, action: &Action) -> Parsed<()> {
        let (Conduct { flow, delay, is_split, shuns_slots, destination, .. }, Some(slot)) =
            (&action.conduct, &self.target.delay_slot)
        else {
            return Ok(());
        };
        let fail = |message: &str, help: &str| Err(error(place(rule), message).help(help));
        let class: &Class = &self.target.nonterminals[action.nonterminal].class;
        let by_hand: &str = &format!("drop `delay {delay}`, and write the line \"{}\" where it is needed", slot.nop);
        if action.rewrite.is_some() && (*delay > 0 || *is_split || *shuns_slots) {
            return fail("a `rewrite` rule has no instruction to delay", "drop `delay`");
        }
        if *delay > 0 {
            let Some((last, earlier)) = action.lines.split_last() else { return Ok(()) };
            let prints_label = |piece: &Piece| matches!(piece, Piece::Operand(index, _) if self.operator(rule, action.operands[*index].node) == "LABEL");
            if matches!(class, Class::Text) {
                return fail("operand text has no instruction to delay", "put `delay` on the rules that print it");
            } else if !flow.is_transfer() && class.values().is_none() && destination.is_none() {
                return fail("only a jump, a branch, a call, a return or a result in a register can be late", by_hand);
            } else if is_no_instruction(last) {
                return fail("a delay follows the rule's last line, and that is no instruction", by_hand);
            } else if matches!(&last[..], [Piece::Text(text)] if text.trim() == slot.nop.trim()) {
                let help: &str = &format!("drop that line, since selgen writes \"{}\" where it must", slot.nop);
                return fail("this rule's last line fills its delay slot already", help);
            } else if *flow == Flow::Branch && earlier.iter().flatten().any(prints_label) {
                return fail("this slot cannot be filled, since an earlier line may branch past it", by_hand);
            }
        }
        if *is_split {
            let is_whole = |piece: &Piece| matches!(piece, Piece::Label(_) | Piece::Literal(_));
            let has_flags: bool = self.flags_of(action).is_some() || matches!(class, Class::Flags);
            let is_nop = |line: &Vec<Piece>| matches!(&line[..], [Piece::Text(text)] if text.trim() == slot.nop.trim());
            let help: &str = "drop `split`, and its lines stay together";
            if action.lines.len() < 2 {
                return fail("this rule has only one line, so there is nothing to split", "drop `split`");
            } else if has_flags {
                return fail("a rule that sets or reads flags cannot be split", help);
            } else if action.lines.iter().any(|line| is_no_instruction(line) || line.iter().any(is_whole)) {
                return fail("a rule with a label, a directive or a literal cannot be split", help);
            } else if action.lines.iter().any(is_nop) {
                return fail(
                    &format!("this rule's \"{}\" must stay in its place, so it cannot be split", slot.nop),
                    help,
                );
            } else if !matches!(flow, Flow::Plain | Flow::Branch) {
                return fail("only a branch, a store or a rule for a value can be split", help);
            }
        }
        Ok(())
    }

    /// Refuses slots that no rule fits, and warns of a `delay` that seems to be forgotten.
    fn check_slot(&mut self) {
        let (Some(slot), Some(declared)) = (&self.target.delay_slot, self.stated.get("delay slot")) else { return };
        let actions: &[Action] = &self.target.rules;
        let all = || self.grammar.rules.iter().zip(actions);
        let is_filler = |action: &&Action| {
            let is_instruction: bool = !matches!(self.target.nonterminals[action.nonterminal].class, Class::Text);
            is_instruction && action.conduct.flow == Flow::Plain && action.lines.len() == 1
        };
        let least: Option<u32> = actions.iter().filter(is_filler).map(|action| action.size).min();
        let has_slots: bool =
            actions.iter().any(|action| action.conduct.delay > 0 && action.conduct.flow.is_transfer());
        if let Some(least) = least.filter(|&least| has_slots && least > slot.size) {
            let message: String =
                format!("a slot of {} bytes can never be filled, since every rule may take {least} or more", slot.size);
            let help: String = format!(
                "write `instruction size {}`, and give a `size` to each rule with a line that may take more",
                slot.size
            );
            return self.errors.push(error(declared, message).help(help));
        }
        if actions.iter().all(|action| action.conduct.delay == 0) {
            let warning: Diagnostic = Diagnostic::warning("no rule has a delay slot").at(declared.clone());
            self.warnings.push(warning.help("write `delay 1` after the cost of each rule that has one"));
        }
        let last = |action: &'_ Action| mnemonic(action.lines.last()?).map(str::to_owned);
        let mut delayed: FxHashMap<String, (&Rule, u8)> = FxHashMap::default();
        for (rule, action) in all().filter(|(_, action)| action.conduct.delay > 0) {
            delayed.extend(last(action).map(|word| (word, (rule, action.conduct.delay))));
        }
        let mut found: Vec<Diagnostic> = Vec::new();
        for (rule, action) in all().filter(|(_, action)| action.conduct.delay == 0) {
            // One mnemonic may serve for loads and stores alike, so only those of transfers tell.
            if let Some((word, &(other, delay))) = last(action).and_then(|word| delayed.get_key_value(&word))
                && action.conduct.flow.is_transfer()
            {
                let warning: Diagnostic =
                    Diagnostic::warning(format!("this rule ends in `{word}`, but has no `delay`"));
                let warning: Diagnostic = warning.at(rule.span.clone()).label(place(other).clone(), "this one has");
                found.push(warning.help(format!("write `delay {delay}` after its cost")));
            }
        }
        self.warnings.extend(selgen::spec::one_per_place(found));
    }
}
