//! What lburg's templates and costs mean to lcc, as far as that can be told without a C compiler.

use crate::grammar::{Hole, Piece, Rule, Template};
use selgen_source::Span;

/// The value of a C integer constant with no suffix.
pub fn c_integer(text: &str) -> Option<i128> {
    let text: &str = text.trim();
    let (sign, digits): (i128, &str) =
        text.strip_prefix('-').map_or((1, text.trim_start_matches('+')), |rest| (-1, rest.trim_start()));
    let value: Option<i128> = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => i128::from_str_radix(&digits[2..], 16).ok(),
        [b'0', b'0'..=b'9', ..] => i128::from_str_radix(digits, 8).ok(),
        [b'0'..=b'9', ..] => digits.parse().ok(),
        _ => None,
    };
    value.filter(|value| *value >= 0).map(|value| sign * value)
}

/// The bounds in `range(a, LO, HI)`, which costs 0 between them and never matches elsewhere.
pub fn range(cost: &str) -> Option<(i128, i128)> {
    let arguments: &str = cost.strip_prefix("range")?.trim_start().strip_prefix('(')?.strip_suffix(')')?;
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
