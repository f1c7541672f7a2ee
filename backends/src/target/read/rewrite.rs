//! The template of a `rewrite` rule, which is a tree and not assembly.

use super::{Reader, error};
use crate::target::description::{Action, Class, Expression, Rewritten, Routine};
use selgen::grammar::{Expr, Hole, Piece, Rule, Slot, Template, limits};
use selgen::spec::{Parsed, integer};

#[derive(Clone, Copy, PartialEq)]
enum Item<'a> {
    /// A name, a number or a sign.
    Word(&'a str),
    Hole(&'a Hole),
}

fn items(template: &Template) -> Vec<Item<'_>> {
    let in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '-';
    let mut items: Vec<Item<'_>> = Vec::new();
    for piece in &template.pieces {
        let mut rest: &str = match piece {
            Piece::Text(text) => text.trim_start(),
            Piece::Hole { hole, .. } => {
                items.push(Item::Hole(hole));
                continue;
            }
        };
        while let Some(first) = rest.chars().next() {
            let length: usize = rest.find(|c| !in_word(c)).unwrap_or(rest.len()).max(first.len_utf8());
            items.push(Item::Word(&rest[..length]));
            rest = rest[length..].trim_start();
        }
    }
    items
}

struct Parser<'a, 'g> {
    reader: &'a mut Reader<'g>,
    rule: &'a Rule,
    action: &'a Action,
    rest: &'a [Item<'a>],
}

impl Reader<'_> {
    pub(super) fn rewrite(&mut self, rule: &Rule, action: &mut Action) -> Parsed<()> {
        let ([template], [_], None) = (&rule.templates[..], &rule.constraints[..], rule.tie) else {
            return Err(error(&rule.span, "a `rewrite` has one template, and no other constraint"));
        };
        if action.root.is_none() || matches!(self.target.nonterminals[action.nonterminal].class, Class::Text) {
            return Err(error(&rule.span, "a chain rule or operand text cannot be a `rewrite`"));
        }
        let items: Vec<Item<'_>> = items(template);
        let mut parser: Parser<'_, '_> = Parser { reader: self, rule, action, rest: &items };
        let whole = parser.tree(0).and_then(|tree| match parser.rest {
            [] => Ok(tree),
            _ => Err("there is more after the end of the tree".to_owned()),
        });
        action.rewrite = Some(whole.map_err(|cause| error(&template.span, cause))?);
        Ok(())
    }
}

impl<'a> Parser<'a, '_> {
    fn take(&mut self) -> Option<Item<'a>> {
        self.rest.split_off_first().copied()
    }

    fn eat(&mut self, sign: &str) -> bool {
        self.rest.first() == Some(&Item::Word(sign)) && self.take().is_some()
    }

    fn tree(&mut self, depth: usize) -> Result<Rewritten, String> {
        if depth == limits::DEPTH {
            return Err(limits::over("the depth of a pattern", limits::DEPTH));
        }
        match (self.take(), self.rest.first()) {
            (Some(Item::Hole(&Hole::Operand(node) | &Hole::Payload(node))), _) => {
                Ok(Rewritten::Operand(self.action.operand_at(node)))
            }
            (Some(Item::Word("call")), Some(&Item::Word(name))) if selgen::spec::is_name(name) => {
                self.take();
                let routines: &mut Vec<Routine> = &mut self.reader.target.routines;
                let routine: usize = routines.iter().position(|known| known.name == name).unwrap_or_else(|| {
                    routines.push(Routine { name: name.to_owned(), lines: None });
                    routines.len() - 1
                });
                Ok(Rewritten::Call { routine, arguments: self.children(depth)? })
            }
            (Some(Item::Word(name)), _) => {
                let known = self.reader.grammar.operators.entries().find(|(_, operator)| operator.name == name);
                let (id, known) = known.ok_or_else(|| format!("`{name}` is not an operator, nor `call NAME`"))?;
                let (operator, arity): (String, usize) =
                    (self.reader.target.operators[id.index()].clone(), known.arity);
                let payload: Expression = if self.eat("[") { self.payload()? } else { Expression::Integer(0) };
                match self.children(depth)? {
                    children if children.len() == arity => Ok(Rewritten::Node { operator, payload, children }),
                    children => Err(selgen::spec::operand_count(name, arity, children.len())),
                }
            }
            _ => Err("expected an operator, an operand or `call`; a number is written `CONST[…]`".to_owned()),
        }
    }

    fn payload(&mut self) -> Result<Expression, String> {
        let value: Option<Expr> = match self.take() {
            Some(Item::Word(word)) => match word.strip_prefix('-') {
                Some(digits) => integer(digits).map(|value| Expr::Integer(-value)),
                None => integer(word).map(Expr::Integer),
            },
            Some(Item::Hole(&Hole::Payload(node))) => Some(Expr::Value(node, Slot::Payload)),
            Some(Item::Hole(Hole::Value(value))) => Some(value.clone()),
            _ => None,
        };
        let value: Expr = value.filter(|_| self.eat("]")).ok_or("expected a number and `]` after `[`")?;
        self.reader.expression(self.rule, self.action, &value)
    }

    fn children(&mut self, depth: usize) -> Result<Vec<Rewritten>, String> {
        let mut children: Vec<Rewritten> = Vec::new();
        if self.eat("(") {
            while !self.eat(")") {
                if !children.is_empty() && !self.eat(",") {
                    return Err("expected `,` or `)`".to_owned());
                }
                children.push(self.tree(depth + 1)?);
            }
        }
        Ok(children)
    }
}
