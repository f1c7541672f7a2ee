//! Reads a C compiler's command line, and sorts its flags by the program that they are for.

use super::front_end::{Flags, operand};
use super::language::{Kind, Language};
use super::refused::Refused;
use super::response::from_bytes;
use crate::{compile, messages};
use selgen::Diagnostic;
use std::ffi::{OsStr, OsString};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

/// clang's flags that take a value, joined to them or as the next argument.
#[rustfmt::skip]
const WITH_VALUE: &[&str] = &[
    "-D", "-U", "-include", "-imacros", "-isystem", "-iquote", "-idirafter", "-iprefix", "-iwithprefixbefore", "-iwithprefix",
    "-isysroot", "-Xpreprocessor", "-Xclang", "-mllvm",
];
/// How its other flags start.
const STARTS: [&str; 9] = ["-f", "-W", "-std=", "--std=", "-pedantic", "--pedantic", "-nostdinc", "-Rpass", "-Rno-"];
/// Those that are whole words.
const WORDS: [&str; 8] =
    ["-w", "-ansi", "-undef", "-trigraphs", "-nostdlibinc", "-nobuiltininc", "-H", "-Qunused-arguments"];
/// Those that shape what `-E` prints.
const FOR_PRINTING: [&str; 8] = ["-P", "-C", "-CC", "-dM", "-dD", "-dI", "-traditional", "-traditional-cpp"];
/// The flags of a driver that links.
#[rustfmt::skip]
const FOR_LINKING: &[&str] = &[
    "-static", "-static-pie", "-shared", "-pie", "-no-pie", "-rdynamic", "-s", "-r", "-nostdlib", "-nostartfiles", "-nolibc",
    "-nodefaultlibs", "-static-libgcc", "-shared-libgcc", "-static-libstdc++",
];
/// How the flags start that only tune or package code, which is right without them.
#[rustfmt::skip]
const WITHOUT_EFFECT: &[&str] = &[
    "-pipe", "-flto", "-fno-lto", "-ffat-lto-objects", "-fno-fat-lto-objects", "-fuse-linker-plugin", "-mtune=", "-march=native",
    "-mcpu=native", "-mno-red-zone", "-mred-zone", "-momit-leaf-frame-pointer", "-mno-omit-leaf-frame-pointer", "-gz", "-gno-",
    "-gsplit-dwarf", "-gstrict-dwarf", "-gcolumn-info", "-grecord-", "-no-canonical-prefixes", "-integrated-as",
    "-no-integrated-as", "-stdlib=libstdc++", "-mno-avx", "-mno-sse3", "-mno-ssse3", "-mno-sse4",
    "-mno-mmx", "-mno-3dnow", "-mfpmath=sse",
];

/// Where to stop. The earliest that is asked for counts.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Preprocess,
    Check,
    Assembly,
    Object,
    #[default]
    Link,
}

/// What keeps its order for the linker.
pub enum Item {
    File(PathBuf, Kind),
    Library(OsString),
    /// Arguments for the linker itself.
    Linker(Vec<OsString>),
}

#[derive(Default)]
pub struct Arguments {
    pub target: Option<String>,
    pub spec: Option<PathBuf>,
    pub stage: Stage,
    pub output: Option<PathBuf>,
    pub items: Vec<Item>,
    /// Flags such as `--version`, which are answered in place of compiling.
    pub questions: Vec<String>,
    pub clang: Flags,
    /// clang's flags for `-E` alone.
    pub printing: Vec<OsString>,
    /// Options for the assembler itself, and the folders of `-I`, where it looks for what it includes.
    pub assembler: Vec<OsString>,
    pub include_folders: Vec<OsString>,
    /// Flags for a driver that links.
    pub linking: Vec<OsString>,
    pub library_folders: Vec<PathBuf>,
    /// Flags such as `-m64`, which only the target can judge.
    pub machine: Vec<String>,
    pub refused: Refused,
    pub optimises: bool,
    pub prefers_size: bool,
    pub debug: bool,
    pub pic: Option<bool>,
    pub jobs: Option<NonZeroUsize>,
    /// Folders, each with what a debugger is told in its place.
    pub prefix_maps: Vec<(String, String)>,
}

