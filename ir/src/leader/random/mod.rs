//! Random Leader programs that are well defined, for testing compilers against the interpreter.
//!
//! - Every variable is set before any call or other statement of its block.
//! - Loops count to small bounds in variables that nothing else sets. A procedure that makes calls
//!   first takes a unit of a global fuel, and returns at once if there is none.
//! - Divisors and indices are forced into range, or tested first.
//! - A pointer or a procedure value in an ordinary variable refers only to what lasts for ever. One
//!   that may refer to a frame is *borrowed*: it is only passed down, or set by its own procedure.
//! - Reals are rounded freely, and scaled down so that they fit an `int` where they are converted.

mod expression;
mod statement;

use selgen_source::Random;

/// What a program may use.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// No reals and no C, for a small machine.
    pub integer_only: bool,
    /// No C, for a bare machine.
    pub without_c: bool,
    /// Some operations are left unguarded, so the program may stop with a run-time error. It is then
    /// well defined only with checks.
    pub faults: bool,
}

impl Settings {
    fn calls_c(self) -> bool {
        !self.integer_only && !self.without_c
    }
}

/// The text of the program for this seed. It prints as it goes, and its variables at the end.
pub fn program(seed: u64, settings: Settings) -> String {
    let mut generator: Generator = Generator { random: Random(seed), settings, ..Generator::default() };
    generator.program();
    generator.text
}

/// An index into [`Generator::types`].
type Ty = usize;

const INT: Ty = 0;
const CHAR: Ty = 1;
const BOOL: Ty = 2;
const REAL: Ty = 3;

#[derive(Clone, PartialEq)]
enum Shape {
    Basic(&'static str),
    Ptr(Ty),
    Arr { low: i32, high: i32, element: Ty },
    Rec(Vec<Ty>),
    Proc(Signature),
}

#[derive(Clone, PartialEq)]
struct Signature {
    /// Each with whether it is `ref`.
    params: Vec<(Ty, bool)>,
    result: Option<Ty>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// It lasts for ever.
    Global,
    Local,
    Borrowed,
    /// Only its loop sets it.
    Counter,
}

#[derive(Clone)]
struct Variable {
    /// `var` or `par`, and the name.
    head: String,
    ty: Ty,
    role: Role,
    level: usize,
}

#[derive(Clone)]
struct Procedure {
    name: String,
    signature: Signature,
    level: usize,
}

#[derive(Default)]
struct Generator {
    random: Random,
    settings: Settings,
    text: String,
    indent: usize,
    names: u32,
    /// Each is made of earlier ones, and has a global of its own.
    types: Vec<Shape>,
    /// What is visible.
    variables: Vec<Variable>,
    procedures: Vec<Procedure>,
    /// The results of the enclosing procedures, by the level that they are declared on.
    results: Vec<Option<Ty>>,
    /// The counters that this block has free, and those of its open loops with their least and greatest values.
    counters: Vec<String>,
    ranges: Vec<(String, i32, i32)>,
    /// Recent `int` expressions that are still defined, to be repeated.
    recent: Vec<String>,
    may_call: bool,
    in_loop: bool,
}

impl Generator {
    fn between(&mut self, low: i32, high: i32) -> i32 {
        low + self.random.below((high - low) as usize + 1) as i32
    }

    fn chance(&mut self, percent: usize) -> bool {
        self.random.below(100) < percent
    }

    fn line(&mut self, text: impl AsRef<str>) {
        self.text += &format!("{:1$}{2}\n", "", 2 * self.indent, text.as_ref());
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("'{stem}{}'", self.names)
    }

    fn spell(&self, ty: Ty) -> String {
        if let Shape::Basic(word) = self.types[ty] { word.to_owned() } else { format!("type 'T{ty}'") }
    }

    fn basic_type(&mut self) -> Ty {
        let real: Ty = if self.settings.integer_only { INT } else { REAL };
        self.random.pick(&[INT, INT, INT, INT, CHAR, BOOL, real, real])
    }

    fn any_type(&mut self) -> Ty {
        if self.types.len() > REAL + 1 && self.chance(35) {
            REAL + 1 + self.random.below(self.types.len() - REAL - 1)
        } else {
            self.basic_type()
        }
    }

    /// How many scalars a value holds.
    fn weight(&self, ty: Ty) -> usize {
        match &self.types[ty] {
            Shape::Arr { low, high, element } => (high - low + 1) as usize * self.weight(*element),
            Shape::Rec(fields) => fields.iter().map(|&field| self.weight(field)).sum(),
            _ => 1,
        }
    }

    fn signature(&mut self) -> Signature {
        let count: usize = if self.chance(15) { 7 + self.random.below(14) } else { self.random.below(4) };
        let params: Vec<(Ty, bool)> = (0..count).map(|_| (self.any_type(), self.chance(20))).collect();
        let result: Ty = self.any_type();
        let returnable: bool = matches!(self.types[result], Shape::Basic(_) | Shape::Ptr(_));
        Signature { params, result: Some(result).filter(|_| returnable && self.chance(85)) }
    }

