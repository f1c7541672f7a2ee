//! Reads what stands in an operator's square brackets in a pattern: `CONST[0]`, `CONST[c]`, `CMP[cond=eq, width]`.

use super::cursor::{Cursor, Parsed};
use super::expression::Scope;
use super::pattern::PatternReader;
use crate::grammar::token::{Token, TokenKind};
use crate::grammar::{AttributeId, Binary, Binding, Expr, Grammar, Guard, Intervals, OpId, Reading, Slot};

impl PatternReader<'_, '_> {
    /// One item in the brackets of `node`, whose operator is `op`.
    pub(super) fn value(&mut self, node: usize, op: OpId, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let grammar: &Grammar = &self.reader.grammar;
        let word: Option<&Token> = cursor.peek().filter(|word| word.kind == TokenKind::Name);
        let mut declared = grammar.operators[op].attributes.iter().copied();
        let attribute: Option<AttributeId> =
            word.and_then(|word| declared.find(|&id| word.is(&grammar.attributes[id].name)));
        match (word, attribute) {
            (Some(word), Some(id)) => {
                cursor.take();
                if cursor.eat("=") {
                    return self.literal(node, Slot::Attribute(id), cursor);
                }
                let name: &Token = if cursor.eat("as") { cursor.name("a name for the attribute")? } else { word };
                self.bind(node, name, Slot::Attribute(id), Reading::Integer)
            }
            (Some(word), None) if cursor.sees(1, "=") || cursor.sees(1, "as") => {
                let known = grammar.operators[op].attributes.iter().map(|&id| &grammar.attributes[id].name);
                let message: String = format!("`{}` has no attribute `{}`", grammar.operators[op].name, word.text);
                Err(word.error(message).suggest(&word.text, known))
            }
            // A misspelt constant must not pass for a name, and match every payload.
            (Some(word), None)
                if !self.reader.definitions.contains_key(&*word.text)
                    && !word.text.starts_with(char::is_uppercase)
                    && [",", "]", ":"].iter().any(|sign| cursor.sees(1, sign)) =>
            {
                cursor.take();
                let reading: Reading = match cursor.eat(":") {
                    false => Reading::Integer,
                    true if cursor.eat("f32") => Reading::Single,
                    true if cursor.eat("f64") => Reading::Double,
                    true => return Err(cursor.expected("`f32` or `f64`")),
                };
                self.conditions.push(Guard::IsInteger(node));
                self.bind(node, word, Slot::Payload, reading)
            }
            _ => self.literal(node, Slot::Payload, cursor),
        }
    }

    fn literal(&mut self, node: usize, slot: Slot, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let guard: Guard = Scope::new(self.reader, &[]).membership(Expr::Value(node, slot), cursor)?;
        self.conditions.push(guard);
        Ok(())
    }

    /// A name that an earlier value has asks for an equal one.
    fn bind(&mut self, node: usize, name: &Token, slot: Slot, reading: Reading) -> Parsed<()> {
        let mut earlier = self.nodes.iter().enumerate();
        match earlier.find_map(|(at, each)| Some(Expr::Value(at, each.binding(&name.text)?.slot))) {
            Some(first) => {
                let difference: Expr = Expr::Binary(Binary::Subtract, first.into(), Expr::Value(node, slot).into());
                self.conditions.push(Guard::In(difference, Intervals::new([(0, 0)])));
            }
            None if name.is("out") => {
                return Err(name.error("`out` is the rule's result, so no value can have that name"));
            }
            None => {
                self.check_new_name(node, name)?;
                self.nodes[node].bindings.push(Binding { name: name.text.to_string(), slot, reading });
            }
        }
        Ok(())
    }
}
