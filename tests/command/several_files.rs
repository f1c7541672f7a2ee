//! `compile` and `run` with several files, and with arguments for the program.

use crate::support::{Ran, selgen_in};
use crate::targets::{Folder, all_flags, changed, hosted_flags, port_flag, spec_text};
use std::process::Command;

const MAIN: &str = "program 'Main' extern 'scale' proc int end int extern 'share' proc int end int
begin
  write int icall 'scale' int 2 end
  write int icall 'share' int 0 end
end";

const SHARE: &str = "program 'Share'
export procbody 'share' proc 'n' int end int

begin result 0 int int div 100 par 'n' end end
export procbody 'spare' proc end void begin write int 31337 end
begin end";

const SCALE: &str = "selgen-ir 1
extern global factor
extern absent()
export proc scale(n int) -> int
start:
  return ADD(n, LOAD(GLOBAL[factor]))
end
proc dead()
start:
  call extern absent()
  return
end";

const ECHO: &str = "selgen-ir 1
extern puts(ptr) -> int
export proc main(argc int, argv ptr) -> int
start:
  jump next(1)
next(n int):
  branch LT(n, argc), show, done
show:
  call extern puts(ptr LOADP(INDEX[8](argv, n)))
  jump next(ADD(n, 1))
done:
  return argc
end";

fn folder() -> Folder {
    let folder = Folder::new();
    let factor = "selgen-ir 1\nexport global factor size 4 align 4 (0: int 40)";
    for (name, text) in [("main.ldr", MAIN), ("share.ldr", SHARE), ("scale.ir", SCALE), ("factor.ir", factor)] {
        folder.file(name, text);
    }
    folder
}

fn with_all(folder: &Folder, verb: &str, flags: &[&str]) -> Ran {
    selgen_in(folder.0.path(), &[&[verb, "scale.ir", "main.ldr", "share.ldr", "factor.ir"], flags].concat(), "")
}

#[test]
fn they_run_as_one_program_whose_checks_name_their_own_file() {
    let folder = folder();
    for (flag, level) in all_flags().iter().chain([&"--interpret".to_owned()]).zip(["-O1", "-O0"].into_iter().cycle()) {
        let ran = with_all(&folder, "run", &[flag, level]);
        assert_eq!(
            (ran.status, &*(ran.stdout + &ran.stderr)),
            (Some(1), "42share.ldr:4: error: division by zero\n"),
            "{flag}"
        );
    }
}

#[test]
fn an_export_is_kept_only_if_something_can_use_it() {
    let folder = folder();
    let has_spare = |ran: Ran| {
        assert_eq!((ran.status, &*ran.stderr, ran.stdout.contains("absent")), (Some(0), "", false));
        ran.stdout.contains("spare")
    };
    let bare = port_flag("rv32i");
    for level in ["-O0", "-O1"] {
        assert!(has_spare(with_all(&folder, "compile", &["--target=m68k", level])));
        assert!(!has_spare(with_all(&folder, "compile", &[&bare, level])));
    }
    let library = selgen_in(folder.0.path(), &["compile", "scale.ir", "factor.ir", &bare, "--emit=ir"], "");
    assert!(library.stdout.contains("export proc scale"));
    let naming = folder.spec(&changed(&spec_text("rv32i"), &[("", "routine on_tick \"j spare\"")]));
    assert!(with_all(&folder, "compile", &[&naming, "--emit=ir"]).stdout.contains("export proc spare"));
}

#[test]
fn errors_and_annotations_name_the_right_file() {
    let folder = folder();
    let annotated = with_all(&folder, "compile", &["--target=m68k", "--annotate"]).stdout;
    for line in
        ["line 6 of scale.ir: return ADD(", "line 3 of main.ldr: write int", "line 4 of share.ldr: begin result"]
    {
        assert!(annotated.contains(line), "{line}\n{annotated}");
    }
    let undefined =
        selgen_in(folder.0.path(), &["run", "main.ldr", "share.ldr", "scale.ir", "--target=x86_64"], "").stderr;
    assert!(undefined.contains("`factor` is declared `extern`") && undefined.contains("scale.ir:2:1"), "{undefined}");
    folder.file("factor.ir", "selgen-ir 1\n\nexport global factor size 65100 align 2");
    let refused = with_all(&folder, "compile", &[&port_flag("msp430"), "-O0"]).stderr;
    assert!(refused.contains("has room for") && refused.contains("factor.ir:3:1"), "{refused}");
    let replacing = with_all(&folder, "compile", &["--target=m68k", "-o", "share.ldr"]).stderr;
    assert!(replacing.contains("would replace the input"), "{replacing}");
}

#[test]
fn a_debugger_finds_each_procedure_in_its_file() {
    let folder = folder();
    with_all(&folder, "run", &["--target=riscv64", "-O0", "-g", "--keep=program"]);
    let mut gdb = Command::new("gdb-multiarch");
    gdb.args(["-nx", "-batch", "-ex=info line scale", "-ex=info line share", "-ex=info line main.ldr:4", "program"]);
    let printed =
        String::from_utf8(gdb.current_dir(folder.0.path()).output().expect("the package gdb-multiarch").stdout)
            .unwrap();
    for place in ["of \"scale.ir\"", "of \"share.ldr\"", "Line 4 of \"main.ldr\" starts"] {
        assert!(printed.contains(place), "{printed}");
    }
    let single = folder.spec(&changed(&spec_text("riscv64"), &[("", "spell line \".loc 1 {line}\"")]));
    assert!(with_all(&folder, "compile", &[&single, "-g"]).stderr.contains("needs `{file}` in its `spell line`"));
}

#[test]
fn the_words_after_two_hyphens_reach_main() {
    let folder = Folder::new();
    let run = |words: &[&str]| selgen_in(folder.0.path(), &[&["run"], words].concat(), "");
    for flag in hosted_flags().iter().chain([&"--interpret".to_owned()]) {
        folder.file("echo.ir", &ECHO.replace("[8]", if flag.contains("m68k") { "[4]" } else { "[8]" }));
        let ran = run(&["echo.ir", flag, "--", "a b", "--help", "", "$x"]);
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(5), "a b\n--help\n\n$x\n", ""), "{flag}");
    }
    folder.file("-echo.ir", ECHO);
    assert_eq!(run(&["--interpret", "--", "-echo.ir", "one"]).stdout, "one\n");
    let ending = |words: &str| {
        let line = "command run \"qemu-riscv64\" \"{program}\"";
        run(&[
            "echo.ir",
            &folder.spec(&changed(&spec_text("riscv64"), &[(line, &format!("{line} {words}"))])),
            "--",
            "one",
        ])
    };
    assert_eq!(ending("\"{arguments}\" \"two\"").stdout, "one\ntwo\n");
    assert!(ending("\"two\"").stderr.contains("put `{arguments}` in its `command run`"));
    assert!(ending("\"-{arguments}\"").stderr.contains("`{arguments}` must be a whole argument"));
    assert!(run(&["echo.ir", &port_flag("msp430"), "--", "one"]).stderr.contains("take no arguments"));
}
