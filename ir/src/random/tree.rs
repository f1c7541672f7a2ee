//! Random trees.

use super::{Kind, LINK, REALS, Writer};
use crate::{Op, Scalar, Type};

const EDGES: [i32; 16] = [0, 1, -1, 2, 8, 127, -128, 255, 256, 2047, -2048, 32767, -32768, 65535, i32::MAX, i32::MIN];

impl Writer<'_> {
    /// One of the operators with this signature.
    fn operator(&mut self, operands: &[Type], result: Type) -> Op {
        let fits = |op: &Op| {
            *op <= Op::SelectF
                && !matches!(
                    op.name(),
                    "MULHU"
                        | "DIVU"
                        | "MODU"
                        | "ROTL"
                        | "ROTR"
                        | "CLZ"
                        | "CTZ"
                        | "POPCNT"
                        | "BSWAP"
                        | "ADDC"
                        | "SUBC"
                        | "SQRTF"
                        | "LTP"
                        | "GEP"
                        | "GTP"
                        | "LEP"
                        | "ADDO"
                        | "SUBO"
                        | "MULO"
                        | "ADDOU"
                        | "MULOU"
                        | "UTOF"
                        | "FTOU"
                )
                && op.operands() == operands
                && op.result() == result
        };
        self.random.pick(&Op::ALL.iter().copied().filter(fits).collect::<Vec<Op>>())
    }

    pub(super) fn temp(&mut self, kind: Kind) -> Option<String> {
        let fitting: Vec<&(Kind, String)> = self.temps.iter().filter(|temp| temp.0 == kind).collect();
        self.random.pick_any(&fitting).map(|temp| temp.1.clone())
    }

    pub(super) fn tree(&mut self, kind: Kind, depth: u32) -> String {
        if (depth == 0 && !self.random.one_in(3) || self.random.one_in(6))
            && let Some(temp) = self.temp(kind)
        {
            return temp;
        }
        if depth > 0 && kind != Kind::Byte && self.random.one_in(10) {
            let op: Op = self.operator(&[Type::Cond, kind.scalar().ty(), kind.scalar().ty()], kind.scalar().ty());
            let cond: String = self.cond(depth - 1);
            return format!("{op}({cond}, {}, {})", self.tree(kind, depth - 1), self.tree(kind, depth - 1));
        }
        match kind {
            Kind::Int => self.int(depth),
            Kind::Byte if self.random.one_in(2) => self.load(Scalar::Byte, depth),
            Kind::Byte => format!("AND({}, 0xff)", self.int(depth)),
            Kind::Real => self.real(depth),
            Kind::Word => self.address(Scalar::Int, depth),
            Kind::Record => match self.random.below(5) {
                0 => self.tree(Kind::Lasting, depth),
                1 => format!("LOADP({})", self.random.pick(&self.scope.cells)),
                _ => self.random.pick(&self.scope.records).0,
            },
            Kind::Lasting if depth > 0 && self.random.one_in(2) => self.load(Scalar::Ptr, depth),
            Kind::Lasting => format!("GLOBAL[r{}]", self.random.below(3)),
        }
    }

    pub(super) fn constant(&mut self) -> i32 {
        match self.random.below(5) {
            0 => self.random.bits() as i32,
            1 => self.random.pick(&EDGES),
            2 => 1 << self.random.below(32),
            _ => self.random.below(24) as i32 - 6,
        }
    }

    fn load(&mut self, scalar: Scalar, depth: u32) -> String {
        let address: String = match scalar {
            Scalar::Int | Scalar::Byte if self.random.one_in(12) => self.within("GLOBAL[fixed]", scalar, 0),
            _ => self.address(scalar, depth.saturating_sub(1)),
        };
        format!("{}({address})", scalar.load())
    }

    fn int(&mut self, depth: u32) -> String {
        let Some(below) = depth.checked_sub(1) else {
            return match (self.random.below(6), self.random.pick_any(&self.counters)) {
                (0, Some(counter)) => counter,
                (1, _) => format!("LOAD({})", self.random.pick(&self.scope.words).0),
                (2, _) => format!("{:#x}", self.constant()),
                _ => self.constant().to_string(),
            };
        };
        match self.random.below(14) {
            0..=2 => self.load(Scalar::Int, depth),
            3 => self.tree(Kind::Byte, below),
            4 => format!("{}({})", self.operator(&[Type::Int], Type::Int), self.tree(Kind::Int, below)),
            5 => format!("SET({})", self.cond(below)),
            6 if !self.settings.integer_only => {
                // The tree is evaluated twice, so it must not read a device.
                let real: String = self.tree(Kind::Real, if self.settings.device.is_some() { 0 } else { below });
                format!("FTOI(SELECTF(LTF(ABSF({real}), 2e9), {real}, -7.5))")
            }
            _ => {
                let op: Op = self.operator(&[Type::Int; 2], Type::Int);
                let (left, right): (String, String) = (self.tree(Kind::Int, below), self.right_operand(op, below));
                format!("{op}({left}, {right})")
            }
        }
    }

    /// One for which the operator is defined.
    pub(super) fn right_operand(&mut self, op: Op, depth: u32) -> String {
        match (op, self.random.below(3)) {
            (Op::Div | Op::Mod, 0) => format!("SUB(-2, AND({}, 1023))", self.tree(Kind::Int, depth)),
            (Op::Div | Op::Mod, 1) => format!("OR(SHRU({}, 9), 1)", self.tree(Kind::Int, depth)),
            (Op::Div | Op::Mod, _) => Some(self.constant()).filter(|by| !matches!(by, 0 | -1)).unwrap_or(7).to_string(),
            (Op::Shl | Op::Shr | Op::ShrU, 0) => format!("NOT({})", self.tree(Kind::Int, depth)),
            (Op::Shl | Op::Shr | Op::ShrU, _) => self.random.below(32).to_string(),
            (_, 0) => self.constant().to_string(),
            _ => self.tree(Kind::Int, depth),
        }
    }

    fn real(&mut self, depth: u32) -> String {
        let Some(below) = depth.checked_sub(1) else {
            let nan: &str = "CONSTF[0x7ff8000000000000]";
            let constants: [&str; 10] = ["0.0", "-0.0", "1.0", "2.0", "0.5", "-3.25", "0.1", "1e16", "1e300", nan];
            return self.random.pick(&constants).to_owned();
        };
        match self.random.below(6) {
            0 => self.load(Scalar::Real, depth),
            1 => format!("ITOF({})", self.tree(Kind::Int, below)),
            2 => format!("{}({})", self.operator(&[Type::Real], Type::Real), self.tree(Kind::Real, below)),
            _ => self.binary(Kind::Real, Type::Real, below),
        }
    }

    fn binary(&mut self, kind: Kind, result: Type, depth: u32) -> String {
        let op: Op = self.operator(&[kind.scalar().ty(); 2], result);
        format!("{op}({}, {})", self.tree(kind, depth), self.tree(kind, depth))
    }

    pub(super) fn cond(&mut self, depth: u32) -> String {
        match self.kind() {
            Kind::Word => {
                format!("{}(AND({}, {}), 0)", self.random.pick(&["EQ", "NE"]), self.int(depth), self.constant())
            }
            Kind::Lasting => {
                format!("{}({}, CONSTP[0])", self.random.pick(&["EQP", "NEP"]), self.tree(Kind::Record, 0))
            }
            kind => self.binary(kind, Type::Cond, depth),
        }
    }

    /// An `int` from 0 to `count - 1`, which is a power of two.
    pub(super) fn index(&mut self, count: u32, depth: u32) -> String {
        match (self.random.below(4), self.random.pick_any(&self.counters)) {
            (0 | 1, Some(counter)) if count >= 8 => counter,
            (0 | 2, _) => format!("AND({}, {})", self.tree(Kind::Int, depth), count - 1),
            _ => self.random.below(count as usize).to_string(),
        }
    }

    /// The address of an `int` or a byte among the 32 bytes at `base`.
    fn within(&mut self, base: &str, scalar: Scalar, depth: u32) -> String {
        match (scalar, self.random.below(5)) {
            (Scalar::Byte, 0) => format!("INDEX[2]({base}, {})", self.index(16, depth)),
            (Scalar::Byte, _) => format!("ADDP({base}, {})", self.index(32, depth)),
            (_, 0) => format!("ADDP(INDEX[8]({base}, {}), 4)", self.index(4, depth)),
            (_, 1) => format!("ADDP(ADDP({base}, 28), MUL({}, -4))", self.index(8, depth)),
            (_, 2) => format!("INDEX[4](ADDP({base}, -400), ADD({}, 100))", self.index(8, depth)),
            _ => format!("INDEX[4]({base}, {})", self.index(8, depth)),
        }
    }

    /// An address at which a scalar may be loaded and stored. A pointer there is to a lasting record.
    pub(super) fn address(&mut self, scalar: Scalar, depth: u32) -> String {
        let record: String = self.tree(Kind::Record, depth);
        let word: String = match (scalar, self.random.below(8), self.settings.device) {
            (Scalar::Ptr, ..) => return format!("ADDP({record}, {LINK})"),
            (Scalar::Real, ..) => return format!("INDEX[8](ADDP({record}, {REALS}), {})", self.index(2, depth)),
            (_, 0 | 1, _) => self.random.pick(&self.scope.words).0,
            (_, 2, _) if let Some(temp) = self.temp(Kind::Word) => temp,
            (_, 3, Some(device)) => return self.within(&format!("CONSTP[{device:#x}]"), scalar, depth),
            _ => return self.within(&record, scalar, depth),
        };
        if scalar == Scalar::Byte { format!("ADDP({word}, {})", self.index(4, 0)) } else { word }
    }
}
