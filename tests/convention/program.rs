//! Writes a caller and a callee for each signature, in the IR and in C.
//!
//! Each value has a cell in `given`, from which its sender reads it, and one in `got`, to which its receiver writes it. After
//! each call `main` compares the two, and prints the offset of the first byte that differs.

use crate::signature::{Shape, Signature};
use selgen_ir::{Layout, Scalar};
use std::fmt::Write;

/// Who calls whom.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Way {
    ToC,
    FromC,
    Direct,
    Pointer,
}

const WAYS: [Way; 4] = [Way::ToC, Way::FromC, Way::Direct, Way::Pointer];

struct Case {
    signature: Signature,
    /// The offset of each argument's cell, then that of the results, and then their end.
    cells: Vec<u32>,
}

pub struct Program {
    layout: Layout,
    cases: Vec<Case>,
    given: Vec<u8>,
    /// Which bytes are no padding.
    mask: Vec<u8>,
}

const CHECK: &str = "
proc check(way int, at int, limit int)
  temp differs int
start:
  jump test
test:
  branch LT(at, limit), compare, done
compare:
  differs = XOR(LOADB(ADDP(GLOBAL[given], at)), LOADB(ADDP(GLOBAL[got], at)))
  STOREB(ADDP(GLOBAL[got], at), 0)
  at = ADD(at, 1)
  branch EQ(AND(differs, LOADB(ADDP(GLOBAL[mask], SUB(at, 1)))), 0), test, tell
tell:
  call runtime write_int(int ADD(SHL(SUB(at, 1), 2), way))
  call runtime write_char(int 10)
  jump done
done:
  return
end
";

fn cell(buffer: &str, offset: u32) -> String {
    format!("ADDP(GLOBAL[{buffer}], {offset})")
}

fn name(shape: &Shape) -> String {
    let word: String = shape
        .text
        .bytes()
        .map(|c| if c.is_ascii_alphanumeric() { char::from(c).into() } else { format!("_{c:x}") })
        .collect();
    format!("t{word}")
}

fn ir_type(shape: &Shape) -> String {
    shape.scalar.map_or_else(|| format!("aggregate {}", name(shape)), |scalar| scalar.to_string())
}

/// What a cell holds. That is an `int` for a narrow value that is `alone` in it.
fn held(shape: &Shape, is_alone: bool) -> Option<Scalar> {
    if shape.is_narrow() && is_alone { Some(Scalar::Int) } else { shape.scalar }
}

fn ir_read(shape: &Shape, offset: u32, is_alone: bool) -> String {
    held(shape, is_alone)
        .map_or_else(|| cell("given", offset), |scalar| format!("{}({})", scalar.load(), cell("given", offset)))
}

fn ir_write(shape: &Shape, offset: u32, is_alone: bool, temp: &str) -> String {
    match held(shape, is_alone) {
        Some(scalar) => format!("  {}({}, {temp})\n", scalar.store(), cell("got", offset)),
        None => format!("  copy {}, {temp} size {} align {}\n", cell("got", offset), shape.size, shape.align),
    }
}

fn c_cell(shape: &Shape, buffer: &str, offset: u32) -> String {
    format!("*({} *)({buffer} + {offset})", if shape.is_narrow() { "int32_t".into() } else { name(shape) })
}

fn temps(prefix: &str, shapes: &[Shape], first: usize) -> String {
    let declare = |(index, shape): (usize, &Shape)| {
        format!("  temp {prefix}{index} {}\n", shape.scalar.unwrap_or(Scalar::Ptr).ty())
    };
    shapes.iter().enumerate().skip(first).map(declare).collect()
}

impl Case {
    fn result_offsets(&self) -> impl Iterator<Item = (&Shape, u32)> {
        let mut end = self.cells[self.signature.arguments.len()];
        self.signature.results.iter().map(move |shape| {
            end = end.next_multiple_of(shape.align) + shape.size;
            (shape, end - shape.size)
        })
    }

