op NUM/0 ADD/2 SUB/2 MUL/2
reg -> NUM cost 1
for OP in ADD SUB MUL
  reg -> OP(reg, reg) cost 1
for (OP, price) in (ADD, 1) (SUB, 3) (MUL, 3)
  reg -> OP(reg, NUM) cost price
