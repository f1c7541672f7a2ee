//! Each kind of file means the same however an editor has saved it, and what cannot be read is named.

use crate::Folder;

const PLAIN: &str = r#"include "more parts/ops" # the operators
for (OP, name) in (ADD, add) (SUB, sub)
  größe -> OP(a:größe, b:größe)
    cost 2 "{name}:{a}:{b}:{out}"
größe -> नमस्ते:NUM cost 1 "li:{नमस्ते}:{out}"
"#;
const OPERATORS: &str = "op NUM/0 # a leaf\n  ADD/2 SUB/2\n";
const MARKDOWN: &str = r#"# Größen

It's prose -> not a rule.

```c
int x;
```

~~~~ selgen
include "more parts/ops"
for (OP, name) in (ADD, add) (SUB, sub)
  größe -> OP(a:größe, b:größe) cost 2 "{name}:{a}:{b}:{out}"
~~~~

1. In a list:

   ```selgen
   größe -> n:NUM cost 1 "li:{n}:{out}"
   ```
"#;
const IBURG: &str = "%{\n/* ü */\n%}\n%term NUM=1 ADD=2 SUB=3\n%%\ngröße: NUM = 1 (1); // ü\n\
    größe: ADD(größe, größe) = 2 (2);\ngröße: SUB(größe, größe) = 3 (2);\n";
const LBURG: &str = r#"%{
/* ü */
%}
%term NUM=1 ADD=2 SUB=3
%%
größe: NUM "li:%a:%c\n" 1 /* ü */
größe: ADD(größe, größe) "add:%0:%1:%c\n" 2
größe: SUB(größe, größe) "sub:%0:%1:%c\n" 2
"#;
const TREES: &str = "# zwei Bäume\nSUB(NUM[नमस्ते], NUM[2])\n  NUM[e\u{301}] # ü\n";
const ASSEMBLY: &str = "li:नमस्ते:R1\nli:2:R2\nsub:R1:R2:R3\n\nli:e\u{301}:R1\n";
const LEADER: &str = "program 'Größe' # ü\nvar 'größe' int\nbegin\n  assign var 'größe' end int 6\n  \
    write int var 'größe' end\n  write \"ü\"\nend\n";
const IR: &str = "# ü\nselgen-ir 1\nstring नमस्ते \"ü\"\nexport proc main() -> int\n  temp größe int\nstart:\n  \
    größe = 6 # ü\n  call runtime write_int(int größe)\n  call runtime write_string(ptr GLOBAL[नमस्ते])\n  return 0\nend\n";

/// The text in each way of saving it, by name.
fn forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    vec![
        ("as it is", text.into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("byte-order mark", windows.clone().into()),
        ("UTF-16", utf16(&windows, u16::to_le_bytes)),
        ("big-endian UTF-16", utf16(&windows, u16::to_be_bytes)),
        (
            "tabs",
            text.replace(' ', "\t")
                .replace("more\t", "more ")
                .replace("\t\t\t`", "\t`")
                .replace("\t\t\tg", "\tg")
                .into(),
        ),
        ("no-break spaces", text.replace(' ', "\u{A0}").replace("more\u{A0}", "more ").into()),
        ("trailing blanks", text.replace('\n', " \t \n").into()),
        ("blank lines", format!("\n{}", text.replace('\n', "\n\n \n")).into()),
        ("no final newline", text.trim_end().into()),
        ("the book's arrow", text.replace("->", "→").into()),
    ]
}

/// Generated code without the line numbers in its comments.
fn without_lines(code: &str) -> Vec<&str> {
    code.lines().map(|line| line.split("spec.md:").next().unwrap()).collect()
}

#[test]
fn specs_give_the_same_covers_and_the_same_matcher() {
    for text in [PLAIN, MARKDOWN, IBURG, LBURG] {
        let mut first = None;
        for ((form, spec), (_, included)) in forms(text).into_iter().zip(forms(OPERATORS)) {
            let folder = Folder::new();
            folder.write("spec.md", spec).write("more parts/ops", included).write("trees", TREES);
            let (print, expected) = if text == IBURG { ("cost", "4\n1\n") } else { ("asm", ASSEMBLY) };
            let ran = folder.shell(&format!("selgen select \"$PWD/spec.md\" trees --print {print}"));
            assert_eq!((&*ran.stderr, &*ran.stdout), ("", expected), "{form}\n{text}");
            let builder = selgen::Builder::new(folder.path("spec.md")).output(folder.path("out.rs"));
            builder.rerun_lines(false).try_build().expect(form);
            let code = folder.read("out.rs");
            assert!(without_lines(first.get_or_insert(code.clone())) == without_lines(&code), "{form}\n{text}");
        }
    }
}

