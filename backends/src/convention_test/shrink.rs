//! Makes a failing signature as small as it can be and still fail.
//!
//! Each round runs all simpler versions of it in one program, the simplest first, and takes the first that fails.

use super::Tester;
use super::batches::{Batches, Failure, Symptom};
use super::case::Case;
use super::program::Stop;
use super::signature::{Rest, Shape, Signature};
use super::types::CTypes;
use selgen_ir::Scalar;
use selgen_source::Diagnostic;

pub const MOST_ROUNDS: usize = 30;
/// A round that ends in a hang takes a whole timeout, so it counts as this many.
const HANG_ROUNDS: usize = 10;

pub fn shrink(
    tester: &Tester<'_>,
    batches: &Batches<'_>,
    types: &CTypes,
    mut failure: Failure,
) -> Result<Failure, Diagnostic> {
    let mut rounds: usize = 0;
    while rounds < MOST_ROUNDS {
        rounds += if matches!(failure.symptom, Symptom::Stopped(Stop::Hung)) { HANG_ROUNDS } else { 1 };
        let Case { signature, caller, .. } = &failure.case;
        let mut simpler: Vec<Signature> = simpler_signatures(signature);
        simpler.retain(|it| complexity(it) < complexity(signature) && types.allows(it));
        simpler.retain(|it| tester.obstacle(types, it, *caller).is_none());
        simpler.sort_by_cached_key(|it| (complexity(it), it.to_string()));
        simpler.dedup();
        let cases: Vec<Case> = simpler.into_iter().map(|it| tester.case(it, *caller)).collect();
        let (mut rest, mut found): (&[Case], Option<Failure>) = (&cases, None);
        while found.is_none() && !rest.is_empty() {
            let batch: &[Case];
            (batch, rest) = rest.split_at(batches.fitting(rest));
            found = batches.run(batch, failure.level)?.failure;
        }
        let Some(smaller) = found else { break };
        failure = smaller;
        tester.runner.advance(1);
    }
    Ok(failure)
}

fn complexity(signature: &Signature) -> u32 {
    let rest: u32 =
        [Rest::None, Rest::Variadic, Rest::List].into_iter().take_while(|&it| it != signature.rest).count() as u32;
    let options: u32 = u32::from(signature.is_indirect) + u32::from(signature.is_split);
    signature.values().map(shape_complexity).sum::<u32>() + 8 * rest + options
}

fn shape_complexity(shape: &Shape) -> u32 {
    let own: u32 = match shape {
        Shape::Scalar(Scalar::Int) => 3,
        Shape::Scalar(Scalar::Ptr | Scalar::Real) => 4,
        Shape::Scalar(_) | Shape::Aligned(..) | Shape::Union(_) => 5,
        Shape::Array(_, count) => 1 + count,
        Shape::Struct(_) => 4,
    };
    own + shape.parts().iter().map(shape_complexity).sum::<u32>()
}

fn simpler_signatures(signature: &Signature) -> Vec<Signature> {
    let direct: Signature = Signature { is_indirect: false, ..signature.clone() };
    let without_result: Signature = Signature { result: None, is_split: false, ..direct.clone() };
    let all_named: Vec<Shape> = signature.arguments().cloned().collect();
    let mut all: Vec<Signature> = vec![
        Signature { named: all_named.clone(), rest: Rest::None, unnamed: Vec::new(), ..direct.clone() },
        Signature { is_split: false, ..signature.clone() },
        Signature { result: signature.result.clone(), is_split: signature.is_split, ..Signature::default() },
        without_result.clone(),
        direct,
    ];
    if signature.rest == Rest::List {
        all.push(Signature { rest: Rest::Variadic, ..signature.clone() });
    }
    // These long steps save many rounds: one argument alone, and the first few.
    for (index, shape) in all_named.iter().enumerate() {
        all.push(Signature::new(vec![shape.clone()], None));
        all.push(Signature::new(all_named[..=index].to_vec(), None));
    }
    for count in 0..signature.unnamed.len() {
        all.push(Signature { unnamed: signature.unnamed[..count].to_vec(), ..without_result.clone() });
    }
    all.extend(simpler_arguments(&signature.named).map(|named| Signature { named, ..signature.clone() }));
    all.extend(simpler_arguments(&signature.unnamed).map(|unnamed| Signature { unnamed, ..signature.clone() }));
    for result in signature.result.iter().flat_map(simpler_shapes).filter(stands_alone) {
        let is_split: bool = signature.is_split && result.parts().len() > 1;
        all.push(Signature { result: Some(result), is_split, ..signature.clone() });
    }
    all
}

/// Whether an argument or a result can have this type.
fn stands_alone(shape: &Shape) -> bool {
    !matches!(shape, Shape::Array(..) | Shape::Aligned(..))
}

fn simpler_arguments(shapes: &[Shape]) -> impl Iterator<Item = Vec<Shape>> {
    // A run of one type changes as a whole, since it takes many of them to use up a class of registers.
    let as_ints = shapes.iter().map(move |run| {
        shapes.iter().map(|shape| if shape == run { Scalar::Int.into() } else { shape.clone() }).collect::<Vec<Shape>>()
    });
    simpler_lists(shapes).into_iter().chain(as_ints).filter(|list| list.iter().all(stands_alone))
}

/// The list without one of its types, or with a simpler one in its place.
fn simpler_lists(shapes: &[Shape]) -> Vec<Vec<Shape>> {
    let mut all: Vec<Vec<Shape>> = Vec::new();
    for (index, shape) in shapes.iter().enumerate() {
        let with = |middle: &[Shape]| [&shapes[..index], middle, &shapes[index + 1..]].concat();
        all.push(with(&[]));
        all.extend(simpler_shapes(shape).into_iter().map(|simpler| with(&[simpler])));
    }
    all
}

fn simpler_shapes(shape: &Shape) -> Vec<Shape> {
    let mut all: Vec<Shape> = shape.parts().to_vec();
    let members = || simpler_lists(shape.parts()).into_iter().filter(|members| !members.is_empty());
    // Only a member's own type can have an alignment.
    let parts = || simpler_shapes(&shape.parts()[0]).into_iter().filter(|part| !matches!(part, Shape::Aligned(..)));
    match *shape {
        Shape::Scalar(Scalar::Int) => {}
        Shape::Scalar(_) => all.push(Scalar::Int.into()),
        Shape::Array(ref element, count) => {
            let shorter = [count / 2, count - 1].into_iter().filter(|&count| count > 0);
            all.extend(shorter.map(|count| Shape::Array(element.clone(), count)));
            all.extend(parts().map(|part| Shape::array(part, count)));
        }
        Shape::Aligned(_, align) => all.extend(parts().map(|part| Shape::aligned(part, align))),
        Shape::Struct(_) => all.extend(members().map(Shape::Struct)),
        Shape::Union(ref all_members) => {
            all.extend(members().map(Shape::Union).chain([Shape::Struct(all_members.clone())]))
        }
    }
    all
}
