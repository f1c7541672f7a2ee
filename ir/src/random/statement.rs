//! Random statements that don't branch, or only around one operation.

use super::{Callee, Feature, INT, Kind, LINK, Object, Writer};
use crate::{Family, Op, Scalar, Type};

/// About the most statements that one call site may run in one call of its procedure.
const MOST_WORK: usize = 400;

impl Writer<'_> {
    pub(super) fn statements(&mut self, depth: u32) {
        let most: usize = if self.plan.is_short { 2 } else { 3 };
        (0..1 + self.random.below(most)).for_each(|_| self.statement(depth));
    }

    /// `depth` is how many levels of control flow it may have.
    pub(super) fn statement(&mut self, depth: u32) {
        self.own.cost += self.repeats;
        match self.random.below(if depth == 0 { 18 } else { 28 }) {
            0..=2 => {
                let (kind, temp): (Kind, String) = self.random.pick(&self.temps);
                let value: String = self.tree(kind, 2 + depth / 2);
                self.line(format!("{temp} = {value}"));
            }
            3..=5 => self.store(),
            6 => self.update(),
            7 => self.volatile_store(),
            8 => self.volatile_load(),
            9 => self.copy(),
            10 | 11 => {
                let fits = |callee: &Callee| callee.cost * self.repeats <= MOST_WORK;
                if let Some(callee) = self.random.pick_any(&self.scope.callees).filter(fits) {
                    self.call(&callee);
                }
            }
            12 | 13 => {
                let kind: Kind = Kind::of(self.number_type());
                let value: String = self.tree(kind, 2);
                self.observe(kind, &value);
            }
            14 => self.guarded_division(),
            15..=17 => self.rare_statement(),
            _ => self.control(depth - 1),
        }
    }

    /// A kind that memory holds.
    fn stored_kind(&mut self) -> Kind {
        match self.kind() {
            Kind::Word | Kind::Record => INT,
            kind => kind,
        }
    }

    fn volatile_kind(&mut self) -> Kind {
        let kind: Kind = self.stored_kind();
        if kind.scalar().stored() == Type::Int16 && !self.plan.has(Feature::Volatile16) { INT } else { kind }
    }

    /// What a store of this kind takes, which need not be in a narrow scalar's range.
    fn stored_value(&mut self, kind: Kind) -> String {
        let depth: u32 = self.random.below(3) as u32;
        self.tree(if let Kind::Number(scalar) = kind { Kind::of(scalar.ty()) } else { kind }, depth)
    }

    fn store(&mut self) {
        let kind: Kind = self.stored_kind();
        let ((align, address), value): ((String, String), String) =
            (self.place(kind.scalar(), 1), self.stored_value(kind));
        self.line(format!("{}{align}({address}, {value})", kind.scalar().store()));
    }

    fn update(&mut self) {
        use Family::*;
        let scalar: Scalar =
            Some(self.random.pick(&self.plan.numbers)).filter(|it| it.ty().is_integer()).unwrap_or(Scalar::Int);
        let op: Op = self.random.pick(&[Add, Add, Sub, And, Or, Xor, Shl]).of(scalar.ty());
        let (address, operand): (String, String) = (self.address(scalar, 0), self.right_operand(op, 1));
        self.line(format!("{}({address}, {op}({}({address}), {operand}))", scalar.store(), scalar.load()));
    }

    /// A temporary of this kind, or else one that no random statement reads.
    pub(super) fn destination(&mut self, kind: Kind) -> String {
        self.temp(kind).unwrap_or_else(|| self.private(kind.scalar()))
    }

    fn volatile_store(&mut self) {
        let kind: Kind = self.volatile_kind();
        let (address, value): (String, String) = (self.address(kind.scalar(), 1), self.stored_value(kind));
        self.line(format!("volatile {}({address}, {value})", kind.scalar().store()));
    }

    fn volatile_load(&mut self) {
        let kind: Kind = self.volatile_kind();
        let address: String = self.address(kind.scalar(), 1);
        for _ in 0..1 + self.random.below(2) {
            let temp: String = self.destination(kind);
            self.line(format!("{temp} = volatile {}({address})", kind.scalar().load()));
            if self.random.one_in(3) {
                self.observe(kind, &temp);
            }
        }
    }

    fn copy(&mut self) {
        let to: String = self.tree(Kind::Record, 1);
        if self.random.one_in(3) {
            return self.fill(&to);
        }
        let from: String = self.tree(Kind::Record, 1);
        if self.tries(Feature::Casts, 3) {
            let bits: Scalar = Scalar::of(self.plan.layout.intptr());
            return self.line(format!("{}(ADDP({to}, {LINK}), {}(ADDP({from}, {LINK})))", bits.store(), bits.load()));
        }
        let align: usize = self.random.pick(&[1, 2, self.plan.layout.int_align as usize]);
        let size: usize = align * (1 + self.random.below(16 / align));
        let [first, second] = [(); 2].map(|()| self.random.pick(&[0, 16]));
        self.line(format!("copy ADDP({to}, {first}), ADDP({from}, {second}) size {size} align {align}"));
    }

    pub(super) fn print(&mut self, int: &str) {
        self.line(format!("call runtime write_int(int {int})"));
        self.line("call runtime write_char(int 32)");
    }

    /// Makes a value count: prints it, or in a loop mostly adds it to a global.
    pub(super) fn observe(&mut self, kind: Kind, tree: &str) {
        let value: String = self.digest(kind, tree);
        if self.random.one_in(self.repeats) {
            self.print(&value);
        } else {
            self.line(format!("STORE(GLOBAL[w0], ADD(MUL(LOAD(GLOBAL[w0]), 5), {value}))"));
        }
    }

    fn guarded_division(&mut self) {
        use Family::*;
        let ty: Type = self.integer_type();
        let (divisor, result): (String, String) = (self.tree(Kind::of(ty), 0), self.destination(Kind::of(ty)));
        let families: &[Family] =
            if self.plan.has(Feature::Arithmetic) { &[Div, Mod, DivU, ModU] } else { &[Div, Mod] };
        let (op, dividend): (Op, String) = (self.random.pick(families).of(ty), self.tree(Kind::of(ty), 0));
        let [safe, after] = ["safe", "after"].map(|stem| self.name(stem));
        self.line(format!("branch {}({}({divisor}, 1), 1), {safe}, {after}", GtU.of(ty), Add.of(ty)));
        self.label(&safe);
        self.line(format!("{result} = {op}({dividend}, {divisor})"));
        self.fall_into(&after);
    }

    fn rare_statement(&mut self) {
        match self.random.below(10) {
            0 | 1 => {
                let (value, bound): (String, usize) = (self.tree(INT, 1), 58 + self.random.below(64));
                self.line(format!("check NE(AND({value}, 63), {bound}) else bounds"));
            }
            2 if self.plan.has(Feature::Real) && !self.plan.is_short => {
                let real: String = self.tree(Kind::of(Type::Real), 2);
                let real: String = self.without_nan(Type::Real, &real);
                self.line(format!("call runtime write_real(real {real})"));
            }
            3 if self.own.name != "main" => {
                let (cond, after): (String, String) = (self.cond(1), self.name("after"));
                self.line(format!("branch {cond}, finish, {after}"));
                self.label(&after);
            }
            4 | 5 if self.plan.has(Feature::Unaligned) => self.pass_unaligned(),
            6 if self.plan.has(Feature::Hosted) => self.call_c(),
            _ if !self.has_frame => self.update(),
            7 => self.show_misalignment(),
            _ => self.pun(),
        }
    }

    /// Stores any scalar at an odd address, and loads it again.
    fn pass_unaligned(&mut self) {
        let kind: Kind = self.stored_kind();
        let (scalar, value): (Scalar, String) = (kind.scalar(), self.tree(kind, 1));
        let align: &str = if self.plan.layout.align(scalar) > 1 { "[1]" } else { "" };
        let address: String = format!("ADDP(GLOBAL[scratch], {})", 1 + 2 * self.random.below(4));
        self.line(format!("{}{align}({address}, {value})", scalar.store()));
        self.observe(kind, &format!("{}{align}({address})", scalar.load()));
    }

    /// Uses a slot as a union: stores one number and perhaps part of another, and loads a third.
    fn pun(&mut self) {
        let mut scalars: [Scalar; 3] = [(); 3].map(|()| self.random.pick(&self.plan.numbers));
        scalars.sort_by_key(|scalar| std::cmp::Reverse(scalar.stored().bits()));
        let size: u32 = self.plan.layout.size(scalars[0]);
        let slot: String = self.slot(size, &[size]).address;
        for (index, scalar) in scalars.into_iter().enumerate() {
            let part: u32 = self.plan.layout.size(scalar);
            let address: String =
                format!("ADDP({slot}, {})", part as usize * self.random.below((size / part) as usize));
            if index == 2 {
                self.observe(Kind::Number(scalar), &format!("{}({address})", scalar.load()));
            } else if index == 0 || self.random.one_in(2) {
                let mut value: String = self.stored_value(Kind::Number(scalar));
                if scalar.ty().is_float() {
                    value = self.without_nan(scalar.ty(), &value);
                }
                self.line(format!("{}({address}, {value})", scalar.store()));
            }
        }
    }

    /// Prints the bits of an object's address that its alignment makes zero.
    fn show_misalignment(&mut self) {
        let objects: Vec<Object> = [&self.scope.records[..], &self.scope.variables].concat();
        let (Object { address, align, .. }, cell) = (self.random.pick(&objects), self.slot(8, &[8]).address);
        let low: u32 = if self.plan.layout.big_endian { self.plan.layout.pointer_size - 1 } else { 0 };
        self.line(format!("STOREP({cell}, {address})"));
        self.print(&format!("AND(LOADB(ADDP({cell}, {low})), {})", align - 1));
    }
}
