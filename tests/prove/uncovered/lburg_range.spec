%term NUM=1 SHL=2
%%
reg: NUM "li %c,%a\n" 1
reg: SHL(reg,count) "shl %c,%0,%1\n" 1
con: NUM "%a"
count: con "%0" range(a, 0, 31)
