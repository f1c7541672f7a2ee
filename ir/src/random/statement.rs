//! Random statements and control flow.

use super::{Callee, Kind, RECORD, Writer};
use crate::{Op, Scalar};

/// About the most statements that one call site may run in one call of its procedure.
const MOST_WORK: usize = 400;

impl Writer<'_> {
    fn label(&mut self, name: &str) {
        self.text.extend([name, ":\n"]);
    }

    fn statements(&mut self, depth: u32) {
        (0..1 + self.random.below(3)).for_each(|_| self.statement(depth));
    }

    /// `depth` is how many levels of control flow it may have.
    pub(super) fn statement(&mut self, depth: u32) {
        self.own.cost += self.repeats;
        match self.random.below(if depth == 0 { 16 } else { 24 }) {
            0..=2 => {
                let (kind, temp): (Kind, String) = self.random.pick(&self.temps);
                let value: String = self.tree(kind, 2 + depth / 2);
                self.line(format!("{temp} = {value}"));
            }
            3..=5 => self.store(""),
            6 => self.update(),
            7 => self.store("volatile "),
            8 => self.volatile_load(),
            9 => self.copy(),
            10 | 11 => {
                let fits = |callee: &Callee| callee.cost * self.repeats <= MOST_WORK;
                if let Some(callee) = self.random.pick_any(&self.scope.callees).filter(fits) {
                    self.call(&callee);
                }
            }
            12 | 13 => self.observe(),
            14 => self.guarded_division(),
            15 => self.rare_statement(),
            16 | 17 => self.choice(depth - 1),
            18 => self.switch(depth - 1),
            19 | 20 if self.is_irreducible => self.irreducible_loop(depth - 1),
            _ => self.counted_loop(depth - 1),
        }
    }

    /// A kind that memory holds.
    fn stored_kind(&mut self) -> Kind {
        match self.kind() {
            Kind::Word | Kind::Record => Kind::Int,
            kind => kind,
        }
    }

    fn store(&mut self, prefix: &str) {
        let kind: Kind = self.stored_kind();
        let (address, depth): (String, u32) = (self.address(kind.scalar(), 1), self.random.below(3) as u32);
        let value: String = self.tree(if kind == Kind::Byte { Kind::Int } else { kind }, depth);
        self.line(format!("{prefix}{}({address}, {value})", kind.scalar().store()));
    }

    fn update(&mut self) {
        let op: Op = self.random.pick(&[Op::Add, Op::Add, Op::Sub, Op::And, Op::Or, Op::Xor, Op::Shl]);
        let (address, operand): (String, String) = (self.address(Scalar::Int, 0), self.right_operand(op, 1));
        self.line(format!("STORE({address}, {op}(LOAD({address}), {operand}))"));
    }

    /// A temporary of this kind, or else one that nothing reads.
    fn destination(&mut self, kind: Kind) -> String {
        self.temp(kind).unwrap_or_else(|| self.private(kind.scalar()))
    }

    fn volatile_load(&mut self) {
        let kind: Kind = self.stored_kind();
        let address: String = self.address(kind.scalar(), 1);
        for _ in 0..1 + self.random.below(2) {
            let temp: String = self.destination(kind);
            self.line(format!("{temp} = volatile {}({address})", kind.scalar().load()));
        }
    }

    fn copy(&mut self) {
        let (to, from): (String, String) = (self.tree(Kind::Record, 1), self.tree(Kind::Record, 1));
        if self.random.one_in(3) {
            return self.line(format!("copy {to}, {from} size {RECORD} align {}", self.record_align()));
        }
        let align: usize = self.random.pick(&[1, 2, self.settings.layout.int_align as usize]);
        let size: usize = align * (1 + self.random.below(16 / align));
        let [first, second] = [(); 2].map(|()| self.random.pick(&[0, 16]));
        self.line(format!("copy ADDP({to}, {first}), ADDP({from}, {second}) size {size} align {align}"));
    }

    /// A call's text from its arguments on, and what comes before `call`.
    fn call_parts(&mut self, callee: &Callee, depth: &str, result: Option<String>) -> (String, String) {
        let argument = |&kind: &Kind| format!(", {} {}", kind.scalar(), self.tree(kind, 1));
        let arguments: String = format!("(int {depth}{})", callee.params.iter().map(argument).collect::<String>());
        match result.zip(callee.result) {
            Some((temp, kind)) => (format!("{temp} = "), format!("{arguments} -> {}", kind.scalar())),
            None => (String::new(), arguments),
        }
    }

    pub(super) fn call(&mut self, callee: &Callee) {
        self.own.cost += self.repeats * callee.cost;
        let (result, depth): (Option<String>, String) =
            (callee.result.and_then(|kind| self.temp(kind)), self.index(2, 0));
        let (before, after): (String, String) = self.call_parts(callee, &depth, result);
        if !self.random.one_in(4) {
            return self.line(format!("{before}call proc {}{after}", callee.name));
        }
        let is_twin = |it: &&Callee| it.params == callee.params && it.result == callee.result && it.cost <= callee.cost;
        let twins: Vec<&Callee> = self.scope.callees.iter().filter(is_twin).collect();
        let (twin, cond): (String, String) = (self.random.pick(&twins).name.clone(), self.cond(0));
        // The condition may read a device, so it is tested once.
        let chosen: String = self.private(Scalar::Int);
        self.line(format!("{chosen} = SET({cond})"));
        let [code, env] =
            ["CODE", "ENV"].map(|op| format!("SELECTP(EQ({chosen}, 0), {op}[{}], {op}[{twin}])", callee.name));
        self.line(format!("{before}call value ({code}, {env}){after}"));
    }

    /// Calls the procedure itself while `depth` lasts, and returns that call's result if `is_last`.
    pub(super) fn recurse(&mut self, is_last: bool) {
        self.own.cost *= 2;
        self.line("branch GT(depth, 0), again, enough");
        self.label("again");
        let result: Option<String> = self.own.result.map(|kind| self.destination(kind));
        let (before, after): (String, String) = self.call_parts(&self.own.clone(), "SUB(depth, 1)", result.clone());
        self.line(format!("{before}call proc {}{after}", self.own.name));
        self.line(if is_last { format!("return {}", result.unwrap_or_default()) } else { "jump enough".to_owned() });
        self.label("enough");
    }

    pub(super) fn print(&mut self, int: &str) {
        self.line(format!("call runtime write_int(int {int})"));
        self.line("call runtime write_char(int 32)");
    }

    /// Makes a value count: prints it, or in a loop mostly adds it to a global.
    fn observe(&mut self) {
        let value: String = self.tree(Kind::Int, 2);
        if self.random.one_in(self.repeats) {
            self.print(&value);
        } else {
            self.line(format!("STORE(GLOBAL[w0], ADD(MUL(LOAD(GLOBAL[w0]), 5), {value}))"));
        }
    }

    fn guarded_division(&mut self) {
        let (divisor, result): (String, String) = (self.destination(Kind::Int), self.destination(Kind::Int));
        let (op, dividend): (Op, String) = (self.random.pick(&[Op::Div, Op::Mod]), self.tree(Kind::Int, 0));
        let [safe, after] = ["safe", "after"].map(|stem| self.name(stem));
        self.line(format!("branch GTU(ADD({divisor}, 1), 1), {safe}, {after}"));
        self.label(&safe);
        self.line(format!("{result} = {op}({dividend}, {divisor})"));
        self.fall_into(&after);
    }

    fn rare_statement(&mut self) {
        match self.random.below(4) {
            0 => {
                let (value, bound): (String, i32) = (self.tree(Kind::Int, 1), self.random.bits() as i32);
                self.line(format!("check NE(AND({value}, 63), {}) else bounds", 33 + (bound & 63)));
            }
            1 if !self.settings.integer_only => {
                let (temp, real): (String, String) = (self.private(Scalar::Real), self.tree(Kind::Real, 2));
                self.line(format!("{temp} = {real}"));
                // The sign of a NaN differs between machines.
                self.line(format!("call runtime write_real(real SELECTF(EQF({temp}, {temp}), {temp}, 0.25))"));
            }
            2 if self.own.name != "main" => {
                let (cond, after): (String, String) = (self.cond(1), self.name("after"));
                self.line(format!("branch {cond}, finish, {after}"));
                self.label(&after);
            }
            _ => self.show_misalignment(),
        }
    }

    /// Prints the bits of an object's address that its alignment makes zero.
    fn show_misalignment(&mut self) {
        let objects: Vec<(String, usize)> = [&self.scope.records[..], &self.scope.words].concat();
        let ((address, align), cell): ((String, usize), String) = (self.random.pick(&objects), self.slot(8, &[8]).0);
        let low: u32 = if self.settings.layout.big_endian { self.settings.layout.pointer_size - 1 } else { 0 };
        self.line(format!("STOREP({cell}, {address})"));
        self.print(&format!("AND(LOADB(ADDP({cell}, {low})), {})", align - 1));
    }

    /// Ends the block with a jump to a new one.
    pub(super) fn fall_into(&mut self, label: &str) {
        self.line(format!("jump {label}"));
        self.label(label);
    }

    /// Writes a block of statements for each label. They all go on to the same place.
    fn arms(&mut self, labels: &[String], after: &str, depth: u32) {
        for label in labels {
            self.label(label);
            if self.random.one_in(2) {
                self.statements(depth);
            } else {
                let (temp, value): (String, String) = (self.destination(Kind::Int), self.tree(Kind::Int, 0));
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

    /// Ends the block with a `switch` or a `table` that goes to some of these labels.
    fn dispatch(&mut self, labels: &[String]) {
        let (count, index): (u32, String) = (self.random.pick(&[2, 8, 16]), self.index(16, 1));
        if self.random.one_in(3) {
            let targets: String = (0..count).map(|_| format!(", {}", self.random.pick(labels))).collect();
            return self.line(format!("table AND({index}, {}){targets}", count - 1));
        }
        let (first, step): (i32, i32) = (self.constant(), self.random.pick(&[1, 1, 3, 1001, 0x1234_5679]));
        let mut cases: String = String::new();
        for case in 0..count as i32 {
            if !self.random.one_in(4) {
                cases += &format!(", {}: {}", first.wrapping_add(case.wrapping_mul(step)), self.random.pick(labels));
            }
        }
        let default: String = self.random.pick(labels);
        self.line(format!("switch ADD(MUL({index}, {step}), {first}){cases} else {default}"));
    }

    fn switch(&mut self, depth: u32) {
        let labels: [String; 4] = ["case", "case", "case", "after"].map(|stem| self.name(stem));
        self.dispatch(&labels);
        self.arms(&labels[..3], &labels[3], depth);
    }

    fn counted_loop(&mut self, depth: u32) {
        let (counter, trips): (String, usize) = (self.private(Scalar::Int), self.random.pick(&[2, 3, 4, 8]));
        let [test, body, after] = ["test", "body", "after"].map(|stem| self.name(stem));
        let limit: String =
            if self.random.one_in(2) { trips.to_string() } else { self.index(trips.next_power_of_two() as u32, 0) };
        let (first, step, cond): (usize, i32, String) = match self.random.below(3) {
            0 => (trips - 1, -1, format!("GE({counter}, 0)")),
            _ => (0, 1, format!("LT({counter}, {limit})")),
        };
        self.line(format!("{counter} = {first}"));
        self.fall_into(&test);
        self.line(format!("branch {cond}, {body}, {after}"));
        self.label(&body);
        self.counters.push(counter.clone());
        self.repeats *= trips;
        self.statements(depth);
        self.repeats /= trips;
        self.counters.pop();
        self.line(format!("{counter} = ADD({counter}, {step})"));
        self.line(format!("jump {test}"));
        self.label(&after);
    }

    /// Blocks that are entered anywhere and go anywhere, while their fuel lasts.
    fn irreducible_loop(&mut self, depth: u32) {
        const FUEL: usize = 5;
        let labels: Vec<String> = (0..2 + self.random.below(3)).map(|_| self.name("knot")).collect();
        let (fuel, after): (String, String) = (self.private(Scalar::Int), self.name("after"));
        self.line(format!("{fuel} = {FUEL}"));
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
}
