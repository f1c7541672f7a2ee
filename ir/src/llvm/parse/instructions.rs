//! Instructions and constant expressions, with the checks of their types.

use super::Parser;
use super::attributes::refusal;
use crate::llvm::lexer::{Kind as TokenKind, Token};
use crate::llvm::syntax::*;
use crate::llvm::types::{Kind, Member, Ty};
use crate::llvm::{Outcome, invalid, require, unsupported};
use crate::tree::Family;

/// The opcode of an instruction that its name tells all about.
pub fn opcode(word: &str) -> Option<Opcode<'static>> {
    Some(match word {
        "add" => Opcode::Integer(Family::Add),
        "sub" => Opcode::Integer(Family::Sub),
        "mul" => Opcode::Integer(Family::Mul),
        "udiv" => Opcode::Integer(Family::DivU),
        "sdiv" => Opcode::Integer(Family::Div),
        "urem" => Opcode::Integer(Family::ModU),
        "srem" => Opcode::Integer(Family::Mod),
        "shl" => Opcode::Integer(Family::Shl),
        "lshr" => Opcode::Integer(Family::ShrU),
        "ashr" => Opcode::Integer(Family::Shr),
        "and" => Opcode::Integer(Family::And),
        "or" => Opcode::Integer(Family::Or),
        "xor" => Opcode::Integer(Family::Xor),
        "fadd" => Opcode::Float(Family::AddF),
        "fsub" => Opcode::Float(Family::SubF),
        "fmul" => Opcode::Float(Family::MulF),
        "fdiv" => Opcode::Float(Family::DivF),
        "fneg" => Opcode::Float(Family::NegF),
        "frem" => Opcode::FRem,
        "freeze" => Opcode::Freeze,
        "trunc" | "zext" | "ptrtoint" | "ptrtoaddr" | "inttoptr" => Opcode::Cast(Cast::Resize { is_signed: false }),
        "sext" => Opcode::Cast(Cast::Resize { is_signed: true }),
        "fptrunc" | "fpext" => Opcode::Cast(Cast::Float),
        "sitofp" | "uitofp" => Opcode::Cast(Cast::ToFloat { is_signed: word == "sitofp" }),
        "fptosi" | "fptoui" => Opcode::Cast(Cast::ToInteger { is_signed: word == "fptosi" }),
        "bitcast" | "addrspacecast" => Opcode::Cast(Cast::Bits),
        "icmp" => Opcode::ICmp(Family::Eq),
        "fcmp" => Opcode::FCmp(0),
        "select" => Opcode::Select,
        "getelementptr" => Opcode::GetElementPtr { source: Ty::VOID, is_inbounds: false },
        "extractvalue" => Opcode::ExtractValue(0),
        "insertvalue" => Opcode::InsertValue(0),
        "extractelement" => Opcode::ExtractElement,
        "insertelement" => Opcode::InsertElement,
        "shufflevector" => Opcode::ShuffleVector,
        _ => return None,
    })
}

const STATEMENTS: [&str; 17] = [
    "alloca",
    "load",
    "store",
    "fence",
    "cmpxchg",
    "atomicrmw",
    "call",
    "tail",
    "notail",
    "musttail",
    "va_arg",
    "phi",
    "ret",
    "br",
    "switch",
    "indirectbr",
    "unreachable",
];

const EXCEPTIONS: [&str; 8] =
    ["invoke", "resume", "landingpad", "catchswitch", "catchret", "catchpad", "cleanupret", "cleanuppad"];

pub fn is_opcode(word: &str) -> bool {
    opcode(word).is_some() || STATEMENTS.contains(&word) || EXCEPTIONS.contains(&word) || word == "callbr"
}

const COMPARISONS: [(&str, Family); 10] = [
    ("eq", Family::Eq),
    ("ne", Family::Ne),
    ("slt", Family::Lt),
    ("sle", Family::Le),
    ("sgt", Family::Gt),
    ("sge", Family::Ge),
    ("ult", Family::LtU),
    ("ule", Family::LeU),
    ("ugt", Family::GtU),
    ("uge", Family::GeU),
];

