op INT/0 REAL/0 LOAD/1 ADD/2 FADD/2 FSUB/2 LESS/2 SELECT/3 RET/1
stmt -> RET(gpr) cost 1
stmt -> RET(xm) cost 1
gpr -> INT cost 1
gpr -> ADD(gpr, gpr) cost 1
gpr -> SELECT(cond, gpr, gpr) cost 1
cond -> gpr cost 1
cond -> LESS(gpr, gpr) cost 1
xmm -> REAL cost 1
xmm -> LOAD(gpr) cost 2
xm -> xmm
xm -> LOAD(gpr) cost 1
xmm -> FADD(xmm, xm) cost 1
xmm -> FSUB(xmm, xm) cost 1
