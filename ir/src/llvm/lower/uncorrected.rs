//! What can go wrong in a module from a user's own clang, for a triple with which `selgen cc` has to correct clang.
//!
//! - clang's `va_arg` instruction takes a pointer where its calls pass a record.
//! - Its records may have padding that the target's C compiler leaves out.
//! - Its `long double` may be a `double` where the library's is not.
//!
//! The IR no longer says enough to put any of that right. None of it matters to a program that keeps to itself, so only what
//! meets other code in such a way is refused.

use super::Unit;
use super::bit_fields::AliasTypes;
use super::mathematics::LIBM;
use crate::llvm::parse::Parser;
use crate::llvm::syntax::{
    Body, Call, Function, Instruction, LocalId, Opcode, Operand, Pointee, SymbolId, Value, What,
};
use crate::llvm::types::{Kind, Member, Ty};
use crate::llvm::{Failure, Outcome, unsupported};
use crate::tree::{Linkage, ProcId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// How the names of the library's functions start that take no records, or only those that have no padding to lose.
#[rustfmt::skip]
const FAMILIES: &[&str] = &[
    "mem", "str", "wcs", "wmem", "mb", "__isoc", "__ctype_", "__cxa_", "__atomic_", "__assert", "_Znw", "_Zna", "_Zdl", "_Zda",
];
#[rustfmt::skip]
const PLAIN: &[&str] = &[
    "malloc", "calloc", "realloc", "free", "aligned_alloc", "posix_memalign", "bcmp", "bzero", "stpcpy", "atoi", "atol", "atoll",
    "atof", "qsort", "bsearch", "getenv", "system", "atexit", "puts", "fputs", "fputc", "putc", "fgets", "fgetc", "getc",
    "ungetc", "getline", "fread", "fwrite", "fopen", "fdopen", "freopen", "fclose", "fflush", "fseek", "fseeko", "ftell", "ftello",
    "rewind", "feof", "ferror", "clearerr", "fileno", "setvbuf", "setbuf", "tmpfile", "tmpnam", "remove", "rename", "perror",
    "popen", "pclose", "open", "read", "write", "unlink", "access", "mkstemp", "frexp", "frexpf", "modf", "modff", "time",
    "gettimeofday", "clock_gettime", "mktime", "gmtime", "gmtime_r", "localtime", "localtime_r", "asctime", "ctime", "setlocale",
    "localeconv", "signal", "setjmp", "_setjmp", "longjmp", "_longjmp", "div", "ldiv", "lldiv", "__errno_location", "flockfile",
    "funlockfile", "getc_unlocked", "__uflow", "dlopen", "dlsym", "dlclose", "dlerror", "nanosleep", "clock_getres",
    "timespec_get", "times", "getrlimit", "setrlimit", "getrusage", "utime", "utimes", "setitimer",
];
/// With an `l` after them, these and [`LIBM`] are for `long double`.
const MORE_LIBM: [&str; 12] =
    ["sqrt", "fabs", "fmod", "frexp", "ldexp", "modf", "hypot", "cbrt", "log1p", "expm1", "scalbn", "nextafter"];

/// What some modules that are linked together tell of each other.
#[derive(Clone, Debug)]
pub struct Program {
    functions: Arc<FxHashSet<String>>,
    /// Whether any has a `va_arg` of a pointer.
    takes_pointers: bool,
}

impl Program {
    /// From the modules' texts, which have clang's lines.
    pub fn of<'t>(texts: impl IntoIterator<Item = &'t str>) -> Program {
        let (mut functions, mut takes_pointers): (FxHashSet<String>, bool) = Default::default();
        for line in texts.into_iter().flat_map(str::lines) {
            if let Some((words, rest)) = line.strip_prefix("define").and_then(|rest| rest.split_once(" @")) {
                functions.extend(rest.split('(').next().filter(|_| !words.contains(" internal ")).map(str::to_owned));
            }
            takes_pointers |= line.split_once("= va_arg ").is_some_and(|(_, operands)| operands.contains(", ptr"));
        }
        Program { functions: Arc::new(functions), takes_pointers }
    }
}

#[derive(Clone)]
pub struct Doubts {
    program: Program,
    /// Whether it may have a record with more padding than the target has, and whether that may lie between bit-fields.
    has_padding: bool,
    has_bit_fields: bool,
    /// Whether the library's `long double` is not its own, and whether it has a format that converts one.
    has_other_long_double: bool,
    formats_long_double: bool,
}

fn refusal(what: &str) -> Box<Failure> {
    unsupported(&format!("{what}, in LLVM IR that clang made for this triple,"), "give selgen the C file itself")
}

fn has_long_double_conversion(text: &[u8]) -> bool {
    text.split(|&byte| byte == b'%').skip(1).any(|rest| {
        let mut letters = rest.iter().skip_while(|byte| b"0123456789$#-+ '.*".contains(byte));
        letters.next() == Some(&b'L') && letters.next().is_some_and(|letter| b"aefgAEFG".contains(letter))
    })
}

