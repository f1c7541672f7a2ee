//! How the time and the memory of `selgen compile` grow with the program, and how it compares with the assembler.
//!
//! Times are the best of five runs of the whole command. Memory is the peak of a process that does the same through
//! the libraries.

use selgen::Source;
use selgen_backends::{Level, Options, Target};
use selgen_ir::leader;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;
use std::{env, fs};

const ASSEMBLERS: [(&str, &str); 3] =
    [("m68k", "m68k-linux-gnu-as"), ("riscv64", "riscv64-linux-gnu-as"), ("x86_64", "as")];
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

fn milliseconds(command: &mut Command) -> f64 {
    let once = |_| {
        let start: Instant = Instant::now();
        let status = command.status().unwrap_or_else(|cause| panic!("{command:?}: {cause}; scripts/test installs it"));
        assert!(status.success(), "{command:?}");
        start.elapsed().as_secs_f64() * 1000.0
    };
    (0..5).map(once).fold(f64::INFINITY, f64::min)
}

/// Compiles a file and prints this process's peak of memory, in kB.
fn print_peak(target: &str, level: &str, file: &str) {
    let target: Target = selgen_specs::target(target).unwrap();
    let (mut reading, mut options): (leader::Options, Options) = Default::default();
    reading.layout = target.layout();
    options.level = if level == "-O0" { Level::O0 } else { Level::O1 };
    let module = selgen_ir::read(&Source::new(file, fs::read_to_string(file).unwrap()), &reading).unwrap();
    std::hint::black_box(selgen_backends::compile(module, &target, &options).unwrap());
    let status: String = fs::read_to_string("/proc/self/status").unwrap();
    print!("{}", status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap());
}

fn megabytes(target: &str, level: &str, file: &Path) -> f64 {
    let output = Command::new(env::current_exe().unwrap()).args(["peak", target, level]).arg(file).output().unwrap();
    String::from_utf8(output.stdout).unwrap().parse::<f64>().unwrap() / 1024.0
}

fn main() {
    if let [_, mode, target, level, file] = &env::args().collect::<Vec<String>>()[..]
        && mode == "peak"
    {
        return print_peak(target, level, file);
    }
    let folder = tempfile::tempdir().unwrap();
    let (assembly, object): (PathBuf, PathBuf) = (folder.path().join("large.s"), folder.path().join("large.o"));
    println!(
        "procedures  target   level  ms at 10,000  at 100,000  growth  MB at 10,000  at 100,000  growth  to assembler"
    );
    for shape in ["many", "one"] {
        let files: [PathBuf; 2] = SIZES.map(|size| {
            let file: PathBuf = folder.path().join(format!("{size}.ldr"));
            fs::write(&file, program(size, if shape == "one" { size } else { 100 })).unwrap();
            file
        });
        for ((target, assembler), level) in ASSEMBLERS.into_iter().flat_map(|target| [(target, "-O0"), (target, "-O1")])
        {
            let [short, long] = files.each_ref().map(|file| {
                let mut selgen: Command = Command::new(env!("CARGO_BIN_EXE_selgen"));
                milliseconds(selgen.args(["compile", "--target", target, level, "-o"]).arg(&assembly).arg(file))
            });
            let assembling: f64 = milliseconds(Command::new(assembler).arg("-o").arg(&object).arg(&assembly));
            let [small, large] = files.each_ref().map(|file| megabytes(target, level, file));
            let (times, sizes): (String, String) = (
                format!("{short:12.0}  {long:10.0}  {:6.1}", long / short),
                format!("{small:12.0}  {large:10.0}  {:6.1}", large / small),
            );
            println!("{shape:10}  {target:7}  {level:5}  {times}  {sizes}  {:12.2}", long / assembling);
        }
    }
}