struct Reader<'a> {
    rest: std::slice::Iter<'a, OsString>,
    /// The argument that is being read.
    word: &'a OsStr,
    /// What `-x` has said.
    kind: Option<Kind>,
    read: Arguments,
}

impl Arguments {
    pub fn read(words: &[OsString]) -> Result<Arguments, Diagnostic> {
        let mut reader: Reader<'_> =
            Reader { rest: words.iter(), word: OsStr::new(""), kind: None, read: Arguments::default() };
        while let Some(word) = reader.rest.next() {
            reader.word = word;
            let flag = word.to_string_lossy();
            if flag == "--" {
                std::mem::take(&mut reader.rest).for_each(|path| reader.file(path.as_ref()));
            } else if !flag.starts_with('-') || flag == "-" {
                reader.file(word.as_ref());
            } else if !(reader.plain(&flag) || reader.with_value()? || reader.by_start(&flag)) {
                return Err(Diagnostic::error(format!("unknown option `{flag}`")).help("`selgen cc --help` lists them"));
            }
        }
        let read: Arguments = reader.read;
        if read.target.is_some() && read.spec.is_some() {
            return Err(Diagnostic::error("`--target` and `--spec` cannot both be given"));
        } else if read.stage != Stage::Preprocess
            && read.files().any(|(path, kind)| path == "-" && kind == Kind::Linked)
        {
            return Err(
                Diagnostic::error("the language of standard input is not known").help("put `-x c` before the `-`")
            );
        }
        Ok(read)
    }

    pub fn files(&self) -> impl Iterator<Item = (&Path, Kind)> {
        self.items.iter().filter_map(|item| match item {
            Item::File(path, kind) => Some((path.as_path(), *kind)),
            _ => None,
        })
    }

    /// Whether one of these flags for linking is given.
    pub fn links_with(&self, flags: &[&str]) -> bool {
        self.linking.iter().any(|given| flags.iter().any(|flag| given == flag))
    }

    /// The flags for one source. clang does not see the output's name, so it is told those that a dependency file gets from it.
    pub fn flags_for(&self, source: &Path) -> Flags {
        let mut flags: Flags = self.clang.clone();
        let has = |names: &[&str]| self.clang.dependencies.iter().any(|given| names.iter().any(|name| given == name));
        if has(&["-MD", "-MMD"]) {
            let named: Option<&Path> = crate::io::named(self.output.as_deref());
            let object: PathBuf = named.map_or_else(|| default_output(source, "o"), Path::to_owned);
            if !has(&["-MF"]) {
                flags.dependencies.extend(["-MF".into(), operand(&object.with_extension("d")).into()]);
            }
            if !has(&["-MT", "-MQ"]) {
                let made: PathBuf = if self.stage == Stage::Preprocess { default_output(source, "o") } else { object };
                flags.dependencies.extend(["-MQ".into(), operand(&made).into()]);
            }
        }
        flags
    }
}

/// The file in the current folder that is made from a source if no other is named.
pub fn default_output(source: &Path, extension: &str) -> PathBuf {
    Path::new(source.file_name().unwrap_or_default()).with_extension(extension)
}

fn split_at_commas(list: &OsStr) -> Vec<OsString> {
    list.as_encoded_bytes().split(|&byte| byte == b',').map(from_bytes).collect()
}

