//! What `-O1` does around selection: sibling calls, shrink-wrapping, layout, reused flags and folded spills. Each is seen
//! in the code, and the program still prints what the interpreter does.

use crate::{Folder, instructions, on_each_target, on_targets, output, selgen};

on_each_target!(
    sibling_calls_take_no_stack,
    musttail_is_honoured_at_each_level,
    musttail_passes_on_a_narrow_result,
    a_parameter_whose_address_is_passed_outlives_the_call,
    early_exits_come_before_the_prologue,
    a_computed_jump_is_one_table_and_is_repeated
);
on_targets!(flags_are_reused: aarch64 m68k x86_64);
on_targets!(spills_are_folded: m68k x86_64);

/// A module with these procedures, and a `main` with this body in which `show(TREE)` prints an `int`.
fn program(procedures: &str, main: &str) -> String {
    let main = main.replace("show(", "call extern printf(ptr GLOBAL[line], int ");
    format!(
        "selgen-ir 1\nextern printf(ptr, ...) -> int\nstring line \"%d\\n\"\n{procedures}\n\
         export proc main() -> int\ntemp r int\nstart:\n{main}\nreturn 0\nend\n"
    )
}

/// Statements that show what each call returns.
fn showing(calls: &[&str]) -> String {
    calls.iter().map(|call| format!("r = call proc {call} -> int\nshow(r)\n")).collect()
}

/// The code of a program that prints the same when it is compiled and when it is interpreted.
fn agreeing(target: &str, text: &str) -> String {
    let folder = Folder::new();
    let (file, flags) = (folder.file("program.ir", text), ["--target", target, "-O1"]);
    assert_eq!(output("run", &file, &flags), output("run", &file, &["--interpret"]));
    output("compile", &file, &flags)
}

fn count(code: &[&str], is_counted: impl Fn(&str) -> bool) -> usize {
    code.iter().filter(|line| is_counted(line)).count()
}

fn is_jump(line: &str) -> bool {
    ["jmp .L", "jra .L", "j .L", "b .L"].iter().any(|start| line.starts_with(start))
}

/// Ten million calls would overflow any of the stacks. The address of a slot must keep its frame alive, though.
fn sibling_calls_take_no_stack(target: &str) {
    let text = program(
        "global hook size 8 align 8 (0: ptr CODE[ping])
         export proc ping(n int, a int, b int) -> int noinline\ntemp r int\nstart:\nbranch EQ(n, 0), done, more
         done:\nreturn SUB(a, b)\nmore:\nr = call proc pong(int ADD(n, -1), int a, int ADD(b, 3)) -> int\nreturn r\nend
         export proc pong(n int, a int, b int) -> int noinline\ntemp r int, p ptr\nstart:\np = volatile LOADP(GLOBAL[hook])
         r = call pointer (p)(int n, int b, int a) -> int\nreturn r\nend
         export proc peek(p ptr) -> int noinline\nslot junk size 64 align 4\ntemp n int\nstart:\nn = 0\njump fill
         fill:\nvolatile STORE(ADDP(SLOT[junk], n), -1)\nn = ADD(n, 4)\nbranch LT(n, 64), fill, done
         done:\nreturn LOAD(p)\nend
         export proc lend(p ptr) -> int noinline\nslot own size 4 align 4\ntemp r int\nstart:\nSTORE(SLOT[own], 77)
         r = call proc peek(ptr SLOT[own]) -> int\nreturn r\nend",
        &showing(&["ping(int 5000001, int 10, int 0)", "lend(ptr GLOBAL[hook])"]),
    );
    assert_eq!(output("run", &Folder::new().file("deep.ir", &text), &["--target", target, "-O1"]), "-7\n77\n");
}

/// Above a frame pointer, the slot is the argument itself, where a sibling call would store its own.
fn a_parameter_whose_address_is_passed_outlives_the_call(target: &str) {
    let procedures = "export proc peek(p ptr) -> int noinline\nstart:\nreturn LOAD(ADDP(p, -3))\nend
        export proc lend(x int) -> int noinline\nslot own size 4 align 4\ntemp r int\nstart:\nSTORE(SLOT[own], x)
        r = call proc peek(ptr ADDP(SLOT[own], 3)) -> int\nreturn r\nend";
    agreeing(target, &program(procedures, &showing(&["lend(int 77)"])));
}

