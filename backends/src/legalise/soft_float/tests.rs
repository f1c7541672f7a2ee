//! Each operator on floats gives what the host's hardware does, whatever part of floating point a machine has.
//! `SELGEN_OPERANDS` sets how many random operands each gets with soft floats.

use super::*;
use selgen_source::{Random, Source};

fn float_operators() -> impl Iterator<Item = Op> {
    Op::ALL.iter().copied().filter(|op| op.value_types().any(Type::is_float) && !only_moves(op.family()))
}

/// The bits of a format's fraction, and its exponent of 1.
fn shape(ty: Type) -> (u32, i64) {
    if ty == Type::Real32 { (23, 127) } else { (52, 1023) }
}

fn edges(ty: Type) -> Vec<i64> {
    if ty.is_integer() {
        let near = |bit: u32| [-1, 0, 1].map(|step| (1_i64 << bit).wrapping_add(step));
        let all = (0..ty.bits()).flat_map(near).flat_map(|value| [value, value.wrapping_neg()]);
        return all.map(|value| ty.signed(value)).collect();
    }
    let (fraction, bias) = shape(ty);
    let [least_normal, half, one, two, infinity] = [1, bias - 1, bias, bias + 1, 2 * bias + 1].map(|e| e << fraction);
    let small = [0, 1, 3, least_normal - 1, least_normal, half, one - 1, one, one + 1, two - 1];
    let all = small.into_iter().chain([infinity - 1, infinity, infinity + 1, infinity | least_normal >> 1]);
    all.flat_map(|bits| [bits, ty.unsigned(bits | ty.least()) as i64]).collect()
}

/// Bits that often end in a run of zeros or of ones, or have few set, so that results are exact or near a tie.
fn pattern(random: &mut Random, width: u32) -> u64 {
    let mut position = || 1_u64 << random.below(width as usize);
    let (first, second, third) = (position(), position(), position());
    let bits = match random.below(8) {
        0 => random.bits() & first.wrapping_neg(),
        1 => random.bits() | (first - 1),
        2 => first | second,
        3 => first.wrapping_sub(second) ^ third,
        4 => (random.bits() & first.wrapping_neg() | first).wrapping_add(random.pick(&[0, 1, u64::MAX])),
        _ => random.bits(),
    };
    bits & (u64::MAX >> (64 - width))
}

fn float_with(random: &mut Random, ty: Type, exponent: i64) -> i64 {
    let (bits, bias) = shape(ty);
    let (exponent, mut fraction) = (exponent.clamp(0, 2 * bias) as u64, pattern(random, bits));
    if exponent == 0 && random.below(2) == 0 {
        fraction >>= random.below(bits as usize);
    }
    (random.bits() >> 63 << (ty.bits() - 1) | exponent << bits | fraction) as i64
}

/// Operands with near exponents, or whose result is near a limit of the format or of an integer.
fn random_operands(random: &mut Random, op: Op) -> [i64; 2] {
    let ty = op.ty();
    if ty.is_integer() {
        let value = (pattern(random, ty.bits()) >> (random.below(2) * random.below(ty.bits() as usize))) as i64;
        return [ty.signed(random.pick(&[value, value.wrapping_neg()])), 0];
    }
    let (fraction, bias) = shape(ty);
    let (near, far) = (random.below(5) as i64 - 2, random.below(fraction as usize + 6) as i64);
    let any = random.below(2 * bias as usize + 1) as i64;
    let first = match op.family() {
        Family::FToI | Family::FToU => bias - 3 + random.below(op.result().bits() as usize + 4) as i64,
        Family::FToF if ty == Type::Real => random.pick(&[any, 897 - far / 2, 1150 + near, 1023 + far]),
        _ => random.pick(&[any, any, any, near, far, 2 * bias - near, bias + near]),
    };
    let result = random.pick(&[near, -far, 2 * bias + near, bias, any]);
    let second = match op.family() {
        Family::MulF => result + bias - first,
        Family::DivF => first + bias - result,
        _ => random.pick(&[first, first + near, first + far, first - far, result]),
    };
    let (a, b) = (float_with(random, ty, first), float_with(random, ty, second));
    let product = |a, b| evaluate(Family::MulF.of(ty), 0, [a, b, 0]).unwrap();
    let beside = |bits: i64| ty.unsigned(bits.wrapping_add(near)) as i64;
    match (op.family(), random.below(8)) {
        (Family::SqrtF, 0..4) => [beside(product(a, a)), 0],
        (Family::SqrtF, 4..7) => [a & !ty.least(), 0],
        (Family::DivF, 0) => [beside(product(a, b)), a],
        (_, 0) => [a, beside(a)],
        (_, 1) => [a, beside(a ^ ty.least())],
        _ => [a, b],
    }
}

