//! Every identifier in generated C has the prefix, unless C or the interface names it.

use crate::Workshop;
use crate::support::project;
use std::collections::BTreeSet;
use std::fs;

const C: &str = "break case char const continue default do else enum extern for if int long return short sizeof static \
    struct switch typedef unsigned void while define defined elif endif ifdef ifndef line";
const LIBRARY: &str = "abort free malloc ptrdiff_t size_t";
const SHARED: &str = "NODEPTR_TYPE OP_LABEL LEFT_CHILD RIGHT_CHILD STATE_LABEL";
const LBURG: &str = "allocate FUNC fatal mayrecalc syms RX u t cse x state op cost rule a p c";
const IBURG: &str = "STATE_TYPE STATEPTR_TYPE ALLOC PANIC op left right cost rule template class";
const NATIVE: &str = "STATE_TYPE ALLOC FREE_STATE PANIC NTH_CHILD CHILD_COUNT PAYLOAD IS_SYMBOL IS_INTEGER SAME_SYMBOL SYMBOL_NAME \
    ATTRIBUTE_size HAS_ATTRIBUTE_size PREDICATE_odd COST_price \
    int64_t intptr_t uintptr_t uint32_t uint64_t EOF FILE ferror fprintf fputc fputs stderr";
/// The fields of the node that a matcher brings for a client that has none.
const NODE: &str = "op kids kind payload state size_attribute";

/// The identifiers outside comments, literals and `#include`s.
fn identifiers(code: &str) -> BTreeSet<&str> {
    let (mut found, mut rest) = (BTreeSet::new(), code);
    while let Some(first) = rest.chars().next() {
        let in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '$' || c == '@';
        let length = match first {
            '/' if rest.starts_with("/*") => rest.find("*/").unwrap() + 2,
            '#' if rest.starts_with("#include") => rest.find('\n').unwrap(),
            '"' | '\'' => {
                let mut end = 1;
                while !rest[end..].starts_with(first) {
                    end += if rest[end..].starts_with('\\') { 2 } else { 1 };
                }
                end + 1
            }
            _ => rest.find(|c| !in_word(c)).unwrap().max(1),
        };
        if in_word(first) && !first.is_ascii_digit() {
            found.insert(&rest[..length]);
        }
        rest = &rest[length..];
    }
    found
}

/// Those that are not the matcher's own, nor the compiler's, nor among the `allowed`.
fn strangers<'a>(code: &'a str, allowed: &[&str]) -> Vec<&'a str> {
    let is_allowed = |word: &str| allowed.iter().any(|list| list.split_whitespace().any(|known| known == word));
    identifiers(code)
        .into_iter()
        .filter(|word| !(word.starts_with("own_") || word.starts_with("__") || is_allowed(word)))
        .collect()
}

/// Enough rules, in the form that `rule` gives them, for tables of two levels.
fn many(rule: impl Fn(usize, &str) -> String) -> String {
    (1..300).map(|number| rule(number, if number % 2 == 0 { "con: A" } else { "reg: P(reg,U(con))" })).collect()
}

#[test]
fn the_stand_ins_use_only_their_tools_names() {
    let head = "%term A=1 U=2 P=3 VREGP=4 INDIRI=5 IDLE=6\n%%\n";
    let iburg =
        format!("{head}stmt: reg = 500;\nreg: con = 501 (1);\n{}", many(|at, rule| format!("{rule} = {at} ({at});\n")));
    let lburg = format!(
        "{head}stmt: reg \"\"\nreg: con \"\" 1\nreg: INDIRI(VREGP) \"\"\n{}",
        many(|at, rule| format!("{rule} \"\" {}\n", 300 - at))
    );
    let dynamic = lburg.replace("IDLE=6", "IDLE=2000000") + "reg: U(U(reg)) \"\" 1 + 1\ncon: reg \"\" 2 + 2\n";
    let state_pointer = format!("%{{\n#include \"absent.h\"\n%}}\n{iburg}");
    let workshop = Workshop::new();
    for (text, commands, allowed) in [
        (&iburg, &["iburg", "iburg -I -T -maxcost=100000", "iburg --engine burs"][..], &[IBURG, LIBRARY][..]),
        (&state_pointer, &["iburg -I"], &[IBURG, LIBRARY]),
        (&lburg, &["lburg", "lburg --engine burs", "lburg --recalc all", "lburg --recalc all --engine burs"], &[LBURG]),
        (&dynamic, &["lburg", "lburg -T"], &[LBURG]),
    ] {
        for command in commands {
            let code = workshop.selgen(&format!("{command} -p own"), text).stdout;
            assert!(identifiers(&code).contains("own_label"), "{command}");
            assert_eq!(strangers(&code, &[allowed, &[C, SHARED]].concat()), [""; 0], "{command}");
        }
    }
}

