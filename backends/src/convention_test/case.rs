//! One call of a signature: where its values lie in the cells, and what the other side must receive.
//!
//! The first half of the cells has the values as they are sent. Whoever receives one stores it in the same place of the
//! second half. A narrow integer has a wide cell. The sender cuts it out of garbage there, and the receiver extends it,
//! so that each does no more than the convention makes it do.

use super::marks::ordinary_bytes;
use super::program::MOST_ALIGNED;
use super::signature::{Shape, Signature};
use selgen_ir::tree::Aggregate;
use selgen_ir::{Layout, Scalar};
use selgen_source::Random;
use std::ops::Range;

/// An argument or a result.
#[derive(Clone)]
pub struct Value {
    pub shape: Shape,
    pub laid_out: Aggregate,
    /// Where its cell is in each half, and how long.
    pub cell: u32,
    pub width: u32,
    /// Where its own bytes start.
    pub offset: u32,
}

impl Value {
    /// Whether it is an integer in a wider cell.
    pub fn is_widened(&self) -> bool {
        self.width > self.laid_out.size
    }

    /// The offsets of its own bytes that are not padding, from its start.
    pub fn significant(&self, layout: &Layout) -> Vec<u32> {
        let fields = self.laid_out.fields.iter();
        let mut offsets: Vec<u32> =
            fields.flat_map(|field| field.offset..field.offset + field.count * layout.size(field.scalar)).collect();
        offsets.sort_unstable();
        offsets.dedup();
        offsets
    }

    pub fn cell_bytes(&self) -> Range<usize> {
        self.cell as usize..(self.cell + self.width) as usize
    }
}

/// Who makes a call. The other side is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Caller {
    Selgen,
    C,
}

#[derive(Clone)]
pub struct Case {
    pub signature: Signature,
    pub caller: Caller,
    /// The arguments, and then the result.
    pub values: Vec<Value>,
    pub sent: Vec<u8>,
    pub layout: Layout,
}

impl Case {
    pub fn new(signature: Signature, caller: Caller, layout: Layout, random: &mut Random) -> Case {
        let wide: u32 = layout.pointer_size.max(4);
        let mut end: u32 = 0;
        let place = |shape: &Shape| {
            let laid_out: Aggregate = shape.lay_out(&layout);
            let is_integer: bool = shape.scalar().is_some_and(|scalar| scalar.ty().is_integer());
            let width: u32 = if is_integer { laid_out.size.max(wide) } else { laid_out.size };
            let cell: u32 = end.next_multiple_of(laid_out.align.max(wide).max(layout.largest_align()));
            end = cell + width;
            let offset: u32 = if layout.big_endian { end - laid_out.size } else { cell };
            Value { shape: shape.clone(), laid_out, cell, width, offset }
        };
        let values: Vec<Value> = signature.values().map(place).collect();
        let mut sent: Vec<u8> = ordinary_bytes(end.next_multiple_of(MOST_ALIGNED), random);
        // The two ways to extend differ only if the top bit is set.
        for value in values.iter().filter(|value| value.is_widened()) {
            if !random.one_in(4) || signature.result.as_ref() == Some(&value.shape) {
                sent[top(value, &layout)] |= 0x80;
            }
        }
        Case { signature, caller, values, sent, layout }
    }

    /// The bytes in each half of the cells.
    pub fn half(&self) -> u32 {
        self.sent.len() as u32
    }

    pub fn arguments(&self) -> &[Value] {
        &self.values[..self.signature.arguments().count()]
    }

    pub fn result(&self) -> Option<&Value> {
        self.values.get(self.arguments().len())
    }

    /// What a value's cell in the second half must hold. Padding may hold anything.
    pub fn expected(&self, value: &Value) -> Vec<Option<u8>> {
        let mut bytes: Vec<Option<u8>> = vec![None; value.width as usize];
        if value.is_widened() {
            let is_signed: bool = !value.shape.scalar().is_some_and(Scalar::is_unsigned);
            bytes.fill(Some(if is_signed && self.sent[top(value, &self.layout)] >= 0x80 { 0xff } else { 0 }));
        }
        for at in value.significant(&self.layout).into_iter().map(|at| value.offset + at) {
            bytes[(at - value.cell) as usize] = Some(self.sent[at as usize]);
        }
        bytes
    }

    /// The cell of a value in the second half.
    pub fn received<'c>(&self, value: &Value, cells: &'c [u8]) -> &'c [u8] {
        &cells[self.sent.len()..][value.cell_bytes()]
    }
}

/// Where a scalar's most significant byte is.
fn top(value: &Value, layout: &Layout) -> usize {
    (if layout.big_endian { value.offset } else { value.offset + value.laid_out.size - 1 }) as usize
}
