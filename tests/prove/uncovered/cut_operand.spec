op VALUE/0 LOAD/1 ADD/2
value VALUE = reg
reg -> ADD(reg, source) cost 1
reg -> VALUE
source -> reg
source -> LOAD(reg)
