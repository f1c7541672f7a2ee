enum Cond = eq ne
op FLAG/0 [cond: Cond]
reg -> FLAG
