//! The grammar of all trees that the driver can ask a target to cover.
//!
//! It has only the types that have a home, and the operators that those homes require. An optional operator is in it if the spec covers it on temporaries, since the driver then counts on it everywhere.
//! One that is covered only with certain constants is left out: the driver asks about each such node first.

use super::missing_rules::missing_rules;
use crate::target::Target;
use crate::target::capabilities::Capabilities;
use crate::target::description::Convention;
use crate::target::forest::NodeId;
use indexmap::IndexSet;
use selgen::check::Input;
use selgen::grammar::Grammar;
use selgen::{Diagnostics, Spec};
use selgen_allocator::Value;
use selgen_ir::tree::Payload;
use selgen_ir::{Op, Scalar, Type};
use selgen_operators::{DriverOp, Operator};

/// The trees that a target must cover.
pub struct InputGrammar {
    /// The grammar as a spec, whose costs mean nothing. Its start symbol `stmt` derives the statements, and its other
    /// nonterminals are named after types, with a number for each further set of conditions. A temporary's or a
    /// global's payload is a symbol, but where copies differ by class, a `COPY` has the numbers of registers.
    pub text: String,
    /// Each nonterminal of it whose trees are roots, and the target's nonterminal that must derive them.
    pub goals: Vec<(String, String)>,
    /// The two together, as the proof of completeness takes them.
    pub input: Input,
    /// The text of each general rule that the target still lacks, with its template left to write.
    pub missing_rules: Vec<String>,
}

impl InputGrammar {
    /// The input grammar of a target that was made from `grammar`.
    pub fn new(target: &Target, grammar: &Grammar) -> Result<InputGrammar, Diagnostics> {
        let text: String = text(target, grammar);
        let own: Grammar = Grammar::clone(Spec::parse("<driver>", &text)?.grammar());
        let name = |index: usize| target.description.nonterminals[index].name.clone();
        let mut goals: Vec<(String, String)> = vec![("stmt".to_owned(), name(target.description.start))];
        goals.extend(target.types().map(|ty| (ty.to_string(), name(target.home(ty)))));
        let missing_rules: Vec<String> = missing_rules(target, &own);
        Ok(InputGrammar { input: Input::with_goals(own, grammar, &goals)?, text, goals, missing_rules })
    }
}

const INT_RANGE: &str = "-2147483648..=2147483647";

fn list(types: &[Type]) -> String {
    types.iter().map(|ty| ty.name()).collect::<Vec<&str>>().join(", ")
}

/// The rules for the IR's own operators.
fn operator_rules(capabilities: &Capabilities<'_>) -> Vec<String> {
    let target: &Target = capabilities.target;
    let is_supported = |&op: &Op| !target.forbids(op) && op.value_types().all(|ty| target.has(ty));
    let supported: Vec<Op> = Op::ALL.iter().copied().filter(is_supported).collect();
    let conditions: Vec<Op> = supported.iter().copied().filter(|op| op.result() == Type::Cond).collect();
    // Operators that take the same conditions share a nonterminal for them. The first set is that of a branch.
    let mut sets: IndexSet<Vec<Op>> = IndexSet::new();
    sets.insert(conditions.iter().copied().filter(|&op| capabilities.accepts(op)).collect());
    let set_name = |number: usize| if number == 0 { Type::Cond.to_string() } else { format!("cond{number}") };
    let mut rules: Vec<String> = Vec::new();
    for op in supported {
        let result: &str = if op.is_store() { "stmt" } else { op.result().name() };
        let operands: String = list(op.operands());
        match op.info().payload {
            Payload::Slot | Payload::Proc | Payload::Extern | Payload::Label | Payload::Bits => {}
            Payload::Int => {
                rules.push(format!("{result} -> c:{op} when c in {}..={}", op.ty().least(), !op.ty().least()))
            }
            Payload::Address => {
                let largest: i128 = ((1_i128 << (8 * target.size(Type::Ptr))) - 1).min(i64::MAX.into());
                rules.push(format!("ptr -> c:CONSTP when c in 0..={largest}"));
            }
            Payload::Temp | Payload::Global => rules.push(format!("{result} -> s:{op} when symbol(s)")),
            Payload::Scale => {
                let scales = [2, 4, 8].into_iter().filter(|&scale| capabilities.has_index(op, scale));
                rules.extend(scales.map(|scale| format!("ptr -> s:{op}({operands}) when s == {scale}")));
            }
            Payload::None if op.operands().first() == Some(&Type::Cond) => {
                let taken: Vec<Op> = conditions.iter().copied().filter(|&it| capabilities.has_on(op, it)).collect();
                if !taken.is_empty() {
                    let set: String = set_name(sets.insert_full(taken).0);
                    rules.push(format!("{result} -> {op}({})", operands.replacen("cond", &set, 1)));
                }
            }
            Payload::None | Payload::Align if capabilities.accepts(op) => {
                rules.push(format!("{result} -> {op}({operands})"))
            }
            Payload::None | Payload::Align => {}
        }
    }
    for (number, set) in sets.iter().enumerate().skip(1) {
        rules.extend(set.iter().map(|op| format!("{} -> {op}({})", set_name(number), list(op.operands()))));
    }
    rules
}

