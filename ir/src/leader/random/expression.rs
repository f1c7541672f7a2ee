//! Random expressions, variables and calls.

use super::{BOOL, CHAR, Generator, INT, Procedure, REAL, Role, Shape, Signature, Ty, Variable};

const EDGES: [i32; 30] = [
    0,
    1,
    -1,
    2,
    3,
    7,
    8,
    9,
    -8,
    10,
    31,
    32,
    127,
    128,
    -128,
    -129,
    255,
    256,
    2047,
    2048,
    -2048,
    -2049,
    32767,
    32768,
    -32769,
    65535,
    65536,
    2_147_481_600,
    i32::MAX,
    i32::MIN,
];

const COMPARISONS: [&str; 6] = ["eq", "ne", "lt", "le", "gt", "ge"];

/// What a variable is wanted for.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    /// To be read, where a borrowed value will do.
    Borrow,
    Write,
    /// To be written through a pointer that is kept.
    Lasting,
}

/// A real expression whose magnitude is at most 2^`whole`.
struct Bounded {
    text: String,
    whole: u32,
}

impl Bounded {
    /// Its text, scaled down to at most 2^`whole`.
    fn below(self, whole: u32) -> String {
        match self.whole.saturating_sub(whole) {
            0 => self.text,
            excess => format!("real div {} {}.0", self.text, 1_u64 << excess),
        }
    }
}

/// The most that [`Bounded::whole`] may be for a variable, and for any expression.
const STORED: u32 = 12;
const LARGEST: u32 = 60;

impl Generator {
    /// Whether to leave an operation unguarded.
    pub(super) fn faults(&mut self) -> bool {
        self.settings.faults && self.chance(2)
    }

    fn int_constant(&mut self) -> i32 {
        match self.random.below(10) {
            0..=3 => self.between(-4, 12),
            4..=7 => self.random.pick(&EDGES),
            8 => 1 << self.random.below(31),
            _ => self.random.bits() as i32,
        }
    }

    pub(super) fn constant(&mut self, ty: Ty) -> String {
        match ty {
            INT => self.int_constant().to_string(),
            CHAR => format!("int to char {}", self.int_constant()),
            BOOL => self.chance(50).to_string(),
            _ if self.chance(30) => self.random.pick(&["0.0", "1.0", "-1.0", "2.0", "0.5", "-0.0"]).to_owned(),
            _ => format!("{:?}", f64::from(self.between(-2000, 2000)) / 16.0),
        }
    }

    /// A value that may be stored. It may refer to a frame only if it is `borrowed`.
    pub(super) fn value(&mut self, ty: Ty, depth: usize, borrowed: bool) -> String {
        let read: Access = if borrowed { Access::Borrow } else { Access::Read };
        match self.types[ty].clone() {
            _ if ty == INT => self.int(depth),
            _ if ty == BOOL => self.bool(depth),
            _ if ty == REAL => self.stored_real(depth),
            _ if ty == CHAR && depth > 0 && self.chance(50) => format!("int to char {}", self.int(depth - 1)),
            Shape::Ptr(target) if self.chance(50) => {
                let access: Access = if borrowed { Access::Write } else { Access::Lasting };
                format!("addr {} end", self.place(target, access, depth))
            }
            Shape::Proc(signature) if self.chance(60) => self.procedure_value(&signature, borrowed),
            Shape::Basic(_) => self.leaf(ty, depth),
            _ => self.call_for(ty, depth, 20).unwrap_or_else(|| self.place(ty, read, depth) + " end"),
        }
    }

    pub(super) fn procedure_value(&mut self, signature: &Signature, borrowed: bool) -> String {
        let fits = |procedure: &&Procedure| procedure.signature == *signature && (borrowed || procedure.level == 0);
        let names: Vec<String> = self.procedures.iter().filter(fits).map(|procedure| procedure.name.clone()).collect();
        format!("procval {}", self.random.pick(&names))
    }

    fn leaf(&mut self, ty: Ty, depth: usize) -> String {
        if self.chance(25) {
            return self.constant(ty);
        }
        self.call_for(ty, depth, 35).unwrap_or_else(|| self.place(ty, Access::Read, depth) + " end")
    }

    /// Whether a value of type `from` has, or points to, a part of type `to`.
    fn reaches(&self, from: Ty, to: Ty) -> bool {
        from == to
            || match &self.types[from] {
                Shape::Ptr(part) | Shape::Arr { element: part, .. } => self.reaches(*part, to),
                Shape::Rec(fields) => fields.iter().any(|&field| self.reaches(field, to)),
                _ => false,
            }
    }

