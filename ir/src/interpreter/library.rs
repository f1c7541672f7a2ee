//! The run-time system and the few C functions that the interpreter knows.

use super::code::CallSite;
use super::machine::Machine;
use super::objects::{Object, Storage, Value};
use super::printf::print;
use super::unnamed::Unnamed;
use super::{Step, Stop, fail};
use crate::tree::*;
use std::io::Write;

pub struct Function {
    name: &'static str,
    /// A letter for each parameter: `i` is an `int`, `l` a `long`, `q` a `long long`, `p` a pointer, `r` a `double`, `f` a
    /// `float`, `z` a `size_t`, `v` a `va_list`, and `.` any further arguments.
    params: &'static str,
    result: &'static str,
    body: fn(&mut Machine<'_>, &Arguments<'_>) -> Step<Value>,
}

/// What a function is called with.
struct Arguments<'a> {
    a: Value,
    b: Value,
    c: Value,
    d: Value,
    unnamed: &'a [(Passed, Value)],
}

macro_rules! functions {
    ($($($name:literal)|+ ($params:literal) -> $result:literal $body:expr;)*) => {
        &[$($(Function { name: $name, params: $params, result: $result, body: $body },)+)*]
    };
}

static FUNCTIONS: &[Function] = functions! {
    "printf" ("p.") -> "i" |m, it| m.print_to(false, it.a, it.unnamed);
    "fprintf" ("pp.") -> "i" |m, it| m.print_to(m.is_stderr(it.a)?, it.b, it.unnamed);
    "sprintf" ("pp.") -> "i" |m, it| m.print_into(it.a, usize::MAX, it.b, it.unnamed);
    "snprintf" ("pzp.") -> "i" |m, it| m.print_into(it.a, size(it.b), it.c, it.unnamed);
    "vprintf" ("pv") -> "i" |m, it| m.print_to(false, it.a, &m.listed(it.b)?);
    "vfprintf" ("ppv") -> "i" |m, it| m.print_to(m.is_stderr(it.a)?, it.b, &m.listed(it.c)?);
    "vsprintf" ("ppv") -> "i" |m, it| m.print_into(it.a, usize::MAX, it.b, &m.listed(it.c)?);
    "vsnprintf" ("pzpv") -> "i" |m, it| m.print_into(it.a, size(it.b), it.c, &m.listed(it.d)?);
    "putchar" ("i") -> "i" |m, it| m.put(false, &[it.a.bits as u8]).and(number(it.a.bits & 255));
    "fputc" | "putc" ("ip") -> "i" |m, it| m.put(m.is_stderr(it.b)?, &[it.a.bits as u8]).and(number(it.a.bits & 255));
    "puts" ("p") -> "i" |m, it| m.put(false, &[m.memory.string(it.a)?, b"\n"].concat());
    "fputs" ("pp") -> "i" |m, it| m.put(m.is_stderr(it.b)?, &m.owned(it.a)?).and(number(1));
    "fwrite" ("pzzp") -> "z" |m, it| {
        let bytes: Vec<u8> = m.bytes(it.a, size(it.b).saturating_mul(size(it.c)))?.to_vec();
        m.put(m.is_stderr(it.d)?, &bytes).and(number(if bytes.is_empty() { 0 } else { it.c.bits }))
    };
    "fflush" ("p") -> "i" |m, _| number(m.output.flush().and_then(|()| m.errors.flush()).map(|()| 0)?);

    "exit" | "_Exit" ("i") -> "" |_, it| Err(Stop::Exit(it.a.bits as i32));
    "abort" ("") -> "" |_, _| fail("`abort` is called");
    "setjmp" | "_setjmp" ("p") -> "i" |m, it| m.set_jump(it.a);
    "sigsetjmp" | "__sigsetjmp" ("pi") -> "i" |m, it| m.set_jump(it.a);
    "longjmp" | "_longjmp" | "siglongjmp" ("pi") -> "" |m, it| m.long_jump(it.a, it.b);

    "malloc" ("z") -> "p" |m, it| Ok(m.allocate(size(it.a)));
    "calloc" ("zz") -> "p" |m, it| Ok(m.allocate(size(it.a).saturating_mul(size(it.b))));
    "realloc" ("pz") -> "p" |m, it| m.reallocate(it.a, size(it.b));
    "free" ("p") -> "" |m, it| m.memory.release(it.a).and(number(0));
    "memcpy" | "memmove" ("ppz") -> "p" |m, it| m.memory.copy(it.a, it.b, size(it.c)).and(Ok(it.a));
    "memset" ("piz") -> "p" |m, it| m.fill(it.a, it.b.bits as u8, size(it.c));
    "memcmp" | "bcmp" ("ppz") -> "i" |m, it| number(m.bytes(it.a, size(it.c))?.cmp(m.bytes(it.b, size(it.c))?) as i64);
    "memchr" ("piz") -> "p" |m, it| {
        let before: usize = m.memory.until(it.a, it.b.bits as u8, size(it.c))?.len();
        Ok(if before == size(it.c) { Value::NIL } else { it.a.plus(before) })
    };

    "strlen" ("p") -> "z" |m, it| number(m.memory.string(it.a)?.len() as i64);
    "strcmp" ("pp") -> "i" |m, it| number(m.memory.string(it.a)?.cmp(m.memory.string(it.b)?) as i64);
    "strncmp" ("ppz") -> "i" |m, it| {
        number(m.memory.until(it.a, 0, size(it.c))?.cmp(m.memory.until(it.b, 0, size(it.c))?) as i64)
    };
    "strcpy" ("pp") -> "p" |m, it| m.copy_string(it.a, it.b).and(Ok(it.a));
    "strcat" ("pp") -> "p" |m, it| m.copy_string(it.a.plus(m.memory.string(it.a)?.len()), it.b).and(Ok(it.a));
    "strncpy" ("ppz") -> "p" |m, it| {
        let length: usize = m.memory.until(it.b, 0, size(it.c))?.len();
        m.memory.copy(it.a, it.b, length)?;
        m.fill(it.a.plus(length), 0, size(it.c) - length).and(Ok(it.a))
    };
    "strchr" ("pi") -> "p" |m, it| {
        let found: Option<usize> = m.terminated(it.a)?.iter().position(|&byte| byte == it.b.bits as u8);
        Ok(found.map_or(Value::NIL, |offset| it.a.plus(offset)))
    };
    "strrchr" ("pi") -> "p" |m, it| {
        let found: Option<usize> = m.terminated(it.a)?.iter().rposition(|&byte| byte == it.b.bits as u8);
        Ok(found.map_or(Value::NIL, |offset| it.a.plus(offset)))
    };
    "atoi" ("p") -> "i" |m, it| number(decimal(m.memory.string(it.a)?, long(&m.module.layout)));
    "atol" ("p") -> "l" |m, it| number(decimal(m.memory.string(it.a)?, long(&m.module.layout)));
    "atoll" ("p") -> "q" |m, it| number(decimal(m.memory.string(it.a)?, Type::Int64));
    "toupper" ("i") -> "i" |_, it| number(character(it.a).map_or(it.a.bits, |byte| byte.to_ascii_uppercase().into()));
    "tolower" ("i") -> "i" |_, it| number(character(it.a).map_or(it.a.bits, |byte| byte.to_ascii_lowercase().into()));

    "abs" ("i") -> "i" |_, it| number(it.a.bits.wrapping_abs());
    "labs" ("l") -> "l" |_, it| number(it.a.bits.wrapping_abs());
    "llabs" ("q") -> "q" |_, it| number(it.a.bits.wrapping_abs());
    "fabs" ("r") -> "r" |_, it| double(it, |x, _| x.abs());
    "sqrt" ("r") -> "r" |_, it| double(it, |x, _| x.sqrt());
    "floor" ("r") -> "r" |_, it| double(it, |x, _| x.floor());
    "ceil" ("r") -> "r" |_, it| double(it, |x, _| x.ceil());
    "trunc" ("r") -> "r" |_, it| double(it, |x, _| x.trunc());
    "round" ("r") -> "r" |_, it| double(it, |x, _| x.round());
    "sin" ("r") -> "r" |_, it| double(it, |x, _| x.sin());
    "cos" ("r") -> "r" |_, it| double(it, |x, _| x.cos());
    "tan" ("r") -> "r" |_, it| double(it, |x, _| x.tan());
    "atan" ("r") -> "r" |_, it| double(it, |x, _| x.atan());
    "exp" ("r") -> "r" |_, it| double(it, |x, _| x.exp());
    "log" ("r") -> "r" |_, it| double(it, |x, _| x.ln());
    "pow" ("rr") -> "r" |_, it| double(it, f64::powf);
    "atan2" ("rr") -> "r" |_, it| double(it, f64::atan2);
    "fmod" ("rr") -> "r" |_, it| double(it, |x, y| x % y);
    "fabsf" ("f") -> "f" |_, it| single(it, |x, _| x.abs());
    "sqrtf" ("f") -> "f" |_, it| single(it, |x, _| x.sqrt());
    "floorf" ("f") -> "f" |_, it| single(it, |x, _| x.floor());
    "ceilf" ("f") -> "f" |_, it| single(it, |x, _| x.ceil());
    "truncf" ("f") -> "f" |_, it| single(it, |x, _| x.trunc());
    "roundf" ("f") -> "f" |_, it| single(it, |x, _| x.round());
    "sinf" ("f") -> "f" |_, it| single(it, |x, _| x.sin());
    "cosf" ("f") -> "f" |_, it| single(it, |x, _| x.cos());
    "expf" ("f") -> "f" |_, it| single(it, |x, _| x.exp());
    "logf" ("f") -> "f" |_, it| single(it, |x, _| x.ln());
    "powf" ("ff") -> "f" |_, it| single(it, f32::powf);
    "fmodf" ("ff") -> "f" |_, it| single(it, |x, y| x % y);
};

