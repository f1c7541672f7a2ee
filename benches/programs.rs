//! How selgen compares with its peers on Lua, zlib, bzip2 and SQLite: run time, code size, compile time and memory.
//!
//! The variables `CLANG`, `LLC`, `QBE` and `CPROC` name the peers. The first two default to version 19, and without the last two
//! their rows are left out. Each file is compiled by itself, and every run's output is checked. Arguments choose the parts to
//! run, which are `clang`, `qbe`, `m68k`, `riscv64`, `aarch64`, `compile` and `scale`.

mod symbols;
mod timing;
#[path = "../tests/support/workloads.rs"]
mod workloads;

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;
use timing::{best_of, output};
use workloads::{WORKLOADS, Workload};

const SELGEN: &str = env!("CARGO_BIN_EXE_selgen");
const NO_VECTORS: [&str; 2] = ["-fno-vectorize", "-fno-slp-vectorize"];
/// cproc has no `volatile`, and cannot read gcc's `max_align_t`.
const FOR_CPROC: [&str; 3] = ["-D_GCC_MAX_ALIGN_T", "-Dvolatile=", "-emit-qbe"];

fn command(program: impl AsRef<OsStr>, arguments: &[&str]) -> Command {
    let mut command: Command = Command::new(program);
    command.args(arguments);
    command
}

fn peer(variable: &str, default: &str) -> OsString {
    env::var_os(variable).unwrap_or_else(|| default.into())
}

/// Where the programs run.
#[derive(Clone, Copy)]
struct Machine {
    target: &'static str,
    scale: u32,
    runs: usize,
}

const NATIVE: Machine = Machine { target: "x86_64", scale: 10, runs: 7 };

impl Machine {
    fn is_native(self) -> bool {
        self.target == NATIVE.target
    }

    fn tool(self, name: &str, arguments: &[&str]) -> Command {
        command(if self.is_native() { name.to_owned() } else { format!("{}-linux-gnu-{name}", self.target) }, arguments)
    }

    fn start(self, program: &Path, workload: &Workload, scale: u32) -> Command {
        let mut command: Command = Command::new(if self.is_native() {
            program.into()
        } else {
            OsString::from(format!("qemu-{}", self.target))
        });
        command.args((!self.is_native()).then_some(program)).args(workload.arguments(scale));
        command
    }

    /// Builds a program, and gives its size and the command that is timed.
    fn build(self, workload: &Workload, compile: Compiler<'_>, folder: &Path) -> (f64, Command) {
        let (files, flags): (Vec<PathBuf>, Vec<OsString>) = workload.sources();
        let objects: Vec<PathBuf> = (0..files.len()).map(|number| folder.join(format!("{number}.o"))).collect();
        files.iter().zip(&objects).for_each(|(file, object)| compile(file, &flags, object));
        let program: PathBuf = folder.join("program");
        output(self.tool("gcc", &["-static"]).args(&objects).args(["-lm", "-o"]).arg(&program));
        let printed: Vec<u8> = output(&mut self.start(&program, workload, 1)).stdout;
        assert_eq!(String::from_utf8_lossy(&printed), workload.expected(), "{}", workload.name);
        (symbols::code_size(self.tool("nm", &[]), &objects), self.start(&program, workload, self.scale))
    }