    /// A variable's text without its `end`.
    pub(super) fn place(&mut self, wanted: Ty, access: Access, depth: usize) -> String {
        let allowed = |variable: &&Variable| match (variable.role, access) {
            (Role::Global, _) | (_, Access::Borrow) => true,
            (_, Access::Lasting) => false,
            (Role::Counter, _) => access == Access::Read,
            (Role::Borrowed, _) => variable.ty != wanted,
            (Role::Local, _) => true,
        };
        let fits = |variable: &&Variable| allowed(variable) && self.reaches(variable.ty, wanted);
        let all: Vec<Variable> = self.variables.iter().filter(fits).cloned().collect();
        let own: Vec<Variable> = all.iter().filter(|variable| variable.level == self.results.len()).cloned().collect();
        let Variable { mut head, mut ty, .. } =
            self.random.pick_any(&own).filter(|_| self.chance(70)).unwrap_or_else(|| self.random.pick(&all));
        while ty != wanted {
            let (selector, part): (String, Ty) = match self.types[ty].clone() {
                Shape::Ptr(target) => ("deref".to_owned(), target),
                Shape::Arr { low, high, element } => (format!("ind {}", self.index(low, high, depth)), element),
                _ => {
                    let fields: Vec<(String, Ty)> =
                        self.parts("", ty).into_iter().filter(|part| self.reaches(part.1, wanted)).collect();
                    self.random.pick(&fields)
                }
            };
            (head, ty) = (format!("{head} {}", selector.trim_start()), part);
        }
        head
    }

    fn index(&mut self, low: i32, high: i32, depth: usize) -> String {
        let fitting: Vec<(String, i32, i32)> =
            self.ranges.iter().filter(|range| range.2 - range.1 <= high - low).cloned().collect();
        if let Some((counter, first, last)) = self.random.pick_any(&fitting).filter(|_| self.chance(75)) {
            let start: i32 = self.between(low, high - (last - first)) + i32::from(self.faults());
            return match start.wrapping_sub(first) {
                _ if self.chance(15) => format!("int mi {} {counter} end", start.wrapping_add(last)),
                0 => format!("{counter} end"),
                shift => format!("int plus {counter} end {shift}"),
            };
        }
        if depth == 0 || self.chance(30) {
            return self.between(low, high).to_string();
        }
        let (value, count): (String, i32) = (self.int(depth - 1), high - low + 1 + i32::from(self.faults()));
        match self.chance(50) {
            true => format!("int plus {low} int abs int mod {value} {count}"),
            false => format!("int plus int and {value} {} {low}", (1 << count.ilog2()) - 1),
        }
    }

    pub(super) fn int(&mut self, depth: usize) -> String {
        if depth == 0 || self.chance(12) {
            let counter: Option<(String, i32, i32)> = self.random.pick_any(&self.ranges).filter(|_| self.chance(25));
            return counter.map_or_else(|| self.leaf(INT, depth), |(counter, ..)| counter + " end");
        }
        if let Some(again) = self.random.pick_any(&self.recent).filter(|_| self.chance(15)) {
            return again;
        }
        let depth: usize = depth - 1;
        let text: String = match self.random.below(20) {
            0..=8 => {
                let operator: &str =
                    self.random.pick(&["plus", "plus", "mi", "mi", "mul", "and", "or", "xor", "shl", "shr"]);
                format!("int {operator} {} {}", self.int(depth), self.int(depth))
            }
            9..=11 => {
                let operator: &str = self.random.pick(&["plus", "mi", "mul", "mul", "and", "or", "xor", "shl", "shr"]);
                format!("int {operator} {} {}", self.int(depth), self.int_constant())
            }
            12..=14 => format!("int {} {} {}", self.random.pick(&["div", "mod"]), self.int(depth), self.divisor(depth)),
            15 | 16 => format!("int {} {}", self.random.pick(&["neg", "abs", "not"]), self.int(depth)),
            17 => format!("char to int {}", self.value(CHAR, depth, false)),
            18 if !self.settings.integer_only => format!("real to int {}", self.real_below(depth, 30)),
            _ => format!("bool to int {}", self.bool(depth)),
        };
        if text.len() < 200 && !text.contains("call") {
            self.recent.push(text.clone());
            self.recent.drain(..self.recent.len().saturating_sub(4));
        }
        text
    }

    /// A full tree, which needs a register for each level.
    pub(super) fn balanced_tree(&mut self, depth: usize) -> String {
        if depth == 0 {
            let depth: usize = usize::from(self.chance(10));
            return self.leaf(INT, depth);
        }
        let operator: &str = self.random.pick(&["plus", "mi", "xor", "mul"]);
        format!("int {operator} {} {}", self.balanced_tree(depth - 1), self.balanced_tree(depth - 1))
    }

    fn divisor(&mut self, depth: usize) -> String {
        match self.random.below(5) {
            _ if self.faults() => self.int(depth),
            0 => format!("int and int or {} 2 -2", self.int(depth)),
            1 => format!("int plus int and {} 15 1", self.int(depth)),
            _ => Some(self.int_constant()).filter(|value| !matches!(value, 0 | -1)).unwrap_or(-7).to_string(),
        }
    }

