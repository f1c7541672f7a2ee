op VALUE/0 NEG/1 PUT/1
value VALUE = reg
stmt -> PUT(reg)
reg -> v:VALUE when symbol(v) or integer(v)
reg -> NEG(reg) cost 1
