//! Text that is written as it is made, since a large tree has far more of it than nodes.

use std::fmt;
use std::io::{self, Write};
use std::ops::AddAssign;

/// A stream that takes text as a `String` does. After an error it drops the rest.
pub struct Output<'a> {
    stream: &'a mut dyn Write,
    result: io::Result<()>,
    /// What comes before the paragraph, if it gets any text.
    gap: &'static str,
    is_empty: bool,
}

impl<'a> Output<'a> {
    /// Writes to `stream`.
    pub fn new(stream: &'a mut dyn Write) -> Output<'a> {
        Output { stream, result: Ok(()), gap: "", is_empty: true }
    }

    /// Starts a paragraph, which `gap` sets off from the one before.
    pub fn paragraph(&mut self, gap: &'static str) {
        if !std::mem::replace(&mut self.is_empty, true) {
            self.gap = gap;
        }
    }

    /// Whether the paragraph has no text yet.
    pub fn is_empty(&self) -> bool {
        self.is_empty
    }

    /// Whether the stream has given an error.
    pub fn has_failed(&self) -> bool {
        self.result.is_err()
    }

    /// Flushes the stream. An error is kept for [`Output::finish`].
    pub fn flush(&mut self) {
        if self.result.is_ok() {
            self.result = self.stream.flush();
        }
    }

    /// Flushes, and gives the first error.
    pub fn finish(mut self) -> io::Result<()> {
        self.flush();
        self.result
    }
}

impl AddAssign<&str> for Output<'_> {
    fn add_assign(&mut self, text: &str) {
        if text.is_empty() {
            return;
        }
        if std::mem::take(&mut self.is_empty) && self.result.is_ok() {
            self.result = self.stream.write_all(self.gap.as_bytes());
        }
        if self.result.is_ok() {
            self.result = self.stream.write_all(text.as_bytes());
        }
    }
}

impl<T: AsRef<str>> Extend<T> for Output<'_> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, texts: I) {
        texts.into_iter().for_each(|text| *self += text.as_ref());
    }
}

impl fmt::Write for Output<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        *self += text;
        Ok(())
    }
}
