//! Which accesses are to constant addresses, when those travel by casts, blocks, data and calls.

use crate::*;
use selgen_ir::{Device, Scalar, interpret_with};

fn program(body: &str) -> String {
    format!(
        "selgen-ir 1\nexport proc main(n int, argv ptr) -> int\ntemp p ptr, q ptr, x int, w int64\nslot s size 32 align 8
        start:\n{body}\nreturn 0\nend\nglobal g size 8 align 8\nglobal h size 8 align 8\nconstant to_h size 8 align 8 (0: ptr GLOBAL[h])
        constant port size 8 align 8 (0: ptr 0xd020)\nconstant code size 8 align 8 (0: ptr CODE[same])
        aggregate one size 8 align 8\nproc same(p ptr) -> ptr\nb:\nreturn p\nend
        proc two() -> (ptr, ptr)\nb:\nreturn GLOBAL[g], CONSTP[8]\nend
        proc first(...) -> ptr\ntemp p ptr\nslot l size 32 align 8\nb:\ncall builtin va_start(ptr SLOT[l])
        p = call builtin va_arg(ptr SLOT[l]) -> ptr\nreturn p\nend
        proc copied(p aggregate one) -> aggregate one\nb:\nreturn p\nend"
    )
}

#[test]
fn a_constant_address_is_followed_and_nothing_else() {
    let (surely, perhaps, never) = ("volatile LOADB(", "volatile LOADB?(", "");
    let cases = [
        ("p = ADDP64(CONSTP[8], w)", surely),
        ("p = INDEX16[2](CONSTP[8], 1)", surely),
        ("p = ITOP(0xd020)", surely),
        ("x = 0xd020\np = I64TOP(ADD64(ZEXT32TO64(x), 4))", surely),
        ("p = I64TOP(ADD64(PTOI64(CONSTP[8]), SEXT32TO64(n)))", perhaps),
        ("STORE64(SLOT[s], PTOI64(CONSTP[8]))\np = I64TOP(LOAD64(SLOT[s]))", perhaps),
        ("jump next(CONSTP[8])\nnext(r ptr):\np = r", surely),
        ("branch EQ(n, 0), next(CONSTP[8]), next(argv)\nnext(r ptr):\np = r", perhaps),
        ("q, p = call proc two() -> (ptr, ptr)", surely),
        ("p, q = call proc two() -> (ptr, ptr)", never),
        ("p = LOADP(GLOBAL[port])", perhaps),
        ("STOREP(GLOBAL[h], CONSTP[8])\np = LOADP(LOADP(GLOBAL[to_h]))", perhaps),
        ("p = call pointer (LOADP(GLOBAL[code]))(ptr CONSTP[8]) -> ptr", perhaps),
        ("p = call proc first(ptr CONSTP[8]) -> ptr", perhaps),
        ("p = call proc copied(aggregate one CONSTP[8]) -> aggregate one", never),
        ("p = I64TOP(AND64(ADD64(PTOI64(SLOT[s]), 7), -8))", never),
        ("w = 8\nw = ADD64(w, PTOI64(GLOBAL[g]))\np = I64TOP(w)", never),
        ("p = I64TOP(ADD64(LOAD64(argv), 8))", never),
        ("p = ITOP(ADD(n, 8))", never),
        ("p = ADDP(CONSTP[0], n)", surely),
        ("p = CONSTP[0]", perhaps),
        ("q = CONSTP[0]\np = ADDP(q, 4)", perhaps),
        ("STOREP(argv, BLOCKADDR[next])\ncomputed LOADP(argv), next\nnext:\np = LOADP(argv)", never),
    ];
    for (body, expected) in cases {
        let text = module(&program(&format!("{body}\nSTOREB(GLOBAL[g], LOADB(p))"))).to_string();
        let found = [surely, perhaps].into_iter().find(|mark| text.contains(mark)).unwrap_or(never);
        assert_eq!(found, expected, "{body}");
    }
}

/// Memory at the addresses below 32, which logs each access.
struct Log {
    bytes: [u8; 32],
    layout: Layout,
    seen: Vec<(u64, u32)>,
}

impl Log {
    fn places(&mut self, address: u64, scalar: Scalar) -> Vec<usize> {
        let size = self.layout.size(scalar);
        self.seen.push((address, size));
        let places = (address as usize..).take(size as usize).collect::<Vec<_>>();
        if self.layout.big_endian { places.into_iter().rev().collect() } else { places }
    }
}

