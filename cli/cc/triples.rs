//! What clang's front end does for each of some triples, and the choice of one for a spec that names none.
//!
//! A triple can be *borrowed* for another processor if it has the same byte order and size of pointer, and aligns no type
//! less strictly. Where it aligns more strictly, the records are rewritten. Its `va_arg` must suit the convention too.

use selgen::Diagnostic;
use selgen_backends::Target;
use selgen_backends::target::{Command, Unnamed};
use selgen_ir::{Layout, Scalar};

/// The types of [`Triple::aligns`].
const ALIGNED: [Scalar; 4] = [Scalar::Int, Scalar::Ptr, Scalar::Int64, Scalar::Real];

pub struct Triple {
    pub name: &'static str,
    /// What it always needs.
    pub flags: &'static [&'static str],
    /// What keeps it plain when it is borrowed.
    pub borrowed_flags: &'static [&'static str],
    /// What it needs to agree with the processor's C library.
    pub hosted_flags: &'static [&'static str],
    /// The size of that library's `long double`, where clang has no such type.
    pub hosted_long_double: Option<u32>,
    pointer_size: u32,
    big_endian: bool,
    /// In its front end. Where versions of clang differ, they are the strictest.
    aligns: [u32; 4],
    /// The strictest alignment that all versions can be relied on for.
    most_align: u32,
    /// Where its `va_arg` looks, if clang writes that out and does not leave it to the back end.
    unnamed: Option<Unnamed>,
    /// How the names of its processor's macros start, apart from underscores and case.
    macros: &'static [&'static str],
    /// Whether every record is passed `byval` and returned `sret`, so that a spec's own schemes can be applied.
    pub leaves_aggregates: bool,
    /// Whether that is so although its own C compiler returns small records in registers.
    pub misplaces_results: bool,
}

const LITTLE_32: Triple = Triple {
    name: "",
    flags: &[],
    borrowed_flags: &[],
    hosted_flags: &[],
    hosted_long_double: None,
    pointer_size: 4,
    big_endian: false,
    aligns: [4, 4, 8, 8],
    most_align: 8,
    unnamed: None,
    macros: &[],
    leaves_aggregates: false,
    misplaces_results: false,
};
const LITTLE_64: Triple = Triple { pointer_size: 8, aligns: [4, 8, 8, 8], ..LITTLE_32 };

/// Of equally good ones, the first is taken.
static TRIPLES: [Triple; 12] = [
    Triple {
        name: "riscv32-unknown-elf",
        borrowed_flags: &["-march=rv32i", "-mabi=ilp32"],
        unnamed: Some(Unnamed::InARow { slot: 4, align: 8 }),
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
        unnamed: Some(Unnamed::InARow { slot: 8, align: 8 }),
        macros: &["riscv"],
        ..LITTLE_64
    },
    Triple {
        name: "x86_64-unknown-elf",
        unnamed: Some(Unnamed::OffsetsFromStart { words: 6, floats: 8 }),
        macros: &["x86_64", "amd64", "k8", "tune_", "seg_", "code_model", "fxsr"],
        ..LITTLE_64
    },
    Triple {
        name: "aarch64-none-elf",
        unnamed: Some(Unnamed::OffsetsFromEnd),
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
        unnamed: Some(Unnamed::InARow { slot: 8, align: 8 }),
        macros: &["sparc", "arch64"],
        ..LITTLE_64
    },
    Triple {
        name: "aarch64_be-none-elf",
        big_endian: true,
        unnamed: Some(Unnamed::OffsetsFromEnd),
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
        ..LITTLE_32
    },
];

