//! Tests what a spec says of interrupt handlers.
//!
//! Some procedures, the *victims*, keep values in all registers and branch on the flags. Their program runs once as it is,
//! and once with the spec's `interrupt raise` before each of their instructions. The handler changes all that it can, and
//! both runs must print the same. A last program measures how much an interrupt puts on the stack.

use super::{Report, Run, Runner, harness, table};
use crate::abi::convention::return_address_size;
use crate::pipeline::{Compiled, compile_in_full};
use crate::target::Target;
use crate::target::description::{Action, Class, Description, Piece};
use crate::target::interrupts::{ENABLE, MASK, MOST_STACK, RESTORE, Raise};
use crate::{Error, Level, Options, compile};
use selgen::grammar::Grammar;
use selgen_ir::{Scalar, Type};
use selgen_operators::DriverOp;
use selgen_source::{Diagnostic, Span};

/// The line that stands where an interrupt may be raised.
const MARK: &str = "selgen_raise_here";
const VICTIM: &str = "selgen_victim";
const HANDLER: &str = "selgen_handler";
/// The first of the labels that the lines of `interrupt raise` get.
const FIRST_LABEL: u32 = 700_000;
/// The most values of one type that are kept alive.
const MOST_VALUES: usize = 40;
/// Between them, these go both ways on each of the usual flags.
const COMPARISONS: [&str; 6] = ["EQ(a, b)", "EQ(a, c)", "LT(a, b)", "LT(b, a)", "LTU(a, b)", "LTU(b, a)"];

/// Adds what it finds to the report.
pub fn test(grammar: &Grammar, target: &Target, runner: &dyn Runner, report: &mut Report) -> Result<(), Diagnostic> {
    let interrupts = &target.description.interrupts;
    if interrupts.ends(None).is_none() {
        return Ok(());
    }
    let blame = |words: &[&str], message: &str, help: String| {
        let clauses = grammar.declarations.iter().filter(|it| it.keyword.is("interrupt") || it.keyword.is("routine"));
        let places = clauses.filter_map(|it| it.tokens.first()).filter(|first| words.iter().any(|word| first.is(word)));
        let places: Vec<Span> = places.map(|first| first.span.clone()).collect();
        places.into_iter().fold(Diagnostic::error(message), |error, place| error.label(place, "")).help(help)
    };
    let marked: Target = with_marks(target, false);
    for calls in [false, true] {
        let module = harness::read("handlers.ir", &program(target, calls), target);
        let assembly: Result<String, Error> = module.and_then(|module| compile(module, &marked, &Options::default()));
        let assembly: String = match assembly {
            Ok(assembly) => assembly,
            Err(error) => {
                report.notes.push(format!("interrupt handlers are not proved: {}", error.message()));
                return Ok(());
            }
        };
        let expected: Vec<u8> = match runner.run(&raised(&assembly, target, None))? {
            Run::Ended { output, was_killed: false, .. } if output.ends_with(b".") => output,
            run => {
                let message: &str = "a program that has an interrupt handler does not work, even with no interrupt";
                report.errors.push(blame(&["entry", "exit", "vectors", ENABLE, MASK, RESTORE], message, ending(&run)));
                return Ok(());
            }
        };
        let Some(raise) = &interrupts.raise else {
            report.notes.push("interrupt handlers are assembled but not run: the spec has no `interrupt raise`".into());
            return Ok(());
        };
        let run: Run = runner.run(&raised(&assembly, target, Some(raise)))?;
        let which: &str = if calls { "calls a procedure" } else { "calls nothing" };
        let ends: &[&str] = &["entry", "exit", "saved"];
        let (words, message): (&[&str], &str) = match &run {
            Run::Refused { .. } => (&["raise"], "the tools refuse the lines that raise an interrupt"),
            Run::Ended { output, .. } if output.len() == expected.len() && output.ends_with(b".") => {
                let differs = |line: usize| nth_line(output, line) != nth_line(&expected, line);
                match nth_line(output, 2) {
                    [b'0', ..] => (&["raise", "vectors"], "an interrupt is raised, and its handler does not run"),
                    _ if differs(0) => (ends, "an interrupt handler changes a register of the code that it interrupts"),
                    _ if differs(1) => (ends, "an interrupt handler changes the flags of the code that it interrupts"),
                    [_, b'0', ..] => (&["entry", "exit"], "no interrupt comes after the first handler has ended"),
                    [_, _, b'1', ..] => (&[MASK, RESTORE], "a handler runs while interrupts are masked"),
                    [_, _, _, b'0', ..] => (&[MASK, RESTORE], "interrupts stay masked after they are restored"),
                    _ => continue,
                }
            }
            _ => (&["entry", "exit", "saved", "vectors", "raise"], "a program does not go on after an interrupt"),
        };
        let help: String =
            format!("with a handler that {which}, and an interrupt before each instruction{}", ending(&run));
        report.errors.push(blame(words, message, help));
        return Ok(());
    }
    match stack_taken(target, runner)? {
        None => report.notes.push(
            "`interrupt stack` is not proved: the handler was not found below the interrupted code's frame".into(),
        ),
        Some(taken) => {
            let declared: u64 = interrupts.stack.unwrap_or(return_address_size(target)).into();
            // To declare more is safe, as long as the handler's frame stays aligned.
            if declared < taken || !(declared - taken).is_multiple_of(target.description.convention.stack_align.into())
            {
                let message: String =
                    format!("an interrupt and its entry put {taken} bytes on the stack, not {declared}");
                let place: &str = if interrupts.stack.is_some() { "stack" } else { "exit" };
                report.errors.push(blame(&[place], &message, format!("write `interrupt stack {taken}`")));
            }
        }
    }
    Ok(())
}

