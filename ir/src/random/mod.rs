//! Random programs in the IR's text, for testing passes and targets against the interpreter.
//!
//! They have what Leader never makes: loops with several ways in, pointers that alias at mixed widths, volatile
//! accesses, and every type, operator and kind of call. Each ends soon, and does nothing undefined, though a `check` may
//! stop it. Its seed also chooses its [`Features`], which its second line names.
//!
//! ```
//! use selgen_ir::random::{Settings, program};
//!
//! let source = selgen_source::Source::new("random.ir", program(7, Settings::default()));
//! let mut output = Vec::new();
//! selgen_ir::interpret(&selgen_ir::read_any(&source)?, &mut output)?;
//! assert!(!output.is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Pointers stay valid by their `Kind`. All records have one shape, so any may stand for any other. Procedures call
// only those that were finished before them, and themselves with a falling count. The bits of a float are looked at only
// once it is known to be no NaN, and those of a pointer only where they are the same on every machine.

mod address;
mod call;
mod control;
mod features;
mod procedure;
mod statement;
mod tree;

pub use features::{Feature, Features};
pub use tree::edge;

use crate::{Layout, Op, Scalar, Type};
use selgen_source::Random;

/// A record has 32 bytes for integers, two `real`s, a pointer to a lasting record, and two `real32`s.
const RECORD: u32 = 64;
const REALS: u32 = 32;
const LINK: u32 = 48;
const SINGLES: u32 = 56;

/// How many values of each type the global `edges.TYPE` has, 8 bytes apart.
const EDGES: u32 = 8;

/// What a program may use.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The layout that it is for. With pointers of 2 bytes, it is short.
    pub layout: Layout,
    /// The features that its seed chooses from. By default that is all.
    pub allowed: Features,
    /// Those of them that it has with any seed.
    pub required: Features,
    /// The constant address of 32 bytes that it may read and write.
    pub device: Option<u64>,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { layout: Layout::default(), allowed: Features::ALL, required: Features::default(), device: None }
    }
}

/// What a temporary, a parameter or a result holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// An integer or a float, within the scalar's range.
    Number(Scalar),
    /// The address of an `int`.
    Word,
    /// The address of a record that outlives the procedure's statements.
    Record,
    /// The address of a record that is never freed.
    Lasting,
    /// The address of one of [`Plan::aggregates`], on its way into or out of a call.
    Aggregate(usize),
}

const INT: Kind = Kind::Number(Scalar::Int);

impl Kind {
    fn of(ty: Type) -> Kind {
        Kind::Number(Scalar::of(ty))
    }

    fn scalar(self) -> Scalar {
        if let Kind::Number(scalar) = self { scalar } else { Scalar::Ptr }
    }

    /// Its type in a heading or a call.
    fn passed(self) -> String {
        if let Kind::Aggregate(index) = self { format!("aggregate g{index}") } else { self.scalar().to_string() }
    }
}

struct Aggregate {
    size: u32,
    align: u32,
    fields: Vec<(u32, Kind)>,
}

/// What holds for the whole of one program.
struct Plan {
    layout: Layout,
    device: Option<u64>,
    features: Features,
    /// The operators and the scalars that its features allow, without `ptr`.
    operators: Vec<Op>,
    numbers: Vec<Scalar>,
    aggregates: Vec<Aggregate>,
    /// Whether its code must be short to fit the machine.
    is_short: bool,
}

#[derive(Clone, Default, PartialEq)]
struct Signature {
    /// They follow `depth`, which bounds the procedure's recursion.
    params: Vec<Kind>,
    /// What it takes from `...`, if it is variadic.
    unnamed: Option<Vec<Kind>>,
    results: Vec<Kind>,
}

#[derive(Clone, Default)]
struct Callee {
    name: String,
    signature: Signature,
    is_nested: bool,
    /// About how many statements a call runs.
    cost: usize,
}

/// A global or a slot.
#[derive(Clone)]
struct Object {
    address: String,
    size: u32,
    align: u32,
}

/// What a procedure and those inside it can name.
#[derive(Clone, Default)]
struct Scope {
    records: Vec<Object>,
    /// Those of up to 8 bytes, which hold integers. The first is an `int`.
    variables: Vec<Object>,
    /// The addresses of pointers to records.
    cells: Vec<String>,
    callees: Vec<Callee>,
}

/// Writes one procedure.
struct Writer<'r> {
    random: &'r mut Random,
    plan: &'r Plan,
    scope: Scope,
    own: Callee,
    temps: Vec<(Kind, String)>,
    /// Those of the loops around the current statement. Each is from 0 to 7.
    counters: Vec<(Type, String)>,
    /// How often the current statement may run in one call.
    repeats: usize,
    /// Whether it may have loops with several ways in, which some passes stay away from.
    is_irreducible: bool,
    /// Whether it keeps variables in slots. If not, it may be inlined, or have its recursion turned into a loop.
    has_frame: bool,
    names: usize,
    text: String,
    /// The globals that are made for it.
    data: String,
}

