//! Operands: locals, symbols and constants.

use super::Parser;
use super::instructions::is_opcode;
use crate::llvm::lexer::{Kind as TokenKind, Token, canonical, unescape};
use crate::llvm::syntax::{Instruction, Name, Operand, SymbolId, Value};
use crate::llvm::types::{Kind, Ty};
use crate::llvm::{MAX_BITS, Outcome, invalid, require, unsupported};

/// Whether a word that follows a type is its value, and not an attribute.
pub fn starts_value(word: &str) -> bool {
    matches!(
        word,
        "true" | "false" | "null" | "none" | "undef" | "poison" | "zeroinitializer" | "splat" | "blockaddress"
    ) || matches!(word, "dso_local_equivalent" | "no_cfi" | "ptrauth")
        || word.get(1..3) == Some("0x")
        || is_opcode(word)
}

/// A number of any length, in two's complement.
fn words(digits: &str, radix: u32, is_negative: bool) -> Option<Vec<u64>> {
    let mut words: Vec<u64> = vec![0];
    for digit in digits.chars() {
        let mut carry: u128 = digit.to_digit(radix)?.into();
        for word in &mut words {
            carry += u128::from(*word) * u128::from(radix);
            (*word, carry) = (carry as u64, carry >> 64);
        }
        if words.last() != Some(&0) {
            words.push(0);
        }
    }
    let mut carry: bool = true;
    for word in words.iter_mut().filter(|_| is_negative) {
        (*word, carry) = (!*word).overflowing_add(carry.into());
    }
    (!digits.is_empty()).then_some(words)
}

/// Extends a number from its highest bit that is set.
fn signed(mut words: Vec<u64>) -> Vec<u64> {
    if let Some(top) = words.iter().rposition(|&word| word != 0) {
        words[top] |= u64::MAX << words[top].ilog2();
        words[top + 1..].fill(u64::MAX);
    }
    words
}

fn integer(text: &str, bits: u32) -> Option<Value<'static>> {
    if let Ok(number) = text.parse() {
        return Some(Value::Number(number));
    }
    let words: Vec<u64> = match (text.strip_prefix("u0x"), text.strip_prefix('-')) {
        (Some(digits), _) => words(digits, 16, false)?,
        _ if let Some(digits) = text.strip_prefix("s0x") => signed(words(digits, 16, false)?),
        (_, digits) => words(digits.unwrap_or(text), 10, digits.is_some())?,
    };
    Some(if bits <= 64 { Value::Number(words[0] as i64) } else { Value::Wide(words) })
}

/// The bits of a `float` or a `double`. The text gives either as a double, which holds a NaN's payload in its upper bits.
fn float(text: &str, bits: u32) -> Option<Value<'static>> {
    let double: u64 = match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok()?,
        None => text.parse::<f64>().ok()?.to_bits(),
    };
    Some(Value::Number(match f64::from_bits(double) {
        _ if bits == 64 => double as i64,
        nan if nan.is_nan() => (double >> 63 << 31 | 0xff << 23 | double >> 29 & 0x7f_ffff) as i64,
        number => (number as f32).to_bits().into(),
    }))
}

/// The bits of a float of 16 bits with so many in its fraction, from a double that it holds exactly.
fn narrow(text: &str, fraction: u64) -> Option<Value<'static>> {
    let Value::Number(double) = float(text, 64)? else { return None };
    let (sign, magnitude): (u64, u64) = (double as u64 >> 63 << 15, (double & i64::MAX) as u64);
    let (bias, dropped): (u64, u64) = ((1 << (14 - fraction)) - 1, 52 - fraction);
    let bits: u64 = match magnitude >> 52 {
        0x7ff => (2 * bias + 1) << fraction | (magnitude >> dropped & ((1 << fraction) - 1)),
        exponent if exponent > 1023 + bias || magnitude.trailing_zeros() < dropped as u32 => return None,
        exponent if exponent > 1023 - bias => (magnitude - ((1023 - bias) << 52)) >> dropped,
        _ => {
            let units: f64 = f64::from_bits(magnitude) * 2_f64.powi((bias + fraction - 1) as i32);
            (units.fract() == 0.0).then_some(units as u64)?
        }
    };
    Some(Value::Wide(vec![sign | bits]))
}

/// The bits of another float, which follow a letter. Of 128 bits, the low half is written first.
fn foreign(text: &str) -> Option<Value<'static>> {
    let (letter, digits): (&str, &str) = text.strip_prefix("0x")?.split_at_checked(1)?;
    let mut words: Vec<u64> = words(digits, 16, false).filter(|_| ["H", "R", "K", "L", "M"].contains(&letter))?;
    words.resize(3, 0);
    if matches!(letter, "L" | "M") {
        words.swap(0, 1);
    }
    Some(Value::Wide(words))
}

