op NUM/0 MUL/2 DIV/2 NEG/1
host cost multiply
host cost divide
host predicate has_negate
reg -> NUM cost 1
reg -> MUL(reg, reg) cost multiply
reg -> DIV(reg, reg) cost divide
reg -> NEG(reg) when has_negate cost 1
reg -> NEG(reg) cost 2
