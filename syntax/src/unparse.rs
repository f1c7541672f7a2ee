//! Finds a text that the syntax reads as a given tree, to show a gap of `check` as its user would write it.
//!
//! From the leaves up, each run of siblings gets the shortest text by which each rule gives it. The text for the root is
//! then parsed, since ordered choice or the lexer may read it in another way.

use crate::Syntax;
use crate::cfg::Symbol;
use crate::parser::Parser;
use crate::rules::{Alternative, Node, Template, Value};
use rustc_hash::FxHashMap;
use selgen::grammar::Grammar;
use selgen::{Ir, Payload, Tree};

/// The search gives up after so many steps, and on texts with more tokens than this.
const STEPS: usize = 20_000_000;
const LONGEST: usize = 2_000;

type Words = Vec<String>;

impl Syntax {
    /// A text that is read as `tree`, perhaps with other symbols and beside other trees. The search may miss one.
    pub fn unparse(&self, tree: &Tree) -> Option<String> {
        let (parser, grammar) = (&self.parser, &**self.spec.grammar());
        let mut search: Search<'_> = Search { parser, grammar, tree, best: FxHashMap::default(), steps: 0 };
        search.settle(&[]);
        for node in (0..tree.node_count()).rev() {
            let children: Vec<usize> = tree.children(node).collect();
            for length in 1..=children.len() {
                children.windows(length).for_each(|run| search.settle(run));
            }
        }
        search.settle(&[Tree::ROOT]);
        let words: &Words = search.best.get(&(parser.rules.start, Some(Tree::ROOT), 1))?;
        let is_right =
            |text: &String| self.parse("", text).is_ok_and(|trees| trees.iter().any(|found| is_like(found, tree)));
        [words.join(" "), words.concat()].into_iter().find(is_right)
    }
}

/// Whether two trees are the same but for their symbols, where those that differ in `wanted` must differ in `found`.
fn is_like(found: &Tree, wanted: &Tree) -> bool {
    let mut meanings: FxHashMap<&str, &str> = FxHashMap::default();
    let is_same = |node: usize| {
        found.operator(node) == wanted.operator(node)
            && found.children(node).eq(wanted.children(node))
            && wanted.attributes(node).all(|attribute| found.attributes(node).any(|other| other == attribute))
            && match (found.payload(node), wanted.payload(node)) {
                (Payload::Symbol(found), Payload::Symbol(wanted)) => *meanings.entry(found).or_insert(wanted) == wanted,
                (found, wanted) => found == wanted,
            }
    };
    found.node_count() == wanted.node_count() && (0..found.node_count()).all(is_same)
}

struct Search<'a> {
    parser: &'a Parser,
    grammar: &'a Grammar,
    tree: &'a Tree,
    /// For a rule, and the first node and the length of a run.
    best: FxHashMap<(usize, Option<usize>, usize), Words>,
    steps: usize,
}

