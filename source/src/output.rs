//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Where the files that a process has open go by their numbers.
const STREAMS: [&str; 2] = ["/dev/fd", "/proc/self/fd"];

/// Gives the file at `path` these bytes. If that fails, the old file is as it was and nothing new is left.
pub fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old: Option<fs::Metadata> = match fs::metadata(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
        old => Some(old?),
    };
    // A link stays a link, also one whose file is yet to be made. A loop of them has been refused above.
    let follow = |link: &PathBuf| Some(link.with_file_name(fs::read_link(link).ok()?));
    let mut names: Vec<PathBuf> = std::iter::successors(Some(path.to_owned()), follow).collect();
    if let Some(old) = &old {
        // Renaming would succeed even on a file that is protected against writing.
        let mut file: File = File::options().append(true).open(path)?;
        // A device, a pipe, or an open stream such as `/dev/stdout` must be written to, not replaced.
        if !old.is_file() || names.iter().any(|name| STREAMS.iter().any(|folder| name.starts_with(folder))) {
            return file.write_all(bytes);
        }
    }
    let path: PathBuf = names.pop().unwrap_or_default();
    let (temporary, mut file): (PathBuf, File) = temporary_beside(&path)?;
    let written: io::Result<()> =
        file.write_all(bytes).and_then(|()| old.map_or(Ok(()), |old| file.set_permissions(old.permissions())));
    drop(file);
    let result: io::Result<()> = written.and_then(|()| fs::rename(&temporary, &path));
    if result.is_err() {
        // The first error is the one to report.
        _ = fs::remove_file(&temporary);
    }
    result
}

fn temporary_beside(path: &Path) -> io::Result<(PathBuf, File)> {
    let mut attempt: u32 = 0;
    loop {
        let temporary: PathBuf = path.with_file_name(format!(".selgen-{}-{attempt}", std::process::id()));
        match File::create_new(&temporary) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
            file => return Ok((temporary, file?)),
        }
    }
}
