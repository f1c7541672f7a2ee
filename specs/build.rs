//! Makes each Markdown file of this folder but the README a built-in spec. For a target, it also
//! stores the description and generates the `burs` matcher.

use selgen::generate::rust::for_driver;
use selgen::matcher::plan::Plan;
use selgen::{Engine, Spec};
use selgen_backends::Target;
use std::error::Error;
use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=.");
    let out: PathBuf = PathBuf::from(env::var("OUT_DIR")?);
    let entries = fs::read_dir(env::current_dir()?)?;
    let mut paths: Vec<PathBuf> = entries.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "md") && !path.ends_with("README.md"));
    paths.sort();
    let (mut modules, mut rows): (String, String) = Default::default();
    for path in paths {
        let name: String = path.file_stem().unwrap_or_default().display().to_string();
        let spec: Spec = Spec::parse(&format!("{name}.md"), &fs::read_to_string(&path)?)?;
        let mut stored: String = "None".to_owned();
        if !spec.grammar().declarations.is_empty() {
            let (data, matcher): (PathBuf, PathBuf) = (out.join(format!("{name}.bin")), out.join(format!("{name}.rs")));
            let plan: Plan = spec.plan(Engine::Burs)?;
            fs::write(&data, Target::new(&spec)?.to_bytes())?;
            fs::write(&matcher, for_driver(&plan))?;
            modules += &format!("#[path = {matcher:?}]\nmod {name};\n");
            let files: String = format!("include_bytes!({data:?}), include_str!({path:?})");
            stored = format!("Some(|| Target::from_bytes({files}, || Box::new({name}::matcher())))");
        }
        rows += &format!("BuiltIn {{ name: {name:?}, text: include_str!({path:?}), target: {stored} }},\n");
    }
    Ok(fs::write(out.join("specs.rs"), format!("{modules}const SPECS: &[BuiltIn] = &[\n{rows}];\n"))?)
}
