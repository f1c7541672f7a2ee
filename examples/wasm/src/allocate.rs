//! A minimal register allocator, in place of the one that a real compiler brings.
//!
//! A virtual register lives from the first line of its block that names it to the last. It gets a free register for
//! all that time, or else a place in the frame, and is then carried through a scratch register at each line.

use std::collections::HashMap;
use std::fmt;

/// Prints as `<number bits>`. The width chooses the bits, as in `{r:64}`, and is 32 if not given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Virtual(pub usize);

impl fmt::Display for Virtual {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<{} {}>", self.0, f.width().unwrap_or(32))
    }
}

/// What a register's 32, 64 and 8 bits are called.
type Names = [&'static str; 3];

/// The registers for values. A function saves those that it uses, so they last across calls.
pub const SAVED: [Names; 8] = [
    ["%ebx", "%rbx", "%bl"],
    ["%esi", "%rsi", "%sil"],
    ["%edi", "%rdi", "%dil"],
    ["%r8d", "%r8", "%r8b"],
    ["%r12d", "%r12", "%r12b"],
    ["%r13d", "%r13", "%r13b"],
    ["%r14d", "%r14", "%r14b"],
    ["%r15d", "%r15", "%r15b"],
];

/// No instruction names more than three virtual registers.
const SCRATCH: [Names; 3] = [["%r9d", "%r9", "%r9b"], ["%r10d", "%r10", "%r10b"], ["%r11d", "%r11", "%r11b"]];

/// The virtual registers in a line, each with its text and the index of its width in [`Names`].
fn mentions(line: &str) -> impl Iterator<Item = (Virtual, &str, usize)> {
    line.split(['<', '>']).skip(1).step_by(2).filter_map(|text| {
        let (number, bits): (&str, &str) = text.split_once(' ')?;
        Some((Virtual(number.parse().ok()?), text, ["32", "64", "8"].iter().position(|width| *width == bits)?))
    })
}

/// Appends a block's code on real registers to `output`, and gives the number of spill slots that it needs.
pub fn allocate(code: &[String], spill_slot: impl Fn(usize) -> String, output: &mut String) -> usize {
    let mut last: HashMap<Virtual, usize> = HashMap::new();
    for (at, line) in code.iter().enumerate() {
        last.extend(mentions(line).map(|(register, ..)| (register, at)));
    }
    // For each home, the last line of the value in it. The registers come first, and then the spill slots.
    let mut busy_until: Vec<usize> = Vec::new();
    let mut homes: HashMap<Virtual, usize> = HashMap::new();
    for (at, line) in code.iter().enumerate() {
        let (mut text, mut after): (String, String) = (line.clone(), String::new());
        let mut carried: Vec<usize> = Vec::new();
        let mut previous: Option<usize> = None;
        for (register, mention, width) in mentions(line) {
            // A value is written after the line's operands are read, so it may take the home of one that ends here.
            let home: usize = *homes.entry(register).or_insert_with(|| {
                let free = previous.into_iter().chain(0..busy_until.len()).find(|&home| busy_until[home] <= at);
                let home: usize = free.unwrap_or(busy_until.len());
                busy_until.resize(busy_until.len().max(home + 1), 0);
                busy_until[home] = last[&register];
                home
            });
            previous = Some(home);
            let names: Names = match home.checked_sub(SAVED.len()) {
                None => SAVED[home],
                Some(spill) => match carried.iter().position(|&other| other == spill) {
                    Some(index) => SCRATCH[index],
                    None => {
                        let names: Names = SCRATCH[carried.len()];
                        carried.push(spill);
                        *output += &format!("\tmovl {}, {}\n", spill_slot(spill), names[0]);
                        after += &format!("\tmovl {}, {}\n", names[0], spill_slot(spill));
                        names
                    }
                },
            };
            text = text.replace(&format!("<{mention}>"), names[width]);
        }
        if !SAVED.iter().any(|[name, ..]| text == format!("movl {name}, {name}")) {
            *output += &format!("\t{text}\n{after}");
        }
    }
    busy_until.len().saturating_sub(SAVED.len())
}
