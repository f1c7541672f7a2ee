//! Makes each Markdown file of this folder a built-in spec.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=.");
    let mut paths: Vec<PathBuf> =
        fs::read_dir(env::current_dir()?)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    paths.sort();
    let mut rows: String = String::new();
    for path in paths {
        rows += &format!("({:?}, include_str!({path:?})),\n", path.file_stem().unwrap_or_default());
    }
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("specs.rs"), format!("&[{rows}]"))?)
}
