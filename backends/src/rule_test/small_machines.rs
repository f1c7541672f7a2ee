//! Tests the declarations that no rule stands for: `static frames`, and the size of a return stack.

use super::Runner;
use super::compare::{Comparison, compare};
use super::report::table;
use crate::Level;
use crate::frame::bare::ROUTINE_LEVELS;
use crate::target::Target;
use selgen::grammar::Grammar;
use selgen_source::Diagnostic;

/// Each level keeps a letter in its frame across its calls, and one in a temporary.
const FRAMES: &str = "selgen-ir 1
extern putchar(int)
proc leaf(letter int)
  slot own size 300 align 1
start:
  volatile STOREB(SLOT[own], letter)
  volatile STOREB(ADDP(SLOT[own], 299), letter)
  letter = volatile LOADB(ADDP(SLOT[own], 299))
  call extern putchar(int letter)
  return
end
proc middle(letter int)
  slot kept size 1 align 1
start:
  volatile STOREB(SLOT[kept], ADD(letter, 1))
  call proc leaf(int ADD(letter, 2))
  call extern putchar(int letter)
  letter = volatile LOADB(SLOT[kept])
  call extern putchar(int letter)
  return
end
export proc main() -> int
start:
  call proc middle(int 97)
  call proc leaf(int 120)
  call extern putchar(int 10)
  return 0
end
";

/// It goes so many levels down, with no frames, and comes back.
fn descent(levels: u64) -> String {
    format!(
        "selgen-ir 1\nextern putchar(int)\nglobal left size 4 align 4 (0: int {levels})\n\
         proc down()\nstart:\nSTORE(GLOBAL[left], ADD(LOAD(GLOBAL[left]), -1))\n\
         branch NE(LOAD(GLOBAL[left]), 0), deeper, bottom\ndeeper:\ncall proc down()\n\
         STORE(GLOBAL[left], ADD(LOAD(GLOBAL[left]), 1))\nreturn\n\
         bottom:\ncall extern putchar(int 33)\nreturn\nend\n\
         export proc main() -> int\nstart:\ncall proc down()\n\
         call extern putchar(int SELECT(EQ(LOAD(GLOBAL[left]), {}), 46, 63))\ncall extern putchar(int 10)\nreturn 0\nend\n",
        levels - 1
    )
}

/// The levels that the program above needs beside those that it counts.
const UNCOUNTED: u64 = 8;

/// An error for each of the two declarations that the machine does not live up to.
pub fn test(grammar: &Grammar, target: &Target, runner: &dyn Runner) -> Result<Vec<Diagnostic>, Diagnostic> {
    let description = &target.description;
    let levels: u64 =
        description.convention.return_stack.map_or(0, |bytes| bytes / target.layout().pointer_size).into();
    let depth: u64 = levels.saturating_sub(ROUTINE_LEVELS + UNCOUNTED);
    let programs: [(bool, [&str; 2], String, String); 2] = [
        (description.has_static_frames, ["static", "frames"], FRAMES.to_owned(), "with static frames".to_owned()),
        (depth > 0, ["return", "address"], descent(depth.max(1)), format!("whose calls nest {depth} deep")),
    ];
    let mut errors: Vec<Diagnostic> = Vec::new();
    for (_, [keyword, next], text, what) in programs.into_iter().filter(|program| program.0) {
        let Some(Comparison { fault: Some(fault), .. }) = compare(target, runner, &text, Level::O0, None)? else {
            continue;
        };
        let mut error: Diagnostic = Diagnostic::error(format!("a program {what} {}", fault.what));
        let clauses = grammar.declarations.iter().filter(|clause| clause.keyword.is(keyword));
        if let Some(clause) = clauses.into_iter().find(|clause| selgen::spec::Cursor::of(clause).sees(0, next)) {
            error = error.at(clause.keyword.span.clone());
        }
        errors.push(error.help(format!("this declaration says that it works:{}", table(fault.details))));
    }
    Ok(errors)
}