#[test]
fn the_stand_ins_write_c_that_compiles() {
    let host = "typedef struct n { int op; struct n *kids[2]; struct { void *state; } x; } *NODEPTR_TYPE;\n\
        #include <stddef.h>\n#include <stdlib.h>\n#include <stdio.h>\n#define OP_LABEL(p) (p)->op\n\
        #define STATE_LABEL(p) (p)->x.state\n#define STATE_TYPE void *\n#define LEFT_CHILD(p) (p)->kids[0]\n\
        #define RIGHT_CHILD(p) (p)->kids[1]\n#define PANIC printf\n#define FUNC 0\n#define allocate(n, a) malloc(n)\n\
        void fatal(const char *, const char *, int);\n";
    for (tool, text) in [("iburg", IBURG), ("lburg", LBURG)] {
        let folder = Folder::new();
        folder.write("host.h", host);
        for (form, bytes) in forms(text) {
            let line = format!("selgen {tool} in.md out.c && gcc -fsyntax-only -w -include host.h out.c");
            let ran = folder.write("in.md", bytes).shell(&line);
            assert_eq!((ran.status, &*ran.stderr), (Some(0), ""), "{tool}, {form}");
        }
    }
}

#[test]
fn trees_give_the_same_covers_from_a_file_and_from_a_pipe() {
    let folder = Folder::new();
    folder.write("spec", PLAIN).write("more parts/ops", OPERATORS);
    for (form, bytes) in forms(TREES) {
        let ran = folder.write("my trees", bytes).shell("selgen select spec 'my trees'; cat my* | selgen select spec");
        assert_eq!((&*ran.stderr, ran.stdout), ("", ASSEMBLY.repeat(2)), "{form}");
    }
}

#[test]
fn programs_run_and_compile_the_same() {
    for text in [LEADER, IR] {
        let (folder, mut first) = (Folder::new(), None);
        for (form, bytes) in forms(text) {
            let ran = folder.write("my program", bytes).shell("selgen run --interpret \"$PWD/my program\"");
            assert_eq!((&*ran.stderr, &*ran.stdout), ("", "6ü"), "{form}\n{text}");
            let assembly = folder.shell("selgen compile --target riscv64 -O0 <'my program'").ok();
            assert_eq!(first.get_or_insert(assembly.clone()), &assembly, "{form}");
        }
    }
}

#[test]
fn a_no_break_space_in_a_template_is_a_space() {
    let folder = Folder::new();
    folder.write("spec", "include \"a\u{A0}b\"\nr -> k:K \"li\u{A0}{k},\u{202F}0\"").write("a\u{A0}b", "op K/0");
    assert_eq!(folder.shell("echo K[1] | selgen select spec").ok(), "li 1, 0\n");
    folder.write("spec", "include \"c\u{A0}d\"").refuses("selgen gen spec", &["spec:1:9", "holds a no-break space"]);
}

#[test]
fn what_a_word_processor_put_in_is_named() {
    let (spec, trees, program) = ("selgen gen f", "selgen select book f", "selgen compile f");
    for (command, text, place, cause) in [
        (spec, "op K/0\nr -> K “li”", "f:2:8", "curly quote"),
        (spec, "op K/0\nr -> K \"li”", "f:2:11", "curly quote"),
        (spec, "op K/0 ‘+’/2\nr -> K", "f:1:8", "curly quote"),
        (spec, "op K/0 '+’/2\nr -> K", "f:1:10", "curly quote"),
        (spec, "op K/0\nr -> K\nr –> K", "f:3:3", "dash"),
        (spec, "op K/0\nr -> k:K when k in 1…8", "f:2:21", "ellipsis"),
        (spec, "op K/0\nr -> K\u{200B} cost 1", "f:2:7", "invisible character U+200B"),
        (spec, "%term K=1\n%%\nr: K “li” 1", "f:3:6", "curly quote"),
        (spec, "%term K=1\n%%\nr: K \"li” 1", "f:3:6", "curly quote"),
        (trees, "const[“a b”]", "f:1:7", "curly quote"),
        (trees, "const[\"a b”]", "f:1:11", "curly quote"),
        (trees, "‘@’ const[a]", "f:1:1", "curly quote"),
        (trees, "const[−1]", "f:1:7", "dash"),
        (program, "program ‘P’ begin end", "f:1:9", "curly quote"),
        (program, "program 'P’ begin end", "f:1:9", "curly quote"),
        (program, "program 'P' begin write \"a” end", "f:1:25", "curly quote"),
        (program, "selgen-ir 1\nstring s “a”", "f:2:10", "curly quote"),
        (program, "selgen-ir 1\nstring s \"a”", "f:2:10", "curly quote"),
    ] {
        Folder::new().write("f", text).refuses(command, &[place, cause]);
    }
}

