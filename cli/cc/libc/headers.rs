//! Puts the library's headers where clang can read them.

use crate::toolchain::Workspace;
use selgen::Diagnostic;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

/// Each header's name and text.
pub const HEADERS: &[(&str, &str)] = &[
    ("__libc.h", include_str!("include/__libc.h")),
    ("alloca.h", include_str!("include/alloca.h")),
    ("assert.h", include_str!("include/assert.h")),
    ("cstdarg", include_str!("include/cstdarg")),
    ("cstddef", include_str!("include/cstddef")),
    ("cstdint", include_str!("include/cstdint")),
    ("ctype.h", include_str!("include/ctype.h")),
    ("errno.h", include_str!("include/errno.h")),
    ("initializer_list", include_str!("include/initializer_list")),
    ("inttypes.h", include_str!("include/inttypes.h")),
    ("math.h", include_str!("include/math.h")),
    ("new", include_str!("include/new")),
    ("stdio.h", include_str!("include/stdio.h")),
    ("stdlib.h", include_str!("include/stdlib.h")),
    ("string.h", include_str!("include/string.h")),
    ("strings.h", "#include <string.h>\n"),
    ("cassert", "#include <assert.h>\n"),
    ("cctype", "#include <ctype.h>\n"),
    ("cerrno", "#include <errno.h>\n"),
    ("cfloat", "#include <float.h>\n"),
    ("cinttypes", "#include <inttypes.h>\n"),
    ("climits", "#include <limits.h>\n"),
    ("cmath", "#include <math.h>\n"),
    ("cstdio", "#include <stdio.h>\n"),
    ("cstdlib", "#include <stdlib.h>\n"),
    ("cstring", "#include <string.h>\n"),
];

/// A folder that has the headers.
pub struct Headers {
    pub folder: PathBuf,
    /// What it is in, if it lasts only for this run.
    workspace: Option<Workspace>,
}

impl Headers {
    /// Dependency files and ccache remember the headers' paths. So the folder is in the user's cache if there is one, with a
    /// name that follows from what it holds.
    pub fn new() -> Result<Headers, Diagnostic> {
        let mut hasher: DefaultHasher = DefaultHasher::new();
        HEADERS.hash(&mut hasher);
        let name: String = format!("include-{:016x}", hasher.finish());
        if let Some(folder) = cache().map(|cache| cache.join("selgen").join(name)).filter(|it| fill(it).is_ok()) {
            return Ok(Headers { folder, workspace: None });
        }
        let workspace: Workspace = Workspace::new()?;
        let folder: PathBuf = workspace.file("include");
        fill(&folder).map_err(|cause| Diagnostic::error(format!("cannot write the C library's headers: {cause}")))?;
        Ok(Headers { folder, workspace: Some(workspace) })
    }

    pub fn are_temporary(&self) -> bool {
        self.workspace.is_some()
    }
}

fn cache() -> Option<PathBuf> {
    let folder = |variable: &str| std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    folder("XDG_CACHE_HOME").or_else(|| folder("LOCALAPPDATA")).or_else(|| Some(folder("HOME")?.join(".cache")))
}

/// Writes the headers that are missing or changed. Each appears whole, since other compilers may be running.
fn fill(folder: &Path) -> std::io::Result<()> {
    for (name, text) in HEADERS {
        let path: PathBuf = folder.join(name);
        if !std::fs::read(&path).is_ok_and(|bytes| bytes == text.as_bytes()) {
            std::fs::create_dir_all(folder)?;
            selgen_source::replace_file(&path, text.as_bytes())?;
        }
    }
    Ok(())
}
