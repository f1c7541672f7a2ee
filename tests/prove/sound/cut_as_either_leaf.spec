op VALUE/0 FVALUE/0 NUM/0 LOAD/1 FADD/2 SHL/2 CMP/2 BRANCH/1 FPUT/1 PICK/2
value VALUE = reg
value FVALUE = freg
stmt -> BRANCH(CMP(reg, reg)) cost 1
stmt -> FPUT(freg) cost 1
reg -> VALUE
reg -> SHL(reg, NUM) cost 1
reg -> LOAD(reg) cost 1
freg -> FVALUE
freg -> LOAD(reg) cost 1
freg -> FADD(freg, freg) cost 1
freg -> PICK(CMP(reg, reg), freg) cost 1
