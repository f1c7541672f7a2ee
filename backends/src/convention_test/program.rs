//! Makes a whole program of C and IR, runs it, and reads what it prints.
//!
//! The two sides share values only through the *cells*, one block of memory. A program makes a list of calls, each to a
//! function with no parameters, under a guard that fills the registers and the stack with marks. It prints records of
//! hexadecimal bytes between `<` and `>`. The first describes C's types. Each other is a call's: the stack pointers of
//! the guard and of the last caller of `selgen_note`, what became of the marks, and the cells.

use super::marks::Marks;
use super::{Tester, stubs};
use crate::pipeline::compile_in_full;
use crate::rule_test::{Run, read, records};
use crate::target::Target;
use crate::{Error, Level, Options};
use indexmap::IndexSet;
use selgen_ir::Module;
use selgen_source::Diagnostic;
use std::fmt::Display;

/// What the cells hold beyond those that a call is given. No value has such a byte.
pub const UNWRITTEN: u8 = 0x7f;
/// The alignment of the cells, which no type exceeds.
pub const MOST_ALIGNED: u32 = 32;

#[derive(Clone, Default)]
pub struct Call {
    pub function: String,
    /// The function whose address is put in `selgen_callee`.
    pub callee: Option<String>,
    pub marks: Vec<u8>,
    /// The offsets in the marks that get a pointer, each with the offset in the cells that it points to.
    pub pointers: Vec<[u32; 2]>,
    /// What the cells start with, and how many bytes of them are used.
    pub cells: Vec<u8>,
    pub size: u32,
}

#[derive(Default)]
pub struct Program {
    pub c: String,
    pub ir: String,
    pub calls: Vec<Call>,
    pub level: Level,
}

/// What a call left.
pub struct Record {
    /// How far below the guard's stack pointer `selgen_note` was last called, if it was.
    pub depth: Option<u64>,
    pub marks: Vec<u8>,
    pub cells: Vec<u8>,
}

/// Why a program did not make all of its calls.
#[derive(Clone)]
pub enum Stop {
    Uncompiled(Error),
    Unbuilt(String),
    Crashed(String),
    Hung,
}

impl Stop {
    /// What the program does, as a verb, and what the tools said of that.
    pub fn describe(&self) -> (&'static str, Vec<(&'static str, String)>) {
        match self {
            Stop::Uncompiled(error) => ("does not compile", vec![("message", error.message().to_owned())]),
            Stop::Unbuilt(said) => {
                let lines: Vec<&str> = said.lines().collect();
                let first: usize = lines.iter().position(|line| line.to_lowercase().contains("error:")).unwrap_or(0);
                let last: Option<&&str> = lines.last().filter(|_| lines.len() > first + 3);
                let shown = lines.iter().skip(first).take(3).chain(last);
                ("does not build", shown.map(|line| ("message", line.escape_debug().to_string())).collect())
            }
            Stop::Crashed(ending) => ("crashes", vec![("ended", ending.clone())]),
            Stop::Hung => ("hangs", Vec::new()),
        }
    }
}

pub struct Output {
    /// The first record, if it was printed.
    pub types: Option<Vec<u8>>,
    /// Those of the calls that returned.
    pub records: Vec<Record>,
    pub stop: Option<Stop>,
}

impl Program {
    pub fn run(&self, tester: &Tester<'_>, marks: &Marks) -> Result<Output, Diagnostic> {
        let target: &Target = tester.target;
        let stopped = |stop: Stop| Output { types: None, records: Vec::new(), stop: Some(stop) };
        let assembly: String = match self.assembly(target, marks) {
            Ok(assembly) => assembly,
            Err(error) => return Ok(stopped(Stop::Uncompiled(error))),
        };
        let (printed, stop): (Vec<u8>, Stop) = match tester.runner.run_with_c(&assembly, &self.c(target, marks))? {
            Run::Refused { messages } => return Ok(stopped(Stop::Unbuilt(messages))),
            Run::Ended { output, ending, .. } => (output, Stop::Crashed(ending)),
            Run::Hung(output) => (output, Stop::Hung),
        };
        let mut printed = records(&printed);
        let types: Option<Vec<u8>> = printed.next();
        let records: Vec<Record> =
            self.calls.iter().zip(printed).map_while(|(call, bytes)| record(target, marks, call, &bytes)).collect();
        let stop: Option<Stop> = if records.len() < self.calls.len() { Some(stop) } else { None };
        Ok(Output { types, records, stop })
    }

    /// Why the spec cannot compile selgen's side, if it cannot.
    pub fn refusal(&self, target: &Target, marks: &Marks) -> Option<Error> {
        self.compile(target, marks).err()
    }

