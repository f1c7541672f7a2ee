//! Semantic tokens. Each byte is painted by its lexical class and then by its meaning, so no two tokens overlap.

use super::{Context, View};
use crate::document::{first_line, is_built_in};
use crate::index::{Index, Kind, Name, Role, Spelling};
use lsp_types::{Range, SemanticToken, SemanticTokens, Uri};
use rustc_hash::FxHashSet;
use selgen::spec::survey;
use selgen::spec::{Token, TokenKind};
use selgen_source::Span;
use selgen_syntax::Declaration;
use serde_json::{Value, json};

/// In the order of the legend.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Colour {
    Keyword,
    Comment,
    String,
    Number,
    Operator,
    Function,
    Type,
    Macro,
    Variable,
    Enum,
    EnumMember,
    Property,
    Parameter,
    TypeParameter,
    Method,
    Struct,
    Regexp,
}

const DECLARATION: u32 = 1;
const READ_ONLY: u32 = 2;
const BUILT_IN: u32 = 4;

pub fn legend() -> Value {
    json!({
        "tokenTypes": [
            "keyword", "comment", "string", "number", "operator", "function", "type", "macro", "variable", "enum",
            "enumMember", "property", "parameter", "typeParameter", "method", "struct", "regexp",
        ],
        "tokenModifiers": ["declaration", "readonly", "defaultLibrary"],
    })
}

/// For each byte of a file, its colour and its modifiers.
struct Canvas(Vec<Option<(Colour, u8)>>);

impl Canvas {
    fn paint(&mut self, span: &Span, colour: Colour, modifiers: u32) {
        self.0[span.range()].fill(Some((colour, modifiers as u8)));
    }

    fn lexeme(&mut self, token: &Token) {
        match token.kind {
            TokenKind::String => self.paint(&token.span, Colour::String, 0),
            TokenKind::Integer | TokenKind::Real => self.paint(&token.span, Colour::Number, 0),
            TokenKind::Punctuation if !"()[]{},:;".contains(&*token.text) => {
                self.paint(&token.span, Colour::Operator, 0)
            }
            _ => {}
        }
    }

    /// The lines of `syntax` rules have regular expressions, which the spec's lexer would take for other things.
    fn fence(&mut self, fence: &survey::Fence) {
        fence.lines.iter().for_each(|line| self.line(line));
        let lines: Vec<Span> = fence.statements.iter().flat_map(|statement| &statement.syntax).cloned().collect();
        lines.iter().for_each(|line| self.0[line.range()].fill(None));
        for Declaration { tokens, pattern, .. } in selgen_syntax::declarations(&lines) {
            for token in &tokens {
                match token.kind {
                    TokenKind::Quoted => self.paint(&token.span, Colour::Function, 0),
                    _ => self.lexeme(token),
                }
            }
            if let Some(pattern) = pattern {
                self.paint(&pattern.moved(pattern.range().start - 1..pattern.range().end + 1), Colour::Regexp, 0);
            }
        }
        for line in &lines {
            let is_comment = |&at: &usize| self.0[at].is_none() && line.source().text().as_bytes()[at] == b'#';
            if let Some(start) = line.range().find(is_comment) {
                self.paint(&line.moved(start..line.range().end), Colour::Comment, 0);
            }
        }
    }

    fn line(&mut self, line: &Span) {
        let tokens: Vec<Token> = survey::tokens(line);
        tokens.iter().for_each(|token| self.lexeme(token));
        if let [word, rest @ ..] = &tokens[..]
            && word.is("include")
            && rest.len() == 1
        {
            tokens
                .iter()
                .filter(|it| it.kind == TokenKind::Name)
                .for_each(|it| self.paint(&it.span, Colour::Keyword, 0));
        }
        let end: usize = line.range().end;
        let rest: &str = line.source().text()
            [tokens.last().map_or(line.range().start, |last| last.span.range().end)..end]
            .trim_start();
        if rest.starts_with(['#', '"']) {
            let colour: Colour = if rest.starts_with('#') { Colour::Comment } else { Colour::String };
            self.paint(&line.source().span(end - rest.len()..end), colour, 0);
        }
    }

