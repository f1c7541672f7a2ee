//! Refusals, inline assembly and aliases, in the text, the validator, the linker and the interpreter.

use crate::link::{CALLS_F, giving, linked, names, refusal};
use crate::*;

const REFUSED: &str = "extern no() -> int refused \"`long double` is not supported\"\n";

fn ir(text: &str) -> Module {
    module(&format!("selgen-ir 1\n{text}"))
}

fn calling(heading: &str, callee: &str) -> String {
    format!("{heading}() -> int\ntemp x int\nb:\nx = call {callee}() -> int @70\nreturn x\nend\n")
}

#[test]
fn the_text_keeps_every_field() {
    let text = r#"assembly ".globl f\nf: ret # \"x\""
extern a(int, ptr) -> (int, int8) assembly "op $0, ${1:w}, $$$4" (out r, early "{ax}", tied 0, in "r|m", immediate -5) clobbers (x1, "%a")
extern no() refused "why"
global g size 8 align 4
export alias h size 4 weak hidden group g = GLOBAL[g] + 4
export alias q = CODE[p]
proc p() noinline align 16
b:
return
end
"#;
    let first = ir(text);
    assert_eq!(module(&first.to_string()), first);
    assert!(first.assembly == [".globl f\nf: ret # \"x\""]);
    assert_eq!((first.procedures[0].align, first.procedures[0].is_never_inlined), (16, true));
    assert_eq!(first.externs[0].assembly().unwrap().operands.len(), 5);
    assert_eq!(first.globals[1].aliased().unwrap().addend, 4);
}

#[test]
fn the_builder_makes_what_the_text_does() {
    use selgen_ir::{AssemblyOperand::*, Builder, Linkage, Scalar, Signature};
    let mut builder = Builder::new("t", Layout::default());
    builder.module_assembly("nop");
    builder.assembly("op $0", &Signature::new().param(Scalar::Int), &[Input("r".into()), Immediate(2)], &["x1"]);
    builder.refusal("why", &Signature::new());
    let code = builder.procedure("p", None, &[], None);
    builder.body(code).leave(None);
    builder.symbol(code).never_inlined().align(2);
    let alias = builder.alias("q", code, 0);
    builder.symbol(alias).linkage(Linkage::Weak);
    let text = r#"assembly "nop"
extern assembly(int) assembly "op $0" (in r, immediate 2) clobbers (x1) @0
extern refusal() refused "why" @0
export alias q weak = CODE[p] @0
proc p() noinline align 2 @0
b:
return @0
end"#;
    assert_eq!(builder.finish().unwrap(), ir(text));
}

#[test]
fn mistakes_are_refused() {
    for (text, cause) in [
        ("extern a(int) assembly \"\"", "an input for each parameter"),
        ("extern a() assembly \"$1\" (immediate 1)", "has no operand 1"),
        ("extern a() assembly \"mov $x\"", "write `$$`"),
        ("extern a() assembly \"${0\" (immediate 1)", "has no `}`"),
        ("extern a(int) assembly \"\" (tied 0)", "which is no output"),
        ("extern a(int, int) -> int assembly \"\" (out r, tied 0, tied 0)", "two inputs"),
        ("extern a(int) -> int assembly \"\" (in r, out r)", "come before"),
        ("extern a(va_list) assembly \"\" (in r)", "only scalars"),
        ("extern a() assembly \"\"\nglobal g size 8 align 8 (0: ptr EXTERN[a])", "has no address"),
        ("extern global g\nexport alias a = GLOBAL[g]", "what is external"),
        ("export alias a = GLOBAL[a]", "another alias"),
        ("extern f()\nexport alias a = EXTERN[f]", "of its module"),
        ("global g size 4 align 4\nexport alias a = GLOBAL[g] + 5", "outside"),
        ("global g size 4 align 4 thread\nexport alias a = GLOBAL[g]", "`thread`"),
        ("global g size 8 align 8 (0: ptr GLOBAL[a])\nexport alias a = GLOBAL[g]", "only for the linker"),
        ("proc p() align 3\nb:\nreturn\nend", "power of two"),
    ] {
        let found = errors(&format!("selgen-ir 1\n{text}"));
        assert!(found[0].contains(cause), "{text}: {found:?}");
    }
}