    fn compile(&self, target: &Target, marks: &Marks) -> Result<String, Error> {
        let cells: u32 = self.calls.iter().map(|call| call.size).fold(1, u32::max);
        let mut text: String = format!(
            "selgen-ir 1\nextern selgen_note()\nextern selgen_trash()\n\
             export global selgen_cells size {cells} align {MOST_ALIGNED}\n\
             export global selgen_marks size {} align 8\n",
            marks.size
        );
        for name in ["frame", "stack", "callee", "letter"] {
            text += &format!("export global selgen_{name} size 8 align 8\n");
        }
        if target.description.is_bare() {
            text += "export proc selgen_put()\nstart:\n\
                     call runtime write_char(int LOADB(GLOBAL[selgen_letter]))\nreturn\nend\n";
        }
        let module: Module = read("convention.ir", &(text + &self.ir), target)?;
        let options: Options = Options { level: self.level, supplies_externs: true, ..Options::default() };
        Ok(compile_in_full(module, target, &options)?.assembly)
    }

    fn assembly(&self, target: &Target, marks: &Marks) -> Result<String, Error> {
        let compiled: String = self.compile(target, marks)?;
        let mut footer: String = String::new();
        target.description.spelling.footer.write(&mut footer, "\t", &[]);
        let functions: Vec<&str> = self.calls.iter().map(|call| &*call.function).collect();
        let stubs: String = stubs::write(target, marks, &functions)?;
        Ok([compiled.strip_suffix(&footer).unwrap_or(&compiled), &stubs, &footer].concat())
    }

    fn c(&self, target: &Target, marks: &Marks) -> String {
        let mut text: String = format!(
            "#define BARE {}\n#define MARKS {}\n#define UNWRITTEN {UNWRITTEN}\n\
             #define MOST_ALIGNED {MOST_ALIGNED}\n{}\n{}",
            u8::from(target.description.is_bare()),
            marks.size,
            include_str!("harness.c"),
            self.c
        );
        let mut tables: IndexSet<&[u8]> = IndexSet::new();
        let mut rows: String = String::new();
        for (index, call) in self.calls.iter().enumerate() {
            let [marks, cells]: [usize; 2] = [&call.marks, &call.cells].map(|bytes| tables.insert_full(bytes).0);
            let (callee, given, size): (&str, usize, u32) =
                (call.callee.as_deref().unwrap_or("0"), call.cells.len(), call.size);
            let mut pointers: String = "0".to_owned();
            if !call.pointers.is_empty() {
                pointers = format!("pointers_{index}");
                text += &table("short", &pointers, call.pointers.as_flattened());
            }
            text += &format!("function selgen_guard_{index};\n");
            rows += &format!(
                "{{selgen_guard_{index}, (function *) {callee}, table_{marks}, table_{cells}, {pointers}, {given}, {size}, {}}},\n",
                call.pointers.len()
            );
        }
        text.extend(tables.iter().enumerate().map(|(index, bytes)| table("char", &format!("table_{index}"), bytes)));
        text + &format!("const struct call calls[] = {{\n{rows}{{0}}\n}};\n")
    }
}

/// An array in C. It ends with a zero, since it cannot be empty.
fn table(ty: &str, name: &str, numbers: &[impl Display]) -> String {
    let lines =
        numbers.chunks(32).map(|line| line.iter().map(|number| format!("{number},")).collect::<String>() + "\n");
    format!("static const unsigned {ty} {name}[] = {{\n{}0}};\n", lines.collect::<String>())
}

fn record(target: &Target, marks: &Marks, call: &Call, bytes: &[u8]) -> Option<Record> {
    let word: usize = target.layout().pointer_size as usize;
    let (pointers, rest): (&[u8], &[u8]) = bytes.split_at_checked(2 * word)?;
    let (marks, cells): (&[u8], &[u8]) = rest.split_at_checked(marks.size as usize)?;
    if cells.len() != call.size as usize {
        return None;
    }
    let [frame, stack]: [u64; 2] = [&pointers[..word], &pointers[word..]].map(|bytes| number(target, bytes));
    let depth: Option<u64> = if stack == 0 { None } else { Some(frame.wrapping_sub(stack)) };
    Some(Record { depth, marks: marks.to_vec(), cells: cells.to_vec() })
}

/// The number that up to eight bytes of the target's memory hold.
pub fn number(target: &Target, bytes: &[u8]) -> u64 {
    let shift_in = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
    if target.layout().big_endian { bytes.iter().fold(0, shift_in) } else { bytes.iter().rev().fold(0, shift_in) }
}
