//! The one reducer: from a tree to instructions over virtual registers.
//!
//! Which instructions a cover gives, and in what order, depends on its rules alone, and the same few covers come
//! again and again. So `plan` works each one out once, as a recipe, and reducing a tree only fills in its leaves.

mod again;
mod lines;
mod plan;
mod recipe;

pub use recipe::{Numbered, Part, PatternId, Recipes};

use super::code::{Code, Form, Source};
use super::transcript::Transcript;
use crate::Error;
use crate::target::Target;
use crate::target::description::{Class, Description, Placement};
use crate::target::forest::{Forest, NodeId};
use crate::target::matcher::{Select, Tile};
use recipe::{Leaf, Number, Origin, Pattern, Recipe};
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_allocator::{Instruction, Operand, RegisterSet, Role, Value};
use selgen_ir::Type;

/// A larger cover is unlikely to come again.
const MOST_TILES_REMEMBERED: usize = 48;
/// With more patterns than this, all recipes are forgotten after a procedure.
const MOST_PATTERNS: usize = 50_000;

/// What the driver adds to the instruction at the root of a statement.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    pub operands: &'a [Operand],
    pub clobbers: RegisterSet,
    pub branches: bool,
    /// Whether the epilogue comes right before it, so that its own registers must outlast that.
    pub follows_epilogue: bool,
}

/// A use of a `rewrite` rule.
pub struct Rewrite {
    pub rule: usize,
    pub node: NodeId,
    pub operands: Vec<NodeId>,
}

/// All that the allocator and the printer rely on in a branch's cover, but for the text of its last instruction.
#[derive(PartialEq)]
struct Outline {
    tiles: Vec<(Tile, Option<Value>)>,
    temps: Vec<Option<NodeId>>,
    operands: Vec<Operand>,
    clobbers: RegisterSet,
    reach: Option<u64>,
}

pub struct Reducer<'t> {
    pub forest: Forest,
    pub recipes: Recipes<'t>,
    /// How often each rule has been used.
    pub uses: Vec<u64>,
    /// Each goal and tree so far, if they are being recorded.
    pub trees: Option<Vec<(String, String)>>,
    /// The trees so far with their order, if that is being shown.
    pub transcript: Option<Transcript<'t>>,
    /// Whether instructions say which rules they come from.
    pub annotates: bool,
    /// How many labels have been given out.
    pub labels: u32,
    pub target: &'t Target,
    selector: Box<dyn Select + 't>,
    /// The recipe for each cover, by the forms of its tiles.
    known: FxHashMap<Box<[u32]>, Recipe>,
    tiles: Vec<Tile>,
    forms: Vec<u32>,
    values: Vec<Value>,
    operands: Vec<Operand>,
}

