op NUM/0 PAIR/2
reg -> PAIR(a:NUM, b:NUM) when a + b in 0..=510 cost 1
