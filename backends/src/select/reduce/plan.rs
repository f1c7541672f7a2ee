//! Works out the recipe for a cover.
//!
//! A cover is a tree of steps. Only steps for registers and statements become instructions. Operand text and
//! flags belong to the instruction that uses them: their registers are its inputs, and the lines that set
//! the flags are its first lines, so nothing can ever be put between those and their reader.
//!
//! One pass up the cover orders each instruction's inputs, and one pass down emits in that order.

use super::recipe::{FlagLines, Leaf, Numbered, Origin, Pattern, Recipe, Recipes};
use crate::select::sethi_ullman::{self, Counts, Input};
use crate::target::description::{Action, Class, Placement, Update, Values};
use crate::target::forest::{Forest, NodeId};
use crate::target::matcher::Tile;
use crate::target::{self, Constraints, Holder, Target};
use selgen_allocator::{Operand, RegisterSet, Role, Tie, Value};
use std::ops::Range;

/// One use of a rule. Steps are numbered as the tiles are.
#[derive(Default)]
pub struct Step {
    rule: usize,
    /// Where its operands start among the arguments.
    arguments: usize,
    /// Its inputs, if it is an instruction. Each one's `id` is an argument.
    inputs: Range<usize>,
    need: Counts,
    /// The accumulators that it or any step below it changes.
    changes: RegisterSet,
    /// The pattern that it has become.
    pattern: Option<usize>,
    /// Its result, once that exists.
    value: Option<Value>,
    /// Where its scratch registers start among its instruction's operands.
    pub scratch: usize,
    pub first_label: u32,
}

/// What one operand of a rule is in one step.
#[derive(Clone, Copy)]
pub struct Argument<'t> {
    pub leaf: Leaf<'t>,
    /// The step that derives it, past any that only pass a register on. An operator has none.
    pub step: Option<usize>,
    /// Where it must be, if it is a register.
    pub holder: Option<Holder>,
    /// Then, its index among its instruction's operands.
    pub operand: u16,
    update: Option<Update>,
    pub nonterminal: Option<usize>,
}

pub struct Planner<'a, 't> {
    pub target: &'t Target,
    /// Whether instructions say which rules they come from.
    pub annotates: bool,
    pub forest: &'a Forest,
    tiles: &'a [Tile],
    pub recipes: &'a mut Recipes<'t>,
    first_origin: usize,
    labels: u32,
    pub steps: Vec<Step>,
    arguments: Vec<Argument<'t>>,
    inputs: Vec<Input>,
    /// The steps that no later one has used yet.
    derived: Vec<usize>,
    /// What has been written since the last part.
    pub text: String,
    /// A bound on the bytes of the instruction so far.
    pub size: u32,
}

/// Adds the recipe for the cover in `tiles` to `recipes`.
pub fn plan<'t>(
    target: &'t Target,
    forest: &Forest,
    tiles: &[Tile],
    recipes: &mut Recipes<'t>,
    annotates: bool,
) -> Recipe {
    let (first_origin, first_pattern): (usize, usize) = (recipes.origins.len(), recipes.patterns.len());
    let (steps, arguments, inputs, derived, text) = Default::default();
    let mut planner: Planner<'_, 't> = Planner {
        target,
        annotates,
        forest,
        tiles,
        recipes,
        first_origin,
        labels: 0,
        steps,
        arguments,
        inputs,
        derived,
        text,
        size: 0,
    };
    (0..tiles.len()).for_each(|step| planner.add_step(step));
    let root: usize = planner.derived[0];
    planner.emit_tree(root);
    planner.recipes.made.extend(planner.steps.iter().map(|step| step.value));
    let numbered = |step: &Step| step.pattern.map(|at| Numbered { need: step.need, rank: (at - first_pattern) as u32 });
    planner.recipes.numbered.extend(planner.steps.iter().map(numbered));
    Recipe {
        made: planner.recipes.made.len() - tiles.len(),
        origins: first_origin..planner.recipes.origins.len(),
        patterns: first_pattern..planner.recipes.patterns.len(),
        labels: planner.labels,
        result: planner.steps[root].value.map_or(0, Value::index),
        reach: planner.action(root).reach,
    }
}

