//! Sizes, offsets and equality of Leader's types.
//!
//! Types are equal when their unfoldings are, and these may be infinite. Equality is therefore
//! decided as for finite automata: assume that the two are equal, merge them, and go on with their
//! parts. Merges that led to no contradiction are kept, so each pair is compared only once.

use super::syntax::*;
use super::{Errors, grow_stack, quoted, wrong_kind};
use crate::{Layout, Scalar};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
pub struct Shape {
    /// The type itself, past any names for it.
    pub actual: TypeId,
    /// Saturates, as an array may be far too large.
    pub size: u64,
    pub align: u32,
}

const ERROR_SHAPE: Shape = Shape { actual: TypeId::ERROR, size: 0, align: 1 };

#[derive(Clone, Copy)]
enum State {
    New,
    Open,
    Done(Shape),
}

pub struct Types<'p, 'a> {
    program: &'p Program<'a>,
    layout: Layout,
    states: Vec<State>,
    /// For each declaration that is a field, where it lies in its record.
    offsets: Vec<u64>,
    fields: FxHashMap<(TypeId, &'a str), DeclId>,
    /// The merged types, as a union-find forest: each one's parent, and the size of the tree below it.
    classes: Vec<(TypeId, u32)>,
}

impl<'p, 'a> Types<'p, 'a> {
    pub fn new(program: &'p Program<'a>, resolved: &[Option<DeclId>], layout: Layout, errors: &mut Errors) -> Self {
        let ids = (0..program.types.len()).map(TypeId::new);
        let mut types: Types<'p, 'a> = Types {
            program,
            layout,
            states: vec![State::New; program.types.len()],
            offsets: vec![0; program.decls.len()],
            fields: FxHashMap::default(),
            classes: ids.clone().map(|id| (id, 1)).collect(),
        };
        for id in program.decls.iter().map(|decl| decl.ty).chain(ids.clone()) {
            types.measure(id, resolved, errors);
        }
        for id in ids {
            if let Type::Proc(Signature { result: Some(result), .. }) = &program.types[id]
                && types.scalar(result.id).is_none()
            {
                errors.add(result.place, "a result cannot be an array, a record or a procedure");
            }
        }
        types
    }

    fn measure(&mut self, id: TypeId, resolved: &[Option<DeclId>], errors: &mut Errors) -> Shape {
        match self.states[id.index()] {
            State::Done(shape) => return shape,
            State::Open => return ERROR_SHAPE,
            State::New => self.states[id.index()] = State::Open,
        }
        let shape: Shape = grow_stack(|| self.measure_parts(id, resolved, errors));
        self.states[id.index()] = State::Done(shape);
        shape
    }

    fn measure_parts(&mut self, id: TypeId, resolved: &[Option<DeclId>], errors: &mut Errors) -> Shape {
        let program: &'p Program<'a> = self.program;
        let layout: Layout = self.layout;
        let of = |scalar: Scalar, count: u32| Shape {
            actual: id,
            size: u64::from(layout.size(scalar) * count),
            align: layout.align(scalar),
        };
        match &program.types[id] {
            Type::Error => ERROR_SHAPE,
            Type::Basic(_) | Type::Nil | Type::Ptr(_) => of(scalar_of(id), 1),
            Type::Proc(_) => of(Scalar::Ptr, 2),
            Type::Arr { low, high, element } => {
                let shape: Shape = self.measure(*element, resolved, errors);
                Shape { actual: id, size: shape.size.saturating_mul(u64::from(high.abs_diff(*low)) + 1), ..shape }
            }
            Type::Rec(fields) => {
                let round = |size: u64, align: u32| size.checked_next_multiple_of(align.into()).unwrap_or(u64::MAX);
                let (mut size, mut align): (u64, u32) = (0, 1);
                for &field in fields {
                    let decl: &Decl<'a> = &program.decls[field];
                    if let Some(name) = decl.name
                        && let Some(first) = self.fields.insert((id, name), field)
                    {
                        errors.twice(quoted(name), "record", program.decls[first].place, decl.place);
                    }
                    let shape: Shape = self.measure(decl.ty, resolved, errors);
                    self.offsets[field.index()] = round(size, shape.align);
                    (size, align) = (round(size, shape.align).saturating_add(shape.size), align.max(shape.align));
                }
                Shape { actual: id, size: round(size, align), align }
            }
            Type::Named(name) => {
                let Some(meaning) = resolved[name.index()] else { return ERROR_SHAPE };
                let decl: &Decl<'a> = &program.decls[meaning];
                if decl.kind != DeclKind::Type {
                    errors.push(wrong_kind(program, *name, meaning, "a type", errors));
                    return ERROR_SHAPE;
                }
                if matches!(self.states[decl.ty.index()], State::Open) {
                    let error = errors.at(decl.place, "this type contains itself");
                    let error = error.label(errors.span(program.refs[*name].place), "through this");
                    errors.push(error.help("a type may refer to itself only through `ptr` or `proc`"));
                }
                self.measure(decl.ty, resolved, errors)
            }
        }
    }

    pub fn shape(&self, id: TypeId) -> Shape {
        if let State::Done(shape) = self.states[id.index()] { shape } else { ERROR_SHAPE }
    }

    /// The type's structure, past any names for it.
    pub fn get(&self, id: TypeId) -> &'p Type<'a> {
        &self.program.types[self.shape(id).actual]
    }

