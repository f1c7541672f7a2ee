//! What lburg's templates and costs mean to lcc, as far as that can be told without a C compiler.

use crate::grammar::{BurgRule, Hole, Piece, Rule, Symbol, Template};
use selgen_source::Span;

impl Rule {
    /// The cost of an iburg or lburg rule as it is written, if that is a number.
    pub(crate) fn written_cost(&self) -> Option<i128> {
        let burg: &BurgRule = self.burg.as_ref()?;
        // lburg itself reads a chain rule's cost, in decimal. The C compiler reads the others.
        let is_chain: bool = matches!(self.pattern[0].symbol, Symbol::Nonterminal(_));
        match burg.cost.as_str() {
            "" => Some(0),
            list if burg.template.is_none() => list.split(',').next()?.parse().ok(),
            cost => cost.parse().ok().filter(|_| is_chain).or_else(|| c_integer(cost)),
        }
    }

    /// An lburg rule from its template on, which may start on a later line than the rule does.
    pub(crate) fn lburg_tail(&self) -> Span {
        let template: &str = self.burg.as_ref().and_then(|burg| burg.template.as_deref()).unwrap_or("");
        let offset: usize = self.span.text().find(&format!("\"{template}\"")).unwrap_or(0);
        self.span.source().span(self.span.range().start + offset..self.span.range().end)
    }
}

/// C text without the blanks and parentheses at its ends. Those may not have been partners, so the
/// result is fit only to be compared with a known form.
pub fn bare(mut text: &str) -> &str {
    while let Some(inside) = text.trim().strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
        text = inside;
    }
    text.trim()
}

/// The value of a C integer constant, with or without a sign.
fn c_integer(text: &str) -> Option<i128> {
    let text: &str = bare(text).trim_end_matches(['u', 'U', 'l', 'L']);
    let (sign, digits): (i128, &str) =
        text.strip_prefix('-').map_or((1, text.trim_start_matches('+')), |rest| (-1, rest.trim_start()));
    let value: Option<i128> = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => i128::from_str_radix(&digits[2..], 16).ok(),
        [b'0', b'0'..=b'9', ..] => i128::from_str_radix(digits, 8).ok(),
        [b'0'..=b'9', ..] => digits.parse().ok(),
        _ => None,
    };
    value.filter(|value| u64::try_from(*value).is_ok()).map(|value| sign * value)
}

/// The bounds in `range(a, LO, HI)`, which costs 0 between them and never matches elsewhere.
pub fn range(cost: &str) -> Option<(i128, i128)> {
    let arguments: &str = bare(cost).strip_prefix("range")?.trim_start().strip_prefix('(')?.strip_suffix(')')?;
    match arguments.split(',').collect::<Vec<&str>>()[..] {
        [node, low, high] if node.trim() == "a" => Some((c_integer(low)?, c_integer(high)?)),
        _ => None,
    }
}

/// One template for each line. `%0` to `%9` are operands, `%a` is the payload and `%c` the result.
pub fn templates(rule: &Rule, written: &Span) -> Vec<Template> {
    let text: &str = written.text();
    // `?` lets lcc drop the first instruction where it would move a register to itself.
    let mut chars = text.strip_prefix('?').unwrap_or(text).chars().peekable();
    let mut lines: Vec<Vec<Piece>> = vec![Vec::new()];
    while let Some(c) = chars.next() {
        let hole = |hole: Hole| Piece::Hole { hole, format: None, span: written.clone() };
        let piece: Piece = match (c, chars.next_if(|_| c == '%' || c == '\\')) {
            ('\\', Some('n')) => {
                lines.push(Vec::new());
                continue;
            }
            ('\\', Some('t')) => Piece::Text("\t".to_owned()),
            ('\\', Some('r')) => Piece::Text("\r".to_owned()),
            ('\\', Some(first @ ('0'..='7' | 'x'))) => {
                let radix: u32 = if first == 'x' { 16 } else { 8 };
                let digits = std::iter::from_fn(|| chars.next_if(|c| c.is_digit(radix))?.to_digit(radix)).take(2);
                let byte: u32 = digits.fold(first.to_digit(8).unwrap_or(0), |byte, digit| byte * radix + digit);
                Piece::Text(char::from(byte as u8).to_string())
            }
            ('\\', Some(c @ ('\\' | '\'' | '?'))) | ('%', Some(c @ '%')) => Piece::Text(c.to_string()),
            ('%', Some('a')) => hole(Hole::Payload(0)),
            ('%', Some('c')) => hole(Hole::Out),
            ('%', Some(digit))
                if let Some((node, _)) = digit.to_digit(10).and_then(|at| rule.operands().nth(at as usize)) =>
            {
                hole(Hole::Operand(node))
            }
            (c, next) => Piece::Text([Some(c), next].into_iter().flatten().collect()),
        };
        let last: usize = lines.len() - 1;
        match (lines[last].last_mut(), piece) {
            (Some(Piece::Text(before)), Piece::Text(more)) => *before += &more,
            (_, piece) => lines[last].push(piece),
        }
    }
    lines.pop_if(|last| last.is_empty());
    lines.into_iter().map(|pieces| Template { span: written.clone(), pieces }).collect()
}

/// Whether a template asks for something that only lcc has: a second symbol, the frame's size, or an
/// operand that the rule lacks.
pub fn has_foreign_hole(rule: &Rule, template: &str) -> bool {
    let is_foreign = |after: &str| match after.chars().next() {
        Some(digit @ '0'..='9') => digit as usize - '0' as usize >= rule.operands().count(),
        next => matches!(next, Some('b' | 'F')),
    };
    template.replace("%%", "").split('%').skip(1).any(is_foreign)
}