pub fn find(name: &str) -> Option<&'static Function> {
    FUNCTIONS.iter().find(|function| function.name == name)
}

/// The type of C's `long`.
pub fn long(layout: &Layout) -> Type {
    if layout.pointer_size == 8 { Type::Int64 } else { Type::Int }
}

/// The scalars that a letter of a signature may be declared as. Where pointers have 16 bits, so may C's `int`.
pub fn scalars(letter: u8, layout: &Layout) -> [Scalar; 3] {
    let intptr: Scalar = Scalar::of(layout.intptr());
    match letter {
        b'i' if intptr == Scalar::Int16 => [Scalar::Int16, Scalar::Int, Scalar::Int],
        b'i' => [Scalar::Int; 3],
        b'l' => [Scalar::of(long(layout)); 3],
        b'q' => [Scalar::Int64; 3],
        b'r' => [Scalar::Real; 3],
        b'f' => [Scalar::Real32; 3],
        b'z' => [intptr, Scalar::Ptr, Scalar::Int],
        _ => [Scalar::Ptr, Scalar::Ptr, intptr],
    }
}

fn number(bits: i64) -> Step<Value> {
    Ok(bits.into())
}

fn size(value: Value) -> usize {
    usize::try_from(value.bits as u64).unwrap_or(usize::MAX)
}

