op NUM/0
reg -> c:NUM when c in 0..=9 cost 1
reg -> c:NUM when c in 10..=99 cost 1
reg -> c:NUM when c in 5..=50 cost 2
reg -> NUM cost 3
