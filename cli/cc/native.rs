//! Asks the C compiler that a spec builds with about its machine, its headers and its libraries.

use super::clang::Macros;
use crate::toolchain::{self, cleanup};
use selgen::Diagnostic;
use selgen_backends::target::{self, Fragment};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

/// The libraries that compiled code may need unasked, each before those that it needs itself.
const SUPPORT: [&str; 3] = ["stdc++", "atomic", "m"];

/// The flags of a driver's command that choose a machine or a system.
pub fn machine_flags(driver: &target::Command) -> Vec<&str> {
    let words: Vec<&str> = driver.plain_arguments().collect();
    let takes_next = |word: &str| ["-target", "--sysroot", "-isysroot", "-B"].contains(&word);
    let starts: [&str; 8] = ["-m", "-EB", "-EL", "-B", "--target=", "--sysroot=", "--gcc-toolchain=", "-fno-pic"];
    let is_kept = |index: usize| {
        takes_next(words[index])
            || starts.iter().any(|start| words[index].starts_with(start))
            || index > 0 && takes_next(words[index - 1])
    };
    (0..words.len()).filter(|&index| is_kept(index)).map(|index| words[index]).collect()
}

/// The driver's program, with its machine's flags.
pub fn command(driver: &target::Command) -> Command {
    let mut command: Command = Command::new(driver.name());
    command.args(machine_flags(driver)).stdin(Stdio::null());
    command
}

/// The step with which the driver makes an object of a file of assembly.
pub fn assembler(driver: &target::Command) -> target::Command {
    let words = machine_flags(driver).into_iter().chain(["-c", "-o"]).map(|word| Fragment::Text(word.to_owned()));
    let mut step: target::Command = driver.clone();
    step.arguments.truncate(1);
    step.arguments.extend(words.chain([target::Command::OBJECT, target::Command::ASSEMBLY]).map(|word| vec![word]));
    step
}

fn ask(driver: &target::Command, question: &[&str]) -> Result<Output, Diagnostic> {
    let name: String = driver.name();
    let output: Output = cleanup::output(command(driver).args(question).env("LC_ALL", "C"))
        .map_err(|cause| toolchain::unstarted(name.as_ref(), driver.package.as_deref(), &cause))?;
    if output.status.success() {
        return Ok(output);
    }
    let error: Diagnostic = Diagnostic::error(format!("`{name} {}` failed with {}", question.join(" "), output.status));
    Err(error.help_if(String::from_utf8_lossy(&output.stderr).lines().last()))
}

pub fn triple(driver: &target::Command) -> Result<String, Diagnostic> {
    Ok(String::from_utf8_lossy(&ask(driver, &["-dumpmachine"])?.stdout).trim().to_owned())
}

/// The driver's predefined macros for a language, and the folders of its libraries' headers. Those of the compiler's own
/// headers are left out, since clang has its own.
pub fn preprocessor(driver: &target::Command, language: &str) -> Result<(Macros, Vec<PathBuf>), Diagnostic> {
    let output: Output = ask(driver, &["-E", "-dM", "-v", "-x", language, "-"])?;
    let said = String::from_utf8_lossy(&output.stderr);
    let listed = said.lines().skip_while(|line| !line.starts_with("#include <...>")).skip(1);
    let is_the_compilers = |folder: &Path| {
        folder.ends_with("include-fixed") || folder.join("stdarg.h").is_file() && !folder.join("stdio.h").is_file()
    };
    let folders = listed.map_while(|line| line.strip_prefix(' ')).map(PathBuf::from);
    Ok((Macros::new(&output.stdout), folders.filter(|folder| !is_the_compilers(folder)).collect()))
}

/// The options that link C++'s library, libatomic and libm, as far as the driver has them and the program needs them.
pub fn support_libraries(driver: &target::Command) -> Vec<OsString> {
    // A driver that does not run is reported when it is to link.
    let Ok(output) = ask(driver, &["-print-search-dirs"]) else { return Vec::new() };
    let printed = String::from_utf8_lossy(&output.stdout);
    let list: &str = printed.lines().find_map(|line| line.strip_prefix("libraries: ")).unwrap_or_default();
    let folders: Vec<PathBuf> = std::env::split_paths(list.trim_start_matches('=')).collect();
    // A static link needs the archive, and any other can do with it.
    let exists = |name: &&str| folders.iter().any(|folder| folder.join(format!("lib{name}.a")).is_file());
    let is_shared = |name: &&str| folders.iter().any(|folder| folder.join(format!("lib{name}.so")).is_file());
    let is_all_shared: bool = !exists(&"c");
    let found = SUPPORT.into_iter().filter(|name| exists(name) || is_all_shared && is_shared(name));
    let options = ["-Wl,--as-needed".to_owned()].into_iter().chain(found.map(|name| format!("-l{name}")));
    options.chain(["-Wl,--no-as-needed".to_owned()]).map(OsString::from).collect()
}
