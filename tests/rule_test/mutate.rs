//! Makes mutants of a target's text. It knows no processor: a new mnemonic is one that the spec has elsewhere.

use selgen::Spec;
use selgen::grammar::Kind;
use selgen::grammar::{Grammar, Hole, Piece, Rule, Symbol, Template};
use selgen_backends::Target;
use std::collections::BTreeSet;
use std::ops::Range;

pub const KINDS: [&str; 4] = ["mnemonic", "operands", "guard", "clobber"];

pub struct Mutant {
    pub kind: &'static str,
    /// The line that was changed, as it is now.
    pub changed: String,
    pub text: String,
}

/// The ranges of the lines of code, without their ends.
fn code_lines(text: &str) -> Vec<Range<usize>> {
    let (mut lines, mut at, mut inside) = (Vec::new(), 0, false);
    for line in text.split_inclusive('\n') {
        if line.starts_with("```") {
            inside = line.starts_with("```selgen");
        } else if inside {
            lines.push(at..at + line.trim_end().len());
        }
        at += line.len();
    }
    lines
}

/// A template's mnemonic up to any hole, its number of commas, and its operands with each hole as its kind.
fn mnemonic(target: &Target, rule: &Rule, template: &Template) -> Option<(String, usize, String)> {
    let kind =
        |nonterminal: usize| target.preferred_register(nonterminal).map_or(nonterminal.to_string(), str::to_owned);
    let text = |piece: &Piece| match piece {
        Piece::Text(text) => text.clone(),
        Piece::Hole { hole: Hole::Out, .. } => format!("{{{}}}", kind(rule.lhs.index())),
        Piece::Hole { hole: Hole::Operand(node), .. } if let Symbol::Nonterminal(id) = rule.pattern[*node].symbol => {
            format!("{{{}}}", kind(id.index()))
        }
        Piece::Hole { .. } => "{}".to_owned(),
    };
    let line: String = template.pieces.iter().map(text).collect();
    let (word, rest) = line.split_at(line.find([' ', '{']).unwrap_or(line.len()));
    word.starts_with(char::is_alphabetic).then(|| (word.to_owned(), rest.matches(',').count(), rest.to_owned()))
}

/// How unlike two words are: the letters outside their common start and end.
fn difference(a: &str, b: &str) -> usize {
    let start = a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count();
    let end = a[start..].bytes().rev().zip(b[start..].bytes().rev()).take_while(|(a, b)| a == b).count();
    a.len().max(b.len()) - start - end
}

