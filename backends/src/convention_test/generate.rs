//! Makes signatures: a systematic set that goes to the end of each class of registers and beyond, and random ones.

use super::program::MOST_ALIGNED;
use super::signature::{Rest, Shape, Signature};
use super::types::CTypes;
use selgen_ir::Layout;
use selgen_ir::Scalar::{self, Byte, Int, Int8, Int16, Int64, Ptr, Real, Real32, SByte, Short, UShort};
use selgen_source::Random;

/// The most bytes in a random aggregate, and in all arguments of a random signature.
const LARGEST_AGGREGATE: u32 = 96;
const LARGEST_SIGNATURE: u32 = 256;

pub struct Generator<'a> {
    pub layout: Layout,
    pub types: &'a CTypes,
    /// How many arguments of a type the convention puts in registers.
    pub capacity: &'a dyn Fn(Scalar) -> usize,
}

fn times(scalar: Scalar, count: usize) -> Vec<Shape> {
    vec![scalar.into(); count]
}

fn scalars(all: &[Scalar]) -> Vec<Shape> {
    all.iter().copied().map(Shape::from).collect()
}

impl Generator<'_> {
    pub fn systematic(&self) -> Vec<Signature> {
        let mut all: Vec<Signature> =
            [self.of_scalars(), self.of_aggregates(), self.variadic(), self.with_several_results(), self.with_gaps()]
                .concat();
        all.iter_mut().step_by(3).for_each(|signature| signature.is_indirect = true);
        all
    }

    /// How many registers there are for pointers, and how many for floats.
    fn registers(&self) -> (usize, usize) {
        ((self.capacity)(Ptr), (self.capacity)(Real).max((self.capacity)(Real32)))
    }

    fn of_scalars(&self) -> Vec<Signature> {
        let (words, floats): (usize, usize) = self.registers();
        let filled = |scalar: Scalar| Signature::new(times(scalar, (self.capacity)(scalar) + 3), Some(scalar.into()));
        let mut all: Vec<Signature> = Scalar::ALL.map(filled).into();
        // A pointer may come back in two registers. Neighbours are compiled at different levels.
        all.extend([0, 1].map(|count| Signature::new(times(Ptr, count), Some(Ptr.into()))));
        let mut add = |named: Vec<Shape>| all.push(Signature::new(named, None));
        for pair in [[Ptr, Real], [Real32, Int]] {
            add(scalars(&pair.repeat(words.max(floats) + 2)));
        }
        add(scalars(&[Real32, Real, Real32, Real32, Int]));
        add(scalars(&[Real, Int, Real, Real32]));
        add([times(Real, floats), times(Ptr, words.saturating_sub(1)), scalars(&[Real32, Real, Real32, Ptr])].concat());
        add([times(Ptr, words), scalars(&[Byte, Short, SByte, Int, UShort, Int8, Int64, Int16, Ptr])].concat());
        // What takes several registers may have to skip one, or finds too few. A word after it may fill the gap.
        for wide in [Int, Int64, Real].into_iter().filter(|&wide| self.layout.size(wide) > self.layout.pointer_size) {
            let taken: usize = (self.layout.size(wide) / self.layout.pointer_size) as usize;
            let mut counts: Vec<usize> = (words.saturating_sub(taken)..words + 2).chain([1]).collect();
            counts.sort_unstable();
            counts.dedup();
            counts.into_iter().for_each(|before| add([times(Ptr, before), scalars(&[wide, Ptr, wide, Ptr])].concat()));
        }
        all
    }

    /// An aggregate of two words that is aligned to its size.
    fn aligned_pair(&self) -> Shape {
        Shape::Struct(vec![Shape::aligned(Ptr, 2 * self.layout.pointer_size), Ptr.into()])
    }

    fn of_aggregates(&self) -> Vec<Signature> {
        let (words, floats): (usize, usize) = self.registers();
        let array = |scalar: Scalar, count: u32| Shape::Struct(vec![Shape::array(scalar, count)]);
        let flat: [&[Scalar]; 12] = [
            &[SByte],
            &[Short],
            &[Int],
            &[Short, Byte, Int],
            &[Ptr, Ptr],
            &[Real32],
            &[Real],
            &[Real32, Real32, Real32],
            &[Real, Real],
            &[Real32, Short],
            &[Int, Real],
            &[Real, Ptr],
        ];
        let others: [Shape; 12] = [
            array(Byte, 3),
            array(Byte, 2 * self.layout.pointer_size - 1),
            array(Byte, 2 * self.layout.pointer_size + 1),
            array(Int, 11),
            array(Real, 4),
            array(Real32, 5),
            Shape::Struct(vec![Shape::of_scalars(&[Real32]), Shape::array(Shape::of_scalars(&[Real]), 1)]),
            Shape::Struct(vec![Shape::of_scalars(&[Byte, Short, Short]), Short.into()]),
            Shape::Union(scalars(&[Real32, Int])),
            Shape::Union(vec![Shape::array(Real32, 2), Real32.into()]),
            self.aligned_pair(),
            Shape::Struct(vec![Shape::aligned(Int, MOST_ALIGNED)]),
        ];
        let among_scalars =
            |shape: Shape| Signature::new(vec![Ptr.into(), shape.clone(), Ptr.into(), Real.into()], Some(shape));
        let mut all: Vec<Signature> =
            flat.map(Shape::of_scalars).into_iter().chain(others).map(among_scalars).collect();
        let mut after = |first: Scalar, count: usize, shape: Shape| {
            let rest: Vec<Shape> = vec![shape.clone(), first.into(), shape, Ptr.into()];
            all.push(Signature::new([times(first, count), rest].concat(), None));
        };
        for shape in [Shape::of_scalars(&[Ptr, Ptr]), self.aligned_pair(), Shape::of_scalars(&[Real32, Int])] {
            after(Ptr, words.saturating_sub(1), shape);
        }
        for shape in [array(Byte, 3), Shape::of_scalars(&[Short]), self.aligned_pair(), array(Int, 11)] {
            after(Ptr, words + 1, shape);
        }
        after(Real, floats.saturating_sub(1), Shape::of_scalars(&[Real, Real]));
        after(Real, floats, Shape::of_scalars(&[Real32, Int]));
        after(Real, floats + 1, Shape::Struct(vec![Shape::aligned(Shape::array(Real, 4), MOST_ALIGNED)]));
        all
    }

    fn variadic(&self) -> Vec<Signature> {
        let (words, floats): (usize, usize) = self.registers();
        let first = || times(Ptr, 1);
        let aggregates: Vec<Shape> = vec![
            self.aligned_pair(),
            Shape::Struct(vec![Shape::array(Byte, 3)]),
            Shape::of_scalars(&[Real32, Real32]),
            Shape::of_scalars(&[Int, Real]),
            Shape::Struct(vec![Shape::array(Int, 11)]),
            Ptr.into(),
        ];
        let mut all: Vec<Signature> = vec![
            Signature::variadic(Rest::Variadic, first(), times(Ptr, words + 1)),
            Signature::variadic(Rest::Variadic, first(), times(Int, words + 1)),
            Signature::variadic(Rest::Variadic, first(), times(Int16, 3)),
            Signature::variadic(Rest::Variadic, first(), times(Real, floats + words + 1)),
            Signature::variadic(Rest::Variadic, times(Real, 1), times(Real, 1)),
            Signature::variadic(Rest::Variadic, scalars(&[Real32, Ptr]), scalars(&[Int, Real, Ptr])),
            Signature::variadic(Rest::Variadic, first(), scalars(&[Int64, Ptr].repeat(words / 2 + 2))),
            Signature::variadic(
                Rest::Variadic,
                [times(Ptr, words + 1), times(Real, floats + 1)].concat(),
                scalars(&[Int, Real]),
            ),
            Signature {
                result: Some(aggregates[4].clone()),
                ..Signature::variadic(Rest::Variadic, first(), aggregates.clone())
            },
            Signature::variadic(Rest::List, first(), times(Int, words + 1)),
            Signature::variadic(Rest::List, Vec::new(), scalars(&[Real, Int64, Ptr].repeat(floats.max(words) / 2 + 1))),
            Signature::variadic(Rest::List, times(Ptr, words), aggregates),
        ];
        all.retain(|signature| self.types.allows(signature));
        all
    }

    fn with_several_results(&self) -> Vec<Signature> {
        let results: [&[Scalar]; 6] = [
            &[Int, Int],
            &[Ptr, Real],
            &[Real32, Real32],
            &[Real, Real],
            &[Short, SByte],
            &[Int64, Real32, Ptr, Int, Real],
        ];
        let split = |all| Signature { is_split: true, ..Signature::new(times(Ptr, 1), Some(Shape::of_scalars(all))) };
        results.map(split).into()
    }

    /// Where two singles share the register of a double, an odd one leaves a gap. And a variadic function may return
    /// floats as no other does.
    fn with_gaps(&self) -> Vec<Signature> {
        let (singles, words): (Shape, Shape) = (Shape::of_scalars(&[Real32; 2]), Shape::of_scalars(&[Ptr; 3]));
        let before_last: Vec<Shape> = times(Ptr, self.registers().0.saturating_sub(1));
        let named: [Vec<Shape>; 2] = [
            [scalars(&[Real32, Real]), vec![singles.clone()], times(Real32, 1)].concat(),
            [times(Real32, 1), times(Real, (self.capacity)(Real)), times(Real32, 1), before_last, vec![words]].concat(),
        ];
        let returning = |result: Shape| Signature {
            result: Some(result),
            ..Signature::variadic(Rest::Variadic, times(Ptr, 1), times(Ptr, 1))
        };
        let mut all: Vec<Signature> = named.map(|named| Signature::new(named, None)).into();
        all.extend([Real.into(), singles].map(returning));
        all.retain(|signature| self.types.allows(signature));
        all
    }

    pub fn random(&self, random: &mut Random) -> Signature {
        let (words, floats): (usize, usize) = self.registers();
        // Each signature has its own taste, so that some run out of one class of registers.
        let all: &[Scalar] = &Scalar::ALL;
        let palette: &[Scalar] = random.pick(&[all, all, &[Real, Real32, Real, Int], &[Ptr, Int, Int64, Short, Real]]);
        let aggregates_in_eight: usize = random.pick(&[0, 1, 3, 6]);
        let shape = |random: &mut Random| match random.below(8) < aggregates_in_eight {
            true => self.aggregate(palette, random),
            false => random.pick(palette).into(),
        };
        let most: usize = random.pick(&[4, words + 4, words + floats + 6]);
        let mut room: u32 = LARGEST_SIGNATURE;
        let mut named: Vec<Shape> = (0..=random.below(most)).map(|_| shape(random)).collect();
        named.retain(|shape| {
            room = room.saturating_sub(shape.lay_out(&self.layout).size);
            room > 0
        });
        let mut signature: Signature = Signature { named, is_indirect: random.one_in(3), ..Signature::default() };
        match random.below(8) {
            0 => {}
            1 => {
                let results: Vec<Shape> = (0..2 + random.below(3)).map(|_| random.pick(palette).into()).collect();
                (signature.result, signature.is_split) = (Some(Shape::Struct(results)), true);
            }
            2 | 3 => signature.result = Some(self.aggregate(palette, random)),
            _ => signature.result = Some(shape(random)),
        }
        signature.rest = random.pick(&[[Rest::None; 5].as_slice(), &[Rest::Variadic; 2], &[Rest::List]].concat());
        if signature.rest != Rest::None {
            let last: usize = random.below(signature.named.len());
            for shape in signature.named[last..].iter_mut().filter(|shape| !self.types.is_promoted(shape)) {
                *shape = if *shape == Real32.into() { Real.into() } else { random.pick(&[Int, Ptr]).into() };
            }
            signature.unnamed = signature.named.split_off(last + 1);
        }
        signature
    }

    fn aggregate(&self, palette: &[Scalar], random: &mut Random) -> Shape {
        let palette: &[Scalar] =
            random.pick(&[palette, palette, palette, &[Real], &[Real32], &[Real32, Int, Real], &[Byte, SByte, Short]]);
        loop {
            let shape: Shape = record(palette, 2, random);
            if shape.lay_out(&self.layout).size <= LARGEST_AGGREGATE {
                return shape;
            }
        }
    }
}

/// A structure or a union, with others in it down to this depth.
fn record(palette: &[Scalar], depth: u32, random: &mut Random) -> Shape {
    let member = |random: &mut Random| {
        let mut shape: Shape = if depth > 0 && random.one_in(6) {
            record(palette, depth - 1, random)
        } else {
            random.pick(palette).into()
        };
        if random.one_in(5) {
            shape = Shape::array(shape, random.pick(&[1, 2, 2, 3, 3, 4, 5, 7, 9]));
        }
        // C refuses an alignment below the natural one, which is 8 at most.
        if random.one_in(25) && !shape.any(&|part| matches!(part, Shape::Aligned(..))) {
            shape = Shape::aligned(shape, random.pick(&[8, 16, 16, MOST_ALIGNED]));
        }
        shape
    };
    let members: Vec<Shape> = (0..random.pick(&[1, 1, 2, 2, 2, 3, 4, 5])).map(|_| member(random)).collect();
    if random.one_in(7) { Shape::Union(members) } else { Shape::Struct(members) }
}
