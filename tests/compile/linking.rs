//! Symbols of every kind, shared libraries and thread-local storage, with the real linkers and loaders.

use crate::targets::{all_flags, changed, hosted_flags, port, spec_text};
use crate::{Folder, finish, on_each_target, output, path, selgen};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

on_each_target!(a_library_agrees_with_c, each_thread_has_its_own_variables, a_program_is_position_independent);

/// The flag for a spec as it was released, which has no rule for `GOT`, `THREAD` or `SETSP`.
pub fn frozen(name: &str) -> String {
    format!("--spec={}", path(&format!("release/08df153/specs/{name}.md")).display())
}

/// On every target, a program prints the `.out` file beside it, as it does in the interpreter. The targets take the two
/// levels in turn, starting with `levels[0]`.
pub fn runs_on(flags: &[String], levels: [&str; 2], program: &str) {
    let (file, expected) = (path(program), fs::read_to_string(path(program).with_extension("out")).unwrap());
    assert_eq!(output("run", &file, &["--interpret"]), expected);
    for (flag, level) in flags.iter().zip(levels.into_iter().cycle()) {
        assert_eq!(output("run", &file, &[flag, level]), expected, "{flag} {level}");
    }
}

/// The same on the specs of today and on those that were released, so that each processor gets both levels.
pub fn runs_everywhere(program: &str) {
    runs_on(&all_flags(), ["-O1", "-O0"], program);
    let names: Vec<_> = selgen_specs::target_names().chain(["rv32i", "msp430"]).map(frozen).collect();
    runs_on(&names, ["-O0", "-O1"], program);
}

/// A hosted target's own tools, in a folder.
struct Tools<'a>(&'a str, Folder);

impl Tools<'_> {
    fn folder(&self) -> &Path {
        self.1.0.path()
    }

    #[track_caller]
    fn tool(&self, name: &str, arguments: &str) -> String {
        let mut command = Command::new(format!("{}-linux-gnu-{name}", self.0));
        finish(command.args(arguments.split(' ')).current_dir(self.folder())).ok()
    }

    /// A relocation in the code is an error.
    #[track_caller]
    fn link(&self, arguments: &str) {
        self.tool("gcc", &format!("{arguments} -pthread -Wl,-z,text,--fatal-warnings,-rpath,$ORIGIN"));
    }

    fn compile(&self, file: &Path, flags: &[&str], name: &str) {
        self.1.file(name, &output("compile", file, flags));
    }

    fn copy(&self, name: &str) {
        fs::copy(path("compile/linking").join(name), self.folder().join(name)).unwrap();
    }

    #[track_caller]
    fn run(&self) -> String {
        let program: PathBuf = self.folder().join("a.out");
        if self.0 == std::env::consts::ARCH {
            return finish(&mut Command::new(program)).ok();
        }
        finish(
            Command::new(format!("qemu-{}", self.0)).args(["-L", &format!("/usr/{}-linux-gnu", self.0)]).arg(program),
        )
        .ok()
    }
}

#[test]
fn initial_data_holds_the_addresses_of_symbols_of_every_kind() {
    runs_everywhere("compile/linking/tables.ir");
}

/// C may test an address and read a word only if that is aligned. AArch64's linker refuses an access that is not.
#[test]
fn an_unaligned_access_to_a_symbol_links_if_it_never_runs() {
    let text = "selgen-ir 1\nglobal flag size 4 align 4\nglobal bytes size 17 align 1\nglobal next size 16 align 1
        export global words size 16 align 8 hidden\nexport proc main() -> int\ntemp n int
        start:\nn = volatile LOAD(GLOBAL[flag])\nbranch NE(n, 0), never, done\nnever:
        n = volatile LOAD(ADDP(GLOBAL[words], 2))\nvolatile STORE(GLOBAL[bytes], n)\nvolatile STORE(GLOBAL[next], n)
        STORE64(ADDP(GLOBAL[words], 4), LOAD64(GLOBAL[next]))\nreturn LOAD(ADDP(GLOBAL[words], 1))\ndone:\nreturn 0\nend\n";
    let folder = Folder::new();
    for flag in ["--target=aarch64".to_owned(), frozen("aarch64")] {
        for level in ["-O0", "-O1"] {
            assert_eq!(output("run", &folder.file("p.ir", text), &[&flag, level]), "");
        }
    }
}

#[test]
fn virtual_functions_are_called_through_tables() {
    runs_on(&all_flags(), ["-O0", "-O1"], "compile/linking/virtual.ir");
}

#[test]
fn main_prints_its_arguments_through_stdout() {
    let (folder, text) = (Folder::new(), fs::read_to_string(path("compile/linking/arguments.ir")).unwrap());
    for flag in hosted_flags() {
        let file = folder.file("p.ir", &text.replace("{pointer}", if flag.contains("m68k") { "4" } else { "8" }));
        assert_eq!(output("run", &file, &[&flag, "--", "one", "two words"]), "1: one\n2: two words\n3", "{flag}");
    }
}

