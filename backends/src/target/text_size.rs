//! Bounds the bytes that a program's own assembly takes, which count for the distances of jumps.

use super::description::Description;

/// What a size that is no plain number is taken to be. Few conditional branches reach so far.
const UNKNOWN: u64 = 1 << 20;

fn number(text: &str) -> Option<u64> {
    let text: &str = text.trim();
    text.strip_prefix("0x").map_or_else(|| text.parse().ok(), |digits| u64::from_str_radix(digits, 16).ok())
}

impl Description {
    /// A bound on the bytes of some lines. It knows GNU's directives for data, padding and repetition, and takes any
    /// other statement for an instruction. One that has a constant may be a macro for several.
    pub fn size_of(&self, text: &str) -> u64 {
        let (mut total, mut repeats): (u64, Vec<u64>) = (0, vec![1]);
        for statement in text.split(['\n', ';']) {
            let mut statement: &str = statement.trim();
            while let Some((_, rest)) = statement.split_once(':').filter(|(label, _)| !label.contains([' ', '\t', '"']))
            {
                statement = rest.trim_start();
            }
            let (word, rest): (&str, &str) = statement.split_once([' ', '\t']).unwrap_or((statement, ""));
            let (items, first): (u64, Option<u64>) =
                (rest.split(',').count() as u64, rest.split(',').next().and_then(number));
            let (count, times): (u64, u64) = (first.unwrap_or(UNKNOWN), repeats[repeats.len() - 1]);
            let bytes: u64 = match word {
                "" => 0,
                ".rept" | ".irp" | ".irpc" => {
                    repeats.push(times.saturating_mul(if word == ".rept" { count } else { rest.len() as u64 }));
                    0
                }
                ".endr" => {
                    repeats.truncate((repeats.len() - 1).max(1));
                    0
                }
                ".space" | ".skip" | ".zero" | ".nops" | ".balign" => count,
                ".fill" => count.saturating_mul(rest.split(',').nth(1).map_or(1, |size| number(size).unwrap_or(8))),
                ".p2align" => 1 << count.min(16),
                ".align" => count.max(1 << count.min(8)),
                ".incbin" | ".include" | ".org" => UNKNOWN,
                ".ascii" | ".asciz" | ".string" => rest.len() as u64,
                _ if word.starts_with('.') => 8 * items,
                // Only a constant that is wider than an `int` makes an instruction longer than the spec's own.
                _ if rest.split([',', ' ']).any(|it| number(it.trim_start_matches('-')) > Some(i32::MAX as u64)) => {
                    4 * u64::from(self.instruction_size)
                }
                _ => self.instruction_size.into(),
            };
            total = total.saturating_add(bytes.saturating_mul(times));
        }
        total.min(i32::MAX as u64)
    }
}
