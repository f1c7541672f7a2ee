//! What a spec says, whichever dialect said it: operators, nonterminals and rules, with every name
//! resolved and every family expanded.

mod display;
mod features;
mod forms;
mod guard;
mod host;
mod intervals;
pub mod limits;
mod real;
pub(crate) mod token;

pub use crate::runtime::arithmetic::{Binary, Unary};
pub use forms::{Form, FormId, FormNode, FormOperand, Forms, PathId, TieOrder};
pub use guard::{Expr, Guard, Sample, Slot, Valuation};
pub(crate) use host::BURG_NEVER;
pub use intervals::Intervals;
pub(crate) use intervals::{open_ended, range_text};
pub(crate) use real::Real;

use rustc_hash::FxHashMap;
use selgen_source::ids::Table;
use selgen_source::{Diagnostic, Interrupt, Source, Span, id_type};
use token::Token;

id_type! {
    /// An operator of a [`Spec`](crate::Spec).
    pub struct OpId(u32);
    /// A nonterminal of a [`Spec`](crate::Spec).
    pub struct NonterminalId(u32);
    /// A rule of a [`Spec`](crate::Spec), after families are expanded.
    pub struct RuleId(u32);
    /// An index into [`Grammar::attributes`].
    pub struct AttributeId(u32);
    /// An index into [`Grammar::enums`].
    pub struct EnumId(u32);
    /// An index into [`Grammar::predicates`].
    pub struct PredicateId(u32);
    /// An index into [`Grammar::host_costs`].
    pub struct HostCostId(u32);
}

/// A tree grammar with costs, and whatever else its spec declares.
#[derive(Clone, Debug)]
pub struct Grammar {
    /// The file that was read first. It may include others.
    pub source: Source,
    /// The syntax in which it is written.
    pub dialect: Dialect,
    /// Once this is raised, lints and proofs of the grammar and of its clones end soon, and their results mean nothing.
    pub interrupt: Interrupt,
    /// The terminals of the grammar.
    pub operators: Table<OpId, Operator>,
    /// Both those that are declared and those that only have rules.
    pub nonterminals: Table<NonterminalId, Nonterminal>,
    /// In the order of the spec.
    pub rules: Table<RuleId, Rule>,
    /// The start symbol.
    pub start: NonterminalId,
    /// The operator of a number or a symbol that stands by itself in a tree's text.
    pub leaf: Option<OpId>,
    /// Operators that give an attribute the same name share its entry.
    pub attributes: Table<AttributeId, Attribute>,
    /// The `enum` declarations.
    pub enums: Table<EnumId, Enumeration>,
    /// The `host predicate` declarations.
    pub predicates: Table<PredicateId, HostFunction>,
    /// The `host cost` declarations, or the cost expressions of an lburg file.
    pub host_costs: Table<HostCostId, HostFunction>,
    /// The host costs that no host is asked for, each as an expression over the nodes that it is given.
    pub formulas: FxHashMap<HostCostId, Expr>,
    /// The nonterminal that `_` stands for. It is the last, and so are its rules.
    pub wildcard: Option<NonterminalId>,
    /// The name and the value of each `const`.
    pub constants: Vec<(String, i128)>,
    /// The statements of the target part, unread.
    pub declarations: Vec<Clause>,
    /// The lines of the `syntax` declarations, unread and without that word.
    pub syntax: Vec<Span>,
    /// The `%{ … %}` blocks of an iburg or lburg file.
    pub prologue: Vec<Span>,
    /// What follows the second `%%` of an iburg or lburg file.
    pub trailer: Option<Span>,
    /// What the reader found doubtful.
    pub warnings: Vec<Diagnostic>,
}

/// The syntax of a spec.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// selgen's own.
    Native,
    /// That of iburg and burg, whose rules have numbers.
    Iburg,
    /// That of lcc's lburg, whose rules have templates.
    Lburg,
}

