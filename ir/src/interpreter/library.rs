//! The run-time system and the few C functions that the interpreter knows.

use super::code::CallSite;
use super::printf::{Values, print};
use super::{Machine, Step, Stop, fail};
use crate::tree::*;
use std::io::Write;

/// Each with its parameters and its result: `i` is an `int`, `p` a pointer, `r` a real, `z` a
/// `size_t`, which may be declared either way, and `.` any further arguments.
const FUNCTIONS: &[(&str, &str, &str)] = &[
    ("printf", "p.", "i"),
    ("putchar", "i", "i"),
    ("puts", "p", "i"),
    ("fflush", "p", "i"),
    ("exit", "i", ""),
    ("malloc", "z", "p"),
    ("calloc", "zz", "p"),
    ("free", "p", ""),
    ("memcpy", "ppz", "p"),
    ("memset", "piz", "p"),
    ("strlen", "p", "z"),
    ("strcmp", "pp", "i"),
    ("atoi", "p", "i"),
    ("toupper", "i", "i"),
    ("tolower", "i", "i"),
    ("abs", "i", "i"),
    ("fabs", "r", "r"),
    ("sqrt", "r", "r"),
    ("floor", "r", "r"),
    ("ceil", "r", "r"),
    ("sin", "r", "r"),
    ("cos", "r", "r"),
    ("exp", "r", "r"),
    ("log", "r", "r"),
    ("pow", "rr", "r"),
];

fn fits(letter: char, scalar: Scalar) -> bool {
    matches!((letter, scalar.ty()), ('i' | 'z', Type::Int) | ('p' | 'z', Type::Ptr) | ('r', Type::Real))
}

/// Refuses a function that is unknown, or that is declared with other types than C gives it.
fn check(name: &str, site: &CallSite) -> Step {
    let Some(&(_, params, result)) = FUNCTIONS.iter().find(|function| function.0 == name) else {
        return fail(format!("the interpreter does not know the C function `{name}`; compile the program to call it"));
    };
    let named: &str = params.trim_end_matches('.');
    let right: bool = (site.arguments.len() == named.len() || site.arguments.len() > named.len() && named != params)
        && named.chars().zip(&site.arguments).all(|(letter, argument)| fits(letter, argument.0))
        && site.result.is_none_or(|scalar| result.chars().any(|letter| fits(letter, scalar)));
    if right { Ok(()) } else { fail(format!("the C function `{name}` is declared with the wrong types")) }
}

impl Machine<'_> {
    fn text(&self, address: i64) -> Step<&[u8]> {
        self.memory.string(address, usize::MAX)
    }

    pub(super) fn routine(&mut self, routine: Routine) -> Step<i64> {
        let value: i64 = self.arguments[0];
        let (format, ty): (&[u8], Type) = match routine {
            Routine::WriteInt => (b"%d", Type::Int),
            Routine::WriteChar => (b"%c", Type::Int),
            Routine::WriteReal => (b"%.6f", Type::Real),
            Routine::WriteString => (b"%s", Type::Ptr),
            Routine::Dispose => return self.memory.release(value).map(|()| 0),
            Routine::New => return self.memory.allocate(value as u64).ok_or(Fault::OutOfMemory.into()),
        };
        print(format, &mut [(ty, value)].into_iter(), &self.memory, &mut self.output)
    }

    pub(super) fn library(&mut self, name: &str, site: &CallSite) -> Step<i64> {
        check(name, site)?;
        let [a, b, c]: [i64; 3] = std::array::from_fn(|index| self.arguments.get(index).copied().unwrap_or(0));
        let (x, y): (f64, f64) = (f64::from_bits(a as u64), f64::from_bits(b as u64));
        // A `size_t` has as many bits as a pointer.
        let size = |value: i64| (value & self.module.layout.address_mask()) as u64;
        let value: i64 = match name {
            "printf" => {
                let format: &[u8] = self.memory.string(a, usize::MAX)?;
                let types = site.arguments.iter().map(|argument| argument.0.ty());
                let values: Values<'_> = &mut types.zip(self.arguments.iter().copied()).skip(1);
                print(format, values, &self.memory, &mut self.output)?
            }
            "putchar" => self.output.write_all(&[a as u8]).map(|()| a & 255)?,
            "puts" => print(b"%s\n", &mut [(Type::Ptr, a)].into_iter(), &self.memory, &mut self.output)?,
            "fflush" => self.output.flush().map(|()| 0)?,
            "exit" => return Err(Stop::Exit(a as i32)),
            "malloc" => self.memory.allocate(size(a)).unwrap_or(0),
            "calloc" => self.memory.allocate(size(a).saturating_mul(size(b))).unwrap_or(0),
            "free" => self.memory.release(a).map(|()| 0)?,
            "memcpy" | "memset" if size(c) == 0 => a,
            "memcpy" => self.memory.copy(a, b, size(c) as usize).map(|()| a)?,
            "memset" => self.memory.write(a, size(c) as usize).map(|bytes| bytes.fill(b as u8)).map(|()| a)?,
            "strlen" => self.text(a)?.len() as i64,
            "strcmp" => self.text(a)?.cmp(self.text(b)?) as i64,
            "atoi" => atoi(self.text(a)?, self.module.layout.pointer_size).into(),
            "toupper" => character(a).map_or(a, |byte| byte.to_ascii_uppercase().into()),
            "tolower" => character(a).map_or(a, |byte| byte.to_ascii_lowercase().into()),
            "abs" => (a as i32).wrapping_abs().into(),
            _ => mathematical(name, x, y).to_bits() as i64,
        };
        Ok(if site.result == Some(Scalar::Byte) { value & 255 } else { value })
    }
}

fn mathematical(name: &str, x: f64, y: f64) -> f64 {
    match name {
        "fabs" => x.abs(),
        "sqrt" => x.sqrt(),
        "floor" => x.floor(),
        "ceil" => x.ceil(),
        "sin" => x.sin(),
        "cos" => x.cos(),
        "exp" => x.exp(),
        "log" => x.ln(),
        _ => x.powf(y),
    }
}

/// glibc takes a negative `char` too, but for -1, which is `EOF`.
fn character(value: i64) -> Option<u8> {
    matches!(value, -128..=-2 | 0..=255).then_some(value as u8)
}

/// The low 32 bits of `strtol`, which stops at the ends of a `long`.
fn atoi(text: &[u8], pointer_size: u32) -> i32 {
    let blanks: usize = text.iter().take_while(|byte| matches!(byte, b' ' | b'\t'..=b'\r')).count();
    let (sign, digits): (i64, &[u8]) = match &text[blanks..] {
        [b'-', digits @ ..] => (-1, digits),
        [b'+', digits @ ..] | digits => (1, digits),
    };
    let digits = digits.iter().take_while(|byte| byte.is_ascii_digit()).map(|byte| i64::from(byte - b'0'));
    let long: i64 = digits.fold(0, |value: i64, digit| value.saturating_mul(10).saturating_add(sign * digit));
    (if pointer_size < 8 { long.clamp(i32::MIN.into(), i32::MAX.into()) } else { long }) as i32
}
