//! Where selgen has each value of a signature, in the terms in which the experiment finds C's places.

use super::case::{Caller, Case, Value};
use super::marks::{Marks, Spot};
use super::signature::{Rest, Shape, Signature};
use crate::abi::placement::{self, Piece, Placement, Travel, Unsaid};
use crate::target::Target;
use crate::target::description::RegisterInfo;
use selgen_allocator::Register;
use selgen_ir::tree::{Aggregate, AggregateId, Passed, Passing};
use selgen_ir::{Layout, Scalar};

/// The most arguments of one type that are looked for in registers.
const MOST_REGISTERS: usize = 32;

/// Where an argument or a result is at a call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// The spot of each byte that is not padding.
    At(Vec<Spot>),
    /// It is in memory, and its address starts here.
    Behind(Spot),
}

impl Place {
    /// The registers and the starts of the stretches of stack, in the order of the bytes.
    pub fn stretches(&self) -> Vec<Spot> {
        let mut spots: Vec<Spot> = match self {
            Place::At(spots) => spots.clone(),
            Place::Behind(spot) => vec![*spot],
        };
        spots.dedup_by(|next, first| match (*first, *next) {
            (Spot::Stack(first), Spot::Stack(next)) => next > first,
            (first, next) => first == next,
        });
        spots
    }

    pub fn describe(&self, target: &Target) -> String {
        let describe = |spot: Spot| match spot {
            Spot::Register(register) => format!("in {}", target.description.registers[register.index()].name),
            Spot::Stack(offset) => format!("at offset {offset} on the stack"),
        };
        let text: String = self.stretches().into_iter().map(describe).collect::<Vec<String>>().join(", then ");
        if matches!(self, Place::Behind(_)) { format!("in memory, with its address {text}") } else { text }
    }
}

/// Applies the spec's convention.
pub fn placement(target: &Target, signature: &Signature, caller: Caller) -> Placement {
    let mut aggregates: Vec<Aggregate> = Vec::new();
    let mut passed = |shape: &Shape| match shape.scalar() {
        Some(scalar) => Passed::from(scalar),
        None => {
            aggregates.push(shape.aggregate(&target.layout()));
            Passed::from(AggregateId::new(aggregates.len() - 1))
        }
    };
    let results: Vec<Passed> = match &signature.result {
        Some(result) if signature.is_split => result.parts().iter().map(&mut passed).collect(),
        result => result.iter().map(&mut passed).collect(),
    };
    let mut arguments: Vec<Passed> = signature.named.iter().map(&mut passed).collect();
    match signature.rest {
        Rest::None => {}
        Rest::Variadic => arguments.extend(signature.unnamed.iter().map(&mut passed)),
        Rest::List => arguments.push(Passed { scalar: Scalar::Ptr, passing: Passing::VaList }),
    }
    let named: Option<usize> = if signature.rest == Rest::Variadic { Some(signature.named.len()) } else { None };
    let is_own: bool = caller == Caller::C;
    placement::place(
        target,
        &aggregates,
        placement::Signature { arguments: &arguments, named, results: &results, is_own },
    )
}

/// Why the compiler would refuse a call, if its convention says so.
pub fn refusal(target: &Target, signature: &Signature, caller: Caller) -> Option<String> {
    let placed: Placement = placement(target, signature, caller);
    if let Some(Unsaid { what, declaration }) = placed.unsaid {
        Some(format!("a function that {what}, which `{declaration} …` would describe"))
    } else if caller == Caller::Selgen && placed.stack_align > target.description.convention.stack_align {
        Some("an argument on the stack that is aligned beyond the stack, which selgen can only receive".to_owned())
    } else if signature.rest == Rest::List {
        // What a `va_list` holds has first been passed to a variadic function.
        let named: Vec<Shape> = vec![Scalar::Ptr.into()];
        refusal(target, &Signature::variadic(Rest::Variadic, named, signature.unnamed.clone()), caller)
    } else {
        None
    }
}

/// How many arguments of a type get registers.
pub fn capacity(target: &Target, scalar: Scalar) -> usize {
    let placed: Placement =
        placement(target, &Signature::new(vec![scalar.into(); MOST_REGISTERS], None), Caller::Selgen);
    let is_in_register = |piece: &Piece| matches!(piece.place, placement::Place::Register(_));
    placed.arguments.iter().take_while(|travel| placed.of(travel).iter().any(is_in_register)).count()
}

/// The place of each argument and then of the result. The case must not pass a `va_list`.
pub fn of(target: &Target, case: &Case) -> Vec<Place> {
    let (placed, marks): (Placement, Marks) = (placement(target, &case.signature, case.caller), Marks::new(target, 0));
    let place = |(value, travel): (&Value, &Travel)| {
        let pieces: &[Piece] = placed.of(travel);
        if travel.is_indirect {
            return Place::Behind(spot(target, &marks, &pieces[0], 0));
        }
        let spots = value.significant(&case.layout).into_iter().filter_map(|at| {
            let piece: &Piece = pieces.iter().find(|piece| (piece.offset..piece.offset + piece.size).contains(&at))?;
            Some(spot(target, &marks, piece, at - piece.offset))
        });
        Place::At(spots.collect())
    };
    case.values.iter().zip(placed.arguments.iter().chain([&placed.results])).map(place).collect()
}

/// Where the byte with this index in a piece is.
fn spot(target: &Target, marks: &Marks, piece: &Piece, index: u32) -> Spot {
    let layout: Layout = target.layout();
    let mut register: Register = match piece.place {
        placement::Place::Register(register) => register,
        placement::Place::Stack(start) => {
            let above: u32 = piece.carrier.map_or(0, |carrier| target.size(carrier) - piece.size);
            return Spot::Stack(start + index + if layout.big_endian { above } else { 0 });
        }
    };
    let mut bit: u32 = 8 * if layout.big_endian { piece.size - 1 - index } else { index };
    let registers: &[RegisterInfo] = &target.description.registers;
    while let [low, high] = registers[register.index()].parts[..]
        && !marks.carriers.iter().any(|carrier| carrier.register == register)
    {
        let half: u32 = registers[low.index()].bits;
        (register, bit) = if bit < half { (low, bit) } else { (high, bit - half) };
    }
    Spot::Register(register)
}
