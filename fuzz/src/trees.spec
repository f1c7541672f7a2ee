# The operators of the seeds, and one for each corner of the trees' syntax.
enum Width = byte word
op const/0 '@'/1 '+'/2 '='/2 CONST/0 REG/0 ADD/2 LOAD/1[width: Width, offset: int] SELECT/3 'a b'/1 'é'/0
commutative ADD '+'
leaf const

for LEAF in const CONST REG 'é'
  reg -> LEAF cost 1
for UNARY in '@' LOAD 'a b'
  reg -> UNARY(reg) cost 2
for BINARY in '+' '=' ADD
  reg -> BINARY(reg, reg) cost 2
  reg -> BINARY(a:reg, a) cost 1
reg -> ADD(reg, c:CONST) when c * 3 in -8..=8 or pow2(c)
reg -> l:LOAD(reg) when l.width == word and multiple(l.offset, 2)
reg -> SELECT(reg, reg, reg) cost 3
