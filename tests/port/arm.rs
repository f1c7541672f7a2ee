//! The ARM port, whose convention has tests of its own.

use crate::slips::told;
use crate::targets::{
    Folder, VARIANTS, changed, command, finish, output, path, port, port_flag, prints_its_out, programs_in, spec_text,
    with_spec,
};
use crate::workloads::WORKLOADS;
use std::path::Path;
use std::process::Command;

#[test]
fn it_passes_check_verify_and_test() {
    output("check", &port("arm"), &["--strict"]);
    output("verify", &port("arm"), &["--random=100"]);
    let report = output("test", &port("arm"), &["--strict"]);
    assert!(
        report.contains("convention: agrees with arm-linux-gnueabihf-gcc") && !report.contains("left out"),
        "{report}"
    );
}

#[test]
fn it_is_short() {
    let text = spec_text("arm");
    let code = text.split("```selgen").skip(1).flat_map(|block| block.split("```").next().unwrap().lines());
    assert!(code.filter(|line| !line.is_empty()).count() < 400);
}

/// The instructions that a C file compiles to, with `; ` between them.
fn compiled(source: &str, flags: &[&str]) -> String {
    let (folder, spec) = (Folder::new(), port_flag("arm"));
    let assembly = output("cc", &folder.file("f.c", source), &[&[&*spec, "-O2", "-S", "-o", "-"], flags].concat());
    assembly.lines().map(str::trim).collect::<Vec<_>>().join("; ")
}

#[test]
fn its_code_shifts_steps_and_moves_conditionally() {
    let code = compiled(
        "unsigned hash(unsigned a, unsigned b, unsigned *t) { return t[a] ^ b >> 8 ^ 0x12345678; }
         void copy(char *to, const char *from) { while ((*to++ = *from++)); }
         int most(int a, int b) { return a > b ? a : b; }
         int order(int a, int b) { return a < b ? -1 : a > b; }",
        &[],
    );
    for wanted in [", lsl #2]", ", lsr #8", ".long 305419896", ", #1]!", "movgt"] {
        assert!(code.contains(wanted), "no `{wanted}` in {code}");
    }
    // The flags of one comparison serve two choices, though the spec has pools.
    assert_eq!(code.split("order:").nth(1).unwrap().matches("cmp ").count(), 1, "{code}");
}

#[test]
fn a_row_is_saved_as_whole_registers_and_an_unwinder_is_told() {
    let code = compiled(
        "void g(void); float f(float a, float b, float c, float d, float e) { g(); return (a * b + c) / (d - e); }",
        &["-g"],
    );
    for wanted in ["vpush {d8, d9, d10}", "vpop {d8, d9, d10}", ".cfi_offset 266,"] {
        assert!(code.contains(wanted), "no `{wanted}` in {code}");
    }
}

#[test]
fn test_finds_a_wrong_row_result_or_flag() {
    let arm = spec_text("arm");
    let line = |text: &str| format!("--line={}", arm.lines().position(|line| line.contains(text)).unwrap() + 1);
    for (change, option, words) in [
        ((", in a row", ""), line("vpush {{"), "SAVEF(list:REGISTERS) cost 4` does not assemble"),
        (("condition eq ne of out", "condition lt of out"), line("subs {out}"), "the rule `reg -> ADD("),
        (("variadic result as int", ""), "--convention".to_owned(), "write `variadic result as int`"),
    ] {
        let ran = with_spec(&changed(&arm, &[change]), &["test", "spec.md", &option], "");
        assert!(ran.status == Some(1) && ran.stderr.contains(words), "{change:?} {ran:#?}");
    }
}

#[test]
fn halves_of_a_real_may_be_saved_one_by_one() {
    let one = [(", in a row", ""), ("cost 4 \"vpush", "when list == 1 cost 4 \"vpush")];
    let spec = changed(&changed(&spec_text("arm"), &one), &[("cost 6 \"vpop", "when list == 1 cost 6 \"vpop")]);
    let line = spec.lines().position(|line| line.contains("vpop {{")).unwrap() + 1;
    with_spec(&spec, &["test", "spec.md", &format!("--line={line}")], "").ok();
}

