//! Where the files of a spec come from.

use selgen_source::{Diagnostic, Source};
use std::path::{Path, PathBuf};
use std::{fs, io};

/// Where included files come from.
pub trait Loader {
    /// The bytes of the file at `path`.
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>>;

    /// A path that is the same for every way of naming one file.
    fn identify(&self, path: &Path) -> PathBuf {
        path.to_owned()
    }
}

/// Reads included files from the disk.
pub struct Files;

impl Loader for Files {
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        fs::read(path)
    }

    fn identify(&self, path: &Path) -> PathBuf {
        fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
    }
}

pub(crate) fn read_source(path: &Path) -> Result<Source, Diagnostic> {
    let name: String = path.display().to_string();
    let bytes: Vec<u8> = fs::read(path).map_err(|cause| Diagnostic::error(format!("cannot read `{name}`: {cause}")))?;
    Ok(Source::from_bytes(name, &bytes))
}
