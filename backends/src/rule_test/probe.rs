//! A *probe* is one instruction on real registers, with its trials.
//!
//! The tree is covered by the target's own matcher and printed by the driver's own reducer. Only the instruction at the
//! root is kept. Its operands' registers are loaded directly, with the values that their subtrees have and with junk in
//! every bit that their nonterminals leave open.

use super::content::SingleFormat;
use super::flag_claims::Printed;
use super::grow::{Grower, Growth, Pin, Variety};
use super::harness::{self, Harness};
use super::image::{Datum, Image};
use super::inputs::FixedAddresses;
use super::probe_wrapper::{OWN_LABELS, WAY_LABELS};
use super::registers;
use super::stubs::{NAMES, Snippet, StubWriter, WAYS};
use super::tree::Tree;
use super::trial::{Input, Subject, Trial};
use crate::Error;
use crate::abi::symbols::Symbols;
use crate::emit::arrange::{self, Exercise};
use crate::emit::late::{Buffers, Late};
use crate::emit::listing::Listing;
use crate::select::code::{Code, Form};
use crate::select::reduce::{Reducer, Rewrite};
use crate::target::description::{Action, Convention, Description};
use crate::target::forest::NodeId;
use crate::target::{self, Target};
use selgen_allocator::{InstructionId, Operand, Register, RegisterSet, Role, Value};
use selgen_ir::Type;
use selgen_operators::{DriverOp, Operator};
use selgen_source::Random;

/// How many probes of a rule have the simplest operands, and how many have any, beside one for each pin.
const PLAIN: usize = 4;
const VARIED: usize = 10;
/// How many trees are tried for a probe, and for a rule before it is given up.
const TRIES: usize = 12;
const TRIES_FOR_FIRST: usize = 600;

#[derive(Default)]
pub struct Probe {
    /// The rule that it was made for.
    pub subject: usize,
    /// The rules of the instruction, and those of the stubs that only this kind of probe has.
    pub rules: Vec<usize>,
    pub helpers: Vec<usize>,
    pub tree: String,
    pub instruction: String,
    /// The bytes that its rules say it takes at most.
    pub size: u64,
    /// From its symbol to its exits.
    pub code: Snippet,
    /// The values of the symbols that it names.
    pub globals: Vec<Datum>,
    /// The registers that may change, and the offset in the image below which the stack may.
    pub changeable: RegisterSet,
    pub stack_top: u32,
    pub trials: Vec<Trial>,
}

impl Probe {
    /// All rules that could make it fail.
    pub fn involved(&self) -> impl Iterator<Item = usize> {
        self.rules.iter().chain(&self.helpers).copied()
    }

    pub fn involves(&self, rule: usize) -> bool {
        self.involved().any(|other| other == rule)
    }
}

/// Why a rule has no probe. They are ordered by how far the attempt got.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Obstacle {
    NoContext,
    NoTree,
    NoCover,
    /// This rule was at the root of the cover instead.
    Loses(usize),
    NoRegisters,
    NoValues,
    Unprintable(String),
}

impl From<Error> for Obstacle {
    fn from(error: Error) -> Obstacle {
        Obstacle::Unprintable(error.message().to_owned())
    }
}

/// One use of a rule in a cover.
struct Step {
    rule: usize,
    node: NodeId,
    value: Option<Value>,
    operands: Vec<usize>,
}

pub struct ProbeMaker<'a> {
    pub target: &'a Target,
    pub image: &'a Image,
    pub harness: &'a Harness,
    pub symbols: &'a Symbols,
    pub grower: &'a Grower<'a>,
    /// The harness's, which may be for a copy of the spec that lacks a faulty rule.
    pub stubs: StubWriter<'a>,
    pub reducer: Reducer<'a>,
    pub singles: SingleFormat,
    pub random: Random,
    /// How many trials the current rule has had.
    pub turn: usize,
}

