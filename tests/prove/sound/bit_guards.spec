op NUM/0
reg -> c:NUM when sext(c, 12) == c cost 1
reg -> c:NUM when abs(c) >= 2048 and c & 0xfff == 0 cost 1
reg -> c:NUM when c >> 11 != 0 and c % 3 == 0 cost 2
reg -> c:NUM when not multiple(c, 3) and not multiple(c, 1 << 40) cost 3