fn double(it: &Arguments<'_>, function: fn(f64, f64) -> f64) -> Step<Value> {
    number(function(f64::from_bits(it.a.bits as u64), f64::from_bits(it.b.bits as u64)).to_bits() as i64)
}

fn single(it: &Arguments<'_>, function: fn(f32, f32) -> f32) -> Step<Value> {
    number(function(f32::from_bits(it.a.bits as u32), f32::from_bits(it.b.bits as u32)).to_bits().into())
}

/// glibc takes a negative `char` too, but for -1, which is `EOF`.
fn character(value: Value) -> Option<u8> {
    matches!(value.bits, -128..=-2 | 0..=255).then_some(value.bits as u8)
}

/// As `strtol`, which stops at the ends of its type.
fn decimal(text: &[u8], ty: Type) -> i64 {
    let blanks: usize = text.iter().take_while(|byte| matches!(byte, b' ' | b'\t'..=b'\r')).count();
    let (sign, digits): (i64, &[u8]) = match &text[blanks..] {
        [b'-', digits @ ..] => (-1, digits),
        [b'+', digits @ ..] | digits => (1, digits),
    };
    let digits = digits.iter().take_while(|byte| byte.is_ascii_digit()).map(|byte| i64::from(byte - b'0'));
    digits
        .fold(0, |value: i64, digit| value.saturating_mul(10).saturating_add(sign * digit))
        .clamp(ty.least(), !ty.least())
}