#[test]
fn selgens_own_interface_uses_only_the_manuals_names() {
    let spec = "enum Size = byte word\nop A/0 [size: Size] U/1 P/2 T/3\ncommutative P\n\
        host predicate odd(node)\nhost cost price\n\
        named: reg -> P(x:reg, k:A) when k in 1..9 and multiple(k, 3) or k.size == word\n\
        reg -> P(x:A, y:A) when x * y > 9 and symbol(y) or odd(x)\nreg -> T(x:reg, x, reg)\n\
        reg -> U(reg) cost price\nreg -> k:A when k in 1..9 and multiple(k, 3) and k.size == byte\nreg -> con\ncon -> A\n";
    let spec = spec.to_owned() + &many(|at, rule| format!("{} cost {}\n", rule.replace(':', " ->"), 300 - at));
    let lburg = "%term A=1 U=2\n%%\nreg: A \"\"\nreg: U(reg) \"\" a != 0\n";
    let workshop = Workshop::new();
    for (text, options, more) in [
        (&*spec, "--engine dp", ""),
        (&spec, "--engine burs --assume price=1", ""),
        (lburg, "--engine dp", "a"),
        (&spec, "", ""),
        (lburg, "", "a"),
    ] {
        let code = workshop.selgen(&format!("gen - --lang c --prefix own {options}"), text).ok();
        let (before, rest) = code.split_once("#ifndef STATE_LABEL").unwrap();
        let (node, after) = rest.split_once("#endif").unwrap();
        assert_eq!(strangers(node, &[C, SHARED, NATIVE, NODE]), [""; 0], "{options}");
        assert_eq!(strangers(&[before, after].concat(), &[C, LIBRARY, SHARED, NATIVE, more]), [""; 0], "{options}");
    }
}

/// This holds for the fixed parts even where no description above brings one out.
#[test]
fn the_fixed_parts_use_only_those_names() {
    for entry in fs::read_dir(project("selgen/src/generate/c/text")).unwrap() {
        let text = fs::read_to_string(entry.unwrap().path()).unwrap().replace('$', "own_");
        let mut found = strangers(&text, &[C, LIBRARY, SHARED, LBURG, IBURG, NATIVE, NODE]);
        found.retain(|word| !word.contains('@'));
        assert_eq!(found, [""; 0]);
    }
}

#[test]
fn a_client_may_have_macros_with_everyday_names() {
    let words = "stack top index label frame depth row cells kind at root child value found goal place shared first q";
    let macros: String = words.split(' ').map(|word| format!("#define {word} 2\n")).collect();
    let workshop = Workshop::new();
    for (command, tails) in
        [("lburg -pburm", ["\"\" 2", "\"\""]), ("iburg", ["= 1 (2);", "= 2;"]), ("gen --lang c", ["= 1 (2);", "= 2;"])]
    {
        let text = format!(
            "%{{\n#include \"node.h\"\n{macros}%}}\n%term A=1 U=2\n%%\nstmt: U(reg) {}\nreg: A {}\n%%\n\
             int main(void) {{ NODEPTR_TYPE n = tree(2, tree(1, 0, 0), 0); burm_label(n);\n\
             printf(\"%d\", burm_rule(n->x.state, 1)); return finish(); }}\n",
            tails[0], tails[1]
        );
        for engine in ["dp", "burs"] {
            workshop.write("main.c", workshop.selgen(&format!("{command} --engine {engine} -"), &text).ok());
            assert_eq!(workshop.compile(&["gcc", "-std=c99", "-Wshadow"], "main.c").run("").ok(), "1");
        }
    }
}
