//! Completion, by what can stand at the cursor.

use super::hover::signature;
use super::{Context, View};
use crate::document::is_built_in;
use crate::index::{Index, Kind, Name, Role, Zone, open_hole, zone_after};
use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionTextEdit, Documentation, TextDocumentPositionParams, TextEdit,
};
use rustc_hash::FxHashSet;
use selgen::spec::survey::{self, Fence, Statement};
use selgen::spec::{Token, is_name};
use selgen_operators::Operator;
use selgen_source::{Span, in_name};

const SYMBOLS: &[Kind] = &[Kind::Nonterminal, Kind::Operator];
const REGISTERS: &[Kind] = &[Kind::Set, Kind::Register];

/// The items so far, the likeliest first.
struct Offer<'a> {
    index: &'a Index,
    /// The statement that the cursor is in, or that its line may continue.
    scope: Option<usize>,
    items: Vec<CompletionItem>,
}

impl Offer<'_> {
    fn add(&mut self, label: &str, kind: CompletionItemKind, detail: &str) {
        let detail: Option<String> = (!detail.is_empty()).then(|| detail.to_owned());
        self.items.push(CompletionItem {
            label: label.to_owned(),
            kind: Some(kind),
            detail,
            ..CompletionItem::default()
        });
    }

    fn keywords<'w>(&mut self, words: impl IntoIterator<Item = &'w str>) {
        words.into_iter().for_each(|word| self.add(word, CompletionItemKind::KEYWORD, ""));
    }

    fn globals(&mut self, kinds: &[Kind]) {
        let index: &Index = self.index;
        let from_ir = index.mentions.iter().filter(|each| each.role == Role::Declares && is_built_in(&each.span));
        let from_ir: FxHashSet<&Name> = from_ir.map(|mention| &mention.name).collect();
        let mut names: Vec<&Name> = index.globals.iter().filter(|name| kinds.contains(&name.kind)).collect();
        names.sort_by_key(|name| (kinds.iter().position(|&kind| kind == name.kind), &name.text));
        for name in names {
            let kind: CompletionItemKind = match name.kind {
                Kind::Operator => CompletionItemKind::FUNCTION,
                Kind::Nonterminal => CompletionItemKind::CLASS,
                Kind::Guard => CompletionItemKind::METHOD,
                Kind::Constant => CompletionItemKind::CONSTANT,
                Kind::Enum | Kind::Set => CompletionItemKind::ENUM,
                Kind::Variant | Kind::Register => CompletionItemKind::ENUM_MEMBER,
                _ => CompletionItemKind::PROPERTY,
            };
            let known: Option<Operator> = Operator::from_name(&name.text).filter(|_| from_ir.contains(name));
            let detail: String = match (known, index.arities.get(&name.text)) {
                (Some(operator), _) => signature(operator),
                (_, Some(arity)) if name.kind == Kind::Operator => format!("operator of arity {arity}"),
                _ => name.kind.noun().to_owned(),
            };
            self.add(&name.text, kind, &detail);
            if let Some(item) = self.items.last_mut() {
                item.documentation =
                    known.map(|operator| Documentation::String(super::hover::meaning(operator).to_owned()));
            }
        }
    }

    fn sorted<'w>(
        &mut self,
        names: impl Iterator<Item = &'w std::sync::Arc<str>>,
        kind: CompletionItemKind,
        detail: &str,
    ) {
        let mut names: Vec<&str> = names.map(|name| &**name).filter(|name| is_name(name)).collect();
        names.sort_unstable();
        names.into_iter().for_each(|name| self.add(name, kind, detail));
    }

    fn operands(&mut self) {
        let Some(scope) = self.scope.map(|scope| &self.index.scopes[scope]) else { return };
        self.sorted(scope.operands.iter(), CompletionItemKind::VARIABLE, "operand");
        let is_leaf = |name: &&std::sync::Arc<str>| self.index.arities.get(*name).is_none_or(|&arity| arity == 0);
        let leaves: Vec<_> = scope.unnamed.iter().filter(is_leaf).collect();
        self.sorted(leaves.into_iter(), CompletionItemKind::VARIABLE, "operand");
    }

    fn variables(&mut self) {
        let index: &Index = self.index;
        for family in index.families(self.scope) {
            self.sorted(index.scopes[family].variables.keys(), CompletionItemKind::TYPE_PARAMETER, "variable");
        }
    }

    fn functions(&mut self) {
        survey::functions().for_each(|name| self.add(name, CompletionItemKind::FUNCTION, "built-in function"));
    }

    fn hole(&mut self, before: &str) {
        if before.contains(':') {
            return self.keywords(["hex", "real", "low", "high"]);
        }
        if before.ends_with('.') {
            return self.globals(if before.trim() == "." { &[] } else { &[Kind::Attribute] });
        }
        if self.scope.is_some_and(|scope| self.index.scopes[scope].is_rule) {
            if before.trim().is_empty() {
                self.add("out", CompletionItemKind::VARIABLE, "the rule's result");
            }
            self.operands();
            self.globals(&[Kind::Constant]);
            self.functions();
        }
    }

    fn expression(&mut self, tokens: &[Token]) {
        if tokens.last().is_some_and(|last| last.is(".")) {
            return self.globals(&[Kind::Attribute]);
        }
        self.operands();
        self.globals(&[Kind::Guard, Kind::Constant, Kind::Variant]);
        self.functions();
        if tokens
            .iter()
            .rfind(|word| ["in", "and", "or"].iter().any(|it| word.is(it)))
            .is_some_and(|word| word.is("in"))
        {
            self.globals(REGISTERS);
        }
        self.keywords(["and", "or", "not", "in"]);
    }

    fn rule(&mut self, tokens: &[Token]) {
        let zone: Zone = zone_after(self.index, tokens);
        match zone {
            Zone::Pattern => self.globals(SYMBOLS),
            Zone::Values => self.globals(&[Kind::Attribute, Kind::Variant, Kind::Constant]),
            Zone::Expression => self.expression(tokens),
            Zone::Operand => self.operands(),
            Zone::Registers => self.globals(REGISTERS),
            Zone::Part => {}
        }
        let may_end =
            |last: &Token| !["->", ":", "=", ".", "|", "when", "cost", "tie"].iter().any(|word| last.is(word));
        if tokens.iter().map(survey::bracket).sum::<isize>() <= 0 && tokens.last().is_some_and(may_end) {
            self.keywords(survey::part_words());
        }
    }

    fn declaration(&mut self, tokens: &[Token]) {
        let has = |sign: &str| tokens.iter().any(|token| token.is(sign));
        match &*tokens[0].text {
            "include" => self.keywords(["ir", "dwarf"]),
            "commutative" | "leaf" | "unsupported" => self.globals(&[Kind::Operator]),
            "start" => self.globals(&[Kind::Nonterminal]),
            "value" => self.globals(if has("=") { &[Kind::Nonterminal] } else { &[Kind::Operator] }),
            "const" | "guard" if has("=") => self.expression(tokens),
            "op" if tokens[tokens.len() - 1].is(":") => {
                self.globals(&[Kind::Enum]);
                self.keywords(["int"]);
            }
            "host" if tokens.len() == 1 => self.keywords(["predicate", "cost"]),
            "nonterminal" if !has("=") => self.globals(&[Kind::Nonterminal]),
            "nonterminal" if !has("register") => self.keywords(["register", "text", "flags", "statement"]),
            "nonterminal" if !has("in") => self.keywords(selgen_operators::Type::VALUES.map(|ty| ty.name())),
            "for" if has("in") => self.globals(SYMBOLS),
            "nonterminal" | "registers" | "names" | "reserved" | "spare" | "preserved" | "stack" | "frame"
            | "return" | "static" | "arguments" | "variadic" | "result" | "interrupt" => self.globals(REGISTERS),
            // It is the name of a rule.
            _ if has(":") && !survey::declaring_words().any(|word| tokens[0].is(word)) => {
                self.globals(&[Kind::Nonterminal])
            }
            _ => {}
        }
    }

    /// `before` is the cursor's line up to the word that is being typed.
    fn native(&mut self, fence: &Fence, before: &Span) {
        let (own, cursor): (Vec<Token>, usize) = (survey::tokens(before), before.range().end);
        let statement: Option<&Statement> = fence.statements.iter().rfind(|each| each.span.range().start < cursor);
        if statement.is_some_and(|each| each.syntax.iter().any(|line| line.range().end >= cursor)) {
            return self.globals(if before.text().contains("=>") { &[Kind::Operator] } else { &[] });
        }
        self.scope = statement.and_then(|each| self.index.scope_at(before.source().name(), each.span.range().start));
        let unread: &str =
            &before.source().text()[own.last().map_or(before.range().start, |last| last.span.range().end)..cursor];
        let earlier: &[Token] = statement
            .map_or(&[], |each| &each.tokens[..each.tokens.partition_point(|it| it.span.range().end <= cursor)]);
        let is_rule: bool = earlier.iter().any(|token| token.is("->"));
        match unread.trim_start().chars().next() {
            Some('"') => match open_hole(unread) {
                Some(hole) => self.hole(hole),
                None => return,
            },
            Some('\'') => return self.globals(&[Kind::Operator]),
            Some(_) => return,
            None if own.is_empty() => {
                let is_open: bool = earlier.iter().map(survey::bracket).sum::<isize>() > 0;
                let is_indented: bool = statement.is_some_and(|above| before.text().len() > above.indent);
                if is_rule && (is_open || is_indented) {
                    self.rule(earlier);
                }
                self.globals(&[Kind::Nonterminal]);
                self.keywords(survey::declaring_words().chain(["syntax"]));
            }
            None if is_rule => self.rule(earlier),
            None if earlier.is_empty() => {}
            None => self.declaration(earlier),
        }
        self.variables();
    }
}

