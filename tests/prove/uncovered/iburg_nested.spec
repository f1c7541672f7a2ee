%term NUM=1 LOAD=2 ADD=3
%%
reg: NUM = 1 (1);
reg: LOAD(ADD(reg,NUM)) = 2 (1);
reg: LOAD(NUM) = 3 (1);
reg: ADD(NUM,reg) = 4 (1);
