//! The rules for single trees keep every value, at every width.

use super::Toy;
use crate::optimise::arithmetic;
use crate::optimise::costs::Costs;
use crate::optimise::rewrite::Rebuilder;
use crate::optimise::simplify::{Folder, greatest, simplify_legal};
use selgen_ir::random::edge;
use selgen_ir::tree::*;
use selgen_source::Random;

/// Nothing if the tree is undefined, or shows the bits of a NaN.
fn value(code: &Procedure, id: NodeId, temps: &[i64], layout: &Layout) -> Option<i64> {
    let node = code.nodes[id];
    let mut operands = [0; 3];
    for (place, &operand) in operands.iter_mut().zip(node.operands()) {
        *place = value(code, operand, temps, layout)?;
    }
    let result = match node.temp() {
        Some(temp) => temps[temp.index()],
        None if node.op.is_constant() => node.payload,
        None => evaluate(node.op, node.payload, operands).ok()?,
    };
    let ty = node.op.result();
    if node.op.family() == Family::Bitcast && node.op.ty().is_float() && float(node.op.ty(), operands[0]).is_nan() {
        return None;
    }
    Some(match ty {
        Type::Ptr => result & layout.address_mask(),
        _ if ty.is_float() && float(ty, result).is_nan() => round(ty, f64::NAN),
        _ => result,
    })
}

fn any(random: &mut Random, ty: Type, layout: &Layout) -> i64 {
    match ty {
        Type::Ptr => edge(random, Type::Int64) & layout.address_mask(),
        _ if ty.is_float() => Some(edge(random, ty)).filter(|&bits| !float(ty, bits).is_nan()).unwrap_or(0),
        _ if random.one_in(3) => random.below(4) as i64 - 1,
        _ => edge(random, ty),
    }
}

/// A tree over one temporary of each type. `ops` has the operators for each type of result.
fn tree(code: &mut Procedure, random: &mut Random, ty: Type, depth: u32, ops: &[Vec<Op>], layout: &Layout) -> NodeId {
    if ty != Type::Cond && (depth == 0 || random.one_in(5)) {
        let constant = any(random, ty, layout);
        return if random.one_in(3) { code.constant(ty, constant) } else { code.read(TempId::new(ty.index())) };
    }
    let op = random.pick(&ops[ty.index()]);
    let mut operands: Vec<_> =
        op.operands().iter().map(|&ty| tree(code, random, ty, depth.saturating_sub(1), ops, layout)).collect();
    if operands.len() == 2 && op.ty().is_integer() && random.one_in(3) {
        let constant = any(random, op.ty(), layout);
        operands[1] = code.constant(op.ty(), constant);
    }
    code.apply(op, &operands)
}

#[test]
fn a_simplified_tree_has_the_same_value() {
    use Family::*;
    // An offset that wraps is outside every object.
    let computes = |op: &Op| !op.operands().is_empty() && !op.is_load() && !matches!(op.family(), AddP | Index);
    let is_favoured = |op: &Op| matches!(op.family(), Sext | Zext | Trunc | And | Or | ShrU | Shl | Add | Set | Eq);
    let of_type = |ty| {
        let all = Op::ALL.iter().copied().filter(computes).filter(move |op| op.result() == ty);
        all.clone().chain(all.clone().filter(is_favoured)).chain(all.filter(is_favoured)).collect()
    };
    let ops: Vec<Vec<Op>> = Type::VALUES.into_iter().chain([Type::Cond]).map(of_type).collect();
    let (mut random, mut changed) = (Random(super::seeds().start), 0);
    let count = 600 * super::seeds().count();
    for _ in 0..count {
        let mut layout = Layout::default();
        layout.pointer_size = random.pick(&[2, 4, 8]);
        let mut code = Procedure { temps: Type::VALUES.to_vec(), ..Procedure::default() };
        let ty = random.pick(&Type::VALUES);
        let root = tree(&mut code, &mut random, ty, 3, &ops, &layout);
        code.blocks.push(Block { exit: Exit::Return(vec![root]), ..Block::default() });
        code.compact();
        let (old, folder) = (code.nodes.clone(), Folder { layout, globals: &[] });
        let [root, mut simple, mut legal] = [NodeId::new(old.len() - 1); 3];
        let mut rebuilder = Rebuilder::new(&code);
        rebuilder.tree(&mut code, &mut legal, |code, _, node| simplify_legal(code, node));
        let is_allowed =
            |op: Op| op.family() == Const || op.info().core && op.ty() == Type::Int && op.result() != Type::Cond;
        let is_new = |node: &&Node| !is_allowed(node.op) && old.iter().all(|it| it.op != node.op);
        assert_eq!(code.nodes.iter().find(is_new), None, "{old:?}");
        rebuilder.tree(&mut code, &mut simple, |code, _, node| folder.fold(code, node));
        changed += usize::from(code.nodes[simple].op != code.nodes[root].op);
        for _ in 0..4 {
            let temps = Type::VALUES.map(|ty| any(&mut random, ty, &layout));
            let Some(expected) = value(&code, root, &temps, &layout) else { continue };
            for new in [simple, legal] {
                assert_eq!(value(&code, new, &temps, &layout), Some(expected), "{old:?} on {temps:?}");
            }
            let most = greatest(&code, simple).filter(|_| ty.is_integer());
            assert!(most.is_none_or(|most| (0..=most).contains(&expected)), "{old:?} on {temps:?}");
        }
    }
    assert!(changed > count / 10, "{changed}");
}

