//! Takes each source as far as `selgen cc` is asked to: preprocessed text, assembly or an object.

use super::arguments::{Arguments, Stage, default_output};
use super::failure::{Failure, error_at};
use super::front_end::{Flags, FrontEnd, operand};
use super::inline::InlineAssembly;
use super::language::{Kind, Language};
use super::object::{self, Wishes};
use super::program::{self, Reach};
use super::{native, platform};
use crate::io;
use crate::toolchain::Workspace;
use selgen::Diagnostic;
use selgen_backends::target::{Command, Fragment};
use selgen_backends::{Level, Options, Target};
use selgen_ir::{Module, SourceFiles};
use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

pub struct Driver<'d> {
    pub arguments: &'d Arguments,
    pub target: &'d Target,
    pub front_end: FrontEnd<'d>,
    /// The files that the target was read from.
    pub spec_files: Vec<PathBuf>,
}

/// A command of a spec's with more arguments at its end.
pub fn extended(command: &Command, more: impl IntoIterator<Item = OsString>) -> Command {
    let mut command: Command = command.clone();
    command.arguments.extend(more.into_iter().map(|word| vec![Fragment::Text(word.to_string_lossy().into_owned())]));
    command
}

impl Driver<'_> {
    /// Does what `-E`, `-fsyntax-only`, `-S` or `-c` asks for one file.
    pub fn process(&self, path: &Path, kind: Kind) -> Result<(), Failure> {
        let output = |extension: &str| self.arguments.output.clone().unwrap_or_else(|| default_output(path, extension));
        match (self.arguments.stage, kind) {
            (Stage::Preprocess, Kind::Source(language) | Kind::Header(language)) => {
                self.preprocess(path, language.name())
            }
            (Stage::Preprocess, Kind::Linked) if path == "-" => self.preprocess(path, Language::C.name()),
            (Stage::Preprocess | Stage::Assembly, Kind::AssemblyWithMacros) => {
                self.preprocess(path, "assembler-with-cpp")
            }
            (Stage::Check, Kind::Source(language) | Kind::Header(language)) => {
                self.front_end.check(path, language, &self.arguments.flags_for(path))
            }
            (Stage::Assembly, Kind::Source(_) | Kind::Llvm | Kind::Header(_)) => {
                let assembly: String = self.front_end.with_all_lines(|| {
                    let module: Module = self.module(path, kind)?;
                    let module: Module = program::link(vec![module], &self.front_end, &[], true)?;
                    self.generate(Reach::of_assembly(&module, self.target), module, self.wishes())
                })?;
                Ok(io::write(Some(&output("s")), &assembly)?)
            }
            (Stage::Object, _) if kind != Kind::Linked => self.object(path, kind, &output("o")),
            _ => {
                io::report(&Diagnostic::warning(format!("`{}` is not used, since nothing is linked", path.display())));
                Ok(())
            }
        }
    }

    pub fn wishes(&self) -> Wishes {
        let Arguments { optimises, prefers_size, debug, pic, .. } = *self.arguments;
        Wishes {
            optimises,
            prefers_size,
            debug,
            pic: pic.unwrap_or(self.arguments.links_with(&["-shared", "-pie", "-static-pie"])),
        }
    }

    fn preprocess(&self, path: &Path, language: &str) -> Result<(), Failure> {
        let mut flags: Flags = self.arguments.flags_for(path);
        flags.common.extend(self.arguments.printing.iter().cloned());
        let mut text: String = self.front_end.preprocess(path, language, &flags)?;
        // ccache knows a compilation by this text and by the files that it names, so a changed spec must show in both.
        if self.arguments.printing.is_empty() && !self.spec_files.is_empty() && text.starts_with("# ") {
            let mut hasher: DefaultHasher = DefaultHasher::new();
            self.target.to_bytes().hash(&mut hasher);
            let names = self.spec_files.iter().map(|file| file.display().to_string());
            let names = names.filter(|name| !name.contains(|c: char| c == '"' || c == '\\' || c.is_control()));
            text.extend(
                names.chain([format!("<spec {:016x}>", hasher.finish())]).map(|name| format!("# 1 \"{name}\"\n")),
            );
        }
        Ok(io::write(self.arguments.output.as_deref(), &text)?)
    }

    /// The text of a file of assembly, after the preprocessor if that is to see it.
    fn assembly(&self, path: &Path, kind: Kind) -> Result<String, Failure> {
        match kind {
            Kind::Assembly => Ok(io::read(Some(path))?.text().to_owned()),
            _ => self.front_end.preprocess(path, "assembler-with-cpp", &self.arguments.flags_for(path)),
        }
    }

    /// The IR of a source of any kind.
    pub fn module(&self, path: &Path, kind: Kind) -> Result<Module, Failure> {
        match kind {
            Kind::Source(language) => self.front_end.translate(path, language, &self.arguments.flags_for(path)),
            Kind::Llvm => self.front_end.read_llvm(&io::read(Some(path))?),
            Kind::Header(_) => {
                let message: String =
                    format!("`{}` is a header, and precompiled headers are not supported", path.display());
                Err(Diagnostic::error(message).help("include it in a source, or check it with `-fsyntax-only`").into())
            }
            _ => {
                let mut module: Module = Module::default();
                (module.layout, module.file) = (self.target.layout(), path.display().to_string());
                module.assembly = self.assembly(path, kind)?.lines().map(str::to_owned).collect();
                Ok(module)
            }
        }
    }

    /// The steps that make an object of a file of assembly. Without any, such a file goes into the IR as it is.
    pub fn assembler(&self) -> Vec<Command> {
        match platform::driver(self.target) {
            Some(driver) if self.target.tools().assemble.is_empty() => vec![native::assembler(driver)],
            _ if self.target.is_bare() => Vec::new(),
            _ => self.target.tools().assemble.clone(),
        }
    }

    /// Gives the user's options to the step that reads the assembly.
    pub fn with_assembler_options(&self, step: &Command, is_written_by_hand: bool) -> Command {
        let Arguments { assembler, include_folders, debug, .. } = self.arguments;
        let mut options: Vec<OsString> = Vec::new();
        if step.has(&Command::ASSEMBLY) && step.is_named_as_c_driver() {
            options.extend(assembler.iter().flat_map(|option| ["-Xassembler".into(), option.clone()]));
            if is_written_by_hand {
                options.extend(include_folders.iter().flat_map(|folder| ["-I".into(), folder.clone()]));
                options.extend(debug.then(|| "-g".into()));
            }
        } else if step.has(&Command::ASSEMBLY) {
            options.clone_from(assembler);
        }
        extended(step, options)
    }

    /// Assembles a file that is no C into the object of a workspace.
    pub fn assemble(&self, path: &Path, kind: Kind) -> Result<Workspace, Failure> {
        let mut workspace: Workspace = self.workspace()?;
        let has_byte_order_mark = || std::fs::read(path).is_ok_and(|bytes| bytes.starts_with("\u{feff}".as_bytes()));
        if kind == Kind::Assembly && Kind::of(path) == kind && !has_byte_order_mark() {
            // The assembler's messages then name it.
            workspace.assembly = operand(path);
        } else {
            io::write(Some(&workspace.assembly), &self.assembly(path, kind)?)?;
        }
        for step in self.assembler() {
            workspace.execute(&self.with_assembler_options(&step, true), None)?;
        }
        Ok(workspace)
    }

    pub fn workspace(&self) -> Result<Workspace, Diagnostic> {
        let mut workspace: Workspace = Workspace::new()?;
        (workspace.is_verbose, workspace.shows_output) = (self.arguments.clang.is_verbose, true);
        Ok(workspace)
    }

    fn object(&self, path: &Path, kind: Kind, output: &Path) -> Result<(), Failure> {
        let mut workspace: Workspace;
        if matches!(kind, Kind::Assembly | Kind::AssemblyWithMacros) && !self.assembler().is_empty() {
            workspace = self.assemble(path, kind)?;
        } else if object::holds_ir(self.target) {
            if let Some(option) = self.arguments.assembler.first() {
                let message: String = format!("the assembler cannot be given `{}` with `-c`", option.display());
                let reason: String = format!("objects for `{}` hold IR, so give it when linking", self.target.name());
                return Err(Diagnostic::error(message).help(reason).into());
            }
            return Ok(io::write(Some(output), &object::write(&self.module(path, kind)?, self.wishes(), self.target))?);
        } else {
            let (inline, assembly): (InlineAssembly, String) = self.front_end.with_all_lines(|| {
                let module: Module = self.module(path, kind)?;
                Ok((InlineAssembly::of(&module), self.generate(Reach::Open, module, self.wishes())?))
            })?;
            workspace = self.workspace()?;
            inline.attach(&mut workspace);
            io::write(Some(&workspace.assembly), &assembly)?;
            for step in &self.target.tools().assemble {
                workspace.execute(&self.with_assembler_options(step, false), None)?;
            }
        }
        let name: String = workspace.object.display().to_string();
        let bytes: Vec<u8> = std::fs::read(&workspace.object).map_err(|cause| io::unreadable(&name, &cause))?;
        Ok(io::write_bytes(Some(output), &bytes)?)
    }

    /// Turns a module into assembly.
    pub fn generate(&self, reach: Reach<'_>, module: Module, wishes: Wishes) -> Result<String, Failure> {
        let mut options: Options = Options::default();
        options.level = match wishes {
            Wishes { prefers_size: true, .. } => Level::Os,
            Wishes { optimises: true, .. } => Level::O1,
            _ => Level::O0,
        };
        options.jobs = self.arguments.jobs;
        // No loader moves a bare machine's program.
        options.pic = Some(wishes.pic && !self.target.is_bare());
        // Makefiles ask for it as a matter of course, and the program is the same without.
        let lack = wishes.debug.then(|| selgen_backends::pipeline::admit_debug(self.target).err()).flatten();
        options.debug = wishes.debug && lack.is_none();
        options.folder =
            std::env::current_dir().ok().and_then(|it| it.into_os_string().into_string().ok()).map(|folder| {
                let mut maps = self.arguments.prefix_maps.iter().rev();
                maps.find_map(|(old, new)| Some(format!("{new}{}", folder.strip_prefix(old)?))).unwrap_or(folder)
            });
        let files: SourceFiles = module.source_files();
        let assembly: String = reach
            .generate(module, |module| selgen_backends::compile(module, self.target, &options))
            .map_err(|error| error_at(error.message(), error.line().unwrap_or(0), &files, &[]))?;
        if let Some(lack) = lack {
            io::report(&Diagnostic::warning("`-g` has no effect").help(lack.message()));
        }
        Ok(assembly)
    }
}
