//! A program means the same once it is legal, on machines with many sets of homes and rules. The interpreter is the
//! judge, and it computes each operator by `evaluate`.

use super::builder::Context;
use super::expand::{self, Stage};
use super::integers::{self, Steps};
use super::machine::Machine;
use super::runtime::{Hosted, use_c_library};
use super::switches;
use crate::Error;
use crate::optimise::clean_up;
use crate::optimise::rewrite::replace_actions;
use crate::target::capabilities::{Operand, Shape, is_required, is_required_of_narrow};
use selgen::Source;
use selgen_ir::tree::*;
use selgen_ir::{Access, Device, leader};
use selgen_source::Random;
use std::fmt::Write;

#[derive(Clone, Copy, Debug)]
enum Rules {
    Required,
    /// All but this one.
    Without(Op),
    /// About half of them, and of the others about half with a constant operand.
    Some(u64),
}

#[derive(Clone, Copy, Debug)]
struct Mock {
    /// Beside `int`, `ptr` and the floats.
    homes: &'static [Type],
    /// Without it, the pointers have 2 bytes.
    has_int: bool,
    rules: Rules,
    layout: Layout,
}

const HOMES: [&[Type]; 6] = {
    use Type::*;
    [&[], &[Int64], &[Int16], &[Int8, Int16, Int64], &[Int8], &[Int16, Int64]]
};

impl Mock {
    /// The number chooses the layout.
    fn new(homes: &'static [Type], rules: Rules, number: usize) -> Mock {
        let mut layout = Layout::default();
        let size = [8, 4, 2][number % 3];
        (layout.pointer_size, layout.pointer_align, layout.big_endian) = (size, size, number / 3 % 2 == 1);
        Mock { homes, has_int: true, rules, layout }
    }

    /// One on which `int` has no home. The number chooses the byte order, and whether `int16` has one.
    fn narrow(rules: Rules, number: usize) -> Mock {
        let homes = &[Type::Int8, Type::Int16][..1 + number % 2];
        Mock { has_int: false, ..Mock::new(homes, rules, 2 + 3 * (number / 2 % 2)) }
    }

    /// Whether an operator is in the trees that keep a type with no home.
    fn keeps(&self, op: Op) -> bool {
        use Op::*;
        let of_pointers = [PToI16, I16ToP, AddP16, Trunc16To8, Zext8To16, Shl16, ShrU16, Or16, Const16];
        !self.has_int && ([Const, AddP].contains(&op) || self.is_split(Type::Int16) && of_pointers.contains(&op))
    }

    fn has(&self, op: Op, salt: u64) -> bool {
        match self.rules {
            Rules::Required => false,
            Rules::Without(lacking) => op != lacking,
            Rules::Some(seed) => Random(seed << 32 | salt << 16 | op as u64).below(2) == 0,
        }
    }
}

impl Machine for Mock {
    fn name(&self) -> &str {
        "mock"
    }

    fn is_legal(&self, ty: Type) -> bool {
        !ty.is_integer() || ty == Type::Int && self.has_int || self.homes.contains(&ty)
    }

    fn accepts(&self, op: Op) -> bool {
        op.operands().first() != Some(&Type::Cond) && self.cost(Shape::general(op)).is_some()
    }

    fn cost(&self, Shape { op, operands, .. }: Shape) -> Option<u64> {
        let is_legal = |op: Op| op.value_types().all(|ty| self.is_legal(ty));
        let has_rule = match operands {
            [Operand::Comparison(test), ..] => is_legal(test) && self.has(op, 2 + test as u64),
            [_, Operand::Integer(_), _] => self.has(op, 0) || self.has(op, 1),
            _ => self.has(op, 0),
        };
        let is_arithmetic =
            op.value_types().any(Type::is_float) && !matches!(op.family(), Family::Select | Family::Bitcast);
        (is_legal(op)
            && (is_required(op) || is_required_of_narrow(op, self.main_integer()) || has_rule || is_arithmetic))
            .then_some(1)
    }

