//! Random statements.

use super::expression::Access;
use super::{BOOL, CHAR, Generator, INT, Role, Shape, Ty, Variable};

impl Generator {
    /// Up to `most` statements, nested up to `depth`.
    pub(super) fn statements(&mut self, depth: usize, most: usize) {
        for _ in 0..1 + self.random.below(most) {
            match self.random.below(if depth == 0 { 12 } else { 22 }) {
                0..=3 => self.assignment(),
                4 | 5 => self.update(),
                6 => self.output(),
                7 => self.call_statement(),
                8 => self.guarded(),
                9 => self.heap(),
                10 => self.choice(),
                11 => self.leave(),
                12..=14 => self.conditional(depth),
                15 | 16 => self.case(depth),
                _ => self.repetition(depth),
            }
        }
    }

    fn nested(&mut self, depth: usize) {
        self.indent += 1;
        self.statements(depth - 1, 3);
        self.indent -= 1;
    }

    pub(super) fn assign(&mut self, head: &str, ty: Ty, depth: usize) {
        let value: String = self.value(ty, depth, false);
        self.line(format!("assign {head} end {} {value}", self.spell(ty)));
    }

    pub(super) fn set_result(&mut self, level: usize, depth: usize) {
        if let Some(ty) = self.results[level] {
            let value: String = self.value(ty, depth, false);
            self.line(format!("result {level} {} {value}", self.spell(ty)));
        }
    }

    fn assignment(&mut self) {
        let own = |variable: &&Variable| variable.role == Role::Borrowed && variable.level == self.results.len();
        let borrowed: Vec<Variable> = self.variables.iter().filter(own).cloned().collect();
        if let Some(Variable { head, ty, .. }) = self.random.pick_any(&borrowed).filter(|_| self.chance(25)) {
            let value: String = self.value(ty, 1, true);
            return self.line(format!("assign {head} end {} {value}", self.spell(ty)));
        }
        let ty: Ty = self.any_type();
        let head: String = self.place(ty, Access::Write, 2);
        if ty == INT && self.chance(6) {
            let depth: usize = 4 + self.random.below(3);
            let value: String = self.balanced_tree(depth);
            return self.line(format!("assign {head} end int {value}"));
        }
        let depth: usize = self.random.below(5);
        self.assign(&head, ty, depth);
    }

    /// Reads, changes and writes one variable.
    fn update(&mut self) {
        let (head, operand): (String, String) = (self.place(INT, Access::Write, 1), self.int(1));
        let operator: &str = self.random.pick(&["plus", "plus", "mi", "and", "or", "xor", "shl", "mul"]);
        self.line(format!("assign {head} end int int {operator} {head} end {operand}"));
    }

    fn output(&mut self) {
        if self.settings.calls_c() && self.may_call && self.chance(30) {
            let types: Vec<Ty> = (0..self.random.below(13)).map(|_| self.basic_type()).collect();
            let format: String = types.iter().map(|&ty| if ty <= BOOL { "%d " } else { "%.4f " }).collect();
            let values: String =
                types.iter().map(|&ty| format!("{} {} ", self.spell(ty), self.value(ty, 1, false))).collect();
            return self.line(format!("icall 'printf' ptr char \"{format}\\n\" {values}end"));
        }
        let ty: Ty = self.basic_type();
        let value: String = self.value(ty, 3, false);
        if ty == CHAR {
            return self.line(format!("write char int to char int plus 48 int and 63 char to int {value}"));
        }
        self.write(ty, &value);
    }

    pub(super) fn call_statement(&mut self) {
        match self.call(None, 2) {
            Some((call, Some(ty))) if matches!(self.types[ty], Shape::Basic(_)) && self.chance(70) => {
                self.write(ty, &call)
            }
            Some((call, _)) => self.line(call),
            None => self.update(),
        }
    }

    /// An operation that is defined only after its test, and so must not be moved above it.
    fn guarded(&mut self) {
        let may_call: bool = std::mem::replace(&mut self.may_call, false);
        let (target, operand): (String, String) = (self.place(INT, Access::Write, 0), self.int(1));
        let (test, value): (String, String) = match self.random.below(3) {
            0 => (format!("int gt {operand} 0"), format!("int div 1000 {operand}")),
            1 => ("ptr ne var 'maybe' end nil".to_owned(), "var 'maybe' deref end".to_owned()),
            _ => {
                let value: String = format!("addr {} end", self.place(INT, Access::Lasting, 0));
                let value: &str = self.random.pick(&["nil", &value]);
                self.may_call = may_call;
                return self.line(format!("assign var 'maybe' end ptr int {value}"));
            }
        };
        let test: &str = if self.faults() { "true" } else { &test };
        self.line(format!("if {test} assign {target} end int {value} end"));
        self.may_call = may_call;
    }

