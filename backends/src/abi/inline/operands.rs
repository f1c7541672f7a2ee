//! Finds the registers that each operand of inline assembly may have, and the type as which it is in them.

use super::{Fitted, Port};
use crate::target::description::{Description, Values};
use crate::target::{Target, set};
use selgen_allocator::{Instruction, Register, RegisterSet, Role, Value};
use selgen_ir::tree::{Assembly, Extern, Operand, Scalar, Type};
use std::ops::Range;

/// More than any processor has registers, and than GCC allows.
const MOST_OPERANDS: usize = 128;

pub struct Chosen {
    pub ports: Vec<Port>,
    pub outputs: usize,
    /// For each operand but the immediates, its type and its ports. It has several if no register holds it.
    pub operands: Vec<Option<(Scalar, Range<usize>)>>,
}

/// The register that has this name in a program, or nothing for one that the spec knows and does not use.
fn named(name: &str, description: &Description) -> Result<Option<Register>, String> {
    let name: &str = name.trim_start_matches(['%', '$']);
    let other: Option<Option<Register>> = description.inline.others.get(name).copied();
    description.register_named(name).map(Some).or(other).ok_or_else(|| {
        let spec: &str = &description.name;
        let word: String = if crate::abi::symbols::is_plain(name) { name.to_owned() } else { format!("{name:?}") };
        format!("`{spec}` has no register `{name}`; if it is another's name, add a line like `names other of REGISTER = {word}`")
    })
}

/// The letters of a constraint's alternatives. LLVM writes `^` before two that belong together, and `@N` before N.
fn letters(constraint: &str) -> Vec<&str> {
    let (mut found, mut rest): (Vec<&str>, &str) = (Vec::new(), constraint);
    while let Some(first) = rest.chars().next() {
        let letter: Range<usize> = match rest.as_bytes() {
            [b'^', ..] => 1..3,
            [b'@', count @ b'1'..=b'9', ..] => 2..2 + usize::from(count - b'0'),
            [b'{', ..] => 0..rest.find('}').map_or(rest.len(), |end| end + 1),
            _ => 0..first.len_utf8(),
        };
        found.push(rest.get(letter.clone()).unwrap_or(rest));
        rest = rest.get(letter.end..).unwrap_or("");
    }
    found
}

/// All registers that a constraint allows.
fn allowed(constraint: &str, ty: Type, target: &Target) -> Result<RegisterSet, String> {
    let description: &Description = &target.description;
    let home = |ty: Type| target.home_holder(ty).registers;
    let general: RegisterSet =
        target.types().filter(|ty| !ty.is_float()).fold(RegisterSet::EMPTY, |all, ty| all | home(ty));
    let mut all: Option<RegisterSet> = None;
    for letter in letters(constraint) {
        let more: RegisterSet = match letter {
            _ if let Some(name) = letter.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) => {
                named(name, description)?.into_iter().collect()
            }
            _ if let Some(registers) = description.inline.constraints.get(letter) => set(registers),
            "r" | "g" => general,
            "p" => home(Type::Ptr),
            "X" => general | home(ty),
            _ => continue,
        };
        all = Some(all.unwrap_or_default() | more);
    }
    all.ok_or_else(|| {
        if constraint.contains(['i', 'n']) {
            return format!("an operand with the constraint `{constraint}` must be a constant number; pass anything else in a register");
        }
        let (spec, first): (&str, &str) = (target.name(), letters(constraint).first().copied().unwrap_or(""));
        format!(
            "`{spec}` has no registers for the constraint `{constraint}`; if it stands for some, add a line like `names constraint \"{first}\" = LIST`"
        )
    })
}

/// The type as which `size` bytes of a `ty` go in one of these registers, and those of them that can hold that.
fn carrier(
    ty: Type,
    size: u32,
    is_output: bool,
    registers: RegisterSet,
    target: &Target,
) -> Option<(Type, RegisterSet)> {
    let usable = |it: Type| target.home_holder(it).registers & registers;
    // A float's register may not keep the bits of anything narrower.
    let holds =
        |&it: &Type| !usable(it).is_empty() && (target.size(it) == size || !it.is_float() && target.size(it) > size);
    // Assembly may leave anything above its result, where compiled code counts on an extension.
    let is_extended = |it: Type| {
        let home: Option<&Values> = target.description.nonterminals[target.home(it)].class.values();
        is_output && home.is_some_and(|home| home.extension.is_some())
    };
    let rank = |&it: &Type| (is_extended(it), it != ty, target.size(it), it.is_float(), it == Type::Ptr);
    target.types().filter(holds).min_by_key(rank).map(|it| (it, usable(it)))
}

/// The ports for an operand, which takes `size` bytes.
fn ports(constraint: &str, scalar: Scalar, size: u32, is_output: bool, target: &Target) -> Result<Vec<Port>, String> {
    let (ty, registers): (Type, RegisterSet) = (scalar.ty(), allowed(constraint, scalar.ty(), target)?);
    let own: u32 = target.layout().size(scalar);
    let port = |(carrier, registers): (Type, RegisterSet), offset: u32, size: u32| Port {
        carrier,
        registers,
        is_early: false,
        tie: None,
        source: 0,
        offset,
        size,
    };
    if let Some(whole) = carrier(ty, size, is_output, registers, target) {
        return Ok(vec![port(whole, 0, own)]);
    }
    // The pair that starts with a register, which is how C names one.
    let starts =
        |pair: &Register| target.description.registers[pair.index()].parts.first().copied() == registers.single();
    let pairs: RegisterSet = target.machine.overlaps_of(registers).iter().filter(starts).collect();
    if let Some(whole) = registers.single().and_then(|_| carrier(ty, size, is_output, pairs, target)) {
        return Ok(vec![port(whole, 0, own)]);
    }
    let half: Option<(Type, RegisterSet)> = carrier(Type::Int, 4, is_output, registers, target);
    if let Some(half) = half.filter(|&(ty, registers)| (own, size) == (8, 8) && !ty.is_float() && registers.len() > 1) {
        return Ok(vec![port(half, 0, 4), port(half, 4, 4)]);
    }
    Err(if registers.is_subset(target.machine.overlaps_of(set(&target.description.reserved))) {
        format!("`{}` never gives a value the register `{constraint}`; name that in the assembly's text", target.name())
    } else {
        format!(
            "on `{}`, the constraint `{constraint}` has no register for an operand of the type `{scalar}`",
            target.name()
        )
    })
}