    /// Reads these unnamed arguments from a list.
    fn ir_unnamed(&self, list: &str, indices: std::ops::Range<usize>) -> String {
        let read = |index: usize| {
            let shape = &self.signature.arguments[index];
            let write = ir_write(shape, self.cells[index], true, &format!("a{index}"));
            format!("  a{index} = call builtin va_arg(ptr {list}) -> {}\n{write}", ir_type(shape))
        };
        indices.map(read).collect()
    }

    fn ir(&self, number: usize, ways: &[Way]) -> String {
        let Signature { arguments, named, handed, results, .. } = &self.signature;
        let (count, is_alone) = (self.signature.named_count(), results.len() == 1);
        let mut params: Vec<_> = arguments[..count]
            .iter()
            .enumerate()
            .map(|(index, shape)| format!("a{index} {}", ir_type(shape)))
            .collect();
        params.extend(named.map(|_| "...".to_owned()));
        let arrow = match &results.iter().map(ir_type).collect::<Vec<_>>()[..] {
            [] => String::new(),
            [only] => format!(" -> {only}"),
            several => format!(" -> ({})", several.join(", ")),
        };
        let mut text = format!("proc callee{number}({}){arrow}\n{}", params.join(", "), temps("a", arguments, count));
        text += "  slot list size 32 align 8\n  slot other size 32 align 8\nstart:\n";
        text.extend((0..count).map(|index| ir_write(&arguments[index], self.cells[index], true, &format!("a{index}"))));
        if named.is_some() {
            text += "  call builtin va_start(ptr SLOT[list])\n";
            text += &self.ir_unnamed("SLOT[list]", count..handed.unwrap_or(arguments.len()));
        }
        if handed.is_some() {
            text += "  call builtin va_copy(ptr SLOT[other], ptr SLOT[list])\n";
            text += "  call pointer (LOADP(GLOBAL[rest]))(int 7, va_list SLOT[other])\n";
        }
        let values: Vec<_> = self.result_offsets().map(|(shape, offset)| ir_read(shape, offset, is_alone)).collect();
        write!(text, "  return {}\nend\n", values.join(", ")).unwrap();
        if let &Some(first) = handed {
            let (temps, reads) = (temps("a", arguments, first), self.ir_unnamed("list", first..arguments.len()));
            write!(text, "proc rest{number}(n int, list va_list)\n{temps}start:\n{reads}  return\nend\n").unwrap();
        }
        let typed = |(shape, &offset): (&Shape, &u32)| format!("{} {}", ir_type(shape), ir_read(shape, offset, true));
        let mut given: Vec<_> = arguments.iter().zip(&self.cells).map(typed).collect();
        if let &Some(named) = named {
            given.insert(named, "...".into());
        }
        let taken: Vec<_> = (0..results.len()).map(|index| format!("r{index}")).collect();
        let assign = if taken.is_empty() { String::new() } else { format!("{} = ", taken.join(", ")) };
        let writes: String =
            self.result_offsets().zip(&taken).map(|((shape, at), temp)| ir_write(shape, at, is_alone, temp)).collect();
        let direct = ways.contains(&Way::Direct).then(|| ("direct", format!("proc callee{number}")));
        for (caller, callee) in direct.into_iter().chain([("caller", "pointer (LOADP(GLOBAL[callee]))".into())]) {
            let (temps, given) = (temps("r", results, 0), given.join(", "));
            write!(text, "proc {caller}{number}()\n{temps}start:\n  {assign}call {callee}({given}){arrow}\n{writes}  return\nend\n").unwrap();
        }
        text
    }

