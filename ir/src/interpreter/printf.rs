//! C's `printf`.

use super::library::scalars;
use super::memory::Memory;
use super::objects::Value;
use super::unnamed::Unnamed;
use super::{Step, fail};
use crate::{Scalar, Type};
use std::borrow::Cow;
use std::io::Write;

/// The largest width or precision.
const MAX_FIELD: i64 = 10_000;

struct Conversion<'f> {
    flags: &'f [u8],
    precision: Option<usize>,
    /// The modifier, such as `ll`.
    length: &'f [u8],
    letter: u8,
}

/// The next argument and its type, which a letter names as in the library's signatures.
fn next(values: &mut Unnamed<'_>, letter: u8) -> Step<(Type, Value)> {
    let [usual, other, _] = scalars(letter, &values.module.layout);
    let given: Option<Type> = values.rest.first().map(|(passed, _)| passed.scalar.ty());
    let is_narrow: bool = usual == Scalar::Int16 && given != Some(Type::Int16);
    let wanted: Scalar =
        if is_narrow && (other == Scalar::Int || given == Some(Type::Int)) { Scalar::Int } else { usual };
    match values.take(wanted.into()) {
        Some(value) => Ok((wanted.ty(), value)),
        None => fail(format!("`printf` needs an argument of type `{wanted}` for its format")),
    }
}

/// Takes a width or a precision from the format, or from the arguments after `*`.
fn field(format: &mut &[u8], values: &mut Unnamed<'_>) -> Step<i64> {
    let mut value: i64 = 0;
    if let [b'*', rest @ ..] = format {
        (*format, value) = (rest, next(values, b'i')?.1.bits);
    }
    while let [digit @ b'0'..=b'9', rest @ ..] = format {
        (*format, value) = (rest, (value * 10 + i64::from(digit - b'0')).clamp(-MAX_FIELD - 1, MAX_FIELD + 1));
    }
    if value.abs() > MAX_FIELD {
        fail(format!("the interpreter's `printf` takes fields up to {MAX_FIELD}"))
    } else {
        Ok(value)
    }
}

