//! Reading inputs and writing results, the same way for every command.

pub use crate::messages::report;

use selgen_source::{Diagnostic, Diagnostics, Source, encode, replace_file};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use tempfile::{Builder, NamedTempFile};

/// How a command ends: with a status of its own, or with errors to show and status 1.
pub type Outcome = Result<ExitCode, Diagnostics>;

/// The files that this process has read, none of which it may replace.
static INPUTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn inputs() -> MutexGuard<'static, Vec<PathBuf>> {
    INPUTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps [`replace`] from replacing an input that was not read through [`open`].
pub fn protect(path: &Path) {
    inputs().extend(fs::canonicalize(path).ok().filter(|path| path.is_file()));
}

/// The files that have been read so far.
pub fn protected() -> Vec<PathBuf> {
    inputs().clone()
}

/// The path, unless it is missing or `-`, which mean a standard stream.
pub fn named(path: Option<&Path>) -> Option<&Path> {
    path.filter(|path| path.as_os_str() != "-")
}

/// The error for an input that could not be read.
pub fn unreadable(name: &str, cause: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot read `{name}`: {cause}"))
}

/// Opens a file or standard input, and gives its name for messages.
pub fn open(path: Option<&Path>) -> Result<(String, Box<dyn BufRead>), Diagnostic> {
    protect(named(path).unwrap_or(Path::new("/dev/stdin")));
    let Some(path) = named(path) else {
        static IS_TAKEN: AtomicBool = AtomicBool::new(false);
        if IS_TAKEN.swap(true, Ordering::Relaxed) {
            let error: Diagnostic = Diagnostic::error("standard input cannot be two of the inputs");
            return Err(error.help("name a file for one of them"));
        }
        return Ok(("<stdin>".to_owned(), Box::new(io::stdin().lock())));
    };
    let name: String = path.display().to_string();
    let file: File = File::open(path).map_err(|cause| unreadable(&name, &cause))?;
    Ok((name, Box::new(BufReader::with_capacity(1 << 16, file))))
}

/// Reads all of a file or of standard input.
pub fn read(path: Option<&Path>) -> Result<Source, Diagnostic> {
    let (name, mut input) = open(path)?;
    let mut bytes: Vec<u8> = Vec::new();
    input.read_to_end(&mut bytes).map_err(|cause| unreadable(&name, &cause))?;
    Ok(Source::from_vec(name, bytes))
}

/// What a failed write to standard output means. A reader that has seen enough is no fault.
pub fn stdout_failed(cause: io::Error) -> Result<(), Diagnostic> {
    match cause.kind() {
        io::ErrorKind::BrokenPipe => Ok(()),
        _ => Err(Diagnostic::error(format!("cannot write to standard output: {cause}"))),
    }
}

/// Writes a result to standard output, or to a file as [`replace`] does.
pub fn write(path: Option<&Path>, text: &str) -> Result<(), Diagnostic> {
    write_bytes(path, &encode(text))
}

/// Does what [`write`] does, for what is no text.
pub fn write_bytes(path: Option<&Path>, bytes: &[u8]) -> Result<(), Diagnostic> {
    match named(path) {
        None => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()).or_else(stdout_failed),
        Some(path) => replace(path, bytes),
    }
}

/// Refuses to write a file that has been read.
pub fn admit_output(path: &Path) -> Result<(), Diagnostic> {
    if fs::canonicalize(path).is_ok_and(|path| inputs().contains(&path)) {
        return Err(Diagnostic::error(format!("the output `{}` would replace the input", path.display())));
    }
    Ok(())
}

/// Writes a file whole or not at all, unless it is one that has been read.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
    admit_output(path)?;
    replace_file(path, bytes).map_err(|cause| Diagnostic::error(format!("cannot write `{}`: {cause}", path.display())))
}

/// Copies a file that a tool has built, with its mode, as [`replace`] would write it. The old one may be a running program.
pub fn install(built: &Path, path: &Path) -> Result<(), Diagnostic> {
    admit_output(path)?;
    let bytes: Vec<u8> = fs::read(built).map_err(|cause| unreadable(&built.display().to_string(), &cause))?;
    if path.exists() && !path.is_file() {
        return replace(path, &bytes);
    }
    let copy = || {
        let place: PathBuf = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let mut file: NamedTempFile =
            Builder::new().prefix(".selgen-").make_in(place.with_file_name(""), |name| File::create_new(name))?;
        file.write_all(&bytes)?;
        file.as_file().set_permissions(built.metadata()?.permissions())?;
        io::Result::Ok(file.into_temp_path().persist(place)?)
    };
    copy().map_err(|cause| Diagnostic::error(format!("cannot write `{}`: {cause}", path.display())))
}