/// A terminal of the grammar: one kind of node in a tree.
#[derive(Clone, Debug)]
pub struct Operator {
    /// Without quotes.
    pub name: String,
    /// Where it is declared.
    pub span: Span,
    /// How many children it takes.
    pub arity: usize,
    /// It may have further children, which make a *list*. The engines match only the others.
    pub is_variadic: bool,
    /// The nonterminal that derives each member of its list.
    pub list: Option<NonterminalId>,
    /// If it has several results, the operator that takes each.
    pub results: Vec<OpId>,
    /// It takes one result of its child.
    pub result: Option<ResultKind>,
    /// It is the leaf that stands for flags which an earlier step of a block has set, as this nonterminal.
    pub flags: Option<NonterminalId>,
    /// A `%term` in no pattern has no known arity. It counts as a leaf, and any children are ignored.
    pub any_arity: bool,
    /// Its first two children may be swapped.
    pub commutative: bool,
    /// The attributes that its nodes carry, in rising order.
    pub attributes: Vec<AttributeId>,
    /// It is the leaf that stands for a value that a block has already computed as this nonterminal.
    pub value: Option<NonterminalId>,
    /// Its number in `%term`.
    pub number: Option<u32>,
}

/// Where one of several results lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResultKind {
    /// Where it lasts, as in a register.
    Value,
    /// In the flags, until they are changed.
    Flags,
}

/// A named value that some operators carry beside their payload.
#[derive(Clone, Debug)]
pub struct Attribute {
    /// What a guard writes after the dot.
    pub name: String,
    /// Where it is first declared.
    pub span: Span,
    /// Without one, it is an integer. With one, its value is the index of a variant.
    pub enumeration: Option<EnumId>,
}

/// An `enum`, which is the type of some attributes.
#[derive(Clone, Debug)]
pub struct Enumeration {
    /// The name of the type.
    pub name: String,
    /// Where it is declared.
    pub span: Span,
    /// The names of the values 0, 1 and so on.
    pub variants: Vec<String>,
    numbers: FxHashMap<String, usize>,
}

/// A predicate or a cost that the host computes from the rule's root and from the operands given.
#[derive(Clone, Debug)]
pub struct HostFunction {
    /// Its name, or in an lburg file the C expression.
    pub name: String,
    /// Where it is declared.
    pub span: Span,
    /// The names of the operands that it is given.
    pub parameters: Vec<String>,
}

/// A place or a form in which a value can be had, such as a register or an addressing mode.
#[derive(Clone, Debug)]
pub struct Nonterminal {
    /// What rules call it.
    pub name: String,
    /// Its declaration, or else its first rule.
    pub span: Span,
    /// As declared, or else as its rules imply.
    pub kind: Kind,
    /// If it is declared, the word for its kind and the tokens after that, which are the target part's.
    pub declaration: Option<Clause>,
}

/// What reducing a nonterminal yields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Nothing: its instructions have only effects.
    Statement,
    /// The text of an operand, which goes into its user's template.
    Text,
    /// A condition in the processor's flags.
    Flags,
    /// A value in a register.
    Register,
}

/// A declaration or a constraint that is left for a back end to read, with a [`Cursor`](crate::spec::Cursor).
#[derive(Clone, Debug)]
pub struct Clause {
    /// Its first word.
    pub keyword: Token,
    /// All that follows the keyword.
    pub tokens: Vec<Token>,
}

/// A production `lhs -> pattern`, with its guard, its cost and its code.
#[derive(Clone, Debug)]
pub struct Rule {
    /// The name before its colon. In a family, the values of its row are appended.
    pub name: Option<String>,
    /// What users call it by: its place from 1, or its external number in an iburg file.
    pub number: u32,
    /// Where it is written. The rules of a family share one span.
    pub span: Span,
    /// The nonterminal that it derives.
    pub lhs: NonterminalId,
    /// In prefix order. Guards, costs, templates and `tie` refer to its nodes by index.
    pub pattern: Vec<PatternNode>,
    /// The condition after `when`.
    pub guard: Option<Guard>,
    /// Its own cost, without those of its operands.
    pub cost: Cost,
    /// The expression that its cost is computed by. The cost is then one of [`Grammar::formulas`].
    pub formula: Option<Expr>,
    /// The nodes of the pattern in the order of reducing. It is empty if that is the order in which they are written.
    pub order: Vec<usize>,
    /// Its code leaves the flags as they are.
    pub keeps_flags: bool,
    /// It is one of the rules for `_`, which no one wrote.
    pub is_implicit: bool,
    /// How it is told apart from the rules with which it shares a variant in generated Rust.
    pub variant: Option<Variant>,
    /// The operand whose register is also the result's.
    pub tie: Option<usize>,
    /// Its code, in order.
    pub templates: Vec<Template>,
    /// The names that its `scratch` constraints declare.
    pub scratch: Vec<String>,
    /// Its constraints other than `tie`, unread.
    pub constraints: Vec<Clause>,
    /// Its text, if it is from an iburg or lburg file.
    pub burg: Option<BurgRule>,
}

