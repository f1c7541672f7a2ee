//! Random programs in the IR's text, for testing passes and targets against the interpreter.
//!
//! They have what Leader never makes: loops with several ways in, pointers that alias at mixed widths, volatile
//! accesses, jump tables and every operator. Each ends soon, and does nothing undefined, though a `check` may stop it.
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
// only those that were finished before them, and themselves with a falling count.

mod statement;
mod tree;

use crate::{Layout, Scalar};
use selgen_source::Random;

/// A record has 32 bytes for `int`s and bytes, two reals, and a pointer to a lasting record.
const RECORD: u32 = 56;
const REALS: u32 = 32;
const LINK: u32 = 48;

/// What a program may use.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The layout that it is for.
    pub layout: Layout,
    /// Whether it does without reals.
    pub integer_only: bool,
    /// The constant address of 32 bytes that it may read and write.
    pub device: Option<u64>,
}

/// What a temporary, a parameter or a result holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Int,
    /// An `int` from 0 to 255.
    Byte,
    Real,
    /// The address of an `int`.
    Word,
    /// The address of a record that outlives the procedure's statements.
    Record,
    /// The address of a record that is never freed.
    Lasting,
}

impl Kind {
    fn scalar(self) -> Scalar {
        match self {
            Kind::Int => Scalar::Int,
            Kind::Byte => Scalar::Byte,
            Kind::Real => Scalar::Real,
            Kind::Word | Kind::Record | Kind::Lasting => Scalar::Ptr,
        }
    }
}

#[derive(Clone, Default)]
struct Callee {
    name: String,
    /// They follow `depth`, which bounds its recursion.
    params: Vec<Kind>,
    result: Option<Kind>,
    /// About how many statements a call runs.
    cost: usize,
}

/// What a procedure and those inside it can name.
#[derive(Clone, Default)]
struct Scope {
    /// The addresses of records, of lone `int`s, and of pointers to records, each with its alignment.
    records: Vec<(String, usize)>,
    words: Vec<(String, usize)>,
    cells: Vec<String>,
    callees: Vec<Callee>,
}

/// Writes one procedure.
struct Writer<'r> {
    random: &'r mut Random,
    settings: Settings,
    scope: Scope,
    own: Callee,
    temps: Vec<(Kind, String)>,
    /// Those of the loops around the current statement. Each is from 0 to 7.
    counters: Vec<String>,
    /// How often the current statement may run in one call.
    repeats: usize,
    /// Whether it may have loops with several ways in, which some passes stay away from.
    is_irreducible: bool,
    names: usize,
    text: String,
}

