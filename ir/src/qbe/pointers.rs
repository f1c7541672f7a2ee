//! Decides which temporaries become pointers, and which integers may lead from one object to another.
//!
//! The first is a guess, and only the quality of the code depends on it, since a value is cast wherever it is used as the other
//! type. Temporaries are grouped along copies, phis and the bases of additions. A group is of pointers if a member comes from
//! a symbol or an allocation, or is used as an address.
//!
//! The second is what makes the guess safe. In the IR, a pointer plus an offset stays in the pointer's object, but in QBE's
//! language `a + (b - a)` is `b`. So an offset is *pure* only if nothing but constants and comparisons has gone into it. Any
//! other is added as an integer, and the sum is cast back, which lets it point into any object that has escaped.

use super::lower::Heading;
use super::opcode::Opcode;
use super::syntax::*;
use crate::tree::{Family, Scalar, Type};
use selgen_source::collections::{Lists, find_root};

/// What a group of temporaries looks like. Of two kinds of evidence, the later one counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    None,
    Number,
    Pointer,
}

struct Groups<'g> {
    classes: &'g [Class],
    address: Class,
    parents: Vec<u32>,
    /// That of each group is at its root.
    evidence: Vec<Evidence>,
}

impl Groups<'_> {
    /// The group of a temporary that is as wide as an address.
    fn root(&mut self, value: Value) -> Option<usize> {
        let Value::Temp(temp) = value else { return None };
        (self.classes[temp as usize] == self.address).then(|| find_root(&mut self.parents, temp) as usize)
    }

    fn of(&mut self, value: Value) -> Evidence {
        match self.root(value) {
            Some(root) => self.evidence[root],
            None if matches!(value, Value::Symbol(_)) => Evidence::Pointer,
            None => Evidence::Number,
        }
    }

    fn note(&mut self, value: Value, evidence: Evidence) {
        if let Some(root) = self.root(value) {
            self.evidence[root] = self.evidence[root].max(evidence);
        }
    }

    fn join(&mut self, result: Value, source: Value) {
        // A number may be nil or an index, so it tells nothing.
        if !matches!(source, Value::Bits(_)) {
            let evidence: Evidence = self.of(source);
            self.note(result, evidence);
        }
        if let (Some(result), Some(source)) = (self.root(result), self.root(source)) {
            self.parents[source] = result as u32;
        }
    }

    /// Notes all that one instruction shows by itself.
    fn instruction(&mut self, function: &Function, instruction: &Instruction, headings: &[Heading]) {
        let (result, [a, b]): (Value, [Value; 2]) =
            (instruction.result.map_or(Value::None, Value::Temp), instruction.operands);
        match instruction.opcode {
            Opcode::Copy => self.join(result, a),
            Opcode::Binary(Family::Add | Family::Sub, _) if matches!(b, Value::Bits(_)) => self.join(result, a),
            Opcode::Binary(Family::Add, _) if matches!(a, Value::Bits(_)) => self.join(result, b),
            Opcode::Binary(Family::Add | Family::Sub | Family::And | Family::Or | Family::Xor, _) => {}
            Opcode::Alloc(_) => self.note(result, Evidence::Pointer),
            Opcode::Store(_) => self.note(b, Evidence::Pointer),
            Opcode::Load(part) => {
                self.note(a, Evidence::Pointer);
                if part.is_some_and(|part| part.ty != self.address.ty()) {
                    self.note(result, Evidence::Number);
                }
            }
            Opcode::VaStart | Opcode::VaArg | Opcode::Blit(_) => {
                [a, b].into_iter().for_each(|address| self.note(address, Evidence::Pointer))
            }
            Opcode::Call(index) => {
                let call: &Call = &function.calls[index as usize];
                let heading: Option<&Heading> = call.direct.and_then(|id| headings.get(id.index()));
                self.note(a, Evidence::Pointer);
                for (index, &(abi, value)) in call.arguments.iter().enumerate() {
                    let param: Option<Scalar> = heading.and_then(|it| it.params.get(index)).map(|it| it.scalar);
                    if matches!(abi, Abi::Aggregate(_)) || param == Some(Scalar::Ptr) {
                        self.note(value, Evidence::Pointer);
                    }
                }
                if matches!(call.result, Some(Abi::Aggregate(_))) || heading.is_some_and(|it| it.gives_pointer) {
                    self.note(result, Evidence::Pointer);
                }
            }
            _ => self.note(result, Evidence::Number),
        }
    }

    /// Joins a sum or a difference of two variables with the operand that is more likely its base.
    fn arithmetic(&mut self, instruction: &Instruction) {
        use Evidence::{Number, Pointer};
        let (Opcode::Binary(family @ (Family::Add | Family::Sub), _), Some(result)) =
            (instruction.opcode, instruction.result)
        else {
            return;
        };
        let (result, [a, b]): (Value, [Value; 2]) = (Value::Temp(result), instruction.operands);
        match (family, self.of(a), self.of(b)) {
            (_, Pointer, Pointer) | (_, Number, Number) | (Family::Sub, Number, _) | (Family::Sub, _, Pointer) => {
                self.note(result, Number)
            }
            (Family::Add, Number, _) | (Family::Add, _, Pointer) => self.join(result, b),
            (Family::Add, ..) | (.., Number) => self.join(result, a),
            _ if self.of(result) == Pointer => self.join(result, a),
            _ => {}
        }
    }
}

