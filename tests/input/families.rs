//! A family's variable may be written in braces anywhere, and a mistake in a family is reported once.

use crate::Folder;

#[test]
fn a_variable_in_braces_is_the_variable() {
    let spec = "op K/0\n\
        for (OP, N, NT, name, price, low, range, set) in (ADD, 2, r, add, 5, 3, 1..=2, {7, 8}) ('-', 2, r, sub, 6, 4, 0..1, {9})\n  \
          op {OP}/{N}\n  commutative {OP}\n  \
          {name}: {NT} -> {OP}(a:{NT}, {NT}) cost {price} * 10\n  \
          r -> {OP}(r, c:K) when c in {low} cost 1\n  \
          r -> {OP}(r, c:K) when c in {low}..6 cost 2\n  \
          r -> {OP}(r, c:K) when c in {range} or c == -{low} cost 3\n  \
          r -> {OP} r c:K when c in {set} or c in {{price}, 99} cost 4\n\
        for T in B\n  for OP in {T} NEG{T} {T}X\n    op {OP}/1\n    r -> {OP}(r) cost 7\n\
        for n in 20\n  for (set, price) in ({n}, 8)\n    r -> B(c:K) when c in set cost price - 3\n\
        r -> K";
    let folder = Folder::new();
    let trees = "ADD K K\nADD K K[3]\nADD K[5] K\nADD K K[2]\n- K K[-4]\nADD K K[8]\n- K K[6]\nB NEGB BX K\nB K[20]";
    let costs = folder.write("spec", spec).write("trees", trees).shell("selgen select spec trees --print cost").ok();
    assert_eq!(costs.split_whitespace().collect::<Vec<_>>(), ["50", "1", "2", "3", "3", "4", "4", "21", "5"]);
    assert!(folder.shell("selgen gen spec --lang c").ok().contains("#define burm_sub_RULE"));
}

#[test]
fn a_mistake_in_a_family_that_declares_is_one_error() {
    for (family, place, cause) in [
        ("for OP in ADD SUB\n  op {Op}/2", "spec:2:7", "`Op` is not a variable"),
        ("for OP in AD SU\n  op {OP}{T}/2", "spec:2:11", "`T` is not a variable"),
        ("for {OP} in ADD SUB\n  op OP/2", "spec:1:5", "expected a variable"),
        ("for OP in {ADD, SUB}\n  op OP/2", "spec:1:11", "expected a value"),
        ("for OP ADD SUB\n  op OP/2", "spec:1:8", "expected `in`"),
        ("for (OP, N) in (ADD, 2) (SUB)\n  op OP/N", "spec:1:25", "this row has 1"),
        ("for OP in ADD SUB\nop {OP}/2", "spec:1:1", "has no body"),
        ("op ADD/2 {SUB}/2", "spec:1:10", "indented under its `for`"),
    ] {
        let spec = format!("{family}\nop X/0\nr -> X\nr -> ADD(r, r)");
        Folder::new().write("spec", spec).refuses("selgen gen spec", &[place, cause]);
    }
}
