op NUM/0 PAIR/2
reg -> PAIR(a:NUM, b:NUM) when a < b cost 1
reg -> PAIR(a:NUM, b:NUM) when a >= b cost 2
