//! Input past a limit is refused by that limit's name, once, and in 1 GiB of memory.

use crate::{Folder, each};

const CAP: &str = "ulimit -v 1048576;";

/// A family of 10^`levels` members.
fn family(levels: usize, body: &str) -> String {
    each(levels, |level| format!("{:level$}for v{level} in 0 1 2 3 4 5 6 7 8 9\n", ""))
        + &format!("{:levels$}{body}\n", "")
}

/// Values that double at each level.
fn doubling(levels: usize, first: &str, twice: &str) -> String {
    let level = |at: usize| format!(" {:at$}for (w{}) in ({})\n", "", at + 1, twice.replace('W', &format!("w{at}")));
    format!("for (w0) in ({first})\n{} {:levels$}r -> K", each(levels, level), "")
}

#[test]
fn a_spec_past_a_limit() {
    let guards = |levels| each(levels, |at| format!("guard g{}(x) = g{at}(x) and g{at}(x)\n", at + 1));
    let commuted = format!("{}r{}", "B(K, ".repeat(16), ")".repeat(16));
    let long = "x".repeat(9000);
    for (text, limit) in [
        (format!("r -> {}K", "U ".repeat(100_000)), "the depth of a pattern, which is 64"),
        (format!("r -> W {}", "K ".repeat(998) + "U K"), "the nodes of a pattern, which is 1000"),
        ("op X/1000".into(), "an operator's arity, which is 999"),
        ("r -> K cost 1000001".into(), "a rule's cost, which is 1000000"),
        (format!("r -> k:K when {}k == 0", "(".repeat(100_000)), "the depth of a guard, which is 64"),
        (format!("r -> k:K when {} == 0", vec!["k"; 100_000].join("+")), "the depth of a guard, which is 64"),
        (format!("r -> k:K when {}k == 0", "not ".repeat(100_000)), "the depth of a guard, which is 64"),
        (format!("guard g0(x) = x == 0\n{}", guards(9)), "the terms of a guard, which is 2000"),
        ("r -> k:K when k * k * k > 0".into(), "arithmetic, which is 127 bits"),
        ("r -> K\n".repeat(2_000_000), "rules after expansion, which is 100000"),
        (family(60, "r -> K"), "rules after expansion, which is 100000"),
        (family(65, "r -> K"), "the depth of families, which is 64"),
        (family(60, "op X/0"), "tokens after expansion, which is 5000000"),
        (family(4, &format!("r -> K \"{long}\"")), "bytes after expansion, which is 67108864"),
        (format!("for t in {long}\n {}", family(4, "r -> K \"{t}\"").replace('\n', "\n ")), "bytes after expansion"),
        (doubling(60, "K", "W W"), "bytes that a family adds to one statement, which is 10000"),
        (doubling(60, "K", "{W}{W}"), "bytes that a family adds to one statement"),
        (
            format!("for t in {long}\n r -> K \"{}\"", "{t}".repeat(200_000)),
            "bytes that a family adds to one statement",
        ),
        (
            format!(
                "op T/3\n{}",
                family(4, &format!("r -> T(a:T({0}, {0}, {0}), a, a)", "T(T(K,K,K), T(K,K,K), T(K,K,K))"))
                    .replace("r -> T(a:", "r -> T(b:T(a:")
                    .replace("a, a)", "a, a), b, b)")
            ),
            "named guards and repeated names stand for, which is 2000000",
        ),
        (format!("r -> B(U(K), {commuted})"), "commuted forms included, which is 100000"),
        (
            format!("r -> {}", commuted.replace('r', &format!("{}r", "U ".repeat(47)))),
            "commuted forms, which is 5000000",
        ),
        (each(66_000, |at| format!("op X{at}/0\n")) + "r -> X65999", "operators, which is 65000"),
        (each(66_000, |at| format!("n{at} -> K\n")), "nonterminals, which is 65000"),
    ] {
        let folder = Folder::new();
        folder.write("spec", format!("op K/0 U/1 B/2 W/999\ncommutative B\nr -> K\n{text}"));
        folder.refuses(&format!("{CAP} selgen gen spec"), &["over the limit on", limit, "spec:"]);
    }
}