/// A program that is not position-independent copies the library's variables, and stands in for its functions.
fn a_library_agrees_with_c(target: &str) {
    let (tools, file) = (Tools(target, Folder::new()), path("compile/linking/library.ir"));
    let agrees = |link: &str| {
        tools.link(link);
        assert_eq!(tools.run(), "111111 111 1 a string 9 235244 116\n", "{link}");
    };
    tools.copy("program.c");
    tools.tool("gcc", "-c -fPIE program.c -o independent.o");
    tools.tool("gcc", "-c -fno-pie program.c -o fixed.o");
    let flag = format!("--target={target}");
    for flag in [Some(flag.clone()), (target == "x86_64").then(|| frozen(target))].into_iter().flatten() {
        tools.compile(&file, &[&flag, "-O1"], "library.s");
        tools.link("-shared library.s -o library.so");
        agrees("-pie independent.o library.so");
        agrees("-no-pie fixed.o library.so");
    }
    tools.compile(&file, &[&flag, "-O0"], "library.s");
    agrees("-pie independent.o library.s");
    tools.compile(&file, &[&flag, "--no-pic"], "library.s");
    agrees("-no-pie fixed.o library.s");
}

fn each_thread_has_its_own_variables(target: &str) {
    let (tools, file) = (Tools(target, Folder::new()), path("compile/linking/threads.ir"));
    tools.copy("threads.c");
    tools.tool("gcc", "-c -fPIC threads.c");
    let flag = format!("--target={target}");
    tools.compile(&file, &[&flag, "-O0"], "plain.s");
    tools.compile(&file, &[&flag, "-O1"], "optimised.s");
    tools.link("-shared optimised.s -o library.so");
    for link in ["-pie threads.o library.so", "-pie threads.o plain.s", "-static threads.o optimised.s"] {
        tools.link(link);
        assert_eq!(tools.run(), "84 110 26 1, 155 120 46 1, 226 130 66 1\n", "{link}");
    }
}

/// Between them these have a display, jump tables, strings, calls of C and addresses in data.
fn a_program_is_position_independent(target: &str) {
    let tools = Tools(target, Folder::new());
    for file in ["leader/programs/nesting.ldr", "compile/cases/cases.ldr", "compile/linking/tables.ir"].map(path) {
        tools.compile(&file, &["--target", target, "--pic"], "p.s");
        tools.link("-pie p.s");
        assert_eq!(tools.run(), fs::read_to_string(file.with_extension("out")).unwrap());
    }
}

#[test]
fn the_linker_keeps_one_of_two_groups_and_the_larger_common_variable() {
    let tools = Tools("x86_64", Folder::new());
    let module = |value: u32| {
        format!(
            "selgen-ir 1\nexport global both size {value} align 8 common\n\
             export global kept size 4 align 4 group \"the \\\"group\\\"\" (0: int {value})\n\
             export proc get() -> int group \"the \\\"group\\\"\"\ns:\nreturn ADD(LOAD(GLOBAL[kept]), {value})\nend\n\
             global entry size 4 align 4 section entries (0: int {value})\n\
             export global keep{value} size 8 align 8 (0: ptr GLOBAL[entry])\n"
        )
    };
    for value in [10, 300] {
        tools.compile(&tools.1.file("p.ir", &module(value)), &["--target=x86_64"], &format!("{value}.s"));
    }
    let main = "#include <stdio.h>\nextern int get(void), __start_entries[], __stop_entries[];\n\
        int main(void) { printf(\"%d %d %d\", get(), __start_entries[0], __stop_entries[-1]); }\n";
    tools.1.file("main.c", main);
    tools.link("main.c 10.s 300.s");
    assert_eq!(tools.run(), "20 10 300");
    assert!(tools.tool("nm", "-S -td a.out").lines().any(|line| line.ends_with("00300 B both")));
}

#[test]
fn the_object_file_has_each_symbol_as_it_was_declared() {
    for target in ["m68k", "x86_64"] {
        let tools = Tools(target, Folder::new());
        tools.compile(&path("compile/linking/tables.ir"), &["--target", target, "-O0", "--pic", "-g"], "p.s");
        tools.tool("gcc", "-c p.s");
        let squeezed = |line: &str| line.split_whitespace().skip(1).collect::<Vec<_>>().join(" ");
        let symbols: Vec<_> = tools.tool("objdump", "-t p.o").lines().map(squeezed).collect();
        let size = |bytes: u32| format!("{bytes:0width$x}", width = if target == "m68k" { 8 } else { 16 });
        for expected in [
            format!("g O .data {} counter", size(8)),
            format!("w O .data {} two words", size(4)),
            format!("O *COM* {} shared", size(4)),
            format!("g O .data {} .hidden unseen", size(4)),
            format!("g O .data {} .protected guarded", size(4)),
            format!("w O .bss.group {} blank", size(4)),
            format!("w *UND* {} .hidden concealed", size(0)),
            format!("w *UND* {} missing", size(0)),
        ] {
            assert!(symbols.contains(&expected), "no `{expected}` in {symbols:#?}");
        }
        for (section, name) in
            [(".data.rel.ro", " operations_"), (".text.apart", " double_"), (".text.group", " negate")]
        {
            assert!(symbols.iter().any(|line| line.contains(section) && line.contains(name)), "{name}: {symbols:#?}");
        }
    }
}