impl Device for Log {
    fn load(&mut self, address: u64, scalar: Scalar) -> Option<u64> {
        Some(self.places(address, scalar).iter().rev().fold(0, |value, &at| value << 8 | u64::from(self.bytes[at])))
    }

    fn store(&mut self, address: u64, scalar: Scalar, value: u64) -> bool {
        self.places(address, scalar).into_iter().zip(value.to_le_bytes()).for_each(|(at, byte)| self.bytes[at] = byte);
        true
    }
}

fn logged(body: &str, layout: Layout) -> (i32, Log) {
    let mut log = Log { bytes: std::array::from_fn(|at| 0x80 + at as u8), layout, seen: Vec::new() };
    (interpret_with(&module_for(&program(body), layout, true), &mut Vec::new(), &mut log).unwrap(), log)
}

#[test]
fn the_arguments_of_a_block_are_loaded_in_order_and_only_on_their_edge() {
    let body = "branch EQ(n, 1), next(LOADB(CONSTP[2]), LOADB(CONSTP[1])), next(LOADB(CONSTP[3]), 0)
        next(a int, b int):\nreturn SUB(a, b)\nnever:";
    let (status, log) = logged(body, Layout::default());
    assert_eq!((status, log.seen), (1, vec![(2, 1), (1, 1)]));
}

#[test]
fn an_unaligned_access_is_made_in_pieces_from_the_lowest_address_up() {
    for layout in [layout(8, false, 8), layout(4, true, 8), layout(2, false, 2)] {
        for (scalar, align) in Scalar::ALL.into_iter().flat_map(|scalar| [1, 2, 4].map(|align| (scalar, align))) {
            if align >= layout.align(scalar) {
                continue;
            }
            let (load, store, size) = (scalar.load(), scalar.store(), layout.size(scalar));
            let (_, log) = logged(&format!("{store}[{align}](CONSTP[20], {load}[{align}](CONSTP[4]))"), layout);
            let pieces = |start: u64| (start..start + u64::from(size)).step_by(align as usize).map(|at| (at, align));
            assert_eq!(log.seen, pieces(4).chain(pieces(20)).collect::<Vec<_>>(), "{scalar}");
            assert_eq!(log.bytes[20..][..size as usize], log.bytes[4..][..size as usize], "{scalar}");
        }
        let expected = if layout.big_endian { 0x8182 } else { 0x8281 };
        assert_eq!(logged("return LOADH[1](CONSTP[1])\nnever:", layout).0, expected);
        assert_eq!(logged("return LOADSH[1](CONSTP[1])\nnever:", layout).0, expected - 0x10000);
    }
}

#[test]
fn a_global_can_be_declared_to_hold_a_constant_address() {
    let text = program("STOREB(GLOBAL[g], LOADB(LOADP(GLOBAL[uart])))") + "\nextern global uart";
    assert!(!module(&text).to_string().contains("volatile"));
    assert!(module(&(text + " device_address")).to_string().contains("volatile LOADB?("));
}

#[test]
fn a_procedure_can_mark_its_volatile_accesses_itself() {
    let body = "(p ptr) WORD\ntemp x int\nb:\nx = volatile LOADH(p)\nSTOREB(CONSTP[8], x)\nreturn\nend";
    let text = format!(
        "selgen-ir 1\nproc c{}\nproc other{}",
        body.replace("WORD", "explicit_volatile"),
        body.replace("WORD", "")
    );
    let printed = module(&module(&text).to_string()).to_string();
    let counts = |part: &str| (part.matches("volatile LOADH").count(), part.matches("volatile STOREB").count());
    assert_eq!(printed.split("proc other").map(counts).collect::<Vec<_>>(), [(1, 0), (1, 1)]);

    let mut builder = selgen_ir::Builder::new("t", Layout::default());
    let id = builder.procedure("f", None, &[], Some(Scalar::Int));
    builder.symbol(id).explicit_volatile();
    let mut body = builder.body(id);
    let address = body.pointer(8);
    let value = body.load(Scalar::Int, address);
    body.leave(Some(value));
    assert!(builder.finish().unwrap().to_string().contains("return LOAD(CONSTP[8])"));
}
