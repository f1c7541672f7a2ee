//! Inline assembly: from LLVM's constraints to the IR's operands.

use super::builder::Parts;
use super::function::{Lowerer, Val};
use super::integers::Int;
use crate::llvm::lexer::unescape_text;
use crate::llvm::syntax::{Access, Signature};
use crate::llvm::types::{Kind, Ty};
use crate::llvm::{Outcome, invalid, require, unsupported};
use crate::tree::{Action, Argument, Assembly, Call, Callee, Inline, NodeId, Operand, Param, Passed, Scalar, Type};

/// What any assembly may change.
const IMPLICIT: [&str; 7] = ["memory", "cc", "flags", "dirflag", "fpsr", "ccr", "nzcv"];
/// The letters of constraints that take memory.
const MEMORY: &str = "moVQA<>";

/// The operands of one statement as they are gathered.
#[derive(Default)]
struct Operands {
    /// With its type, and its address if it is to be stored.
    outputs: Vec<(Operand, Ty, Option<NodeId>)>,
    inputs: Vec<(Operand, Option<NodeId>)>,
    /// For each of LLVM's operands.
    places: Vec<Place>,
    /// For each of LLVM's results, its value if it is in no register.
    results: Vec<Option<Val>>,
}

#[derive(Clone, Copy)]
enum Place {
    /// With its index among the outputs.
    Output(usize),
    /// With its index among the inputs.
    Input(usize),
    /// With its address and its type.
    Memory(NodeId, Ty),
    /// No register holds it, and there is no text to use it. An output has its index among the results.
    Nowhere(Option<usize>),
}

