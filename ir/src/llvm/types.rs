//! LLVM's types, with their sizes and offsets.

use super::data_layout::DataLayout;
use super::{MAX_DEPTH, Outcome, invalid, require};
use rustc_hash::FxHashMap;

selgen_source::id_type! {
    /// Equal types have equal ids.
    pub struct Ty(u32);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind<'s> {
    Void,
    Integer(u32),
    /// A `float` or a `double`, by its bits.
    Float(u32),
    /// A float of another format, such as `fp128`. It can be moved as an integer of so many bits, but not computed with.
    Foreign(&'s str, u32),
    Pointer,
    Array(u64, Ty),
    Vector(u64, Ty),
    Struct {
        name: Option<&'s str>,
        fields: Vec<Ty>,
        is_packed: bool,
    },
    /// With the types of its result and its parameters, and whether it is variadic.
    Function(Ty, Vec<Ty>, bool),
    Metadata,
    /// What has no values here, in words: a pointer into another address space, a `token`, an opaque type.
    Other(&'s str),
}

#[derive(Clone)]
pub struct Info<'s> {
    pub kind: Kind<'s>,
    /// The bytes from one to the next in an array.
    pub size: u64,
    pub align: u32,
    /// The bits of a scalar or a vector, and else 0.
    pub bits: u64,
    /// The trees in a value of it.
    pub parts: u64,
    /// A bound on those, and on the work of going through them.
    pub weight: u64,
    /// For each field of a `struct`, its offset and the index of its first part.
    pub places: Vec<(u64, u64)>,
    depth: u32,
}

#[derive(Clone)]
pub struct Types<'s> {
    pub layout: DataLayout,
    infos: Vec<Info<'s>>,
    ids: FxHashMap<Kind<'s>, Ty>,
    /// Those of the short integers once more, by their width.
    integers: [Option<Ty>; 65],
    /// The named types that have been read, or with `None` are being read.
    pub named: FxHashMap<&'s str, Option<Ty>>,
}

impl Ty {
    pub const VOID: Ty = Ty(0);
    pub const POINTER: Ty = Ty(1);
    pub const FLAG: Ty = Ty(2);
    pub const FLOAT: Ty = Ty(3);
    pub const DOUBLE: Ty = Ty(4);
}

impl<'s> std::ops::Index<Ty> for Types<'s> {
    type Output = Info<'s>;

    fn index(&self, ty: Ty) -> &Info<'s> {
        &self.infos[ty.index()]
    }
}

