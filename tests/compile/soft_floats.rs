//! Floating point on machines that have none of it, or only a part, gives the bits that the interpreter does.

use crate::support::Random;
use crate::targets::{changed, extended, port_flag, spec_text};
use crate::{Folder, output, path, selgen};
use selgen_ir::{Family, Op, Type};
use std::fmt::Write;
use std::path::Path;

const LEVELS: [&str; 2] = ["-O0", "-O1"];

fn frozen(name: &str) -> String {
    format!("--spec={}", path(&format!("release/08df153/specs/{name}.md")).display())
}

fn frozen_text(name: &str) -> String {
    std::fs::read_to_string(&frozen(name)["--spec=".len()..]).unwrap()
}

#[track_caller]
fn agrees(file: &Path, flags: &[String]) {
    let expected = output("run", file, &["--interpret"]);
    for flag in flags {
        for level in LEVELS {
            assert_eq!(output("run", file, &[flag, level]), expected, "{flag} {level}");
        }
    }
}

/// Two floats, which are edges or have near exponents, and an integer.
fn operands(format: Type) -> Vec<[i64; 3]> {
    let (fraction, one) = if format == Type::Real32 { (23, 127) } else { (52, 1023) };
    let infinity: i64 = (2 * one + 1) << fraction;
    let edges =
        [0, 1, (1 << fraction) - 1, one << fraction, (one << fraction) + 1, infinity - 1, infinity, infinity + 1];
    let mut random = Random(754);
    let mut one_of = |turn: usize| {
        let exponent = [0, 1, one - 30, one + 25, one + 55][turn % 5] + random.below(8) as i64;
        let any = exponent << fraction | (random.bits() >> (64 - fraction)) as i64;
        let magnitude = if random.below(4) == 0 { random.pick(&edges) } else { any };
        magnitude | (random.below(2) as i64) << (format.bits() - 1)
    };
    // The highest bits of some integers make a tie, which their lowest breaks.
    let mut integers = Random(64);
    let mut integer = |turn: usize| {
        let near_a_tie = (1 << 63 | 1 << [10, 39][turn / 3 % 2]) >> (turn % 2) | integers.below(2) as u64;
        [near_a_tie, integers.bits(), integers.bits() >> turn][turn % 3] as i64
    };
    (0..60).map(|turn| [one_of(turn), one_of(turn + turn / 40), integer(turn)]).collect()
}

/// A program that applies each operator of a format to all operands, and prints a hash of each one's results.
fn every_operator(format: Type) -> String {
    let is_computed = |op: &&Op| {
        let takes_format = op.value_types().find(|ty| ty.is_float()) == Some(format) && !op.operands().is_empty();
        takes_format && !op.is_load() && !op.is_store() && !matches!(op.family(), Family::Select | Family::Bitcast)
    };
    let (f, ops): (_, Vec<Op>) =
        (if format == Type::Real32 { "F32" } else { "F" }, Op::ALL.iter().filter(is_computed).copied().collect());
    let rows = operands(format);
    let row = |(index, &[a, b, n]): (usize, &[i64; 3])| {
        let (at, a, b) = (24 * index, format.unsigned(a), format.unsigned(b));
        format!("{at}: {format} {a:#x}, {}: {format} {b:#x}, {}: int64 {n}", at + 8, at + 16)
    };
    let data = rows.iter().enumerate().map(row).collect::<Vec<_>>().join(", ");
    let (size, hashes) = (24 * rows.len(), 4 * ops.len());
    let mut text = format!(
        "selgen-ir 1\nglobal operands size {size} align 8 ({data})\nglobal hashes size {hashes} align 4
         proc mix(at ptr, bits int64)\nstart:
         STORE(at, ADD(ADD(ROTL(LOAD(at), 1), TRUNC64TO32(bits)), ROTL(TRUNC64TO32(SHRU64(bits, 32)), 1)))\nreturn\nend
         proc mix_real(at ptr, x real)\nstart:\ncall proc mix(ptr at, int64 SELECT64(EQF(x, x), FTOBITS64(x), 1))\nreturn\nend
         proc mix_real32(at ptr, x real32)\nstart:
         call proc mix(ptr at, int64 ZEXT32TO64(SELECT(EQF32(x, x), F32TOBITS(x), 1)))\nreturn\nend
         proc mix_int(at ptr, n int)\nstart:\ncall proc mix(ptr at, int64 ZEXT32TO64(n))\nreturn\nend
         export proc main() -> int\ntemp at ptr, a {format}, b {format}, n int64\nstart:\nat = GLOBAL[operands]\njump next\nnext:
         a = LOAD{f}(at)\nb = volatile LOAD{f}(ADDP(at, 8))\nn = LOAD64(ADDP(at, 16))\n"
    );
    for (index, op) in ops.iter().enumerate() {
        let (mut tree, mut ty) = match (op.ty(), op.operands().len()) {
            (Type::Int, _) => (format!("{op}(TRUNC64TO32(n))"), op.result()),
            (Type::Int64, _) => (format!("{op}(n)"), op.result()),
            (_, 1) => (format!("{op}(a)"), op.result()),
            _ => (format!("{op}(a, b)"), op.result()),
        };
        if ty == Type::Cond {
            (tree, ty) = (format!("SET({tree})"), Type::Int);
        } else if op.family().may_fault() {
            let is_signed = op.family() == Family::FToI;
            let (limit, value) = (2_f64.powi(ty.bits() as i32 - i32::from(is_signed)), format!("ABS{f}(a)"));
            tree =
                format!("{op}(SELECT{f}(LT{f}({value}, {limit:e}), {}, 0.75))", if is_signed { "a" } else { &value });
        }
        let mix = if ty == Type::Int64 { "mix".to_owned() } else { format!("mix_{ty}") };
        writeln!(text, "call proc {mix}(ptr ADDP(GLOBAL[hashes], {}), {ty} {tree})", 4 * index).unwrap();
    }
    text + &format!(
        "at = ADDP(at, 24)\nbranch NEP(at, ADDP(GLOBAL[operands], {size})), next, done\ndone:\nat = GLOBAL[hashes]\njump show
         show:\ncall runtime write_int(int LOAD(at))\ncall runtime write_char(int 10)\nat = ADDP(at, 4)
         branch NEP(at, ADDP(GLOBAL[hashes], {hashes})), show, over\nover:\nreturn 0\nend\n"
    )
}

