//! `type`: lays out an aggregate as C would on the target.

use super::{Parsed, Parser};
use crate::qbe::lexer::{Kind, Token};
use crate::qbe::opcode::stored;
use crate::tree::{Aggregate, AggregateId, Field, MAX_SIZE, Scalar};
use selgen_source::shorten;

/// A larger aggregate lists no fields. No convention has registers for so many bytes, and arrays of records would take much room.
const MOST_LISTED: u32 = 128;

/// An aggregate whose members are being added.
struct Record {
    whole: Aggregate,
    /// Where the last member ends.
    end: u32,
    /// Whether a member's fields are not known.
    is_opaque: bool,
}

impl<'s> Parser<'s, '_> {
    pub(super) fn aggregate(&mut self) -> Parsed {
        self.skip_lines()?;
        let name: Token<'s> = self.expect(Kind::Type, "a type's name such as `:name`")?;
        let align: Option<u32> = self.opening(true)?;
        let whole: Aggregate =
            Aggregate { name: name.text[1..].into(), align: align.unwrap_or(1), ..Aggregate::default() };
        let mut record: Record = Record { whole, end: 0, is_opaque: false };
        match self.skip_lines()? {
            Kind::Integer(_) if align.is_none() => return Err(self.error(name, "an opaque type needs `align`")),
            Kind::Integer(_) => {
                (record.whole.size, record.whole.is_in_memory) = (self.number("a size", MAX_SIZE)?, true);
                self.skip_lines()?;
                self.expect_sign(b'}')?;
            }
            Kind::Sign(b'{') => {
                record.whole.has_union = true;
                while self.skip_lines()? != Kind::Sign(b'}') {
                    self.expect(Kind::Sign(b'{'), "`{` or `}`")?;
                    record.end = 0;
                    self.items(|parser| parser.member(&mut record))?;
                }
                self.take()?;
            }
            _ => self.items(|parser| parser.member(&mut record))?,
        }
        let Record { mut whole, is_opaque, .. } = record;
        whole.size = whole.size.next_multiple_of(whole.align);
        if is_opaque {
            whole.fields.clear();
        }
        whole.fields.sort_by_key(|field| (field.offset, field.scalar as u8, field.count));
        whole.fields.dedup();
        let aggregates: &mut Vec<Aggregate> = &mut self.shared.program.module.aggregates;
        self.types.insert(name.text, AggregateId::new(aggregates.len()));
        aggregates.push(whole);
        Ok(())
    }

    /// Takes the name of an aggregate.
    pub(super) fn known_type(&mut self) -> Parsed<AggregateId> {
        let name: Token<'s> = self.take()?;
        self.types.get(name.text).copied().ok_or_else(|| {
            let message: String = format!("the type `{}` has not been defined above", shorten(name.text));
            self.error(name, message)
        })
    }

    fn member(&mut self, record: &mut Record) -> Parsed {
        let first: Token<'s> = self.token;
        let member: Result<Scalar, AggregateId> = match stored(first.text) {
            Some(ty) => Ok(self.take().map(|_| Scalar::of(ty))?),
            None if first.kind == Kind::Type => Err(self.known_type()?),
            None => return Err(self.expected("`b`, `h`, `w`, `l`, `s`, `d` or a type's name")),
        };
        let count: u32 = if let Kind::Integer(_) = self.skip_lines()? { self.number("a count", MAX_SIZE)? } else { 1 };
        let member: Result<Scalar, &Aggregate> = member.map_err(|id| &self.shared.program.module.aggregates[id]);
        let (size, align): (u32, u32) = match member {
            Ok(scalar) => (self.layout.size(scalar), self.layout.align(scalar)),
            Err(inner) => (inner.size, inner.align),
        };
        let offset: u32 = record.end.next_multiple_of(align);
        let end: u64 = u64::from(offset) + u64::from(size) * u64::from(count);
        if end > MAX_SIZE.into() {
            return Err(self.error(first, "with this member, the type is larger than the limit of 1 GiB"));
        }
        let whole: &mut Aggregate = &mut record.whole;
        (record.end, whole.size, whole.align) = (end as u32, whole.size.max(end as u32), whole.align.max(align));
        match member {
            _ if record.end == offset => {}
            _ if record.end > MOST_LISTED => record.is_opaque = true,
            Ok(scalar) => whole.fields.push(Field { offset, scalar, count }),
            Err(inner) => {
                record.is_opaque |= inner.fields.is_empty();
                whole.has_union |= inner.has_union;
                for start in (0..count).map(|index| offset + index * size) {
                    whole
                        .fields
                        .extend(inner.fields.iter().map(|&field| Field { offset: start + field.offset, ..field }));
                }
            }
        }
        Ok(())
    }
}
