//! The link of `selgen cc`: all IR becomes one file of assembly, which the spec's commands link with the rest.

use super::arguments::Item;
use super::driver::Driver;
use super::failure::Failure;
use super::inline::InlineAssembly;
use super::inputs::{Inputs, Native};
use super::language::Kind;
use super::native;
use super::object::{self, Wishes};
use super::program::{self, Reach};
use crate::io;
use crate::toolchain::Workspace;
use selgen::Diagnostic;
use selgen_backends::target::{Command, Fragment, Tools};
use selgen_ir::Module;
use std::ffi::{OsStr, OsString};
use std::fs::DirEntry;
use std::path::{Path, PathBuf};

/// The flags that ask for something other than a static program.
const NOT_STATIC: [&str; 6] = ["-shared", "-pie", "-static-pie", "-rdynamic", "-r", "-shared-libgcc"];
/// Those that leave out the usual libraries.
const NO_LIBRARIES: [&str; 4] = ["-nostdlib", "-nodefaultlibs", "-nolibc", "-r"];
/// Those that a linker which is no C compiler takes too.
const FOR_ANY_LINKER: [&str; 5] = ["-static", "-shared", "-pie", "-s", "-r"];

/// What there is to link once the IR has been compiled.
struct Gathered<'g> {
    inputs: Inputs<'g>,
    /// The code of the IR, or with `-r` an object that holds it. There may be no IR.
    text: Option<String>,
    inline: Option<InlineAssembly>,
    /// They hold the objects of the files of assembly.
    _workspaces: Vec<Workspace>,
}

