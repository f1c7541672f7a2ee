op NUM/0 NEG/1
reg -> NUM
reg -> NEG(reg)