/// Returns how many bytes it has written.
pub fn print(mut format: &[u8], mut values: Unnamed<'_>, memory: &Memory, out: &mut dyn Write) -> Step<i64> {
    let mut count: i64 = 0;
    let mut put = |parts: &[&[u8]]| {
        count += parts.iter().map(|part| part.len() as i64).sum::<i64>();
        parts.iter().try_for_each(|part| out.write_all(part))
    };
    while let Some(percent) = format.iter().position(|&byte| byte == b'%') {
        put(&[&format[..percent]])?;
        let flags: &[u8];
        format = &format[percent + 1..];
        (flags, format) = format.split_at(format.iter().take_while(|byte| b"-+ #0".contains(byte)).count());
        let width: i64 = field(&mut format, &mut values)?;
        let mut precision: Option<usize> = None;
        if let [b'.', rest @ ..] = format {
            format = rest;
            precision = field(&mut format, &mut values)?.try_into().ok();
        }
        let length: &[u8];
        (length, format) = format.split_at(match format {
            [b'h', b'h', ..] | [b'l', b'l', ..] => 2,
            [b'h' | b'l' | b'j' | b'z' | b't', ..] => 1,
            _ => 0,
        });
        let conversion: Conversion<'_> =
            Conversion { flags, precision, length, letter: format.first().copied().unwrap_or(b' ') };
        let (prefix, body, zeros): (&str, Cow<'_, [u8]>, bool) = conversion.convert(&mut values, memory)?;
        let padding: usize = (width.unsigned_abs() as usize).saturating_sub(prefix.len() + body.len());
        let (prefix, blanks): (&[u8], Vec<u8>) = (prefix.as_bytes(), vec![b' '; padding]);
        if conversion.letter == b'%' {
            put(&[&body])?;
        } else if width < 0 || flags.contains(&b'-') {
            put(&[prefix, &body, &blanks])?;
        } else if zeros && flags.contains(&b'0') {
            put(&[prefix, &vec![b'0'; padding], &body])?;
        } else {
            put(&[&blanks, prefix, &body])?;
        }
        format = &format[1..];
    }
    put(&[format])?;
    Ok(count)
}

impl Conversion<'_> {
    fn sign(&self, negative: bool) -> &'static str {
        if negative {
            return "-";
        }
        ["+", " "].into_iter().find(|sign| self.flags.contains(&sign.as_bytes()[0])).unwrap_or("")
    }

    /// The sign or the radix, the rest, and whether zeros may go between them.
    fn convert<'m>(&self, values: &mut Unnamed<'_>, memory: &'m Memory) -> Step<(&'static str, Cow<'m, [u8]>, bool)> {
        Ok(match self.letter {
            b'%' => ("", b"%".into(), false),
            b'c' if self.length.is_empty() => ("", vec![next(values, b'i')?.1.bits as u8].into(), false),
            b's' if self.length.is_empty() => {
                ("", memory.until(next(values, b'p')?.1, 0, self.precision.unwrap_or(usize::MAX))?.into(), false)
            }
            b'p' => match next(values, b'p')?.1.bits {
                0 => ("", b"(nil)".into(), false),
                address => ("0x", format!("{address:x}").into_bytes().into(), true),
            },
            b'd' | b'i' | b'u' | b'o' | b'x' | b'X' => {
                let (ty, value): (Type, Value) = match self.length {
                    b"hh" => (Type::Int8, next(values, b'i')?.1),
                    b"h" => (Type::Int16, next(values, b'i')?.1),
                    b"l" => next(values, b'l')?,
                    b"ll" | b"j" => next(values, b'q')?,
                    b"z" | b"t" => next(values, b'z')?,
                    _ => next(values, b'i')?,
                };
                let (prefix, digits): (&str, String) = self.integer(ty.signed(value.bits), ty.unsigned(value.bits));
                (prefix, digits.into_bytes().into(), self.precision.is_none())
            }
            b'f' | b'F' | b'e' | b'E' | b'g' | b'G' => {
                let value: f64 = f64::from_bits(next(values, b'r')?.1.bits as u64);
                let text: String = self.real(value.abs());
                let text: String = if self.letter.is_ascii_uppercase() { text.to_ascii_uppercase() } else { text };
                (self.sign(value.is_sign_negative()), text.into_bytes().into(), value.is_finite())
            }
            letter => {
                let (length, letter) = (self.length.escape_ascii(), letter.escape_ascii());
                return fail(format!("the interpreter's `printf` does not know `%{length}{letter}`"));
            }
        })
    }

    fn integer(&self, signed: i64, value: u64) -> (&'static str, String) {
        let (least, marked): (usize, bool) = (self.precision.unwrap_or(1), self.flags.contains(&b'#') && value != 0);
        let (prefix, digits): (&str, String) = match self.letter {
            b'u' => ("", format!("{value:0least$}")),
            b'o' => ("", format!("{:0>least$}", format!("{}{value:o}", if marked { "0" } else { "" }))),
            b'x' => (if marked { "0x" } else { "" }, format!("{value:0least$x}")),
            b'X' => (if marked { "0X" } else { "" }, format!("{value:0least$X}")),
            _ => (self.sign(signed < 0), format!("{:0least$}", signed.unsigned_abs())),
        };
        // With `#`, an octal number always starts with a zero.
        let is_octal: bool = self.letter == b'o' && self.flags.contains(&b'#');
        (prefix, if value == 0 && least == 0 && !is_octal { String::new() } else { digits })
    }

    fn real(&self, value: f64) -> String {
        if !value.is_finite() {
            return if value.is_nan() { "nan" } else { "inf" }.to_owned();
        }
        let scientific = |digits: usize| {
            let text: String = format!("{value:.digits$e}");
            let (mantissa, exponent): (&str, &str) = text.split_once('e').unwrap_or_default();
            (mantissa.to_owned(), exponent.parse::<i64>().unwrap_or(0))
        };
        let (precision, style): (usize, u8) = (self.precision.unwrap_or(6), self.letter.to_ascii_lowercase());
        let significant: usize = precision.max(1);
        let (mut mantissa, exponent): (String, Option<i64>) = match (style, scientific(significant - 1)) {
            (b'f', _) => (format!("{value:.precision$}"), None),
            (b'e', _) => (scientific(precision).0, Some(scientific(precision).1)),
            (_, (_, exponent)) if (-4..significant as i64).contains(&exponent) => {
                (format!("{value:.*}", (significant as i64 - 1 - exponent) as usize), None)
            }
            (_, (mantissa, exponent)) => (mantissa, Some(exponent)),
        };
        match (self.flags.contains(&b'#'), mantissa.contains('.')) {
            (true, false) => mantissa.push('.'),
            (false, true) if style == b'g' => {
                mantissa = mantissa.trim_end_matches('0').trim_end_matches('.').to_owned()
            }
            _ => {}
        }
        exponent.map_or(mantissa.clone(), |exponent| format!("{mantissa}e{exponent:+03}"))
    }
}