/// The text of the program for a seed.
pub fn program(seed: u64, settings: Settings) -> String {
    let mut random: Random = Random(seed);
    let mut text: String = format!("selgen-ir 1\nlayout {}\nglobal shared size 8 align 8\n", settings.layout);
    let mut scope: Scope = Scope { cells: vec!["GLOBAL[shared]".to_owned()], ..Scope::default() };
    for index in 0..3 {
        let bytes: String = (0..REALS).map(|_| format!("\\x{:02x}", random.below(256))).collect();
        let (align, word_align): (usize, usize) = (random.pick(&[8, 16, 64]), random.pick(&[4, 8]));
        text += &format!("global r{index} size {RECORD} align {align} \"{bytes}\"\n");
        text += &format!("global w{index} size 4 align {word_align}\n");
        scope.records.push((format!("GLOBAL[r{index}]"), align));
        scope.words.push((format!("GLOBAL[w{index}]"), word_align));
    }
    text += "constant fixed size 32 align 4 \"Sphinx of black quartz, judge\"\n";
    text += SHOW;
    for index in 0..2 + random.below(3) {
        let (callee, code): (Callee, String) = procedure(&mut random, settings, &scope, format!("p{index}"), None);
        scope.callees.push(callee);
        text += &code;
    }
    text + &procedure(&mut random, settings, &scope, "main".to_owned(), None).1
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

/// A procedure, and its text with that of those inside it.
fn procedure(
    random: &mut Random,
    settings: Settings,
    scope: &Scope,
    name: String,
    parent: Option<&str>,
) -> (Callee, String) {
    let (is_irreducible, is_main): (bool, bool) = (random.one_in(2), name == "main");
    let (scope, own): (Scope, Callee) = (scope.clone(), Callee { name, ..Callee::default() });
    let (temps, counters, text) = Default::default();
    let mut writer: Writer<'_> =
        Writer { random, settings, scope, own, temps, counters, repeats: 1, is_irreducible, names: 0, text };
    if is_main {
        writer.start_main();
    } else {
        writer.heading(parent);
    }
    // A procedure with no frame can be inlined, or have its recursion turned into a loop.
    let has_frame: bool = is_main || !writer.random.one_in(3);
    let has_trivial_case: bool = !has_frame && writer.own.params.len() == 1;
    if has_trivial_case {
        writer.trivial_case();
    }
    writer.variables(has_frame);
    let mut inner: String = String::new();
    while has_frame && writer.own.name.len() < 6 && inner.len() < 3000 && writer.random.one_in(3) {
        let name: String = format!("{}.{}", writer.own.name, writer.scope.callees.len());
        let (callee, code) = procedure(writer.random, settings, &writer.scope, name, Some(&writer.own.name));
        writer.scope.callees.push(callee);
        inner += &code;
    }
    writer.body(has_frame, is_main, has_trivial_case);
    (writer.own, writer.text + "end\n" + &inner)
}

impl Writer<'_> {
    fn line(&mut self, line: impl AsRef<str>) {
        self.text.extend(["  ", line.as_ref(), "\n"]);
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    /// Declares a temporary that no random statement sets.
    fn private(&mut self, scalar: Scalar) -> String {
        let name: String = self.name("t");
        self.line(format!("temp {name} {scalar}"));
        name
    }

    fn kind(&mut self) -> Kind {
        match self.random.pick(&[Kind::Int, Kind::Int, Kind::Byte, Kind::Real, Kind::Word, Kind::Record, Kind::Lasting])
        {
            Kind::Real if self.settings.integer_only => Kind::Int,
            kind => kind,
        }
    }

    fn start_main(&mut self) {
        self.own.result = Some(Kind::Byte);
        self.text += "export proc main() -> int\nstart:\n";
        self.line("temp depth int, block ptr");
        self.line("depth = 0");
        self.line(format!("block = call runtime new(int {RECORD}) -> ptr"));
        for (from, to) in [("block", "GLOBAL[r1]"), ("GLOBAL[r0]", "block"), ("GLOBAL[r1]", "GLOBAL[r0]")] {
            self.line(format!("STOREP(ADDP({from}, {LINK}), {to})"));
        }
        self.line(format!("STOREP(ADDP(GLOBAL[r2], {LINK}), block)"));
        self.line("STOREP(GLOBAL[shared], block)");
    }

    fn heading(&mut self, parent: Option<&str>) {
        match self.random.pick_any(&self.scope.callees).filter(|_| self.random.one_in(3)) {
            Some(twin) => (self.own.params, self.own.result) = (twin.params, twin.result),
            None => {
                self.own.params = (0..self.random.pick(&[0, 1, 2, 3, 4, 10])).map(|_| self.kind()).collect();
                self.own.result = Some(self.kind()).filter(|kind| !matches!(kind, Kind::Word | Kind::Record));
            }
        }
        self.text += &format!("proc {}(depth int", self.own.name);
        for (index, &kind) in self.own.params.iter().enumerate() {
            self.text += &format!(", a{index} {}", kind.scalar());
            self.temps.push((kind, format!("a{index}")));
        }
        let result: String = self.own.result.map_or(String::new(), |kind| format!(" -> {}", kind.scalar()));
        let parent: String = parent.map_or(String::new(), |parent| format!(" in {parent}"));
        self.text += &format!("){result}{parent}\nstart:\n");
    }

    /// Declares a slot, and gives its address and its alignment.
    fn slot(&mut self, size: u32, aligns: &[usize]) -> (String, usize) {
        let (name, align): (String, usize) =
            (format!("{}.{}", self.own.name.clone(), self.name("s")), self.random.pick(aligns));
        self.line(format!("slot {name} size {size} align {align}"));
        (format!("SLOT[{name}]"), align)
    }

    fn variables(&mut self, has_frame: bool) {
        let more: Vec<Kind> = (0..self.random.pick(&[0, 2, 4, 8])).map(|_| self.kind()).collect();
        for kind in [Kind::Int].into_iter().chain(more) {
            let (name, value): (String, String) = (self.private(kind.scalar()), self.tree(kind, 1));
            self.line(format!("{name} = {value}"));
            self.temps.push((kind, name));
        }
        if !has_frame {
            return;
        }
        for _ in 0..self.random.below(3) {
            let (word, value): ((String, usize), String) = (self.slot(4, &[4, 4, 16]), self.tree(Kind::Int, 1));
            self.line(format!("STORE({}, {value})", word.0));
            self.scope.words.push(word);
        }
        if !self.random.one_in(3) {
            let (record, from): ((String, usize), String) =
                (self.slot(RECORD, &[8, 8, 32]), self.tree(Kind::Record, 1));
            self.line(format!("copy {}, {from} size {RECORD} align {}", record.0, self.record_align()));
            self.scope.records.push(record);
        }
        if self.random.one_in(2) {
            let (cell, record): (String, String) = (self.slot(8, &[8]).0, self.tree(Kind::Record, 1));
            self.line(format!("STOREP({cell}, {record})"));
            self.scope.cells.push(cell);
        }
    }

    /// The alignment of every record, since `new` gives no more.
    fn record_align(&self) -> u32 {
        self.settings.layout.int_align.max(self.settings.layout.pointer_align)
    }

    /// Returns at once where the recursion ends.
    fn trivial_case(&mut self) {
        let result: String = self.own.result.map(|kind| self.tree(kind, 0)).unwrap_or_default();
        self.line("branch LE(depth, 0), trivial, work");
        self.text += &format!("trivial:\n  volatile STOREB(GLOBAL[w1], depth)\n  return {result}\nwork:\n");
    }

    fn body(&mut self, has_frame: bool, is_main: bool, has_trivial_case: bool) {
        let mut last: Vec<String> = Vec::new();
        if has_frame && self.random.one_in(3) {
            let (block, from): (String, String) = (self.private(Scalar::Ptr), self.tree(Kind::Record, 1));
            self.line(format!("{block} = call runtime new(int {RECORD}) -> ptr"));
            self.line(format!("copy {block}, {from} size {RECORD} align {}", self.record_align()));
            self.scope.records.push((block.clone(), 1));
            last.push(format!("call runtime dispose(ptr {block})"));
        }
        if has_frame && self.random.one_in(2) {
            let (old, record): (String, String) = (self.private(Scalar::Ptr), self.tree(Kind::Record, 0));
            self.line(format!("{old} = LOADP(GLOBAL[shared])"));
            self.line(format!("STOREP(GLOBAL[shared], {record})"));
            last.push(format!("STOREP(GLOBAL[shared], {old})"));
        }
        for _ in 0..if is_main { 8 } else { 1 + self.random.below(6) } {
            self.statement(2);
        }
        if is_main {
            self.scope.callees.clone().iter().for_each(|callee| self.call(callee));
        }
        self.fall_into("finish");
        if is_main {
            self.show_all();
        } else if has_trivial_case {
            self.recurse(false);
        } else if self.random.one_in(3) {
            self.recurse(last.is_empty());
        }
        let result: Option<String> = self.own.result.map(|kind| {
            let (temp, value): (String, String) = (self.private(kind.scalar()), self.tree(kind, 2));
            self.line(format!("{temp} = {value}"));
            temp
        });
        last.into_iter().for_each(|line| self.line(line));
        self.line(format!("return {}", result.unwrap_or_default()));
    }

    fn show_all(&mut self) {
        let records = self.scope.records.clone().into_iter().map(|record| record.0);
        records.chain(["block".to_owned()]).for_each(|record| self.line(format!("call proc show(ptr {record})")));
        for (word, _) in self.scope.words.clone() {
            self.print(&format!("LOAD({word})"));
        }
    }
}
