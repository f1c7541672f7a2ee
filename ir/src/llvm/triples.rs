//! What clang's front end does for each of some triples. The reader makes up for it, and `selgen cc` chooses a triple by it.

use super::VaList;
use crate::tree::Layout;

/// What a `va_arg` must know of a convention.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unnamed {
    /// The list is a pointer that steps through them.
    InARow {
        /// What the size of each is a multiple of.
        slot: u32,
        /// The strictest alignment that one gets.
        align: u32,
    },
    /// `variadic list as offsets from start`
    OffsetsFromStart {
        /// How many registers there are for words.
        words: usize,
        /// How many there are for floats.
        floats: usize,
    },
    /// `variadic list as offsets from end`
    OffsetsFromEnd,
}

/// How clang takes an unnamed argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VaArg {
    /// By the instruction, which suits a list of any shape that fits the variable.
    Instruction,
    /// By code that looks there.
    Known(Unnamed),
    /// By code that steps a pointer through them, in steps that are not recorded here.
    Pointer,
    /// By code for a list that no spec can declare.
    Undeclarable,
}

impl VaArg {
    /// The shape of list that its code is for.
    pub(super) fn list(self) -> Option<VaList> {
        match self {
            VaArg::Known(Unnamed::InARow { .. }) | VaArg::Pointer => Some(VaList::Pointer),
            VaArg::Known(Unnamed::OffsetsFromStart { .. }) => Some(VaList::OffsetsFromStart),
            VaArg::Known(Unnamed::OffsetsFromEnd) => Some(VaList::OffsetsFromEnd),
            VaArg::Instruction | VaArg::Undeclarable => None,
        }
    }
}

pub struct Triple {
    pub name: &'static str,
    /// Other names of its processor.
    aliases: &'static [&'static str],
    /// Whether another processor may borrow it. If not, its sizes and alignments are not recorded.
    pub can_be_borrowed: bool,
    /// What it always needs.
    pub flags: &'static [&'static str],
    /// What keeps it plain when it is borrowed.
    pub borrowed_flags: &'static [&'static str],
    /// What it needs to agree with the processor's C library.
    pub hosted_flags: &'static [&'static str],
    /// The macros that have other values with that library's compiler.
    pub hosted_macros: &'static [(&'static str, &'static str)],
    /// The size of that library's `long double`, where clang has no such type.
    pub hosted_long_double: Option<u32>,
    pub pointer_size: u32,
    pub big_endian: bool,
    /// In its front end. Where versions of clang differ, they are the strictest.
    pub aligns: [u32; 4],
    /// The strictest alignment that all versions can be relied on for.
    pub most_align: u32,
    pub va_arg: VaArg,
    /// How the names of its processor's macros start, apart from underscores and case.
    macros: &'static [&'static str],
    /// Whether every record is passed `byval` and returned `sret`, so that a spec's own schemes can be applied.
    pub leaves_aggregates: bool,
    /// Whether that is so although its own C compiler returns small records in registers.
    pub misplaces_results: bool,
    /// Whether it passes a record as its members, although it leaves `va_arg` to the back end.
    pub splits_records: bool,
    /// Whether `inreg` moves an argument from where C's convention has it.
    pub has_register_parameters: bool,
}

const LITTLE_32: Triple = Triple {
    name: "",
    aliases: &[],
    can_be_borrowed: true,
    flags: &[],
    borrowed_flags: &[],
    hosted_flags: &[],
    hosted_macros: &[],
    hosted_long_double: None,
    pointer_size: 4,
    big_endian: false,
    aligns: [4, 4, 8, 8],
    most_align: 8,
    va_arg: VaArg::Instruction,
    macros: &[],
    leaves_aggregates: false,
    misplaces_results: false,
    splits_records: false,
    has_register_parameters: false,
};
const LITTLE_64: Triple = Triple { pointer_size: 8, aligns: [4, 8, 8, 8], ..LITTLE_32 };
/// What holds for a triple that has no row.
const OTHER: Triple = Triple { can_be_borrowed: false, aligns: [1; 4], va_arg: VaArg::Pointer, ..LITTLE_32 };
/// What holds for a module that names no triple, and so is not clang's.
const NONE: Triple = Triple { va_arg: VaArg::Instruction, ..OTHER };