impl Driver<'_> {
    pub fn link(&self) -> Result<(), Failure> {
        let Tools { build, assemble, link, .. } = self.target.tools();
        let (spec, output): (&str, &Path) =
            (self.target.name(), self.arguments.output.as_deref().unwrap_or("a.out".as_ref()));
        if self.target.is_bare() && self.arguments.links_with(&["-shared", "-pie", "-static-pie"]) {
            let message: String = format!("`{spec}` is a bare machine, with no loader for `-shared` or `-pie`");
            return Err(Diagnostic::error(message).into());
        }
        let gathered: Gathered<'_> = self.front_end.with_all_lines(|| self.gather())?;
        if self.keeps_ir() {
            let error = || Diagnostic::error(format!("for `{spec}`, `-r` can link only objects that hold IR"));
            let text: String = gathered.text.filter(|_| !gathered.inputs.has_native_file).ok_or_else(error)?;
            return Ok(io::write(Some(output), &text)?);
        }
        let steps: Vec<&Command> = match (&link[..], &gathered.text) {
            ([], _) => build.iter().collect(),
            (_, Some(_)) => assemble.iter().chain(link).collect(),
            (_, None) => link.iter().collect(),
        };
        if steps.is_empty() {
            let error: Diagnostic = Diagnostic::error(format!("`{spec}` does not say how to link a program"));
            return Err(error.help("a spec gives `command build …`; `-S` needs none").into());
        }
        let mut workspace: Workspace = self.workspace()?;
        if let Some(inline) = gathered.inline {
            inline.attach(&mut workspace);
        }
        match &gathered.text {
            Some(assembly) => workspace.write(assembly, self.target.tools())?,
            None => workspace.write(&self.empty_assembly()?, self.target.tools())?,
        }
        workspace.link.extend((!link.is_empty() && gathered.text.is_some()).then(|| workspace.object.clone().into()));
        let linker: Option<&Command> = steps.iter().copied().find(|step| step.has(&Command::LINK));
        workspace.link.extend(self.link_arguments(&gathered.inputs, linker));
        if let (None, Some(first)) = (linker, workspace.link.first()) {
            let message: String =
                format!("`{}` cannot be linked: no command of `{spec}` takes `{{link}}`", first.display());
            return Err(Diagnostic::error(message).into());
        }
        io::admit_output(output)?;
        // A linker that fails removes its output. So it writes to a folder of its own, under the name that it may record.
        let folder: PathBuf = workspace.file("linked");
        let unusable = |cause| Diagnostic::error(format!("cannot use a temporary folder: {cause}"));
        std::fs::create_dir(&folder).map_err(unusable)?;
        workspace.program = folder.join(output.file_name().unwrap_or("a.out".as_ref()));
        let is_static: bool = !gathered.inputs.is_dynamic && !self.arguments.links_with(&NOT_STATIC);
        for step in steps {
            let mut step: Command = self.with_assembler_options(step, false);
            // A spec links statically so that its emulator needs no libraries.
            step.arguments.retain(|word| is_static || *word != [Fragment::Text("-static".to_owned())]);
            workspace.execute(&step, None)?;
        }
        // `-Wl,--version` makes no file, and a spec's commands may make several, such as `{program}.hex`.
        for entry in folder.read_dir().map_err(unusable)? {
            let entry: DirEntry = entry.map_err(unusable)?;
            let (built, beside): (PathBuf, PathBuf) = (entry.path(), output.with_file_name(entry.file_name()));
            io::install(&built, if built == workspace.program { output } else { &beside })?;
        }
        if let Some(path) = &gathered.inputs.dependency_file
            && let Ok(rules) = std::fs::read_to_string(path)
        {
            io::write(Some(path), &rules.replace(&*workspace.program.to_string_lossy(), &output.to_string_lossy()))?;
        }
        Ok(())
    }

    fn keeps_ir(&self) -> bool {
        self.arguments.links_with(&["-r"]) && object::holds_ir(self.target)
    }

    /// What the `build` commands get if there is no IR. It still has the spec's header and footer.
    fn empty_assembly(&self) -> Result<String, Failure> {
        let mut module: Module = Module::default();
        module.layout = self.target.layout();
        self.generate(Reach::Open, module, Wishes::default())
    }

    fn gather(&self) -> Result<Gathered<'_>, Failure> {
        let wants_archives: bool = self.target.is_bare() || self.arguments.links_with(&["-static", "-static-pie"]);
        let mut inputs: Inputs<'_> = Inputs::new(self.target, &self.arguments.library_folders, wants_archives);
        let mut workspaces: Vec<Workspace> = Vec::new();
        let mut failure: Option<Failure> = None;
        for item in &self.arguments.items {
            match item {
                Item::Library(name) => inputs.add_library(name)?,
                Item::Linker(options) => options.iter().try_for_each(|option| inputs.add_option(option))?,
                Item::File(path, Kind::Linked) => inputs.add_file(path)?,
                Item::File(path, kind @ (Kind::Assembly | Kind::AssemblyWithMacros))
                    if !self.assembler().is_empty() =>
                {
                    let workspace: Workspace = self.assemble(path, *kind)?;
                    inputs.add_file(&workspace.object)?;
                    workspaces.push(workspace);
                }
                Item::File(path, kind) => match self.module(path, *kind) {
                    Ok(module) => inputs.add_module(module, self.wishes(), true),
                    // The errors of the other sources are shown too.
                    Err(status @ Failure::Status(_)) => failure = Some(status),
                    Err(errors) => return Err(errors),
                },
            }
        }
        failure.map_or(Ok(()), Err)?;
        let is_program: bool = !self.arguments.links_with(&["-shared", "-r"]);
        if is_program {
            inputs.need("main");
        }
        let (modules, wishes): (Vec<Module>, Wishes) = inputs.take_modules();
        let wishes: Wishes = wishes.and(self.wishes());
        let mut inline: Option<InlineAssembly> = None;
        let text: Option<String> = if modules.is_empty() {
            None
        } else if self.keeps_ir() {
            Some(object::write(&selgen_ir::link(modules, &[])?, wishes, self.target))
        } else {
            let is_whole: bool = is_program && !inputs.is_open && !self.arguments.links_with(&["-rdynamic"]);
            let is_all: bool = is_whole && !inputs.uses_any();
            let module: Module = program::link(modules, &self.front_end, &[], is_all)?;
            if self.target.is_bare() && is_all && module.main().is_none() && module.assembly.is_empty() {
                return Err(Diagnostic::error("the program has no `main`")
                    .help("`-c` compiles without linking")
                    .into());
            }
            inline = Some(InlineAssembly::of(&module));
            let is_wanted = |symbol: &str| inputs.uses(symbol);
            Some(self.generate(if is_whole { Reach::Whole(&is_wanted) } else { Reach::Open }, module, wishes)?)
        };
        Ok(Gathered { inputs, text, inline, _workspaces: workspaces })
    }

    /// What `{link}` stands for, beside the object of the IR.
    fn link_arguments(&self, inputs: &Inputs<'_>, linker: Option<&Command>) -> Vec<OsString> {
        let driver: Option<&Command> = linker.filter(|step| step.is_c_driver());
        let is_taken = |flag: &&OsString| {
            driver.is_some()
                || FOR_ANY_LINKER.iter().any(|any| flag == any) && (linker.is_some() || **flag != "-static")
        };
        let mut words: Vec<OsString> = self.arguments.linking.iter().filter(is_taken).cloned().collect();
        if linker.is_some() {
            let folder = |folder: &PathBuf| [OsStr::new("-L"), folder.as_os_str()].into_iter().collect::<OsString>();
            words.extend(self.arguments.library_folders.iter().map(folder));
        }
        for argument in &inputs.native {
            let (Native::Input(word) | Native::Option(word)) = argument;
            words.extend((driver.is_some() && matches!(argument, Native::Option(_))).then(|| "-Xlinker".into()));
            words.push(word.clone());
        }
        if let Some(driver) = driver {
            words.extend(self.arguments.clang.is_verbose.then(|| "-v".into()));
            if !self.target.is_bare() && !self.arguments.links_with(&NO_LIBRARIES) {
                words.extend(native::support_libraries(driver));
            }
        }
        words
    }
}
