//! The operands that a rule changes besides its result: a stepped pointer, a loop's counter, and the two of a paired load.

use super::{Reader, error};
use crate::target::description::{Action, Class, Piece, Update};
use selgen::grammar::{PatternNode, Rule};
use selgen::spec::Parsed;
use selgen_operators::{DriverOp, Operator};

impl Reader<'_> {
    /// Marks those operands of a rule.
    pub(super) fn note_updates(&self, rule: &Rule, action: &mut Action) -> Parsed<()> {
        for (index, node) in rule.pattern.iter().enumerate() {
            let name: &str = self.operator(rule, index);
            let Some(Operator::Driver(op)) = Operator::from_name(name) else { continue };
            let (count, update): (usize, Update) = match op {
                DriverOp::PostInc | DriverOp::PreInc | DriverOp::Loop => (1, Update::Steps),
                _ if op.is_load_pair() => (2, Update::Sets),
                _ => continue,
            };
            for &child in node.children.iter().take(count) {
                let found: Option<usize> = action.operands.iter().position(|operand| operand.node == child);
                let Some(at) = found.filter(|&at| self.operand_values(rule, &action.operands[at]).is_some()) else {
                    let message: String =
                        format!("`{name}` changes this operand, so it must be a register with a name");
                    return Err(error(&rule.pattern[child].span, message));
                };
                if action.lines.is_empty() || action.tie == Some(at) {
                    let message: String = format!("`{name}` changes this operand, so it needs a template and no `tie`");
                    return Err(error(&rule.pattern[child].span, message));
                }
                action.operands[at].update = Some(update);
            }
        }
        Ok(())
    }

    /// Refuses a rule that would step a pointer twice or never, since that is how often it prints the operand's text.
    pub(super) fn check_steps(&mut self) {
        let (rules, actions): (&[Rule], &[Action]) = (&self.grammar.rules, &self.target.rules);
        let mut users: Vec<Vec<usize>> = vec![Vec::new(); self.target.nonterminals.len()];
        let mut pending: Vec<usize> = Vec::new();
        for action in actions.iter().filter(|it| matches!(self.target.nonterminals[it.nonterminal].class, Class::Text))
        {
            for operand in &action.operands {
                pending.extend(operand.update.map(|_| action.nonterminal));
                operand.nonterminal.into_iter().for_each(|used| users[used].push(action.nonterminal));
            }
        }
        let mut may_step: Vec<bool> = vec![false; users.len()];
        while let Some(nonterminal) = pending.pop() {
            if !std::mem::replace(&mut may_step[nonterminal], true) {
                pending.extend(&users[nonterminal]);
            }
        }
        for (rule, action) in rules.iter().zip(actions).filter(|(_, action)| action.rewrite.is_none()) {
            for (index, operand) in action.operands.iter().enumerate() {
                // No tree has the same step twice, so an operand that the pattern repeats has none.
                let is_repeated = || rule.pattern.iter().any(|node| node.repeats == Some(operand.node));
                if !operand.nonterminal.is_some_and(|it| may_step[it]) || action.passes == Some(index) || is_repeated()
                {
                    continue;
                }
                let prints = |piece: &&Piece| matches!(piece, Piece::Operand(printed, _) if *printed == index);
                let often: &str = match action.lines.iter().flatten().filter(prints).count() {
                    0 => "never printed",
                    1 => continue,
                    _ => "printed more than once",
                };
                let PatternNode { span, .. } = &rule.pattern[operand.node];
                let help: &str = "give the rule a nonterminal that has no `POSTINC` or `PREINC`";
                self.errors.push(error(span, format!("this operand may step a pointer, but is {often}")).help(help));
            }
        }
    }
}
