//! The contestants in Rust: the generated engines, and the interpreter.

use crate::corpus::Case;
use crate::support::{operator_variants, run, selgen_in};
use crate::{Contestant, best_time};
use selgen::Engine;
use selgen::matcher::plan::Plan;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const BURS: &str = "selgen burs, Rust";
pub const DP: &str = "selgen dp, Rust";
pub const ON_DEMAND: &str = "selgen on-demand, Rust";
pub const INTERPRETED: &str = "selgen burs, interpreted";

/// This program, run again with `--interpret SPEC` before the usual arguments.
pub mod interpreter {
    use selgen::{Engine, Ir, Matcher, NonterminalId, OpId as Op, Payload, Selector, Spec};
    use std::sync::LazyLock;

    static MATCHER: LazyLock<Matcher> =
        LazyLock::new(|| Spec::load(std::env::args().nth(2).unwrap()).unwrap().matcher(Engine::Auto).unwrap());

    fn ops() -> Vec<Op> {
        MATCHER.spec().grammar().operators.ids().collect()
    }

    fn goal() -> NonterminalId {
        MATCHER.spec().start()
    }

    fn selector<N: Copy>() -> Selector<'static, N> {
        MATCHER.selector()
    }

    include!("host.rs");
}

pub fn contestants(case: &Case, folder: &Path) -> Vec<Contestant> {
    let plan: Plan = case.spec.plan(Engine::Auto).expect("a plan");
    let command: Vec<PathBuf> =
        vec![std::env::current_exe().expect("this program"), "--interpret".into(), case.path.clone()];
    let name: String = INTERPRETED.to_owned();
    let interpreted = Contestant { name, command, has_arrays: true, state_bytes: Some(2), ..Contestant::default() };
    let others = [generated(case, folder, ON_DEMAND, "on-demand"), generated(case, folder, DP, "dp")];
    match &plan.tables {
        Some(_) => [generated(case, folder, BURS, "burs")].into_iter().chain(others).chain([interpreted]).collect(),
        None => others.into(),
    }
}

pub fn compile(program: &Path, code: &str) {
    fs::write(program.with_extension("rs"), code).expect("room for the matcher");
    let flags: [&str; 4] = ["--edition=2024", "-Copt-level=3", "-Ccodegen-units=1", "-o"];
    run(Command::new("rustc").args(flags).arg(program).arg(program.with_extension("rs")), "").ok();
}

fn generated(case: &Case, folder: &Path, name: &str, engine: &str) -> Contestant {
    let path: &str = case.path.to_str().expect("a path in UTF-8");
    let generate = || selgen_in(Path::new("."), &["gen", path, "--engine", engine], "").ok();
    let code: String = generate();
    let ops: Vec<String> = operator_variants(&code).iter().map(|variant| format!("Op::{variant}")).collect();
    // Each static of the engine is `pub static NAME: TYPE = …`.
    let statics =
        code.lines().filter_map(|line| line.strip_prefix("pub static ")?.split_once(": ")?.1.split_once(" = "));
    let sizes: Vec<String> = statics.map(|(kind, _)| format!("size_of::<{kind}>()")).collect();
    let glue: String = format!(
        "fn ops() -> Vec<Op> {{ vec![{}] }} fn goal() -> Nonterminal {{ START }} fn selector<N: Copy>() -> Selector<N> {{ Selector::new() }}
         fn main() {{ if std::env::args().len() == 1 {{ print!(\"{{}} {{}}\", LABEL, TABLES) }} else {{ host::main() }} }}
         mod host {{ use super::*; {} }}",
        ops.join(", "),
        include_str!("host.rs"),
    );
    let measures: String = format!(
        "mod engine {{ pub const LABEL: usize = size_of::<Label>(); pub const TABLES: usize = {};",
        sizes.join(" + ")
    );
    let code: String = code
        .replace("mod engine {", &measures)
        .replace("mod generated {", "mod generated { pub use self::engine::{LABEL, TABLES};");
    let program: PathBuf = folder.join(engine.replace('-', "_"));
    compile(&program, &(code + &glue));
    let printed: String = run(&mut Command::new(&program), "").ok();
    let bytes: Vec<Option<usize>> =
        printed.split(' ').map(|bytes| bytes.parse().ok().filter(|_| engine == "burs")).collect();
    Contestant {
        name: name.to_owned(),
        command: vec![program],
        has_arrays: true,
        array_program: None,
        has_cache: engine == "on-demand",
        state_bytes: bytes[0],
        table_bytes: bytes[1],
        generation: Some(best_time(generate)),
    }
}