impl Lowerer<'_, '_, '_> {
    /// The type of the register for a value.
    fn register_type(&self, ty: Ty) -> Outcome<Type> {
        match *self.kind(ty) {
            Kind::Integer(bits @ ..=64) => Ok(Type::integer(bits.max(8).next_power_of_two()).unwrap_or(Type::Int64)),
            Kind::Pointer => Ok(Type::Ptr),
            Kind::Float(_) | Kind::Foreign(..) => self.float_type(ty),
            _ => {
                let what: String = format!("a `{}` as an operand of inline assembly", self.unit.types.name(ty));
                Err(unsupported(&what, "pass its parts, or its address in a register"))
            }
        }
    }

    fn input(&mut self, constraint: &str, value: &Val, all: &mut Operands) -> Outcome {
        let ty: Type = self.register_type(value.ty)?;
        let tree: NodeId = if ty.is_integer() { self.b.resized(&self.int(value)?, ty, false) } else { value.parts[0] };
        let input: (Operand, Option<NodeId>) = match (constraint.parse::<usize>(), self.b.node(tree).integer()) {
            (Ok(tied), _) => match all.places.get(tied) {
                Some(&Place::Output(output)) => (Operand::Tied(output as u32), Some(tree)),
                _ => return Err(invalid("an operand is tied to what is no output in a register")),
            },
            (_, Some(constant)) if takes_constant(constraint) => (Operand::Immediate(constant), None),
            _ => (Operand::Input(constraint.to_owned()), Some(tree)),
        };
        all.places.push(Place::Input(all.inputs.len()));
        all.inputs.push(input);
        Ok(())
    }

    /// Takes an input that no register holds, for assembly that has no text. What its pointers point to escapes.
    fn nowhere(&self, value: &Val, all: &mut Operands) {
        let pointers = value.parts.iter().filter(|&&part| self.b.ty(part) == Type::Ptr);
        all.inputs.extend(pointers.map(|&pointer| (Operand::Input("r".to_owned()), Some(pointer))));
        all.places.push(Place::Nowhere(None));
    }

    pub fn assembly(
        &mut self,
        template: &str,
        constraints: &str,
        signature: &Signature,
        values: &[Val],
    ) -> Outcome<Parts> {
        let (constraints, result): (String, Ty) = (unescape_text(constraints), signature.result.ty);
        let direct: Vec<Ty> = match self.kind(result) {
            Kind::Void => Vec::new(),
            Kind::Struct { fields, .. } => fields.clone(),
            _ => vec![result],
        };
        let values: Vec<Val> = values.iter().map(|value| self.held(value)).collect();
        let is_blank: bool = unescape_text(template).trim().is_empty();
        let (mut direct, mut arguments) = (direct.into_iter(), values.iter().zip(&signature.params));
        let (mut all, mut clobbers): (Operands, Vec<String>) = Default::default();
        let mismatch = || invalid("the constraints do not fit the arguments and the result");
        for constraint in constraints.split(',').filter(|constraint| !constraint.is_empty()) {
            let letters: &str = constraint.trim_start_matches(['=', '&', '*', '%', '~']);
            let has = |mark: char| constraint[..constraint.len() - letters.len()].contains(mark);
            if has('~') {
                let name: &str = letters.trim_matches(['{', '}']);
                clobbers.extend((!IMPLICIT.contains(&name)).then(|| name.to_owned()));
                continue;
            }
            let output: Operand = Operand::Output { constraint: letters.to_owned(), is_early: has('&') };
            if has('=') && !has('*') {
                let ty: Ty = direct.next().ok_or_else(mismatch)?;
                if is_blank && self.register_type(ty).is_err() {
                    all.places.push(Place::Nowhere(Some(all.results.len())));
                    all.results.push(Some(self.zero(ty)?));
                } else {
                    all.places.push(Place::Output(all.outputs.len()));
                    all.outputs.push((output, ty, None));
                    all.results.push(None);
                }
                continue;
            }
            let (value, param) = arguments.next().ok_or_else(mismatch)?;
            let pointee: Option<Ty> = param.pointee.filter(|_| has('*')).map(|pointee| pointee.1);
            let tie: Option<Place> = letters.parse().ok().and_then(|tied: usize| all.places.get(tied).copied());
            let is_memory = |letter: char| MEMORY.contains(letter);
            let fits: bool = self.register_type(pointee.unwrap_or(value.ty)).is_ok();
            match (pointee, tie) {
                (_, Some(place @ Place::Memory(to, ty))) => {
                    self.unit.types.agree(ty, pointee.unwrap_or(value.ty))?;
                    match pointee {
                        Some(_) => {
                            self.copy(to, self.pointer(value)?, self.unit.object_size(self.unit.types[ty].size)?, 1)
                        }
                        None => self.store(value, to, Access::plain(1))?,
                    }
                    all.places.push(place);
                }
                (None, Some(Place::Nowhere(Some(index))))
                    if all.results[index].as_ref().is_some_and(|result| result.ty == value.ty) =>
                {
                    all.results[index] = Some(value.clone());
                    self.nowhere(value, &mut all);
                }
                (None, None) if is_blank && !fits => self.nowhere(value, &mut all),
                (None, _) => self.input(letters, value, &mut all)?,
                // Its object must escape, though the template can't use it.
                (Some(ty), _)
                    if letters.chars().all(is_memory) || !fits && (letters.contains(is_memory) || letters == "X") =>
                {
                    all.places.push(Place::Memory(self.pointer(value)?, ty));
                    all.inputs.push((Operand::Input("r".to_owned()), Some(self.pointer(value)?)));
                }
                (Some(ty), _) if has('=') => {
                    all.places.push(Place::Output(all.outputs.len()));
                    all.outputs.push((output, ty, Some(self.pointer(value)?)));
                }
                (Some(ty), _) => {
                    self.register_type(ty)?;
                    let parts: Parts = self.load(ty, self.pointer(value)?, Access::plain(1))?;
                    let loaded: Val = self.held(&Val { ty, parts });
                    self.input(letters, &loaded, &mut all)?;
                }
            }
        }
        require(direct.next().is_none() && arguments.next().is_none(), &mismatch().message)?;
        let template: String = renumber(&unescape_text(template), &all)?;
        self.emit_assembly(template, clobbers, all)
    }

    fn emit_assembly(&mut self, template: String, clobbers: Vec<String>, all: Operands) -> Outcome<Parts> {
        let mut results: Vec<Param> = Vec::new();
        for &(_, ty, _) in &all.outputs {
            let ty: Type = self.register_type(ty)?;
            results.push(Param::new(self.b.code.new_temp(ty), Scalar::of(ty)));
        }
        let trees = all.inputs.iter().filter_map(|input| input.1);
        let arguments: Vec<Argument> = trees.map(|tree| Argument::new(tree, Scalar::of(self.b.ty(tree)))).collect();
        let operands =
            all.outputs.iter().map(|output| output.0.clone()).chain(all.inputs.into_iter().map(|input| input.0));
        let inline: Inline = Inline::Assembly(Assembly { template, operands: operands.collect(), clobbers });
        let (params, given): (Vec<Passed>, Vec<Passed>) =
            (arguments.iter().map(Argument::passed).collect(), results.iter().map(Param::passed).collect());
        let callee: Callee = Callee::Extern(self.unit.inline(inline, params, given, self.b.line));
        let call: Call =
            Call { callee, arguments, named: None, results: results.clone(), returns_twice: false, is_tail: false };
        self.effect(Action::Call(Box::new(call)));
        let mut computed: Vec<Val> = Vec::new();
        for ((_, ty, address), result) in all.outputs.into_iter().zip(results) {
            let mut value: Val = Val::new(ty, self.b.read(result.temp));
            if let Kind::Integer(bits) = *self.kind(ty) {
                let whole: Int = self.b.whole(value.parts[0]);
                value.parts = self.b.resize(&whole, bits, false).limbs;
            }
            match address {
                Some(address) => self.store(&value, address, Access::plain(1))?,
                None => computed.push(value),
            }
        }
        let mut computed = computed.into_iter();
        Ok(all.results.into_iter().filter_map(|it| it.or_else(|| computed.next())).flat_map(|it| it.parts).collect())
    }
}

