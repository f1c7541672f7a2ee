//! Reads the members of an archive, as GNU's and BSD's `ar` write them.

use super::response::from_bytes;
use crate::io;
use selgen::Diagnostic;
use std::borrow::Cow;
use std::path::{Path, PathBuf};

const MAGIC: &[u8] = b"!<arch>\n";
/// A thin archive has only the paths of its members.
const THIN: &[u8] = b"!<thin>\n";
const HEADER: usize = 60;

pub struct Member<'a> {
    /// As in `libz.a(inflate.o)`.
    pub name: String,
    pub bytes: Cow<'a, [u8]>,
}

pub fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC) || bytes.starts_with(THIN)
}

fn number(field: &[u8]) -> Option<usize> {
    str::from_utf8(field).ok()?.trim().parse().ok()
}

pub fn members<'a>(path: &Path, bytes: &'a [u8]) -> Result<Vec<Member<'a>>, Diagnostic> {
    let listed: Vec<(&[u8], Option<&[u8]>)> =
        entries(bytes).ok_or_else(|| Diagnostic::error(format!("the archive `{}` is damaged", path.display())))?;
    let member = |(name, contents): (&[u8], Option<&'a [u8]>)| {
        let file: PathBuf = path.with_file_name(from_bytes(name));
        let name: String = format!("{}({})", path.display(), String::from_utf8_lossy(name));
        let bytes: Cow<'a, [u8]> = match contents {
            Some(contents) => contents.into(),
            None => std::fs::read(file).map_err(|cause| io::unreadable(&name, &cause))?.into(),
        };
        Ok(Member { name, bytes })
    };
    listed.into_iter().map(member).collect()
}

/// The name of each member, and its contents unless the archive is thin.
fn entries(archive: &[u8]) -> Option<Vec<(&[u8], Option<&[u8]>)>> {
    let (mut rest, mut long_names): (&[u8], &[u8]) = (archive.get(MAGIC.len()..)?, &[]);
    let mut all: Vec<(&[u8], Option<&[u8]>)> = Vec::new();
    while !rest.is_empty() {
        let (header, after): (&[u8], &[u8]) = rest.split_at_checked(HEADER).filter(|it| it.0.ends_with(b"`\n"))?;
        let name: &[u8] = header[..16].trim_ascii_end();
        let is_table: bool = matches!(name, b"/" | b"//" | b"/SYM64/");
        let is_inside: bool = is_table || !archive.starts_with(THIN);
        let size: usize = if is_inside { number(&header[48..58])? } else { 0 };
        let contents: &[u8] = after.get(..size)?;
        rest = after.get(size.next_multiple_of(2)..).unwrap_or_default();
        let (name, contents): (&[u8], &[u8]) = match name {
            b"//" => {
                long_names = contents;
                continue;
            }
            _ if is_table => continue,
            [b'/', offset @ ..] => (long_names.get(number(offset)?..)?.split(|&byte| byte == b'\n').next()?, contents),
            [b'#', b'1', b'/', length @ ..] => contents.split_at_checked(number(length)?)?,
            _ => (name, contents),
        };
        let name: &[u8] = name.strip_suffix(b"/").unwrap_or(name).split(|&byte| byte == 0).next()?;
        if !name.starts_with(b"__.SYMDEF") {
            all.push((name, is_inside.then_some(contents)));
        }
    }
    Some(all)
}

#[cfg(test)]
mod tests {
    fn entry(name: &str, contents: &str) -> String {
        format!("{name:48}{:<10}`\n{contents}{}", contents.len(), ["", "\n"][contents.len() % 2])
    }

    #[test]
    fn both_kinds_of_long_name_are_read_and_a_cut_is_noticed() {
        let entries =
            [("/", "index"), ("//", "a rather long name.o/\n"), ("a.o/", "one"), ("/0", "two"), ("#1/4", "b.o\0three")];
        let archive = format!("!<arch>\n{}", entries.map(|(name, contents)| entry(name, contents)).concat());
        let members = super::members("lib.a".as_ref(), archive.as_bytes()).unwrap();
        let found: Vec<_> = members.iter().map(|it| (&*it.name, str::from_utf8(&it.bytes).unwrap())).collect();
        assert_eq!(found, [("lib.a(a.o)", "one"), ("lib.a(a rather long name.o)", "two"), ("lib.a(b.o)", "three")]);
        for length in 0..archive.len() - 1 {
            assert!(super::entries(&archive.as_bytes()[..length]).is_none_or(|some| some.len() < 3));
        }
    }
}
