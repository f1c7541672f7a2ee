//! What a [`Selector`](crate::Selector) finds.

use super::ir::{Host, Ir};
use super::plan::Plan;
use crate::grammar::{FormId, Rule, RuleId};
use crate::runtime::host::descend;
use crate::runtime::moves::Tiles;

/// The rules that cover a tree. [`Ir`] has an example.
pub struct Cover<'a, I: Ir> {
    pub(super) plan: &'a Plan,
    pub(super) ir: &'a I,
    pub(super) cost: u64,
    pub(crate) tiles: Tiles<'a, I::Node>,
}

impl<'a, I: Ir> Cover<'a, I> {
    /// The sum of the rules' costs.
    pub fn cost(&self) -> u64 {
        self.cost
    }

    /// The root of the tree.
    pub fn root(&self) -> I::Node {
        self.tiles.0[0]
    }

    /// Each use of a rule, after the steps that derive its operands, which come in the order in which
    /// the rule writes them.
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = Step<'a, I>> + ExactSizeIterator + use<'a, I> {
        let (plan, ir): (&Plan, &I) = (self.plan, self.ir);
        let tiles = self.tiles.iter().rev();
        tiles.map(move |tile| Step { plan, ir, node: tile.node, form: FormId::new(tile.form as usize) })
    }
}

/// The rules that cover all the trees in an array. [`select_array`](crate::Selector::select_array) has an example.
pub struct Forest<'a, I: Ir>(pub(super) Cover<'a, I>);

impl<'a, I: Ir> Forest<'a, I> {
    /// The sum of the rules' costs.
    pub fn cost(&self) -> u64 {
        self.0.cost
    }

    /// Each use of a rule, in the order of the array, so operands come before their users. If the spec has a `value`
    /// for flags or a result in them, a step that sets flags for another comes right before that one.
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = Step<'a, I>> + ExactSizeIterator + use<'a, I> {
        self.0.steps()
    }
}

/// One use of a rule in a [`Cover`]. [`Ir`] has an example.
pub struct Step<'a, I: Ir> {
    plan: &'a Plan,
    ir: &'a I,
    node: I::Node,
    form: FormId,
}

impl<I: Ir> Step<'_, I> {
    fn definition(&self) -> &Rule {
        &self.plan.grammar.rules[self.rule()]
    }

    /// The rule.
    pub fn rule(&self) -> RuleId {
        self.plan.forms.all[self.form].rule
    }

    /// The rule's place in the spec, from 0, after families are expanded.
    #[inline]
    pub fn index(&self) -> usize {
        self.plan.shape().pieces[self.form.index()].0 as usize
    }

    /// The node at the root of the rule's pattern.
    pub fn node(&self) -> I::Node {
        self.node
    }

    /// The node that the pattern calls `name`.
    pub fn operand(&self, name: &str) -> Option<I::Node> {
        let index: usize = self.definition().pattern.iter().position(|node| node.answers_to(name))?;
        self.nodes_at(index).next()
    }

    /// The members of the list that the pattern calls `name`.
    pub fn list(&self, name: &str) -> impl Iterator<Item = I::Node> {
        let index: Option<usize> = self.definition().pattern.iter().position(|node| node.answers_to(name));
        index.into_iter().flat_map(|index| self.nodes_at(index))
    }

    /// The node under the pattern's node of this index, or if that is a list, its members.
    pub(crate) fn nodes_at(&self, index: usize) -> impl Iterator<Item = I::Node> {
        let path: &[u16] = self.plan.forms.path(self.plan.forms.all[self.form].places[index]);
        let list: Option<(&u16, &[u16])> = path.split_last().filter(|_| self.definition().pattern[index].is_list);
        let members = list.into_iter().flat_map(move |(&first, stem)| {
            let parent: I::Node = descend(&Host(None, self.ir), self.node, stem);
            (usize::from(first)..).map_while(move |position| self.ir.child(parent, position))
        });
        list.is_none().then(|| self.pattern_node(index)).into_iter().chain(members)
    }

    /// The nodes of the pattern's nonterminals, in the order of reducing, with all members of a list and without
    /// repeats. Each has been derived by an earlier step.
    pub fn operands(&self) -> impl Iterator<Item = I::Node> {
        self.definition().operands().flat_map(|(index, _)| self.nodes_at(index))
    }

    /// The node under the pattern's node of this index, in the prefix order in which it is written.
    pub fn pattern_node(&self, index: usize) -> I::Node {
        let path: &[u16] = self.plan.forms.path(self.plan.forms.all[self.form].places[index]);
        descend(&Host(Some(&self.plan.grammar), self.ir), self.node, path)
    }

    /// Which way round the rule matched.
    pub fn form(&self) -> FormId {
        self.form
    }
}
