op NUM/0 SHL/2
reg -> NUM cost 2
reg -> SHL(reg, reg) cost 3
for n in 0 1 2
  reg -> SHL(reg, c:NUM) when n > 0 and c == n cost n