    /// How a value of the type is held, unless it is an array, a record or a procedure.
    pub fn scalar(&self, id: TypeId) -> Option<Scalar> {
        let is_compound: bool = matches!(self.get(id), Type::Arr { .. } | Type::Rec(_) | Type::Proc(_));
        if is_compound { None } else { Some(scalar_of(self.shape(id).actual)) }
    }

    pub fn offset(&self, field: DeclId) -> u64 {
        self.offsets[field.index()]
    }

    /// The field that a selector picks from a record.
    pub fn field(&self, record: TypeId, selector: Selector<'a>) -> Option<DeclId> {
        let record: TypeId = self.shape(record).actual;
        match selector {
            Selector::FieldName(name) => self.fields.get(&(record, name)).copied(),
            Selector::FieldNumber(number) => super::resolve::numbered(self.program, number)
                .filter(|&field| self.program.decls[field].kind == DeclKind::Field { record }),
            Selector::Index(_) | Selector::Deref => None,
        }
    }

    fn class(&self, id: TypeId) -> TypeId {
        let mut at: TypeId = self.shape(id).actual;
        while self.classes[at.index()].0 != at {
            at = self.classes[at.index()].0;
        }
        at
    }

    pub fn equal(&mut self, a: TypeId, b: TypeId) -> bool {
        if self.class(a) == self.class(b) {
            return true;
        }
        let mut pairs: Vec<(TypeId, TypeId)> = vec![(a, b)];
        let mut merged: Vec<TypeId> = Vec::new();
        while let Some((a, b)) = pairs.pop() {
            let (mut small, mut large): (TypeId, TypeId) = (self.class(a), self.class(b));
            if small == large || small == TypeId::ERROR || large == TypeId::ERROR {
                continue;
            }
            if !self.alike(small, large, &mut pairs) {
                for id in merged.into_iter().rev() {
                    let (parent, size): (TypeId, u32) = self.classes[id.index()];
                    self.classes[parent.index()].1 -= size;
                    self.classes[id.index()].0 = id;
                }
                return false;
            }
            if self.classes[small.index()].1 > self.classes[large.index()].1 {
                std::mem::swap(&mut small, &mut large);
            }
            self.classes[small.index()].0 = large;
            self.classes[large.index()].1 += self.classes[small.index()].1;
            merged.push(small);
        }
        true
    }

    /// Whether two different types agree at the top. Adds the pairs of their parts.
    fn alike(&self, a: TypeId, b: TypeId, pairs: &mut Vec<(TypeId, TypeId)>) -> bool {
        match (self.get(a), self.get(b)) {
            (Type::Ptr(a), Type::Ptr(b)) => pairs.push((*a, *b)),
            (Type::Arr { low, high, element: a }, Type::Arr { low: l, high: h, element: b })
                if (low, high) == (l, h) =>
            {
                pairs.push((*a, *b));
            }
            (Type::Rec(a), Type::Rec(b)) if a.len() == b.len() => {
                pairs.extend(a.iter().zip(b).map(|(&a, &b)| (self.program.decls[a].ty, self.program.decls[b].ty)));
            }
            (Type::Proc(a), Type::Proc(b))
                if a.params.iter().map(|param| param.by_ref).eq(b.params.iter().map(|param| param.by_ref))
                    && a.result.is_some() == b.result.is_some() =>
            {
                pairs.extend(a.params.iter().zip(&b.params).map(|(a, b)| (a.ty.id, b.ty.id)));
                pairs.extend(a.result.zip(b.result).map(|(a, b)| (a.id, b.id)));
            }
            _ => return false,
        }
        true
    }

    /// The type as it is written, cut short if it is long.
    pub fn show(&self, id: TypeId) -> String {
        let mut text: String = String::new();
        self.write(id, &mut text);
        selgen_source::shorten(text.trim_end())
    }

    fn write(&self, id: TypeId, text: &mut String) {
        if text.len() > 200 {
            return;
        }
        match &self.program.types[id] {
            Type::Error => *text += "? ",
            Type::Basic(word) => *text += &format!("{word} "),
            Type::Nil => *text += "nil ",
            Type::Ptr(target) => {
                *text += "ptr ";
                self.write(*target, text);
            }
            Type::Arr { low, high, element } => {
                *text += &format!("arr {low} {high} ");
                self.write(*element, text);
            }
            Type::Rec(fields) => {
                *text += "rec ";
                fields.iter().take(50).for_each(|&field| self.write(self.program.decls[field].ty, text));
                *text += "end ";
            }
            Type::Proc(signature) => {
                *text += "proc ";
                for param in signature.params.iter().take(50) {
                    *text += if param.by_ref { "ref " } else { "" };
                    self.write(param.ty.id, text);
                }
                *text += "end ";
                match signature.result {
                    Some(result) => self.write(result.id, text),
                    None => *text += "void ",
                }
            }
            Type::Named(name) => match self.program.refs[*name].to {
                Target::Name(name) => *text += &format!("type {} ", quoted(name)),
                Target::Number { level, number } => *text += &format!("type {level} {number} "),
            },
        }
    }
}

fn scalar_of(actual: TypeId) -> Scalar {
    match actual {
        TypeId::INT => Scalar::Int,
        TypeId::CHAR | TypeId::BOOL => Scalar::Byte,
        TypeId::REAL => Scalar::Real,
        _ => Scalar::Ptr,
    }
}