/// The results of a function's `va_arg`s that are used as only a pointer would be, and not merely read through as a record is.
fn true_pointers(body: &Body<'_>) -> FxHashSet<LocalId> {
    let local = |operand: &Operand<'_>| if let Value::Local(id) = operand.value { Some(id) } else { None };
    let mut found: FxHashSet<LocalId> = FxHashSet::default();
    for Instruction { opcode, operands, .. } in body.blocks.iter().flatten() {
        let is_read = |index: usize| match opcode {
            Opcode::Load(_) | Opcode::Phi | Opcode::Select => true,
            Opcode::GetElementPtr { .. } => operands[1..].iter().all(|it| local(it).is_none()),
            Opcode::Call(call) if call.intrinsic.is_some() => index == 1,
            Opcode::Call(call) => call.signature.params.get(index).is_some_and(|param| param.pointee.is_some()),
            _ => false,
        };
        found.extend((0..operands.len()).filter(|&index| !is_read(index)).filter_map(|index| local(&operands[index])));
    }
    found
}

impl<'s> Unit<'_, 's> {
    pub(super) fn find_doubts(&mut self) -> Outcome<Option<Doubts>> {
        let (text, is_loose): (&str, bool) = (self.index.text, self.triple.exceeds(&self.module.layout));
        let is_wanting: bool = !self.options.is_corrected && (is_loose || self.triple.leaves_va_arg());
        // Each of clang's modules has that flag.
        if !is_wanting || self.index.triple.is_none() || !text.contains("!\"wchar_size\"") {
            return Ok(None);
        }
        let is_loose: bool = is_loose && self.options.layout.is_some();
        let mut records: Vec<(&str, Ty)> = Vec::new();
        for (name, range) in self.index.types.values().filter(|_| is_loose) {
            records.push((name.trim_matches('"'), Parser::new(self.index, &mut self.types, range).named(name)?));
        }
        let aliases: AliasTypes<'s> = self.alias_types();
        let has_bit_fields: bool = is_loose && self.may_have_bit_fields(&records, &aliases);
        let has_padding: bool = has_bit_fields
            || is_loose && self.has_padded_accesses(&aliases)
            || records.iter().any(|&(_, ty)| self.is_padded(ty));
        let formats_long_double: bool = self.headings.iter().any(|heading| match &heading.what {
            What::Variable { initial: Some(Operand { value: Value::Bytes(text), .. }), .. } => {
                has_long_double_conversion(text)
            }
            _ => false,
        });
        let program: Program = self.options.program.clone().unwrap_or_else(|| Program::of([text]));
        let has_other_long_double: bool = self.triple.hosted_long_double.is_some() && self.options.layout.is_some();
        Ok(Some(Doubts { program, has_padding, has_bit_fields, has_other_long_double, formats_long_double }))
    }

    /// Whether a record has a gap as wide as the target's strictest alignment. clang fills most gaps with an array of bytes.
    fn is_padded(&self, ty: Ty) -> bool {
        let Kind::Struct { .. } = self.types[ty].kind else { return false };
        let (members, most): (Vec<Member>, u64) = (self.types.members(ty), self.module.layout.largest_align().into());
        let size = |member: &Member| self.types[member.ty].size;
        let widest: u64 = members.iter().map(size).max().unwrap_or(0);
        members.iter().enumerate().any(|(index, member)| {
            let (end, next): (u64, Option<&Member>) =
                (member.offset.saturating_add(size(member)), members.get(index + 1));
            let is_filler: bool = match self.types[member.ty].kind {
                Kind::Array(count, element) if self.types[element].bits == 8 && index > 0 => {
                    let wanted: u64 = if count < 4 { 4 } else { 8 };
                    (most..wanted).contains(&count)
                        && end.is_multiple_of(wanted)
                        && next.map_or(widest.max(4), size) >= wanted
                }
                // It holds bit-fields, and takes more room than they do.
                Kind::Integer(bits) => !bits.is_power_of_two(),
                _ => false,
            };
            is_filler || next.map_or(self.types[ty].size, |next| next.offset).saturating_sub(end) >= most
        })
    }

    /// The optimiser leaves of many records only offsets. Their layouts are then in the metadata for alias analysis, if anywhere.
    fn has_padded_accesses(&self, aliases: &AliasTypes<'s>) -> bool {
        if !aliases.are_given() {
            let mut sums = self.index.text.lines().filter(|line| line.contains("getelementptr inbounds"));
            return sums.any(|line| line.contains(" i8, ptr %") && !line.contains(", i32 %"))
                && !self.index.text.contains(" optnone ");
        }
        let size = |member: u32| match aliases.nodes.get(&member)?.0 {
            "omnipotent char" | "_Bool" | "bool" => Some(1),
            "short" => Some(2),
            name => (["int", "long", "float", "any pointer"].contains(&name) || name.starts_with("p1 ")).then_some(4),
        };
        aliases.nodes.values().flat_map(|node| node.1.windows(2)).any(|pair| {
            let gap: Option<u64> = size(pair[0].0).and_then(|size| pair[1].1.checked_sub(pair[0].1)?.checked_sub(size));
            pair[1].1.is_multiple_of(4)
                && gap.is_some_and(|gap| (self.module.layout.largest_align().into()..8).contains(&gap))
        })
    }

    /// Whether an object of a type is laid out as the target would, and points to no other.
    fn is_plain(&self, doubts: &Doubts, ty: Ty) -> bool {
        let is_numbers = |mut ty: Ty| {
            while let Kind::Array(_, element) = self.types[ty].kind {
                ty = element;
            }
            matches!(self.types[ty].kind, Kind::Integer(_) | Kind::Float(_))
        };
        match &self.types[ty].kind {
            Kind::Struct { fields, .. } => {
                !doubts.has_bit_fields && fields.iter().all(|&field| is_numbers(field)) && !self.is_padded(ty)
            }
            _ => is_numbers(ty),
        }
    }

    /// Refuses a function that may disagree with other code.
    pub(super) fn refuse_disagreement(&self, id: ProcId, function: &Function<'s>, body: &Body<'s>) -> Outcome {
        let Some(doubts) = &self.doubts else { return Ok(()) };
        let is_whole: bool = doubts.program.functions.contains("main");
        let is_exported: bool = self.module.procedures[id].symbol.linkage != Linkage::Local;
        let mut passed = function.signature.params.iter().chain([&function.signature.result]);
        if doubts.has_padding && !is_whole && is_exported && passed.any(|it| it.ty == Ty::POINTER) {
            return Err(refusal("an export through which other code may meet a padded record"));
        }
        let pointers: FxHashSet<LocalId> = true_pointers(body);
        let mut objects: FxHashMap<LocalId, Ty> = FxHashMap::default();
        for instruction in body.blocks.iter().flatten() {
            let what: Option<String> = match (&instruction.opcode, instruction.result) {
                (Opcode::VaArg, Some(result)) if instruction.ty == Ty::POINTER && !pointers.contains(&result) => {
                    // Where the callers are known, it is their records that are refused.
                    let is_unknown: bool = !is_whole || self.triple.splits_records || function.traits.is_unoptimised;
                    is_unknown.then(|| "a `va_arg` that may be of a `struct` or a `union`".to_owned())
                }
                (&Opcode::Alloca { ty, .. }, Some(result)) => objects.insert(result, ty).and(None),
                (Opcode::GetElementPtr { .. }, Some(result))
                    if let Value::Local(base) = instruction.operands[0].value
                        && let Some(&ty) = objects.get(&base) =>
                {
                    objects.insert(result, ty).and(None)
                }
                (Opcode::Call(call), _) => self.disagreement(doubts, call, &instruction.operands, &objects),
                _ => None,
            };
            if let Some(what) = what {
                return Err(refusal(&what).at(instruction.at, instruction.location));
            }
        }
        Ok(())
    }

    /// What is wrong with a call. `objects` has the types of the variables that locals point into.
    fn disagreement(
        &self,
        doubts: &Doubts,
        call: &Call<'s>,
        operands: &[Operand<'s>],
        objects: &FxHashMap<LocalId, Ty>,
    ) -> Option<String> {
        let (params, named) = (&call.signature.params, call.signature.named);
        let (arguments, callee): (&[Operand<'s>], &[Operand<'s>]) = operands.split_at(params.len());
        let mut unnamed = params.iter().skip(named.unwrap_or(params.len()));
        if doubts.program.takes_pointers && unnamed.any(|param| matches!(param.pointee, Some((Pointee::ByValue, _)))) {
            return Some("a `struct` or a `union` as an unnamed argument".to_owned());
        }
        let id: SymbolId = callee.first()?.root()?;
        let name: String = self.name(id);
        if self.heading(id).symbol.linkage.is_defined() || doubts.program.functions.contains(&name) {
            return None;
        }
        let is_formatted: bool = name.contains("printf") || name.contains("scanf");
        let is_long: bool = name.ends_with("told")
            || name.strip_suffix('l').is_some_and(|stem| LIBM.contains(&stem) || MORE_LIBM.contains(&stem))
            || is_formatted && doubts.formats_long_double;
        if is_long && doubts.has_other_long_double {
            return Some(format!("a call of `{name}` with a `long double`"));
        }
        let is_plain =
            |argument: &Operand<'s>| match (&argument.value, argument.root().map(|id| &self.heading(id).what)) {
                _ if argument.ty != Ty::POINTER => true,
                (Value::Zero, _) => true,
                (Value::Local(id), _) => objects.get(id).is_some_and(|&ty| self.is_plain(doubts, ty)),
                (_, Some(&What::Variable { ty, .. })) => self.is_plain(doubts, ty),
                _ => false,
            };
        let is_safe: bool = !doubts.has_padding
            || is_formatted
            || PLAIN.contains(&name.trim_end_matches("64"))
            || FAMILIES.iter().any(|start| name.starts_with(start))
            || call.signature.result.ty != Ty::POINTER && arguments.iter().all(is_plain);
        (!is_safe).then(|| format!("a call of `{name}`, which may lay out a record with less padding"))
    }
}
