//! What each part of the spec language means.

use crate::support::selgen_in;
use crate::{select, with_spec};
use selgen::Spec;
use std::fs;

fn costs(spec: &str, trees: &str) -> String {
    select(spec, "cost", &trees.replace(';', "\n")).trim_end().replace('\n', " ")
}

#[test]
fn a_guard_holds_only_where_it_is_true() {
    for (guard, expected) in [
        ("c in 1..=8", "none 0 0 none none none"),
        ("not c in 1..=8", "0 none none 0 none none"),
        ("c in ..8 and c != 0", "none 0 none none none none"),
        ("c in 8.. or symbol(c)", "none none 0 0 0 none"),
        ("not (c == 1 and false)", "0 0 0 0 0 0"),
        ("not integer(c)", "none none none none 0 0"),
        ("c * c > 0x7fff_ffff_ffff_ffff", "none none none 0 none none"),
        ("pow2(c) and log2(c) == 3", "none none 0 none none none"),
        ("pow2(c + 1)", "0 0 none 0 none none"),
        ("sext(c, 4) < 0 and zext(c, 3) == 0", "none none 0 none none none"),
        ("fits(c - 1, WIDTH)", "none 0 0 none none none"),
    ] {
        let spec =
            format!("op K/0\nr -> c:K when {guard}\nconst WIDTH = 1 + 2\nguard fits(x, bits) = x in 0..1 << bits");
        assert_eq!(costs(&spec, "K[0];K[1];K[8];K[9223372036854775807];K[x];K"), expected, "{guard}");
    }
}

#[test]
fn attributes_are_integers_or_enums() {
    let spec = "enum Cond = eq ne lt\nop CMP/1 [cond: Cond, width: int] K/0\nr -> K
        r -> c:CMP(r) when c.cond in {eq, ne} and c.width <= 32 cost 1 \"t{c.cond} {c.width / 8}\"
        r -> CMP(r) when differs(CMP.cond, 1) cost 2
        guard differs(cond, n) = cond != eq and multiple(4, n)";
    assert_eq!(
        costs(spec, "CMP[cond=ne, width=32] K;CMP[cond=ne, width=64] K;CMP[cond=eq, width=64] K;CMP K"),
        "1 2 none none"
    );
    assert_eq!(select(spec, "asm", "CMP[cond=ne, width=32] K"), "tne 4\n");
}

#[test]
fn a_repeated_name_asks_for_equal_subtrees_and_counts_each() {
    let spec = "op SET/2 ADD/2 GET/1 K/0
        s -> SET(m:r, ADD(GET(m), v:r)) cost 1 \"add {v},({m})\"
        s -> SET(r, r) cost 100
        r -> k:K cost 10 \"li {k},{out}\"
        r -> GET(r) cost 1000 \"ld ({r}),{out}\"
        r -> ADD(r, r) cost 10000
        commutative ADD";
    let trees = "SET(K[a], ADD(GET(K[a]), K[1]));SET(K[a], ADD(K[1], GET(K[a])));SET(K[a], ADD(GET(K[b]), K[1]));SET(GET K[1], ADD(GET GET K[1], K))";
    assert_eq!(costs(spec, trees), "31 31 11130 2031");
    assert_eq!(select(spec, "asm", "SET(K[a], ADD(K[1], GET(K[a])))"), "li a,R1\nli 1,R2\nadd R2,(R1)\n");
}

#[test]
fn ties_go_as_in_lburg() {
    let first = |rules: &str, tree| select(&format!("op K/0 L/0 B/2\ncommutative B\n{rules}"), "asm", tree);
    assert_eq!(first("s -> K \"first\"\ns -> K \"second\"", "K"), "first\n");
    assert_eq!(first("s -> a \"first\"\ns -> a \"second\"\na -> K", "K"), "second\n");
    assert_eq!(first("s -> a \"chain\"\na -> K\ns -> K \"direct\"", "K"), "chain\n");
    assert_eq!(first("s -> B(x:K, y:t) \"{x}{y}\"\ns -> B(L, K) \"later\"\nt -> K\nt -> L", "B(L[1], K[2])"), "21\n");
    assert_eq!(first("s -> B(x:K, y:t) \"{x}{y}\"\nt -> K", "B(K[1], K[2])"), "12\n");
}