    fn tree_cost(&self, code: &Procedure, _: NodeId) -> Option<u64> {
        code.nodes.iter().map(|node| self.cost(Shape::of(code, node))).sum()
    }

    fn allows_unaligned(&self) -> bool {
        false
    }

    fn frame_align(&self) -> u32 {
        8
    }
}

/// A calling convention that passes each integer that is split in the first global.
fn pass_in_memory(module: &mut Module, machine: &Mock) {
    let is_wide = |scalar: Scalar| machine.is_split(scalar.ty());
    let place = |code: &mut Procedure, index: usize| {
        let operands = [code.leaf(Op::Global, 0), code.leaf(Op::Const, 8 * index as i32)];
        code.apply(Op::AddP, &operands)
    };
    let send = |code: &mut Procedure, index: usize, value: NodeId| {
        let address = place(code, index);
        Action::Store(code.apply(Family::Store.of(code.type_of(value)), &[address, value]))
    };
    let receive = |code: &mut Procedure, index: usize, temp: TempId| {
        let address = place(code, index);
        Action::Assign(temp, code.apply(Family::Load.of(code.temps[temp]), &[address]))
    };
    for code in &mut module.procedures {
        for (index, param) in code.params.extract_if(.., |it| is_wide(it.scalar)).enumerate().collect::<Vec<_>>() {
            let action = receive(code, index, param.temp);
            code.blocks[0].stmts.insert(0, Stmt { action, line: 0 });
        }
        if code.results.pop_if(|result| is_wide(result.scalar)).is_some() {
            for block in 0..code.blocks.len() {
                let Exit::Return(values) = &mut code.blocks[block].exit else { continue };
                let value = values.remove(0);
                let action = send(code, 0, value);
                code.blocks[block].stmts.push(Stmt { action, line: 0 });
            }
        }
        replace_actions(code, |out, _, action| {
            let Action::Call(mut call) = action else { return out.emit(action) };
            for (index, argument) in call.arguments.extract_if(.., |it| is_wide(it.scalar)).enumerate() {
                let action = send(out.code, index, argument.value);
                out.emit(action);
            }
            let result = call.results.pop_if(|result| is_wide(result.scalar));
            out.emit(Action::Call(call));
            result.map(|result| receive(out.code, 0, result.temp)).into_iter().for_each(|action| out.emit(action));
        });
    }
}

fn legalised(original: &Module, machine: &Mock, cleans_up: bool) -> Result<Module, Error> {
    let mut module = original.clone();
    module.procedures.iter_mut().for_each(|code| switches::lower(code, machine, true));
    let place_calls = |module: &mut Module| {
        if !machine.is_legal(Type::Int64) {
            pass_in_memory(module, machine);
        }
        Ok(())
    };
    let mut context = Context::new(&mut module, machine, &|_| false);
    let (workers, new_machine) = (&Default::default(), &|| *machine);
    expand::run(&mut context, Stage::Unaligned, workers, new_machine)?;
    integers::run(
        &mut context,
        &Steps { place_calls: &place_calls, clean_up: cleans_up.then_some(clean_up), workers, new_machine },
    )?;
    // The convention has taken its status.
    if !machine.has_int {
        let main = &mut module.procedures[0];
        main.results.push(Scalar::Int.into());
        let last = main.blocks.iter().position(|block| matches!(block.exit, Exit::Return(_))).unwrap();
        main.blocks[last].exit = Exit::Return(vec![main.leaf(Op::Const, 0)]);
    }
    assert_eq!(module.validate(), [], "{machine:?}\n{module}");
    for code in &module.procedures {
        let is_covered = |node: &Node| {
            let is_plain = node.op.info().payload != Payload::Align || node.payload == 0;
            is_plain && (machine.cost(Shape::of(code, node)).is_some() || machine.keeps(node.op))
        };
        let mut tests = code.blocks.iter().filter_map(|block| match block.exit {
            Exit::Branch { cond, .. } => Some(&code.nodes[cond]),
            _ => None,
        });
        let mut values = code.nodes.iter().filter(|node| node.op.result() != Type::Cond);
        assert!(values.all(is_covered) && tests.all(is_covered), "{machine:?}\n{module}");
        assert!(code.temps.iter().all(|&ty| machine.is_legal(ty)), "{machine:?}\n{module}");
    }
    Ok(module)
}