/// Whether a constant goes into the text. Most letters for constants take only a range of them, which depends on the
/// processor, so a register serves where that is an alternative.
fn takes_constant(constraint: &str) -> bool {
    let (letters, register): (&str, &str) = constraint.split_once('{').unwrap_or((constraint, ""));
    let is_no_register = |letter: char| matches!(letter, 'I'..='P' | 'e' | 'Z' | '|') || MEMORY.contains(letter);
    let has_range: bool = letters.contains(|letter| matches!(letter, 'I'..='P' | 'e' | 'Z'));
    letters.contains(['i', 'n', 'X']) || has_range && register.is_empty() && letters.chars().all(is_no_register)
}

/// Gives a template the IR's numbers for its operands, and keeps the first of the dialects in each `$(…$|…$)`.
fn renumber(template: &str, all: &Operands) -> Outcome<String> {
    let (mut text, mut rest, mut is_other_dialect): (String, &str, bool) = (String::new(), template, false);
    while let Some((before, after)) = rest.split_once('$') {
        let digits: usize = after.bytes().take_while(u8::is_ascii_digit).count();
        let (hole, length): (&str, usize) = match after.strip_prefix('{').and_then(|inner| inner.split_once('}')) {
            Some((hole, _)) => (hole, hole.len() + 2),
            None if digits > 0 => (&after[..digits], digits),
            None => (after.get(..1).ok_or_else(|| invalid("a `$` in the template names no operand"))?, 1),
        };
        let kept: usize = text.len();
        text += before;
        let (number, modifier): (&str, &str) = hole.split_at(hole.find(':').unwrap_or(hole.len()));
        match (hole, number.parse::<usize>().ok().and_then(|number| all.places.get(number))) {
            ("$", _) => text += "$$",
            ("(" | "|" | ")", _) => {}
            _ if number.is_empty() => text += &format!("${{{hole}}}"),
            (_, Some(Place::Output(index))) => text += &format!("${{{index}{modifier}}}"),
            (_, Some(Place::Input(index))) => text += &format!("${{{}{modifier}}}", all.outputs.len() + index),
            (_, Some(Place::Memory(..) | Place::Nowhere(_))) => {
                let remedy: &str = "pass its address in a register, with the clobber \"memory\"";
                return Err(unsupported("an operand of inline assembly that is in memory", remedy));
            }
            (_, None) => return Err(invalid("a `$` in the template names no operand")),
        }
        if is_other_dialect {
            text.truncate(kept);
        }
        (rest, is_other_dialect) = (&after[length..], hole == "|" || is_other_dialect && hole != ")");
    }
    Ok(text + rest)
}
