op NUM/0 PAIR/2
reg -> PAIR(a:NUM, b:NUM) when a + b < 1000 cost 1
