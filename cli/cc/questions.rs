//! Answers what build systems ask a C compiler about itself, such as `--version` and `-print-search-dirs`.

use super::failure::{Failure, passed_on};
use super::front_end::{Flags, FrontEnd};
use super::{native, platform};
use crate::toolchain::{self, cleanup};
use crate::{io, messages};
use selgen::Diagnostic;
use std::process::{Command, Output};

fn machine(front_end: &FrontEnd<'_>) -> Result<String, Diagnostic> {
    match front_end.target.tools().clang.as_deref() {
        Some([triple, ..]) => Ok(triple.clone()),
        _ => Ok(front_end.setup()?.1.machine.clone()),
    }
}

/// What `--version` and `-v` say. Build systems that find "clang version" there choose clang's flags. Meson takes the
/// first number for clang's version, so selgen's own comes last.
pub fn banner(front_end: &FrontEnd<'_>) -> Result<String, Diagnostic> {
    let clang: String = front_end.setup()?.0.banner()?;
    Ok(format!("selgen cc with {clang}\nTarget: {}\nselgen {}\n", machine(front_end)?, env!("CARGO_PKG_VERSION")))
}

pub fn answer(question: &str, front_end: &FrontEnd<'_>) -> Result<(), Failure> {
    let is_about_clang: bool = question.ends_with("version")
        || ["-print-resource-dir", "-print-file-name=include", "-print-effective-triple"].contains(&question);
    let text: String = match (question, platform::driver(front_end.target)) {
        ("--version", _) => banner(front_end)?,
        ("-dumpmachine" | "-print-target-triple", _) => machine(front_end)? + "\n",
        (_, Some(driver)) if !is_about_clang => {
            return relay(native::command(driver).arg(question), driver.package.as_deref());
        }
        // With no C compiler there are no files, and a name that is not found is given back as it is.
        _ if !is_about_clang && let Some((_, name)) = question.split_once("-name=") => format!("{name}\n"),
        ("-print-libgcc-file-name" | "-print-sysroot" | "-print-multiarch", _) => "\n".to_owned(),
        _ => {
            let mut command: Command = front_end.setup()?.0.command();
            command.args(front_end.common_flags(false, &Flags::default())?);
            return relay(command.arg(question.replace("-dumpfullversion", "-dumpversion")), None);
        }
    };
    Ok(io::write(None, &text)?)
}

fn relay(command: &mut Command, package: Option<&str>) -> Result<(), Failure> {
    let output: Output =
        cleanup::output(command).map_err(|cause| toolchain::unstarted(command.get_program(), package, &cause))?;
    io::write_bytes(None, &output.stdout)?;
    messages::relay(&output.stderr);
    passed_on(command.get_program(), output.status)
}
