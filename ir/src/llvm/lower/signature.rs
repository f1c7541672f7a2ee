//! From the types and attributes of a call or a function to the IR's parameters and results.
//!
//! clang has classified C's aggregates already, and says so with types that LLVM's own back ends pass in the right way. Each
//! becomes what has the same way in a spec's convention: an array or a wide integer an aggregate, and a `struct` its fields.

use super::integers::container;
use super::{Prototype, Unit};
use crate::llvm::syntax::{self, Pointee, Signature};
use crate::llvm::types::{Info, Kind, Ty};
use crate::llvm::{Failure, MAX_BITS, MAX_PARTS, Outcome, invalid, unsupported};
use crate::tree::{Aggregate, AggregateId, Field, Passed, Scalar, Type};

/// The most bytes of a result that some ABI returns in registers, though clang marks it `sret`.
const SMALL_RESULT: u64 = 8;
/// The most that any convention is taken to return in registers.
const LARGE_RESULT: u64 = 64;

/// How one of LLVM's arguments gets to the callee.
#[derive(Clone, Copy)]
pub enum Travel {
    /// As the [carriers](Unit::carriers) of its type.
    Scalars,
    /// It is the address of what travels, or the hidden pointer to a result.
    Address,
    /// By way of a copy in memory.
    Spilled,
    /// It is where the result is wanted, which has this size and alignment, and it does not travel.
    Result(u32, u32),
}

#[derive(Default)]
pub struct Plan {
    pub travels: Vec<Travel>,
    pub params: Vec<Passed>,
    /// If the function is variadic, how many of those are named.
    pub named: Option<usize>,
    pub results: Vec<Passed>,
    /// Whether it has a vector that C would pass in a register for those, which a spec can't declare.
    pub has_vectors: bool,
}

impl Plan {
    pub fn prototype(&self) -> Prototype {
        (self.params[..self.named.unwrap_or(self.params.len())].to_vec(), self.named.is_some(), self.results.clone())
    }
}

pub fn foreign_float(name: &str) -> Box<Failure> {
    match name {
        "half" | "bfloat" => unsupported(&format!("a float of 16 bits (`{name}`)"), "use `float`"),
        _ => unsupported(&format!("a `long double` that is wider than a double (`{name}`)"), "use `double`"),
    }
}

pub fn other_type(name: &str) -> Box<Failure> {
    unsupported(&format!("a value of the type `{name}`"), "use plain pointers, integers and floats")
}

impl Unit<'_, '_> {
    /// Refuses a type whose values are too large.
    pub(super) fn admit(&self, ty: Ty) -> Outcome {
        match self.types[ty] {
            Info { kind: Kind::Integer(bits), .. } if bits > MAX_BITS => {
                Err(unsupported(&format!("an integer of more than {MAX_BITS} bits"), "use an array of smaller ones"))
            }
            Info { weight, .. } if weight > MAX_PARTS => {
                Err(unsupported(&format!("a value of more than {MAX_PARTS} scalars"), "copy it with `memcpy`"))
            }
            _ => Ok(()),
        }
    }

    /// Whether a type is, or starts with, the `fp128` that stands in for a `long double` of another size and format.
    pub(super) fn is_misshapen(&self, ty: Ty) -> bool {
        let mut firsts = std::iter::successors(Some(ty), |&ty| Some(self.types.member(ty, 0)?.ty));
        self.options.is_corrected
            && self.triple.hosted_long_double.is_some()
            && firsts.any(|ty| self.types[ty].kind == Kind::Foreign("fp128", 128))
    }

    /// Adds the type of each tree in a value.
    pub(super) fn part_types(&self, ty: Ty, all: &mut Vec<Type>) -> Outcome {
        self.admit(ty)?;
        match self.types[ty].kind {
            Kind::Foreign(name, _) if self.is_misshapen(ty) => return Err(foreign_float(name)),
            Kind::Integer(bits) | Kind::Foreign(_, bits) => {
                all.extend(std::iter::repeat_n(container(bits, &self.module.layout), bits.div_ceil(64) as usize));
            }
            Kind::Float(bits) => all.push(if bits == 32 { Type::Real32 } else { Type::Real }),
            Kind::Pointer => all.push(Type::Ptr),
            Kind::Array(..) | Kind::Vector(..) | Kind::Struct { .. } => {
                self.types.members(ty).iter().try_for_each(|member| self.part_types(member.ty, all))?;
            }
            Kind::Other(name) => return Err(other_type(name)),
            Kind::Void | Kind::Function(..) | Kind::Metadata => {
                return Err(invalid(format!("no value has the type `{}`", self.types.name(ty))));
            }
        }
        Ok(())
    }