impl<'s> Types<'s> {
    pub fn new(layout: DataLayout) -> Types<'s> {
        let mut types: Types<'s> = Types {
            layout,
            infos: Vec::new(),
            ids: FxHashMap::default(),
            integers: [None; 65],
            named: FxHashMap::default(),
        };
        for kind in [Kind::Void, Kind::Pointer, Kind::Integer(1), Kind::Float(32), Kind::Float(64)] {
            types.intern(kind);
        }
        types
    }

    pub fn integer(&mut self, bits: u32) -> Ty {
        match self.integers.get(bits as usize) {
            Some(&Some(known)) => known,
            Some(None) => {
                let ty: Ty = self.intern(Kind::Integer(bits));
                *self.integers[bits as usize].insert(ty)
            }
            None => self.intern(Kind::Integer(bits)),
        }
    }

    /// Like [`Types::intern`], for a type that the text spells.
    pub fn add(&mut self, kind: Kind<'s>) -> Outcome<Ty> {
        if let Kind::Vector(count, element) = kind {
            let is_scalar: bool = self.lanes(element).is_none() && self[element].bits > 0;
            require(count > 0 && is_scalar, "a vector has at least one integer, float or pointer")?;
        }
        let ty: Ty = self.intern(kind);
        if self[ty].depth > MAX_DEPTH {
            return Err(invalid(format!("types are nested deeper than the limit of {MAX_DEPTH}")));
        }
        Ok(ty)
    }

    pub fn intern(&mut self, kind: Kind<'s>) -> Ty {
        if let Some(&ty) = self.ids.get(&kind) {
            return ty;
        }
        let ty: Ty = Ty::new(self.infos.len());
        self.infos.push(self.measure(kind.clone()));
        self.ids.insert(kind, ty);
        ty
    }

    fn measure(&self, kind: Kind<'s>) -> Info<'s> {
        let mut info: Info<'s> =
            Info { kind: Kind::Void, size: 0, align: 1, bits: 0, parts: 0, weight: 1, places: Vec::new(), depth: 0 };
        match kind {
            Kind::Integer(bits) | Kind::Float(bits) | Kind::Foreign(_, bits) => {
                (info.bits, info.parts) = (bits.into(), bits.div_ceil(64).into());
                info.align = self.layout.align(if let Kind::Integer(_) = kind { 'i' } else { 'f' }, info.bits);
            }
            Kind::Pointer | Kind::Other(_) => {
                (info.bits, info.parts) = (8 * u64::from(self.layout.pointer_size), 1);
                info.align = self.layout.pointer_align;
            }
            Kind::Array(count, element) | Kind::Vector(count, element) => {
                let each: &Info<'s> = &self[element];
                (info.parts, info.weight) =
                    (count.saturating_mul(each.parts), count.saturating_mul(each.weight).max(1));
                info.depth = each.depth + 1;
                if let Kind::Array(..) = kind {
                    (info.size, info.align) = (count.saturating_mul(each.size), each.align);
                } else {
                    info.bits = count.saturating_mul(each.bits);
                    info.align = self.layout.align('v', info.bits);
                }
            }
            Kind::Struct { ref fields, is_packed, .. } => {
                info.align = if is_packed { 1 } else { self.layout.aggregate_align };
                for field in fields.iter().map(|&field| &self[field]) {
                    let align: u32 = if is_packed { 1 } else { field.align };
                    let offset: u64 = round_up(info.size, align);
                    info.places.push((offset, info.parts));
                    (info.size, info.align) = (offset.saturating_add(field.size), info.align.max(align));
                    (info.parts, info.weight) =
                        (info.parts.saturating_add(field.parts), info.weight.saturating_add(field.weight));
                    info.depth = info.depth.max(field.depth + 1);
                }
            }
            Kind::Void | Kind::Function(..) | Kind::Metadata => {}
        }
        let size: u64 = round_up(info.size.max(info.bits.div_ceil(8)), info.align);
        Info { kind, size, weight: info.weight.max(info.parts), ..info }
    }

    /// The length and the element of a vector.
    pub fn lanes(&self, ty: Ty) -> Option<(u64, Ty)> {
        if let Kind::Vector(count, element) = self[ty].kind { Some((count, element)) } else { None }
    }

    /// A vector's element, or else the type itself.
    pub fn scalar(&self, ty: Ty) -> Ty {
        self.lanes(ty).map_or(ty, |(_, element)| element)
    }

    /// `element`, or a vector of it if `ty` is a vector.
    pub fn shaped_as(&mut self, ty: Ty, element: Ty) -> Ty {
        self.lanes(ty).map_or(element, |(count, _)| self.intern(Kind::Vector(count, element)))
    }

    /// How many members an aggregate or a vector has.
    pub fn length(&self, ty: Ty) -> Option<u64> {
        match &self[ty].kind {
            Kind::Array(count, _) | Kind::Vector(count, _) => Some(*count),
            Kind::Struct { fields, .. } => Some(fields.len() as u64),
            _ => None,
        }
    }

    /// One of those.
    pub fn member(&self, ty: Ty, index: u64) -> Option<Member> {
        let (ty, stride): (Ty, u64) = match self[ty].kind {
            Kind::Array(count, element) if index < count => (element, self[element].size),
            Kind::Vector(count, element) if index < count => (element, self[element].bits / 8),
            Kind::Struct { ref fields, .. } => {
                let &(offset, part) = self[ty].places.get(usize::try_from(index).ok()?)?;
                return Some(Member { ty: fields[index as usize], offset, part: part as usize });
            }
            _ => return None,
        };
        Some(Member { ty, offset: index.saturating_mul(stride), part: index.saturating_mul(self[ty].parts) as usize })
    }

    pub fn members(&self, ty: Ty) -> Vec<Member> {
        (0..).map_while(|index| self.member(ty, index)).collect()
    }

    /// Whether it is a vector whose elements don't start at whole bytes.
    pub fn is_bit_vector(&self, ty: Ty) -> bool {
        self.lanes(ty).is_some_and(|(_, element)| !self[element].bits.is_multiple_of(8))
    }

    /// The name in the text, in short, for a message.
    pub fn name(&self, ty: Ty) -> String {
        match self[ty].kind {
            Kind::Void => "void".to_owned(),
            Kind::Integer(bits) => format!("i{bits}"),
            Kind::Float(bits) => (if bits == 32 { "float" } else { "double" }).to_owned(),
            Kind::Foreign(name, _) | Kind::Other(name) => name.to_owned(),
            Kind::Pointer => "ptr".to_owned(),
            Kind::Array(count, element) => format!("[{count} x {}]", self.name(element)),
            Kind::Vector(count, element) => format!("<{count} x {}>", self.name(element)),
            Kind::Struct { name, .. } => name.map_or("{ … }".to_owned(), |name| format!("%{name}")),
            Kind::Function(..) => "a function".to_owned(),
            Kind::Metadata => "metadata".to_owned(),
        }
    }

    /// Fails unless two types are the same.
    pub fn agree(&self, wanted: Ty, found: Ty) -> Outcome {
        if wanted == found {
            return Ok(());
        }
        Err(invalid(format!("expected the type `{}`, but found `{}`", self.name(wanted), self.name(found))))
    }
}

#[derive(Clone, Copy)]
pub struct Member {
    pub ty: Ty,
    pub offset: u64,
    /// The index of its first part.
    pub part: usize,
}

fn round_up(size: u64, align: u32) -> u64 {
    size.checked_next_multiple_of(align.into()).unwrap_or(u64::MAX)
}
