op NUM/0 MUL/2
const HAS_MULTIPLY = 1
reg -> NUM cost 1
reg -> MUL(reg, reg) when HAS_MULTIPLY == 1 cost 1
reg -> MUL(reg, reg) when HAS_MULTIPLY == 0 cost 30