impl Triple {
    /// The entry for the processor of a triple, whatever its system.
    pub fn of_processor(triple: &str) -> Option<&'static Triple> {
        TRIPLES.iter().find(|known| known.name.split('-').next() == triple.split('-').next())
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
        self.unnamed.is_none()
    }

    /// Whether a macro tells of its processor.
    pub fn owns_macro(&self, name: &str) -> bool {
        let name: String = format!("{}_", name.trim_start_matches('_').to_ascii_lowercase());
        self.macros.iter().any(|start| name.starts_with(start))
    }

    /// How many of the types it aligns less strictly than a layout, and how many more so once its records are rewritten.
    fn differences(&self, layout: &Layout) -> (usize, usize) {
        let pairs = || {
            self.aligns
                .iter()
                .zip(ALIGNED)
                .map(|(&own, scalar)| (own.min(self.most_align).min(layout.largest_align()), layout.align(scalar)))
        };
        (pairs().filter(|(own, wanted)| own < wanted).count(), pairs().filter(|(own, wanted)| own > wanted).count())
    }

    /// Whether its `va_arg` finds the arguments. One that is left to the back end needs a list that is a pointer.
    fn finds(&self, unnamed: Unnamed, layout: &Layout) -> bool {
        match (self.unnamed, unnamed) {
            (None, _) => matches!(unnamed, Unnamed::InARow { .. }),
            (Some(own), Unnamed::InARow { slot, align }) => {
                own == Unnamed::InARow { slot, align: align.min(layout.largest_align()) }
            }
            (Some(own), _) => own == unnamed,
        }
    }

    /// Refuses a target whose lower alignments move its unnamed arguments from where its `va_arg` looks.
    pub fn admit_variadic_calls(&self, target: &Target) -> Result<(), Diagnostic> {
        if !matches!(self.unnamed, Some(Unnamed::InARow { .. })) || self.finds(target.unnamed(), &target.layout()) {
            return Ok(());
        }
        let message: String = format!(
            "clang's `va_arg` for `{}` aligns arguments more strictly than `{}` does",
            self.name,
            target.name()
        );
        Err(Diagnostic::error(message).help("without `command clang`, the spec borrows a triple that suits it"))
    }

    /// The best one to borrow for a target.
    pub fn borrow(target: &Target) -> Result<&'static Triple, Diagnostic> {
        let tools: Vec<String> = target.tools().build.iter().map(Command::name).collect();
        Triple::fitting(&target.layout(), target.unnamed(), &tools.join(" "), !target.is_bare()).map_err(|nearest| {
            let (spec, layout): (&str, Layout) = (target.name(), target.layout());
            let wanted: String = describe(layout.pointer_size, layout.big_endian, ALIGNED.map(|it| layout.align(it)));
            let found: String = describe(nearest.pointer_size, nearest.big_endian, nearest.aligns);
            let what: &str = if wanted == found { "the variadic calls" } else { "the data layout" };
            Diagnostic::error(format!("no triple of clang's has {what} of `{spec}`, which has {wanted}"))
                .help(format!("the nearest is `{}`, which has {found}", nearest.name))
                .help("change the spec to agree with that, or name a triple as in `command clang \"TRIPLE\"`")
        })
    }

    /// The best one, or else the nearest. One whose processor the spec's `tools` are named for knows its registers too.
    /// Where there is a C library, records must travel as the spec says, and not as on the triple's processor.
    fn fitting(
        layout: &Layout,
        unnamed: Unnamed,
        tools: &str,
        is_hosted: bool,
    ) -> Result<&'static Triple, &'static Triple> {
        let faults = |triple: &Triple| {
            let has_other_pointers: bool = triple.pointer_size != layout.pointer_size;
            // Where a list has offsets and no triple has that shape, the reader refuses only the procedures that use one.
            let misreads: bool = triple.unnamed.is_some() && !triple.finds(unnamed, layout);
            (has_other_pointers, triple.big_endian != layout.big_endian, triple.differences(layout).0, misreads)
        };
        let rank = |triple: &&Triple| {
            let is_named: bool = triple.name.split_inclusive('-').next().is_some_and(|start| tools.contains(start));
            (
                faults(triple),
                !triple.finds(unnamed, layout),
                is_hosted && !triple.leaves_aggregates,
                triple.differences(layout).1,
                triple.exceeds(layout),
                !is_named,
            )
        };
        let best: &Triple = TRIPLES.iter().min_by_key(rank).unwrap_or(&TRIPLES[0]);
        if faults(best) == (false, false, 0, false) { Ok(best) } else { Err(best) }
    }
}

