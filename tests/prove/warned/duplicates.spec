op NUM/0 ADD/2 SUB/2
commutative ADD
reg -> NUM cost 1
for (OP, name) in (ADD, add) (SUB, sub) (ADD, mul)
  reg -> OP(a:reg, b:reg) cost 1 "{name} {out}, {a}, {b}"
reg -> ADD(reg, NUM) cost 1
reg -> ADD(NUM, reg) cost 1
