op NUM/0
reg -> c:NUM when c * c >= 0 cost 1