fn every_operator_agrees(flags: &[String]) {
    let folder = Folder::new();
    for format in [Type::Real32, Type::Real] {
        agrees(&folder.file("every.ir", &every_operator(format)), flags);
    }
}

#[test]
fn every_operator_on_rv32i() {
    every_operator_agrees(&[port_flag("rv32i"), frozen("rv32i")]);
}

#[test]
fn every_operator_on_the_msp430() {
    every_operator_agrees(&[port_flag("msp430"), frozen("msp430")]);
}

/// These have rules for only the core operators on a `real`.
#[test]
fn every_operator_with_doubles_alone() {
    every_operator_agrees(&["x86_64", "riscv64"].map(frozen));
}

/// RV32IF, with rules for only a few operators.
#[test]
fn every_operator_with_singles_alone() {
    let rules = r#"registers float = ft0..ft3 fs0 fs1 fa0 fa1, 32 bits
nonterminal single = register real32 in float
single -> TEMPF32
arguments real32 in fa0 fa1
result real32 in fa0
single -> LOADF32(a:addr) cost 1 "flw {out}, {a}"
stmt -> STOREF32(a:addr, r:single) cost 1 "fsw {r}, {a}"
stmt -> COPYF32(to:TEMPF32, from:TEMPF32) cost 1 "fmv.s {to}, {from}"
for (OP, name) in (ADDF32, fadd) (SUBF32, fsub)
  single -> OP(a:single, b:single) cost 1 "{name}.s {out}, {a}, {b}"
single -> ITOF32(a:reg) cost 1 "fcvt.s.w {out}, {a}"
reg -> F32TOI(a:single) cost 1 "fcvt.w.s {out}, {a}, rtz"
stmt -> BRANCH(GTF32(a:single, b:single), l:LABEL) when l <= 4000 cost 2 scratch t:general
  "flt.s {t}, {b}, {a}" "bnez {t}, {l}""#;
    let changes = [("", rules), ("-march=rv32i", "-march=rv32if"), ("preserved s0..s11", "preserved s0..s11 fs0 fs1")];
    let folder = Folder::new();
    every_operator_agrees(&[folder.spec(&changed(&frozen_text("rv32i"), &changes))]);
}

#[test]
fn every_operator_on_the_built_in_targets() {
    every_operator_agrees(&selgen_specs::target_names().map(|name| format!("--target={name}")).collect::<Vec<_>>());
}