impl Search<'_> {
    /// Finds the texts for one run, given those for all shorter runs and for all that lie below it.
    fn settle(&mut self, run: &[usize]) {
        let (rules, mut has_changed) = (&self.parser.rules, true);
        while std::mem::take(&mut has_changed) && self.steps < STEPS {
            for (production, alternative) in rules.cfg.productions.iter().zip(&rules.alternatives).rev() {
                let key: (usize, Option<usize>, usize) = (production.lhs, run.first().copied(), run.len());
                // A rule that gives more trees after the root will do too.
                let is_root: bool = run == [Tree::ROOT] && alternative.written.is_some();
                let fits = (0..if is_root { alternative.trees.len() } else { 0 }).map(|at| &alternative.trees[at..=at]);
                for templates in fits.chain([&alternative.trees[..]]) {
                    if let Some(words) = self.words(alternative, templates, run)
                        && self.best.get(&key).is_none_or(|known| words.len() < known.len())
                    {
                        self.best.insert(key, words);
                        has_changed = true;
                    }
                }
            }
        }
    }

    fn words(&mut self, alternative: &Alternative, templates: &[Template], run: &[usize]) -> Option<Words> {
        let mut given: Vec<Option<Words>> = vec![None; alternative.symbols.len()];
        self.fit(alternative, templates, run, &mut given)?;
        let Parser { sets, rules, lexer, .. } = self.parser;
        let mut words: Words = Vec::new();
        for (given, symbol) in given.into_iter().zip(alternative.symbols.chunks(1)) {
            let any =
                || sets.sentence(&rules.cfg, symbol).take(LONGEST + 1).map(|token| lexer.example(token).to_owned());
            words.extend(given.unwrap_or_else(|| any().collect()));
        }
        self.steps += words.len();
        (words.len() <= LONGEST).then_some(words)
    }

    /// Shares the nodes of `run` out among `templates`, and notes the text of each part that they use.
    fn fit(
        &mut self,
        alternative: &Alternative,
        templates: &[Template],
        run: &[usize],
        given: &mut [Option<Words>],
    ) -> Option<()> {
        self.steps += 1;
        match templates.split_first() {
            _ if self.steps > STEPS => None,
            None => run.is_empty().then_some(()),
            Some((Template::Part(part, _), rest)) => (0..=run.len()).find_map(|length| {
                let key = (alternative.part(*part).rule()?, run[..length].first().copied(), length);
                let words: Words = self.best.get(&key)?.clone();
                self.fit(alternative, rest, &run[length..], given)?;
                given[alternative.parts[*part]] = Some(words);
                Some(())
            }),
            Some((Template::Node(node), rest)) => {
                let (&first, others) = run.split_first().filter(|&(&first, _)| self.tree.operator(first) == node.op)?;
                self.fit(alternative, &node.children, &self.tree.children(first).collect::<Vec<usize>>(), given)?;
                self.values(alternative, node, first, given)?;
                self.fit(alternative, rest, others, given)
            }
        }
    }

    fn values(&self, alternative: &Alternative, node: &Node, at: usize, given: &mut [Option<Words>]) -> Option<()> {
        let mut fit = |value: &Value, wanted: Payload<'_>, spelt: Payload<'_>, is_free: bool| match (value, wanted) {
            (Value::Absent, Payload::None) | (Value::Symbol(_), Payload::Symbol(_)) => Some(()),
            (Value::Integer(own), Payload::Int(wanted)) => (*own == wanted).then_some(()),
            (Value::Part(part, _), _) => {
                given[alternative.parts[*part]] = Some(vec![self.token(alternative.part(*part), spelt, is_free)?]);
                Some(())
            }
            _ => None,
        };
        fit(&node.payload, self.tree.payload(at), self.tree.payload(at), true)?;
        for (id, wanted) in self.tree.attributes(at) {
            let (_, value) = node.attributes.iter().find(|(own, _)| *own == id)?;
            let spelt: Payload<'_> = match self.grammar.attributes[id].enumeration {
                Some(known) => Payload::Symbol(self.grammar.enums[known].variants.get(wanted as usize)?),
                None => Payload::Int(wanted),
            };
            fit(value, Payload::Int(wanted), spelt, false)?;
        }
        Some(())
    }

    /// A text of `symbol` with this payload, or if `is_free` with any symbol for a symbol.
    fn token(&self, symbol: Symbol, payload: Payload<'_>, is_free: bool) -> Option<String> {
        let (lexer, tokens) = (&self.parser.lexer, self.parser.rules.terminals(symbol)?);
        let is_symbol = |&&token: &&usize| lexer.terminals[token].reading == Some(crate::lexer::Reading::Symbol);
        let any = || tokens.iter().find(is_symbol).filter(|_| is_free && matches!(payload, Payload::Symbol(_)));
        let spelt: Option<String> = tokens.iter().find_map(|&token| lexer.spell(token, payload));
        spelt.or_else(|| any().map(|&token| lexer.example(token).to_owned()))
    }
}
