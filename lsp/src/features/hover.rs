//! What a name means, what a family stands for, and where a rule wins.

use super::{Context, View};
use crate::document::is_built_in;
use crate::index::{Index, Kind, Mention, Name, Role};
use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind, Range, TextDocumentPositionParams};
use selgen::RuleId;
use selgen::check::{Standing, standings};
use selgen::grammar::{Dialect, Grammar, Rule};
use selgen::spec::TokenKind;
use selgen::spec::survey::Statement;
use selgen_operators::{Operator, Payload, Type};
use selgen_source::{Interrupt, Span, shorten};

/// The most members of a family that are listed, and the most names of one word that are explained.
const MEMBERS: usize = 40;
const NAMES: usize = 6;

/// A hover, whose last part may need a search.
pub struct Hovering {
    sections: Vec<String>,
    range: Range,
    is_markdown: bool,
    /// The rules that the statement at the cursor stands for.
    rules: Option<(Grammar, Vec<RuleId>)>,
}

pub fn signature(operator: Operator) -> String {
    let (operands, result): (&[Type], Type) = operator.signature();
    let operand = |ty: &Type| match ty {
        Type::Void if operator.name().starts_with("SAVE") || operator.name().starts_with("RESTORE") => "REGISTERS",
        Type::Void => "LABEL",
        _ => ty.name(),
    };
    let list: String = operands.iter().map(operand).collect::<Vec<&str>>().join(", ");
    let head: String =
        if operands.is_empty() { operator.name().to_owned() } else { format!("{}({list})", operator.name()) };
    if result == Type::Void { head } else { format!("{head} -> {result}") }
}

pub fn meaning(operator: Operator) -> &'static str {
    match operator {
        Operator::Ir(op) => op.family().meaning(),
        Operator::Driver(op) => op.meaning(),
    }
}

fn block(text: &str) -> String {
    let fence: &str = if text.contains("```") { "~~~~" } else { "```" };
    format!("{fence}selgen\n{text}\n{fence}")
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first lines, and how many more there are.
fn listing(lines: impl ExactSizeIterator<Item = String>) -> String {
    let more: usize = lines.len().saturating_sub(MEMBERS);
    let last: Option<String> = (more > 0).then(|| format!("# and {more} more"));
    block(&lines.take(MEMBERS).chain(last).collect::<Vec<String>>().join("\n"))
}

/// A statement on one line, with a family's values put in.
fn text(statement: &Statement) -> String {
    let (mut text, mut end): (String, Option<usize>) = (String::new(), None);
    for token in &statement.tokens {
        let (place, written): (std::ops::Range<usize>, usize) =
            (token.span.range(), token.span.written().range().start);
        // The tokens of one value share the place of their variable.
        let is_apart: bool = match end {
            Some(end) if end == place.end => token.span.written().source().text()[..written].ends_with(' '),
            end => end.is_some_and(|end| end < place.start),
        };
        text += if is_apart { " " } else { "" };
        match token.kind {
            TokenKind::String => text += &format!("{:?}", token.text),
            TokenKind::Quoted => text += &format!("'{}'", token.text),
            _ => text += &token.text,
        }
        end = Some(place.end);
    }
    text
}

fn ir_operator(operator: Operator) -> String {
    let mut sentences: Vec<&str> = vec![meaning(operator)];
    if let Operator::Ir(op) = operator {
        sentences.extend(match op.info().payload {
            Payload::Int | Payload::Address => Some("Its payload is its value."),
            Payload::Bits => Some("Its payload is the bits of its value."),
            _ => None,
        });
        sentences.extend(op.info().commutative.then_some("It is commutative."));
        sentences
            .extend(op.info().core.then_some("Every target that has registers for its types needs a rule for it."));
    }
    format!("{}\n\n{}", block(&signature(operator)), sentences.join(" "))
}

fn explain(view: &View<'_>, name: &Name) -> String {
    let (index, noun): (&Index, &str) = (&view.analysis.index, name.kind.noun());
    let declared: Option<&Mention> = index.mentions_of(name).find(|mention| mention.role == Role::Declares);
    if let Some(operator) = Operator::from_name(&name.text).filter(|_| declared.is_some_and(|it| is_built_in(&it.span)))
    {
        return ir_operator(operator);
    }
    let scope: Option<usize> = declared.and_then(|it| index.scope_at(it.span.source().name(), it.span.range().start));
    let expanded: &[Statement] = view.analysis.survey.as_ref().map_or(&[], |survey| &survey.expanded);
    let declares_it = |statement: &&Statement| {
        statement
            .tokens
            .iter()
            .any(|token| token.text == name.text && Some(token.span.written()) == declared.map(|it| &it.span))
    };
    let declaration: Option<String> = match name.kind {
        Kind::Operator => index
            .arities
            .get(&name.text)
            .map(|arity| format!("op {}/{arity}", declared.map_or("", |it| it.span.text()))),
        Kind::Variable => None,
        Kind::SyntaxRule => {
            let places = index.definitions(name).into_iter().map(|each| each.span.position());
            let scopes: Vec<usize> = places.filter_map(|(file, offset)| index.scope_at(file, offset)).collect();
            let lines: Vec<&str> = scopes.iter().flat_map(|&scope| index.scopes[scope].span.text().lines()).collect();
            let is_continued = |line: &str| line.starts_with(['|', '/']) || line.starts_with("=>");
            let line = |line: &str| format!("{}{line}", if is_continued(line) { "  " } else { "" });
            Some(lines.into_iter().take(MEMBERS).map(str::trim).map(line).collect::<Vec<String>>().join("\n"))
        }
        _ => scope.map(|scope| index.scopes[scope].span.text().lines().map(str::trim).collect::<Vec<&str>>().join(" ")),
    };
    let member: Option<String> = expanded
        .iter()
        .find(declares_it)
        .filter(|each| name.kind != Kind::Operator || each.tokens.len() < 24)
        .map(text);
    let summary: String = match name.kind {
        Kind::Nonterminal => {
            let count: usize = index.mentions_of(name).filter(|mention| mention.role == Role::Derives).count();
            format!("The nonterminal `{}`, which is written on the left of {}.", name.text, counted(count, "rule"))
        }
        Kind::Variable => {
            let family = name.scope.and_then(|scope| statement_at(view.analysis.written(), &index.scopes[scope].span));
            format!(
                "The variable `{}` is {}.",
                name.text,
                family.map_or(String::new(), |family| values(family, &name.text))
            )
        }
        _ => format!("The {noun} `{}`.", name.text),
    };
    member.or(declaration).map_or_else(|| summary.clone(), |text| format!("{}\n\n{summary}", block(&text)))
}

/// The values of one of a family's variables.
fn values(family: &Statement, variable: &str) -> String {
    let names = family.tokens[1..].iter().filter(|token| token.kind == TokenKind::Name);
    let column: usize = names.take_while(|name| !name.is(variable)).count();
    let rows = family.rows();
    let spans = rows.iter().filter_map(|row| Some(row.get(column)?.first()?.span.to(&row[column].last()?.span)));
    let mut values: Vec<String> = spans.take(MEMBERS).map(|span| format!("`{}`", shorten(span.text()))).collect();
    values.extend((rows.len() > MEMBERS).then(|| format!("{} more", rows.len() - MEMBERS)));
    match &values[..] {
        [] => "given no value".to_owned(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} or {last}", others.join(", ")),
    }
}

/// The statement that is written at a place, in whatever family.
fn statement_at<'s>(statements: &'s [Statement], span: &Span) -> Option<&'s Statement> {
    statements.iter().find_map(|each| if each.span == *span { Some(each) } else { statement_at(&each.body, span) })
}