/// RV32I as a spec that is not bare, with a C library that has no `printf`.
fn hosted_with_soft_floats(folder: &Folder) -> String {
    let whole = frozen_text("rv32i");
    let start = whole.find("routine start").unwrap();
    let library = r#"routine putchar "addi sp, sp, -16" "sb a0, 0(sp)" "li a0, 1" "mv a1, sp" "li a2, 1" "li a7, 64" "ecall"
  "addi sp, sp, 16" "ret"
routine fflush "li a0, 0" "ret"
routine dprintf "ret"
routine exit "li a7, 93" "ecall"
spell footer ".text" ".globl _start" "_start:" "call main" "li a7, 93" "ecall"
"#;
    folder.spec(&[&whole[..start], library, &whole[whole.find("command build").unwrap()..]].concat())
}

#[test]
fn reals_are_written_without_printf() {
    let reals = [
        0.0,
        -0.0,
        0.0078125,
        0.0234375,
        -0.9999995,
        5e-324,
        1e9,
        123_456.789,
        1e23,
        f64::MIN,
        f64::INFINITY,
        -f64::NAN,
    ];
    let write = |real: &f64| {
        format!("call runtime write_real(real CONSTF[{}])\ncall runtime write_char(int 10)\n", real.to_bits())
    };
    let body: String = reals.iter().map(write).collect();
    let folder = Folder::new();
    let file =
        folder.file("write.ir", &format!("selgen-ir 1\nexport proc main() -> int\nstart:\n{body}return 0\nend\n"));
    agrees(&file, &[port_flag("rv32i"), port_flag("msp430"), frozen("msp430"), hosted_with_soft_floats(&folder)]);

    let start = r#"routine start ".globl _start" "_start:" "call main" "j exit"
routine exit "li a7, 93" "ecall"
routine put "addi sp, sp, -16" "sb a0, 0(sp)" "li a0, 1" "mv a1, sp" "li a2, 1" "li a7, 64" "ecall" "addi sp, sp, 16" "ret""#;
    let with_hardware =
        changed(&extended(&spec_text("riscv64"), start), &[("\"-static\"", "\"-static\" \"-nostdlib\"")]);
    agrees(&file, &[folder.spec(&with_hardware)]);
}

#[test]
fn a_soft_real_is_aligned_as_an_int64_unless_the_spec_or_the_module_says_otherwise() {
    let folder = Folder::new();
    let empty = folder.file("empty.ldr", "program 'P' begin end");
    let layout = |flag: &str| output("compile", &empty, &[flag, "--emit=ir"]).lines().nth(1).unwrap().to_owned();
    assert!(layout(&port_flag("rv32i")).ends_with("real 8") && layout(&frozen("msp430")).ends_with("real 2"));
    assert!(layout(&folder.spec(&extended(&spec_text("rv32i"), "type real align 4"))).ends_with("real 4"));

    // The MSP430 ignores the lowest bit of a word's address.
    let program = "global g size 10 align 2\nexport proc main() -> int\ntemp n int\nstart:
        n = volatile LOADB(GLOBAL[g])\nSTOREF(ADDP(GLOBAL[g], 1), DIVF(ITOF(ADD(n, 1)), 3.0))\nvolatile STOREB(GLOBAL[g], 7)
        call runtime write_real(real LOADF(ADDP(GLOBAL[g], ADD(n, 1))))\nreturn 0\nend\n";
    let unaligned = |layout: &str| folder.file("odd.ir", &format!("selgen-ir 1\nlayout {layout} real 1\n{program}"));
    agrees(&unaligned("pointer 2 endian little align int 2 ptr 2"), &[frozen("msp430"), port_flag("msp430")]);
    let refused = selgen("compile", &unaligned("pointer 8 endian little align int 4 ptr 8"), &["--target=riscv64"]);
    assert!(refused.status == Some(1) && refused.stderr.contains("real 1`, but"), "{refused:?}");
}

#[test]
fn only_the_routines_that_are_used_are_emitted_and_a_specs_own_wins() {
    let folder = Folder::new();
    let text = "selgen-ir 1\nexport proc main() -> int\nslot s size 4 align 4\ntemp x real32\nstart:
        volatile STOREF32(SLOT[s], 2.0)\nx = volatile LOADF32(SLOT[s])\nreturn F32TOI(ADDF32(x, x))\nend\n";
    let file = folder.file("sum.ir", text);
    let assembly = output("compile", &file, &[&port_flag("rv32i")]);
    assert!(assembly.contains("addf32") && !assembly.contains("mulf32") && !assembly.contains("roundf_"), "{assembly}");
    assert_eq!(selgen("run", &file, &[&port_flag("rv32i")]).status, Some(4));
    let own = folder.spec(&extended(&spec_text("rv32i"), "routine selgen_addf32 \"lui a0, 0x41100\" \"ret\""));
    assert_eq!(selgen("run", &file, &[&own]).status, Some(9));
}