/// The rules for the accesses that step a pointer by the size of some type, for pairs, and for `LOOP`.
fn joined_rules(capabilities: &Capabilities<'_>) -> Vec<String> {
    let (target, joined, mut rules) = (capabilities.target, &capabilities.joined, Vec::<String>::new());
    let is_access = |op: &Op| (op.is_load() || op.is_store()) && joined.has_steps && capabilities.accepts(*op);
    for (op, is_before) in Op::ALL.iter().copied().filter(is_access).flat_map(|op| [(op, false), (op, true)]) {
        let steps = [-8, -4, -2, -1, 1, 2, 4, 8].into_iter().filter(|&by| capabilities.steps(op, is_before, by));
        let steps: String = steps.map(|by| by.to_string()).collect::<Vec<String>>().join(", ");
        let address: String = format!("{}(p:TEMPP, c:CONST)", Operator::from(DriverOp::step(is_before)).name());
        let guard: String = format!("when symbol(p) and c in {{{steps}}}");
        rules.extend((!steps.is_empty()).then(|| match op.operands() {
            [_, value] => format!("stmt -> {op}({address}, {value}) {guard}"),
            _ => format!("{} -> {op}({address}) {guard}", op.result()),
        }));
    }
    for ty in target.types().filter(|_| joined.has_pairs) {
        let Some([load, store]) = DriverOp::pair(ty).map(|ops| ops.map(|op| Operator::from(op).name())) else {
            continue;
        };
        let (temp, scalar): (Op, Scalar) = (Op::temp(ty), Scalar::of(ty));
        if capabilities.pairs(scalar.load(), 0) {
            rules.push(format!("stmt -> {load}(a:{temp}, b:{temp}, ptr) when symbol(a) and symbol(b)"));
        }
        if capabilities.pairs(scalar.store(), 0) {
            rules.push(format!("stmt -> {store}(ptr, {ty}, {ty})"));
        }
    }
    if joined.has_loops && capabilities.cost_of_loop(1).is_some() {
        rules.push("stmt -> n:LOOP(c:TEMP, l:LABEL) when n == 1 and symbol(c) and l == 0".to_owned());
    }
    rules
}

