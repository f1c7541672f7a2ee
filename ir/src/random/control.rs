//! Random control flow.

use super::{Feature, INT, Kind, Object, RECORD, Writer, list};
use crate::{Family, Op, Scalar, Type};

impl Writer<'_> {
    /// A statement that holds others, with up to `depth` more levels of control flow.
    pub(super) fn control(&mut self, depth: u32) {
        match self.random.below(22) {
            0..=3 => self.choice(depth),
            4..=6 => self.switch(depth),
            7..=10 if self.is_irreducible => self.irreducible_loop(depth),
            11 if self.plan.has(Feature::Parameters) => self.merge(),
            12 | 13 if self.plan.has(Feature::Alloca) => self.with_more_stack(depth),
            14 if self.plan.has(Feature::Hosted) => self.long_jump(depth),
            _ => self.counted_loop(depth),
        }
    }

    /// Ends the block with a jump to a new one.
    pub(super) fn fall_into(&mut self, label: &str) {
        self.line(format!("jump {label}"));
        self.label(label);
    }

    /// Writes a block of statements for each label. They all go on to the same place.
    fn arms(&mut self, labels: &[String], after: &str, depth: u32) {
        let (kind, temp): (Kind, String) = self.random.pick(&self.temps);
        for label in labels {
            self.label(label);
            if self.random.one_in(2) {
                self.statements(depth);
            } else {
                let value: String = self.tree(kind, 0);
                self.line(format!("{temp} = {value}"));
            }
            self.line(format!("jump {after}"));
        }
        self.label(after);
    }

    fn choice(&mut self, depth: u32) {
        let (labels, cond): ([String; 3], String) = (["yes", "no", "after"].map(|stem| self.name(stem)), self.cond(2));
        let count: usize = 1 + self.random.below(2);
        self.line(format!("branch {cond}, {}, {}", labels[0], labels[3 - count]));
        self.arms(&labels[..count], &labels[2], depth);
    }

    /// A branch whose two ways pass different values to one block.
    fn merge(&mut self) {
        let ((kind, temp), cond): ((Kind, String), String) = (self.random.pick(&self.temps), self.cond(1));
        let ([yes, no], [after, value]) =
            ([(); 2].map(|()| self.tree(kind, 1)), ["after", "t"].map(|stem| self.name(stem)));
        self.line(format!("branch {cond}, {after}({yes}), {after}({no})"));
        self.label(&format!("{after}({value} {})", kind.scalar()));
        self.line(format!("{temp} = {value}"));
    }

    /// Ends the block with a `switch`, a `table` or a computed jump that goes to some of these labels.
    fn dispatch(&mut self, labels: &[String]) {
        let count: u32 = self.random.pick(&[2, 8, 16]);
        if self.tries(Feature::Computed, 2) {
            return self.computed_jump(labels);
        }
        if self.random.one_in(3) {
            let index: String = self.index(Type::Int, count, 1);
            let targets: String = list((0..count).map(|_| self.random.pick(labels)));
            return self.line(format!("table {index}, {targets}"));
        }
        let ty: Type = self.integer_type();
        let (index, first): (String, i64) = (self.index(ty, 16, 1), self.integer(ty));
        let step: i64 =
            ty.signed(self.random.pick(&[1, 1, 3, 1001, 0x1234_5679, 0x1_0000_0001, 0x1234_5678_9abc_def1]));
        let mut cases: String = String::new();
        for case in 0..i64::from(count) {
            if !self.random.one_in(4) {
                let value: i64 = ty.signed(first.wrapping_add(case.wrapping_mul(step)));
                cases += &format!(", {value}: {}", self.random.pick(labels));
            }
        }
        let (default, add, times): (String, Op, Op) =
            (self.random.pick(labels), Family::Add.of(ty), Family::Mul.of(ty));
        self.line(format!("switch {add}({times}({index}, {step}), {first}){cases} else {default}"));
    }

    fn computed_jump(&mut self, labels: &[String]) {
        let address: String = if self.random.one_in(2) {
            let [yes, no]: [String; 2] = [(); 2].map(|()| self.random.pick(labels));
            format!("SELECTP({}, BLOCKADDR[{yes}], BLOCKADDR[{no}])", self.cond(1))
        } else {
            let own: String = self.own.name.clone();
            let entries: [String; 4] = [(); 4].map(|()| format!("BLOCKADDR[{own}, {}]", self.random.pick(labels)));
            self.pick_from_table(&entries)
        };
        self.line(format!("computed {address}, {}", labels.join(", ")));
    }

    /// Loads one of these addresses from a new table. Their number is a power of two.
    pub(super) fn pick_from_table(&mut self, entries: &[String]) -> String {
        let (name, kind): (String, &str) =
            (format!("{}.{}", self.own.name.clone(), self.name("table")), self.random.pick(&["constant", "global"]));
        let values: String =
            list(entries.iter().enumerate().map(|(index, entry)| format!("{}: ptr {entry}", 8 * index)));
        self.data += &format!("{kind} {name} size {} align 8 ({values})\n", 8 * entries.len());
        format!("LOADP(INDEX[8](GLOBAL[{name}], {}))", self.index(Type::Int, entries.len() as u32, 0))
    }

    fn switch(&mut self, depth: u32) {
        let labels: [String; 4] = ["case", "case", "case", "after"].map(|stem| self.name(stem));
        self.dispatch(&labels);
        self.arms(&labels[..3], &labels[3], depth);
    }

    fn counted_loop(&mut self, depth: u32) {
        use Family::*;
        let (ty, trips): (Type, usize) = (self.integer_type(), self.random.pick(&[2, 3, 4, 8]));
        let [counter, test, body, after] = ["t", "test", "body", "after"].map(|stem| self.name(stem));
        let limit: String =
            if self.random.one_in(2) { trips.to_string() } else { self.index(ty, trips.next_power_of_two() as u32, 0) };
        let (first, step, cond): (usize, i32, String) = match self.random.below(3) {
            0 => (trips - 1, -1, format!("{}({counter}, 0)", Ge.of(ty))),
            _ => (0, 1, format!("{}({counter}, {limit})", Lt.of(ty))),
        };
        let next: String = format!("{}({counter}, {step})", Add.of(ty));
        // As parameters, two more values change places on each trip.
        let swapped: Option<(Kind, [String; 2])> =
            self.tries(Feature::Parameters, 2).then(|| (self.kind(), ["t", "t"].map(|stem| self.name(stem))));
        if let Some((kind, [a, b])) = &swapped {
            let [x, y]: [String; 2] = [(); 2].map(|()| self.tree(*kind, 1));
            self.line(format!("jump {test}({first}, {x}, {y})"));
            self.label(&format!("{test}({counter} {ty}, {a} {0}, {b} {0})", kind.scalar()));
        } else {
            self.line(format!("temp {counter} {ty}"));
            self.line(format!("{counter} = {first}"));
            self.fall_into(&test);
        }
        self.line(format!("branch {cond}, {body}, {after}"));
        self.label(&body);
        self.counters.push((ty, counter.clone()));
        self.repeats *= trips;
        self.statements(depth);
        self.repeats /= trips;
        self.counters.pop();
        if let Some((kind, [a, b])) = swapped {
            self.line(format!("jump {test}({next}, {b}, {a})"));
            self.label(&after);
            self.observe(kind, &a);
        } else {
            self.line(format!("{counter} = {next}"));
            self.line(format!("jump {test}"));
            self.label(&after);
        }
    }

    /// Blocks that are entered anywhere and go anywhere, while their fuel lasts.
    fn irreducible_loop(&mut self, depth: u32) {
        const FUEL: usize = 5;
        let count: usize = if self.plan.is_short { 2 } else { 2 + self.random.below(3) };
        let labels: Vec<String> = (0..count).map(|_| self.name("knot")).collect();
        let (fuel, after): (String, String) = (self.hold(Type::Int, &FUEL.to_string()), self.name("after"));
        self.dispatch(&labels);
        self.repeats *= FUEL;
        for label in &labels {
            self.label(label);
            self.statement(depth);
            let (on, cond): (String, String) = (self.name("on"), self.cond(1));
            self.line(format!("{fuel} = SUB({fuel}, 1)"));
            self.line(format!("branch GT({fuel}, 0), {on}, {after}"));
            self.label(&on);
            let [yes, no] = [(); 2].map(|()| self.random.pick(&labels));
            self.line(format!("branch {cond}, {yes}, {no}"));
        }
        self.repeats /= FUEL;
        self.label(&after);
    }

    /// A record at the start of memory from `alloca`.
    pub(super) fn alloca(&mut self) -> Object {
        let (ty, align): (Type, u32) = (self.integer_type(), self.random.pick(&[8, 16, 64]));
        let (address, extra): (String, String) = (self.private(Scalar::Ptr), self.index(ty, 32, 0));
        let size: String = format!("{ty} {}({extra}, {RECORD})", Family::Add.of(ty));
        self.line(format!("{address} = call builtin alloca[{align}]({size}) -> ptr"));
        self.fill(&address);
        Object { address, size: RECORD, align }
    }

    /// Statements while the stack is longer. They are not told of the new record, since a pointer to it must not last.
    fn with_more_stack(&mut self, depth: u32) {
        let saved: String = self.private(Scalar::Ptr);
        self.line(format!("{saved} = call builtin stack_save() -> ptr"));
        let Object { address, align, .. } = self.alloca();
        self.statements(depth);
        self.observe(INT, &format!("XOR(LOAD({address}), LOAD(ADDP({address}, 28)))"));
        if self.plan.has(Feature::Casts) {
            self.observe(INT, &format!("AND(PTOI({address}), {})", align - 1));
        }
        self.line(format!("call builtin stack_restore(ptr {saved})"));
    }

    /// Statements between `setjmp` and `longjmp`. The temporaries that they may set are then restored from copies.
    fn long_jump(&mut self, depth: u32) {
        let temps: Vec<(Kind, String)> = self.temps.clone();
        let copies: Vec<String> = temps.iter().map(|(kind, temp)| self.hold(kind.scalar().ty(), temp)).collect();
        let (buffer, result): (String, String) = (self.slot(512, &[16]).address, self.private(Scalar::Int));
        let [first, second] = ["first", "second"].map(|stem| self.name(stem));
        self.line(format!("{result} = call extern _setjmp(ptr {buffer}) -> int"));
        self.line(format!("branch EQ({result}, 0), {first}, {second}"));
        self.label(&first);
        self.statements(depth);
        let value: String = self.tree(INT, 1);
        self.line(format!("call proc leap(ptr {buffer}, int {value})"));
        self.line("unreachable");
        self.label(&second);
        temps.iter().zip(copies).for_each(|((_, temp), copy)| self.line(format!("{temp} = {copy}")));
        self.observe(INT, &result);
    }
}
