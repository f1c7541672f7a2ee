op NUM/0 ADD/2 SUB/2 LOAD/1 STORE/2
stmt -> STORE(a:reg, b:reg) cost 1 "st {b}, ({a})"
reg -> c:NUM when c in -128..=127 cost 1 "li {out}, {c}"
reg -> ADD(a:reg, b:reg) cost 1 "add {out}, {a}, {b}"
reg -> SUB(a:reg, c:NUM) cost 1 "subi {out}, {a}, {c}"
reg -> LOAD(c:NUM) cost 1 "ld {out}, {c}"
