//! With `-g`, the real gdb steps through a Leader file and finds every caller. An emulated program is reached through
//! qemu's stub, on a socket in the test's own folder.

use crate::{Folder, command, finish, on_each_target, output, path, selgen};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

on_each_target!(gdb_steps_by_lines, gdb_unwinds_from_every_instruction, a_file_may_have_any_name);

struct Emulator(Child);

impl Drop for Emulator {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// What gdb prints for a script that starts at the first entry to `stop`. It runs elsewhere than the compiler did.
fn gdb(target: &str, flags: &[&str], source: &Path, stop: &str, script: &str) -> String {
    let folder = Folder::new();
    let (program, socket) = (folder.0.path().join("program"), folder.0.path().join("socket"));
    let mut run = command("run", Path::new(source.file_name().unwrap()), flags);
    let ran = finish(run.args(["-g", "--keep"]).arg(&program).current_dir(source.parent().unwrap()));
    assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(0), "4", ""));
    let emulator = (target != "x86_64").then(|| {
        let mut qemu = Command::new(format!("qemu-{target}"));
        let emulator = Emulator(
            qemu.arg("-g").arg(&socket).arg(&program).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap(),
        );
        let waits = (0..6000).take_while(|_| !socket.exists()).map(|_| std::thread::sleep(Duration::from_millis(10)));
        assert!(waits.count() < 6000, "qemu opened no socket");
        emulator
    });
    let start = if emulator.is_some() { "target remote socket" } else { "starti" };
    let settings = "set debuginfod enabled off\nset width 0\nset print address off\nset startup-with-shell off";
    let script =
        folder.file("script", &format!("{settings}\n{start}\ntbreak {stop}\ncontinue\necho START\\n\n{script}\n"));
    let mut gdb = Command::new("gdb-multiarch");
    gdb.args(["-nx", "-batch", "-x"]).arg(script).arg(program).current_dir(folder.0.path());
    let ran = gdb.output().expect("the package gdb-multiarch");
    let (out, err) = (String::from_utf8_lossy(&ran.stdout), String::from_utf8_lossy(&ran.stderr));
    assert!(ran.status.success(), "{out}{err}");
    out.split_once("START\n").unwrap().1.to_owned()
}

fn steps() -> PathBuf {
    path("compile/debugged/steps.ldr")
}

/// The frames of the backtraces in gdb's output, as `name:line`.
fn frames(printed: &str) -> Vec<String> {
    let frame = |line: &str| {
        Some(format!("{}:{}", line.strip_prefix('#')?.split_whitespace().nth(1)?, line.rsplit(':').next()?))
    };
    printed.lines().filter_map(frame).collect()
}

fn gdb_steps_by_lines(target: &str) {
    let flag = format!("--target={target}");
    let printed = gdb(target, &[&flag, "-O0"], &steps(), "inner", &format!("bt\n{}", "step\nbt 1\n".repeat(4)));
    assert_eq!(
        frames(&printed),
        ["inner:6", "outer:22", "outer:20", "main:27", "inner:7", "inner:8", "inner:9", "inner:12"],
        "{printed}"
    );
    assert!(printed.contains("8\t      result 0 int 1\n"), "{printed}");

    let printed = gdb(target, &[&flag, "-O1"], &steps(), "steps.ldr:11", "bt\nfinish\nnext\nbt 1");
    let found = frames(&printed);
    assert_eq!(found[..3], ["inner:11", "outer:22", "main:27"], "{printed}");
    assert!(["outer:23", "outer:24"].contains(&&*found[3]), "{printed}");
}

/// At each instruction from the call of `outer` to its return, `main`'s frame has the same registers.
fn unwinds(target: &str, flags: &[&str]) {
    let registers = match target {
        "m68k" => "$pc $sp $fp $d2 $d3 $d4 $a2",
        "riscv64" => "$pc $sp $fp $s1 $s2 $s3",
        "aarch64" => "$pc $sp $x19 $x20 $x21 $x22",
        _ => "$pc $sp $rbx $rbp $r12 $r13",
    };
    let shown = registers.split(' ').map(|register| format!("(long) {register}")).collect::<Vec<_>>();
    let script = format!(
        "up-silently\nset $back = $pc\nselect-frame 0\nwhile $pc != $back
         bt -1\nup-silently 9\nprintf \"={}\\n\", {}\nselect-frame 0\nstepi\nend",
        " %lx".repeat(shown.len()),
        shown.join(", ")
    );
    let printed = gdb(target, flags, &steps(), "*outer", &script);
    let (outermost, seen) =
        (frames(&printed), printed.lines().filter(|line| line.starts_with("= ")).collect::<Vec<_>>());
    assert!(seen.len() > 50 && printed.contains("inner ()"), "{flags:?}: {printed}");
    assert!(
        outermost.iter().all(|frame| frame == "main:27") && seen.iter().all(|line| *line == seen[0]),
        "{flags:?}: {printed}"
    );
}

fn gdb_unwinds_from_every_instruction(target: &str) {
    for level in ["-O0", "-O1"] {
        unwinds(target, &[&format!("--target={target}"), level]);
    }
}

fn a_file_may_have_any_name(target: &str) {
    let folder = Folder::new();
    let file = folder.file("a \"b\"\\n\n é.ldr", &fs::read_to_string(steps()).unwrap());
    let printed = gdb(target, &[&format!("--target={target}"), "-O0"], &file, "inner", "list 1,1");
    assert_eq!(printed, "1\tprogram 'Steps'\n");
}

#[test]
fn only_directives_are_added() {
    for target in crate::TARGETS {
        let [plain, debugged] = [&["--target", target][..], &["--target", target, "-g"]].map(|flags| {
            let assembly = output("compile", &path("leader/small/fib.ldr"), flags);
            let is_code = |line: &&str| !line.is_empty() && !line.starts_with("\t.") && !line.starts_with(".Ldebug_");
            assembly.lines().filter(is_code).collect::<Vec<_>>().join("\n")
        });
        assert_eq!(plain, debugged);
    }
}

#[test]
fn a_spec_says_what_it_lacks_for_a_debugger_and_may_spell_its_own() {
    let (folder, m68k) = (Folder::new(), selgen_specs::text("m68k").unwrap());
    for (old, new, message) in [
        ("include dwarf", "", "add `include dwarf`"),
        ("special float = 0..23", "= 0..13", "`names dwarf of sp a6 fp2 fp3 fp4 fp5 fp6 fp7 = NUMBERS`"),
    ] {
        let spec = folder.spec(&m68k.replace(old, new));
        assert_eq!(output("run", &steps(), &[&spec]), "4");
        let ran = selgen("compile", &steps(), &[&spec, "-g"]);
        assert!(ran.status == Some(1) && ran.stderr.contains(message), "{}", ran.stderr);
    }
    let own = folder.spec(&m68k.replace("spell entry", "spell line \".stabn 68,0,{line}\"\nspell entry"));
    let assembly = output("compile", &steps(), &[&own, "-g"]);
    assert!(assembly.contains("\t.stabn 68,0,27\n") && !assembly.contains(".loc") && assembly.contains(".cfi_endproc"));
}