/// `atoi` stands for a function that leaves other bits above a narrow result, where the convention allows that.
fn musttail_passes_on_a_narrow_result(target: &str) {
    let digits = if target == "riscv64" { "-07" } else { "761" };
    let text = format!(
        "@line = private constant [7 x i8] c\"%d %d\\0A\\00\"
        @digits = private constant [4 x i8] c\"{digits}\\00\"
        declare i32 @printf(ptr, ...)
        declare signext i8 @atoi(ptr)
        define internal signext i8 @small(ptr %p) noinline {{
          %r = musttail call signext i8 @atoi(ptr %p)
          ret i8 %r
        }}
        define internal i1 @odd(i32 %n) noinline {{
          %r = trunc i32 %n to i1
          ret i1 %r
        }}
        define internal i1 @even(i32 %n) noinline {{
          %m = add i32 %n, 1
          %r = musttail call i1 @odd(i32 %m)
          ret i1 %r
        }}
        define i32 @main() {{
          %s = call signext i8 @small(ptr @digits)
          %a = sext i8 %s to i32
          %e = call i1 @even(i32 6)
          %b = zext i1 %e to i32
          call i32 (ptr, ...) @printf(ptr @line, i32 %a, i32 %b)
          ret i32 0
        }}\n"
    );
    let folder = Folder::new();
    for level in ["-O0", "-O1"] {
        assert_eq!(output("run", &folder.file("narrow.ll", &text), &["--target", target, level]), "-7 1\n");
    }
}

#[test]
fn a_tail_call_passes_on_the_address_of_its_result() {
    let text = "selgen-ir 1\nextern fill(result_address, int)
        export proc next(to result_address, n int)\nstart:\ncall extern fill(result_address to, int ADD(n, 1)) tail\nreturn\nend\n";
    let folder = Folder::new();
    for level in ["-O0", "-O1"] {
        let assembly = output("compile", &folder.file("big.ir", text), &["--target=x86_64", level]);
        assert_eq!(instructions(&assembly, "next").last(), Some(&"jmp fill@PLT"), "{assembly}");
    }
}

/// The parameters stay where they are, however long the procedure is. There are too few registers to store them again.
#[test]
fn a_tail_call_leaves_unchanged_arguments_on_the_stack() {
    let each = |text: &str| (0..20).map(|index| text.replace('%', &index.to_string())).collect::<Vec<_>>().join(", ");
    let text = format!(
        "selgen-ir 1\nglobal cell size 4 align 4\nextern far({}) -> int\nexport proc near({}) -> int\ntemp r int\nstart:
        {}r = call extern far({}) -> int tail\nreturn r\nend\n",
        each("int"),
        each("v% int"),
        "volatile STORE(GLOBAL[cell], v0)\n".repeat(600),
        each("int v%")
    );
    let assembly = output("compile", &Folder::new().file("long.ir", &text), &["--target=m68k", "-O1"]);
    assert!(instructions(&assembly, "near").last().is_some_and(|line| line.contains(" far")), "{assembly}");
}

const MUSTTAIL: &str = "
@line = private constant [4 x i8] c\"%d\\0A\\00\"
declare i32 @printf(ptr, ...)
define i32 @turn(i32 %n, i32 %a, i32 %b, i32 %c, i32 %d, i32 %e, i32 %f, i32 %g) noinline {
  %own = alloca i32
  store i32 %n, ptr %own
  %left = call i32 @less(ptr %own)
  %done = icmp slt i32 %left, 0
  br i1 %done, label %stop, label %more
stop:
  ret i32 %a
more:
  %r = musttail call i32 @turn(i32 %left, i32 %b, i32 %c, i32 %d, i32 %e, i32 %f, i32 %g, i32 %a)
  ret i32 %r
}
define i32 @less(ptr %p) noinline {
  %n = load i32, ptr %p
  %m = sub i32 %n, 1
  ret i32 %m
}
define i32 @main() {
  %r = call i32 @turn(i32 2000000, i32 0, i32 1, i32 2, i32 3, i32 4, i32 5, i32 6)
  call i32 (ptr, ...) @printf(ptr @line, i32 %r)
  ret i32 0
}
";