impl Reader<'_> {
    fn file(&mut self, path: &Path) {
        self.read.items.push(Item::File(path.to_owned(), self.kind.unwrap_or_else(|| Kind::of(path))));
    }

    /// If the argument is this flag, its value: the rest of the argument, or else the next one.
    fn value(&mut self, flag: &str) -> Result<Option<OsString>, Diagnostic> {
        let Some(rest) = self.word.as_encoded_bytes().strip_prefix(flag.as_bytes()) else { return Ok(None) };
        match rest {
            [] => {
                self.rest.next().cloned().map(Some).ok_or_else(|| Diagnostic::error(format!("`{flag}` needs a value")))
            }
            [b'=', value @ ..] if flag.starts_with("--") => Ok(Some(from_bytes(value))),
            _ if flag.starts_with("--") || ["-e", "-target"].contains(&flag) => Ok(None),
            _ => Ok(Some(from_bytes(rest))),
        }
    }

    /// Takes a flag that is a whole word.
    fn plain(&mut self, flag: &str) -> bool {
        let read: &mut Arguments = &mut self.read;
        let mut stop_at = |stage: Stage| read.stage = read.stage.min(stage);
        match flag {
            "-E" => stop_at(Stage::Preprocess),
            "-fsyntax-only" => stop_at(Stage::Check),
            "-S" => stop_at(Stage::Assembly),
            "-c" => stop_at(Stage::Object),
            "-M" | "-MM" => {
                stop_at(Stage::Preprocess);
                read.printing.push(flag.into());
            }
            "-MD" | "-MMD" | "-MP" | "-MG" => read.clang.dependencies.push(flag.into()),
            "-v" | "--verbose" => read.clang.is_verbose = true,
            "-h" | "--help" | "--version" | "-dumpmachine" | "-dumpversion" | "-dumpfullversion" => {
                read.questions.push(flag.to_owned());
            }
            "-g0" | "-ggdb0" => read.debug = false,
            "-g" | "-g1" | "-g2" | "-g3" | "-gline-tables-only" | "-gmlt" => read.debug = true,
            "-fPIC" | "-fpic" | "-fPIE" | "-fpie" | "-fno-PIC" | "-fno-pic" | "-fno-PIE" | "-fno-pie" => {
                read.pic = Some(!flag.starts_with("-fno-"));
                read.clang.common.push(flag.into());
            }
            "-pthread" => {
                read.clang.common.push(flag.into());
                read.linking.push(flag.into());
            }
            "-export-dynamic" => read.linking.push("-rdynamic".into()),
            "--static" | "--shared" => read.linking.push(flag[1..].into()),
            _ if FOR_LINKING.contains(&flag) => read.linking.push(flag.into()),
            _ if FOR_PRINTING.contains(&flag) => read.printing.push(flag.into()),
            _ if WORDS.contains(&flag) => read.clang.common.push(flag.into()),
            _ => return read.refused.note(flag),
        }
        true
    }

    /// Takes a flag that has a value.
    fn with_value(&mut self) -> Result<bool, Diagnostic> {
        #[rustfmt::skip]
        const OWN: &[&str] = &[
            "--target", "-target", "--spec", "-o", "-x", "-I", "-l", "-L", "-Wl,", "-Xlinker", "-Wa,", "-Xassembler", "-Wp,",
            "-MF", "-MT", "-MQ", "-T", "-u", "-e", "-z", "-B", "--sysroot", "--include", "--param", "--jobs",
            messages::FLAG,
        ];
        for &flag in OWN.iter().chain(WITH_VALUE) {
            if let Some(value) = self.value(flag)? {
                return self.take(flag, value).map(|()| true);
            }
        }
        Ok(false)
    }

    fn take(&mut self, flag: &str, value: OsString) -> Result<(), Diagnostic> {
        let read: &mut Arguments = &mut self.read;
        match flag {
            "--target" | "-target" => read.target = Some(value.to_string_lossy().into_owned()),
            "--spec" => read.spec = Some(value.into()),
            "--jobs" => read.jobs = Some(compile::jobs(&value.to_string_lossy()).map_err(Diagnostic::error)?),
            "-o" => read.output = Some(value.into()),
            "-x" if value == "none" => self.kind = None,
            "-x" => self.kind = Some(Kind::named(&value.to_string_lossy())?),
            "-l" => read.items.push(Item::Library(value)),
            "-L" => read.library_folders.push(value.into()),
            "-Wl," => read.items.push(Item::Linker(split_at_commas(&value))),
            "-Xlinker" => read.items.push(Item::Linker(vec![value])),
            // Such as `-Ttext=0x200`, which is no script.
            "-T" if self.word != "-T" => read.items.push(Item::Linker(vec![self.word.to_owned()])),
            "-T" | "-u" | "-e" | "-z" => read.items.push(Item::Linker(vec![flag.into(), value])),
            "-Wa," => read.assembler.extend(split_at_commas(&value)),
            "-Xassembler" => read.assembler.push(value),
            "-MF" => read.clang.dependencies.extend([flag.into(), operand(value.as_ref()).into()]),
            "-MT" | "-MQ" => read.clang.dependencies.extend([flag.into(), value]),
            "-Wp," => match &split_at_commas(&value)[..] {
                [mode, file] if mode == "-MD" || mode == "-MMD" => {
                    read.clang.dependencies.extend([mode.clone(), "-MF".into(), file.clone()]);
                }
                _ => read.clang.common.push(self.word.to_owned()),
            },
            "-B" => read.linking.extend([flag.into(), value]),
            "--sysroot" => {
                let joined: OsString = ["--sysroot=".into(), value].into_iter().collect();
                read.clang.common.push(joined.clone());
                read.linking.push(joined);
            }
            messages::FLAG if value != "human" && value != "json" => {
                return Err(Diagnostic::error(format!("`{flag}` takes `human` or `json`")));
            }
            // gcc's optimiser has parameters, which clang ignores too.
            "--param" | messages::FLAG => {}
            "--include" => read.clang.common.extend(["-include".into(), value]),
            _ => {
                read.include_folders.extend((flag == "-I").then(|| value.clone()));
                read.clang.common.extend([flag.into(), value]);
            }
        }
        Ok(())
    }

    /// Takes a flag that is known by how it starts.
    fn by_start(&mut self, flag: &str) -> bool {
        let read: &mut Arguments = &mut self.read;
        let starts = |starts: &[&str]| starts.iter().any(|start| flag.starts_with(start));
        if starts(&["-print-", "--print-"]) {
            read.questions.push(flag.replacen("--print-", "-print-", 1));
        } else if let Some(level) = flag.strip_prefix("-O") {
            (read.optimises, read.prefers_size) = (level != "0", level == "s" || level == "z");
            read.clang.common.push(flag.into());
        } else if starts(&["-ggdb", "-gdwarf"]) {
            read.debug = true;
        } else if starts(&["-fuse-ld=", "--ld-path="]) {
            read.linking.push(self.word.to_owned());
        } else if starts(WITHOUT_EFFECT) {
            return true;
        } else if starts(&["-m", "-fno-jump-tables"]) {
            read.machine.push(flag.to_owned());
        } else if starts(&STARTS) {
            let map: Option<&str> =
                flag.strip_prefix("-fdebug-prefix-map=").or(flag.strip_prefix("-ffile-prefix-map="));
            read.prefix_maps.extend(map.and_then(|map| map.split_once('=')).map(|(old, new)| (old.into(), new.into())));
            read.clang.common.push(self.word.to_owned());
        } else {
            return false;
        }
        true
    }
}

impl Kind {
    /// The language that `-x` names.
    fn named(name: &str) -> Result<Kind, Diagnostic> {
        let sources: [Language; 4] = [Language::C, Language::Cxx, Language::PreprocessedC, Language::PreprocessedCxx];
        let all = sources.into_iter().map(|language| (language.name(), Kind::Source(language))).chain([
            ("c-header", Kind::Header(Language::C)),
            ("c++-header", Kind::Header(Language::Cxx)),
            ("assembler", Kind::Assembly),
            ("assembler-with-cpp", Kind::AssemblyWithMacros),
            ("ir", Kind::Llvm),
        ]);
        all.clone().find(|&(known, _)| known == name).map(|(_, kind)| kind).ok_or_else(|| {
            let known: String = all.map(|(known, _)| format!("`{known}`, ")).collect();
            Diagnostic::error(format!("unknown language `{name}`")).help(format!("there are {known}and `none`"))
        })
    }
}
