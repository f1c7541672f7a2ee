op NUM/0 VAR/0 ADD/2
commutative ADD
reg -> NUM cost 1
reg -> VAR cost 1
reg -> ADD(reg, reg) cost 1
reg -> ADD(NUM, reg) cost 1