fn members(view: &View<'_>, family: usize) -> Option<String> {
    let index: &Index = &view.analysis.index;
    let is_inside = |scope: &usize| index.families(Some(*scope)).any(|outer| outer == family);
    let last: usize = (family..index.scopes.len()).take_while(is_inside).last()?;
    let body: std::ops::Range<usize> = index.scopes[family].span.range().end..index.scopes[last].span.range().end;
    let is_member = |each: &&Statement| {
        each.span.repetition().is_some() && view.has(&each.span) && body.contains(&each.span.range().start)
    };
    let members: Vec<&Statement> = view.analysis.survey.as_ref()?.expanded.iter().filter(is_member).collect();
    let heading: String = format!("A family of {}:", counted(members.len(), "member"));
    (!members.is_empty()).then(|| format!("{heading}\n\n{}", listing(members.into_iter().map(text))))
}

impl Context<'_> {
    pub fn hover(&mut self, at: &TextDocumentPositionParams) -> Option<Hovering> {
        let (view, offset): (View<'_>, usize) = self.cursor(at)?;
        let index: &Index = &view.analysis.index;
        let mentions: Vec<&Mention> = index.at(view.source.name(), offset);
        let scope: Option<usize> = index.scope_at(view.source.name(), offset);
        let place: &Span =
            mentions.first().map(|mention| &mention.span).or(scope.map(|scope| &index.scopes[scope].span))?;
        let mut sections: Vec<String> =
            mentions.iter().take(NAMES).map(|mention| explain(&view, &mention.name)).collect();
        sections.dedup();
        let mut rules: Option<(Grammar, Vec<RuleId>)> = None;
        // The rule as a whole is meant anywhere but on the name of something that is declared elsewhere.
        let is_of_statement = |mention: &&Mention| mention.role == Role::Derives || mention.name.scope.is_some();
        match scope.filter(|_| mentions.iter().all(is_of_statement)) {
            Some(scope) if index.scopes[scope].is_rule => {
                let start: (&str, usize) = index.scopes[scope].span.position();
                rules = view.analysis.grammar().and_then(|grammar| {
                    let is_here =
                        |&id: &RuleId| !grammar.rules[id].is_implicit && grammar.rules[id].span.position() == start;
                    let ids: Vec<RuleId> = grammar.rules.ids().filter(is_here).collect();
                    (!ids.is_empty()).then_some((grammar, ids))
                });
            }
            Some(scope) if !index.scopes[scope].variables.is_empty() => sections.extend(members(&view, scope)),
            _ => {}
        }
        let formats = self.capabilities["textDocument"]["hover"]["contentFormat"].as_array();
        let is_markdown: bool = formats.is_none_or(|formats| formats.iter().any(|format| format == "markdown"));
        (!sections.is_empty() || rules.is_some()).then(|| Hovering {
            sections,
            range: view.range(place),
            is_markdown,
            rules,
        })
    }
}