    /// Whether a type is a vector that travels as a `double` with the same bits.
    pub(super) fn is_short_vector(&self, ty: Ty) -> bool {
        self.types.lanes(ty).is_some() && self.types[ty].bits == 64 && self.module.layout.pointer_size == 8
    }

    /// Adds the scalars in which a value is passed, with their offsets. A wide integer's are in the order of memory.
    pub(super) fn carriers(&self, ty: Ty, offset: u64, plan: &mut Plan, all: &mut Vec<(u64, Scalar)>) -> Outcome {
        self.admit(ty)?;
        match self.types[ty].kind {
            Kind::Integer(bits) => {
                let limb: Type = Type::integer(bits.max(8).next_power_of_two()).unwrap_or(Type::Int64);
                all.extend((0..u64::from(bits.div_ceil(64))).map(|index| (offset + 8 * index, Scalar::of(limb))));
            }
            Kind::Foreign(name, _) => return Err(foreign_float(name)),
            Kind::Vector(..) if self.is_short_vector(ty) => all.push((offset, Scalar::Real)),
            Kind::Array(..) | Kind::Vector(..) | Kind::Struct { .. } => {
                plan.has_vectors |= self.types.lanes(ty).is_some();
                self.types.members(ty).iter().try_for_each(|it| self.carriers(it.ty, offset + it.offset, plan, all))?;
            }
            _ => {
                let mut parts: Vec<Type> = Vec::new();
                self.part_types(ty, &mut parts)?;
                all.push((offset, Scalar::of(parts[0])));
            }
        }
        Ok(())
    }

    /// The carriers of a parameter or a result, with their offsets. A narrow integer is extended as its attribute says.
    pub(super) fn extended(
        &self,
        param: &syntax::Param,
        is_named: bool,
        plan: &mut Plan,
    ) -> Outcome<Vec<(u64, Scalar)>> {
        let mut all: Vec<(u64, Scalar)> = Vec::new();
        if param.ty != Ty::VOID {
            self.carriers(param.ty, 0, plan, &mut all)?;
        }
        if let ([(_, only)], Some(is_signed), true) = (&mut all[..], param.is_signed, is_named) {
            *only = match (*only, is_signed) {
                (Scalar::Int8, true) => Scalar::SByte,
                (Scalar::Int8, false) => Scalar::Byte,
                (Scalar::Int16, false) if self.module.layout.pointer_size > 2 => Scalar::UShort,
                (Scalar::Int16, true) if self.module.layout.pointer_size > 2 => Scalar::Short,
                (scalar, _) => scalar,
            };
        }
        Ok(all)
    }

    pub(super) fn aggregate(
        &mut self,
        ty: Ty,
        align: Option<u32>,
        fields: Vec<Field>,
        has_union: bool,
    ) -> Outcome<AggregateId> {
        let size: u32 = if self.types[ty].size == 0 { 0 } else { self.object_size(self.types[ty].size)? };
        // What is asked for beyond the size's own alignment is only that of the stack's slots.
        let align: u32 = align.unwrap_or(self.types[ty].align).min(1 << size.trailing_zeros().min(12));
        let aggregate: Aggregate =
            Aggregate { name: String::new(), size, align, fields, has_union, is_in_memory: false };
        Ok(self.add_aggregate(aggregate))
    }

    pub(super) fn add_aggregate(&mut self, aggregate: Aggregate) -> AggregateId {
        *self.aggregates.entry(aggregate).or_insert_with_key(|aggregate| {
            self.module.aggregates.push(aggregate.clone());
            AggregateId::new(self.module.aggregates.len() - 1)
        })
    }

    pub(super) fn plan(&mut self, signature: &Signature) -> Outcome<Plan> {
        let mut plan: Plan = Plan::default();
        plan.results = self.extended(&signature.result, true, &mut plan)?.into_iter().map(|it| it.1.into()).collect();
        for (index, param) in signature.params.iter().enumerate() {
            if signature.named == Some(index) {
                plan.named = Some(plan.params.len());
            }
            let travel: Travel = match param.pointee {
                Some((Pointee::ByValue, ty)) => {
                    plan.params.push(self.aggregate(ty, param.align, Vec::new(), false)?.into());
                    Travel::Address
                }
                Some((Pointee::Result, ty)) if index == 0 && plan.results.is_empty() && plan.named.is_none() => {
                    self.plan_result(ty, param.align, &mut plan)?
                }
                _ => self.plan_value(param, plan.named.is_none(), &mut plan)?,
            };
            plan.travels.push(travel);
        }
        plan.named = signature.named.map(|_| plan.named.unwrap_or(plan.params.len()));
        Ok(plan)
    }