    pub(super) fn bool(&mut self, depth: usize) -> String {
        if depth == 0 {
            return self.leaf(BOOL, 0);
        }
        let (depth, comparison): (usize, &str) = (depth - 1, self.random.pick(&COMPARISONS));
        let ty: Ty = self.any_type();
        match self.random.below(12) {
            0..=2 => format!("bool {} {} {}", self.random.pick(&["and", "or"]), self.bool(depth), self.bool(depth)),
            3 => format!("bool not {}", self.bool(depth)),
            4 => self.leaf(BOOL, depth + 1),
            _ if ty == REAL => {
                let odd: Option<&str> =
                    self.chance(15).then(|| self.random.pick(&["real div 0.0 0.0", "real div -1.0 0.0"]));
                let left: String = odd.map_or_else(|| self.real(depth).text, str::to_owned);
                format!("real {comparison} {left} {}", self.real(depth).text)
            }
            _ if ty == CHAR => {
                format!("char {comparison} {} {}", self.value(ty, depth, false), self.value(ty, depth, false))
            }
            _ if ty == BOOL || matches!(self.types[ty], Shape::Ptr(_)) => {
                let (scalar, equality): (&str, &str) =
                    (if ty == BOOL { "bool" } else { "ptr" }, self.random.pick(&COMPARISONS[..2]));
                format!("{scalar} {equality} {} {}", self.value(ty, depth, true), self.value(ty, depth, true))
            }
            5 => format!("int {comparison} {} 0", self.int(depth + 1)),
            _ => format!("int {comparison} {} {}", self.int(depth), self.int(depth)),
        }
    }

    fn real(&mut self, depth: usize) -> Bounded {
        if depth == 0 || self.chance(12) {
            return Bounded { text: self.leaf(REAL, depth), whole: STORED };
        }
        let choice: usize = self.random.below(10);
        if choice == 0 {
            return Bounded { text: format!("int to real {}", self.int(depth - 1)), whole: 31 };
        }
        let a: Bounded = self.real(depth - 1);
        let (text, whole): (String, u32) = match choice {
            1 => (format!("real {} {}", self.random.pick(&["neg", "abs"]), a.text), a.whole),
            2 => (format!("real div {} {}", a.text, self.random.pick(&["2.0", "-4.0", "1.0", "3.0", "1.1"])), a.whole),
            3..=5 => {
                let b: Bounded = self.real(depth - 1);
                (format!("real mul {} {}", a.text, b.text), a.whole + b.whole)
            }
            // This sum is rounded in a place that is printed.
            6 => (format!("real mi real plus {} 1000000000000000.0 1000000000000000.0", a.text), a.whole + 1),
            _ => {
                let b: Bounded = self.real(depth - 1);
                let text: String = format!("real {} {} {}", self.random.pick(&["plus", "mi"]), a.text, b.text);
                (text, a.whole.max(b.whole) + 1)
            }
        };
        if whole <= LARGEST { Bounded { text, whole } } else { a }
    }

    /// A real that is at most 2^`whole`, unless it is meant to be a fault.
    fn real_below(&mut self, depth: usize, whole: u32) -> String {
        let real: Bounded = self.real(depth);
        if real.whole > whole && self.faults() { real.text } else { real.below(whole) }
    }

    fn stored_real(&mut self, depth: usize) -> String {
        if depth == 0 || self.chance(35) {
            return format!("{}{}", self.random.pick(&["", "", "real neg "]), self.leaf(REAL, depth));
        }
        if self.chance(50) {
            return self.real(depth).below(STORED);
        }
        format!("real div int to real int mod real to int real mul 16.0 {} 65536 16.0", self.real_below(depth, 26))
    }

    fn call_for(&mut self, ty: Ty, depth: usize, percent: usize) -> Option<String> {
        if depth == 0 || !self.chance(percent) {
            return None;
        }
        self.call(Some(ty), depth - 1).map(|(text, _)| text)
    }

    /// A call, with this result if one is `wanted`, and the type of its result.
    pub(super) fn call(&mut self, wanted: Option<Ty>, depth: usize) -> Option<(String, Option<Ty>)> {
        let fits = |signature: &Signature| self.may_call && (wanted.is_none() || signature.result == wanted);
        let direct: Vec<Procedure> =
            self.procedures.iter().filter(|procedure| fits(&procedure.signature)).cloned().collect();
        let inner: Option<Procedure> = direct.last().cloned().filter(|_| self.chance(30));
        let Procedure { name, signature, .. } = inner.or_else(|| self.random.pick_any(&direct))?;
        let mut text: String = match self.types.iter().position(|shape| *shape == Shape::Proc(signature.clone())) {
            Some(ty) if self.chance(65) => format!("vcall {} end", self.place(ty, Access::Borrow, depth)),
            _ => format!("icall {name}"),
        };
        let depth: usize = if signature.params.len() > 4 { depth.min(1) } else { depth };
        for &(ty, by_ref) in &signature.params {
            text += &match by_ref {
                true => format!(" ref {} end", self.place(ty, Access::Write, depth)),
                false => format!(" {} {}", self.spell(ty), self.value(ty, depth, true)),
            };
        }
        Some((text + " end", signature.result))
    }
}
