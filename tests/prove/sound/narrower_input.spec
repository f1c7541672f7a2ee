op NUM/0 LOAD/1 ADD/2
reg -> c:NUM when c in 0..=255 cost 1
reg -> LOAD(ADD(reg, NUM)) cost 1
