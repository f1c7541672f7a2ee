//! How the code of `-O1` compares with gcc's, on the programs in `tests/leader/kernels` and their C twins.
//! C has no run-time checks, so that comparison is under `--no-checks`. What the checks add is measured beside it.
//!
//! Times are the processor time of the child, the best of several runs that take turns. Every run's output is
//! checked. Arguments choose targets and kernels by name, and `size` leaves out the runs.

mod symbols;
mod timing;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};
use timing::{best_of, output, timed};

/// Each with the flag that tells it from the others.
#[derive(Clone, Copy)]
enum Compiler {
    Gcc(&'static str),
    Selgen(&'static str),
}

const UNCHECKED: Compiler = Compiler::Selgen("--no-checks");
const CHECKED: Compiler = Compiler::Selgen("--checks");

struct Target {
    name: &'static str,
    /// Of gcc's and binutils' commands.
    prefix: &'static str,
    emulator: Option<&'static str>,
    /// The levels of gcc to run. The first is the one that ratios are to.
    levels: &'static [&'static str],
    runs: usize,
}

const TARGETS: [Target; 3] = [
    Target { name: "x86_64", prefix: "", emulator: None, levels: &["-O1", "-O0", "-O2"], runs: 7 },
    Target { name: "riscv64", prefix: "riscv64-linux-gnu-", emulator: Some("qemu-riscv64"), levels: &["-O1"], runs: 2 },
    Target { name: "m68k", prefix: "m68k-linux-gnu-", emulator: Some("qemu-m68k"), levels: &["-O1"], runs: 2 },
];

impl Target {
    fn tool(&self, name: &str) -> Command {
        Command::new(format!("{}{name}", self.prefix))
    }

    /// The command that makes assembly.
    fn compiler(&self, kernel: &Path, compiler: Compiler, assembly: &Path) -> Command {
        let mut command: Command = match compiler {
            Compiler::Gcc(_) => self.tool("gcc"),
            Compiler::Selgen(_) => Command::new(env!("CARGO_BIN_EXE_selgen")),
        };
        match compiler {
            // Leader wraps, and rounds every product.
            Compiler::Gcc(level) => {
                command.args([level, "-S", "-w", "-fwrapv", "-ffp-contract=off"]).arg(kernel.with_extension("c"))
            }
            Compiler::Selgen(checks) => command.args(["compile", "--target", self.name, checks]).arg(kernel),
        };
        command.arg("-o").arg(assembly);
        command
    }

    /// The bytes of code in a kernel, and the command that runs it.
    fn build(&self, kernel: &Path, compiler: Compiler, folder: &Path) -> (f64, Command) {
        let (Compiler::Gcc(flag) | Compiler::Selgen(flag)) = compiler;
        let program: PathBuf = folder.join(format!("program{flag}"));
        let [assembly, object]: [PathBuf; 2] = ["s", "o"].map(|extension| program.with_extension(extension));
        output(&mut self.compiler(kernel, compiler, &assembly));
        output(self.tool("gcc").arg("-c").arg(&assembly).arg("-o").arg(&object));
        output(self.tool("gcc").args(self.emulator.map(|_| "-static")).arg(&object).arg("-o").arg(&program));
        let mut command: Command = Command::new(self.emulator.map_or(program.as_path(), Path::new));
        command.args(self.emulator.map(|_| &program));
        (symbols::code_size(self.tool("nm"), &[object]), command)
    }

    /// The ratios under [`Target::headings`].
    fn measure(&self, kernel: &Path, runs: usize) -> Vec<f64> {
        let folder: tempfile::TempDir = tempfile::tempdir().unwrap();
        let compilers = [UNCHECKED, CHECKED].into_iter().chain(self.levels.iter().copied().map(Compiler::Gcc));
        let built: Vec<(f64, Command)> = compilers.map(|it| self.build(kernel, it, folder.path())).collect();
        let expected: Vec<u8> = fs::read(kernel.with_extension("out")).unwrap();
        let mut best: Vec<f64> = vec![f64::INFINITY; built.len()];
        for _ in 0..runs {
            for ((_, command), best) in built.iter().zip(&mut best) {
                let (printed, seconds): (Vec<u8>, f64) = timed(command);
                let shown = String::from_utf8_lossy(&printed);
                assert!(printed == expected, "{kernel:?} prints {shown:?} as {command:?}");
                *best = best.min(seconds);
            }
        }
        let [unchecked, checked, gcc]: [usize; 3] = [0, 1, 2];
        let mut ratios: Vec<f64> = vec![built[unchecked].0 / built[gcc].0, built[checked].0 / built[unchecked].0];
        if runs > 0 {
            ratios.extend([best[unchecked] / best[gcc], best[checked] / best[unchecked]]);
            ratios.extend(best[gcc + 1..].iter().map(|seconds| seconds / best[gcc]));
        }
        ratios
    }

