//! The text of types, symbols, data, calls and control beyond Leader's.

use crate::*;
use selgen_ir::Op;

const ALL: &str = r#"selgen-ir 1
file "a.c"
file "b.h" after 100
extern global stdout
extern global errno thread weak
extern fprintf(ptr, ptr, ...) -> int
extern other(aggregate pair, va_list) -> (int8, aggregate both) symbol "o t" weak hidden
export global table size 40 align 8 weak protected section ".mine" group g "ab" (8: ptr CODE[f], 16: ptr GLOBAL[s] - 2, 2: int16 -3, 4: real32 1.5, 24: ptr BLOCKADDR[f, done], 32: ptr EXTERN[fprintf])
export global counter size 4 align 4 common
export string name "n" symbol "the name"
string s "%lld\n"
proc r(out result_address, list va_list)
start:
  call builtin va_copy(ptr out, ptr list)
  return
end
proc f(p aggregate pair, c short, ...) -> (int64, real32)
  temp a ptr, x int64, h int16
  slot list size 32 align 8
start:
  call builtin va_start(ptr SLOT[list])
  x = call builtin va_arg(ptr SLOT[list]) -> int64
  a = call builtin alloca[16](int64 8) -> ptr
  STORE64[1](a, x)
  h = volatile LOAD16?(a)
  switch x, 0x100000000: next, -1: loop(0, 1) else loop(LOAD64[2](a), 0)
loop(i int64, sum int16):
  call pointer (EXTERN[fprintf])(ptr LOADP(GLOBAL[stdout]), ptr GLOBAL[s], ..., int64 i) returns_twice
  branch LT64(i, 10), loop(ADD64(i, 1), sum), next
next:
  computed BLOCKADDR[done], done, next
done:
  check NE64(i, 10) else bounds @103
  return i, CONSTF32[0x7fc00001]
end
export proc main(argc int, argv ptr) -> int
  temp a int64, b real32
  slot q size 16 align 8
start:
  a, b = call proc f(aggregate pair SLOT[q], short 1, int64 9) -> (int64, real32)
  return 0
end
aggregate pair size 16 align 8 (0: int64, 8: real32 * 2)
aggregate both size 4 align 4 union (0: int, 0: real32)
aggregate opaque size 0 align 1"#;

#[test]
fn all_of_it_is_read_printed_and_read_back() {
    for text in [ALL.to_owned(), format!("\u{feff}{}\r\n", ALL.replace('\n', "\r\n").replace("  ", "\t"))] {
        let first = selgen_ir::read_any(&Source::from_bytes("t", text.as_bytes())).unwrap();
        let second = module(&first.to_string());
        assert_eq!(first.to_string(), second.to_string());
        assert_eq!(
            (&first.globals[2].bytes[..], &first.aggregates),
            (&b"ab\xfd\xff\0\0\xc0\x3f"[..], &second.aggregates)
        );
        assert_eq!([output(&first), output(&second)], ["9\n10\n<b.h:3: error: index out of bounds>"; 2]);
    }
}

#[test]
fn it_never_panics_when_spoilt() {
    let words: Vec<_> = ALL.split_inclusive([' ', '(', '[', ',', '\n']).collect();
    let mut accepted = 0;
    for (at, step) in (0..words.len()).flat_map(|at| [0, 7, 13].map(|step| (at, step))) {
        let other = if step == 0 { "" } else { words[at * step % words.len()] };
        let text = [&words[..at], &[other], &words[at + 1..]].concat().concat();
        if let Ok(mut module) = selgen_ir::read_any(&Source::new("t", text)) {
            assert_eq!(crate::module(&module.to_string()).to_string(), module.to_string());
            module.lower_control();
            assert_eq!(module.validate(), []);
            accepted += 1;
        }
    }
    assert!((1..words.len()).contains(&accepted), "{accepted}");
}

#[test]
fn any_keyword_or_operator_is_still_a_name() {
    let words = "aggregate union global constant thread weak common hidden protected section group symbol after computed \
        builtin pointer returns_twice va_list result_address alloca va_arg int8 int16 int64 real32 short sbyte ushort volatile";
    for name in words.split(' ').chain(Op::ALL.iter().map(|op| op.name())) {
        let text = "selgen-ir 1\nextern N(int) -> int symbol abs\nglobal N size 4 align 4
            proc N(N int) -> int\nslot N size 4 align 4\ns:\njump N\nN:\nN = call extern N(int N) -> int\nN = N
            @STORE(@SLOT[N], N)\nswitch N, 0: N else last\nlast:\nreturn N\nend
            export proc main() -> int\ntemp N int\ns:\nN = call proc N(int -4) -> int\nreturn N\nend";
        assert_eq!(run(&text.replace('N', name).replace('@', "")), "<exit 4>", "{name}");
    }
}

