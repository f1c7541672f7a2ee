//! Writes indented lines of code.

use std::fmt::{Display, Write};

/// Where lists wrap.
const WIDTH: usize = 120;

#[derive(Default)]
pub struct Writer {
    text: String,
    depth: usize,
    tabs: bool,
}

impl Writer {
    /// A writer that indents with tabs, which makes a large matcher a tenth smaller.
    pub fn with_tabs() -> Writer {
        Writer { tabs: true, ..Writer::default() }
    }

    pub fn line(&mut self, line: impl AsRef<str>) {
        if !line.as_ref().is_empty() {
            self.text.extend(std::iter::repeat_n(if self.tabs { "\t" } else { "    " }, self.depth));
        }
        self.text.push_str(line.as_ref());
        self.text.push('\n');
    }

    /// Writes each line of `text`, in which four leading spaces are one level.
    pub fn lines(&mut self, text: &str) {
        for line in text.lines() {
            let levels: usize = (line.len() - line.trim_start_matches(' ').len()) / 4;
            self.depth += levels;
            self.line(&line[4 * levels..]);
            self.depth -= levels;
        }
    }

    /// Writes `head {`, what `body` writes one level deeper, and `}`.
    pub fn block(&mut self, head: impl AsRef<str>, body: impl FnOnce(&mut Writer)) {
        self.line(format!("{} {{", head.as_ref()));
        self.depth += 1;
        body(self);
        self.depth -= 1;
        self.line("}");
    }

    /// Writes `open`, the items with commas, as many to a line as fit, and `close`.
    pub fn list(&mut self, open: &str, items: impl IntoIterator<Item = impl Display>, close: &str) {
        self.list_with(open, items, close, |text, item| _ = write!(text, "{item}"));
    }

    /// Likewise, where `show` puts an item's text into an empty string.
    pub fn list_with<T>(
        &mut self,
        open: &str,
        items: impl IntoIterator<Item = T>,
        close: &str,
        show: impl Fn(&mut String, T),
    ) {
        let (mut line, mut text): (String, String) = (open.to_owned(), String::new());
        for item in items {
            text.clear();
            show(&mut text, item);
            if line.len() + text.len() >= WIDTH {
                self.line(&line);
                line.clear();
            }
            line += &text;
            line.push(',');
        }
        self.line(line.trim_end_matches(',').to_owned() + close);
    }

    pub fn finish(self) -> String {
        self.text
    }
}
