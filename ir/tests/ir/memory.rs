//! The interpreter's objects, and volatile accesses in the text and the builder.

use crate::*;
use selgen_ir::{Access, Builder, Device, Op, Scalar, interpret_with};

/// The statements start at line 2.
fn program(body: &str) -> String {
    format!(
        "selgen-ir 1\nexport proc main() -> int @1\ntemp p ptr, q ptr, x int, volatile int\nslot s size 8 align 8\nslot t size 8 align 8
        start:\n{}\nreturn 0\nend\nglobal a size 4 align 4 \"abcd\"\nglobal b size 4 align 4\nglobal c size 8 align 8
        proc gone() -> ptr\nslot s size 4 align 4\ns:\nreturn SLOT[s]\nend
        proc peek(p ptr) -> int\nslot s size 4 align 4\ns:\nreturn LOAD(p) @2\nend
        extern memcpy(ptr, ptr, int) -> ptr\nextern memset(ptr, int, int) -> ptr\nextern strlen(ptr) -> int
        extern malloc(int) -> ptr\nextern free(ptr)\nextern printf(ptr, ...) -> int\nstring four \"%.4s\"",
        body.lines().map(|line| format!("{line} @2\n")).collect::<String>()
    )
}

fn in_each_layout(body: &str) -> [String; 3] {
    [layout(8, false, 8), layout(4, true, 2), layout(2, false, 2)]
        .map(|it| output(&module_for(&program(body), it, true)))
}

#[test]
fn an_access_outside_its_object_stops_the_program() {
    let new = "p = call runtime new(int 5) -> ptr\nq = call runtime new(int 5) -> ptr";
    let cases = [
        ("STORE(ADDP(GLOBAL[a], 4), 9)", "an access of size 4 at offset 4 is outside its global, whose size is 4"),
        ("x = LOADB(ADDP(GLOBAL[b], -1))", "outside its global"),
        ("x = LOADB(ADDP(GLOBAL[b], -1000000001))", "outside its global"),
        ("x = volatile LOADB(ADDP(SLOT[s], 8))", "outside its slot"),
        ("STOREP(GLOBAL[c], ADDP(SLOT[s], 8))\nSTOREB(LOADP(GLOBAL[c]), 1)", "outside its slot"),
        (
            "STOREP(SLOT[t], ADDP(GLOBAL[a], 4))\ncopy GLOBAL[c], SLOT[t] size 8 align 8\nx = LOAD(LOADP(GLOBAL[c]))",
            "outside its global",
        ),
        (&format!("{new}\nx = LOAD(ADDP(p, 4))"), "outside its heap block, whose size is 5"),
        (
            &format!("{new}\ncall runtime dispose(ptr p)\nq = call runtime new(int 5) -> ptr\nx = LOAD(p)"),
            "after it was freed",
        ),
        (
            &format!("{new}\ncall extern free(ptr p)\nq = call extern malloc(int 5) -> ptr\ncall extern free(ptr p)"),
            "freed already",
        ),
        (&format!("{new}\ncall extern free(ptr ADDP(p, 8))"), "was not allocated"),
        (
            "p = call proc gone() -> ptr\nx = call proc peek(ptr p) -> int",
            "a slot is used after its procedure has returned",
        ),
        ("copy GLOBAL[a], GLOBAL[c] size 8 align 4", "outside its global"),
        ("call extern memcpy(ptr GLOBAL[c], ptr GLOBAL[a], int 5)", "outside its global"),
        ("call extern memset(ptr SLOT[s], int 0, int 9)", "outside its slot"),
        ("call extern memset(ptr SLOT[s], int 0, int -1)", "outside its slot"),
        ("call extern strlen(ptr GLOBAL[a])", "at offset 4 is outside its global"),
        ("call runtime write_string(ptr GLOBAL[a])", "outside its global"),
        ("x = LOAD(CONSTP[0xd020])", "no device is at the address 0xd020"),
        ("STOREB(CONSTP[0x20], 1)", "no device is at the address 0x20"),
        ("x = LOAD(CONSTP[0])", "nil pointer"),
    ];
    for (body, cause) in cases {
        for found in in_each_layout(body) {
            assert!(found.starts_with("<t:2: error: ") && found.contains(cause), "{body}: {found}");
        }
    }
    let far = run(&program("x = LOAD(INDEX[4](GLOBAL[a], 0x40000000))"));
    assert!(far.contains("at offset 4294967296 is outside its global"), "{far}");
}

#[test]
fn a_pointer_may_leave_its_object_and_be_copied_in_pieces() {
    let bytes: String = (0..8).map(|at| format!("STOREB(ADDP(SLOT[t], {at}), LOADB(ADDP(SLOT[s], {at})))\n")).collect();
    let body = format!(
        "STOREP(GLOBAL[c], ADDP(GLOBAL[a], -1000000000))\np = ADDP(LOADP(GLOBAL[c]), 1000000000)\nSTOREP(SLOT[s], p)
        STOREP(SLOT[t], GLOBAL[b])\n{bytes}check EQP(LOADP(SLOT[t]), GLOBAL[a]) else bounds
        call extern printf(ptr GLOBAL[four], ptr LOADP(SLOT[t]))"
    );
    assert_eq!(in_each_layout(&body), ["abcd"; 3]);
}

