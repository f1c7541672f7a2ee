enum Cond = eq ne lt
op NUM/0 CMP/2 [cond: Cond, width: int]
reg -> NUM cost 1
reg -> n:CMP(a:reg, b:reg) when n.cond in {eq, ne} cost 1 "set{n.cond} {out}, {a}, {b}"
reg -> n:CMP(a:reg, b:reg) when n.cond == lt and n.width <= 32 cost 2 "sltw {out}, {a}, {b}"
reg -> n:CMP(a:reg, b:reg) when n.cond == lt and n.width > 32 cost 3 "slt {out}, {a}, {b}"