#[test]
fn a_description_past_a_limit() {
    for (text, limit) in [
        (format!("%%\nr: {}K", "U(".repeat(100_000)), "the depth of a pattern, which is 64"),
        (format!("%%\nr: U({}K) \"\"", "K,".repeat(1000)), "the nodes of a pattern, which is 1000"),
        (format!("%%\n{}later: K \"\"", "r: later \"\"\n".repeat(200_000)), "rules, which is 100000"),
        (each(66_000, |at| format!("%term X{at}={}\n", at + 3)), "operators, which is 65000"),
        (format!("%%\n{}", each(66_000, |at| format!("n{at}: K \"\"\n"))), "nonterminals, which is 65000"),
    ] {
        let folder = Folder::new();
        folder.write("spec", format!("%term K=1 U=2\n{text}")).refuses(&format!("{CAP} selgen lburg spec"), &[limit]);
    }
}

#[test]
fn an_automaton_past_a_limit_is_refused_or_left_to_dp() {
    for (text, limit) in [
        (
            "op U/1\na -> K\nb -> K\na -> U a cost 1\nb -> U b cost 2\nb -> a cost 1000000".into(),
            "states, which is 30000",
        ),
        (format!("op W/40\nr -> K\nr -> W{}", " r".repeat(40)), "table bytes, which is 4194304"),
    ] {
        let folder = Folder::new();
        folder
            .write("spec", format!("op K/0\n{text}"))
            .refuses(&format!("{CAP} selgen gen spec --engine burs"), &[limit]);
        assert!(folder.shell(&format!("{CAP} selgen gen spec")).ok().contains("`on-demand` engine"));
    }
}

#[test]
fn includes_cannot_multiply_or_go_round() {
    let folder = Folder::new();
    for at in 0..70 {
        folder.write(&at.to_string(), format!("include \"{0}\"\ninclude \"./{0}\"\nr -> K", at + 1));
    }
    folder.write("70", "op K/0");
    assert!(folder.shell(&format!("{CAP} echo K | selgen select 10 --print table")).ok().contains(" 60(0)\n"));
    folder.refuses(&format!("{CAP} selgen gen 0"), &["the depth of includes, which is 64"]);
    folder.write("70", "include \"again\"");
    folder.refuses(&format!("{CAP} ln -s 60 again; selgen gen 50"), &["include cycle", "70:1:9"]);
}

#[test]
fn a_program_past_a_limit() {
    let half = "var arr 1 150000000 int ";
    for (text, limit) in [
        (
            format!("begin write int {}", "int neg ".repeat(1_000_000)),
            "expressions are nested deeper than the limit of 10000",
        ),
        (format!("begin {}", "loop ".repeat(1_000_000)), "statements are nested deeper than the limit of 10000"),
        (format!("var {}", "ptr ".repeat(1_000_000)), "types are nested deeper than the limit of 10000"),
        ("procbody proc end void ".repeat(100_000), "procedures are nested deeper than the limit of 10000"),
        ("var arr 0 268435456 int begin end".into(), "this variable is larger than the limit of 1 GiB"),
        (format!("procbody proc end void {half}{half} begin end begin end"), "frame is larger than the limit of 1 GiB"),
    ] {
        Folder::new()
            .write("f", format!("program 'P' {text}"))
            .refuses(&format!("{CAP} selgen compile f"), &[limit, "f:1:"]);
    }
    for text in ["global g size 1073741825 align 1", "proc p()\nslot s size 1073741825 align 1\nb:\nreturn\nend"] {
        let folder = Folder::new();
        folder
            .write("f", format!("selgen-ir 1\n{text}"))
            .refuses(&format!("{CAP} selgen compile f"), &["the limit of 1 GiB"]);
    }
}

#[test]
fn endless_errors_end() {
    for (command, text) in [("gen", "what?\n"), ("gen", "'\n"), ("lburg", "%term ?\n"), ("compile", "exit ?\n")] {
        let ran = Folder::new().write("f", text.repeat(1_000_000)).shell(&format!("{CAP} selgen {command} f"));
        assert!(ran.status == Some(1) && ran.stderr.matches("error").count() < 60, "{command} {text}");
    }
}

#[test]
fn select_streams_more_than_it_may_hold() {
    let tree = format!("const[a] # {}", "x".repeat(4000));
    let folder = Folder::new();
    folder.write("lf", format!("{tree}\n").repeat(100)).write("cr", format!("{tree}\r").repeat(100));
    folder
        .write("utf16", format!("{tree}\r\n").repeat(50).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    for (mark, file, count) in [("", "lf", 8000), ("", "cr", 8000), (r"\xff\xfe", "utf16", 4000)] {
        let select = "(ulimit -d 16384; selgen select book --goal Reg --print cost)";
        let ran = folder.shell(&format!("(printf '{mark}'; for i in {{1..80}}; do cat {file}; done) | {select}"));
        assert!(ran.ok() == "2\n".repeat(count), "{file}");
    }
}