impl<'a> ProbeMaker<'a> {
    /// The probes for a rule. `rounds` multiplies their number.
    pub fn probes(&mut self, rule: usize, rounds: usize) -> Result<Vec<Probe>, Obstacle> {
        if self.grower.lacks_context(rule) {
            return Err(Obstacle::NoContext);
        }
        let pins: Vec<Option<Pin>> = self.grower.pins(rule).map(Some).collect();
        let plain = pins.into_iter().chain([None; PLAIN]).map(|pin| (pin, Variety::Plain));
        let plan: Vec<(Option<Pin>, Variety)> = plain.chain([(None, Variety::Operands); VARIED]).collect();
        let (mut probes, mut obstacle): (Vec<Probe>, Obstacle) = (Vec::new(), Obstacle::NoTree);
        let mut least: Variety = Variety::Plain;
        let has_own = |probes: &[Probe]| probes.iter().any(|probe| probe.rules.contains(&rule));
        for (index, &(pin, variety)) in plan.iter().cycle().take(rounds * plan.len()).enumerate() {
            let is_last_chance: bool = index + 1 == plan.len() && !has_own(&probes);
            for attempt in 0..if is_last_chance { TRIES_FOR_FIRST } else { TRIES } {
                let tried: Variety = match attempt {
                    0..4 if variety >= least => variety,
                    0..4 => least,
                    _ if attempt % 4 < 3 => Variety::Operands,
                    _ => Variety::Registers,
                };
                match self.probe(rule, pin, tried, probes.len()) {
                    Ok(probe) => {
                        if attempt >= 4 && !has_own(&probes) && pin.is_none() {
                            least = tried;
                        }
                        probes.push(probe);
                        break;
                    }
                    Err(found) if found > obstacle => obstacle = found,
                    Err(_) => {}
                }
            }
        }
        if has_own(&probes) { Ok(probes) } else { Err(obstacle) }
    }

    /// One probe with the simplest operands.
    pub fn plain_probe(&mut self, rule: usize) -> Option<Probe> {
        (0..TRIES).find_map(|_| self.probe(rule, None, Variety::Plain, 0).ok())
    }

