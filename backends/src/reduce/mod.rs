//! The one reducer: from a tree to instructions over virtual registers.
//!
//! A cover is a tree of steps. Only steps for registers and statements become instructions. Operand text and
//! flags belong to the instruction that uses them: their registers are its inputs, and the lines that set
//! the flags are its first lines, so nothing can ever be put between those and their reader.
//!
//! One pass up the cover orders each instruction's inputs, and one pass down emits in that order.

mod render;

use crate::Error;
use crate::allocate::{Instruction, Operand, Register, RegisterSet, Role, Tie, Value};
use crate::code::Code;
use crate::forest::{Forest, NodeId};
use crate::order::{self, Counts, Input};
use crate::select::{Select, Tile};
use crate::symbols::Symbols;
use crate::target::{self, Constraints, Holder, Target};
use selgen::internal::target::{Action, Class, Piece, Placement, ViewId};
use selgen_ir::Type;
use std::ops::Range;

/// One use of a rule.
#[derive(Clone)]
struct Step {
    rule: usize,
    node: NodeId,
    /// Where its operands start among the arguments.
    arguments: usize,
    /// Its inputs, if it is an instruction. Each one's `id` is an argument.
    inputs: Range<usize>,
    need: Counts,
    /// Its result, once that exists.
    value: Option<Value>,
    /// Where its scratch registers start among its instruction's operands.
    scratch: usize,
    first_label: u32,
}

/// What one operand of a rule is in one step.
#[derive(Clone, Copy)]
struct Argument {
    node: NodeId,
    /// The step that derives it, past any that only pass a register on. An operator has none.
    step: Option<usize>,
    /// Where it must be, if it is a register.
    holder: Option<Holder>,
    /// Then, its index among its instruction's operands.
    operand: u16,
}

/// What the driver adds to the instruction at the root of a statement.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    pub operands: &'a [Operand],
    pub clobbers: RegisterSet,
    pub branches: bool,
}

pub struct Reducer<'t> {
    pub forest: Forest,
    /// How often each rule has been used.
    pub uses: Vec<u64>,
    /// Each goal and tree so far, if they are being recorded.
    pub trees: Option<Vec<(String, String)>>,
    /// How many labels have been given out.
    pub labels: u32,
    target: &'t Target,
    symbols: &'t Symbols,
    selector: Box<dyn Select + 't>,
    tiles: Vec<Tile>,
    steps: Vec<Step>,
    arguments: Vec<Argument>,
    inputs: Vec<Input>,
    /// The steps that no later one has used yet.
    derived: Vec<usize>,
    pending: Vec<usize>,
    /// Instructions that are under way, each with its next input.
    open: Vec<(usize, usize)>,
    operands: Vec<Operand>,
    /// Templates that are under way: the step, its remaining pieces, and the view handed down to it.
    texts: Vec<(usize, &'t [Piece], Option<ViewId>)>,
}