/// The edges against each other, and `count` random ones, for all of which the operator is defined.
fn operands(op: Op, count: usize) -> Vec<[i64; 2]> {
    let is_defined = |&[a, b]: &[i64; 2]| evaluate(op, 0, [a, b, 0]).is_ok();
    let mut firsts = edges(op.ty());
    if op.family().may_fault() {
        let limits = edges(Type::Int64).into_iter().map(|value| round(op.ty(), value as f64));
        firsts.extend(limits.chain([round(op.ty(), 2_f64.powi(64))]).flat_map(|bits| [bits, (bits - 1).max(0)]));
    }
    let seconds = if op.operands().len() == 2 { firsts.clone() } else { vec![0] };
    let pairs = firsts.iter().flat_map(|&a| seconds.iter().map(move |&b| [a, b])).filter(is_defined);
    let mut random = Random(op as u64);
    pairs.chain(std::iter::repeat_with(|| random_operands(&mut random, op)).filter(is_defined).take(count)).collect()
}

/// A program that prints the result for each pair in `operands`, in two halves. A comparison is both set and branched on.
fn program(op: Op, operands: &[[i64; 2]]) -> Module {
    let load = Scalar::of(op.ty()).load();
    let tree =
        format!("{op}({})", [format!("{load}(at)"), format!("{load}(ADDP(at, 8))")][..op.operands().len()].join(", "));
    let compute = match op.result() {
        Type::Cond => format!("bits = SET64({tree})\nbranch {tree}, yes, no\nyes:\nbits = OR64(bits, 2)\njump no\nno:"),
        ty => format!("STORE64(SLOT[s], 0)\n{}(SLOT[s], {tree})\nbits = LOAD64(SLOT[s])", Scalar::of(ty).store()),
    };
    let size = 16 * operands.len();
    let text = format!(
        "selgen-ir 1\nglobal operands size {size} align 8\nexport proc main() -> int\ntemp at ptr, bits int64
         slot s size 8 align 8\nstart:\nat = GLOBAL[operands]\njump next\nnext:\n{compute}
         call runtime write_int(int TRUNC64TO32(SHRU64(bits, 32)))\ncall runtime write_char(int 32)
         call runtime write_int(int TRUNC64TO32(bits))\ncall runtime write_char(int 32)\nat = ADDP(at, 16)
         branch NEP(at, ADDP(GLOBAL[operands], {size})), next, done\ndone:\nreturn 0\nend\n"
    );
    let mut module = selgen_ir::read_any(&Source::new("t", text)).unwrap();
    module.globals[0].bytes = operands.iter().flatten().flat_map(|bits| bits.to_le_bytes()).collect();
    module
}

/// Gives the module that was run.
fn agrees(op: Op, operands: &[[i64; 2]], hardware: Hardware<'_>, machine: &str) -> Module {
    let mut module = program(op, operands);
    lower_for(&mut module, hardware);
    assert_eq!(module.validate(), [], "{op} on {machine}");
    let mut nodes = module.procedures.iter().flat_map(|code| &code.nodes);
    assert!(nodes.all(|node| hardware.keeps(node.op)), "{op} on {machine}");
    let mut output = Vec::new();
    selgen_ir::interpret(&module, &mut output).unwrap_or_else(|error| panic!("{op} on {machine}: {error}"));
    let halves: Vec<i64> =
        String::from_utf8(output).unwrap().split_whitespace().map(|it| it.parse().unwrap()).collect();
    assert_eq!(halves.len(), 2 * operands.len());
    for (&[a, b], halves) in operands.iter().zip(halves.chunks(2)) {
        let (ty, found) = (op.result(), halves[0] << 32 | halves[1] & 0xffff_ffff);
        let exact = evaluate(op, 0, [a, b, 0]).unwrap();
        let wanted = if ty == Type::Cond { 3 * exact } else { ty.unsigned(exact) as i64 };
        let is_any_nan =
            ty.is_float() && !matches!(op.family(), Family::NegF | Family::AbsF) && float(ty, wanted).is_nan();
        let is_same = if is_any_nan { float(ty, found).is_nan() } else { found == wanted };
        assert!(is_same, "on {machine}, {op}({a:#x}, {b:#x}) is {found:#x}, not {wanted:#x}");
    }
    module
}