/// A rule by its number, its name and its place.
fn title(grammar: &Grammar, rule: &Rule) -> String {
    let name: String = rule.name.as_ref().map_or(String::new(), |name| format!(" `{name}`"));
    let path: &std::path::Path = rule.span.source().name().as_ref();
    let file: String = match rule.span.source().name() == grammar.source.name() {
        true => String::new(),
        false => format!(" of `{}`", path.file_name().unwrap_or_default().display()),
    };
    format!("rule {}{name} (line {}{file})", rule.number, rule.span.line())
}

fn rule_text(grammar: &Grammar, rule: &Rule) -> String {
    if grammar.dialect == Dialect::Native { grammar.rule_text(rule) } else { rule.span.text().trim().to_owned() }
}

fn verdict(grammar: &Grammar, rule: &Rule, standing: &Standing) -> String {
    match standing {
        Standing::Wins(tree) => {
            let proviso: &str = if rule.asks_host() { ", if the host agrees" } else { "" };
            format!("The smallest tree on which it wins is `{tree}`{proviso}.")
        }
        Standing::Loses(winners) if winners.is_empty() => "It never wins, since no tree matches it.".to_owned(),
        Standing::Loses(winners) => {
            let named = winners.iter().take(NAMES).map(|&id| &grammar.rules[id]);
            let mut named: Vec<String> =
                named.map(|it| format!("{}, `{}`", title(grammar, it), rule_text(grammar, it))).collect();
            named.extend((winners.len() > NAMES).then(|| format!("{} more", winners.len() - NAMES)));
            format!("It never wins. It is always beaten by {}.", named.join(", or by "))
        }
        Standing::Unknown => "No small tree was found on which it wins, but it is not known to lose.".to_owned(),
    }
}

fn standing(grammar: &Grammar, rules: &[RuleId]) -> String {
    let shown: &[RuleId] = &rules[..rules.len().min(MEMBERS)];
    let found: Vec<Standing> = standings(grammar, shown).unwrap_or_else(|_| vec![Standing::Unknown; shown.len()]);
    let mut all = shown.iter().map(|&id| &grammar.rules[id]).zip(&found);
    if rules.len() == 1
        && let Some((rule, standing)) = all.next()
    {
        return format!(
            "{}\n\nRule {}. {}",
            block(&rule_text(grammar, rule)),
            rule.number,
            verdict(grammar, rule, standing)
        );
    }
    let item = |(rule, standing): (&Rule, &Standing)| {
        format!("- Rule {}, `{}`. {}", rule.number, rule_text(grammar, rule), verdict(grammar, rule, standing))
    };
    let more: Option<String> = (rules.len() > MEMBERS).then(|| format!("- And {} more.", rules.len() - MEMBERS));
    format!(
        "This stands for {} rules:\n\n{}",
        rules.len(),
        all.map(item).chain(more).collect::<Vec<String>>().join("\n")
    )
}

impl Hovering {
    pub fn is_slow(&self) -> bool {
        self.rules.is_some()
    }

    /// What ends the search early.
    pub fn interrupt(&self) -> Interrupt {
        self.rules.as_ref().map(|(grammar, _)| grammar.interrupt.clone()).unwrap_or_default()
    }

    pub fn finish(mut self) -> Hover {
        self.sections.extend(self.rules.map(|(grammar, rules)| standing(&grammar, &rules)));
        let (mut value, mut kind): (String, MarkupKind) = (self.sections.join("\n\n---\n\n"), MarkupKind::Markdown);
        if !self.is_markdown {
            let lines: Vec<&str> =
                value.lines().filter(|line| !line.starts_with("```") && !line.starts_with("~~~~")).collect();
            (value, kind) = (lines.join("\n"), MarkupKind::PlainText);
        }
        Hover { contents: HoverContents::Markup(MarkupContent { kind, value }), range: Some(self.range) }
    }
}
