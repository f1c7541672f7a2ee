//! The text of the soft-float routines, from one template for both formats.

use super::bits_type;
use crate::legalise::template::fill;
use selgen_ir::Type;

/// The bits of a significand, with the hidden one.
fn precision(format: Type) -> u32 {
    if format == Type::Real32 { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS }
}

/// What the names of a format's operators end in, in lower case.
pub fn suffix(format: Type) -> &'static str {
    if format == Type::Real32 { "f32" } else { "f" }
}

/// All routines. Unless the machine `multiplies`, a product is made by shifting and adding.
pub fn text(multiplies: bool) -> String {
    let [single, double] = [Type::Real32, Type::Real].map(|format| for_format(format, multiplies));
    format!("selgen-ir 1\n{single}{double}{}", include_str!("mixed.ir"))
}

/// A word shifted right by 1, for use in a loop. `SHRU64` would move the bit between the halves with a shift by 31, which is
/// a loop itself on many small machines.
fn half(word: &str, is_wide: bool) -> String {
    if !is_wide {
        return format!("SHRU({word}, 1)");
    }
    let high: String = format!("TRUNC64TO32(SHRU64({word}, 32))");
    let low: String = format!("OR(SHRU(TRUNC64TO32({word}), 1), SELECT(EQ(AND({high}, 1), 0), 0, 0x80000000))");
    format!("OR64(ZEXT32TO64({low}), SHL64(ZEXT32TO64(SHRU({high}, 1)), 32))")
}

fn for_format(format: Type, multiplies: bool) -> String {
    let (width, precision, is_wide): (u32, u32, bool) = (format.bits(), precision(format), format == Type::Real);
    // The bits of a word that are left below a significand. The exponent has just as many.
    let spare: u32 = width - precision;
    let (bias, sign): (u64, u64) = ((1 << (spare - 1)) - 1, 1 << (width - 1));
    let infinity: u64 = (2 * bias + 1) << (precision - 1);
    let numbers: [(&str, u64); 20] = [
        ("width", width.into()),
        ("spare_bits", spare.into()),
        ("spare_bits+1", (spare + 1).into()),
        ("spare_mask", (1 << spare) - 1),
        ("half", 1 << (spare - 1)),
        // Where the exponent starts in the top 32 bits.
        ("exponent_shift", (31 - spare).into()),
        ("greatest_exponent", 2 * bias),
        ("greatest_exponent+1", 2 * bias + 1),
        ("bias", bias),
        ("bias-1", bias - 1),
        ("bias+31", bias + 31),
        ("bias+63", bias + 63),
        ("sign", sign),
        ("magnitude", sign - 1),
        ("infinity", infinity),
        ("infinity.high", infinity >> (width - 32)),
        ("nan", infinity | 1 << (precision - 2)),
        ("quotient_bits", (precision + 3).into()),
        ("quotient_bias", bias + u64::from(spare) - 3),
        // 1 in the square root's fixed point.
        ("one", sign >> 2),
    ];
    // What differs in more than a number: its text for 32 bits, and for 64.
    let texts: [(&str, &str, &str); 12] = [
        ("n", "", "64"),
        ("round_int64", "round_int64", "roundf"),
        // The top and the bottom 32 bits of a word.
        ("a.high", "a", "TRUNC64TO32(SHRU64(a, 32))"),
        ("b.high", "b", "TRUNC64TO32(SHRU64(b, 32))"),
        ("m.high", "m", "TRUNC64TO32(SHRU64(m, 32))"),
        ("b.low", "b", "TRUNC64TO32(b)"),
        ("m.low", "m", "TRUNC64TO32(m)"),
        ("bit.low", "bit", "TRUNC64TO32(bit)"),
        // An `int` at the bottom and at the top of a word, and a word at the top of an `int64`.
        ("count.word", "count", "ZEXT32TO64(count)"),
        ("top.top", "top", "SHL64(ZEXT32TO64(top), 32)"),
        ("a.int64", "SHL64(ZEXT32TO64(a), 32)", "a"),
        ("word", bits_type(Type::Real32).name(), bits_type(Type::Real).name()),
    ];
    let mut words: Vec<(&str, String)> = numbers.map(|(word, number)| (word, number.to_string())).into();
    words.extend(texts.map(|(word, narrow, wide)| (word, if is_wide { wide } else { narrow }.to_owned())));
    words.extend([("b.half", "b"), ("m.half", "m"), ("bit.half", "bit")].map(|(word, x)| (word, half(x, is_wide))));
    words.push(("f", suffix(format).to_owned()));
    words.push(("method", if multiplies { "by_multiplying" } else { "by_adding" }.to_owned()));
    fill(include_str!("format.ir"), &words)
}
