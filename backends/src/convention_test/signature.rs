//! The signatures that are tested, and how C and the IR declare their types.

use selgen_ir::tree::{Aggregate, Field};
use selgen_ir::{Layout, Scalar};
use std::fmt;

/// A type of C's. Only a member of an aggregate can be an array or have an alignment of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar(Scalar),
    Array(Box<Shape>, u32),
    Aligned(Box<Shape>, u32),
    Struct(Vec<Shape>),
    Union(Vec<Shape>),
}

impl From<Scalar> for Shape {
    fn from(scalar: Scalar) -> Shape {
        Shape::Scalar(scalar)
    }
}

impl Shape {
    pub fn array(element: impl Into<Shape>, count: u32) -> Shape {
        Shape::Array(Box::new(element.into()), count)
    }

    pub fn aligned(member: impl Into<Shape>, align: u32) -> Shape {
        Shape::Aligned(Box::new(member.into()), align)
    }

    pub fn of_scalars(members: &[Scalar]) -> Shape {
        Shape::Struct(members.iter().copied().map(Shape::Scalar).collect())
    }

    pub fn scalar(&self) -> Option<Scalar> {
        if let Shape::Scalar(scalar) = self { Some(*scalar) } else { None }
    }

    /// The types that it is directly made of.
    pub fn parts(&self) -> &[Shape] {
        match self {
            Shape::Scalar(_) => &[],
            Shape::Array(part, _) | Shape::Aligned(part, _) => std::slice::from_ref(part),
            Shape::Struct(members) | Shape::Union(members) => members,
        }
    }

    /// Whether `holds` for it, or for a type at any depth in it.
    pub fn any(&self, holds: &impl Fn(&Shape) -> bool) -> bool {
        holds(self) || self.parts().iter().any(|part| part.any(holds))
    }

    /// Its size, its alignment and its scalars, by C's rules.
    pub fn lay_out(&self, layout: &Layout) -> Aggregate {
        let mut whole: Aggregate = Aggregate { align: 1, ..Aggregate::default() };
        match self {
            &Shape::Scalar(scalar) => {
                (whole.size, whole.align) = (layout.size(scalar), layout.align(scalar));
                whole.fields.push(Field { offset: 0, scalar, count: 1 });
            }
            Shape::Array(element, count) if element.scalar().is_some() => {
                whole = element.lay_out(layout);
                (whole.size, whole.fields[0].count) = (whole.size * count, *count);
            }
            Shape::Array(element, count) => {
                let element: Aggregate = element.lay_out(layout);
                (0..*count).for_each(|index| put(&mut whole, &element, index * element.size));
            }
            Shape::Aligned(member, align) => {
                whole = member.lay_out(layout);
                whole.align = whole.align.max(*align);
            }
            Shape::Struct(members) | Shape::Union(members) => {
                let is_union: bool = matches!(self, Shape::Union(_));
                for member in members.iter().map(|member| member.lay_out(layout)) {
                    let offset: u32 = if is_union { 0 } else { whole.size.next_multiple_of(member.align) };
                    put(&mut whole, &member, offset);
                }
                whole.has_union |= is_union;
                whole.size = whole.size.next_multiple_of(whole.align);
                whole.fields.sort_by_key(|field| field.offset);
            }
        }
        whole
    }

    /// How a front end declares it in the IR. `as scalar` must know of a part with 3, 5, 6 or 7 bytes, and sees only arrays.
    pub fn aggregate(&self, layout: &Layout) -> Aggregate {
        let whole: Aggregate = self.lay_out(layout);
        if matches!(whole.size, 4 | 8) { self.with_odd_parts_as_bytes(layout).lay_out(layout) } else { whole }
    }

    fn with_odd_parts_as_bytes(&self, layout: &Layout) -> Shape {
        let Aggregate { size, align, .. } = self.lay_out(layout);
        let changed = |part: &Shape| part.with_odd_parts_as_bytes(layout);
        match self {
            _ if !size.is_power_of_two() => Shape::aligned(Shape::array(Scalar::Byte, size), align),
            Shape::Scalar(_) => self.clone(),
            Shape::Array(element, count) => Shape::array(changed(element), *count),
            Shape::Aligned(member, align) => Shape::aligned(changed(member), *align),
            Shape::Struct(members) => Shape::Struct(members.iter().map(changed).collect()),
            Shape::Union(members) => Shape::Union(members.iter().map(changed).collect()),
        }
    }

    /// C's declaration of `name` with this type.
    pub fn declare(&self, name: &str) -> String {
        let members = |members: &[Shape]| -> String {
            members.iter().enumerate().map(|(index, member)| member.declare(&format!("m{index}")) + "; ").collect()
        };
        match self {
            Shape::Scalar(Scalar::Ptr) => format!("void *{name}"),
            Shape::Scalar(scalar) => format!("{} {name}", c_name(*scalar)),
            Shape::Array(element, count) => element.declare(&format!("{name}[{count}]")),
            Shape::Aligned(member, align) => format!("_Alignas({align}) {}", member.declare(name)),
            Shape::Struct(all) => format!("struct {{ {}}} {name}", members(all)),
            Shape::Union(all) => format!("union {{ {}}} {name}", members(all)),
        }
    }
}

