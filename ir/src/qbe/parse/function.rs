//! `function`: reads blocks of instructions, and numbers the temporaries and the labels.

use super::{Parsed, Parser};
use crate::qbe::check::{Names, check};
use crate::qbe::lexer::{Kind, Token};
use crate::qbe::opcode::{Opcode, part};
use crate::qbe::syntax::*;
use crate::tree::{MAX_LINES, MAX_SIZE, ProcId, Symbol, Type};
use rustc_hash::FxHashMap;
use selgen_source::shorten;

/// A function that is being read.
#[derive(Default)]
struct Body<'s> {
    function: Function,
    names: Names<'s>,
    temps: FxHashMap<&'s str, Temp>,
    /// The index in `labels` of each. Until the function ends, jumps and phis name blocks by those.
    label_indices: FxHashMap<&'s str, u32>,
    /// The first mention of each label, and its block.
    labels: Vec<(Token<'s>, Option<u32>)>,
    /// Whether the last block has no jump yet.
    is_open: bool,
}

impl<'s> Body<'s> {
    fn temp(&mut self, name: &'s str) -> Temp {
        *self.temps.entry(name).or_insert_with(|| {
            self.names.temps.push(name);
            self.names.temps.len() as Temp - 1
        })
    }

    fn label(&mut self, token: Token<'s>) -> u32 {
        *self.label_indices.entry(token.text).or_insert_with(|| {
            self.labels.push((token, None));
            self.labels.len() as u32 - 1
        })
    }

    fn close(&mut self, jump: Jump, line: u32) {
        if let Some(block) = self.function.blocks.last_mut().filter(|_| self.is_open) {
            (block.instructions.end, block.jump, block.line) = (self.function.instructions.len(), jump, line);
        }
        self.is_open = false;
    }
}

/// Parameters or arguments, and how many of them stand before `...`.
type List<T> = (Vec<(Abi, T)>, Option<u32>);

