enum Cond = eq ne lt
op NUM/0 CMP/2 [cond: Cond]
reg -> NUM cost 1
reg -> n:CMP(reg, reg) when n.cond != lt cost 1