const SOFT: Hardware<'static> =
    Hardware { has_home: &|ty| !ty.is_float(), has_rule: &|_| false, has_function: &|_| false, multiplies: &|| false };

fn soft_floats_agree(format: Type) {
    let count = std::env::var("SELGEN_OPERANDS").map_or(150, |count| count.parse().unwrap());
    for op in float_operators().filter(|op| op.value_types().find(|ty| ty.is_float()) == Some(format)) {
        for batch in operands(op, count).chunks(100_000) {
            agrees(op, batch, SOFT, "no hardware");
            if op.family() == Family::MulF {
                agrees(op, batch, Hardware { multiplies: &|| true, ..SOFT }, "a multiplier");
            }
        }
    }
}

#[test]
fn soft_singles_are_the_hosts() {
    soft_floats_agree(Type::Real32);
}

#[test]
fn soft_doubles_are_the_hosts() {
    soft_floats_agree(Type::Real);
}

#[test]
fn any_part_of_floating_point_is_completed() {
    fn is_basic(op: Op) -> bool {
        op.family().members().iter().any(|member| member.info().core)
    }
    type Machine = (&'static str, &'static [Type], fn(Op) -> bool);
    let both = &[Type::Real, Type::Real32];
    let machines: [Machine; 7] = [
        ("doubles", &[Type::Real], |op| op.info().core),
        ("singles", &[Type::Real32], |op| is_basic(op) && !op.value_types().any(|ty| ty == Type::Int64)),
        ("singles that only move", both, |op| op.info().core),
        ("singles that convert", both, |op| op.info().core || op.family() == Family::FToF || op == Op::SqrtF),
        ("signed conversions", both, is_basic),
        ("wide conversions", both, |op| is_basic(op) && op.info().ty != Type::Int || op.family() == Family::FToF),
        ("few comparisons", both, |op| op.info().core || matches!(op, Op::NeF32 | Op::NotGtF32 | Op::GeF32)),
    ];
    for (machine, homes, has) in machines {
        let has_home = |ty: Type| !ty.is_float() || homes.contains(&ty);
        let has_rule = |op: Op| op.value_types().all(has_home) && has(op);
        let hardware = Hardware { has_home: &has_home, has_rule: &has_rule, ..SOFT };
        for op in float_operators().filter(|&op| !has_rule(op)) {
            // The routines have had every edge already.
            let step = if op.operands().len() == 2 { 11 } else { 3 };
            let operands: Vec<_> = operands(op, 60).into_iter().step_by(step).collect();
            let module = agrees(op, &operands, hardware, machine);
            let needs_routine = match machine {
                "signed conversions" => matches!(op.family(), Family::SqrtF | Family::FToF),
                "singles that convert" => {
                    op.result() == Type::Int64 || (op.ty() == Type::Int64 && op.result() == Type::Real32)
                }
                _ => continue,
            };
            assert_eq!(module.procedures.len() > 1, needs_routine, "{op} on {machine}");
        }
    }
}

#[test]
fn singles_need_no_int64_and_a_spec_may_bring_its_own_routine() {
    for op in float_operators().filter(|op| op.value_types().all(|ty| ty.bits() == 32)) {
        let mut module = program(op, &[[0, 0]]);
        lower_for(&mut module, SOFT);
        let mut nodes = module.procedures[1..].iter().flat_map(|code| &code.nodes);
        assert!(nodes.all(|node| node.op.result() != Type::Int64), "{op}");
    }
    let mut module = program(Op::SubF, &[[0, 0]]);
    lower_for(&mut module, Hardware { has_function: &|name| name == "selgen_addf", ..SOFT });
    assert_eq!((module.procedures.len(), &*module.externs[0].name), (2, "selgen_addf"));
}
