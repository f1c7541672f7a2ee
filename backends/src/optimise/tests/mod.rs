//! Each pass keeps what a program prints, by the interpreter, and does what it is there for.
//! `SELGEN_SEEDS=FIRST..END` chooses other random programs than the quick batch.

mod algebra;
mod integers;
mod memory;
mod wide;

use super::costs::{Machine, Registers};
use super::optimise;
use selgen_ir::leader::{self, random};
use selgen_ir::random::{Feature, Features};
use selgen_ir::tree::{Family, Module, NodeId, Op, Procedure, Type};
use selgen_ir::{Access, Device, Scalar};
use selgen_source::{Random, Source};
use std::collections::HashSet;

/// A machine on which every operator is an instruction.
#[derive(Clone, Copy)]
enum Toy {
    /// It has immediates, and can select and update memory.
    Rich,
    /// Constants cost too, it cannot multiply, divide, index or select, and it has only `int`, `ptr` and `real`.
    Poor,
}

impl Machine for Toy {
    fn cost(&self, code: &Procedure, root: NodeId) -> Option<u64> {
        use Family::*;
        let node = &code.nodes[root];
        let updates = || {
            let value = &code.nodes[node.kids[1]];
            let load = &code.nodes[value.kids[0]];
            value.op == Op::Add && load.op == Op::Load && code.nodes[load.kids[0]] == code.nodes[node.kids[0]]
        };
        assert!(node.op.value_types().all(|ty| self.has(ty)), "{} is priced, but its type has no home", node.op);
        let own = match (node.op.family(), self) {
            _ if !self.covers(node.op) => return None,
            (Temp, _) | (Const | Trunc, Toy::Rich) => 0,
            (Store, Toy::Rich) if updates() => 1,
            (Div | Mod | DivU | ModU, _) => 80,
            (Mul | MulH | MulHU, _) => 6,
            _ => 2,
        };
        node.operands().iter().try_fold(own, |sum, &operand| Some(sum + self.cost(code, operand)?))
    }

    fn covers(&self, op: Op) -> bool {
        use Family::*;
        matches!(self, Toy::Rich)
            || !matches!(op.family(), Mul | MulH | MulHU | Div | Mod | DivU | ModU | Index | Select)
    }

    fn has(&self, ty: Type) -> bool {
        matches!(self, Toy::Rich) || matches!(ty, Type::Int | Type::Ptr | Type::Real)
    }

    fn registers(&self, ty: Type) -> Registers {
        Registers { class: usize::from(ty == Type::Real), count: 12, preserved: 6 }
    }
}

/// A device whose every load gives another value. It lists all volatile accesses, with their values but for those on
/// some lines.
struct Recorder<'a>(Random, String, &'a [u32]);

impl Device for Recorder<'_> {
    fn load(&mut self, address: u64, _: Scalar) -> Option<u64> {
        Some(self.0.bits() ^ address)
    }

    fn store(&mut self, address: u64, _: Scalar, _: u64) -> bool {
        self.1 += &format!("at {address}: ");
        true
    }

    fn watch(&mut self, Access { line, is_store, scalar, value, .. }: Access) {
        // Passes move objects, and may give a NaN other bits.
        let is_nan = scalar.ty().is_float() && selgen_ir::tree::float(scalar.ty(), value as i64).is_nan();
        let is_fixed = scalar != Scalar::Ptr && !is_nan && !self.2.contains(&line);
        self.1 += &format!("{line} {is_store} {scalar} {}\n", if is_fixed { value } else { 0 });
    }
}

fn output(module: &Module) -> String {
    output_hiding(module, &[])
}

fn output_hiding(module: &Module, lines: &[u32]) -> String {
    let (mut bytes, mut recorder) = (Vec::new(), Recorder(Random::default(), String::new(), lines));
    let ending = selgen_ir::interpret_with(module, &mut bytes, &mut recorder).map_err(|error| error.to_string());
    format!("{} {}{ending:?}", bytes.escape_ascii(), recorder.1)
}