#[test]
fn the_name_of_a_section_or_a_group_stays_text() {
    let names = ["a b", "a\"b", "a\\", "a;nop", "a#b", "a|b", "a,b", "a/*b", "a//b", "%rax", "@progbits"];
    let declare = |(index, name): (usize, &&str)| {
        format!("export global g{index} size 1 align 1 section {name:?} group {:?}\n", format!("{name}!"))
    };
    let text = format!("selgen-ir 1\n{}", names.iter().enumerate().map(declare).collect::<String>());
    for target in selgen_specs::target_names() {
        let tools = Tools(target, Folder::new());
        tools.compile(&tools.1.file("p.ir", &text), &["--target", target], "p.s");
        tools.tool("as", "p.s -o p.o");
        let listed = tools.tool("readelf", "-gW p.o");
        for name in names {
            assert!(
                listed.contains(&format!("[{name}!]")) && listed.contains(&format!("   {name}\n")),
                "{name}: {listed}"
            );
        }
    }
}

#[test]
fn a_debugger_finds_a_procedure_in_a_section_of_its_own() {
    let tools = Tools("x86_64", Folder::new());
    tools.compile(&path("compile/linking/tables.ir"), &["--target=x86_64", "-O0", "-g"], "p.s");
    tools.link("p.s");
    let mut gdb = Command::new("gdb-multiarch");
    gdb.args(["-nx", "-batch", "-ex", "break negate", "-ex", "break square", "a.out"]).current_dir(tools.folder());
    assert_eq!(finish(&mut gdb).stdout.matches("tables.ir, line ").count(), 2);
}

/// The declaration is on line 3.
#[track_caller]
fn refused(flags: &[&str], declaration: &str, message: &str) {
    let text = format!(
        "selgen-ir 1\nexport global other size 4 align 4\n{declaration}\nexport proc main() -> int\ns:\nreturn 0\nend\n"
    );
    let ran = selgen("compile", &Folder::new().file("p.ir", &text), flags);
    assert!(ran.status == Some(1) && ran.stderr.contains(message) && ran.stderr.contains("p.ir:3:"), "{}", ran.stderr);
}

#[test]
fn what_a_section_cannot_hold_is_refused() {
    for (attributes, message) in [
        ("section other", "a symbol has that name"),
        ("section \".eh_frame\"", "keeps that name for itself"),
        ("section \".L7\"", "keeps that name for itself"),
        ("section \".text\"", "that is never written"),
        ("section \".bss.mine\" (0: int 1)", "that holds only zeros"),
        ("section \".tdata\"", "only thread-local variables, or none"),
        ("section \".data\" thread", "only thread-local variables, or none"),
    ] {
        refused(&["--target=x86_64"], &format!("export global g size 4 align 4 {attributes}"), message);
    }
    refused(&["--target=x86_64"], "extern global g thread symbol other", "thread-local");
    refused(&["--target=x86_64"], "export global g size 4 align 4 symbol \"%rax\"", "cannot be a C symbol");
}

#[test]
fn a_spec_without_the_rules_refuses_threads_and_independent_code() {
    for flag in [frozen("x86_64"), format!("--spec={}", port("msp430").display())] {
        refused(&[&flag], "global g size 4 align 4 thread", "`g` needs thread-local storage");
    }
    let folder = Folder::new();
    let flag =
        folder.spec(&changed(&spec_text("m68k"), &[("for SYMBOL in READONLY RELATIVE", "for SYMBOL in READONLY")]));
    let ran = selgen("compile", &path("compile/linking/virtual.ir"), &[&flag, "--pic"]);
    assert!(ran.status == Some(1) && ran.stderr.contains("needs rules for `RELATIVE` and `GOT`"), "{}", ran.stderr);
}

#[test]
fn a_spec_for_another_assembler_is_told_what_to_spell() {
    let (folder, wren) =
        (Folder::new(), fs::read_to_string(crate::support::project("examples/backend/wren.md")).unwrap());
    let flag = folder.spec(&wren);
    for (attributes, advice) in [
        ("weak", "`spell weak \".weak {name}\"`"),
        ("hidden", "`spell hidden "),
        ("common", "`spell common "),
        ("section mine", "`spell section "),
        ("group g", "`spell group "),
        ("(0: ptr GLOBAL[other])", "`spell address \".{bytes}byte {value}\"`"),
    ] {
        refused(&[&flag], &format!("export global g size 4 align 4 {attributes}"), advice);
    }
    let flag = folder.spec(&changed(&wren, &[("", "spell address \".word {value}\"")]));
    let assembly = output("compile", &path("compile/linking/virtual.ir"), &[&flag]);
    assert!(assembly.contains("\t.word bmw_3+32\n") && !assembly.contains(".section"), "{assembly}");
}
