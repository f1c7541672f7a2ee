op NUM/0 NEG/1
host predicate fast
reg -> NUM cost 1
reg -> NEG(reg) cost 9
reg -> NEG(reg) when fast cost 1
reg -> NEG(reg) when fast cost 2
