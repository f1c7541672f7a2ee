op NUM/0
reg -> c:NUM when c >= 0 cost 1
reg -> c:NUM when c < 0 cost 2
