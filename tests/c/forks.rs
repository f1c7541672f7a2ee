//! Descriptions and clients that were written for forks of iburg and lburg.

use crate::support::{Random, setting};
use crate::{C89, C99, CPP, Workshop};

const C11: &[&str] = &["gcc", "-std=c11"];

const NODE: &str = "typedef struct cell { int code; struct cell *sub[2]; STATEPTR_TYPE mark; } *NODEPTR_TYPE;\n\
    #define OP_LABEL(p) ((p)->code)\n#define LEFT_CHILD(p) ((p)->sub[0])\n#define RIGHT_CHILD(p) ((p)->sub[1])\n\
    #define STATE_LABEL(p) ((p)->mark)\n#define PANIC printf\n";
const MAIN: &str = "int main(void) {
    struct cell leaf = {1, {0, 0}, 0}, flip = {2, {0, 0}, 0};
    STATEPTR_TYPE root;
    flip.sub[0] = &leaf;
    root = burm_label(&flip);
    return printf(\"%d %d\", burm_rule(root, 1), burm_rule(STATE_LABEL(&leaf), 1)) < 0;\n}\n";

fn client(prologue: &str, trailer: &str) -> String {
    format!(
        "%{{\n#include <stdio.h>\nstatic double arena[99];\n#define ALLOC(n) ((void *)arena)\n{prologue}\n%}}\n\
         %term LEAF=1 FLIP=2\n%%\nval: LEAF = 1 (1);\nval: FLIP(val) = 2 (1);\n%%\nvoid *used = arena;\n{trailer}"
    )
}

#[test]
fn a_client_may_count_on_stateptr_type_or_declare_it() {
    let same = "typedef struct burm_state *STATEPTR_TYPE;";
    let for_both = format!("#ifndef CODE\n{same}\n#endif");
    let repeated = format!("#ifndef OTHER\n{same}\n#else\n#define STATEPTR_TYPE int\n#endif");
    for (declaration, engine, compiler) in [
        ("/* typedef int STATEPTR_TYPE; */", "dp", C89),
        ("typedef STATEPTR_TYPE mine;", "burs", C89),
        (&for_both, "dp", CPP),
        (&repeated, "dp", C11),
        (same, "dp", C89),
        ("typedef void *\nSTATEPTR_TYPE;", "dp", CPP),
        ("typedef struct { int x; } other, *STATEPTR_TYPE;", "dp", C89),
        ("#if 1\ntypedef long STATEPTR_TYPE;\n#define STATE_TYPE STATEPTR_TYPE\n#endif", "dp", C89),
        ("typedef int STATEPTR_TYPE;", "burs", C89),
        ("#define STATEPTR_TYPE int", "burs", CPP),
        ("#define STATEPTR_TYPE void *", "dp", C89),
    ] {
        let (workshop, text) = (Workshop::new(), format!("{declaration}\n{NODE}"));
        workshop.write("outer.h", "#include \"tree.h\"\n#include \"tree.h\"\n");
        workshop.write("tree.h", format!("#ifndef TREE_H\n#define TREE_H\n{text}#endif\n"));
        let [inside, included] =
            [&*text, "#include \"outer.h\""].map(|text| client(&format!("#define CODE\n{text}"), MAIN));
        workshop.selgen(&format!("iburg --engine {engine} - inside.c"), inside).ok();
        workshop.selgen(&format!("iburg --engine {engine} - main.c"), included).ok();
        workshop.compile(compiler, "-fsyntax-only inside.c");
        assert_eq!(workshop.compile(compiler, "main.c").run("").ok(), "2 1", "{declaration}");
    }
}

#[test]
fn stateptr_type_is_there_for_a_header_that_comes_later_and_for_a_client_without_trees() {
    let workshop = Workshop::new();
    workshop.selgen("iburg - main.c", client("#include \"tree.h\"", "#include \"rest.h\"\n")).ok();
    workshop.write("tree.h", format!("{NODE}STATEPTR_TYPE burm_label(NODEPTR_TYPE);\n"));
    workshop.write("rest.h", MAIN);
    assert_eq!(workshop.compile(C89, "main.c").run("").ok(), "2 1");
    let main = "int main(void) { STATEPTR_TYPE top = own_state(2, own_state(1, 0, 0), 0); return printf(\"%d\", top->cost[1]) < 0; }\n";
    workshop.selgen("iburg -p own - main.c", client("#define PANIC printf", main)).ok();
    assert_eq!(workshop.compile(C89, "main.c").run("").ok(), "2");
    assert!(!workshop.selgen("iburg", client("", "")).ok().contains("STATEPTR_TYPE"));
}

#[test]
fn each_extension_is_one_error_by_its_name() {
    let lcc816 = "%term ONE=1\n%%\n%include \"more.md\"\nstmt: ONE {\n    nop\n    %0: nop\n} 2\n%include \"most.md\"\n\
        stmt: TWO(reg) {\n%eax\n}\nreg: ONE ^{\n    if (x) { print(\"%s\"); }\n} 1\nstmt: THREE(con) \"\"\n";
    let olive = "%term A B\n%term C\n%declare<void> stmt<int x>;\n%declare<int> reg<void>;\n%%\n\
        stmt: B(reg) { $cost[0].cost = 1; }\n= {\n  $action[2]();\n};\nreg: A\n{ return 1; } = { };\n";
    let mono = "%termprefix CEE_ OP_\n%start stmt\n%%\nreg: CEE_LDC \"1\" {\n  emit();\n}\nstmt: OP_POP (reg)\nstmt: reg {\n} cost {\n}\n";
    let ml = "%term INT | PLUS\n%sig S\n%ruleprefix R_\n%%\nreg: INT = reg_INT (1);\nreg: PLUS(reg,reg) = add (1);\n";
    let bfe = "%term A=1 B=2\n%%\nreg: A # 1 # if (x) {\nreg: B(reg) # 1 # emit();\n";
    let cases: [(&str, &[&str]); 7] = [
        (lcc816, &["`%include`", "`{ … }`", "`^{ … }`"]),
        (olive, &["without a number", "`%declare`", "`{ … }`"]),
        (mono, &["`%termprefix`", "`{ … }`"]),
        (ml, &["without a number", "`%sig`", "`%ruleprefix`", "a name for a rule's number"]),
        (bfe, &["bfe"]),
        ("%term A=1\n%%\nreg: A = 1 (cost(p));\nreg: A = 2 (N + 1);\n", &["cost expression"]),
        (
            "%trem A=1\n%trem B=2\n%union {\n int x;\n}\n%%\nreg: B(A) = 1;\n",
            &["`%trem` is not a", "`%union` is not a"],
        ),
    ];
    for (text, names) in cases {
        for command in ["lburg", "iburg", "check -"] {
            let ran = Workshop::new().selgen(command, text);
            let errors: Vec<&str> = ran.stderr.lines().filter(|line| line.starts_with("error")).collect();
            let are_named =
                errors.len() == names.len() && errors.iter().zip(names).all(|(error, name)| error.contains(name));
            assert!(ran.status == Some(1) && are_named, "{text}\n{}", ran.stderr);
        }
    }
}

/// A description whose `main` runs `body`, where `reads(value)` is a node that reads a temporary with that value.
fn with_temporaries(rules: &str, body: &str) -> String {
    format!(
        "%{{\n#include \"node.h\"\n#define mayrecalc(a) ((a)->syms[RX] != 0)\n%}}\n\
         %term NUM=1 VREGP=2 INDIRI=3 ADDR=4 INDIRP=5 ADD=6\n%%\n{rules}\n%%\n\
         NODEPTR_TYPE reads(int op, NODEPTR_TYPE value) {{
            NODEPTR_TYPE node = tree(op, tree(2, 0, 0), 0);
            node->syms[RX] = (struct symbol *)allocate(sizeof (struct symbol), FUNC);
            _label(node->syms[RX]->u.t.cse = value);
            return node;
         }}
         void show(NODEPTR_TYPE node) {{
            int goal;
            _label(node);
            for (goal = 1; _ntname[goal]; goal++) printf(\"%d \", _rule(node->x.state, goal));
         }}
         int main(void) {{ {body} return finish(); }}\n"
    )
}

