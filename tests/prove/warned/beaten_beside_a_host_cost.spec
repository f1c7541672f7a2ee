op NUM/0 NEG/1
host cost price
reg -> NUM cost 1
reg -> NEG(reg) cost price
reg -> NEG(reg) cost 2
reg -> NEG(NUM) cost 4