    fn meanings(&mut self, view: &View<'_>) {
        let index: &Index = &view.analysis.index;
        let words = [
            (&index.keywords, Colour::Keyword, 0),
            (&index.functions, Colour::Macro, BUILT_IN),
            (&index.titles, Colour::Method, DECLARATION),
        ];
        for (spans, colour, modifiers) in words {
            spans.iter().filter(|span| view.has(span)).for_each(|span| self.paint(span, colour, modifiers));
        }
        let built_in = index.mentions.iter().filter(|each| each.role == Role::Declares && is_built_in(&each.span));
        let built_in: FxHashSet<&Name> = built_in.map(|mention| &mention.name).collect();
        // Variables come first among the mentions, and must show inside the names that are pasted from them.
        for mention in index.mentions.iter().rev().filter(|mention| view.has(&mention.span)) {
            let colour: Colour = match mention.name.kind {
                _ if matches!(&mention.spelling, Spelling::Range(range) if *range == mention.span) => continue,
                Kind::Operator => Colour::Function,
                Kind::Nonterminal => Colour::Type,
                Kind::Guard => Colour::Macro,
                Kind::Constant => Colour::Variable,
                Kind::Enum | Kind::Set => Colour::Enum,
                Kind::Variant | Kind::Register | Kind::Token => Colour::EnumMember,
                Kind::SyntaxRule => Colour::Struct,
                Kind::Attribute => Colour::Property,
                Kind::Operand => Colour::Parameter,
                Kind::Variable => Colour::TypeParameter,
            };
            let modifiers: [(bool, u32); 3] = [
                (mention.role == Role::Declares, DECLARATION),
                (mention.name.kind == Kind::Constant, READ_ONLY),
                (built_in.contains(&mention.name), BUILT_IN),
            ];
            self.paint(&mention.span, colour, modifiers.iter().filter(|(holds, _)| *holds).map(|(_, bit)| bit).sum());
        }
    }
}

/// The tokens of a view, each with its own line and column in place of the differences.
fn tokens(view: &View<'_>) -> Vec<SemanticToken> {
    let mut canvas: Canvas = Canvas(vec![None; view.source.text().len()]);
    match survey::burg_words(&view.source) {
        Some(words) => words.iter().for_each(|word| canvas.lexeme(word)),
        None => survey::fences(&view.source).iter().for_each(|fence| canvas.fence(fence)),
    }
    canvas.meanings(view);
    let mut tokens: Vec<SemanticToken> = Vec::new();
    let mut line: u32 = first_line(&view.source);
    let (mut column, mut last): (u32, Option<(Colour, u8)>) = (if line == 0 { view.document.mark() } else { 0 }, None);
    for (at, c) in view.source.text().char_indices() {
        let (paint, length): (Option<(Colour, u8)>, u32) = (canvas.0[at].filter(|_| c != '\n'), c.len_utf16() as u32);
        match (paint, tokens.last_mut()) {
            (Some(_), Some(token)) if paint == last => token.length += length,
            (Some((colour, modifiers)), _) => tokens.push(SemanticToken {
                delta_line: line,
                delta_start: column,
                length,
                token_type: colour as u32,
                token_modifiers_bitset: modifiers.into(),
            }),
            (None, _) => {}
        }
        (line, column, last) = if c == '\n' { (line + 1, 0, None) } else { (line, column + length, paint) };
    }
    tokens
}

impl Context<'_> {
    pub(super) fn colours(&mut self, uri: &Uri, range: Option<Range>) -> SemanticTokens {
        let mut data: Vec<SemanticToken> = self.views(uri).iter().flat_map(tokens).collect();
        data.retain(|token| range.is_none_or(|range| (range.start.line..=range.end.line).contains(&token.delta_line)));
        let mut previous: (u32, u32) = (0, 0);
        for token in &mut data {
            let (line, column): (u32, u32) = std::mem::replace(&mut previous, (token.delta_line, token.delta_start));
            token.delta_start -= if token.delta_line == line { column } else { 0 };
            token.delta_line -= line;
        }
        SemanticTokens { result_id: None, data }
    }
}
