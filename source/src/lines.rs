//! The lines of a stream, in memory that only the longest of them decides.

use crate::encoding::{Encoding, unify_line_ends};
use std::io::{self, BufRead};

/// The lines of a stream, decoded as [`Source::from_bytes`](crate::Source::from_bytes) does a file.
pub struct Lines<R> {
    input: R,
    /// Unknown until two bytes have come.
    encoding: Option<Encoding>,
    /// What has been read and may be only the start of a character.
    bytes: Vec<u8>,
    /// Decoded text, of which that before `at` has been handed out.
    text: String,
    at: usize,
    /// The last character was a CR, so an LF next belongs to the same line end.
    after_return: bool,
    ended: bool,
    number: usize,
}

impl<R: BufRead> Lines<R> {
    /// Starts at line 1 of `input`.
    pub fn new(input: R) -> Self {
        let (bytes, text): (Vec<u8>, String) = Default::default();
        Lines { input, encoding: None, bytes, text, at: 0, after_return: false, ended: false, number: 0 }
    }

    /// The next line's number and its text, without the line end.
    pub fn next_line(&mut self) -> io::Result<Option<(usize, &str)>> {
        let mut length: usize = 0;
        loop {
            let unseen: &str = &self.text[self.at + length..];
            if let Some(end) = unseen.find('\n') {
                length += end;
                break;
            }
            length += unseen.len();
            match (self.ended, length) {
                (false, _) => self.refill()?,
                (true, 0) => return Ok(None),
                (true, _) => self.text.push('\n'),
            }
        }
        let line: &str = &self.text[self.at..self.at + length];
        self.at += length + 1;
        self.number += 1;
        // Files that were joined have a byte-order mark each.
        Ok(Some((self.number, line.strip_prefix('\u{FEFF}').unwrap_or(line))))
    }

    fn refill(&mut self) -> io::Result<()> {
        let chunk: &[u8] = match self.input.fill_buf() {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => return Ok(()),
            chunk => chunk?,
        };
        let count: usize = chunk.len();
        self.bytes.extend_from_slice(chunk);
        self.input.consume(count);
        self.ended = count == 0;
        if self.encoding.is_none() && self.bytes.len() < 2 && !self.ended {
            return Ok(());
        }
        let encoding: Encoding = *self.encoding.get_or_insert_with(|| Encoding::of(&self.bytes));
        let whole: usize = if self.ended { self.bytes.len() } else { encoding.whole_characters(&self.bytes) };
        let mut more: String = encoding.decode(&self.bytes[..whole]);
        self.bytes.drain(..whole);
        if let Some(last) = more.chars().next_back()
            && std::mem::replace(&mut self.after_return, last == '\r')
            && more.starts_with('\n')
        {
            more.remove(0);
        }
        self.text.drain(..std::mem::take(&mut self.at));
        self.text += &unify_line_ends(more);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Source;
    use std::io::BufReader;

    #[test]
    fn every_way_of_saving_gives_the_same_lines_wherever_a_read_ends() {
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        let files = [
            "aé𝒳\n\nb→\n".into(),
            "\u{FEFF}aé𝒳\r\n\r\nb→".into(),
            "aé𝒳\r\rb→\r".into(),
            "aé𝒳\r\r\nb→\r\n".into(),
            utf16("\u{FEFF}aé𝒳\r\n\r\nb→", u16::to_le_bytes),
            utf16("\u{FEFF}aé𝒳\r\n\r\nb→", u16::to_be_bytes),
            utf16("aé𝒳\n\nb→\n", u16::to_le_bytes),
            utf16("aé𝒳\n\nb→\n", u16::to_be_bytes),
        ];
        for bytes in files {
            assert_eq!(Source::from_bytes("f", &bytes).text().trim_end(), "aé𝒳\n\nb→");
            for size in 1..=bytes.len() {
                let mut lines = Lines::new(BufReader::with_capacity(size, &bytes[..]));
                for expected in [Some((1, "aé𝒳")), Some((2, "")), Some((3, "b→")), None, None] {
                    assert_eq!(lines.next_line().unwrap(), expected, "{bytes:?} by {size}");
                }
            }
        }
    }
}
