//! Sorts a payload or an attribute into one of the classes that guards treat alike.

use super::host::{Nodes, Payload, Probe};

/// Sends a value to its class, by the interval that it lies in and its remainder.
#[derive(Clone, Copy, Debug)]
pub struct Classifier {
    /// Without one, the value is the payload.
    pub attribute: Option<u32>,
    /// The range of `bounds` that holds the first value of each interval but the lowest.
    pub bounds: [u32; 2],
    pub modulus: u32,
    /// Where its classes start: no value, a symbol, then each remainder in each interval.
    pub classes: u32,
    pub stride: u32,
}

impl Classifier {
    /// What it looks at in the probe's node.
    #[inline]
    pub fn value<'a, H: Nodes>(&self, probe: &Probe<'a, H>) -> Payload<'a> {
        match self.attribute {
            Some(which) => probe.host.attribute(probe.root, which as usize).map_or(Payload::None, Payload::Int),
            None => probe.host.payload(probe.root),
        }
    }

    /// The tables are those that all classifiers share.
    #[inline]
    pub fn class(&self, bounds: &[i64], classes: &[u16], value: Payload<'_>) -> usize {
        let offset: usize = match value {
            Payload::None => 0,
            Payload::Symbol(_) | Payload::Id(_) => 1,
            Payload::Int(value) => {
                let bounds: &[i64] = &bounds[self.bounds[0] as usize..self.bounds[1] as usize];
                let modulus: i64 = i64::from(self.modulus);
                let remainder: i64 =
                    if modulus & (modulus - 1) == 0 { value & (modulus - 1) } else { value.rem_euclid(modulus) };
                2 + bounds.partition_point(|&bound| bound <= value) * modulus as usize + remainder as usize
            }
        };
        usize::from(classes[self.classes as usize + offset])
    }
}
