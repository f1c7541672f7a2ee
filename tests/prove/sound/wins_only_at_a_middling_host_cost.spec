op NUM/0 NEG/1
host cost price
reg -> NEG(twice) cost 0
reg -> NEG(NUM) cost 8
reg -> NUM cost 1
reg -> NEG(reg) cost 20
twice -> NUM cost price