    fn spell_signature(&self, signature: &Signature, names: &[String]) -> String {
        let param = |(index, &(ty, by_ref)): (usize, &(Ty, bool))| {
            let name: String = names.get(index).map_or(String::new(), |name| format!("{name} "));
            format!("{name}{}{} ", if by_ref { "ref " } else { "" }, self.spell(ty))
        };
        let params: String = signature.params.iter().enumerate().map(param).collect();
        format!("proc {params}end {}", signature.result.map_or("void".to_owned(), |ty| self.spell(ty)))
    }

    fn declare_type(&mut self) {
        let mut part = || Some(self.any_type()).filter(|&ty| self.weight(ty) <= 10).unwrap_or(INT);
        let parts: [Ty; 4] = std::array::from_fn(|_| part());
        let (shape, text): (Shape, String) = match self.random.below(7) {
            0..=2 => {
                let low: i32 = self.random.pick(&[0, 0, 1, 1, -3, 1000, -2_000_000_000, 2_147_483_600]);
                let high: i32 = low + self.between(0, if self.weight(parts[0]) > 1 { 2 } else { 9 });
                (Shape::Arr { low, high, element: parts[0] }, format!("arr {low} {high} {}", self.spell(parts[0])))
            }
            3 | 4 => {
                let fields: Vec<Ty> = parts[..1 + self.random.below(4)].to_vec();
                let text = fields.iter().enumerate().map(|(index, &ty)| format!("'f{index}' {} ", self.spell(ty)));
                (Shape::Rec(fields.clone()), format!("rec {}end", text.collect::<String>()))
            }
            5 => (Shape::Ptr(parts[0]), format!("ptr {}", self.spell(parts[0]))),
            _ => {
                let signature: Signature = self.signature();
                (Shape::Proc(signature.clone()), self.spell_signature(&signature, &[]))
            }
        };
        self.line(format!("type 'T{}' {text}", self.types.len()));
        self.types.push(shape);
    }

    fn declare_variable(&mut self, ty: Ty, role: Role) -> Variable {
        let name: String = self.name(if role == Role::Counter { "i" } else { "v" });
        self.line(format!("var {name} {}", self.spell(ty)));
        Variable { head: format!("var {name}"), ty, role, level: self.results.len() }
    }

    fn refers(&self, ty: Ty) -> bool {
        matches!(self.types[ty], Shape::Ptr(_) | Shape::Proc(_))
    }

    fn program(&mut self) {
        self.line("program 'Random'");
        if self.settings.calls_c() {
            self.line("extern 'printf' proc ptr char ... end int");
        }
        self.line("var 'fuel' int var 'maybe' ptr int");
        self.types = ["int", "char", "bool", "real"].map(Shape::Basic).into();
        (0..2 + self.random.below(6)).for_each(|_| self.declare_type());
        let mut types: Vec<Ty> =
            (0..self.types.len()).filter(|&ty| ty != REAL || !self.settings.integer_only).collect();
        types.extend((0..self.random.below(5)).map(|_| self.basic_type()));
        let globals: Vec<Variable> = types.into_iter().map(|ty| self.declare_variable(ty, Role::Global)).collect();
        self.variables.extend(globals.clone());
        // Each procedure type needs a procedure that lasts for ever.
        let needed =
            self.types.iter().filter_map(|shape| if let Shape::Proc(it) = shape { Some(it.clone()) } else { None });
        let mut signatures: Vec<Signature> = needed.collect();
        signatures.extend((0..1 + self.random.below(3)).map(|_| self.signature()));
        let counters: Vec<Variable> = self.declare_rest(signatures);

        self.begin(counters);
        globals.iter().for_each(|global| self.initialise(&global.head, global.ty));
        self.may_call = true;
        for _ in 0..3 + self.random.below(4) {
            self.line("assign var 'fuel' end int 8");
            self.call_statement();
            self.statements(2, 3);
        }
        globals.iter().for_each(|global| self.dump(&global.head, global.ty));
        self.line("write \"\\n\"");
        self.end();
    }

    /// Declares a block's counters, which it returns, and its procedures.
    fn declare_rest(&mut self, signatures: Vec<Signature>) -> Vec<Variable> {
        let counters: Vec<Variable> = (0..2).map(|_| self.declare_variable(INT, Role::Counter)).collect();
        self.variables.extend(counters.iter().filter(|_| self.random.0.is_multiple_of(4)).cloned());
        let level: usize = self.results.len();
        let procedures: Vec<Procedure> =
            signatures.into_iter().map(|signature| Procedure { name: self.name("p"), signature, level }).collect();
        self.procedures.extend(procedures.clone());
        procedures.iter().for_each(|procedure| self.procedure(procedure));
        counters
    }

    fn begin(&mut self, counters: Vec<Variable>) {
        self.line("begin");
        self.indent += 1;
        self.counters = counters.into_iter().map(|counter| counter.head).collect();
        (self.may_call, self.recent) = (false, Vec::new());
        self.counters.clone().iter().for_each(|counter| self.line(format!("assign {counter} end int 0")));
    }

