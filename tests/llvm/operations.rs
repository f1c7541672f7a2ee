//! Each instruction and intrinsic, at many widths and on edge values, against the code that LLVM itself makes of it.

use crate::printed;
use crate::targets::{Folder, output};
use selgen_source::Random;
use std::fmt::Write;
use std::process::Command;

/// How many values each operand takes.
const VALUES: usize = 12;

/// Lines that make `%r` of `%a`, `%b` and `%c`, which all have the type `T`. `%d` is a `%b` that `%a` can be divided by, and `%n`
/// a count of bits that is in range.
fn integer_cases(bits: u32) -> Vec<String> {
    let mut cases = Vec::new();
    let mut each = |names: &str, text: &str| cases.extend(names.split(' ').map(|name| text.replace("OP", name)));
    each("add sub mul and or xor", "%r = OP T %a, %b");
    each("udiv sdiv urem srem", "%r = OP T %a, %d");
    each("shl lshr ashr", "%r = OP T %a, %n");
    each("shl lshr ashr", &format!("%r = OP T %a, {}", bits * 2 / 3));
    each("eq ne slt sle sgt sge ult ule ugt uge", "%f = icmp OP T %a, %b\n%r = select i1 %f, T %c, T %a");
    each("smin smax umin umax sadd.sat uadd.sat ssub.sat usub.sat", "%r = call T @llvm.OP.T(T %a, T %b)");
    each("sshl.sat ushl.sat", "%r = call T @llvm.OP.T(T %a, T %n)");
    each("abs ctlz cttz", "%r = call T @llvm.OP.T(T %a, i1 false)");
    each(
        if bits.is_multiple_of(16) { "ctpop bitreverse bswap" } else { "ctpop bitreverse" },
        "%r = call T @llvm.OP.T(T %a)",
    );
    // LLVM itself cannot compile these at other widths.
    if bits <= 128 || bits.is_power_of_two() {
        each("fshl fshr", "%r = call T @llvm.OP.T(T %a, T %b, T %c)");
        each("fshl fshr", "%r = call T @llvm.OP.T(T %a, T %a, T %b)");
    }
    each("fshl fshr", &format!("%r = call T @llvm.OP.T(T %a, T %b, T {})", bits / 3));
    each(
        "sadd uadd ssub usub smul umul",
        "%p = call {T, i1} @llvm.OP.with.overflow.T(T %a, T %b)\n%v = extractvalue {T, i1} %p, 0\n\
         %f = extractvalue {T, i1} %p, 1\n%w = xor T %v, -1\n%r = select i1 %f, T %w, T %v",
    );
    for wider in [bits + 1, bits + 7, 2 * bits + 30] {
        each(
            "sext zext",
            &format!("%w = OP T %a to i{wider}\n%s = lshr i{wider} %w, {}\n%r = trunc i{wider} %s to T", wider - bits),
        );
    }
    each("1 2", "%m = alloca T\nstore volatile T %a, ptr %m, align OP\n%r = load T, ptr %m, align OP");
    each("1", "%m = alloca T\nstore T %a, ptr %m, align OP\n%r = load volatile T, ptr %m, align OP");
    each(
        "0",
        "switch T %a, label %other [T 0, label %same T -1, label %same]\nother: br label %same\nsame: %r = phi T [%b, %0], [%b, %0], [%c, %other]",
    );
    each(
        "add",
        "%u = insertelement <2 x T> splat (T 1), T %a, i32 1\n%v = OP <2 x T> %u, %u\n%k = icmp eq T %b, %c\n%i = zext i1 %k to i8\n%r = extractelement <2 x T> %v, i8 %i",
    );
    if bits > 1 {
        each("scmp ucmp", "%r = call T @llvm.OP.T.T(T %a, T %b)");
    }
    for (float, word) in [("float", 32), ("double", 64)].into_iter().filter(|_| bits <= 128) {
        // The float's bits are folded into the result, so each of them counts.
        let fold = format!(
            "%w = bitcast {float} %x to i{word}\n%h = urem i{word} %w, 251\n%k = xor i{word} %h, %w\n%l = zext i{word} %k to i300\n%r = trunc i300 %l to T"
        );
        each("sitofp uitofp", &format!("%x = OP T %a to {float}\n{fold}"));
        let halved = format!("%x = OP T %a to {float}\n%y = fmul {float} %x, 0.375\n");
        each("sitofp", &format!("{halved}%r = fptosi {float} %y to T"));
        each(
            "uitofp",
            &format!("%s = lshr T %a, {}\n{}%r = fptoui {float} %y to T", bits / 2, halved.replace("%a", "%s")),
        );
        let scaled = format!(
            "%x = sitofp T %a to {float}\n%y = sitofp T %b to {float}\n%z = fdiv {float} %x, %y\n%q = fmul {float} %z, 1.5\n"
        );
        each("fptosi fptoui", &format!("{scaled}%r = call T @llvm.OP.sat.T.f{word}({float} %q)"));
    }
    cases
}

