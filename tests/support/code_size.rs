//! The bytes of MSP430 code that selgen and clang make of the programs in `benches/small` at `-Os`.
//!
//! What counts is the functions that a program defines. The C library, the routines for multiplying and dividing, the
//! start-up code and the report of a stack overflow count on neither side, but calls of them do.

use object::{Object, ObjectSection, ObjectSymbol};
use std::path::{Path, PathBuf};
use std::process::Command;

/// They keep selgen from inlining its C library, which clang does not see.
const LIBRARY: &str = "\n```selgen\nroutine putchar \"ret\"\nroutine memset \"ret\"\nroutine memcpy \"ret\"\n```\n";

pub struct Row {
    pub name: String,
    pub selgen: u64,
    pub clang: u64,
}

impl Row {
    pub fn ratio(&self) -> f64 {
        self.selgen as f64 / self.clang as f64
    }
}

pub fn geometric_mean(rows: &[Row]) -> f64 {
    (rows.iter().map(|row| row.ratio().ln()).sum::<f64>() / rows.len() as f64).exp()
}

fn run(command: &mut Command, package: &str) {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}; it comes with {package}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
}

/// The bytes from each function that the source names up to the next symbol.
fn own_code(object: &Path, source: &str) -> u64 {
    let bytes = std::fs::read(object).unwrap();
    let file = object::File::parse(&*bytes).unwrap();
    let text = file.section_by_name(".text").unwrap();
    let in_text = file.symbols().filter(|symbol| symbol.section_index() == Some(text.index()));
    let mut symbols: Vec<_> = in_text.map(|symbol| (symbol.address(), symbol.name().unwrap())).collect();
    symbols.retain(|(_, name)| !name.is_empty() && !name.starts_with('.'));
    symbols.sort_unstable();
    symbols.push((text.size(), ""));
    // selgen puts a number after a local name.
    let is_own = |name: &str| {
        let plain = name.rsplit_once('_').filter(|(_, end)| end.parse::<u32>().is_ok()).map_or(name, |it| it.0);
        source
            .lines()
            .any(|line| !line.starts_with([' ', '/']) && line.replace('*', " ").contains(&format!(" {plain}(")))
    };
    symbols.windows(2).filter(|pair| is_own(pair[0].1)).map(|pair| pair[1].0 - pair[0].0).sum()
}

pub fn measure() -> Vec<Row> {
    let (project, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    let read = |path: PathBuf| std::fs::read_to_string(path).unwrap();
    let [spec, assembly, ours, theirs] = ["spec.md", "a.s", "a.o", "b.o"].map(|name| folder.path().join(name));
    std::fs::write(&spec, read(project.join("examples/msp430/msp430.md")) + LIBRARY).unwrap();
    let small = project.join("benches/small");
    let mut programs: Vec<PathBuf> = std::fs::read_dir(&small).unwrap().map(|entry| entry.unwrap().path()).collect();
    programs.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
    programs.sort();
    let row = |path: PathBuf| {
        let mut selgen = Command::new(env!("CARGO_BIN_EXE_selgen"));
        selgen.env("SELGEN_CLANG", "clang-19").args(["compile", "-Os", "--spec"]).arg(&spec);
        run(selgen.arg(&path).arg("-o").arg(&assembly), "selgen");
        run(Command::new("llvm-mc").args(["-triple=msp430", "-filetype=obj", "-o"]).arg(&ours).arg(&assembly), "llvm");
        let mut clang = Command::new("clang-19");
        clang.args(["--target=msp430", "-Os", "-nostdlibinc", "-c", "-idirafter"]);
        run(clang.arg(project.join("cli/cc/libc/include")).arg(&path).arg("-o").arg(&theirs), "clang-19");
        let (name, source) =
            (path.file_stem().unwrap().display().to_string(), read(path) + &read(small.join("print.h")));
        Row { name, selgen: own_code(&ours, &source), clang: own_code(&theirs, &source) }
    };
    programs.into_iter().map(row).collect()
}