/// The text of the program for a seed.
pub fn program(seed: u64, settings: Settings) -> String {
    let mut random: Random = Random(seed);
    let plan: Plan = Plan::new(&mut random, settings);
    let mut text: String = format!("selgen-ir 1\n# features: {}\nlayout {}\n", plan.features, plan.layout);
    text += &plan.declarations(&mut random);
    let mut scope: Scope = plan.globals(&mut random, &mut text);
    for index in 0..if plan.is_short { 1 + random.below(2) } else { 2 + random.below(3) } {
        let (callee, code): (Callee, String) = procedure::write(&mut random, &plan, &scope, format!("p{index}"), None);
        scope.callees.push(callee);
        text += &code;
    }
    text + &procedure::write(&mut random, &plan, &scope, "main".to_owned(), None).1
}

/// Prints a hash of a record's `int`s.
const SHOW: &str = "proc show(record ptr)
  temp at int, hash int
start:
  at = 0
  hash = 0
  jump next
next:
  hash = ADD(XOR(SHL(hash, 1), SHRU(hash, 31)), LOAD(ADDP(record, at)))
  at = ADD(at, 4)
  branch LT(at, 32), next, done
done:
  call runtime write_int(int hash)
  call runtime write_char(int 10)
  return
end
";

const HOSTED: &str = "extern abs(int) -> int
extern random_missing(int) -> int weak
extern _setjmp(ptr) -> int
extern longjmp(ptr, int)
proc leap(buffer ptr, value int)
start:
  call extern longjmp(ptr buffer, int value)
  unreachable
end
";

const TAKE_INT: &str = "proc take_int(list va_list) -> int
  temp next int
start:
  next = call builtin va_arg(ptr list) -> int
  return next
end
";

const ADDRESSES: &str = "constant links size 24 align 8 (0: ptr GLOBAL[r0], 8: ptr GLOBAL[r2], 16: ptr GLOBAL[r1] + 12)
global chain size 24 align 8 (0: ptr GLOBAL[r3], 8: ptr GLOBAL[r1], 16: ptr GLOBAL[w0])
";

impl Plan {
    fn new(random: &mut Random, Settings { layout, allowed, required, device }: Settings) -> Plan {
        let mut features: Features = allowed.iter().filter(|&it| random.one_in(2) || required.has(it)).collect();
        // The routines for these types, and the code that uses them, leave 64 KiB no room for a heap.
        let is_short: bool = layout.pointer_size == 2;
        if is_short && [Type::Int64, Type::Real, Type::Real32].into_iter().any(|ty| features.has_type(ty)) {
            features = features.without(&[Feature::Heap]);
        }
        let operators: Vec<Op> = Op::ALL.iter().copied().filter(|&op| features.has_operator(op)).collect();
        let numbers: Vec<Scalar> =
            Scalar::ALL.into_iter().filter(|&it| it != Scalar::Ptr && operators.contains(&it.load())).collect();
        let mut plan: Plan = Plan { layout, device, features, operators, numbers, aggregates: Vec::new(), is_short };
        if plan.has(Feature::Aggregates) {
            plan.aggregates = (0..3).map(|_| plan.aggregate(random)).collect();
        }
        plan
    }

    fn has(&self, feature: Feature) -> bool {
        self.features.has(feature)
    }

    /// The types among these that it has.
    fn types(&self, types: &[Type]) -> Vec<Type> {
        types.iter().copied().filter(|&ty| self.features.has_type(ty)).collect()
    }

    /// Its fields are often all alike, since conventions have rules for that.
    fn aggregate(&self, random: &mut Random) -> Aggregate {
        let kinds: Vec<Kind> = self.numbers.iter().copied().map(Kind::Number).chain([Kind::Lasting]).collect();
        let common: Option<Kind> = random.pick_any(&kinds).filter(|_| random.one_in(3));
        let mut aggregate: Aggregate = Aggregate { size: 0, align: 1, fields: Vec::new() };
        for _ in 0..random.pick(&[1, 2, 2, 3, if self.is_short { 3 } else { 5 }]) {
            let kind: Kind = common.unwrap_or_else(|| random.pick(&kinds));
            let align: u32 = self.layout.align(kind.scalar());
            let offset: u32 = aggregate.size.next_multiple_of(align);
            aggregate.fields.push((offset, kind));
            (aggregate.size, aggregate.align) = (offset + self.layout.size(kind.scalar()), aggregate.align.max(align));
        }
        aggregate.size = aggregate.size.next_multiple_of(aggregate.align);
        aggregate
    }