impl Machine<'_> {
    /// The arguments of the call that is being made, with their types.
    fn typed(&self, site: &CallSite) -> Vec<(Passed, Value)> {
        site.arguments.iter().map(|argument| argument.0).zip(self.arguments.iter().copied()).collect()
    }

    pub fn routine(&mut self, routine: Routine, site: &CallSite) -> Step<Value> {
        let value: Value = self.arguments[0];
        let format: &[u8] = match routine {
            Routine::WriteInt => b"%d",
            Routine::WriteChar => b"%c",
            Routine::WriteReal => b"%.6f",
            Routine::WriteString => b"%s",
            Routine::Dispose => return self.memory.release(value).and(number(0)),
            Routine::New => return self.memory.allocate(value.bits as u64).ok_or(Fault::OutOfMemory.into()),
        };
        let unnamed: Unnamed<'_> = Unnamed { module: self.module, rest: &self.typed(site) };
        print(format, unnamed, &self.memory, &mut self.output).map(Value::from)
    }

    /// Makes the call, unless the function is declared with other types than C gives it.
    pub fn library(&mut self, function: &Function, site: &CallSite) -> Step {
        let wrong = || fail(format!("the C function `{}` is declared with the wrong types", function.name));
        let layout: Layout = self.module.layout;
        let fits = |letter: u8, passed: Passed| {
            let is_list: bool = letter == b'v' && passed.passing == Passing::VaList;
            is_list
                || passed.passing.is_plain() && scalars(letter, &layout).iter().any(|it| it.ty() == passed.scalar.ty())
        };
        let typed: Vec<(Passed, Value)> = self.typed(site);
        let mut unnamed: Unnamed<'_> = Unnamed { module: self.module, rest: &typed };
        let mut named: [Value; 4] = [Value::default(); 4];
        for (letter, value) in function.params.trim_end_matches('.').bytes().zip(&mut named) {
            let taken: Option<Value> = match unnamed.rest.first() {
                Some(&(passed, _)) if letter == b'p' && fits(letter, passed) => unnamed.take(Scalar::Ptr.into()),
                Some(&(passed, _)) if fits(letter, passed) => unnamed.take(passed),
                Some((Passed { passing: Passing::Register(_) | Passing::Stack(_), .. }, _)) => {
                    unnamed.take(scalars(letter, &layout)[0].into())
                }
                _ => None,
            };
            let Some(taken) = taken else { return wrong() };
            *value = if letter == b'z' { Value::from(taken.bits & layout.address_mask()) } else { taken };
        }
        let is_placed: bool = site.results.iter().any(|result| matches!(result.passed.passing, Passing::Register(_)));
        let gives: bool = match (&site.results[..], function.result.as_bytes()) {
            ([], _) => true,
            ([only], &[letter]) => is_placed || fits(letter, only.passed),
            (_, result) => is_placed && !result.is_empty(),
        };
        if !gives || !unnamed.rest.is_empty() && !function.params.ends_with('.') {
            return wrong();
        }
        let [a, b, c, d] = named;
        let value: Value = (function.body)(self, &Arguments { a, b, c, d, unnamed: unnamed.rest })?;
        self.give(function, value);
        Ok(())
    }

    /// Returns from a function: to the call at the current instruction, which `longjmp` has changed. A calling convention
    /// may have split the result, whose pieces are then in the order of memory.
    fn give(&mut self, function: &Function, mut value: Value) {
        let (code, layout) = (self.code, self.module.layout);
        let site: &CallSite = &code.calls[code.instructions[self.at].c as usize];
        if function.result == "i" {
            value.bits = Type::Int.signed(value.bits);
        }
        for index in 0..site.results.len() {
            let result = &site.results[if layout.big_endian { site.results.len() - 1 - index } else { index }];
            *self.register(result.register) = Value { bits: self.cut(result.passed.scalar, value.bits), ..value };
            value.bits = value.bits.unbounded_shr(8 * layout.size(result.passed.scalar));
        }
        self.at += 1;
    }

    fn is_stderr(&self, stream: Value) -> Step<bool> {
        match self.symbols.streams.iter().position(|&known| known == Some(stream.bits)) {
            Some(index) => Ok(index == 1),
            None => fail("the stream is neither `stdout` nor `stderr`"),
        }
    }

    /// Gives the number of bytes.
    fn put(&mut self, is_stderr: bool, bytes: &[u8]) -> Step<Value> {
        if is_stderr {
            self.output.flush()?;
            self.errors.write_all(bytes)?;
        } else {
            self.output.write_all(bytes)?;
        }
        number(bytes.len() as i64)
    }

    /// What is left in a `va_list`, given its address or, as some conventions pass it, the pointer that it holds.
    fn listed(&self, list: Value) -> Step<Vec<(Passed, Value)>> {
        let is_cursor: bool = self.memory.object(list)?.0.is(Storage::Unnamed);
        Ok(self.rest_of(if is_cursor { list } else { self.memory.load_pointer(list)? })?.rest.to_vec())
    }

    fn print_to(&mut self, is_stderr: bool, format: Value, rest: &[(Passed, Value)]) -> Step<Value> {
        if is_stderr {
            self.output.flush()?;
        }
        let out: &mut dyn Write = if is_stderr { &mut *self.errors } else { &mut self.output };
        print(self.memory.string(format)?, Unnamed { module: self.module, rest }, &self.memory, out).map(Value::from)
    }

    fn print_into(&mut self, buffer: Value, room: usize, format: Value, rest: &[(Passed, Value)]) -> Step<Value> {
        let mut text: Vec<u8> = Vec::new();
        let count: i64 =
            print(self.memory.string(format)?, Unnamed { module: self.module, rest }, &self.memory, &mut text)?;
        if room > 0 {
            text.truncate(room - 1);
            text.push(0);
            self.memory.write(buffer, text.len())?.copy_from_slice(&text);
        }
        number(count)
    }

    fn bytes(&self, pointer: Value, count: usize) -> Step<&[u8]> {
        if count == 0 { Ok(&[]) } else { self.memory.read(pointer, count) }
    }

    fn owned(&self, string: Value) -> Step<Vec<u8>> {
        self.memory.string(string).map(<[u8]>::to_vec)
    }

    /// A string with its zero.
    fn terminated(&self, string: Value) -> Step<&[u8]> {
        self.memory.read(string, self.memory.string(string)?.len() + 1)
    }

    fn copy_string(&mut self, to: Value, from: Value) -> Step {
        self.memory.copy(to, from, self.terminated(from)?.len())
    }

    fn fill(&mut self, pointer: Value, byte: u8, count: usize) -> Step<Value> {
        if count > 0 {
            self.memory.write(pointer, count)?.fill(byte);
        }
        Ok(pointer)
    }

    fn allocate(&mut self, size: usize) -> Value {
        self.memory.allocate(size as u64).unwrap_or(Value::NIL)
    }

    fn reallocate(&mut self, old: Value, size: usize) -> Step<Value> {
        if old.bits == 0 {
            return Ok(self.allocate(size));
        }
        let block: Object = self.memory.block(old)?;
        if size > 0
            && let Some(new) = self.memory.resize_in_place(block, size as u64)
        {
            return Ok(new);
        }
        let kept: usize = size.min(block.size as usize);
        let new: Value = if size == 0 { Value::NIL } else { self.allocate(size) };
        if size == 0 || new.bits != 0 {
            self.memory.copy(new, old, kept)?;
            self.memory.release(old)?;
        }
        Ok(new)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_lists_every_function() {
        let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/interpreter.md")).unwrap();
        let names = super::FUNCTIONS.iter().map(|function| function.name);
        assert_eq!(names.filter(|name| !page.contains(&format!("`{name}`"))).collect::<Vec<_>>(), [""; 0]);
    }
}