    fn c(&self, number: usize) -> String {
        let Signature { arguments, named, handed, returned, .. } = &self.signature;
        let count = self.signature.named_count();
        let mut params: Vec<_> =
            arguments[..count].iter().enumerate().map(|(index, shape)| format!("{} a{index}", name(shape))).collect();
        params.extend(named.map(|_| "...".to_owned()));
        let params = if params.is_empty() { "void".to_owned() } else { params.join(", ") };
        let keep = |index: usize| {
            let value =
                if index < count { format!("a{index}") } else { format!("va_arg(list, {})", name(&arguments[index])) };
            format!("  {} = {value};\n", c_cell(&arguments[index], "got", self.cells[index]))
        };
        let (result, last) = (returned.as_ref().map_or("void".into(), name), handed.unwrap_or(arguments.len()));
        let mut text = format!("static {result} callee{number}({params}) {{\n");
        if named.is_some() {
            writeln!(text, "  va_list list, other; va_start(list, a{});", count - 1).unwrap();
        }
        text.extend((0..last).map(keep));
        if handed.is_some() {
            text += "  va_copy(other, list); (*rest)(7, other);\n";
        }
        let at = self.cells[arguments.len()];
        text.extend(returned.iter().map(|shape| format!("  return {};\n", c_cell(shape, "given", at))));
        let rest: String = (last..arguments.len()).map(keep).collect();
        write!(text, "}}\nstatic void rest{number}(int32_t n, va_list list) {{\n{rest}}}\n").unwrap();
        let given: Vec<_> =
            arguments.iter().zip(&self.cells).map(|(shape, &offset)| c_cell(shape, "given", offset)).collect();
        let assign = returned.as_ref().map_or(String::new(), |shape| format!("{} = ", c_cell(shape, "got", at)));
        writeln!(text, "static void caller{number}({result} (*f)({params})) {{ {assign}f({}); }}", given.join(", "))
            .unwrap();
        text
    }
}

impl Program {
    pub fn new(signatures: &[&str], layout: Layout) -> Program {
        let mut program = Program { layout, cases: Vec::new(), given: Vec::new(), mask: Vec::new() };
        for text in signatures {
            let signature = Signature::new(text, &layout);
            let mut cells: Vec<_> =
                signature.arguments.iter().chain(&signature.returned).map(|shape| program.add_cell(shape)).collect();
            cells.resize(signature.arguments.len() + 2, program.given.len() as u32);
            program.cases.push(Case { signature, cells });
        }
        program
    }

    /// Integers are negative, and floats have no byte that would make them NaNs.
    fn add_cell(&mut self, shape: &Shape) -> u32 {
        let start = self.given.len().next_multiple_of(shape.align.max(4) as usize);
        self.given.resize(start + shape.size.max(4) as usize, 0);
        self.mask.resize(self.given.len(), 0);
        for &(offset, scalar, count) in &shape.fields {
            for at in (start + offset as usize..).take((count * self.layout.size(scalar)) as usize) {
                let sign = if scalar.ty().is_float() || shape.has_union { 0 } else { 0x80 };
                (self.given[at], self.mask[at]) = (sign + 0x11 + (at * 7 % 0x5b) as u8, 0xff);
            }
        }
        if let Some(scalar) = shape.scalar.filter(|_| shape.is_narrow()) {
            let value = if scalar.is_unsigned() { (1 << scalar.stored().bits()) - 3 } else { -5_i32 };
            let bytes = if self.layout.big_endian { value.to_be_bytes() } else { value.to_le_bytes() };
            self.given[start..start + 4].copy_from_slice(&bytes);
            self.mask[start..start + 4].fill(0xff);
        }
        start as u32
    }

    /// Each type that some signature has, once.
    fn shapes(&self) -> Vec<&Shape> {
        let signatures = self.cases.iter().map(|case| &case.signature);
        let mut shapes: Vec<_> =
            signatures.flat_map(|it| it.arguments.iter().chain(&it.results).chain(&it.returned)).collect();
        shapes.sort_by_key(|shape| &shape.text);
        shapes.dedup_by_key(|shape| shape.text.clone());
        shapes
    }

