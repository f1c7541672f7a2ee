op NUM/0 SUB/2
reg -> c:NUM cost 1 "li {out}, {c}"
reg -> SUB(a:reg, b:reg) cost 1 "sub {out}, {a}, {a}"