#[test]
fn families_repeat_rules_and_declarations() {
    let spec = "op K/0
for T in I F
  op ADD{T}/2 SUB{T}/2
  for (OP, name, n, range) in (ADD, add, 1, 0..=3)
                              (SUB, \"sub.{{x}}\", -2, {4, 5})
    quick: r -> {OP}{T}(a:r, c:K) when c in range cost 3 + n tie a \"{name}{T} {c * n},{out}\"
r -> K \"li {out}\"";
    assert_eq!(select(spec, "asm", "SUBF(ADDI(K, K[3]), K[5])"), "li R1\naddI 3,R1\nsub.{x}F -10,R1\n");
    assert!(
        select(spec, "cover", "ADDF(K, K[0])")
            .starts_with("3 quick_F_ADD_add_1: r -> ADDF(a:r, c:K) when c in 0..=3 cost 4\n")
    );
}

#[test]
fn numbered_members_keep_clear_of_other_names() {
    let spec = Spec::parse("s", "op K/0\nx_2: r -> K\nfor t in \"a b\" \"c d\" \"e f\"\n  x: r -> K t").unwrap();
    assert_eq!(spec.rules().flat_map(|rule| spec.rule_name(rule)).collect::<Vec<_>>(), ["x_2", "x", "x_3", "x_4"]);
}

#[test]
fn flags_print_their_condition() {
    let spec = "op IF/1 LT/0 NOT/1 SAME/1 KEEP/1\nstart s\nnonterminal f = flags
        s -> IF(f) \"j{f} away\"
        f -> LT condition lt \"cmp\"
        f -> NOT(f) condition ge
        f -> SAME(f)
        f -> KEEP(f) \"nop\"";
    assert_eq!(select(spec, "asm", "IF SAME KEEP LT\nIF NOT LT"), "cmp\nnop\njlt away\n\ncmp\njge away\n");
}

#[test]
fn an_operator_with_no_name_goes_by_its_symbol_in_a_target_too() {
    let rule = "dreg -> CONST when CONST == 77 \"seventy {CONST},{-CONST},{out}\"";
    let folder = tempfile::tempdir().unwrap();
    let text = format!("{}\n```selgen\n{rule}\n```", selgen_specs::text("m68k").unwrap());
    fs::write(folder.path().join("spec.md"), text).unwrap();
    let program = "selgen-ir 1\nexport proc main() -> int\nstart:\n  return 77\nend";
    let code = selgen_in(folder.path(), &["compile", "--spec", "spec.md"], program).ok();
    assert!(code.contains("seventy 77,-77,%d0"), "{code}");
}

#[test]
fn no_word_is_reserved() {
    let spec = "op op/1 cost/0 when/2 start/0\nstart for
        for -> when in tie cost 1
        include: in -> op cost cost 2
        tie -> not:start when not in 1..=2 and not not == 2 cost 4
        const -> for";
    assert_eq!(costs(spec, "when op cost start[1];when op cost start[2]"), "7 none");
}

#[test]
fn a_rule_may_go_on_over_lines() {
    let spec = "op K/0\n   B/2\nr -> B(\na:r,\nc:K)\n  when c > 0\n    and c < 9   # why\n  cost 2\n\"one {a}\"\n\"two {out}\"\nr \u{2192} K \"k {out}\"";
    assert_eq!(select(spec, "asm", "B(K, K[1])"), "k R1\none R1\ntwo R2\n");
}

#[test]
fn templates_have_text_scratch_registers_labels_and_sums() {
    let spec = "op ST/2 ADD/2 K/0 REG/0
        s -> ST(a:addr, v:reg) scratch t \"{.again}: st {v},{a},{t} {{{.again}}}\"
        addr -> ADD(b:reg, c:K) \"{-c}({b})\"
        reg -> REG
        reg -> c:K \"li {out},{c >> 12},{sext(c, 12)}\"";
    assert_eq!(
        select(spec, "asm", "ST(ADD(REG[sp], K[8]), K[4095])"),
        "li R1,0,-1\n.Lagain_4: st R1,-8(sp),R2 {.Lagain_4}\n"
    );
    assert!(select(spec, "asm", "ST(ADD(REG[sp], K[x]), REG[a])").contains("st a,-x(sp)"));
}

#[test]
fn markdown_holds_the_spec_in_fences_of_any_kind() {
    let spec = "# Title\n\nr -> prose\n\n~~~ selgen\nop K/0\n~~~\n\n````text\n```selgen\nr -> K cost 0\n```\n````\n\n\
                - A list:\n\n    ````selgen\n    op U/1\n    r -> K cost 2\n    ````\n\n> ```selgen\n> r -> U r cost 3\n> ```";
    assert_eq!(costs(spec, "U K"), "5");
    let windows: Vec<u8> =
        format!("\u{FEFF}{}", spec.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(with_spec(windows, "select --print cost", "U K").ok(), "5\n");
    assert_eq!(with_spec(b"op K/0 # caf\xE9\rr\xC2\xA0->\tK cost 1", "select --print cost", "K").ok(), "1\n");
}

#[test]
fn includes_are_relative_to_their_file_and_read_once() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, text| fs::write(folder.path().join(name), text).unwrap();
    fs::create_dir(folder.path().join("a part")).unwrap();
    write("top.md", "include \"a part/rules.md\"\ninclude \"a part/../a part/ops\"\nr -> U r cost 2");
    write("a part/rules.md", "```selgen\ninclude \"ops\"\nr -> K cost 1\n```");
    write("a part/ops", "op K/0 U/1");
    let run = || selgen_in(folder.path(), &["select", "top.md", "--print", "cost"], "U K");
    assert_eq!(run().ok(), "3\n");
    write("a part/ops", "include \"../top.md\"");
    let error = run().stderr;
    assert!(
        error.contains("include cycle") && error.contains("a part/ops:1:9") && error.matches("error").count() == 1,
        "{error}"
    );
}

#[test]
fn without_a_host_its_rules_are_left_out_or_assumed() {
    let spec = "op K/0\nhost predicate fast\nhost cost size\nr -> K when fast cost 1\nr -> K when not fast cost 2\nr -> K cost size\nr -> K cost 9";
    let cost = |options: &str| with_spec(spec, format!("select --print cost {options}").trim_end(), "K");
    assert!(cost("").stdout == "9\n" && cost("").stderr.contains("leaving out 3 rules"));
    assert_eq!(cost("--assume fast=false --assume size=none").ok(), "2\n");
    assert_eq!(cost("--assume fast=true --assume size=0").ok(), "0\n");
    let refusal = with_spec(spec, "gen --engine burs", "").stderr;
    assert!(refusal.contains("come from the host") && refusal.contains("spec.md:6:1"), "{refusal}");
}