/// The bytes that the processor and the entry put on the stack. The victim is interrupted just before it calls `note`, and
/// the handler calls that too, so the two frames of `note` are as far apart as the handler's is high.
fn stack_taken(target: &Target, runner: &dyn Runner) -> Result<Option<u64>, Diagnostic> {
    let interrupts = &target.description.interrupts;
    let Some(raise) = &interrupts.raise else { return Ok(None) };
    let put: &str = if target.is_bare() { "put" } else { "putchar" };
    let vector: String = raise.vector.map_or(String::new(), |it| it.to_string());
    let (declaration, enable): (String, &str) = match raise.is_maskable {
        true => (format!("extern enable() symbol {ENABLE}\n"), "call extern enable()\n"),
        false => (String::new(), ""),
    };
    let digit = |shift: u32| format!("call extern put(int ADD(AND(SHRU(n, {shift}), 15), 97))\n");
    let text: String = format!(
        "selgen-ir 1\nextern put(int) symbol {put}\n{declaration}global last size 8 align 8\nglobal inner size 8 align 8\n\
         export proc {VICTIM}() noinline\nstart:\ncall proc note()\nreturn\nend\n\
         proc note() noinline\nslot own size 1 align 1\nstart:\nvolatile STOREP(GLOBAL[last], SLOT[own])\nreturn\nend\n\
         export proc {HANDLER}() interrupt {vector}\nstart:\ncall proc note()\n\
         STOREP(GLOBAL[inner], LOADP(GLOBAL[last]))\nreturn\nend\n\
         export proc main() -> int\ntemp n int, p ptr, q ptr\nstart:\n{enable}call proc {VICTIM}()\n\
         p = volatile LOADP(GLOBAL[last])\nq = volatile LOADP(GLOBAL[inner])\nn = SUB(PTOI(p), PTOI(q))\n\
         {}call extern put(int 46)\nreturn 0\nend\n",
        (0..8).rev().map(|place| digit(4 * place)).collect::<String>()
    );
    let options: Options = Options { level: Level::O0, ..Options::default() };
    let compiled = harness::read("handlers.ir", &text, target)
        .and_then(|module| compile_in_full(module, &with_marks(target, true), &options));
    let Ok(Compiled { assembly, handler_frame: Some(frame), .. }) = compiled else { return Ok(None) };
    let Run::Ended { output, .. } = runner.run(&raised(&assembly, target, Some(raise)))? else { return Ok(None) };
    let Some([digits @ .., b'.']) = output.last_chunk::<9>() else { return Ok(None) };
    let height: u64 = digits.iter().fold(0, |sum, &digit| sum << 4 | u64::from(digit.wrapping_sub(b'a') & 15));
    let declared: u64 = interrupts.stack.unwrap_or(return_address_size(target)).into();
    Ok((declared + height).checked_sub(frame).filter(|&taken| taken <= MOST_STACK.into()))
}

fn nth_line(output: &[u8], index: usize) -> &[u8] {
    output.split(|&byte| byte == b'\n').nth(index).unwrap_or_default()
}

fn ending(run: &Run) -> String {
    match run {
        Run::Refused { messages } => table(messages.lines().take(6).map(|line| ("tools", line.trim().to_owned()))),
        Run::Ended { output, .. } if output.ends_with(b".") => String::new(),
        Run::Ended { ending, .. } => table([("ended", ending.clone())]),
        Run::Hung(_) => table([("ended", "never".to_owned())]),
    }
}