impl<'s> Parser<'_, 's> {
    fn made(&self, opcode: Opcode<'s>, ty: Ty, operands: Vec<Operand<'s>>) -> Instruction<'s> {
        Instruction { opcode, ty, operands, blocks: Vec::new(), result: None, at: self.lexer.token.at, location: None }
    }

    pub(super) fn expression(&mut self) -> Outcome<Instruction<'s>> {
        let opcode: Opcode<'s> = opcode(self.lexer.token.text).ok_or_else(|| self.lexer.expected("a value"))?;
        self.lexer.advance();
        self.operation(opcode, true)
    }

    pub(super) fn instruction(&mut self) -> Outcome<Instruction<'s>> {
        let Token { kind, text: word, .. } = self.lexer.token;
        let is_access: bool = matches!(word, "load" | "store");
        let plain: Option<Opcode<'s>> = if is_access { None } else { opcode(word) };
        if kind != TokenKind::Word || !is_access && plain.is_none() && !is_opcode(word) {
            return Err(self.lexer.expected("an instruction"));
        }
        self.lexer.advance();
        match word {
            _ if is_access => self.access(word == "load"),
            _ if let Some(opcode) = plain => self.operation(opcode, false),
            "call" => self.call(false),
            "tail" | "notail" | "musttail" => self.lexer.expect("call").and_then(|()| self.call(word == "musttail")),
            "callbr" => Err(unsupported("`asm goto`", "let the assembly give a result, and branch on that")),
            "alloca" => self.alloca(),
            "fence" | "cmpxchg" | "atomicrmw" => self.atomic(word),
            "va_arg" => {
                let list: Operand<'s> = self.pointer()?;
                let ty: Ty = self.lexer.expect(",").and_then(|()| self.ty())?;
                Ok(self.made(Opcode::VaArg, ty, vec![list]))
            }
            "phi" => self.phi(),
            "ret" | "br" | "switch" | "indirectbr" | "unreachable" => self.terminator(word),
            "invoke" | "landingpad" | "resume" if !self.may_unwind => self.without_unwinding(word),
            _ => Err(unsupported(
                "handling a C++ exception",
                "compile with `-fno-exceptions`, or Rust with `-Cpanic=abort -Clto=fat`",
            )),
        }
    }

    /// An `invoke` loses its edge for exceptions, so control never gets to the other two.
    fn without_unwinding(&mut self, word: &str) -> Outcome<Instruction<'s>> {
        match word {
            "invoke" => {
                let call: Instruction<'s> = self.call(false)?;
                let next: LocalId = self.lexer.expect("to").and_then(|()| self.label())?;
                self.lexer.expect("unwind").and_then(|()| self.label())?;
                Ok(Instruction { blocks: vec![next], ..call })
            }
            "landingpad" => {
                let ty: Ty = self.ty()?;
                self.lexer.eat("cleanup");
                while self.lexer.eat("catch") || self.lexer.eat("filter") {
                    self.operand()?;
                }
                Ok(self.made(Opcode::Freeze, ty, vec![Operand { ty, value: Value::Zero }]))
            }
            _ => self.operand().map(|_| self.made(Opcode::Unreachable, Ty::VOID, Vec::new())),
        }
    }

    /// Takes a comma that another operand follows, and not an attachment.
    fn more(&mut self) -> bool {
        let is_word = || self.lexer.next_byte().is_some_and(|byte| byte.is_ascii_alphanumeric());
        self.lexer.is(",") && (is_word() || self.lexer.peek().kind != TokenKind::Metadata) && self.lexer.eat(",")
    }

    fn next_operand(&mut self) -> Outcome<Operand<'s>> {
        self.lexer.expect(",").and_then(|()| self.operand())
    }

    fn pointer(&mut self) -> Outcome<Operand<'s>> {
        let address: Operand<'s> = self.operand()?;
        require(matches!(self.types[address.ty].kind, Kind::Pointer | Kind::Other(_)), "expected a `ptr`")
            .map(|()| address)
    }

    /// Reads the flags and the predicate of an operation into its opcode.
    fn flags(&mut self, opcode: &mut Opcode<'s>) -> Outcome {
        let mut last: &str = "";
        while !self.starts_type() {
            last = self.lexer.advance().text;
            match (last, &mut *opcode) {
                ("inbounds" | "nusw", Opcode::GetElementPtr { is_inbounds, .. }) => *is_inbounds = true,
                ("inrange", _) => self.lexer.skip_brackets()?,
                _ => {}
            }
        }
        let unknown = || invalid(format!("`{last}` is no predicate"));
        match opcode {
            Opcode::ICmp(family) => *family = COMPARISONS.iter().find(|it| it.0 == last).ok_or_else(unknown)?.1,
            Opcode::FCmp(outcomes) => {
                *outcomes = PREDICATES.iter().position(|&it| it == last).ok_or_else(unknown)? as u8
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads what has no effect, and so may be a constant. That has brackets, and a type for each operand.
    fn operation(&mut self, mut opcode: Opcode<'s>, is_constant: bool) -> Outcome<Instruction<'s>> {
        self.flags(&mut opcode)?;
        if is_constant {
            self.lexer.expect("(")?;
        }
        if let Opcode::GetElementPtr { source, .. } = &mut opcode {
            *source = self.ty()?;
            self.lexer.expect(",")?;
        }
        let mut operands: Vec<Operand<'s>> = Vec::with_capacity(2);
        operands.push(self.operand()?);
        if let Opcode::GetElementPtr { .. } = opcode
            && let Some(base) = self.local_of(&operands[0])
        {
            base.accesses += 1;
        }
        let mut ty: Ty = operands[0].ty;
        match &mut opcode {
            Opcode::Float(Family::NegF) | Opcode::Freeze => {}
            Opcode::Integer(_) | Opcode::Float(_) | Opcode::FRem | Opcode::ICmp(_) | Opcode::FCmp(_) => {
                self.lexer.expect(",")?;
                operands.push(if is_constant { self.operand()? } else { self.value(ty)? });
                self.types.agree(ty, operands[1].ty)?;
            }
            Opcode::Cast(_) => ty = self.lexer.expect("to").and_then(|()| self.ty())?,
            Opcode::ExtractValue(part) => Member { ty, part: *part, .. } = self.path(ty)?,
            Opcode::InsertValue(part) => {
                operands.push(self.next_operand()?);
                let member: Member = self.path(ty)?;
                self.types.agree(member.ty, operands[1].ty)?;
                *part = member.part;
            }
            _ => {
                while self.more() {
                    self.lexer.eat("inrange");
                    operands.push(self.operand()?);
                }
            }
        }
        if is_constant {
            self.lexer.expect(")")?;
        }
        let ty: Ty = self.type_of(&opcode, ty, &operands)?;
        Ok(self.made(opcode, ty, operands))
    }

    /// Checks the shapes of the operands, and corrects `ty` where the text does not give it. Lowering checks the scalars.
    fn type_of(&mut self, opcode: &Opcode<'s>, ty: Ty, operands: &[Operand<'s>]) -> Outcome<Ty> {
        let element = |vector: &Operand<'s>| {
            self.types.lanes(vector.ty).map(|lanes| lanes.1).ok_or_else(|| invalid("expected a vector"))
        };
        Ok(match (opcode, operands) {
            (Opcode::ICmp(_) | Opcode::FCmp(_), _) => self.types.shaped_as(ty, Ty::FLAG),
            (Opcode::Select, [_, yes, no]) => self.types.agree(yes.ty, no.ty).map(|()| yes.ty)?,
            (Opcode::GetElementPtr { .. }, _) => {
                let vector: Option<&Operand<'s>> = operands.iter().find(|it| self.types.lanes(it.ty).is_some());
                self.types.shaped_as(vector.map_or(ty, |vector| vector.ty), self.types.scalar(ty))
            }
            (Opcode::ExtractElement, [vector, _]) => element(vector)?,
            (Opcode::InsertElement, [vector, new, _]) => self.types.agree(element(vector)?, new.ty).map(|()| ty)?,
            (Opcode::ShuffleVector, [first, second, mask]) => {
                let lane: Ty = element(mask).and(self.types.agree(first.ty, second.ty)).and(element(first))?;
                self.types.shaped_as(mask.ty, lane)
            }
            (Opcode::Select | Opcode::ExtractElement | Opcode::InsertElement | Opcode::ShuffleVector, _) => {
                return Err(invalid("this has the wrong number of operands"));
            }
            _ => ty,
        })
    }

    /// Reads the indices of `extractvalue` or `insertvalue`.
    fn path(&mut self, ty: Ty) -> Outcome<Member> {
        let mut found: Member = Member { ty, offset: 0, part: 0 };
        while self.more() {
            let index: u64 = self.lexer.number("an index")?;
            let member: Option<Member> = self.types.member(found.ty, index);
            let member: Member =
                member.ok_or_else(|| invalid(format!("`{}` has no member {index}", self.types.name(found.ty))))?;
            found = Member { part: found.part.saturating_add(member.part), ..member };
        }
        Ok(found)
    }

    /// Reads the alignment and the address space that may end an instruction. `align` is the default.
    fn ending(&mut self, mut align: u32) -> Outcome<u32> {
        while self.more() {
            if self.lexer.eat("addrspace") {
                self.lexer.skip_brackets()?;
            } else {
                align = self.lexer.expect("align").and_then(|()| self.alignment())?;
            }
        }
        Ok(align)
    }

    fn alloca(&mut self) -> Outcome<Instruction<'s>> {
        if !self.starts_type() {
            return Err(refusal(self.lexer.token.text));
        }
        let ty: Ty = self.ty()?;
        let has_count: bool = !matches!(self.lexer.peek().text, "align" | "addrspace") && self.more();
        let count: Option<Operand<'s>> = has_count.then(|| self.operand()).transpose()?;
        let align: u32 = self.ending(self.types[ty].align)?;
        Ok(self.made(Opcode::Alloca { ty, align }, Ty::POINTER, count.into_iter().collect()))
    }

    fn order(&mut self) -> Outcome<Order> {
        if self.lexer.eat("syncscope") {
            self.lexer.skip_brackets()?;
        }
        let order: Order = match self.lexer.token.text {
            "unordered" | "monotonic" => Order::Relaxed,
            "acquire" => Order::Acquire,
            "release" => Order::Release,
            "acq_rel" => Order::AcquireRelease,
            "seq_cst" => Order::Sequential,
            _ => return Err(self.lexer.expected("a memory order")),
        };
        self.lexer.advance();
        Ok(order)
    }

    fn access(&mut self, is_load: bool) -> Outcome<Instruction<'s>> {
        let (is_atomic, is_volatile): (bool, bool) = (self.lexer.eat("atomic"), self.lexer.eat("volatile"));
        let ty: Ty = self.ty()?;
        let mut operands: Vec<Operand<'s>> = if is_load { Vec::with_capacity(1) } else { vec![self.value(ty)?] };
        let address: Operand<'s> = self.lexer.expect(",").and_then(|()| self.pointer())?;
        if let Some(local) = self.local_of(&address) {
            local.accesses += 1;
        }
        operands.push(address);
        let atomic: Option<Order> = is_atomic.then(|| self.order()).transpose()?;
        let access: Access = Access { align: self.ending(self.types[ty].align)?, is_volatile, atomic };
        Ok(if is_load {
            self.made(Opcode::Load(access), ty, operands)
        } else {
            self.made(Opcode::Store(access), Ty::VOID, operands)
        })
    }

    fn atomic(&mut self, word: &str) -> Outcome<Instruction<'s>> {
        if word == "fence" {
            let mut ahead: crate::llvm::lexer::Lexer<'s> = self.lexer;
            let is_for_signals: bool = ahead.eat("syncscope") && ahead.peek().text == "singlethread";
            let order: Order = self.order()?;
            return Ok(self.made(Opcode::Fence { order, is_for_signals }, Ty::VOID, Vec::new()));
        }
        let mut last: &'s str = "";
        while !self.starts_type() {
            last = self.lexer.advance().text;
        }
        let mut operands: Vec<Operand<'s>> = vec![self.pointer()?, self.next_operand()?];
        let held: Ty = operands[1].ty;
        let size: u32 = self.types[held].size.min(1 << 31) as u32;
        let (opcode, ty): (Opcode<'s>, Ty) = if word == "cmpxchg" {
            operands.push(self.next_operand()?);
            self.types.agree(held, operands[2].ty)?;
            let pair: Kind<'s> = Kind::Struct { name: None, fields: vec![held, Ty::FLAG], is_packed: false };
            (Opcode::CmpXchg([self.order()?, self.order()?], self.ending(size)?), self.types.intern(pair))
        } else {
            (Opcode::AtomicRmw(last, self.order()?, self.ending(size)?), held)
        };
        Ok(self.made(opcode, ty, operands))
    }

    fn call(&mut self, is_tail: bool) -> Outcome<Instruction<'s>> {
        let mut refused: Option<&'s str> = None;
        let mut result: Param = self.result(&mut refused)?;
        let mut named: Option<usize> = None;
        if let Kind::Function(ty, ref params, is_variadic) = self.types[result.ty].kind {
            (result.ty, named) = (ty, is_variadic.then_some(params.len()));
        }
        let assembly: Option<[&'s str; 2]> = self.lexer.eat("asm").then(|| self.assembly()).transpose()?;
        let Token { kind, text, .. } = self.lexer.token;
        let intrinsic: Option<&'s str> =
            text.strip_prefix("llvm.").filter(|_| kind == TokenKind::Global).inspect(|_| _ = self.lexer.advance());
        let callee: Option<Operand<'s>> =
            (assembly.is_none() && intrinsic.is_none()).then(|| self.value(Ty::POINTER)).transpose()?;
        self.lexer.expect("(")?;
        let arguments: Vec<(Param, Operand<'s>)> = self.list(")", |this| {
            let param: Param = this.param(&mut refused)?;
            if this.types[param.ty].kind == Kind::Metadata {
                return this.skip_metadata().map(|()| (param, Operand { ty: param.ty, value: Value::Zero }));
            }
            Ok((param, this.value(param.ty)?))
        })?;
        let (params, mut operands): (Vec<Param>, Vec<Operand<'s>>) = arguments.into_iter().unzip();
        require(named <= Some(params.len()), "the call has too few arguments")?;
        operands.extend(callee);
        let mut traits: Traits<'s> = Traits::default();
        while self.function_attribute(&mut traits)? {}
        if self.lexer.is("[") {
            // Only those of `llvm.assume` merely promise something.
            if intrinsic != Some("assume") {
                let what: String = format!("the operand bundle `{}`", self.lexer.peek().text);
                return Err(unsupported(&what, "leave out the option that asks for it"));
            }
            self.lexer.skip_brackets()?;
        }
        if let Some(word) = refused {
            return Err(refusal(word));
        }
        let signature: Signature = Signature { result, params, named };
        let call: Call<'s> = Call { signature, returns_twice: traits.returns_twice, is_tail, assembly, intrinsic };
        Ok(self.made(Opcode::Call(Box::new(call)), result.ty, operands))
    }

    fn assembly(&mut self) -> Outcome<[&'s str; 2]> {
        while self.lexer.token.kind == TokenKind::Word {
            if self.lexer.advance().text == "inteldialect" {
                return Err(unsupported("inline assembly in Intel's syntax", "write it in that of AT&T"));
            }
        }
        let template: &'s str = self.lexer.take(TokenKind::String, "a template")?;
        self.lexer.expect(",")?;
        Ok([template, self.lexer.take(TokenKind::String, "the constraints")?])
    }

    fn phi(&mut self) -> Outcome<Instruction<'s>> {
        self.flags(&mut Opcode::Phi)?;
        let ty: Ty = self.ty()?;
        let mut phi: Instruction<'s> = self.made(Opcode::Phi, ty, Vec::new());
        while self.lexer.is("[") || self.more() {
            self.lexer.expect("[")?;
            let value: Operand<'s> = self.value(ty)?;
            let block: LocalId = self.lexer.expect(",").and_then(|()| self.block_name())?;
            self.lexer.expect("]")?;
            if let Some(local) = self.local_of(&value) {
                local.user = Some(block);
            }
            phi.operands.push(value);
            phi.blocks.push(block);
        }
        Ok(phi)
    }

    fn label(&mut self) -> Outcome<LocalId> {
        self.lexer.expect("label").and_then(|()| self.block_name())
    }

    fn next_label(&mut self) -> Outcome<LocalId> {
        self.lexer.expect(",").and_then(|()| self.label())
    }

    fn terminator(&mut self, word: &str) -> Outcome<Instruction<'s>> {
        let (mut operands, mut blocks): (Vec<Operand<'s>>, Vec<LocalId>) = (Vec::new(), Vec::new());
        let opcode: Opcode<'s> = match word {
            "ret" => {
                if !self.lexer.eat("void") {
                    operands.push(self.operand()?);
                }
                Opcode::Ret
            }
            "br" if self.lexer.is("label") => {
                blocks.push(self.label()?);
                Opcode::Br
            }
            "br" => {
                operands.push(self.operand()?);
                self.types.agree(Ty::FLAG, operands[0].ty)?;
                blocks = vec![self.next_label()?, self.next_label()?];
                Opcode::Br
            }
            "switch" => {
                operands.push(self.operand()?);
                blocks.push(self.next_label()?);
                self.lexer.expect("[")?;
                while !self.lexer.eat("]") {
                    let case: Operand<'s> = self.operand()?;
                    self.types.agree(operands[0].ty, case.ty)?;
                    require(matches!(case.value, Value::Number(_) | Value::Wide(_)), "a case must be a number")?;
                    operands.push(case);
                    blocks.push(self.next_label()?);
                }
                Opcode::Switch
            }
            "indirectbr" => {
                operands.push(self.pointer()?);
                self.lexer.expect(",").and_then(|()| self.lexer.expect("["))?;
                blocks = self.list("]", Self::label)?;
                Opcode::IndirectBr
            }
            _ => Opcode::Unreachable,
        };
        Ok(Instruction { blocks, ..self.made(opcode, Ty::VOID, operands) })
    }
}
