//! Grows trees that a given rule may cover.
//!
//! The rule's pattern is filled in from below, with a temporary for each register and some derivation for each other
//! operand. A rule for operand text or flags is then wrapped in rules that use it, up to an instruction. Whether the
//! rule wins on the result is for the real matcher to say.

use super::derivations::{Derivations, Goal, Production, is_operand};
use super::edge_values::{self, POINTERS, Payloads};
use super::image::Image;
use super::program_rules;
use super::tree::Tree;
use crate::target::Target;
use selgen::grammar::{Expr, Grammar, Guard, PatternNode, Rule, Symbol};
use selgen_ir::{Family, Op, Type};
use selgen_operators::{DriverOp, Operator};
use selgen_source::Random;
use std::sync::OnceLock;

/// The most globals in one tree.
pub const GLOBALS: usize = 4;
/// Below this depth in rules, only the smallest derivations are taken.
const DEEPEST: usize = 5;
/// The most borders of one guard that are tried, on each side.
const MOST_BORDERS: usize = 10;

/// A payload that is given, at a node of a rule's pattern.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pin {
    pub node: usize,
    pub value: i64,
    /// Whether the guard may hold for it.
    pub inside: bool,
}

/// How far a tree strays from the simplest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Variety {
    Plain,
    /// Any operand text and flags.
    Operands,
    /// Registers too may stand for whole trees.
    Registers,
}

/// The payloads for one node of a pattern.
struct Choices {
    node: usize,
    /// All that the guard may hold for, as far as it concerns this node alone.
    inside: Vec<i64>,
    pins: Vec<Pin>,
}

pub struct Grower<'a> {
    target: &'a Target,
    rules: &'a [Rule],
    operators: Vec<Option<Operator>>,
    image: &'a Image,
    derivations: Derivations,
    /// The numbers that are tried on every guard: the landmarks, and those at which some guard hands over to another rule.
    rivals: Vec<i128>,
    /// For each rule, once a tree has had it.
    choices: Vec<OnceLock<Vec<Choices>>>,
}

/// One tree under way.
pub struct Growth<'r> {
    pub random: &'r mut Random,
    pub variety: Variety,
    /// The type of each temporary.
    pub temps: Vec<Type>,
    pub globals: usize,
}

