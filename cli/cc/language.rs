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

/// What a file on a C compiler's command line is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Source(Language),
    Header(Language),
    Assembly,
    /// Assembly that goes through the preprocessor first.
    AssemblyWithMacros,
    Llvm,
    /// An object, a library, or whatever else the linker may take.
    Linked,
}

impl Kind {
    pub fn of(path: &Path) -> Kind {
        match (Language::of_c_file(path), path.extension().and_then(|extension| extension.to_str())) {
            (Some(language), _) => Kind::Source(language),
            (_, Some("h")) => Kind::Header(Language::C),
            (_, Some("hh" | "hpp" | "hxx" | "H")) => Kind::Header(Language::Cxx),
            (_, Some("s")) => Kind::Assembly,
            (_, Some("S" | "sx")) => Kind::AssemblyWithMacros,
            _ if is_llvm_file(path) => Kind::Llvm,
            _ => Kind::Linked,
        }
    }
}