impl Context<'_> {
    pub(super) fn completion(&mut self, at: &TextDocumentPositionParams) -> Option<Vec<CompletionItem>> {
        let (view, offset): (View<'_>, usize) = self.cursor(at)?;
        let text: &str = view.source.text();
        let start: usize = text[..offset].trim_end_matches(in_name).len();
        let mut offer: Offer<'_> = Offer { index: &view.analysis.index, scope: None, items: Vec::new() };
        if let Some(words) = survey::burg_words(&view.source) {
            let mut earlier = words.iter().take_while(|word| word.span.range().start < start);
            let line: usize = view.source.line_at(offset).1.start;
            let is_in_text = |word: &Token| word.text.starts_with('"') && word.span.range().start >= line;
            let sections: usize = earlier.clone().filter(|word| word.is("%%")).count();
            if sections == 1 && !earlier.any(is_in_text) || text[line..start].trim() == "%start" {
                offer.globals(SYMBOLS);
            }
        } else {
            let has_cursor = |line: &&Span| (line.range().start..=line.range().end).contains(&offset);
            let fences: Vec<Fence> = survey::fences(&view.source);
            // The empty line at the end of a plain spec is none of its lines.
            let last_line: Option<Span> =
                (start == text.len() && !survey::has_fence(&view.source)).then(|| view.source.span(start..start));
            let found = fences.iter().find_map(|fence| Some((fence, fence.lines.iter().find(has_cursor)?)));
            let (fence, line): (&Fence, &Span) = found.or(fences.last().zip(last_line.as_ref()))?;
            offer.native(fence, &view.source.span(line.range().start.min(start)..start));
        }
        let (range, is_quoted) = (view.range(&view.source.span(start..offset)), text[..start].ends_with('\''));
        let mut seen: FxHashSet<String> = FxHashSet::default();
        offer.items.retain(|item| seen.insert(item.label.clone()));
        for (number, item) in offer.items.iter_mut().enumerate() {
            let new_text: String =
                if is_quoted || is_name(&item.label) { item.label.clone() } else { format!("'{}'", item.label) };
            item.text_edit = Some(CompletionTextEdit::Edit(TextEdit { range, new_text }));
            item.sort_text = Some(format!("{number:05}"));
        }
        Some(offer.items)
    }
}
