//! The values of strings and floats. QBE leaves the first to the GNU assembler, and the second to C's `scanf`.

use selgen_source::encode;

/// The bytes of a string, given the text between its quotes.
pub fn string(text: &str) -> Vec<u8> {
    let text: &[u8] = &encode(text);
    let (mut rest, mut bytes) = (text.iter().copied().peekable(), Vec::<u8>::with_capacity(text.len()));
    while let Some(byte) = rest.next() {
        let Some(escaped) = rest.next_if(|_| byte == b'\\') else {
            bytes.push(byte);
            continue;
        };
        let mut number = |first: u8, radix: u8, most: usize, is_digit: fn(&u8) -> bool| {
            let digits = std::iter::from_fn(|| char::from(rest.next_if(is_digit)?).to_digit(16)).take(most);
            digits.fold(first, |sum, digit| sum.wrapping_mul(radix).wrapping_add(digit as u8))
        };
        bytes.push(match escaped {
            b'b' => 8,
            b't' => 9,
            b'n' => 10,
            b'v' => 11,
            b'f' => 12,
            b'r' => 13,
            b'0'..=b'9' => number(escaped - b'0', 8, 2, u8::is_ascii_digit),
            b'x' | b'X' => number(0, 16, usize::MAX, u8::is_ascii_hexdigit),
            _ => escaped,
        });
    }
    bytes
}

/// The bits of a single or a double that is written in decimal, in hexadecimal, or as `inf` or `nan`.
pub fn float(text: &str, is_single: bool) -> Option<u64> {
    let magnitude: &str = text.strip_prefix(['-', '+']).unwrap_or(text);
    let sign: u64 = u64::from(text.starts_with('-')) << if is_single { 31 } else { 63 };
    let bits: u64 = match magnitude.strip_prefix("0x").or(magnitude.strip_prefix("0X")) {
        Some(digits) if is_single => hexadecimal(digits, 23, 127)?,
        Some(digits) => hexadecimal(digits, 52, 1023)?,
        None if magnitude.starts_with(['-', '+']) => return None,
        None if is_single => magnitude.parse::<f32>().ok()?.abs().to_bits().into(),
        None => magnitude.parse::<f64>().ok()?.abs().to_bits(),
    };
    Some(sign | bits)
}

/// Rounds to the nearest float that has so many bits in its fraction, and this bias in its exponent.
fn hexadecimal(text: &str, fraction_bits: i64, bias: i64) -> Option<u64> {
    let (digits, exponent): (&str, &str) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction): (&str, &str) = digits.split_once('.').unwrap_or((digits, ""));
    if whole.is_empty() && fraction.is_empty() {
        return None;
    }
    // The number is `mantissa` times 2 to the power `scale`. The lowest bit stands for all digits that don't fit.
    let (mut mantissa, mut scale): (u128, i64) =
        (0, i64::from(exponent.parse::<i32>().ok()?) - 4 * fraction.len() as i64);
    for digit in whole.chars().chain(fraction.chars()) {
        let digit: u128 = digit.to_digit(16)?.into();
        if mantissa >> 64 == 0 {
            mantissa = mantissa << 4 | digit;
        } else {
            (mantissa, scale) = (mantissa | u128::from(digit != 0), scale + 4);
        }
    }
    let Some(top) = mantissa.checked_ilog2() else { return Some(0) };
    let exponent: i64 = (scale + i64::from(top)).max(1 - bias);
    let (dropped, infinity): (i64, u64) = (exponent - fraction_bits - scale, ((2 * bias + 1) as u64) << fraction_bits);
    if exponent > bias {
        return Some(infinity);
    }
    let rounded: u128 = match dropped.min(100) {
        ..=0 => mantissa << -dropped,
        count => (mantissa + (1 << (count - 1)) - 1 + (mantissa >> count & 1)) >> count,
    };
    // The leading one adds 1 to the exponent's field, as does a carry out of the fraction.
    Some((((exponent + bias - 1) as u64) << fraction_bits) + rounded as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_has_the_assemblers_escapes() {
        assert_eq!(string(r#"a\n\t\"\\\0\1011\x4142;\q\377é"#), b"a\n\t\"\\\0A1B;q\xff\xc3\xa9");
    }

    #[test]
    fn a_hexadecimal_float_is_rounded_once() {
        for (text, value) in [
            ("0x1.8p1", 3.0),
            ("-0x.8", -0.5),
            ("0x0p9", 0.0),
            ("0x1p-1074", 5e-324),
            ("0x1p-1075", 0.0),
            ("0x1.1p-1075", 5e-324),
            ("0x1p-99999", 0.0),
            ("0x1.00000000000008p0", 1.0),
            ("0x1.00000000000008000000000001p0", 1.0 + f64::EPSILON),
            ("0x1.fffffffffffffp1023", f64::MAX),
            ("0x1.fffffffffffff8p1023", f64::INFINITY),
            ("0x1p1024", f64::INFINITY),
        ] {
            assert_eq!(float(text, false), Some(value.to_bits()), "{text}");
        }
        assert_eq!(float("0x1.000003p0", true), Some(0x3f80_0002));
        assert_eq!(float("-nan", true), Some(0xffc0_0000));
        for text in ["", "0x", "0x1p", "--1", "1e", "0xg"] {
            assert_eq!(float(text, false), None, "{text}");
        }
    }
}