    /// Makes the rule's probe with this number, if the tree that it happens to grow will do.
    fn probe(&mut self, rule: usize, pin: Option<Pin>, variety: Variety, number: usize) -> Result<Probe, Obstacle> {
        let mut growth: Growth<'_> = Growth { random: &mut self.random, variety, temps: Vec::new(), globals: 0 };
        let (tree, goal): (Tree, usize) = self.grower.grow(rule, pin, &mut growth).ok_or(Obstacle::NoTree)?;
        let temps: Vec<Type> = growth.temps;
        let mut code: Code = Code::default();
        for &ty in &temps {
            code.new_value(self.target.home_holder(ty));
        }
        let list: Vec<Register> = self.list(&tree).ok_or(Obstacle::NoTree)?;
        let mut subtrees: Vec<&Tree> = Vec::new();
        self.reducer.forest.clear();
        self.reducer.labels = OWN_LABELS;
        list.clone_into(&mut self.reducer.forest.list);
        let label: u32 = WAY_LABELS + if tree.is(DriverOp::Table) { WAYS } else { 1 };
        let root: NodeId = tree.plant(&mut self.reducer.forest, label, &mut subtrees);
        let revealed: Vec<(Value, Register)> = self.reveal(&tree, root, rule)?;
        let steps: Vec<Step> = self.cover(&mut code, root, goal)?;

        let (mut rules, mut made): (Vec<usize>, Vec<(Value, &Tree, usize)>) = Default::default();
        let actions: &[Action] = &self.target.description.rules;
        let top: usize = self.skip_pass_through(&steps, steps.len() - 1, &mut rules);
        self.gather(&steps, top, &subtrees, &mut rules, &mut made);
        if !rules.contains(&rule) && pin.is_none_or(|pin| pin.inside) {
            let same = |other: &&usize| actions[**other].nonterminal == actions[rule].nonterminal;
            return Err(Obstacle::Loses(*rules.iter().find(same).unwrap_or(&rules[0])));
        }
        let action: &Action = &actions[steps[top].rule];
        let last: Option<InstructionId> =
            code.function.instruction_count().checked_sub(1).map(|at| InstructionId(at as u32));
        let mut operands: Vec<Operand> = match (last, steps[top].value) {
            (Some(last), _) => code.function.operands(last).to_vec(),
            (None, Some(value)) => vec![Operand::new(Role::Use(value), code.function.registers(value))],
            (None, None) => Vec::new(),
        };
        for &(value, register) in &revealed {
            let own = operands.iter_mut().filter(|operand| operand.role == Role::Use(value));
            own.for_each(|operand| operand.registers = RegisterSet::only(register));
        }
        if tree.is_copy() && revealed.is_empty() {
            // Copies also move arguments and results, whose registers may lie outside the type's home.
            let ty: Type = tree.kids[0].ty();
            let home = operands.iter_mut().filter(|operand| operand.registers == self.target.home_holder(ty).registers);
            home.filter(|operand| operand.role != Role::Scratch)
                .for_each(|operand| operand.registers = self.target.holding(ty));
        }
        let clobbers: RegisterSet =
            last.map_or(RegisterSet::EMPTY, |last| code.function.instruction(last).early_clobbers);
        let (machine, observable) = (&self.target.machine, self.image.observable);
        let crowded: bool = !number.is_multiple_of(3);
        let choose = |_| registers::choose(machine, &operands, clobbers, observable, crowded, &mut self.random);
        let registers: Vec<Register> = (0..4).find_map(choose).ok_or(Obstacle::NoRegisters)?;

        let leaves: Vec<Tree> = (0..).zip(&temps).map(|(at, &ty)| Tree::leaf(selgen_ir::Op::temp(ty), at)).collect();
        let store: Option<Tree> = tree.as_spill();
        let mut subject: Subject<'_> = Subject {
            tree: store.as_ref().unwrap_or(&tree),
            temps: temps.len(),
            inputs: Vec::new(),
            result: None,
            updated: Vec::new(),
            goals: [(goal, &tree), (action.nonterminal, subtrees[steps[top].node.index()])],
            singles: self.singles,
            list: &list,
            stack_copy: self.stack_copy(&list).ok_or(Obstacle::NoRegisters)?,
            stores_in_steps: action.stores_in_steps,
        };
        let mut changeable: RegisterSet = clobbers | self.caller_saved(&tree);
        for (operand, &register) in operands.iter().zip(&registers) {
            match operand.role {
                Role::Use(value) => {
                    let leaf = || leaves.get(value.index()).map(|leaf| (leaf, self.target.home(leaf.ty())));
                    let found =
                        made.iter().find(|made| made.0 == value).map(|&(_, tree, nonterminal)| (tree, nonterminal));
                    let (tree, nonterminal): (&Tree, usize) = found.or_else(leaf).ok_or(Obstacle::NoRegisters)?;
                    subject.inputs.push(Input { register, tree, nonterminal });
                    if last.is_none() {
                        subject.result.get_or_insert(register);
                    }
                }
                Role::Def(value) | Role::EarlyDef(value) if value.index() < temps.len() => {
                    subject.updated.push((register, value.0.into()));
                    changeable.insert(register);
                }
                Role::Def(_) | Role::EarlyDef(_) => subject.result = Some(register),
                Role::Scratch => changeable.insert(register),
            }
        }
        changeable = changeable | subject.written().into_iter().collect();
        let (fixed, trials): (FixedAddresses, Vec<Trial>) =
            subject.trials(self.target, self.image, &mut self.random, &mut self.turn).ok_or(Obstacle::NoValues)?;

