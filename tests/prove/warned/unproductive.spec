op NUM/0 NEG/1 WRAP/1
reg -> NUM cost 1
reg -> NEG(endless) cost 1
endless -> WRAP(endless)