impl<'t> Reducer<'t> {
    pub fn new(target: &'t Target) -> Reducer<'t> {
        Reducer {
            forest: Forest::new(target),
            recipes: Recipes::default(),
            uses: vec![0; target.rules.len()],
            trees: None,
            transcript: None,
            annotates: false,
            labels: 0,
            target,
            selector: target.selector(),
            known: FxHashMap::default(),
            tiles: Vec::new(),
            forms: Vec::new(),
            values: Vec::new(),
            operands: Vec::new(),
        }
    }

    /// Gives out `count` labels in a row.
    pub fn new_labels(&mut self, count: u32) -> u32 {
        self.labels += count;
        self.labels - count
    }

    /// Says that all instructions so far have been printed.
    pub fn end_procedure(&mut self) {
        if self.recipes.patterns.len() > MOST_PATTERNS {
            (self.recipes, self.known) = Default::default();
        }
    }

    /// Emits a tree that has a value, which ends up as the home of its type has it.
    pub fn value(&mut self, code: &mut Code, root: NodeId, ty: Type) -> Result<Value, Error> {
        let recipe: Recipe = self.reduce(code, root, self.target.home(ty), Extras::default())?;
        Ok(self.values[recipe.result])
    }

    /// Emits a statement, and says how far its rule lets it jump.
    pub fn statement(&mut self, code: &mut Code, root: NodeId, extras: Extras<'_>) -> Result<Option<u64>, Error> {
        self.reduce(code, root, self.target.description.start, extras).map(|recipe| recipe.reach)
    }

    /// Emits a tree as any nonterminal for a register or a statement. Gives the cover, operands first: each step's
    /// rule and node, and its value if it made one.
    pub fn derive(
        &mut self,
        code: &mut Code,
        root: NodeId,
        goal: usize,
    ) -> Result<impl Iterator<Item = (usize, NodeId, Option<Value>)>, Error> {
        let first: usize = self.reduce(code, root, goal, Extras::default())?.made;
        Ok(self.tiles.iter().zip(&self.recipes.made[first..]).map(|(tile, made)| {
            let rule: usize = self.target.description.forms[tile.form as usize].rule;
            (rule, tile.node, made.map(|value| self.values[value.index()]))
        }))
    }

    /// Emits a branch. Also gives what the `opposite` branch prints, if it could take the place of this one's
    /// instruction: that is so if their covers differ only at the two roots and the conditions under them.
    pub fn branch(
        &mut self,
        code: &mut Code,
        root: NodeId,
        opposite: NodeId,
    ) -> Result<(Option<u64>, Option<Form>), Error> {
        let goal: usize = self.target.description.start;
        let emitted: Recipe = self.reduce(code, root, goal, Extras { branches: true, ..Extras::default() })?;
        let outline: Outline = self.outline(&emitted, root);
        let other: Option<Recipe> = self.recipe(opposite, goal).ok();
        let Some(other) = other.filter(|other| self.outline(other, opposite) == outline) else {
            return Ok((emitted.reach, None));
        };
        let first_label: u32 = self.new_labels(other.labels);
        if let Some(Some(source)) = code.sources.last_mut() {
            source.opposite = self.forest.kept_as(opposite);
        }
        Ok((emitted.reach, Some(self.form(code, other.patterns.end - 1, first_label)?)))
    }

    /// Says that the `opposite` of a branch is printed in its place.
    pub fn count_instead(&mut self, branch: Form, opposite: Form) {
        let (Form::Text { pattern: old, .. }, Form::Text { pattern: new, .. }) = (branch, opposite) else { return };
        let rules = |id: PatternId| &self.recipes.rules[self.recipes.patterns[id.index()].rules.clone()];
        rules(old).iter().for_each(|&rule| self.uses[rule] -= 1);
        rules(new).iter().for_each(|&rule| self.uses[rule] += 1);
    }

    fn outline(&self, recipe: &Recipe, root: NodeId) -> Outline {
        let is_below = |node: NodeId| node != root && !self.forest.children(root).contains(&node);
        let tiles = self.tiles.iter().zip(&self.recipes.made[recipe.made..]);
        let temp = |origin: &Origin<'_>| if let Origin::Temp(leaf) = origin { Some(self.node(*leaf)) } else { None };
        let last: &Pattern = &self.recipes.patterns[recipe.patterns.end - 1];
        Outline {
            tiles: tiles
                .filter(|(tile, made)| made.is_some() || is_below(tile.node))
                .map(|(tile, made)| (*tile, *made))
                .collect(),
            temps: self.recipes.origins[recipe.origins.clone()].iter().map(temp).collect(),
            operands: self.recipes.operands[last.operands.clone()].to_vec(),
            clobbers: last.clobbers,
            reach: recipe.reach,
        }
    }

    /// Fills in the numbers of a pattern for the current cover.
    fn form(&self, code: &mut Code, pattern: usize, first_label: u32) -> Result<Form, Error> {
        let numbers: u32 = code.numbers.len() as u32;
        for number in &self.recipes.numbers[self.recipes.patterns[pattern].numbers.clone()] {
            code.numbers.push(self.number(number, first_label)?);
        }
        Ok(Form::Text { pattern: PatternId(pattern as u32), numbers })
    }

    pub fn covers(&mut self, statement: NodeId) -> bool {
        self.tiles.clear();
        self.selector.select(&self.forest, statement, self.target.description.start, &mut self.tiles).is_ok()
    }

    /// Whether a tree has a cover with no `rewrite` in it.
    pub fn is_direct(&mut self, root: NodeId, goal: usize) -> bool {
        let Description { rules, forms, .. } = &self.target.description;
        self.select(root, goal).is_ok()
            && self.tiles.iter().all(|it| rules[forms[it.form as usize].rule].rewrite.is_none())
    }

    pub fn covers_with(&mut self, statement: NodeId, rule: usize) -> bool {
        let forms: &[Placement] = &self.target.description.forms;
        self.covers(statement) && self.tiles.iter().any(|tile| forms[tile.form as usize].rule == rule)
    }

    /// If a statement is covered by a rule that stores in steps, the nodes that are computed before those.
    pub fn inputs_of_stepwise_store(&mut self, statement: NodeId) -> Option<FxHashSet<NodeId>> {
        let Description { rules, forms, nonterminals, .. } = &self.target.description;
        let rule = |tile: &Tile| &rules[forms[tile.form as usize].rule];
        let is_computed = |tile: &&Tile| !matches!(nonterminals[rule(tile).nonterminal].class, Class::Text);
        (self.covers(statement) && self.tiles.iter().any(|tile| rule(tile).stores_in_steps))
            .then(|| self.tiles.iter().filter(is_computed).map(|tile| tile.node).collect())
    }

    /// The registers in which the cover of a tree, if it has one, can have a `node`: the root or a temporary.
    pub fn registers_for(&mut self, root: NodeId, goal: usize, node: NodeId) -> Option<RegisterSet> {
        let recipe: Recipe = self.recipe(root, goal).ok()?;
        let is_node = |origin: &Origin<'_>| matches!(*origin, Origin::Temp(leaf) if self.node(leaf) == node);
        let value: usize = self.recipes.origins[recipe.origins].iter().position(is_node).unwrap_or(recipe.result);
        let patterns: &[Pattern] = &self.recipes.patterns[recipe.patterns];
        let operands = patterns.iter().flat_map(|pattern| &self.recipes.operands[pattern.operands.clone()]);
        let own = operands.filter(|operand| operand.role.value() == Some(Value(value as u32)));
        own.map(|operand| operand.registers).reduce(|all, registers| all & registers)
    }

    /// The `rewrite` rules in a tree's cover, innermost first.
    pub fn rewrites(&mut self, root: NodeId, goal: usize) -> Result<Vec<Rewrite>, Error> {
        self.select(root, goal)?;
        let mut found: Vec<Rewrite> = Vec::new();
        for &Tile { form, node } in &self.tiles {
            let Placement { rule, ref paths } = self.target.description.forms[form as usize];
            if self.target.description.rules[rule].rewrite.is_some() {
                self.uses[rule] += 1;
                let operands: Vec<NodeId> = paths.iter().map(|path| self.forest.descend(node, path)).collect();
                found.push(Rewrite { rule, node, operands });
            }
        }
        Ok(found)
    }

    fn select(&mut self, root: NodeId, goal: usize) -> Result<(), Error> {
        self.tiles.clear();
        self.selector.select(&self.forest, root, goal, &mut self.tiles).map(drop).map_err(|node| {
            let (spec, tree): (&str, String) = (&self.target.description.name, self.forest.show(node, 4));
            let within: String =
                if node == root { String::new() } else { format!(" in `{}`", self.forest.show(root, 4)) };
            Error::new(format!("`{spec}` has no rules that cover `{tree}`{within}"))
        })
    }

    fn recipe(&mut self, root: NodeId, goal: usize) -> Result<Recipe, Error> {
        self.select(root, goal)?;
        self.forms.clear();
        self.forms.extend(self.tiles.iter().map(|tile| tile.form));
        if let Some(recipe) = self.known.get(&self.forms[..]) {
            return Ok(recipe.clone());
        }
        let description: &Description = &self.target.description;
        let mut rules = self.forms.iter().map(|&form| description.forms[form as usize].rule);
        if let Some(rule) = rules.find(|&rule| description.rules[rule].rewrite.is_some()) {
            let (spec, line): (&str, u32) = (&description.name, description.rules[rule].line);
            let tree: String = self.forest.show(root, 4);
            return Err(
                Error::new(format!("the late tree `{tree}` cannot use the `rewrite` at {spec}:{line}")).of_rule(rule)
            );
        }
        let recipe: Recipe = plan::plan(self.target, &self.forest, &self.tiles, &mut self.recipes, self.annotates);
        if self.tiles.len() <= MOST_TILES_REMEMBERED {
            self.known.insert(self.forms[..].into(), recipe.clone());
        }
        Ok(recipe)
    }

    fn reduce(&mut self, code: &mut Code, root: NodeId, goal: usize, extras: Extras<'_>) -> Result<Recipe, Error> {
        if let Some(trees) = &mut self.trees {
            trees.push((self.target.description.nonterminals[goal].name.clone(), self.forest.show(root, usize::MAX)));
        }
        let recipe: Recipe = self.recipe(root, goal)?;
        self.forms.iter().for_each(|&form| self.uses[self.target.description.forms[form as usize].rule] += 1);
        if let Some(transcript) = &mut self.transcript {
            let tiles = self.tiles.iter().zip(&self.recipes.numbered[recipe.made..]);
            transcript.tree(&self.forest, root, tiles.filter_map(|(tile, numbered)| Some((*tile, (*numbered)?))));
        }
        let first_label: u32 = self.new_labels(recipe.labels);
        self.values.clear();
        for origin in &self.recipes.origins[recipe.origins.clone()] {
            self.values.push(match *origin {
                Origin::Temp(leaf) => Value(self.forest.value(self.node(leaf)) as u32),
                Origin::New(holder) => code.new_value(holder),
            });
        }
        for index in recipe.patterns.clone() {
            let pattern: &Pattern = &self.recipes.patterns[index];
            let form: Form = self.form(code, index, first_label)?;
            self.operands.clear();
            self.operands.extend_from_slice(&self.recipes.operands[pattern.operands.clone()]);
            for operand in &mut self.operands {
                if let Role::Use(value) | Role::Def(value) | Role::EarlyDef(value) = &mut operand.role {
                    *value = self.values[value.index()];
                }
            }
            let recomputable: bool = pattern.alone.is_some_and(|tile| self.forest.is_invariant(self.tiles[tile].node));
            let mut marks: Instruction =
                Instruction { early_clobbers: pattern.clobbers, recomputable, ..Default::default() };
            if index + 1 == recipe.patterns.end {
                if extras.follows_epilogue {
                    let free: RegisterSet = self.outlasting();
                    self.operands.iter_mut().for_each(|operand| operand.registers = operand.registers & free);
                }
                self.operands.extend_from_slice(extras.operands);
                (marks.clobbers, marks.branches) = (extras.clobbers, extras.branches);
            }
            code.push(form, marks, &self.operands);
            if let Some(root) = self.forest.kept_as(self.tiles[pattern.tile].node) {
                let condition: Option<NodeId> =
                    pattern.flags.as_ref().and_then(|it| self.forest.kept_as(self.tiles[it.tile].node));
                let inputs = self.recipes.inputs[pattern.inputs.clone()]
                    .iter()
                    .filter_map(|&leaf| self.forest.kept_as(self.node(leaf)));
                code.note_source(Source { root, condition, ..Source::default() }, inputs);
            }
        }
        Ok(recipe)
    }

    fn node(&self, Leaf { tile, path }: Leaf<'_>) -> NodeId {
        self.forest.descend(self.tiles[tile].node, path)
    }

    fn number(&self, number: &Number<'_>, first_label: u32) -> Result<i64, Error> {
        let (tile, expression) = match *number {
            Number::Payload(leaf) => return Ok(self.forest.value(self.node(leaf))),
            Number::Label(leaf) => return Ok(self.forest.label_of(self.node(leaf)).into()),
            Number::Local(label) => return Ok((first_label + label).into()),
            Number::Computed(tile, expression) => (tile, expression),
        };
        let Placement { rule, paths } = &self.target.description.forms[self.tiles[tile].form as usize];
        let payload = |operand: usize| self.forest.value(self.node(Leaf { tile, path: &paths[operand] }));
        // An assembler takes 64 bits, with or without a sign.
        let fits = |value: &i128| (i128::from(i64::MIN)..=i128::from(u64::MAX)).contains(value);
        expression.evaluate(&payload).filter(fits).map(|value| value as i64).ok_or_else(|| {
            let (spec, line): (&str, u32) = (&self.target.description.name, self.target.description.rules[*rule].line);
            let tree: String = self.forest.show(self.tiles[tile].node, 2);
            Error::new(format!("a number in the template at {spec}:{line} is undefined or too large for `{tree}`"))
                .of_rule(*rule)
        })
    }
}
