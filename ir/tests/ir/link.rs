//! Linking several modules into one.

use crate::*;
use selgen_ir::{link, read_all_any};

/// The files are `a`, `b` and so on. A text that is no Leader starts at line 2.
fn sources(texts: &[&str]) -> Vec<Source> {
    let whole = |text: &str| if text.starts_with("program") { text.to_owned() } else { format!("selgen-ir 1\n{text}") };
    texts.iter().zip('a'..).map(|(text, name)| Source::new(name, whole(text))).collect()
}

pub fn linked(texts: &[&str]) -> Module {
    let module = read_all_any(&sources(texts)).unwrap();
    assert_eq!(module.validate(), []);
    let again = selgen_ir::read_any(&Source::new("t", module.to_string())).unwrap();
    assert_eq!((again.to_string(), output(&again)), (module.to_string(), output(&module)));
    module
}

pub fn refusal(texts: &[&str]) -> String {
    read_all_any(&sources(texts)).map(drop).unwrap_err().to_string()
}

/// A procedure that returns a number.
pub fn giving(heading: &str, words: &str, tree: &str) -> String {
    format!("{heading}() -> int {words}\nb:\nreturn {tree}\nend\n")
}

pub const CALLS_F: &str =
    "export proc main() -> int\ntemp x int\nb:\nx = call extern f() -> int\nreturn x\nend\nextern f() -> int\n";

