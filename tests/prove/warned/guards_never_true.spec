enum Cond = eq ne
op NUM/0 CMP/2 [cond: Cond]
reg -> NUM cost 2
reg -> CMP(reg, reg) cost 2
reg -> c:NUM when c in 1..=7 and multiple(c, 8) cost 1
reg -> CMP(a:NUM, b:NUM) when a < b and b < a cost 1
reg -> n:CMP(reg, reg) when n.cond != eq and n.cond != ne cost 1