/// The volatile accesses of a run.
#[derive(Default)]
struct Log(Vec<Access>);

impl Device for Log {
    fn watch(&mut self, access: Access) {
        self.0.push(access);
    }
}

fn run(module: &Module) -> Vec<Access> {
    let mut log = Log::default();
    let status = selgen_ir::interpret_with(module, &mut Vec::new(), &mut log);
    assert!(matches!(status, Ok(0)), "{status:?}\n{module}");
    log.0
}

/// A module whose `main` has this body, with some globals and a temporary of each type.
fn program(layout: Layout, body: &str) -> Module {
    let temps = Type::VALUES.map(|ty| format!("{ty}_0 {ty}, {ty}_1 {ty}, {ty}_2 {ty}")).join(", ");
    let text = format!(
        "selgen-ir 1\nglobal passed size 16 align 8\nglobal rows size 16384 align 8\nglobal out size 32 align 8
        export proc main() -> int\ntemp row ptr, {temps}\nstart:\n{body}\nreturn 0\nend\n"
    );
    let mut options = leader::Options::default();
    options.layout = layout;
    selgen_ir::read(&Source::new("test.ir", &*text), &options).unwrap_or_else(|errors| panic!("{errors}"))
}

/// Statements that show the value of a tree.
fn show(tree: &str, ty: Type, number: usize) -> String {
    let show_word = |at: u32| format!("volatile STORE(GLOBAL[passed], LOAD(ADDP(GLOBAL[out], {at})))\n");
    if ty == Type::Cond {
        let arms = format!("y{number}:\nvolatile STORE(GLOBAL[passed], 7)\njump n{number}\nn{number}:\n");
        return format!("branch {tree}, y{number}, n{number}\n{arms}") + &show(&format!("SET({tree})"), Type::Int, 0);
    }
    let upper = if ty.bits() == 64 { show_word(4) } else { String::new() };
    format!("{}(GLOBAL[out], {tree})\n{}{upper}", Scalar::of(ty).store(), show_word(0))
}

/// The tree that loads an operand from the current row.
fn operand(ty: Type, index: usize) -> String {
    format!("{}(ADDP(row, {}))", Scalar::of(ty).load(), 8 * index)
}

/// Runs statements on each row of operands, before and after legalising.
#[track_caller]
fn agree(machine: &Mock, cleans_up: bool, body: &str, types: &[Type], rows: &[Vec<i64>]) {
    let end = 24 * rows.len();
    let text = format!(
        "row = GLOBAL[rows]\njump next\nnext:\n{body}row = ADDP(row, 24)
        branch NEP(row, ADDP(GLOBAL[rows], {end})), next, done\ndone:"
    );
    let mut original = program(machine.layout, &text);
    for (row, values) in rows.iter().enumerate() {
        for (index, (&ty, &value)) in types.iter().zip(values).enumerate() {
            original.globals[1].set((24 * row + 8 * index) as u32, Scalar::of(ty), value, &machine.layout);
        }
    }
    let legal = legalised(&original, machine, cleans_up).unwrap_or_else(|error| panic!("{error}: {machine:?}\n{body}"));
    let (mut expected, mut found) = (run(&original), run(&legal));
    if !machine.has_int {
        let bytes = |access: Access| {
            let (size, is_big) = (machine.layout.size(access.scalar), machine.layout.big_endian);
            let byte = move |at: u32| access.value >> (8 * if is_big { size - 1 - at } else { at }) & 255;
            (0..size).map(move |at| {
                let mut part = access;
                part.value = byte(at);
                part
            })
        };
        [expected, found] = [expected, found].map(|log| log.into_iter().flat_map(bytes).collect());
    }
    assert!(expected.len() >= rows.len());
    if let Some((wanted, got)) = expected.iter().zip(&found).find(|(a, b)| a.value != b.value) {
        panic!(
            "{machine:?}\n{body}\n{}\n{wanted:x?} became {got:x?}",
            legal.to_string().split_once("export").unwrap().1
        );
    }
    assert_eq!(expected.len(), found.len(), "{machine:?}\n{body}");
}

