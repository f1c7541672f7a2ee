//! The body of a function: its blocks, and the names and uses of its locals.

use super::Parser;
use super::attributes::refusal;
use crate::llvm::lexer::{Kind, Lexer};
use crate::llvm::syntax::{Body, Function, Instruction, Local, LocalId, Name, Names, Opcode, Operand, Value};
use crate::llvm::types::Ty;
use crate::llvm::{Outcome, invalid};

impl<'s> Parser<'_, 's> {
    /// Reads a body from its `{` on.
    pub fn body(mut self, function: &Function<'s>, may_unwind: bool) -> Outcome<Body<'s>> {
        (self.may_unwind, self.body.names) = (may_unwind, Names::new(self.lexer.rest()));
        if let Some(word) = function.traits.refused {
            return Err(refusal(word));
        }
        for &name in &function.names {
            self.define(name)?;
        }
        self.lexer.expect("{")?;
        loop {
            let name: Option<&'s str> = (self.lexer.token.kind == Kind::Label).then_some(self.lexer.token.text);
            let block: LocalId = self.define(name)?;
            if name.is_some() {
                self.lexer.advance();
            }
            self.body.locals[block].block = Some(self.body.blocks.len() as u32);
            self.body.labels.push(block);
            self.block = Some(block);
            let instructions: Vec<Instruction<'s>> = self.instructions()?;
            self.body.blocks.push(instructions);
            while self.lexer.eat("uselistorder") {
                self.operand().and_then(|_| self.lexer.expect(",")).and_then(|()| self.lexer.skip_brackets())?;
            }
            if self.lexer.eat("}") {
                return self.finish().map(|()| self.body);
            }
        }
    }

    fn instructions(&mut self) -> Outcome<Vec<Instruction<'s>>> {
        let mut instructions: Vec<Instruction<'s>> = Vec::with_capacity(8);
        while instructions.last().is_none_or(|last| !last.opcode.is_terminator()) {
            if self.lexer.token.kind == Kind::Group {
                self.lexer.advance();
                self.lexer.skip_brackets()?;
                continue;
            }
            let start: Lexer<'s> = self.lexer;
            let mut instruction: Instruction<'s> = self.statement().map_err(|failure| {
                let location: Option<u32> = failure.is_unsupported.then(|| next_location(start)).flatten();
                failure.at(start.token.at, location)
            })?;
            let is_phi = |instruction: &Instruction<'s>| matches!(instruction.opcode, Opcode::Phi);
            if is_phi(&instruction) && instructions.last().is_some_and(|last| !is_phi(last)) {
                return Err(start.error("a `phi` must be at the start of its block"));
            }
            let jump: Option<Instruction<'s>> = jump_after(&mut instruction);
            instructions.push(instruction);
            instructions.extend(jump);
        }
        Ok(instructions)
    }

    fn statement(&mut self) -> Outcome<Instruction<'s>> {
        let at: usize = self.lexer.token.at;
        let name: Option<&'s str> = (self.lexer.token.kind == Kind::Local).then(|| self.lexer.advance().text);
        if name.is_some() {
            self.lexer.expect("=")?;
        }
        let mut instruction: Instruction<'s> = Instruction { at, ..self.instruction()? };
        if instruction.ty != Ty::VOID {
            instruction.result = Some(self.define(name).map_err(|failure| invalid(failure.message))?);
        } else if name.is_some() {
            return Err(invalid("this instruction has no result"));
        }
        while self.lexer.eat(",") {
            if matches!(instruction.opcode, Opcode::Br) && self.lexer.token.text == "prof" {
                self.body.weights.extend(self.lexer.peek().text.parse::<u32>().ok().map(|node| (at, node)));
            }
            self.attachment(&mut instruction.location)?;
        }
        Ok(instruction)
    }

    fn local(&mut self, name: Name<'s>) -> LocalId {
        *self.body.names.entry(name).get_or_insert_with(|| {
            self.body.locals.push(Local::default());
            LocalId::new(self.body.locals.len() - 1)
        })
    }

    fn define(&mut self, text: Option<&'s str>) -> Outcome<LocalId> {
        let name: Name<'s> = text.map_or(Name::Number(self.unnamed), Name::new);
        if let Name::Number(number) = name {
            self.unnamed = number.saturating_add(1);
        }
        let id: LocalId = self.local(name);
        if std::mem::replace(&mut self.body.locals[id].is_defined, true) {
            return Err(self.lexer.error(format!("`%{}` is defined twice", text.unwrap_or("…"))));
        }
        Ok(id)
    }

    /// Takes the name of a local that is used.
    pub(super) fn used(&mut self) -> LocalId {
        let name: Name<'s> = Name::new(self.lexer.advance().text);
        let id: LocalId = self.local(name);
        self.body.locals[id].uses += 1;
        self.body.locals[id].user = self.block;
        id
    }

    pub(super) fn block_name(&mut self) -> Outcome<LocalId> {
        let name: Name<'s> = Name::new(self.lexer.take(Kind::Local, "a block")?);
        Ok(self.local(name))
    }

    /// What is known of an operand, if it is a local.
    pub(super) fn local_of(&mut self, operand: &Operand<'s>) -> Option<&mut Local> {
        if let Value::Local(id) = operand.value { Some(&mut self.body.locals[id]) } else { None }
    }
}

/// Splits off the jump that ends an `invoke`.
fn jump_after<'s>(call: &mut Instruction<'s>) -> Option<Instruction<'s>> {
    let is_invoke: bool = matches!(call.opcode, Opcode::Call(_)) && !call.blocks.is_empty();
    is_invoke.then(|| {
        let blocks: Vec<LocalId> = std::mem::take(&mut call.blocks);
        Instruction { opcode: Opcode::Br, ty: Ty::VOID, operands: Vec::new(), blocks, result: None, ..*call }
    })
}

/// The first source location from here on, for an instruction that was not read to its end.
fn next_location(mut lexer: Lexer<'_>) -> Option<u32> {
    while lexer.token.kind != Kind::End {
        if lexer.token.kind == Kind::Metadata && lexer.token.text == "dbg" {
            return lexer.peek().text.parse().ok();
        }
        lexer.advance();
    }
    None
}
