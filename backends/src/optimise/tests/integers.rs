//! The passes that reason about the values of integers: `switches` and `known_bits`.

use super::seeds;
use super::wide::{body, module};
use selgen_source::Random;

/// A module that prints what `f` gives for each of the values.
fn tried_on(values: &[i64], ty: &str, statements: &str) -> String {
    let calls: String = values
        .iter()
        .map(|value| format!("r = call proc f(int64 {value}) -> int; call runtime write_int(int r); "))
        .collect();
    format!(
        "export proc f(w int64) -> int noinline; temp x {ty}; start:; {statements}; end
        export proc main() -> int; temp r int; start:; {calls}return 0; end"
    )
}

/// The blocks from `t{low}_{high}` on, which search for `x` as cproc does.
fn search(low: i32, high: i32) -> String {
    let (name, middle) = (format!("t{low}_{high}"), (low + high) / 2);
    if low == high {
        return format!("{name}:; jump other; ");
    }
    format!(
        "{name}:; branch EQ(x, {middle}), is{middle}, not{middle}; is{middle}:; return MULH(x, {middle}0)
        not{middle}:; branch LTU(x, {middle}), t{low}_{middle}, t{}_{high}; {}{}",
        middle + 1,
        search(low, middle),
        search(middle + 1, high)
    )
}

#[test]
fn trees_and_chains_of_comparisons_become_a_switch() {
    let shape = |statements: &str| {
        let found = body("", "(x int, y int) -> int", statements);
        (found.matches("switch").count(), found.matches("branch").count())
    };
    assert_eq!(shape(&format!("jump t0_40; {}other:; return y", search(0, 40))), (1, 0));
    let chain = |length: i32, end: &str| {
        let link = |at| format!("c{at}:; branch NE(x, {at}), c{}, is{at}; is{at}:; return DIV(y, {at}9); ", at + 1);
        shape(&format!("jump c1; {}c{}:; {end}", (1..=length).map(link).collect::<String>(), length + 1))
    };
    assert_eq!(chain(6, "return y"), (1, 0));
    assert_eq!(chain(3, "return y"), (0, 3));
    assert_eq!(chain(6, "branch LT(x, 1000), a, b; a:; return DIV(x, y); b:; return y"), (1, 1));
    assert_eq!(chain(6, "branch EQ(y, 7), a, b; a:; return DIV(x, y); b:; return y"), (1, 1));
}

#[test]
fn random_trees_of_comparisons_keep_their_meaning() {
    let mut switches = 0;
    for seed in seeds().flat_map(|seed| 8 * seed..8 * seed + 8) {
        let mut random = Random(seed);
        let (bits, suffix) = random.pick(&[(8, "8"), (16, "16"), (32, ""), (64, "64")]);
        let centre = random.pick(&[0, 9, i64::MIN >> (64 - bits)]);
        let values: Vec<_> = (-8..8).map(|it| centre.wrapping_add(it) << (64 - bits) >> (64 - bits)).collect();
        let ordered =
            random.pick(&[["LT", "LE", "GT", "GE"], ["LTU", "LEU", "GTU", "GEU"], ["LT", "LEU", "GTU", "GE"]]);
        let mut text = if bits == 64 { "x = w".to_owned() } else { format!("x = TRUNC64TO{bits}(w)") } + "; jump t0; ";
        let (mut made, mut next) = (1, 0);
        while next < made {
            let order = random.pick(&ordered);
            let relation = random.pick(&["EQ", "EQ", "NE", order]);
            let [yes, no] = ["EQ", "NE"].map(|leaf| {
                if relation == leaf || made > 14 {
                    return format!("r{}", random.pick(&[0, 0, 0, 1, 2, 3, 4]));
                }
                made += 1;
                format!("t{}", made - 1)
            });
            text += &format!("t{next}:; branch {relation}{suffix}(x, {}), {yes}, {no}; ", random.pick(&values[1..15]));
            next += 1;
        }
        let ends: Vec<_> = (0..5).map(|it| format!("r{it}:; return {it}")).collect();
        let inputs = [&values[..], &[0, -1, 100, -100, i64::MAX >> (64 - bits), i64::MIN >> (64 - bits)]].concat();
        let found = module(&tried_on(&inputs, &format!("int{suffix}"), &(text + &ends.join("; "))));
        switches += usize::from(found.contains("switch"));
    }
    assert!(switches >= seeds().count(), "only {switches} trees became switches");
}

