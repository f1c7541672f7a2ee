//! The lines of a stream, in memory that only the longest of them decides.

use crate::encoding::{decode_utf8, unify_line_ends, utf8_reader};
use encoding_rs_io::DecodeReaderBytes;
use std::io::{self, BufRead, BufReader, Read};

/// The most bytes of one line.
pub const LINE_BYTES: usize = 64_000_000;

/// The lines of a stream, decoded as [`Source::from_bytes`](crate::Source::from_bytes) does a file.
pub struct Lines<R> {
    input: BufReader<DecodeReaderBytes<R, Vec<u8>>>,
    /// What has been read of a line whose end has not come yet.
    bytes: Vec<u8>,
    /// Decoded text, of which that before `at` has been handed out.
    text: String,
    at: usize,
    /// The last character was a CR, so an LF next belongs to the same line end.
    after_return: bool,
    ended: bool,
    number: usize,
}

impl<R: Read> Lines<R> {
    /// Starts at line 1 of `input`.
    pub fn new(input: R) -> Self {
        let (bytes, text): (Vec<u8>, String) = Default::default();
        let input: BufReader<_> = BufReader::with_capacity(1 << 16, utf8_reader(input));
        Lines { input, bytes, text, at: 0, after_return: false, ended: false, number: 0 }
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
        self.ended = count == 0;
        let whole: usize = match chunk.iter().rposition(|byte| matches!(byte, b'\n' | b'\r')) {
            Some(end) => self.bytes.len() + end + 1,
            None if self.ended => self.bytes.len(),
            None => 0,
        };
        if self.bytes.len() > LINE_BYTES {
            let line: usize = self.number + 1;
            let cause = format!("line {line} is over the limit on the bytes of a line, which is {LINE_BYTES}");
            return Err(io::Error::other(cause));
        }
        self.bytes.extend_from_slice(chunk);
        self.input.consume(count);
        let mut more: String = decode_utf8(&self.bytes[..whole]);
        self.bytes.drain(..whole);
        if whole > 0 {
            self.bytes.shrink_to(1 << 17);
        }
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

    /// Gives at most so many bytes at a time.
    struct Trickle<'a>(&'a [u8], usize);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.by_ref().take(self.1 as u64).read(buffer)
        }
    }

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
        ];
        for bytes in files {
            assert_eq!(Source::from_bytes("f", &bytes).text().trim_end(), "aé𝒳\n\nb→");
            for size in 1..=bytes.len() {
                let mut lines = Lines::new(Trickle(&bytes, size));
                for expected in [Some((1, "aé𝒳")), Some((2, "")), Some((3, "b→")), None, None] {
                    assert_eq!(lines.next_line().unwrap(), expected, "{bytes:?} by {size}");
                }
            }
        }
    }
}