    /// The module that makes the calls in these ways. With C, it gets the table of C's functions from `c_side`.
    pub fn ir(&self, ways: &[Way]) -> String {
        let size = self.given.len();
        let data = |bytes: &[u8]| {
            let items = bytes.iter().enumerate().filter(|(_, byte)| **byte != 0);
            items.map(|(at, byte)| format!("{at}: byte {byte}")).collect::<Vec<_>>().join(", ")
        };
        let mut text = format!(
            "selgen-ir 1\nglobal got size {size} align 32\nglobal rest size 8 align 8\nglobal callee size 8 align 8\n"
        );
        writeln!(
            text,
            "global given size {size} align 32 ({})\nglobal mask size {size} align 1 ({})",
            data(&self.given),
            data(&self.mask)
        )
        .unwrap();
        for shape in self.shapes().into_iter().filter(|shape| shape.scalar.is_none()) {
            let fields: Vec<_> =
                shape.fields.iter().map(|(offset, scalar, count)| format!("{offset}: {scalar} * {count}")).collect();
            let union = if shape.has_union { " union" } else { "" };
            writeln!(
                text,
                "aggregate {} size {} align {}{union} ({})",
                name(shape),
                shape.size,
                shape.align,
                fields.join(", ")
            )
            .unwrap();
        }
        let has_c = ways.contains(&Way::ToC) || ways.contains(&Way::FromC);
        let mut main = "export proc main() -> int\n  temp table ptr\nstart:\n".to_owned();
        if has_c {
            text += "extern c_side(ptr, ptr, ptr) -> ptr\n";
            main += "  table = call extern c_side(ptr GLOBAL[given], ptr GLOBAL[got], ptr GLOBAL[rest]) -> ptr\n";
        }
        text += CHECK;
        for (number, case) in self.cases.iter().enumerate() {
            text += &case.ir(number, ways);
            let of_c = |column: u32| {
                format!("LOADP(ADDP(table, {}))", (3 * number as u32 + column) * self.layout.pointer_size)
            };
            for &way in ways {
                if case.signature.handed.is_some() {
                    let rest = if way == Way::FromC { of_c(2) } else { format!("CODE[rest{number}]") };
                    writeln!(main, "  STOREP(GLOBAL[rest], {rest})").unwrap();
                }
                main += &match way {
                    Way::ToC => format!("  STOREP(GLOBAL[callee], {})\n  call proc caller{number}()\n", of_c(0)),
                    Way::FromC => format!("  call pointer ({})(ptr CODE[callee{number}])\n", of_c(1)),
                    Way::Direct => format!("  call proc direct{number}()\n"),
                    Way::Pointer => {
                        format!("  STOREP(GLOBAL[callee], CODE[callee{number}])\n  call proc caller{number}()\n")
                    }
                };
                let (first, end) = (case.cells[0], case.cells[case.cells.len() - 1]);
                writeln!(main, "  call proc check(int {}, int {first}, int {end})", way as u32).unwrap();
            }
        }
        text + &main + "  call runtime write_char(int 46)\n  return 0\nend\n"
    }

    /// C's side, with `entry` as the name of the function that gives its table.
    pub fn c(&self, entry: &str) -> String {
        let mut text = "#include <stdarg.h>\n#include <stdint.h>\nstatic char *given, *got;\nstatic void (**rest)(int32_t, va_list);\n".to_owned();
        for shape in self.shapes() {
            let (name, Shape { c, size, align, .. }) = (name(shape), shape);
            writeln!(text, "typedef {c} {name};\n_Static_assert(sizeof({name}) == {size} && _Alignof({name}) == {align}, \"layout\");").unwrap();
        }
        text.extend(self.cases.iter().enumerate().map(|(number, case)| case.c(number)));
        let table: String =
            (0..self.cases.len()).map(|number| format!("callee{number}, caller{number}, rest{number}, ")).collect();
        text + &format!(
            "static void *table[] = {{{table}}};\nvoid *{entry}(char *a, char *b, void *c) {{ given = a; got = b; rest = c; return table; }}\n"
        )
    }

    /// What went wrong, given what the program printed.
    pub fn faults(&self, printed: &str) -> Vec<String> {
        let describe = |line: &str| {
            let (way, offset) = line.parse().map(|code: u32| (WAYS[code as usize % 4], code / 4)).unwrap();
            let Case { signature, cells } = self.cases.iter().rfind(|case| case.cells[0] <= offset).unwrap();
            let index = cells.iter().rposition(|&start| start <= offset).unwrap();
            let what =
                if index < signature.arguments.len() { format!("argument {}", index + 1) } else { "the result".into() };
            format!("`{}`, {way:?}: byte {} of {what}", signature.text, offset - cells[index])
        };
        printed
            .strip_suffix('.')
            .unwrap_or_else(|| panic!("the program did not end: {printed}"))
            .lines()
            .map(describe)
            .collect()
    }
}
