//! Random pointers, and the trees that load through them, compare them and cast them.

use super::tree::resized;
use super::{Feature, Kind, LINK, Object, REALS, SINGLES, Writer};
use crate::{Family, Op, Scalar, Type};

impl Writer<'_> {
    pub(super) fn pointer(&mut self, kind: Kind, depth: u32) -> String {
        if depth > 0 && self.tries(Feature::Casts, 6) {
            return self.through_integer(kind, depth - 1);
        }
        if self.tries(Feature::Addresses, 8) {
            let table: &str = self.random.pick(&["links", "chain"]);
            let index: String = if kind == Kind::Word { "2".to_owned() } else { self.index(Type::Int, 2, 0) };
            return format!("LOADP(INDEX[8](GLOBAL[{table}], {index}))");
        }
        match (kind, self.random.below(5)) {
            (Kind::Word, _) => self.address(Scalar::Int, depth),
            (Kind::Record, 0) => self.tree(Kind::Lasting, depth),
            (Kind::Record, 1) => format!("LOADP({})", self.random.pick(&self.scope.cells)),
            (Kind::Record, _) => self.random.pick(&self.scope.records).address,
            (_, 0 | 1) if depth > 0 => self.load(Scalar::Ptr, depth),
            _ => format!("GLOBAL[r{}]", self.random.below(4)),
        }
    }

    /// A pointer that has been an integer. On the way it may have been mixed with another.
    fn through_integer(&mut self, kind: Kind, depth: u32) -> String {
        let ty: Type = if self.tries(Feature::Int64, 2) { Type::Int64 } else { self.plan.layout.intptr() };
        let (to, from): (Op, Op) = (cast(Family::PToI, Type::Ptr, ty), cast(Family::IToP, ty, Type::Ptr));
        // An address that a device may have is not followed through integers.
        let source: Kind = if kind == Kind::Word && self.plan.device.is_some() { Kind::Record } else { kind };
        let pointer: String = self.tree(source, depth);
        let other: String = format!("{to}({})", self.random.pick(&self.scope.records).address);
        let (xor, add): (Op, Op) = (Family::Xor.of(ty), Family::Add.of(ty));
        match self.random.below(3) {
            0 => format!("{from}({to}({pointer}))"),
            1 => format!("{from}({add}({to}(ADDP({pointer}, 4)), -4))"),
            _ => {
                let mixed: String = self.hold(ty, &format!("{xor}({to}({pointer}), {other})"));
                format!("{from}({xor}({mixed}, {other}))")
            }
        }
    }

    /// A cast to an integer, or a comparison of pointers, whose value does not depend on where the objects are.
    pub(super) fn pointer_operation(&mut self, op: Op, depth: u32) -> String {
        let is_equality: bool = matches!(op, Op::EqP | Op::NeP);
        match (op.result(), self.random.below(3)) {
            (_, 0) if is_equality => format!("{op}({}, CONSTP[0])", self.nullable()),
            (_, 1) if is_equality => {
                format!("{op}({}, {})", self.tree(Kind::Record, depth), self.tree(Kind::Record, depth))
            }
            (Type::Cond, _) => {
                let [a, b]: [String; 2] = self.neighbours(depth);
                format!("{op}({a}, {b})")
            }
            (ty, 0) => {
                let Object { address, align, .. } = self.random.pick(&self.scope.records);
                format!("{}({op}({address}), {})", Family::And.of(ty), align - 1)
            }
            (_, 1) => {
                let ty: Type = self.random.pick(&self.plan.types(&[Type::Int16, Type::Int, Type::Int64]));
                // A plain number would count as a device's address, and make volatile whatever it reached.
                let (from, xor, load): (Op, Op, Op) =
                    (cast(Family::IToP, ty, Type::Ptr), Family::Xor.of(ty), Family::Load.of(ty));
                format!("{op}({from}({xor}({}, {load}(GLOBAL[edges.{ty}]))))", self.tree(Kind::of(ty), depth))
            }
            (ty, _) => {
                let [a, b]: [String; 2] = self.neighbours(depth);
                format!("{}({op}({a}), {op}({b}))", Family::Sub.of(ty))
            }
        }
    }

    /// A pointer to test for nil.
    fn nullable(&mut self) -> String {
        if self.plan.has(Feature::Linkage) && self.tries(Feature::Hosted, 2) {
            return self.random.pick(&["EXTERN[random_missing]", "EXTERN[abs]"]).to_owned();
        }
        self.tree(Kind::Record, 0)
    }

    /// Two addresses in one record.
    fn neighbours(&mut self, depth: u32) -> [String; 2] {
        let record: String = self.tree(Kind::Record, depth);
        let record: String = self.hold(Type::Ptr, &record);
        [(); 2].map(|()| self.within(&record, 1, 0))
    }

    pub(super) fn load(&mut self, scalar: Scalar, depth: u32) -> String {
        if scalar.ty().is_integer() && self.random.one_in(12) {
            return format!("{}({})", scalar.load(), self.within("GLOBAL[fixed]", self.plan.layout.size(scalar), 0));
        }
        let (align, address): (String, String) = self.place(scalar, depth.saturating_sub(1));
        format!("{}{align}({address})", scalar.load())
    }

    /// The payload and the address for a plain load or store.
    pub(super) fn place(&mut self, scalar: Scalar, depth: u32) -> (String, String) {
        let natural: u32 = self.plan.layout.align(scalar);
        if natural == 1 || !scalar.ty().is_integer() || !self.tries(Feature::Unaligned, 5) {
            return (String::new(), self.address(scalar, depth));
        }
        let (align, record): (u32, String) =
            (natural >> (1 + self.random.below(natural.ilog2() as usize)), self.tree(Kind::Record, depth));
        (format!("[{align}]"), format!("ADDP({record}, MUL({}, {align}))", self.index(Type::Int, 16 / align, 0)))
    }

    /// An integer from 0 to `count - 1`, which is a power of two.
    pub(super) fn index(&mut self, ty: Type, count: u32, depth: u32) -> String {
        match (self.random.below(4), self.random.pick_any(&self.counters)) {
            (0 | 1, Some((from, counter))) if count >= 8 => resized(&counter, from, ty),
            (0 | 2, _) => format!("{}({}, {})", Family::And.of(ty), self.tree(Kind::of(ty), depth), count - 1),
            _ => self.random.below(count as usize).to_string(),
        }
    }

    /// An aligned address of `size` bytes among the 32 at `base`.
    fn within(&mut self, base: &str, size: u32, depth: u32) -> String {
        let ty: Type = self.random.pick(&self.plan.types(&[Type::Int16, Type::Int, Type::Int, Type::Int64]));
        let [offset, index, add, times]: [Op; 4] =
            [Family::AddP, Family::Index, Family::Add, Family::Mul].map(|family| family.of(ty));
        let count: u32 = 32 / size;
        match self.random.below(5) {
            0 if size < 8 => {
                format!("ADDP({index}[{}]({base}, {}), {size})", 2 * size, self.index(ty, count / 2, depth))
            }
            _ if size == 1 => format!("{offset}({base}, {})", self.index(ty, count, depth)),
            1 => format!("{offset}(ADDP({base}, {}), {times}({}, -{size}))", 32 - size, self.index(ty, count, depth)),
            2 => format!("{index}[{size}](ADDP({base}, -{size}00), {add}({}, 100))", self.index(ty, count, depth)),
            _ => format!("{index}[{size}]({base}, {})", self.index(ty, count, depth)),
        }
    }

    /// A fixed place for an integer in one of the variables, if the one that is picked is large enough.
    pub(super) fn variable(&mut self, scalar: Scalar) -> Option<String> {
        let (variable, size): (Object, u32) = (self.random.pick(&self.scope.variables), self.plan.layout.size(scalar));
        if !scalar.ty().is_integer() || size > variable.size {
            return None;
        }
        Some(match size * self.random.below((variable.size / size) as usize) as u32 {
            0 => variable.address,
            offset => format!("ADDP({}, {offset})", variable.address),
        })
    }

    /// An address at which a scalar may be loaded and stored. A pointer there is to a lasting record.
    pub(super) fn address(&mut self, scalar: Scalar, depth: u32) -> String {
        let size: u32 = self.plan.layout.size(scalar);
        if scalar.ty().is_integer() {
            match (self.random.below(8), self.plan.device) {
                (0..=2, _) if let Some(address) = self.variable(scalar) => return address,
                (3, _)
                    if size <= 4
                        && let Some(word) = self.temp(Kind::Word) =>
                {
                    return format!("ADDP({word}, MUL({}, {size}))", self.index(Type::Int, 4 / size, 0));
                }
                (4, Some(device)) => return self.within(&format!("CONSTP[{device:#x}]"), size, depth),
                _ => {}
            }
        }
        let record: String = self.tree(Kind::Record, depth);
        match scalar {
            Scalar::Ptr => format!("ADDP({record}, {LINK})"),
            Scalar::Real => format!("INDEX[8](ADDP({record}, {REALS}), {})", self.index(Type::Int, 2, depth)),
            Scalar::Real32 => format!("INDEX[4](ADDP({record}, {SINGLES}), {})", self.index(Type::Int, 2, depth)),
            _ => self.within(&record, size, depth),
        }
    }
}

fn cast(family: Family, from: Type, to: Type) -> Op {
    family.between(from, to).expect("a pointer can be cast to and from any integer but `int8`")
}