impl<'t> Planner<'_, 't> {
    pub fn action(&self, step: usize) -> &'t Action {
        &self.target.description.rules[self.steps[step].rule]
    }

    fn constraints(&self, step: usize) -> &'t Constraints {
        &self.target.rules[self.steps[step].rule]
    }

    pub fn class(&self, step: usize) -> &'t Class {
        &self.target.description.nonterminals[self.action(step).nonterminal].class
    }

    pub fn argument(&self, step: usize, operand: usize) -> Argument<'t> {
        self.arguments[self.steps[step].arguments + operand]
    }

    fn arguments_of(&self, step: usize) -> Range<usize> {
        let first: usize = self.steps[step].arguments;
        first..first + self.action(step).operands.len()
    }

    pub fn node(&self, leaf: Leaf<'_>) -> NodeId {
        self.forest.descend(self.tiles[leaf.tile].node, leaf.path)
    }

    fn new_value(&mut self, origin: Origin<'t>) -> Value {
        self.recipes.origins.push(origin);
        Value((self.recipes.origins.len() - 1 - self.first_origin) as u32)
    }

    fn add_step(&mut self, step: usize) {
        let Placement { rule, paths } = &self.target.description.forms[self.tiles[step].form as usize];
        self.steps.push(Step { rule: *rule, arguments: self.arguments.len(), ..Step::default() });
        let action: &Action = self.action(step);
        let count: usize = action.operands.iter().filter(|operand| operand.nonterminal.is_some()).count();
        let mut used: Range<usize> = self.derived.len() - count..self.derived.len();
        for ((operand, path), &holder) in action.operands.iter().zip(paths).zip(&self.constraints(step).operands) {
            let leaf: Leaf<'t> = Leaf { tile: step, path };
            let (step, holder): (Option<usize>, Option<Holder>) = match operand.nonterminal {
                Some(_) => (used.next().map(|index| self.derived[index]), holder),
                None => {
                    let home: Option<Holder> =
                        self.forest.temp_type(self.node(leaf)).map(|ty| self.target.home_holder(ty));
                    let registers = |home: Holder| operand.fixed.map_or(home.registers, |fixed| target::set(&[fixed]));
                    (None, home.map(|home| Holder { registers: registers(home), ..home }))
                }
            };
            self.arguments.push(Argument {
                leaf,
                step,
                holder,
                operand: 0,
                update: operand.update,
                nonterminal: operand.nonterminal,
            });
        }
        self.derived.truncate(self.derived.len() - count);
        match (self.class(step), action.passes.and_then(|operand| self.argument(step, operand).step)) {
            (Class::Text | Class::Flags, _) => {}
            (_, Some(source)) => return self.derived.push(source),
            (Class::Register(_), None) if action.lines.is_empty() => {
                self.steps[step].value = Some(self.new_value(Origin::Temp(Leaf { tile: step, path: &[] })));
            }
            _ => self.order_inputs(step),
        }
        self.derived.push(step);
    }

    /// The step of an argument that is still to be computed.
    fn waiting(&self, argument: usize) -> Option<usize> {
        self.arguments[argument].step.filter(|&step| self.steps[step].value.is_none())
    }

    /// Finds the registers that an instruction reads, also within its operands, and orders them.
    fn order_inputs(&mut self, step: usize) {
        let start: usize = self.inputs.len();
        let mut pending: Vec<usize> = self.arguments_of(step).rev().collect();
        while let Some(index) = pending.pop() {
            match (self.arguments[index].holder, self.waiting(index)) {
                (Some(holder), computed) => self.inputs.push(Input {
                    id: index as u32,
                    need: computed.map_or(Counts::default(), |step| self.steps[step].need),
                    holds: computed.map(|_| holder.class),
                }),
                (None, Some(text)) => pending.extend(self.arguments_of(text).rev()),
                (None, None) => {}
            }
        }
        sethi_ullman::arrange(&mut self.inputs[start..], self.target.class_sizes);
        if !self.target.accumulators.all.is_empty() {
            self.fill_accumulators_last(step, start);
        }
        let (most, mut during): (Counts, Counts) = sethi_ullman::need(&self.inputs[start..]);
        let (action, constraints): (&Action, &Constraints) = (self.action(step), self.constraints(step));
        if let Some(Holder { class, .. }) = constraints.out {
            let reuses: bool = match action.tie {
                Some(tied) => self.waiting(self.steps[step].arguments + tied).is_some(),
                None => !action.early && during[class] > 0,
            };
            during[class] += u32::from(!reuses) + constraints.scratch.len() as u32;
        }
        self.steps[step].need = std::array::from_fn(|class| most[class].max(during[class]));
        self.steps[step].inputs = start..self.inputs.len();
    }

    /// Computing one input may take the accumulator that another is wanted in, so such inputs come last. Among them, one
    /// that changes another's comes first.
    fn fill_accumulators_last(&mut self, step: usize, start: usize) {
        let mut inputs: Vec<Input> = self.inputs.split_off(start);
        let all: RegisterSet = self.target.accumulators.all;
        let own = |input: &Input| {
            let holder: Option<Holder> = self.arguments[input.id as usize].holder;
            holder.map(|it| it.registers).filter(|&it| self.target.accumulators.is_one(it)).unwrap_or_default()
        };
        let changes =
            |input: &Input| self.waiting(input.id as usize).map(|it| self.steps[it].changes).unwrap_or_default();
        let wanted: RegisterSet = inputs.iter().fold(RegisterSet::EMPTY, |all, input| all | own(input));
        inputs.sort_by_key(|input| (!own(input).is_empty(), !changes(input).intersects(wanted - own(input))));
        let out: RegisterSet =
            self.constraints(step).out.map(|it| it.registers).filter(|it| it.len() == 1).unwrap_or_default();
        let below: RegisterSet = inputs.iter().fold(out, |all, input| all | own(input) | changes(input));
        self.steps[step].changes = all & self.target.machine.overlaps_of(below | self.constraints(step).clobbers);
        self.inputs.append(&mut inputs);
    }

    fn emit_tree(&mut self, root: usize) {
        // The instructions that are under way, each with its next input.
        let mut open: Vec<(usize, usize)> = Vec::new();
        if self.steps[root].value.is_none() {
            open.push((root, self.steps[root].inputs.start));
        }
        while let Some((step, next)) = open.pop() {
            if next == self.steps[step].inputs.end {
                self.emit(step);
                continue;
            }
            open.push((step, next + 1));
            if let Some(input) = self.waiting(self.inputs[next].id as usize) {
                open.push((input, self.steps[input].inputs.start));
            }
        }
    }

    /// A step, then the one for the flags that it reads, and so on.
    pub fn with_flags(&self, step: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(step), |&step| {
            let mut operands = self.arguments[self.arguments_of(step)].iter().filter_map(|argument| argument.step);
            operands.find(|&operand| matches!(self.class(operand), Class::Flags))
        })
    }

    /// The rule of a step, and then those of its operand text.
    pub fn rules_of(&self, step: usize) -> impl Iterator<Item = usize> {
        let mut pending: Vec<usize> = vec![step];
        std::iter::from_fn(move || {
            let step: usize = pending.pop()?;
            let operands = self.arguments[self.arguments_of(step)].iter().rev().filter_map(|argument| argument.step);
            pending.extend(operands.filter(|&operand| matches!(self.class(operand), Class::Text)));
            Some(self.steps[step].rule)
        })
    }

    /// Emits an instruction whose inputs all have their values.
    fn emit(&mut self, step: usize) {
        let first: usize = self.recipes.operands.len();
        let (first_input, mut has_plain_inputs): (usize, bool) = (self.recipes.inputs.len(), true);
        for input in self.steps[step].inputs.clone() {
            let index: usize = self.inputs[input].id as usize;
            let Argument { leaf, step, holder, nonterminal, update, .. } = self.arguments[index];
            self.recipes.inputs.push(leaf);
            has_plain_inputs &= update.is_none() && nonterminal.is_none_or(|it| self.is_as_good_as_home(it));
            let is_set: bool = self.arguments[index].update == Some(Update::Sets);
            let known: Option<Value> = step.filter(|_| !is_set).and_then(|step| self.steps[step].value);
            let value: Value = known.unwrap_or_else(|| self.new_value(Origin::Temp(leaf)));
            self.arguments[index].operand = (self.recipes.operands.len() - first) as u16;
            let role: Role = if is_set { Role::Def(value) } else { Role::Use(value) };
            self.recipes.operands.extend(holder.map(|holder| Operand::new(role, holder.registers)));
        }
        for input in self.steps[step].inputs.clone() {
            // A pointer may be stepped before the other operands are read, so none of them shares its register.
            if let Argument { leaf, holder: Some(holder), operand, update: Some(Update::Steps), .. } =
                self.arguments[self.inputs[input].id as usize]
            {
                let value: Value = self.new_value(Origin::Temp(leaf));
                self.recipes.operands.push(Operand::new(Role::EarlyDef(value), holder.registers).tied(operand));
            }
        }
        let (mut clobbers, labels): (RegisterSet, u32) = (RegisterSet::EMPTY, self.labels);
        let joined: Vec<usize> = self.with_flags(step).collect();
        for &part in &joined {
            let (action, constraints): (&Action, &Constraints) = (self.action(part), self.constraints(part));
            self.steps[part].scratch = self.recipes.operands.len() - first;
            self.steps[part].first_label = self.labels;
            self.recipes.operands.extend(constraints.scratch.iter().map(|&set| Operand::new(Role::Scratch, set)));
            clobbers = clobbers | constraints.clobbers;
            self.size = self.size.saturating_add(action.size);
            self.labels += action.labels;
        }
        let out: u16 = (self.recipes.operands.len() - first) as u16;
        let mut alone: Option<usize> = None;
        let action: &Action = self.action(step);
        if let (Some(holder), Some(placed)) = (self.target.holders[action.nonterminal], self.constraints(step).out) {
            // What is made in an accumulator may wait anywhere in its home, which is cheaper than the frame.
            let is_alone: bool = self.target.accumulators.is_one(holder.registers);
            let home: Holder = if is_alone { self.target.home_holder(holder.carrier) } else { holder };
            let value: Value =
                self.new_value(Origin::New(Holder { registers: holder.registers | home.registers, ..holder }));
            let role: Role = if action.early { Role::EarlyDef(value) } else { Role::Def(value) };
            self.recipes.operands.push(Operand { role, registers: placed.registers, tie: self.tie(step) });
            self.steps[step].value = Some(value);
            alone = (out == 0 && labels == self.labels && clobbers.is_empty()).then_some(step);
        }
        let (parts, numbers): (usize, usize) = (self.recipes.parts.len(), self.recipes.numbers.len());
        joined[1..].iter().rev().for_each(|&part| self.lines(part, out));
        let setter: Option<usize> = joined.get(1).copied().filter(|&part| {
            let Action { scratch, clobbers, labels, lines, .. } = self.action(part);
            joined.len() == 2 && scratch.is_empty() && clobbers.is_empty() && *labels == 0 && !lines.is_empty()
        });
        let mut flags: Option<FlagLines> = setter.map(|tile| {
            self.end_text();
            let (plain, numbers): (Range<usize>, usize) =
                (parts..self.recipes.parts.len(), self.recipes.numbers.len() - numbers);
            let (rule, size): (usize, u32) = (self.steps[tile].rule, self.action(tile).size);
            FlagLines { rule, tile, parts: plain.len(), numbers, size, plain, rest: None }
        });
        self.lines(step, out);
        self.end_text();
        let (parts, numbers) = (parts..self.recipes.parts.len(), numbers..self.recipes.numbers.len());
        let operands: Range<usize> = first..self.recipes.operands.len();
        let used: Vec<usize> = joined.iter().flat_map(|&part| self.rules_of(part)).collect();
        let rules: Range<usize> = self.recipes.rules.len()..self.recipes.rules.len() + used.len();
        self.recipes.rules.extend(used);
        self.steps[step].pattern = Some(self.recipes.patterns.len());
        let size: u32 = std::mem::take(&mut self.size);
        let destination: Option<u16> = action.conduct.destination.map(|to| self.argument(step, to).operand);
        if let Some(flags) = flags.as_mut().filter(|_| self.annotates) {
            self.annotates = false;
            self.lines(flags.tile, out);
            self.end_text();
            (flags.plain, self.annotates, self.size) = (parts.end..self.recipes.parts.len(), true, 0);
        }
        let (tile, inputs): (usize, Range<usize>) = (step, first_input..self.recipes.inputs.len());
        self.recipes.patterns.push(Pattern {
            tile,
            inputs,
            has_plain_inputs,
            flags,
            operands,
            clobbers,
            alone,
            parts,
            numbers,
            rules,
            size,
            destination,
        });
    }

    /// Whether a nonterminal's registers hold all that those of its type's home do.
    fn is_as_good_as_home(&self, nonterminal: usize) -> bool {
        let values = |nonterminal: usize| self.target.description.nonterminals[nonterminal].class.values();
        values(nonterminal).is_some_and(|own| {
            let home: usize = self.target.home(own.ty);
            let is_whole = |home: &Values| own.ty.is_integer() && home.bits == own.bits && home.extension.is_none();
            nonterminal == home || values(home).is_some_and(is_whole)
        })
    }

    fn tie(&self, step: usize) -> Tie {
        let action: &Action = self.action(step);
        let Some(tied) = action.tie else { return Tie::None };
        let tied_operand: u16 = self.argument(step, tied).operand;
        let Some(other) = action.commutes else { return Tie::To(tied_operand) };
        // The other operand will do if it is the same kind of register, perhaps as operand text.
        let (mut owner, mut other): (usize, usize) = (step, other);
        while let Argument { holder: None, step: Some(text), .. } = self.argument(owner, other)
            && self.action(text).root.is_none()
        {
            (owner, other) = (text, 0);
        }
        if self.action(owner).operands[other].nonterminal == action.operands[tied].nonterminal {
            Tie::Either(tied_operand, self.argument(owner, other).operand)
        } else {
            Tie::To(tied_operand)
        }
    }
}