    fn end(&mut self) {
        self.indent -= 1;
        self.line("end");
    }

    fn procedure(&mut self, Procedure { name, signature, level }: &Procedure) {
        let visible: (usize, usize) = (self.variables.len(), self.procedures.len());
        let names: Vec<String> = signature.params.iter().map(|_| self.name("a")).collect();
        let for_c = |&(ty, by_ref): &(Ty, bool)| by_ref || matches!(self.types[ty], Shape::Basic(_) | Shape::Ptr(_));
        let exported: bool = *level == 0 && signature.params.iter().all(for_c) && self.chance(25);
        let export: &str = if exported { "export " } else { "" };
        self.line(format!("{export}procbody {name} {}", self.spell_signature(signature, &names)));
        self.indent += 1;
        self.results.push(signature.result);
        for (name, &(ty, by_ref)) in names.iter().zip(&signature.params) {
            let role: Role = if self.refers(ty) && !by_ref { Role::Borrowed } else { Role::Local };
            self.variables.push(Variable { head: format!("par {name}"), ty, role, level: level + 1 });
        }
        let set: usize = self.variables.len();
        let mut locals: Vec<Variable> = Vec::new();
        for _ in 0..self.random.pick(&[0, 1, 2, 3, 5, 14]) {
            let ty: Ty = self.any_type();
            let role: Role = if self.refers(ty) && self.chance(60) { Role::Borrowed } else { Role::Local };
            locals.push(self.declare_variable(ty, role));
        }
        self.variables.extend(locals.clone());
        let mut nested: Vec<Signature> = Vec::new();
        while self.names < 120 && self.chance([45, 35, 30, 20, 0][*level]) {
            let ty: Ty = self.random.below(self.types.len());
            nested.push(if let Shape::Proc(signature) = &self.types[ty] {
                signature.clone()
            } else {
                self.signature()
            });
        }
        let calls: bool = !nested.is_empty() || self.chance(50);
        let counters: Vec<Variable> = self.declare_rest(nested);

        self.begin(counters);
        let unset: Vec<Variable> = self.variables.split_off(set);
        locals.iter().for_each(|local| self.assign(&local.head, local.ty, 0));
        self.variables.extend(unset);
        self.recent.clear();
        self.set_result(*level, 1);
        if calls {
            self.line("if int le var 'fuel' end 0 return end assign var 'fuel' end int int mi var 'fuel' end 1");
            self.may_call = true;
            self.call_statement();
        }
        let (depth, most): (usize, usize) = self.random.pick(&[(0, 1), (1, 3), (2, 4), (3, 3)]);
        self.statements(depth, most);
        for variable in self.variables.clone().split_off(visible.0) {
            if matches!(self.types[variable.ty], Shape::Basic(_)) && self.chance(40) {
                self.dump(&variable.head, variable.ty);
            }
        }
        self.set_result(*level, 3);
        self.end();
        self.indent -= 1;
        self.results.pop();
        self.variables.truncate(visible.0);
        self.procedures.truncate(visible.1);
    }

    /// The parts of an array or a record, each as a variable's text without its `end`.
    fn parts(&self, head: &str, ty: Ty) -> Vec<(String, Ty)> {
        match &self.types[ty] {
            Shape::Arr { low, high, element } => {
                (*low..=*high).map(|at| (format!("{head} ind {at}"), *element)).collect()
            }
            Shape::Rec(fields) => (0..).zip(fields).map(|(at, &ty)| (format!("{head} fil 'f{at}'"), ty)).collect(),
            _ => Vec::new(),
        }
    }

    /// Sets a global without reading anything, as the others may still be nil.
    fn initialise(&mut self, head: &str, ty: Ty) {
        let value: String = match self.types[ty].clone() {
            Shape::Basic(_) if self.chance(40) => return,
            Shape::Basic(_) => self.constant(ty),
            Shape::Ptr(target) => format!("addr {} end", self.global_of(target)),
            Shape::Proc(signature) => self.procedure_value(&signature, false),
            _ => return self.parts(head, ty).into_iter().for_each(|(part, ty)| self.initialise(&part, ty)),
        };
        self.line(format!("assign {head} end {} {value}", self.spell(ty)));
    }

    fn global_of(&self, ty: Ty) -> String {
        self.variables.iter().find(|variable| variable.ty == ty).expect("each type has a global").head.clone()
    }

    fn dump(&mut self, head: &str, ty: Ty) {
        match self.types[ty] {
            Shape::Basic(_) => self.write(ty, &format!("{head} end")),
            _ => self.parts(head, ty).into_iter().for_each(|(part, ty)| self.dump(&part, ty)),
        }
    }

    fn write(&mut self, ty: Ty, value: &str) {
        let ty: String = if ty == CHAR { "int char to int".to_owned() } else { self.spell(ty) };
        self.line(format!("write {ty} {value} write \" \""));
    }
}