    fn headings(&self) -> String {
        let others = self.levels[1..].iter().map(|level| format!("gcc {level}"));
        let all = ["size", "checks", "time", "checks"].map(str::to_owned).into_iter().chain(others);
        all.map(|heading| format!("{heading:>10}")).collect()
    }
}

fn print_row(name: &str, ratios: impl Iterator<Item = f64>) {
    println!("{name:<16}{}", ratios.map(|ratio| format!("{ratio:>10.2}")).collect::<String>());
}

/// A long program in Leader and in C: many procedures, each with loops, conditions, arrays and calls.
fn long_program(procedures: usize) -> [String; 2] {
    let mut leader: String = "program 'Long' var 'a' arr 0 255 int extern 'f' proc int end int\n".to_owned();
    let mut c: String = "static int a[256]; int f(int);\n".to_owned();
    for number in 0..procedures {
        leader += &format!("export procbody 'p{number}' proc 'x' int 'y' int 'z' int end int var 'i' int begin\n");
        c += &format!("int p{number}(int x, int y, int z) {{ int i;\n");
        for step in 0..6 {
            let ([x, y, z], factor) = ([0, 1, 2].map(|at| ["x", "y", "z"][(at + step) % 3]), number + step + 3);
            c += &format!(
                "{x} = {y} * {factor} + ({z} ^ a[{y} & 255]); if ({x} < {z}) a[{x} & 255] = {x} - {y};
                 {{ int n = {y}; for (i = 1; i <= n; i++) {z} = {z} + a[i & 255]; }} {y} = f({x} + {z});\n"
            );
            let [x, y, z]: [String; 3] = [x, y, z].map(|name| format!("par '{name}' end"));
            leader += &format!(
                "assign {x} int int plus int mul {y} {factor} int xor {z} var 'a' ind int and {y} 255 end
                 if int lt {x} {z} assign var 'a' ind int and {x} 255 end int int mi {x} {y} end
                 for var 'i' end 1 {y} 1 assign {z} int int plus {z} var 'a' ind int and var 'i' end 255 end end
                 assign {y} int icall 'f' int int plus {x} {z} end\n"
            );
        }
        leader += "result 0 int par 'x' end end\n";
        c += "return x; }\n";
    }
    [leader + "begin end\n", c + "int main(void) { return 0; }\n"]
}

fn compare_compile_times(target: &Target) {
    let folder: tempfile::TempDir = tempfile::tempdir().unwrap();
    let (source, assembly): (PathBuf, PathBuf) = (folder.path().join("long.ldr"), folder.path().join("long.s"));
    for (text, extension) in long_program(300).iter().zip(["ldr", "c"]) {
        fs::write(source.with_extension(extension), text).unwrap();
    }
    let [selgen, gcc]: [f64; 2] =
        best_of(3, &[UNCHECKED, Compiler::Gcc("-O1")].map(|it| target.compiler(&source, it, &assembly)));
    println!(
        "compiling 11,000 statements: selgen {selgen:.3} s, gcc -O1 -S {gcc:.3} s, {:.1} times as long",
        gcc / selgen
    );
}

fn main() {
    let folder: PathBuf = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/leader/kernels");
    let mut kernels: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    kernels.retain(|path| path.extension().is_some_and(|extension| extension == "ldr"));
    kernels.sort();
    let name = |kernel: &PathBuf| kernel.file_stem().unwrap().to_string_lossy().into_owned();
    let asked = |word: &str| env::args().any(|argument| argument == word);
    let (all_kernels, all_targets): (bool, bool) =
        (!kernels.iter().any(|kernel| asked(&name(kernel))), !TARGETS.iter().any(|target| asked(target.name)));
    kernels.retain(|kernel| all_kernels || asked(&name(kernel)));
    for target in TARGETS.iter().filter(|target| all_targets || asked(target.name)) {
        println!("\n{}: --no-checks as a ratio to gcc -O1, and checks as a ratio to --no-checks", target.name);
        println!("{:<16}{}", "", target.headings());
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for kernel in &kernels {
            let row: Vec<f64> = target.measure(kernel, if asked("size") { 0 } else { target.runs });
            print_row(&name(kernel), row.iter().copied());
            rows.push(row);
        }
        let mean = |column: usize| (rows.iter().map(|row| row[column].ln()).sum::<f64>() / rows.len() as f64).exp();
        print_row("geometric mean", (0..rows[0].len()).map(mean));
        if all_kernels && !asked("size") {
            compare_compile_times(target);
        }
    }
}
