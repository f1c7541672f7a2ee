op NUM/0 NEG/1 SHL/2
host predicate has_negate
reg -> NUM cost 1
reg -> NEG(reg) when has_negate cost 1
reg -> SHL(reg, c:NUM) when c in 0..32 cost 1