/// The same for the floats with those bits, which are `%x` and `%y` of the type `F`.
fn float_cases(bits: u32) -> Vec<String> {
    let mut cases = Vec::new();
    let mut each = |names: &str, text: &str| cases.extend(names.split(' ').map(|name| text.replace("OP", name)));
    let shown = "\n%nan = fcmp uno F %z, 0.0\n%w = bitcast F %z to T\n%r = select i1 %nan, T 1, T %w";
    each("fadd fsub fmul fdiv", &format!("%z = OP F %x, %y{shown}"));
    each("fneg", &format!("%z = OP F %x{shown}"));
    each("fabs sqrt", &format!("%z = call F @llvm.OP.f{bits}(F %x){shown}"));
    each("copysign minimum maximum", &format!("%z = call F @llvm.OP.f{bits}(F %x, F %y){shown}"));
    // Either zero is right for two of them.
    each("minnum maxnum", &format!("%m = call F @llvm.OP.f{bits}(F %x, F %y)\n%z = fadd F %m, 0.0{shown}"));
    each(
        "false oeq ogt oge olt ole one ord uno ueq ugt uge ult ule une true",
        "%f = fcmp OP F %x, %y\n%r = sext i1 %f to T",
    );
    each(
        "1 2 4 8 16 32 64 128 256 512 504 519",
        &format!("%f = call i1 @llvm.is.fpclass.f{bits}(F %x, i32 OP)\n%r = zext i1 %f to T"),
    );
    let float = if bits == 32 { "float" } else { "double" };
    cases
        .into_iter()
        .map(|case| format!("%x = bitcast T %a to F\n%y = bitcast T %b to F\n{case}").replace('F', float))
        .collect()
}

fn integers(bits: u32, random: &mut Random) -> Vec<String> {
    let hex = |bit: &mut dyn FnMut(u32) -> bool| {
        let mut digit =
            |at: u32| (0..4).map(|low| u32::from(4 * at + low < bits && bit(4 * at + low)) << low).sum::<u32>();
        (0..bits.div_ceil(4)).rev().fold("u0x".to_owned(), |text, at| format!("{text}{:X}", digit(at)))
    };
    let mut values = vec![
        "0".to_owned(),
        "1".to_owned(),
        "-1".to_owned(),
        hex(&mut |at| at == bits - 1),
        hex(&mut |at| at < bits - 1),
    ];
    values.extend([
        hex(&mut |at| at < bits / 2),
        hex(&mut |at| at == bits / 2),
        hex(&mut |at| at != 1),
        hex(&mut |at| at < 7 && at != 2),
    ]);
    values.resize_with(VALUES, || hex(&mut |_| random.one_in(2)));
    values
}