    /// The types, tables and procedures that no [`Scope`] lists.
    fn declarations(&self, random: &mut Random) -> String {
        let mut text: String = String::new();
        for (index, Aggregate { size, align, fields }) in self.aggregates.iter().enumerate() {
            let fields = fields.iter().map(|(offset, kind)| format!("{offset}: {}", kind.scalar()));
            text += &format!("aggregate g{index} size {size} align {align} ({})\n", list(fields));
        }
        for ty in self.types(&Type::VALUES).into_iter().filter(|&ty| ty != Type::Ptr) {
            let values =
                (0..EDGES).map(|index| format!("{}: {ty} {:#x}", 8 * index, ty.unsigned(tree::edge(random, ty))));
            text += &format!("global edges.{ty} size {} align 8 ({})\n", 8 * EDGES, list(values));
        }
        text += "constant fixed size 32 align 8 \"Sphinx \\xf0f black qu\\xe4rtz, judge\"\n";
        text += "global scratch size 16 align 8\n";
        for (feature, part) in
            [(Feature::Hosted, HOSTED), (Feature::Variadic, TAKE_INT), (Feature::Addresses, ADDRESSES)]
        {
            text += if self.has(feature) { part } else { "" };
        }
        text + SHOW
    }

    /// Declares the globals that every procedure may use.
    fn globals(&self, random: &mut Random, text: &mut String) -> Scope {
        let mut scope: Scope = Scope { cells: vec!["GLOBAL[shared]".to_owned()], ..Scope::default() };
        *text += "global shared size 8 align 8\n";
        for index in 0..4 {
            let bytes: String = (0..REALS).map(|_| format!("\\x{:02x}", random.below(256))).collect();
            let (name, align): (String, u32) = (format!("r{index}"), random.pick(&[8, 16, 64]));
            let (export, linkage): (&str, String) = self.linkage(random, &name, &["", " weak", " hidden"]);
            *text += &format!("{export}global {name} size {RECORD} align {align}{linkage} \"{bytes}\"\n");
            scope.records.push(Object { address: format!("GLOBAL[{name}]"), size: RECORD, align });
        }
        for index in 0..4 {
            let size: u32 = if index < 2 { 4 } else { self.layout.size(random.pick(&self.numbers)) };
            let (name, align): (String, u32) = (format!("w{index}"), random.pick(&[size, 8]));
            let (export, mut linkage): (&str, String) = self.linkage(random, &name, &["", " weak", " common"]);
            if index > 0 && self.has(Feature::Threads) && !linkage.ends_with("common") && random.one_in(2) {
                linkage += " thread";
            }
            *text += &format!("{export}global {name} size {size} align {align}{linkage}\n");
            scope.variables.push(Object { address: format!("GLOBAL[{name}]"), size, align });
        }
        scope
    }

    /// What comes before and after a definition, to leave it local or to export it in one of these ways.
    fn linkage(&self, random: &mut Random, name: &str, ways: &[&str]) -> (&'static str, String) {
        if !self.has(Feature::Linkage) || random.one_in(2) {
            return ("", String::new());
        }
        ("export ", format!(" symbol random_{name}{}", random.pick(ways)))
    }
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<String>>().join(", ")
}

impl Writer<'_> {
    fn line(&mut self, line: impl AsRef<str>) {
        self.text.extend(["  ", line.as_ref(), "\n"]);
    }

    fn label(&mut self, name: &str) {
        self.text.extend([name, ":\n"]);
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    /// Whether to use a feature this time.
    fn tries(&mut self, feature: Feature, one_in: usize) -> bool {
        self.plan.has(feature) && self.random.one_in(one_in)
    }

    /// Declares a temporary that no random statement sets.
    fn private(&mut self, scalar: Scalar) -> String {
        let name: String = self.name("t");
        self.line(format!("temp {name} {scalar}"));
        name
    }

    /// Such a temporary, with a tree's value. So a tree may add statements before the one that it is for.
    fn hold(&mut self, ty: Type, tree: &str) -> String {
        let temp: String = self.private(Scalar::of(ty));
        self.line(format!("{temp} = {tree}"));
        temp
    }

    fn slot(&mut self, size: u32, aligns: &[u32]) -> Object {
        let (name, align): (String, u32) =
            (format!("{}.{}", self.own.name.clone(), self.name("s")), self.random.pick(aligns));
        self.line(format!("slot {name} size {size} align {align}"));
        Object { address: format!("SLOT[{name}]"), size, align }
    }

    /// A kind for a temporary.
    fn kind(&mut self) -> Kind {
        match self.random.below(10) {
            0 | 1 => INT,
            2 => Kind::Word,
            3 => Kind::Record,
            4 => Kind::Lasting,
            _ => Kind::Number(self.random.pick(&self.plan.numbers)),
        }
    }

    /// The type of some integer or float.
    fn number_type(&mut self) -> Type {
        self.random.pick(&self.plan.numbers).ty()
    }

    fn integer_type(&mut self) -> Type {
        self.random.pick(&self.plan.types(&Type::INTEGERS))
    }
}
