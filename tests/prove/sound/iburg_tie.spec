%term NUM=1 NEG=2
%%
reg: NUM = 1 (1);
reg: NEG(reg) = 2 (1);
reg: NEG(NUM) = 3 (2);