pub fn names(module: &Module) -> String {
    let globals = module.globals.iter().map(|it| &*it.name);
    let code = module.procedures.iter().map(|it| &*it.name).chain(module.externs.iter().map(|it| &*it.name));
    globals.chain(code).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_strong_definition_beats_a_weak_one_and_the_first_weak_one_the_others() {
    let [one, two, strong] =
        [("weak", "1"), ("weak", "2"), ("", "3")].map(|(words, n)| giving("export proc f", words, n));
    let local = giving("proc f", "", "4");
    assert_eq!(output(&linked(&[&local, CALLS_F, &one, &two])), "<exit 1>");
    let module = linked(&[&one, CALLS_F, &strong, &two]);
    assert_eq!((&*output(&module), &*names(&module)), ("<exit 3>", "main f"));
    // A module's uses of its own weak definition follow too.
    let own = format!(
        "{one}constant t size 8 align 8 (0: ptr CODE[f])\nexport proc main() -> int\ntemp x int, y int, z int\nb:
        x = call proc f() -> int\ny = call pointer (LOADP(GLOBAL[t]))() -> int\nz = call value (CODE[f], ENV[f])() -> int
        return ADD(x, ADD(y, z))\nend"
    );
    assert_eq!(output(&linked(&[&own, &strong])), "<exit 9>");
}

#[test]
fn data_is_shared_by_its_symbol_and_local_data_is_not() {
    let main = format!(
        "extern global shared\nglobal own size 4 align 4 (0: int 1)\nexport global c size 4 align 4 common
        export global w size 4 align 4 weak (0: int 50)\n{}",
        giving("export proc main", "", "ADD(ADD(LOAD(LOADP(GLOBAL[shared])), LOAD(GLOBAL[own])), LOAD(GLOBAL[w]))")
    );
    let other = "global own size 8 align 4 (4: int 20)\nexport constant shared size 8 align 8 (0: ptr GLOBAL[own] + 4)
        export global c size 16 align 2 common hidden\nexport global w size 4 align 4 common";
    let module = linked(&[&main, other]);
    assert_eq!(output(&module), "<exit 21>");
    assert!(module.to_string().contains("export global c size 16 align 4 common hidden"));
    let defined = linked(&[&main, other, "export global c size 16 align 1 \"x\""]).to_string();
    assert!(defined.contains("export global c size 16 align 4 hidden \"x\""), "{defined}");
}

#[test]
fn of_groups_with_one_name_the_first_is_kept_whole() {
    let group = |n: u32, more: &str| {
        let code = giving("export proc f", "group g", "LOAD(GLOBAL[n])");
        format!(
            "{code}export global n size 4 align 4 group g (0: int {n})\nglobal init size 1 align 1 section s group g\n{more}"
        )
    };
    let module = linked(&[CALLS_F, &group(1, ""), &group(2, &giving("export proc only_here", "group g", "0"))]);
    assert_eq!((&*output(&module), &*names(&module)), ("<exit 1>", "n init main f"));
}

#[test]
fn a_call_is_direct_where_its_types_are_the_definitions() {
    let main = "aggregate unused size 1 align 1\naggregate mine size 4 align 4 (0: int)\nextern f(aggregate mine) -> int
        extern g(int)\nextern h(ptr) weak\nextern puts(ptr) weak\nglobal v size 4 align 4 (0: int 5)\nexport proc main() -> int\ntemp x int
        b:\ncall extern g(int 1)\nx = call extern f(aggregate mine GLOBAL[v]) -> int\nreturn x
        never:\ncall extern h(ptr EXTERN[puts])\nreturn 0\nend";
    let other = "aggregate theirs size 4 align 4 (0: int)\nextern puts(ptr)\nexport proc f(p aggregate theirs) -> int
        b:\nreturn LOAD(p)\nend\nexport proc g(n int) -> int\nb:\nreturn n\nend\nexport proc h(n int)\nb:\nreturn\nend";
    let mut module = linked(&[main, other]);
    let text = module.to_string();
    assert!(
        ["call proc f(", "call proc g(", "call extern h(", "extern h(ptr) @", "extern puts(ptr) @"]
            .iter()
            .all(|it| text.contains(it)),
        "{text}"
    );
    assert_eq!(output(&module), "<exit 5>");
    module.internalise(|_| false);
    let exports: Vec<_> = module.procedures.iter().filter(|it| it.is_exported()).map(|it| &*it.name).collect();
    assert_eq!((exports, module.validate()), (vec!["main", "h"], vec![]));
}

#[test]
fn what_nothing_reaches_is_dropped() {
    let other = format!(
        "{}{}{}{}extern absent()\nglobal dead size 8 align 8 (0: ptr EXTERN[absent])\nglobal live size 8 align 8 (0: ptr CODE[by_data])
        constant init size 8 align 8 section \".init_array\" (0: ptr CODE[starter])\nexport global unused size 4 align 4
        proc outer()\nslot s size 4 align 4\nb:\ncall proc inner()\nreturn\nend\nproc inner() in outer\nb:\ncall proc outer()\nreturn\nend
        export proc handler()\nslot s size 4 align 4\nb:\nSTORE(SLOT[s], 0)\nreturn\nend",
        giving("export proc f", "", "SET(NEP(LOADP(GLOBAL[live]), CONSTP[0]))"),
        giving("proc by_data", "", "0"),
        giving("proc starter", "", "0"),
        giving("export proc spare", "", "0"),
    );
    let mut module = linked(&[CALLS_F, &other]);
    assert_eq!(names(&module), "live init unused main f by_data starter spare handler");
    module.internalise(|name| name == "handler");
    assert_eq!(names(&module), "live init main f by_data starter handler");
    assert_eq!((&*output(&module), module.slots.len(), module.validate()), ("<exit 1>", 1, vec![]));
}

#[test]
fn conflicts_are_refused_with_both_places() {
    let f = giving("export proc f", "", "0");
    let cases = [
        (&*f, &*f, "`f` is defined twice"),
        (&*f, "extern global f", "`f` is both a function and a global"),
        ("export global f size 4 align 4 weak", "extern f()", "`f` is both a global and a function"),
        ("extern global v thread", "export global v size 4 align 4", "both a thread-local global and a global"),
        (
            "export global v size 4 align 4",
            "export global v size 8 align 4 common",
            "common with 8 bytes, but is defined with 4",
        ),
    ];
    for (first, second, cause) in cases {
        let shown = refusal(&[first, &format!("\n{second}")]);
        assert!([cause, "a:2:1", "b:3:1"].iter().all(|part| shown.contains(part)), "{shown}");
    }
    let elsewhere = refusal(&[&f, &format!("file \"x.c\"\n{}", giving("export proc f", "@40", "0"))]);
    assert!(elsewhere.contains("a:2:1") && elsewhere.contains("it is defined again at x.c:40"), "{elsewhere}");
    let layouts = [Layout::default(), layout(4, true, 2)].map(|layout| module_for("selgen-ir 1", layout, true));
    let shown = link(layouts, &[]).unwrap_err().to_string();
    assert!(["different data layouts", "pointer 8", "pointer 4"].iter().all(|part| shown.contains(part)), "{shown}");
    let large = |name| format!("export global {name} size 0x30000000 align 1");
    assert!(refusal(&[&large("x"), &large("y")]).contains("limit of 1 GiB"));
    assert!(refusal(&["extern f() @2147483647", "extern f()"]).contains("more lines than the limit"));
    assert_eq!(link([], &[]).unwrap_err()[0].message(), "there is no module to link");
    let both = refusal(&["wrong", "program 'P' wrong"]);
    assert!(both.contains("a:2:1") && both.contains("b:1:"), "{both}");
}

#[test]
fn leader_and_ir_mix_and_an_error_names_its_own_file() {
    let library = "program 'L'\n\nexport procbody 'f' proc end int extern 'zero' proc end int begin
        result 0 int int div 1 icall 'zero' end end\nbegin end";
    let zero = format!("layout pointer 4 endian big align int 2 ptr 2 real 2\n{}", giving("export proc zero", "", "0"));
    let main = "program 'P' extern 'f' proc end int begin write \"go\" write int icall 'f' end end";
    let module = linked(&[&zero, library, main]);
    assert_eq!((&*output(&module), module.layout().pointer_size), ("go<b:4: error: division by zero>", 4));
    let twice = link([module_for("selgen-ir 1\nextern g() @7", module.layout(), true), module], &[]).unwrap();
    assert_eq!(output(&twice), "go<b:4: error: division by zero>");
    assert!(refusal(&[main, main]).contains("`main` is defined twice"));
}

#[test]
fn a_constant_address_is_followed_into_another_module() {
    let main = "export global port size 8 align 8\nexport proc set()\nb:\nSTOREP(GLOBAL[port], CONSTP[8])\nreturn\nend";
    let other = format!("extern global port\n{}", giving("export proc f", "", "LOADB(LOADP(GLOBAL[port]))"));
    let data = "export constant port size 8 align 8 (0: ptr 0xd020)";
    let printed = linked(&[data]).to_string().replace("selgen-ir 1", "");
    for first in [main, data, &printed] {
        assert!(linked(&[first, &other]).to_string().contains("volatile LOADB?("), "{first}");
    }
}

#[test]
fn an_export_that_a_declaration_stands_for_keeps_its_symbol() {
    let text = "selgen-ir 1\nexport global a size 4 align 4 (0: int 4)\nextern global b symbol a\n".to_owned();
    let mut module = module(&(text + &giving("export proc main", "", "LOAD(GLOBAL[b])")));
    module.internalise(|_| false);
    assert_eq!(output(&module), "<exit 4>");
}

/// A search for each symbol would not end.
#[test]
fn a_long_chain_of_modules_is_linked() {
    let part = |n: usize| {
        let text = format!("selgen-ir 1\nextern f{}()\nexport proc f{n}()\nb:\ncall extern f{0}()\nreturn\nend", n + 1);
        module(&format!("{text}\nexport proc shared() weak group g\nb:\nreturn\nend"))
    };
    let mut module = link((0..5000).map(part), &[]).unwrap();
    module.internalise(|name| name == "f1000");
    assert_eq!((module.procedures.len(), module.externs.len()), (4000, 1));
}
