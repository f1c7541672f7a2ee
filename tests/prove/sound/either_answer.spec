op NUM/0 MUL/2
host predicate has_multiply
reg -> NUM cost 1
reg -> MUL(reg, reg) when has_multiply cost 1
reg -> MUL(reg, reg) when not has_multiply cost 30