/// Of equally good ones to borrow, the first is taken.
pub static TRIPLES: &[Triple] = &[
    Triple {
        name: "riscv32-unknown-elf",
        borrowed_flags: &["-march=rv32i", "-mabi=ilp32"],
        va_arg: VaArg::Known(Unnamed::InARow { slot: 4, align: 8 }),
        macros: &["riscv"],
        ..LITTLE_32
    },
    Triple { name: "sparcel-unknown-elf", leaves_aggregates: true, macros: &["sparc"], ..LITTLE_32 },
    Triple { name: "sparc-unknown-elf", leaves_aggregates: true, big_endian: true, macros: &["sparc"], ..LITTLE_32 },
    Triple {
        name: "m68k-unknown-elf",
        flags: &["-mcpu=M68020"],
        // The library's `long double` has 12 bytes, and clang's is a double. As an `fp128` it is refused.
        hosted_flags: &["-Xclang", "-mlong-double-128"],
        hosted_macros: &[
            ("__SIZEOF_LONG_DOUBLE__", "12"),
            ("__LDBL_MANT_DIG__", "64"),
            ("__LDBL_DIG__", "18"),
            ("__LDBL_DECIMAL_DIG__", "21"),
            ("__LDBL_MIN_EXP__", "(-16382)"),
            ("__LDBL_EPSILON__", "0x1p-63L"),
            ("__LDBL_MIN__", "0x1p-16383L"),
            ("__LDBL_DENORM_MIN__", "0x1p-16446L"),
            ("__LDBL_MAX__", "0x1.fffffffffffffffep16383L"),
        ],
        hosted_long_double: Some(12),
        big_endian: true,
        macros: &["m68k", "mc680", "have_6888"],
        leaves_aggregates: true,
        misplaces_results: true,
        most_align: 2,
        ..LITTLE_32
    },
    Triple {
        name: "riscv64-unknown-elf",
        borrowed_flags: &["-march=rv64i", "-mabi=lp64"],
        va_arg: VaArg::Known(Unnamed::InARow { slot: 8, align: 8 }),
        macros: &["riscv"],
        ..LITTLE_64
    },
    Triple {
        name: "x86_64-unknown-elf",
        aliases: &["amd64"],
        va_arg: VaArg::Known(Unnamed::OffsetsFromStart { words: 6, floats: 8 }),
        macros: &["x86_64", "amd64", "k8", "tune_", "seg_", "code_model", "fxsr"],
        ..LITTLE_64
    },
    Triple {
        name: "aarch64-none-elf",
        aliases: &["arm64"],
        va_arg: VaArg::Known(Unnamed::OffsetsFromEnd),
        macros: &["aarch", "arm_"],
        ..LITTLE_64
    },
    Triple {
        name: "ve-unknown-elf",
        leaves_aggregates: true,
        macros: &["ve_", "nec_", "linux_", "gnu_linux_", "unix_"],
        ..LITTLE_64
    },
    Triple {
        name: "sparcv9-unknown-elf",
        big_endian: true,
        va_arg: VaArg::Known(Unnamed::InARow { slot: 8, align: 8 }),
        macros: &["sparc", "arch64"],
        ..LITTLE_64
    },
    Triple {
        name: "aarch64_be-none-elf",
        big_endian: true,
        va_arg: VaArg::Known(Unnamed::OffsetsFromEnd),
        macros: &["aarch", "arm_"],
        ..LITTLE_64
    },
    Triple {
        name: "msp430",
        leaves_aggregates: true,
        pointer_size: 2,
        aligns: [2; 4],
        macros: &["msp430"],
        ..LITTLE_32
    },
    Triple {
        name: "avr",
        flags: &["-mdouble=64", "-Wno-avr-rtlib-linking-quirks"],
        pointer_size: 2,
        aligns: [1; 4],
        macros: &["avr", "flash"],
        splits_records: true,
        ..LITTLE_32
    },
    Triple { name: "i386", aliases: &["i486", "i586", "i686"], has_register_parameters: true, ..OTHER },
    Triple { name: "powerpc", aliases: &["powerpcle"], va_arg: VaArg::Undeclarable, ..OTHER },
    Triple { name: "s390x", va_arg: VaArg::Undeclarable, ..OTHER },
    Triple { name: "hexagon", va_arg: VaArg::Undeclarable, ..OTHER },
    Triple { name: "xtensa", va_arg: VaArg::Undeclarable, ..OTHER },
];

impl Triple {
    /// The entry for the processor of a triple, whatever its system.
    pub fn of_processor(triple: &str) -> Option<&'static Triple> {
        let processor: &str = triple.split('-').next()?;
        TRIPLES
            .iter()
            .find(|known| known.name.split('-').next() == Some(processor) || known.aliases.contains(&processor))
    }

    /// The entry for a module's `target triple`.
    pub(super) fn of_module(triple: Option<&str>) -> &'static Triple {
        match triple.unwrap_or_default() {
            "" => &NONE,
            triple if ["apple", "windows"].iter().any(|system| triple.contains(system)) => &OTHER,
            triple => Triple::of_processor(triple).unwrap_or(&OTHER),
        }
    }

    /// Whether its front end aligns some type more strictly than any is aligned in a layout.
    pub fn exceeds(&self, layout: &Layout) -> bool {
        self.aligns.iter().any(|&align| align > layout.largest_align())
    }

    /// The flags for a triple with the same sizes of types, which returns a small class in registers unless C++ forbids it.
    pub fn classifier(&self) -> &'static [&'static str] {
        match self.pointer_size {
            4 => &["--target=i386-linux-gnu", "-freg-struct-return"],
            8 => &["--target=x86_64-linux-gnu"],
            _ => &["--target=avr", "-mdouble=64"],
        }
    }

    /// Whether it leaves `va_arg` to the back end.
    pub fn leaves_va_arg(&self) -> bool {
        self.va_arg == VaArg::Instruction
    }

    /// Whether a macro tells of its processor.
    pub fn owns_macro(&self, name: &str) -> bool {
        let name: String = format!("{}_", name.trim_start_matches('_').to_ascii_lowercase());
        self.macros.iter().any(|start| name.starts_with(start))
    }
}
