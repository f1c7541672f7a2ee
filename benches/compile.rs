//! How the time and the memory of `selgen compile` grow with the program, and how it compares with the assembler.
//!
//! Times are the processor time of the whole command: the best of five runs at `-O0`, and of two at `-O1`. Memory is the
//! peak of a process that does the same through the libraries. An argument `-O0` or `-O1` chooses that level alone.

mod timing;

use selgen::Source;
use selgen_backends::{Level, Options, Target};
use selgen_ir::leader;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};
use timing::{best_of, output};

const ASSEMBLERS: [(&str, &str); 3] =
    [("m68k", "m68k-linux-gnu-as"), ("riscv64", "riscv64-linux-gnu-as"), ("x86_64", "as")];
const LEVELS: [&str; 2] = ["-O0", "-O1"];
const SIZES: [usize; 2] = [10_000, 100_000];
const VARIABLES: usize = 40;

/// A program of about this many statements: assignments, conditions, loops and calls.
fn program(statements: usize, per_procedure: usize) -> String {
    let mut text: String = "program 'Large' var 'g' int var 'a' arr 0 255 int\n".to_owned();
    text += "export procbody 'f' proc 'x' int end int begin result 0 int par 'x' end end\n";
    for procedure in 0..statements / per_procedure {
        writeln!(text, "export procbody 'p{procedure}' proc 'n' int end int var 'i' int").unwrap();
        (0..VARIABLES).for_each(|number| write!(text, "var 'v{number}' int ").unwrap());
        text += "\nbegin\n";
        (0..VARIABLES)
            .for_each(|number| writeln!(text, "assign var 'v{number}' end int int plus var 'g' end {number}").unwrap());
        for group in 0..(per_procedure - VARIABLES) / 6 {
            let [x, y, z] = [7, 11, 13].map(|step| format!("var 'v{}' end", (group * step + step) % VARIABLES));
            let element: String = format!("var 'a' ind int and {y} 255 end");
            writeln!(text, "assign {x} int int plus int mul {y} {} int xor {z} {element}", group % 50 + 3).unwrap();
            writeln!(
                text,
                "if bool and int lt {x} {z} int ne {y} par 'n' end assign {element} int int mi {x} var 'g' end end"
            )
            .unwrap();
            writeln!(text, "for var 'i' end 1 par 'n' end 1 assign {z} int int plus {z} var 'i' end end").unwrap();
            writeln!(text, "assign {y} int icall 'f' int int plus {x} {z} end").unwrap();
        }
        text += "result 0 int var 'v0' end end\n";
    }
    text + "begin end\n"
}

/// Compiles a file and prints this process's peak of memory, in kB.
fn print_peak(target: &str, level: &str, file: &str) {
    let target: Target = selgen_specs::target(target).unwrap();
    let (mut reading, mut options): (leader::Options, Options) = Default::default();
    reading.layout = target.layout();
    options.level = if level == "-O0" { Level::O0 } else { Level::O1 };
    options.jobs = Some(std::num::NonZeroUsize::MIN);
    let module = selgen_ir::read(&Source::new(file, fs::read_to_string(file).unwrap()), &reading).unwrap();
    std::hint::black_box(selgen_backends::compile(module, &target, &options).unwrap());
    let status: String = fs::read_to_string("/proc/self/status").unwrap();
    print!("{}", status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap());
}

fn megabytes(target: &str, level: &str, file: &Path) -> f64 {
    let printed: Vec<u8> =
        output(Command::new(env::current_exe().unwrap()).args(["peak", target, level]).arg(file)).stdout;
    String::from_utf8(printed).unwrap().parse::<f64>().unwrap() / 1024.0
}

fn row(files: &[PathBuf; 2], target: &str, assembler: &str, level: &str) -> String {
    let [short, long]: [Command; 2] = files.each_ref().map(|file| {
        let mut selgen: Command = Command::new(env!("CARGO_BIN_EXE_selgen"));
        selgen.args(["compile", "--target", target, level, "--jobs=1", "-o"]).arg(file.with_extension("s")).arg(file);
        selgen
    });
    let mut assembling: Command = Command::new(assembler);
    assembling.arg("-o").arg(files[1].with_extension("o")).arg(files[1].with_extension("s"));
    let runs: usize = if level == "-O0" { 5 } else { 2 };
    let [short, long, assembling]: [f64; 3] = best_of(runs, &[short, long, assembling]).map(|seconds| 1000.0 * seconds);
    let [small, large]: [f64; 2] = files.each_ref().map(|file| megabytes(target, level, file));
    let times: String = format!("{short:12.0}  {long:10.0}  {:6.1}", long / short);
    let sizes: String = format!("{small:12.0}  {large:10.0}  {:6.1}", large / small);
    format!("{target:7}  {level:5}  {times}  {sizes}  {:12.2}", long / assembling)
}

fn main() {
    if let [_, mode, target, level, file] = &env::args().collect::<Vec<String>>()[..]
        && mode == "peak"
    {
        return print_peak(target, level, file);
    }
    let asked = |word: &str| env::args().any(|argument| argument == word);
    let levels: Vec<&str> = LEVELS.into_iter().filter(|level| asked(level) || !LEVELS.into_iter().any(asked)).collect();
    let folder: tempfile::TempDir = tempfile::tempdir().unwrap();
    println!(
        "procedures  target   level  ms at 10,000  at 100,000  growth  MB at 10,000  at 100,000  growth  to assembler"
    );
    for shape in ["many", "one"] {
        let files: [PathBuf; 2] = SIZES.map(|size| {
            let file: PathBuf = folder.path().join(format!("{size}.ldr"));
            fs::write(&file, program(size, if shape == "one" { size } else { 100 })).unwrap();
            file
        });
        for (target, assembler) in ASSEMBLERS {
            levels.iter().for_each(|level| println!("{shape:10}  {}", row(&files, target, assembler, level)));
        }
    }
}
