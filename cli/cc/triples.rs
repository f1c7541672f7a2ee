//! The choice of one of clang's triples for a spec that names none.
//!
//! A triple can be *borrowed* for another processor if it has the same byte order and size of pointer, and aligns no type
//! less strictly. Where it aligns more strictly, the records are rewritten. Its `va_arg` must suit the convention too.

use selgen::Diagnostic;
use selgen_backends::Target;
use selgen_backends::target::{Command, Unnamed};
use selgen_ir::llvm::triples::{TRIPLES, Triple, VaArg};
use selgen_ir::{Layout, Scalar};

/// The types of [`Triple::aligns`].
const ALIGNED: [Scalar; 4] = [Scalar::Int, Scalar::Ptr, Scalar::Int64, Scalar::Real];

/// How many of the types a triple aligns less strictly than a layout, and how many more so once its records are rewritten.
fn differences(triple: &Triple, layout: &Layout) -> (usize, usize) {
    let pairs = || {
        triple
            .aligns
            .iter()
            .zip(ALIGNED)
            .map(|(&own, scalar)| (own.min(triple.most_align).min(layout.largest_align()), layout.align(scalar)))
    };
    (pairs().filter(|(own, wanted)| own < wanted).count(), pairs().filter(|(own, wanted)| own > wanted).count())
}

/// Whether a triple's `va_arg` finds the arguments. One that is left to the back end needs a list that is a pointer.
fn finds(triple: &Triple, unnamed: Unnamed, layout: &Layout) -> bool {
    match (triple.va_arg, unnamed) {
        (VaArg::Instruction, _) => matches!(unnamed, Unnamed::InARow { .. }),
        (VaArg::Known(own), Unnamed::InARow { slot, align }) => {
            own == Unnamed::InARow { slot, align: align.min(layout.largest_align()) }
        }
        (own, _) => own == VaArg::Known(unnamed),
    }
}

/// Refuses a target whose lower alignments move its unnamed arguments from where a triple's `va_arg` looks.
pub fn admit_variadic_calls(triple: &Triple, target: &Target) -> Result<(), Diagnostic> {
    if !matches!(triple.va_arg, VaArg::Known(Unnamed::InARow { .. }))
        || finds(triple, target.unnamed(), &target.layout())
    {
        return Ok(());
    }
    let message: String =
        format!("clang's `va_arg` for `{}` aligns arguments more strictly than `{}` does", triple.name, target.name());
    Err(Diagnostic::error(message).help("without `command clang`, the spec borrows a triple that suits it"))
}

/// The best one to borrow for a target.
pub fn borrow(target: &Target) -> Result<&'static Triple, Diagnostic> {
    let tools: Vec<String> = target.tools().build.iter().map(Command::name).collect();
    fitting(&target.layout(), target.unnamed(), &tools.join(" "), !target.is_bare()).map_err(|nearest| {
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
        let misreads: bool = !triple.leaves_va_arg() && !finds(triple, unnamed, layout);
        (has_other_pointers, triple.big_endian != layout.big_endian, differences(triple, layout).0, misreads)
    };
    let rank = |triple: &&Triple| {
        let is_named: bool = triple.name.split_inclusive('-').next().is_some_and(|start| tools.contains(start));
        (
            faults(triple),
            !finds(triple, unnamed, layout),
            is_hosted && !triple.leaves_aggregates,
            differences(triple, layout).1,
            triple.exceeds(layout),
            !is_named,
        )
    };
    let best: &Triple = TRIPLES.iter().filter(|triple| triple.can_be_borrowed).min_by_key(rank).unwrap_or(&TRIPLES[0]);
    if faults(best) == (false, false, 0, false) { Ok(best) } else { Err(best) }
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
            assert_eq!(fitting(&layout, unnamed, "", false).map(processor).map_err(processor), expected, "{layout}");
        }
        let named = fitting(&layout(4, true, 2), row(4, 2), "m68k-elf-as m68k-elf-ld", false);
        assert_eq!(fitting(&layout(8, false, 8), row(8, 16), "", true).ok().unwrap().name, "ve-unknown-elf");
        assert_eq!(named.ok().unwrap().name, "m68k-unknown-elf");
    }

    #[test]
    fn the_table_agrees_with_clang() {
        let clang = Clang::find().unwrap();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("probe.c");
        for triple in TRIPLES.iter().filter(|triple| triple.can_be_borrowed) {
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
            assert_eq!(is_left, triple.leaves_va_arg(), "{}", triple.name);
        }
    }
}