    /// Prints the ratios of the first compiler's programs to the second's.
    fn compare(self, title: &str, compilers: [Compiler<'_>; 2]) {
        println!("\n{:<44}{:>8}{:>8}", format!("{}: {title}", self.target), "time", "size");
        let mut logarithms: [f64; 2] = [0.0; 2];
        for workload in &WORKLOADS {
            let folders: [TempDir; 2] = [(); 2].map(|()| tempfile::tempdir().unwrap());
            let [(own_size, own), (peer_size, peer)] =
                [0, 1].map(|it| self.build(workload, compilers[it], folders[it].path()));
            let mut commands: [Command; 2] = [own, peer];
            let [printed, expected]: [Vec<u8>; 2] = commands.each_mut().map(|command| output(command).stdout);
            assert!(printed == expected, "{} prints something else at the scale {}", workload.name, self.scale);
            let [own_time, peer_time]: [f64; 2] = best_of(self.runs, &commands);
            let ratios: [f64; 2] = [own_time / peer_time, own_size / peer_size];
            println!("{:<44}{:>8.2}{:>8.2}", workload.name, ratios[0], ratios[1]);
            logarithms.iter_mut().zip(ratios).for_each(|(sum, ratio)| *sum += ratio.ln());
        }
        let [time, size]: [f64; 2] = logarithms.map(|sum| (sum / WORKLOADS.len() as f64).exp());
        println!("{:<44}{time:>8.2}{size:>8.2}", "geometric mean");
    }
}

/// Makes an object of a C file that needs these flags.
type Compiler<'c> = &'c dyn Fn(&Path, &[OsString], &Path);

fn translate(mut command: Command, from: &Path, flags: &[OsString], to: &Path) {
    output(command.args(flags).arg("-o").arg(to).arg(from));
}

fn c_compiler(command: impl Fn() -> Command) -> impl Fn(&Path, &[OsString], &Path) {
    move |file, flags, object| {
        translate(command(), file, &[flags, &["-w", "-O2", "-c"].map(OsString::from)].concat(), object)
    }
}

fn selgen_cc(target: &'static str) -> impl Fn(&Path, &[OsString], &Path) {
    c_compiler(move || command(SELGEN, &["cc", "--target", target]))
}

fn through_cproc(cproc: &OsStr, back_end: impl Fn() -> Command) -> impl Fn(&Path, &[OsString], &Path) {
    move |file, flags, object| {
        let [language, assembly]: [PathBuf; 2] = ["ssa", "s"].map(|extension| object.with_extension(extension));
        translate(command(cproc, &FOR_CPROC), file, flags, &language);
        translate(back_end(), &language, &[], &assembly);
        translate(Command::new("as"), &assembly, &[], object);
    }
}

/// The least seconds on the clock that a command takes, and its peak of memory in megabytes.
fn cost(command: &Command, runs: usize) -> [f64; 2] {
    let once = |_| {
        let mut timed: Command = self::command("time", &["-f", "%e %M"]);
        let report: Vec<u8> = output(timed.arg(command.get_program()).args(command.get_args())).stderr;
        let numbers: Vec<f64> =
            String::from_utf8_lossy(&report).split_whitespace().rev().map_while(|it| it.parse().ok()).collect();
        [numbers[1], numbers[0] / 1024.0]
    };
    (0..runs).map(once).min_by(|a, b| a[0].total_cmp(&b[0])).unwrap()
}

/// Compares two back ends on SQLite, as a front end leaves it in a file with this extension.
fn compare_compilers(title: &str, front_end: Command, extension: &str, own: &[&str], mut peer: Command) {
    let ((files, flags), folder): ((Vec<PathBuf>, Vec<OsString>), TempDir) =
        (WORKLOADS[3].sources(), tempfile::tempdir().unwrap());
    let (input, assembly): (PathBuf, PathBuf) =
        (folder.path().join("sqlite").with_extension(extension), folder.path().join("sqlite.s"));
    translate(front_end, &files[0], &flags, &input);
    let [peer_time, peer_memory]: [f64; 2] = cost(peer.arg("-o").arg(&assembly).arg(&input), 2);
    let [[time, memory], [both, _]] =
        ["1", "2"].map(|jobs| cost(command(SELGEN, own).args(["--jobs", jobs, "-o"]).arg(&assembly).arg(&input), 5));
    println!(
        "{title:<28}{time:>8.2}{peer_time:>8.2}{:>8.2}{memory:>8.0}{peer_memory:>8.0}{:>12.2}",
        time / peer_time,
        time / both
    );
}

/// How the cost of compiling grows from SQLite to ten copies of it, whose exports differ in a digit.
fn compare_sizes(mut front_end: Command, level: &str) {
    let ((files, flags), folder): ((Vec<PathBuf>, Vec<OsString>), TempDir) =
        (WORKLOADS[3].sources(), tempfile::tempdir().unwrap());
    let text: Vec<u8> = output(front_end.args(flags).args(["-w", "-S", "-emit-llvm", "-o-"]).arg(&files[0])).stdout;
    let copies: Vec<PathBuf> = (0..10).map(|digit| folder.path().join(format!("{digit}.ll"))).collect();
    for (digit, copy) in copies.iter().enumerate() {
        std::fs::write(copy, String::from_utf8_lossy(&text).replace("@sqlite3", &format!("@sqlite{digit}"))).unwrap();
    }
    let [[time, memory], [long_time, long_memory]] = [1, copies.len()].map(|count| {
        let mut selgen: Command = command(SELGEN, &["compile", level, "--jobs=1", "-o"]);
        cost(selgen.arg(folder.path().join("all.s")).args(&copies[..count]), 2)
    });
    println!("{:<28}{:>8.1}{:>8.1}", format!("compile {level}"), long_time / time, long_memory / memory);
}

fn main() {
    let chosen: Vec<String> = env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let is_asked = |part: &str| chosen.is_empty() || chosen.iter().any(|it| it == part);
    let clang = || command(peer("CLANG", "clang-19"), &NO_VECTORS);
    let qbe: Option<(OsString, OsString)> = env::var_os("QBE").zip(env::var_os("CPROC"));
    if qbe.is_none() {
        println!("QBE and CPROC are not both set, so their rows are left out");
    }
    if is_asked("clang") {
        NATIVE.compare("selgen cc -O2 over clang -O2", [&selgen_cc(NATIVE.target), &c_compiler(clang)]);
    }
    if let Some((qbe, cproc)) = qbe.as_ref().filter(|_| is_asked("qbe")) {
        let own = through_cproc(cproc, || command(SELGEN, &["qbe"]));
        NATIVE.compare("selgen qbe over QBE, from cproc", [&own, &through_cproc(cproc, || Command::new(qbe))]);
    }
    for target in ["m68k", "riscv64", "aarch64"].into_iter().filter(|target| is_asked(target)) {
        let machine: Machine = Machine { target, scale: 2, runs: 3 };
        machine.compare("selgen cc -O2 over gcc -O2", [&selgen_cc(target), &c_compiler(|| machine.tool("gcc", &[]))]);
    }
    if is_asked("compile") {
        println!(
            "\n{:<28}{:>8}{:>8}{:>8}{:>8}{:>8}{:>12}",
            "compiling SQLite", "seconds", "peer's", "ratio", "MB", "peer's", "2 threads"
        );
        for (level, own) in [("-O2", "-O1"), ("-O0", "-O0")] {
            let mut front_end: Command = clang();
            front_end.args(["-w", level, "-S", "-emit-llvm"]);
            let llc: Command = command(peer("LLC", "llc-19"), &[level]);
            compare_compilers(&format!("compile {own} over llc {level}"), front_end, "ll", &["compile", own], llc);
        }
        if let Some((qbe, cproc)) = qbe {
            compare_compilers("qbe over QBE", command(cproc, &FOR_CPROC), "ssa", &["qbe"], Command::new(qbe));
        }
    }
    if is_asked("scale") {
        println!(
            "
{:<28}{:>8}{:>8}",
            "ten times SQLite over once", "time", "memory"
        );
        for (level, own) in [("-O2", "-O1"), ("-O0", "-O0")] {
            let mut front_end: Command = clang();
            front_end.arg(level);
            compare_sizes(front_end, own);
        }
    }
}
