//! Tests a `rewrite` rule, which has no instruction of its own.
//!
//! Each tree becomes a procedure of its temporaries, and one program calls them all and prints a line for each result.
//! It is compiled as any program is, and the interpreter runs it too.

use super::Runner;
use super::checker::{Details, Fault};
use super::compare::{Comparison, compare};
use super::grow::{Grower, Growth, Pin, Variety};
use super::image::{Base, Datum, Image};
use super::inputs::{Chooser, FixedAddresses, is_nan};
use super::probe::Obstacle;
use super::tree::Tree;
use crate::Level;
use crate::select::reduce::Reducer;
use crate::target::Target;
use crate::target::forest::NodeId;
use selgen_ir::{Scalar, Type};
use selgen_operators::{DriverOp, Operator};
use selgen_source::{Diagnostic, Random};

/// The most trees in the program, and how many calls they have between them.
const MOST_TREES: usize = 12;
const CALLS: usize = 64;

/// What a rule's program showed.
pub struct Finding {
    /// All rules that the program was compiled with.
    pub rules: Vec<usize>,
    pub trees: usize,
    pub calls: usize,
    pub fault: Option<Fault>,
}

pub struct RewriteTest<'a> {
    pub target: &'a Target,
    pub image: &'a Image,
    pub grower: &'a Grower<'a>,
    pub random: Random,
}

#[derive(Default)]
struct Program {
    procedures: String,
    main: String,
    /// For each line of output, the tree and its inputs.
    cases: Vec<Details>,
}

/// A value as a tree of the IR.
fn literal(value: Datum, ty: Type) -> Option<String> {
    match (value.base, ty) {
        (Base::Zero, Type::Ptr) if value.offset < 0 => None,
        (Base::Zero, _) => Some(format!("{}[{}]", selgen_ir::Op::constant(ty), value.offset)),
        (Base::Image, Type::Ptr) => {
            i32::try_from(value.offset).ok().map(|offset| format!("ADDP(GLOBAL[image], {offset})"))
        }
        (Base::Image | Base::Window | Base::Callee, _) => None,
    }
}

/// Whether every convention can pass a type. An input of any other goes by way of memory.
fn is_passed(ty: Type) -> bool {
    matches!(ty, Type::Int | Type::Ptr | Type::Real)
}

/// Where the temporary with this number then waits. A procedure has read it before it stores its result.
fn waiting_place(number: usize) -> String {
    format!("ADDP(GLOBAL[image], {})", 8 * number)
}

