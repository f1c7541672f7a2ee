//! What the schemes for aggregates see in one: whether it suits them, and which of its bytes go in each register.

use selgen_ir::tree::{Aggregate, Field, Passed, Passing};
use selgen_ir::{Layout, Scalar, Type};

/// Bytes of an aggregate that take one register.
#[derive(Clone, Copy)]
pub struct Share {
    pub offset: u32,
    pub size: u32,
    /// The type of the register, unless it is an integer's.
    pub float: Option<Type>,
}

/// The offset and the type of each scalar.
fn elements<'a>(aggregate: &'a Aggregate, layout: &'a Layout) -> impl Iterator<Item = (u32, Type)> + Clone + 'a {
    aggregate.fields.iter().flat_map(move |&Field { offset, scalar, count }| {
        (0..count).map(move |index| (offset + index * layout.size(scalar), scalar.stored()))
    })
}

fn size_of(ty: Type, layout: &Layout) -> u32 {
    layout.size(Scalar::of(ty))
}

/// Up to `most` floats of one type, with no padding. Those of a union may lie over each other.
pub fn uniform_floats(aggregate: &Aggregate, most: u32, layout: &Layout) -> Option<Vec<Share>> {
    let ty: Type = aggregate.fields.first()?.scalar.stored();
    let size: u32 = size_of(ty, layout);
    if !ty.is_float() || aggregate.size > most * size || !aggregate.size.is_multiple_of(size) {
        return None;
    }
    let all = elements(aggregate, layout);
    let shares = (0..aggregate.size / size).map(|index| Share { offset: index * size, size, float: Some(ty) });
    let is_uniform: bool = all.clone().all(|(offset, other)| other == ty && offset.is_multiple_of(size));
    let is_full: bool = shares.clone().all(|share| all.clone().any(|(offset, _)| offset == share.offset));
    (is_uniform && is_full).then(|| shares.collect())
}

/// A float, alone or with one more float, or with an integer that fits a word.
pub fn float_fields(aggregate: &Aggregate, layout: &Layout) -> Option<Vec<Share>> {
    let first: Vec<(u32, Type)> = elements(aggregate, layout).take(3).collect();
    let fits =
        |&(_, ty): &(u32, Type)| ty.is_float() || (ty.is_integer() && size_of(ty, layout) <= layout.pointer_size);
    if aggregate.has_union || first.len() > 2 || !first.iter().all(fits) || !first.iter().any(|(_, ty)| ty.is_float()) {
        return None;
    }
    let share =
        |(offset, ty): (u32, Type)| Share { offset, size: size_of(ty, layout), float: ty.is_float().then_some(ty) };
    Some(first.into_iter().map(share).collect())
}

/// The words that hold anything, of an aggregate of up to `most` bytes whose fields are known and aligned.
pub fn classified_words(aggregate: &Aggregate, most: u32, layout: &Layout) -> Option<Vec<Share>> {
    let is_aligned = |field: &Field| field.offset.is_multiple_of(layout.align(field.scalar));
    let is_opaque: bool = aggregate.fields.is_empty() && aggregate.size > 0;
    if aggregate.size > most || is_opaque || !aggregate.fields.iter().all(is_aligned) {
        return None;
    }
    let word: u32 = layout.pointer_size;
    let share = |start: u32| {
        let spans = elements(aggregate, layout).map(|(offset, ty)| (offset, offset + size_of(ty, layout), ty));
        let inside = spans.filter(|&(offset, end, _)| offset < start + word && end > start);
        let used: u32 = inside.clone().map(|(_, end, _)| end - start).max()?;
        if inside.clone().all(|(offset, end, ty)| ty.is_float() && offset >= start && end <= start + word) {
            let ty: Type = if used <= 4 { Type::Real32 } else { Type::Real };
            return Some(Share { offset: start, size: size_of(ty, layout), float: Some(ty) });
        }
        Some(Share { offset: start, size: word, float: None })
    };
    Some((0..aggregate.size).step_by(word as usize).filter_map(share).collect())
}

/// The float that is all of it, or else the integer of its size, if each of its arrays has an integer's size too.
pub fn scalar(aggregate: &Aggregate, layout: &Layout) -> Option<Type> {
    let integer = |bytes: u32| Type::integer(bytes.checked_mul(8)?);
    let bytes = |field: &Field| field.count * layout.size(field.scalar);
    match aggregate.fields[..] {
        [Field { scalar, count: 1, .. }]
            if scalar.ty().is_float() && layout.size(scalar) == aggregate.size && !aggregate.has_union =>
        {
            Some(scalar.ty())
        }
        _ => integer(aggregate.size).filter(|_| aggregate.fields.iter().all(|field| integer(bytes(field)).is_some())),
    }
}

/// How C would lay out several results as the members of a record.
pub struct Outline {
    pub size: u32,
    pub align: u32,
    pub offsets: Vec<u32>,
}

pub fn outline(members: &[Passed], aggregates: &[Aggregate], layout: &Layout) -> Outline {
    let mut whole: Outline = Outline { size: 0, align: 1, offsets: Vec::with_capacity(members.len()) };
    for &Passed { scalar, passing } in members {
        let (size, align): (u32, u32) = match passing {
            Passing::Aggregate(id) => (aggregates[id.index()].size, aggregates[id.index()].align),
            _ => (layout.size(scalar), layout.align(scalar)),
        };
        // What is too large is refused by its size, which only must not wrap.
        let start: u32 = whole.size.min(1 << 31).next_multiple_of(align);
        (whole.size, whole.align) = (start + size, whole.align.max(align));
        whole.offsets.push(start);
    }
    whole.size = whole.size.next_multiple_of(whole.align);
    whole
}

/// That record with its fields. It is opaque if one of its members is.
pub fn record(members: &[Passed], aggregates: &[Aggregate], layout: &Layout) -> Aggregate {
    let Outline { size, align, offsets } = outline(members, aggregates, layout);
    let mut whole: Aggregate = Aggregate { size, align, ..Aggregate::default() };
    for (&Passed { scalar, passing }, offset) in members.iter().zip(offsets) {
        let Passing::Aggregate(id) = passing else {
            whole.fields.push(Field { offset, scalar, count: 1 });
            continue;
        };
        let member: &Aggregate = &aggregates[id.index()];
        if member.fields.is_empty() && member.size > 0 {
            return Aggregate { size, align, ..Aggregate::default() };
        }
        whole.fields.extend(member.fields.iter().map(|field| Field { offset: offset + field.offset, ..*field }));
        whole.has_union |= member.has_union;
    }
    whole
}
