//! The numbers of local labels, which count through the whole file.
//!
//! A procedure that is printed apart from the others counts its labels from 0. Its text has gaps for their numbers,
//! which are filled in once it is known how many labels come before.

use std::ops::Range;

#[derive(Default)]
pub struct Labels {
    /// If numbers are left out, the place of each in the text, and its label.
    gaps: Option<Vec<(usize, u32)>>,
    /// While code is recorded to be arranged, the bytes of the text that each number takes, and its label.
    pub mentions: Option<Vec<(Range<usize>, u32)>>,
}

impl Labels {
    pub fn with_gaps() -> Labels {
        Labels { gaps: Some(Vec::new()), mentions: None }
    }

    pub fn write_number(&mut self, text: &mut String, label: u32) {
        let start: usize = text.len();
        match &mut self.gaps {
            Some(gaps) => gaps.push((start, label)),
            None => text.push_str(itoa::Buffer::new().format(label)),
        }
        if let Some(mentions) = &mut self.mentions {
            mentions.push((start..text.len(), label));
        }
    }

    pub fn write_between(&mut self, text: &mut String, [before, after]: &[String; 2], label: u32) {
        text.push_str(before);
        self.write_number(text, label);
        text.push_str(after);
    }

    /// Cuts the text at the start of a line.
    pub fn truncate(&mut self, text: &mut String, length: usize) {
        text.truncate(length);
        if let Some(gaps) = &mut self.gaps {
            gaps.truncate(gaps.partition_point(|&(place, _)| place < length));
        }
    }

    /// Appends the text to `out`, with its labels counted from `first`.
    pub fn fill(&self, text: &str, first: u32, out: &mut String) {
        let mut done: usize = 0;
        for &(place, label) in self.gaps.iter().flatten() {
            out.extend([&text[done..place], itoa::Buffer::new().format(first + label)]);
            done = place;
        }
        out.push_str(&text[done..]);
    }
}
