//! The IR's text form.

use crate::*;
use selgen_ir::{Family, Op, Type};

#[test]
fn what_is_printed_is_read_back() {
    for path in [files("programs"), files("small")].concat() {
        let first = module_for(&std::fs::read_to_string(&path).unwrap(), layout(4, true, 2), true);
        let second = selgen_ir::read_any(&Source::new("other", first.to_string())).unwrap();
        assert_eq!(first.to_string(), second.to_string(), "{path:?}");
        assert_eq!(output(&first), output(&second), "{path:?}");
    }
}

#[test]
fn any_name_and_any_byte_survives() {
    let first = module(
        "program 'P' var 'a \"\\ #@' int var 'g2' int var int procbody 'main' proc end void var '' real
           extern 'abs' proc int end int begin end extern 'abs' proc char end int
         begin write \"\u{1}é\u{200B}\\n#\" write real 1e999 write real -0.0 write int icall 'abs' char int to char 7 end end",
    );
    assert_eq!(run(&first.to_string()), "\u{1}é\u{200B}\n#inf-0.0000007");
}

#[test]
fn the_example_in_the_manual_runs() {
    assert_eq!(run(&example("ir")), "sum 55\n");
}

/// The manual's row for a family.
fn row(family: Family) -> String {
    let ops = family.members();
    let name = |op: &Op| if op.info().core { format!("**`{op}`**") } else { format!("`{op}`") };
    // A type that differs from one operator to the next is `T`, or `U` if it is what they convert to.
    let letter = |ty: &dyn Fn(Op) -> Type| match ops.iter().all(|&op| ty(op) == ty(ops[0])) {
        true => ty(ops[0]).name(),
        false if ops.iter().all(|&op| ty(op) == op.ty()) => "T",
        false => "U",
    };
    let operands: Vec<_> = (0..ops[0].operands().len()).map(|index| letter(&|op| op.operands()[index])).collect();
    let result = if ops[0].is_store() { String::new() } else { format!(" → {}", letter(&Op::result)) };
    let names: Vec<_> = ops.iter().map(name).collect();
    format!("| {} | {} | {} |", names.join(" "), (operands.join(", ") + &result).trim(), family.meaning())
}

#[test]
fn the_manual_has_a_row_for_each_family_and_no_other() {
    let manual = page("operators");
    let found: Vec<_> = manual.lines().filter(|line| line.starts_with("| `") || line.starts_with("| **`")).collect();
    let rows: Vec<_> = Family::ALL.iter().map(|&family| row(family)).collect();
    assert!(found == rows, "the rows should be:\n{}", rows.join("\n"));
}

#[test]
fn another_layout_is_refused_with_the_right_one() {
    let text = shown("selgen-ir 1\nlayout pointer 4 endian big align int 2 ptr 2 real 2");
    assert!(
        text.contains("t:2:1") && text.contains("layout pointer 8 endian little align int 4 ptr 8 real 8"),
        "{text}"
    );
}

#[test]
fn wrong_lines_are_refused_at_their_place() {
    let cases = [
        ("i = ADD(i, p)", "operand 2 of ADD must be `int`, not `ptr`"),
        ("i = ADD(i)", "expected `,`"),
        ("i = ADDD(i, i)", "no operator `ADDD`"),
        ("i = p", "expected `int`, but TEMPP gives `ptr`"),
        ("i = TEMP[p]", "the temporary is `ptr`, not `int`"),
        ("i = LT(i, i)", "gives `cond`"),
        ("i = 4294967296", "does not fit"),
        ("i = SHL(i, 32)", "from 0 to 31"),
        ("j = 1", "no temporary `j`"),
        ("p = INDEX[3](p, i)", "must be 2, 4 or 8"),
        ("p = SLOT[s]", "no visible slot `s`"),
        ("p = ENV[inner]", "does not enclose this one"),
        ("ADD(i, i)", "expected `void`"),
        ("copy p, p size 6 align 4", "multiple of the alignment"),
        ("call proc outer(int i)", "takes (), not (int)"),
        ("call proc inner()", "does not enclose this one"),
        ("i = call proc outer() -> int", "has no result"),
        ("call extern printf(ptr p, byte i)", "as an `int`"),
        ("check i else bounds", "expected `cond`"),
        ("jump start\nnext:", "first block"),
        ("jump nowhere\nnext:", "no block `nowhere`"),
        ("switch i, 1: next, 1: next else next\nnext:", "two cases"),
        ("return i\nnext:", "has no result"),
        ("slot big size 1073741825 align 1", "limit of 1 GiB"),
        ("slot odd size 4 align 3", "power of two"),
        ("temp i int", "declared twice"),
    ];
    for (line, cause) in cases {
        let found = errors(&format!(
            "selgen-ir 1\nproc f(i int, p ptr)\nstart:\n{line}\nreturn\nend\nextern printf(ptr, ...)
             proc outer()\nslot s size 4 align 4\nb:\nreturn\nend\nproc inner() in outer\nb:\nreturn\nend"
        ));
        assert!(found.len() == 1 && found[0].starts_with("4: ") && found[0].contains(cause), "{line}: {found:?}");
    }
    for (text, error) in [
        ("selgen-ir 2", "1: this selgen reads version 1 of the IR"),
        ("selgen-ir 1\nproc f()\nb:\nend", "3: this block has no exit"),
        ("selgen-ir 1\nproc f()\nreturn\nend", "3: expected a label, `temp`, `slot` or `end`, found `return`"),
        ("selgen-ir 1\nproc f()\nend", "2: a procedure needs at least one block"),
        ("selgen-ir 1\nproc f()\nb:\nreturn", "2: this procedure has no `end`"),
        (
            "selgen-ir 1\nexport proc main()\nb:\nreturn\nend",
            "2: `main` takes nothing, `(int, ptr)` or `(int, ptr, ptr)`, and returns `int`",
        ),
        ("selgen-ir 1\nglobal g size 1 align 1 \"ab\"", "2: there are more bytes than its size"),
    ] {
        assert_eq!(errors(text), [error]);
    }
}

#[test]
fn text_spoilt_anywhere_never_panics() {
    let path = files("programs").into_iter().find(|path| path.ends_with("man_or_boy.ldr")).unwrap();
    let text = module(&std::fs::read_to_string(path).unwrap()).to_string();
    let words: Vec<_> = text.split_inclusive([' ', '(', '[', '\n']).collect();
    let spoilt =
        (0..words.len()).map(|at| [&words[..at], &[words[at * 7 % words.len()]], &words[at + 1..]].concat().concat());
    assert!(spoilt.filter(|text| selgen_ir::read_any(&Source::new("t", text)).is_err()).count() > words.len() / 2);
}
