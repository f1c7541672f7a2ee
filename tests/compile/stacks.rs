//! Stacks on hosted targets: a frame never steps over the guard page, and C++ can unwind through compiled code.

use crate::targets::{extended, hosted_flags, spec_text};
use crate::{Folder, output, path};

/// Recursion without end through frames of these sizes, of which only the lowest byte is written.
fn endless(sizes: &[u32]) -> String {
    let procedure = |(index, size): (usize, &u32)| {
        let next = (index + 1) % sizes.len();
        format!(
            "extern next{index}() -> int symbol f{next}\nexport proc f{index}() -> int\nslot a size {size} align 1\n\
             temp r int\nb:\nSTOREB(SLOT[a], 1)\nr = call extern next{index}() -> int\ncall extern see(ptr SLOT[a])\n\
             return r\nend\n"
        )
    };
    let procedures: String = sizes.iter().enumerate().map(procedure).collect();
    format!("selgen-ir 1\nextern see(ptr)\n{}", procedures.replace("f0", "enter"))
}

/// The C file tries 61 sizes of stack.
fn stops_at_the_guard(flag: &str, sizes: &[u32]) {
    let folder = Folder::new();
    let link = format!("--link={}", path("compile/stacks/guard.c").display());
    let printed = output("run", &folder.file("p.ir", &endless(sizes)), &[flag, &link]);
    assert_eq!(printed, "61 stopped at the guard, nothing below it\n", "{flag} {sizes:?}");
}

#[test]
fn no_frame_steps_over_the_guard_page() {
    for flag in hosted_flags() {
        for sizes in [&[100_000][..], &[4000, 2000, 4090, 1990, 6100, 9000, 2050]] {
            stops_at_the_guard(&flag, sizes);
        }
    }
}

#[test]
fn a_spec_that_cannot_make_the_loop_of_probes_gets_them_one_by_one() {
    let clobbering = r#"test -> NE(a:reg, c:CONST) cost 1 condition ne clobber rbx "cmpl ${c}, {a}""#;
    let folder = Folder::new();
    let flag = folder.spec(&extended(&spec_text("x86_64"), clobbering));
    let assembly = output("compile", &folder.file("p.ir", &endless(&[100_000])), &[&flag]);
    assert_eq!(assembly.matches("subq $2048, %rsp").count(), 48);
    stops_at_the_guard(&flag, &[100_000]);
}

#[test]
fn probes_take_a_few_lines_for_any_frame_and_keep_the_arguments() {
    let folder = Folder::new();
    let program = |size: u32| {
        let text = format!(
            "selgen-ir 1\nextern sum(int, int, int, int, int, int, int, int, int) -> int symbol total\n\
             export proc total(a int, b int, c int, d int, e int, f int, g int, h int, i int) -> int\n\
             slot s size {size} align 2\nb:\nSTOREB(ADDP(SLOT[s], a), i)\n\
             return ADD(ADD(ADD(ADD(a, b), ADD(c, d)), ADD(ADD(e, f), ADD(g, h))), LOADB(ADDP(SLOT[s], MUL(a, a))))\nend\n\
             export proc main() -> int\ntemp r int\nb:\n\
             r = call extern sum(int 1, int 2, int 4, int 8, int 16, int 32, int 64, int 128, int 7) -> int\n\
             call runtime write_int(int r)\nreturn 0\nend\n"
        );
        folder.file("p.ir", &text)
    };
    for flag in hosted_flags() {
        assert_eq!(output("run", &program(1_000_000), &[&flag]), "262", "{flag}");
        assert!(output("compile", &program(1_000_000_000), &[&flag]).lines().count() < 250, "{flag}");
    }
}

/// On entry, the MC68020's two pointer registers that need no saving hold the static link and the result's address.
#[test]
fn an_unwinder_follows_the_probes_when_no_pointer_is_idle() {
    let text = "selgen-ir 1\naggregate big size 40 align 4\nexport global one size 4 align 4 (0: int 1)\n\
        export proc main() -> int\nslot n size 4 align 4\ntemp r ptr\ns:\nSTORE(SLOT[n], 42)\n\
        r = call proc inner() -> aggregate big\ncall runtime write_int(int LOAD(r))\nreturn 0\nend\n\
        proc inner() -> aggregate big in main\nslot s size 100000 align 4\ns:\nSTORE(SLOT[s], LOAD(SLOT[n]))\nreturn SLOT[s]\nend\n";
    let (folder, flags) = (Folder::new(), ["--target=m68k", "-O0", "--frames=static-chain"]);
    let file = folder.file("p.ir", text);
    assert_eq!(output("run", &file, &flags), "42");
    let assembly = output("compile", &file, &flags);
    let (before, _) = assembly.split_once("lea (-2048,%sp),%sp").unwrap();
    let base = before.lines().rfind(|line| line.contains(".cfi_def_cfa")).unwrap();
    assert_eq!(base.trim(), format!(".cfi_def_cfa 8, {}", 8 + 48 * 2048), "{assembly}");
}

#[test]
fn exceptions_and_pthread_exit_unwind_without_debugging_information() {
    let folder = Folder::new();
    let link = format!("--link={}", path("compile/stacks/unwind.cc").display());
    for target in selgen_specs::target_names() {
        let spec = folder.spec(&spec_text(target).replace("gcc\" \"-", "g++\" \"-O2\" \"-"));
        for level in ["-O0", "-O1"] {
            let printed = output("run", &path("compile/stacks/unwind.ir"), &[&spec, level, &link]);
            assert_eq!(printed, "caught 7 with 1 2 3 4 0.5 1.5 2.5\ncleaned up\n", "{target} {level}");
        }
    }
}

/// On the MC68020 the static link and the address for a result take both address registers that a call may change.
#[test]
fn probes_make_a_loop_with_no_idle_pointer() {
    let text = "selgen-ir 1\naggregate three size 12 align 2 (0: int * 3)
        export proc main() -> int\nslot n size 4 align 2\ntemp r ptr\ns:\nSTORE(SLOT[n], 7)
        r = call proc inner() -> aggregate three\ncall runtime write_int(int LOAD(r))\nreturn 0\nend
        proc inner() -> aggregate three in main\nslot large size 1000000 align 2\ns:
        STORE(SLOT[large], LOAD(SLOT[n]))\nreturn SLOT[large]\nend\n";
    let (folder, flags) = (Folder::new(), ["--target=m68k", "-O0", "--frames=static-chain"]);
    assert_eq!(output("run", &folder.file("p.ir", text), &flags), "7");
    assert!(output("compile", &folder.file("p.ir", text), &flags).lines().count() < 250);
}