/// One member's part in a variant that stands for several rules.
#[derive(Clone, Debug)]
pub struct Variant {
    /// The first of those rules.
    pub first: RuleId,
    /// The name that they share, if they have names.
    pub name: Option<String>,
    /// The fields that tell them apart.
    pub members: Vec<MemberValue>,
}

/// What a family's variable, or a choice of operators, is in one rule.
#[derive(Clone, Debug)]
pub struct MemberValue {
    /// The name of the variable.
    pub variable: String,
    /// Its tokens, run together.
    pub text: String,
    /// It is written in double quotes.
    pub is_string: bool,
}

/// The `c` of `CONST[c]`: a name for a node's payload or attribute, which a reducer gets as its value.
#[derive(Clone, Debug)]
pub struct Binding {
    /// What guards, templates and fields call it.
    pub name: String,
    /// Which value of the node it is.
    pub slot: Slot,
    /// How a payload's bits are read.
    pub reading: Reading,
}

/// The type in which a reducer gets a payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// `i64`
    Integer,
    /// `f32`
    Single,
    /// `f64`
    Double,
}

/// The parts of an iburg or lburg rule, as they were written.
#[derive(Clone, Debug)]
pub struct BurgRule {
    /// What stands between the quotes.
    pub template: Option<String>,
    /// The cost without comments, or burg's list of costs. It is empty if there is none.
    pub cost: String,
}

/// What stands at one node of a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    /// It matches a node with this operator.
    Operator(OpId),
    /// It matches any subtree that derives this nonterminal.
    Nonterminal(NonterminalId),
}

impl Symbol {
    /// The operator, if it is one.
    pub fn operator(self) -> Option<OpId> {
        if let Symbol::Operator(id) = self { Some(id) } else { None }
    }

    /// The nonterminal, if it is one.
    pub fn nonterminal(self) -> Option<NonterminalId> {
        if let Symbol::Nonterminal(id) = self { Some(id) } else { None }
    }
}

/// One node of a rule's pattern.
#[derive(Clone, Debug)]
pub struct PatternNode {
    /// What it matches.
    pub symbol: Symbol,
    /// Where it is written.
    pub span: Span,
    /// The `c` of `c:CONST`.
    pub name: Option<String>,
    /// Indices into the same pattern.
    pub children: Vec<usize>,
    /// The earlier node whose name this one repeats, and whose subtree its own must equal.
    pub repeats: Option<usize>,
    /// It is `_`, or a repeat, or lies under one, so it is derived and counted but not reduced.
    pub copy: bool,
    /// It stands for all further children of its parent, as `args:reg..` does.
    pub is_list: bool,
    /// The names in its square brackets.
    pub bindings: Vec<Binding>,
}

/// What a rule costs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Cost {
    /// A constant.
    Fixed(u32),
    /// The host's answer, given these nodes.
    Host(HostCostId, Vec<usize>),
}

/// One line of assembly, or an operand's text.
#[derive(Clone, Debug)]
pub struct Template {
    /// The string that it is read from.
    pub span: Span,
    /// Its text and its holes, in order.
    pub pieces: Vec<Piece>,
}

/// A part of a template.
#[derive(Clone, Debug)]
pub enum Piece {
    /// Text that is printed as it is.
    Text(String),
    /// `{hole}` or `{hole:format}`.
    Hole {
        /// What fills it.
        hole: Hole,
        /// What follows the colon.
        format: Option<String>,
        /// The braces and all between them.
        span: Span,
    },
}

/// What fills a hole of a template.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Hole {
    /// The rule's result.
    Out,
    /// What this node of the pattern, a nonterminal, reduced to.
    Operand(usize),
    /// The payload of this node of the pattern: an integer, a symbol or nothing.
    Payload(usize),
    /// An integer, or an attribute.
    Value(Expr),
    /// An index into [`Rule::scratch`].
    Scratch(usize),
    /// `{.name}`: a label that is new at each use of the rule.
    Label(String),
}

