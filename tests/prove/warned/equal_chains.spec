op NUM/0
reg -> imm cost 1
reg -> imm cost 1
imm -> NUM
