//! Completion, by what can stand at the cursor.

use super::hover::signature;
use super::{Context, View};
use crate::document::is_built_in;
use crate::index::syntax::{self, Alternative};
use crate::index::{Index, Kind, Name, Role, Zone, open_hole, zone_after};
use crate::workspace::Workspace;
use crate::{page, uri};
use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionTextEdit, Documentation, TextDocumentPositionParams, TextEdit,
};
use rustc_hash::FxHashSet;
use selgen::spec::survey::{self, Fence, Statement};
use selgen::spec::{Token, TokenKind, is_name};
use selgen_backends::target::next_keywords;
use selgen_operators::Operator;
use selgen_source::{Span, in_name};
use selgen_syntax::Declaration;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const SYMBOLS: &[Kind] = &[Kind::Nonterminal, Kind::Operator];
const REGISTERS: &[Kind] = &[Kind::Set, Kind::Register];
/// The most entries of a folder that are looked at.
const PATHS: usize = 2000;

/// The items so far, the likeliest first.
struct Offer<'a> {
    workspace: &'a Workspace,
    index: &'a Index,
    /// The spec's statements, with each family's members in its place.
    statements: &'a [Statement],
    /// If the items are no names, the first byte of the text that they replace.
    start: Option<usize>,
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
                Kind::Variant | Kind::Register | Kind::Token => CompletionItemKind::ENUM_MEMBER,
                Kind::SyntaxRule => CompletionItemKind::STRUCT,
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
        let sets = self.statements.iter().filter(|each| each.declares("registers") && !tokens[0].is("registers"));
        let wanted: Vec<String> = next_keywords(&sets.map(|each| &each.tokens[..]).collect::<Vec<&[Token]>>(), tokens);
        match &*tokens[0].text {
            _ if !wanted.is_empty() => self.keywords(wanted.iter().map(String::as_str)),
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

    /// `lines` are those of a `syntax` block up to the word that is being typed.
    fn syntax(&mut self, lines: &[Span]) {
        let (all, line): (Vec<Declaration>, &Span) = (selgen_syntax::declarations(lines), &lines[lines.len() - 1]);
        let tokens: &[Token] = all.last().map_or(&[], |last| &last.tokens);
        let end: usize = tokens.last().map_or(0, |last| last.span.range().end).max(line.range().start);
        let alternative: Alternative = syntax::walk(tokens, |_, _| {});
        let own: Vec<Token> = survey::tokens(line);
        match line.source().text()[end..line.range().end].trim() {
            "'" => self.globals(&[Kind::Operator]),
            unread if !unread.is_empty() => {}
            _ if own.is_empty() => {
                self.globals(syntax::PARTS);
                self.keywords(["token", "skip", "start"]);
            }
            _ if own.len() == 1 && own[0].is("start") => self.globals(&[Kind::SyntaxRule]),
            _ if (own[0].is("token") || own[0].is("skip")) && !own.get(1).is_some_and(|next| next.is("=")) => {
                self.keywords(selgen_syntax::payload_words().filter(|_| tokens.last().is_some_and(|it| it.is("=>"))));
            }
            _ if alternative.depth.is_none() => self.globals(syntax::PARTS),
            _ => {
                self.sorted(alternative.labels.union(&alternative.unlabelled), CompletionItemKind::VARIABLE, "part");
                self.globals(if alternative.is_in_values {
                    &[Kind::Attribute, Kind::Variant]
                } else {
                    &[Kind::Operator]
                });
            }
        }
    }

    /// The specs and folders, saved or not, that can go on a path which is `typed` so far.
    fn paths(&mut self, typed: &Span) {
        let own: PathBuf = self.workspace.file(typed.source());
        let length: usize = typed.text().rfind('/').map_or(0, |slash| slash + 1);
        let Some(base) = Path::new(typed.source().name()).parent().filter(|base| base.is_absolute()) else { return };
        let folder: PathBuf = uri::identity(&base.join(&typed.text()[..length]));
        let saved = std::fs::read_dir(&folder).into_iter().flatten().flatten().take(PATHS).map(|entry| entry.path());
        let open = self.workspace.documents.values().map(|document| document.file.clone());
        let paths: BTreeSet<PathBuf> = saved.chain(open).filter(|path| path.parent() == Some(&folder)).collect();
        self.start = Some(typed.range().start + length);
        for path in paths.iter().filter(|path| **path != own) {
            let name = path.file_name().and_then(|name| name.to_str());
            match name.filter(|name| !name.starts_with('.') && !name.contains(['"', '\\'])) {
                Some(name) if path.is_dir() => self.add(&format!("{name}/"), CompletionItemKind::FOLDER, ""),
                Some(name) if page::may_be_spec(path, &[&own]) => self.add(name, CompletionItemKind::FILE, ""),
                _ => {}
            }
        }
    }

    /// `words` are those of a file for iburg or lburg, and `before` is the cursor's line up to the word that is being typed.
    fn burg(&mut self, words: &[Token], before: &Span) {
        let earlier: &[Token] = &words[..words.partition_point(|word| word.span.range().start < before.range().end)];
        let is_among_rules: bool = earlier.iter().filter(|word| word.is("%%")).count() == 1;
        let is_template =
            |word: &&Token| word.kind == TokenKind::String && word.span.range().start >= before.range().start;
        let Some(template) = earlier.last().filter(is_template) else {
            return self.globals(if is_among_rules || before.text().trim() == "%start" { SYMBOLS } else { &[] });
        };
        let typed: &str = &before.source().text()[template.span.range().start + 1..before.range().end];
        let typed: String = typed.replace("\\\\", "").replace("\\\"", "").replace("%%", "");
        if typed.contains('"') || !typed.ends_with('%') {
            return;
        }
        self.start = Some(before.range().end - 1);
        let index: &Index = self.index;
        let pattern: &[Token] = earlier.rsplit(|word| word.is(":")).next().unwrap_or_default();
        let is_operand =
            |word: &&Token| word.kind == TokenKind::Name && index.find(&[Kind::Operator], &word.text).is_none();
        for (number, operand) in pattern.iter().filter(is_operand).take(10).enumerate() {
            self.add(&format!("%{number}"), CompletionItemKind::VARIABLE, &operand.text);
        }
        self.add("%c", CompletionItemKind::VARIABLE, "the rule's result");
        self.add("%a", CompletionItemKind::VARIABLE, "the node's payload");
    }

    /// `before` is the cursor's line up to the word that is being typed.
    fn native(&mut self, fence: &Fence, before: &Span) {
        let (own, cursor): (Vec<Token>, usize) = (survey::tokens(before), before.range().end);
        let statement: Option<&Statement> = fence.statements.iter().rfind(|each| each.span.range().start < cursor);
        let block: &[Span] = statement.map_or(&[], |each| &each.syntax);
        if let Some(at) = block.iter().position(|line| (line.range().start..=line.range().end).contains(&cursor)) {
            return self.syntax(&[&block[..at], &[before.moved(block[at].range().start..cursor)]].concat());
        }
        self.scope = statement.and_then(|each| self.index.scope_at(before.source().name(), each.span.range().start));
        let unread: &str =
            &before.source().text()[own.last().map_or(before.range().start, |last| last.span.range().end)..cursor];
        let earlier: &[Token] = statement
            .map_or(&[], |each| &each.tokens[..each.tokens.partition_point(|it| it.span.range().end <= cursor)]);
        let is_rule: bool = earlier.iter().any(|token| token.is("->"));
        match unread.trim_start().chars().next() {
            Some('"') if matches!(&own[..], [word] if word.is("include")) => {
                return self.paths(&before.moved(cursor - unread.trim_start().len() + 1..cursor));
            }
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
        let statements: &[Statement] = view.analysis.survey.as_ref().map_or(&[], |survey| &survey.expanded);
        let (workspace, index): (&Workspace, &Index) = (self.workspace, &view.analysis.index);
        let mut offer: Offer<'_> = Offer { workspace, index, statements, start: None, scope: None, items: Vec::new() };
        if let Some(words) = survey::burg_words(&view.source) {
            offer.burg(&words, &view.source.span(view.source.line_at(offset).1.start..start));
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
        let range = view.range(&view.source.span(offer.start.unwrap_or(start)..offset));
        let is_verbatim: bool = offer.start.is_some() || text[..start].ends_with('\'');
        let mut seen: FxHashSet<String> = FxHashSet::default();
        offer.items.retain(|item| seen.insert(item.label.clone()));
        for (number, item) in offer.items.iter_mut().enumerate() {
            let new_text: String =
                if is_verbatim || is_name(&item.label) { item.label.clone() } else { format!("'{}'", item.label) };
            item.text_edit = Some(CompletionTextEdit::Edit(TextEdit { range, new_text }));
            item.sort_text = Some(format!("{number:05}"));
        }
        Some(offer.items)
    }
}