#[test]
fn a_block_takes_its_arguments_all_at_once() {
    let text = "selgen-ir 1\nexport proc main() -> int\ns:\njump l(1, 2, 0)\nl(a int, b int, n int):
        branch LT(n, 3), l(b, a, ADD(n, 1)), done(ADD(MUL(a, 10), b))\ndone(r int):\nreturn r\nend";
    assert_eq!(run(text), "<exit 21>");
}

#[test]
fn an_alignment_that_is_natural_is_none() {
    let text = "selgen-ir 1\nproc f(p ptr)\ns:\nSTORE64[2](p, LOAD64[1](LOADP[16](p)))\nreturn\nend";
    assert!(
        module_for(text, layout(4, true, 2), true).to_string().contains("STORE64(TEMPP[t0], LOAD64[1](LOADP(TEMPP")
    );
}

#[track_caller]
fn is_refused_at(text: &str, line: u32, cause: &str) {
    let found = errors(text);
    assert!(
        found.len() == 1 && found[0].starts_with(&format!("{line}: ")) && found[0].contains(cause),
        "{text}: {found:?}"
    );
}

#[test]
fn wrong_statements_are_refused_at_their_line() {
    let cases = [
        ("w = ADD64(w, i)", "operand 2 of ADD64 must be `int64`, not `int`"),
        ("w = SHL64(w, 64)", "from 0 to 63"),
        ("i = SEXT8TO32(256)", "256 does not fit an `int8`"),
        ("i = F32TOI(1)", "must be `real32`, not `int`"),
        ("w = LOAD64[3](p)", "power of two"),
        ("w = LOAD64[-1](p)", "power of two"),
        ("w = volatile LOAD64[1](p)", "expected `(`"),
        ("p = EXTERN[f]", "no C function `f`"),
        ("p = BLOCKADDR[nowhere]", "no block `nowhere`"),
        ("i, 5", "expected the end of the line"),
        ("i, w = 5", "expected `call`"),
        ("i, i = call proc two() -> (int, int)", "two results go to one temporary"),
        ("i = call proc two() -> int", "returns `int, int`, not `int`"),
        ("i = call proc two() -> (int, int)", "1 temporaries, but 2 results"),
        ("call proc two()", "which the call must take"),
        ("call proc by_value(ptr p)", "takes (aggregate pair), not (ptr)"),
        ("call proc by_value(aggregate other p)", "no aggregate `other`"),
        ("call proc by_value(aggregate pair i)", "expected `ptr`"),
        ("call proc by_value(aggregate pair p, ...)", "not variadic"),
        ("call extern printf()", "takes (ptr), not ()"),
        ("call extern printf(ptr p, short i)", "as an `int`"),
        ("call pointer (i)()", "expected `ptr`"),
        ("call pointer (p)(..., ...)", "expected one of"),
        ("call pointer (p)(..., result_address p)", "cannot go to `...`"),
        ("p = call pointer (p)() -> va_list", "cannot be a result"),
        ("call builtin va_start(ptr p)", "end in `...`"),
        ("call builtin va_arg(ptr p)", "has one result"),
        ("i = call builtin va_arg(ptr p) -> byte", "as an `int`"),
        ("p = call builtin alloca[3](int i) -> ptr", "power of two"),
        ("p = call builtin alloca[8](ptr p) -> ptr", "takes (int), not (ptr)"),
        ("call builtin stack_restore(ptr p) returns_twice", "does not return twice"),
        ("jump one\nnext:", "takes 1 argument, not 0"),
        ("jump next(1)\nnext:", "takes 0 arguments, not 1"),
        ("branch EQ(i, 0), next, one(w) @9\nnext:", "expected `int`, but TEMP64"),
        ("computed p, one\nnext:", "takes 1 argument, not 0"),
        ("computed i, next\nnext:", "expected `ptr`"),
        ("switch TRUNC32TO8(i), 300: next else next\nnext:", "does not fit an `int8`"),
        ("switch TRUNC32TO8(i), 255: next, -1: next else next\nnext:", "two cases"),
        ("switch p else next\nnext:", "expected `int`"),
        ("temp n int", "declared twice"),
    ];
    for (line, cause) in cases {
        let text = format!(
            "selgen-ir 1\nproc f(i int, p ptr, w int64)\nstart:\nreturn\none(n int):\n{line}\nreturn\nend
             extern printf(ptr, ...)\naggregate pair size 8 align 4\nproc two() -> (int, int)\nb:\nreturn 1, 2\nend
             proc by_value(p aggregate pair)\nb:\nreturn\nend"
        );
        is_refused_at(&text, 6, cause);
    }
}