/// Optimises a program, and holds the result of every pass against the original.
fn optimised(name: &str, text: &str, toy: Toy, checks: bool) -> Module {
    let mut options = leader::Options::default();
    options.checks = checks;
    let mut module = selgen_ir::read(&Source::new("t", text), &options).unwrap();
    // The address of this one is passed, and must stay known to others if that call is inlined.
    let passed = module.globals.iter_mut().filter(|global| global.name == "a");
    passed.for_each(|global| global.symbol = selgen_ir::Linkage::Exported.into());
    let expected = output(&module);
    assert!(checks || expected.ends_with("Ok(0)"), "{name}: {expected}");
    keeps_its_meaning(name, module, toy, (&expected, &[]), &mut HashSet::new())
}

/// Adds the passes that change the module to `busy`.
fn keeps_its_meaning(
    name: &str,
    mut module: Module,
    toy: Toy,
    (expected, hidden): (&str, &[u32]),
    busy: &mut HashSet<String>,
) -> Module {
    module.lower_control();
    let (mut last, mut at_once) = (module.clone(), module.clone());
    optimise(&mut at_once, &|| toy, &Default::default());
    super::optimise_in_steps(&mut module, &|| toy, &mut |pass, module| {
        if *module != last {
            assert_eq!(module.validate(), [], "{name}, after {pass}");
            let found = output_hiding(module, hidden);
            let differing = found.lines().zip(expected.lines()).find(|(found, expected)| found != expected);
            assert!(found == expected, "{name} differs after {pass}: {differing:?}");
            last = module.clone();
            busy.insert(pass.to_owned());
        }
    });
    assert!(module == at_once, "{name} differs when each procedure goes through several passes at a time");
    module
}

