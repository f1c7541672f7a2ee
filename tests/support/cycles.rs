//! Measures the programs of `benches/small` on the 6502, as selgen compiles them and as cc65 does. The simulator counts
//! cycles, so each run gives the same figures.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use tempfile::TempDir;

/// cc65's own `putchar` would bring in its streams, which are larger and slower.
const PUTCHAR: &str = "#include <unistd.h>\nint putchar(int c) { write(1, &c, 1); return c; }\n";
/// What this takes is start-up code and output, and is not counted in a program's size.
const NOTHING: &str = "#include <stdio.h>\nint main(void) { putchar('\\n'); return 0; }\n";

/// Each figure is selgen's and then cc65's.
pub struct Row {
    pub name: String,
    pub cycles: [f64; 2],
    /// The bytes of code, constants and initial data.
    pub bytes: [f64; 2],
}

fn output(command: &mut Command) -> String {
    let Output { status, stdout, stderr } =
        command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}; the package cc65 has it"));
    assert!(status.success(), "{command:?}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).expect("the programs print text")
}

/// The cycles and the bytes of a program by each compiler. It must print what is `expected`.
fn measure_one(folder: &Path, name: &str, level: &str, expected: &str) -> [[f64; 2]; 2] {
    let (source, spec): (String, PathBuf) = (format!("{name}.c"), project("examples/6502/6502.md"));
    let mut selgen: Command = Command::new(env!("CARGO_BIN_EXE_selgen"));
    selgen.args(["cc", level, &source, "--spec"]).arg(spec);
    let mut peer: Command = Command::new("cl65");
    peer.args(["-t", "sim6502", "-Oirs", &source, "putchar.c"]);
    [selgen, peer].map(|mut compiler| {
        output(compiler.args(["-o", "program"]).current_dir(folder));
        let printed: String = output(Command::new("sim65").args(["-c", "program"]).current_dir(folder));
        let count: &str = printed.strip_prefix(expected).unwrap_or_else(|| panic!("{compiler:?} prints {printed}"));
        let cycles: f64 = count.trim_end().trim_end_matches(" cycles").parse().expect("a count of cycles");
        [cycles, fs::metadata(folder.join("program")).expect("it has just run").len() as f64]
    })
}

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A row for each program, with selgen at this level, such as `-Os`.
pub fn measure(level: &str) -> Vec<Row> {
    let temporary: TempDir = TempDir::new().expect("a temporary folder");
    let (folder, mut names): (&Path, Vec<String>) = (temporary.path(), Vec::new());
    for entry in fs::read_dir(project("benches/small")).expect("the programs").flatten() {
        fs::copy(entry.path(), folder.join(entry.file_name())).expect("a copy");
        names.extend(entry.file_name().to_string_lossy().strip_suffix(".c").map(str::to_owned));
    }
    names.sort();
    for (name, text) in [("putchar.c", PUTCHAR), ("nothing.c", NOTHING)] {
        fs::write(folder.join(name), text).expect("a file");
    }
    let least: [[f64; 2]; 2] = measure_one(folder, "nothing", level, "\n");
    let row = |name: String| {
        let expected: String = fs::read_to_string(folder.join(format!("{name}.out"))).expect("its output");
        let both: [[f64; 2]; 2] = measure_one(folder, &name, level, &expected);
        Row { name, cycles: both.map(|it| it[0]), bytes: [0, 1].map(|side| both[side][1] - least[side][1]) }
    };
    names.into_iter().map(row).collect()
}

/// The geometric mean of selgen's figure over cc65's.
pub fn mean(rows: &[Row], figures: fn(&Row) -> [f64; 2]) -> f64 {
    (rows.iter().map(figures).map(|[own, peers]| (own / peers).ln()).sum::<f64>() / rows.len() as f64).exp()
}