fn put(whole: &mut Aggregate, part: &Aggregate, offset: u32) {
    whole.fields.extend(part.fields.iter().map(|field| Field { offset: offset + field.offset, ..*field }));
    whole.size = whole.size.max(offset + part.size);
    whole.align = whole.align.max(part.align);
    whole.has_union |= part.has_union;
}

pub fn c_name(scalar: Scalar) -> &'static str {
    let (bits, is_unsigned): (u32, bool) = (scalar.stored().bits(), scalar.is_unsigned());
    match scalar {
        Scalar::Ptr => "void *",
        Scalar::Real => "double",
        Scalar::Real32 => "float",
        _ if is_unsigned && bits == 8 => "uint8_t",
        _ if is_unsigned => "uint16_t",
        _ => ["int8_t", "int16_t", "int32_t", "int64_t"][bits.ilog2() as usize - 3],
    }
}

/// How the arguments after the named ones reach the callee.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rest {
    /// There are none.
    #[default]
    None,
    /// The callee is variadic.
    Variadic,
    /// The callee takes a `va_list` that holds them.
    List,
}

/// A function's type, with the arguments of one call and the way that it is made.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Signature {
    pub named: Vec<Shape>,
    pub rest: Rest,
    pub unnamed: Vec<Shape>,
    pub result: Option<Shape>,
    /// Whether the result is a structure of scalars, which the IR returns as several results.
    pub is_split: bool,
    /// Whether the call goes through a pointer.
    pub is_indirect: bool,
}

impl Signature {
    pub fn new(named: Vec<Shape>, result: Option<Shape>) -> Signature {
        Signature { named, result, ..Signature::default() }
    }

    pub fn variadic(rest: Rest, named: Vec<Shape>, unnamed: Vec<Shape>) -> Signature {
        Signature { named, rest, unnamed, ..Signature::default() }
    }

    pub fn arguments(&self) -> impl Iterator<Item = &Shape> {
        self.named.iter().chain(&self.unnamed)
    }

    /// The arguments, and then the result.
    pub fn values(&self) -> impl Iterator<Item = &Shape> {
        self.arguments().chain(&self.result)
    }

    /// The type of each part, if the value with this index is a complex number. Two results of one float type are one, as they
    /// are to clang.
    pub fn complex(&self, value: usize) -> Option<Scalar> {
        let [real, imaginary] = self.result.as_ref()?.parts() else { return None };
        let is_pair: bool = self.is_split && value == self.arguments().count() && real == imaginary;
        real.scalar().filter(|part| is_pair && part.ty().is_float())
    }

    /// C's declaration of `name` with the type of the value that has this index.
    pub fn declare(&self, value: usize, name: &str) -> String {
        match self.complex(value) {
            Some(part) => format!("_Complex {} {name}", c_name(part)),
            None => self.values().nth(value).expect("one of the values").declare(name),
        }
    }

    /// What messages call the value with this index.
    pub fn name(&self, value: usize) -> String {
        if value < self.arguments().count() { format!("argument {}", value + 1) } else { "the result".to_owned() }
    }
}

/// As a prototype in C, with the unnamed arguments in a comment.
impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut named: Vec<String> =
            self.arguments().enumerate().map(|(index, shape)| shape.declare(&format!("a{}", index + 1))).collect();
        let unnamed: String = named.split_off(self.named.len()).join(", ");
        let comment: String = if unnamed.is_empty() { unnamed } else { format!(" /* {unnamed} */") };
        match self.rest {
            Rest::None if named.is_empty() => named.push("void".to_owned()),
            Rest::None => {}
            Rest::Variadic => named.push(format!("...{comment}")),
            Rest::List => named.push(format!("va_list list{comment}")),
        }
        let function: String = format!("{}({})", if self.is_indirect { "(*f)" } else { "f" }, named.join(", "));
        match &self.result {
            Some(_) => f.write_str(&self.declare(self.arguments().count(), &function)),
            None => write!(f, "void {function}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Scalar::{Byte, Int, Ptr, Real, Short};

    #[test]
    fn members_are_aligned_and_flattened() {
        let inner = Shape::Union(vec![Shape::array(Byte, 3), Short.into()]);
        let outer = Shape::Struct(vec![Byte.into(), Shape::array(inner, 2), Shape::aligned(Int, 16)]);
        let laid = outer.lay_out(&Layout::default());
        let fields: Vec<_> = laid.fields.iter().map(|field| (field.offset, field.scalar, field.count)).collect();
        assert_eq!(fields, [(0, Byte, 1), (2, Byte, 3), (2, Short, 1), (6, Byte, 3), (6, Short, 1), (16, Int, 1)]);
        assert_eq!((laid.size, laid.align, laid.has_union), (32, 16, true));
    }

    #[test]
    fn a_signature_is_shown_as_c() {
        let plain = Signature::new(vec![Shape::Struct(vec![Shape::array(Ptr, 2)])], Some(Ptr.into()));
        let variadic = Signature { rest: Rest::Variadic, unnamed: vec![Real.into()], is_indirect: true, ..plain };
        assert_eq!(variadic.to_string(), "void *(*f)(struct { void *m0[2]; } a1, ... /* double a2 */)");
        assert_eq!(Signature::default().to_string(), "void f(void)");
    }
}