/// The target whose rules print a [`MARK`] wherever other instructions may come between theirs, or only before calls.
fn with_marks(target: &Target, only_calls: bool) -> Target {
    use DriverOp::{Branch, Call, Jump, Return, Table, TableRel};
    let mut description: Description = target.description.clone();
    let lines: usize = description.interrupts.raise.as_ref().map_or(0, |raise| raise.lines.len());
    for rule in &mut description.rules {
        if matches!(description.nonterminals[rule.nonterminal].class, Class::Text)
            || only_calls && !target.is_rule_for(rule, Call)
        {
            continue;
        }
        // A mark is no instruction, so it must not fill a delay slot.
        (rule.conduct.shuns_slots, rule.conduct.is_split) = (true, false);
        // What follows a jump may be its delay slot, and a template may count its own bytes.
        let is_branch: bool = target.is_rule_for(rule, Branch);
        let jumps = |piece: &Piece| match *piece {
            Piece::Operand(index, _) => is_branch && index + 1 == rule.operands.len(),
            ref piece => matches!(piece, Piece::Label(_)),
        };
        let is_whole: bool =
            [Call, Jump, Return, Table, TableRel].iter().any(|&op| target.is_rule_for(rule, op)) || counts_bytes(rule);
        let last: Option<usize> =
            if is_whole { Some(0) } else { rule.lines.iter().position(|it| it.iter().any(jumps)) };
        for index in (0..last.map_or(usize::MAX, |last| last + 1).min(rule.lines.len())).rev() {
            rule.lines.insert(index, vec![Piece::Text(MARK.to_owned())]);
            rule.size += lines as u32 * description.instruction_size;
        }
    }
    // Only the victims are as large as their rules now say.
    (description.bare.memory_size, description.bare.code_memory) = (None, Default::default());
    target.with_description(description)
}

/// Whether a rule has an address such as `*+4`.
fn counts_bytes(rule: &Action) -> bool {
    let is_relative =
        |text: &str| ["*+", "*-", ".+", ".-", "$+", "$-"].iter().any(|it| text.replace(' ', "").contains(it));
    rule.lines.iter().flatten().any(|piece| matches!(piece, Piece::Text(text) if is_relative(text)))
}

/// The assembly with these lines at the victims' marks, and nothing at the others.
fn raised(assembly: &str, target: &Target, raise: Option<&Raise>) -> String {
    let spelling = &target.description.spelling;
    let (mut text, mut is_victim, mut number): (String, bool, u32) = (String::new(), false, FIRST_LABEL);
    for line in assembly.lines() {
        is_victim = !line.is_empty() && (is_victim || !line.starts_with('\t') && line.contains(VICTIM));
        if !line.contains(MARK) {
            text.extend([line, "\n"]);
        } else if let Some(raise) = raise.filter(|_| is_victim) {
            number += 1;
            let mut lines: String = String::new();
            raise.lines.write(
                &mut lines,
                "",
                &[&spelling.symbol.inline(&[&HANDLER]), &spelling.local.inline(&[&number])],
            );
            lines.lines().for_each(|line| text.extend([if line.ends_with(':') { "" } else { "\t" }, line, "\n"]));
        }
    }
    text
}

/// A procedure that loads as many values as there are registers, and only then stores them.
fn shuffle(target: &Target, heading: &str, from: &str, to: &str, first: &str) -> (String, u32) {
    let (mut temps, mut loads, mut stores, mut offset): (String, String, String, u32) = Default::default();
    for ty in target.types().filter(|&ty| matches!(ty, Type::Int | Type::Ptr | Type::Real | Type::Int8)) {
        let (load, store) = (Scalar::of(ty).load(), Scalar::of(ty).store());
        offset = offset.next_multiple_of(target.size(ty));
        // One type at a time, so that each fills all its registers.
        for _ in 0..target.home_holder(ty).registers.len().min(MOST_VALUES) {
            temps += &format!("temp v{offset} {ty}\n");
            loads += &format!("v{offset} = volatile {load}(ADDP(GLOBAL[{from}], {offset}))\n");
            stores += &format!("volatile {store}(ADDP(GLOBAL[{to}], {offset}), v{offset})\n");
            offset += target.size(ty);
        }
        loads += &std::mem::take(&mut stores);
    }
    (format!("{heading}\ntemp n int\n{temps}start:\n{first}{loads}return\nend\n"), offset)
}

