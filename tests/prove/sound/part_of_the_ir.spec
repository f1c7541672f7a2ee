include ir
stmt -> STORE(reg, reg) cost 1
reg -> CONST cost 1