/// The values at which carries, signs and halves change.
fn edges(ty: Type) -> Vec<i64> {
    let (half, mixed) = (ty.bits() / 2, 0x8d3c_71e5_9b26_4fa7_u64 as i64);
    let all = [0, 1, -1, 10, half.into(), (1 << half) - 1, 1 << half, 1 << (half - 1), ty.least(), !ty.least(), mixed];
    all.into_iter().chain([ty.unsigned(mixed) as i64 >> 3 & !ty.least()]).map(|value| ty.signed(value)).collect()
}

fn constant(ty: Type, value: i64) -> String {
    format!("{}[{}]", Op::constant(ty), ty.signed(value))
}

/// An integer that has been cut to its lower half and extended again.
fn shortened(tree: &str, ty: Type, family: Family) -> Option<String> {
    let half = Type::integer(ty.bits() / 2).filter(|_| ty.is_integer())?;
    Some(format!("{}({}({tree}))", family.between(half, ty)?, Family::Trunc.between(ty, half)?))
}

/// Tries an operator on loaded, extended and constant operands.
fn try_operator(op: Op, machine: &Mock, cleans_up: bool) {
    let (ty, takes_condition) = (op.ty(), op.operands()[0] == Type::Cond);
    let scale = if op.family() == Family::Index { 4 } else { 0 };
    let types = match op.operands() {
        [Type::Cond] => vec![ty, ty],
        [Type::Cond, rest @ ..] | rest => rest.to_vec(),
    };
    let mut rows = vec![Vec::new()];
    for &ty in &types {
        rows = rows.iter().flat_map(|row| edges(ty).into_iter().map(move |it| [&row[..], &[it]].concat())).collect();
    }
    let loaded: Vec<String> = types.iter().enumerate().map(|(index, &ty)| operand(ty, index)).collect();
    let mut variants = vec![loaded.clone()];
    for family in [Family::Sext, Family::Zext] {
        let short = |(tree, &ty): (&String, &Type)| shortened(tree, ty, family).unwrap_or(tree.clone());
        variants.push(loaded.iter().zip(&types).map(short).collect());
    }
    variants.dedup();
    if op.family().may_fault() {
        let half = Type::integer(ty.bits() / 2).unwrap_or(ty);
        let is_defined = |row: &[i64], ty: Type| evaluate(op, 0, [ty.signed(row[0]), ty.signed(row[1]), 0]).is_ok();
        rows.retain(|row| is_defined(row, ty) && is_defined(row, half));
    } else if scale != 0 {
        rows.retain(|row| row[1].checked_mul(scale).is_some_and(|bytes| ty.signed(bytes) == bytes));
    }
    let body = |variants: &[Vec<String>]| {
        let mut trees = Vec::new();
        for operands in variants {
            let list = operands.join(", ");
            let rest = if op.family() == Family::Set { String::new() } else { format!(", {list}") };
            let tests = [Family::LtU, Family::Gt, Family::AddOU].into_iter().filter_map(|family| family.at(ty));
            match (takes_condition, ty.is_float()) {
                (true, true) => trees.push(format!("{op}(GT({}, 1){rest})", operand(Type::Int, 0))),
                (true, false) => trees.extend(tests.map(|test| format!("{op}({test}({list}){rest})"))),
                _ => trees.push(format!("{op}{}({list})", if scale == 0 { "" } else { "[4]" })),
            }
        }
        trees.iter().enumerate().map(|(number, tree)| show(tree, op.result(), number)).collect::<String>()
    };
    agree(machine, cleans_up, &body(&variants), &types, &rows);
    if types.len() == 2 && ty.is_integer() {
        let bits = i64::from(ty.bits());
        let values = match op.family() {
            family if family.is_shift() => vec![0, 1, 3, bits / 2 - 1, bits / 2, bits / 2 + 1, bits - 1],
            Family::Index => vec![0, 3, -5],
            family if family.may_fault() => vec![1, 8, 10, -3, ty.least(), !ty.least()],
            _ => edges(ty),
        };
        let variants: Vec<_> = values.iter().map(|&value| vec![loaded[0].clone(), constant(ty, value)]).collect();
        let rows: Vec<_> = edges(types[0]).into_iter().map(|value| vec![value]).collect();
        agree(machine, cleans_up, &body(&variants), &types, &rows);
    }
}