fn musttail_is_honoured_at_each_level(target: &str) {
    let folder = Folder::new();
    for level in ["-O0", "-O1"] {
        assert_eq!(output("run", &folder.file("turn.ll", MUSTTAIL), &["--target", target, level]), "2\n");
    }
}

#[test]
fn a_tail_call_that_cannot_be_made_is_refused() {
    let folder = Folder::new();
    let old = format!("--spec={}", crate::path("release/08df153/specs/x86_64.md").display());
    let eight = "int 1, int 2, int 3, int 4, int 5, int 6, int 7, int 8";
    for (flag, arguments, result, cause) in [
        (&*old, "int 1", "r", "the spec has no rule for `TAILCALL`"),
        ("--target=x86_64", "int 1", "ADD(r, 1)", "its result must still be converted or moved"),
        ("--target=x86_64", eight, "r", "its arguments take more stack than the caller's"),
        ("--target=x86_64", "ptr SLOT[own]", "r", "an argument is in the caller's frame"),
    ] {
        let text = format!(
            "selgen-ir 1\nexport proc f(p ptr) -> int\nslot own size 4 align 4\ntemp r int\nstart:\n\
             r = call pointer (p)({arguments}) -> int tail\nreturn {result}\nend\n"
        );
        let ran = selgen("compile", &folder.file("tail.ir", &text), &[flag]);
        assert!(
            ran.status == Some(1) && ran.stderr.contains(cause) && ran.stderr.contains("tail.ir:6"),
            "{}",
            ran.stderr
        );
    }
}

/// `depth` counts the frames that an unwinder finds, from code that comes after a return without the frame.
fn early_exits_come_before_the_prologue(target: &str) {
    let procedures = "extern backtrace(ptr, int) -> int\nglobal frames size 400 align 8
        export proc depth() -> int noinline\ntemp n int\nstart:
        n = call extern backtrace(ptr GLOBAL[frames], int 50) -> int\nreturn ADD(n, 1)\nend
        export proc guarded(a int, b int) -> int noinline\ntemp x int, y int\nstart:\nbranch LT(a, 0), quick, second
        second:\nbranch EQ(b, 0), quick, slow\nquick:\nx = ADD(a, b)\njump done
        slow:\nx = call proc depth() -> int\ny = call proc depth() -> int\nx = ADD(MUL(x, a), MUL(y, b))\njump done
        done:\nreturn x\nend";
    let calls = showing(&["guarded(int -5, int 1)", "guarded(int 8, int 0)", "guarded(int 100, int 1)"]);
    let folder = Folder::new();
    let file = folder.file("early.ir", &program(procedures, &calls));
    let [plain, optimised] = ["-O0", "-O1"].map(|level| output("run", &file, &["--target", target, level]));
    assert!(plain.starts_with("-4\n8\n") && plain == optimised, "{plain}{optimised}");
    let assembly = output("compile", &file, &["--target", target, "-O1"]);
    let code = instructions(&assembly, "guarded");
    let first_return = code.iter().position(|line| ["ret", "rts"].contains(line)).unwrap();
    let moves_stack =
        |line: &str| ["push", "pop", "sp, sp", "-(%sp)", ", %rsp", "]!"].iter().any(|it| line.contains(it));
    assert!(count(&code[..first_return], moves_stack) == 0 && count(&code, moves_stack) > 0, "{assembly}");
}