impl<'t> Reducer<'t> {
    pub fn new(target: &'t Target, symbols: &'t Symbols) -> Reducer<'t> {
        Reducer {
            forest: Forest::new(target),
            uses: vec![0; target.rules.len()],
            trees: None,
            labels: 0,
            target,
            symbols,
            selector: target.selector(),
            tiles: Vec::new(),
            steps: Vec::new(),
            arguments: Vec::new(),
            inputs: Vec::new(),
            derived: Vec::new(),
            pending: Vec::new(),
            open: Vec::new(),
            operands: Vec::new(),
            texts: Vec::new(),
        }
    }

    /// Gives out `count` labels in a row.
    pub fn new_labels(&mut self, count: u32) -> u32 {
        self.labels += count;
        self.labels - count
    }

    /// Emits a tree that has a value, which ends up as the home of its type has it.
    pub fn value(&mut self, code: &mut Code, root: NodeId, ty: Type) -> Result<Value, Error> {
        if self.forest.temp_type(root) == Some(ty) {
            return Ok(Value(self.forest.value(root) as u32));
        }
        let step: usize = self.reduce(code, root, self.target.home(ty), Extras::default())?;
        Ok(self.steps[step].value.unwrap_or(Value(0)))
    }

    /// Emits a statement, and says how far its rule lets it jump.
    pub fn statement(&mut self, code: &mut Code, root: NodeId, extras: Extras<'_>) -> Result<Option<u64>, Error> {
        let step: usize = self.reduce(code, root, self.target.description.start, extras)?;
        Ok(self.action(step).reach)
    }

    fn action(&self, step: usize) -> &'t Action {
        &self.target.description.rules[self.steps[step].rule]
    }

    fn class(&self, step: usize) -> &'t Class {
        &self.target.description.nonterminals[self.action(step).nonterminal].class
    }

    fn arguments_of(&self, step: usize) -> Range<usize> {
        let first: usize = self.steps[step].arguments;
        first..first + self.action(step).operands.len()
    }

    /// Gives the step at the root.
    fn reduce(&mut self, code: &mut Code, root: NodeId, goal: usize, extras: Extras<'_>) -> Result<usize, Error> {
        if let Some(trees) = &mut self.trees {
            trees.push((self.target.description.nonterminals[goal].name.clone(), self.forest.show(root, usize::MAX)));
        }
        self.tiles.clear();
        if let Err(node) = self.selector.select(&self.forest, root, goal, &mut self.tiles) {
            let (spec, tree): (&str, String) = (&self.target.description.name, self.forest.show(node, 4));
            return Err(Error::new(format!("`{spec}` has no rules that cover `{tree}`")));
        }
        self.steps.clear();
        self.arguments.clear();
        self.inputs.clear();
        self.derived.clear();
        for index in 0..self.tiles.len() {
            self.add_step(self.tiles[index]);
        }
        let last: usize = self.derived[0];
        self.open.clear();
        self.open.extend(self.steps[last].value.is_none().then_some((last, self.steps[last].inputs.start)));
        while let Some((step, next)) = self.open.pop() {
            if next == self.steps[step].inputs.end {
                self.emit(code, step, if step == last { extras } else { Extras::default() })?;
                continue;
            }
            self.open.push((step, next + 1));
            let input: Option<usize> = self.arguments[self.inputs[next].id as usize].step;
            let waiting: Option<usize> = input.filter(|&input| self.steps[input].value.is_none());
            self.open.extend(waiting.map(|input| (input, self.steps[input].inputs.start)));
        }
        Ok(last)
    }

    fn add_step(&mut self, tile: Tile) {
        let Placement { rule, paths } = &self.target.description.forms[tile.form as usize];
        let (action, constraints): (&Action, &Constraints) =
            (&self.target.description.rules[*rule], &self.target.rules[*rule]);
        self.uses[*rule] += 1;
        let first: usize = self.arguments.len();
        let used: usize =
            self.derived.len() - action.operands.iter().filter(|operand| operand.nonterminal.is_some()).count();
        let mut derived = self.derived.drain(used..);
        for ((operand, path), &holder) in action.operands.iter().zip(paths).zip(&constraints.operands) {
            let node: NodeId =
                path.iter().fold(tile.node, |node, &child| self.forest.children(node)[usize::from(child)]);
            self.arguments.push(match operand.nonterminal {
                Some(_) => Argument { node, step: derived.next(), holder, operand: 0 },
                None => {
                    let home: Option<Holder> = self.forest.temp_type(node).map(|ty| self.target.home_holder(ty));
                    let fix = |home: Holder| Holder { registers: target::set(operand.fixed.as_slice()), ..home };
                    Argument {
                        node,
                        step: None,
                        holder: if operand.fixed.is_some() { home.map(fix) } else { home },
                        operand: 0,
                    }
                }
            });
        }
        drop(derived);
        let step: usize = self.steps.len();
        let (rule, node, need): (usize, NodeId, Counts) = (*rule, tile.node, Counts::default());
        self.steps.push(Step {
            rule,
            node,
            arguments: first,
            inputs: 0..0,
            need,
            value: None,
            scratch: 0,
            first_label: 0,
        });
        let passed: Option<usize> = action.passes.and_then(|operand| self.arguments[first + operand].step);
        match (self.class(step), passed) {
            (Class::Text | Class::Flags, _) => {}
            (_, Some(source)) => return self.derived.push(source),
            (Class::Register(_), None) if action.lines.is_empty() => {
                self.steps[step].value = Some(Value(self.forest.value(node) as u32));
            }
            _ => self.order_inputs(step),
        }
        self.derived.push(step);
    }

    /// Finds the registers that an instruction reads, also within its operands, and orders them.
    fn order_inputs(&mut self, step: usize) {
        let start: usize = self.inputs.len();
        self.pending.extend(self.arguments_of(step).rev());
        while let Some(index) = self.pending.pop() {
            let argument: Argument = self.arguments[index];
            let computed: Option<&Step> =
                argument.step.map(|step| &self.steps[step]).filter(|step| step.value.is_none());
            match (argument.holder, argument.step) {
                (Some(holder), _) => self.inputs.push(Input {
                    id: index as u32,
                    need: computed.map_or(Counts::default(), |step| step.need),
                    holds: computed.map(|_| holder.class),
                }),
                (None, Some(text)) => self.pending.extend(self.arguments_of(text).rev()),
                (None, None) => {}
            }
        }
        order::arrange(&mut self.inputs[start..], self.target.class_sizes);
        let (most, mut during): (Counts, Counts) = order::need(&self.inputs[start..]);
        let (action, constraints): (&Action, &Constraints) =
            (self.action(step), &self.target.rules[self.steps[step].rule]);
        if let Some(Holder { class, .. }) = constraints.out {
            let tied: Option<u32> = action.tie.map(|operand| (self.steps[step].arguments + operand) as u32);
            let reuses: bool = match tied {
                Some(tied) => self.inputs[start..].iter().any(|input| input.id == tied && input.holds.is_some()),
                None => !action.early && during[class] > 0,
            };
            during[class] += u32::from(!reuses) + constraints.scratch.len() as u32;
        }
        self.steps[step].need = std::array::from_fn(|class| most[class].max(during[class]));
        self.steps[step].inputs = start..self.inputs.len();
    }

    /// The step for the flags that `step` reads.
    fn flags_read_by(&self, step: usize) -> Option<usize> {
        let mut operands = self.arguments[self.arguments_of(step)].iter().filter_map(|argument| argument.step);
        operands.find(|&operand| matches!(self.class(operand), Class::Flags))
    }

    /// Emits an instruction whose inputs all have their values.
    fn emit(&mut self, code: &mut Code, step: usize, extras: Extras<'_>) -> Result<(), Error> {
        self.operands.clear();
        for input in &self.inputs[self.steps[step].inputs.clone()] {
            let argument: &mut Argument = &mut self.arguments[input.id as usize];
            let leaf: Value = Value(self.forest.value(argument.node) as u32);
            let value: Value = argument.step.and_then(|step| self.steps[step].value).unwrap_or(leaf);
            argument.operand = self.operands.len() as u16;
            self.operands.extend(argument.holder.map(|holder| Operand::new(Role::Use(value), holder.registers)));
        }
        let mut instruction: Instruction =
            Instruction { clobbers: extras.clobbers, branches: extras.branches, ..Instruction::default() };
        let labels: u32 = self.labels;
        let mut part: Option<usize> = Some(step);
        while let Some(at) = part {
            let constraints: &Constraints = &self.target.rules[self.steps[at].rule];
            self.steps[at].scratch = self.operands.len();
            self.steps[at].first_label = self.new_labels(self.action(at).labels);
            self.operands.extend(constraints.scratch.iter().map(|&registers| Operand::new(Role::Scratch, registers)));
            instruction.early_clobbers = instruction.early_clobbers | constraints.clobbers;
            self.pending.push(at);
            part = self.flags_read_by(at);
        }
        let out: u16 = self.operands.len() as u16;
        let action: &Action = self.action(step);
        if let (Some(holder), Some(placed)) =
            (self.target.holders[action.nonterminal], self.target.rules[self.steps[step].rule].out)
        {
            let value: Value = code.new_value(holder);
            let role: Role = if action.early { Role::EarlyDef(value) } else { Role::Def(value) };
            self.operands.push(Operand { role, registers: placed.registers, tie: self.tie(step) });
            self.steps[step].value = Some(value);
            let is_plain: bool = out == 0 && labels == self.labels && instruction.early_clobbers.is_empty();
            instruction.recomputable = is_plain && self.forest.is_invariant(self.steps[step].node);
        }
        self.operands.extend_from_slice(extras.operands);
        let form = self.render(code, out)?;
        code.push(form, instruction, &self.operands);
        Ok(())
    }

    fn tie(&self, step: usize) -> Tie {
        let (action, first): (&Action, usize) = (self.action(step), self.steps[step].arguments);
        let Some(tied) = action.tie else { return Tie::None };
        let tied_operand: u16 = self.arguments[first + tied].operand;
        let Some(other) = action.commutes else { return Tie::To(tied_operand) };
        // The other operand will do if it is the same kind of register, perhaps as operand text.
        let (mut owner, mut other): (usize, usize) = (step, other);
        while let Argument { holder: None, step: Some(text), .. } = self.arguments[self.steps[owner].arguments + other]
            && self.action(text).root.is_none()
        {
            (owner, other) = (text, 0);
        }
        if self.action(owner).operands[other].nonterminal == action.operands[tied].nonterminal {
            Tie::Either(tied_operand, self.arguments[self.steps[owner].arguments + other].operand)
        } else {
            Tie::To(tied_operand)
        }
    }

    /// The text of a register.
    fn register_name(&self, register: Register) -> &'t str {
        &self.target.description.views[0][register.index()]
    }
}