/// The type of each temporary. `headings` has those of the earlier functions.
pub fn types(function: &Function, address: Class, headings: &[Heading]) -> Vec<Type> {
    let (classes, count): (&[Class], usize) = (&function.classes, function.classes.len());
    let mut groups: Groups<'_> =
        Groups { classes, address, parents: (0..count as u32).collect(), evidence: vec![Evidence::None; count] };
    for &(_, temp) in function.params.iter().filter(|(abi, _)| matches!(abi, Abi::Aggregate(_))) {
        groups.note(Value::Temp(temp), Evidence::Pointer);
    }
    for block in &function.blocks {
        for phi in &block.phis {
            phi.sources.iter().for_each(|&(_, source)| groups.join(Value::Temp(phi.result), source));
        }
        if let (Jump::Return(value), Some(Abi::Aggregate(_))) = (block.jump, function.result) {
            groups.note(value, Evidence::Pointer);
        }
    }
    function.instructions.iter().for_each(|instruction| groups.instruction(function, instruction, headings));
    function.instructions.iter().for_each(|instruction| groups.arithmetic(instruction));
    let ty = |(temp, class): (Temp, &Class)| match groups.of(Value::Temp(temp)) {
        Evidence::Pointer => Type::Ptr,
        Evidence::None | Evidence::Number => class.ty(),
    };
    (0..).zip(classes).map(ty).collect()
}

/// For each temporary, whether it is pure.
pub fn purity(function: &Function) -> Vec<bool> {
    let mut impure: Vec<Temp> = function.params.iter().map(|&(_, temp)| temp).collect();
    let mut flows: Vec<(Temp, Temp)> = Vec::new();
    let mut flow = |source: Option<Value>, result: Temp| match source {
        Some(Value::Temp(source)) => flows.push((source, result)),
        Some(Value::None | Value::Bits(_)) => {}
        Some(Value::Symbol(_)) | None => impure.push(result),
    };
    function.phis().for_each(|phi| phi.sources.iter().for_each(|&(_, source)| flow(Some(source), phi.result)));
    for &Instruction { opcode, result, operands, .. } in &function.instructions {
        match (opcode, result) {
            (Opcode::Compare(..) | Opcode::Ordered(..), _) | (_, None) => {}
            (Opcode::Load(_) | Opcode::Alloc(_) | Opcode::VaArg | Opcode::Call(_), Some(result)) => flow(None, result),
            (_, Some(result)) => operands.into_iter().for_each(|operand| flow(Some(operand), result)),
        }
    }
    let flows: Lists<Temp> = Lists::group(function.classes.len(), &flows);
    let mut is_pure: Vec<bool> = vec![true; function.classes.len()];
    while let Some(temp) = impure.pop() {
        if std::mem::replace(&mut is_pure[temp as usize], false) {
            impure.extend(flows.get(temp as usize));
        }
    }
    is_pure
}
