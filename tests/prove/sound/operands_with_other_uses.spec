op NUM/0 ADD/2 XOR/2 DROP/1 SEQ/2 MUL/2
stmt -> DROP(reg) "nop"
stmt -> SEQ(first:stmt, second:stmt) "nop"
reg -> c:NUM cost 1 "li {out}, {c}"
reg -> ADD(a:reg, b:reg) cost 2 tie a "add {out}, {b}"
reg -> ADD(a:reg, c:NUM) when c == 1 cost 1 tie a "inc {out}"
reg -> XOR(a:reg, b:reg) cost 2 tie a "xor {out}, {b}"
reg -> XOR(a:reg, a) cost 1 "clr {out}"
reg -> MUL(_a:reg, b:reg) cost 1 "mul {out}, {b}"