fn describe(pointer_size: u32, big_endian: bool, [int, ptr, int64, real]: [u32; 4]) -> String {
    let order: &str = if big_endian { "big" } else { "little" };
    format!(
        "{order}-endian data, {pointer_size}-byte pointers, and the alignments int {int}, ptr {ptr}, int64 {int64}, real {real}"
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cc::clang::Clang;

    fn layout(pointer_size: u32, big_endian: bool, most: u32) -> Layout {
        let mut layout = Layout::default();
        (layout.pointer_size, layout.big_endian) = (pointer_size, big_endian);
        (layout.int_align, layout.pointer_align, layout.real_align) = (most.min(4), most.min(pointer_size), most);
        layout.set_int64_align(most);
        layout
    }

    #[test]
    fn the_choice_goes_by_the_layout_and_the_variadic_calls() {
        let row = |slot, align| Unnamed::InARow { slot, align };
        for (layout, unnamed, expected) in [
            (layout(4, false, 8), row(4, 16), Ok("riscv32")),
            (layout(4, false, 8), row(4, 4), Ok("sparcel")),
            (layout(4, false, 4), row(4, 16), Ok("sparcel")),
            (layout(4, true, 8), row(4, 8), Ok("sparc")),
            (layout(4, true, 2), row(4, 2), Ok("sparc")),
            (layout(8, false, 8), row(8, 16), Ok("riscv64")),
            (layout(8, false, 8), row(4, 4), Ok("ve")),
            (layout(8, false, 8), Unnamed::OffsetsFromStart { words: 6, floats: 8 }, Ok("x86_64")),
            (layout(8, false, 8), Unnamed::OffsetsFromStart { words: 4, floats: 8 }, Ok("ve")),
            (layout(8, true, 8), Unnamed::OffsetsFromEnd, Ok("aarch64_be")),
            (layout(2, false, 2), row(2, 2), Ok("msp430")),
            (layout(2, false, 1), row(1, 1), Ok("avr")),
            (layout(2, true, 2), row(2, 2), Err("msp430")),
            (layout(2, false, 4), row(2, 2), Err("msp430")),
        ] {
            let processor = |triple: &Triple| triple.name.split('-').next().unwrap();
            assert_eq!(
                Triple::fitting(&layout, unnamed, "", false).map(processor).map_err(processor),
                expected,
                "{layout}"
            );
        }
        let named = Triple::fitting(&layout(4, true, 2), row(4, 2), "m68k-elf-as m68k-elf-ld", false);
        assert_eq!(Triple::fitting(&layout(8, false, 8), row(8, 16), "", true).ok().unwrap().name, "ve-unknown-elf");
        assert_eq!(named.ok().unwrap().name, "m68k-unknown-elf");
    }

    #[test]
    fn the_table_agrees_with_clang() {
        let clang = Clang::find().unwrap();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("probe.c");
        for triple in &TRIPLES {
            let ([int, ptr, int64, real], most) = (triple.aligns, triple.most_align);
            let probe = format!(
                "_Static_assert(sizeof(void *) == {} && (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__) == {}, \"\");
                #define HAS(type, align) (_Alignof(type) == align || _Alignof(type) < align && _Alignof(type) >= {most})
                _Static_assert(HAS(__INT32_TYPE__, {int}) && HAS(void *, {ptr}), \"\");
                _Static_assert(HAS(long long, {int64}) && HAS(double, {real}) && sizeof(double) == 8, \"\");
                int f(__builtin_va_list list) {{ return __builtin_va_arg(list, int); }}",
                triple.pointer_size,
                u8::from(triple.big_endian)
            );
            std::fs::write(&path, probe).unwrap();
            let mut command = clang.command();
            command.args(["-target", triple.name, "-S", "-emit-llvm", "-o-"]).args(triple.flags).arg(&path);
            let output = clang.output(&mut command).unwrap();
            assert!(output.status.success(), "{}: {}", triple.name, String::from_utf8_lossy(&output.stderr));
            let is_left = String::from_utf8_lossy(&output.stdout).contains("= va_arg ");
            assert_eq!(is_left, triple.unnamed.is_none(), "{}", triple.name);
        }
    }
}
