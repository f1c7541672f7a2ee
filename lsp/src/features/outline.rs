//! The outline of a file: what it declares, its rules, and its families with theirs.

use super::{Context, View};
use crate::index::{Index, Kind, Mention, Role, Spelling};
use lsp_types::{
    DocumentSymbol, DocumentSymbolParams, DocumentSymbolResponse, Location, SymbolInformation, SymbolKind, Uri,
};
use selgen::spec::survey::tokens;
use selgen::spec::{Cursor, Token, survey};
use selgen_source::{Span, shorten};

fn symbol(view: &View<'_>, name: &str, detail: &str, kind: SymbolKind, [whole, heading]: [&Span; 2]) -> DocumentSymbol {
    #[allow(deprecated)]
    DocumentSymbol {
        name: shorten(&name.split_whitespace().collect::<Vec<&str>>().join(" ")),
        detail: Some(detail.to_owned()),
        kind,
        tags: None,
        deprecated: None,
        range: view.range(whole),
        selection_range: view.range(heading),
        children: None,
    }
}

fn declared(view: &View<'_>, mention: &Mention) -> Option<DocumentSymbol> {
    let kind: SymbolKind = match mention.name.kind {
        Kind::Operator => SymbolKind::OPERATOR,
        Kind::Nonterminal => SymbolKind::CLASS,
        Kind::Guard => SymbolKind::FUNCTION,
        Kind::Constant => SymbolKind::CONSTANT,
        Kind::Enum | Kind::Set => SymbolKind::ENUM,
        Kind::Register => SymbolKind::ENUM_MEMBER,
        Kind::SyntaxRule => SymbolKind::STRUCT,
        Kind::Token => SymbolKind::STRING,
        Kind::Variant | Kind::Attribute | Kind::Operand | Kind::Variable => return None,
    };
    let place: &Span = if let Spelling::Range(range) = &mention.spelling { range } else { &mention.span };
    let name: &str = if mention.spelling == Spelling::Plain { &mention.name.text } else { place.text() };
    (!name.trim().is_empty()).then(|| symbol(view, name, mention.name.kind.noun(), kind, [place; 2]))
}

/// The first line of a statement, up to the end of its pattern if it is a rule.
fn heading(statement: &Span, is_rule: bool) -> Span {
    let (source, start) = (statement.source(), statement.range().start);
    let words: Vec<Token> = tokens(&source.span(start..source.line_at(start).1.end.min(statement.range().end)));
    let ends_pattern = |&at: &usize| {
        let is_part: bool = survey::sees_part(&Cursor::after(&words[at], &words[at..])) || words[at].is("=");
        is_rule && is_part && words[..at].iter().map(survey::bracket).sum::<isize>() == 0 && !words[at - 1].is("->")
    };
    let length: usize = (2..words.len().min(200)).find(ends_pattern).unwrap_or(words.len());
    words[..length].last().map_or_else(|| statement.clone(), |last| words[0].span.to(&last.span))
}

fn outline(view: &View<'_>) -> Vec<DocumentSymbol> {
    let index: &Index = &view.analysis.index;
    // A nonterminal that has no declaration stands where its first rule does.
    let declared_names = index.mentions.iter().filter(|each| each.role == Role::Declares && view.has(&each.span));
    let mut has_symbol: rustc_hash::FxHashSet<_> = declared_names.map(|mention| &mention.name).collect();
    let is_shown = |each: &&'_ Mention| view.has(&each.span) && each.role != Role::Uses;
    let mut names: Vec<&Mention> = index.mentions.iter().filter(is_shown).collect();
    names.retain(|mention| mention.role == Role::Declares || has_symbol.insert(&mention.name));
    names.sort_by_key(|mention| mention.span.range().start);
    let mut top: Vec<DocumentSymbol> = names.into_iter().filter_map(|mention| declared(view, mention)).collect();
    top.dedup();
    let mut children: Vec<Vec<DocumentSymbol>> = vec![Vec::new(); index.scopes.len()];
    for (number, scope) in index.scopes.iter().enumerate().rev().filter(|(_, scope)| view.has(&scope.span)) {
        let (kind, detail): (SymbolKind, &str) = match (scope.is_rule, scope.variables.is_empty()) {
            (true, _) => (SymbolKind::METHOD, "rule"),
            (false, false) => (SymbolKind::NAMESPACE, "family"),
            (false, true) => continue,
        };
        let heading: Span = heading(&scope.span, scope.is_rule);
        let mut symbol: DocumentSymbol = symbol(view, heading.text(), detail, kind, [&scope.span, &heading]);
        let body: Vec<DocumentSymbol> = std::mem::take(&mut children[number]).into_iter().rev().collect();
        symbol.range.end = body.last().map_or(symbol.range.end, |last| last.range.end);
        symbol.children = (!body.is_empty()).then_some(body);
        scope.parent.map_or(&mut top, |family| &mut children[family]).push(symbol);
    }
    top.sort_by_key(|symbol| symbol.range.start);
    top
}

fn flatten(uri: &Uri, symbols: Vec<DocumentSymbol>, container: Option<&str>, out: &mut Vec<SymbolInformation>) {
    for DocumentSymbol { name, kind, range, children, .. } in symbols {
        let (location, container_name) = (Location { uri: uri.clone(), range }, container.map(str::to_owned));
        #[allow(deprecated)]
        out.push(SymbolInformation {
            name: name.clone(),
            kind,
            tags: None,
            deprecated: None,
            location,
            container_name,
        });
        flatten(uri, children.unwrap_or_default(), Some(&name), out);
    }
}

impl Context<'_> {
    pub(super) fn outline(&mut self, params: &DocumentSymbolParams) -> DocumentSymbolResponse {
        let symbols: Vec<DocumentSymbol> = self.views(&params.text_document.uri).iter().flat_map(outline).collect();
        if self.capabilities["textDocument"]["documentSymbol"]["hierarchicalDocumentSymbolSupport"] == true {
            return DocumentSymbolResponse::Nested(symbols);
        }
        let mut flat: Vec<SymbolInformation> = Vec::new();
        flatten(&params.text_document.uri, symbols, None, &mut flat);
        DocumentSymbolResponse::Flat(flat)
    }
}
