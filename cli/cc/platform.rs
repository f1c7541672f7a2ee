//! Settles the triple and the flags with which clang reads C for a target.
//!
//! The spec may name them. If not, a spec that builds with a C compiler gets that compiler's triple and headers, since its
//! programs call that compiler's library. Any other borrows a triple, and so does one whose compiler's clang does not know.

use super::clang::{Clang, Macros};
use super::libc::Headers;
use super::native;
use super::records::Rules;
use super::triples;
use selgen::Diagnostic;
use selgen_backends::Target;
use selgen_backends::target::{Command, Tools};
use selgen_ir::llvm::triples::Triple;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// The macros that invite what selgen does not compile: SIMD intrinsics, wide floats, and flags as outputs of assembly.
#[rustfmt::skip]
const INVITATIONS: &[&str] = &[
    "__MMX__", "__SSE__", "__SSE2__", "__SSE3__", "__SSSE3__", "__SSE4_1__", "__SSE4_2__", "__SSE_MATH__", "__SSE2_MATH__",
    "__AVX__", "__AVX2__", "__ARM_NEON", "__ARM_NEON__", "__ARM_NEON_FP", "__ARM_FEATURE_SIMD32", "__ALTIVEC__", "__VEC__",
    "__VSX__", "__VX__", "__mips_msa", "__loongarch_sx", "__riscv_vector", "__riscv_v_intrinsic", "__FLOAT128__",
    "__SIZEOF_FLOAT128__", "__FP_FAST_FMA", "__FP_FAST_FMAF", "__GCC_ASM_FLAG_OUTPUTS__",
];

/// The flags of a C compiler that choose among a processor's ABIs, and that clang has too.
const ABI_FLAGS: [&str; 10] =
    ["-m32", "-m64", "-mx32", "-mabi=", "-march=rv", "-mfloat-abi=", "-msoft-float", "-mhard-float", "-EB", "-EL"];

/// How the names of the macros start that tell of a compiler or of its types, and not of the processor or the system.
#[rustfmt::skip]
const COMPILER_MACROS: &[&str] = &[
    "__GCC", "__GNUC", "__GXX", "__STDC", "_STDC", "__FLT", "__DBL", "__LDBL", "__DEC", "__BFLT", "__FP_", "__SIZEOF",
    "__INT", "__UINT", "__ATOMIC", "__HAVE_SPECULATION", "__SSP", "_FORTIFY", "__PIC", "__pic", "__PIE", "__pie", "__CET",
    "__CHAR", "__WCHAR", "__WINT",
];

#[derive(Default)]
pub struct Platform {
    /// What `-dumpmachine` prints.
    pub machine: String,
    /// What is known of clang's triple.
    pub known: Option<&'static Triple>,
    /// The triple as a flag, and the others.
    pub flags: Vec<OsString>,
    /// Whether the folders of headers come from the spec's C compiler.
    pub asks_driver: bool,
    /// Whether the triple is borrowed although there is a C library, with which the spec's convention must be followed.
    pub is_foreign_abi: bool,
    /// Those of selgen's own library, where no others are known.
    pub headers: Option<Headers>,
    /// What the records are rewritten for, if the triple aligns them too strictly.
    pub records: Option<Rules>,
}

/// The C compiler that links a hosted target's programs, if one does.
pub fn driver(target: &Target) -> Option<&Command> {
    let Tools { link, build, .. } = target.tools();
    link.iter().chain(build).find(|step| step.is_c_driver()).filter(|_| !target.is_bare())
}

