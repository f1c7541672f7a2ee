//! From bytes as people save them to text with `\n` line ends, and back.
//!
//! A byte that is not UTF-8 is held as a private-use character, so that it is harmless in a comment,
//! can be named in an error, and is written out again unchanged by [`encode`].

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};
use std::borrow::Cow;
use std::io::Read;

const RAW_BASE: u32 = 0x10_FF00;
/// In UTF-8, every character that stands for a byte starts with this one.
const RAW_LEAD: u8 = 0xF4;

/// A file as UTF-8: transcoded if its byte-order mark says so, and otherwise as it is.
pub(crate) fn utf8_reader<R: Read>(file: R) -> DecodeReaderBytes<R, Vec<u8>> {
    DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(file)
}

/// The byte that `c` stands for, if the file held one that was not UTF-8 there.
pub fn raw_byte(c: char) -> Option<u8> {
    (c as u32).checked_sub(RAW_BASE).map(|byte| byte as u8).filter(|byte| !byte.is_ascii())
}

/// The bytes of `text`, with those that were not UTF-8 restored.
pub fn encode(text: &str) -> Cow<'_, [u8]> {
    if !text.as_bytes().contains(&RAW_LEAD) {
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

/// The text that [`encode`] turns into exactly these bytes.
pub fn decode_utf8(bytes: &[u8]) -> String {
    let hold = |text: &mut String, raw: &[u8]| {
        text.extend(raw.iter().filter_map(|&byte| char::from_u32(RAW_BASE + u32::from(byte))));
    };
    let mut text: String = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        if chunk.valid().as_bytes().contains(&RAW_LEAD) {
            // A file may itself hold one of the characters that stand for bytes.
            for c in chunk.valid().chars() {
                match raw_byte(c) {
                    Some(_) => hold(&mut text, c.encode_utf8(&mut [0; 4]).as_bytes()),
                    None => text.push(c),
                }
            }
        } else {
            text += chunk.valid();
        }
        hold(&mut text, chunk.invalid());
    }
    text
}

/// Turns CRLF and CR into LF.
pub(crate) fn unify_line_ends(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// How a line ended before [`unify_line_ends`].
#[derive(Clone, Copy)]
pub(crate) enum LineEnd {
    Lf,
    CrLf,
    Cr,
}

impl LineEnd {
    /// That of each line, or none if all are LF.
    pub(crate) fn all(text: &str) -> Vec<LineEnd> {
        if !text.contains('\r') {
            return Vec::new();
        }
        let ends = text.match_indices(['\r', '\n']).filter_map(|(at, end)| match end {
            "\r" if text[at..].starts_with("\r\n") => Some(LineEnd::CrLf),
            "\r" => Some(LineEnd::Cr),
            _ if text[..at].ends_with('\r') => None,
            _ => Some(LineEnd::Lf),
        });
        ends.collect()
    }

    pub(crate) fn text(self) -> &'static str {
        match self {
            LineEnd::Lf => "\n",
            LineEnd::CrLf => "\r\n",
            LineEnd::Cr => "\r",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::describe_char;

    #[test]
    fn bytes_that_are_not_utf8_survive() {
        let bytes = b"caf\xE9 \xC3\xA9 \xFF \xF4\x8F\xBF\xA9 \xF4\x8F\xBF";
        assert_eq!(*encode(&decode_utf8(bytes)), *bytes);
        assert_eq!(describe_char(decode_utf8(b"\xE9").chars().next().unwrap()), "byte 0xE9, which is not UTF-8");
    }
}
