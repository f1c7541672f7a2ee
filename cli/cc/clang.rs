//! Finds a clang that is new enough, and starts it.

use crate::toolchain::{self, cleanup};
use selgen::Diagnostic;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

const VARIABLE: &str = "SELGEN_CLANG";
const PACKAGE: &str = "clang-19";
/// The first version whose IR has opaque pointers.
const OLDEST: u32 = 15;
/// The versions that are looked for by name, in this order, before a plain `clang`. Their names need no checking.
const VERSIONS: [u32; 8] = [19, 22, 21, 20, 18, 17, 16, OLDEST];

pub struct Clang {
    pub program: OsString,
}

/// Where the `PATH` has a program.
fn on_path(name: &str) -> Option<PathBuf> {
    let file: String = format!("{name}{}", std::env::consts::EXE_SUFFIX);
    std::env::split_paths(&std::env::var_os("PATH")?).map(|folder| folder.join(&file)).find(|path| path.is_file())
}

/// The major version in what `--version` prints.
fn major_version(banner: &str) -> Option<u32> {
    let (_, version) = banner.split_once("clang version ")?;
    version.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

fn with_advice(error: Diagnostic) -> Diagnostic {
    error
        .help(format!("C needs clang {OLDEST} or later; on Debian or Ubuntu: apt install {PACKAGE}"))
        .help(format!("`{VARIABLE}` names the clang to use"))
}

impl Clang {
    pub fn find() -> Result<Clang, Diagnostic> {
        let named: Option<OsString> = std::env::var_os(VARIABLE).filter(|name| !name.is_empty());
        let versioned = || VERSIONS.iter().map(|version| format!("clang-{version}")).find(|it| on_path(it).is_some());
        if named.is_none()
            && let Some(name) = versioned()
        {
            return Ok(Clang { program: name.into() });
        }
        let clang: Clang = Clang { program: named.unwrap_or_else(|| "clang".into()) };
        let (banner, name): (String, _) = (clang.banner()?, clang.program.display());
        let cause: String = match major_version(&banner) {
            Some(OLDEST..) => return Ok(clang),
            Some(version) => format!("`{name}` is clang {version}, which is too old: its IR has typed pointers"),
            None => format!("`{name}` is not clang: `--version` gives no \"clang version\""),
        };
        Err(with_advice(Diagnostic::error(cause)))
    }

    /// The first line of its `--version`.
    pub fn banner(&self) -> Result<String, Diagnostic> {
        let output: Output = self.output(self.command().arg("--version"))?;
        let text = String::from_utf8_lossy(&output.stdout);
        Ok(text.lines().find(|line| line.contains("version")).unwrap_or_default().to_owned())
    }

    pub fn command(&self) -> Command {
        let mut command: Command = Command::new(&self.program);
        command.stdin(Stdio::null());
        command
    }

    /// Runs one of its commands to the end.
    pub fn output(&self, command: &mut Command) -> Result<Output, Diagnostic> {
        cleanup::output(command).map_err(|cause| match cause.kind() {
            std::io::ErrorKind::NotFound => {
                with_advice(Diagnostic::error(format!("cannot find `{}`", self.program.display())))
            }
            _ => with_advice(toolchain::unstarted(&self.program, None, &cause)),
        })
    }

    /// The macros that it defines with these flags, or what it says against them.
    pub fn macros(&self, flags: &[impl AsRef<OsStr>]) -> Result<Result<Macros, String>, Diagnostic> {
        let output: Output = self.output(self.command().args(flags).args(["-w", "-E", "-dM", "-xc", "-"]))?;
        Ok(match output.status.success() {
            true => Ok(Macros::new(&output.stdout)),
            false => Err(String::from_utf8_lossy(&output.stderr).trim().to_owned()),
        })
    }
}

/// The names and values of a compiler's predefined macros that have no parameters.
pub struct Macros(pub Vec<(String, String)>);

impl Macros {
    /// Reads what `-E -dM` prints.
    pub fn new(printed: &[u8]) -> Macros {
        let definition = |line: &str| {
            let rest: &str = line.strip_prefix("#define ")?;
            let (name, value): (&str, &str) = rest.split_once(' ').unwrap_or((rest, ""));
            (!name.contains('(')).then(|| (name.to_owned(), value.to_owned()))
        };
        Macros(String::from_utf8_lossy(printed).lines().filter_map(definition).collect())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_version_is_found_in_each_vendors_banner() {
        for (banner, version) in [
            ("Debian clang version 19.1.7 (3~deb12u1)", Some(19)),
            ("clang version 22.0.0git", Some(22)),
            ("Apple clang version 15.0.0 (clang-1500.3.9.4)", Some(15)),
            ("gcc (Debian 12.2.0-14) 12.2.0", None),
        ] {
            assert_eq!(super::major_version(banner), version);
        }
    }
}
