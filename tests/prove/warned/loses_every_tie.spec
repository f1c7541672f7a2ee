op NUM/0 NEG/1
reg -> NUM cost 1
reg -> NEG(reg) cost 1
reg -> NEG(NUM) cost 2