    fn plan_value(&mut self, param: &syntax::Param, is_named: bool, plan: &mut Plan) -> Outcome<Travel> {
        if param.ty == Ty::VOID {
            return Err(invalid("no parameter has the type `void`"));
        }
        let had_vectors: bool = std::mem::take(&mut plan.has_vectors);
        let carriers: Vec<(u64, Scalar)> = self.extended(param, is_named, plan)?;
        // The callee would look for it in a register for vectors.
        if plan.has_vectors && !is_named && !self.triple.leaves_va_arg() {
            return Err(unsupported("a vector as an unnamed argument", "pass a pointer to it"));
        }
        plan.has_vectors |= had_vectors;
        let is_whole: bool = matches!(self.types[param.ty].kind, Kind::Array(..) | Kind::Integer(_));
        let ends = |it: &(u64, Scalar)| it.0 + u64::from(self.module.layout.size(it.1));
        let is_apart: bool = carriers.windows(2).all(|pair| ends(&pair[0]) <= pair[1].0)
            && carriers.last().is_some_and(|last| ends(last) <= self.types[param.ty].size);
        if !is_whole || carriers.len() < 2 || !is_apart {
            plan.params.extend(carriers.into_iter().map(|(_, scalar)| Passed::from(scalar)));
            return Ok(Travel::Scalars);
        }
        let fields: Vec<Field> =
            carriers.into_iter().map(|(at, scalar)| Field { offset: at as u32, scalar, count: 1 }).collect();
        plan.params.push(self.aggregate(param.ty, param.align, fields, false)?.into());
        Ok(Travel::Spilled)
    }

    /// Plans an `sret`. Where clang has not classified it, the spec decides how a small one comes back.
    fn plan_result(&mut self, ty: Ty, align: Option<u32>, plan: &mut Plan) -> Outcome<Travel> {
        let size: u64 = self.types[ty].size;
        let mut is_open: bool = self.triple.misplaces_results && size.is_power_of_two() && size <= SMALL_RESULT;
        is_open |= self.options.has_unclassified_results && (1..=LARGE_RESULT).contains(&size);
        if let Kind::Struct { name: Some(name), .. } = self.types[ty].kind
            && is_open
        {
            is_open = match &self.options.classes {
                Some(classes) => !classes.contains(name),
                None if self.is_cpp => {
                    let what: &str = "returning a small class from C++ that was made into LLVM IR for this triple";
                    return Err(unsupported(what, "give selgen the C++ file itself"));
                }
                None => true,
            };
        }
        if !is_open {
            plan.params.push(Passed::RESULT_ADDRESS);
            return Ok(Travel::Address);
        }
        let (mut fields, mut has_union): (Vec<Field>, bool) = (Vec::new(), false);
        self.fields(ty, 0, &mut fields, &mut has_union)?;
        let id: AggregateId = self.aggregate(ty, align, fields, has_union)?;
        plan.results.push(id.into());
        Ok(Travel::Result(size as u32, self.module.aggregates[id].align))
    }

    /// Adds the fields of a small type. A member whose size is no power of two counts as an array of bytes, as it does to m68k's gcc.
    fn fields(&self, ty: Ty, offset: u64, all: &mut Vec<Field>, has_union: &mut bool) -> Outcome {
        let Info { ref kind, size, bits, .. } = self.types[ty];
        let is_compound: bool = matches!(kind, Kind::Array(..) | Kind::Struct { .. });
        let (scalar, count): (Scalar, u64) = match *kind {
            _ if size == 0 => return Ok(()),
            _ if !size.is_power_of_two() && (self.triple.misplaces_results || !is_compound) => (Scalar::Int8, size),
            Kind::Float(_) => (if bits == 32 { Scalar::Real32 } else { Scalar::Real }, 1),
            Kind::Array(..) | Kind::Struct { .. } => {
                *has_union |= matches!(kind, Kind::Struct { name: Some(name), .. } if name.starts_with("union."));
                return self
                    .types
                    .members(ty)
                    .iter()
                    .try_for_each(|it| self.fields(it.ty, offset + it.offset, all, has_union));
            }
            _ => (Scalar::of(Type::integer(8 * size as u32).unwrap_or(Type::Int64)), 1),
        };
        all.push(Field { offset: offset as u32, scalar, count: count as u32 });
        Ok(())
    }
}