/// The program prints three lines: what the victims have moved, which ways they have branched, and digits that are 1 if a
/// handler has run. Those are for the victims, for a further one, and for one while interrupts are masked and restored.
fn program(target: &Target, calls: bool) -> String {
    let Description { interrupts, .. } = &target.description;
    let put: &str = if target.is_bare() { "put" } else { "putchar" };
    let vector: String =
        interrupts.raise.as_ref().and_then(|raise| raise.vector).map_or(String::new(), |it| it.to_string());
    let (victim, size) = shuffle(target, &format!("export proc {VICTIM}() noinline"), "input", "output", "");
    let notes: &str = "n = volatile LOAD(GLOBAL[other])\nvolatile STORE(GLOBAL[junk], ADD(n, 1))\nvolatile STOREB(GLOBAL[has_run], 49)\n";
    let handler: String = format!("export proc {HANDLER}() interrupt {vector}");
    let mut text: String = format!("selgen-ir 1\nextern put(int) symbol {put}\n{victim}");
    for (name, first) in [("input", 0x31), ("other", 0x42)] {
        let bytes: String = (0..size.max(12)).map(|at| format!("\\x{:02x}", first + (at * 7 + at / 4) % 13)).collect();
        text += &format!("global {name} size {} align 8 \"{bytes}\"\n", size.max(12));
    }
    text += &format!("global output size {size} align 8\nglobal junk size {size} align 8\n");
    text +=
        "global has_run size 1 align 1\nglobal way size 1 align 1\nglobal pair size 8 align 8 (0: int -2, 4: int 1)\n";
    if calls {
        text += &shuffle(target, "proc work() noinline", "other", "junk", notes).0;
        text += &format!("{handler}\nstart:\ncall proc work()\nreturn\nend\n");
    } else {
        text += &shuffle(target, &handler, "other", "junk", notes).0;
    }
    for (index, kind) in interrupts.kinds.iter().filter_map(|kind| kind.name.as_ref()).enumerate() {
        let kind: String = kind.bytes().map(|byte| format!("\\x{byte:02x}")).collect();
        text += &format!("proc kind{index}() interrupt \"{kind}\"\nstart:\nreturn\nend\n");
    }
    let show = |name: &str| format!("n = volatile LOADB(GLOBAL[{name}])\ncall extern put(int n)\n");
    let (clear, mut branches): (&str, String) = ("volatile STOREB(GLOBAL[has_run], 48)\n", String::new());
    for (index, comparison) in COMPARISONS.iter().enumerate() {
        text += &format!(
            "export proc {VICTIM}_{index}() noinline\ntemp a int, b int, c int\nstart:\na = volatile LOAD(GLOBAL[pair])\n\
             b = volatile LOAD(ADDP(GLOBAL[pair], 4))\nc = volatile LOAD(GLOBAL[pair])\nbranch {comparison}, yes, no\n\
             yes:\nvolatile STOREB(GLOBAL[way], 121)\nreturn\nno:\nvolatile STOREB(GLOBAL[way], 110)\nreturn\nend\n"
        );
        branches += &format!("call proc {VICTIM}_{index}()\n{}", show("way"));
    }
    let (again, has_run): (String, String) = (format!("{clear}call proc {VICTIM}_0()\n"), show("has_run"));
    let (mut enable, mut masked): (&str, String) = ("", String::new());
    if interrupts.raise.as_ref().is_some_and(|raise| raise.is_maskable) {
        text += &format!("extern enable() symbol {ENABLE}\n");
        enable = "call extern enable()\n";
        if target.description.has_routine(MASK) {
            text += &format!("extern mask() -> int symbol {MASK}\nextern restore(int) symbol {RESTORE}\n");
            masked = format!(
                "outer = call extern mask() -> int\nn = call extern mask() -> int\ncall extern restore(int n)\n\
                 {again}{has_run}call extern restore(int outer)\ncall proc {VICTIM}_0()\n{has_run}"
            );
        }
    }
    text + &format!(
        "export proc main() -> int\ntemp n int, outer int, p ptr\nstart:\n{clear}{enable}call proc {VICTIM}()\n\
         p = GLOBAL[output]\njump more\nmore:\nn = volatile LOADB(p)\ncall extern put(int ADD(AND(n, 63), 48))\n\
         p = ADDP(p, 1)\nbranch NEP(p, ADDP(GLOBAL[output], {size})), more, rest\nrest:\ncall extern put(int 10)\n\
         {branches}call extern put(int 10)\n{has_run}{again}{has_run}{masked}call extern put(int 46)\nreturn 0\nend\n"
    )
}
