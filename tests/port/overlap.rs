//! Stores whose bytes overlap what the same statement loads.

use crate::targets::{Folder, changed, extended, output, path, port_flag, spec_text, with_spec};

fn frozen() -> String {
    std::fs::read_to_string(path("release/08df153/specs/msp430.md")).unwrap()
}

/// It stores at each multiple of `step` around a load, by pointers and by constant addresses, and prints the bytes.
fn program(types: &[(&str, i32)], step: usize) -> String {
    let mut text =
        "selgen-ir 1\nglobal m size 24 align 8\nproc show() noinline\ntemp i int, sum int\nstart:\ni = 0\nsum = 0\n\
        jump next\nnext:\nsum = ADD(ADD(sum, ADD(sum, sum)), LOADB(ADDP(GLOBAL[m], i)))\n\
        STOREB(ADDP(GLOBAL[m], i), ADD(ADD(i, i), 201))\ni = ADD(i, 1)\nbranch NE(i, 24), next, done\n\
        done:\ncall runtime write_int(int sum)\ncall runtime write_char(int 10)\nreturn\nend\n"
            .to_owned();
    let mut calls = "call proc show()\n".to_owned();
    for &(n, size) in types {
        let values = [format!("LOAD{n}($from)"), format!("ADD{n}(LOAD{n}($to), LOAD{n}($from))")];
        for (index, value) in values.iter().enumerate() {
            let store =
                |to: &str, from: &str| format!("STORE{n}($to, {value})\n").replace("$to", to).replace("$from", from);
            text +=
                &format!("export proc f{n}_{index}(p ptr, q ptr) noinline\nstart:\n{}return\nend\n", store("p", "q"));
            for by in (-size..=size).step_by(step) {
                let (to, from) = (format!("ADDP(GLOBAL[m], {})", 8 + by), "ADDP(GLOBAL[m], 8)");
                calls += &format!("call proc f{n}_{index}(ptr {to}, ptr {from})\ncall proc show()\n");
                calls += &format!("{}call proc show()\n", store(&to, from));
            }
        }
    }
    format!("{text}export proc main() -> int\nstart:\n{calls}return 0\nend\n")
}

#[test]
fn a_store_in_steps_overwrites_nothing_that_it_has_yet_to_load() {
    let folder = Folder::new();
    let (halves, bytes) = (program(&[("", 4), ("64", 8)], 2), program(&[("16", 2), ("", 4)], 1));
    // The interpreter's integers are aligned to their sizes.
    let unaligned = |text: &str| {
        let names = ["LOAD", "LOAD16", "LOAD64", "STORE", "STORE16", "STORE64"];
        names.iter().fold(text.to_owned(), |text, name| text.replace(&format!("{name}("), &format!("{name}[1](")))
    };
    for (text, flag) in [(&halves, folder.spec(&frozen())), (&halves, port_flag("msp430")), (&bytes, port_flag("6502"))]
    {
        let expected = output("run", &folder.file("reference.ir", &unaligned(text)), &["--interpret"]);
        for level in ["-O0", "-O1"] {
            assert_eq!(output("run", &folder.file("a.ir", text), &[&flag, level]), expected, "{flag} {level}");
        }
    }
}

#[test]
fn a_move_between_two_variables_needs_no_register() {
    let folder = Folder::new();
    let text = "selgen-ir 1\nexport global a size 4 align 2\nexport global b size 4 align 2\n\
                export proc main() -> int\nstart:\nSTORE(GLOBAL[a], LOAD(GLOBAL[b]))\nreturn 0\nend\n";
    assert!(output("compile", &folder.file("a.ir", text), &[&folder.spec(&frozen())]).contains("mov 2+b(r2), 2+a(r2)"));
}

#[test]
fn test_tries_operands_that_overlap() {
    let fails = |spec: &str, rule: &str| {
        let line = format!("--line={}", spec.lines().count() + 3);
        let ran = with_spec(&extended(spec, rule), &["test", "spec.md", &line], "");
        assert!(ran.status == Some(1) && ran.stderr.contains("gives a wrong result"), "{}{}", ran.stdout, ran.stderr);
    };
    // These are wrong only if both addresses are the same.
    fails(&frozen(), r#"stmt -> STOREP(a:addr, LOADP(b:addr)) "clr {a}" "bis {b}, {a}""#);
    fails(
        &spec_text("6502"),
        r#"stmt -> STORE8(a:abs, LOAD8(b:abs)) clobber a "lda #0" "sta {a}" "lda {b}" "sta {a}""#,
    );
    // The driver takes one line to be one step. This is wrong only if the two overlap in part.
    let halves = "spell header \".macro move a, b\" \"mov \\\\b, \\\\a\" \"mov 2+\\\\b, 2+\\\\a\" \".endm\"\nspell end";
    fails(
        &changed(&frozen(), &[("spell end", halves)]),
        r#"stmt -> STORE(a:addr, LOAD(b:addr)) size 12 "move {a}, {b}""#,
    );
}
