//! Reads the members of an archive.

use super::response::from_bytes;
use crate::io;
use object::read::archive::{ArchiveFile, ArchiveMember};
use selgen::Diagnostic;
use std::borrow::Cow;
use std::path::{Path, PathBuf};

pub struct Member<'a> {
    /// As in `libz.a(inflate.o)`.
    pub name: String,
    pub bytes: Cow<'a, [u8]>,
}

pub fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(&object::archive::MAGIC) || bytes.starts_with(&object::archive::THIN_MAGIC)
}

pub fn members<'a>(path: &Path, bytes: &'a [u8]) -> Result<Vec<Member<'a>>, Diagnostic> {
    let damaged = |cause| Diagnostic::error(format!("the archive `{}` is damaged: {cause}", path.display()));
    let read = |member: object::Result<ArchiveMember<'a>>| {
        let member: ArchiveMember<'a> = member.map_err(damaged)?;
        let name: String = format!("{}({})", path.display(), String::from_utf8_lossy(member.name()));
        if !member.is_thin() {
            return Ok(Member { name, bytes: member.data(bytes).map_err(damaged)?.into() });
        }
        // A thin archive has only the paths of its members.
        let file: PathBuf = path.with_file_name(from_bytes(member.name()));
        io::protect(&file);
        let bytes: Vec<u8> = std::fs::read(file).map_err(|cause| io::unreadable(&name, &cause))?;
        Ok(Member { name, bytes: bytes.into() })
    };
    ArchiveFile::parse(bytes).map_err(damaged)?.members().map(read).collect()
}