#[test]
fn a_temporarys_reader_takes_over_what_is_free_or_all() {
    let rules =
        "stmt: reg \"\"\nreg: INDIRI(VREGP) \"kept\"\nacc: NUM \"again\" 1\nacc: reg \"move\" 5\nstmt: acc \"\"";
    let text = with_temporaries(rules, "show(reads(3, tree(1, 0, 0))); show(tree(3, tree(2, 0, 0), 0));");
    let workshop = Workshop::new();
    for (options, compiler, expected) in [
        ("", C89, "1 2 4 1 2 4 "),
        ("--recalc all", C89, "1 2 3 1 2 4 "),
        ("--recalc=all --engine burs", C89, "1 2 3 1 2 4 "),
        ("--recalc all --engine burs", CPP, "1 2 3 1 2 4 "),
    ] {
        assert_eq!(workshop.selgen(&format!("lburg {options} - main.c"), &text).stderr, "");
        assert_eq!(workshop.compile(compiler, "main.c").run("").ok(), expected, "{options}");
    }
    let text = with_temporaries(rules, "show(reads(3, tree(3, tree(2, 0, 0), 0)));");
    workshop.selgen("lburg --recalc all --engine burs - main.c", text).ok();
    assert!(workshop.compile(C89, "main.c").run("").ok().contains("Only the dp engine can recompute operator 3"));
}

#[test]
fn both_engines_recompute_alike() {
    let body = "int op, leaf; for (op = 3; op <= 5; op += 2) for (leaf = 1; leaf <= 4; leaf *= 2) {
        NODEPTR_TYPE node = reads(op, tree(leaf, 0, 0));
        show(node); show(tree(6, node, reads(3, tree(1, 0, 0)))); show(tree(op, node, 0)); }";
    let patterns =
        ["NUM", "ADDR", "VREGP", "INDIRI(VREGP)", "INDIRP(VREGP)", "INDIRI(@)", "ADD(@,@)", "ADD(INDIRP(@),@)", "@"];
    for seed in 0..setting("SELGEN_C_BATCHES", 3) {
        let (mut random, workshop) = (Random(seed), Workshop::new());
        let mut rules = "n0: n1 \"\" 2\nn1: n2 \"\" 2\nn2: n0 \"\" 2\n".to_owned();
        for at in 0..24 {
            let pattern = patterns.get(at).copied().unwrap_or_else(|| random.pick(&patterns));
            let pattern = pattern.replace('@', &format!("n{}", random.below(3)));
            rules += &format!("n{}: {pattern} \"\" {}\n", random.below(3), random.below(4));
        }
        let [dp, burs] = ["dp", "burs"].map(|engine| {
            workshop
                .selgen(&format!("lburg --recalc all --engine {engine} - main.c"), with_temporaries(&rules, body))
                .ok();
            workshop.compile(C99, "main.c").run("").ok()
        });
        assert_eq!(dp, burs, "{rules}");
    }
}
