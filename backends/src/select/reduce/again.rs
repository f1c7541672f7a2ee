//! What the reducer does for instructions that have their registers already, or that must fit certain ones.

use super::recipe::{FlagLines, Origin, Pattern, Recipe};
use super::{Part, PatternId, Reducer};
use crate::select::code::{Code, Form};
use crate::target::forest::NodeId;
use selgen_allocator::{Instruction, Operand, Register, RegisterSet, Role, Tie, Value};

impl Reducer<'_> {
    fn pattern(&self, form: Form) -> Option<&Pattern> {
        if let Form::Text { pattern, .. } = form { Some(&self.recipes.patterns[pattern.index()]) } else { None }
    }

    /// The rule at the root of an instruction.
    pub fn rule_of(&self, form: Form) -> Option<usize> {
        self.pattern(form).map(|pattern| self.recipes.rules[pattern.rules.start])
    }

    /// Whether each register that an instruction reads holds all that a temporary of its type would.
    pub fn has_plain_inputs(&self, form: Form) -> bool {
        self.pattern(form).is_some_and(|pattern| pattern.has_plain_inputs)
    }

    /// The rule that sets the flags for an instruction, if its lines do nothing else.
    pub fn flags_rule(&self, form: Form) -> Option<usize> {
        Some(self.pattern(form)?.flags.as_ref()?.rule)
    }

    /// The registers that those lines name.
    pub fn compared(&self, form: Form, registers: &[Register]) -> Option<RegisterSet> {
        let register = |part: &Part<'_>| match *part {
            Part::Register { operand, .. } => Some(registers[usize::from(operand)]),
            _ => None,
        };
        Some(
            self.recipes.parts[self.pattern(form)?.flags.as_ref()?.plain.clone()].iter().filter_map(register).collect(),
        )
    }

    /// Whether two instructions print the same lines to set the flags.
    pub fn set_same_flags(&self, code: &Code, one: (Form, &[Register]), other: (Form, &[Register])) -> bool {
        let lines = |form: Form| {
            let (Form::Text { numbers, .. }, lines) = (form, self.pattern(form)?.flags.as_ref()?) else { return None };
            Some((&self.recipes.parts[lines.plain.clone()], &code.numbers[numbers as usize..][..lines.numbers]))
        };
        let (Some(first), Some(second)) = (lines(one.0), lines(other.0)) else { return false };
        let is_same = |pair: (&Part<'_>, &Part<'_>)| match pair {
            (&Part::Register { operand: a, view }, &Part::Register { operand: b, view: other_view }) => {
                view == other_view && one.1[usize::from(a)] == other.1[usize::from(b)]
            }
            (a, b) => a == b,
        };
        first.1 == second.1 && first.0.len() == second.0.len() && first.0.iter().zip(second.0).all(is_same)
    }

    /// An instruction without the lines of its [`Reducer::flags_rule`].
    pub fn without_flags(&mut self, form: Form) -> Form {
        let Form::Text { pattern: id, numbers } = form else { return form };
        let whole: Pattern = self.recipes.patterns[id.index()].clone();
        let Some(FlagLines { parts, numbers: count, size, rest, .. }) = whole.flags else { return form };
        let pattern: PatternId = rest.unwrap_or_else(|| {
            let (parts, numbers) =
                (whole.parts.start + parts..whole.parts.end, whole.numbers.start + count..whole.numbers.end);
            self.recipes.patterns.push(Pattern { parts, numbers, size: whole.size - size, flags: None, ..whole });
            PatternId::new(self.recipes.patterns.len() - 1)
        });
        self.recipes.patterns[id.index()].flags.iter_mut().for_each(|lines| lines.rest = Some(pattern));
        Form::Text { pattern, numbers: numbers + count as u32 }
    }

    /// Covers a tree whose temporary `n` is in `inputs[n]`, and whose value must go to `out`. If that takes one
    /// instruction and no other register, gives it with its registers and its reach.
    pub fn reselect(
        &mut self,
        code: &mut Code,
        root: NodeId,
        goal: usize,
        inputs: &[Register],
        out: Option<Register>,
    ) -> Option<(Form, Vec<Register>, Option<u64>)> {
        let recipe: Recipe = self.recipe(root, goal).ok().filter(|it| it.patterns.len() == 1 && it.labels == 0)?;
        let pattern: &Pattern =
            Some(&self.recipes.patterns[recipe.patterns.start]).filter(|it| it.clobbers.is_empty())?;
        let operands: &[Operand] = &self.recipes.operands[pattern.operands.clone()];
        let (mut chosen, mut out): (Vec<Register>, Option<Register>) = (Vec::with_capacity(operands.len()), out);
        let most: usize = inputs.len() + out.iter().len();
        for operand in operands {
            let register: Register =
                match (operand.role, self.recipes.origins[recipe.origins.start + operand.role.value()?.index()]) {
                    (Role::Use(_), Origin::Temp(leaf)) => inputs[self.forest.value(self.node(leaf)) as usize],
                    (Role::Def(_) | Role::EarlyDef(_), Origin::New(_)) => out.take()?,
                    _ => return None,
                };
            if let Tie::Either(first, second) = operand.tie
                && chosen[usize::from(first)] != register
            {
                chosen.swap(first.into(), second.into());
            }
            let (tied, overlaps): (Option<usize>, RegisterSet) =
                (operand.tie.index(), self.target.machine.overlaps(register));
            let is_read_late = |(index, other): (usize, &Register)| Some(index) != tied && overlaps.contains(*other);
            if tied.is_some_and(|tied| chosen[tied] != register)
                || matches!(operand.role, Role::EarlyDef(_)) && chosen.iter().enumerate().any(is_read_late)
            {
                return None;
            }
            chosen.push(register);
        }
        let fits: bool = operands.iter().zip(&chosen).all(|(operand, &register)| operand.registers.contains(register));
        if !fits || out.is_some() || chosen.len() > most {
            return None;
        }
        Some((self.form(code, recipe.patterns.start, 0).ok()?, chosen, recipe.reach))
    }

    /// The registers that an epilogue leaves alone.
    pub(super) fn outlasting(&self) -> RegisterSet {
        let link: RegisterSet = self.target.description.convention.return_address.into_iter().collect();
        let restored: RegisterSet = self.target.machine.overlaps_of(self.target.machine.preserved() | link);
        self.target.machine.overlaps_of(self.target.volatile) - restored
    }

    /// Whether the last instruction of a `TAILCALL` can have registers that outlast an epilogue, beside one of each of
    /// these sets.
    pub fn can_jump(&mut self, root: NodeId, others: &[RegisterSet]) -> bool {
        let recipe: Option<Recipe> = self.recipe(root, self.target.description.start).ok();
        let Some(last) = recipe.and_then(|recipe| recipe.patterns.last()) else { return false };
        let (pattern, free): (&Pattern, RegisterSet) = (&self.recipes.patterns[last], self.outlasting());
        let own: &[Operand] = &self.recipes.operands[pattern.operands.clone()];
        let fixed: RegisterSet = others.iter().filter_map(|set| set.single()).collect();
        if !pattern.clobbers.is_subset(free - self.target.machine.overlaps_of(fixed)) {
            return false;
        } else if own.is_empty() && fixed.len() == others.len() {
            return true;
        }
        let first: u32 =
            own.iter().filter_map(|operand| operand.role.value()).map(|value| value.0 + 1).max().unwrap_or(0);
        let others = (first..).zip(others).map(|(number, &set)| Operand::new(Role::Use(Value(number)), set));
        let operands: Vec<Operand> =
            own.iter().map(|&it| Operand { registers: it.registers & free, ..it }).chain(others).collect();
        let instruction: Instruction = Instruction { early_clobbers: pattern.clobbers, ..Instruction::default() };
        selgen_allocator::satisfiable(&self.target.machine, instruction, &operands)
    }
}
