//! What small machines declare: a return stack, static frames, and homes for no integer as wide as an `int`.

use super::{Reader, error, number};
use crate::target::description::Description;
use selgen::spec::{Cursor, Parsed};
use selgen_ir::{Op, Type};
use selgen_operators::{DriverOp, Operator};
use selgen_source::{Diagnostic, Span};

/// The fewest return addresses that leave room for `start`, `main`, a call and a routine.
const FEWEST_RETURNS: u32 = 8;

impl Reader<'_> {
    /// `stack size N`, after `return address on own`
    pub(super) fn return_stack(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let example = |error: Diagnostic| error.help("write a line like `return address on own stack size 256`");
        cursor.expect("stack").and_then(|()| cursor.expect("size")).map_err(example)?;
        let bytes: u32 = number(cursor, "a number of bytes", 1 << 16)?;
        let least: u32 = FEWEST_RETURNS * self.target.layout.pointer_size;
        if bytes < least {
            let error: Diagnostic = cursor.previous().error(format!("a return stack needs at least {least} bytes"));
            return Err(error.help("count each level of calls as the size of a pointer"));
        }
        self.target.convention.return_stack = Some(bytes);
        self.need_bare("a return stack of its own", cursor)
    }

    pub(super) fn static_frames(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        self.once("static frames", cursor)?;
        self.target.has_static_frames = true;
        self.need_bare("static frames", cursor)
    }

    fn need_bare(&self, what: &str, cursor: &Cursor<'_>) -> Parsed<()> {
        if self.target.is_bare() {
            return Ok(());
        }
        let error: Diagnostic = cursor.previous().error(format!("only a bare machine can have {what}"));
        Err(error.help("selgen must see all calls: make the spec bare with `routine start`, `put` and `exit`"))
    }

    /// Whether the spec does without a home for `int`, and has a narrower one in its place.
    pub(super) fn is_narrow(&self) -> bool {
        !self.has_home(Type::Int) && (self.has_home(Type::Int8) || self.has_home(Type::Int16))
    }

    /// Whether the driver may make this operator on such a machine, though it has a type with no home.
    pub(super) fn outlives_splitting(&self, op: Operator) -> bool {
        use DriverOp::{Adjust, Block, Dispatch, Enter, Table, TableRel};
        use Op::*;
        const BYTES: [Op; 9] = [PToI16, I16ToP, AddP16, Trunc16To8, Zext8To16, Shl16, ShrU16, Or16, Const16];
        self.is_narrow()
            && match op {
                Operator::Ir(op) => matches!(op, Const | AddP | Zext8To32) || BYTES.contains(&op),
                Operator::Driver(op) => matches!(op, Adjust | Enter | Block | Dispatch | Table | TableRel),
            }
    }

    /// Refuses a register that is too narrow for its job.
    pub(super) fn check_widths(&mut self) {
        let Description { convention, layout, .. } = &self.target;
        let pointers = [("stack pointer", Some(convention.stack_pointer)), ("frame pointer", convention.frame_pointer)];
        for (fact, register) in pointers.into_iter().filter_map(|(fact, register)| Some((fact, register?))) {
            let Some(span) = self.stated.get(fact) else { continue };
            let (name, bits): (&str, u32) = (&self.registers[register].name, self.registers[register].bits);
            if bits < 8 * layout.pointer_size {
                let message: String =
                    format!("`{name}` has {bits} bits, and a pointer needs {}", 8 * layout.pointer_size);
                let help: String = match fact {
                    "stack pointer" => format!(
                        "keep the frames on a stack of their own, whose pointer may be a cell of memory: in place of this \
                         line and that for the `return address`, write `registers data_stack = data_sp`, \
                         `stack pointer data_sp align 1` and `return address on own stack size {}`",
                        1 << bits.min(16)
                    ),
                    _ => "name a wider register, or drop this line to reach frames from the stack pointer".to_owned(),
                };
                self.errors.push(error(span, message).help(help));
            }
        }
    }

    /// Notes what a spec with no home for `int` must say in its place.
    pub(super) fn note_narrow_lacks(&mut self) {
        if !self.is_narrow() {
            return;
        } else if !self.has_home(Type::Int8) {
            self.lack_home(Type::Int8, "reg8", ", which it needs if `int` has none");
        }
        let start: Span = self.grammar.source.span(0..0);
        let sequences = &self.target.convention.schemes.result_sequences;
        let word: Type = self.word_type(sequences);
        let lacks_half: bool = sequences[word.index()].len() == 1;
        let faults: [(bool, String, &str, String); 5] = [
            (
                self.target.layout.pointer_size > 2,
                "a pointer must have 2 bytes".to_owned(),
                "type ptr",
                "write `type ptr size 2`".to_owned(),
            ),
            (
                lacks_half,
                format!("an `int` result takes two registers for `{word}`"),
                &format!("result {word}"),
                format!("name the second, as in `result {word} in r0, then r1`"),
            ),
            (self.target.has_reals, "reals must be soft".to_owned(), "", "write `type real unsupported`".to_owned()),
            (
                self.has_home(Type::Int64) || self.has_home(Type::Real32),
                "`int64` and `real32` can have none either".to_owned(),
                "",
                "drop the rules for `TEMP64` and `TEMPF32`".to_owned(),
            ),
            (
                self.target.convention.variadic_count.is_some(),
                "no register can hold a `variadic count`".to_owned(),
                "variadic count",
                "drop this line".to_owned(),
            ),
        ];
        for (_, message, fact, help) in faults.into_iter().filter(|fault| fault.0) {
            let error: Diagnostic =
                error(self.stated.get(fact).unwrap_or(&start), format!("`int` has no home, so {message}"));
            self.lacks.push(error.help(format!("{help}, or give `int` a home with a line like `reg -> TEMP`")));
        }
    }
}
