//! A rule's templates, as lines whose holes the reducer can fill.

use super::registers::View;
use super::{Reader, error};
use crate::target::description::{Action, Expression, Operand, Piece, Values, ViewId};
use indexmap::IndexSet;
use selgen::grammar::{self, Expr, Hole, Rule, Slot};
use selgen::spec::Parsed;
use selgen_allocator::Register;
use selgen_ir::Op;

impl Reader<'_> {
    pub(super) fn templates(&mut self, rule: &Rule, action: &mut Action) -> Parsed<()> {
        let mut labels: IndexSet<&str> = IndexSet::new();
        for template in &rule.templates {
            let mut line: Vec<Piece> = Vec::new();
            for piece in &template.pieces {
                if let grammar::Piece::Hole { hole, format: Some(format), span } = piece
                    && let Some(kind) = self.target.literals.iter().position(|kind| kind.name == *format)
                {
                    let value: Result<Piece, String> = self.piece(rule, action, hole, None);
                    let pieces = value.and_then(|value| self.literal(rule, action, kind, value));
                    line.extend(pieces.map_err(|cause| error(span, cause))?);
                    continue;
                }
                line.push(match piece {
                    grammar::Piece::Text(text) => Piece::Text(text.clone()),
                    grammar::Piece::Hole { hole: Hole::Label(name), .. } => {
                        Piece::Label(labels.insert_full(name).0 as u32)
                    }
                    grammar::Piece::Hole { hole, format, span } => {
                        self.piece(rule, action, hole, format.as_deref()).map_err(|cause| error(span, cause))?
                    }
                });
            }
            action.lines.push(line);
        }
        if self.prints_its_leaf(rule) {
            let payload: Result<Piece, String> = self.piece(rule, action, &Hole::Payload(0), None);
            action.lines.push(vec![payload.map_err(|cause| error(&rule.span, cause))?]);
        }
        action.labels = labels.len() as u32;
        Ok(())
    }

    fn piece(&mut self, rule: &Rule, action: &Action, hole: &Hole, format: Option<&str>) -> Result<Piece, String> {
        let value: Expr = match *hole {
            Hole::Out => {
                let values: Option<&Values> = self.target.nonterminals[action.nonterminal].class.values();
                let values: Values = values.cloned().ok_or("only a rule for a register has `{out}`")?;
                let registers: Vec<Register> = action.fixed_out.map_or(values.registers, |fixed| vec![fixed]);
                return Ok(Piece::Out(self.view(format, &registers)?.unwrap_or(values.view)));
            }
            Hole::Scratch(index) => {
                return Ok(Piece::Scratch(index, self.view(format, &action.scratch[index])?.unwrap_or_default()));
            }
            Hole::Operand(node) | Hole::Payload(node) => {
                let index: usize = action.operand_at(node);
                let operand: &Operand = &action.operands[index];
                let registers: Vec<Register> = match (operand.fixed, self.operand_values(rule, operand)) {
                    (Some(fixed), _) => vec![fixed],
                    (None, values) => values.map(|values| values.registers.clone()).unwrap_or_default(),
                };
                match self.operator(rule, node) {
                    "REGISTERS" => return Ok(Piece::List(format.unwrap_or(", ").to_owned())),
                    name if format.is_some() && (name == "LABEL" || self.is_symbol(rule, node)) => {
                        return Err(format!("a symbol has no formats{}", self.pool_formats()));
                    }
                    name if name.is_empty() || self.is_name(rule, node) => {
                        return Ok(Piece::Operand(index, self.view(format, &registers)?));
                    }
                    _ => Expr::Value(node, Slot::Payload),
                }
            }
            Hole::Value(ref value) => value.clone(),
            Hole::Label(_) => return Err("a label has no formats".to_owned()),
        };
        let expression: Expression = self.expression(rule, action, &value)?;
        match format {
            None => Ok(Piece::Decimal(expression)),
            Some("hex") => Ok(Piece::Hex(expression)),
            Some("real") if matches!(value, Expr::Value(node, _) if self.op(rule, node) == Some(Op::ConstF32)) => {
                Ok(Piece::Real(Expression::Widened(expression.into())))
            }
            Some("real") => Ok(Piece::Real(expression)),
            Some(other) => {
                Err(format!("the formats of a number are `hex` and `real`, not `{other}`{}", self.pool_formats()))
            }
        }
    }

    /// The end of a message about a wrong format, if it may be a misspelt kind of literal.
    fn pool_formats(&self) -> String {
        let names: Vec<&str> = self.target.literals.iter().map(|kind| &*kind.name).collect();
        if names.is_empty() { String::new() } else { format!("; the spec's pools hold `{}`", names.join("`, `")) }
    }

    /// Whether a node is a leaf that prints as a name, and has no number.
    fn is_name(&self, rule: &Rule, node: usize) -> bool {
        self.operator(rule, node) == "LABEL" || self.is_symbol(rule, node) || self.temp_type(rule, node).is_some()
    }

    /// The view that `format` asks for, which each of `registers` must have.
    fn view(&mut self, format: Option<&str>, registers: &[Register]) -> Result<Option<ViewId>, String> {
        let Some(format) = format else { return Ok(None) };
        let unknown = || format!("the format of a register is a number of bits, `low` or `high`, not `{format}`");
        let view: View = View::parse(format).ok_or_else(unknown)?;
        match registers.iter().find(|&&register| self.registers.name(register, &view).is_none()) {
            Some(&register) => Err(format!("`{}` has no name for `{format}`", self.registers[register].name)),
            None => Ok(Some(self.registers.view(view))),
        }
    }

    pub(super) fn expression(&self, rule: &Rule, action: &Action, value: &Expr) -> Result<Expression, String> {
        let convert = |value: &Expr| self.expression(rule, action, value);
        Ok(match value {
            Expr::Integer(value) => Expression::Integer(*value),
            Expr::Value(node, _) if self.is_name(rule, *node) => {
                let leaf: &str = self.operator(rule, *node);
                return Err(format!("a `{leaf}` is not a number that a template can compute with"));
            }
            Expr::Value(node, _) => Expression::Payload(action.operand_at(*node)),
            Expr::Unary(op, a) => Expression::Unary(*op, convert(a)?.into()),
            Expr::Binary(op, a, b) => Expression::Binary(*op, [convert(a)?, convert(b)?].into()),
        })
    }
}
