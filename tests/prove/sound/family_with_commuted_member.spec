# For ADD the second rule only repeats the first, the other way round. For SUB it is needed.
op NUM/0 ADD/2 SUB/2
commutative ADD
reg -> NUM cost 1
for OP in ADD SUB
  reg -> OP(reg, reg) cost 1
  reg -> OP(reg, NUM) cost 1
  reg -> OP(NUM, reg) cost 1
