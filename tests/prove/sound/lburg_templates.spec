%term NUM=1 ADD=2 DIV=3 PUT=4
%%
stmt: PUT(reg) "# put\n" 1
stmt: PUT(ADD(reg,one)) "inc %0\n" memop(a)
one: NUM "1" range(a, 1, 1)
con: NUM "%a"
reg: con "li %c,%0\n" 1
small: con "%0" range(a, 0, 31)
reg: ADD(reg,small) "?addq %c,%1\n" 1
reg: ADD(reg,reg) "?add %c,%1\n" 1
reg: DIV(reg,reg) "idiv %1\n" 9
reg: DIV(reg,con) "never\n" LBURG_MAX