    fn heap(&mut self) {
        let ty: Ty = self.random.below(self.types.len());
        let Shape::Ptr(target) = self.types[ty] else { return self.assignment() };
        // What is new may hold nil, so it is filled before anything else is read.
        let (head, filler): (String, String) = (self.global_of(ty), self.global_of(target));
        self.line(format!("new {head} end"));
        self.dump(&format!("{head} deref"), target);
        self.line(format!("assign {head} deref end {} {filler} end", self.spell(target)));
        if self.chance(40) {
            self.line(format!("dispose {head} end assign {head} end {} addr {filler} end", self.spell(ty)));
        }
    }

    /// A branch that only picks a value.
    fn choice(&mut self) {
        let ty: Ty = self.any_type();
        let (cond, head): (String, String) = (self.bool(1), self.place(ty, Access::Write, 0));
        self.line(format!("if {cond}"));
        self.assign(&head, ty, 1);
        if self.chance(50) {
            self.line("else");
            self.assign(&head, ty, 1);
        }
        self.line("end");
    }

    fn leave(&mut self) {
        let cond: String = self.bool(1);
        match self.results.len() {
            _ if self.in_loop => self.line(format!("if {cond} exit end")),
            0 => self.output(),
            _ if self.chance(40) => self.line(format!("if {cond} return end")),
            count => {
                let level: usize = self.random.below(count);
                self.set_result(level, 2);
            }
        }
    }

    fn conditional(&mut self, depth: usize) {
        let cond: String = self.bool(3);
        self.line(format!("if {cond}"));
        self.nested(depth);
        if self.chance(50) {
            self.line("else");
            self.nested(depth);
        }
        self.line("end");
    }

    fn case(&mut self, depth: usize) {
        let (first, stride): (i32, i32) = (
            self.random.pick(&[0, 0, 1, -4, 250, i32::MIN, i32::MAX - 9]),
            self.random.pick(&[1, 1, 1, 2, 1000, 1 << 27]),
        );
        let value: String = self.int(2);
        let value: String = match self.chance(85) {
            true => format!("int plus {first} int mul {stride} int mod {value} 12"),
            false => value,
        };
        self.line(format!("case {value}"));
        let mut step: i32 = -1;
        for _ in 0..self.random.below(7) {
            let label = |_| {
                step += self.random.pick(&[1, 1, 1, 2]);
                format!(" {}", first.wrapping_add(step.wrapping_mul(stride)))
            };
            let labels: String = (0..1 + usize::from(value.len().is_multiple_of(3))).map(label).collect();
            self.line(format!("of{labels}"));
            self.nested(depth.min(2).div_ceil(2));
        }
        if self.chance(50) {
            self.line("else");
            self.nested(depth);
        }
        self.line("end");
    }

    fn repetition(&mut self, depth: usize) {
        let Some(counter) = self.counters.pop() else { return self.conditional(depth) };
        let ty: Ty = self.random.below(self.types.len());
        let (low, high): (i32, i32) = match self.types[ty] {
            Shape::Arr { low, high, .. } => (low, high.min(low + 5)),
            _ => self.random.pick(&[(0, 3), (1, 4), (0, 0), (-2, 1), (0, 1)]),
        };
        let last: String = match self.chance(30) {
            true => format!("int mi {high} int and 3 {}", self.int(1)),
            false => high.to_string(),
        };
        let start: String = format!("assign {counter} end int {low}");
        let (advance, step): (String, i32) =
            (format!("assign {counter} end int int plus {counter} end 1"), self.random.pick(&[1, 1, 2]));
        let was_in_loop: bool = self.in_loop;
        let (before, after): (String, String) = match self.random.below(7) {
            0..=2 => (format!("for {counter} end {low} {last} {step}"), "end".to_owned()),
            3 => (format!("for {counter} end {last} {low} -{step}"), "end".to_owned()),
            4 => {
                let (test, other): (String, String) = (format!("int le {counter} end {last}"), self.bool(1));
                let test: String = if self.chance(30) { format!("bool and {test} {other}") } else { test };
                (format!("{start} while {test}"), format!("{advance} end"))
            }
            5 => (format!("{start} repeat"), format!("{advance} until int gt {counter} end {last}")),
            _ => {
                self.in_loop = true;
                (format!("{start} loop if int gt {counter} end {last} exit end"), format!("{advance} end"))
            }
        };
        self.line(before);
        self.ranges.push((counter.clone(), low, high));
        self.nested(depth);
        self.ranges.pop();
        self.recent.clear();
        self.line(after);
        if self.chance(20) {
            self.write(INT, &format!("{counter} end"));
        }
        self.in_loop = was_in_loop;
        self.counters.push(counter);
    }
}