#[test]
fn masks_and_extensions_that_change_nothing_go() {
    let stays = |value: &str, tree: &str| {
        let statements = format!("temp x int; x = {value}; STORE(p, x); return {tree}");
        !body("", "(p ptr, n int) -> int", &statements).ends_with("return TEMP[t2]")
    };
    let (signed, unsigned) = ("SEXT8TO32(TRUNC32TO8(x))", "ZEXT8TO32(TRUNC32TO8(x))");
    for (value, needless, needed) in [
        ("LOADB(p)", "AND(x, 255)", "AND(x, 127)"),
        ("LOADB(p)", unsigned, signed),
        ("LOADSB(p)", signed, unsigned),
        ("SHR(n, 24)", signed, "AND(x, 255)"),
        ("SHL(SHRU(n, 28), 4)", "AND(x, 240)", "AND(x, 15)"),
        ("ADD(LOADB(p), AND(n, 255))", "AND(x, 511)", "AND(x, 255)"),
    ] {
        assert!(!stays(value, needless) && stays(value, needed), "{value}");
    }
    let is_masked_after = |first: &str| {
        let statements = format!(
            "temp x int; {first}; branch EQ(n, 0), set, on; set:; x = LOADB(p); STORE(p, x); jump on; on:; return AND(x, 255)"
        );
        body("", "(p ptr, n int) -> int", &statements).contains("AND")
    };
    assert!(!is_masked_after("x = SHRU(n, 24)"));
    assert!(is_masked_after("x = SHRU(n, 23)") && is_masked_after("STORE(p, n)"));
}

#[test]
fn random_masks_and_extensions_keep_their_meaning() {
    let values = [
        0,
        1,
        -1,
        127,
        128,
        255,
        -128,
        0x7fff,
        0x8000,
        0xffff_ffff,
        0x8000_0000,
        i64::MIN,
        i64::MAX,
        -0x1234_5678_9abc,
    ];
    for seed in seeds().flat_map(|seed| 4 * seed..4 * seed + 4) {
        let mut random = Random(seed);
        let (bits, suffix) = random.pick(&[(32, ""), (64, "64")]);
        let first = if bits == 64 { "w" } else { "TRUNC64TO32(w)" };
        let mut text = format!("temp v0 int{suffix}; v0 = {first}; x = 0; ");
        for at in 1..30 {
            let [a, b] = [2, 6].map(|reach| format!("v{}", at - 1 - random.bits() % reach.min(at)));
            let (narrow, count) =
                (random.pick(&[8, 16, bits / 2]), random.pick(&[0, 1, 7, 8, 16, 24, bits - 8, bits - 1]));
            let value = match random.pick(&["SEXT", "ZEXT", "mask", "mask", "shift", "shift", "both", "both", "new"]) {
                "new" => format!("XOR{suffix}(v0, {a})"),
                "mask" => format!("AND{suffix}({a}, {})", random.pick(&[1, 127, 255, 511, 65535, -256, i32::MAX])),
                "shift" => format!("{}{suffix}({a}, {count})", random.pick(&["SHL", "SHR", "SHRU"])),
                "both" => format!("{}{suffix}({a}, {b})", random.pick(&["ADD", "SUB", "MUL", "AND", "OR", "XOR"])),
                extension => format!("{extension}{narrow}TO{bits}(TRUNC{bits}TO{narrow}({a}))"),
            };
            // Some values merge with another.
            let merge = format!("branch LT{suffix}(x, 0), a{at}, b{at}; a{at}:; v{at} = {b}; jump b{at}; b{at}:; ");
            let merge = if random.one_in(4) { &merge } else { "" };
            text += &format!(
                "temp v{at} int{suffix}; v{at} = {value}; {merge}x = ADD{suffix}(MUL{suffix}(x, 31), v{at}); "
            );
        }
        text += if bits == 64 { "return TRUNC64TO32(XOR64(x, SHRU64(x, 32)))" } else { "return x" };
        module(&tried_on(&values, &format!("int{suffix}"), &text));
    }
}

#[test]
fn a_constant_survives_a_loop_whose_other_assignment_is_never_reached() {
    let result = |step: &str| {
        let statements = format!(
            "temp k int, i int; k = 1; i = 0; jump top; top:; branch NE(k, 1), other, step; other:; k = x; jump step
            step:; k = {step}; i = ADD(i, 1); branch LT(i, x), top, done; done:; return k"
        );
        body("", "(x int) -> int", &statements)
    };
    let found = result("SUB(2, k)");
    assert!(found.ends_with("return CONST[1]") && !found.contains("NE("), "{found}");
    assert!(result("SUB(3, k)").contains("NE("));
}

#[test]
fn a_counter_is_widened_only_if_it_cannot_wrap() {
    let is_widened = |test: &str, step: &str| {
        let statements = format!(
            "temp s int64; s = 0; jump top; top:; branch {test}, turn, done
            turn:; s = XOR64(s, SEXT32TO64(i)); {step}; jump top; done:; return s"
        );
        body("", "(i int, n int) -> int64", &statements).contains("ADD64")
    };
    let [up, down, twice] = ["i = ADD(i, 1)", "i = ADD(i, -1)", "i = ADD(i, 2)"];
    for (test, step) in [("LT(i, n)", up), ("GT(i, n)", down), ("LE(i, 2147483645)", twice), ("GE(i, 0)", down)] {
        assert!(is_widened(test, step), "{test} {step}");
    }
    let inner = "jump again; again:; i = ADD(i, 1); branch NE(AND(i, 7), 0), again, on; on:";
    for (test, step) in [
        ("LE(i, n)", up),
        ("LT(i, n)", twice),
        ("LT(i, n)", down),
        ("LTU(i, n)", up),
        ("LE(i, 2147483646)", twice),
        ("GE(i, -2147483648)", down),
        ("LT(i, n)", inner),
    ] {
        assert!(!is_widened(test, step), "{test} {step}");
    }
}
