//! What the passes know of accesses at constant offsets, and of loops among irreducible ones.

use super::wide::{body, module};

#[test]
fn a_store_beside_a_load_does_not_end_its_life() {
    let divisions = |between: &str| {
        let statements = format!(
            "temp a int, r ptr; r = ADDP(p, 4); a = DIV(LOAD(ADDP(p, 4)), n); STORE(ADDP(p, 16), a); {between}
            return ADD(a, DIV(LOAD(ADDP(p, 4)), n))"
        );
        body("", "(p ptr, q ptr, n int) -> int", &statements).matches("DIV").count()
    };
    for apart in ["STORE(p, n)", "STORE(ADDP(p, 8), n); STOREB(ADDP(p, 3), n)", "STORE(ADDP(r, 4), n)"] {
        assert_eq!(divisions(apart), 1, "{apart}");
    }
    for other in [
        "STOREB(ADDP(p, 7), n)",
        "STORE64(p, 1)",
        "STORE(r, 77)",
        "STORE(ADDP(q, 8), n); STORE(p, n)",
        "STORE(ADDP(p, 65540), n)",
        "p = ADDP(p, n); STORE(p, n)",
    ] {
        assert_eq!(divisions(other), 2, "{other}");
    }
}

#[test]
fn a_store_goes_if_it_is_overwritten_unseen() {
    let stays = |marks: &str, between: &str| {
        let statements = format!("STORE(ADDP(p, 4), 77); {between}; STORE(ADDP(p, 4), n); return");
        body("export global g size 4 align 4", &format!("(p ptr, q ptr, n int) {marks}"), &statements).contains("[77]")
    };
    for unseen in ["STORE(q, n)", "n = LOAD(ADDP(p, 8))", "STORE(q, LOAD(p))"] {
        assert!(!stays("explicit_volatile", unseen), "{unseen}");
        assert!(stays("explicit_volatile polls", unseen) && stays("", unseen), "{unseen}");
    }
    for seen in [
        "n = LOAD(q)",
        "n = LOAD(GLOBAL[g])",
        "n = LOADB(ADDP(p, 7))",
        "p = ADDP(p, n)",
        "call runtime write_string(ptr q)",
    ] {
        assert!(stays("explicit_volatile", seen), "{seen}");
    }
    let stores =
        |statements: &str| body("export global g size 4 align 4", "(n int)", statements).matches("STORE").count();
    assert_eq!(stores("STOREB(GLOBAL[g], 1); STORE(GLOBAL[g], n); return"), 1);
    assert_eq!(stores("STORE(GLOBAL[g], n); STOREB(GLOBAL[g], 1); return"), 2);
}

#[test]
fn a_natural_loop_is_improved_beside_and_around_an_irreducible_one() {
    let tangle =
        "branch LT(s, n), a, b; a:; s = ADD(s, 3); branch GT(s, 99), on, b; b:; s = XOR(s, i); branch LT(s, 50), a, on";
    let first_block = |statements: String| {
        let found = body("", "(n int, m int, s int, i int) -> int", &statements);
        found.split("; b1:").next().unwrap().to_owned()
    };
    let step = |value: &str| format!("s = ADD(s, {value}); i = ADD(i, 1); branch LT(i, n), top, done");
    let beside = format!("jump top; top:; {}; done:; {tangle}; on:; return s", step("MULH(n, m)"));
    assert!(first_block(beside).contains("MULH"));
    let around = |value: &str| first_block(format!("jump top; top:; {tangle}; on:; {}; done:; return s", step(value)));
    assert!(around("MULH(n, m)").contains("MULH"));
    // The inner cycle may never end, and the division may trap.
    assert!(!around("DIV(n, m)").contains("DIV"));
}

#[test]
fn a_record_that_is_copied_still_becomes_its_fields() {
    let run = |size: u32, statements: &str| {
        module(&format!(
            "global g size 128 align 8 (0: int 3, 4: int 4); global h size 128 align 8
            export proc f(p ptr, q ptr) noinline; slot s size 128 align 8; slot t size 128 align 8; start:
            copy SLOT[s], p size {size} align 8; {statements}; copy SLOT[t], SLOT[s] size {size} align 8; copy q, SLOT[t] size {size} align 8; return; end
            export proc main() -> int; start:; STOREP(ADDP(GLOBAL[g], 8), GLOBAL[g])
            call proc f(ptr GLOBAL[g], ptr GLOBAL[h]); call runtime write_int(int LOAD(GLOBAL[h]))
            call runtime write_int(int LOAD(ADDP(GLOBAL[h], 4))); return LOAD(LOADP(ADDP(GLOBAL[h], 8))); end"
        ))
    };
    let fields = "STORE(SLOT[s], ADD(LOAD(SLOT[s]), LOAD(LOADP(ADDP(SLOT[s], 8)))))";
    let found = run(16, fields);
    assert!(!found.contains("SLOT") && !found.contains("copy"), "{found}");
    assert_eq!(run(128, fields).matches("copy").count(), 3);
    assert!(run(16, "STORE(INDEX[4](SLOT[s], AND(LOAD(p), 1)), 9)").contains("SLOT"));
}

#[test]
fn a_load_leaves_a_loop_that_stores_beside_it() {
    let stays = |store: &str| {
        let statements = format!(
            "jump top; top:; n = SUB(n, MUL(LOAD(ADDP(p, 4)), 77)); {store}; branch GT(n, 0), top, done; done:; return"
        );
        body("", "(p ptr, q ptr, n int)", &statements).split("b1:").nth(1).unwrap().contains("LOAD")
    };
    assert!(!stays("STORE(p, n); STORE(ADDP(p, 8), n)"));
    for store in ["STOREB(ADDP(p, 7), n)", "STORE(ADDP(q, 8), n)", "STORE(p, n); p = ADDP(p, 4)"] {
        assert!(stays(store), "{store}");
    }
}
