//! The languages that clang reads for selgen, and the names of their files.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Cxx,
    PreprocessedC,
    PreprocessedCxx,
}

impl Language {
    /// The language of a file of C or C++, by its extension.
    pub fn of_c_file(path: &Path) -> Option<Language> {
        match path.extension()?.to_str()? {
            "c" => Some(Language::C),
            "cc" | "cp" | "cpp" | "cxx" | "c++" | "C" | "CPP" => Some(Language::Cxx),
            "i" => Some(Language::PreprocessedC),
            "ii" => Some(Language::PreprocessedCxx),
            _ => None,
        }
    }

    /// What `-x` calls it.
    pub fn name(self) -> &'static str {
        match self {
            Language::C => "c",
            Language::Cxx => "c++",
            Language::PreprocessedC => "cpp-output",
            Language::PreprocessedCxx => "c++-cpp-output",
        }
    }

    pub fn is_cxx(self) -> bool {
        matches!(self, Language::Cxx | Language::PreprocessedCxx)
    }

    /// What the preprocessor makes of it.
    pub fn preprocessed(self) -> Language {
        if self.is_cxx() { Language::PreprocessedCxx } else { Language::PreprocessedC }
    }
}

/// Whether a file is named as LLVM IR is, in text or in bitcode.
pub fn is_llvm_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "ll" || extension == "bc")
}