/// The operators that compute a value from their operands, but not with floats.
fn operators() -> impl Iterator<Item = Op> {
    Op::ALL.iter().copied().filter(|op| {
        let moves_floats = matches!(op.family(), Family::Select | Family::Bitcast);
        !op.operands().is_empty()
            && Scalar::accessed_by(*op).is_none()
            && (moves_floats || !op.value_types().any(Type::is_float))
    })
}

/// How many times as long the random tests run.
fn rounds() -> usize {
    std::env::var("SELGEN_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

#[test]
fn each_operator_is_right_from_the_required_ones_alone() {
    for (number, op) in operators().filter(|op| !op.info().core).enumerate() {
        try_operator(op, &Mock::new(HOMES[0], Rules::Required, number), false);
        if !is_required(op) && op.value_types().any(|ty| HOMES[3].contains(&ty)) {
            try_operator(op, &Mock::new(HOMES[3], Rules::Required, number + 1), false);
        }
    }
}

#[test]
fn each_operator_is_right_from_all_the_others() {
    for (number, op) in operators().filter(|op| !op.info().core).enumerate() {
        for homes in [HOMES[0], HOMES[3], HOMES[0]].into_iter().skip(number % 2).take(rounds().min(2)) {
            try_operator(op, &Mock::new(homes, Rules::Without(op), number + 2), true);
        }
    }
}

#[test]
fn each_operator_is_right_from_any_others() {
    for (number, op) in (0..rounds()).flat_map(|_| operators()).filter(|op| !op.info().core).enumerate() {
        let homes = HOMES[Random(number as u64).below(HOMES.len())];
        try_operator(op, &Mock::new(homes, Rules::Some(number as u64), number), number % 2 == 0);
    }
}

/// Each round takes every eighth operator, on one of the four machines.
#[test]
fn each_operator_is_right_where_int_has_no_home() {
    let integral: Vec<Op> = operators().filter(|op| !op.value_types().any(Type::is_float)).collect();
    for round in 0..rounds() {
        for (number, &op) in integral.iter().enumerate().skip(round % 8).step_by(8) {
            let rules = if (number / 32 + round / 32) % 2 == 0 { Rules::Required } else { Rules::Some(number as u64) };
            try_operator(op, &Mock::narrow(rules, number / 8 + round / 8), number % 3 != 0);
        }
    }
}

#[test]
fn casts_and_addresses_are_right_for_each_layout() {
    let is_wanted = |op: &Op| matches!(op.family(), Family::PToI | Family::IToP | Family::Bitcast | Family::Index);
    for op in operators().filter(is_wanted).chain([Op::AddP16, Op::AddP64, Op::LtP]) {
        for (layout, homes) in (0..6).flat_map(|layout| [(layout, HOMES[0]), (layout, HOMES[3])]) {
            try_operator(op, &Mock::new(homes, Rules::Required, layout), false);
        }
    }
}

/// A random tree of integer operators, which is defined on all operands.
fn random_tree(random: &mut Random, ty: Type, depth: u32) -> String {
    if depth == 0 && ty != Type::Cond {
        return match random.below(4) {
            0 => constant(ty, edges(ty)[random.below(12)]),
            1 => operand(ty, random.below(3)),
            _ => format!("{ty}_{}", random.below(3)),
        };
    }
    let is_integral = |op: &Op| op.result() == ty && op.value_types().all(Type::is_integer);
    let candidates: Vec<Op> = operators().filter(is_integral).collect();
    let op = candidates[random.below(candidates.len())];
    let mut below = |&ty: &Type| {
        let depth = depth.saturating_sub(1 + random.below(2) as u32);
        random_tree(random, ty, depth)
    };
    let mut operands: Vec<String> = op.operands().iter().map(&mut below).collect();
    if op.family().may_fault() {
        operands[1] = format!("{}({}({}, 2), -2)", Family::And.of(ty), Family::Or.of(ty), operands[1]);
    } else if op.family().is_shift() && operands[1].starts_with("CONST") {
        operands[1] = random.below(ty.bits() as usize).to_string();
    }
    format!("{op}({})", operands.join(", "))
}

#[test]
fn trees_of_mixed_types_keep_their_values() {
    for seed in 0..30 * rounds() {
        let (mut random, mut body) = (Random(seed as u64), String::new());
        for (ty, index) in Type::INTEGERS.into_iter().flat_map(|ty| [(ty, 0), (ty, 1), (ty, 2)]) {
            writeln!(body, "{ty}_{index} = {}", operand(ty, index)).unwrap();
        }
        for number in 0..8 {
            let (ty, index) = (Type::INTEGERS[random.below(4)], random.below(3));
            writeln!(body, "{ty}_{index} = {}", random_tree(&mut random, ty, 4)).unwrap();
            body += &show(&format!("{ty}_{index}"), ty, 0);
            body += &show(&random_tree(&mut random, Type::Cond, 2), Type::Cond, number);
            // What is known of a temporary that is set just once is used where it is read.
            let (once, value) = (format!("once{number}"), random_tree(&mut random, Type::Int64, 2));
            writeln!(body, "temp {once} int64\n{once} = {value}").unwrap();
            let reader = random_tree(&mut random, Type::Int64, 2);
            body += &show(&reader.replace("int64_0", &once).replace("int64_1", &once), Type::Int64, 0);
        }
        let mut edge = || edges(Type::Int64)[random.below(12)];
        let rows: Vec<_> = (0..6).map(|_| vec![edge(), edge(), edge()]).collect();
        let machine = Mock::new(HOMES[random.below(HOMES.len())], Rules::Some(seed as u64), seed);
        agree(&machine, seed % 2 == 0, &body, &[Type::Int64; 3], &rows);
    }
}

#[test]
fn long_division_is_right_for_operands_of_all_lengths() {
    let mut random = Random(1);
    let mut number = || {
        let bits = random.bits();
        (bits >> random.below(64) | 2) as i64 & !1
    };
    let rows: Vec<_> = (0..300).map(|_| vec![number(), number()]).collect();
    let divide =
        |op: Op| show(&format!("{op}({}, {})", operand(Type::Int64, 0), operand(Type::Int64, 1)), Type::Int64, 0);
    let machine = Mock::new(HOMES[0], Rules::Without(Op::Neg), 0);
    agree(&machine, true, &[Op::DivU64, Op::ModU64].map(divide).concat(), &[Type::Int64; 2], &rows);
}

#[test]
fn each_access_is_right_at_each_alignment() {
    let words = |at: &str| show(&format!("LOAD64({at})"), Type::Int64, 0);
    let rows = [vec![0x8091_a2b3_c4d5_e6f7_u64 as i64, 0x0f1e_2d3c_4b5a_6978, -1]];
    for (number, scalar) in (0..6).flat_map(|number| Scalar::ALL.map(|scalar| (number, scalar))) {
        let mut body = String::new();
        for (align, at) in [("", 8), ("[1]", 3), ("[2]", 6), ("[4]", 4)] {
            let (load, store) = (format!("{}{align}", scalar.load()), format!("{}{align}", scalar.store()));
            body += &show(&format!("{load}(ADDP(row, {at}))"), scalar.ty(), 0);
            // The value overlaps the place that it is stored to.
            writeln!(body, "{store}(ADDP(row, {at}), {}[1](ADDP(row, {})))", scalar.load(), at - 1).unwrap();
            body += &["row", "ADDP(row, 8)"].map(words).concat();
        }
        for (homes, rules) in [(HOMES[0], Rules::Required), (HOMES[number], Rules::Some(number as u64))] {
            agree(&Mock::new(homes, rules, number), number % 2 == 0, &body, &[Type::Int64; 3], &rows);
        }
    }
}

#[test]
fn a_switch_goes_to_its_case_on_each_type() {
    for (number, ty) in Type::INTEGERS.into_iter().enumerate() {
        let dense =
            |from: i64, count: i64| (0..count).map(|step| ty.signed(from.wrapping_add(step))).collect::<Vec<_>>();
        for mut cases in [edges(ty), dense(-3, 9), dense(!ty.least() - 6, 14), dense(-128, 256)] {
            cases.sort_unstable();
            cases.dedup();
            let list: String = cases.iter().map(|case| format!(", {case}: c{}", case & 3)).collect();
            let arms = (0..5).map(|arm| format!("c{arm}:\nvolatile STORE(GLOBAL[out], {arm})\njump after\n"));
            let body = format!("switch {}{list} else c4\n{}after:\n", operand(ty, 0), arms.collect::<String>());
            let near =
                cases.iter().take(14).flat_map(|&case| [case, case.wrapping_sub(1), case ^ 1 << (ty.bits() / 2)]);
            let rows: Vec<_> = near.map(|value| vec![value]).collect();
            for homes in [HOMES[0], HOMES[3]] {
                agree(&Mock::new(homes, Rules::Required, number), false, &body, &[ty], &rows);
            }
        }
    }
}

#[test]
fn a_volatile_access_is_split_from_the_lowest_address_up() {
    let body = "volatile STORE64(GLOBAL[out], 0x100000002)\nint64_0 = volatile LOAD64(GLOBAL[out])
        volatile STORE8(GLOBAL[out], -3)\nint_0 = volatile LOADSB(GLOBAL[out])\nvolatile STORE(GLOBAL[out], int_0)";
    for (layout, [first, second]) in [(0, [2, 1]), (3, [1, 2])] {
        let machine = Mock::new(HOMES[0], Rules::Required, layout);
        let accesses = run(&legalised(&program(machine.layout, body), &machine, true).unwrap());
        let seen: Vec<_> = accesses.iter().map(|it| (machine.layout.size(it.scalar), it.value as u8)).collect();
        assert_eq!(seen, [(4, first), (4, second), (4, first), (4, second), (1, 253), (1, 253), (4, 253)]);
        assert_eq!(accesses[6].value as i32, -3);
    }
}

#[test]
fn a_volatile_access_of_16_bits_is_exact_or_refused() {
    for statement in ["int16_0 = volatile LOAD16(row)", "int_0 = volatile LOADSH(row)", "volatile STOREH(row, 1)"] {
        let module = program(Layout::default(), &format!("row = GLOBAL[out]\n{statement}"));
        let error = legalised(&module, &Mock::new(HOMES[0], Rules::Required, 0), false).unwrap_err();
        assert!(
            error.message().ends_with("cannot make a volatile access of 16 bits") && error.line() == Some(9),
            "{error}"
        );
        for (homes, rules) in [(HOMES[2], Rules::Required), (HOMES[0], Rules::Without(Op::LoadSH))] {
            let accesses = run(&legalised(&module, &Mock::new(homes, rules, 0), false).unwrap());
            assert_eq!(accesses.iter().map(|access| access.scalar.stored()).collect::<Vec<_>>(), [Type::Int16]);
        }
    }
}

/// The operators that are left of some statements, where only `int` has a home but it has all rules.
fn operators_left(body: &str) -> Vec<Op> {
    let machine = Mock::new(HOMES[0], Rules::Without(Op::Abs), 1);
    let module = legalised(&program(machine.layout, body), &machine, false).unwrap();
    module.procedures[0].nodes.iter().filter(|node| !node.operands().is_empty()).map(|node| node.op).collect()
}

#[test]
fn only_what_is_needed_is_extended_or_multiplied() {
    use Op::*;
    let cases: [(&str, &[Op]); 8] = [
        ("STORE8(row, ADD8(ADD8(LOAD8(row), int8_0), int8_1))", &[LoadB, Add, Add, StoreB]),
        ("int_0 = ZEXT16TO32(ADD16(int16_0, int16_1))", &[Add, And]),
        ("int16_0 = LOAD16(row)\nint_0 = SEXT16TO32(SHR16(int16_0, 3))", &[LoadSH, Shr]),
        ("int_0 = SET(LTU8(AND8(int8_0, 15), LOAD8(row)))", &[And, LoadB, LtU, Set]),
        ("int64_0 = MUL64(ZEXT32TO64(int_0), ZEXT32TO64(int_1))", &[Mul, MulHU]),
        ("int64_0 = MUL64(SEXT32TO64(int_0), SEXT32TO64(int_1))", &[Mul, MulH]),
        ("int64_1 = ZEXT32TO64(int_0)\nint64_0 = MODU64(int64_1, 10)", &[ModU]),
        ("int64_0 = ADD64(int64_0, int64_1)", &[AddOU, AddC, Add]),
    ];
    for (body, expected) in cases {
        assert_eq!(operators_left(body), expected, "{body}");
    }
}

/// Each of these operators reads its operand more than once, so copying it would never end.
#[test]
fn a_deep_tree_needs_no_deep_stack_and_grows_linearly() {
    const DEPTH: usize = 2_000;
    let tree = "ABS64(ROTL64(MUL64(SEXT8TO64(ROTR8(TRUNC64TO8(".repeat(DEPTH)
        + "int64_0"
        + &"), int8_0)), int64_1), 5))".repeat(DEPTH);
    let machine = Mock::new(HOMES[0], Rules::Without(Op::Abs), 0);
    let conversions = "TRUNC64TO32(SEXT32TO64(".repeat(DEPTH) + "int_0" + &"))".repeat(DEPTH);
    let body = format!("int64_0 = {tree}\nSTORE64[1](row, SEXT32TO64({conversions}))");
    let module = program(machine.layout, &body);
    let small_stack = std::thread::Builder::new().stack_size(256 << 10);
    let legal = small_stack.spawn(move || legalised(&module, &machine, false)).unwrap().join().unwrap().unwrap();
    assert!(legal.procedures[0].nodes.len() < 150 * DEPTH, "{}", legal.procedures[0].nodes.len());
}

#[test]
fn random_programs_print_the_same_on_core_operators_and_the_c_library() {
    let output = |module: &Module| {
        let mut bytes = Vec::new();
        assert_eq!(selgen_ir::interpret(module, &mut bytes).unwrap(), 0);
        bytes
    };
    for seed in 0..8 {
        let text = leader::random::program(seed, leader::random::Settings::default());
        let mut module = selgen_ir::read_any(&Source::new("t", text)).unwrap();
        let expected = output(&module);
        use_c_library(&mut module, Hosted { tests_writes: true, prints_reals: true });
        assert!(
            output(&legalised(&module, &Mock::new(HOMES[1], Rules::Required, 0), false).unwrap()) == expected,
            "seed {seed}"
        );
    }
}