type Edit = (&'static str, Range<usize>, String);

/// Each instruction gets the nearest other mnemonic with operands like its own, and each two neighbouring holes are swapped.
fn template_edits(text: &str, grammar: &Grammar, target: &Target) -> Vec<Edit> {
    let instructions = grammar.rules.iter().filter(|rule| grammar.nonterminals[rule.lhs].kind != Kind::Text);
    let known: BTreeSet<_> =
        instructions.flat_map(|rule| rule.templates.iter().filter_map(|line| mnemonic(target, rule, line))).collect();
    let (mut edits, mut seen) = (Vec::new(), BTreeSet::new());
    for rule in grammar.rules.iter() {
        for template in rule.templates.iter().filter(|template| seen.insert(template.span.range().start)) {
            let range = template.span.range();
            let start = range.start + usize::from(text[range.clone()].starts_with('"'));
            let written = text[start..range.end].trim_end_matches('"');
            if let Some((old, commas, shape)) =
                mnemonic(target, rule, template).filter(|_| grammar.nonterminals[rule.lhs].kind != Kind::Text)
            {
                let others = known.iter().filter(|(word, count, _)| *word != old && *count == commas);
                // An operand may start inside the first word, and then stays.
                let word = written.split(' ').next().unwrap();
                let end = if shape.starts_with('{') { word.rfind('{').unwrap() } else { word.len() };
                let alike = others.filter(|other| other.2.starts_with('{') == shape.starts_with('{'));
                if let Some((new, ..)) = alike.min_by_key(|other| (other.2 != shape, difference(&other.0, &old))) {
                    edits.push(("mnemonic", start..start + end, new.clone()));
                }
            }
            let operands =
                if grammar.nonterminals[rule.lhs].kind == Kind::Text { 0 } else { written.find(' ').unwrap_or(0) };
            let ends = |(at, _)| at..at + written[at..].find('}').unwrap() + 1;
            let unescaped = written.replace("{{", "  ");
            let holes: Vec<_> = unescaped.match_indices('{').filter(|&(at, _)| at >= operands).map(ends).collect();
            for pair in holes.windows(2) {
                let (a, b) = (pair[0].clone(), pair[1].clone());
                let swapped = [&written[b.clone()], &written[a.end..b.start], &written[a.clone()]].concat();
                edits.push(("operands", start + a.start..start + b.end, swapped));
            }
        }
    }
    edits
}

/// The values in each pair of parentheses at the start of a text, and where the last ends.
fn tuples(text: &str, start: usize) -> (Vec<Vec<Range<usize>>>, usize) {
    let (mut found, mut depth, mut is_quoted, mut from) = (Vec::<Vec<_>>::new(), 0, false, start);
    for (at, c) in text[start..].char_indices().map(|(at, c)| (start + at, c)) {
        match c {
            '"' if depth > 0 => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '(' if depth == 0 => {
                found.push(Vec::new());
                (depth, from) = (1, at + 1);
            }
            ',' | ')' if depth == 1 => {
                found.last_mut().unwrap().push(from..at);
                (depth, from) = (usize::from(c == ','), at + 2);
            }
            '(' => depth += 1,
            ')' => depth -= 1,
            _ if depth == 0 && !c.is_whitespace() => return (found, at),
            _ => {}
        }
    }
    (found, text.len())
}

/// In the heading of a family, each mnemonic, suffix, width or condition becomes that of the next member.
fn family_edits(text: &str, line: Range<usize>) -> Vec<Edit> {
    let heading = &text[line.clone()];
    let Some(first) = heading.find(") in (").filter(|_| heading.trim_start().starts_with("for (")) else {
        return Vec::new();
    };
    let (members, end) = tuples(text, line.start + first + ") in".len());
    let indent = |line: &str| line.len() - line.trim_start().len();
    let below = text[text[..end].rfind('\n').unwrap() + 1..].lines();
    let body: Vec<_> = below.take_while(|line| line.is_empty() || indent(line) > indent(heading)).collect();
    let is_printed = |name: &str| {
        let templates = body.iter().flat_map(|line| line.split('"').skip(1).step_by(2));
        let holes = templates.flat_map(|template| template.split(['{', '}']).skip(1).step_by(2));
        holes.flat_map(|hole| hole.split(|c: char| !c.is_alphanumeric())).any(|word| word == name)
            || body.iter().any(|line| line.contains(&format!("condition {name}")))
    };
    let mut edits = Vec::new();
    let names = heading[heading.find('(').unwrap() + 1..first].split(", ");
    for (column, _) in names.enumerate().filter(|(_, name)| is_printed(name)) {
        for (member, next) in members.iter().zip(members.iter().cycle().skip(1)) {
            edits.push(("mnemonic", member[column].clone(), text[next[column].clone()].to_owned()));
        }
    }
    edits
}

fn number(word: &str) -> Option<i128> {
    let digits = word.trim_start_matches('-');
    let size = digits.strip_prefix("0x").map_or(digits.parse(), |hex| i128::from_str_radix(hex, 16)).ok()?;
    Some(if word.starts_with('-') { -size } else { size })
}

/// Each guard is dropped and each of its bounds moved out by one. Each clobber, `early` and `fixed` is dropped.
fn word_edits(line: &str) -> Vec<Edit> {
    let head = line.split('"').next().unwrap();
    let parts = head.split([' ', ',', '(', ')']).filter(|word| !word.is_empty());
    let words: Vec<_> = parts.map(|word| (word.as_ptr() as usize - line.as_ptr() as usize, word)).collect();
    let (mut edits, mut clause) = (Vec::new(), "");
    for (index, &(at, word)) in words.iter().enumerate() {
        let (range, before) = (at..at + word.len(), index.checked_sub(1).map_or((0, ""), |index| words[index]));
        let mut widen = |range: Range<usize>, new: String| edits.push(("guard", range, new));
        match (word.split_once("..=").and_then(|(low, high)| number(low).zip(number(high))), number(word), before.1) {
            (Some((low, high)), ..) => {
                widen(range.clone(), format!("{}..={high}", low - 1));
                widen(range.clone(), format!("{low}..={}", high + 1));
            }
            (_, Some(value), "==") => widen(before.0..range.end, format!("in {value}..={}", value + 1)),
            (_, Some(value), ">" | ">=") => widen(range.clone(), (value - 1).to_string()),
            (_, Some(value), "<" | "<=") => widen(range.clone(), (value + 1).to_string()),
            _ if word == "when" => widen(at..head.find(" cost ").unwrap_or(head.len()), String::new()),
            _ => {}
        }
        let is_keyword =
            |word: &str| ["clobber", "fixed", "early", "scratch", "tie", "condition", "size"].contains(&word);
        if is_keyword(word) {
            clause = word;
        }
        if word == "early" || (!is_keyword(word) && ["clobber", "fixed"].contains(&clause)) {
            let is_alone = before.1 == clause && words.get(index + 1).is_none_or(|next| is_keyword(next.1));
            edits.push(("clobber", if is_alone && word != "early" { before.0 } else { at }..range.end, String::new()));
        }
    }
    edits
}

pub fn mutants(name: &str, text: &str) -> Vec<Mutant> {
    let spec = Spec::parse(name, text).unwrap();
    let mut edits = template_edits(text, spec.grammar(), &Target::new(&spec).unwrap());
    for line in code_lines(text) {
        edits.extend(family_edits(text, line.clone()));
        let found = word_edits(&text[line.clone()]);
        edits.extend(found.into_iter().map(|(kind, at, new)| (kind, line.start + at.start..line.start + at.end, new)));
    }
    edits.retain(|(_, range, new)| text[range.clone()] != **new);
    edits.sort_by_key(|(_, range, _)| range.start);
    let mutant = |(kind, range, new): Edit| {
        let text = [&text[..range.start], &new, &text[range.end..]].concat();
        let line = text[text[..range.start].rfind('\n').unwrap() + 1..].lines().next().unwrap();
        Mutant { kind, changed: line.split_whitespace().collect::<Vec<_>>().join(" "), text }
    };
    edits.into_iter().map(mutant).collect()
}

/// The lines of the rules that differ in a mutant, or nothing if it is no target any more.
pub fn changed_lines(original: &Spec, mutant: &str) -> Option<BTreeSet<usize>> {
    let spec = Spec::parse("mutant.md", mutant).ok()?;
    Target::new(&spec).ok()?;
    let rules = |spec: &Spec| {
        let target = Target::new(spec).unwrap();
        let rules = spec.grammar().rules.iter().zip(target.dump_rules());
        rules
            .map(|(rule, action)| (rule.span.line(), format!("{} {action}", spec.grammar().rule_text(rule))))
            .collect::<Vec<_>>()
    };
    Some(rules(original).into_iter().zip(rules(&spec)).filter(|(old, new)| old != new).map(|(_, new)| new.0).collect())
}
