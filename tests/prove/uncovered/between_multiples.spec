op NUM/0
reg -> c:NUM when c in -100000..=100000 cost 1
reg -> c:NUM when not multiple(c, 4096) or c > 0 cost 2
