//! Each operation on reals rounds once, to a double, and C keeps its own way of rounding.

use crate::support::{Random, setting};
use crate::{Folder, on_each_target, output};
use std::fmt::Write;

on_each_target!(every_bit_is_the_hosts, a_sum_is_rounded_before_it_is_used);

const LEVELS: [&str; 2] = ["-O0", "-O1"];

fn a_sum_is_rounded_before_it_is_used(target: &str) {
    let text = r#"program 'P' var 'x' real var 'y' real extern 'atof' proc ptr char end real
        begin assign var 'x' end real icall 'atof' ptr char "1e16" end
          assign var 'y' end real real plus var 'x' end 1.0
          write real real mi var 'y' end var 'x' end write " " write real real plus var 'x' end 2.9999 end"#;
    let folder = Folder::new();
    for level in LEVELS {
        let printed = output("run", &folder.file("sum.ldr", text), &["--target", target, level]);
        assert_eq!(printed, "0.000000 10000000000000002.000000");
    }
}

/// An expression in `a`, `b` and `c`, and what the host makes of it.
type Case = (&'static str, fn(f64, f64, f64) -> f64);

const CASES: &[Case] = &[
    ("ADDF(a, b)", |a, b, _| a + b),
    ("SUBF(a, b)", |a, b, _| a - b),
    ("MULF(a, b)", |a, b, _| a * b),
    ("DIVF(a, b)", |a, b, _| a / b),
    ("MULF(a, a)", |a, _, _| a * a),
    ("SUBF(ADDF(a, b), a)", |a, b, _| (a + b) - a),
    ("DIVF(MULF(a, b), b)", |a, b, _| a * b / b),
    ("MULF(DIVF(a, b), c)", |a, b, c| a / b * c),
    ("SUBF(MULF(a, b), MULF(c, b))", |a, b, c| a * b - c * b),
    ("MULF(DIVF(a, 1024.0), 1024.0)", |a, _, _| a / 1024.0 * 1024.0),
    ("DIVF(MULF(a, -4.0), 8.0)", |a, _, _| a * -4.0 / 8.0),
    ("ADDF(MULF(a, 0.1), DIVF(NEGF(b), 3.0))", |a, b, _| a * 0.1 + -b / 3.0),
    ("DIVF(ABSF(a), ITOF(SET(LTF(b, c))))", |a, b, c| a.abs() / f64::from(b < c)),
    ("ITOF(SET(EQF(ADDF(a, b), a)))", |a, b, _| f64::from(a + b == a)),
    ("ITOF(SET(GTF(MULF(a, b), 0.0)))", |a, b, _| f64::from(a * b > 0.0)),
    ("ITOF(FTOI(SELECTF(LTF(ABSF(a), 1000.0), MULF(DIVF(a, 49.0), 49.0), 0.0)))", |a, _, _| {
        if a.abs() < 1000.0 { f64::from((a / 49.0 * 49.0) as i32) } else { 0.0 }
    }),
];

/// Edges against each other, and random numbers whose sums, products and quotients are near a tie or a limit.
fn operands() -> Vec<[f64; 3]> {
    let least = f64::from_bits(1);
    let edges = [0.0, least, 3.0 * least, f64::MIN_POSITIVE.next_down(), f64::MIN_POSITIVE, 0.5, 1.0_f64.next_down()];
    let edges =
        [&edges[..], &[1.0, 1.0_f64.next_up(), 2.9999, 1e16, 2.0_f64.powi(970), f64::MAX, f64::INFINITY, f64::NAN]];
    let edges: Vec<_> = edges.concat().into_iter().flat_map(|edge| [edge, -edge]).collect();
    let mut random = Random(68881);
    let mut all = Vec::new();
    for &a in &edges {
        all.extend(edges.iter().map(|&b| [a, b, random.pick(&edges)]));
    }
    for _ in 0..setting("SELGEN_REALS", 3000) {
        let (first, near) = (random.below(2047) as i64, random.below(6) as i64);
        let result = random.pick(&[-near, -9 * near, 2044 + near, 1023]);
        let second = random.pick(&[first - near, first - 50 - near, result + 1023 - first, first + 1023 - result]);
        let exponents = [first, second, first];
        all.push(exponents.map(|exponent| {
            let fraction = random.bits() >> 12 & u64::MAX << random.pick(&[0, 0, 0, 26, 48]);
            f64::from_bits(random.bits() << 63 | (exponent.clamp(0, 2046) as u64) << 52 | fraction)
        }));
    }
    all
}

fn every_bit_is_the_hosts(target: &str) {
    let operands = operands();
    let mut ir = "selgen-ir 1\nextern next() -> real\nextern show(real)\n".to_owned();
    ir += "export proc main() -> int\ntemp a real, b real, c real, left int\n";
    writeln!(ir, "start:\nleft = {}\njump again\nagain:", operands.len()).unwrap();
    ["a", "b", "c"].iter().for_each(|name| writeln!(ir, "{name} = call extern next() -> real").unwrap());
    CASES.iter().for_each(|(tree, _)| writeln!(ir, "call extern show(real {tree})").unwrap());
    ir += "left = SUB(left, 1)\nbranch GT(left, 0), again, done\ndone:\nreturn 0\nend\n";
    let numbers: String = operands.iter().flatten().map(|real| format!("{:#x},\n", real.to_bits())).collect();
    let c = format!(
        "#include <stdio.h>
        typedef union {{ unsigned long long bits; double real; }} Both;
        static const unsigned long long numbers[] = {{ {numbers} }}, *at = numbers;
        double next(void) {{ return (Both){{ .bits = *at++ }}.real; }}
        void show(double real) {{ printf(\"%llx\\n\", (Both){{ .real = real }}.bits); }}"
    );
    let folder = Folder::new();
    let (file, link) = (folder.file("reals.ir", &ir), format!("--link={}", folder.file("reals.c", &c).display()));
    for level in LEVELS {
        let printed = output("run", &file, &["--target", target, level, &link]);
        let mut results = printed.lines().map(|line| f64::from_bits(u64::from_str_radix(line, 16).unwrap()));
        for &[a, b, c] in &operands {
            for (tree, on_host) in CASES {
                let (found, wanted) = (results.next().unwrap(), on_host(a, b, c));
                let is_same = found.to_bits() == wanted.to_bits() || found.is_nan() && wanted.is_nan();
                assert!(is_same, "{level}: {tree} of {a:e}, {b:e}, {c:e} is {found:e}, not {wanted:e}");
            }
        }
    }
}

/// C calls `work` with each control word, and is called from it directly, through a procedure with no reals, and
/// through a value.
#[test]
fn c_keeps_its_own_control_word_on_the_68881() {
    let ir = "selgen-ir 1
        extern look()
        extern longer() -> real
        extern round_up()
        extern drive()
        proc third(x real) -> real
        start:
          return DIVF(x, 3.0)
        end
        proc between()
        start:
          call extern look()
          return
        end
        export proc work(x real) -> real
          temp y real
        start:
          call extern look()
          call proc between()
          call value (CODE[between], ENV[between])()
          y = call proc third(real x) -> real
          x = call extern longer() -> real
          return ADDF(y, SUBF(x, 1.0))
        end
        export proc upward(x real) -> real
        start:
          call extern round_up()
          return DIVF(x, 3.0)
        end
        export proc main() -> int
        start:
          call extern drive()
          return 0
        end\n";
    let c = r#"#include <fenv.h>
        #include <fpu_control.h>
        #include <stdio.h>
        double work(double), upward(double);
        void look(void) { fpu_control_t word; _FPU_GETCW(word); printf("%x ", word); }
        void round_up(void) { fesetround(FE_UPWARD); }
        /* gcc leaves such bits in a `double` too, when it optimises. */
        long double longer(void) { return 1.0L + 0x1p-60L; }
        void drive(void) {
            fpu_control_t words[] = { 0, 0x10, 0x40, 0x80 }, usual = 0;
            for (int i = 0; i < 4; i++) {
                _FPU_SETCW(words[i]);
                long double result = work(5.0);
                look();
                _FPU_SETCW(usual);
                printf("%a %d\n", (double)result, result == (volatile double){ result });
            }
            double result = upward(1.0);
            look();
            printf("%a\n", result);
        }"#;
    let folder = Folder::new();
    let (file, link) = (folder.file("mode.ir", ir), format!("--link={}", folder.file("mode.c", c).display()));
    let expected = "0 0 0 0 0x1.aaaaaaaaaaaabp+0 1\n10 10 10 10 0x1.aaaaaaaaaaaaap+0 1\n\
        40 40 40 40 0x1.aaaaaaaaaaaabp+0 1\n80 80 80 80 0x1.aaaaaaaaaaaabp+0 1\n30 0x1.5555555555556p-2\n";
    for level in LEVELS {
        assert_eq!(output("run", &file, &["--target=m68k", level, &link]), expected, "{level}");
    }
}

#[test]
fn a_loop_that_stays_clear_of_c_never_switches() {
    let text = "program 'P' var 'i' int var 'x' real
        procbody 'half' proc 'a' real end real begin result 0 real real div par 'a' end 2.0 end
        begin for var 'i' end 1 9 1 assign var 'x' end real icall 'half' real real plus var 'x' end 1.0 end end end";
    let folder = Folder::new();
    let assembly = output("compile", &folder.file("p.ldr", text), &["--target=m68k", "-O0", "--no-checks"]);
    assert_eq!(assembly.matches(",%fpcr").count(), 2, "{assembly}");
}

#[test]
fn a_result_of_c_that_is_only_stored_is_rounded_by_that() {
    let ir = "selgen-ir 1\nextern longer() -> real\nextern show(real, real)\nglobal cell size 8 align 8
        export proc main() -> int\ntemp x real, y real\nstart:\nx = call extern longer() -> real\nSTOREF(GLOBAL[cell], x)
        y = call extern longer() -> real\ncall extern show(real y, real LOADF(GLOBAL[cell]))\nreturn 0\nend\n";
    let c = r#"#include <stdio.h>
        long double longer(void) { return 1.0L + 0x1p-53L + 0x1p-60L; }
        void show(double x, double y) { printf("%a %a", x, y); }"#;
    let folder = Folder::new();
    let (file, link) = (folder.file("stored.ir", ir), format!("--link={}", folder.file("stored.c", c).display()));
    assert_eq!(output("run", &file, &["--target=m68k", &link]), "0x1.0000000000001p+0 0x1.0000000000001p+0");
    assert!(!output("compile", &file, &["--target=m68k"]).contains("fmove.d (%sp)+,%fp0"));
}

#[test]
fn an_int64_becomes_the_nearest_real_on_either_side_of_an_int() {
    let values = [0, -1, (1 << 31) - 1, 1 << 31, -(1 << 31), -(1 << 31) - 1, 1 << 32, (1 << 53) + 1, i64::MIN];
    let show = |value: i64| {
        format!(
            "volatile STORE64(GLOBAL[cell], CONST64[{value}])\nn = volatile LOAD64(GLOBAL[cell])
            call extern printf(ptr GLOBAL[line], real I64TOF(n), real U64TOF(n))\n"
        )
    };
    let ir = format!(
        "selgen-ir 1\nextern printf(ptr, ...) -> int\nstring line \"%.0f %.0f\\n\"\nglobal cell size 8 align 8
        export proc main() -> int\ntemp n int64\nstart:\n{}return 0\nend\n",
        values.map(show).concat()
    );
    let expected = values.map(|value| format!("{:.0} {:.0}\n", value as f64, value as u64 as f64)).concat();
    let folder = Folder::new();
    for level in LEVELS {
        assert_eq!(output("run", &folder.file("wide.ir", &ir), &["--target=m68k", level]), expected, "{level}");
    }
}

/// 2^24 + 1 is a tie that goes down, and C leaves more bits in its result than a `float` has.
#[test]
fn a_procedure_with_only_singles_rounds_as_the_ir_says_on_the_68881() {
    let ir = "selgen-ir 1
        extern longer() -> real32
        extern drive()
        export proc work(x real32) -> int
          temp y real32
        start:
          y = call extern longer() -> real32
          return ADD(F32TOI(MULF32(SUBF32(y, 1.0), 1e12)), F32TOI(SUBF32(ADDF32(x, 1.0), x)))
        end
        export proc main() -> int
        start:
          call extern drive()
          return 0
        end\n";
    let c = r#"#include <stdio.h>
        int work(float);
        long double longer(void) { return 1.0L + 0x1p-30L; }
        void drive(void) { printf("%d %d", work(0x1p24f), work(0x1p23f)); }"#;
    let folder = Folder::new();
    let (file, link) = (folder.file("single.ir", ir), format!("--link={}", folder.file("single.c", c).display()));
    for level in LEVELS {
        assert_eq!(output("run", &file, &["--target=m68k", level, &link]), "0 1", "{level}");
    }
}