#[test]
fn wrong_declarations_are_refused_at_their_line() {
    let cases = [
        ("aggregate", "expected a name"),
        ("aggregate a size 6 align 4", "multiple of the alignment"),
        ("aggregate a size 4 align 0", "power of two"),
        ("aggregate a size 4 align 4 (2: int)", "ends past"),
        ("aggregate a size 8 align 4 (0: int * 2, 4: byte)", "only a `union`"),
        ("aggregate a size 8 align 4 (0: int * 0)", "no elements"),
        ("aggregate a size 8 align 4 (0: int * 4294967295)", "ends past"),
        ("global g size 8 align 8 weak", "`export` or `extern`"),
        ("global g size 8 align 8 symbol h", "`export` or `extern`"),
        ("global g size 8 align 8 hidden", "has a visibility"),
        ("export global g size 8 align 8 hidden protected", "repeats"),
        ("export global g size 8 align 8 common \"x\"", "no initial data"),
        ("export global g size 8 align 8 common weak", "`weak` is for"),
        ("export global g size 8 align 8 section \"\"", "cannot be empty"),
        ("extern global g section s", "no section"),
        ("extern global g size 1 align 1 \"x\"", "no initial data"),
        ("global g size 8 align 8 (4: ptr GLOBAL[g])", "past the global's size"),
        ("global g size 8 align 8 (4294967295: int 1)", "past the global's size"),
        ("global g size 8 align 8 (0: int 1, 3: byte 1)", "overlaps another"),
        ("global g size 8 align 8 \"ab\" (1: byte 1)", "overlaps the bytes"),
        ("global g size 8 align 8 \"ab\" (0: ptr GLOBAL[g])", "overlaps other data"),
        ("global g size 8 align 8 (0: byte 256)", "does not fit"),
        ("global g size 8 align 8 (0: real 1)", "a point or an exponent"),
        ("global g size 8 align 8 (0: ptr GLOBAL[own])", "thread-local"),
        ("global g size 8 align 8 (0: ptr CODE[inner])", "nested procedure"),
        ("global g size 8 align 8 (0: ptr BLOCKADDR[outer, c])", "no block `c`"),
        ("global g size 0x8000000 align 8 (0x7000000: byte 1)", "limit of 64 MiB"),
        ("extern own()", "`own` is both a thread-local global and a function"),
        ("extern global g symbol own", "`own` is both a thread-local global and a global"),
        ("export global g size 1 align 1 thread symbol own", "`own` is exported twice"),
        ("extern f() thread", "expected the end"),
        ("extern f() common", "`export global`"),
        ("extern f(int, result_address)", "first parameter"),
        ("extern f(..., int)", "must come last"),
        ("export proc f() common\nb:\nreturn\nend", "local, exported or weak"),
        ("proc f()\nb(x int):\nreturn\nend", "first block has no parameters"),
        ("export proc main(argc int) -> int\nb:\nreturn 0\nend", "`main` takes"),
        ("file \"b\" after 0", "from 1 to"),
    ];
    for (line, cause) in cases {
        let text = format!(
            "selgen-ir 1\nexport global own size 4 align 4 thread\n{line}
             proc outer()\nb:\nreturn\nend\nproc inner() in outer\nb:\nreturn\nend"
        );
        is_refused_at(&text, 3, cause);
    }
    let narrow = "selgen-ir 1\nlayout pointer 2 endian big align int 2 ptr 2 real 2\nglobal g size 2 align 2 (0: ptr GLOBAL[g] + 65536)";
    assert!(
        selgen_ir::read_any(&Source::new("t", narrow)).unwrap_err()[0].message().contains("does not fit a pointer")
    );
}

#[test]
fn a_block_may_not_share_a_parameter() {
    let mut module = module("selgen-ir 1\nproc f(a int)\ns:\njump b(1)\nb(c int):\nreturn\nend");
    module.procedures[0].blocks[1].params = vec![module.procedures[0].params[0].temp];
    assert_eq!(module.validate()[0].1, "a block's parameter is also another parameter");
}

/// A search for each label, edge or value would not end.
#[test]
fn many_labels_edges_and_values_are_read() {
    const COUNT: usize = 15_000;
    let each = |item: &dyn Fn(usize) -> String| (0..COUNT).map(item).collect::<String>();
    let text = format!(
        "selgen-ir 1\nconstant t size {} align 8 (0: int64 0{})\nexport proc main() -> int\ns:\ncomputed LOADP(ADDP(GLOBAL[t], 48)){}
        {}pick(n int):\nswitch n{} else done(0)\ndone(r int):\nreturn r\nend",
        8 * COUNT + 8,
        each(&|n| format!(", {}: ptr BLOCKADDR[main, l{n}]", 8 * (COUNT - n))),
        each(&|n| format!(", l{n}")),
        each(&|n| format!("l{n}:\njump pick({n})\n")),
        each(&|n| format!(", {n}: done({})", COUNT - n)),
    );
    assert_eq!(run(&text), "<exit 6>");
}