fn a_computed_jump_is_one_table_and_is_repeated(target: &str) {
    let layout = selgen_specs::target(target).unwrap().layout();
    let size = layout.pointer_size;
    let labels: Vec<_> = (0..6).map(|op| format!("{}: ptr BLOCKADDR[run, op{}]", op * size, (op + 2) % 6)).collect();
    let case = |op| format!("op{op}:\nsum = XOR(MUL(sum, {}), n)\nn = ADD(n, 1)\njump next\n", 2 * op + 3);
    let procedures = format!(
        "constant labels size {} align {size} ({})\nconstant ops size 8 align 1 (0: byte 4, 1: byte 1, 2: byte 5, 5: byte 2, 7: byte 3)
         export proc run(n int, p ptr) -> int noinline\ntemp sum int\nstart:\nsum = 1\njump next
         next:\ncomputed LOADP(INDEX[{size}](GLOBAL[labels], LOADB(ADDP(p, n)))), op0, op1, op2, op3, op4, op5
         {}op5:\nreturn sum\nend",
        6 * size,
        labels.join(", "),
        (0..5).map(case).collect::<String>()
    );
    let text = program(&procedures, &showing(&["run(int 0, ptr GLOBAL[ops])"]));
    let assembly = agreeing(target, &text.replacen('\n', &format!("\nlayout {layout}\n"), 1));
    assert!(!assembly.contains("labels") && count(&instructions(&assembly, "run"), is_jump) == 0, "{assembly}");
}

fn flags_are_reused(target: &str) {
    let procedures = "global cell size 4 align 4
        export proc order(a int, b int) -> int noinline\nstart:\nbranch LT(a, b), less, other
        other:\nbranch EQ(a, b), same, more\nless:\nvolatile STORE(GLOBAL[cell], 1)\nreturn 1
        same:\nvolatile STORE(GLOBAL[cell], 2)\nreturn 2\nmore:\nvolatile STORE(GLOBAL[cell], 3)\nreturn 3\nend
        export proc masked(a int, b int) -> int noinline\nstart:\na = AND(a, b)\nbranch EQ(a, 0), none, some
        none:\nvolatile STORE(GLOBAL[cell], 1)\nreturn -1\nsome:\nreturn a\nend
        export proc wraps(a int, b int) -> int noinline\nstart:\na = SUB(a, b)\nbranch LT(a, 0), none, some
        none:\nvolatile STORE(GLOBAL[cell], 1)\nreturn -1\nsome:\nreturn a\nend";
    let calls = ["order(int 1, int 2)", "order(int 2, int 2)", "order(int 3, int 2)", "masked(int 5, int 2)"];
    let calls = showing(&calls) + &showing(&["masked(int 5, int 6)", "wraps(int -2147483648, int 1)"]);
    let assembly = agreeing(target, &program(procedures, &calls));
    let compares = |name| {
        count(&instructions(&assembly, name), |line| ["cmp", "test", "tst"].iter().any(|it| line.starts_with(it)))
    };
    assert_eq!([compares("order"), compares("masked")], [1, 0], "{assembly}");
}

/// More sums than there are registers go round a loop, so some are added to where they are.
fn spills_are_folded(target: &str) {
    let each = |line: &str| (1..=24).map(|index| line.replace('%', &index.to_string())).collect::<String>();
    let procedures = format!(
        "export proc sums(n int) -> int noinline\n{}start:\n{}jump again\nagain:\n{}n = ADD(n, -1)\nbranch NE(n, 0), again, done
         done:\n{}return n\nend",
        each("temp v% int\n"),
        each("v% = MUL(n, %)\n"),
        each("v% = XOR(v%, n)\n"),
        each("n = SUB(SHL(n, 1), v%)\n")
    );
    let assembly = agreeing(target, &program(&procedures, &showing(&["sums(int 12)"])));
    let code = instructions(&assembly, "sums");
    for names in [["xor", "eor"], ["subl", "sub.l"]] {
        assert!(
            count(&code, |line| names.iter().any(|it| line.starts_with(it)) && line.contains("sp)")) >= 8,
            "{assembly}"
        );
    }
}

