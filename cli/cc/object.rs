//! Objects that hold IR: a comment that says how to generate the code, and then the IR's text.

use selgen::{Diagnostic, Diagnostics, Source};
use selgen_backends::Target;
use selgen_ir::{Module, leader, llvm};

const MAGIC: &str = "# selgen object:";

/// How code is to be generated. A program gets what any of its objects asks for.
#[derive(Clone, Copy, Default)]
pub struct Wishes {
    pub optimises: bool,
    pub prefers_size: bool,
    pub debug: bool,
    pub pic: bool,
}

impl Wishes {
    const WORDS: [&str; 4] = ["-O", "-Os", "-g", "-fPIC"];

    pub fn and(self, other: Wishes) -> Wishes {
        Wishes {
            optimises: self.optimises | other.optimises,
            prefers_size: self.prefers_size | other.prefers_size,
            debug: self.debug | other.debug,
            pic: self.pic | other.pic,
        }
    }
}

/// Whether a target's objects hold IR.
pub fn holds_ir(target: &Target) -> bool {
    target.is_bare() || target.tools().assemble.is_empty()
}

/// What tells one processor from another, and does not change with a spec's rules or its path.
fn processor(target: &Target) -> String {
    target.register_names().take(8).collect::<Vec<&str>>().join(" ")
}

pub fn write(module: &Module, wishes: Wishes, target: &Target) -> String {
    let wished = Wishes::WORDS
        .iter()
        .zip([wishes.optimises, wishes.prefers_size, wishes.debug, wishes.pic])
        .filter(|(_, is_so)| *is_so);
    let flags: String = wished.map(|(word, _)| format!(" {word}")).collect();
    format!("{MAGIC}{flags} for {}\n{module}", processor(target))
}

/// Whether a file is such an object, or IR that `compile` has written. LLVM's bitcode is refused.
pub fn is_ir(name: &str, bytes: &[u8]) -> Result<bool, Diagnostic> {
    llvm::refuse_bitcode(name, bytes)?;
    Ok(bytes.starts_with(MAGIC.as_bytes()) || bytes.starts_with(b"selgen-ir "))
}

pub fn read(name: &str, bytes: &[u8], target: &Target) -> Result<(Module, Wishes), Diagnostics> {
    let source: Source = Source::from_bytes(name, bytes);
    let heading: Option<&str> = source.text().lines().next().and_then(|line| line.strip_prefix(MAGIC));
    let (flags, made_for): (&str, Option<&str>) =
        heading.and_then(|heading| heading.split_once(" for ")).map_or(("", None), |it| (it.0, Some(it.1)));
    if made_for.is_some_and(|made_for| made_for != processor(target)) {
        let error: Diagnostic =
            Diagnostic::error(format!("`{name}` was compiled for another target than `{}`", target.name()));
        return Err(error.help("compile it again with the same `--target` or `--spec`").into());
    }
    let [optimises, prefers_size, debug, pic]: [bool; 4] =
        Wishes::WORDS.map(|word| flags.split(' ').any(|flag| flag == word));
    let mut options: leader::Options = leader::Options::default();
    options.layout = target.layout();
    Ok((selgen_ir::read(&source, &options)?, Wishes { optimises, prefers_size, debug, pic }))
}
