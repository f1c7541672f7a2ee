op NUM/0
reg -> c:NUM when c * c < 10000 cost 1