#[test]
fn a_missing_or_unclosed_fence_is_named_also_in_an_included_file() {
    let prose = "Some prose, for once.\n".repeat(200);
    for (text, place, cause) in [
        (format!("# Title\n\n{prose}"), "b.md:3:1", "has no `selgen` code fence"),
        ("```\nop K/0\nr -> K\n```".into(), "b.md:1:1", "has no `selgen` code fence"),
        ("# Title\nThe rules:\n\nop K/0\nr -> K".into(), "b.md:2:1", "has no `selgen` code fence"),
        ("~~~selgen\nop K/0\nr -> K\n```".into(), "b.md:1:1", "not closed"),
        ("````selgen\nop K/0\nr -> K\n```".into(), "b.md:1:1", "only ````"),
        ("```c\nint x;\n\n```selgen\nop K/0\nr -> K\n```".into(), "b.md:4:1", "not closed"),
    ] {
        let folder = Folder::new();
        folder.write("a.md", "include \"b.md\"").write("b.md", text);
        folder.refuses("selgen gen b.md", &[place, cause]);
        folder.refuses("selgen gen a.md", &[place, cause]);
    }
}

#[test]
fn a_quoted_name_in_the_ir_keeps_its_bytes() {
    let text = "selgen-ir 1\nglobal \"a\\x0d\" size 1 align 1\nglobal \"a\\n\" size 1 align 1\nglobal \"\\xff\\xfe\" size 1 align 1";
    let printed = Folder::new().write("f", text).shell("selgen compile --emit ir f").ok();
    assert!(text.lines().all(|line| printed.contains(line)), "{printed}");
}

/// `text` with the Latin-1 byte of `é` for each `@`.
fn latin1(text: &str) -> Vec<u8> {
    text.bytes().map(|byte| if byte == b'@' { 0xE9 } else { byte }).collect()
}

#[test]
fn a_byte_that_is_not_utf8_is_passed_over_or_kept_or_named() {
    let folder = Folder::new();
    folder.write("spec", latin1("Caf@\n\n```selgen\nop K/0 # @\nr -> k:K \"ü{k}\"\n```"));
    assert_eq!(folder.write("trees", latin1("K[1] # @")).shell("selgen select spec trees").ok(), "ü1\n");
    folder.write("trees", latin1("K[\"@\"]")).refuses("selgen select spec trees", &["trees:1:4", "byte 0xE9"]);
    folder.write("spec", latin1("op K/0\nr -> K \"@\"")).refuses("selgen gen spec", &["spec:2:9", "byte 0xE9"]);
    for program in [LEADER, IR] {
        folder.write("program", latin1(&program.replace('ü', "@")));
        assert_eq!(folder.shell("selgen run --interpret program | od -An -tx1").ok(), " 36 e9\n");
    }
}

#[test]
fn utf16_without_its_mark_is_refused_by_name() {
    let (spec, trees, program) = ("selgen gen f.md", "selgen select book f.md", "selgen compile f.md");
    let files = [
        (spec, PLAIN),
        (spec, MARKDOWN),
        ("selgen lburg f.md", LBURG),
        (trees, TREES),
        (program, LEADER),
        (program, IR),
    ];
    for (command, text) in files {
        for unit in [u16::to_le_bytes, u16::to_be_bytes] {
            let ran =
                Folder::new().write("f.md", text.encode_utf16().flat_map(unit).collect::<Vec<_>>()).shell(command);
            assert!(ran.status == Some(1) && ran.stderr.contains("needs a byte-order mark"), "{text}\n{}", ran.stderr);
        }
    }
}

#[test]
fn c_text_passes_through_byte_for_byte() {
    // Latin-1, Shift JIS, UTF-8 from the last private-use plane, a byte-order mark, and each kind of line end.
    let c: &[u8] = b"/* \xE9\xA0\x85 \x95\x5C \xF4\x8F\xBF\xA9 \xEF\xBB\xBF \xFF\xFE */\r\nint\ra;\t\n";
    let folder = Folder::new();
    for (command, rule) in [("iburg", "r: K = 1;"), ("lburg", "r: K \"\""), ("gen --lang c", "r: K \"\"")] {
        for mark in ["", "\u{FEFF}"] {
            let middle = format!("%}}\n%term K=1\n%%\n{rule}\n%%\n");
            folder.write("in", [mark.as_bytes(), b"%{\n", c, middle.as_bytes(), c].concat());
            folder.shell(&format!("selgen {command} in > out.c")).ok();
            let out = std::fs::read(folder.path("out.c")).unwrap();
            assert_eq!(out.windows(c.len()).filter(|&window| window == c).count(), 2, "{command}");
        }
    }
}