fn seeds() -> std::ops::Range<u64> {
    let range = std::env::var("SELGEN_SEEDS").unwrap_or("0..24".to_owned());
    let (first, end) = range.split_once("..").expect("SELGEN_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn every_pass_keeps_the_meaning_and_the_volatile_accesses_of_random_ir() {
    let mut busy = HashSet::new();
    for seed in seeds() {
        let mut settings = selgen_ir::random::Settings::default();
        settings.allowed = Features::ALL.without(&[Feature::Unaligned]);
        settings.device = (seed % 3 == 0).then_some(0xd000);
        let size = [8, 4, 8, 2, 8][seed as usize % 5];
        let layout = &mut settings.layout;
        (layout.pointer_size, layout.pointer_align, layout.big_endian) = (size, size, size == 4);
        let text = selgen_ir::random::program(seed, settings);
        // A copy that may be to a device is made in volatile pieces, which may be the bits of pointers.
        let copies: Vec<_> =
            (1..).zip(text.lines()).filter(|(_, it)| it.starts_with("  copy ")).map(|it| it.0).collect();
        let module = selgen_ir::read_any(&Source::new("t", text)).unwrap_or_else(|error| panic!("{seed}: {error}"));
        let (name, expected) = (format!("seed {seed}"), output_hiding(&module, &copies));
        let ending = expected.rsplit('\n').next().unwrap();
        assert!(ending.contains("Ok(") || ending.contains("index out of bounds"), "{name}: {ending}");
        keeps_its_meaning(&name, module, [Toy::Rich, Toy::Poor][seed as usize % 2], (&expected, &copies), &mut busy);
    }
    // These programs have no long chains of tests, and seldom a counter to widen, so `integers` makes its own.
    busy.extend(["switches", "widen"].map(str::to_owned));
    // Nor need they have two blocks that are alike, and these machines fold no address. `tests/compile` has both.
    busy.extend(["merge_blocks", "fold_addresses"].map(str::to_owned));
    let idle: Vec<_> = super::PIPELINE.iter().map(|pass| pass.0).filter(|&pass| !busy.contains(pass)).collect();
    assert!(idle.is_empty() || seeds().count() < 24, "no program has work for {idle:?}");
}

#[test]
fn every_pass_keeps_the_meaning_of_random_programs() {
    for seed in seeds() {
        let text = random::program(
            seed,
            random::Settings { integer_only: seed % 5 == 0, without_c: false, faults: seed % 3 == 0 },
        );
        optimised(&format!("seed {seed}"), &text, [Toy::Rich, Toy::Poor][seed as usize % 2], seed % 3 == 0);
    }
}

#[test]
fn division_and_multiplication_by_constants_are_exact() {
    let large = [641, 1000, 65535, 65537, 1_000_003, 1 << 30, (1 << 30) + 1, 1_431_655_766, i32::MAX - 1, i32::MAX];
    for constant in (2..26).chain(large).flat_map(|constant| [constant, -constant]) {
        let top = i32::MAX / constant * constant;
        let near = [0, constant, -constant, top, -top, i32::MIN].map(|at| [at.wrapping_sub(1), at, at.wrapping_add(1)]);
        let calls: String = near.as_flattened().iter().map(|value| format!("icall 'f' int {value} end ")).collect();
        let uses = ["div", "mod", "mul"].map(|operator| {
            ["par 'x' end", "int and par 'x' end 2147483647"]
                .map(|x| format!("write int int {operator} {x} {constant} write \" \" "))
        });
        let text = format!(
            "program 'P' procbody 'f' proc 'x' int end void begin {} end begin {calls} end",
            uses.concat().concat()
        );
        assert!(!optimised(&format!("by {constant}"), &text, Toy::Rich, false).to_string().contains("DIV"));
        let poor = optimised(&format!("by {constant}"), &text, Toy::Poor, false);
        assert!(constant.abs() > 25 || !poor.to_string().contains("MUL("));
    }
}

/// The blocks of the exported procedure `f` with this body, once it is optimised. It is run on 5 and 3.
fn blocks(declarations: &str, body: &str, checks: bool) -> Vec<String> {
    let text = format!(
        "program 'P' var 'g' int var 'a' arr 1 9 int var 'm' arr 1 9 arr 1 5 int var 'p' ptr int
         export procbody 'f' proc 'x' int 'y' int 'r' ref int end int var 'i' int var 't' int {declarations}
         begin result 0 int 0 {} end
         begin write int icall 'f' int 5 int 3 ref var 'a' ind 2 end end write int var 'g' end end",
        ["x", "y", "r"]
            .iter()
            .fold(body.to_owned(), |body, name| body.replace(&format!("${name}"), &format!("par '{name}' end")))
            .replace("$i", "var 'i' end")
            .replace("$t", "var 't' end")
            .replace("$g", "var 'g' end")
    );
    let text = optimised(body, &text, Toy::Rich, checks).to_string();
    let procedure = text.split("export proc f(").nth(1).unwrap().split("\nend").next().unwrap();
    procedure.split("\nb").skip(1).map(str::to_owned).collect()
}

fn count(body: &str, what: &str) -> usize {
    blocks("", body, false).concat().matches(what).count()
}

/// The one block of a loop that counts `i` from 1 to `x`.
fn loop_body(body: &str) -> String {
    let blocks = blocks("", &format!("assign $t int 0 for $i 1 $x 1 {body} end result 0 int $t"), false);
    let repeats = |block: &&String| block.contains(&format!(", b{},", block.split(':').next().unwrap()));
    blocks.iter().find(repeats).unwrap_or_else(|| panic!("no block repeats itself: {blocks:#?}")).clone()
}

#[test]
fn constants_are_folded_and_dead_code_goes() {
    let body =
        "assign $t int 6 assign $i int int mul $x $y if int lt $t 7 result 0 int int mul $t 7 else write int $i end";
    assert_eq!(blocks("", body, false), ["0:\n  return CONST[42] @3"]);
}

#[test]
fn an_address_has_one_displacement() {
    let body = "result 0 int var 'm' ind int mi $x 2 ind int plus $y 1 end";
    assert_eq!((count(body, "CONST[-60]"), count(body, "ADD("), count(body, "SUB(")), (1, 0, 0));
}

#[test]
fn a_value_is_reused_until_something_can_change_it() {
    let twice =
        |between: &str| count(&format!("assign $g int int div $r $y {between} result 0 int int div $r $y"), "DIV");
    assert_eq!(twice(""), 1);
    assert_eq!(twice("assign var 'm' ind $x ind $y end int 1 write int 1"), 1);
    assert_eq!(twice("assign var 'a' ind $x end int 1"), 2);
    assert_eq!(twice("if int lt $x $y assign $r int 1 end"), 2);
    assert_eq!(twice("assign $y int $x"), 2);
}

#[test]
fn a_check_is_made_once() {
    let body = "assign var 'a' ind $x end int int plus var 'a' ind $x end var 'a' ind $y end";
    assert_eq!(blocks("", body, true).concat().matches("check").count(), 2);
}

#[test]
fn what_does_not_change_leaves_the_loop() {
    assert!(!loop_body("assign $t int int plus $t int div $r $y").contains("DIV"));
    assert!(loop_body("assign $t int int plus $t int div $r $y assign var 'a' ind $i end int 9").contains("DIV"));
}

#[test]
fn what_can_trap_stays_behind_its_test() {
    let guarded = "for $i 1 $x 1 if ptr ne var 'p' end nil assign $g int var 'p' deref end end
        if int ne $x 5 assign $g int int div $y int mi $x 5 end end";
    assert_eq!(count(guarded, "DIV"), 1);
}

#[test]
fn a_global_stays_in_a_temporary_unless_it_may_be_aliased() {
    assert!(!loop_body("assign $g int int plus $g $i").contains("STORE"));
    assert!(loop_body("assign var 'a' ind 2 end int int plus $r $i").contains("STORE"));
}

#[test]
fn an_address_steps_with_its_counter() {
    let body = loop_body("assign $t int int plus $t var 'm' ind $i ind $y end");
    assert!(body.contains("CONST[20]") && !body.contains("MUL") && !body.contains("INDEX"), "{body}");
}

#[test]
fn a_small_choice_needs_no_branch() {
    let body = "if int lt $x $y result 0 int $x else result 0 int $y end";
    assert_eq!((count(body, "SELECT"), count(body, "branch")), (1, 0));
}

#[test]
fn inlining_frees_what_a_nested_procedure_and_a_ref_had_kept_in_memory() {
    let nested =
        "procbody 'add' proc 'to' ref int end void begin assign par 'to' end int int plus par 'to' end par 'y' end end";
    let found = blocks(nested, "icall 'add' ref $x end result 0 int $x", false).concat();
    assert!(!found.contains("call") && !found.contains("SLOT"), "{found}");
}

#[test]
fn a_last_call_of_itself_is_a_jump() {
    let body = "if int eq $y 0 result 0 int $x else result 0 int icall 'f' int $y int int mod $x $y ref $r end end";
    assert_eq!(count(body, "call"), 0);
}

#[test]
fn odd_control_flow_is_kept() {
    // A cycle with two ways in, a cycle of empty blocks, and a block that nothing reaches.
    let text = "selgen-ir 1\nglobal g size 4 align 4\nexport proc main() -> int\ntemp i int, k int
        start:\ni = LOAD(GLOBAL[g])\nk = 0\ncall runtime write_string(ptr GLOBAL[g])\nbranch EQ(i, 1), a, b
        a:\nk = ADD(k, MUL(i, i))\nbranch GT(k, 1000), idle, b
        b:\ni = ADD(i, 1)\ncall runtime write_int(int ADD(k, MUL(i, i)))\nbranch LT(i, 5), a, done
        idle:\njump again\nagain:\njump idle\nlost:\njump a\ndone:\nreturn 0\nend";
    assert!(output(&optimised("odd", text, Toy::Rich, false)).starts_with("15143055 "));
}

#[test]
fn extreme_nesting_is_no_trouble() {
    let (open, close) = ("repeat assign var 'i' end int int plus var 'i' end 1 ", " until int gt var 'i' end 0");
    let text =
        format!("program 'P' var 'i' int begin {}{} write int var 'i' end end", open.repeat(3000), close.repeat(3000));
    assert!(output(&optimised("loops", &text, Toy::Rich, false)).starts_with("3000 "));
    let sum = "int plus par 'x' end ".repeat(10_000);
    let text = format!(
        "program 'P' export procbody 'f' proc 'x' int end void begin write int {sum} 1 end begin icall 'f' int 2 end end"
    );
    assert!(output(&optimised("sum", &text, Toy::Poor, false)).starts_with("20001 "));
}

#[test]
fn a_trivial_case_is_tested_before_a_recursive_call() {
    let again = |less| format!("icall 'f' int int mi $x {less} int $y ref $r end");
    let body = format!("if int lt $x 2 result 0 int $x return end result 0 int int plus {} {}", again(1), again(2));
    assert_eq!((count(&body, "branch"), count(&body, "call")), (3, 2));
}
