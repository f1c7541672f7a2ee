//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Gives the file at `path` these bytes. If that fails, the old file is as it was and nothing new is left.
pub fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old: Option<fs::Metadata> = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A device or a pipe must be written to, not replaced.
        return fs::write(path, bytes);
    }
    if old.is_some() {
        // Renaming would succeed even on a file that is protected against writing.
        File::options().append(true).open(path)?;
    }
    // A link stays a link.
    let path: PathBuf = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let (draft, mut file): (PathBuf, File) = draft_beside(&path)?;
    let written: io::Result<()> =
        file.write_all(bytes).and_then(|()| old.map_or(Ok(()), |old| file.set_permissions(old.permissions())));
    drop(file);
    written.and_then(|()| fs::rename(&draft, &path)).inspect_err(|_| _ = fs::remove_file(&draft))
}

fn draft_beside(path: &Path) -> io::Result<(PathBuf, File)> {
    let mut attempt: u32 = 0;
    loop {
        let draft: PathBuf = path.with_file_name(format!(".selgen-{}-{attempt}", std::process::id()));
        match File::create_new(&draft) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
            file => return Ok((draft, file?)),
        }
    }
}
