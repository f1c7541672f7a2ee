//! From bytes as people save them to text with `\n` line ends, and back.
//!
//! A byte that is not UTF-8 becomes a private-use character, so that it is harmless in a comment,
//! can be named in an error, and is written out again unchanged by [`encode`].

use std::borrow::Cow;

const RAW_BASE: u32 = 0x10_FF00;

/// The byte that `c` stands for, if the file held one that was not UTF-8 there.
pub fn raw_byte(c: char) -> Option<u8> {
    (c as u32).checked_sub(RAW_BASE).map(|byte| byte as u8).filter(|byte| !byte.is_ascii())
}

/// The bytes of `text`, with those that were not UTF-8 restored.
pub fn encode(text: &str) -> Cow<'_, [u8]> {
    // Every character that stands for a byte starts with this one.
    if !text.as_bytes().contains(&0xF4) {
        return text.as_bytes().into();
    }
    let mut bytes: Vec<u8> = Vec::with_capacity(text.len());
    for c in text.chars() {
        match raw_byte(c) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    bytes.into()
}

/// Decodes UTF-8, and keeps the bytes that are not.
pub fn decode_utf8(bytes: &[u8]) -> String {
    if let Ok(valid) = str::from_utf8(bytes) {
        return valid.to_owned();
    }
    let mut text: String = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().filter_map(|&byte| char::from_u32(RAW_BASE + u32::from(byte))));
    }
    text
}

#[derive(Clone, Copy)]
pub(crate) enum Encoding {
    Utf8,
    /// With the way in which two bytes make a unit.
    Utf16(fn([u8; 2]) -> u16),
}

impl Encoding {
    /// UTF-16 shows by its byte-order mark, or by the zero in its first character.
    pub(crate) fn of(start: &[u8]) -> Encoding {
        match start {
            [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => Encoding::Utf16(u16::from_le_bytes),
            [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => Encoding::Utf16(u16::from_be_bytes),
            _ => Encoding::Utf8,
        }
    }

    pub(crate) fn decode(self, bytes: &[u8]) -> String {
        let Encoding::Utf16(unit) = self else { return decode_utf8(bytes) };
        let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xFFFD, unit));
        char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    }

    /// How many of `bytes` decode the same whatever follows them.
    pub(crate) fn whole_characters(self, bytes: &[u8]) -> usize {
        match self {
            Encoding::Utf8 => {
                let tail = (bytes.len().saturating_sub(3)..bytes.len()).rev();
                tail.take_while(|&at| !bytes[at].is_ascii()).find(|&at| bytes[at] >= 0xC0).unwrap_or(bytes.len())
            }
            Encoding::Utf16(unit) => {
                let (units, _): (&[[u8; 2]], _) = bytes.as_chunks();
                let half_a_pair: bool = units.last().is_some_and(|&last| (0xD800..0xDC00).contains(&unit(last)));
                2 * (units.len() - usize::from(half_a_pair))
            }
        }
    }
}

/// Turns CRLF and CR into LF.
pub(crate) fn unify_line_ends(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::describe_char;

    #[test]
    fn bytes_that_are_not_utf8_survive() {
        let bytes = b"caf\xE9 \xC3\xA9 \xFF";
        assert_eq!(*encode(&decode_utf8(bytes)), *bytes);
        assert_eq!(describe_char(decode_utf8(b"\xE9").chars().next().unwrap()), "byte 0xE9, which is not UTF-8");
    }
}
