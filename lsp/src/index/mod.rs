//! What each name in a spec refers to.
//!
//! The reader of specs stops at a statement's first fault, and the index must not. So it goes by the place of a word in its
//! statement and by the names that are declared, and passes over what it cannot make out. It works on the members of
//! families, whose tokens know where they are written.

mod burg;
mod declarations;
mod rules;
pub mod syntax;
mod templates;

pub use rules::{Zone, zone_after};
pub use templates::open_hole;

use crate::document::{is_built_in, touches};
use rustc_hash::{FxHashMap, FxHashSet};
use selgen::grammar::Grammar;
use selgen::spec::survey::{self, Statement, Survey};
use selgen::spec::{Loader, Token, TokenKind};
use selgen_source::{Source, Span};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Operator,
    Nonterminal,
    /// A named guard, or a predicate or a cost of the host's.
    Guard,
    Constant,
    Enum,
    Variant,
    Attribute,
    Register,
    /// Of registers.
    Set,
    SyntaxRule,
    /// Of the `syntax` rules.
    Token,
    /// A name in a pattern, a scratch register, a guard's parameter, or the name of a part in a `syntax` rule.
    Operand,
    /// Of a family.
    Variable,
}

impl Kind {
    /// The kinds that cannot share a name with it.
    pub fn rivals(self) -> &'static [Kind] {
        use Kind::*;
        const SPACES: [&[Kind]; 9] = [
            syntax::PARTS,
            &[Operator, Nonterminal],
            &[Guard, Constant],
            &[Register, Set],
            &[Enum],
            &[Variant],
            &[Attribute],
            &[Operand],
            &[Variable],
        ];
        SPACES.into_iter().find(|space| space.contains(&self)).unwrap_or_default()
    }

    pub fn noun(self) -> &'static str {
        match self {
            Kind::Operator => "operator",
            Kind::Nonterminal => "nonterminal",
            Kind::Guard => "guard",
            Kind::Constant => "constant",
            Kind::Enum => "enum",
            Kind::Variant => "variant",
            Kind::Attribute => "attribute",
            Kind::Register => "register",
            Kind::Set => "set of registers",
            Kind::SyntaxRule => "syntax rule",
            Kind::Token => "token",
            Kind::Operand => "operand",
            Kind::Variable => "variable",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name {
    pub kind: Kind,
    pub text: Arc<str>,
    /// For an operand or a variable, its statement among [`Index::scopes`].
    pub scope: Option<usize>,
}

impl Name {
    pub fn global(kind: Kind, text: &Arc<str>) -> Name {
        Name { kind, text: text.clone(), scope: None }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    Declares,
    /// It is a rule's left side.
    Derives,
    Uses,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Spelling {
    /// The text is the name, perhaps in quotes.
    Plain,
    /// A family puts the name together, as in `LOAD{T}`.
    Pasted,
    /// It is one of this range of registers. Unless it is an end, that is also its place.
    Range(Span),
}

pub struct Mention {
    pub name: Name,
    pub span: Span,
    pub role: Role,
    pub spelling: Spelling,
}

/// A statement as it is written.
pub struct Scope {
    pub span: Span,
    pub is_rule: bool,
    /// The family that it is in.
    pub parent: Option<usize>,
    /// If it is a family, each variable with the tokens of all its values.
    pub variables: FxHashMap<Arc<str>, Vec<Token>>,
    /// Of all its members together: the names that it declares, and the symbols that its patterns leave unnamed.
    pub operands: FxHashSet<Arc<str>>,
    pub unnamed: FxHashSet<Arc<str>>,
}

impl Scope {
    fn new(span: Span, is_rule: bool, parent: Option<usize>) -> Scope {
        let (variables, operands, unnamed) = Default::default();
        Scope { span, is_rule, parent, variables, operands, unnamed }
    }
}

#[derive(Default)]
pub struct Index {
    pub mentions: Vec<Mention>,
    /// The names that hold for the whole spec.
    pub globals: FxHashSet<Name>,
    /// The arity of each operator, where it is declared.
    pub arities: FxHashMap<Arc<str>, usize>,
    pub scopes: Vec<Scope>,
    pub keywords: Vec<Span>,
    /// The names of built-in functions, and those of rules.
    pub functions: Vec<Span>,
    pub titles: Vec<Span>,
    /// Each mention's file, first byte and name, since every member of a family makes it again.
    seen: FxHashSet<(usize, usize, Name)>,
}

/// A spec, as far as it can be made out.
pub struct Analysis {
    pub source: Source,
    pub index: Index,
    /// There is none for iburg and lburg.
    pub survey: Option<Survey>,
}

impl Analysis {
    pub fn new(source: Source, loader: &mut dyn Loader) -> Analysis {
        match survey::burg_words(&source) {
            Some(words) => Analysis { index: burg::index(&words), source, survey: None },
            None => {
                let survey: Survey = Survey::new(&source, loader);
                Analysis { index: Index::new(&survey), source, survey: Some(survey) }
            }
        }
    }

    /// The grammar of the statements that have no fault.
    pub fn grammar(&self) -> Option<Grammar> {
        self.survey.as_ref().map_or_else(|| survey::burg_grammar(&self.source), |survey| survey.grammar(&self.source))
    }

    /// The statements as they are written, with each family's body in it.
    pub fn written(&self) -> &[Statement] {
        self.survey.as_ref().map_or(&[], |survey| &survey.written)
    }
}

/// Tells the files of one spec apart, and is quicker to compare than their names.
pub fn file_number(span: &Span) -> usize {
    span.source().text().as_ptr().addr()
}

fn place(span: &Span) -> (usize, usize) {
    (file_number(span), span.range().start)
}

fn is_word(token: &Token) -> bool {
    matches!(token.kind, TokenKind::Name | TokenKind::Quoted)
}

/// Indexes one member of a statement.
struct Walker<'a> {
    index: &'a mut Index,
    scope: usize,
    /// The strings whose holes are looked at once all members have been.
    templates: &'a mut templates::Pending,
}

impl Index {
    fn new(survey: &Survey) -> Index {
        let mut index: Index = Index::default();
        survey.written.iter().for_each(|statement| index.enter(statement, None));
        let numbers: FxHashMap<(usize, usize), usize> =
            index.scopes.iter().map(|each| place(&each.span)).zip(0..).collect();
        let mut templates: templates::Pending = templates::Pending::default();
        let steps: [fn(&mut Walker<'_>, &Statement); 2] = [|w, each| w.declare(each), |w, each| w.resolve(each)];
        for step in steps {
            for statement in survey.expanded.iter().filter(|statement| !statement.is_stray()) {
                if let Some(&scope) = numbers.get(&place(&statement.span)) {
                    step(&mut Walker { index: &mut index, scope, templates: &mut templates }, statement);
                }
            }
        }
        templates.resolve(&mut index);
        index.join_operands();
        index.syntax(&survey.written);
        index
    }

    /// A family's row may name an operand of several rules, which then have it in common.
    fn join_operands(&mut self) {
        let mut firsts: FxHashMap<(usize, usize), Name> = FxHashMap::default();
        let mut joined: FxHashMap<Name, Name> = FxHashMap::default();
        let leader = |joined: &FxHashMap<Name, Name>, name: &Name| {
            std::iter::successors(Some(name), |&name| joined.get(name)).last().unwrap_or(name).clone()
        };
        for mention in self.mentions.iter().filter(|mention| mention.name.kind == Kind::Operand) {
            let first: &Name = firsts.entry(place(&mention.span)).or_insert_with(|| mention.name.clone());
            let (first, own): (Name, Name) = (leader(&joined, first), leader(&joined, &mention.name));
            if first != own && first.text == own.text {
                joined.insert(own, first);
            }
        }
        self.mentions.iter_mut().for_each(|mention| mention.name = leader(&joined, &mention.name));
    }

    /// Makes a statement's scope, and finds the variables of families in it.
    fn enter(&mut self, statement: &Statement, parent: Option<usize>) {
        let scope: usize = self.scopes.len();
        self.scopes.push(Scope::new(statement.span.clone(), statement.is_rule(), parent));
        let mut rest: &[Token] = &statement.tokens;
        if statement.declares("for") {
            let is_end = |at: &usize| rest[*at].is("in") && (*at == 2 || rest[at - 1].is(")"));
            let end: usize = (2..rest.len()).find(is_end).unwrap_or(rest.len());
            let rows: Vec<Vec<&[Token]>> = statement.rows();
            for (column, name) in rest[1..end].iter().filter(|token| token.kind == TokenKind::Name).enumerate() {
                let values = rows.iter().filter_map(|row| row.get(column)).flat_map(|value| value.iter().cloned());
                self.scopes[scope].variables.insert(name.text.clone(), values.collect());
                self.add(
                    Name { kind: Kind::Variable, text: name.text.clone(), scope: Some(scope) },
                    name,
                    Role::Declares,
                );
            }
            self.keywords.extend([0, end].iter().filter_map(|&at| Some(rest.get(at)?.span.clone())));
            rest = rest.get(end + 1..).unwrap_or_default();
        }
        // The words that a variable in braces is pasted to are plain text, as the first `T` of `T{T}` is.
        let meets = |at: usize, next: usize| {
            rest.get(at).zip(rest.get(next)).filter(|(a, b)| a.span.range().end == b.span.range().start)
        };
        let is_pasted = |at: usize| {
            meets(at, at + 1).is_some_and(|(_, next)| next.is("{"))
                || meets(at.wrapping_sub(1), at).is_some_and(|(last, _)| last.is("}"))
        };
        for (_, token) in rest.iter().enumerate().filter(|&(at, _)| parent.is_some() && !is_pasted(at)) {
            let in_holes: Vec<Token> = templates::words_in_holes(token);
            for word in in_holes.iter().chain([token]) {
                if let Some(variable) = self.variable(parent, word) {
                    self.add(variable, word, Role::Uses);
                }
            }
        }
        statement.body.iter().for_each(|inner| self.enter(inner, Some(scope)));
    }

    /// A family and those around it.
    pub fn families(&self, innermost: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(innermost, |&scope| self.scopes[scope].parent)
    }

    fn variable(&self, family: Option<usize>, word: &Token) -> Option<Name> {
        let is_its =
            |&scope: &usize| word.kind == TokenKind::Name && self.scopes[scope].variables.contains_key(&word.text);
        Some(Name { kind: Kind::Variable, text: word.text.clone(), scope: Some(self.families(family).find(is_its)?) })
    }

    fn push(&mut self, mention: Mention) {
        let (file, start): (usize, usize) = place(&mention.span);
        if self.seen.insert((file, start, mention.name.clone())) {
            self.mentions.push(mention);
        }
    }

    fn add(&mut self, name: Name, token: &Token, role: Role) {
        let span: &Span = token.span.written();
        let is_plain: bool = span.text().len() == name.text.len() + 2 * usize::from(token.kind == TokenKind::Quoted)
            && span.text().contains(&*name.text);
        let spelling: Spelling = if is_plain { Spelling::Plain } else { Spelling::Pasted };
        self.push(Mention { name, span: span.source().span(span.range()), role, spelling });
    }

    /// The global of the first of these kinds that has this name.
    pub fn find(&self, kinds: &[Kind], text: &Arc<str>) -> Option<Name> {
        kinds.iter().map(|&kind| Name::global(kind, text)).find(|name| self.globals.contains(name))
    }

    /// The mentions of the word at the cursor. One that a family pastes together stands for several names.
    pub fn at(&self, file: &str, offset: usize) -> Vec<&Mention> {
        let near = || self.mentions.iter().filter(|mention| touches(&mention.span, file, offset));
        let best = near().map(|mention| mention.span.range()).min_by_key(|range| (range.end == offset, range.len()));
        near().filter(|mention| Some(mention.span.range()) == best).collect()
    }

    pub fn mentions_of<'a>(&'a self, name: &'a Name) -> impl Iterator<Item = &'a Mention> {
        self.mentions.iter().filter(move |mention| mention.name == *name)
    }

    /// Where a name is declared. A nonterminal with no declaration in a file has the left sides of its rules.
    pub fn definitions<'a>(&'a self, name: &'a Name) -> Vec<&'a Mention> {
        let with = |role: Role| self.mentions_of(name).filter(move |mention| mention.role == role);
        let is_in_file: bool = with(Role::Declares).any(|mention| !is_built_in(&mention.span));
        with(if is_in_file || with(Role::Derives).next().is_none() { Role::Declares } else { Role::Derives }).collect()
    }

    /// The statement that the cursor is in.
    pub fn scope_at(&self, file: &str, offset: usize) -> Option<usize> {
        self.scopes.iter().position(|scope| touches(&scope.span, file, offset))
    }
}

impl Walker<'_> {
    /// A family that has a fault is not expanded, and so still has its variables.
    fn is_variable(&self, token: &Token) -> bool {
        token.span.repetition().is_none() && self.index.variable(self.index.scopes[self.scope].parent, token).is_some()
    }

    fn define(&mut self, kind: Kind, token: &Token, role: Role) {
        if is_word(token) && !self.is_variable(token) {
            self.index.globals.insert(Name::global(kind, &token.text));
            self.index.add(Name::global(kind, &token.text), token, role);
        }
    }

    /// Notes a use of the global of the first of these kinds that has the word's name, and says whether there is one.
    fn refer(&mut self, kinds: &[Kind], token: &Token) -> bool {
        let name: Option<Name> =
            self.index.find(kinds, &token.text).filter(|_| is_word(token) && !self.is_variable(token));
        name.map(|name| self.index.add(name, token, Role::Uses)).is_some()
    }

    /// Notes an operand's name, which is declared where it comes first.
    fn operand(&mut self, token: &Token) {
        if token.kind == TokenKind::Name && !self.is_variable(token) {
            let is_new: bool = self.index.scopes[self.scope].operands.insert(token.text.clone());
            let name: Name = Name { kind: Kind::Operand, text: token.text.clone(), scope: Some(self.scope) };
            self.index.add(name, token, if is_new { Role::Declares } else { Role::Uses });
        }
    }

    fn has_operand(&self, token: &Token) -> bool {
        token.kind == TokenKind::Name && self.index.scopes[self.scope].operands.contains(&token.text)
    }

    fn keyword(&mut self, token: &Token) {
        if token.kind == TokenKind::Name {
            self.index.keywords.push(token.span.written().clone());
        }
    }
}