impl<'s> Parser<'_, 's> {
    /// Reads a type and a value.
    pub(super) fn operand(&mut self) -> Outcome<Operand<'s>> {
        let ty: Ty = self.ty()?;
        self.value(ty)
    }

    pub(super) fn value(&mut self, ty: Ty) -> Outcome<Operand<'s>> {
        let Token { kind, text, at } = self.lexer.token;
        let value: Outcome<Value<'s>> = match kind {
            TokenKind::Local if self.block.is_some() => Ok(Value::Local(self.used())),
            TokenKind::Number => self.number(ty),
            TokenKind::Word if text.get(1..3) == Some("0x") => self.number(ty),
            _ => self.nested(|this| this.constant(ty)),
        };
        Ok(Operand { ty, value: value.map_err(|failure| failure.at(at, None))? })
    }

    fn number(&mut self, ty: Ty) -> Outcome<Value<'s>> {
        let text: &str = self.lexer.token.text;
        if text.len() > MAX_BITS as usize {
            return Err(invalid(format!("this number is longer than the limit of {MAX_BITS} digits")));
        }
        let value: Option<Value<'s>> = match self.types[ty].kind {
            Kind::Integer(bits) => integer(text, bits),
            Kind::Float(bits) => float(text, bits),
            Kind::Foreign(name, 16) => foreign(text).or_else(|| narrow(text, if name == "half" { 10 } else { 7 })),
            Kind::Foreign(..) => foreign(text),
            _ => None,
        };
        value
            .ok_or_else(|| self.lexer.expected(&format!("a `{}`", self.types.name(ty))))
            .inspect(|_| _ = self.lexer.advance())
    }

    fn symbol(&mut self) -> Outcome<SymbolId> {
        let name: &str = self.lexer.take(TokenKind::Global, "a name after `@`")?;
        self.index.symbols.get(&*canonical(name)).copied().ok_or_else(|| invalid(format!("`@{name}` is not declared")))
    }

    fn address(&mut self, ty: Ty, value: Value<'s>) -> Outcome<Value<'s>> {
        if !matches!(self.types[ty].kind, Kind::Other(_)) {
            self.types.agree(ty, Ty::POINTER)?;
        }
        Ok(value)
    }

    fn constant(&mut self, ty: Ty) -> Outcome<Value<'s>> {
        let Token { kind, text, .. } = self.lexer.token;
        match (kind, text) {
            (TokenKind::Global, _) => self.symbol().and_then(|symbol| self.address(ty, Value::Symbol(symbol))),
            (TokenKind::Bytes, _) => {
                let (bytes, byte): (Vec<u8>, Ty) = (unescape(self.lexer.advance().text), self.types.integer(8));
                let found: Ty = self.types.intern(Kind::Array(bytes.len() as u64, byte));
                self.types.agree(ty, found).map(|()| Value::Bytes(bytes))
            }
            (TokenKind::Mark, "[" | "{" | "<") => self.elements(ty),
            (TokenKind::Word, _) if is_opcode(text) => {
                let expression: Instruction<'s> = self.expression()?;
                self.types.agree(ty, expression.ty).map(|()| Value::Expression(Box::new(expression)))
            }
            (TokenKind::Word, _) if starts_value(text) => {
                self.lexer.advance();
                self.keyword(text, ty)
            }
            _ => Err(self.lexer.expected("a value")),
        }
    }

    fn keyword(&mut self, word: &str, ty: Ty) -> Outcome<Value<'s>> {
        match word {
            "true" | "false" => self.types.agree(ty, Ty::FLAG).map(|()| Value::Number((word == "true").into())),
            "null" => self.address(ty, Value::Zero),
            "dso_local_equivalent" | "no_cfi" => {
                self.symbol().and_then(|symbol| self.address(ty, Value::Symbol(symbol)))
            }
            "ptrauth" => Err(unsupported("a signed pointer", "compile without pointer authentication")),
            "blockaddress" => {
                self.lexer.expect("(")?;
                let function: SymbolId = self.symbol()?;
                self.lexer.expect(",")?;
                let block: Name<'s> = Name::new(self.lexer.take(TokenKind::Local, "a block")?);
                self.lexer.expect(")")?;
                self.address(ty, Value::Label(function, block))
            }
            "splat" => {
                self.lexer.expect("(")?;
                let element: Operand<'s> = self.operand()?;
                self.lexer.expect(")")?;
                let fits: bool = self.types.lanes(ty).is_some_and(|(_, wanted)| wanted == element.ty);
                require(fits, "`splat` makes a vector of its operand").map(|()| Value::Splat(Box::new(element)))
            }
            _ => Ok(Value::Zero),
        }
    }

    fn elements(&mut self, ty: Ty) -> Outcome<Value<'s>> {
        let is_packed: bool = self.is_struct() && self.lexer.eat("<");
        let close: &str = match self.lexer.advance().text {
            "[" => "]",
            "{" => "}",
            _ => ">",
        };
        let elements: Vec<Operand<'s>> = self.list(close, Self::operand)?;
        if is_packed {
            self.lexer.expect(">")?;
        }
        if self.types.length(ty) != Some(elements.len() as u64) {
            return Err(invalid(format!("`{}` does not have {} elements", self.types.name(ty), elements.len())));
        }
        for (member, element) in self.types.members(ty).into_iter().zip(&elements) {
            self.types.agree(member.ty, element.ty)?;
        }
        Ok(Value::Elements(elements))
    }
}