pub fn choose(assembly: &Assembly, function: &Extern, target: &Target) -> Result<Chosen, String> {
    if assembly.operands.len() > MOST_OPERANDS {
        return Err(format!("this assembly has more operands than the limit of {MOST_OPERANDS}"));
    }
    let size = |scalar: Scalar| target.layout().size(scalar);
    let inputs = assembly.operands.iter().filter(|it| matches!(it, Operand::Input(_) | Operand::Tied(_)));
    let mut sizes: Vec<u32> = function.results.iter().map(|result| size(result.scalar)).collect();
    for (operand, param) in inputs.zip(&function.params) {
        if let &Operand::Tied(output) = operand {
            sizes[output as usize] = sizes[output as usize].max(size(param.scalar));
        }
    }
    let mut chosen: Chosen = Chosen { ports: Vec::new(), outputs: 0, operands: Vec::new() };
    let mut params = function.params.iter().map(|param| param.scalar).enumerate();
    for (index, operand) in assembly.operands.iter().enumerate() {
        let (source, scalar): (usize, Scalar) = match operand {
            Operand::Output { .. } => (index, function.results[index].scalar),
            Operand::Input(_) | Operand::Tied(_) => params.next().ok_or("the assembly has too few parameters")?,
            Operand::Immediate(_) => {
                chosen.operands.push(None);
                continue;
            }
        };
        let new: Vec<Port> = match *operand {
            Operand::Output { ref constraint, is_early } => {
                let found: Vec<Port> = ports(constraint, scalar, sizes[index], true, target)?;
                chosen.outputs += found.len();
                found.into_iter().map(|port| Port { is_early, ..port }).collect()
            }
            Operand::Input(ref constraint) => ports(constraint, scalar, size(scalar), false, target)?,
            Operand::Tied(output) => tied(&chosen, output as usize, size(scalar))?,
            Operand::Immediate(_) => Vec::new(),
        };
        chosen.operands.push(Some((scalar, chosen.ports.len()..chosen.ports.len() + new.len())));
        chosen.ports.extend(new.into_iter().map(|port| Port { source, ..port }));
    }
    Ok(chosen)
}

/// The ports for an input of so many bytes that is in the registers of an output.
fn tied(chosen: &Chosen, output: usize, size: u32) -> Result<Vec<Port>, String> {
    let indices: Range<usize> = chosen.operands[output].clone().map(|(_, ports)| ports).unwrap_or_default();
    let count: u32 = indices.len() as u32;
    if count > 1 && size != 8 {
        return Err(format!(
            "output {output} of this assembly takes two registers, but the input that is tied to it one"
        ));
    }
    Ok(indices
        .map(|index| Port { is_early: false, tie: Some(index), size: size / count, ..chosen.ports[index] })
        .collect())
}

pub fn clobbers(assembly: &Assembly, target: &Target) -> Result<RegisterSet, String> {
    let description: &Description = &target.description;
    let mut all: RegisterSet = RegisterSet::EMPTY;
    for name in &assembly.clobbers {
        // A piece that only a modifier names, such as a high byte, stands for its whole register.
        let mut pieces = description.inline.modifiers.values().flat_map(|modifier| &modifier.names);
        let register: Option<Register> = named(name, description).or_else(|message| {
            pieces.find(|(_, piece)| *piece == name).map(|(&whole, _)| Some(whole)).ok_or(message)
        })?;
        if register.is_some() && register == description.convention.frame_pointer {
            return Err(format!(
                "assembly cannot clobber `{name}`, the frame pointer; save and restore it in the text"
            ));
        }
        // The stack pointer must be as it was, whatever is said.
        all = all | register.into_iter().filter(|&it| it != description.convention.stack_pointer).collect();
    }
    Ok(target.machine.units_of(all))
}

impl Fitted {
    /// What the allocator sees, given a value for each port.
    pub fn instruction(&self, values: &[Value]) -> (Instruction, Vec<selgen_allocator::Operand>) {
        let mut operands: Vec<selgen_allocator::Operand> = Vec::new();
        for (index, (port, &value)) in self.ports.iter().zip(values).enumerate() {
            let role: Role = match port.is_early {
                _ if index >= self.outputs => Role::Use(value),
                true => Role::EarlyDef(value),
                false => Role::Def(value),
            };
            operands.push(selgen_allocator::Operand::new(role, port.registers));
            if let Some(output) = port.tie {
                operands[output] = operands[output].tied(index as u16);
            }
        }
        (Instruction { early_clobbers: self.clobbers, ..Instruction::default() }, operands)
    }

    /// The registers that it changes or must have.
    pub fn named(&self) -> RegisterSet {
        self.clobbers | self.ports.iter().filter_map(|port| port.registers.single()).collect()
    }
}

pub fn is_satisfiable(fitted: &Fitted, target: &Target) -> bool {
    let values: Vec<Value> = (0..fitted.ports.len() as u32).map(Value).collect();
    let (instruction, operands) = fitted.instruction(&values);
    selgen_allocator::satisfiable(&target.machine, instruction, &operands)
}
