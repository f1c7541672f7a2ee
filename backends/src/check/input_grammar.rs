//! The grammar of all trees that the driver can ask a target to cover.
//!
//! An optional operator is in it if the spec covers it on temporaries, since the driver then counts on it everywhere.
//! One that is covered only with certain constants is left out: the driver asks about each such node first.

use super::missing_rules::missing_rules;
use crate::target::Target;
use crate::target::capabilities::Capabilities;
use crate::target::description::Convention;
use selgen::check::Input;
use selgen::grammar::Grammar;
use selgen::{Diagnostics, Spec};
use selgen_ir::tree::Payload;
use selgen_ir::{Op, Scalar, Type};
use selgen_operators::DriverOp;

/// The trees that a target must cover.
pub struct InputGrammar {
    /// The grammar as a spec, whose costs mean nothing. Its start symbol `stmt` derives the statements, and its other
    /// nonterminals are named after types. A temporary's or a global's payload is a symbol.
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
        let text: String = text(target);
        let own: Grammar = Grammar::clone(Spec::parse("<driver>", &text)?.grammar());
        let name = |index: usize| target.description.nonterminals[index].name.clone();
        let mut goals: Vec<(String, String)> = vec![("stmt".to_owned(), name(target.description.start))];
        goals.extend(target.types().map(|ty| (ty.to_string(), name(target.home(ty)))));
        let missing_rules: Vec<String> = missing_rules(target, &own);
        Ok(InputGrammar { input: Input::with_goals(own, grammar, &goals)?, text, goals, missing_rules })
    }
}

const INT_RANGE: &str = "-2147483648..=2147483647";

fn text(target: &Target) -> String {
    let capabilities: Capabilities<'_> = Capabilities::new(target);
    let convention: &Convention = &target.description.convention;
    let is_supported = |op: Op| !target.forbids(op) && op.value_types().all(|ty| target.has(ty));
    let comparisons = Op::ALL.iter().copied().filter(|&op| op.result() == Type::Cond && is_supported(op));
    let name = |ty: Type| if ty == Type::Void { "stmt".to_owned() } else { ty.to_string() };
    let list = |types: &[Type]| types.iter().map(|&ty| name(ty)).collect::<Vec<String>>().join(", ");
    let mut rules: Vec<String> = vec!["include ir".to_owned()];
    for &op in Op::ALL.iter().filter(|&&op| is_supported(op)) {
        let (result, operands): (String, String) = (name(op.result()), list(op.operands()));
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
                for comparison in comparisons.clone().filter(|&comparison| capabilities.has_on(op, comparison)) {
                    let tested: String = format!("{comparison}({})", list(comparison.operands()));
                    rules.push(format!("{result} -> {op}({})", operands.replacen("cond", &tested, 1)));
                }
            }
            Payload::None | Payload::Align if op.info().core || capabilities.has(op) => {
                rules.push(format!("{result} -> {op}({operands})"))
            }
            Payload::None | Payload::Align => {}
        }
    }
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
    let optional: [(bool, &str); 7] = [
        (capabilities.read_only == DriverOp::ReadOnly.into(), "ptr -> s:READONLY when symbol(s)"),
        (capabilities.tables, "stmt -> TABLE(int, l:LABEL) when l == 0"),
        (convention.frame_pointer.is_some(), "ptr -> FP"),
        (convention.frame_pointer.is_some(), "stmt -> ENTER(c:CONST) when c in 0..=2147483647"),
        (convention.frame_pointer.is_some(), "stmt -> LEAVE"),
        (target.moves_bits(), "ptr -> FTOBITS(real)"),
        (target.moves_bits() && convention.real_then_as_int, "real -> BITSTOF(ptr)"),
    ];
    rules.extend(optional.into_iter().filter(|(is_asked, _)| *is_asked).map(|(_, rule)| rule.to_owned()));
    rules.extend(super::rewrites::input_rules(target));
    for ty in target.types() {
        let (temp, suffix): (Op, &str) = (Op::temp(ty), &Scalar::of(ty).load().name()["LOAD".len()..]);
        rules.push(format!("stmt -> COPY{suffix}(a:{temp}, b:{temp}) when symbol(a) and symbol(b)"));
        if capabilities.pushes {
            rules.push(format!("stmt -> PUSH{suffix}({ty})"));
        }
    }
    rules.join("\n") + "\n"
}