        let mut listing: Listing<'a> = Listing::new(&self.target.description, self.symbols);
        let (form, exercise): (Form, Exercise) =
            (last.map_or(Form::Nothing, |last| code.form(last)), self.exercise(&subject, number));
        self.reducer.uses.fill(0);
        let mut checks_flags: bool = false;
        let is_far: bool = !self.target.description.literals.is_empty()
            && matches!(exercise, Exercise::FarAhead(_) | Exercise::FarBehind(_));
        // The driver neither drops nor reuses a comparison that steps a register, and a check would step it again.
        let may_check: bool = self.target.description.delay_slot.is_none() && !is_far && subject.updated.is_empty();
        if let Some(claim) = action.flags_after.as_ref().filter(|_| steps[top].rule == rule && may_check) {
            let is_recorded: bool = listing.start_recording();
            let instruction: Printed<'_> = Printed { code: &code, form, operands: &operands, registers: &registers };
            checks_flags = self.print_with_check(&mut listing, instruction, claim, number, &mut changeable)?;
            if is_recorded {
                let buffers: &mut Buffers = &mut Buffers::default();
                arrange::finish(&mut Late {
                    target: self.target,
                    reducer: &mut self.reducer,
                    listing: &mut listing,
                    buffers,
                })?;
            }
        } else {
            let buffers: &mut Buffers = &mut Buffers::default();
            let mut late: Late<'_, '_> =
                Late { target: self.target, reducer: &mut self.reducer, listing: &mut listing, buffers };
            arrange::exercise(&mut late, exercise, |listing, reducer| {
                listing.print(reducer, &code, form, &registers, None)
            })?;
        }
        let mut body: Snippet = Snippet { text: listing.text, size: listing.position };
        for (name, value) in NAMES.iter().zip(fixed.globals).filter_map(|(name, value)| Some((name, value?))) {
            body.text = body.text.replace(name, &harness::alias(value));
        }
        let stack: Datum = fixed.stack.unwrap_or(self.image.stack);
        let distance: u64 = self.distance(&tree, action, number);
        let code: Result<Snippet, Error> = self.wrap(&subject, &body, stack, distance, number, checks_flags);
        let mut helpers: Vec<usize> = self.stubs.rules();
        helpers.extend((0..self.reducer.uses.len()).filter(|&rule| self.reducer.uses[rule] > 0));
        helpers.sort_unstable();
        helpers.dedup();
        rules.sort_unstable();
        rules.dedup();
        Ok(Probe {
            subject: rule,
            helpers: helpers.into_iter().filter(|helper| !rules.contains(helper)).collect(),
            rules,
            tree: tree.to_string(),
            instruction: body.text,
            size: body.size,
            code: code?,
            globals: fixed.globals.into_iter().flatten().collect(),
            changeable,
            stack_top: self.image.window + stack.offset.clamp(0, (self.image.arena - self.image.window).into()) as u32,
            trials,
        })
    }

    /// The registers of the temporaries that a `COPY` moves, if the spec's rules tell those apart.
    fn reveal(&mut self, tree: &Tree, root: NodeId, rule: usize) -> Result<Vec<(Value, Register)>, Obstacle> {
        if !tree.is_copy() {
            return Ok(Vec::new());
        }
        if !self.target.description.has_classes {
            return if tree.kids.iter().all(|kid| kid.op.is_temp()) { Ok(Vec::new()) } else { Err(Obstacle::NoTree) };
        }
        let among: RegisterSet = self.target.copied(tree.kids[0].ty()) & self.image.observable;
        registers::reveal(&mut self.reducer, root, rule, among, &mut self.random).ok_or(Obstacle::NoTree)
    }

    /// Reduces a tree, and gives its cover with each step after its operands'.
    fn cover(&mut self, code: &mut Code, root: NodeId, goal: usize) -> Result<Vec<Step>, Obstacle> {
        let description: &Description = &self.target.description;
        let rewrites: Vec<Rewrite> = self.reducer.rewrites(root, goal).map_err(|_| Obstacle::NoCover)?;
        if let Some(rewrite) = rewrites.last() {
            return Err(Obstacle::Loses(rewrite.rule));
        }
        let (mut steps, mut unused): (Vec<Step>, Vec<usize>) = Default::default();
        for (rule, node, value) in self.reducer.derive(code, root, goal)? {
            let count: usize =
                description.rules[rule].operands.iter().filter(|operand| operand.nonterminal.is_some()).count();
            steps.push(Step { rule, node, value, operands: unused.split_off(unused.len() - count) });
            unused.push(steps.len() - 1);
        }
        Ok(steps)
    }

    /// The first step from this one down that does more than pass its operand on. Notes the rules of those that don't.
    fn skip_pass_through(&self, steps: &[Step], mut step: usize, rules: &mut Vec<usize>) -> usize {
        while self.target.description.rules[steps[step].rule].passes.is_some() {
            rules.push(steps[step].rule);
            step = steps[step].operands[0];
        }
        step
    }

    /// Notes the rules of an instruction, and for each register that it reads the subtree and the nonterminal.
    fn gather<'t>(
        &self,
        steps: &[Step],
        step: usize,
        subtrees: &[&'t Tree],
        rules: &mut Vec<usize>,
        made: &mut Vec<(Value, &'t Tree, usize)>,
    ) {
        rules.push(steps[step].rule);
        for &operand in &steps[step].operands {
            if self.target.holders[self.target.description.rules[steps[operand].rule].nonterminal].is_none() {
                self.gather(steps, operand, subtrees, rules, made);
                continue;
            }
            let producer: &Step = &steps[self.skip_pass_through(steps, operand, rules)];
            let action: &Action = &self.target.description.rules[producer.rule];
            let subtree: &Tree = subtrees[producer.node.index()];
            // A temporary has only the invariant of its home, whatever a rule with no instruction makes of it.
            let is_leaf: bool = action.lines.is_empty();
            if is_leaf {
                rules.push(producer.rule);
            }
            let nonterminal: usize = if is_leaf { self.target.home(subtree.ty()) } else { action.nonterminal };
            made.extend(producer.value.map(|value| (value, subtree, nonterminal)));
        }
    }

    /// The registers for a tree's `REGISTERS` leaf, if there are so many.
    fn list(&mut self, tree: &Tree) -> Option<Vec<Register>> {
        let Some(leaf) = tree.kids.first().filter(|kid| kid.is(DriverOp::Registers)) else { return Some(Vec::new()) };
        let preserved: RegisterSet = self.target.machine.preserved() & self.image.observable;
        let is_real: bool = tree.is(DriverOp::SaveF) || tree.is(DriverOp::RestoreF);
        let mut lists: Vec<(usize, Vec<Register>)> =
            self.target.saved_lists(preserved, is_real).into_iter().enumerate().collect();
        lists.retain(|(_, list)| list.len() >= leaf.payload as usize);
        let choice: usize = if lists.len() > 1 { self.random.below(lists.len()) } else { 0 };
        let (index, mut list): (usize, Vec<Register>) = lists.into_iter().nth(choice)?;
        while list.len() > leaf.payload as usize {
            // A row is cut only at its ends.
            list.remove(if index == 0 {
                self.random.below(list.len())
            } else {
                self.random.pick(&[0, list.len() - 1])
            });
        }
        Some(list)
    }

    /// A register to copy the stack pointer to, before that is put back.
    fn stack_copy(&mut self, list: &[Register]) -> Option<Register> {
        let taken: RegisterSet = self.target.machine.overlaps_of(list.iter().copied().collect());
        let free: RegisterSet = (self.target.home_holder(Type::Ptr).registers & self.image.observable) - taken;
        free.iter().nth(self.random.below(free.len()))
    }

    /// The registers that a call or a return may change without saying so.
    fn caller_saved(&self, tree: &Tree) -> RegisterSet {
        let convention: &Convention = &self.target.description.convention;
        let carried: RegisterSet = match tree.op {
            Operator::Driver(DriverOp::Call) => {
                convention.passed().into_iter().chain(convention.variadic_count).collect()
            }
            Operator::Driver(DriverOp::Return) => target::set(&convention.returned()),
            _ => return RegisterSet::EMPTY,
        };
        self.target.volatile - self.target.machine.units_of(carried | target::set(convention.frame_pointer.as_slice()))
    }
}
