op VALUE/0 CALL/1 STORE/2
value VALUE = reg
stmt -> STORE(reg, reg) cost 1
stmt -> STORE(reg, CALL(reg)) cost 2
stmt -> CALL(reg) cost 1
reg -> VALUE