#[test]
fn a_refusal_counts_only_if_it_is_reachable() {
    let (main, bad) = (giving("export proc main", "", "3"), calling("proc bad", "extern no"));
    let mut unused = ir(&format!("{REFUSED}{main}{bad}global g size 8 align 8 (0: ptr EXTERN[no])\n"));
    assert_eq!(output(&unused), "<exit 3>");
    assert_eq!((unused.settle_refusals(), &*names(&unused)), (Ok(()), "main"));

    let others = calling("export proc user", "proc bad") + &giving("export proc fine", "", "1");
    let mut exported = ir(&format!("{REFUSED}{main}{bad}{others}"));
    assert_eq!(exported.clone().settle_refusals().unwrap_err().line, 70);
    exported.drop_refused_exports();
    assert_eq!(names(&exported), "main fine");

    let mut used = ir(&format!("{REFUSED}{CALLS_F}{bad}{}", calling("export proc f", "proc bad")));
    assert_eq!(output(&used), "<t:70: error: `long double` is not supported>");
    used.drop_refused_exports();
    assert_eq!(used.settle_refusals().unwrap_err().message, "`long double` is not supported");

    let data = "global g size 8 align 8 (0: ptr EXTERN[no]) @9\n";
    let read = ir(&format!("{REFUSED}{data}{}", giving("export proc main", "", "LOAD(GLOBAL[g])")));
    assert_eq!(output(&read), "<t:9: error: `long double` is not supported>");
}

#[test]
fn what_is_inline_is_no_symbol() {
    let same = "extern f(int) -> int assembly \"\" (out r, tied 0)
        export proc f() -> int\ntemp x int\nb:\nx = call extern f(int 6) -> int\nreturn x\nend\n";
    assert_eq!(output(&linked(&[CALLS_F, same])), "<exit 6>");
    let text = "extern f() -> int assembly \"nop\" (out r)\n".to_owned() + &calling("export proc main", "extern f");
    assert!(output(&linked(&[&text, &giving("export proc f", "", "1")])).contains("does not run assembly"));
}

#[test]
fn assembly_keeps_what_it_names() {
    let named = giving("export proc one", "", "1") + &giving("proc two", "", "2") + &giving("proc call", "", "3");
    let mut module =
        linked(&[&giving("export proc main", "", "0"), &format!("assembly \"call one; call two\"\n{named}")]);
    module.internalise(|_| false);
    assert_eq!(names(&module), "main one two");
    assert!(module.procedures[1].is_exported());
}

#[test]
fn only_marked_procedures_are_spared_the_search_for_devices() {
    let reads = |name: &str| giving(&format!("export proc {name}"), "", "LOAD(CONSTP[64])");
    let [one, two] = ["one", "two"].map(|name| reads(name).replacen("-> int", "-> int explicit_volatile", 1));
    let volatiles = |module: &Module| module.to_string().matches("= volatile").count();
    let all = linked(&[&one, &two]);
    assert_eq!(volatiles(&all), 0);
    let some = linked(&[&one, &reads("three"), &two]);
    assert_eq!(volatiles(&some), 1);
}

#[test]
fn an_alias_defines_its_symbol() {
    let alias = |words: &str| format!("export alias f {words} = CODE[g]\n{}", giving("proc g", "", "5"));
    let strong = linked(&[CALLS_F, &alias(""), &giving("export proc f", "weak", "1")]);
    assert_eq!(output(&strong), "<exit 5>");
    assert!(strong.to_string().contains("call proc g()"));
    assert_eq!(output(&linked(&[CALLS_F, &alias("weak")])), "<exit 5>");
    let lost = linked(&[&alias("weak"), CALLS_F, &giving("export proc f", "", "1")]);
    assert_eq!((&*output(&lost), &*names(&lost)), ("<exit 1>", "main f"));
    assert!(refusal(&[&alias(""), &alias("")]).contains("`f` is defined twice"));
    assert!(refusal(&[&alias(""), "extern global f"]).contains("both a function and a global"));

    // The alias stays with the definition that has lost.
    let reads = "extern global a\nextern global g\n".to_owned()
        + &giving("export proc main", "", "ADD(LOAD(GLOBAL[a]), LOAD(GLOBAL[g]))");
    let weak = "export global g size 8 align 4 weak (0: int 1, 4: int 2)\nexport alias a = GLOBAL[g] + 4";
    assert_eq!(output(&linked(&[&reads, weak])), "<exit 3>");
    assert_eq!(output(&linked(&[&reads, weak, "export global g size 4 align 4 (0: int 40)"])), "<exit 42>");
}