impl Rule {
    /// A rule whose pattern is still to come.
    pub(crate) fn new(number: u32, span: Span, lhs: NonterminalId) -> Rule {
        Rule {
            name: None,
            number,
            span,
            lhs,
            pattern: Vec::new(),
            guard: None,
            cost: Cost::Fixed(0),
            formula: None,
            order: Vec::new(),
            keeps_flags: false,
            is_implicit: false,
            variant: None,
            tie: None,
            templates: Vec::new(),
            scratch: Vec::new(),
            constraints: Vec::new(),
            burg: None,
        }
    }

    /// The nonterminals of the pattern that are reduced, in the order of reducing, each with its node's index. A list
    /// counts as one.
    pub fn operands(&self) -> impl Iterator<Item = (usize, NonterminalId)> {
        let nodes = self.in_order().map(|index| (index, &self.pattern[index]));
        nodes.filter_map(|(index, node)| Some((index, node.symbol.nonterminal().filter(|_| !node.copy)?)))
    }

    /// The nodes of the pattern, in the order of reducing.
    pub(crate) fn in_order(&self) -> impl Iterator<Item = usize> {
        (0..self.pattern.len()).map(|at| self.order.get(at).copied().unwrap_or(at))
    }

    /// The list that it reduces.
    pub fn list(&self) -> Option<usize> {
        self.pattern.iter().position(|node| node.is_list && !node.copy)
    }

    /// All nonterminals of the pattern, those in copies too.
    pub(crate) fn nonterminals(&self) -> impl Iterator<Item = NonterminalId> {
        self.pattern.iter().filter_map(|node| if let Symbol::Nonterminal(id) = node.symbol { Some(id) } else { None })
    }

    /// The holes of all its templates, in order.
    pub fn holes(&self) -> impl Iterator<Item = &Hole> {
        self.templates.iter().flat_map(|template| &template.pieces).filter_map(|piece| match piece {
            Piece::Hole { hole, .. } => Some(hole),
            Piece::Text(_) => None,
        })
    }

    /// Each node of the pattern that a template mentions, with repeats.
    pub fn printed_nodes(&self) -> impl Iterator<Item = usize> {
        self.holes().flat_map(|hole| match hole {
            Hole::Operand(node) | Hole::Payload(node) => vec![*node],
            Hole::Value(expr) => expr.values().into_iter().map(|(node, _)| node).collect(),
            Hole::Out | Hole::Scratch(_) | Hole::Label(_) => Vec::new(),
        })
    }
}

impl Cost {
    /// The least that it can come to.
    pub fn least(&self) -> u32 {
        if let Cost::Fixed(cost) = self { *cost } else { 0 }
    }
}

impl Operator {
    /// How many children a node may have.
    pub(crate) fn children(&self) -> std::ops::RangeInclusive<usize> {
        self.arity..=if self.is_variadic { limits::CHILDREN } else { self.arity }
    }

    pub(crate) fn new(name: &str, span: Span, arity: usize) -> Operator {
        Operator {
            name: name.to_owned(),
            span,
            arity,
            is_variadic: false,
            list: None,
            results: Vec::new(),
            result: None,
            flags: None,
            any_arity: false,
            commutative: false,
            attributes: Vec::new(),
            value: None,
            number: None,
        }
    }
}

impl Enumeration {
    pub(crate) fn new(name: &str, span: Span, variants: Vec<String>) -> Enumeration {
        let numbers: FxHashMap<String, usize> = variants.iter().cloned().zip(0..).collect();
        Enumeration { name: name.to_owned(), span, variants, numbers }
    }

    /// The value of the variant with this name.
    pub fn number(&self, variant: &str) -> Option<usize> {
        self.numbers.get(variant).copied()
    }
}

impl PatternNode {
    pub(crate) fn new(symbol: Symbol, span: Span) -> PatternNode {
        let (children, bindings) = Default::default();
        PatternNode { symbol, span, name: None, children, repeats: None, copy: false, is_list: false, bindings }
    }

    /// The value in its square brackets that has this name.
    pub(crate) fn binding(&self, name: &str) -> Option<&Binding> {
        self.bindings.iter().find(|binding| binding.name == name)
    }