fn floats(bits: u32) -> Vec<String> {
    let least = if bits == 32 { 1e-40 } else { 1e-310 };
    let all: [f64; VALUES] =
        [0.0, -0.0, 1.0, -1.5, 0.1, 3e30, -7e-20, least, -least, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    all.map(
        |it| if bits == 32 { ((it as f32).to_bits() as i32).to_string() } else { (it.to_bits() as i64).to_string() },
    )
    .into()
}

/// A program that prints, for each case, a hash of its results on all pairs of the values.
fn program(bits: u32, values: &[String], cases: &[String]) -> String {
    let values: Vec<_> = values.iter().map(|value| format!("T {value}")).collect();
    let mut text = format!("@values = constant [{VALUES} x T] [{}]\n", values.join(", "));
    let mut calls = String::new();
    let count = if bits == 1 { "and T %b, 0".to_owned() } else { format!("urem T %b, {bits}") };
    let divisor = format!(
        "%zero = icmp eq T %b, 0\n%least = shl T 1, {}\n%low = icmp eq T %a, %least\n%minus = icmp eq T %b, -1\n\
         %over = and i1 %low, %minus\n%bad = or i1 %zero, %over\n%d = select i1 %bad, T 1, T %b\n",
        bits - 1
    );
    // Of one bit, 1 is -1.
    for (number, case) in cases.iter().enumerate().filter(|(_, case)| bits > 1 || !case.contains("%d")) {
        let before = if case.contains("%d") { divisor.clone() } else { format!("%n = {count}\n") };
        writeln!(text, "define internal T @f{number}(T %a, T %b, T %c) {{\n{before}{case}\nret T %r\n}}").unwrap();
        writeln!(calls, "call void @try(i32 {number}, ptr @f{number})").unwrap();
    }
    let wide = bits.next_multiple_of(32) + 32;
    let mix = (0..wide / 32 - 1).fold(String::new(), |text, at| {
        let (from, next) = (32 * at, at + 1);
        format!("{text}%s{at} = lshr i{wide} %w, {from}\n%t{at} = trunc i{wide} %s{at} to i32\n%m{at} = mul i32 %h{at}, 1000003\n%h{next} = add i32 %m{at}, %t{at}\n")
    });
    let pick = |name: &str, index: &str| {
        format!(
            "%i{name} = urem i32 {index}, {VALUES}\n%p{name} = getelementptr T, ptr @values, i32 %i{name}\n%{name} = load T, ptr %p{name}, align 1\n"
        )
    };
    let (operands, last, turns) =
        (pick("a", "%i") + &pick("b", "%j") + &pick("c", "%k"), wide / 32 - 1, VALUES * VALUES);
    text += &format!(
        "@format = constant [7 x i8] c\"%d %x\\0A\\00\"\ndeclare i32 @printf(ptr, ...)\n\
         define internal void @try(i32 %number, ptr %f) noinline {{\nbr label %loop\nloop:\n\
         %i = phi i32 [0, %0], [%next, %loop]\n%h0 = phi i32 [0, %0], [%h{last}, %loop]\n%j = udiv i32 %i, {VALUES}\n%k = add i32 %i, %j\n\
         {operands}%r = call T %f(T %a, T %b, T %c)\n%w = zext T %r to i{wide}\n{mix}\
         %next = add i32 %i, 1\n%more = icmp ult i32 %next, {turns}\nbr i1 %more, label %loop, label %done\ndone:\n\
         call i32 (ptr, ...) @printf(ptr @format, i32 %number, i32 %h{last})\nret void\n}}\n\
         define i32 @main() {{\n{calls}ret i32 0\n}}\n"
    );
    // Each intrinsic is declared, as clang does it.
    let mut declared: Vec<String> = cases.iter().flat_map(|case| case.lines()).filter_map(declaration).collect();
    declared.sort();
    declared.dedup();
    (text + &declared.concat()).replace('T', &format!("i{bits}"))
}

fn declaration(line: &str) -> Option<String> {
    let (heading, arguments) = line.split_once("call ")?.1.split_once('(')?;
    let types: Vec<_> = arguments.split(", ").map(|argument| argument.split(' ').next().unwrap()).collect();
    Some(format!("declare {heading}({})\n", types.join(", ")))
}

fn agree(bits: u32, values: &[String], cases: &[String], runs: &[&[&str]]) {
    let folder = Folder::new();
    let file = folder.file("cases.ll", &program(bits, values, cases));
    let expected = printed("x86_64", Command::new("clang-22").args(["-w", "-static"]).arg(&file).arg("-lm"));
    assert!(expected.lines().count() > 30);
    for flags in runs {
        let found = output("run", &file, flags);
        assert_eq!(found.lines().count(), expected.lines().count());
        let wrong = found.lines().zip(expected.lines()).filter(|(found, expected)| found != expected);
        let wrong: Vec<_> =
            wrong.map(|(line, _)| &cases[line.split(' ').next().unwrap().parse::<usize>().unwrap()]).collect();
        assert!(wrong.is_empty(), "i{bits} {flags:?}: {wrong:#?}");
    }
}

const RUNS: [&[&str]; 6] = [
    &["--target=x86_64", "-O1"],
    &["--target=m68k", "-O0"],
    &["--target=aarch64", "-O1"],
    &["--target=riscv64", "-O0"],
    &["--target=m68k", "-O1"],
    &["--interpret"],
];

/// `SELGEN_WIDTHS=N` tries every width up to N in every way.
#[test]
fn integers_of_any_width_compute_what_llvm_has_them_compute() {
    let all = crate::support::setting("SELGEN_WIDTHS", 0) as u32;
    let widths = if all > 0 { (1..=all).collect() } else { vec![128, 1, 65, 3, 8, 16, 200, 24, 32, 40, 64] };
    for (turn, bits) in widths.into_iter().enumerate() {
        let runs = if all > 0 { &RUNS[..] } else { &RUNS[turn % RUNS.len()..][..1] };
        agree(bits, &integers(bits, &mut Random(bits.into())), &integer_cases(bits), runs);
    }
}

#[test]
fn floats_compute_what_llvm_has_them_compute() {
    for bits in [32, 64] {
        agree(bits, &floats(bits), &float_cases(bits), &[RUNS[0], RUNS[3], RUNS[5]]);
    }
}