#[test]
fn a_loop_is_aligned_and_its_cold_code_goes_last() {
    let procedures = "global cells size 400 align 4 (40: int 7)
        export proc scan(n int) -> int noinline\ntemp i int\nstart:\ni = 0\njump test
        test:\nbranch NE(LOAD(INDEX[4](GLOBAL[cells], i)), 0), odd, next
        odd: cold\nvolatile STORE(GLOBAL[cells], i)\njump next
        next:\ni = ADD(i, 1)\nbranch LT(i, n), test, done\ndone:\nreturn LOAD(GLOBAL[cells])\nend";
    let assembly = agreeing("x86_64", &program(procedures, &showing(&["scan(int 100)"])));
    let code = instructions(&assembly, "scan");
    let body = assembly.split_once("scan:").unwrap().1.split_once("\tret").unwrap().0;
    assert!(body.contains(".balign 16\n.L") && !body.contains("jmp") && is_jump(code[code.len() - 1]), "{assembly}");
}

#[test]
fn a_shared_address_is_folded_into_its_users() {
    let procedures = "global cells size 64 align 4 (8: int 7, 12: int 9)
        export proc pair(p ptr, i int64) -> int noinline\ntemp q ptr\nstart:\nq = INDEX64[8](p, XOR64(MUL64(NOT64(SHRU64(NOT64(i), CONST64[1])), i), CONST64[1]))
        STORE(q, MUL(LOAD(ADDP(q, 4)), 77))\nreturn LOAD(ADDP(q, -4))\nend";
    let assembly = agreeing("x86_64", &program(procedures, &showing(&["pair(ptr GLOBAL[cells], int64 CONST64[0])"])));
    assert_eq!(
        count(&instructions(&assembly, "pair"), |line| line.contains("(%rdi,%r") && line.contains(",8)")),
        3,
        "{assembly}"
    );
}

/// `q` is not set between the two returns of `setjmp`, though its term is.
#[test]
fn an_address_is_not_folded_across_setjmp() {
    let procedures = "extern _setjmp(ptr) -> int\nextern longjmp(ptr, int)
        global buffer size 512 align 16\nglobal cells size 16 align 4 (4: int 7, 8: int 9, 12: int 11)
        export proc twice(p ptr, n int) -> int noinline\ntemp q ptr, r int\nstart:\nq = ADDP(p, 4)
        r = call extern _setjmp(ptr GLOBAL[buffer]) -> int\nbranch EQ(r, 0), first, second
        second:\nreturn ADD(LOAD(q), LOAD(ADDP(q, 4)))
        first:\np = ADDP(p, 4)\nvolatile STORE(ADDP(p, -4), n)\nn = SUB(n, 1)\nbranch GT(n, 0), first, leave
        leave:\ncall extern longjmp(ptr GLOBAL[buffer], int 1)\nunreachable\nend";
    let text = program(procedures, &showing(&["twice(ptr GLOBAL[cells], int 1)"]));
    assert_eq!(output("run", &Folder::new().file("twice.ir", &text), &["--target=x86_64", "-O1"]), "16\n");
}

/// As clang writes a loop: the test is last, and the φ-functions' copies follow it. `before` needs the old `i`.
#[test]
fn a_loop_that_ends_in_its_test_is_not_peeled() {
    let procedures = "global cells size 16 align 4 (0: int 5, 4: int 7, 8: int 9, 12: int 11)
        export proc sum(p ptr, n int) -> int noinline\ntemp i int, s int, before int, j int, t int\nstart:
        i = 0\ns = 0\nbefore = 100\njump trip
        trip:\nt = ADD(XOR(LOAD(INDEX[4](p, i)), s), before)\nj = ADD(i, 1)\nbranch EQ(j, n), done, back
        back:\nbefore = i\ni = j\ns = t\njump trip\ndone:\nreturn ADD(t, s)\nend";
    let calls = showing(&["sum(ptr GLOBAL[cells], int 1)", "sum(ptr GLOBAL[cells], int 4)"]);
    let assembly = agreeing("x86_64", &program(procedures, &calls));
    assert_eq!(count(&instructions(&assembly, "sum"), |line| line.starts_with("xorl (")), 1, "{assembly}");
}