/// Each pointer is stored as an `int`, so its block must be found from its address. A search of all would not end.
#[test]
fn a_long_list_may_be_linked_by_copied_words() {
    let text = "selgen-ir 1\nexport proc main() -> int\ntemp p ptr, q ptr, n int\nslot head size 4 align 4
        start:\nSTOREP(SLOT[head], CONSTP[0])\nn = 0\njump grow
        grow:\nq = call runtime new(int 4) -> ptr\ncall runtime dispose(ptr q)\np = call runtime new(int 4) -> ptr
        STORE(p, LOAD(SLOT[head]))\nSTOREP(SLOT[head], p)\nn = ADD(n, 1)\nbranch LT(n, 100000), grow, walk
        walk:\nq = LOADP(p)\ncall runtime dispose(ptr p)\np = q\nn = SUB(n, 1)\nbranch NEP(p, CONSTP[0]), walk, done
        done:\ncall runtime write_int(int n)\nreturn 0\nend";
    assert_eq!(output(&module_for(text, layout(4, true, 2), true)), "0");
}

#[test]
fn numbers_may_be_hexadecimal_or_unsigned() {
    let text = "selgen-ir 0x1\nglobal g size 0x10 align 0X8\nproc one() -> real\nb:\nreturn 1.0\nend\nproc two() -> real\nb:\nreturn 2.\nend
        export proc main() -> int\ntemp x real\ns:\nx = CONSTF[0xbff8000000000000]\ncall runtime write_real(real x)
        STORE(INDEX[0x4](GLOBAL[g], 0x3), ADD(4294967295, CONST[0xFFFFFFe0]))
        switch LOAD(ADDP(GLOBAL[g], 0xc)), 0xffffffdf: yes, -0x22: no else no\nyes:\nreturn 0x1e @0x10\nno:\nreturn 1\nend";
    assert_eq!(run(text), "-1.500000<exit 30>");
    assert_eq!(errors(&program("x = 4294967296")), ["7: 4294967296 does not fit an `int`"]);
    assert_eq!(errors(&program("x = -0x80000001")), ["7: -2147483649 does not fit an `int`"]);
    assert_eq!(errors(&program("p = CONSTP[0x10000000000000000]")), ["7: this number is out of range"]);
}

#[test]
fn volatile_is_still_a_name() {
    let body =
        "volatile = 3\nx = volatile\nvolatile STORE(SLOT[s], ADD(volatile, x))\nvolatile = volatile LOAD(SLOT[s])
        call runtime write_int(int volatile)";
    let printed = module(&program(body)).to_string();
    assert_eq!((run(&printed), printed.matches("volatile ").count()), ("6".to_owned(), 2));
    assert_eq!(module(&printed).to_string(), printed);
}

#[test]
fn a_wrong_volatile_access_is_refused() {
    let cases = [
        ("x = ADD(volatile LOAD(p), 1)", "a volatile access is a statement of its own"),
        ("x = volatile LOADP(p)", "the temporary is `int`, not `ptr`"),
        ("x = volatile LOAD(x)", "expected `ptr`, but TEMP gives `int`"),
        ("volatile STOREF(p, x)", "expected `real`, but TEMP gives `int`"),
        ("x = volatile NEG(x)", "expected a load, such as `LOAD`, found `NEG`"),
    ];
    for (body, message) in cases {
        assert_eq!(errors(&program(body)), [format!("7: {message}")]);
    }
}

#[test]
fn a_pointer_that_may_be_nil_is_no_device() {
    let count = |body: &str| module(&program(body)).to_string().matches("volatile").count();
    assert_eq!(count("p = CONSTP[0]\np = GLOBAL[a]\nx = LOAD(p)\nq = CONSTP[8]\nSTOREP(GLOBAL[c], q)"), 0);
    assert_eq!(count("p = CONSTP[0]\nx = LOAD(ADDP(p, 0xd020))"), 1);
    assert_eq!(count("p = CONSTP[0]\nq = GLOBAL[a]\nq = ADDP(p, 0xd020)\nx = LOAD(q)"), 1);
}

#[test]
fn the_builder_makes_volatile_accesses() {
    struct Log(Vec<(bool, Scalar, u64)>);
    impl Device for Log {
        fn load(&mut self, address: u64, _: Scalar) -> Option<u64> {
            Some(address)
        }
        fn watch(&mut self, access: Access) {
            self.0.push((access.is_store, access.scalar, access.value));
        }
    }
    let mut builder = Builder::new("t", Layout::default());
    let (global, main) = (builder.global("g", 4, 4, &[]), builder.export("main", &[], Some(Scalar::Int)));
    let mut body = builder.body(main);
    let (temp, port, to, from) =
        (body.temp(Scalar::Int), body.pointer(0x1234), body.global_address(global), body.global_address(global));
    let value = body.apply(Op::LoadB, [port]);
    body.volatile_store(Scalar::Int, to, value);
    body.volatile_load(temp, Scalar::Byte, from);
    let result = body.read(temp);
    body.leave(Some(result));
    let mut log = Log(Vec::new());
    assert_eq!(interpret_with(&builder.finish().unwrap(), &mut Vec::new(), &mut log).unwrap(), 0x34);
    assert_eq!(log.0, [(false, Scalar::Byte, 0x34), (true, Scalar::Int, 0x34), (false, Scalar::Byte, 0x34)]);
}