/// An expression that asks the reader for the next argument of the list at an address.
fn va_arg_call(address: &str) -> String {
    // In an unnamed namespace, the function would count as one that the file must define.
    let declaration: String = format!(
        r#"_Pragma("clang diagnostic push") _Pragma("clang diagnostic ignored \"-Wundefined-internal\"") {} {}"#,
        format_args!(r#"extern void __selgen_va_arg(void) __asm__("{}");"#, selgen_ir::llvm::VA_ARG),
        r#"_Pragma("clang diagnostic pop")"#
    );
    format!("__extension__({{ {declaration} ((__typeof__(type) (*)(void *))(void *)__selgen_va_arg)({address}); }})")
}

/// The flag that has `va_arg` ask the reader for a record, a union or a complex number, which are the classes 12, 13 and 9.
fn va_arg_definition() -> String {
    let class: &str = "__builtin_classify_type(*(__typeof__(type) *)0)";
    format!(
        "-D__builtin_va_arg(list,type)=__builtin_choose_expr({class} == 12 || {class} == 13 || {class} == 9, {}, \
         __builtin_va_arg(list, type))",
        va_arg_call("&(list)")
    )
}

/// The flags that have it ask for every argument, since the interpreter's list has no ABI's shape. A list that is an array
/// decays to its address, which has the class 5.
pub fn interpreted_va_arg() -> [OsString; 2] {
    let is_array: &str = "sizeof(__builtin_va_list) > sizeof(void *) && __builtin_classify_type(list) == 5";
    let call: String = va_arg_call(&format!("__builtin_choose_expr({is_array}, (list), &(list))"));
    ["-U__builtin_va_arg".into(), format!("-D__builtin_va_arg(list,type)={call}").into()]
}

impl Platform {
    pub fn new(target: &Target, clang: &Clang) -> Result<Platform, Diagnostic> {
        let mut platform: Platform = match (target.tools().clang.as_deref(), driver(target)) {
            (Some([triple, flags @ ..]), _) => Platform::own(target, triple, flags.iter().map(String::as_str)),
            (_, Some(driver)) => Platform::of_driver(target, clang, driver)?,
            _ => Platform::borrowed(target, clang)?.0,
        };
        // If nothing tells where the target's headers are, clang would take this machine's.
        if target.is_bare() || target.tools().clang.is_none() && !platform.asks_driver {
            platform.add(["-nostdlibinc"]);
            platform.headers = Some(Headers::new()?);
        }
        // A bare machine's library has no unwinder.
        platform.add(target.is_bare().then_some("-fno-exceptions"));
        if let Some(known) = platform.known.filter(|known| known.exceeds(&target.layout())) {
            triples::admit_variadic_calls(known, target)?;
            let long_double_size: Option<u32> = known.hosted_long_double.filter(|_| !target.is_bare());
            let rules: Rules = Rules { largest_align: target.layout().largest_align(), long_double_size };
            platform.add(rules.clang_flags());
            platform.records = Some(rules);
        }
        platform.add(platform.known.is_some_and(Triple::leaves_va_arg).then(va_arg_definition));
        platform.add(INVITATIONS.iter().map(|name| format!("-U{name}")));
        Ok(platform)
    }

    /// If the spec decides how records are returned: the flags for a triple that tells which classes must go through memory.
    pub fn classifier(&self) -> Option<&'static [&'static str]> {
        let known: &Triple = self.known?;
        (self.is_foreign_abi || known.misplaces_results).then(|| known.classifier())
    }

    fn add(&mut self, flags: impl IntoIterator<Item = impl Into<OsString>>) {
        self.flags.extend(flags.into_iter().map(Into::into));
    }

    /// For the processor's own triple.
    fn own<'f>(target: &Target, triple: &str, flags: impl Iterator<Item = &'f str>) -> Platform {
        let known: Option<&Triple> = Triple::of_processor(triple);
        let mut platform: Platform = Platform { machine: triple.to_owned(), known, ..Platform::default() };
        platform.add([format!("--target={triple}")]);
        if let Some(known) = known {
            platform.add(known.flags);
            platform.add(known.hosted_flags.iter().filter(|_| !target.is_bare()));
            let macros = known.hosted_macros.iter().filter(|_| !target.is_bare());
            platform.add(macros.flat_map(|(name, value)| [format!("-U{name}"), format!("-D{name}={value}")]));
        }
        platform.add(flags);
        platform
    }

    /// For another processor's triple. It also gives the macros that stay.
    fn borrowed(target: &Target, clang: &Clang) -> Result<(Platform, Macros), Diagnostic> {
        let known: &Triple = triples::borrow(target)?;
        let processor = Path::new(target.name()).file_stem().unwrap_or_default().to_string_lossy();
        let machine: String = processor.replace(|c: char| !c.is_ascii_alphanumeric(), "_") + "-unknown-none";
        let mut platform: Platform = Platform { machine, known: Some(known), ..Platform::default() };
        platform.add([format!("--target={}", known.name)]);
        platform.add(known.flags.iter().chain(known.borrowed_flags).chain(&["-Xclang", "-mlong-double-64"]));
        let Macros(all) = clang.macros(&platform.flags)?.map_err(|said| {
            Diagnostic::error(format!("`{}` cannot read C for `{}`", clang.program.display(), known.name)).help(said)
        })?;
        let (own, others): (Vec<_>, Vec<_>) = all.into_iter().partition(|(name, _)| known.owns_macro(name));
        platform.add(own.iter().map(|(name, _)| format!("-U{name}")));
        Ok((platform, Macros(others)))
    }

    /// For the machine of the spec's C compiler.
    fn of_driver(target: &Target, clang: &Clang, driver: &Command) -> Result<Platform, Diagnostic> {
        let triple: String = native::triple(driver)?;
        let (theirs, _): (Macros, Vec<PathBuf>) = native::preprocessor(driver, "c")?;
        let flags = native::machine_flags(driver).into_iter();
        let mut platform: Platform =
            Platform::own(target, &triple, flags.filter(|flag| ABI_FLAGS.iter().any(|start| flag.starts_with(start))));
        let ours: Macros = match clang.macros(&platform.flags)? {
            Ok(ours) => ours,
            Err(_) => {
                let ours: Macros;
                (platform, ours) = Platform::borrowed(target, clang)?;
                platform.is_foreign_abi = platform.known.is_some_and(|known| known.leaves_aggregates);
                // The library's headers ask which processor and which system this is.
                let is_wanted = |name: &str| !COMPILER_MACROS.iter().any(|start| name.starts_with(start));
                let lacking = theirs.0.iter().filter(|(name, _)| ours.get(name).is_none() && is_wanted(name));
                platform.add(lacking.map(|(name, value)| format!("-D{name}={value}")));
                ours
            }
        };
        let has_plain_double = |macros: &Macros| macros.get("__LDBL_MANT_DIG__") == Some("53");
        if has_plain_double(&ours) && !has_plain_double(&theirs) {
            platform
                .flags
                .iter_mut()
                .filter(|it| *it == "-mlong-double-64")
                .for_each(|it| *it = "-mlong-double-128".into());
            platform.add(["-Xclang", "-mlong-double-128"]);
        }
        platform.add([if theirs.get("__CHAR_UNSIGNED__").is_some() { "-funsigned-char" } else { "-fsigned-char" }]);
        (platform.machine, platform.asks_driver) = (triple, true);
        Ok(platform)
    }
}

/// The flags that give clang the headers of a C compiler's libraries in place of those that it would find.
pub fn header_flags(driver: &Command, is_cxx: bool) -> Result<Vec<OsString>, Diagnostic> {
    let (_, folders): (Macros, Vec<PathBuf>) = native::preprocessor(driver, "c")?;
    // Without a C++ compiler, C++ that includes none of its library still compiles.
    let of_cxx: Vec<PathBuf> =
        is_cxx.then(|| native::preprocessor(driver, "c++").ok()).flatten().map(|(_, all)| all).unwrap_or_default();
    // clang's own headers go between the two.
    let before = of_cxx.iter().filter(|folder| !folders.contains(folder)).map(|folder| ("-isystem", folder));
    let pairs = before.chain(folders.iter().map(|folder| ("-idirafter", folder)));
    Ok(["-nostdlibinc".into()]
        .into_iter()
        .chain(pairs.flat_map(|(flag, folder)| [flag.into(), folder.into()]))
        .collect())
}
