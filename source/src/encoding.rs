//! From bytes as people save them to text with `\n` line ends, and back.
//!
//! A byte that is not UTF-8 becomes a private-use character, so that it is harmless in a comment,
//! can be named in an error, and is written out again unchanged by [`encode`].

use std::io::{self, BufRead};

const RAW_BASE: u32 = 0x10_FF00;

/// The byte that `c` stands for, if the file held one that was not UTF-8 there.
pub fn raw_byte(c: char) -> Option<u8> {
    (c as u32).checked_sub(RAW_BASE).map(|byte| byte as u8).filter(|byte| !byte.is_ascii())
}

/// The bytes of `text`, with those that were not UTF-8 restored.
pub fn encode(text: &str) -> Vec<u8> {
    // Every character that stands for a byte starts with this one.
    if !text.as_bytes().contains(&0xF4) {
        return text.as_bytes().to_vec();
    }
    let mut bytes: Vec<u8> = Vec::with_capacity(text.len());
    for c in text.chars() {
        match raw_byte(c) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    bytes
}

/// Names a character for a message, also one that is invisible or looks like another.
pub fn describe_char(c: char) -> String {
    match (c, raw_byte(c)) {
        (_, Some(byte)) => format!("byte 0x{byte:02X}, which is not UTF-8"),
        ('\u{201C}'..='\u{201E}', _) => format!("curly quote `{c}` (write a straight `\"`)"),
        ('\u{2018}' | '\u{2019}', _) => format!("curly quote `{c}` (write a straight `'`)"),
        ('\u{2013}' | '\u{2014}' | '\u{2212}', _) => format!("dash `{c}` (write `-`)"),
        ('\u{A0}' | '\u{202F}', _) => "no-break space".to_owned(),
        ('\u{200B}'..='\u{200F}' | '\u{FEFF}', _) => format!("invisible character U+{:04X}", c as u32),
        _ if c.is_control() => format!("control character U+{:04X}", c as u32),
        _ => format!("character `{c}`"),
    }
}

/// Decodes UTF-8 or, after its byte-order mark, UTF-16.
pub(crate) fn decode(bytes: &[u8]) -> String {
    match bytes {
        [0xFF, 0xFE, rest @ ..] => decode_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => decode_utf16(rest, u16::from_be_bytes),
        _ => {
            let mut text: String = String::with_capacity(bytes.len());
            push_utf8(&mut text, bytes);
            text
        }
    }
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xFFFD, unit));
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn push_utf8(text: &mut String, bytes: &[u8]) {
    if let Ok(valid) = str::from_utf8(bytes) {
        return text.push_str(valid);
    }
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().filter_map(|&byte| char::from_u32(RAW_BASE + u32::from(byte))));
    }
}

/// Drops a byte-order mark and turns CRLF and CR into LF.
pub(crate) fn normalise(mut text: String) -> String {
    if text.starts_with('\u{FEFF}') {
        text.remove(0);
    }
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// The lines of a stream, decoded as [`Source::from_bytes`](crate::Source::from_bytes) does a file.
pub struct Lines<R> {
    input: R,
    bytes: Vec<u8>,
    /// Decoded lines, of which those before `at` have been handed out.
    text: String,
    at: usize,
    number: usize,
}

impl<R: BufRead> Lines<R> {
    /// Starts at line 1 of `input`.
    pub fn new(input: R) -> Self {
        Lines { input, bytes: Vec::new(), text: String::new(), at: 0, number: 0 }
    }

    /// The next line's number and its text, without the line end.
    pub fn next_line(&mut self) -> io::Result<Option<(usize, &str)>> {
        if self.at >= self.text.len() {
            self.refill()?;
            if self.text.is_empty() {
                return Ok(None);
            }
        }
        let rest: &str = &self.text[self.at..];
        let line: &str = rest.split_once('\n').map_or(rest, |(line, _)| line);
        self.at += line.len() + 1;
        self.number += 1;
        Ok(Some((self.number, line)))
    }

    fn refill(&mut self) -> io::Result<()> {
        self.bytes.clear();
        self.input.read_until(b'\n', &mut self.bytes)?;
        let mut text: String = std::mem::take(&mut self.text);
        text.clear();
        if self.number == 0 && matches!(self.bytes[..], [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) {
            self.input.read_to_end(&mut self.bytes)?;
            text = decode(&self.bytes);
        } else {
            push_utf8(&mut text, &self.bytes);
        }
        self.text = normalise(text);
        self.at = 0;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Source;

    #[test]
    fn every_way_of_saving_gives_the_same_lines() {
        let utf16 = |unit: fn(u16) -> [u8; 2]| "\u{FEFF}é\r\n\r\nb".encode_utf16().flat_map(unit).collect::<Vec<_>>();
        let files = [
            "é\n\nb\n".into(),
            "\u{FEFF}é\r\n\r\nb".into(),
            "é\r\rb\r".into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
        ];
        for bytes in files {
            assert_eq!(Source::from_bytes("f", &bytes).text().trim_end(), "é\n\nb");
            let mut lines = Lines::new(&bytes[..]);
            for expected in [Some((1, "é")), Some((2, "")), Some((3, "b")), None] {
                assert_eq!(lines.next_line().unwrap(), expected);
            }
        }
    }

    #[test]
    fn bytes_that_are_not_utf8_survive() {
        let bytes = b"caf\xE9 \xC3\xA9 \xFF";
        assert_eq!(*encode(&decode(bytes)), *bytes);
        assert_eq!(describe_char(decode(b"\xE9").chars().next().unwrap()), "byte 0xE9, which is not UTF-8");
    }
}