/// Reduces an operator on a constant, and compares it with the operator on these values.
fn is_reduced_exactly(op: Op, constant: i64, mask: i64, values: &[i64]) {
    let (ty, layout) = (op.ty(), Layout::default());
    let mut code = Procedure { temps: vec![ty], ..Procedure::default() };
    let masked = [code.read(TempId(0)), code.constant(ty, mask)];
    let operands = [code.apply(Family::And.of(ty), &masked), code.constant(ty, constant)];
    let root = code.apply(op, &operands);
    code.blocks.push(Block { exit: Exit::Return(vec![root]), ..Block::default() });
    arithmetic::divide(&mut code, &mut Default::default(), &Costs::new(&Toy::Rich, layout));
    let is_special = matches!(constant, -1..=1) || constant == ty.least() || ty.unsigned(constant).is_power_of_two();
    assert!(is_special || op.family() == Family::Mul || code.nodes.iter().all(|node| node.op != op), "{op} {constant}");
    arithmetic::multiply(&mut code, &mut Default::default(), &Costs::new(&Toy::Poor, layout));
    for &x in values {
        let Ok(expected) = evaluate(op, 0, [x & mask, constant, 0]) else { continue };
        let mut temps = vec![x; code.temps.len()];
        for stmt in &code.blocks[0].stmts {
            let Action::Assign(temp, tree) = stmt.action else { panic!("{stmt:?}") };
            temps[temp.index()] = value(&code, tree, &temps, &layout).unwrap();
        }
        let found = value(&code, NodeId::new(code.nodes.len() - 1), &temps, &layout);
        assert_eq!(found, Some(expected), "{op}({x} & {mask}, {constant})");
    }
}

#[test]
fn division_and_multiplication_by_constants_are_exact_at_every_width() {
    use Family::*;
    let mut random = Random(1);
    for (ty, family) in Type::INTEGERS.into_iter().flat_map(|ty| [Div, Mod, DivU, ModU, Mul].map(|it| (ty, it))) {
        let edges: Vec<_> = (0..30).map(|_| edge(&mut random, ty)).collect();
        let constants: Vec<_> = if ty == Type::Int8 { (-128..128).collect() } else { (-7..30).chain(edges).collect() };
        for constant in constants.into_iter().filter(|&constant| constant != 0) {
            // The error of a reciprocal is largest just below the last multiples.
            let last = |most: i64| (ty.unsigned(most) / ty.unsigned(constant) * ty.unsigned(constant)) as i64;
            let top = !ty.least() / constant * constant;
            let places = [0, constant, ty.least(), top, top.wrapping_neg(), last(-1), random.bits() as i64];
            let values = places.map(|at| [-1, 0, 1].map(|step| ty.signed(at.wrapping_add(step))));
            for mask in [-1, !ty.least()] {
                is_reduced_exactly(family.of(ty), constant, mask, values.as_flattened());
            }
        }
    }
}