impl<'a> Grower<'a> {
    pub fn new(grammar: &'a Grammar, target: &'a Target, image: &'a Image) -> Grower<'a> {
        let rules: &[Rule] = grammar.rules.as_ref();
        let is_probed = |&op: &Operator| !program_rules::OPERATORS.map(Operator::Driver).contains(&op);
        let operators: Vec<Option<Operator>> =
            target.description.operators.iter().map(|name| Operator::from_name(name).filter(is_probed)).collect();
        let bounds = |guard: &Guard| edge_values::named_by(guard, &[]).into_iter().take(4 * MOST_BORDERS);
        let mut rivals: Vec<i128> = rules.iter().flat_map(|rule| &rule.guard).flat_map(bounds).collect();
        rivals.extend(edge_values::landmarks());
        rivals.sort_unstable();
        rivals.dedup();
        let derivations: Derivations = Derivations::new(target, rules, &operators);
        let choices: Vec<OnceLock<Vec<Choices>>> = rules.iter().map(|_| OnceLock::new()).collect();
        Grower { target, rules, operators, image, derivations, rivals, choices }
    }

    /// The productions of a rule that are an instruction, or an operand of one.
    fn usable(&self, rule: usize) -> Vec<usize> {
        let is_usable = |&production: &usize| {
            let goal: Goal = self.derivations.production(production).goal;
            !is_operand(self.target, goal.nonterminal) || !self.derivations.above(goal, true).is_empty()
        };
        self.derivations.of_rule(rule).iter().copied().filter(is_usable).collect()
    }

    /// Whether the rule derives trees, but no instruction has one of those as an operand.
    pub fn lacks_context(&self, rule: usize) -> bool {
        !self.derivations.of_rule(rule).is_empty() && self.usable(rule).is_empty()
    }

    fn operator(&self, node: &PatternNode) -> Option<Operator> {
        if let Symbol::Operator(id) = node.symbol { self.operators[id.index()] } else { None }
    }

    fn is_symbol(&self, node: &PatternNode) -> bool {
        self.operator(node).is_some_and(|op| op.is_symbol() || op.is_temp())
    }

    /// The payloads that deserve a tree of their own: both sides of the guard, and the ends of the range.
    pub fn pins(&self, rule: usize) -> impl Iterator<Item = Pin> {
        self.choices(rule).iter().flat_map(|choices| choices.pins.iter().copied())
    }

    fn choices(&self, rule: usize) -> &[Choices] {
        self.choices[rule].get_or_init(|| self.choices_of(&self.rules[rule]))
    }

    fn choices_of(&self, rule: &Rule) -> Vec<Choices> {
        let mut all: Vec<Choices> = Vec::new();
        for node in (0..rule.pattern.len()).filter(|&node| !rule.pattern[node].copy) {
            let Some(Range { low, high, grain, favourites }) = self.range(rule, node) else { continue };
            let conjuncts: Vec<&Guard> = rule.guard.iter().flat_map(Guard::conjuncts).collect();
            let own: Vec<&&Guard> = conjuncts.iter().filter(|part| part.nodes().iter().all(|&at| at == node)).collect();
            let holds = |value: i64| {
                if own.is_empty() {
                    return true;
                }
                let mut numbers: Vec<Option<i64>> = vec![None; rule.pattern.len()];
                numbers[node] = Some(value);
                own.iter()
                    .all(|part| part.evaluate(&Payloads { numbers: &numbers, is_symbol: &|_| false }) == Some(true))
            };
            let mut tried: Vec<i128> = favourites.iter().map(|&value| value.into()).collect();
            if grain > 0 {
                tried.extend(rule.guard.as_ref().map_or(Vec::new(), |guard| edge_values::named_by(guard, &tried)));
                tried.extend(self.rivals.iter().copied().chain([low.into(), high.into()]));
            }
            let step: i64 = grain.max(1);
            let whole = tried.iter().flat_map(|&value| i64::try_from(value));
            let rounded =
                whole.flat_map(|value| [value, value.saturating_add(step - 1)].map(|v| v - v.rem_euclid(step)));
            let mut values: Vec<i64> = rounded.filter(|value| (low..=high).contains(value)).collect();
            values.sort_unstable();
            values.dedup();
            let [mut kept, refused] =
                if grain > 0 { edge_values::borders(&values, grain, &holds) } else { Default::default() };
            kept = edge_values::spread(&kept, MOST_BORDERS);
            kept.extend(favourites.iter().filter(|&&value| values.contains(&value) && holds(value)));
            values.retain(|&value| holds(value));
            kept.extend(values.first().into_iter().chain(values.last()));
            if grain == 1 && own.iter().any(|part| part.atoms().into_iter().any(looks_at_bits)) {
                let is_allowed = |value: i64| (low..=high).contains(&value) && holds(value);
                let ends =
                    values.first().map(|&first| (first, -1)).into_iter().chain(values.last().map(|&last| (last, 1)));
                kept.extend(ends.map(|(start, direction)| edge_values::climb(start, direction, &is_allowed)));
                let ragged: Vec<i64> = edge_values::ragged().into_iter().filter(|&value| is_allowed(value)).collect();
                kept.extend(edge_values::spread(&ragged, 2));
            }
            kept.sort_unstable();
            kept.dedup();
            let pin = |inside: bool| move |value: i64| Pin { node, value, inside };
            let outside = edge_values::spread(&refused, MOST_BORDERS / 2).into_iter().map(pin(false));
            if rule.pattern[0].children == [node] && self.operator(&rule.pattern[0]) == Some(DriverOp::Jump.into()) {
                // Long jumps make long programs, so only the pinned ones are long.
                values.truncate(1);
            }
            all.push(Choices { node, inside: values, pins: kept.into_iter().map(pin(true)).chain(outside).collect() });
        }
        all
    }

    /// The payloads that the driver can give a node of a pattern.
    fn range(&self, rule: &Rule, node: usize) -> Option<Range> {
        let image: &Image = self.image;
        let parent: Option<&PatternNode> = rule.pattern.iter().find(|parent| parent.children.last() == Some(&node));
        let any =
            |low, high, grain, favourites: &[i64]| Some(Range { low, high, grain, favourites: favourites.into() });
        let most: i64 = i32::MAX.into();
        let stack: i64 = most.min((image.mask as u64 / 2) as i64);
        let grain: i64 = image.stack_grain;
        let above: Option<Operator> = parent.and_then(|parent| self.operator(parent));
        // A nonterminal under one of these can only be derived from a constant.
        let takes_constant: bool =
            matches!(above, Some(Operator::Driver(DriverOp::Adjust | DriverOp::Enter | DriverOp::Block)));
        match (self.operator(&rule.pattern[node]).or(takes_constant.then_some(Op::Const.into()))?, above) {
            (Operator::Ir(op), Some(Operator::Ir(shift))) if op.is_constant() && shift.family().is_shift() => {
                let bits: i64 = shift.ty().bits().into();
                any(0, bits - 1, 1, &[1, 8, 9, 16, bits / 2, 31, 33])
            }
            (Operator::Ir(Op::Const), Some(Operator::Driver(DriverOp::Adjust))) => {
                any(-stack, stack, grain, &[-16, 16, 4096])
            }
            (Operator::Ir(Op::Const), Some(Operator::Driver(DriverOp::Enter))) => any(0, stack, grain, &[16, 4096]),
            (Operator::Ir(Op::Const), Some(Operator::Driver(DriverOp::Block))) => {
                any(5, image.longest_block.into(), 1, &[7, 20, 24, 31, 47, 48])
            }
            (Operator::Ir(Op::Const), Some(Operator::Driver(DriverOp::PostInc | DriverOp::PreInc))) => {
                any(-stack.min(1 << 20), stack.min(1 << 20), 1, &[-8, -4, -2, -1, 1, 2, 4, 8])
            }
            (Operator::Driver(DriverOp::Loop), _) => any(1, most, 1, &[255, 256, 65535, 65536]),
            (Operator::Ir(op), _) if op.family() == Family::Const => {
                any(op.ty().least(), !op.ty().least(), 1, edge_values::constants(op.ty()))
            }
            (Operator::Ir(Op::ConstP), _) => {
                let high: i64 = image.mask & i64::MAX;
                any(0, high, 1, &POINTERS.map(|pointer| pointer & high))
            }
            (Operator::Ir(Op::ConstF), _) => any(i64::MIN, i64::MAX, 1, &edge_values::floats(Type::Real)),
            (Operator::Ir(Op::ConstF32), _) => any(0, u32::MAX.into(), 1, &edge_values::floats(Type::Real32)),
            (Operator::Ir(op), _) if op.family() == Family::Index => any(2, 8, 0, &[2, 4, 8]),
            (Operator::Driver(DriverOp::Block), _) => any(1, 8, 0, &[1, 2, 4, 8]),
            (Operator::Driver(DriverOp::Label), Some(Operator::Driver(DriverOp::Jump))) => {
                any(0, most, 1, &[300, 5000, 70_000])
            }
            (Operator::Driver(DriverOp::Registers), _) => any(1, 32, 1, &[2, 3, 5]),
            _ => None,
        }
    }

    /// A tree that has the rule's pattern in it, and the nonterminal that it should be derived as.
    pub fn grow(&self, rule: usize, pin: Option<Pin>, growth: &mut Growth<'_>) -> Option<(Tree, usize)> {
        let mut production: &Production = self.derivations.production(growth.random.pick_any(&self.usable(rule))?);
        let mut tree: Tree = self.apply(production, pin, None, 0, growth)?;
        let mut height: usize = 0;
        while is_operand(self.target, production.goal.nonterminal) {
            let wanders: bool = growth.variety > Variety::Plain && height < DEEPEST && growth.random.one_in(2);
            let (user, node) = growth.random.pick_any(self.derivations.above(production.goal, !wanders))?;
            production = self.derivations.production(user);
            tree = self.apply(production, None, Some((node, &tree)), 2, growth)?;
            height += 1;
        }
        Some((tree, production.goal.nonterminal)).filter(|(tree, _)| tree.is_well_formed() && tree.changes_are_apart())
    }

    /// Fills in a pattern, with the subtree at one node perhaps `given`.
    fn apply(
        &self,
        production: &Production,
        pin: Option<Pin>,
        given: Option<(usize, &Tree)>,
        depth: usize,
        growth: &mut Growth<'_>,
    ) -> Option<Tree> {
        let rule: usize = production.rule;
        let pattern: &[PatternNode] = &self.rules[rule].pattern;
        let numbers: Vec<Option<i64>> = (0..20).find_map(|_| self.payloads(rule, pin, growth.random))?;
        let mut trees: Vec<Option<Tree>> = vec![None; pattern.len()];
        // Last to first would put a repeat before what it repeats.
        let mut order: Vec<usize> = Vec::new();
        postorder(pattern, 0, &mut order);
        for index in order {
            let node: &PatternNode = &pattern[index];
            trees[index] = match (node.repeats, node.symbol, given) {
                (Some(first), ..) => trees[first].clone(),
                (_, _, Some((at, tree))) if at == index => Some(tree.clone()),
                (_, Symbol::Nonterminal(_), _) => Some(match numbers[index] {
                    Some(number) => Tree::leaf(Op::Const, number),
                    None => self.fill(production.operands[index]?, depth + 1, growth)?,
                }),
                (_, Symbol::Operator(_), _) => Some(match self.operator(node)? {
                    op if op.is_temp() => growth.temp(op.result()),
                    op if op.is_symbol() => {
                        growth.globals += 1;
                        Tree::leaf(op, ((growth.globals - 1) % GLOBALS) as i64)
                    }
                    op => {
                        let kids: Option<Vec<Tree>> = node.children.iter().map(|&kid| trees[kid].clone()).collect();
                        Tree { op, payload: numbers[index].unwrap_or(0), kids: kids? }
                    }
                }),
            };
        }
        trees.swap_remove(0)
    }

    /// One try at payloads that satisfy the guard, but for the pin if that is outside it.
    fn payloads(&self, rule: usize, pin: Option<Pin>, random: &mut Random) -> Option<Vec<Option<i64>>> {
        let pattern: &[PatternNode] = &self.rules[rule].pattern;
        let is_number = |node: &PatternNode| self.operator(node).is_some() && !self.is_symbol(node);
        let mut numbers: Vec<Option<i64>> = pattern.iter().map(|node| is_number(node).then_some(0)).collect();
        for Choices { node, inside, .. } in self.choices(rule) {
            // Small numbers are the likeliest to suit each other, and the rules around this one.
            let small: &[i64] = &inside[inside.partition_point(|&v| v < -40)..inside.partition_point(|&v| v <= 40)];
            let among: &[i64] = if small.is_empty() || random.one_in(2) { inside } else { small };
            numbers[*node] = Some(pin.filter(|pin| pin.node == *node).map(|pin| pin.value).or(random.pick_any(among))?);
        }
        let facts: Payloads<'_> = Payloads { numbers: &numbers, is_symbol: &|node| self.is_symbol(&pattern[node]) };
        let fails: bool = self.rules[rule].guard.as_ref().is_some_and(|guard| guard.evaluate(&facts) == Some(false));
        (!fails || pin.is_some_and(|pin| !pin.inside)).then_some(numbers)
    }

    fn fill(&self, goal: Goal, depth: usize, growth: &mut Growth<'_>) -> Option<Tree> {
        if self.target.description.nonterminals[goal.nonterminal].class.values().is_some_and(|held| held.ty == goal.ty)
            && (growth.variety < Variety::Registers || depth >= DEEPEST || growth.random.one_in(3))
        {
            return Some(growth.temp(goal.ty));
        }
        let is_plain: bool = growth.variety == Variety::Plain || depth >= DEEPEST;
        let production: usize = growth.random.pick_any(self.derivations.below(goal, is_plain))?;
        self.apply(self.derivations.production(production), None, None, depth, growth)
    }
}

/// Payloads from `low` to `high` that are multiples of `grain`, or just the favourites if that is 0.
struct Range {
    low: i64,
    high: i64,
    grain: i64,
    favourites: Vec<i64>,
}

/// Whether an atom of a guard bounds something that is computed from a payload, and not the payload itself.
fn looks_at_bits(atom: &Guard) -> bool {
    matches!(atom, Guard::In(value, _) if !matches!(value, Expr::Value(..)))
}

fn postorder(pattern: &[PatternNode], node: usize, order: &mut Vec<usize>) {
    if pattern[node].repeats.is_none() {
        pattern[node].children.iter().for_each(|&kid| postorder(pattern, kid, order));
    }
    order.push(node);
}

impl Growth<'_> {
    /// A new temporary, or now and then one that the tree has already.
    fn temp(&mut self, ty: Type) -> Tree {
        let earlier: Option<usize> = self.temps.iter().position(|&known| known == ty);
        let reused: Option<usize> = earlier.filter(|_| self.variety > Variety::Plain && self.random.one_in(8));
        let number: usize = reused.unwrap_or_else(|| {
            self.temps.push(ty);
            self.temps.len() - 1
        });
        Tree::leaf(Op::temp(ty), number as i64)
    }
}
