op NUM/0 NEG/1 ADD/2
reg -> NUM cost 1
reg -> NEG(reg) cost 1
reg -> ADD(reg, reg) cost 1
fused: reg -> ADD(reg, NEG(reg)) cost 3
