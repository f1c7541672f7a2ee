op NUM/0 NEG/1
reg -> NUM cost 2
reg -> NEG(reg) cost 2
reg -> NEG(s:small) when s > 100 cost 1
small -> c:NUM when c in 0..=7