    /// Whether it has this name, or one of its values has.
    pub(crate) fn answers_to(&self, name: &str) -> bool {
        self.name.as_deref() == Some(name) || self.binding(name).is_some()
    }

    /// Whether it has a name, or one of its values has.
    pub(crate) fn is_named(&self) -> bool {
        self.name.is_some() || !self.bindings.is_empty()
    }
}

impl Grammar {
    /// A grammar with nothing in it.
    pub fn empty(source: &Source, dialect: Dialect) -> Grammar {
        Grammar {
            source: source.clone(),
            dialect,
            interrupt: Interrupt::default(),
            operators: Table::default(),
            nonterminals: Table::default(),
            rules: Table::default(),
            start: NonterminalId(0),
            leaf: None,
            attributes: Table::default(),
            enums: Table::default(),
            predicates: Table::default(),
            host_costs: Table::default(),
            formulas: FxHashMap::default(),
            wildcard: None,
            constants: Vec::new(),
            declarations: Vec::new(),
            syntax: Vec::new(),
            prologue: Vec::new(),
            trailer: None,
            warnings: Vec::new(),
        }
    }

    pub(crate) fn add_operator(&mut self, operator: Operator) -> Result<OpId, Diagnostic> {
        if self.operators.len() == limits::SYMBOLS {
            return Err(limits::exceeded("operators", limits::SYMBOLS, &operator.span));
        }
        Ok(self.operators.push(operator))
    }

    pub(crate) fn add_nonterminal(&mut self, name: &str, span: &Span) -> Result<NonterminalId, Diagnostic> {
        if self.nonterminals.len() == limits::SYMBOLS {
            return Err(limits::exceeded("nonterminals", limits::SYMBOLS, span));
        }
        let (name, span): (String, Span) = (name.to_owned(), span.clone());
        Ok(self.nonterminals.push(Nonterminal { name, span, kind: Kind::Text, declaration: None }))
    }

    /// The name of an operator or a nonterminal, without quotes.
    pub fn symbol_name(&self, symbol: Symbol) -> &str {
        match symbol {
            Symbol::Operator(op) => &self.operators[op].name,
            Symbol::Nonterminal(nonterminal) => &self.nonterminals[nonterminal].name,
        }
    }

    /// An attribute's type, unless that is `int`.
    pub(crate) fn enumeration(&self, attribute: AttributeId) -> Option<&Enumeration> {
        self.attributes[attribute].enumeration.map(|id| &self.enums[id])
    }

    /// The names of an attribute's values, if it is an enum.
    pub(crate) fn variants(&self, attribute: AttributeId) -> Option<&[String]> {
        self.enumeration(attribute).map(|each| &each.variants[..])
    }

    /// For each nonterminal, whether it is one of `roots` or can occur in a derivation from one.
    pub(crate) fn reachable(&self, roots: impl IntoIterator<Item = NonterminalId>) -> Table<NonterminalId, bool> {
        let mut below: Table<NonterminalId, Vec<NonterminalId>> = self.nonterminals.map(|_| Vec::new());
        for rule in self.rules.iter() {
            below[rule.lhs].extend(rule.nonterminals());
        }
        let mut reached: Table<NonterminalId, bool> = below.map(|_| false);
        let mut pending: Vec<NonterminalId> = roots.into_iter().collect();
        while let Some(id) = pending.pop() {
            reached[id] = true;
            pending.append(&mut below[id]);
        }
        reached
    }

    /// Gives each undeclared nonterminal the kind that its rules imply.
    pub(crate) fn infer_kinds(&mut self) {
        let mut kinds: Table<NonterminalId, Kind> = self.nonterminals.map(|_| Kind::Text);
        kinds[self.start] = Kind::Statement;
        for rule in self.rules.iter().filter(|rule| rule.tie.is_some() || rule.holes().any(|hole| *hole == Hole::Out)) {
            kinds[rule.lhs] = Kind::Register;
        }
        for (nonterminal, &kind) in self.nonterminals.iter_mut().zip(kinds.iter()) {
            if nonterminal.declaration.is_none() && nonterminal.kind != Kind::Flags {
                nonterminal.kind = kind;
            }
        }
    }
}