#[test]
fn the_advice_on_a_static_link_is_accepted() {
    let arm = spec_text("arm");
    told(&arm, ("link in r10", "link in r3"), "write `static link in r4`", "static link in");
    told(&arm, ("link in r10", "link in r12"), "write `static link in r4`", "spare r12");
    told(&arm, ("static link in r10", ""), "like `static link in r4`", "# ARM");
    // That register would also be the first choice for the base of a frame with `alloca`.
    let program = "selgen-ir 1\nexport proc main() -> int\nslot cell size 4 align 4\ntemp n int\nstart:\n\
                   STORE(SLOT[cell], 7)\nn = call proc inner(int 40) -> int\nreturn n\nend\n\
                   proc inner(n int) -> int in main\ntemp p ptr\nstart:\np = call builtin alloca[8](int n) -> ptr\n\
                   STORE(p, 5)\nreturn ADD(LOAD(p), LOAD(SLOT[cell]))\nend\n";
    let spec = changed(&arm, &[("link in r10", "link in r4")]);
    let ran = with_spec(&spec, &["run", "-", "--spec=spec.md", "-O0", "--frames=static-chain"], program);
    assert_eq!((ran.status, &*ran.stderr), (Some(12), ""));
}

#[test]
fn a_preserved_static_link_is_not_changed_in_the_slot_of_a_call() {
    let (folder, spec) = (Folder::new(), changed(&spec_text("mips"), &[("static link in t7", "static link in s0")]));
    prints_its_out(&path("leader/programs/nesting.ldr"), &folder.spec(&spec), &VARIANTS[1..3]);
}

#[test]
fn leader_programs_run() {
    for (index, file) in programs_in("leader/programs").iter().step_by(3).enumerate() {
        prints_its_out(file, &port_flag("arm"), &[VARIANTS[index % 4]]);
    }
}

#[test]
fn a_shared_library_needs_no_relocation_of_its_code() {
    let (folder, spec) = (Folder::new(), port_flag("arm"));
    let library = "extern int theirs; static int own = 2; _Thread_local int each = 3; int get(void);
        int pick(int n) { switch (n) { case 0: return theirs; case 1: return own++; case 2: return each++;
        case 3: return get() + 1; case 4: return own * theirs; default: return 0; } }";
    let main = "int theirs = 5, pick(int); int get(void) { return 20; }
        int main(void) { int sum = 0; for (int n = 0; n < 6; n++) sum += pick(n); return sum; }";
    let shared = folder.0.path().join("libpick.so");
    let flags = [&*spec, "-O2", "-fPIC", "-shared", "-Wl,-z,text", "-o", shared.to_str().unwrap()];
    output("cc", &folder.file("pick.c", library), &flags);
    let program = folder.0.path().join("main");
    finish(
        Command::new("arm-linux-gnueabihf-gcc").args([&folder.file("main.c", main), &shared]).arg("-o").arg(&program),
    )
    .ok();
    let ran = finish(Command::new("qemu-arm").args(["-L", "/usr/arm-linux-gnueabihf"]).arg(&program));
    assert_eq!((ran.status, &*ran.stderr), (Some(5 + 2 + 3 + 21 + 15), ""));
}

/// zlib prints what it does with gcc. `SELGEN_WORKLOADS=all` adds Lua, bzip2 and SQLite, and a name picks one.
#[test]
fn real_programs_run() {
    let chosen = std::env::var("SELGEN_WORKLOADS").unwrap_or("zlib".to_owned());
    let workloads: Vec<_> = WORKLOADS.iter().filter(|it| chosen == "all" || chosen == it.name).collect();
    assert!(!workloads.is_empty(), "SELGEN_WORKLOADS is `all` or the name of a program");
    for workload in workloads {
        let ((files, flags), folder) = (workload.sources(), Folder::new());
        let mut cc = command("cc", Path::new(&port_flag("arm")), &["-w", "-O2", "-o", "program"]);
        finish(cc.args(flags).args(&files).arg("-lm").current_dir(folder.0.path())).ok();
        let mut qemu = Command::new("timeout");
        qemu.args(["600", "qemu-arm", "program"]).args(workload.arguments(1)).current_dir(folder.0.path());
        assert_eq!(finish(&mut qemu).ok(), workload.expected(), "{}", workload.name);
    }
}