impl RewriteTest<'_> {
    pub fn test(&mut self, rule: usize, runner: &dyn Runner) -> Result<Result<Finding, Obstacle>, Diagnostic> {
        let trees: Vec<(Tree, Vec<Type>)> = self.trees(rule);
        let mut program: Program = Program::default();
        for (number, (tree, temps)) in trees.iter().enumerate() {
            self.add(&mut program, number, tree, temps, CALLS / trees.len());
        }
        if program.cases.is_empty() {
            return Ok(Err(if trees.is_empty() { Obstacle::NoTree } else { Obstacle::NoValues }));
        }
        let text: String = format!(
            "selgen-ir 1\nglobal image size {} align 8\nconstant digits size 16 align 1 \"0123456789abcdef\"\n{}\
             proc show(at ptr, step int, count int)\nstart:\njump next\nnext:\n\
             call runtime write_char(int LOADB(ADDP(GLOBAL[digits], SHRU(LOADB(at), 4))))\n\
             call runtime write_char(int LOADB(ADDP(GLOBAL[digits], AND(LOADB(at), 15))))\n\
             at = ADDP(at, step)\ncount = ADD(count, -1)\nbranch NE(count, 0), next, done\n\
             done:\ncall runtime write_char(int 10)\nreturn\nend\n\
             export proc main() -> int\nstart:\n{}return 0\nend\n",
            self.image.end(),
            program.procedures,
            program.main
        );
        // The passes may change the tree, and without them its operands are in memory.
        for level in [Level::O0, Level::O1] {
            let Some(Comparison { rules, mut fault, lines }) = compare(self.target, runner, &text, level, Some(rule))?
            else {
                continue;
            };
            if let (Some(fault), Some((line, expected, actual))) = (&mut fault, lines) {
                fault.details.retain(|(heading, _)| *heading == "ended");
                let results = [("expected", format!("0x{expected}")), ("actual", format!("0x{actual}"))];
                let case = program.cases.get(line).into_iter().flatten().cloned();
                fault.details.splice(0..0, case.chain(results).take_while(|(_, text)| text != "0x"));
            }
            return Ok(Ok(Finding { rules, trees: trees.len(), calls: program.cases.len(), fault }));
        }
        Ok(Err(Obstacle::Unprintable("no program that was compiled for it has it".to_owned())))
    }

    /// Different trees that the rule wins on, each with the types of its temporaries.
    fn trees(&mut self, rule: usize) -> Vec<(Tree, Vec<Type>)> {
        let mut reducer: Reducer<'_> = Reducer::new(self.target);
        let pins: Vec<Option<Pin>> = self.grower.pins(rule).filter(|pin| pin.inside).map(Some).collect();
        let ends = pins.iter().zip(pins.iter().rev()).flat_map(|(&first, &last)| [first, last]);
        let attempts = ends.chain([None]).map(|pin| (pin, Variety::Plain)).chain([(None, Variety::Operands); 40]);
        let mut trees: Vec<(Tree, Vec<Type>)> = Vec::new();
        for (pin, variety) in attempts.chain([(None, Variety::Registers); 200]) {
            if trees.len() == MOST_TREES || (variety == Variety::Registers && !trees.is_empty()) {
                break;
            }
            let mut growth: Growth<'_> = Growth { random: &mut self.random, variety, temps: Vec::new(), globals: 0 };
            let Some((tree, goal)) = self.grower.grow(rule, pin, &mut growth) else { continue };
            reducer.forest.clear();
            let root: NodeId = tree.plant(&mut reducer.forest, 0, &mut Vec::new());
            let wins: bool = reducer.rewrites(root, goal).is_ok_and(|found| found.iter().any(|used| used.rule == rule));
            let is_driver_only = |node: &Tree| matches!(node.op, Operator::Driver(op) if !matches!(op, DriverOp::Branch | DriverOp::Label));
            if wins && !tree.any(&is_driver_only) && trees.iter().all(|(known, _)| *known != tree) {
                trees.push((tree, growth.temps));
            }
        }
        trees
    }

    /// Adds a tree's procedure, and so many calls of it if values can be found.
    fn add(&mut self, program: &mut Program, number: usize, tree: &Tree, temps: &[Type], calls: usize) {
        let mut fixed: FixedAddresses = FixedAddresses::default();
        let (before, first_turn): (usize, usize) = (program.cases.len(), number * calls);
        for turn in (first_turn..).take(2 * calls) {
            let mut tried: FixedAddresses = fixed.clone();
            let mut chooser: Chooser<'_> =
                Chooser::new(self.target, self.image, &mut self.random, &mut tried, turn, temps.len());
            if program.cases.len() < before + calls && call(program, &mut chooser, number, tree, temps).is_some() {
                fixed = tried;
            }
        }
        if program.cases.len() == before {
            return;
        }
        let result = |value: &str, scalar: Scalar| format!("{}(GLOBAL[image], {value})\nreturn\n", scalar.store());
        let mut body: String = match tree.ty() {
            _ if tree.is(DriverOp::Branch) => {
                let [no, yes] = ["0", "1"].map(|value| result(value, Scalar::Int));
                format!("branch {}, yes, no\nno:\n{no}yes:\n{yes}", tree.kids[0])
            }
            Type::Void => format!("{tree}\nreturn\n"),
            ty => format!("value = {tree}\n{}", result("value", Scalar::of(ty))),
        };
        for (index, value) in fixed.globals.iter().enumerate() {
            let address: String = value.and_then(|value| literal(value, Type::Ptr)).unwrap_or_default();
            body = body.replace(&format!("GLOBAL[g{index}]"), &address);
        }
        let (mut types, mut parameters, mut locals, mut loads): (Vec<&str>, Vec<String>, String, String) =
            Default::default();
        for (index, &ty) in temps.iter().enumerate() {
            if is_passed(ty) {
                types.push(ty.name());
                parameters.push(format!("t{index} {ty}"));
            } else {
                locals += &format!("temp t{index} {ty}\n");
                // A plain load could become part of the tree.
                loads += &format!("t{index} = volatile {}({})\n", Scalar::of(ty).load(), waiting_place(index));
            }
        }
        if tree.ty().is_value() {
            locals += &format!("temp value {}\n", tree.ty());
        }
        // It is called as an extern, so that it is not inlined.
        program.procedures += &format!(
            "extern case{number}({}) symbol selgen_case_{number}\n\
             export proc selgen_case_{number}({})\n{locals}start:\n{loads}{body}end\n",
            types.join(", "),
            parameters.join(", "),
        );
    }
}

/// Adds one call, and the printing of its result, if that is the same wherever the program lies in memory.
fn call(program: &mut Program, chooser: &mut Chooser<'_>, number: usize, tree: &Tree, temps: &[Type]) -> Option<()> {
    let (value, place, scalar): (Datum, Datum, Scalar) = match (tree.op, tree.ty()) {
        (Operator::Ir(op), Type::Void) => {
            let (scalar, value): (Scalar, Datum) = (Scalar::accessed_by(op)?, chooser.value(&tree.kids[1], None)?);
            (value, chooser.address(&tree.kids[0], scalar)?, scalar)
        }
        (_, Type::Void) => (chooser.value(&tree.kids[0], None)?, Datum::at(Base::Image, 0), Scalar::Int),
        (_, ty) => (chooser.value(tree, None)?, Datum::at(Base::Image, 0), Scalar::of(ty)),
    };
    if value.base != Base::Zero || is_nan(scalar.ty(), value.offset) {
        return None;
    }
    let (mut lines, mut arguments): (Vec<String>, Vec<String>) = Default::default();
    let mut case: Details = vec![("tree", tree.to_string())];
    for &(address, scalar, value) in &chooser.cells {
        lines.push(format!("{}({}, {})", scalar.store(), literal(address, Type::Ptr)?, literal(value, scalar.ty())?));
        case.extend(lines.last().map(|line| ("input", line.clone())));
    }
    for (index, (&ty, value)) in temps.iter().zip(&chooser.temps).enumerate() {
        let value: String = literal(value.unwrap_or(Datum::number(0)), ty)?;
        if is_passed(ty) {
            arguments.push(format!("{ty} {value}"));
        } else {
            lines.push(format!("{}({}, {value})", Scalar::of(ty).store(), waiting_place(index)));
        }
        case.push(("input", format!("t{index} = {value}")));
    }
    let size: u32 = chooser.target.layout().size(scalar);
    let (highest, step): (u32, i32) = if chooser.image.big_endian { (0, 1) } else { (size - 1, -1) };
    lines.push(format!("call extern case{number}({})", arguments.join(", ")));
    let first: String = literal(place.plus(highest.into()), Type::Ptr)?;
    lines.push(format!("call proc show(ptr {first}, int {step}, int {size})\n"));
    program.main += &lines.join("\n");
    program.cases.push(case);
    Some(())
}