/// The rules for the trees that keep a type with no home, on a machine that has none for `int`.
fn narrow_rules(capabilities: &Capabilities<'_>) -> Vec<String> {
    let main: Type = capabilities.target.description.main_integer();
    let adds_byte = || {
        capabilities.cost(Type::Ptr, |forest| {
            let [pointer, byte] = [Type::Ptr, Type::Int8].map(|ty| forest.temp(ty, Value(ty.index() as u32)));
            let offset: NodeId = forest.apply(Op::Zext8To16, &[byte]);
            forest.apply(Op::AddP16, &[pointer, offset])
        })
    };
    let all: [(bool, &str); 5] = [
        (main != Type::Int, &format!("ptr -> ADDP(ptr, c:CONST) when c in {INT_RANGE}")),
        (main == Type::Int8, "int8 -> TRUNC16TO8(PTOI16(ptr))"),
        (main == Type::Int8, "int8 -> TRUNC16TO8(SHRU16(PTOI16(ptr), n:CONST16)) when n == 8"),
        (main == Type::Int8, "ptr -> I16TOP(OR16(ZEXT8TO16(int8), SHL16(ZEXT8TO16(int8), n:CONST16))) when n == 8"),
        (main == Type::Int8 && adds_byte().is_some(), "ptr -> ADDP16(ptr, ZEXT8TO16(int8))"),
    ];
    all.into_iter().filter(|(is_asked, _)| *is_asked).map(|(_, rule)| rule.to_owned()).collect()
}

fn text(target: &Target, grammar: &Grammar) -> String {
    let capabilities: Capabilities<'_> = Capabilities::new(target);
    let convention: &Convention = &target.description.convention;
    let mut rules: Vec<String> = vec!["include ir".to_owned()];
    // Where the spec has taken the name of one of the IR's operators, this grammar must agree.
    for (own, known_as) in grammar.operators.iter().zip(&target.description.operators) {
        if own.name != *known_as && Operator::from_name(&own.name).is_some() {
            rules.push(format!("op {}/{}", own.name, own.arity));
        }
    }
    rules.extend(operator_rules(&capabilities));
    rules.extend(
        [
            "ptr -> SP",
            "stmt -> JUMP(l:LABEL) when l >= 0",
            "stmt -> BRANCH(cond, l:LABEL) when l == 0",
            "stmt -> CALL(ptr)",
            "stmt -> RETURN",
            &format!("stmt -> ADJUST(c:CONST) when c in {INT_RANGE} and c != 0"),
        ]
        .map(str::to_owned),
    );
    rules.extend(narrow_rules(&capabilities));
    let index: &str = if target.has(Type::Int) { "int" } else { "ZEXT8TO32(int8)" };
    let [table, relative_table, dispatch] =
        ["TABLE", "TABLEREL", "DISPATCH"].map(|op| format!("stmt -> {op}({index}, l:LABEL) when l == 0"));
    let optional: [(bool, &str); _] = [
        (capabilities.read_only == DriverOp::ReadOnly.into(), "ptr -> s:READONLY when symbol(s)"),
        (capabilities.has_driver_op(DriverOp::Got), "ptr -> s:GOT when symbol(s)"),
        (capabilities.has_driver_op(DriverOp::Relative), "ptr -> s:RELATIVE when symbol(s)"),
        (capabilities.has_driver_op(DriverOp::Thread), "ptr -> s:THREAD when symbol(s)"),
        (capabilities.has_driver_op(DriverOp::SetSp), "stmt -> SETSP(ptr)"),
        (capabilities.has_driver_op(DriverOp::Dispatch), &dispatch),
        (capabilities.has_driver_op(DriverOp::TableRel), &relative_table),
        (capabilities.tables, &table),
        (convention.frame_pointer.is_some(), "ptr -> FP"),
        (convention.frame_pointer.is_some(), "stmt -> ENTER(c:CONST) when c in 0..=2147483647"),
        (convention.frame_pointer.is_some(), "stmt -> LEAVE"),
        (target.moves_bits(), "ptr -> FTOBITS(real)"),
        (target.moves_bits() && convention.real_then_as_int, "real -> BITSTOF(ptr)"),
    ];
    rules.extend(optional.into_iter().filter(|(is_asked, _)| *is_asked).map(|(_, rule)| rule.to_owned()));
    rules.extend(super::rewrites::input_rules(&capabilities, grammar));
    rules.extend(super::classes::input_rules(target));
    rules.extend(joined_rules(&capabilities));
    if capabilities.pushes {
        rules.extend(target.types().map(|ty| format!("stmt -> {}({ty})", Operator::from(DriverOp::push(ty)).name())));
    }
    rules.join("\n") + "\n"
}
