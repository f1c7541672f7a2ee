op VALUE/0 NUM/0 NEG/1 PAIR/2
value VALUE = reg
stmt -> PAIR(NEG(reg), reg) cost 1
stmt -> PAIR(reg, NEG(reg)) cost 1
stmt -> PAIR(a:reg, a) cost 1
reg -> VALUE
reg -> NUM cost 1
reg -> NEG(reg) cost 1
