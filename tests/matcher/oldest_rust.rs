//! Generated code builds with the oldest Rust that the manual names.

use crate::support::{project, run};
use selgen::{Engine, Spec};
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

const OLDEST: &str = "1.88";

/// `scripts/test` puts the compiler there if rustup does not have it.
fn rustc() -> Command {
    let cache = env::var_os("XDG_CACHE_HOME").map_or_else(|| env::home_dir().unwrap().join(".cache"), PathBuf::from);
    let installed = cache.join(format!("selgen/rust-{OLDEST}/bin/rustc"));
    let mut command = Command::new(if installed.exists() { installed.clone() } else { "rustc".into() });
    command.args((!installed.exists()).then(|| format!("+{OLDEST}"))).env("RUSTUP_AUTO_INSTALL", "0");
    command
}

#[test]
fn generated_code_builds_with_the_oldest_rust() {
    let version = run(rustc().arg("--version"), "");
    assert!(
        version.stdout.starts_with(&format!("rustc {OLDEST}.")),
        "`scripts/test` installs Rust {OLDEST}: {version:?}"
    );
    assert!(fs::read_to_string(project("docs/embedding.md")).unwrap().contains(&format!("Rust {OLDEST} or later")));
    let folder = tempfile::tempdir().unwrap();
    let mut library = "#![no_std]\n".to_owned();
    for (index, (path, engine)) in [
        ("examples/wasm/x86.md", Engine::Burs),
        ("examples/ssa/ssa.md", Engine::Dp),
        ("tests/matcher/hosts/patterns.md", Engine::Auto),
        ("tests/matcher/hosts/typed.md", Engine::OnDemand),
    ]
    .into_iter()
    .enumerate()
    {
        let code = Spec::load(project(path)).unwrap().rust(engine).unwrap();
        fs::write(folder.path().join(format!("m{index}.rs")), code).unwrap();
        library += &format!("pub mod m{index};\n");
    }
    fs::write(folder.path().join("all.rs"), library).unwrap();
    let arguments = "--edition=2021 --crate-type=lib --emit=metadata -Dwarnings all.rs".split(' ');
    run(rustc().args(arguments).current_dir(&folder), "").ok();
}
