op NUM/0 NEG/1
reg -> NUM cost 1