impl<'s> Parser<'s, '_> {
    pub(super) fn function(&mut self, symbol: Symbol) -> Parsed {
        let mut body: Body<'s> = Body::default();
        let result: Option<Abi> = if self.token.kind == Kind::Symbol { None } else { Some(self.abi()?) };
        let id: ProcId = ProcId::new(self.shared.program.functions.len());
        let (name, line): (String, u32) = self.defined_symbol(Definition::Function(id))?;
        let (params, named): List<Temp> = self.list(true, |parser| {
            let token: Token<'s> = parser.expect(Kind::Temp, "a temporary such as `%name`")?;
            if body.temps.contains_key(token.text) {
                return Err(parser.error(token, format!("two parameters are called `{}`", shorten(token.text))));
            }
            Ok(body.temp(token.text))
        })?;
        let (is_variadic, debug_file): (bool, Option<usize>) = (named.is_some(), self.shared.debug_file);
        body.function = Function { name, symbol, line, debug_file, params, is_variadic, result, ..Function::default() };
        self.skip_lines()?;
        self.expect_sign(b'{')?;
        while self.skip_lines()? != Kind::Sign(b'}') || body.function.blocks.is_empty() {
            self.line(&mut body)?;
            self.expect(Kind::Newline, "the end of the line")?;
        }
        if body.is_open {
            return Err(self.error(self.token, "the last block must end with `jmp`, `jnz`, `ret` or `hlt`"));
        }
        self.take()?;
        self.resolve_labels(&mut body)?;
        check(&mut body.function, &body.names, Class::address(&self.layout)).map_err(|Problem { line, message }| {
            self.shared.program.module.source_files().error(&message, line, std::slice::from_ref(self.source))
        })?;
        body.function.instructions.shrink_to_fit();
        self.shared.program.functions.push(body.function);
        Ok(())
    }

    fn resolve_labels(&self, body: &mut Body<'s>) -> Parsed {
        let undefined = |token: Token<'s>| self.error(token, format!("there is no block `{}`", shorten(token.text)));
        let blocks: Vec<u32> =
            body.labels.iter().map(|&(token, block)| block.ok_or_else(|| undefined(token))).collect::<Parsed<_>>()?;
        let resolve = |label: &mut u32| *label = blocks[*label as usize];
        for block in &mut body.function.blocks {
            block.phis.iter_mut().flat_map(|phi| &mut phi.sources).for_each(|(label, _)| resolve(label));
            match &mut block.jump {
                Jump::Always(target) => resolve(target),
                Jump::Test(_, yes, no) => [yes, no].into_iter().for_each(resolve),
                Jump::Return(_) | Jump::Halt => {}
            }
        }
        Ok(())
    }

    fn abi(&mut self) -> Parsed<Abi> {
        let abi: Abi = match (Class::named(self.token.text), part(self.token.text)) {
            (Some(class), _) => Abi::Base(class),
            (_, Some(part)) if part.ty != Type::Int => Abi::Narrow(part),
            _ if self.token.kind == Kind::Type => return self.known_type().map(Abi::Aggregate),
            _ => return Err(self.expected("a type such as `w`, `l`, `s` or `d`")),
        };
        self.take().map(|_| abi)
    }

    /// Takes a list in parentheses, and moves its environment to the front.
    fn list<T>(&mut self, is_heading: bool, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<List<T>> {
        let (mut items, mut named): List<T> = (Vec::new(), None);
        self.expect_sign(b'(')?;
        while !self.eat(b')')? {
            let first: Token<'s> = self.token;
            if named.is_some() && (is_heading || first.text == "...") {
                return Err(self.expected(if is_heading { "`)` after `...`" } else { "only one `...`" }));
            } else if self.eat_word("...")? {
                named = Some(items.len() as u32);
            } else if self.eat_word("env")? {
                if matches!(items.first(), Some((Abi::Environment, _))) {
                    return Err(self.error(first, "there can be only one `env`"));
                }
                items.insert(0, (Abi::Environment, item(self)?));
                named = named.map(|named| named + 1);
            } else {
                items.push((self.abi()?, item(self)?));
            }
            if self.token.kind != Kind::Sign(b')') && !self.eat(b',')? {
                return Err(self.expected("`,` or `)`"));
            }
        }
        Ok((items, named))
    }

    fn value(&mut self, body: &mut Body<'s>) -> Parsed<Value> {
        match self.token.kind {
            Kind::Temp => self.take().map(|token| Value::Temp(body.temp(token.text))),
            Kind::Integer(bits) | Kind::Float(bits) => self.take().map(|_| Value::Bits(bits)),
            _ if self.token.kind == Kind::Symbol || matches!(self.token.text, "extern" | "thread") => {
                // The back end decides by itself which symbols go through the global offset table.
                let mut is_thread_local: bool = false;
                while matches!(self.token.text, "extern" | "thread") {
                    is_thread_local |= self.take()?.text == "thread";
                }
                self.used_symbol(is_thread_local).map(Value::Symbol)
            }
            _ => Err(self.expected("a temporary, a constant or a symbol")),
        }
    }

    /// Takes a label, an instruction or a jump.
    fn line(&mut self, body: &mut Body<'s>) -> Parsed {
        let first: Token<'s> = self.token;
        match first.kind {
            Kind::Label => self.start_block(body),
            _ if body.function.blocks.is_empty() => Err(self.expected("a label such as `@start`")),
            _ if !body.is_open => Err(self.expected("a label or `}` after a jump")),
            Kind::Temp => {
                let result: Temp = body.temp(self.take()?.text);
                self.expect_sign(b'=')?;
                let abi: Abi = self.abi()?;
                self.instruction(body, Some((result, abi)))
            }
            Kind::Word if matches!(first.text, "jmp" | "jnz" | "ret" | "hlt") => {
                self.jump(body).map(|jump| body.close(jump, first.line))
            }
            Kind::Word => self.instruction(body, None),
            _ => Err(self.expected("a label, an instruction or a jump")),
        }
    }

    fn start_block(&mut self, body: &mut Body<'s>) -> Parsed {
        let token: Token<'s> = self.take()?;
        let (label, start): (u32, usize) = (body.label(token), body.function.instructions.len());
        body.close(Jump::Always(label), token.line);
        if body.labels[label as usize].1.replace(body.function.blocks.len() as u32).is_some() {
            return Err(self.error(token, format!("two blocks are called `{}`", shorten(token.text))));
        }
        body.function.blocks.push(Block { phis: Vec::new(), instructions: start..start, jump: Jump::Halt, line: 0 });
        body.names.blocks.push(token.text);
        body.is_open = true;
        Ok(())
    }

    fn target(&mut self, body: &mut Body<'s>) -> Parsed<u32> {
        let token: Token<'s> = self.expect(Kind::Label, "a label")?;
        match body.label(token) {
            0 => Err(self.error(token, "nothing may jump to a function's first block")),
            label => Ok(label),
        }
    }

    fn jump(&mut self, body: &mut Body<'s>) -> Parsed<Jump> {
        Ok(match self.take()?.text {
            "jmp" => Jump::Always(self.target(body)?),
            "jnz" => {
                let value: Value = self.value(body)?;
                let yes: u32 = self.expect_sign(b',').and_then(|()| self.target(body))?;
                Jump::Test(value, yes, self.expect_sign(b',').and_then(|()| self.target(body))?)
            }
            "ret" if self.token.kind == Kind::Newline => Jump::Return(Value::None),
            "ret" if body.function.result.is_none() => {
                return Err(self.error(self.token, "the function has no type, so `ret` takes no value"));
            }
            "ret" => Jump::Return(self.value(body)?),
            _ => Jump::Halt,
        })
    }

    fn instruction(&mut self, body: &mut Body<'s>, result: Option<(Temp, Abi)>) -> Parsed {
        let word: Token<'s> = self.expect(Kind::Word, "an instruction")?;
        let (name, address): (&str, Class) = (word.text, Class::address(&self.layout));
        let class: Class = result.map_or(Class::W, |(_, abi)| abi.class(address));
        let opcode: Option<Opcode> = match name {
            "call" => Some(Opcode::Call(body.function.calls.len() as u32)),
            "blit" => Some(Opcode::Blit(0)),
            "dbgloc" => Some(Opcode::Location(0)),
            "phi" => Some(Opcode::Copy),
            _ => Opcode::named(name),
        };
        let mut opcode: Opcode =
            opcode.ok_or_else(|| self.error(word, format!("there is no instruction `{}`", shorten(name))))?;
        if let Some(cause) = misuse(opcode, result.map(|(_, abi)| abi), &body.function, address) {
            return Err(self.error(word, format!("`{name}` {cause}")));
        } else if let ("phi", Some((result, _))) = (name, result) {
            return self.phi(body, word, Phi { result, class, sources: Vec::new(), line: word.line });
        }
        let mut operands: [Value; 2] = [Value::None; 2];
        for (index, _) in opcode.operands(class, address).into_iter().flatten().enumerate() {
            if index > 0 {
                self.expect(Kind::Sign(b','), "`,` and a second operand")?;
            }
            operands[index] = self.value(body)?;
        }
        match &mut opcode {
            Opcode::Call(_) => {
                let (arguments, named): List<Value> = self.list(false, |parser| parser.value(body))?;
                body.function.calls.push(Call { arguments, named, result: result.map(|(_, abi)| abi), direct: None });
            }
            Opcode::Blit(size) => {
                self.expect_sign(b',')?;
                *size = self.number("a constant number of bytes", MAX_SIZE)?;
            }
            Opcode::Location(line) => *line = self.location()?,
            _ => {}
        }
        let result: Option<Temp> = result.map(|(temp, _)| temp);
        body.function.instructions.push(Instruction { opcode, class, result, operands, line: word.line });
        Ok(())
    }

    /// Takes the operands of `dbgloc`, and gives the line.
    fn location(&mut self) -> Parsed<u32> {
        let line: u32 = self.number("a line number", MAX_LINES)?;
        if self.eat(b',')? {
            self.number("a column number", MAX_LINES)?;
        }
        if let Some(index) = self.shared.debug_file {
            let file: &mut DebugFile = &mut self.shared.program.debug_files[index];
            file.lines = file.lines.max(line);
        }
        Ok(line)
    }

    fn phi(&mut self, body: &mut Body<'s>, word: Token<'s>, mut phi: Phi) -> Parsed {
        let block: usize = body.function.blocks.len() - 1;
        if block == 0 {
            return Err(self.error(word, "a function's first block can have no `phi`"));
        } else if body.function.blocks[block].instructions.start < body.function.instructions.len() {
            return Err(self.error(word, "a `phi` must come before the other instructions of its block"));
        }
        while self.token.kind != Kind::Newline && (phi.sources.is_empty() || self.eat(b',')?) {
            let label: u32 = body.label(self.expect(Kind::Label, "a label")?);
            phi.sources.push((label, self.value(body)?));
        }
        body.function.blocks[block].phis.push(phi);
        Ok(())
    }
}

/// Why an instruction cannot have this result, or stand in this function.
fn misuse(opcode: Opcode, result: Option<Abi>, function: &Function, address: Class) -> Option<String> {
    Some(match (opcode, result) {
        (Opcode::Call(_), _) => return None,
        (Opcode::VaStart, _) if !function.is_variadic => "needs a function whose parameters end in `...`".to_owned(),
        (_, None) if opcode.has_result() => "has a result, which must go to a temporary".to_owned(),
        (_, None) => return None,
        (_, Some(_)) if !opcode.has_result() => "has no result".to_owned(),
        (_, Some(Abi::Base(class))) if opcode.gives(class, address) => return None,
        (Opcode::Alloc(_), Some(_)) => format!("gives an address, which has the type `{address}` on this target"),
        (_, Some(Abi::Base(class))) => format!("cannot give a result of type `{class}`"),
        (_, Some(_)) => "needs a result of type `w`, `l`, `s` or `d`".to_owned(),
    })
}
